"""Daily measures of risk from prices, and the Taylor effect: how the memory of ``|r|^p`` depends on the power p."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._data.assembly import join_columns
from lmgarch._data.containers import is_pandas
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.series import one_series, varying_series
from lmgarch._prices.reading import check_positive
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Data
from lmgarch.longmemory._tables import DEFAULT_BANDS, DEFAULT_LAGS, autocorrelations


def _range_measures(logs: pd.DataFrame) -> dict[str, pd.Series]:
    """Check the highs and lows among these log prices, and return the two measures that are based on the range."""
    log_range = logs["high"] - logs["low"]
    inverted = log_range < 0
    if inverted.any():
        raise ValueError(
            f"The high is below the low on {row_label(inverted.index, inverted.argmax())}, and on "
            f"{inverted.sum() - 1:,} later days. Correct or drop those rows."
        )
    share_outside = ((logs["close"] > logs["high"]) | (logs["close"] < logs["low"])).mean()
    if share_outside > 0.5:
        warn(
            f"close lies outside the day's range on {share_outside:.0%} of days. The order is close, high, low, and "
            "all must be adjusted alike.",
            DataWarning,
        )
    return {"range": log_range / (2 * np.log(2)), "parkinson": log_range / (2 * np.sqrt(np.log(2)))}


def _garman_klass(logs: pd.DataFrame) -> pd.Series:
    """Return Garman and Klass's estimate of each day's standard deviation, from its four log prices."""
    # A settlement price may lie outside the traded range, which could make the variance negative. So the range is taken
    # over all four prices.
    four_prices = logs[["open", "high", "low", "close"]]
    log_range = four_prices.max(axis=1, skipna=False) - four_prices.min(axis=1, skipna=False)
    return np.sqrt(log_range**2 / 2 - (2 * np.log(2) - 1) * (logs["close"] - logs["open"]) ** 2)


def risk_measures(
    close: Data, high: Data = None, low: Data = None, *, open: Data = None, close_prev: Data = None
) -> pd.DataFrame:
    """Compute daily measures of risk from prices, in percent.

    Parameters
    ----------
    close, high, low, open : Series
        Prices on the same dates, oldest first. A blank holiday stays blank, and the next return runs across it.
    close_prev : Series, optional
        For futures, the previous close of each day's contract, so that no return spans a change of contract.

    Returns
    -------
    DataFrame
        The log ``returns``, ``squared`` and ``absolute``. With highs and lows, ``range``, which is
        ``log(high / low) / (2 log 2)`` as in Brunetti's paper, and ``parkinson``, whose divisor is
        ``2 sqrt(log 2)``. With opens too, ``garman_klass``, whose range is widened to take in an open or
        close outside it. The last two estimate the standard deviation.

    Examples
    --------
    >>> import lmgarch as lg
    >>> close, high, low = [100.0, 102.0, 101.0], [101.0, 103.0, 102.5], [99.0, 100.0, 100.5]  # made up
    >>> lg.risk_measures(close, high, low).round(2)
       returns  squared  absolute  range  parkinson
    0      NaN      NaN       NaN   1.44       1.20
    1     1.98     3.92      1.98   2.13       1.78
    2    -0.99     0.97      0.99   1.42       1.18
    """
    if (high is None) != (low is None) or (open is not None and high is None):
        raise ValueError("Give both high and low, or neither. open needs them too.")
    prices = one_series(close, "close").to_frame("close")
    for role, data in {"high": high, "low": low, "open": open, "close_prev": close_prev}.items():
        if data is not None:
            both_labelled = is_pandas(close) and is_pandas(data)
            prices = join_columns(prices, one_series(data, role).to_frame(role), both_labelled, role)
    check_positive(prices, "Correct or drop that row.")

    logs = 100 * np.log(prices)
    previous_close = logs["close"].ffill().shift() if close_prev is None else logs["close_prev"]
    returns = logs["close"] - previous_close
    measures = {"returns": returns, "squared": returns**2, "absolute": returns.abs()}
    if high is not None:
        measures |= _range_measures(logs)
    if open is not None:
        measures["garman_klass"] = _garman_klass(logs)
    return pd.DataFrame(measures)


def taylor_effect(
    returns: Data,
    powers: Sequence[float] = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0),
    lags: Sequence[int] = DEFAULT_LAGS,
    bands: Sequence[tuple[int, int]] = DEFAULT_BANDS,
) -> pd.DataFrame:
    """Tabulate the autocorrelations of ``|returns|^power`` for several powers.

    The Taylor effect is that they peak near the power 1, which ``.idxmax()`` on the table shows.

    Parameters
    ----------
    returns : Series or array
    powers : sequence of float
        The powers, all above zero.
    lags : sequence of int
    bands : sequence of pairs
        The first and last lag of each band, over which the autocorrelations are averaged.

    Returns
    -------
    DataFrame
        A row for each power, and a column for each lag and each band.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> lg.taylor_effect(r, powers=[0.5, 1, 2], lags=[1], bands=[(1, 10)]).round(2)
    lags      1  1-10
    power
    0.5    0.06  0.05
    1.0    0.07  0.05
    2.0    0.07  0.05
    """
    if not len(powers) or min(powers) <= 0:
        raise ValueError(f"powers must be positive, not {powers!r}.")
    absolute = varying_series(returns, "returns").abs().to_numpy()
    table = autocorrelations(np.power.outer(absolute, np.array(powers, dtype=float)), lags, bands)
    return table.set_axis(pd.Index(powers, name="power"))
