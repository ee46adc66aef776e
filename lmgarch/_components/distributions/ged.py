"""The generalised error distribution."""

import math

import numpy as np
from scipy import special, stats

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Partials
from lmgarch._utils.types import Array


class GeneralizedError(Distribution):
    """The density proportional to ``exp(-|z / s|^nu)``: normal at nu = 2, Laplace at 1."""

    title = "GED"

    def __init__(self, layout: Layout) -> None:
        self.nu = layout.add(Parameter("nu", 0.0, search=(0.2, 50.0), widest=(0.2, 50.0)))
        self.positions = (self.nu,)

    def start(self) -> Values:
        return {self.nu: 1.5}

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase({self.nu: 2.0})]

    def sharpness(self, theta: Array) -> float:
        return theta[self.nu]

    def _log_scale(self, theta: Array) -> float:
        nu = theta[self.nu]
        return (math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        nu, log_scale = theta[self.nu], self._log_scale(theta)
        scale_slope = (3 * special.digamma(3 / nu) - special.digamma(1 / nu)) / (2 * nu**2)
        nonzero = z != 0
        z = np.where(nonzero, z, 1.0)
        log = np.log(np.abs(z)) - log_scale
        kernel = np.exp(nu * log) * nonzero
        constant = math.log(nu / 2) - log_scale - math.lgamma(1 / nu)
        constant_slope = 1 / nu - scale_slope + special.digamma(1 / nu) / nu**2
        by_nu = constant_slope - kernel * (log - nu * scale_slope)
        return constant - kernel, -nu * kernel / z, [(self.nu, by_nu)]

    def cdf(self, theta: Array, z: Array) -> Array:
        return stats.gennorm.cdf(z * math.exp(-self._log_scale(theta)), theta[self.nu])

    def quantile(self, theta: Array, probability: Array) -> Array:
        return stats.gennorm.ppf(probability, theta[self.nu]) * math.exp(self._log_scale(theta))

    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        return stats.gennorm.rvs(theta[self.nu], size=shape, random_state=rng) * math.exp(self._log_scale(theta))

    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        nu = theta[self.nu]
        half = math.exp(order * self._log_scale(theta) + math.lgamma((order + 1) / nu) - math.lgamma(1 / nu)) / 2
        return half, half
