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
