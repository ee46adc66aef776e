"""Cumulative sums of squares, and the search for several breaks with them."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import special

from lmgarch._filters.long_run import bartlett_sum
from lmgarch._utils.types import Array

SHORTEST = 20  # observations that can be tested
METHODS = ("kappa2", "inclan-tiao")
_ROUNDS, _BLOCK = 20, 100


def _lags(squares: Array) -> int:
    """For Bartlett's window: the more the squares cluster, the more.

    Breaks would pass for clustering, and a wide window would then hide them. So the clustering is measured within
    blocks, less the highest fifth of them, which may hold a break. And the window has a limit.
    """
    nobs = len(squares)
    count = max(nobs // _BLOCK, 1)
    blocks = squares[: nobs // count * count].reshape(count, -1)
    rest = blocks - blocks.mean(axis=1, keepdims=True)
    products = np.mean([(rest[:, lag:] * rest[:, :-lag]).sum(axis=1) for lag in range(1, 11)], axis=0)
    correlations = np.sort(products / np.maximum((rest**2).sum(axis=1), 1e-300))[: count - count // 5]
    clustering = max(correlations.mean() + count / nobs + 0.008, 0.0)  # for the means taken out, and the blocks
    return int(min(nobs ** (1 / 3) * (1 + 200 * clustering), 1.25 * np.sqrt(nobs)))


@dataclass(frozen=True)
class BreakSearch:
    """Inclan and Tiao's (1994) iterated algorithm. A break is the first row of a new regime."""

    squares: Array
    method: str
    alpha: float
    lags: int | None = None

    def _variance(self, ratios: Array) -> float:
        """The long-run variance of squares over their mean. For independent normal errors it is 2."""
        if self.method == "inclan-tiao":
            return 2.0
        lags = _lags(ratios) if self.lags is None else min(self.lags, len(ratios) // 4)
        return bartlett_sum(ratios[None] - 1, lags)[0, 0] / len(ratios)

    def test(self, first: int, stop: int) -> tuple[float, int]:
        """On a run of rows: the statistic, and the likeliest break."""
        squares = self.squares[first:stop]
        if len(squares) < SHORTEST or np.ptp(squares) <= 1e-12 * squares.max():
            return 0.0, first
        ratios = squares / squares.mean()
        bridge = np.abs((ratios - 1).cumsum())
        return bridge.max() / np.sqrt(len(ratios) * self._variance(ratios)), first + int(bridge.argmax()) + 1

    def _break(self, first: int, stop: int) -> int | None:
        statistic, row = self.test(first, stop)
        return row if special.kolmogorov(statistic) < self.alpha else None

    def _candidates(self) -> list[int]:
        """The earliest and the latest break, then those of the stretch between them, and so on."""
        found, first, stop = set[int](), 0, len(self.squares)
        while (earliest := self._break(first, stop)) is not None:
            latest = earliest
            while (row := self._break(first, earliest)) is not None:
                earliest = row
            while (row := self._break(latest, stop)) is not None:
                latest = row
            found |= {earliest, latest}
            first, stop = earliest, latest
        return sorted(found)

    def breaks(self) -> list[int]:
        """Each candidate is tested again between its neighbours, until none moves or drops out."""
        rows, seen = self._candidates(), list[list[int]]()
        while rows and rows not in seen and len(seen) < _ROUNDS:
            seen.append(rows)
            edges = [0, *rows, len(self.squares)]
            again = {row for first, stop in zip(edges, edges[2:], strict=False) if (row := self._break(first, stop))}
            rows = [row for before, row in pairwise([-SHORTEST, *sorted(again)]) if row - before > 2]
        return rows
