"""The choice of starts. Each is a vector of the optimiser's coordinates.

Components list candidates for their own parameters. Long memories are surveyed instead, in survey.py.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import cast

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.memory import Memory
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import pairs
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.derivatives import fast_values
from lmgarch._optimize.grid_search import Mode, modes, nearest_dynamics
from lmgarch._optimize.problem import Point, Problem
from lmgarch._utils.types import Array

_DEEPEST = 10.0  # for each 1,000 observations: a region of the map that is further below its top is passed over
_LONG_SAMPLE = 3000  # rows, from which the rare starts wait for a sign of many maxima
_HIGH_PHI = 0.6  # it parts the two usual kinds of maximum: a middling d, and phi near 1


def completed(problem: Problem, starts: Iterable[Values], rest: Array | None = None) -> Iterator[Array]:
    """Candidates, with the coordinates that they leave open taken from `rest`, or else from the model's own start."""
    free = problem.free.tolist()
    if rest is None:
        base = problem.likelihood.base_start()
        rest = np.array([base[at] for at in free])
    for start in starts:
        yield np.array([start.get(at, other) for at, other in zip(free, rest, strict=True)])


def usual_starts(problem: Problem) -> list[Array]:
    """The components' candidates, in order of merit."""
    return list(completed(problem, problem.likelihood.starts(problem.fixed, bool(problem.ties))))


def scattered(problem: Problem, around: Sequence[Array], count: int) -> Iterator[Array]:
    """A fixed sequence of points between and around others."""
    rng, bounded = np.random.default_rng(0), np.isfinite(problem.upper - problem.lower)
    for _ in range(count):
        first, second = np.array(around)[rng.integers(len(around), size=2)]
        x = first + rng.random() * (second - first)
        low, high = np.maximum(problem.lower, x - 1)[bounded], np.minimum(problem.upper, x + 1)[bounded]
        x[bounded] += rng.random() * (rng.uniform(low, np.maximum(low, high)) - x[bounded])
        yield x


def unlike(problem: Problem, starts: Iterable[Array], tried: list[Array]) -> Iterator[Array]:
    """Those that differ from the starts of earlier surveys, in shape or dynamics. They are added to `tried`."""
    earlier, bounded = np.array(tried).reshape(-1, len(problem.free)), np.isfinite(problem.upper - problem.lower)
    for x in starts:
        gaps = np.abs(earlier - x)[:, bounded] / (0.02 + 0.1 * np.abs(1 - x[bounded]))  # finer near 1
        if not (gaps < 1).all(axis=1).any():
            tried.append(x)
            yield x


def _with(best: Point, *parts: Values) -> Array:
    theta = best.theta.copy()
    for values in parts:
        theta[list(values)] = list(values.values())
    return theta


def has_grid_search(likelihood: Likelihood) -> bool:
    return bool(likelihood.grid_variances())


def _memories(likelihood: Likelihood) -> list[LongMemory]:
    """The recursions of all variances and then of all covariances, in a model that has a grid search."""
    variances = [variance.memory for variance in likelihood.grid_variances()]
    return cast(list[LongMemory], [*variances, *likelihood.covariance_memories])


def _surveyed(volatility: PowerFamily, errors: Node, best: Point) -> list[Mode]:
    found = modes(volatility, errors.value, best.theta, best.problem.fixed)
    return [mode for mode in found if mode.below < _DEEPEST * max(len(errors.value) / 1000, 1)]


def _positive_definite(system: Likelihood, theta: Array) -> Array:
    """With the variances' intercepts raised as far as a mix of dynamics needs."""
    omegas = [variance.memory.omega for variance in system.grid_variances()]
    for factor in (1.0, 1.5, 3.0, 10.0, 40.0):
        trial = theta.copy()
        trial[omegas] *= factor
        if np.isfinite(fast_values(system, trial[None])[0]):
            trial[omegas] *= 1.2 if factor > 1 else 1.0
            break
    return trial


def _alike(system: Likelihood, best: Point, mode: Mode) -> Array:
    """With every equation at a mode of the first variance, as series that move together are."""
    theta, (first, *others) = _with(best, mode.values), _memories(system)
    covariance = np.cov([error.value for error in system.series_errors(theta)])
    sizes = [*covariance.diagonal(), *(covariance[pair] for pair in pairs(len(covariance)))]
    for memory, size in zip(others, sizes[1:], strict=False):
        theta[memory.d], theta[memory.omega] = theta[first.d], theta[first.omega] * size / sizes[0]
        for own, leader in ((memory.arch, first.arch), (memory.beta, first.beta)):
            theta[list(own.positions)] = [leader.total(theta) * (lag == 1) for lag in own.lags]
    return theta


def _mixes(system: Likelihood, best: Point) -> Iterator[Array]:
    """Parameters at which some equations are at other maxima than in `best`."""
    theta, memories = best.theta, _memories(system)
    each = [_surveyed(*pair, best) for pair in zip(system.grid_variances(), system.series_errors(theta), strict=True)]
    yield from (_with(best, mode.values) for own in each for mode in own)
    yield from (_alike(system, best, mode) for mode in each[0])
    if not system.covariance_memories:
        return
    if len(memories) == 3:  # of two series that move together, either may be the one that reacts faster
        yield _with(best, _moved(memories[0], memories[1], theta), _moved(memories[1], memories[0], theta))
    # A covariance must move with its variances, so each equation keeps its weights, in either kind of dynamics.
    kinds = [[{}, _other_kind(memory, theta, memory.arch.total(theta) > _HIGH_PHI)] for memory in memories]
    count = len(memories)
    for choice in product((0, 1), repeat=3) if count == 3 else [*np.eye(count, dtype=int), [1] * count]:
        if any(choice):
            yield _with(best, *(own[at] for own, at in zip(kinds, choice, strict=True)))


def _moved(source: Memory, target: Memory, theta: Array) -> Values:
    """The dynamics of one memory as those of another of the same orders, which keeps its intercept."""
    if (source.arch.lags, source.beta.lags) != (target.arch.lags, target.beta.lags):
        return {}
    omega = theta[target.omega] * (1 - source.beta.total(theta)) / (1 - target.beta.total(theta))
    return {**dict(zip(target.positions, theta[list(source.positions)], strict=True)), target.omega: omega}


def _other_kind(memory: LongMemory, theta: Array, high: bool) -> Values:
    """Dynamics of the other kind whose weights are nearest to those at `theta`, with the same intercept."""
    if memory.arch.lags != (1,) or memory.beta.lags != (1,):
        return {}
    d, phi, beta = nearest_dynamics(memory.weights(theta).value, not high)
    omega = memory.intercept(theta).value[0] * (1 - beta)
    return {memory.d: d, memory.arch.positions[0]: phi, memory.beta.positions[0]: beta, memory.omega: omega}


def starts_near_other_maxima(best: Point) -> Iterator[Array]:
    """Starts in the other basins. Whatever a rival does not set stays as at the `best` point so far."""
    problem, likelihood = best.problem, best.problem.likelihood
    variances = likelihood.grid_variances()
    if not variances:
        candidates = likelihood.starts(problem.fixed, bool(problem.ties))[1:]
        if likelihood.nobs < _LONG_SAMPLE:
            candidates += likelihood.rare_starts(problem.fixed)
        yield from completed(problem, candidates, best.x)
        return
    if len(variances) == 1:
        (errors,) = likelihood.series_errors(best.theta)
        for mode in _surveyed(variances[0], errors, best):
            yield problem.coordinates(_with(best, mode.values))
    else:
        for theta in _mixes(likelihood, best):
            yield problem.coordinates(_positive_definite(likelihood, theta))
    candidates = likelihood.starts_with_grid()
    yield from completed(problem, candidates, best.x)
