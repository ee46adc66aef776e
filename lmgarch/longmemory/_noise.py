"""Fractional differences, and the autocorrelations of fractional noise."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.series import numeric_frame, unbroken
from lmgarch._filters.fractional import apply_difference, noise_acf
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array, Data

_MAX_LAG = 10_000_000


def fractional_difference(x: Data, d: float) -> Any:
    """``(1 - L)^d x`` by FFT, with x zero before it starts, so subtract any mean first.

    Parameters
    ----------
    x : Series, DataFrame or array
        Oldest first. NaN at either end stays in place.
    d : float
        A negative one integrates.

    Returns
    -------
    Series, DataFrame or array
        pandas in gives pandas out, with any dates in the index.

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
        if len(values := unbroken(series).to_numpy()):
            column[~np.isnan(column)] = apply_difference(values, d)
    if isinstance(x, pd.DataFrame):
        return pd.DataFrame(result, frame.index, x.columns if x.shape == frame.shape else frame.columns)
    if isinstance(x, pd.Series):
        return pd.Series(result[:, 0], x.index, name=x.name)
    return result[:, 0] if len(getattr(x, "shape", None) or np.shape(x)) == 1 else result


def implied_acf(d: float, lags: Data, exact: bool = True) -> Array:
    """The autocorrelations of fractional noise, ``(1 - L)^-d`` times white noise.

    Parameters
    ----------
    d : float
        Between -0.5 and 0.5.
    lags : int or sequence of int
        The lags wanted. A single number means all from 0 to it, as in statsmodels' ``acf``.
    exact : bool
        If False, the approximation for long lags, ``Gamma(1 - d) / Gamma(d) * lag^(2 d - 1)``.

    Returns
    -------
    array
        At lag k, ``Gamma(k + d) Gamma(1 - d) / (Gamma(k - d + 1) Gamma(d))``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> lg.longmemory.implied_acf(0.3, [1, 10, 100]).round(3).tolist()
    [0.429, 0.173, 0.069]
    """
    if not -0.5 <= d < 0.5:
        raise ValueError(f"d must lie between -0.5 and 0.5, not {d}: from 0.5 on, the series is not stationary.")
    if isinstance(lags, range) and lags:  # before it is spelt out
        whole_number("Each lag", max(lags[0], lags[-1], key=abs), 0, _MAX_LAG)
    wanted = np.arange(whole_number("lags", lags, 0, _MAX_LAG) + 1) if np.ndim(lags) == 0 else np.asarray(lags)
    if not ((wanted >= 0) & (wanted <= _MAX_LAG) & (wanted % 1 == 0)).all():
        raise ValueError(f"lags must be whole numbers from 0 to {_MAX_LAG:,}.")
    if exact:
        return noise_acf(d, int(wanted.max(initial=0)))[wanted.astype(int)]
    return np.where(wanted, special.gamma(1 - d) * special.rgamma(d) * np.maximum(wanted, 1.0) ** (2 * d - 1), 1.0)
