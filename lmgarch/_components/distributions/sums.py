"""The means of exponentials of independent news, which the log families need."""

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.distributions.normal import Normal
from lmgarch._utils.types import Array

_EXACT_TERMS = 1000


def log_mean_exp_sum(law: Distribution, theta: Array, size: Array, sign: Array, centre: float, d: float) -> float:
    """``log E exp sum_j (size_j (|z_j| - centre) + sign_j z_j)``.

    Past those given, the weights go on fading: as ``j^(d - 1)``, or if `d` is zero, geometrically. Distant terms are
    small, and count by their mean and variance.
    """
    near, far = slice(_EXACT_TERMS), slice(_EXACT_TERMS, None)
    mean, (falls, rises) = sum(law.half_moments(theta, 1.0)), law.half_moments(theta, 2.0)
    means = size * (mean - centre)
    variances = size**2 * (1 - mean**2) + 2 * size * sign * (rises - falls) + sign**2
    total = (law.log_mean_exp(theta, size[near], sign[near]) - size[near] * centre).sum()
    total += means[far].sum() + variances[far].sum() / 2
    if d:  # the centre is then the mean
        return total + variances[-1] * len(size) / (1 - 2 * d) / 2
    if variances[-1] < 1e-30:
        return total
    decay = np.sqrt(variances[-1] / variances[-2])
    return total + means[-1] * decay / (1 - decay) + variances[-1] * decay**2 / (1 - decay**2) / 2


def log_mean_exp_quadratic(law: Distribution, theta: Array, weights: Array, linear: float, square: float) -> Array:
    """``log E exp(weight (linear z + square (z^2 - 1)))`` for each weight.

    Under fat tails that is infinite, so the mean is over `Distribution.capped_shocks`. Small
    weights need only three cumulants.
    """
    if isinstance(law, Normal):
        room = 1 - 2 * weights * square
        with np.errstate(all="ignore"):
            return np.where(
                room > 0, (weights * linear) ** 2 / (2 * room) - weights * square - np.log(room) / 2, np.inf
            )
    z = law.capped_shocks(theta)
    news = linear * z + square * (z * z - 1)
    mean = news.mean()
    news -= mean
    result = weights**2 * np.mean(news**2) / 2 + weights**3 * np.mean(news**3) / 6
    for at in np.flatnonzero(np.abs(weights) * np.abs(news).max() > 0.1):
        result[at] = np.log(np.exp(weights[at] * news).mean())
    return result + weights * mean
