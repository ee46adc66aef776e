"""Student's t distribution with nu > 2 degrees of freedom, scaled to unit variance.

Its density is proportional to ``(1 + z^2 / (nu - 2))^(-(nu + 1) / 2)``. The textbook's t, which scipy and numpy use,
has the variance ``nu / (nu - 2)``. Multiplying it by ``sqrt(1 - 2 / nu)`` gives this one.
"""

import math

import numpy as np
from scipy import special, stats

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Partials
from lmgarch._utils.types import Array

# The optimiser searches between these degrees of freedom. Its coordinate is 1 / nu, so the normal limit lies at zero.
_LOWEST_NU = 2.01
_NEARLY_NORMAL = 1e6
NU = Parameter(
    "nu", 2.0, search=(1 / _NEARLY_NORMAL, 1 / _LOWEST_NU), reciprocal=True, widest=(_LOWEST_NU, _NEARLY_NORMAL)
)
_NU_START = 7

_ASYMPTOTIC_NU = 200  # From this nu on, `t_constant` uses an asymptotic series.


def t_constant(nu: float) -> tuple[float, float]:
    """Return the log of the unit-variance t density at zero, and its derivative in nu."""
    # With x = nu / 2, log_ratio is the log of Gamma(x + 1/2) / (Gamma(x) sqrt(x)).
    x = nu / 2
    if nu < _ASYMPTOTIC_NU:
        log_ratio = math.lgamma(x + 0.5) - math.lgamma(x) - math.log(x) / 2
        log_ratio_by_x = special.digamma(x + 0.5) - special.digamma(x) - 0.5 / x
    else:
        # For large x, the differences above lose their digits by cancellation. Their series in 1 / x do not.
        log_ratio = -1 / (8 * x) + 1 / (192 * x**3) - 1 / (640 * x**5)
        log_ratio_by_x = 1 / (8 * x**2) - 1 / (64 * x**4) + 1 / (128 * x**6)
    constant = log_ratio - (math.log(2 * math.pi) + math.log1p(-1 / x)) / 2
    return constant, log_ratio_by_x / 2 - 1 / (nu * (nu - 2))


def t_log_density(z: Array, nu: float) -> tuple[Array, Array, Array]:
    """Return the log density of the unit-variance t, its derivative in z, and its derivative in nu."""
    constant, constant_by_nu = t_constant(nu)
    square = z * z
    log_kernel = np.log1p(square / (nu - 2))
    by_z = -(nu + 1) * z / (nu - 2 + square)
    by_nu = constant_by_nu - 0.5 * log_kernel - by_z * z / (2 * (nu - 2))
    return constant - (nu + 1) / 2 * log_kernel, by_z, by_nu


class StudentT(Distribution):
    """Student's t with unit variance. For several series it is the multivariate t, with one nu for all of them."""

    title = "Student t"

    def __init__(self, layout: Layout) -> None:
        self.nu = layout.add(NU)
        self.positions = (self.nu,)

    def start(self) -> Values:
        return {self.nu: 1 / _NU_START}

    def equivalent_degrees(self, theta: Array) -> float:
        return theta[self.nu]

    def special_cases(self) -> list[SpecialCase]:
        """Return the closest approach to the normal distribution."""
        return [SpecialCase({self.nu: _NEARLY_NORMAL})]

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        value, by_z, by_nu = t_log_density(z, theta[self.nu])
        return value, by_z, [(self.nu, by_nu)]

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
        # poch gives Gamma(nu / 2) / Gamma((nu - order) / 2) without overflow at large nu.
        ratio = (nu - 2) ** (order / 2) / special.poch((nu - order) / 2, order / 2)
        half = ratio * math.gamma((order + 1) / 2) / (2 * math.sqrt(math.pi))
        return half, half

    def radial(self, theta: Array, distance: Array, count: int) -> tuple[Array, Array | float, Partials]:
        nu = theta[self.nu]
        # The constant contains Gamma((nu + count) / 2) / Gamma(nu / 2). That is the product of the ratios in the
        # univariate constants for nu, nu + 1 and so on, which stay accurate at large nu. Each of those constants
        # divides by sqrt(nu + k - 2), and the two corrections change that to sqrt(nu - 2).
        constant, constant_by_nu = np.sum([t_constant(nu + k) for k in range(count)], axis=0)
        constant += sum(math.log1p(k / (nu - 2)) for k in range(count)) / 2
        constant_by_nu -= sum(k / ((nu - 2) * (nu - 2 + k)) for k in range(count)) / 2

        log_kernel = np.log1p(distance / (nu - 2))
        by_distance = -(nu + count) / 2 / (nu - 2 + distance)
        by_nu = constant_by_nu - log_kernel / 2 - by_distance * distance / (nu - 2)
        return constant - (nu + count) / 2 * log_kernel, by_distance, [(self.nu, by_nu)]

    def draw_jointly(self, theta: Array, rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        nu = theta[self.nu]
        steps, _, paths = shape
        normal = rng.standard_normal(shape)
        # All series share one chi-square variable, so their large shocks tend to come together.
        chi_square = rng.chisquare(nu, (steps, 1, paths))
        return normal * np.sqrt((nu - 2) / chi_square)
