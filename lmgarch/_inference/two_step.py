"""Estimates for many series: each on its own, and then their correlations.

The covariance is that of all the steps' estimating equations, stacked (Newey and McFadden 1994, section 6). Each
estimate's error is written as a sum over the dates, its *influence*, which takes in those of the earlier steps.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from lmgarch._components.parameters import Values
from lmgarch._filters.autodiff import Node, jacobian, power, product, scalar
from lmgarch._filters.long_run import bartlett_sum, long_run_variance
from lmgarch._inference.cov_type import SANDWICHES, CovType
from lmgarch._inference.covariance import Covariance, Neighbourhood
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import mean_supports
from lmgarch._likelihoods.second_step import SecondStep
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._optimize.bounds import with_bounds
from lmgarch._optimize.derivatives import fast_gradients, secant_scores
from lmgarch._optimize.estimator import Estimator
from lmgarch._utils.types import Array

_STEP = 1e-3  # of a standard error


@dataclass
class Step:
    """`influence` has a row for each parameter, whose sum over the dates is about its error."""

    theta: Array
    status: str
    iterations: int
    active: list[str]
    covariance: Covariance
    influence: Array


def _step(likelihood: Likelihood, fixed: Values, estimator: Estimator, cov_type: CovType, disp: bool) -> Step:
    likelihood = with_bounds(likelihood, estimator.bounds)
    size = len(likelihood.parameters)
    if len(fixed) == size:
        nothing = Covariance(np.full((size, size), np.nan), [])
        theta = np.array([fixed[at] for at in range(size)])
        return Step(theta, "converged", 0, [], nothing, np.zeros((size, likelihood.nobs)))
    maxima = estimator.search(likelihood, disp).run(fixed)
    if not maxima:
        raise ValueError(f"No start gives a finite likelihood for the equation of {likelihood.parameters[0].name!r}.")
    theta = maxima[0].point.theta
    local = Neighbourhood(likelihood, theta, fixed, maxima[0].point)
    covariance = local.covariance("hessian" if cov_type.name in SANDWICHES else cov_type.name)
    influence = np.nan_to_num(covariance.matrix) @ secant_scores(likelihood, theta)
    return Step(theta, maxima[0].status, maxima[0].iterations, local.active_constraints, covariance, influence)


def _smooth(margin: UnivariateLikelihood, theta: Array) -> Array:
    """A mask of the parameters whose slopes are bounded. Under a power below one, those in the mean are not."""
    return ~np.isin(np.arange(len(theta)), margin.kinked(theta) if margin.sharpness(theta) < 1 else ())


def _own_influence(joint: SecondStep, last: Step, z: Array, serial: bool) -> Array:
    """That of the sample correlations of `z`, were the first step known.

    A surprise in one date's product moves the later correlations too, and is credited with all that it adds to their
    sum. With `serial`, the rows are scaled for any persistence that the model leaves in the surprises.
    """
    structure, theta, rho = joint.structure, last.theta, last.theta[joint.structure.rho][:, None]
    first, other = z[np.transpose(structure.pairs)]
    fitted = structure.correlations(theta, [Node(row) for row in joint.z], [scalar(1.0)] * len(z))
    surprises = first * other - rho * (first**2 + other**2) / 2 - np.array([node.value for node in fitted])
    surprises -= surprises.mean(axis=1, keepdims=True)
    if serial:
        surprises *= np.sqrt(long_run_variance(surprises)[0] / surprises.var(axis=1))[:, None]
    return surprises * structure.responses(theta, last.influence).cumsum()[::-1] / joint.nobs


def _rho_influence(
    joint: SecondStep, last: Step, slopes: Sequence[Array], steps: Sequence[Step], serial: bool
) -> Array:
    """`slopes` are those of each series' standardised errors in its own parameters."""
    spread = joint.z.std(axis=1, keepdims=True)
    z = (joint.z - joint.z.mean(axis=1, keepdims=True)) / spread
    result = _own_influence(joint, last, z, serial)
    for row, pair, rho in zip(result, joint.structure.pairs, last.theta[joint.structure.rho], strict=True):
        for own, other in (pair, pair[::-1]):
            row += slopes[own] @ (z[other] - rho * z[own]) / (joint.nobs * spread[own]) @ steps[own].influence
    return result


def _drifts(whole: Likelihood, theta: Array, inverse: Array) -> Array:
    """How the last step's maximum moves with each parameter that it holds. `inverse` is that of its information.

    The likelihood of the `whole` model differs from the last step's by a term in the first step's parameters alone,
    so the two have the same cross derivatives.
    """
    result = np.zeros((len(inverse), len(theta)))
    for at in np.flatnonzero(inverse.diagonal() > 0):
        size = _STEP / np.sqrt(inverse[at, at])
        move = np.append(np.zeros(len(theta) - len(inverse)), size * inverse[at])
        result[at] = np.subtract(*fast_gradients(whole, np.array([theta + move, theta - move]))) / (2 * size)
    return result


def _covariance(
    margins: Sequence[UnivariateLikelihood], steps: Sequence[Step], rho: list[int], cov_type: CovType
) -> Covariance:
    *firsts, last = steps
    unknown = np.isnan(np.concatenate([step.covariance.matrix.diagonal() for step in steps]))
    unknown[np.subtract(rho, len(last.theta))] = False
    if cov_type.name in SANDWICHES:
        matrix, first_row = bartlett_sum(np.vstack([step.influence for step in steps]), cov_type.maxlags), 0
        for margin, step in zip(margins, firsts, strict=True):
            own = slice(first_row, first_row := first_row + len(step.theta))
            for item in mean_supports(margin, step.theta, []):
                matrix[own, own] = item.floored(matrix[own, own])
    else:
        matrix = block_diag(*(step.covariance.matrix for step in firsts), last.influence @ last.influence.T)
    matrix[unknown] = matrix[:, unknown] = np.nan
    return Covariance(matrix, [name for step in steps for name in step.covariance.unidentified])


def two_step(
    whole: Likelihood,
    margins: Sequence[UnivariateLikelihood],
    second: Callable[[Array], SecondStep],
    estimator: Estimator,
    fixed: Values,
    cov_type: CovType,
    disp: bool,
) -> tuple[list[Step], Covariance]:
    """Each rho is the sample correlation of standardised errors. The second step holds those, and fits the rest."""
    by_name = {whole.parameters[at].name: value for at, value in fixed.items()}

    def fixed_in(part: Likelihood) -> Values:
        return {at: by_name[item.name] for at, item in enumerate(part.parameters) if item.name in by_name}

    steps = [_step(margin, fixed_in(margin), estimator, cov_type, disp) for margin in margins]
    z, slopes, smooth = [], [], []
    for margin, step in zip(margins, steps, strict=True):
        with np.errstate(all="ignore"):
            error, variance = margin.paths(step.theta)
            rows = jacobian(product(error, power(variance, -0.5)), len(step.theta))
        z.append(error.value / np.sqrt(variance.value))
        smooth.append(_smooth(margin, step.theta) & np.isfinite(rows).all(axis=1))
        slopes.append(np.where(smooth[-1][:, None], rows, 0.0))
    joint = second(np.array(z))
    rho, targets = joint.structure.rho, joint.structure.start()
    last = _step(joint, {**{at: targets[at] for at in rho}, **fixed_in(joint)}, estimator, CovType("robust"), disp)
    last.influence[rho] = _rho_influence(joint, last, slopes, steps, serial=cov_type.name != "hac")

    steps.append(last)
    drifts = _drifts(whole, np.concatenate([step.theta for step in steps]), np.nan_to_num(last.covariance.matrix))
    held = np.concatenate([*smooth, np.isin(np.arange(len(last.theta)), rho)])
    moving = drifts.any(axis=1)
    last.influence[moving] += np.where(held, drifts[moving], 0.0) @ np.vstack([step.influence for step in steps])
    return steps, _covariance(margins, steps, rho, cov_type)
