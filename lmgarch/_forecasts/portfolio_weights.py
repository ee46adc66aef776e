"""Portfolios of least variance."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import nnls

from lmgarch._utils.arguments import flag
from lmgarch._utils.types import Array


def least_variance(matrices: Array, labels: Sequence[str], short: bool | None) -> Array:
    """Dates by series, from covariance matrices with the dates last."""
    if "basis" in labels:
        raise ValueError("The basis is no asset, so it has no weight. Use a model of the returns of spot and futures.")
    stacked, count = matrices.T / matrices.diagonal().mean(), len(labels)
    weights = np.linalg.solve(stacked, np.ones((len(stacked), count, 1)))[..., 0]
    if not (count > 2 if short is None else flag("short", short)):
        # Before it is scaled to add up to one, a solution minimises w'Hw - 2 sum(w), which is a least-squares problem.
        for date in np.flatnonzero((weights < 0).any(axis=1)):
            root = np.linalg.cholesky(stacked[date])
            weights[date] = nnls(root.T, np.linalg.solve(root, np.ones(count)))[0]
    return weights / weights.sum(axis=1, keepdims=True)
