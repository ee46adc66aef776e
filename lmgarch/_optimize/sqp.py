"""From one start to one local maximum, by sequential quadratic programming.

The curvature starts as the outer product of the scores, which straightens narrow ridges, and is refined
by BFGS updates. Every iterate satisfies the constraints, so the likelihood alone judges a step.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from math import inf

import numpy as np

from lmgarch import _engine
from lmgarch._optimize.derivatives import fast_values
from lmgarch._optimize.problem import Point, Problem
from lmgarch._optimize.steps import Curvature, advance, learnt, plan, restored
from lmgarch._utils.types import Array

_REFRESH = 25  # iterations after which the curvature is rebuilt from the scores
_STRETCH = 40  # iterations between looks for a spike
_CRAWL = 10  # iterations over which progress is judged
_CONFIRMED = 1e-5  # the most that a step under fresh curvature may promise at a maximum


@dataclass
class Maximum:
    """Where a climb ended. `status` is converged, abandoned, maxiter, stalled or singular."""

    point: Point
    curvature: Curvature
    status: str
    iterations: int

    @cached_property
    def packed(self) -> Array:
        return np.concatenate([[self.point.llf], self.point.x, self.curvature.matrix.ravel()])


def feasible_start(problem: Problem, x: Array, curvature: Curvature | None = None) -> Point | None:
    """The start, moved inside the constraints if need be; None unless the likelihood there is finite."""
    point = restored(problem.at(x), curvature or Curvature(np.eye(len(x))), 40)
    cold = curvature is None
    return point if point is not None and point.evaluate(scores=cold, rough=cold) else None


def coordinate_search(point: Point, kinked: Array) -> Array | None:
    """A clearly higher point along one of the `kinked` coordinates, found without derivatives."""
    problem, error = point.problem, point.problem.likelihood.nobs**-0.5
    for size, at, sign in product((2.5, 1.0, 0.3, 0.1, 0.02), kinked, (1, -1)):
        x = point.x.copy()
        x[at] += sign * size * error
        trial = problem.at(x)
        if fast_values(problem.likelihood, trial.theta[None])[0] > point.llf + 1e-3 and trial.feasible:
            return trial.x
    return None


@dataclass(frozen=True)
class Stopping:
    """When a climb ends.

    Attributes
    ----------
    fine, coarse
        It has converged when a step promises less: `fine` if it is level with the `bar` or above, else `coarse`.
    bar, gap, near
        It is abandoned when it is further below the bar than `gap`, which shrinks with each iteration to `near`.
        So is a long climb that, at its recent pace, would need over a hundred more iterations to reach the bar.
    known
        It is also abandoned just below one of these maxima, if its next step lands beside it.
    """

    maxiter: int
    fine: float
    coarse: float = 1e-3
    bar: float = -inf
    gap: float = inf
    near: float = 0.0
    known: Sequence[Maximum] = ()

    def tolerance(self, point: Point) -> float:
        return self.fine if point.llf > self.bar - 0.01 else self.coarse

    def hopeless(self, point: Point, move: Array, trace: list[float]) -> bool:
        behind = self.bar - point.llf
        if behind > max(self.gap * 0.7 ** len(trace), self.near):
            return True
        if len(trace) >= 35 and behind > 10 * (point.llf - trace[-10]) + 0.01:
            return True
        return any(
            0 <= item.point.llf - point.llf < 4 and item.curvature.length(point.x + move - item.point.x) < 1
            for item in self.known
        )


def maximize_locally(
    problem: Problem, x: Array, stopping: Stopping, curvature: Curvature | None = None
) -> Maximum | None:
    """None if no feasible point with a finite likelihood is near x. The `curvature` there may be known.

    The maximum of a likelihood with corners lies on one, where the slope is not zero. So the parameters with
    corners take turns with the others, and are searched by value.
    """
    smooth, nothing = _smooth_compiled if problem.compiled else _smooth, np.empty(0, dtype=int)

    def go_on(last: Maximum, x: Array, held: Array, known: Curvature | None = None) -> Maximum:
        left = max(stopping.maxiter - last.iterations, 0)
        found = smooth(problem, x, held, replace(stopping, maxiter=min(left, stretch) if known else left), known)
        if found is None:
            return replace(last, status="stalled")
        return replace(found, iterations=last.iterations + found.iterations)

    # A climb into a spike would crawl on for long, so where there can be one it pauses to look.
    stretch = min(_STRETCH, stopping.maxiter) if problem.likelihood.can_be_singular else stopping.maxiter
    maximum = smooth(problem, x, nothing, replace(stopping, maxiter=stretch), curvature)
    while maximum and maximum.status == "maxiter" and maximum.iterations < stopping.maxiter:
        if problem.likelihood.singular(maximum.point.theta):
            break
        maximum = go_on(maximum, maximum.point.x, nothing, maximum.curvature)
    while maximum and maximum.status == "stalled" and len(kinked := maximum.point.kinked):
        maximum = go_on(maximum, maximum.point.x, kinked)
        higher = None if maximum.status in ("abandoned", "maxiter") else coordinate_search(maximum.point, kinked)
        if higher is None:
            break
        maximum = go_on(replace(maximum, iterations=maximum.iterations + 1), higher, nothing)
    if maximum and maximum.status != "abandoned" and problem.likelihood.singular(maximum.point.theta):
        maximum.status = "singular"
    return maximum


def _smooth_compiled(
    problem: Problem, x: Array, held: Array, stopping: Stopping, known: Curvature | None
) -> Maximum | None:
    """`_smooth` in ``_engine/sqp.pxi``."""
    assert _engine.kernels is not None
    size, mask = len(x), np.zeros(len(x), dtype=np.uint8)
    mask[held] = True
    others = np.reshape([item.packed for item in stopping.known], (-1, 1 + size + size * size))
    rules = stopping.fine, stopping.coarse, stopping.bar, stopping.gap, stopping.near
    status, iterations, llf, scored, rows = _engine.kernels.Climb(problem.compiled, problem.has_free_mean).run(
        x, mask, known and known.matrix, min(stopping.maxiter, sys.maxsize), rules, others
    )
    if status == "infeasible":
        return None
    point = Point(problem, rows[0], problem.theta(rows[0]))
    point.llf, point.scored, point.gradient, point.outer_product = llf, scored, rows[1], rows[2 : 2 + size]
    return Maximum(point, Curvature(rows[2 + size :]), status, iterations)


def _smooth(problem: Problem, x: Array, held: Array, stopping: Stopping, known: Curvature | None) -> Maximum | None:
    """A climb that takes the likelihood to be smooth, with some coordinates `held`."""
    if (point := feasible_start(problem, x, known)) is None:
        return None
    curvature, age = (known, 1) if known else (Curvature.from_scores(point, held), 0)
    trace, began, cut, careful = list[float](), 0, 0.0, False
    watched = np.zeros(len(point.slack), dtype=bool)
    while len(trace) < stopping.maxiter:
        step = plan(point, curvature, watched, careful)
        if step is not None and stopping.hopeless(point, step.move, trace):
            return Maximum(point, curvature, "abandoned", len(trace))
        tolerance = stopping.tolerance(point)
        crawling = len(trace) - began >= _CRAWL and point.llf - trace[-_CRAWL] < _CONFIRMED
        cornered = cut >= 15 or (cut >= 4 and not len(held) and len(point.kinked) > 0)
        moved = None
        if step is not None and step.gain >= tolerance and not crawling and not cornered:
            # The last point needs its scores, so the one that looks like the last gets them at once.
            moved, share = advance(point, curvature, step, scores=step.gain < 30 * tolerance and len(point.x) < 9)
            cut = cut + 1 if share < 0.3 else max(cut - 0.5, 0)
        trace.append(point.llf)
        if step is None or moved is None:
            # Updates can corrupt the curvature, so only fresh scores may confirm an end.
            if age or not point.scored:
                point.evaluate(scores=True)
                curvature = Curvature.from_scores(point, held)
                step = plan(point, curvature, watched, careful)
            if step is not None and step.gain < max(_CONFIRMED, 10 * tolerance):
                return Maximum(point, Curvature.from_scores(point) if len(held) else curvature, "converged", len(trace))
            rising = point.llf - trace[max(-_CRAWL, -len(trace))] > 0.01
            still = crawling and point.llf - trace[max(-3 * _CRAWL, -len(trace))] < _CONFIRMED
            if not age or cornered or still:
                if (len(point.kinked) and not len(held)) or (careful and not (age and rising)):
                    return Maximum(point, curvature, "stalled", len(trace))
                careful, cut = True, 0.0
            age, began = 0, len(trace)
            continue
        curvature, watched = learnt(curvature, point, moved, step, first=not age), step.binding
        point, age = moved, age + 1
        if age == _REFRESH + 2 * len(point.x) and point.evaluate(scores=True):
            curvature, age = Curvature.from_scores(point, held), 0
    point.evaluate(scores=True)
    return Maximum(point, curvature, "maxiter", len(trace))
