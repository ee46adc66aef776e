"""Linear algebra on one small symmetric matrix for each date, such as the conditional covariance matrices.

An array of matrices has the shape (series, series, dates). With the dates on the last axis, the loops here run over
the few rows and columns, and each operation in them covers all dates at once.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

# `cholesky_factors` treats a matrix as not positive definite if the earlier series explain more than the first of these
# shares of the variance of a series. It then lowers the share to the second.
_SINGULAR_SHARE = 1 - 1e-12
_REPAIRED_SHARE = 0.999


def pairs(count: int) -> list[tuple[int, int]]:
    """Return the (row, column) of each entry above the diagonal, row by row: (0, 1), (0, 2), ..., (1, 2), ..."""
    return list(combinations(range(count), 2))


def symmetric(diagonal: Sequence[Array], others: Sequence[Array]) -> Array:
    """Build symmetric matrices from their `diagonal` entries and the `others` above it, in the order of `pairs`.

    Each entry has a value for each date, or a single value that holds at all dates.
    """
    count = len(diagonal)
    dates = max(np.size(entry) for entry in (*diagonal, *others))
    result = np.empty((count, count, dates))
    for index, entry in enumerate(diagonal):
        result[index, index] = entry
    for (row, column), entry in zip(pairs(count), others, strict=True):
        result[row, column] = result[column, row] = entry
    return result


def invert(matrices: Array) -> tuple[Array, Array]:
    """Return the inverses of the matrices, which overwrite the argument, and the logs of the original determinants.

    The method is Gauss-Jordan elimination without row exchanges. A symmetric matrix is positive definite exactly if
    all pivots are positive, so the log determinant is finite only for a positive definite matrix.
    """
    log_determinant = np.zeros(matrices.shape[2])
    for pivot in range(len(matrices)):
        column = matrices[:, pivot].copy()
        log_determinant += np.log(column[pivot])
        # The eliminated column is no longer needed, so its place takes the same column of the inverse.
        matrices[:, pivot] = 0.0
        matrices[pivot, pivot] = 1.0
        matrices[pivot] /= column[pivot]
        for row, factor in enumerate(column):
            if row != pivot:
                matrices[row] -= factor * matrices[pivot]
    return matrices, log_determinant


def positive_definite(matrices: Array) -> Array:
    """Return, for each date, whether its matrix is positive definite."""
    with np.errstate(all="ignore"):
        _, log_determinant = invert(matrices.copy())
    return np.isfinite(log_determinant)


def cholesky_factors(matrices: Array) -> tuple[Array, Array]:
    """Return the lower Cholesky factors of covariance matrices, and a mask of the dates whose matrix was repaired.

    A matrix whose correlations are too large is not positive definite, and has no factor. The repair keeps its
    variances, and shrinks its correlations until a factor exists.
    """
    root = np.zeros_like(matrices)
    repaired = np.zeros(matrices.shape[2], dtype=bool)
    for row in range(len(root)):
        for column in range(row):
            from_earlier_columns = (root[row, :column] * root[column, :column]).sum(axis=0)
            root[row, column] = (matrices[row, column] - from_earlier_columns) / root[column, column]
        # This is the R-squared of a regression of this series on the earlier ones.
        explained = (root[row, :row] ** 2).sum(axis=0) / matrices[row, row]
        too_high = explained > _SINGULAR_SHARE
        if too_high.any():
            repaired |= too_high
            root[row, :row, too_high] *= np.sqrt(_REPAIRED_SHARE / explained[too_high, None])
            explained[too_high] = _REPAIRED_SHARE
        root[row, row] = np.sqrt((1 - explained) * matrices[row, row])
    return root, repaired


def least_eigenvalue(diagonal: Sequence[Node], others: Sequence[Node], scales: Array) -> Node:
    """Return the smallest eigenvalue of each matrix, which is positive exactly if the matrix is positive definite.

    The entries are given as for `symmetric`. Entry (i, j) is first divided by ``scales[i] * scales[j]``, so that the
    result need not depend on the units of the series.
    """
    matrices = symmetric([node.value for node in diagonal], [node.value for node in others])
    matrices /= np.outer(scales, scales)[..., None]
    if len(diagonal) == 2:  # A 2 by 2 matrix has a closed form.
        (a, b), (_, c) = matrices
        eigenvalue = (a + c) / 2 - np.hypot((a - c) / 2, b)
        angle = np.arctan2(2 * b, a - c) / 2
        eigenvector = np.array([-np.sin(angle), np.cos(angle)])
    else:
        eigenvalues, eigenvectors = np.linalg.eigh(np.nan_to_num(matrices.T))
        eigenvalue = eigenvalues[:, 0]
        eigenvector = eigenvectors[:, :, 0].T
    # A small change dM in the matrix changes the eigenvalue by v' dM v, where v is the eigenvector of length one.
    scaled = eigenvector / scales[:, None]
    by_others = [2 * scaled[row] * scaled[column] for row, column in pairs(len(scaled))]
    return Node(eigenvalue, [*diagonal, *others], [*scaled**2, *by_others])


def decorrelated(errors: Array, matrices: Array) -> Array:
    """Return the residuals of each date multiplied by the inverse Cholesky factor of that date's covariance matrix.

    The residuals `errors` have the shape (series, dates). The result has the shape (dates, series), and its covariance
    matrix is the identity.
    """
    root, _ = cholesky_factors(matrices)
    return np.linalg.solve(root.transpose(2, 0, 1), errors.T[..., None])[..., 0]
