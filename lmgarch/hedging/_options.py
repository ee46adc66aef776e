"""Checks of the options that `SpotFutures.hedge` and the backtest share."""

from collections.abc import Sized
from math import inf

from lmgarch._utils.arguments import one_of

# The lowest and the highest hedge ratio. None stands for no limit.
Bounds = tuple[float | None, float | None] | None


def is_final(objective: object) -> bool:
    """Check `objective`, and return whether it asks for the variance of the whole profit and not of daily returns."""
    return one_of("objective", objective, ("daily", "final")) == "final"


def checked_bounds(bounds: Bounds) -> tuple[float, float]:
    """Return the lowest and the highest ratio allowed, with an infinity where there is no limit."""
    if bounds is None:
        return -inf, inf
    if isinstance(bounds, Sized) and len(bounds) == 2:
        low, high = bounds
        low = -inf if low is None else float(low)
        high = inf if high is None else float(high)
        if low <= high:
            return low, high
    raise ValueError(f"bounds must be the least and the most ratio, as in (0.5, 1.5), not {bounds!r}.")
