"""Small symmetric matrices, one for each date. The dates run along the last axis."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array


def pairs(count: int) -> list[tuple[int, int]]:
    return list(combinations(range(count), 2))


def symmetric(diagonal: Sequence[Array], others: Sequence[Array]) -> Array:
    """From the diagonal, and the entries above it in the order of `pairs`."""
    count = len(diagonal)
    result = np.empty((count, count, max(np.size(entry) for entry in (*diagonal, *others))))
    for at, entry in enumerate(diagonal):
        result[at, at] = entry
    for (row, column), entry in zip(pairs(count), others, strict=True):
        result[row, column] = result[column, row] = entry
    return result


def invert(matrices: Array) -> tuple[Array, Array]:
    """The inverses, written over the argument, and the log determinants: not finite unless positive definite."""
    log_determinant = np.zeros(matrices.shape[2])
    for at in range(len(matrices)):  # Gauss-Jordan elimination
        column = matrices[:, at].copy()
        log_determinant += np.log(column[at])
        matrices[:, at] = 0.0
        matrices[at, at] = 1.0
        matrices[at] /= column[at]
        for row, factor in enumerate(column):
            if row != at:
                matrices[row] -= factor * matrices[at]
    return matrices, log_determinant


def positive_definite(matrices: Array) -> Array:
    with np.errstate(all="ignore"):
        return np.isfinite(invert(matrices.copy())[1])


def square_root(matrices: Array) -> tuple[Array, Array]:
    """Lower Cholesky factors, and a mask of the matrices that had none. Their correlations are pulled into range."""
    root, failed = np.zeros_like(matrices), np.zeros(matrices.shape[2], dtype=bool)
    for row in range(len(root)):
        for column in range(row):
            known = (root[row, :column] * root[column, :column]).sum(axis=0)
            root[row, column] = (matrices[row, column] - known) / root[column, column]
        share = (root[row, :row] ** 2).sum(axis=0) / matrices[row, row]
        if (over := share > 1 - 1e-12).any():  # pull the correlations back inside their range
            failed |= over
            root[row, :row, over] *= np.sqrt(0.999 / share[over, None])
            share[over] = 0.999
        root[row, row] = np.sqrt((1 - share) * matrices[row, row])
    return root, failed


def least_eigenvalue(diagonal: Sequence[Node], others: Sequence[Node], scales: Array) -> Node:
    """Of the matrices with these entries, each row and column divided by its scale."""
    matrices = symmetric([node.value for node in diagonal], [node.value for node in others])
    matrices /= np.outer(scales, scales)[..., None]
    if len(diagonal) == 2:
        (a, b), (_, c) = matrices
        value, angle = (a + c) / 2 - np.hypot((a - c) / 2, b), np.arctan2(2 * b, a - c) / 2
        vector = np.array([-np.sin(angle), np.cos(angle)])
    else:
        values, vectors = np.linalg.eigh(np.nan_to_num(matrices.T))
        value, vector = values[:, 0], vectors[:, :, 0].T
    vector = vector / scales[:, None]
    slopes = [*vector**2, *(2 * vector[row] * vector[column] for row, column in pairs(len(vector)))]
    return Node(value, [*diagonal, *others], slopes)


def decorrelated(errors: Array, matrices: Array) -> Array:
    """Solve out the Cholesky factor of each date's covariance matrix.

    The `errors` are series by dates. The result is dates by series, and has the identity as its covariance.
    """
    return np.linalg.solve(square_root(matrices)[0].transpose(2, 0, 1), errors.T[..., None])[..., 0]
