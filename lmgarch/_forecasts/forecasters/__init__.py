"""One forecaster class for each kind of likelihood, and the table that chooses among them.

::

    Forecaster                          base.py: what every forecaster provides
        LinearForecaster                linear.py: the mean is linear in past residuals
            UnivariateForecaster        univariate.py: one series
                RealizedForecaster      univariate.py: one series with a realised variance
                ExactARFIMAForecaster   exact_arfima.py: the best prediction from a finite past
            SystemForecaster            system.py: several series
        TradeForecaster                 trades.py: durations and magnitudes, which are linear in logarithms
"""

from typing import Any

from lmgarch._forecasts.forecasters.base import Forecaster
from lmgarch._forecasts.forecasters.exact_arfima import ExactARFIMAForecaster
from lmgarch._forecasts.forecasters.system import SystemForecaster
from lmgarch._forecasts.forecasters.trades import TradeForecaster
from lmgarch._forecasts.forecasters.univariate import RealizedForecaster, UnivariateForecaster
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import L
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.realized import RealizedLikelihood
from lmgarch._likelihoods.univariate import UnivariateLikelihood

_FORECASTERS: dict[type, type[Forecaster[Any]]] = {
    UnivariateLikelihood: UnivariateForecaster,
    RealizedLikelihood: RealizedForecaster,
    ExactARFIMA: ExactARFIMAForecaster,
    MultivariateLikelihood: SystemForecaster,
    DurationLikelihood: TradeForecaster,
}


def forecaster_for(fit: Fit[L]) -> Forecaster[L]:
    """Return a forecaster for the `fit`. A likelihood class that is not listed has that of its nearest listed base."""
    listed_bases = [base for base in type(fit.spec.likelihood).__mro__ if base in _FORECASTERS]
    return _FORECASTERS[listed_bases[0]](fit)
