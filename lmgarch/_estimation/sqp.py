"""From one start to one local maximum, by sequential quadratic programming.

The curvature starts as the outer product of the scores, which straightens narrow ridges, and is refined
by BFGS updates. Every iterate satisfies the constraints, so the likelihood alone judges a step.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np
from scipy.linalg import lapack

from lmgarch._estimation.problem import Point, Problem
from lmgarch._estimation.quadratic import nearest_feasible
from lmgarch._typing import Array

_REFRESH = 25  # iterations after which the curvature is rebuilt from the scores
_CRAWL = 10  # iterations over which progress is judged
_CONFIRMED = 1e-5  # the most that a step under fresh curvature may promise at a maximum


class Curvature:
    """A positive definite stand-in for minus the Hessian.

    The columns of `root` are steps of one standard error: ``root.T @ matrix @ root`` is the identity.
    """

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix
        factor, failed = lapack.dpotrf(matrix)
        self.root = np.diag(np.abs(matrix.diagonal()) ** -0.5) if failed else lapack.dtrtri(factor)[0]

    @classmethod
    def from_scores(cls, point: Point, held: Array | None = None) -> "Curvature":
        """`held` coordinates get so much curvature that they stay where they are."""
        # The identity keeps steps of order one along directions that the data do not identify.
        outer = point.outer_product
        matrix = outer + np.diag(1 + 1e-12 * outer.diagonal())
        if held is not None:
            matrix[held, held] *= 1e30
        return cls(matrix)

    def length(self, step: Array) -> float:
        """The squared length of a step, in standard errors."""
        return step.dot(self.matrix).dot(step)

    def updated(self, step: Array, change: Array, first: bool) -> "Curvature":
        """Powell's damped BFGS update, for a `step` that lowered the gradient by `change`."""
        matrix = self.matrix
        expected, seen = self.length(step), float(step @ change)
        if not expected > 0:
            return self
        if first and 0 < seen < expected:  # fat tails inflate the outer product as a whole
            shrink = max(seen / expected, 0.2)
            matrix, expected = matrix * shrink, expected * shrink
        image = matrix @ step
        if seen < 0.2 * expected:
            share = 0.8 * expected / (expected - seen)
            change, seen = share * change + (1 - share) * image, 0.2 * expected
        return Curvature(matrix + change[:, None] * (change / seen) - image[:, None] * (image / expected))


@dataclass
class Maximum:
    """Where a climb ended. `status` is converged, abandoned, maxiter, stalled or singular."""

    point: Point
    curvature: Curvature
    status: str
    iterations: int


def _solve(point: Point, curvature: Curvature, pull: Array, rows: Array, slack: Array) -> tuple[Array, Array] | None:
    """The best step of the quadratic model inside the box and the linearised constraints `rows`."""
    problem, root = point.problem, curvature.root
    target = pull @ root
    below, above = point.x - problem.lower, problem.upper - point.x
    if not len(rows):
        step = root @ target
        if not np.count_nonzero((step < -below) | (step > above)):
            return step, slack
    normals = point.normals(rows) @ root if len(rows) else np.empty((0, len(root)))
    if not (np.isfinite(normals).all() and np.isfinite(slack).all()):
        return None
    solution = nearest_feasible(target, np.vstack([normals, root, -root]), np.concatenate([slack, below, above]))
    if solution is None:
        return None
    step, multipliers = root @ solution[0], solution[1]
    on_lower, on_upper = (multipliers[len(rows) :] > 0).reshape(2, -1)
    step[on_lower], step[on_upper] = -below[on_lower], above[on_upper]
    return step, multipliers[: len(rows)]


def restore(point: Point, curvature: Curvature, attempts: int, watched: Array | None = None) -> Point | None:
    """A nearby point that satisfies the constraints, by Newton corrections."""
    watched = point.violated if watched is None else watched
    for _ in range(attempts):
        if point.feasible:
            return point
        watched = watched | point.violated
        rows = np.flatnonzero(watched)
        slack = point.slack[rows]
        # Aim just past the boundary, so that its curvature does not call for another round.
        solution = _solve(point, curvature, np.zeros(len(point.x)), rows, np.minimum(slack, 1.02 * slack))
        if solution is None:
            return None
        point = point.problem.at(point.x + solution[0])
    return point if point.feasible else None


@dataclass
class _Step:
    move: Array
    gain: float  # the rise that the quadratic model promises
    target: Point
    binding: Array  # a mask over the constraints
    multipliers: Array


def _plan(point: Point, curvature: Curvature, watched: Array, careful: bool) -> _Step | None:
    """The next step. A constraint is linearised only if it bound last time or the step really breaks it.

    Weights that decay geometrically are never near zero in truth, but their tangents say so, and
    obeying all tangents would slow the search to a crawl. If `careful`, the start of the step is checked too.
    """
    for _ in range(8 if careful else 3):
        rows = watched.nonzero()[0]
        solution = _solve(point, curvature, point.gradient, rows, np.maximum(point.slack[rows], 0.0))
        if solution is None:
            return None
        move, multipliers = solution
        target = point.problem.at(point.x + move)
        broken = target.violated | point.problem.at(point.x + 1e-3 * move).violated if careful else target.violated
        if not np.count_nonzero(broken & ~watched):
            break
        watched = watched | broken
    binding = np.zeros(len(watched), dtype=bool)
    binding[rows[multipliers > 0]] = True
    gain = point.gradient @ move - curvature.length(move) / 2
    return _Step(move, gain, target, binding, multipliers[multipliers > 0])


def _advance(point: Point, curvature: Curvature, step: _Step, scores: bool = False) -> tuple[Point | None, float]:
    """Backtrack along the step, bent to stay feasible, until the likelihood rises enough; and the share taken."""
    problem, slope = point.problem, point.gradient @ step.move
    rounding = 2e-15 * (problem.likelihood.nobs + abs(point.llf))
    share = 1.0
    for _ in range(25):
        raw = step.target if share == 1 else problem.at(point.x + share * step.move)
        trial = restore(raw, curvature, 4, step.binding)
        if trial is not None and trial.evaluate(floor=point.llf + 1e-4 * share * slope - rounding, scores=scores):
            return trial, share
        shortfall = np.nan if trial is None else point.llf + share * slope - trial.llf
        share *= min(max(share * slope / (2 * shortfall), 0.1), 0.5) if shortfall > 0 else 0.3
        if share * slope < rounding:
            break
    return None, 0.0


def _learnt(curvature: Curvature, point: Point, moved: Point, step: _Step, first: bool) -> Curvature:
    """The curvature of the Lagrangian, after a step."""
    change = point.gradient - moved.gradient
    if len(step.multipliers):
        rows = np.flatnonzero(step.binding)
        change = change + step.multipliers @ (point.normals(rows) - moved.normals(rows))
    return curvature.updated(moved.x - point.x, change, first)


def follow(problem: Problem, earlier: Maximum) -> Maximum | None:
    """The maximum near that of an almost equal sample, under the curvature known from there; None if it is not near."""
    curvature = earlier.curvature
    point = restore(problem.at(problem.coordinates(earlier.point.theta)), curvature, 4)
    if point is None or not point.evaluate():
        return None
    watched = np.zeros(len(point.slack), dtype=bool)
    for iteration in range(_REFRESH):
        step = _plan(point, curvature, watched, False)
        if step is not None and step.gain < _CONFIRMED / 10:
            return Maximum(point, curvature, "converged", iteration)
        moved = None if step is None else _advance(point, curvature, step)[0]
        if step is None or moved is None:
            break
        point, curvature, watched = moved, _learnt(curvature, point, moved, step, first=False), step.binding
    return None


def feasible_start(problem: Problem, x: Array, floor: float = -np.inf) -> Point | None:
    """The start, moved inside the constraints if need be; None unless the likelihood there is above `floor`."""
    point = restore(problem.at(x), Curvature(np.eye(len(x))), 40)
    return point if point is not None and point.evaluate(floor, scores=True, rough=True) else None


def coordinate_search(point: Point, kinked: Array) -> Point | None:
    """A clearly higher point along one of the `kinked` coordinates, found without derivatives."""
    error = point.problem.likelihood.nobs**-0.5
    for size, at, sign in product((2.5, 1.0, 0.3, 0.1, 0.02), kinked, (1, -1)):
        x = point.x.copy()
        x[at] += sign * size * error
        trial = point.problem.at(x)
        if trial.feasible and trial.evaluate(floor=point.llf + 1e-3, scores=True):
            return trial
    return None


@dataclass
class Climb:
    """From a `feasible_start` until a step promises less than `tolerance`, or `abandon` says so.

    `abandon` is given the point, the next step, and the likelihood at each iteration so far.
    """

    maxiter: int
    tolerance: Callable[[Point], float]
    abandon: Callable[[Point, Array, list[float]], bool]
    _trace: list[float] = field(default_factory=list)

    def run(self, start: Point) -> Maximum:
        maximum = self._smooth(start, np.empty(0, dtype=int))
        # The maximum of a likelihood with corners lies on one, where the slope is not zero. So the
        # parameters with corners take turns with the others, and are searched by value.
        while maximum.status == "stalled" and len(kinked := maximum.point.kinked):
            maximum = self._smooth(maximum.point, kinked)
            higher = None if maximum.status in ("abandoned", "maxiter") else coordinate_search(maximum.point, kinked)
            if higher is None:
                break
            self._trace.append(higher.llf)
            maximum = self._smooth(higher, np.empty(0, dtype=int))
        if maximum.status in ("stalled", "maxiter") and start.problem.likelihood.singular(maximum.point.theta):
            maximum.status = "singular"
        return maximum

    def _smooth(self, point: Point, held: Array) -> Maximum:
        trace, began = self._trace, len(self._trace)
        curvature, age, cut, careful = Curvature.from_scores(point, held), 0, 0.0, False
        watched = np.zeros(len(point.slack), dtype=bool)
        while len(trace) < self.maxiter:
            step = _plan(point, curvature, watched, careful)
            if step is not None and self.abandon(point, step.move, trace):
                return Maximum(point, curvature, "abandoned", len(trace))
            tolerance = self.tolerance(point)
            crawling = len(trace) - began >= _CRAWL and point.llf - trace[-_CRAWL] < _CONFIRMED
            cornered = cut >= 15 or (cut >= 4 and not len(held) and len(point.kinked) > 0)
            moved = None
            if step is not None and step.gain >= tolerance and not crawling and not cornered:
                # The last point needs its scores, so the one that looks like the last gets them at once.
                moved, share = _advance(point, curvature, step, scores=step.gain < 30 * tolerance and len(point.x) < 9)
                cut = cut + 1 if share < 0.3 else max(cut - 0.5, 0)
            trace.append(point.llf)
            if step is None or moved is None:
                # Updates can corrupt the curvature, so only fresh scores may confirm an end.
                if age or not point.scored:
                    point.evaluate(scores=True)
                    curvature = Curvature.from_scores(point, held)
                    step = _plan(point, curvature, watched, careful)
                if step is not None and step.gain < max(_CONFIRMED, 10 * tolerance):
                    return Maximum(
                        point, Curvature.from_scores(point) if len(held) else curvature, "converged", len(trace)
                    )
                rising = point.llf - trace[max(-_CRAWL, -len(trace))] > 0.01
                still = crawling and point.llf - trace[max(-3 * _CRAWL, -len(trace))] < _CONFIRMED
                if not age or cornered or still:
                    if (len(point.kinked) and not len(held)) or (careful and not (age and rising)):
                        return Maximum(point, curvature, "stalled", len(trace))
                    careful, cut = True, 0.0
                age, began = 0, len(trace)
                continue
            curvature, watched = _learnt(curvature, point, moved, step, first=not age), step.binding
            point, age = moved, age + 1
            if age == _REFRESH + 2 * len(point.x) and point.evaluate(scores=True):
                curvature, age = Curvature.from_scores(point, held), 0
        point.evaluate(scores=True)
        return Maximum(point, curvature, "maxiter", len(trace))
