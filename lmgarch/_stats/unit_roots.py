"""Tests of a unit root, each from one factorisation instead of a regression for every lag or break."""

import numpy as np
from scipy import linalg

from lmgarch._stats.regression import blocks, lagged, rows_of, tail_sums, triangle
from lmgarch._utils.types import Array

TRIM = 0.15  # the share of the sample, at each end, where no break is sought

_TERMS = {"n": 0, "c": 1, "ct": 2}


def most_lags(nobs: int) -> int:
    """Schwert's rule."""
    return int(np.ceil(12 * (nobs / 100) ** 0.25))


def _columns(x: Array, terms: int, lags: int) -> list[Array]:
    """The powers of time, the last level, the lagged changes, and the change."""
    x = (x - x.mean() * bool(terms)) / x.std()
    change, time = np.diff(x), np.linspace(-1, 1, len(x) - lags - 1)
    return [*(time**power for power in range(terms)), x[lags:-1], *lagged(change, lags), change[lags:]]


def _regression(factor: Array, count: int) -> tuple[float, int]:
    """Of the last column on the first `count`: the sum of squared errors, and the rank."""
    slopes, _, rank, _ = np.linalg.lstsq(factor[:, :count], factor[:, -1], rcond=1e-12)
    return np.sum((factor[:, -1] - factor[:, :count] @ slopes) ** 2), int(rank)


def dickey_fuller(x: Array, trend: str) -> tuple[float, int]:
    """The augmented statistic, and the number of lags, which AIC chooses on one common sample.

    The statistic is NaN if the regression is collinear or exact, as for a straight line.
    """
    terms = _TERMS[trend]
    most = min(most_lags(len(x)), len(x) // 2 - terms - 1)
    factor = triangle(_columns(x, terms, most))
    fits = [_regression(factor, terms + 1 + lags) for lags in range(most + 1)]
    with np.errstate(divide="ignore"):
        lags = int(np.argmin([(len(x) - most - 1) * np.log(squares) + 2 * rank for squares, rank in fits]))
    columns = _columns(x, terms, lags)
    columns.insert(-1, columns.pop(terms))  # the level and the change come last
    factor = triangle(columns)
    if np.linalg.matrix_rank(factor) < len(columns):
        return np.nan, lags
    (level, explained), (_, error) = factor[-2:, -2:]
    return float(np.sign(level) * explained / abs(error) * np.sqrt(len(columns[0]) - len(columns) + 1)), lags


def zivot_andrews(x: Array, lags: int) -> tuple[float, int]:
    """The least statistic over all shifts in level, with a trend, and the last row before that shift."""
    columns = _columns(x, 2, lags)
    columns.insert(-1, columns.pop(2))  # the level and the change come last
    factor, size, margin = triangle(columns), len(columns[0]), int(TRIM * len(x))
    if np.linalg.matrix_rank(factor) < len(columns):
        raise ValueError("The series follows its trend and its own lags exactly, so there is no unit root to test.")
    # A step's products with the orthonormal columns are their sums from its first row on.
    explained, later = np.empty((size, 3)), np.zeros(len(columns))
    for rows in reversed(list(blocks(size, len(columns)))):
        sums = later + tail_sums(linalg.solve_triangular(factor, rows_of(columns, rows).T, trans="T").T)
        explained[rows], later = np.column_stack([(sums[:, :-2] ** 2).sum(axis=1), sums[:, -2:]]), sums[0]
    firsts = np.arange(max(margin - lags, 1), size - margin + 1)
    corner, step = factor[-2:, -2:], size - firsts - explained[firsts, 0]
    level, change = (explained[firsts, 1:] @ corner).T
    (levels, cross), (_, changes) = corner.T @ corner
    levels, cross, changes = levels - level**2 / step, cross - level * change / step, changes - change**2 / step
    statistics = cross * np.sqrt((size - len(columns)) / (levels * changes - cross**2))
    return float(statistics.min()), int(firsts[statistics.argmin()]) + lags
