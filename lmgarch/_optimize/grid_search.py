"""A grid search over the dynamics (d, phi, beta) of a long-memory variance, whose peaks serve as starting values.

The *news* is the function of the last shock that drives the variance, such as the squared residual. The *level* is the
conditional standard deviation raised to the model's power, so in FIGARCH it is the variance. In ARCH(infinity) form,

    level[t] = intercept + sum over j of weight[j] * news[t - j],

where the weights depend only on d, phi and beta. If the residuals and the news are held fixed, the sum is cheap to
compute for each point of a grid, and only the intercept is left to be fitted.

The grid has five *regions*, one for each kind of dynamics at which maxima tend to lie, and the highest point of a
region is its *peak*. The axes of the regions are in settings.py.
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
from lmgarch._optimize import settings
from lmgarch._optimize.compiled import engine_settings, fractional_filter
from lmgarch._optimize.problem import Point
from lmgarch._utils.types import Array

Dynamics = tuple[float, float, float]  # d, phi and beta


@dataclass(frozen=True)
class Peak:
    """The highest point of one region of the grid.

    `values` are the parameters of the variance there, in the data's units. `gap` is how far its log likelihood is
    below that of the highest peak.
    """

    values: dict[int, float]
    gap: float


def promising_peaks(volatility: PowerFamily, residuals: Array, origin: Point) -> list[Peak]:
    """Return the peaks that are high enough to be worth a local optimisation, with other parameters as at `origin`."""
    largest_gap = settings.GRID_REGION_GAP * max(len(residuals) / settings.REFERENCE_NOBS, 1)
    peaks = region_peaks(volatility, residuals, origin.theta, origin.problem.fixed)
    return [peak for peak in peaks if peak.gap < largest_gap]


def region_peaks(volatility: PowerFamily, residuals: Array, theta: Array, fixed: Values) -> list[Peak]:
    """Return the peak of each region, the highest first. Further lags and the variance's regressors are set to zero."""
    memory = cast(LongMemory, volatility.memory)  # Only a long memory has a grid search: see `grid_variances`.
    phi_position = dict(memory.arch.terms()).get(1)
    beta_position = dict(memory.beta.terms()).get(1)
    # A coefficient that the model lacks is treated as fixed at zero.
    fixed_phi = 0.0 if phi_position is None else fixed.get(phi_position)
    fixed_beta = 0.0 if beta_position is None else fixed.get(beta_position)
    grid, regions = _grid(memory.truncation, fixed.get(memory.d), fixed_phi, fixed_beta)
    if not len(grid):
        return []

    intercepts, llfs = _fit_intercepts(volatility, memory.truncation, grid, residuals[-settings.GRID_MAX_NOBS :], theta)
    peak_rows = [np.where(regions == region, llfs, -np.inf).argmax() for region in np.unique(regions)]
    defaults = {
        **dict.fromkeys(memory.positions, 0.0),
        **memory.extra_starting_values(),
        **volatility.regressors.start(),
    }
    peaks = []
    for row in sorted(peak_rows, key=lambda row: -llfs[row]):
        d, phi, beta = grid[row, :3]
        values = {**defaults, memory.d: d, memory.omega: intercepts[row] * (1 - beta)}
        if phi_position is not None:
            values[phi_position] = phi
        if beta_position is not None:
            values[beta_position] = beta
        peaks.append(Peak(values, gap=llfs.max() - llfs[row]))
    return peaks


def _regions(fixed_d: float | None) -> list[list[Dynamics]]:
    """Return the points of the moderate, the persistent, the offsetting, the short-memory and the integrated region.

    The third axis of each is the first weight, ``d + phi - beta``, or else ``phi - beta``, because those quantities
    must be small whatever the other two axes are.
    """

    def d_axis(values: tuple[float, ...]) -> tuple[float, ...]:
        return values if fixed_d is None else (fixed_d,)

    moderate = product(d_axis(settings.GRID_MODERATE_D), settings.GRID_MODERATE_PHI, settings.GRID_FIRST_WEIGHTS)
    persistent = product(
        d_axis(settings.GRID_PERSISTENT_D), settings.GRID_PERSISTENT_PHI, settings.GRID_PERSISTENT_PHI_MINUS_BETA
    )
    offsetting = product(
        d_axis(settings.GRID_OFFSETTING_D), settings.GRID_OFFSETTING_PHI, settings.GRID_OFFSETTING_PHI_MINUS_BETA
    )
    short = product(d_axis(settings.GRID_SHORT_D), settings.GRID_SHORT_PHI, settings.GRID_SHORT_PHI_MINUS_BETA)
    integrated = product(d_axis(settings.GRID_INTEGRATED_D), settings.GRID_INTEGRATED_BETA, settings.GRID_FIRST_WEIGHTS)
    return [
        [(d, phi, d + phi - first_weight) for d, phi, first_weight in moderate],
        [(d, phi, phi - difference) for d, phi, difference in persistent],
        [(d, phi, phi - difference) for d, phi, difference in offsetting],
        [(d, phi, phi - difference) for d, phi, difference in short],
        [(d, first_weight + beta - d, beta) for d, beta, first_weight in integrated],
    ]


def _moved_to_fixed(phi: float, beta: float, fixed_phi: float | None, fixed_beta: float | None) -> tuple[float, float]:
    """Return phi and beta with any fixed values in place. If only one is fixed, the other keeps the first weight."""
    difference = phi - beta
    if fixed_beta is not None:
        return (fixed_beta + difference if fixed_phi is None else fixed_phi), fixed_beta
    if fixed_phi is not None:
        phi = fixed_phi
    return phi, phi - difference


@lru_cache(maxsize=64)
def _grid(lags: int, fixed_d: float | None, fixed_phi: float | None, fixed_beta: float | None) -> tuple[Array, Array]:
    """Return the points whose weights are not negative, sorted by d, and the number of each point's region.

    A row holds d, phi, beta, the sum of the weights, and the weight that would follow the last of the `lags`. The
    compiled engine computes the level by a recursion, and needs that last column to truncate it.
    """
    rows = {}
    for region, points in enumerate(_regions(fixed_d)):
        for d, free_phi, free_beta in points:
            phi, beta = _moved_to_fixed(free_phi, free_beta, fixed_phi, fixed_beta)
            if not (abs(phi) < 1 and settings.GRID_LOWEST_BETA < beta < 1):
                continue
            beta = max(beta, 0.0)
            weights = first_order_weights(d, phi, beta, lags)
            if weights.min() >= -settings.CONSTRAINT_TOLERANCE:
                dropped_weight = phi * difference_weights(d, lags + 1)[-1] + beta * weights[-1]
                key = tuple(round(value, settings.GRID_DECIMALS) for value in (d, phi, beta))
                rows[key] = d, phi, beta, weights.sum(), dropped_weight, region
    table = np.reshape(sorted(rows.values()), (-1, 6))
    return table[:, :5].copy(), table[:, 5]


def _fit_intercepts(
    volatility: PowerFamily, lags: int, grid: Array, residuals: Array, theta: Array
) -> tuple[Array, Array]:
    """Return the intercept of each point in the data's units, and its log likelihood up to a constant."""
    power = volatility.news.exponent(theta)
    news = volatility.news.values(theta, residuals)
    presample_news = news.mean() if volatility.presample is None else volatility.presample ** (power / 2)
    targets = np.abs(residuals) ** power / presample_news + settings.GRID_RESIDUAL_FLOOR
    nu = volatility.distribution.equivalent_degrees(theta)
    # The mean of |e|^power is the level times E|z|^power, which is taken from the normal distribution here.
    typical_level = targets.mean() / (2 * Normal(Layout()).half_moments(theta, power)[0])

    arguments = grid, news / presample_news - 1, targets, typical_level, nu, power
    kernels = _engine.kernels
    if kernels is None:
        intercepts, llfs = profile_grid(lags, *arguments).T
    else:
        intercepts, llfs = kernels.profile_grid(
            fractional_filter(kernels, lags), engine_settings(kernels), *arguments
        ).T
    return intercepts * presample_news, np.where(np.isfinite(llfs), llfs, -np.inf)


def profile_grid(
    lags: int, grid: Array, news: Array, targets: Array, typical_level: float, nu: float, power: float
) -> Array:
    """Return a row for each point of the grid, with its fitted intercept and its log likelihood up to a constant.

    The news, the targets, the levels and the intercepts are all in units of the pre-sample news.

    Parameters
    ----------
    news
        The news minus 1. It is then zero before the sample, as a convolution assumes.
    targets
        ``|residual| ** power`` at each date.
    typical_level
        The average level, from which the first guess of each intercept is made.
    nu
        The degrees of freedom of the t distribution that the residuals are taken to have. Infinity means normal.
    """
    result = np.empty((len(grid), 2))
    for row, (d, phi, beta, weight_sum, _) in zip(result, grid, strict=True):
        weights_from_lag_0 = np.append(0.0, first_order_weights(d, phi, beta, min(lags, len(news))))
        # Adding the sum of the weights makes up for the 1 that was subtracted from the news.
        arch_part = weight_sum + oaconvolve(news, weights_from_lag_0)[: len(news)]
        first_guess = max(typical_level - arch_part.mean(), settings.GRID_MIN_INTERCEPT_SHARE * typical_level)
        row[:] = _profile_intercept(arch_part, targets, first_guess, nu, power)
    return result


def _profile_intercept(
    arch_part: Array, targets: Array, intercept: float, nu: float, power: float
) -> tuple[float, float]:
    """Improve the intercept of ``level = arch_part + intercept`` by Fisher scoring. Return it and the likelihood."""
    tail_weight = 1 / (nu - 2)  # It is zero for the normal distribution.
    for step in range(settings.GRID_SCORING_STEPS + 1):
        inverse_level = 1 / (arch_part + intercept)
        z_squared = (targets * inverse_level) ** (2 / power)
        if step == settings.GRID_SCORING_STEPS:
            break
        # The score is `slope / power`, and the information is ``2 / power**2 * nu / (nu + 3) * sum(inverse_level**2)``.
        slope = inverse_level @ ((1 + 3 * tail_weight) * z_squared / (1 + tail_weight * z_squared) - 1)
        change = float(power / 2 * (1 + 3 / nu) * slope / (inverse_level @ inverse_level))
        intercept = max(intercept + change, intercept / settings.GRID_MAX_INTERCEPT_SHRINKAGE)
    misfit = (nu + 1) * np.log1p(tail_weight * z_squared).sum() if tail_weight else z_squared.sum()
    return intercept, np.log(inverse_level).sum() / power - misfit / 2
