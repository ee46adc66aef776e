"""Tests for long memory, and of the distributions of risk measures."""

from typing import Any

import numpy as np
from scipy import optimize, stats
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acovf

from lmgarch._data.dates.parsing import place
from lmgarch._data.series import varying_series
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._stats.test_result import TestResult
from lmgarch._utils.arguments import flag, whole_number
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Data
from lmgarch.longmemory import _qu
from lmgarch.longmemory._estimators import spectrum

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}


def _range_tail(x: float) -> float:
    """The chance that the range of a Brownian bridge exceeds x."""
    square = (np.arange(1, 101) * x) ** 2
    return 1.0 if x < 0.3 else float(min(2 * np.sum((4 * square - 1) * np.exp(-2 * square)), 1.0))


def modified_rs(x: Data, lags: int | None = None) -> TestResult:
    """Lo's (1991) rescaled range, a test of short memory against long.

    The statistic is the range of the centred series' running sum, over the root of T times its long-run variance.
    The p-value is that of the upper tail.

    Parameters
    ----------
    x : Series or array
    lags : int, optional
        How many autocovariances enter that variance, with Bartlett's weights. By default as many as Andrews's
        AR(1) rule gives; 0 is the classical R/S.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> lg.longmemory.modified_rs(x).pvalue < 0.05
    True
    """
    values = varying_series(x).to_numpy()
    nobs, covariances = len(values), acovf(values, fft=True)
    if lags is None:
        rho = covariances[1] / covariances[0]
        lags = min(int((1.5 * nobs) ** (1 / 3) * abs(2 * rho / (1 - rho**2)) ** (2 / 3)), nobs - 1)
    lags = whole_number("lags", lags, 0, nobs - 1)
    variance = covariances[0] + 2 * covariances[1 : lags + 1] @ (1 - np.arange(1, lags + 1) / (lags + 1))
    statistic = float(np.ptp((values - values.mean()).cumsum()) / np.sqrt(nobs * variance))
    critical = {name: optimize.brentq(lambda at, p=p: _range_tail(at) - p, 1, 3) for name, p in _LEVELS.items()}
    return TestResult("short memory", statistic, _range_tail(statistic), critical, {"lags": lags})


def qu_test(x: Data, bandwidth: int | None = None, *, trim: float | None = None, prewhiten: bool = True) -> TestResult:
    """Qu's (2011) test that long memory is true, against level shifts or trends that mimic it.

    The p-value comes from 20,000 seeded draws of the limit.

    Parameters
    ----------
    x : Series or array
    bandwidth : int, optional
        The number of Fourier frequencies, by default ``T^0.7``.
    trim : float, optional
        The lowest share of them that is left out. By default 0.02, or 0.05 below 500 observations.
    prewhiten : bool
        As Qu does, first filter out the ARMA part of an ARFIMA model, up to (1, d, 1) by AIC. Two things are not
        Qu's: the MA coefficient stays above -0.7, lest it absorb the shifts; and the statistic is divided by
        ``details["scale"]``, which allows for the fitted filter, the sample's size and a changing variance.
        False gives the plain statistic, which rejects far too often on absolute returns.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> lg.longmemory.qu_test(x).pvalue < 0.05
    False
    >>> lg.longmemory.qu_test(noise + (np.arange(5000) > 2500)).pvalue < 0.05  # one shift in level
    True
    """
    values, frequencies, power = spectrum(x, bandwidth, 0.7)
    trim = (0.05 if len(values) < 500 else 0.02) if trim is None else trim
    if not 0 < trim < 0.5:
        raise ValueError(f"trim must lie between 0 and 0.5, not {trim}.")
    if flag("prewhiten", prewhiten):
        statistic, found = _qu.prewhitened_statistic(values, len(power), trim)
    else:
        statistic, d = _qu.plain_statistic(frequencies, power, trim)
        found = {"d": d}
    limit = _qu.limit(trim)
    critical = {name: float(np.quantile(limit, 1 - level)) for name, level in _LEVELS.items()}
    details = {"d": found.pop("d"), "bandwidth": len(power), "trim": trim, **found}
    return TestResult("true long memory", statistic, simulated_pvalue(limit, statistic), critical, details)


def _chi_square(null: str, statistic: float, df: int, details: dict[str, float]) -> TestResult:
    critical = {name: float(stats.chi2.isf(level, df)) for name, level in _LEVELS.items()}
    return TestResult(null, float(statistic), float(stats.chi2.sf(statistic, df)), critical, {"df": df, **details})


def _not_negative(x: Data, role: str) -> Any:
    series = varying_series(x, role)
    if (series < 0).any():
        where = place(series.index, (series < 0).argmax())
        raise ValueError(f"{series.name!r} is negative at {where}. Pass absolute returns or ranges.")
    return series


def exponential_test(absolute_returns: Data, bins: int = 10) -> TestResult:
    """Pearson's test that absolute returns are exponential.

    Like any such test it takes the values as independent, so volatility clustering makes it reject too often.

    Parameters
    ----------
    absolute_returns : Series or array
    bins : int
        Of equal width up to the largest value. The upper ones are pooled until each expects five values.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> rng = np.random.default_rng(0)
    >>> lg.longmemory.exponential_test(rng.exponential(size=2000)).pvalue < 0.05
    False
    >>> lg.longmemory.exponential_test(np.abs(rng.standard_normal(2000))).pvalue < 0.05
    True
    """
    values = _not_negative(absolute_returns, "absolute_returns").to_numpy()
    edges = np.linspace(0, values.max(), whole_number("bins", bins, 3, 1000) + 1)[:-1]
    beyond = len(values) * np.exp(-edges / values.mean())
    kept = max(min(np.sum(beyond >= 5), np.sum(-np.diff(beyond) >= 5) + 1), 3)
    expected = -np.diff(beyond[:kept], append=0.0)
    observed = np.bincount(edges[:kept].searchsorted(values, side="right") - 1, minlength=kept)
    statistic = np.sum((observed - expected) ** 2 / expected)
    return _chi_square("an exponential law", statistic, int(kept) - 2, {"mean_over_std": values.mean() / values.std()})


def lognormal_test(ranges: Data) -> TestResult:
    """The Jarque-Bera test on the logs of daily ranges.

    Parameters
    ----------
    ranges : Series or array
        Days whose high equals their low are counted and left out, with a warning.

    Returns
    -------
    TestResult

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> test = lg.longmemory.lognormal_test(np.random.default_rng(0).lognormal(size=2000))
    >>> test.pvalue < 0.05, round(float(test.details["kurtosis"]))
    (False, 3)
    """
    series = _not_negative(ranges, "ranges")
    if (flat := series == 0).any():
        warn(
            f"{flat.sum():,} of {len(series):,} days have high = low, first at {place(series.index, flat.argmax())}. "
            "A zero range has no logarithm, so they are left out.",
            DataWarning,
        )
    statistic, _, skewness, kurtosis = jarque_bera(np.log(series[~flat].to_numpy()))
    return _chi_square(
        "a log-normal law", statistic, 2, {"skewness": skewness, "kurtosis": kurtosis, "zeros": int(flat.sum())}
    )
