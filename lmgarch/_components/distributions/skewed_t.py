"""Hansen's (1994) skewed t distribution.

Take a t variable with unit variance. Stretch its negative half by ``1 - skew`` and its positive half by ``1 + skew``,
and give the halves the probabilities ``(1 - skew) / 2`` and ``(1 + skew) / 2``, so that the density stays continuous.
The code calls the result the *raw* variable. Its mode is zero. The shock is ``z = (raw - mean) / sd``, with the raw
variable's mean and standard deviation. A negative skew gives a longer left tail.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from lmgarch._components.distributions.base import NODES, WEIGHTS
from lmgarch._components.distributions.student_t import StudentT, t_constant, t_log_density
from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Partials
from lmgarch._utils.types import Array

_SKEW_RANGE = (-0.999, 0.999)  # the range that the optimiser searches


class SkewedT(StudentT):
    """The skewed t with mean 0 and variance 1, for one series only."""

    title = "Skewed t"

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.skew = layout.add(Parameter("skew", -1.0, 1.0, search=_SKEW_RANGE))
        self.positions = (self.nu, self.skew)

    def start(self) -> Values:
        return {**super().start(), self.skew: 0.0}

    def special_cases(self) -> list[SpecialCase]:
        """Return the symmetric t."""
        return [SpecialCase({self.skew: 0.0}, minor=True)]

    def _raw_moments(self, theta: Array) -> tuple[float, float, float]:
        """Return the raw variable's mean per unit of skew, its mean, and its standard deviation."""
        nu, skew = theta[self.nu], theta[self.skew]
        log_density_at_zero, _ = t_constant(nu)
        mean_by_skew = 4 * math.exp(log_density_at_zero) * (nu - 2) / (nu - 1)
        return mean_by_skew, mean_by_skew * skew, math.sqrt(1 + (3 - mean_by_skew**2) * skew**2)

    def _from_symmetric_t(self, theta: Array, size: Array, is_left: Array) -> Array:
        """Return z, given the absolute value of a symmetric t variable and the side of the mode on which z lies."""
        _, mean, sd = self._raw_moments(theta)
        raw = size * (theta[self.skew] + np.where(is_left, -1, 1))
        return (raw - mean) / sd

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        nu, skew = theta[self.nu], theta[self.skew]
        mean_by_skew, mean, sd = self._raw_moments(theta)
        raw = sd * z + mean
        side = np.sign(raw)
        inverse_stretch = 1 / (1 + side * skew)
        unstretched = raw * inverse_stretch
        # The log density of z is the symmetric t's log density at the unstretched value, plus log sd.
        value, by_raw, by_nu = t_log_density(unstretched, nu)
        by_raw *= inverse_stretch

        # Both parameters also act through the mean and sd. Since sd^2 = 1 + 3 skew^2 - mean^2, a change of the mean
        # that comes from nu moves sd by -mean / sd times as much.
        by_sd = by_raw * z + 1 / sd
        _, constant_by_nu = t_constant(nu)
        mean_by_nu = mean * (constant_by_nu + 1 / ((nu - 1) * (nu - 2)))
        by_nu += (by_raw - by_sd * (mean / sd)) * mean_by_nu
        sd_by_skew = (3 - mean_by_skew**2) * skew / sd
        by_skew = by_raw * (mean_by_skew - unstretched * side) + by_sd * sd_by_skew
        return value + math.log(sd), by_raw * sd, [(self.nu, by_nu), (self.skew, by_skew)]

    def cdf(self, theta: Array, z: Array) -> Array:
        _, mean, sd = self._raw_moments(theta)
        raw = sd * z + mean
        is_left = raw < 0
        stretch = 1 + np.where(is_left, -1, 1) * theta[self.skew]
        tail_probability = stretch * super().cdf(theta, -np.abs(raw) / stretch)  # of lying further from the mode
        return np.where(is_left, tail_probability, 1 - tail_probability)

    def quantile(self, theta: Array, probability: Array) -> Array:
        skew = theta[self.skew]
        is_left = probability < (1 - skew) / 2
        symmetric_tail = np.where(is_left, probability / (1 - skew), (1 - probability) / (1 + skew))
        return self._from_symmetric_t(theta, -super().quantile(theta, symmetric_tail), is_left)

    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        size = np.abs(super().draw(theta, rng, shape))
        is_left = rng.random(shape) < (1 - theta[self.skew]) / 2
        return self._from_symmetric_t(theta, size, is_left)

    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        if order >= theta[self.nu]:
            return math.inf, math.inf
        return _half_moments(theta[self.nu], theta[self.skew], order)

    def _integrated_half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        _, mean, sd = self._raw_moments(theta)
        mode_distance = abs(mean) / sd
        mode_side = -math.copysign(1.0, mean)
        # The integrand is not smooth at zero or at the mode, so it is integrated in three pieces, with a row for each:
        # the side of zero without the mode, from zero to the mode, and beyond the mode. The substitution x / (1 + x)
        # maps the nodes on (0, inf) to the finite middle piece.
        absolute_z = np.array([NODES, mode_distance * NODES / (1 + NODES), mode_distance + NODES])
        weights = np.array([WEIGHTS, mode_distance * WEIGHTS / (1 + NODES) ** 2, WEIGHTS])
        log_density, _, _ = self.log_density(theta, absolute_z * [[-mode_side], [mode_side], [mode_side]])
        pieces = (weights * np.exp(special.xlogy(order, absolute_z) + log_density)).sum(axis=1)
        without_mode = pieces[0]
        with_mode = pieces[1] + pieces[2]
        return (without_mode, with_mode) if mode_side > 0 else (with_mode, without_mode)


@lru_cache(maxsize=32)
def _half_moments(nu: float, skew: float, order: float) -> tuple[float, float]:
    """Return the half moments. The integral is slow, and a fit's checks ask for the same few values many times."""
    return SkewedT(Layout())._integrated_half_moments(np.array([nu, skew]), order)
