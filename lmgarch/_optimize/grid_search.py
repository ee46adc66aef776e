"""A map of a long-memory likelihood over its dynamics, whose high points are the starts of the search.

With the errors and their news held, the variance paths of all (d, phi, beta) on a grid are cheap, and each
needs only its intercept fitted.
"""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import cast

import numpy as np
from scipy.signal import oaconvolve

from lmgarch import _engine
from lmgarch._components.distributions.normal import Normal
from lmgarch._components.parameters import Layout, Values
from lmgarch._components.volatility.figarch import LongMemory, first_order_weights
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.fractional import difference_weights
from lmgarch._optimize.compiled import fractional_filter
from lmgarch._utils.types import Array

_FIRST_WEIGHT = (0.003, 0.04, 0.09, 0.16, 0.3)  # which is d + phi - beta
_LONGEST = 20_000  # rows: the map of a longer sample is that of its end


@dataclass(frozen=True)
class Mode:
    """The top of one region: starting `values` in the data's units, and how far it is `below` the highest."""

    values: dict[int, float]
    below: float


def _regions(d: float | None) -> list[list[tuple[float, float, float]]]:
    """Points (d, phi, beta) in the four places where maxima lie, each spaced by what matters there."""

    def choices(*values: float) -> tuple[float, ...]:
        return values if d is None else (d,)

    middling = product(choices(0.05, 0.12, 0.22, 0.35, 0.5, 0.68), (-0.4, 0.0, 0.2, 0.42, 0.7), _FIRST_WEIGHT)
    two_scales = product(
        choices(0.04, 0.08, 0.14, 0.22, 0.35, 0.55), (0.9, 0.97, 0.99, 0.997), (0.004, 0.012, 0.03, 0.07)
    )
    short = product(choices(0.0), (0.3, 0.7, 0.9, 0.97, 0.99, 0.997), (0.015, 0.04, 0.08, 0.15, 0.28))
    integrated = product(choices(0.85, 1.0), (0.75, 0.88, 0.95, 0.98), _FIRST_WEIGHT)
    return [
        [(own, phi, own + phi - first) for own, phi, first in middling],
        [(own, phi, phi - gap) for own, phi, gap in two_scales],
        [(own, phi, phi - gap) for own, phi, gap in short],
        [(own, first + beta - own, beta) for own, beta, first in integrated],
    ]


@lru_cache(maxsize=64)
def _grid(lags: int, fixed_d: float | None, fixed_phi: float | None, fixed_beta: float | None) -> tuple[Array, Array]:
    """The admissible points, moved so that they keep their first weight, and the region of each.

    Each row holds d, phi, beta, the sum of the weights, and the term that a recursion drops after the last lag.
    """
    found = {}
    for region, points in enumerate(_regions(fixed_d)):
        for d, phi, beta in points:
            gap = phi - beta
            phi = fixed_phi if fixed_phi is not None else phi if fixed_beta is None else fixed_beta + gap
            beta = phi - gap if fixed_beta is None else fixed_beta
            if abs(phi) < 1 and -0.05 < beta < 1:
                weights = first_order_weights(d, phi, beta := max(beta, 0.0), lags)
                if weights.min() >= -1e-13:
                    edge = phi * difference_weights(d, lags + 1)[-1] + beta * weights[-1]
                    found[round(d, 9), round(phi, 9), round(beta, 9)] = d, phi, beta, weights.sum(), edge, region
    table = np.reshape(sorted(found.values()), (-1, 6))
    return table[:, :5].copy(), table[:, 5]


def profile_grid(lags: int, grid: Array, news: Array, targets: Array, level: float, nu: float, power: float) -> Array:
    """For each point: the intercept after two scoring steps, and the log likelihood there, less a constant.

    The `news`, less 1, and the `targets`, ``|e|^power``, are in units of the news before the sample. `level` is a
    usual one, and errors are t with `nu` degrees of freedom, which may be infinite.
    """
    result, heavy = np.empty((len(grid), 2)), 1 / (nu - 2)
    for row, (d, phi, beta, weights, _) in zip(result, grid, strict=True):
        base = (
            weights
            + oaconvolve(news, np.append(0.0, first_order_weights(d, phi, beta, min(lags, len(news)))))[: len(news)]
        )
        intercept = max(level - base.mean(), 0.02 * level)
        for step in range(3):
            inverse = 1 / (base + intercept)
            square = (targets * inverse) ** (2 / power)
            if step < 2:
                slope = inverse @ ((1 + 3 * heavy) * square / (1 + heavy * square) - 1)
                intercept = max(intercept + power / 2 * (1 + 3 / nu) * slope / (inverse @ inverse), intercept / 5)
        misfit = (nu + 1) * np.log1p(heavy * square).sum() if heavy else square.sum()
        row[:] = intercept, np.log(inverse).sum() / power - misfit / 2
    return result


def modes(volatility: PowerFamily, errors: Array, theta: Array, fixed: Values) -> list[Mode]:
    """The top of each region, the highest first. Further lags and regressors start at zero."""
    memory = cast(LongMemory, volatility.memory)  # See `Volatility.grid_variances`.
    power = volatility.news.exponent(theta)
    first = [dict(terms.terms()).get(1) for terms in (memory.arch, memory.beta)]
    given = [0.0 if at is None else fixed.get(at) for at in first]
    grid, regions = _grid(memory.truncation, fixed.get(memory.d), *given)
    if not len(grid):
        return []
    errors = errors[-_LONGEST:]
    news = volatility.news.values(theta, errors)
    before = news.mean() if volatility.presample is None else volatility.presample ** (power / 2)
    targets = np.abs(errors) ** power / before + 1e-100
    nu = volatility.distribution.equivalent_degrees(theta)
    usual = targets.mean() / (2 * Normal(Layout()).half_moments(theta, power)[0])
    arguments = grid, news / before - 1, targets, usual, nu, power
    if kernels := _engine.kernels:
        intercepts, heights = kernels.profile_grid(fractional_filter(kernels, memory.truncation), *arguments).T
    else:
        intercepts, heights = profile_grid(memory.truncation, *arguments).T
    heights = np.where(np.isfinite(heights), heights, -np.inf)
    tops = [np.where(regions == region, heights, -np.inf).argmax() for region in np.unique(regions)]
    rest = {**dict.fromkeys(memory.positions, 0.0), **memory.other_starts(), **volatility.regressors.start()}
    found = []
    for peak in sorted(tops, key=lambda top: -heights[top]):
        d, phi, beta = grid[peak, :3]
        values = {at: value for at, value in zip(first, (phi, beta), strict=True) if at is not None}
        values |= {memory.d: d, memory.omega: intercepts[peak] * before * (1 - beta)}
        found.append(Mode(rest | values, heights.max() - heights[peak]))
    return found


@lru_cache(maxsize=4)
def _library(lags: int, high: bool) -> tuple[Array, Array]:
    """A fine grid of one kind of dynamics, and the running sums of its weights at a few lags."""
    ds, phis = (
        (np.arange(0.0, 0.4, 0.02), (0.85, 0.93, 0.97, 0.985, 0.995))
        if high
        else (np.arange(0.04, 1.0, 0.03), (0.0, 0.15, 0.3, 0.45))
    )
    firsts, points, sums = np.append(0.002, np.geomspace(0.015, 0.5, 20)), [], []
    for d, phi, first in product(ds, phis, firsts):
        if 0 <= (beta := d + phi - first) < 1 and (weights := first_order_weights(d, phi, beta, lags)).min() >= -1e-13:
            points.append((d, phi, beta))
            sums.append(weights.cumsum()[_marks(lags)])
    return np.array(points), np.array(sums)


def _marks(lags: int) -> Array:
    return np.geomspace(1, lags, 12).astype(int) - 1


def nearest_dynamics(weights: Array, high: bool) -> Array:
    """The (d, phi, beta) with phi near 1 if `high`, or else a middling one, whose weights are nearest to these."""
    points, sums = _library(min(len(weights), 1000), high)
    return points[((sums - weights.cumsum()[_marks(min(len(weights), 1000))]) ** 2).sum(axis=1).argmin()]
