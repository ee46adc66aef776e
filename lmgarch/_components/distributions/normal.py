"""The normal distribution."""

import math

import numpy as np
from scipy import special

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout
from lmgarch._filters.autodiff import Node, Partials
from lmgarch._utils.types import Array


class Normal(Distribution):
    title = "Normal"

    def __init__(self, layout: Layout) -> None:
        pass

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        return -0.5 * (z * z + math.log(2 * math.pi)), -z, ()

    def radial(self, theta: Array, distance: Array, count: int) -> tuple[Array, Array | float, Partials]:
        return -0.5 * (distance + count * math.log(2 * math.pi)), -0.5, ()

    def draw_jointly(self, theta: Array, rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        return rng.standard_normal(shape)

    def loglike(self, theta: Array, error: Node, variance: Node) -> Node:
        """The same as for any density, in half the operations."""
        weight = -1 / variance.value
        by_error = error.value * weight
        square = by_error * error.value
        value = square - np.log(variance.value)
        value -= math.log(2 * math.pi)
        value *= 0.5
        square += 1
        square *= weight
        square *= 0.5
        return Node(value, (error, variance), (by_error, square))

    def fisher_information(self, loglike: Node) -> Node | None:
        """Fat tails inflate the normal scores of the variance, so their expected outer product is a better guide."""
        variance = loglike.parents[1].value
        if len(variance) == 1:
            return None
        by_variance = 0.5**0.5 / variance
        by_variance[::2] *= -1  # Alternating signs cancel its products with the slope in the residual.
        return Node(loglike.value, loglike.parents, (1 / np.sqrt(variance), by_variance))

    def bootstrap_pool(self, shocks: Array) -> Array:
        """The residuals with a mean of zero and the identity as their covariance matrix.

        With these moments, the parameters that generate the new samples also maximise their expected likelihood.
        """
        centred = shocks - shocks.mean(axis=0)
        return np.linalg.solve(np.linalg.cholesky(centred.T @ centred / len(centred)), centred.T).T

    def cdf(self, theta: Array, z: Array) -> Array:
        return special.ndtr(z)

    def quantile(self, theta: Array, probability: Array) -> Array:
        return special.ndtri(probability)

    def log_mean_exp(self, theta: Array, size: Array, sign: Array) -> Array:
        rise, fall = (slope**2 / 2 + special.log_ndtr(slope) for slope in (size + sign, size - sign))
        return np.logaddexp(rise, fall)

    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return rng.standard_normal(shape)

    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        half = 2 ** (order / 2 - 1) * math.gamma((order + 1) / 2) / math.sqrt(math.pi)
        return half, half
