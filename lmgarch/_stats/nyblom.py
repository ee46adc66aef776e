"""Nyblom's (1989) test that parameters are constant over the sample.

At the estimates, the scores of all dates add up to zero. If the parameters are constant, the running sum of the scores
stays near zero on the way, like a Brownian bridge. If the parameters drift, the running sum wanders far from zero.
"""

from functools import lru_cache

import numpy as np

from lmgarch._utils.types import Array

_RANK_TOLERANCE = 1e-12  # a combination of normalised scores with a smaller sum of squares counts as zero


def _largest_value(df: int) -> float:
    """Return a value that the statistic exceeds with a probability below 1e-14."""
    return 7.0 + df / 2


@lru_cache(maxsize=16)
def _inversion_terms(df: int) -> tuple[Array, Array, Array]:
    """Return the nodes t of the midpoint rule, and the weighted size and the angle of the integrand at each."""
    step = np.pi / _largest_value(df)
    cutoff = 4000.0 / df + 100.0  # the characteristic function decays faster with more degrees of freedom
    t = np.arange(0.5, cutoff / step) * step
    w = np.sqrt(t) * (1 - 1j)
    log_characteristic = df / 2 * (np.log(2 * w) - w - np.log(1 - np.exp(-2 * w)))
    return t, step / np.pi * np.exp(log_characteristic.real) / t, log_characteristic.imag


def cramer_von_mises_sf(x: float, df: int) -> float:
    """Return the probability that the integral of a squared `df`-dimensional Brownian bridge exceeds `x`.

    This inverts the characteristic function ``(w / sinh w)^(df / 2)``, where ``w^2 = -2it``, by the midpoint rule.
    The numerical error is below 1e-10.
    """
    if np.isnan(x):
        return np.nan
    if x >= _largest_value(df):
        return 0.0
    t, sizes, angles = _inversion_terms(df)
    probability = 0.5 + sizes @ np.sin(angles - t * x)
    return float(np.clip(probability, 0.0, 1.0))


def nyblom(scores: Array) -> tuple[float, float]:
    """Return Nyblom's statistic and its p-value, from `scores` laid out as parameters by dates.

    The statistic is the mean over dates of ``S[t]' V^-1 S[t]``, where S is the running sum of the scores and V is the
    sum of their outer products. A large value rejects constant parameters. Scores that are zero, or collinear with the
    others, do not count as degrees of freedom. If all are zero, both results are NaN.
    """
    norms = np.linalg.norm(scores, axis=1)
    scores = scores[norms > 0] / norms[norms > 0, None]
    if not len(scores):
        return np.nan, np.nan
    eigenvalues, eigenvectors = np.linalg.eigh(scores @ scores.T)
    kept = eigenvalues > _RANK_TOLERANCE
    whitened_sums = (eigenvectors[:, kept] / np.sqrt(eigenvalues[kept])).T @ scores.cumsum(axis=1)
    statistic = float(np.sum(whitened_sums * whitened_sums) / scores.shape[1])
    return statistic, cramer_von_mises_sf(statistic, int(kept.sum()))
