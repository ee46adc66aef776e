"""Coefficients that rest on a few observations, such as that of a dummy for one day.

The fit leaves those observations almost no residual, so a sandwich of the scores takes the coefficient to be
known almost exactly.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmgarch._components.parameters import Regression
from lmgarch._filters.autodiff import jacobian
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array

FEW = 10  # rows: a dummy for fewer gives each a leverage above a tenth


@dataclass(frozen=True)
class Support:
    """The `coefficients`, by position, that rest on these `rows`.

    The columns of `errors` are independent changes of one standard error in all parameters, along which those
    rows are most of the evidence. `weights` are the combinations of parameters that measure them.
    """

    coefficients: list[int]
    rows: Array
    errors: Array
    weights: Array

    def floored(self, covariance: Array) -> Array:
        """The covariance, raised along `errors` to what the fitted variances of those rows imply."""
        values, vectors = np.linalg.eigh(self.weights.T @ np.nan_to_num(covariance) @ self.weights)
        lacking = self.errors @ vectors * np.sqrt(np.maximum(1 - values, 0.0))
        return covariance + lacking @ lacking.T


def leverages(x: Array) -> Array:
    basis = np.linalg.svd(x / np.maximum(np.linalg.norm(x, axis=0), 1e-300), full_matrices=False)
    return (basis[0][:, basis[1] > 1e-10] ** 2).sum(axis=1)


def _high(leverage: Array) -> Array:
    return leverage > max(1.02 / FEW, 4 * leverage.mean())


def support(x: Array, positions: Sequence[int], size: int) -> Support | None:
    """Of regressors `x` with unit errors, whose coefficients have these `positions` among `size` parameters."""
    lengths = np.linalg.norm(x, axis=0)
    if not len(positions) or not (np.isfinite(lengths).all() and lengths.all()):
        return None
    basis, triangle = np.linalg.qr(x / lengths)
    rows = np.flatnonzero(_high((basis * basis).sum(axis=1)))
    shares, vectors = np.linalg.eigh(basis[rows].T @ basis[rows])
    if not (shares > 0.5).any() or np.abs(triangle.diagonal()).min() < 1e-10:
        return None
    inverse, vectors = np.linalg.inv(triangle), vectors[:, shares > 0.5]
    errors, weights = np.zeros((2, size, vectors.shape[1]))
    errors[list(positions)] = inverse @ vectors / lengths[:, None]
    weights[list(positions)] = triangle.T @ vectors * lengths[:, None]
    resting = ((inverse @ vectors) ** 2).sum(axis=1) > 0.5 * (inverse**2).sum(axis=1)
    return Support([at for at, rests in zip(positions, resting, strict=True) if rests], rows, errors, weights)


def mean_supports(likelihood: Likelihood, theta: Array, held: Sequence[int]) -> list[Support]:
    """For each mean. Rows are weighed by their fitted variance, so the lag of a crash is not singled out."""
    found, loglike = [], None
    for at, regression in enumerate(likelihood.mean_regressions):
        free = [position for position in regression.positions if position not in held]
        if free and np.ptp(regression.x, axis=0).any() and (leverages(regression.x) > 0.5 / FEW).any():
            with np.errstate(all="ignore"):
                loglike = loglike or likelihood.loglike(theta)
                error, variance = loglike.parents[at], loglike.parents[len(likelihood.mean_regressions) + at]
                x = (jacobian(error, len(theta))[free] / np.sqrt(variance.value)).T
            found.append(support(x, free, len(theta)))
    return [item for item in found if item and item.coefficients]


def _dummy_support(regression: Regression, held: Sequence[int], size: int) -> Support | None:
    columns = enumerate(zip(regression.positions, regression.x.T, strict=True))
    kept = [at for at, (position, x) in columns if not at or (position not in held and len(np.unique(x)) <= FEW)]
    found = support(regression.x[:, kept], [regression.positions[at] for at in kept], size)
    return found if found and found.coefficients else None


def variance_supports(likelihood: Likelihood, held: Sequence[int]) -> list[Support]:
    """Among the dummies in each variance. One squared error tells nothing of how well it measures a variance."""
    each = (_dummy_support(item, held, len(likelihood.parameters)) for item in likelihood.variance_regressions if item)
    return [item for item in each if item]


def unbounded_row(likelihood: Likelihood, fixed: Sequence[int]) -> tuple[int, int] | None:
    """A row that has its own free mean and its own free variance, and the coefficient that gives it the latter."""
    for mean, variance in zip(likelihood.mean_regressions, likelihood.variance_regressions, strict=False):
        if variance is None or _dummy_support(variance, fixed, len(likelihood.parameters)) is None:
            continue
        each = [leverages(item.x[:, [at not in fixed for at in item.positions]]) for item in (mean, variance)]
        if (alone := np.min(each, axis=0) > 1 - 1e-8).any():
            row, x = int(alone.argmax()), variance.x
            oddness = np.abs(x[row] - x.mean(axis=0)) / np.maximum(x.std(axis=0), 1e-300)
            return row, variance.positions[int(oddness.argmax())]
    return None


def thin_dummies(regression: Regression, fixed: Sequence[int], size: int) -> list[int]:
    """The free coefficients of dummies that rest on too few rows. Without them, the others rest on enough."""
    constant = [at for at, x in zip(regression.positions, regression.x.T, strict=True) if not np.ptp(x)]
    found: list[int] = []
    while len(regression.positions) > len(constant) and (item := _dummy_support(regression, [*fixed, *found], size)):
        more = [at for at in item.coefficients if at not in (*constant, *fixed, *found)]
        if not more:
            break
        found += more
    return found


def redundant_coefficients(likelihood: Likelihood, fixed: Sequence[int]) -> list[int]:
    """Those whose regressors are zero throughout, or combinations of earlier free ones."""
    found: list[int] = []
    for regression in filter(None, (*likelihood.mean_regressions, *likelihood.variance_regressions)):
        basis = np.empty((likelihood.nobs, 0))
        for position, x in zip(regression.positions, regression.x.T, strict=True):
            rest = x - basis @ (x @ basis)
            if position not in fixed and (length := np.linalg.norm(rest)) > 1e-7 * np.linalg.norm(x):
                basis = np.column_stack([basis, rest / length])
            elif position not in fixed:
                found.append(position)
    return found
