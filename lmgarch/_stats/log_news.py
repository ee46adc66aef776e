"""Moments of positive series whose logarithms add up independent news."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from lmgarch._stats.regression import blocks
from lmgarch._utils.types import Array

_CELLS_PER_SIGMA = 6


def normal_points(sigma: Array, count: int) -> tuple[Array, Array]:
    """Gauss-Hermite errors, series by points, and their weights. Each series has `count` nodes."""
    nodes, weights = (np.array(list(product(item, repeat=len(sigma)))).T for item in hermegauss(count))
    return np.linalg.cholesky(sigma) @ nodes, weights.prod(axis=0) / weights.prod(axis=0).sum()


def sample_points(errors: Array) -> tuple[Array, Array]:
    """The same for a sample's own errors. Near neighbours merge into their mean, so few points remain."""
    cells = np.round(errors / errors.std(axis=1, keepdims=True) * _CELLS_PER_SIGMA)
    _, cell, counts = np.unique(cells, axis=1, return_inverse=True, return_counts=True)
    return np.array([np.bincount(cell.ravel(), row) for row in errors]) / counts, counts / counts.sum()


@dataclass(frozen=True)
class LogNews:
    """``log y[h] = centre[h] + error[h] + sum_j responses[j] news[h - j]``, with errors and news on weighted points.

    `responses` is steps by the series that responds by that of the news, and is zero at step 0.
    """

    errors: Array
    news: Array
    weights: Array
    responses: Array

    def cumulants(self, slopes: Array, own: Array | float = 0.0) -> Array:
        """``log E exp(own + slopes news)``, for slopes in the shape of `responses`: steps by series."""
        parts = blocks(len(slopes), self.news.size)
        return np.concatenate([logsumexp(own + slopes[part] @ self.news, axis=2, b=self.weights) for part in parts])

    def covariances_with_earlier(self, mean: Array) -> Array:
        """Of each step's value with the sum of those before it. `mean` is steps by series by origins."""
        responses, total = self.responses, np.zeros_like(mean)
        alone, tilted = self.cumulants(responses), self.cumulants(responses, self.errors)
        for gap in range(1, len(mean)):
            shared = self.cumulants(responses[:-gap] + responses[gap:]) - alone[:-gap] - alone[gap:]
            total[gap:] += (
                mean[:-gap] * np.expm1(shared.cumsum(axis=0) + tilted[gap] - tilted[0] - alone[gap])[..., None]
            )
        return total * mean
