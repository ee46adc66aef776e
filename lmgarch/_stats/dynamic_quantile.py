"""The regression of exceedances on what was known before them."""

import numpy as np

from lmgarch._stats.regression import blocks
from lmgarch._utils.types import Array

LAGS, _DRAWS = 4, 1999
_FLAT = 1e-9  # a direction with this share of a regressor's size adds nothing


def dates_needed(lags: int = LAGS, others: int = 0) -> int:
    """Five for each regressor: the constant, the value at risk, the lags of the hits, and any others."""
    return 5 * (2 + lags + others)


def basis(columns: Array) -> Array:
    """Orthonormal rows that span the columns, however many of them repeat the others."""
    sizes = np.linalg.norm(columns, axis=0)
    left, values, _ = np.linalg.svd(columns / np.where(sizes > 0, sizes, 1.0), full_matrices=False)
    return left[:, values > _FLAT].T


def explained(hits: Array, known: Array, lags: int, alpha: float) -> tuple[Array, Array]:
    """For each row of `hits`, the statistic and the rank of its regressors: the `basis` `known`, and its own lags."""
    nobs = hits.shape[1] - lags
    own = np.stack([hits[:, lags - lag :][:, :nobs] - alpha for lag in range(lags + 1)], axis=1)
    along = own @ known.T
    rest = own @ own.swapaxes(1, 2) - along @ along.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(rest[:, 1:, 1:])
    used = values > _FLAT * nobs
    by_lags = (rest[:, :1, 1:] @ vectors)[:, 0] ** 2 / np.where(used, values, np.inf)
    return ((along[:, 0] ** 2).sum(axis=1) + by_lags.sum(axis=1)) / (alpha * (1 - alpha)), len(known) + used.sum(axis=1)


def null_statistics(known: Array, lags: int, alpha: float, rng: np.random.Generator) -> Array:
    """Under independent exceedances at the rate `alpha`, with the other regressors as they were."""
    length = known.shape[1] + lags
    counts = (part.stop - part.start for part in blocks(_DRAWS, length * (lags + 1)))
    return np.concatenate([explained(rng.random((count, length)) < alpha, known, lags, alpha)[0] for count in counts])
