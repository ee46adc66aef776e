"""Tests for long memory, and of the distributions of risk measures."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from scipy import optimize, stats
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import acovf

from lmgarch._data.dates import place
from lmgarch._data.series import varying_series
from lmgarch._messages import DataWarning, warn, whole_number
from lmgarch._typing import Array, Data
from lmgarch.longmemory._estimators import spectrum, whittle_d

_LEVELS = {"1%": 0.01, "5%": 0.05, "10%": 0.1}


@dataclass(frozen=True)
class TestResult:
    """A `statistic` that rejects the `null` when large, its `pvalue` and `critical_values`, and further `details`."""

    __test__ = False  # for pytest, which would collect it by its name

    null: str
    statistic: float
    pvalue: float
    critical_values: dict[str, float]
    details: dict[str, float] = field(default_factory=dict)

    def __repr__(self) -> str:
        details = "".join(f", {name} {value:.4g}" for name, value in self.details.items())
        return f"<Test of {self.null}: statistic {self.statistic:.4f}, p-value {self.pvalue:.4f}{details}>"


def _range_tail(x: float) -> float:
    """The chance that the range of a Brownian bridge exceeds x."""
    square = (np.arange(1, 101) * x) ** 2
    return 1.0 if x < 0.3 else float(min(2 * np.sum((4 * square - 1) * np.exp(-2 * square)), 1.0))


def modified_rs(x: Data, lags: int | None = None) -> TestResult:
    """Lo's (1991) rescaled range over the root of T, against long memory. The p-value is that of the upper tail.

    `lags` autocovariances enter its scale: by default as many as Andrews's AR(1) rule gives; 0 is the classical R/S.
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


def _largest_drift(scores: Array, trim: float) -> Array:
    """Of the running sum of the local Whittle score, whose terms are along the last axis."""
    count = scores.shape[-1]
    log = np.log(np.arange(1, count + 1))
    log -= log.mean()
    scores = scores - scores.mean(axis=-1, keepdims=True) - np.multiply.outer(scores @ log, log / (log @ log))
    return np.abs((scores * log).cumsum(axis=-1)[..., max(int(trim * count), 1) - 1 :]).max(axis=-1) / np.linalg.norm(
        log
    )


@cache
def _qu_limit(trim: float) -> Array:
    """20,000 seeded draws."""
    rng = np.random.default_rng(0)
    return np.concatenate([_largest_drift(rng.standard_normal((500, 1500)), trim) for _ in range(40)])


def qu_test(x: Data, bandwidth: int | None = None, *, trim: float | None = None) -> TestResult:
    """Qu's (2011) test that long memory is true, against level shifts or trends that mimic it.

    By default, `bandwidth` is ``T^0.7``, and the lowest share `trim` of it that is left out is 0.02, or 0.05
    below 500 observations. Strong short-run dynamics call for a smaller bandwidth. The p-value comes from a
    seeded simulation of the limit; in finite samples the test rejects a little too seldom.
    """
    values, frequencies, power = spectrum(x, bandwidth, 0.7)
    trim = (0.05 if len(values) < 500 else 0.02) if trim is None else trim
    if not 0 < trim < 0.5:
        raise ValueError(f"trim must lie between 0 and 0.5, not {trim}.")
    d = whittle_d(frequencies, power)
    ratios = power * frequencies ** (2 * d)
    statistic, limit = float(_largest_drift(ratios / ratios.mean(), trim)), _qu_limit(trim)
    critical = {name: float(np.quantile(limit, 1 - level)) for name, level in _LEVELS.items()}
    details = {"d": d, "bandwidth": len(power), "trim": trim}
    return TestResult("true long memory", statistic, float(np.mean(limit >= statistic)), critical, details)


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
    """Pearson's test that absolute returns are exponential, on `bins` of equal width up to the largest.

    The upper bins are pooled until each expects five values. Like any such test it takes the values as
    independent, so volatility clustering makes it reject too often.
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
    """The Jarque-Bera test on the logs of daily ranges. Days whose high equals their low are counted and left out."""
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
