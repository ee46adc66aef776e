"""The arithmetic of Engle and Manganelli's dynamic quantile test of a value at risk.

A *hit* is 1 on a date when the loss exceeds the value at risk, and 0 otherwise. If the value at risk is right, hits
occur with probability alpha, whatever was known the day before. The test regresses ``hit - alpha`` on its own lags and
on *fixed regressors*: a constant, the value at risk and any others. The statistic is the explained sum of squares over
``alpha (1 - alpha)``, and a large value rejects.

The simulated p-value redraws the hits, and with them their lags, while the fixed regressors stay as they are.
"""

import numpy as np

from lmgarch._stats.regression import blocks
from lmgarch._utils.types import Array

DEFAULT_LAGS = 4

_NULL_DRAWS = 1999  # the sequences of hits behind a simulated p-value
_DATES_PER_REGRESSOR = 5  # the shortest sample that is accepted
_RANK_TOLERANCE = 1e-9  # a direction this small, relative to a regressor's size, counts as collinear and is dropped


def dates_needed(lags: int = DEFAULT_LAGS, others: int = 0) -> int:
    """Return the fewest dates that the test accepts, with `lags` lagged hits and `others` further regressors."""
    return _DATES_PER_REGRESSOR * (2 + lags + others)


def orthonormal_basis(columns: Array) -> Array:
    """Return orthonormal rows that span the same space as the `columns`, which may be collinear."""
    norms = np.linalg.norm(columns, axis=0)
    left_vectors, singular_values, _ = np.linalg.svd(columns / np.where(norms > 0, norms, 1.0), full_matrices=False)
    return left_vectors[:, singular_values > _RANK_TOLERANCE].T


def statistics_and_df(hits: Array, fixed_basis: Array, lags: int, alpha: float) -> tuple[Array, Array]:
    """Return the statistic and its degrees of freedom for each row of `hits`, which is sequences by dates.

    `fixed_basis` is the `orthonormal_basis` of the fixed regressors, without the first `lags` dates. The degrees of
    freedom are the rank of all the regressors together.
    """
    nobs = hits.shape[1] - lags
    # The layout is sequences by lags by dates. Lag 0 is the dependent variable.
    centred = np.stack([hits[:, lags - lag :][:, :nobs] - alpha for lag in range(lags + 1)], axis=1)
    projections = centred @ fixed_basis.T
    explained_by_fixed = (projections[:, 0] ** 2).sum(axis=1)

    # The lags explain part of what the fixed regressors leave. With few hits the lags can be collinear, so the
    # regression is on the eigenvectors of their cross products, and those with a zero eigenvalue are dropped.
    net_products = centred @ centred.swapaxes(1, 2) - projections @ projections.swapaxes(1, 2)
    eigenvalues, eigenvectors = np.linalg.eigh(net_products[:, 1:, 1:])
    kept = eigenvalues > _RANK_TOLERANCE * nobs
    explained_by_lags = (net_products[:, :1, 1:] @ eigenvectors)[:, 0] ** 2 / np.where(kept, eigenvalues, np.inf)

    statistics = (explained_by_fixed + explained_by_lags.sum(axis=1)) / (alpha * (1 - alpha))
    return statistics, len(fixed_basis) + kept.sum(axis=1)


def null_statistics(fixed_basis: Array, lags: int, alpha: float, rng: np.random.Generator) -> Array:
    """Simulate the statistic for independent hits with probability `alpha`, keeping the fixed regressors."""
    n_dates = fixed_basis.shape[1] + lags
    draws = []
    for block in blocks(_NULL_DRAWS, n_dates * (lags + 1)):
        hits = rng.random((block.stop - block.start, n_dates)) < alpha
        statistics, _ = statistics_and_df(hits, fixed_basis, lags, alpha)
        draws.append(statistics)
    return np.concatenate(draws)
