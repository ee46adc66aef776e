"""Find the coefficients that rest on only a few observations, such as the coefficient of a dummy for one day.

The fit leaves those observations almost no residual. Their scores are then nearly zero, so the sandwich covariance
takes the coefficient to be known almost exactly. The functions here let the inference correct such standard errors or
warn of them, and let rolling fits hold such coefficients at zero.

"Leverage" has its meaning from regression, and has nothing to do with the leverage effect in volatility. The leverage
of a row is its diagonal element of the hat matrix ``X (X'X)^-1 X'``. A dummy that is on in n rows gives each of them a
leverage of about 1 / n.

The arguments `held` and `fixed` are the positions of parameters to leave out, because they are not estimated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lmgarch._components.parameters import Regression
from lmgarch._filters.autodiff import jacobian
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array

FEWEST_ROWS = 10  # A coefficient should rest on at least this many rows.

# A leverage is high if it is clearly above 1 / FEWEST_ROWS, and also this many times the mean leverage.
_HIGH_LEVERAGE = 1.02 / FEWEST_ROWS
_TIMES_MEAN_LEVERAGE = 4

# A mean is examined in full only if some row has this leverage before the rows are weighted by their variances.
_SCREENING_LEVERAGE = 0.5 / FEWEST_ROWS

_MOST_DUMMY_VALUES = 10  # A regressor counts as a dummy if it takes at most this many distinct values.
_MAJORITY = 0.5  # A coefficient rests on certain rows if they account for more than this share.

# These tolerances allow for rounding.
_RANK_TOLERANCE = 1e-10  # for regressors of unit length to be linearly dependent
_REDUNDANCY_TOLERANCE = 1e-7  # for the share of a regressor's length that earlier regressors do not explain
_EXACT_FIT_LEVERAGE = 1 - 1e-8  # for a leverage of one, at which a row is fitted exactly
_TINY = 1e-300  # replaces a divisor of zero


@dataclass(frozen=True)
class Support:
    """A set of coefficients, and the few rows of the data on which they rest.

    Attributes
    ----------
    coefficients
        The positions of the coefficients.
    rows
        The rows of high leverage.
    directions
        Each column is a change in the parameter vector about which those rows give most of the information. The
        changes are independent, and each is as large as one standard error under the fitted variances.
    combinations
        Each column is the linear combination of parameters that measures the move along the matching direction. Under
        the fitted variances, these combinations have the identity as their covariance matrix.
    """

    coefficients: list[int]
    rows: Array
    directions: Array
    combinations: Array

    def floored(self, covariance: Array) -> Array:
        """Return the covariance of the estimates, raised along `directions` to at least what the model implies."""
        variances, axes = np.linalg.eigh(self.combinations.T @ np.nan_to_num(covariance) @ self.combinations)
        shortfall = self.directions @ axes * np.sqrt(np.maximum(1 - variances, 0.0))
        return covariance + shortfall @ shortfall.T


def leverages(x: Array) -> Array:
    """Return the leverage of each row of the regressors `x`, whose columns may be linearly dependent."""
    normalised = x / np.maximum(np.linalg.norm(x, axis=0), _TINY)
    basis, singular_values, _ = np.linalg.svd(normalised, full_matrices=False)
    return (basis[:, singular_values > _RANK_TOLERANCE] ** 2).sum(axis=1)


def _is_high(leverage: Array) -> Array:
    return leverage > max(_HIGH_LEVERAGE, _TIMES_MEAN_LEVERAGE * leverage.mean())


def _find_support(x: Array, positions: Sequence[int], size: int) -> Support | None:
    """Return the coefficients that rest on the rows of high leverage, or None if there are no such coefficients.

    `x` holds the regressors of a regression whose residuals have unit variance. Their coefficients are at these
    `positions` among `size` parameters.
    """
    lengths = np.linalg.norm(x, axis=0)
    if not len(positions) or not np.isfinite(lengths).all() or not lengths.all():
        return None
    basis, triangle = np.linalg.qr(x / lengths)
    rows = np.flatnonzero(_is_high((basis * basis).sum(axis=1)))
    # In the orthonormal basis, the information of all rows is the identity matrix. So each eigenvalue here is the
    # share of the information along its eigenvector that comes from the rows of high leverage.
    shares, vectors = np.linalg.eigh(basis[rows].T @ basis[rows])
    dominated = shares > _MAJORITY
    if not dominated.any() or np.abs(triangle.diagonal()).min() < _RANK_TOLERANCE:
        return None
    vectors = vectors[:, dominated]

    # A coefficient rests on those rows if most of its variance lies along the directions that they dominate.
    inverse = np.linalg.inv(triangle)
    rests_on_rows = ((inverse @ vectors) ** 2).sum(axis=1) > _MAJORITY * (inverse**2).sum(axis=1)
    coefficients = [position for position, rests in zip(positions, rests_on_rows, strict=True) if rests]
    if not coefficients:
        return None

    directions, combinations = np.zeros((2, size, vectors.shape[1]))
    directions[list(positions)] = inverse @ vectors / lengths[:, None]
    combinations[list(positions)] = triangle.T @ vectors * lengths[:, None]
    return Support(coefficients, rows, directions, combinations)


def _needs_examination(x: Array) -> bool:
    """Return whether some regressor varies and some row has notable leverage. This test needs no likelihood."""
    return bool(np.ptp(x, axis=0).any() and (leverages(x) > _SCREENING_LEVERAGE).any())


def mean_supports(likelihood: Likelihood, theta: Array, held: Sequence[int]) -> list[Support]:
    """Return a `Support` for each mean equation that has coefficients resting on few rows.

    Each row is divided by its fitted standard deviation. So the day after a crash is not singled out: its lagged
    return is huge, but so is its variance.
    """
    supports = []
    loglike = None  # It is evaluated only if some mean needs it.
    count = len(likelihood.mean_regressions)
    for series, regression in enumerate(likelihood.mean_regressions):
        free = [position for position in regression.positions if position not in held]
        if not free or not _needs_examination(regression.x):
            continue
        with np.errstate(all="ignore"):
            if loglike is None:
                loglike = likelihood.loglike(theta)
            error = loglike.parents[series]
            variance = loglike.parents[count + series]
            # The derivatives of the residuals are the regressors after any ARMA filter, apart from their sign.
            weighted_x = (jacobian(error, len(theta))[free] / np.sqrt(variance.value)).T
        support = _find_support(weighted_x, free, len(theta))
        if support is not None:
            supports.append(support)
    return supports


def _dummy_support(regression: Regression, held: Sequence[int], size: int) -> Support | None:
    """Return the `Support` among the free dummies of a regression and its first column, usually the intercept."""
    columns = []
    for column, (position, x) in enumerate(zip(regression.positions, regression.x.T, strict=True)):
        if column == 0 or (position not in held and len(np.unique(x)) <= _MOST_DUMMY_VALUES):
            columns.append(column)
    return _find_support(regression.x[:, columns], [regression.positions[column] for column in columns], size)


def variance_supports(likelihood: Likelihood, held: Sequence[int]) -> list[Support]:
    """Return a `Support` for each variance equation that has dummies resting on few rows.

    Such a coefficient gets no standard error, since one squared residual cannot show how well it measures a variance.
    """
    supports = [
        _dummy_support(regression, held, len(likelihood.parameters))
        for regression in likelihood.variance_regressions
        if regression is not None
    ]
    return [support for support in supports if support is not None]


def _free_leverages(regression: Regression, fixed: Sequence[int]) -> Array:
    """Return the leverage of each row among the regressors whose coefficients are free."""
    is_free = [position not in fixed for position in regression.positions]
    return leverages(regression.x[:, is_free])


def unbounded_row(likelihood: Likelihood, fixed: Sequence[int]) -> tuple[int, int] | None:
    """Find a row that has both a free mean and a free variance of its own, which makes the likelihood unbounded.

    Return the row and the position of the variance's coefficient that singles it out, or None if there is no such row.
    """
    for mean, variance in zip(likelihood.mean_regressions, likelihood.variance_regressions, strict=False):
        if variance is None or _dummy_support(variance, fixed, len(likelihood.parameters)) is None:
            continue
        lower_leverage = np.minimum(_free_leverages(mean, fixed), _free_leverages(variance, fixed))
        is_fitted_exactly = lower_leverage > _EXACT_FIT_LEVERAGE
        if is_fitted_exactly.any():
            row = int(is_fitted_exactly.argmax())
            # The regressor to blame is the one that is furthest from its mean in this row, in standard deviations.
            x = variance.x
            distances = np.abs(x[row] - x.mean(axis=0)) / np.maximum(x.std(axis=0), _TINY)
            return row, variance.positions[int(distances.argmax())]
    return None


def thin_dummies(regression: Regression, fixed: Sequence[int], size: int) -> list[int]:
    """Return the positions of the free dummies that rest on too few rows. `size` is the number of parameters.

    Leaving out one dummy changes the leverages, so the search is repeated until the remaining dummies are sound.
    """
    constants = [position for position, x in zip(regression.positions, regression.x.T, strict=True) if not np.ptp(x)]
    if len(constants) == len(regression.positions):
        return []
    thin: list[int] = []
    while True:
        support = _dummy_support(regression, [*fixed, *thin], size)
        if support is None:
            return thin
        new = [position for position in support.coefficients if position not in (*constants, *fixed, *thin)]
        if not new:
            return thin
        thin += new


def redundant_coefficients(likelihood: Likelihood, fixed: Sequence[int]) -> list[int]:
    """Return the positions of the free coefficients that the sample cannot identify.

    Their regressors are zero throughout, or are linear combinations of earlier free regressors in the same equation.
    """
    redundant = []
    for regression in (*likelihood.mean_regressions, *likelihood.variance_regressions):
        if regression is None:
            continue
        basis = np.empty((likelihood.nobs, 0))  # an orthonormal basis of the regressors so far, by Gram-Schmidt
        for position, x in zip(regression.positions, regression.x.T, strict=True):
            if position in fixed:
                continue
            unexplained = x - basis @ (x @ basis)
            length = np.linalg.norm(unexplained)
            if length > _REDUNDANCY_TOLERANCE * np.linalg.norm(x):
                basis = np.column_stack([basis, unexplained / length])
            else:
                redundant.append(position)
    return redundant
