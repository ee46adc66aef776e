"""Starting values from the grid search, for long-memory models of several series.

Such a model has an equation for each variance, and a diagonal model also has one for each covariance. The recursion of
an equation is called its *memory*. Each equation can have several local maxima of its own, so the starting values here
put some equations at other maxima than those of the best point so far, the `origin`.

The dynamics of an equation are of two usual kinds: *moderate*, where phi is well below one and d accounts for the
persistence, and *persistent*, where phi is near one and d is small. The vectors here are parameters, not coordinates.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import cast

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._components.volatility.figarch import LongMemory, first_order_weights
from lmgarch._components.volatility.memory import Memory
from lmgarch._filters.matrices import pairs
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize import settings
from lmgarch._optimize.derivatives import fast_values
from lmgarch._optimize.grid_search import Peak, promising_peaks
from lmgarch._optimize.problem import Point
from lmgarch._utils.types import Array

_BIVARIATE_EQUATIONS = 3  # two variances and one covariance


def system_grid_starts(origin: Point) -> Iterator[Array]:
    """Yield parameter vectors at which some equations are near other local maxima than at `origin`."""
    for theta in _combinations(origin):
        yield _made_positive_definite(origin.problem.likelihood, theta)


def _combinations(origin: Point) -> Iterator[Array]:
    """Yield the combinations of dynamics that are worth trying. Their covariance matrices may be indefinite."""
    likelihood, theta = origin.problem.likelihood, origin.theta
    memories = _memories(likelihood)
    peaks_by_series = [
        promising_peaks(variance, residuals.value, origin)
        for variance, residuals in zip(likelihood.grid_variances(), likelihood.series_errors(theta), strict=True)
    ]

    # One variance at a time moves to each of its own peaks.
    for peaks in peaks_by_series:
        for peak in peaks:
            yield origin.theta_with(peak.values)

    # Series that move together have similar dynamics, so all equations move to each peak of the first variance.
    for peak in peaks_by_series[0]:
        yield _all_equations_at(peak, origin)

    if not likelihood.covariance_memories:
        return

    # Either of two such series may be the one that reacts faster, so the two variances exchange their dynamics.
    if len(memories) == _BIVARIATE_EQUATIONS:
        first, second = memories[:2]
        yield origin.theta_with(_copied_dynamics(first, second, theta), _copied_dynamics(second, first, theta))

    # A covariance must move with its variances. So an equation that switches to the other kind of dynamics keeps its
    # ARCH weights as nearly as it can.
    switched = [_other_kind_of_dynamics(memory, theta) for memory in memories]
    for flags in _equations_to_switch(len(memories)):
        yield origin.theta_with(*(values for values, flag in zip(switched, flags, strict=True) if flag))


def _memories(likelihood: Likelihood) -> list[LongMemory]:
    """Return the memories of all variances and then of all covariances. With a grid search they are all long."""
    variances = [variance.memory for variance in likelihood.grid_variances()]
    return cast(list[LongMemory], [*variances, *likelihood.covariance_memories])


def _equations_to_switch(count: int) -> Sequence[Sequence[bool]]:
    """Return sets of equations, as flags: every set for two series, and otherwise each equation alone and then all."""
    if count == _BIVARIATE_EQUATIONS:
        return [flags for flags in product((False, True), repeat=count) if any(flags)]
    each_alone = [[equation == chosen for equation in range(count)] for chosen in range(count)]
    return [*each_alone, [True] * count]


def _made_positive_definite(likelihood: Likelihood, theta: Array) -> Array:
    """Return the parameters with the variances' intercepts raised until the likelihood is finite, if it ever is."""
    omegas = [variance.memory.omega for variance in likelihood.grid_variances()]
    for factor in settings.INTERCEPT_FACTORS:
        trial = theta.copy()
        trial[omegas] *= factor
        if np.isfinite(fast_values(likelihood, trial[None])[0]):
            if factor > 1:
                trial[omegas] *= settings.INTERCEPT_SAFETY_FACTOR
            break
    return trial


def _all_equations_at(peak: Peak, origin: Point) -> Array:
    """Return parameters that give every equation the dynamics of this peak of the first variance.

    Each intercept is that of the first variance, scaled by the equation's sample variance or covariance.
    """
    likelihood = origin.problem.likelihood
    theta = origin.theta_with(peak.values)
    first, *others = _memories(likelihood)
    covariance = np.cov([residuals.value for residuals in likelihood.series_errors(theta)])
    first_moment, *other_moments = [*covariance.diagonal(), *(covariance[pair] for pair in pairs(len(covariance)))]
    # A correlation model has no memories for its covariances, so there may be more moments than memories.
    for memory, moment in zip(others, other_moments, strict=False):
        theta[memory.d] = theta[first.d]
        theta[memory.omega] = theta[first.omega] * moment / first_moment
        for terms, first_terms in ((memory.arch, first.arch), (memory.beta, first.beta)):
            theta[list(terms.positions)] = [first_terms.total(theta) if lag == 1 else 0.0 for lag in terms.lags]
    return theta


def _copied_dynamics(source: Memory, target: Memory, theta: Array) -> Values:
    """Return values that give `target` the dynamics of `source`, or no values if their orders differ.

    The target keeps its own intercept, ``omega / (1 - beta)``.
    """
    if (source.arch.lags, source.beta.lags) != (target.arch.lags, target.beta.lags):
        return {}
    values = dict(zip(target.positions, theta[list(source.positions)], strict=True))
    values[target.omega] = theta[target.omega] * (1 - source.beta.total(theta)) / (1 - target.beta.total(theta))
    return values


def _other_kind_of_dynamics(memory: LongMemory, theta: Array) -> Values:
    """Return values of the other kind, with the same intercept and nearly the same ARCH weights as at `theta`.

    No values are returned unless the memory is of order (1, d, 1).
    """
    if memory.arch.lags != (1,) or memory.beta.lags != (1,):
        return {}
    is_persistent = memory.arch.total(theta) > settings.PERSISTENT_PHI
    d, phi, beta = _nearest_dynamics(memory.weights(theta).value, persistent=not is_persistent)
    omega = memory.intercept(theta).value[0] * (1 - beta)
    return {memory.d: d, memory.arch.positions[0]: phi, memory.beta.positions[0]: beta, memory.omega: omega}


def _nearest_dynamics(weights: Array, persistent: bool) -> Array:
    """Return the (d, phi, beta) of one kind whose cumulative ARCH weights are nearest to those of `weights`."""
    lags = min(len(weights), settings.MATCH_LONGEST_LAG)
    dynamics, cumulative_weights = _table_of_dynamics(lags, persistent)
    squared_distances = ((cumulative_weights - _cumulative_weights(weights, lags)) ** 2).sum(axis=1)
    return dynamics[squared_distances.argmin()]


@lru_cache(maxsize=4)
def _table_of_dynamics(lags: int, persistent: bool) -> tuple[Array, Array]:
    """Return a fine grid of admissible (d, phi, beta) of one kind, and the cumulative weights of each row."""
    if persistent:
        d_values = np.arange(*settings.MATCH_PERSISTENT_D_RANGE)
        phi_values: Sequence[float] = settings.MATCH_PERSISTENT_PHI
    else:
        d_values = np.arange(*settings.MATCH_MODERATE_D_RANGE)
        phi_values = settings.MATCH_MODERATE_PHI
    first_weights = np.append(settings.MATCH_SMALLEST_FIRST_WEIGHT, np.geomspace(*settings.MATCH_FIRST_WEIGHT_RANGE))
    dynamics, cumulative_weights = [], []
    for d, phi, first_weight in product(d_values, phi_values, first_weights):
        beta = d + phi - first_weight
        if not 0 <= beta < 1:
            continue
        weights = first_order_weights(d, phi, beta, lags)
        if weights.min() >= -settings.CONSTRAINT_TOLERANCE:
            dynamics.append((d, phi, beta))
            cumulative_weights.append(_cumulative_weights(weights, lags))
    return np.array(dynamics), np.array(cumulative_weights)


def _cumulative_weights(weights: Array, lags: int) -> Array:
    """Return the running sum of the weights at a few lags, which are spaced geometrically from 1 to `lags`."""
    chosen_lags = np.geomspace(1, lags, settings.MATCH_LAG_COUNT).astype(int)
    return weights.cumsum()[chosen_lags - 1]
