"""Descriptive tables to study before fitting a model: moments, tests, estimates of d, and autocorrelations."""

import warnings
from collections.abc import Sequence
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
from lmgarch._utils.types import Array, Data
from lmgarch.longmemory._estimators import averaged_periodogram, exact_local_whittle, gph, local_whittle
from lmgarch.longmemory._tests import modified_rs, qu_test

DEFAULT_LAGS = (1, 2, 3, 4, 5, 10, 20, 50)
DEFAULT_BANDS = ((1, 10), (11, 20), (21, 50), (51, 100))  # the first and last lag of each band


def _hypothesis_tests(values: Array, lags: Sequence[int]) -> dict[str, tuple[float, float]]:
    """Return the statistic and p-value of each test of serial dependence that `describe` reports, by its name."""
    usable_lags = [lag for lag in lags if lag < len(values)]
    ljung_box = residuals.serial_correlation(values, "ljungbox", usable_lags, model_df=0)
    tests = {f"ljung_box({lag})": tuple(result) for lag, result in ljung_box.iterrows()}
    adf, _ = dickey_fuller(values, "c")
    tests["adf"] = adf, mackinnonp(adf, "c")
    with warnings.catch_warnings():
        # statsmodels warns whenever the KPSS statistic lies beyond its short table of p-values.
        warnings.simplefilter("ignore", InterpolationWarning)
        tests["kpss"] = as_tuple(kpss, values, nlags="auto")[:2]
    for name, result in (("modified_rs", modified_rs(values)), ("qu", qu_test(values))):
        tests[name] = result.statistic, result.pvalue
    return tests


def _describe_series(series: pd.Series, lags: Sequence[int], bandwidth: int | None) -> dict[str, float]:
    """Return one column of the table of `describe`, as a dict from row labels to numbers."""
    values = series.to_numpy()
    normality = residuals.normality(values)
    column = {
        "nobs": len(values),
        "mean": values.mean(),
        "std": values.std(ddof=1),
        "skewness": normality.loc["skewness", "statistic"],
        "kurtosis": normality.loc["kurtosis", "statistic"],
    }
    tests = {"jarque_bera": tuple(normality.loc["jarque_bera"]), **_hypothesis_tests(values, lags)}
    for name, (statistic, pvalue) in tests.items():
        column[name] = statistic
        column[f"{name}.pvalue"] = pvalue
    for estimator in (averaged_periodogram, gph, local_whittle, exact_local_whittle):
        estimate = estimator(values, bandwidth)
        column[f"{estimator.__name__}.d"] = estimate.d
        column[f"{estimator.__name__}.bse"] = estimate.bse
    return column


def describe(frame: Data, lags: Sequence[int] = (10, 20, 50), bandwidth: int | None = None) -> pd.DataFrame:
    """Tabulate the moments of each column, tests of its distribution and memory, and four estimates of d.

    A small p-value rejects normality (Jarque-Bera), no autocorrelation (Ljung-Box), a unit root (ADF), stationarity
    with short memory (KPSS), short memory (Lo's modified R/S), or true long memory (Qu's test).

    A series for which both ADF and KPSS reject is neither I(1) nor I(0). KPSS p-values are cut off at 0.01 and 0.1.

    Parameters
    ----------
    frame : DataFrame, Series or array
    lags : sequence of int
        The lags of the Ljung-Box tests.
    bandwidth : int, optional
        The number of Fourier frequencies for the estimates of d. By default ``T^0.65``.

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
    return pd.DataFrame({name: _describe_series(varying_series(column), lags, bandwidth) for name, column in columns})


def _lag_spans(lags: Sequence[int], bands: Sequence[tuple[int, int]], nobs: int) -> dict[Any, tuple[int, int]]:
    """Check the lags and bands, and return the first and last lag of each by its column label."""

    def checked(first: int, last: int) -> tuple[int, int]:
        lowest = whole_number("Each lag", first)
        highest = whole_number("A band's end", last, low=lowest)
        check_length(nobs, last + 2, f"autocorrelations at lag {last:,}")
        return first, highest

    # Each lag is checked as it is read, so a huge range is refused before it fills the memory.
    spans: dict[Any, tuple[int, int]] = {}
    for lag in lags:
        spans[lag] = checked(lag, lag)
    for first, last in bands:
        spans[f"{first}-{last}"] = checked(first, last)
    return spans


def autocorrelations(
    frame: Data, lags: Sequence[int] = DEFAULT_LAGS, bands: Sequence[tuple[int, int]] = DEFAULT_BANDS
) -> pd.DataFrame:
    """Tabulate the sample autocorrelations at single lags, and their means over bands of lags.

    Parameters
    ----------
    frame : DataFrame, Series or array
    lags : sequence of int
    bands : sequence of pairs
        The first and last lag of each band.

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
    data = numeric_frame(frame, "frame")
    spans = _lag_spans(lags, bands, len(data))
    max_lag = max(last for _, last in spans.values())
    rows = {}
    for name, column in data.items():
        correlations = acf(varying_series(column, needed=max_lag + 2).to_numpy(), nlags=max_lag, fft=True)
        rows[name] = [np.mean(correlations[first : last + 1]) for first, last in spans.values()]
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=pd.Index(spans, name="lags"))
