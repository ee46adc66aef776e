"""Second derivatives of the log likelihood, by differences of its analytic gradient.

`full_hessian` is what a model's ``hessian`` method returns. Standard errors use `information`, which covers only the
directions that the binding constraints leave free, and which also works where the likelihood has corners.
"""

from itertools import combinations_with_replacement

import numpy as np

from lmgarch._inference.neighbourhood import Neighbourhood
from lmgarch._optimize.derivatives import fast_values, score_of, secant_steps
from lmgarch._utils.types import Array

# The lengths of the steps, in standard errors.
_CENTRAL_STEP = 1e-4
_FORWARD_STEP = 1e-6
_LONG_STEP = 1e-2  # for central differences, where rounding errors swamp the forward ones
_OFF_CORNER = 0.03  # from a corner to a point where the likelihood is smooth

_ROUNDING = 1e-3  # the largest error allowed in a Hessian whose diagonal is near one
_SMOOTH_ENOUGH = 0.25  # Corners are ignored if they change the curvature by less than this share.
_FIRST_DISTANT_LAG = 10  # From here on, the ARCH weights change so slowly that the lag is like a continuous variable.


def _parameter_scales(local: Neighbourhood) -> Array:
    """For each parameter, its standard error if all others were known, but at most its natural size."""
    problem = local.problem
    chain = local.point.chain[:, problem.free]
    inverse_chain = np.linalg.inv(chain)
    own_information = np.abs(np.einsum("ij,jk,ik->i", inverse_chain, local.point.outer_product, inverse_chain))
    natural_sizes = np.abs(chain.diagonal() * np.where(problem.reciprocal[problem.free], local.point.x, 1.0))
    scales = np.zeros(len(local.theta))
    scales[problem.free] = (own_information + natural_sizes**-2) ** -0.5
    for follower, leaders in problem.leaders.items():
        scales[follower] = min(scales[leaders], default=1e-3)
    return scales


def _hessian_row(local: Neighbourhood, position: int, step: float) -> Array:
    """The central difference of the gradient in one parameter. The step shrinks until both ends are defined."""
    likelihood = local.likelihood
    parameter = likelihood.parameters[position]
    for bound, bracket in zip((parameter.lower, parameter.upper), parameter.ends, strict=True):
        if bracket in "()":  # The likelihood can change very fast near an open bound.
            step = min(step, abs(local.theta[position] - bound) / 100)
    move = np.zeros(len(local.theta))
    for _ in range(6):
        move[position] = step
        above, below = local.theta + move, local.theta - move
        row = (score_of(likelihood, above) - score_of(likelihood, below)) / (above[position] - below[position])
        if np.isfinite(row).all():
            break
        step /= 10
    return row


def full_hessian(local: Neighbourhood) -> Array:
    """The Hessian of the log likelihood in all parameters, without regard to the constraints."""
    steps = _CENTRAL_STEP * _parameter_scales(local)
    hessian = np.array([_hessian_row(local, position, step) for position, step in enumerate(steps)])
    return (hessian + hessian.T) / 2


def _hessian_along(local: Neighbourhood, theta: Array, directions: Array, slopes: Array | None = None) -> Array:
    """The Hessian of the Lagrangian at `theta`, along `directions` of about one standard error each.

    `slopes` are the first derivatives along them, if these are known. Forward differences usually keep about six
    digits. The true Hessian is symmetric, so any asymmetry measures the rounding errors. They are large where the
    variances span many orders of magnitude, and then central differences over a longer step take over.
    """
    gradients = local.lagrangian_gradients
    if slopes is None:
        slopes = gradients(theta[None])[0] @ directions
    moved = gradients(np.ascontiguousarray(theta + _FORWARD_STEP * directions.T))
    hessian = (moved @ directions - slopes) / _FORWARD_STEP
    asymmetry = np.abs(hessian - hessian.T).max(initial=0.0)
    if asymmetry > _ROUNDING:
        moves = np.ascontiguousarray(_LONG_STEP * directions.T)
        central = (gradients(theta + moves) - gradients(theta - moves)) @ directions / (2 * _LONG_STEP)
        if np.abs(central - central.T).max() < asymmetry:
            hessian = central
    return (hessian + hessian.T) / 2


def _second_differences(local: Neighbourhood, moves: Array) -> Array:
    """The Hessian along the rows of `moves`, from values of the log likelihood alone."""

    def sum_of_both_sides(move: Array) -> float:
        return fast_values(local.likelihood, np.array([local.theta + move, local.theta - move])).sum()

    hessian = np.empty((len(moves), len(moves)))
    for (row, first), (column, second) in combinations_with_replacement(enumerate(moves), 2):
        hessian[row, column] = (sum_of_both_sides(first + second) - sum_of_both_sides(first - second)) / 4
        hessian[column, row] = hessian[row, column]
    return hessian


def _hessian_with_corners(local: Neighbourhood, kinked: list[int]) -> Array:
    """The Hessian along the free directions, when the likelihood has corners in the `kinked` parameters.

    There is a corner wherever a residual is zero. On a corner the second derivative reflects that one observation, and
    between corners it misses them all. The change in value over a standard error or two is the curvature that matters.
    """
    theta = local.theta
    directions = local.directions
    gradients = local.lagrangian_gradients
    moves = local.secant_moves
    if moves is None or kinked != local.kinked:
        moves = secant_steps(local.likelihood, theta, kinked)
    coarse = _second_differences(local, moves)
    gradient_changes = gradients(theta + _CENTRAL_STEP * moves) - gradients(theta - _CENTRAL_STEP * moves)
    fine = (gradient_changes * moves).sum(axis=1) / (2 * _CENTRAL_STEP)
    if np.allclose(fine, coarse.diagonal(), rtol=_SMOOTH_ENOUGH, atol=0):
        return _hessian_along(local, theta, directions)

    # Split each direction into a combination of the moves, and a part that changes only the smooth parameters.
    shares = np.linalg.solve(moves[:, kinked].T, directions[kinked])
    smooth_parts = directions.copy()
    smooth_parts[kinked] = 0.0
    cross = shares.T @ (gradients(theta + moves) - gradients(theta - moves)) @ smooth_parts / 2
    smooth = _hessian_along(local, theta + _OFF_CORNER * moves[0], smooth_parts)
    return shares.T @ coarse @ shares + cross + cross.T + smooth


def _sliding_curvature(local: Neighbourhood) -> Array | float:
    """The extra information that comes from a binding ARCH weight at a distant lag.

    The real constraint is that the lowest weight is not negative. As the parameters move, the lowest point slides from
    lag to lag, which makes that constraint more curved than the weight of any one lag. A parabola through the binding
    weight and its two neighbours measures this.
    """
    extra: Array | float = 0.0
    if not local.binding:
        return extra
    for row, multiplier in zip(local.binding, local.multipliers, strict=True):
        constraint, element = local.point.locate(row)
        is_distant = _FIRST_DISTANT_LAG <= element + 1 < len(constraint.slack.value)
        if not (constraint.name.endswith(".L{}") and is_distant):
            continue
        rows = np.arange(row - 1, row + 2)
        change_of_slope = np.array([-0.5, 0.0, 0.5]) @ local.point.normals(rows) @ local.coordinate_directions
        bend = local.point.slack[rows] @ [1.0, -2.0, 1.0]
        if bend > 0:
            extra = extra + max(multiplier, 0.0) / bend * np.outer(change_of_slope, change_of_slope)
    return extra


def information(local: Neighbourhood) -> Array:
    """Minus the Hessian of the model that the binding constraints leave, along `Neighbourhood.directions`."""
    kinked = [position for position in local.kinked if position in local.problem.free[~local.on_bound]]
    if kinked:
        hessian = _hessian_with_corners(local, kinked)
    else:
        slopes = local.point.gradient @ local.coordinate_directions
        hessian = _hessian_along(local, local.theta, local.directions, slopes)
    return _sliding_curvature(local) - hessian
