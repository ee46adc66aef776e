"""The parts of one iteration of sequential quadratic programming: the step, the line search and the BFGS update.

The step p maximises the quadratic model ``gradient @ p - p @ curvature @ p / 2`` within the bounds and the linearised
constraints. The *slack* of a constraint is negative where it is violated, and its *normal* is the slack's gradient.
A long memory has a constraint for each of its many ARCH weights, so only a few *watched* constraints are linearised.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from lmgarch._optimize import settings
from lmgarch._optimize.problem import Point
from lmgarch._optimize.quadratic import nearest_feasible
from lmgarch._utils.types import Array


class Curvature:
    """A positive definite `matrix` that approximates minus the Hessian of the log likelihood."""

    def __init__(self, matrix: Array) -> None:
        self.matrix = matrix

    @cached_property
    def root(self) -> Array:
        """The inverse of the upper Cholesky factor, so that ``root.T @ matrix @ root`` is the identity.

        Its columns are steps of one standard error. If rounding has left the matrix without a Cholesky factor, the root
        is made from the diagonal alone.
        """
        factor, failed = lapack.dpotrf(self.matrix)
        if failed:
            return np.diag(np.abs(self.matrix.diagonal()) ** -0.5)
        return lapack.dtrtri(factor)[0]

    @classmethod
    def from_scores(cls, point: Point, held: Array | None = None) -> "Curvature":
        """Return the outer product of the point's scores, with a ridge on its diagonal to make it positive definite.

        The `held` coordinates get so much curvature that no step moves them.
        """
        outer = point.outer_product
        matrix = outer + np.diag(settings.CURVATURE_RIDGE + settings.CURVATURE_RELATIVE_RIDGE * outer.diagonal())
        if held is not None:
            matrix[held, held] *= settings.HELD_CURVATURE_FACTOR
        return cls(matrix)

    def squared_length(self, move: Array) -> float:
        """Return the squared length of a move, measured in standard errors."""
        return move.dot(self.matrix).dot(move)

    def updated(self, move: Array, change: Array, is_first: bool) -> "Curvature":
        """Return Powell's damped BFGS update for a `move` that lowered the gradient by `change`.

        `is_first` says that this is the first update since the curvature was made from the scores.
        """
        matrix = self.matrix
        # These are the curvature along the move as the matrix has it, and as the two gradients show it.
        expected = self.squared_length(move)
        observed = float(move @ change)
        if not expected > 0:
            return self
        if is_first and 0 < observed < expected:
            # Fat tails inflate the outer product of the scores as a whole, so the whole matrix is scaled down.
            scaling = max(observed / expected, settings.MIN_CURVATURE_SCALING)
            matrix = matrix * scaling
            expected = expected * scaling
        expected_change = matrix @ move
        if observed < settings.BFGS_DAMPING * expected:
            # Mixing in the expected change keeps the updated matrix positive definite.
            weight = (1 - settings.BFGS_DAMPING) * expected / (expected - observed)
            change = weight * change + (1 - weight) * expected_change
            observed = settings.BFGS_DAMPING * expected
        added = change[:, None] * (change / observed)
        removed = expected_change[:, None] * (expected_change / expected)
        return Curvature(matrix + added - removed)


@dataclass
class Step:
    """A planned step, before the line search has tried it."""

    move: Array  # the change in the coordinates
    gain: float  # the rise in the log likelihood that the quadratic model predicts
    end: Point  # the point that the whole step leads to
    binding: Array  # a flag for each constraint, set if that constraint limits the step
    multipliers: Array  # the Lagrange multiplier of each binding constraint


def _solve_quadratic_model(
    point: Point, curvature: Curvature, gradient: Array, rows: Array, slack: Array
) -> tuple[Array, Array] | None:
    """Return the best move within the bounds and the linearised constraints in `rows`, and their multipliers.

    `slack` has an element for each of the `rows`. The result is None if no move satisfies them all.
    """
    problem, root = point.problem, curvature.root
    # With ``move = root @ u`` the curvature becomes the identity, so the best u is the feasible one nearest to this.
    unconstrained = gradient @ root
    room_below = point.x - problem.lower
    room_above = problem.upper - point.x
    if len(rows):
        normals = point.normals(rows) @ root
    else:
        # Most steps meet neither a constraint nor a bound, and need no quadratic programme.
        move = root @ unconstrained
        if not np.count_nonzero((move < -room_below) | (move > room_above)):
            return move, np.empty(0)
        normals = np.empty((0, len(root)))
    if not (np.isfinite(normals).all() and np.isfinite(slack).all()):
        return None

    all_normals = np.vstack([normals, root, -root])
    all_slack = np.concatenate([slack, room_below, room_above])
    solution = nearest_feasible(unconstrained, all_normals, all_slack)
    if solution is None:
        return None
    u, multipliers = solution
    move = root @ u
    # A coordinate whose bound binds goes exactly to that bound, without the rounding of the product above.
    on_lower, on_upper = (multipliers[len(rows) :] > 0).reshape(2, -1)
    move[on_lower] = -room_below[on_lower]
    move[on_upper] = room_above[on_upper]
    return move, multipliers[: len(rows)]


def made_feasible(
    point: Point, curvature: Curvature, max_corrections: int, watched: Array | None = None
) -> Point | None:
    """Return a nearby point that satisfies the constraints, or None if Newton corrections do not reach one.

    Each correction is the shortest move that satisfies the linearised constraints which have been violated so far or
    are `watched`.
    """
    if watched is None:
        watched = point.violated
    for _ in range(max_corrections):
        if point.feasible:
            return point
        watched = watched | point.violated
        rows = np.flatnonzero(watched)
        slack = point.slack[rows]
        # Aim just past the boundary, so that a curved boundary does not call for another correction.
        overstated_slack = np.minimum(slack, settings.CORRECTION_OVERSHOOT * slack)
        solution = _solve_quadratic_model(point, curvature, np.zeros(len(point.x)), rows, overstated_slack)
        if solution is None:
            return None
        point = point.problem.at(point.x + solution[0])
    return point if point.feasible else None


def plan_step(point: Point, curvature: Curvature, watched: Array, careful: bool) -> Step | None:
    """Return the next step, or None if the quadratic programme has no solution.

    At first only the `watched` constraints are linearised, which are those that limited the last step. Any other is
    added only if the step really violates it. The reason is that ARCH weights which decay geometrically stay positive
    although their tangents soon reach zero, so obeying all tangents would allow only tiny steps.

    If `careful`, the constraints are checked near the beginning of the step as well as at its end.
    """
    problem = point.problem
    for _ in range(settings.CAREFUL_PLANNING_ROUNDS if careful else settings.PLANNING_ROUNDS):
        rows = watched.nonzero()[0]
        solution = _solve_quadratic_model(point, curvature, point.gradient, rows, np.maximum(point.slack[rows], 0.0))
        if solution is None:
            return None
        move, multipliers = solution
        end = problem.at(point.x + move)
        violated = end.violated
        if careful:
            violated = violated | problem.at(point.x + settings.CAREFUL_PROBE_SHARE * move).violated
        if not np.count_nonzero(violated & ~watched):
            break
        watched = watched | violated
    binding = np.zeros(len(watched), dtype=bool)
    binding[rows[multipliers > 0]] = True
    gain = point.gradient @ move - curvature.squared_length(move) / 2
    return Step(move, gain, end, binding, multipliers[multipliers > 0])


def line_search(point: Point, curvature: Curvature, step: Step) -> tuple[Point | None, float]:
    """Shorten the step until the likelihood rises enough, and return the new point and the share of the step taken.

    Each trial point is first moved inside the constraints. If none is high enough, the result is None and 0.
    """
    problem = point.problem
    slope = point.gradient @ step.move
    rounding = settings.RELATIVE_ROUNDING_ERROR * (problem.likelihood.nobs + abs(point.llf))
    share = 1.0
    for _ in range(settings.LINE_SEARCH_TRIALS):
        on_line = step.end if share == 1 else problem.at(point.x + share * step.move)
        trial = made_feasible(on_line, curvature, settings.TRIAL_CORRECTIONS, step.binding)
        shortfall = np.nan
        if trial is not None:
            if trial.evaluate(floor=point.llf + settings.ARMIJO_SHARE * share * slope - rounding):
                return trial, share
            shortfall = point.llf + share * slope - trial.llf
        if shortfall > 0:
            # This factor leads to the peak of the parabola that has the slope at the point and the trial's value.
            to_peak = share * slope / (2 * shortfall)
            share *= min(max(to_peak, settings.BACKTRACK_MIN_FACTOR), settings.BACKTRACK_MAX_FACTOR)
        else:
            share *= settings.BACKTRACK_DEFAULT_FACTOR
        if share * slope < rounding:
            break
    return None, 0.0


def curvature_after_step(curvature: Curvature, old: Point, new: Point, step: Step, is_first: bool) -> Curvature:
    """Return the curvature, updated by the change in the gradient of the Lagrangian between the two points.

    The Lagrangian includes the binding constraints, so the result also reflects how their boundaries bend.
    """
    change = old.gradient - new.gradient
    if len(step.multipliers):
        rows = np.flatnonzero(step.binding)
        change = change + step.multipliers @ (old.normals(rows) - new.normals(rows))
    return curvature.updated(new.x - old.x, change, is_first)
