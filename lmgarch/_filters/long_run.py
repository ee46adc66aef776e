"""The sampling variance of a mean when the terms are serially correlated."""

import numpy as np
from scipy import fft

from lmgarch._utils.types import Array


def long_run_variance(x: Array, most: float = np.inf) -> tuple[Array, int]:
    """T times the variance of the mean along the last axis, and its degrees of freedom, which are at `most` so many.

    This is the equal-weighted cosine estimator of Lazarus, Lewis, Stock and Watson (2018). A mean over
    the standard error that it gives is compared with Student's t.
    """
    df = max(int(min(0.4 * x.shape[-1] ** (2 / 3), most)), 1)
    return np.mean(fft.dct(x, norm="ortho")[..., 1 : df + 1] ** 2, axis=-1), df


def bartlett_sum(rows: Array, lags: int) -> Array:
    """Newey and West's (1987) sum of the rows' cross products, with the weight ``1 - j / (lags + 1)`` at lag j.

    Two dates that are j apart share ``lags + 1 - j`` windows of ``lags + 1`` dates. So it is the outer product of
    the windows' sums, at one cost for any number of lags.
    """
    if lags:
        running = np.pad(rows, [(0, 0), (lags + 1, lags)]).cumsum(axis=1)
        rows = running[:, lags + 1 :] - running[:, : -lags - 1]
    return rows @ rows.T / (lags + 1)
