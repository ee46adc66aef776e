"""Hansen's skewed t distribution."""

import math

import numpy as np
from scipy import special

from lmgarch._components.distributions.base import NODES, WEIGHTS
from lmgarch._components.distributions.student_t import StudentT, t_constant, t_log_density
from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Partials
from lmgarch._utils.types import Array


class SkewedT(StudentT):
    """Hansen's (1994) skewed t: the halves of a t, stretched by ``1 - skew`` and ``1 + skew``."""

    title = "Skewed t"

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.skew = layout.add(Parameter("skew", -1.0, 1.0, search=(-0.999, 0.999)))
        self.positions = (self.nu, self.skew)

    def start(self) -> Values:
        return {**super().start(), self.skew: 0.0}

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase({self.skew: 0.0}, minor=True)]

    def _moments(self, theta: Array) -> tuple[float, float, float]:
        """Of the stretched t: its mean per unit of skew, its mean, and its standard deviation."""
        nu, skew = theta[self.nu], theta[self.skew]
        rate = 4 * math.exp(t_constant(nu)[0]) * (nu - 2) / (nu - 1)
        return rate, rate * skew, math.sqrt(1 + (3 - rate**2) * skew**2)

    def _standardise(self, theta: Array, size: Array, left: Array) -> Array:
        _, mean, sd = self._moments(theta)
        return (size * (theta[self.skew] + np.where(left, -1, 1)) - mean) / sd

    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        nu, skew = theta[self.nu], theta[self.skew]
        rate, mean, sd = self._moments(theta)
        raw = sd * z + mean
        side = np.sign(raw)
        shrink = 1 / (1 + side * skew)
        value, slope, by_nu = t_log_density(raw * shrink, nu)
        slope *= shrink
        mean_by_nu = mean * (t_constant(nu)[1] + 1 / ((nu - 1) * (nu - 2)))
        by_sd = slope * z + 1 / sd
        by_nu += (slope - by_sd * (mean / sd)) * mean_by_nu
        by_skew = slope * (rate - raw * shrink * side) + by_sd * ((3 - rate**2) * skew / sd)
        return value + math.log(sd), slope * sd, [(self.nu, by_nu), (self.skew, by_skew)]

    def cdf(self, theta: Array, z: Array) -> Array:
        _, mean, sd = self._moments(theta)
        raw = sd * z + mean
        stretch = 1 + np.where(raw < 0, -1, 1) * theta[self.skew]
        tail = stretch * super().cdf(theta, -np.abs(raw) / stretch)
        return np.where(raw < 0, tail, 1 - tail)

    def quantile(self, theta: Array, probability: Array) -> Array:
        skew = theta[self.skew]
        left = probability < (1 - skew) / 2
        tail = np.where(left, probability / (1 - skew), (1 - probability) / (1 + skew))
        return self._standardise(theta, -super().quantile(theta, tail), left)

    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        size = np.abs(super().draw(theta, rng, shape))
        return self._standardise(theta, size, rng.random(shape) < (1 - theta[self.skew]) / 2)

    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        if order >= theta[self.nu]:
            return math.inf, math.inf
        _, mean, sd = self._moments(theta)
        mode, side = abs(mean) / sd, -math.copysign(1.0, mean)
        # Three smooth pieces: the half without the mode, zero to the mode, and beyond the mode.
        size = np.array([NODES, mode * NODES / (1 + NODES), mode + NODES])
        weights = np.array([WEIGHTS, mode * WEIGHTS / (1 + NODES) ** 2, WEIGHTS])
        density = self.log_density(theta, size * [[-side], [side], [side]])[0]
        pieces = (weights * np.exp(special.xlogy(order, size) + density)).sum(axis=1)
        far, near = pieces[0], pieces[1] + pieces[2]
        return (far, near) if side > 0 else (near, far)
