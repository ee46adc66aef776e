"""Pickled forecasts may name their classes by this module, so it makes them importable from here."""

from lmgarch._forecasts.forecast import Forecast, ScaledQuantiles

__all__ = ["Forecast", "ScaledQuantiles"]
