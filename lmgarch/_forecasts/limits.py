"""The largest forecasts that may be asked for."""

MAX_STEPS = 100_000
