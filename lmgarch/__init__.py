"""Long memory in volatility, for statsmodels.

The models, such as `FIGARCH`, follow the pattern of statsmodels: create a model from the data, call its ``fit``, and
use the results for summaries, tests and forecasts. `Model` documents the methods that all models share.

The other tools are in these modules:

- ``lmgarch.formula.api`` creates models from formulas.
- ``lmgarch.results`` has the classes that ``fit`` returns.
- ``lmgarch.batch`` runs many fits: rolling forecasts, many series, and Monte Carlo studies.
- ``lmgarch.longmemory`` estimates and tests long memory without a volatility model.
- ``lmgarch.risk`` tests forecasts of value at risk and expected shortfall.
- ``lmgarch.hedging`` tests hedges with futures.
- ``lmgarch.datasets`` simulates data for the examples.
"""

from lmgarch import batch, datasets, hedging, longmemory, results, risk
from lmgarch._models.arfima import ARFIMA
from lmgarch._models.base import Model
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
    "Model",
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
