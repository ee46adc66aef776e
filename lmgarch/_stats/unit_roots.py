"""The augmented Dickey-Fuller (ADF) and Zivot-Andrews tests of a unit root.

Both tests regress the change of a series on deterministic terms, its lagged level and its lagged changes::

    dx[t] = deterministic terms + rho x[t-1] + b1 dx[t-1] + ... + bp dx[t-p] + e[t]

The statistic is the t ratio of rho, and a large negative value rejects the unit root. For speed, the regressions for
all numbers of lags, or for all break dates, are read from one QR factorisation. A variable named `factor` holds its
upper triangular matrix R.
"""

import numpy as np
from scipy import linalg

from lmgarch._stats.regression import blocks, design_rows, lagged, reverse_cumsum, triangular_factor
from lmgarch._utils.types import Array

TRIM = 0.15  # the share of the sample, at each end, where no break is sought

# The number of deterministic terms for each value of `trend`: none, a constant, or a constant and a linear trend.
_DETERMINISTIC_TERMS = {"n": 0, "c": 1, "ct": 2}


def schwert_max_lags(nobs: int) -> int:
    """Return the largest number of lags to try in an ADF regression, by Schwert's rule."""
    return int(np.ceil(12 * (nobs / 100) ** 0.25))


def _adf_columns(x: Array, n_deterministic: int, lags: int) -> list[Array]:
    """Return the columns of the regression: the powers of time, the lagged level, the lagged changes and the change."""
    # Standardising keeps the columns of similar size. It leaves the statistic unchanged, provided that the mean is
    # removed only when the regression has a constant.
    centre = x.mean() if n_deterministic else 0.0
    x = (x - centre) / x.std()
    change = np.diff(x)
    time = np.linspace(-1, 1, len(x) - lags - 1)
    deterministic = [time**power for power in range(n_deterministic)]
    return [*deterministic, x[lags:-1], *lagged(change, lags), change[lags:]]


def _columns_with_level_last(x: Array, n_deterministic: int, lags: int) -> list[Array]:
    """Return the columns of the regression, reordered to end with the lagged level and the change.

    The last two rows and columns of their triangular factor then describe the level and the change, net of all the
    other regressors. That is all the t ratio needs.
    """
    columns = _adf_columns(x, n_deterministic, lags)
    level = columns.pop(n_deterministic)
    columns.insert(-1, level)
    return columns


def _residual_squares_and_rank(factor: Array, count: int) -> tuple[float, int]:
    """Regress the last column on the first `count` columns, and return the residual sum of squares and their rank."""
    slopes, _, rank, _ = np.linalg.lstsq(factor[:, :count], factor[:, -1], rcond=1e-12)
    return np.sum((factor[:, -1] - factor[:, :count] @ slopes) ** 2), int(rank)


def _lags_by_aic(x: Array, n_deterministic: int) -> int:
    """Return the number of lagged changes with the lowest AIC. All the candidates are fitted to the same rows."""
    max_lags = min(schwert_max_lags(len(x)), len(x) // 2 - n_deterministic - 1)
    nrows = len(x) - max_lags - 1
    factor = triangular_factor(_adf_columns(x, n_deterministic, max_lags))
    fits = [_residual_squares_and_rank(factor, n_deterministic + 1 + lags) for lags in range(max_lags + 1)]
    with np.errstate(divide="ignore"):  # an exact fit has a residual sum of squares of zero
        return int(np.argmin([nrows * np.log(squares) + 2 * rank for squares, rank in fits]))


def dickey_fuller(x: Array, trend: str) -> tuple[float, int]:
    """Return the ADF statistic and its number of lags, which AIC chooses.

    The statistic is the t ratio of the lagged level, and a large negative value rejects a unit root. It is NaN if the
    regressors are collinear or the fit is exact, as for a straight line. `trend` is "n", "c" or "ct".
    """
    n_deterministic = _DETERMINISTIC_TERMS[trend]
    lags = _lags_by_aic(x, n_deterministic)
    columns = _columns_with_level_last(x, n_deterministic, lags)
    factor = triangular_factor(columns)
    if np.linalg.matrix_rank(factor) < len(columns):
        return np.nan, lags
    # Net of the other regressors, `level` is the signed length of the lagged level. The change has the part `explained`
    # along it, and the part `residual` at right angles. So rho is ``explained / level``, and its standard error is
    # ``|residual / level| / sqrt(df_resid)``.
    level, explained = factor[-2, -2:]
    residual = factor[-1, -1]
    df_resid = len(columns[0]) - len(columns) + 1
    return float(np.sign(level) * explained / abs(residual) * np.sqrt(df_resid)), lags


def _step_projections(columns: list[Array], factor: Array) -> Array:
    """Project every possible step dummy on the orthonormal columns, which are Q of the QR factorisation.

    Row t of the result is for the dummy that is 1 from row t on. It holds three numbers: the dummy's sum of squares
    explained by all columns but the last two, and its coordinates along each of those last two.
    """
    nrows = len(columns[0])
    projections = np.empty((nrows, 3))
    later_sums = np.zeros(len(columns))
    # A step's product with a column is the column's sum from the step on, so the blocks are taken from last to first.
    for rows in reversed(list(blocks(nrows, len(columns)))):
        orthonormal = linalg.solve_triangular(factor, design_rows(columns, rows).T, trans="T").T
        sums = later_sums + reverse_cumsum(orthonormal)
        projections[rows] = np.column_stack([(sums[:, :-2] ** 2).sum(axis=1), sums[:, -2:]])
        later_sums = sums[0]
    return projections


def zivot_andrews(x: Array, lags: int) -> tuple[float, int]:
    """Return the Zivot-Andrews statistic, and the last row of `x` before the break that gives it.

    The ADF regression with a constant and a trend gets a step dummy, for a shift in level at an unknown date. The
    statistic is the lowest t ratio of the lagged level over all such dates. A large negative value rejects a unit root.
    """
    columns = _columns_with_level_last(x, _DETERMINISTIC_TERMS["ct"], lags)
    factor = triangular_factor(columns)
    if np.linalg.matrix_rank(factor) < len(columns):
        raise ValueError("The series follows its trend and its own lags exactly, so there is no unit root to test.")
    nrows = len(columns[0])
    margin = int(TRIM * len(x))
    step_starts = np.arange(max(margin - lags, 1), nrows - margin + 1)
    projections = _step_projections(columns, factor)

    # These are the cross products of the step, the level and the change, each net of the other regressors.
    corner = factor[-2:, -2:]
    step_step = nrows - step_starts - projections[step_starts, 0]
    step_level, step_change = (projections[step_starts, 1:] @ corner).T
    (level_level, level_change), (_, change_change) = corner.T @ corner

    # By the Frisch-Waugh theorem, removing the step as well leaves a simple regression of the change on the level.
    level_level = level_level - step_level**2 / step_step
    level_change = level_change - step_level * step_change / step_step
    change_change = change_change - step_change**2 / step_step
    df_resid = nrows - len(columns)
    statistics = level_change * np.sqrt(df_resid / (level_level * change_change - level_change**2))
    return float(statistics.min()), int(step_starts[statistics.argmin()]) + lags
