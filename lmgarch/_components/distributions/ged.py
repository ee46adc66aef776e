"""The generalised error distribution (GED), whose density is proportional to ``exp(-|z / s|^nu)``.

It is the normal distribution at nu = 2 and the Laplace distribution at nu = 1. A smaller nu gives fatter tails. The
scale s follows from nu, so that the variance is one: ``s^2 = Gamma(1 / nu) / Gamma(3 / nu)``.
"""

import math

import numpy as np
from scipy import special, stats

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Partials
from lmgarch._utils.types import Array

_NU_RANGE = (0.2, 50.0)  # the range that the optimiser searches
_NU_START = 1.5  # halfway between the Laplace and the normal distribution


class GeneralizedError(Distribution):
    """The GED with unit variance. scipy calls this family the generalised normal distribution."""

    title = "GED"

    def __init__(self, layout: Layout) -> None:
        self.nu = layout.add(Parameter("nu", 0.0, search=_NU_RANGE, widest=_NU_RANGE))
        self.positions = (self.nu,)

    def start(self) -> Values:
        return {self.nu: _NU_START}

    def special_cases(self) -> list[SpecialCase]:
        """Return the normal distribution."""
        return [SpecialCase({self.nu: 2.0})]

    def lowest_power(self, theta: Array) -> float:
        return theta[self.nu]

    def _log_scale(self, theta: Array) -> float:
        """Return log s."""
        nu = theta[self.nu]
        return (math.lgamma(1 / nu) - math.lgamma(3 / nu)) / 2

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        nu = theta[self.nu]
        log_scale = self._log_scale(theta)
        log_scale_by_nu = (3 * special.digamma(3 / nu) - special.digamma(1 / nu)) / (2 * nu**2)
        constant = math.log(nu / 2) - log_scale - math.lgamma(1 / nu)
        constant_by_nu = 1 / nu - log_scale_by_nu + special.digamma(1 / nu) / nu**2

        # A z of zero is replaced by one, to keep the logarithm and the division finite. The mask then sets the kernel
        # |z / s|^nu and its derivatives to zero there.
        nonzero = z != 0
        z = np.where(nonzero, z, 1.0)
        log_size = np.log(np.abs(z)) - log_scale
        kernel = np.exp(nu * log_size) * nonzero
        by_z = -nu * kernel / z
        by_nu = constant_by_nu - kernel * (log_size - nu * log_scale_by_nu)
        return constant - kernel, by_z, [(self.nu, by_nu)]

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
