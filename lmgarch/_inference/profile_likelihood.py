"""The profile likelihood of one parameter: at each of its values, the highest maximum over all other parameters.

A full search at every value would be slow. As the value changes, each local maximum moves continuously, and so forms a
*branch*. A local optimisation that starts from the estimates at a neighbouring value follows such a branch cheaply. The
profile is the highest branch at each value. Full searches at a few values, and at the ends of an interval, find the
branches that following would miss.

The curve is stored by the optimiser's coordinate for the parameter, called x here, in which it is nearer to a parabola.
For d the coordinate is d itself, and for the degrees of freedom it is ``1 / nu``.
"""

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from itertools import pairwise
from math import inf, sqrt

import numpy as np

from lmgarch._components.parameters import MARGIN, Values
from lmgarch._inference.records.estimate import Estimate
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.maxima import insert_maximum
from lmgarch._optimize.problem import Problem
from lmgarch._optimize.search import Search
from lmgarch._optimize.sqp import Maximum, Stopping, maximize_locally
from lmgarch._utils.types import Array

MAXITER = 500  # the most iterations of each local optimisation

# The curve of a bounded parameter is evaluated at these shares of its range. At the second set of shares, which is part
# of the first, the other parameters are estimated by a full search.
_EVALUATED_SHARES = (0.0, 0.04, 0.1, 0.2, 0.3, 0.4, 0.5, 0.65, 0.8, 0.9, 1.0)
_SEARCHED_SHARES = (0.0, 0.1, 0.4, 1.0)
_FAR = 20.0  # a statistic beyond the critical value of any usual interval
_STEP_GROWTH = 1.6  # the factor by which the distance from the estimate grows
_MOST_STEPS = 25  # on each side of the estimate
_LARGEST_CHANGE = 0.7  # in the root of the statistic between neighbours, for a curve that can be drawn with lines
_MOST_POINTS = 60  # No points are added for smoothness beyond this number.

# Differences in the log likelihood.
_PRECISION = 1e-5  # to which each local optimisation converges
_ROUNDING = 1e-4  # A result that is lower than the known one by less is the same result.
_HIGHER_TOP = 1e-3  # A point that is higher than the fit by more shows that the fit missed a maximum.
_SAME_BRANCH = 0.01  # Two results at one value that differ by less are on one branch.

_CROSSING_TOLERANCE = 1e-3  # for the ends of an interval, in the root of the statistic
_MOST_REFINEMENTS = 100

Cutoff = Callable[[float], float]  # the critical value of the statistic, as a function of the parameter's value


@dataclass(frozen=True)
class ProfilePoint:
    """The best maximum that is known at one value of the parameter.

    Attributes
    ----------
    llf, theta
        The log likelihood and all parameters. If the constraints allow no point there, `llf` is minus infinity.
    converged
        Whether the optimiser converged to it.
    searched
        Whether a full search has been made at this value.
    maxima
        The local maxima to which branches have been followed at this value, best first. A later optimisation stops as
        soon as it is heading for one of them.
    """

    llf: float = -inf
    theta: Array = field(default_factory=lambda: np.empty(0))
    converged: bool = False
    searched: bool = False
    maxima: tuple[Maximum, ...] = ()


@dataclass(frozen=True)
class Piece:
    """A range of values that the test does not reject. `bounded` says for each end whether the allowed values stop."""

    ends: tuple[float, float]
    bounded: tuple[bool, bool]


class ProfileLikelihood:
    """The profile likelihood of the parameter at `position`. The constructor computes the curve.

    `inflation` is the factor for fat tails by which the likelihood ratio is divided. `standard_error` only sets the
    length of the first steps, and may be NaN. `points` holds the `ProfilePoint` at each coordinate x.
    """

    def __init__(
        self, likelihood: Likelihood, estimate: Estimate, position: int, inflation: float, standard_error: float
    ) -> None:
        self.likelihood = likelihood
        self.position = position
        self.inflation = inflation
        self.points: dict[float, ProfilePoint] = {}
        self._fixed = estimate.fixed
        self._parameter = likelihood.parameters[position]

        self._limits = self._parameter.box
        if any(edge.phi == position and self._fixed.get(edge.d, 0.0) == 0 for edge in likelihood.edges()):
            # FIAPARCH's phi may exceed one at d = 0: see `ShortMemoryEdge`.
            self._limits = self._limits[0], self._parameter.upper - MARGIN
        self._unit = self._parameter.unit
        if self._parameter.power is not None:
            base, exponent_position = self._parameter.power
            self._unit *= base ** estimate.params[exponent_position]

        with np.errstate(all="ignore"):
            # Each local maximum of the fit lies on a branch. The best comes last, so that it wins a shared value.
            for llf, *theta in estimate.optima[::-1]:
                if 2 * (estimate.optima[0, 0] - llf) < _FAR * inflation:
                    self._record_maximum(llf, np.array(theta))
            centre = self._coordinate(estimate.params[position])
            step = standard_error / self._unit
            if self._parameter.reciprocal:
                step *= centre**2
            self._trace(centre, step if step > 0 else 0.01)

    @property
    def top(self) -> ProfilePoint:
        """The highest point of the curve."""
        return max(self.points.values(), key=lambda point: point.llf)

    def value(self, x: float) -> float:
        """The value of the parameter at the coordinate `x`."""
        return 1 / x if self._parameter.reciprocal else x * self._unit

    def _coordinate(self, value: float) -> float:
        x = 1 / value if self._parameter.reciprocal else value / self._unit
        return float(np.clip(x, *self._limits))

    def middle(self, first: float, second: float) -> float:
        """The value whose coordinate is halfway between those of two values."""
        return self.value((self._coordinate(first) + self._coordinate(second)) / 2)

    def nearest(self, value: float) -> ProfilePoint:
        """The point of the curve that is nearest to this value of the parameter."""
        allowed = [point for point in self.points.values() if point.llf > -inf]
        return min(allowed, key=lambda point: abs(point.theta[self.position] - value))

    def statistic(self, x: float) -> float:
        """The likelihood ratio at a known coordinate: twice the fall from the top, divided by the inflation."""
        return 2 * (self.top.llf - self.points[x].llf) / self.inflation

    # Maximising at one value

    def _record_maximum(self, llf: float, theta: Array) -> float:
        """Store a local maximum over all parameters as a point of the curve, and return its coordinate."""
        x = self._coordinate(theta[self.position])
        self.points[x] = ProfilePoint(llf, theta, converged=True)
        return x

    def _follow_branch(self, x: float, start: ProfilePoint) -> Maximum | None:
        """Optimise locally at the coordinate `x`, from the estimates of a neighbouring point."""
        if start.llf == -inf:
            return None
        problem = Problem.around(self.likelihood, {**self._fixed, self.position: self.value(x)}, start.theta)
        point = self.points[x]
        known = [maximum for maximum in point.maxima if maximum.point.problem.fixed == problem.fixed]
        if known:
            problem = known[0].point.problem
        stopping = Stopping(MAXITER, fine_tolerance=_PRECISION, llf_to_beat=point.llf, known=known)
        maximum = maximize_locally(problem, problem.coordinates(start.theta), stopping)
        if maximum is not None and maximum.status == "converged":
            maxima = list(point.maxima)
            insert_maximum(maxima, maximum)
            self.points[x] = replace(point, maxima=tuple(maxima))
        return maximum

    def _search(self, fixed: Values, start: Array | None = None, known: Sequence[Maximum] = ()) -> Maximum | None:
        """The best maximum of a full search, or of one local optimisation if there is a `start`."""
        maxima = Search(self.likelihood, MAXITER).run(fixed, start, known)
        return maxima[0] if maxima else None

    def _keep_if_best(self, x: float, candidate: Maximum | None) -> bool:
        """Store the `candidate` if it is the highest at `x`. Return whether it is on a higher branch than before."""
        known = self.points[x]
        if candidate is None or candidate.status == "singular" or candidate.point.llf < known.llf - _ROUNDING:
            return False
        llf = candidate.point.llf
        converged = candidate.status == "converged" or (known.converged and llf < known.llf + _SAME_BRANCH)
        if llf > known.llf:
            self.points[x] = replace(known, llf=llf, theta=candidate.point.theta, converged=converged)
        else:
            self.points[x] = replace(known, converged=converged)
        return llf > known.llf + _SAME_BRANCH

    def _neighbours(self, x: float) -> list[float]:
        """The nearest known coordinate below `x` and the nearest above it, where they exist."""
        below = max((other for other in self.points if other < x), default=None)
        above = min((other for other in self.points if other > x), default=None)
        return [other for other in (below, above) if other is not None]

    def _extend_branch(self, x: float, skip: list[float]) -> None:
        """Follow the branch at `x` to its neighbours, except those in `skip`, for as long as it is the highest."""
        for other in self._neighbours(x):
            if other not in skip and self._keep_if_best(other, self._follow_branch(other, self.points[x])):
                self._extend_branch(other, skip=[x])

    def _evaluate(self, x: float, search: bool = False) -> None:
        """Compute the profile at `x` by following the branches of both neighbours.

        A full search is added if neither gives a feasible point, or if `search` is set and `x` is not hopeless.
        """
        llf_from_neighbour = {}
        if x not in self.points:
            self.points[x] = ProfilePoint()
            for other in self._neighbours(x):
                maximum = self._follow_branch(x, self.points[other])
                self._keep_if_best(x, maximum)
                llf_from_neighbour[other] = maximum.point.llf if maximum else -inf
                if maximum and maximum.status == "abandoned":  # It was heading for the other neighbour's maximum.
                    llf_from_neighbour[other] = self.points[x].llf
        before = self.points[x]
        if not before.searched and (before.llf == -inf or (search and self.statistic(x) < 3 * _FAR)):
            self.points[x] = replace(before, searched=True)
            self._keep_if_best(x, self._search({**self._fixed, self.position: self.value(x)}, known=before.maxima))
        best = self.points[x].llf
        if llf_from_neighbour or best > before.llf + _SAME_BRANCH:
            # The winning branch may also be higher at a neighbour, unless it came from there.
            on_same_branch = [other for other, llf in llf_from_neighbour.items() if llf > best - _SAME_BRANCH]
            self._extend_branch(x, skip=on_same_branch)

    # Tracing the curve

    def _outward_steps(self, centre: float, step: float) -> Iterator[float]:
        """Coordinates ever further from the `centre`, until the range ends or the statistic is large.

        The caller must evaluate each one before it asks for the next.
        """
        for count in range(_MOST_STEPS):
            x = float(np.clip(centre + step * _STEP_GROWTH**count, *self._limits))
            nearest = min(self.points, key=lambda other: abs(other - x))
            if abs(nearest - x) < 0.2 * abs(x - centre) and x not in self._limits:
                x = nearest  # A known point is near enough.
            yield x
            if x in self._limits or self.statistic(x) > _FAR:
                return

    def _roughest_gap(self) -> float | None:
        """The middle of the gap over which the curve changes most, or None if all gaps can be drawn as lines."""
        roots = {x: sqrt(min(self.statistic(x), _FAR)) for x in sorted(self.points)}
        narrowest = max(np.ptp([x for x, root in roots.items() if root**2 < _FAR]) / 100, 1e-9)
        gaps = [(abs(roots[a] - roots[b]), a, b) for a, b in pairwise(roots) if b - a > narrowest]
        change, left, right = max(gaps, default=(0.0, 0.0, 0.0))
        return (left + right) / 2 if change > _LARGEST_CHANGE else None

    def _trace(self, centre: float, step: float) -> None:
        """Compute the curve around the coordinate `centre` of the estimate. `step` is about one standard error."""
        llf_of_fit = self.top.llf
        for x in list(self.points):
            self._extend_branch(x, skip=[])

        low, high = self._limits
        if np.isfinite(high - low) and not self._parameter.reciprocal:
            grid = {share: float(np.interp(share, (0, 1), (low, high))) for share in _EVALUATED_SHARES}
            for share in sorted(grid, key=lambda share: abs(grid[share] - centre)):
                self._evaluate(grid[share], search=share in _SEARCHED_SHARES)
        for signed_step in (-step, step):
            for x in self._outward_steps(centre, signed_step):
                self._evaluate(x)

        if self.top.llf > llf_of_fit + _HIGHER_TOP:
            # The fit has missed a maximum. Free the parameter again to find the true top of the curve.
            maximum = self._search(self._fixed, self.top.theta)
            if maximum and maximum.status == "converged" and maximum.point.llf >= self.top.llf:
                self._extend_branch(self._record_maximum(maximum.point.llf, maximum.point.theta), skip=[])

        while len(self.points) < _MOST_POINTS:
            middle = self._roughest_gap()
            if middle is None:
                break
            self._evaluate(middle)

    # Finding the ends of an interval

    def _excess(self, x: float, cutoff: Cutoff) -> float:
        """The root of the statistic less that of its critical value. The roots make it nearly linear in `x`."""
        return sqrt(self.statistic(x)) - sqrt(cutoff(self.value(x)))

    def _is_accepted(self, x: float, cutoff: Cutoff) -> bool:
        return self._excess(x, cutoff) <= _CROSSING_TOLERANCE

    def _crossings(self, cutoff: Cutoff) -> list[tuple[float, float]]:
        """The pairs of neighbouring coordinates of which the first is accepted and the second is rejected."""
        accepted = {x: self._is_accepted(x, cutoff) for x in sorted(self.points)}
        return [(a, b) if accepted[a] else (b, a) for a, b in pairwise(accepted) if accepted[a] != accepted[b]]

    def _narrow(self, inner: float, outer: float, cutoff: Cutoff, bisect: bool) -> None:
        """Evaluate the curve where it should cross the `cutoff`, between an accepted and a rejected coordinate."""
        below = self._excess(inner, cutoff)
        above = self._excess(outer, cutoff)
        share = 0.5 if bisect or above == inf else below / (below - above)
        self._evaluate(inner + share * (outer - inner))

    def refine(self, cutoff: Cutoff) -> None:
        """Add points until each crossing of the `cutoff` is located, and a full search there finds nothing higher."""
        with np.errstate(all="ignore"):
            for turn in range(_MOST_REFINEMENTS):
                crossings = self._crossings(cutoff)
                narrowest = 1e-4 * np.ptp([self._coordinate(self.top.theta[self.position]), *np.ravel(crossings)])
                unresolved = [
                    (inner, outer)
                    for inner, outer in crossings
                    if self._excess(inner, cutoff) < -_CROSSING_TOLERANCE and abs(outer - inner) > narrowest
                ]
                for inner, outer in unresolved:
                    # Linear interpolation can creep along one end, so every fourth turn halves the gap instead.
                    self._narrow(inner, outer, cutoff, bisect=turn % 4 == 3)
                if unresolved:
                    continue
                unsearched = [inner for inner, _ in crossings if not self.points[inner].searched]
                if not unsearched:
                    return
                for x in unsearched:
                    self._evaluate(x, search=True)

    def pieces(self, cutoff: Cutoff) -> list[Piece]:
        """The ranges of accepted values, in rising order.

        They are found on a copy, so the curve that users see does not depend on which intervals they asked for.
        """
        refined = copy(self)
        refined.points = dict(self.points)
        refined.refine(cutoff)
        coordinates = sorted(refined.points, key=self.value)
        # Both lists have a False added at each end, so entry i + 1 belongs to coordinate i.
        accepted = np.array([False, *(refined._is_accepted(x, cutoff) for x in coordinates), False])
        allowed = [False, *(refined.points[x].llf > -inf for x in coordinates), False]
        pieces = []
        for start, stop in np.flatnonzero(np.diff(accepted)).reshape(-1, 2):
            ends = self.value(coordinates[start]), self.value(coordinates[stop - 1])
            pieces.append(Piece(ends, bounded=(not allowed[start], not allowed[stop + 1])))
        return pieces
