"""Long memory in volatility, for statsmodels."""

from lmgarch import batch, datasets, hedging, longmemory, results, risk
from lmgarch._models.arfima import ARFIMA
from lmgarch._models.multivariate import (
    BivariateFIAPARCH,
    BivariateFIGARCH,
    BivariateGARCH,
    MultivariateFIAPARCH,
    MultivariateFIGARCH,
    MultivariateGARCH,
)
from lmgarch._models.realized import RealizedFIGARCH, RealizedGARCH
from lmgarch._models.trades import DurationMagnitude, LogACD
from lmgarch._models.univariate import (
    APARCH,
    EGARCH,
    FIAPARCH,
    FIEGARCH,
    FIGARCH,
    GARCH,
    GJRGARCH,
    HYGARCH,
    IGARCH,
    ComponentGARCH,
)
from lmgarch._output.versions import show_versions
from lmgarch._prices.price_events import price_events
from lmgarch._prices.returns import returns
from lmgarch._prices.risk_measures import risk_measures, taylor_effect
from lmgarch._utils.messages import DataWarning
from lmgarch._version import __version__
from lmgarch.batch._select import select
from lmgarch.hedging._contracts.continuous import roll_futures
from lmgarch.hedging._market.spot_futures import SpotFutures
from lmgarch.results._base import load
from lmgarch.results._compare import compare

__all__ = [
    "APARCH",
    "ARFIMA",
    "EGARCH",
    "FIAPARCH",
    "FIEGARCH",
    "FIGARCH",
    "GARCH",
    "GJRGARCH",
    "HYGARCH",
    "IGARCH",
    "BivariateFIAPARCH",
    "BivariateFIGARCH",
    "BivariateGARCH",
    "ComponentGARCH",
    "DataWarning",
    "DurationMagnitude",
    "LogACD",
    "MultivariateFIAPARCH",
    "MultivariateFIGARCH",
    "MultivariateGARCH",
    "RealizedFIGARCH",
    "RealizedGARCH",
    "SpotFutures",
    "__version__",
    "batch",
    "compare",
    "datasets",
    "hedging",
    "load",
    "longmemory",
    "price_events",
    "results",
    "returns",
    "risk",
    "risk_measures",
    "roll_futures",
    "select",
    "show_versions",
    "taylor_effect",
]
