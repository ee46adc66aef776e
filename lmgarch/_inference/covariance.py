"""The covariance matrix of the estimates, whose diagonal gives the standard errors.

With A for minus the Hessian and B for the outer product of the scores, "hessian" is the inverse of A, "opg" is the
inverse of B, and "robust" is the sandwich ``A^-1 B A^-1``. "hac" adds autocovariances of the scores to B. All are
computed along the directions that the binding constraints leave free, and then mapped back to the parameters.
"""

from dataclasses import dataclass

import numpy as np

from lmgarch._filters.long_run import bartlett_sum
from lmgarch._inference.cov_type import SANDWICHES
from lmgarch._inference.hessian import information
from lmgarch._inference.neighbourhood import Neighbourhood
from lmgarch._likelihoods.leverage import mean_supports, variance_supports
from lmgarch._optimize.derivatives import secant_scores
from lmgarch._utils.types import Array

_FLAT = 1e-6  # The directions have a curvature of about one. With less than this, the data do not identify one.
_INVOLVED = 0.05  # A parameter is unidentified if more than this share of its movement is in flat directions.
_PINNED = 1e-8  # A parameter is held by the constraints if they leave less than this share of its movement.


@dataclass(frozen=True)
class Covariance:
    """The covariance of the estimates.

    Attributes
    ----------
    matrix
        Rows and columns are NaN for the parameters that have no standard error.
    unidentified
        The names of the parameters in which the likelihood is flat, or not at a maximum.
    """

    matrix: Array
    unidentified: list[str]


def _score_covariance(local: Neighbourhood, maxlags: int) -> Array:
    """The matrix B along the free directions, with `maxlags` autocovariances."""
    if not maxlags:
        return local.coordinate_directions.T @ local.point.outer_product @ local.coordinate_directions
    with np.errstate(all="ignore"):
        scores = secant_scores(local.likelihood, local.theta, local.secant_moves)
        return bartlett_sum(local.directions.T @ scores, maxlags)


def _movable(local: Neighbourhood) -> Array:
    """For each parameter, whether it can change at all: it is not fixed, on a bound, or held by a constraint."""
    movable = np.zeros(len(local.theta), dtype=bool)
    with_constraints = np.linalg.norm(local.coordinate_directions, axis=1)
    without_constraints = np.linalg.norm(local.unit_steps, axis=1)
    movable[local.problem.free] = with_constraints > _PINNED * without_constraints
    directions = local.directions
    for follower, leaders in local.problem.leaders.items():
        # This parameter is a function of others. If its own bound binds, their changes cancel in it.
        changes = np.linalg.norm(directions[follower]) > _PINNED * np.linalg.norm(directions[leaders])
        movable[follower] = changes and movable[leaders].any()
    return movable


def covariance_at(local: Neighbourhood, cov_type: str, maxlags: int = 0) -> Covariance:
    """The covariance of the estimates at the centre of this neighbourhood, of the kind that `cov_type` names."""
    directions = local.directions
    score_covariance = _score_covariance(local, maxlags)
    curvature = score_covariance if cov_type == "opg" else information(local)
    if not np.isfinite(curvature).all():
        curvature = np.zeros_like(curvature)  # Every parameter then counts as unidentified.

    # Inverting only the curved directions lets the other parameters keep their standard errors.
    eigenvalues, eigenvectors = np.linalg.eigh(curvature)
    is_curved = eigenvalues > _FLAT
    inverse = (eigenvectors[:, is_curved] / eigenvalues[is_curved]) @ eigenvectors[:, is_curved].T
    along_directions = inverse @ score_covariance @ inverse if cov_type in SANDWICHES else inverse
    matrix = directions @ along_directions @ directions.T

    flat_movement = np.linalg.norm(directions @ eigenvectors[:, ~is_curved], axis=1)
    is_flat = flat_movement > _INVOLVED * np.linalg.norm(directions, axis=1)
    movable = _movable(local)
    unknown = is_flat | ~movable

    # A coefficient that rests on a few rows fits them almost exactly, so the sandwich would call it far too precise.
    held = np.flatnonzero(unknown).tolist()
    if cov_type in SANDWICHES:
        for support in mean_supports(local.likelihood, local.theta, held):
            matrix = support.floored(matrix)
    for support in variance_supports(local.likelihood, held):
        unknown[support.coefficients] = True

    matrix[unknown] = np.nan
    matrix[:, unknown] = np.nan
    names = [local.likelihood.parameters[position].name for position in np.flatnonzero(is_flat & movable).tolist()]
    return Covariance((matrix + matrix.T) / 2, names)
