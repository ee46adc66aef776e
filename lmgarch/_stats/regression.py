"""Least squares on many lags of a long series, a block of rows at a time, so that memory does not grow with both."""

from collections.abc import Iterator, Sequence

import numpy as np

from lmgarch._utils.types import Array

_CELLS = 2**19  # in one block


def blocks(nobs: int, width: int, least: int = 1) -> Iterator[slice]:
    """Runs of at `least` so many rows, each of `width` numbers."""
    size = max(_CELLS // width, least)
    return (slice(at, min(at + size, nobs)) for at in range(0, nobs, size))


def lagged(x: Array, lags: int) -> list[Array]:
    """Views of x at lags 1 to `lags`, beside ``x[lags:]``."""
    return [x[lags - lag : -lag] for lag in range(1, lags + 1)]


def rows_of(columns: Sequence[Array], rows: slice) -> Array:
    return np.array([column[rows] for column in columns]).T


def triangle(columns: Sequence[Array]) -> Array:
    """R of the columns' QR factors. It holds the regression of the last column on each run of the first ones."""
    factor = np.zeros((0, len(columns)))
    for rows in blocks(len(columns[0]), len(columns), len(columns)):
        factor = np.asarray(np.linalg.qr(np.vstack([factor, rows_of(columns, rows)]), mode="r"))
    return factor


def tail_sums(values: Array) -> Array:
    """Of each row and all later ones."""
    return values[::-1].cumsum(axis=0)[::-1]
