"""The tables that come before a fit."""

import warnings
from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.tools.sm_exceptions import InterpolationWarning
from statsmodels.tsa.adfvalues import mackinnonp
from statsmodels.tsa.stattools import acf, kpss

from lmgarch._data.checks import check_length
from lmgarch._data.series import numeric_frame, varying_series
from lmgarch._stats import residuals
from lmgarch._stats.compat import as_tuple
from lmgarch._stats.unit_roots import dickey_fuller
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data
from lmgarch.longmemory._estimators import averaged_periodogram, exact_local_whittle, gph, local_whittle
from lmgarch.longmemory._tests import modified_rs, qu_test

LAGS = (1, 2, 3, 4, 5, 10, 20, 50)
BANDS = ((1, 10), (11, 20), (21, 50), (51, 100))


def _described(series: pd.Series, lags: Sequence[int], bandwidth: int | None) -> dict[str, float]:
    values = series.to_numpy()
    shape = residuals.normality(values)
    row = {"nobs": len(values), "mean": values.mean(), "std": values.std(ddof=1), **shape["statistic"].iloc[:2]}
    tests = {"jarque_bera": tuple(shape.iloc[2])}
    serial = residuals.serial_correlation(values, "ljungbox", [lag for lag in lags if lag < len(values)], 0)
    tests |= {f"ljung_box({lag})": tuple(result) for lag, result in serial.iterrows()}
    adf = dickey_fuller(values, "c")[0]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InterpolationWarning)
        tests |= {"adf": (adf, mackinnonp(adf, "c")), "kpss": as_tuple(kpss, values, nlags="auto")[:2]}
    for name, result in (("modified_rs", modified_rs(values)), ("qu", qu_test(values))):
        tests[name] = result.statistic, result.pvalue
    for name, (statistic, pvalue) in tests.items():
        row |= {name: statistic, f"{name}.pvalue": pvalue}
    for estimator in (averaged_periodogram, gph, local_whittle, exact_local_whittle):
        estimate = estimator(values, bandwidth)
        row |= {f"{estimator.__name__}.d": estimate.d, f"{estimator.__name__}.bse": estimate.bse}
    return row


def describe(frame: Data, lags: Sequence[int] = (10, 20, 50), bandwidth: int | None = None) -> pd.DataFrame:
    """For each column: moments, Jarque-Bera, Ljung-Box at `lags`, ADF, KPSS, Lo's R/S, Qu's test, and d four ways.

    A series for which both ADF and KPSS reject is neither I(1) nor I(0). KPSS p-values are cut off at 0.01 and 0.1.

    Parameters
    ----------
    frame : DataFrame, Series or array
    lags : sequence of int
        Of the Ljung-Box tests.
    bandwidth : int, optional
        For the estimates of d. By default ``T^0.65``.

    Returns
    -------
    DataFrame
        A column for each series, and a row for each figure, such as ``kpss``, ``kpss.pvalue`` and ``gph.d``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> table = lg.longmemory.describe(returns.abs())
    >>> table.loc["local_whittle.d"].round(1).to_dict()
    {'spot': 0.2, 'futures': 0.1}
    """
    columns = numeric_frame(frame, "frame").items()
    return pd.DataFrame({name: _described(varying_series(column), lags, bandwidth) for name, column in columns})


def autocorrelations(frame: Data, lags: Sequence[int] = LAGS, bands: Sequence[tuple[int, int]] = BANDS) -> pd.DataFrame:
    """Sample autocorrelations at single lags, and their means over bands of lags.

    Parameters
    ----------
    frame : DataFrame, Series or array
    lags : sequence of int
    bands : sequence of pairs
        The first and last lag of each.

    Returns
    -------
    DataFrame
        A row for each series, and a column for each lag and each band, as in ``"1-10"``.

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> lg.longmemory.autocorrelations(returns.abs(), lags=[1], bands=[(1, 10)]).round(2)
    lags        1  1-10
    spot     0.07  0.05
    futures  0.04  0.03
    """
    data, spans = numeric_frame(frame, "frame"), dict[Any, tuple[int, int]]()
    for label, first, last in chain(((lag, lag, lag) for lag in lags), ((f"{a}-{b}", a, b) for a, b in bands)):
        spans[label] = first, whole_number("A band's end", last, whole_number("Each lag", first))
        check_length(len(data), last + 2, f"autocorrelations at lag {last:,}")
    longest, rows = max(last for _, last in spans.values()), {}
    for name, column in data.items():
        values = acf(varying_series(column, needed=longest + 2).to_numpy(), nlags=longest, fft=True)
        rows[name] = [np.mean(values[first : last + 1]) for first, last in spans.values()]
    return pd.DataFrame(list(rows.values()), list(rows), pd.Index(spans, name="lags"))
