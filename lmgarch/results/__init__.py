"""The classes of what ``fit`` and ``get_forecast`` return, for annotations and ``isinstance``. Models make them."""

from lmgarch.results._arfima import ARFIMAResults
from lmgarch.results._base import Results
from lmgarch.results._forecast import Forecast
from lmgarch.results._system import SystemResults
from lmgarch.results._trades import TradeResults
from lmgarch.results._univariate import UnivariateResults
from lmgarch.results._volatility import VolatilityResults

__all__ = [
    "ARFIMAResults",
    "Forecast",
    "Results",
    "SystemResults",
    "TradeResults",
    "UnivariateResults",
    "VolatilityResults",
]
