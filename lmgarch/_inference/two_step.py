"""Two-step estimation of a correlation model: first each series alone, and then their correlations.

The standard errors of the second step must allow for the estimation errors of the first. They come from the estimating
equations of all steps together (Newey and McFadden 1994, section 6). For that, the estimation error of each parameter
is written as a sum with one term for each date. Those terms are its *influence*. The covariance of all estimates is
then the outer product of their influences.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from lmgarch._components.parameters import Values
from lmgarch._filters.autodiff import Node, jacobian, power, product, scalar
from lmgarch._filters.long_run import bartlett_sum, long_run_variance
from lmgarch._inference.cov_type import SANDWICHES, CovType
from lmgarch._inference.covariance import Covariance, covariance_at
from lmgarch._inference.neighbourhood import Neighbourhood
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import mean_supports
from lmgarch._likelihoods.second_step import SecondStep
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._optimize.bounds import with_bounds
from lmgarch._optimize.derivatives import fast_gradients, secant_scores
from lmgarch._optimize.estimator import Estimator
from lmgarch._utils.types import Array

_DIFFERENCE_STEP = 1e-3  # for numerical derivatives, in standard errors


@dataclass
class Step:
    """The fit of one series alone, or of the correlations.

    Attributes
    ----------
    theta, status, iterations, active
        The estimates, how the optimiser ended, its number of iterations, and the binding constraints.
    covariance
        The covariance as if this were the only step. For a sandwich it is the inverse of minus the Hessian.
    influence
        Parameters by dates. The sum of a row is approximately the estimation error of that parameter.
    """

    theta: Array
    status: str
    iterations: int
    active: list[str]
    covariance: Covariance
    influence: Array


def _fit_step(likelihood: Likelihood, fixed: Values, estimator: Estimator, cov_type: CovType, disp: bool) -> Step:
    """Maximise one step's likelihood, and compute the influence that its own scores give."""
    likelihood = with_bounds(likelihood, estimator.bounds)
    size = len(likelihood.parameters)
    if len(fixed) == size:
        theta = np.array([fixed[position] for position in range(size)])
        no_covariance = Covariance(np.full((size, size), np.nan), [])
        return Step(theta, "converged", 0, [], no_covariance, np.zeros((size, likelihood.nobs)))
    maxima = estimator.search(likelihood, disp).run(fixed)
    if not maxima:
        raise ValueError(f"No start gives a finite likelihood for the equation of {likelihood.parameters[0].name!r}.")
    best = maxima[0]
    theta = best.point.theta
    local = Neighbourhood(likelihood, theta, fixed, best.point)
    covariance = covariance_at(local, "hessian" if cov_type.name in SANDWICHES else cov_type.name)
    influence = np.nan_to_num(covariance.matrix) @ secant_scores(likelihood, theta)
    return Step(theta, best.status, best.iterations, local.active_constraints, covariance, influence)


@dataclass(frozen=True)
class _Standardised:
    """One series' standardised residuals `z`, and their `slopes` in its parameters, as parameters by dates.

    Under a power below one, the slopes in the mean's parameters are unbounded. Those parameters are not `smooth`. Their
    slopes are set to zero, so their estimation errors are not passed on to the second step.
    """

    z: Array
    slopes: Array
    smooth: Array

    @classmethod
    def of(cls, margin: UnivariateLikelihood, theta: Array) -> "_Standardised":
        with np.errstate(all="ignore"):
            residual, variance = margin.residuals_and_variances(theta)
            slopes = jacobian(product(residual, power(variance, -0.5)), len(theta))
        smooth = np.asarray(np.isfinite(slopes).all(axis=1))
        if margin.lowest_power(theta) < 1:
            smooth[list(margin.kinked(theta))] = False
        return cls(residual.value / np.sqrt(variance.value), np.where(smooth[:, None], slopes, 0.0), smooth)


def _direct_rho_influence(likelihood: SecondStep, step: Step, z: Array, allow_for_persistence: bool) -> Array:
    """The influence of the sample correlations of `z`, if the first step's parameters were known.

    Under DCC, a surprise in one date's product of residuals also moves the later correlations. That date is credited
    with all that it adds to their sum. With `allow_for_persistence`, the rows are scaled up for any serial correlation
    that the model leaves in the surprises.
    """
    structure = likelihood.structure
    rho = step.theta[structure.rho][:, None]
    first, second = z[np.transpose(structure.pairs)]
    fitted = structure.correlations(step.theta, [Node(row) for row in likelihood.z], [scalar(1.0)] * len(z))
    # The middle term allows for the two sample variances by which a sample correlation is divided.
    surprises = first * second - rho * (first**2 + second**2) / 2 - np.array([node.value for node in fitted])
    surprises -= surprises.mean(axis=1, keepdims=True)
    if allow_for_persistence:
        surprises *= np.sqrt(long_run_variance(surprises)[0] / surprises.var(axis=1))[:, None]
    return surprises * structure.responses(step.theta, step.influence).cumsum()[::-1] / likelihood.nobs


def _rho_influence(
    likelihood: SecondStep,
    step: Step,
    residuals: Sequence[_Standardised],
    first_steps: Sequence[Step],
    allow_for_persistence: bool,
) -> Array:
    """The whole influence of the sample correlations: the direct one, and that through each series' estimates."""
    deviation = likelihood.z.std(axis=1, keepdims=True)
    z = (likelihood.z - likelihood.z.mean(axis=1, keepdims=True)) / deviation
    influence = _direct_rho_influence(likelihood, step, z, allow_for_persistence)
    structure = likelihood.structure
    for row, pair, rho in zip(influence, structure.pairs, step.theta[structure.rho], strict=True):
        for series, other in (pair, pair[::-1]):
            # This is the derivative of the sample correlation in the parameters of one of its two series.
            derivative = residuals[series].slopes @ (z[other] - rho * z[series]) / (likelihood.nobs * deviation[series])
            row += derivative @ first_steps[series].influence
    return influence


def _sensitivities(whole: Likelihood, theta: Array, inverse_information: Array) -> Array:
    """The derivatives of the second step's estimates (rows) in all parameters (columns).

    They are the `inverse_information` of the second step times its cross derivatives. The likelihood of the `whole`
    model differs from that of the second step by a term in the first step's parameters alone. So the two have the same
    cross derivatives, and one difference of the whole model's gradient gives a row.
    """
    count = len(inverse_information)
    sensitivities = np.zeros((count, len(theta)))
    for row in np.flatnonzero(inverse_information.diagonal() > 0):
        size = _DIFFERENCE_STEP / np.sqrt(inverse_information[row, row])
        move = np.append(np.zeros(len(theta) - count), size * inverse_information[row])
        above, below = fast_gradients(whole, np.array([theta + move, theta - move]))
        sensitivities[row] = (above - below) / (2 * size)
    return sensitivities


def _joint_covariance(
    margins: Sequence[UnivariateLikelihood], steps: Sequence[Step], rho: list[int], cov_type: CovType
) -> Covariance:
    """The covariance of the estimates of all `steps`. `rho` holds the positions of the correlations in the last."""
    *first_steps, second_step = steps
    unknown = np.isnan(np.concatenate([step.covariance.matrix.diagonal() for step in steps]))
    # The second step held the correlations fixed, but they are estimates. These indices count from the end.
    unknown[np.subtract(rho, len(second_step.theta))] = False
    if cov_type.name in SANDWICHES:
        matrix = bartlett_sum(np.vstack([step.influence for step in steps]), cov_type.maxlags)
        start = 0
        for margin, step in zip(margins, first_steps, strict=True):
            block = slice(start, start + len(step.theta))
            for support in mean_supports(margin, step.theta, []):  # See `covariance_at`.
                matrix[block, block] = support.floored(matrix[block, block])
            start = block.stop
    else:
        blocks = [step.covariance.matrix for step in first_steps]
        matrix = block_diag(*blocks, second_step.influence @ second_step.influence.T)
    matrix[unknown] = np.nan
    matrix[:, unknown] = np.nan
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
    """Fit the model `whole` in two steps. Return a `Step` for each series and a last one, and the joint covariance.

    `margins` are the likelihoods of the series alone. `second` makes the likelihood of the correlations from the
    standardised residuals. Each rho is set to a sample correlation, and the second step estimates the other parameters.
    """
    fixed_by_name = {whole.parameters[position].name: value for position, value in fixed.items()}

    def fixed_in(likelihood: Likelihood) -> Values:
        names = [parameter.name for parameter in likelihood.parameters]
        return {position: fixed_by_name[name] for position, name in enumerate(names) if name in fixed_by_name}

    first_steps = [_fit_step(margin, fixed_in(margin), estimator, cov_type, disp) for margin in margins]
    residuals = [_Standardised.of(margin, step.theta) for margin, step in zip(margins, first_steps, strict=True)]

    likelihood = second(np.array([series.z for series in residuals]))
    rho = likelihood.structure.rho
    sample_correlations = likelihood.structure.start()
    held = {**{position: sample_correlations[position] for position in rho}, **fixed_in(likelihood)}
    second_step = _fit_step(likelihood, held, estimator, CovType("robust"), disp)
    # "hac" allows for serial correlation by itself, so it must not be allowed for twice.
    second_step.influence[rho] = _rho_influence(
        likelihood, second_step, residuals, first_steps, allow_for_persistence=cov_type.name != "hac"
    )

    # Pass the estimation errors of all that the second step took as given on to its own estimates.
    steps = [*first_steps, second_step]
    theta = np.concatenate([step.theta for step in steps])
    sensitivities = _sensitivities(whole, theta, np.nan_to_num(second_step.covariance.matrix))
    is_rho = np.isin(np.arange(len(second_step.theta)), rho)
    is_given = np.concatenate([*(series.smooth for series in residuals), is_rho])
    is_estimated = sensitivities.any(axis=1)
    influences = np.vstack([step.influence for step in steps])
    second_step.influence[is_estimated] += np.where(is_given, sensitivities[is_estimated], 0.0) @ influences
    return steps, _joint_covariance(margins, steps, rho, cov_type)
