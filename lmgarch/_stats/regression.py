"""Tools for least squares on many lags of a long series.

A full design matrix would need memory in proportion to the rows times the lags. To avoid that, a design is kept as a
list of columns, which are views of the series, and only one block of rows is copied into a matrix at a time.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lmgarch._utils.types import Array

_BLOCK_CELLS = 2**19  # the count of numbers in one block, which makes 4 MB of floats


def blocks(nobs: int, width: int, min_rows: int = 1) -> Iterator[slice]:
    """Split `nobs` rows of `width` numbers each into consecutive slices that take little memory.

    Every slice but the last has at least `min_rows` rows.
    """
    size = max(_BLOCK_CELLS // width, min_rows)
    return (slice(first, min(first + size, nobs)) for first in range(0, nobs, size))


def lagged(x: Array, lags: int) -> list[Array]:
    """Return views of `x` at lags 1 to `lags`. The rows of each view line up with those of ``x[lags:]``."""
    return [x[lags - lag : -lag] for lag in range(1, lags + 1)]


def design_rows(columns: Sequence[Array], rows: slice) -> Array:
    """Copy some rows of a list of columns into a matrix."""
    return np.array([column[rows] for column in columns]).T


def triangular_factor(columns: Sequence[Array]) -> Array:
    """Return R of the QR factorisation of the matrix with these columns.

    R has the same cross products as the columns, so it can stand in for them in any regression. In the last column of
    R, the square of entry j is what column j adds to the explained sum of squares of the last column, given the columns
    before j. The square of the last entry is the residual sum of squares.
    """
    factor = np.zeros((0, len(columns)))
    for rows in blocks(len(columns[0]), width=len(columns), min_rows=len(columns)):
        factor = np.asarray(np.linalg.qr(np.vstack([factor, design_rows(columns, rows)]), mode="r"))
    return factor


def reverse_cumsum(values: Array) -> Array:
    """Return, for each row, the sum of that row and all later rows.

    Row t of the result is the cross product of `values` with a step dummy that is 1 from row t on.
    """
    return values[::-1].cumsum(axis=0)[::-1]
