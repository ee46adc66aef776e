"""The classes of what ``fit``, ``get_forecast`` and ``profile`` return, for annotations and ``isinstance``.

Each results class has the members of the class above it::

    Results                        every model
        VolatilityResults          every model but those of trades
            UnivariateResults      the models of one series
                ARFIMAResults
                ComponentResults
                RealizedResults
            SystemResults          the models of several series
        TradeResults               the models of durations and magnitudes
"""

from lmgarch._forecasts.forecast import Forecast
from lmgarch._inference.profile_interval import Interval
from lmgarch.results._arfima import ARFIMAResults
from lmgarch.results._base import Results
from lmgarch.results._component import ComponentResults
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
