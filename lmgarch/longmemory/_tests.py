"""Tests for long memory, and tests of the distributions of absolute returns and daily ranges.

Each test returns a `TestResult`, and in each a large statistic rejects the null hypothesis.
"""

import numpy as np
import pandas as pd
from scipy import optimize, stats
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acovf

from lmgarch._data.dates.parsing import row_label
from lmgarch._data.series import varying_series
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._stats.test_result import TestResult  # Old pickles also look for the class in this module.
from lmgarch._utils.arguments import flag, whole_number
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Data
from lmgarch.longmemory import _qu
from lmgarch.longmemory._estimators import low_frequency_periodogram

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}  # the significance levels of the critical values
_QU_BANDWIDTH_EXPONENT = 0.7  # the default bandwidth of Qu's test is T to this power
_MIN_EXPECTED_COUNT = 5  # the usual rule for the bins of Pearson's chi-square test
_MIN_BINS = 3  # the total and the estimated mean cost two degrees of freedom, so this leaves one


def _bridge_range_sf(x: float) -> float:
    """Return the probability that the range of a Brownian bridge exceeds `x`. That range is the limit of R/S."""
    if x < 0.3:  # the probability is 1 to machine precision, and the series below converges slowly near zero
        return 1.0
    squares = (np.arange(1, 101) * x) ** 2
    return float(min(2 * np.sum((4 * squares - 1) * np.exp(-2 * squares)), 1.0))


def _bridge_range_critical_value(level: float) -> float:
    """Return the value that the range of a Brownian bridge exceeds with the probability `level`."""
    return optimize.brentq(lambda x: _bridge_range_sf(x) - level, 1, 3)


def _andrews_lags(rho: float, nobs: int) -> int:
    """Return the number of lags for Bartlett's weights by Andrews's rule, from the first autocorrelation `rho`."""
    return min(int((1.5 * nobs) ** (1 / 3) * abs(2 * rho / (1 - rho**2)) ** (2 / 3)), nobs - 1)


def modified_rs(x: Data, lags: int | None = None) -> TestResult:
    """Test short memory against long memory, with Lo's (1991) modified rescaled range (R/S).

    The statistic is the range of the running sum of deviations from the mean, divided by ``sqrt(T w)``, where w is
    the long-run variance of the series. A large value rejects short memory: the p-value is that of the upper tail.

    Parameters
    ----------
    x : Series or array
    lags : int, optional
        How many autocovariances enter the long-run variance, with Bartlett's weights. By default Andrews's AR(1)
        rule chooses the number. 0 gives the classical R/S.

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
    nobs = len(values)
    covariances = acovf(values, fft=True)
    if lags is None:
        lags = _andrews_lags(covariances[1] / covariances[0], nobs)
    lags = whole_number("lags", lags, 0, nobs - 1)
    bartlett_weights = 1 - np.arange(1, lags + 1) / (lags + 1)
    long_run_variance = covariances[0] + 2 * covariances[1 : lags + 1] @ bartlett_weights
    statistic = float(np.ptp((values - values.mean()).cumsum()) / np.sqrt(nobs * long_run_variance))
    critical = {name: _bridge_range_critical_value(level) for name, level in _LEVELS.items()}
    return TestResult("short memory", statistic, _bridge_range_sf(statistic), critical, {"lags": lags})


def qu_test(x: Data, bandwidth: int | None = None, *, trim: float | None = None, prewhiten: bool = True) -> TestResult:
    """Qu's (2011) test that long memory is true, against level shifts or trends that mimic it.

    The local Whittle estimate of d sets a sum over frequencies, its *score*, to zero. The statistic is the largest
    absolute partial sum of that score, from the lowest frequency up. It is large when the lowest frequencies call for
    a different d than the others, and a large value rejects true long memory. The p-value comes from 20,000 draws of
    the limiting distribution, with a fixed seed.

    Parameters
    ----------
    x : Series or array
    bandwidth : int, optional
        The number of Fourier frequencies, by default ``T^0.7``.
    trim : float, optional
        The share of those frequencies, at the low end, where the maximum is not sought. By default 0.02, or 0.05
        below 500 observations.
    prewhiten : bool
        Whether to remove short memory first, as Qu does. AIC chooses an ARFIMA model of order at most (1, d, 1), and
        its ARMA part is filtered out. Two things differ from the paper. The MA coefficient is at least -0.7, so that
        it cannot absorb level shifts. And the statistic is divided by ``details["scale"]``, which allows for the fitted
        filter, the sample's size and a changing variance. False gives the plain statistic, which rejects far too often
        on absolute returns.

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
    values, frequencies, power = low_frequency_periodogram(x, bandwidth, _QU_BANDWIDTH_EXPONENT)
    if trim is None:
        trim = 0.05 if len(values) < 500 else 0.02
    if not 0 < trim < 0.5:
        raise ValueError(f"trim must lie between 0 and 0.5, not {trim}.")
    if flag("prewhiten", prewhiten):
        statistic, estimates = _qu.prewhitened_statistic(values, len(power), trim)
    else:
        statistic, d = _qu.plain_statistic(frequencies, power, trim)
        estimates = {"d": d}
    null_draws = _qu.limit_draws(trim)
    critical = {name: float(np.quantile(null_draws, 1 - level)) for name, level in _LEVELS.items()}
    details = {"d": estimates.pop("d"), "bandwidth": len(power), "trim": trim, **estimates}
    return TestResult("true long memory", statistic, simulated_pvalue(null_draws, statistic), critical, details)


def _chi_square_result(null: str, statistic: float, df: int, details: dict[str, float]) -> TestResult:
    """Return the `TestResult` of a statistic that is chi-square with `df` degrees of freedom under the `null`."""
    critical = {name: float(stats.chi2.isf(level, df)) for name, level in _LEVELS.items()}
    return TestResult(null, float(statistic), float(stats.chi2.sf(statistic, df)), critical, {"df": df, **details})


def _nonnegative_series(x: Data, role: str) -> pd.Series:
    """Return `x` as a checked Series, and refuse negative values. `role` is the argument's name, for messages."""
    series = varying_series(x, role)
    if (series < 0).any():
        where = row_label(series.index, (series < 0).argmax())
        raise ValueError(f"{series.name!r} is negative at {where}. Pass absolute returns or ranges.")
    return series


def exponential_test(absolute_returns: Data, bins: int = 10) -> TestResult:
    """Pearson's test that absolute returns are exponential.

    The statistic sums ``(observed - expected)^2 / expected`` over the counts in the bins, and a large value rejects.
    The test assumes independent values, so volatility clustering makes it reject too often.

    Parameters
    ----------
    absolute_returns : Series or array
    bins : int
        The number of bins of equal width, from zero to the largest value. The highest bins are pooled until the
        expected count in each is at least five, or until only three bins remain.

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
    values = _nonnegative_series(absolute_returns, "absolute_returns").to_numpy()
    lower_edges = np.linspace(0, values.max(), whole_number("bins", bins, _MIN_BINS, 1000) + 1)[:-1]
    expected_above = len(values) * np.exp(-lower_edges / values.mean())

    # The last bin that is kept takes in all higher values. Both it and the bins below it must expect enough values.
    limit_from_last_bin = np.sum(expected_above >= _MIN_EXPECTED_COUNT)
    limit_from_other_bins = np.sum(-np.diff(expected_above) >= _MIN_EXPECTED_COUNT) + 1
    n_bins = int(max(min(limit_from_last_bin, limit_from_other_bins), _MIN_BINS))

    expected = -np.diff(expected_above[:n_bins], append=0.0)
    observed = np.bincount(lower_edges[:n_bins].searchsorted(values, side="right") - 1, minlength=n_bins)
    statistic = np.sum((observed - expected) ** 2 / expected)
    details = {"mean_over_std": values.mean() / values.std()}  # this ratio is 1 for an exponential distribution
    return _chi_square_result("an exponential distribution", statistic, df=n_bins - 2, details=details)


def lognormal_test(ranges: Data) -> TestResult:
    """Test that daily ranges are log-normal, with the Jarque-Bera test on their logarithms.

    The statistic grows as the skewness of the logarithms departs from 0 and their kurtosis from 3. A large value
    rejects.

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
    series = _nonnegative_series(ranges, "ranges")
    is_zero = series == 0
    if is_zero.any():
        first_zero = row_label(series.index, is_zero.argmax())
        warn(
            f"{is_zero.sum():,} of {len(series):,} days have high = low, first at {first_zero}. "
            "A zero range has no logarithm, so they are left out.",
            DataWarning,
        )
    statistic, _, skewness, kurtosis = jarque_bera(np.log(series[~is_zero].to_numpy()))
    details = {"skewness": skewness, "kurtosis": kurtosis, "zeros": int(is_zero.sum())}
    return _chi_square_result("a log-normal distribution", statistic, df=2, details=details)
