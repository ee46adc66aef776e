"""The search for the highest of several local maxima."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from math import inf

import numpy as np

from lmgarch._components.parameters import SpecialCase, Values
from lmgarch._estimation.escalation import FEW, has_cusps_or_outlier, suggest_rivals, widest_gap
from lmgarch._estimation.problem import Point, Problem
from lmgarch._estimation.sqp import Climb, Maximum, coordinate_search, feasible_start
from lmgarch._likelihoods.base import Likelihood
from lmgarch._typing import Array

_REJECTED = 25.0  # the Wald statistic above which a special case is not worth fitting
_NESTED_MAXITER = 60  # the maximum of a special case is only a start
_SCATTER = 12  # further starts where an outlier, cusps or a tiny sample make many maxima
_CONTENDER = 15.0  # a climb that is this near the best likelihood is never dropped for being behind


@dataclass
class Search:
    """One call of ``fit``: its settings, and a count of its work.

    The default search begins in a hurry: later starts borrow from the best point so far whatever they do not
    set themselves, and are dropped when far behind it. If the surface then looks rugged, a thorough search
    follows, with more starts, each begun afresh and seen through. A given number of `starts` is thorough.
    """

    likelihood: Likelihood
    maxiter: int
    starts: int | None = None
    disp: bool = False
    iterations: int = 0
    climbs: int = 0
    _thorough: bool = False
    _scatter: int = 0
    _leader: Point | None = None
    _solved: dict[Hashable, list[Maximum]] = field(default_factory=dict)

    def run(self, fixed: Values, start: Array | None = None) -> list[Maximum]:
        """The distinct ends of all climbs, best first. `start` is in the data's units."""
        with np.errstate(all="ignore"):
            problem = Problem(self.likelihood, fixed)
            maxima: list[Maximum] = []
            self._thorough = self.starts is not None
            if start is not None:
                self._add(maxima, problem, problem.coordinates(start), depth=0)
                return self._polished(maxima)
            self._explore(maxima, problem, depth=0)
            if self._thorough or self.maxiter <= _NESTED_MAXITER:
                return self._polished(maxima)
            many = not maxima or has_cusps_or_outlier(self.likelihood, maxima[0].point.theta)
            if many or suggest_rivals(maxima):
                self._thorough, self._solved, many = True, {}, many or self.likelihood.nobs < FEW / 2
                self._scatter = _SCATTER * many
                self._explore(maxima, problem, depth=0)
            return self._polished(maxima)

    def _polished(self, maxima: list[Maximum]) -> list[Maximum]:
        """Among corners, a climb may end with a higher one close by. Begin again until that gains nothing."""
        for _ in range(20):
            if not maxima or maxima[0].status == "maxiter" or not len(kinked := (best := maxima[0].point).kinked):
                break
            higher = coordinate_search(best, kinked) if self._thorough and self.starts != 1 else None
            again: list[Maximum] = []
            self._add(again, best.problem, (higher or best).x, depth=0)
            if not again or _merit(again[0]) < _merit(maxima[0]) + 5e-4:
                break
            maxima[0] = again[0]
        return maxima

    def _explore(self, maxima: list[Maximum], problem: Problem, depth: int) -> list[Maximum]:
        for x in self.starting_points(problem, depth):
            self._add(maxima, problem, x, depth)
        if self.starts == 1 or depth == 2:
            return maxima
        for case in self.likelihood.special_cases():
            if not self._worth_fitting(case, problem, maxima, depth):
                continue
            inner = Problem(self.likelihood, {**case.values, **problem.fixed}, {**case.ties, **problem.ties})
            key = frozenset(inner.fixed.items()), frozenset(inner.ties.items())
            if key not in self._solved:
                self._solved[key] = self._explore([], inner, depth + 1)
            for maximum in self._solved[key][:1]:
                if not case.terminal:
                    self._add(maxima, problem, problem.coordinates(maximum.point.theta), depth)
                elif not maxima or maximum.point.llf > maxima[0].point.llf - 0.01:
                    polished: list[Maximum] = []
                    self._add(polished, inner, maximum.point.x, depth)
                    maxima[:0] = polished
        return maxima

    def _worth_fitting(self, case: SpecialCase, problem: Problem, maxima: list[Maximum], depth: int) -> bool:
        if {*case.ties, *case.ties.values()} & problem.fixed.keys() or problem.ties:
            return False
        if case.terminal:
            return not depth
        if (not case.ties and case.values.keys() <= problem.fixed.keys()) or len(problem.free) <= len(case.values):
            return False
        if depth and not case.always:
            return False
        if not self._thorough and (case.minor or any(case.holds_at(maximum.point.theta) for maximum in maxima)):
            return False
        return not maxima or (case.always and not depth) or bool(case.ties) or not _rejected(maxima[0], case)

    def starting_points(self, problem: Problem, depth: int) -> Iterator[Array]:
        """The model's own starts, and when more are asked for, a fixed scatter around them."""
        free, count = problem.free.tolist(), None if depth else self.starts
        base = self.likelihood.base_start()
        usual = list(self.likelihood.starts(problem.fixed, bool(problem.ties)))
        rare = self.likelihood.rare_starts(problem.fixed) if self._thorough and not depth else []
        table: list[Array] = []

        def completed(starts: Sequence[Values], borrow: bool) -> Iterator[Array]:
            for start in starts:
                x = np.array([start[at] if at in start else base[at] for at in free])
                if borrow and self._leader is not None:
                    x = np.where([at in start for at in free], x, problem.coordinates(self._leader.theta))
                if len(table) != count and not any(np.array_equal(x, other) for other in table):
                    table.append(x)
                    yield x

        yield from completed([*usual, *rare], borrow=not self._thorough)
        if self._thorough and not depth:
            yield from completed(rare, borrow=True)
        extra = 0 if depth else self._scatter if count is None else count - len(table)
        if extra <= 0:
            return
        rng = np.random.default_rng(0)
        bounded = np.isfinite(problem.upper - problem.lower)
        for _ in range(extra):
            first, second = np.array(table)[rng.integers(len(table), size=2)]
            x = first + rng.random() * (second - first)
            low, high = np.maximum(problem.lower, x - 1)[bounded], np.minimum(problem.upper, x + 1)[bounded]
            x[bounded] += rng.random() * (rng.uniform(low, np.maximum(low, high)) - x[bounded])
            yield x

    def _floor(self, iteration: int) -> float:
        """The likelihood below which a climb is hopeless.

        On windows of real returns, every start that went on to win was at least twice as near as this.
        """
        if self._thorough or self._leader is None:
            return -inf
        behind = widest_gap(self.likelihood) * (0.5 * 0.7 ** (iteration - 1) if iteration else 1.0)
        return self._leader.llf - max(behind, _CONTENDER)

    def _add(self, maxima: list[Maximum], problem: Problem, x: Array, depth: int) -> None:
        """Climb from x, and file the result among `maxima`."""
        start = feasible_start(problem, x, self._floor(0))
        if start is None:
            return
        maximum = self._climb(start, maxima, depth)
        self.climbs, self.iterations = self.climbs + 1, self.iterations + maximum.iterations
        if self.disp and not depth:
            print(f"log likelihood {maximum.point.llf:.4f} after {maximum.iterations} iterations: {maximum.status}")
        if maximum.status == "abandoned":
            return
        if maximum.status != "singular" and (self._leader is None or maximum.point.llf > self._leader.llf):
            self._leader = maximum.point
        twins = [other for other in maxima if _same(other, maximum)]
        keep = max([*twins, maximum], key=_merit)
        maxima[:] = [other for other in maxima if not any(other is twin for twin in twins)]
        maxima.append(keep)
        maxima.sort(key=_merit, reverse=True)

    def _climb(self, start: Point, maxima: list[Maximum], depth: int) -> Maximum:
        finest = 1e-11 * max(1.0, self.likelihood.nobs / 1000)

        def tolerance(point: Point) -> float:
            leading = not maxima or point.llf > _merit(maxima[0]) - 0.01
            return finest if leading and not depth else 1e-3

        def abandon(point: Point, move: Array, trace: list[float]) -> bool:
            if point.llf < self._floor(len(trace)):
                return True
            return any(_merging(point, move, maximum) or _losing(trace, maximum) for maximum in maxima)

        return Climb(min(self.maxiter, _NESTED_MAXITER) if depth else self.maxiter, tolerance, abandon).run(start)


def first_start(likelihood: Likelihood) -> Array:
    """The first start that can be made feasible, in the data's units."""
    problem = Problem(likelihood, {})
    with np.errstate(all="ignore"):
        for x in Search(likelihood, 0).starting_points(problem, 0):
            if (point := feasible_start(problem, x)) is not None:
                return point.theta
    raise ValueError("With these data, no start satisfies the constraints and gives a finite likelihood.")


def distinct_maxima(maxima: list[Maximum]) -> list[Point]:
    """The best point, and each other maximum. A lesser climb stops early, and may be just short of a known one."""
    kept = [maxima[0].point]
    for point in (maximum.point for maximum in maxima[1:] if maximum.status == "converged"):
        twins = (
            np.abs(point.problem.coordinates(other.theta) - point.x).max()
            for other in kept
            if other.llf - point.llf < 0.05
        )
        if not any(gap < 0.02 for gap in twins):
            kept.append(point)
    return kept


def _merit(maximum: Maximum) -> float:
    """The likelihood, with ties going to a climb that converged, and spikes last."""
    return maximum.point.llf + {"converged": 1e-3, "singular": -1e9}.get(maximum.status, 0.0)


def _same(first: Maximum, second: Maximum) -> bool:
    if first.point.problem.ties != second.point.problem.ties:
        return False
    gap = first.point.x - second.point.x
    near = min(first.curvature.length(gap), second.curvature.length(gap)) < 0.1
    return near or abs(first.point.llf - second.point.llf) < 1e-4


def _merging(point: Point, move: Array, maximum: Maximum) -> bool:
    """Whether a climb is just below a known maximum, and its next step lands beside it."""
    below = maximum.point.llf - point.llf
    comparable = maximum.status == "converged" and maximum.point.problem.ties == point.problem.ties
    return comparable and 0 <= below < 4.0 and maximum.curvature.length(point.x + move - maximum.point.x) < 1.0


def _losing(trace: list[float], maximum: Maximum) -> bool:
    """Whether a long climb, at its recent pace, would need over a hundred more iterations to catch up."""
    return (
        maximum.status != "singular"
        and len(trace) >= 35
        and maximum.point.llf - trace[-1] > 10 * (trace[-1] - trace[-11]) + 0.01
    )


def _rejected(maximum: Maximum, case: SpecialCase) -> bool:
    problem, theta = maximum.point.problem, maximum.point.theta.copy()
    theta[list(case.values)] = list(case.values.values())
    tested = np.isin(problem.free, list(case.values))
    gap = (problem.coordinates(theta) - maximum.point.x)[tested]
    spread = maximum.curvature.root[tested]
    return gap @ np.linalg.solve(spread @ spread.T, gap) > _REJECTED
