"""Nyblom's (1989) test that parameters are constant over the sample."""

import numpy as np

from lmgarch._utils.types import Array


def cramer_von_mises_sf(x: float, df: int) -> float:
    """The chance that the integral of a squared `df`-dimensional Brownian bridge exceeds x.

    Inverts the characteristic function ``(w / sinh w)^(df / 2)``, ``w^2 = -2it``, by the midpoint rule.
    The error is below 1e-10.
    """
    limit = 7.0 + df / 2  # the chance of exceeding this is below 1e-14
    if not x < limit:
        return 0.0 if x >= limit else np.nan
    step = np.pi / limit
    t = np.arange(0.5, (4000.0 / df + 100.0) / step) * step
    w = np.sqrt(t) * (1 - 1j)
    log = df / 2 * (np.log(2 * w) - w - np.log(1 - np.exp(-2 * w)))
    return float(np.clip(0.5 + step / np.pi * np.sum(np.exp(log - 1j * t * x).imag / t), 0.0, 1.0))


def nyblom(scores: Array) -> tuple[float, float]:
    """The statistic and p-value for the parameters whose scores are the rows."""
    lengths = np.linalg.norm(scores, axis=1)
    scores = scores[lengths > 0] / lengths[lengths > 0, None]
    if not len(scores):
        return np.nan, np.nan
    values, vectors = np.linalg.eigh(scores @ scores.T)
    kept = values > 1e-12
    sums = (vectors[:, kept] / np.sqrt(values[kept])).T @ scores.cumsum(axis=1)
    statistic = float(np.sum(sums * sums) / scores.shape[1])
    return statistic, cramer_von_mises_sf(statistic, int(kept.sum()))
