"""How long news lasts in the variance, and the level to which the variance returns.

News is the function of the last residual that drives the variance, such as its square. Each volatility family computes
its own figures, and this module labels them. With several series, a number becomes a Series by label, and a Series
becomes a DataFrame.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._components.volatility.power_family import UNIT_ROOT
from lmgarch._forecasts.forecasters.linear import LinearForecaster
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array, Labelled


def _by_series(values: Sequence[float] | Array, labels: Sequence[str], name: str) -> "float | pd.Series":
    """Label one value for each series. A single value stays a plain number."""
    return pd.Series(values, labels, name=name) if len(values) > 1 else float(values[0])


def _by_lag(columns: Sequence[Array], labels: Sequence[str], index_name: str, name: str) -> Labelled:
    """Label one column for each series with the rows 1, 2, ... A single column becomes a Series called `name`."""
    index = pd.RangeIndex(1, len(columns[0]) + 1, name=index_name)
    frame = pd.DataFrame(np.transpose(columns), index, labels)
    return frame if len(columns) > 1 else frame.iloc[:, 0].rename(name)


def _persistences(fit: Fit[Likelihood]) -> list[float]:
    return [variance.persistence(fit.estimate.params) for variance in fit.spec.likelihood.variances]


def _periods_to_halve(rate: float) -> float:
    """Return the h that solves ``|rate|^h = 0.5``. It is infinite at a unit root, and NaN if the rate is NaN."""
    if abs(rate) > 1 - UNIT_ROOT:
        return np.inf
    if rate == 0:
        return 0.0
    return np.log(0.5) / np.log(abs(rate))


def persistence(fit: Fit[Likelihood]) -> "float | pd.Series":
    """Return the share of a gap between each variance and its mean that is expected to remain a period later."""
    return _by_series(_persistences(fit), fit.spec.labels, "persistence")


def half_life(fit: Fit[Likelihood]) -> "float | pd.Series":
    """Return the number of periods in which a gap between each variance and its mean is expected to halve."""
    return _by_series([_periods_to_halve(rate) for rate in _persistences(fit)], fit.spec.labels, "half_life")


def unconditional_variance(forecaster: LinearForecaster[Likelihood]) -> "float | pd.Series":
    """Return the limit of the forecasts of each variance, with any maturity effect at its average."""
    unscaled = [variance.unconditional_variance(forecaster.theta) for variance in forecaster.likelihood.variances]
    return _by_series(unscaled * forecaster.mean_squared_scales, forecaster.labels, "unconditional_variance")


def impulse_responses(fit: Fit[Likelihood], steps: int) -> Labelled:
    """Return the response of each variance to a unit of its own news, at the horizons 1 to `steps`."""
    variances = fit.spec.likelihood.variances
    responses = [variance.impulse_responses(fit.estimate.params, steps) for variance in variances]
    return _by_lag(responses, fit.spec.labels, index_name="horizon", name=variances[0].level_name)


def arch_weights(fit: Fit[Likelihood], lags: int) -> Labelled:
    """Return the first weights of each variance's ARCH(infinity) form."""
    weights = [variance.arch_weights(fit.estimate.params, lags) for variance in fit.spec.likelihood.variances]
    return _by_lag(weights, fit.spec.labels, index_name="lag", name="lambda")
