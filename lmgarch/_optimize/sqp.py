"""One local optimisation, from starting values to a local maximum, by sequential quadratic programming (SQP).

Each iteration maximises a quadratic model of the likelihood within the linearised constraints, and then searches along
that step for a higher point (steps.py). The model's *curvature* approximates minus the Hessian. It begins as the outer
product of the scores, as in the BHHH method, which copes with narrow ridges, and BFGS updates then refine it. Every
iterate satisfies the constraints, so the likelihood alone decides whether a step is accepted.

``_engine/sqp.pxi`` is the compiled version of `_SmoothOptimizer`, and the two must be changed together. The constants
of both are explained in settings.py.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np

from lmgarch import _engine
from lmgarch._optimize import settings
from lmgarch._optimize.corners import coordinate_search
from lmgarch._optimize.problem import Point, Problem
from lmgarch._optimize.steps import Curvature, Step, curvature_after_step, line_search, made_feasible, plan_step
from lmgarch._utils.types import Array

_NONE_HELD = np.empty(0, dtype=int)


@dataclass
class Maximum:
    """The end of a local optimisation. It is a true local maximum only if the `status` is "converged".

    The other values of `status` are:

    * "abandoned": the optimisation was not going to give a new highest maximum (see `Stopping`).
    * "maxiter": it ran out of iterations.
    * "stalled": it found no higher point, although the gradient says that there should be one.
    * "singular": the likelihood grows without bound near this point, which is therefore no estimate.
    """

    point: Point
    curvature: Curvature
    status: str
    iterations: int

    @cached_property
    def packed(self) -> Array:
        """The log likelihood, the coordinates and the flattened curvature in one vector, for the compiled engine."""
        return np.concatenate([[self.point.llf], self.point.x, self.curvature.matrix.ravel()])


@dataclass(frozen=True)
class Stopping:
    """The rules that end a local optimisation.

    Attributes
    ----------
    maxiter
        The most iterations.
    fine_tolerance, coarse_tolerance
        The optimisation stops when the gain that is predicted for the next step is below a tolerance. That is the fine
        one if the likelihood is about level with the `llf_to_beat` or above it, and otherwise the coarse one.
    llf_to_beat
        The log likelihood to beat, usually that of the best maximum so far.
    first_gap, last_gap
        The optimisation is abandoned if it is further below the bar than a gap, which shrinks from `first_gap` with
        each iteration until it reaches `last_gap`. A long optimisation is also abandoned if it rises too slowly to
        reach the bar.
    known
        Maxima of the same problem. The optimisation is abandoned if it is about to arrive at one of them.
    """

    maxiter: int
    fine_tolerance: float
    coarse_tolerance: float = settings.COARSE_TOLERANCE
    llf_to_beat: float = -inf
    first_gap: float = inf
    last_gap: float = 0.0
    known: Sequence[Maximum] = ()

    def tolerance(self, point: Point) -> float:
        """Return the predicted gain below which the optimisation stops at this point."""
        return self.fine_tolerance if point.llf > self.llf_to_beat - settings.LEADER_MARGIN else self.coarse_tolerance

    def should_abandon(self, point: Point, move: Array, history: list[float]) -> bool:
        """Return whether the optimisation is too far behind, is too slow, or is heading for a known maximum.

        `move` is the next step, and `history` holds the log likelihood at the beginning of each earlier iteration.
        """
        behind = self.llf_to_beat - point.llf
        if behind > max(self.first_gap * settings.ABANDON_GAP_DECAY ** len(history), self.last_gap):
            return True
        if len(history) >= settings.PACE_FIRST_ITERATION:
            pace = point.llf - history[-settings.PACE_WINDOW]
            if behind > settings.PACE_MULTIPLE * pace + settings.PACE_MARGIN:
                return True
        for maximum in self.known:
            if 0 <= maximum.point.llf - point.llf < settings.KNOWN_MAXIMUM_GAP:
                squared_distance = maximum.curvature.squared_length(point.x + move - maximum.point.x)
                if squared_distance < settings.KNOWN_MAXIMUM_SQUARED_DISTANCE:
                    return True
        return False


def feasible_start(problem: Problem, x: Array, curvature: Curvature | None = None) -> Point | None:
    """Return the evaluated point at x, moved inside the constraints if need be.

    The result is None if that fails, or if the likelihood there is not finite. Unless a `curvature` is given, the point
    also gets the outer product from which the first curvature is made.
    """
    point = made_feasible(problem.at(x), curvature or Curvature(np.eye(len(x))), settings.START_CORRECTIONS)
    needs_curvature = curvature is None
    if point is None or not point.evaluate(scores=needs_curvature, prefer_information=needs_curvature):
        return None
    return point


def maximize_locally(
    problem: Problem, x: Array, stopping: Stopping, curvature: Curvature | None = None
) -> Maximum | None:
    """Run a local optimisation from the coordinates x, with the `curvature` there if it is known.

    The result is None if no feasible point with a finite likelihood is found near x.
    """
    maximum = _optimize_watching_for_singularity(problem, x, stopping, curvature)
    if maximum is None:
        return None
    maximum = _continue_among_corners(maximum, stopping)
    if maximum.status != "abandoned" and problem.likelihood.singular(maximum.point.theta):
        maximum.status = "singular"
    return maximum


def _optimize_watching_for_singularity(
    problem: Problem, x: Array, stopping: Stopping, curvature: Curvature | None
) -> Maximum | None:
    """Optimise as if the likelihood were smooth, and pause now and then to check for a singularity if it can have one.

    An optimisation that runs into a singularity would otherwise go on rising until it has used all its iterations.
    """
    if not problem.likelihood.can_be_singular:
        return _optimize_smooth(problem, x, _NONE_HELD, stopping, curvature)
    interval = min(settings.SINGULARITY_CHECK_INTERVAL, stopping.maxiter)
    maximum = _optimize_smooth(problem, x, _NONE_HELD, replace(stopping, maxiter=interval), curvature)
    while maximum is not None and maximum.status == "maxiter" and maximum.iterations < stopping.maxiter:
        if problem.likelihood.singular(maximum.point.theta):
            break
        until_next_check = replace(stopping, maxiter=min(maximum.iterations + interval, stopping.maxiter))
        maximum = _resume(maximum, maximum.point.x, until_next_check, curvature=maximum.curvature)
    return maximum


def _continue_among_corners(maximum: Maximum, stopping: Stopping) -> Maximum:
    """Continue an optimisation that has stalled because the likelihood has corners. Any other is returned as it is.

    The maximum of such a likelihood lies on a corner, where the slope is not zero. So two methods take turns: SQP moves
    the smooth coordinates while the others are held, and a search without derivatives moves the others.
    """
    while maximum.status == "stalled":
        kinked = maximum.point.kinked
        if not len(kinked):
            break
        maximum = _resume(maximum, maximum.point.x, stopping, held=kinked)
        if maximum.status in ("abandoned", "maxiter"):
            break
        higher = coordinate_search(maximum.point, kinked)
        if higher is None:
            break
        # The coordinate search counts as an iteration, so that `maxiter` always ends this loop.
        maximum = _resume(replace(maximum, iterations=maximum.iterations + 1), higher, stopping)
    return maximum


def _resume(
    last: Maximum, x: Array, stopping: Stopping, held: Array = _NONE_HELD, curvature: Curvature | None = None
) -> Maximum:
    """Optimise from x with the iterations that `last` has left over. If x cannot be used, return `last` as stalled."""
    remaining = max(stopping.maxiter - last.iterations, 0)
    maximum = _optimize_smooth(last.point.problem, x, held, replace(stopping, maxiter=remaining), curvature)
    if maximum is None:
        return replace(last, status="stalled")
    return replace(maximum, iterations=last.iterations + maximum.iterations)


def _optimize_smooth(
    problem: Problem, x: Array, held: Array, stopping: Stopping, curvature: Curvature | None
) -> Maximum | None:
    """Run SQP without moving the `held` coordinates, in the compiled engine if that covers the problem."""
    if problem.compiled:
        return _optimize_compiled(problem, x, held, stopping, curvature)
    start = feasible_start(problem, x, curvature)
    if start is None:
        return None
    return _SmoothOptimizer(start, held, stopping, curvature).run()


def _optimize_compiled(
    problem: Problem, x: Array, held: Array, stopping: Stopping, curvature: Curvature | None
) -> Maximum | None:
    """Run `LocalOptimizer` of ``_engine/sqp.pxi``, and unpack its result."""
    assert _engine.kernels is not None
    size = len(x)
    matrix = None if curvature is None else curvature.matrix
    maxiter = min(stopping.maxiter, sys.maxsize)  # It must fit into a C integer.
    known_maxima = np.array([maximum.packed for maximum in stopping.known], ndmin=2)

    optimizer = _engine.kernels.LocalOptimizer(problem.compiled, problem.has_free_mean)
    status, iterations, llf, scored, rows = optimizer.run(x, held.tolist(), matrix, maxiter, stopping, known_maxima)
    if status == "infeasible":
        return None
    point = Point(problem, rows[0], problem.theta(rows[0]))
    point.llf = llf
    point.scored = scored
    point.gradient = rows[1]
    point.outer_product = rows[2 : 2 + size]
    return Maximum(point, Curvature(rows[2 + size :]), status, iterations)


class _SmoothOptimizer:
    """The state of one SQP run, which takes the likelihood to be smooth and does not move the `held` coordinates.

    The run takes steps for as long as they make progress. When it takes none, it rebuilds the curvature from the scores
    and tests for convergence. If the test fails and a fresh curvature is unlikely to help, it switches to *careful*
    mode, in which steps are planned with more checks of the constraints. If that fails too, the run has stalled.
    """

    def __init__(self, start: Point, held: Array, stopping: Stopping, curvature: Curvature | None) -> None:
        self.point = start
        self.held = held
        self.stopping = stopping
        self.curvature = curvature or Curvature.from_scores(start, held)
        # The number of BFGS updates since the curvature was made from the scores. A given curvature counts as updated.
        self.updates = 0 if curvature is None else 1
        self.history: list[float] = []  # the log likelihood at the beginning of each iteration
        self.last_restart = 0  # the iteration at which the run last failed to move
        self.short_steps = 0.0  # a count of the steps that the line search cut short, which fades
        self.careful = False
        self.binding = np.zeros(len(start.slack), dtype=bool)  # the constraints that limited the last step

    def run(self) -> Maximum:
        while len(self.history) < self.stopping.maxiter:
            status = self._iterate()
            if status is not None:
                return Maximum(self.point, self.curvature, status, len(self.history))
        self.point.evaluate(scores=True)
        return Maximum(self.point, self.curvature, "maxiter", len(self.history))

    def _iterate(self) -> str | None:
        """Run one iteration, and return the final status if it is the last one."""
        step = plan_step(self.point, self.curvature, self.binding, self.careful)
        if step is not None and self.stopping.should_abandon(self.point, step.move, self.history):
            return "abandoned"
        tolerance = self.stopping.tolerance(self.point)
        crawling = self._is_crawling()
        blocked = self._is_blocked()
        self.history.append(self.point.llf)

        if step is not None and step.gain >= tolerance and not crawling and not blocked:
            has_moved = self._take(step)
            if has_moved:
                return None
        if self._confirms_convergence(step, tolerance):
            if len(self.held):
                # The result gets a curvature without the artificial one of the held coordinates.
                self.curvature = Curvature.from_scores(self.point)
            return "converged"
        return None if self._restart(crawling, blocked) else "stalled"

    def _recent_rise(self, window: int) -> float:
        """Return the rise of the log likelihood over the last `window` iterations, or over all if there are fewer."""
        return self.point.llf - self.history[-min(window, len(self.history))]

    def _has_corners(self) -> bool:
        """Return whether the likelihood has corners in coordinates that this run moves."""
        return not len(self.held) and len(self.point.kinked) > 0

    def _is_crawling(self) -> bool:
        """Return whether the last iterations, all of them since the last restart, have gained next to nothing."""
        if len(self.history) - self.last_restart < settings.CRAWL_WINDOW:
            return False
        return self._recent_rise(settings.CRAWL_WINDOW) < settings.NEGLIGIBLE_GAIN

    def _is_blocked(self) -> bool:
        """Return whether so many steps were cut short that the quadratic model cannot be trusted."""
        if self.short_steps >= settings.SHORT_STEP_LIMIT:
            return True
        return self.short_steps >= settings.SHORT_STEP_LIMIT_WITH_CORNERS and self._has_corners()

    def _take(self, step: Step) -> bool:
        """Move along the step and update the curvature. Return False if the line search finds no higher point."""
        size = len(self.point.x)
        new_point, share = line_search(self.point, self.curvature, step)
        if share < settings.SHORT_STEP_SHARE:
            self.short_steps += 1
        else:
            self.short_steps = max(self.short_steps - settings.SHORT_STEP_CREDIT, 0)
        if new_point is None:
            return False

        self.curvature = curvature_after_step(self.curvature, self.point, new_point, step, is_first=self.updates == 0)
        self.point = new_point
        self.binding = step.binding
        self.updates += 1
        rebuild_after = settings.REBUILD_INTERVAL + settings.REBUILD_INTERVAL_PER_COORDINATE * size
        if self.updates == rebuild_after and self.point.evaluate(scores=True):
            self.curvature = Curvature.from_scores(self.point, self.held)
            self.updates = 0
        return True

    def _confirms_convergence(self, step: Step | None, tolerance: float) -> bool:
        """Return whether a step gains next to nothing under a curvature that is fresh from the scores.

        BFGS updates can corrupt the curvature, so it is rebuilt and the step is planned again, unless it is fresh.
        """
        if self.updates or not self.point.scored:
            self.point.evaluate(scores=True)
            self.curvature = Curvature.from_scores(self.point, self.held)
            step = plan_step(self.point, self.curvature, self.binding, self.careful)
        return step is not None and step.gain < max(settings.NEGLIGIBLE_GAIN, settings.CONFIRMATION_FACTOR * tolerance)

    def _restart(self, crawling: bool, blocked: bool) -> bool:
        """Prepare to go on after taking no step from a point that is no maximum. Return False to give up."""
        stuck = crawling and self._recent_rise(settings.STUCK_WINDOW) < settings.NEGLIGIBLE_GAIN
        # In these three cases, the curvature that has just been rebuilt is unlikely to be enough.
        if self.updates == 0 or blocked or stuck:
            still_rising = self.updates > 0 and self._recent_rise(settings.CRAWL_WINDOW) > settings.STILL_RISING_GAIN
            if self._has_corners() or (self.careful and not still_rising):
                return False
            self.careful = True
            self.short_steps = 0.0
        self.updates = 0
        self.last_restart = len(self.history)
        return True
