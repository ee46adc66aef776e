"""The residual test of cointegration in ``y = a + b t + c D + theta x``, where D steps from 0 to 1 at a break."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lmgarch._stats.regression import blocks, tail_sums
from lmgarch._stats.unit_roots import TRIM, most_lags
from lmgarch._utils.types import Array

GREGORY_HANSEN = (-5.45, -4.99, -4.72)  # their model C/T with one regressor, at 1%, 5% and 10%


def _fixed_moments(series: Array, offsets: Array) -> Array:
    """The cross products of the lagged levels and the changes at `offsets`: pairs of series by pairs of those terms."""
    count, terms = series.shape[1], len(offsets) + 1
    changes, products = np.diff(series, axis=0), np.zeros((terms * count, terms * count))
    for rows in blocks(len(series) - len(offsets), terms * count):
        before = np.arange(rows.start, rows.stop)[:, None] + len(offsets) - 1
        columns = np.hstack([series[before], changes[before - offsets]]).reshape(len(before), -1)
        products += columns.T @ columns
    return products.reshape(terms, count, terms, count).transpose(1, 3, 0, 2).reshape(count**2, terms**2)


def _moments_by_break(y: Array, x: Array, breaks: Array, lags: int) -> Iterator[Array]:
    """For each break, the cross products of the residual's lagged level, its lagged changes, and its change.

    The residual is a combination of four fixed series and the step, whose change is a single spike. So all
    breaks share one pass over the data. They come a block at a time.
    """
    nobs = len(y)
    basis = np.linalg.qr(np.column_stack([np.ones(nobs), np.arange(nobs), x]))[0]
    rest = y - basis @ (basis.T @ y)
    loadings = tail_sums(basis)[breaks]
    shifts = tail_sums(rest)[breaks] / (nobs - breaks - (loadings**2).sum(axis=1))
    series, offsets = np.column_stack([rest, basis]), np.roll(np.arange(lags + 1), -1)
    fixed, later, terms = _fixed_moments(series, offsets), tail_sums(series[:-1]), np.arange(1, lags + 2)
    for rows in blocks(len(breaks), 4 * (lags + 2) ** 2):
        at, shift = breaks[rows], shifts[rows, None]
        weights = np.column_stack([np.ones(len(at)), shift * loadings[rows]])
        moments = ((weights[:, None] * weights[..., None]).reshape(len(at), -1) @ fixed).reshape(len(at), lags + 2, -1)
        # The step's terms times those of the fixed part, which is needed only near the break and at the end.
        near = np.einsum("btk,bk->bt", series[at[:, None] + np.arange(-lags - 1, lags + 1)], shift * weights)
        cross = np.empty_like(moments)
        cross[:, 0, 0] = (later[at] * shift * weights).sum(axis=1)
        cross[:, 0, 1:] = shift * weights @ series[-1 - offsets].T - near[:, lags + 1 - offsets]
        cross[:, 1:, 0] = near[:, lags + offsets]
        cross[:, 1:, 1:] = np.diff(near).take(lags + offsets[:, None] - offsets, axis=1)
        moments -= cross
        moments -= cross.transpose(0, 2, 1)
        # The step's terms times each other.
        moments[:, 0, 0] += shift[:, 0] ** 2 * (nobs - at - 1)
        for cells in ((terms, terms), (0, terms[:-1]), (terms[:-1], 0)):
            moments[:, cells[0], cells[1]] += shift**2
        yield moments


def _statistics(moments: Array, size: int) -> tuple[Array, Array]:
    """The ADF statistic and the AIC, by matrix of moments of `size` rows and by number of lags."""
    # The Cholesky factor holds the regressions on every number of lags at once. A border that picks out the
    # level makes its last row the first column of the inverse factor.
    bordered = np.pad(moments, [(0, 0), (0, 1), (0, 1)])
    bordered[:, 0, -1] = bordered[:, -1, 0] = 1.0
    bordered[:, -1, -1] = np.finfo(float).max
    root = np.linalg.cholesky(bordered)
    explained, row = root[:, -2, :-2], root[:, -1, :-2]
    squares = moments[:, -1, -1:] - (explained**2).cumsum(axis=1)
    used = np.arange(1, moments.shape[1])
    statistics = (row * explained).cumsum(axis=1) / np.sqrt((row**2).cumsum(axis=1) * squares / (size - used))
    return statistics, size * np.log(squares) + 2 * used


def search_breaks(y: Array, x: Array) -> tuple[int, float]:
    """The first row after the likeliest break, and Gregory and Hansen's statistic.

    That break has the least ADF statistic when AIC chooses the lags at each. For the test, all breaks share the number
    of lags whose AIC is least on average: the critical values do not allow for a search over the lags too.
    """
    nobs, margin = len(y), int(TRIM * len(y))
    lags, breaks = min(most_lags(nobs), margin - 2), np.arange(margin, nobs - margin)
    each, least, criterion = [], np.full(lags + 1, np.inf), np.zeros(lags + 1)
    for moments in _moments_by_break(y, x, breaks, lags):
        statistics, aic = _statistics(moments, nobs - lags - 1)
        each.append(statistics[np.arange(len(aic)), aic.argmin(axis=1)])
        least, criterion = np.minimum(least, statistics.min(axis=0)), criterion + aic.sum(axis=0)
    return int(breaks[np.concatenate(each).argmin()]), float(least[criterion.argmin()])


@lru_cache(maxsize=8)
def null_statistics(share: float) -> Array:
    """20,000 seeded draws of the statistic for unrelated random walks, with a known break after `share` of them."""
    nobs, rng, draws = 500, np.random.default_rng(0), []
    time = np.arange(nobs)
    basis = np.linalg.qr(np.column_stack([np.ones(nobs), time, time >= np.clip(share * nobs, 1, nobs - 1)]))[0]
    for _ in range(10):
        walks = rng.standard_normal((2, 2000, nobs)).cumsum(axis=2)
        y, x = walks - walks @ basis @ basis.T
        rest = y - x * ((x * y).sum(axis=1) / (x * x).sum(axis=1))[:, None]
        level, change = rest[:, :-1], np.diff(rest)
        r = (level * change).sum(axis=1) / np.sqrt((level**2).sum(axis=1) * (change**2).sum(axis=1))
        draws.append(r * np.sqrt((nobs - 2) / (1 - r * r)))
    return np.concatenate(draws)
