"""Student's t distribution."""

import math

import numpy as np
from scipy import special, stats

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Partials
from lmgarch._utils.types import Array

_NEARLY_NORMAL = 1e6  # the most degrees of freedom that the optimiser tries
NU = Parameter("nu", 2.0, search=(1 / _NEARLY_NORMAL, 1 / 2.01), reciprocal=True, widest=(2.01, _NEARLY_NORMAL))


def t_constant(nu: float) -> tuple[float, float]:
    """The log of the unit-variance t density at zero, and its derivative."""
    x = nu / 2
    if nu < 200:
        log_ratio = math.lgamma(x + 0.5) - math.lgamma(x) - math.log(x) / 2
        slope = special.digamma(x + 0.5) - special.digamma(x) - 0.5 / x
    else:  # the differences above cancel; their expansions do not
        log_ratio = -1 / (8 * x) + 1 / (192 * x**3) - 1 / (640 * x**5)
        slope = 1 / (8 * x**2) - 1 / (64 * x**4) + 1 / (128 * x**6)
    return log_ratio - (math.log(2 * math.pi) + math.log1p(-1 / x)) / 2, slope / 2 - 1 / (nu * (nu - 2))


def t_log_density(z: Array, nu: float) -> tuple[Array, Array, Array]:
    """The unit-variance t's log density, and its derivatives in z and nu."""
    constant, constant_slope = t_constant(nu)
    square = z * z
    log = np.log1p(square / (nu - 2))
    slope = -(nu + 1) * z / (nu - 2 + square)
    return constant - (nu + 1) / 2 * log, slope, constant_slope - 0.5 * log - slope * z / (2 * (nu - 2))


class StudentT(Distribution):
    title = "Student t"

    def __init__(self, layout: Layout) -> None:
        self.nu = layout.add(NU)
        self.positions = (self.nu,)

    def start(self) -> Values:
        return {self.nu: 1 / 7}

    def equivalent_degrees(self, theta: Array) -> float:
        return theta[self.nu]

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase({self.nu: _NEARLY_NORMAL})]

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        value, slope, by_nu = t_log_density(z, theta[self.nu])
        return value, slope, [(self.nu, by_nu)]

    def radial(self, theta: Array, distance: Array, count: int) -> tuple[Array, Array | float, Partials]:
        nu = theta[self.nu]
        constant, by_nu = np.sum([t_constant(nu + k) for k in range(count)], axis=0)
        constant += sum(math.log1p(k / (nu - 2)) for k in range(count)) / 2
        by_nu -= sum(k / ((nu - 2) * (nu - 2 + k)) for k in range(count)) / 2
        log, slope = np.log1p(distance / (nu - 2)), -(nu + count) / 2 / (nu - 2 + distance)
        return constant - (nu + count) / 2 * log, slope, [(self.nu, by_nu - log / 2 - slope * distance / (nu - 2))]

    def draw_jointly(self, theta: Array, rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        nu = theta[self.nu]
        return rng.standard_normal(shape) * np.sqrt((nu - 2) / rng.chisquare(nu, (shape[0], 1, shape[2])))

    def cdf(self, theta: Array, z: Array) -> Array:
        nu = theta[self.nu]
        return special.stdtr(nu, z / math.sqrt(1 - 2 / nu))

    def quantile(self, theta: Array, probability: Array) -> Array:
        nu = theta[self.nu]
        return stats.t.ppf(probability, nu) * math.sqrt(1 - 2 / nu)

    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        nu = theta[self.nu]
        return rng.standard_t(nu, shape) * math.sqrt(1 - 2 / nu)

    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        nu = theta[self.nu]
        if order >= nu:
            return math.inf, math.inf
        ratio = (nu - 2) ** (order / 2) / special.poch((nu - order) / 2, order / 2)
        half = ratio * math.gamma((order + 1) / 2) / (2 * math.sqrt(math.pi))
        return half, half
