"""Estimates for many series: each on its own, and then their correlations."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from lmgarch._components.parameters import Values
from lmgarch._estimation.covariance import Covariance, Neighbourhood
from lmgarch._estimation.derivatives import secant_scores
from lmgarch._estimation.leverage import mean_supports
from lmgarch._estimation.search import Search
from lmgarch._filters.long_run import long_run_variance
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._likelihoods.second_step import SecondStep
from lmgarch._typing import Array


@dataclass
class Step:
    """`influence` has a row for each parameter, whose sum over the dates is about its error."""

    theta: Array
    status: str
    iterations: int
    active: list[str]
    covariance: Covariance
    influence: Array


def _step(likelihood: Likelihood, fixed: Values, search: Callable[[Likelihood], Search], cov_type: str) -> Step:
    size = len(likelihood.parameters)
    if len(fixed) == size:
        nothing = Covariance(np.full((size, size), np.nan), [])
        theta = np.array([fixed[at] for at in range(size)])
        return Step(theta, "converged", 0, [], nothing, np.zeros((size, likelihood.nobs)))
    maxima = search(likelihood).run(fixed)
    if not maxima:
        raise ValueError(f"No start gives a finite likelihood for the equation of {likelihood.parameters[0].name!r}.")
    theta = maxima[0].point.theta
    local = Neighbourhood(likelihood, theta, fixed, maxima[0].point)
    covariance = local.covariance("hessian" if cov_type == "robust" else cov_type)
    influence = np.nan_to_num(covariance.matrix) @ secant_scores(likelihood, theta)
    return Step(theta, maxima[0].status, maxima[0].iterations, local.active_constraints, covariance, influence)


def two_step(
    margins: Sequence[OneSeries],
    second: Callable[[Array], SecondStep],
    search: Callable[[Likelihood], Search],
    cov_type: str,
) -> tuple[list[Step], Covariance]:
    """Each rho is the sample correlation of standardised errors. The second step takes the first as known."""
    steps = [_step(margin, {}, search, cov_type) for margin in margins]
    paths = [margin.paths(step.theta) for margin, step in zip(margins, steps, strict=True)]
    z = np.array([error.value / np.sqrt(variance.value) for error, variance in paths])
    joint = second(z)
    rho, targets = joint.structure.rho, joint.structure.start()
    last = _step(joint, {at: targets[at] for at in rho}, search, cov_type)

    first, other = ((z - z.mean(axis=1, keepdims=True)) / z.std(axis=1, keepdims=True))[
        np.transpose(joint.structure.pairs)
    ]
    influence = first * other - last.theta[rho][:, None] * (first**2 + other**2) / 2
    influence *= np.sqrt(long_run_variance(influence)[0] / influence.var(axis=1))[:, None] / joint.nobs
    last.influence[rho] = influence
    known = last.covariance.matrix
    known[rho] = known[:, rho] = 0.0
    known[np.ix_(rho, rho)] = influence @ influence.T

    steps.append(last)
    matrix = block_diag(*(step.covariance.matrix for step in steps))
    unknown = np.isnan(matrix.diagonal())
    if cov_type == "robust":
        rows = np.vstack([step.influence for step in steps])
        matrix = rows @ rows.T
        first_row = 0
        for margin, step in zip(margins, steps, strict=False):
            own = slice(first_row, first_row := first_row + len(step.theta))
            for item in mean_supports(margin, step.theta, []):
                matrix[own, own] = item.floored(matrix[own, own])
    matrix[unknown] = matrix[:, unknown] = np.nan
    return steps, Covariance(matrix, [name for step in steps for name in step.covariance.unidentified])
