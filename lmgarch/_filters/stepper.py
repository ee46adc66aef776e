"""A linear filter that advances one date at a time, on many simulated paths at once.

A simulation cannot filter a whole series in one call, because the next input (such as a squared residual) depends on
the current output (the variance).
"""

from collections.abc import Iterable

import numpy as np

from lmgarch._utils.types import Array

_INITIAL_ROWS = 4  # the number of dates that a buffer has room for before it first grows


class Stepper:
    """The filter ``y = base + sum_k numerators[k](L) / denominator(L) x_k``, with inputs x_k given date by date.

    At each date, call `output` for y, and then `record` with that date's inputs. This order works because no numerator
    has a term at lag 0. The inputs are zero before the first date, and `base` yields one value for each date.
    """

    def __init__(self, base: Iterable[Array], numerators: Iterable[Array], denominator: Array, paths: int) -> None:
        self._base = iter(base)
        self._inputs = [_RecentValues(numerator[1:], paths) for numerator in numerators]
        self._responses = _RecentValues(-denominator[1:], paths)  # past values of y - base

    def output(self) -> Array:
        """Advance to the next date, and return y at that date."""
        response = sum([recent.weighted_sum() for recent in self._inputs], self._responses.weighted_sum())
        self._responses.append(response)
        return next(self._base) + response

    def record(self, *values: Array) -> None:
        """Store the inputs of the current date: for each numerator, an array with a value for each path."""
        for recent, value in zip(self._inputs, values, strict=True):
            recent.append(value)


class _RecentValues:
    """The recent values of one series on all paths, and their weighted sum. `weights` starts at lag 1.

    The buffer has a row for each date, the oldest first. It grows only as it fills, so a short simulation needs little
    memory even if there are thousands of weights.
    """

    def __init__(self, weights: Array, paths: int) -> None:
        self._weights = weights[::-1].copy()  # The longest lag comes first, to match the rows.
        self._rows = np.empty((_INITIAL_ROWS, paths))
        self._filled = 0

    def weighted_sum(self) -> Array | float:
        """Return, for each path, the sum of the past values times their weights."""
        lags = min(self._filled, len(self._weights))
        if not lags:
            return 0.0
        return self._weights[-lags:].dot(self._rows[self._filled - lags : self._filled])

    def append(self, row: Array | float) -> None:
        """Store the values of one more date."""
        if not len(self._weights):
            return
        if self._filled == len(self._rows):
            # The buffer is full. Keep the rows that a weight can still reach, and make room for as many again.
            kept = self._rows[-len(self._weights) :]
            self._rows = np.concatenate([kept, np.empty_like(kept)])
            self._filled = len(kept)
        self._rows[self._filled] = row
        self._filled += 1
