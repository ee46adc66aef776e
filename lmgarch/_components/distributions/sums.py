"""Expectations of exponentials of the shocks z, for the models of the log variance.

In EGARCH and Realized GARCH, the log variance is a weighted sum of past *news*, the function of each shock that drives
the variance. The shocks are independent, so the log of the expected variance is a sum with one term
``log E exp(weight * news)`` for each lag.
"""

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._utils.types import Array

_EXACT_TERMS = 1000  # Later lags have small weights, and are approximated by their mean plus half their variance.
_NEGLIGIBLE_VARIANCE = 1e-30  # If the last given lag has a smaller variance, the lags after it are ignored.


def log_mean_exp_sum(
    distribution: Distribution, theta: Array, size: Array, sign: Array, centre: float, d: float
) -> float:
    """Return ``log E exp sum_j (size_j (|z_j| - centre) + sign_j z_j)``, where the sum runs over all lags j.

    `size` and `sign` hold the weights of the first lags. The later weights are extrapolated: they fade like
    ``j^(d - 1)``, or geometrically if `d` is zero.
    """
    mean_absolute = sum(distribution.half_moments(theta, 1.0))
    square_of_falls, square_of_rises = distribution.half_moments(theta, 2.0)
    # These are the mean and the variance of each lag's term. The covariance of |z| and z is E z |z|.
    means = size * (mean_absolute - centre)
    variances = size**2 * (1 - mean_absolute**2) + 2 * size * sign * (square_of_rises - square_of_falls) + sign**2

    near = slice(_EXACT_TERMS)
    far = slice(_EXACT_TERMS, None)
    total = (distribution.log_mean_exp(theta, size[near], sign[near]) - size[near] * centre).sum()
    total += means[far].sum() + variances[far].sum() / 2

    # What remains is the sum over the lags after the given ones.
    if d:
        # Under long memory the centre is E |z|, so the means are zero. The variances fade like j^(2 d - 2), and an
        # integral replaces their sum.
        return total + variances[-1] * len(size) / (1 - 2 * d) / 2
    if variances[-1] < _NEGLIGIBLE_VARIANCE:
        return total
    decay = np.sqrt(variances[-1] / variances[-2])  # The means and the variances form geometric series.
    return total + means[-1] * decay / (1 - decay) + variances[-1] * decay**2 / (1 - decay**2) / 2
