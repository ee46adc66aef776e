"""Fractional differences, and the autocorrelations of fractional noise.

With L the lag operator, the fractional difference is ``(1 - L)^d = 1 - d L - d (1 - d) / 2 L^2 - ...``. Fractional
noise is a series whose fractional difference is white noise. It is the simplest process with long memory.
"""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.series import numeric_frame, unbroken
from lmgarch._filters.fractional import apply_difference, noise_acf
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array, Data

_MAX_LAG = 10_000_000  # all autocorrelations up to the longest lag are computed, so this limits the memory used


def fractional_difference(x: Data, d: float) -> Any:
    """Return the fractional difference ``(1 - L)^d x``, computed by FFT.

    The values before the first observation are taken to be zero, so subtract any mean first.

    Parameters
    ----------
    x : Series, DataFrame or array
        The series, oldest observation first. NaN at either end stays in place.
    d : float
        The order of differencing. A negative order integrates the series.

    Returns
    -------
    Series, DataFrame or array
        A pandas input gives a pandas result, with any dates in the index. Other inputs give an array.

    Examples
    --------
    An impulse gives the filter's weights.

    >>> import lmgarch as lg
    >>> lg.longmemory.fractional_difference([1.0, 0.0, 0.0, 0.0], 0.4).round(3).tolist()
    [1.0, -0.4, -0.12, -0.064]
    """
    if not np.isfinite(d):
        raise ValueError(f"d must be finite, not {d}.")
    frame = numeric_frame(x, "x")
    result = frame.to_numpy(copy=True)
    for column, (_, series) in zip(result.T, frame.items(), strict=True):
        values = unbroken(series).to_numpy()
        if len(values):
            column[~np.isnan(column)] = apply_difference(values, d)
    if isinstance(x, pd.DataFrame):
        # The user's own column labels are kept, unless a column of dates has moved to the index.
        columns = x.columns if x.shape == frame.shape else frame.columns
        return pd.DataFrame(result, index=frame.index, columns=columns)
    if isinstance(x, pd.Series):
        return pd.Series(result[:, 0], x.index, name=x.name)
    shape = getattr(x, "shape", None) or np.shape(x)
    return result[:, 0] if len(shape) == 1 else result


def implied_acf(d: float, lags: Data, exact: bool = True) -> Array:
    """Return the autocorrelations of fractional noise, which is ``(1 - L)^-d`` times white noise.

    Parameters
    ----------
    d : float
        The order of integration, between -0.5 and 0.5.
    lags : int or sequence of int
        The lags wanted. A single number means all lags from 0 to that number, as in statsmodels' ``acf``.
    exact : bool
        If False, use the approximation for long lags, ``Gamma(1 - d) / Gamma(d) * lag^(2 d - 1)``.

    Returns
    -------
    array
        The value at lag k is ``Gamma(k + d) Gamma(1 - d) / (Gamma(k - d + 1) Gamma(d))``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> lg.longmemory.implied_acf(0.3, [1, 10, 100]).round(3).tolist()
    [0.429, 0.173, 0.069]
    """
    if not -0.5 <= d < 0.5:
        raise ValueError(f"d must lie between -0.5 and 0.5, not {d}: from 0.5 on, the series is not stationary.")
    if isinstance(lags, range) and lags:  # a huge range is refused before it becomes an array
        whole_number("Each lag", max(lags[0], lags[-1], key=abs), 0, _MAX_LAG)
    if np.ndim(lags) == 0:
        longest = whole_number("lags", lags, 0, _MAX_LAG)
        wanted = np.arange(longest + 1)
    else:
        wanted = np.asarray(lags)
    if not ((wanted >= 0) & (wanted <= _MAX_LAG) & (wanted % 1 == 0)).all():
        raise ValueError(f"lags must be whole numbers from 0 to {_MAX_LAG:,}.")
    if exact:
        return noise_acf(d, int(wanted.max(initial=0)))[wanted.astype(int)]
    approximation = special.gamma(1 - d) * special.rgamma(d) * np.maximum(wanted, 1.0) ** (2 * d - 1)
    return np.where(wanted == 0, 1.0, approximation)
