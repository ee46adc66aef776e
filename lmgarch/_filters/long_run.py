"""Long-run variances, which give the standard error of a mean whose terms are serially correlated.

The long-run variance of a series is the sum of its autocovariances at all leads and lags. For T observations, the
variance of the sample mean is about the long-run variance divided by T.
"""

import numpy as np
from scipy import fft

from lmgarch._utils.types import Array


def long_run_variance(x: Array, most: float = np.inf) -> tuple[Array, int]:
    """Return the long-run variance of x along its last axis, and the degrees of freedom of that estimate.

    This is the equal-weighted cosine estimator of Lazarus, Lewis, Stock and Watson (2018): the mean square of the
    lowest cosine transforms of x. It uses ``0.4 T^(2/3)`` transforms, but no more than `most`, and their number is the
    degrees of freedom. A mean divided by the resulting standard error is compared with Student's t.
    """
    df = max(int(min(0.4 * x.shape[-1] ** (2 / 3), most)), 1)
    transforms = fft.dct(x, norm="ortho")[..., 1 : df + 1]  # Transform 0 measures the mean itself, and is left out.
    return np.mean(transforms**2, axis=-1), df


def bartlett_sum(rows: Array, lags: int) -> Array:
    """Return Newey and West's (1987) matrix for the series in `rows`, without dividing by the number of dates.

    The matrix is the sum of the series' cross products at all leads and lags j up to `lags`, with the weights
    ``1 - j / (lags + 1)``. The series are not centred.
    """
    if lags:
        # Two dates that are j apart lie together in ``lags + 1 - j`` windows of ``lags + 1`` dates. So the cross
        # products of the moving sums have the right weights, and their cost hardly depends on the number of lags.
        cumulative = np.pad(rows, [(0, 0), (lags + 1, lags)]).cumsum(axis=1)
        rows = cumulative[:, lags + 1 :] - cumulative[:, : -lags - 1]
    return rows @ rows.T / (lags + 1)
