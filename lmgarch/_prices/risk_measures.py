"""Daily measures of risk, and how their memory depends on the power taken."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._data.assembly import beside
from lmgarch._data.containers import is_pandas
from lmgarch._data.dates.parsing import place
from lmgarch._data.series import one_series, varying_series
from lmgarch._prices.reading import check_positive
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Data
from lmgarch.longmemory._tables import BANDS, LAGS, autocorrelations


def _refuse(broken: pd.Series, fault: str) -> None:
    if broken.any():
        raise ValueError(
            f"{fault} on {place(broken.index, broken.argmax())}, and on {broken.sum() - 1:,} later days. "
            "Mend or drop those rows."
        )


def risk_measures(
    close: Data, high: Data = None, low: Data = None, *, open: Data = None, close_prev: Data = None
) -> pd.DataFrame:
    """Daily measures of risk from prices, in percent.

    Parameters
    ----------
    close, high, low, open : Series
        On the same dates, oldest first. A blank holiday stays blank, and the next return runs across it.
    close_prev : Series, optional
        For futures, the previous close of each day's contract, so that no return spans a roll.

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
            prices = beside(prices, one_series(data, role).to_frame(role), is_pandas(close) and is_pandas(data), role)
    check_positive(prices, "Mend or drop that row.")
    logs = 100 * np.log(prices)
    returns = logs["close"] - logs.get("close_prev", logs["close"].ffill().shift())
    measures = {"returns": returns, "squared": returns**2, "absolute": returns.abs()}
    if high is not None:
        span = logs["high"] - logs["low"]
        _refuse(span < 0, "The high is below the low")
        if (outside := ((logs["close"] > logs["high"]) | (logs["close"] < logs["low"])).mean()) > 0.5:
            warn(
                f"close lies outside the day's range on {outside:.0%} of days. The order is close, high, low, and "
                "all must be adjusted alike.",
                DataWarning,
            )
        measures |= {"range": span / (2 * np.log(2)), "parkinson": span / (2 * np.sqrt(np.log(2)))}
    if open is not None:
        # A settlement price may lie outside the traded range, which would make the variance negative.
        ends = logs[["open", "high", "low", "close"]]
        span = ends.max(axis=1, skipna=False) - ends.min(axis=1, skipna=False)
        measures["garman_klass"] = np.sqrt(span**2 / 2 - (2 * np.log(2) - 1) * (logs["close"] - logs["open"]) ** 2)
    return pd.DataFrame(measures)


def taylor_effect(
    returns: Data,
    powers: Sequence[float] = (0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0),
    lags: Sequence[int] = LAGS,
    bands: Sequence[tuple[int, int]] = BANDS,
) -> pd.DataFrame:
    """The autocorrelations of ``|returns|^power``.

    The Taylor effect is that they peak near the power 1, which ``.idxmax()`` shows.

    Parameters
    ----------
    returns : Series or array
    powers : sequence of float
        All above zero.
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
    size = varying_series(returns, "returns").abs().to_numpy()
    table = autocorrelations(np.power.outer(size, np.array(powers, dtype=float)), lags, bands)
    return table.set_axis(pd.Index(powers, name="power"))
