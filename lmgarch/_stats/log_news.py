"""Moments of forecasts of positive series, such as trade durations, whose logarithms are linear in past news.

*News* is the function of a date's shocks that drives the later values. At step h of a forecast::

    log y[h] = centre[h] + shock[h] + sum_j responses[j] news[h - j]

The shocks of different dates are independent, so a moment of y is a product with one expectation for each date. Each
expectation is computed as a weighted sum over a finite set of *points*, which stand for the distribution of the shocks.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import logsumexp

from lmgarch._stats.regression import blocks
from lmgarch._utils.types import Array

_CELLS_PER_SIGMA = 6  # residuals are pooled on a grid with this many cells per standard deviation


def normal_points(sigma: Array, count: int) -> tuple[Array, Array]:
    """Return Gauss-Hermite points for normal shocks with the covariance matrix `sigma`, and their weights.

    The points form a grid with `count` nodes for each series. Their layout is series by points.
    """
    nodes, node_weights = hermegauss(count)
    grid = np.array(list(product(nodes, repeat=len(sigma)))).T
    weights = np.array(list(product(node_weights, repeat=len(sigma)))).T.prod(axis=0)
    return np.linalg.cholesky(sigma) @ grid, weights / weights.sum()


def sample_points(errors: Array) -> tuple[Array, Array]:
    """Return points and weights for the empirical distribution of the residuals `errors`, which are series by dates.

    The residuals in each cell of a grid are replaced by their mean, so that few points remain.
    """
    cells = np.round(errors / errors.std(axis=1, keepdims=True) * _CELLS_PER_SIGMA)
    _, cell_of_date, counts = np.unique(cells, axis=1, return_inverse=True, return_counts=True)
    cell_sums = np.array([np.bincount(cell_of_date.ravel(), row) for row in errors])
    return cell_sums / counts, counts / counts.sum()


@dataclass(frozen=True)
class LogNews:
    """The joint distribution of a date's shocks and news, with the responses of later logarithms to that news.

    Attributes
    ----------
    errors, news : array
        The shocks, and the news that they cause, as series by points.
    weights : array
        The probability of each point.
    responses : array
        Element ``[j, a, b]`` is the response of the logarithm of series a to the news of series b, j steps earlier.
        The responses at step 0 are zero.
    """

    errors: Array
    news: Array
    weights: Array
    responses: Array

    def cumulants(self, slopes: Array, own: Array | float = 0.0) -> Array:
        """Return ``log E exp(own + slopes @ news)`` as steps by series.

        `slopes` has the layout of `responses`. `own` is a further term at each point, such as the series' own shock.
        """
        by_block = [
            logsumexp(own + slopes[steps] @ self.news, axis=2, b=self.weights)
            for steps in blocks(len(slopes), self.news.size)
        ]
        return np.concatenate(by_block)

    def covariances_with_earlier(self, mean: Array) -> Array:
        """Return the covariance of each step's value with the sum of the same series' values at earlier steps.

        The variance of a cumulative forecast needs these. `mean` holds the expected values. Both `mean` and the result
        are steps by series by forecast origins.
        """
        responses = self.responses
        news_only = self.cumulants(responses)
        with_shock = self.cumulants(responses, self.errors)
        total = np.zeros_like(mean)
        # For two values a and b that are `gap` steps apart, cov(a, b) = E[a] E[b] (ratio - 1), where the ratio is
        # E[a b] / (E[a] E[b]). Two things add to its logarithm: the news before a, which moves both values, and the
        # shock of a itself, whose news moves b.
        for gap in range(1, len(mean)):
            shared_news = self.cumulants(responses[:-gap] + responses[gap:]) - news_only[:-gap] - news_only[gap:]
            log_ratio = shared_news.cumsum(axis=0) + with_shock[gap] - with_shock[0] - news_only[gap]
            total[gap:] += mean[:-gap] * np.expm1(log_ratio)[..., None]
        return total * mean
