"""The cumulative sum of squares test of a constant variance, and the search for several breaks with that test.

Divide the squared deviations by their mean, subtract 1, and take the running sum. If the variance is constant, this
sum behaves like a Brownian bridge. The statistic is its largest absolute value over ``sqrt(T w)``, where w is the
long-run variance of the terms. A large value rejects, by Kolmogorov's distribution, and the position of the maximum
estimates the date of the break. A break is named by the first row of the new regime.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from lmgarch._filters.long_run import bartlett_sum
from lmgarch._utils.types import Array

MIN_NOBS = 20  # a shorter segment is not tested
METHODS = ("kappa2", "inclan-tiao")

_MAX_ROUNDS = 20  # the limit on the rounds of retesting the candidate breaks
_SAME_BREAK = 2  # breaks at most this many rows apart count as one

# These constants set the default number of lags; see `_default_lags`.
_BLOCK_LENGTH = 100  # the autocorrelation of the squares is measured within blocks of about this many rows
_CLUSTERING_LAGS = 10  # it is averaged over the lags from 1 to this one
_TRIMMING_ALLOWANCE = 0.008  # it is raised by this much, to allow for dropping the blocks where it is highest
_LAGS_PER_CLUSTERING = 200  # the number of lags grows with it at this rate, in units of T^(1/3)
_MAX_LAGS_FACTOR = 1.25  # the number of lags is at most this times sqrt(T)


def _default_lags(squares: Array) -> int:
    """Return the number of lags for the long-run variance. The stronger the volatility clustering, the more lags.

    Over the whole sample, breaks would look like clustering, and the many lags chosen would then hide them. So the
    autocorrelation of the squares is measured within short blocks. The fifth of the blocks where it is highest are
    dropped, since they may hold a break.
    """
    nobs = len(squares)
    n_blocks = max(nobs // _BLOCK_LENGTH, 1)
    blocks = squares[: nobs // n_blocks * n_blocks].reshape(n_blocks, -1)
    centred = blocks - blocks.mean(axis=1, keepdims=True)
    products = [(centred[:, lag:] * centred[:, :-lag]).sum(axis=1) for lag in range(1, _CLUSTERING_LAGS + 1)]
    sums_of_squares = np.maximum((centred**2).sum(axis=1), 1e-300)  # a constant block must not divide by zero
    correlations = np.sort(np.mean(products, axis=0) / sums_of_squares)[: n_blocks - n_blocks // 5]

    centring_bias = n_blocks / nobs  # subtracting a block's mean lowers its autocorrelations by about 1 / its length
    clustering = max(correlations.mean() + centring_bias + _TRIMMING_ALLOWANCE, 0.0)
    return int(min(nobs ** (1 / 3) * (1 + _LAGS_PER_CLUSTERING * clustering), _MAX_LAGS_FACTOR * np.sqrt(nobs)))


@dataclass(frozen=True)
class BreakSearch:
    """Inclan and Tiao's (1994) search for breaks by iterated cumulative sums of squares.

    Attributes
    ----------
    squares : array
        The squared deviations of the series from its mean.
    method : str
        One of `METHODS`. "kappa2" estimates the long-run variance, and "inclan-tiao" assumes independent normal data.
    alpha : float
        The significance level of each test.
    lags : int, optional
        The number of lags in the long-run variance. By default it is chosen anew for each segment.
    """

    squares: Array
    method: str
    alpha: float
    lags: int | None = None

    def _long_run_variance(self, ratios: Array) -> float:
        """Return the long-run variance of `ratios`, which are the squares divided by their mean."""
        if self.method == "inclan-tiao":
            return 2.0  # the variance of a squared standard normal variable
        lags = _default_lags(ratios) if self.lags is None else min(self.lags, len(ratios) // 4)
        return bartlett_sum(ratios[None] - 1, lags)[0, 0] / len(ratios)

    def test(self, first: int, stop: int) -> tuple[float, int]:
        """Return the statistic and the most likely break for the segment of rows ``first:stop``.

        A large statistic rejects a constant variance. It is 0 if the segment is too short or its squares do not vary.
        """
        squares = self.squares[first:stop]
        if len(squares) < MIN_NOBS or np.ptp(squares) <= 1e-12 * squares.max():
            return 0.0, first
        ratios = squares / squares.mean()
        bridge = np.abs((ratios - 1).cumsum())
        statistic = bridge.max() / np.sqrt(len(ratios) * self._long_run_variance(ratios))
        return statistic, first + int(bridge.argmax()) + 1

    def _significant_break(self, first: int, stop: int) -> int | None:
        """Return the most likely break in the rows ``first:stop``, or None if the test does not reject."""
        statistic, row = self.test(first, stop)
        return row if special.kolmogorov(statistic) < self.alpha else None

    def _candidates(self) -> list[int]:
        """Find the earliest and the latest break, then do the same between those two, until no break is left."""
        candidates: set[int] = set()
        first, stop = 0, len(self.squares)
        while (middle := self._significant_break(first, stop)) is not None:
            earliest = latest = middle
            while (row := self._significant_break(first, earliest)) is not None:
                earliest = row
            while (row := self._significant_break(latest, stop)) is not None:
                latest = row
            candidates |= {earliest, latest}
            first, stop = earliest, latest
        return sorted(candidates)

    def _retested(self, rows: list[int]) -> list[int]:
        """Test each break again on the segment between its two neighbours, where it may move or drop out."""
        edges = [0, *rows, len(self.squares)]
        confirmed = set()
        for first, stop in zip(edges, edges[2:], strict=False):
            row = self._significant_break(first, stop)
            if row is not None:
                confirmed.add(row)
        ordered = sorted(confirmed)
        return ordered[:1] + [row for previous, row in pairwise(ordered) if row - previous > _SAME_BREAK]

    def breaks(self) -> list[int]:
        """Return the breaks in order. The candidates are retested until they settle, or begin to cycle."""
        rows = self._candidates()
        earlier_rounds: list[list[int]] = []
        while rows and rows not in earlier_rounds and len(earlier_rounds) < _MAX_ROUNDS:
            earlier_rounds.append(rows)
            rows = self._retested(rows)
        return rows
