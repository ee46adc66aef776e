"""Gregory and Hansen's test of cointegration with a shift in level.

The cointegrating regression is ``y = a + b t + c D + theta x + u``, where the step dummy D goes from 0 to 1 at a break.
The statistic is the augmented Dickey-Fuller (ADF) t ratio of the residual u, from the regression::

    du[t] = rho u[t-1] + b1 du[t-1] + ... + bp du[t-p] + e[t]

A large negative value rejects the null hypothesis of no cointegration. A break is named by the first row where D is 1.

The statistic is needed at every possible break, and running two regressions for each would take time quadratic in the
sample size. But the ADF regression depends on the data only through its *moments*: the matrix of cross products of its
*terms*, which are, in this order, u[t-1], du[t-1] to du[t-p], and du[t]. The moments at all breaks can be assembled
from one pass over the data; see `_moments_by_break`.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lmgarch._stats.regression import blocks, reverse_cumsum
from lmgarch._stats.unit_roots import TRIM, schwert_max_lags
from lmgarch._utils.types import Array

# Gregory and Hansen's critical values at 1%, 5% and 10%, for their model C/T with one regressor.
GREGORY_HANSEN = (-5.45, -4.99, -4.72)

# For a known break, the null distribution is simulated from 20,000 pairs of random walks, in batches to save memory.
_NULL_NOBS = 500
_NULL_BATCHES = 10
_NULL_BATCH_SIZE = 2000


def _series_moments(series: Array, change_lags: Array) -> Array:
    """Return the cross products of the ADF terms of every column of `series` with those of every other column.

    The terms are the lagged level, and then the changes at `change_lags`. The result has a row for each pair of series
    and a column for each pair of terms.
    """
    n_series = series.shape[1]
    n_terms = len(change_lags) + 1
    changes = np.diff(series, axis=0)
    products = np.zeros((n_terms * n_series, n_terms * n_series))
    for rows in blocks(len(series) - len(change_lags), n_terms * n_series):
        previous = np.arange(rows.start, rows.stop)[:, None] + len(change_lags) - 1  # the row t - 1
        columns = np.hstack([series[previous], changes[previous - change_lags]]).reshape(len(previous), -1)
        products += columns.T @ columns
    by_pair = products.reshape(n_terms, n_series, n_terms, n_series).transpose(1, 3, 0, 2)
    return by_pair.reshape(n_series**2, n_terms**2)


def _step_cross_moments(
    series: Array, level_sums: Array, weights: Array, shift: Array, breaks: Array, change_lags: Array
) -> Array:
    """Return, for each break, the cross products of the ADF terms of ``shift * D`` and of ``series @ weights``.

    `weights` and `shift` have a row for each break, and `level_sums` holds the sums of the lagged `series` from each
    row on. The change of a step is zero except at the break, so the series themselves are needed only near the break
    and at the end of the sample.
    """
    lags = len(change_lags) - 1
    scaled_weights = shift * weights
    # Column ``lags + 1`` of `near` is the combined series at the break itself.
    near = np.einsum("btk,bk->bt", series[breaks[:, None] + np.arange(-lags - 1, lags + 1)], scaled_weights)
    cross = np.empty((len(breaks), lags + 2, lags + 2))
    # The step's level picks out all dates after the break. Over those dates, changes add up to a difference of levels.
    cross[:, 0, 0] = (level_sums[breaks] * shift * weights).sum(axis=1)
    cross[:, 0, 1:] = scaled_weights @ series[-1 - change_lags].T - near[:, lags + 1 - change_lags]
    # Each of the step's changes picks out a single date.
    cross[:, 1:, 0] = near[:, lags + change_lags]
    cross[:, 1:, 1:] = np.diff(near).take(lags + change_lags[:, None] - change_lags, axis=1)
    return cross


def _add_step_moments(moments: Array, shift: Array, rows_after_break: Array) -> None:
    """Add, in place, the cross products of the ADF terms of ``shift * D`` with each other. `shift` is a column."""
    changes = np.arange(1, moments.shape[1])
    lagged_changes = changes[:-1]
    moments[:, 0, 0] += shift[:, 0] ** 2 * rows_after_break
    # Each change is nonzero on one date of its own. The lagged level is already 1 on that date for the lagged changes,
    # but not for the current change.
    moments[:, changes, changes] += shift**2
    moments[:, 0, lagged_changes] += shift**2
    moments[:, lagged_changes, 0] += shift**2


def _moments_by_break(y: Array, x: Array, breaks: Array, lags: int) -> Iterator[Array]:
    """Yield the moments of the residual's ADF regression, as arrays of breaks by terms by terms, a block at a time.

    Let Q be an orthonormal basis of the constant, the trend and x, and let r be the residual of y on Q. With the step D
    in the regression as well, the residual is ``u = r + c Q Q'D - c D``, where c is the estimated shift. So u is a
    weighted sum of four series that do not depend on the break, minus a step. Its moments have three parts: those of
    the weighted sum, those of the step, and the cross products of the two.
    """
    nobs = len(y)
    basis = np.linalg.qr(np.column_stack([np.ones(nobs), np.arange(nobs), x]))[0]
    resid = y - basis @ (basis.T @ y)
    step_loadings = reverse_cumsum(basis)[breaks]  # Q'D
    shifts = reverse_cumsum(resid)[breaks] / (nobs - breaks - (step_loadings**2).sum(axis=1))

    series = np.column_stack([resid, basis])
    change_lags = np.roll(np.arange(lags + 1), -1)  # 1 to `lags`, and then 0 for the dependent variable
    series_moments = _series_moments(series, change_lags)
    level_sums = reverse_cumsum(series[:-1])
    for rows in blocks(len(breaks), 4 * (lags + 2) ** 2):
        block = breaks[rows]
        shift = shifts[rows, None]
        weights = np.column_stack([np.ones(len(block)), shift * step_loadings[rows]])
        pair_weights = (weights[:, None] * weights[..., None]).reshape(len(block), -1)
        moments = (pair_weights @ series_moments).reshape(len(block), lags + 2, -1)
        cross = _step_cross_moments(series, level_sums, weights, shift, block, change_lags)
        moments -= cross
        moments -= cross.transpose(0, 2, 1)
        _add_step_moments(moments, shift, rows_after_break=nobs - block - 1)
        yield moments


def _adf_statistics_and_aic(moments: Array, nrows: int) -> tuple[Array, Array]:
    """Return the ADF statistic and the AIC, each as an array of breaks by numbers of lags, from 0 lags on.

    `nrows` is the number of observations that the moments sum over.
    """
    # The Cholesky factor L of the moments holds the regressions on every number of lags at once. The coefficient of the
    # level and its variance also need the first column of the inverse of L. Bordering the moments with a unit vector
    # puts that column in the last row of the factor, and the huge corner keeps the bordered matrix positive definite.
    bordered = np.pad(moments, [(0, 0), (0, 1), (0, 1)])
    bordered[:, 0, -1] = bordered[:, -1, 0] = 1.0
    bordered[:, -1, -1] = np.finfo(float).max
    factor = np.linalg.cholesky(bordered)
    explained = factor[:, -2, :-2]
    inverse_column = factor[:, -1, :-2]

    n_regressors = np.arange(1, moments.shape[1])
    residual_squares = moments[:, -1, -1:] - (explained**2).cumsum(axis=1)
    rho = (inverse_column * explained).cumsum(axis=1)
    rho_variance = (inverse_column**2).cumsum(axis=1) * residual_squares / (nrows - n_regressors)
    return rho / np.sqrt(rho_variance), nrows * np.log(residual_squares) + 2 * n_regressors


def search_breaks(y: Array, x: Array) -> tuple[int, float]:
    """Return the first row after the most likely break, and Gregory and Hansen's statistic.

    The statistic is the lowest ADF t ratio over all breaks, and a value below `GREGORY_HANSEN` rejects the hypothesis
    of no cointegration. For the statistic, all breaks share the number of lags whose AIC is lowest on average, because
    the critical values do not allow for a search over the lags too. The most likely break is the one with the lowest
    t ratio when AIC chooses the lags at each break separately.
    """
    nobs = len(y)
    margin = int(TRIM * nobs)
    max_lags = min(schwert_max_lags(nobs), margin - 2)
    breaks = np.arange(margin, nobs - margin)

    statistics_by_break = []
    lowest_by_lags = np.full(max_lags + 1, np.inf)
    total_aic_by_lags = np.zeros(max_lags + 1)
    for moments in _moments_by_break(y, x, breaks, max_lags):
        statistics, aic = _adf_statistics_and_aic(moments, nobs - max_lags - 1)
        statistics_by_break.append(statistics[np.arange(len(aic)), aic.argmin(axis=1)])
        lowest_by_lags = np.minimum(lowest_by_lags, statistics.min(axis=0))
        total_aic_by_lags += aic.sum(axis=0)
    best_break = breaks[np.concatenate(statistics_by_break).argmin()]
    return int(best_break), float(lowest_by_lags[total_aic_by_lags.argmin()])


@lru_cache(maxsize=8)
def null_statistics(share: float) -> Array:
    """Simulate the statistic for two unrelated random walks, with a known break after this `share` of the sample.

    The seed is fixed, so p-values are the same in every run.
    """
    nobs = _NULL_NOBS
    rng = np.random.default_rng(0)
    time = np.arange(nobs)
    step = time >= np.clip(share * nobs, 1, nobs - 1)
    basis = np.linalg.qr(np.column_stack([np.ones(nobs), time, step]))[0]
    draws = []
    for _ in range(_NULL_BATCHES):
        walks = rng.standard_normal((2, _NULL_BATCH_SIZE, nobs)).cumsum(axis=2)
        y, x = walks - walks @ basis @ basis.T
        slope = (x * y).sum(axis=1) / (x * x).sum(axis=1)
        resid = y - x * slope[:, None]
        # A pure random walk needs no lagged changes, so the t ratio follows from a single correlation.
        level = resid[:, :-1]
        change = np.diff(resid)
        correlation = (level * change).sum(axis=1) / np.sqrt((level**2).sum(axis=1) * (change**2).sum(axis=1))
        draws.append(correlation * np.sqrt((nobs - 2) / (1 - correlation * correlation)))
    return np.concatenate(draws)
