"""The weights of the minimum-variance portfolio.

For the covariance matrix H, the weights are proportional to ``H^-1 1``, and are scaled to add up to 1.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from lmgarch._data.future import future_after_sample
from lmgarch._filters.matrices import positive_definite
from lmgarch._forecasts.checks import DEFINITENESS_REMEDY
from lmgarch._forecasts.forecasters.system import SystemForecaster
from lmgarch._utils.arguments import flag
from lmgarch._utils.types import Array, Data


def minimum_variance_weights(covariances: Array, labels: Sequence[str], short: bool | None) -> Array:
    """Return the weights as dates by series, from `covariances` that are series by series by dates.

    `short` says whether a weight may be negative. By default it may only with more than two series.
    """
    if "basis" in labels:
        raise ValueError("The basis is no asset, so it has no weight. Use a model of the returns of spot and futures.")
    series = len(labels)
    # The weights do not depend on the units of H, so H is brought to a size near 1.
    matrices = covariances.T / covariances.diagonal().mean()
    weights = np.linalg.solve(matrices, np.ones((len(matrices), series, 1)))[..., 0]
    allows_short = series > 2 if short is None else flag("short", short)
    if not allows_short:
        # Before they are scaled, the weights minimise w'Hw - 2 sum(w). With H = C C', that is the least-squares problem
        # |C'w - C^-1 1|^2 up to a constant, and nnls solves it for w >= 0.
        for date in np.flatnonzero((weights < 0).any(axis=1)):
            cholesky = np.linalg.cholesky(matrices[date])
            weights[date] = nnls(cholesky.T, np.linalg.solve(cholesky, np.ones(series)))[0]
    return weights / weights.sum(axis=1, keepdims=True)


def next_weights(forecaster: SystemForecaster, short: bool | None, exog: Data) -> pd.Series:
    """Return the minimum-variance weights for the period after the sample."""
    request = forecaster.request_from_end(future_after_sample(forecaster.sample, 1, exog), steps=1)
    covariances = forecaster.expected_covariances(request)[:, :, 0]
    if not positive_definite(covariances).all():
        raise ValueError(
            f"The forecast covariance is not positive definite, so it gives no weights. {DEFINITENESS_REMEDY}"
        )
    weights = minimum_variance_weights(covariances, forecaster.labels, short)[0]
    return pd.Series(weights, forecaster.labels, name="weight")
