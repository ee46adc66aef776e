"""The search for the highest of several local maxima. Its whole policy is here, and its starts in starts.py."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from math import inf

import numpy as np

from lmgarch._components.parameters import SpecialCase, Values
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.cusps import SHARP, higher_cusp
from lmgarch._optimize.problem import Problem
from lmgarch._optimize.sqp import Maximum, Stopping, coordinate_search, feasible_start, maximize_locally
from lmgarch._optimize.starts import (
    completed,
    has_grid_search,
    scattered,
    starts_near_other_maxima,
    unlike,
    usual_starts,
)
from lmgarch._utils.types import Array

_REJECTED = 25.0  # the Wald statistic above which a special case is not worth fitting
_NESTED_MAXITER = 60  # the maximum of a special case is only a start
_SCATTER = 12  # further starts where an outlier or cusps make many maxima
_CONTENDER = 15.0  # a climb that is this near the best likelihood is never dropped for being behind


@dataclass
class Search:
    """One call of ``fit``: its settings, and a count of its work.

    It climbs from the first start, surveys the likelihood from that maximum, and climbs from each other basin;
    if that leads higher, it surveys again. The maxima of nested models are starts too. A given number of `starts`
    adds that many from a fixed sequence, and sees each through.
    """

    likelihood: Likelihood
    maxiter: int
    starts: int | None = None
    disp: bool = False
    iterations: int = 0
    climbs: int = 0
    _solved: dict[Hashable, list[Maximum]] = field(default_factory=dict)

    def run(self, fixed: Values, start: Array | None = None) -> list[Maximum]:
        """The distinct ends of all climbs, best first. `start` is in the data's units."""
        with np.errstate(all="ignore"):
            problem = Problem.around(self.likelihood, fixed, start)
            if start is None:
                maxima = self._explore(problem, 0)
                if self.starts != 1:
                    self._from_edges(problem, maxima)
                return self._polished(maxima)
            return self._polished(self._add([], problem, [problem.coordinates(start)], 0))

    def _fixed_sequence(self, problem: Problem, count: int | None) -> list[Array]:
        """The first `count` starts; by default, the components' candidates and a few more."""
        table = [*usual_starts(problem), *completed(problem, self.likelihood.rare_starts(problem.fixed))]
        table = list({x.tobytes(): x for x in table}.values())[:count]
        return [*table, *scattered(problem, table, _SCATTER if count is None else count - len(table))]

    def _explore(self, problem: Problem, depth: int) -> list[Maximum]:
        if not (depth or self.starts) and (maxima := self._from_submodel(problem)):
            return maxima
        maxima = []
        first = self._fixed_sequence(problem, self.starts) if self.starts and not depth else usual_starts(problem)
        for x in first:
            if self._add(maxima, problem, [x], depth, thorough=True) and (depth or not self.starts):
                break
        if self.starts == 1:
            return maxima
        surveyed, tried = -inf, list[Array]()
        for _ in range(1 if depth else 3):
            if maxima and maxima[0].point.llf > surveyed + 0.05:
                surveyed = maxima[0].point.llf
                self._add(maxima, problem, unlike(problem, starts_near_other_maxima(maxima[0].point), tried), depth)
        if not (depth or self.starts):
            self._add(maxima, problem, completed(problem, self.likelihood.starts_beside_grid(problem.fixed)), depth)
        for case in self.likelihood.special_cases() if depth < 2 else ():
            if self._worth_fitting(case, problem, maxima, depth):
                self._from_special_case(case, problem, maxima, depth)
        if not depth and not self.starts and _has_many_maxima(maxima):
            self._add(maxima, problem, self._fixed_sequence(problem, None), depth, thorough=True)
        return maxima

    def _from_edges(self, problem: Problem, maxima: list[Maximum]) -> None:
        """Add the maxima at which a FIAPARCH variance is an APARCH with phi above one. See `ShortMemoryEdge`."""
        for edge in self.likelihood.edges():
            if {edge.d, edge.phi} & problem.fixed.keys():
                continue
            near = [item.point for item in maxima if item.point.llf > maxima[0].point.llf - _CONTENDER]
            point = next((point for point in near if edge.is_near(point.theta)), None)
            if point is None or point.problem.fixed.get(edge.d) == 0:
                continue
            inner = Problem(self.likelihood, {**point.problem.fixed, edge.d: 0.0}, point.problem.ties)
            start = point.theta.copy()
            start[edge.phi] = 1.0
            for found in self._add([], inner, [inner.coordinates(start)], 0):
                if any(item.contains(dict(enumerate(found.point.theta))) for item in self.likelihood.edges()):
                    maxima[:] = sorted([*maxima, found], key=_merit, reverse=True)
                elif _merit(found) > _merit(maxima[0]) + 1e-3:
                    self._add(maxima, problem, [problem.coordinates(found.point.theta)], 0)

    def _from_submodel(self, problem: Problem) -> list[Maximum]:
        """Search the model's core, and climb from its best maxima. Nothing if there is none, or that leads nowhere."""
        submodel = self.likelihood.submodel
        if not submodel or submodel.keys() & problem.fixed.keys() or len(problem.free) <= len(submodel):
            return []
        found = self._explore(Problem(self.likelihood, {**submodel, **problem.fixed}), 0)
        near = [item.point for item in found if item.point.llf > found[0].point.llf - _CONTENDER]
        maxima = self._add([], problem, [problem.coordinates(point.theta) for point in near], 0)
        if not maxima or maxima[0].status != "converged":
            return []
        return self._add(
            maxima, problem, completed(problem, self.likelihood.starts_beyond_submodel(), maxima[0].point.x), 0
        )

    def _from_special_case(self, case: SpecialCase, problem: Problem, maxima: list[Maximum], depth: int) -> None:
        inner = Problem(self.likelihood, {**case.values, **problem.fixed}, {**case.ties, **problem.ties})
        key = frozenset(inner.fixed.items()), frozenset(inner.ties.items())
        if key not in self._solved:
            self._solved[key] = self._explore(inner, depth + 1)
        for nested in self._solved[key][:1]:
            if not case.terminal:
                self._add(maxima, problem, [problem.coordinates(nested.point.theta)], depth)
            elif not maxima or nested.point.llf > maxima[0].point.llf - 0.01:
                maxima[:0] = self._add([], inner, [nested.point.x], depth)

    def _worth_fitting(self, case: SpecialCase, problem: Problem, maxima: list[Maximum], depth: int) -> bool:
        if {*case.ties, *case.ties.values()} & problem.fixed.keys() or problem.ties:
            return False
        if case.terminal:
            return not depth
        if (not case.ties and case.values.keys() <= problem.fixed.keys()) or len(problem.free) <= len(case.values):
            return False
        if case.short_memory and has_grid_search(self.likelihood):
            return False  # the survey has a region for it
        if depth and not case.always:
            return False
        if not self.starts and (case.minor or any(case.holds_at(maximum.point.theta) for maximum in maxima)):
            return False
        return not maxima or (case.always and not depth) or bool(case.ties) or not _rejected(maxima[0], case)

    def _polished(self, maxima: list[Maximum]) -> list[Maximum]:
        """Among corners, a climb may end with a higher one close by. Begin again until that gains nothing."""
        for _ in range(20):
            if not maxima or maxima[0].status == "maxiter" or not len(kinked := (best := maxima[0].point).kinked):
                break
            sharpness = inf if self.starts == 1 else self.likelihood.sharpness(best.theta)
            higher = higher_cusp(best) if sharpness < SHARP else None
            higher = coordinate_search(best, kinked) if higher is None and sharpness <= 1 else higher
            again = self._add([], best.problem, [best.x if higher is None else higher], 0)
            if not again or _merit(again[0]) < _merit(maxima[0]) + 5e-4:
                break
            maxima[0] = again[0]
        return maxima

    def _stopping(self, problem: Problem, maxima: list[Maximum], depth: int, thorough: bool) -> Stopping:
        """Only a climb that leads is finished to full precision."""
        known = [item for item in maxima if item.status == "converged" and item.point.problem is problem]
        return Stopping(
            min(self.maxiter, _NESTED_MAXITER) if depth else self.maxiter,
            fine=1e-3 if depth else 1e-11 * max(1.0, self.likelihood.nobs / 1000),
            bar=_merit(maxima[0]) if maxima else -inf,
            gap=inf
            if thorough or self.starts
            else 0.04 * max(self.likelihood.size, 3000) * (4 if self.likelihood.ridge else 1),
            near=_CONTENDER,
            known=() if thorough else known,
        )

    def _add(
        self, maxima: list[Maximum], problem: Problem, starts: Iterable[Array], depth: int, thorough: bool = False
    ) -> list[Maximum]:
        """Climb from each start, and file its end among the `maxima`. If `thorough`, each is seen through."""
        for x in starts:
            found = maximize_locally(problem, x, self._stopping(problem, maxima, depth, thorough))
            if found is None:
                continue
            self.climbs, self.iterations = self.climbs + 1, self.iterations + found.iterations
            if self.disp and not depth:
                print(f"log likelihood {found.point.llf:.4f} after {found.iterations} iterations: {found.status}")
            if found.status != "abandoned":
                twins = [other for other in maxima if _same(other, found)]
                rest = [other for other in maxima if not any(other is twin for twin in twins)]
                maxima[:] = sorted([*rest, max([*twins, found], key=_merit)], key=_merit, reverse=True)
        return maxima


def first_start(likelihood: Likelihood) -> Array:
    """The first start that can be made feasible, in the data's units."""
    problem = Problem(likelihood, {})
    with np.errstate(all="ignore"):
        for x in usual_starts(problem):
            if (point := feasible_start(problem, x)) is not None:
                return point.theta
    raise ValueError("With these data, no start satisfies the constraints and gives a finite likelihood.")


def _has_many_maxima(maxima: list[Maximum]) -> bool:
    """Cusps make them, and so does an observation so unlikely that each way to explain it is one."""
    if not maxima or maxima[0].status != "converged":
        return True
    likelihood, theta = maxima[0].point.problem.likelihood, maxima[0].point.theta
    mapped = likelihood.starts_cover_all_maxima or has_grid_search(likelihood)
    close = len(maxima) > 1 and maxima[1].point.llf > maxima[0].point.llf - 3 and not mapped
    return close or likelihood.sharpness(theta) < 1 or likelihood.largest_share > 0.1


def _merit(maximum: Maximum) -> float:
    """The likelihood, with ties going to a climb that converged, and spikes last."""
    return maximum.point.llf + {"converged": 1e-3, "singular": -1e9}.get(maximum.status, 0.0)


def _same(first: Maximum, second: Maximum) -> bool:
    """A lesser climb stops early, so it may be just short of a known maximum."""
    if first.point.problem is not second.point.problem:
        return False
    gap, height = first.point.x - second.point.x, abs(first.point.llf - second.point.llf)
    near = min(first.curvature.length(gap), second.curvature.length(gap)) < 0.1
    return near or height < 1e-4 or (height < 0.05 and np.abs(gap).max() < 0.02)


def _rejected(maximum: Maximum, case: SpecialCase) -> bool:
    problem, theta = maximum.point.problem, maximum.point.theta.copy()
    theta[list(case.values)] = list(case.values.values())
    tested = np.isin(problem.free, list(case.values))
    gap = (problem.coordinates(theta) - maximum.point.x)[tested]
    spread = maximum.curvature.root[tested]
    return gap @ np.linalg.solve(spread @ spread.T, gap) > _REJECTED
