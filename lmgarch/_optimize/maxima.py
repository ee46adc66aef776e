"""Comparisons between the local maxima that a search finds: which is better, and which are the same.

A list of maxima is always kept with the best first.
"""

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._optimize import settings
from lmgarch._optimize.problem import Point
from lmgarch._optimize.sqp import Maximum


def merit(maximum: Maximum) -> float:
    """Return the log likelihood, adjusted so that convergence wins a tie and a singularity comes last."""
    if maximum.status == "converged":
        return maximum.point.llf + settings.CONVERGED_BONUS
    if maximum.status == "singular":
        return maximum.point.llf - settings.SINGULAR_PENALTY
    return maximum.point.llf


def contenders(maxima: list[Maximum]) -> list[Point]:
    """Return the points of the maxima that are not far below the best one."""
    return [maximum.point for maximum in maxima if maximum.point.llf > maxima[0].point.llf - settings.CONTENDER_GAP]


def insert_maximum(maxima: list[Maximum], new: Maximum) -> None:
    """Add a maximum to the list in order of merit. Of several copies of the same maximum, only the best is kept."""
    copies, distinct = [], []
    for maximum in maxima:
        if _are_same(maximum, new):
            copies.append(maximum)
        else:
            distinct.append(maximum)
    best_copy = max([*copies, new], key=merit)
    maxima[:] = sorted([*distinct, best_copy], key=merit, reverse=True)


def _are_same(first: Maximum, second: Maximum) -> bool:
    """Return whether two local optimisations have found the same maximum.

    The tests are loose because an optimisation that does not lead the search stops a little short of its maximum.
    """
    if first.point.problem is not second.point.problem:
        return False
    offset = first.point.x - second.point.x
    gap = abs(first.point.llf - second.point.llf)
    squared_distance = min(first.curvature.squared_length(offset), second.curvature.squared_length(offset))
    if squared_distance < settings.SAME_MAXIMUM_SQUARED_DISTANCE or gap < settings.SAME_MAXIMUM_GAP:
        return True
    return gap < settings.NEARBY_MAXIMUM_GAP and np.abs(offset).max() < settings.NEARBY_MAXIMUM_DISTANCE


def wald_statistic(maximum: Maximum, hypothesis: Values) -> float:
    """Return the Wald statistic of the hypothesis that some parameters have the given values.

    The inverse of the optimiser's curvature serves as the covariance matrix of the estimates.
    """
    problem = maximum.point.problem
    restricted = maximum.point.theta_with(hypothesis)
    tested = np.isin(problem.free, list(hypothesis))
    offset = (problem.coordinates(restricted) - maximum.point.x)[tested]
    root = maximum.curvature.root[tested]
    return offset @ np.linalg.solve(root @ root.T, offset)
