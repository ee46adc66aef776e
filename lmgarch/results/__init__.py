"""The classes of what ``fit``, ``get_forecast`` and ``profile`` return, for annotations and ``isinstance``."""

from lmgarch._inference.profile_interval import Interval
from lmgarch.results._arfima import ARFIMAResults
from lmgarch.results._base import Results
from lmgarch.results._component import ComponentResults
from lmgarch.results._forecast import Forecast
from lmgarch.results._profile import Profile
from lmgarch.results._realized import RealizedResults
from lmgarch.results._system import SystemResults
from lmgarch.results._trades import TradeResults
from lmgarch.results._univariate import UnivariateResults
from lmgarch.results._volatility import VolatilityResults

__all__ = [
    "ARFIMAResults",
    "ComponentResults",
    "Forecast",
    "Interval",
    "Profile",
    "RealizedResults",
    "Results",
    "SystemResults",
    "TradeResults",
    "UnivariateResults",
    "VolatilityResults",
]
