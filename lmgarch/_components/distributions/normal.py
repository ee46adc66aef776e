"""The standard normal distribution, with closed forms in place of the base class's numerical methods."""

import math

import numpy as np
from scipy import special

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout
from lmgarch._filters.autodiff import Node, Partials
from lmgarch._utils.types import Array

_LOG_TWO_PI = math.log(2 * math.pi)


class Normal(Distribution):
    """The standard normal distribution, which has no shape parameters."""

    title = "Normal"

    def __init__(self, layout: Layout) -> None:
        pass

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        return -0.5 * (z * z + _LOG_TWO_PI), -z, ()

    def cdf(self, theta: Array, z: Array) -> Array:
        return special.ndtr(z)

    def quantile(self, theta: Array, probability: Array) -> Array:
        return special.ndtri(probability)

    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_normal(shape)

    def loglike(self, theta: Array, error: Node, variance: Node) -> Node:
        """Return ``-(e^2 / h + log h + log 2 pi) / 2`` for residuals e and variances h.

        The base class would give the same result. This version works in place, and needs half the operations.
        """
        minus_precision = -1 / variance.value
        by_error = error.value * minus_precision
        minus_z_squared = by_error * error.value
        value = minus_z_squared - np.log(variance.value)
        value -= _LOG_TWO_PI
        value *= 0.5
        # The derivative in h is (z^2 - 1) / (2 h). It reuses the array of -z^2.
        by_variance = minus_z_squared
        by_variance += 1
        by_variance *= minus_precision
        by_variance *= 0.5
        return Node(value, (error, variance), (by_error, by_variance))

    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        half = 2 ** (order / 2 - 1) * math.gamma((order + 1) / 2) / math.sqrt(math.pi)
        return half, half

    def log_mean_exp(self, theta: Array, size: Array, sign: Array) -> Array:
        """Return ``log E exp(size |z| + sign z)`` exactly, without a cap on the shocks."""
        # On each side of zero the exponent is c |z| for some c, and that side contributes exp(c^2 / 2) Phi(c).
        from_rises, from_falls = (c**2 / 2 + special.log_ndtr(c) for c in (size + sign, size - sign))
        return np.logaddexp(from_rises, from_falls)

    def log_mean_exp_quadratic(self, theta: Array, weights: Array, linear: float, square: float) -> Array:
        """Return ``log E exp(weight (linear z + square (z^2 - 1)))`` exactly, without a cap on the shocks."""
        # The integrand is a normal density with this precision. The integral is infinite unless that is positive.
        precision = 1 - 2 * weights * square
        with np.errstate(all="ignore"):
            logs = (weights * linear) ** 2 / (2 * precision) - weights * square - np.log(precision) / 2
            return np.where(precision > 0, logs, np.inf)

    def radial(self, theta: Array, distance: Array, count: int) -> tuple[Array, Array | float, Partials]:
        return -0.5 * (distance + count * _LOG_TWO_PI), -0.5, ()

    def draw_jointly(self, theta: Array, rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        return rng.standard_normal(shape)

    def fisher_information(self, loglike: Node) -> Node | None:
        """Return a node whose scores have the expected information as their outer product.

        Fat tails in the data inflate the actual scores of the variance, so their expectation is a better guide. The
        information is 1 / h for the residual and 1 / (2 h^2) for the variance h. The slopes are the roots of those.
        """
        variance = loglike.parents[1].value
        if len(variance) == 1:  # The variance is constant.
            return None
        by_error = 1 / np.sqrt(variance)
        by_variance = 0.5**0.5 / variance
        # The information has no term that links the two. Alternating signs make their products cancel over the dates.
        by_variance[::2] *= -1
        return Node(loglike.value, loglike.parents, (by_error, by_variance))

    def bootstrap_pool(self, shocks: Array) -> Array:
        """Return the residuals, transformed to have a mean of zero and the identity as their covariance matrix.

        With these moments, the parameters that generate the new samples also maximise their expected likelihood.
        """
        centred = shocks - shocks.mean(axis=0)
        cholesky = np.linalg.cholesky(centred.T @ centred / len(centred))
        return np.linalg.solve(cholesky, centred.T).T
