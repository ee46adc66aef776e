"""Checks of a realised measure that need a fitted model.

They catch mistakes in the data: a change of units, a placeholder for a zero, or dates that do not match the returns.

The measure x follows ``log x = xi + phi log h + leverage(z) + u``, where h is the conditional variance and z is the
standardised residual. So ``exp(u)`` is the ratio of the measure to the value that the model expects.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._data.dates.parsing import row_label
from lmgarch._data.sample import REALIZED_KEY
from lmgarch._utils.types import Array

if TYPE_CHECKING:
    from lmgarch._likelihoods.realized import RealizedLikelihood

# A measure is an outlier if it misses the model's expectation both by this factor and by this many standard deviations.
_OUTLIER_FACTOR = 50.0
_OUTLIER_DEVIATIONS = 9.0

# RiskMetrics' variance is 0.06 times the last squared residual plus 0.94 times the last variance.
_RISKMETRICS_WEIGHT = 0.06
_RISKMETRICS_DECAY = 0.94
_RISKMETRICS_FLOOR = 1e-6  # This share of the mean squared residual is added, to keep that variance positive.


def outlier_remarks(likelihood: "RealizedLikelihood", theta: Array, index: pd.Index, first: int = 0) -> list[str]:
    """Return a message about the first outlier of the measure from row `first` on, or an empty list."""
    measurement = likelihood.volatility.measurement
    z, u = likelihood.residuals(theta)
    z, u = z[first:], u[first:]
    # After a huge return the quadratic leverage term overshoots, so an outlier must also be far off without that term.
    u_without_leverage = u + measurement.leverage(theta, z)
    threshold = max(np.log(_OUTLIER_FACTOR), _OUTLIER_DEVIATIONS * np.sqrt(theta[measurement.sigma2]))
    is_outlier = np.minimum(np.abs(u), np.abs(u_without_leverage)) > threshold
    if not is_outlier.any():
        return []
    row = int(is_outlier.argmax())
    return [
        f"At {row_label(index, first + row)}, {REALIZED_KEY} is {np.exp(u[row]):.3g} times what the model "
        "expects. Its units may have changed, or a tiny number may have replaced a zero. If it is an error, correct "
        "it or drop the row."
    ]


def _fits_worse_than_riskmetrics(squares: Array, variance: Array) -> bool:
    """Return whether `variance` fits the squared residuals significantly worse than their moving average does."""
    usual = squares.mean()
    average = lfilter([0, _RISKMETRICS_WEIGHT], [1, -_RISKMETRICS_DECAY], squares, zi=[usual])[0]
    average = average + _RISKMETRICS_FLOOR * usual
    # The loss of a variance h is log h + e^2 / h, as in the normal likelihood.
    extra_loss = np.log(variance / average) + squares / variance - squares / average
    # The difference is significant if its t statistic exceeds 2.
    return bool(extra_loss.sum() > 2 * extra_loss.std() * np.sqrt(len(extra_loss)))


def measure_remarks(likelihood: "RealizedLikelihood", theta: Array, index: pd.Index) -> list[str]:
    """Return at most one message about a fault in the measure: an outlier, or else a poor fit to the returns.

    A correct measure gives variances that fit better than RiskMetrics' moving average of squared residuals.
    """
    outliers = outlier_remarks(likelihood, theta, index)
    if outliers:
        return outliers
    error, variance = likelihood.residuals_and_variances(theta)
    if not _fits_worse_than_riskmetrics(error.value**2, variance.value):
        return []
    return [
        f"The variances from {REALIZED_KEY} fit the returns worse than a moving average of their squares does. "
        "Check that it is in the same order and on the same dates as the returns, and in one unit throughout."
    ]
