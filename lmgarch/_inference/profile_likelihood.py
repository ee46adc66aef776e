"""The profile likelihood of one parameter: at each of its values, the highest maximum over the others.

Each branch of maxima is followed by climbs from the neighbouring values. A whole search at a few values, and at the
ends of an interval, finds the branches that these would miss.
"""

from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf, sqrt

import numpy as np

from lmgarch._components.parameters import MARGIN, Values
from lmgarch._inference.records.estimate import Estimate
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.problem import Problem
from lmgarch._optimize.search import Search
from lmgarch._optimize.sqp import Maximum, Stopping, maximize_locally
from lmgarch._utils.types import Array

MAXITER = 500
_SHARES = (0.0, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9, 1.0)  # of a bounded range, where it is always visited
_FAR = 20.0  # a statistic beyond the critical value of any usual interval
_SAME = 0.01  # two heights that are nearer are taken for one branch
_MOST_POINTS = 60  # after which the curve is smooth enough

Cutoff = Callable[[float], float]  # the critical value of the statistic, by the parameter's value


@dataclass(frozen=True)
class Height:
    """The best known at one value. Where the constraints allow nothing, `llf` is minus infinity."""

    llf: float = -inf
    theta: Array = field(default_factory=lambda: np.empty(0))
    converged: bool = False
    searched: bool = False


@dataclass(frozen=True)
class Piece:
    """A run of values that a test does not reject, and whether each end is where the allowed values stop."""

    ends: tuple[float, float]
    bounded: tuple[bool, bool]


class ProfileLikelihood:
    """Its statistic is twice the fall from the `top`, over the `inflation`. `error` is a rough standard error.

    Heights are filed under the optimiser's coordinate for the parameter, in which the curve is nearer to a parabola.
    """

    def __init__(
        self, likelihood: Likelihood, estimate: Estimate, position: int, inflation: float, error: float
    ) -> None:
        self.likelihood, self.position, self.inflation = likelihood, position, inflation
        self._fixed, self._parameter = estimate.fixed, likelihood.parameters[position]
        self._unit, self._limits = self._parameter.unit, self._parameter.box
        if any(edge.phi == position and self._fixed.get(edge.d, 0.0) == 0 for edge in likelihood.edges()):
            self._limits = self._limits[0], self._parameter.upper - MARGIN
        if self._parameter.power is not None:
            self._unit *= self._parameter.power[0] ** estimate.params[self._parameter.power[1]]
        self.heights: dict[float, Height] = {}
        with np.errstate(all="ignore"):
            for llf, *theta in estimate.optima[::-1]:
                if 2 * (estimate.optima[0, 0] - llf) < _FAR * inflation:
                    self._file(llf, np.array(theta))
            centre = self._coordinate(estimate.params[position])
            step = error / self._unit * (centre**2 if self._parameter.reciprocal else 1.0)
            self._trace(centre, step if step > 0 else 0.01)

    @property
    def top(self) -> Height:
        return max(self.heights.values(), key=lambda height: height.llf)

    def value(self, at: float) -> float:
        return 1 / at if self._parameter.reciprocal else at * self._unit

    def _coordinate(self, value: float) -> float:
        return float(np.clip(1 / value if self._parameter.reciprocal else value / self._unit, *self._limits))

    def middle(self, first: float, second: float) -> float:
        return self.value((self._coordinate(first) + self._coordinate(second)) / 2)

    def nearest(self, value: float) -> Height:
        allowed = [height for height in self.heights.values() if height.llf > -inf]
        return min(allowed, key=lambda height: abs(height.theta[self.position] - value))

    def statistic(self, at: float) -> float:
        return 2 * (self.top.llf - self.heights[at].llf) / self.inflation

    def _file(self, llf: float, theta: Array) -> float:
        """Record a maximum over all parameters."""
        at = self._coordinate(theta[self.position])
        self.heights[at] = Height(llf, theta, converged=True)
        return at

    def _problem(self, value: float, near: Array) -> Problem:
        return Problem.around(self.likelihood, {**self._fixed, self.position: value}, near)

    def _climb(self, at: float, start: Height) -> Maximum | None:
        if start.llf == -inf:
            return None
        problem = self._problem(self.value(at), start.theta)
        x = problem.coordinates(start.theta)
        stopping = Stopping(MAXITER, fine=1e-5, bar=self.heights[at].llf)
        return maximize_locally(problem, x, stopping)

    def _search(self, fixed: Values, start: Array | None = None) -> Maximum | None:
        maxima = Search(self.likelihood, MAXITER).run(fixed, start)
        return maxima[0] if maxima else None

    def _offer(self, at: float, found: Maximum | None) -> bool:
        """Keep it if it is the highest at its value, and say whether it is clearly so."""
        known = self.heights[at]
        if found is None or found.status == "singular" or found.point.llf < known.llf - 1e-4:
            return False
        converged = found.status == "converged" or (known.converged and found.point.llf < known.llf + _SAME)
        if found.point.llf > known.llf:
            self.heights[at] = Height(found.point.llf, found.point.theta, converged, known.searched)
        else:
            self.heights[at] = replace(known, converged=converged)
        return found.point.llf > known.llf + _SAME

    def _neighbours(self, at: float) -> list[float]:
        below, above = [u for u in self.heights if u < at], [u for u in self.heights if u > at]
        return [pick(side) for pick, side in ((max, below), (min, above)) if side]

    def _spread(self, at: float, skip: list[float]) -> None:
        """Follow the branch at a value for as long as it is the highest."""
        for other in self._neighbours(at):
            if other not in skip and self._offer(other, self._climb(other, self.heights[at])):
                self._spread(other, [at])

    def _visit(self, at: float, search: bool = False) -> None:
        """Climb from both neighbours; with `search`, or if neither leads anywhere, from all starts."""
        reached = {}
        if at not in self.heights:
            self.heights[at] = Height()
            for other in self._neighbours(at):
                self._offer(at, found := self._climb(at, self.heights[other]))
                reached[other] = found.point.llf if found else -inf
        known = self.heights[at]
        if not known.searched and (known.llf == -inf or (search and self.statistic(at) < 3 * _FAR)):
            self.heights[at] = replace(known, searched=True)
            self._offer(at, self._search({**self._fixed, self.position: self.value(at)}))
        if reached or self.heights[at].llf > known.llf + _SAME:
            self._spread(at, [other for other, llf in reached.items() if llf > self.heights[at].llf - _SAME])

    def _outwards(self, centre: float, step: float) -> Iterator[float]:
        """Values on one side, until the statistic is far or the range ends."""
        for count in range(25):
            at = float(np.clip(centre + step * 1.6**count, *self._limits))
            nearest = min(self.heights, key=lambda other: abs(other - at))
            yield (at := nearest if abs(nearest - at) < 0.2 * abs(at - centre) and at not in self._limits else at)
            if at in self._limits or self.statistic(at) > _FAR:
                return

    def _roughest(self) -> float | None:
        """The middle of a step over which the curve changes too much to be drawn straight."""
        roots = {at: sqrt(min(self.statistic(at), _FAR)) for at in sorted(self.heights)}
        least = np.ptp([at for at, root in roots.items() if root**2 < _FAR]) / 100
        steps = [(abs(roots[a] - roots[b]), a, b) for a, b in pairwise(roots) if b - a > max(least, 1e-9)]
        change, left, right = max(steps, default=(0.0, 0.0, 0.0))
        return (left + right) / 2 if change > 0.7 else None

    def _trace(self, centre: float, step: float) -> None:
        first, (low, high) = self.top.llf, self._limits
        for at in list(self.heights):
            self._spread(at, [])
        if np.isfinite(high - low) and not self._parameter.reciprocal:
            for at in sorted(np.interp(_SHARES, (0, 1), (low, high)).tolist(), key=lambda at: abs(at - centre)):
                self._visit(at, search=True)
        for direction in (-step, step):
            for at in self._outwards(centre, direction):
                self._visit(at)
        if self.top.llf > first + 1e-3:  # the fit had missed a maximum
            found = self._search(self._fixed, self.top.theta)
            if found and found.status == "converged" and found.point.llf >= self.top.llf:
                self._spread(self._file(found.point.llf, found.point.theta), [])
        while len(self.heights) < _MOST_POINTS and (middle := self._roughest()) is not None:
            self._visit(middle)

    def _excess(self, at: float, cutoff: Cutoff) -> float:
        """Positive where the value is rejected, and nearly linear in it."""
        return sqrt(self.statistic(at)) - sqrt(cutoff(self.value(at)))

    def _crossings(self, cutoff: Cutoff) -> list[tuple[float, float]]:
        """Pairs of neighbours, of which the first is accepted and the second rejected."""
        inside = {at: self._excess(at, cutoff) <= 1e-3 for at in sorted(self.heights)}
        return [(a, b) if inside[a] else (b, a) for a, b in pairwise(inside) if inside[a] != inside[b]]

    def refine(self, cutoff: Cutoff) -> None:
        """Add values until each crossing of the `cutoff` is found, and a search there finds nothing higher."""
        with np.errstate(all="ignore"):
            for turn in range(100):
                crossings = self._crossings(cutoff)
                least = 1e-4 * np.ptp([self._coordinate(self.top.theta[self.position]), *np.ravel(crossings)])
                wide = [(a, b) for a, b in crossings if self._excess(a, cutoff) < -1e-3 and abs(b - a) > least]
                for inner, outer in wide:
                    below, above = self._excess(inner, cutoff), self._excess(outer, cutoff)
                    share = 0.5 if turn % 4 == 3 or above == inf else below / (below - above)
                    self._visit(inner + share * (outer - inner))
                if not wide:
                    ends = [inner for inner, _ in crossings if not self.heights[inner].searched]
                    if not ends:
                        return
                    for at in ends:
                        self._visit(at, search=True)

    def pieces(self, cutoff: Cutoff) -> list[Piece]:
        """The accepted values, in rising order. The curve itself stays as it is."""
        finer = copy(self)
        finer.heights = dict(self.heights)
        finer.refine(cutoff)
        points = sorted(finer.heights, key=self.value)
        accepted = np.array([False, *(finer._excess(at, cutoff) <= 1e-3 for at in points), False])
        allowed = [False, *(finer.heights[at].llf > -inf for at in points), False]
        result = []
        for start, stop in np.flatnonzero(np.diff(accepted)).reshape(-1, 2):
            ends = self.value(points[start]), self.value(points[stop - 1])
            result.append(Piece(ends, (not allowed[start], not allowed[stop + 1])))
        return result
