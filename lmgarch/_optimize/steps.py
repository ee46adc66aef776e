"""One step of sequential quadratic programming: its plan, its line search, and what it teaches of the curvature."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from lmgarch._optimize.problem import Point
from lmgarch._optimize.quadratic import nearest_feasible
from lmgarch._utils.types import Array


class Curvature:
    """A positive definite stand-in for minus the Hessian.

    The columns of `root` are steps of one standard error: ``root.T @ matrix @ root`` is the identity.
    """

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    @cached_property
    def root(self) -> Array:
        factor, failed = lapack.dpotrf(self.matrix)
        return np.diag(np.abs(self.matrix.diagonal()) ** -0.5) if failed else lapack.dtrtri(factor)[0]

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


def restored(point: Point, curvature: Curvature, attempts: int, watched: Array | None = None) -> Point | None:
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


def plan(point: Point, curvature: Curvature, watched: Array, careful: bool) -> _Step | None:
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


def advance(point: Point, curvature: Curvature, step: _Step, scores: bool = False) -> tuple[Point | None, float]:
    """Backtrack along the step, bent to stay feasible, until the likelihood rises enough; and the share taken."""
    problem, slope = point.problem, point.gradient @ step.move
    rounding = 2e-15 * (problem.likelihood.nobs + abs(point.llf))
    share = 1.0
    for _ in range(25):
        raw = step.target if share == 1 else problem.at(point.x + share * step.move)
        trial = restored(raw, curvature, 4, step.binding)
        if trial is not None and trial.evaluate(floor=point.llf + 1e-4 * share * slope - rounding, scores=scores):
            return trial, share
        shortfall = np.nan if trial is None else point.llf + share * slope - trial.llf
        share *= min(max(share * slope / (2 * shortfall), 0.1), 0.5) if shortfall > 0 else 0.3
        if share * slope < rounding:
            break
    return None, 0.0


def learnt(curvature: Curvature, point: Point, moved: Point, step: _Step, first: bool) -> Curvature:
    """The curvature of the Lagrangian, after a step."""
    change = point.gradient - moved.gradient
    if len(step.multipliers):
        rows = np.flatnonzero(step.binding)
        change = change + step.multipliers @ (point.normals(rows) - moved.normals(rows))
    return curvature.updated(moved.x - point.x, change, first)
