"""How future residuals pass through the dynamics of the mean."""

import numpy as np

from lmgarch._components.mean.arma import Mean
from lmgarch._data.future import Future
from lmgarch._utils.types import Array


def unit_shocks(steps: int, count: int) -> Array:
    """One to each series in turn, at the first step: steps by series by paths."""
    return np.eye(steps, 1)[..., None] * np.eye(count)


def response(future: Future, means: list[Mean], theta: Array, errors: Array) -> Array:
    """What these future errors add to the series, through their ARMA terms and their own lags."""
    deviations = [mean.deviations(theta, errors[:, at]) for at, mean in enumerate(means)]
    return future.feed_back([theta[mean.slopes] for mean in means], np.stack(deviations, axis=1))
