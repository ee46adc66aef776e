"""How residuals after the sample pass through the dynamics of the mean.

The mean is linear in the residuals. A residual moves later values of a series in two ways: through the ARMA and
fractional terms, and through regressors that are lags of the dependent variables.
"""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.mean.arma import Mean
from lmgarch._data.future import Future
from lmgarch._utils.types import Array


def unit_impulses(steps: int, series: int) -> Array:
    """Return residuals as steps by series by paths. Path i is 1 for series i at the first step, and otherwise 0."""
    return np.eye(steps, 1)[..., None] * np.eye(series)


def mean_response(future: Future, means: Sequence[Mean], theta: Array, residuals: Array) -> Array:
    """Return what these future `residuals` add to the series. Both arrays are steps by series by paths."""
    deviations = [mean.deviations_from_errors(theta, residuals[:, series]) for series, mean in enumerate(means)]
    return future.feed_back([theta[mean.slopes] for mean in means], np.stack(deviations, axis=1))
