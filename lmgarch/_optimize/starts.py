"""The starting values for the stages of the search. Each is a vector of the optimiser's coordinates.

Each component of a model lists *candidates* for its own parameters, as a mapping from positions to coordinates. The
functions here complete the candidates to whole vectors. The dynamics of a long memory get further starting values from
a grid search: see grid_search.py, and system_grid_starts.py for models of several series.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize import settings
from lmgarch._optimize.grid_search import promising_peaks
from lmgarch._optimize.problem import Point, Problem
from lmgarch._optimize.system_grid_starts import system_grid_starts
from lmgarch._utils.types import Array


def completed(problem: Problem, candidates: Iterable[Values], defaults: Array | None = None) -> Iterator[Array]:
    """Yield each candidate as a whole vector of coordinates.

    The coordinates that a candidate leaves open come from `defaults`, or else from the likelihood's `base_start`.
    """
    free = problem.free.tolist()
    if defaults is None:
        base = problem.likelihood.base_start()
        defaults = np.array([base[position] for position in free])
    pairs = list(zip(free, defaults.tolist(), strict=True))
    for candidate in candidates:
        yield np.array([candidate.get(position, default) for position, default in pairs])


def usual_starts(problem: Problem) -> list[Array]:
    """Return the components' usual candidates, the most promising first."""
    return list(completed(problem, problem.likelihood.starts(problem.fixed, bool(problem.ties))))


def fixed_sequence(problem: Problem, count: int | None = None) -> list[Array]:
    """Return the first `count` of a reproducible sequence: the usual and rare candidates, and then scattered points.

    By default, the result has all the candidates and `SCATTERED_STARTS` scattered points.
    """
    candidates = [*usual_starts(problem), *completed(problem, problem.likelihood.rare_starts(problem.fixed))]
    distinct = list({x.tobytes(): x for x in candidates}.values())[:count]
    scattered_count = settings.SCATTERED_STARTS if count is None else count - len(distinct)
    if not scattered_count:
        return distinct
    return [*distinct, *_scattered(problem, distinct, scattered_count)]


def _scattered(problem: Problem, candidates: Sequence[Array], count: int) -> Iterator[Array]:
    """Yield random points between and around the candidates. The seed is fixed, so that a fit is reproducible."""
    rng = np.random.default_rng(settings.SCATTER_SEED)
    bounded = problem.bounded
    for _ in range(count):
        first, second = np.array(candidates)[rng.integers(len(candidates), size=2)]
        x = first + rng.random() * (second - first)
        # The bounded coordinates then move a random part of the way to a random point nearby.
        low = np.maximum(problem.lower, x - settings.SCATTER_RADIUS)[bounded]
        high = np.minimum(problem.upper, x + settings.SCATTER_RADIUS)[bounded]
        x[bounded] += rng.random() * (rng.uniform(low, np.maximum(low, high)) - x[bounded])
        yield x


def has_grid_search(likelihood: Likelihood) -> bool:
    return bool(likelihood.grid_variances())


def grid_starts(origin: Point) -> Iterator[Array]:
    """Yield the starting values that the grid search finds. The parameters that it does not set stay as at `origin`."""
    problem, likelihood = origin.problem, origin.problem.likelihood
    variances = likelihood.grid_variances()
    if len(variances) == 1:
        (residuals,) = likelihood.series_errors(origin.theta)
        for peak in promising_peaks(variances[0], residuals.value, origin):
            yield problem.coordinates(origin.theta_with(peak.values))
    else:
        for theta in system_grid_starts(origin):
            yield problem.coordinates(theta)


def other_candidates(origin: Point) -> Iterator[Array]:
    """Yield the components' candidates for other local maxima. The parameters they leave open stay as at `origin`."""
    problem, likelihood = origin.problem, origin.problem.likelihood
    if has_grid_search(likelihood):
        candidates = likelihood.starts_for_other_parameters()
    else:
        # The first candidate is left out because the search began with it.
        candidates = likelihood.starts(problem.fixed, bool(problem.ties))[1:]
        if likelihood.nobs < settings.LONG_SAMPLE_NOBS:
            candidates += likelihood.rare_starts(problem.fixed)
    return completed(problem, candidates, origin.x)


@dataclass
class Round:
    """One round of the grid search and the other candidates, which remembers the starting values that it has tried.

    Attributes
    ----------
    origin
        The best maximum when the round began. It supplies the parameters that the starting values leave open.
    earlier, tried
        The starting values of all earlier rounds, and those of this round so far.
    """

    origin: Point
    earlier: list[Array] = field(default_factory=list)
    tried: list[Array] = field(default_factory=list)

    def followed_from(self, origin: Point) -> "Round":
        """Return the next round, which begins at a new best maximum."""
        return Round(origin, earlier=self.earlier + self.tried)

    def untried(self, starts: Iterable[Array]) -> Iterator[Array]:
        """Yield the starting values that are not close to any of an earlier round, and record them as tried."""
        for x in starts:
            if not self._was_tried_earlier(x):
                self.tried.append(x)
                yield x

    def _was_tried_earlier(self, x: Array) -> bool:
        """Compare only the bounded coordinates, which describe the dynamics and the shape of the distribution."""
        if not self.earlier:
            return False
        bounded = self.origin.problem.bounded
        # The allowance is smallest near 1, where a small change in a coefficient is a large change in persistence.
        allowance = settings.SAME_START_DISTANCE + settings.SAME_START_SLOPE * np.abs(1 - x[bounded])
        distances = np.abs(np.array(self.earlier) - x)[:, bounded] / allowance
        return bool((distances < 1).all(axis=1).any())
