"""Qu's (2011) statistic, its limit, and its corrections for short-run dynamics and a changing variance."""

from functools import cache, lru_cache

import numpy as np
from scipy import fft

from lmgarch._filters.fractional import periodogram
from lmgarch._utils.types import Array
from lmgarch.longmemory._estimators import whittle_d

# The grid of the short-run fit. Noise around a shifting level has an MA root near one, so a filter with such
# a root would remove what the test looks for.
_D, _MA = np.arange(-8, 25) / 20, np.arange(-14, 19) / 20
_AR = np.append(np.arange(-18, 19) / 20, [0.93, 0.96, 0.98])
_BANDS = 70
_LONGEST = 2**14  # of the simulated samples


def _largest_drift(scores: Array, trim: float) -> Array:
    """Of the running sum of the local Whittle score, whose terms are along the last axis."""
    count = scores.shape[-1]
    log = np.log(np.arange(1, count + 1))
    log -= log.mean()
    scores = scores - scores.mean(axis=-1, keepdims=True) - np.multiply.outer(scores @ log, log / (log @ log))
    sums = (scores * log).cumsum(axis=-1)[..., max(int(trim * count), 1) - 1 :]
    return np.abs(sums).max(axis=-1) / np.linalg.norm(log)


@cache
def limit(trim: float) -> Array:
    """20,000 seeded draws."""
    rng = np.random.default_rng(0)
    return np.concatenate([_largest_drift(rng.standard_normal((500, 1500)), trim) for _ in range(40)])


def plain_statistic(frequencies: Array, power: Array, trim: float) -> tuple[float, float]:
    """The statistic, and the local Whittle estimate of d."""
    d = whittle_d(frequencies, power)
    ratios = power * frequencies ** (2 * d)
    return float(_largest_drift(ratios / ratios.mean(), trim)), d


def _gain(coefficient: Array | float, cosines: Array) -> Array:
    """The squared gain of ``1 + coefficient L``."""
    return 1 + coefficient**2 + 2 * coefficient * cosines


class ShortRun:
    """Whittle's fit of ARFIMA, up to (1, d, 1) by AIC, to the periodogram at all these frequencies.

    Near frequencies are pooled, and the fit is the best of a grid, so it has no local maximum to fall into.
    """

    def __init__(self, frequencies: Array) -> None:
        self.frequencies, count = frequencies, len(frequencies)
        self._edges = np.unique(np.geomspace(1, count + 1, _BANDS)[:-1].astype(int)) - 1
        sizes = np.diff(self._edges, append=count)
        log, cosines = (
            np.add.reduceat(values, self._edges) / sizes
            for values in (np.log(2 * np.sin(frequencies / 2)), np.cos(frequencies))
        )
        # The filters' gains, each with a geometric mean of one, so that the likelihood is the sum that they leave.
        logs = 2 * _D[:, None] * log, np.log(_gain(-_AR[:, None], cosines)), -np.log(_gain(_MA[:, None], cosines))
        d, ar, self._ma = (np.exp(part - (part @ sizes / count)[:, None]) for part in logs)
        self._rest = (d[:, None] * ar).reshape(-1, len(sizes))
        self._penalty = np.exp(np.add.outer(1.0 * (_AR != 0), _MA != 0) / count)

    def fit(self, power: Array) -> tuple[float, float, float]:
        """d, and the AR and MA coefficients."""
        sums = self._rest @ (self._ma * np.add.reduceat(power, self._edges)).T
        criterion = sums.reshape(len(_D), len(_AR), len(_MA)) * self._penalty
        d, ar, ma = np.unravel_index(criterion.argmin(), criterion.shape)
        return float(_D[d]), float(_AR[ar]), float(_MA[ma])

    def statistic(self, power: Array, ar: float, ma: float, count: int, trim: float) -> tuple[float, float]:
        """`plain_statistic` on the first `count` frequencies, with this ARMA part filtered out."""
        cosines = np.cos(self.frequencies[:count])
        return plain_statistic(self.frequencies[:count], power[:count] * _gain(-ar, cosines) / _gain(ma, cosines), trim)


def _inflation(values: Array, d: float, ar: float, ma: float, count: int) -> float:
    """The factor by which a changing variance of the innovations raises that of a sum of periodogram ordinates.

    Ordinates h apart are correlated by the squared modulus of the h-th Fourier coefficient of that variance, over its
    mean. The squared innovations estimate it, with noise whose level the high frequencies give.
    """
    nobs, transform = len(values), fft.rfft(values)
    lag = np.exp(-2j * np.pi / nobs * np.arange(1, len(transform)))
    transform[1:] *= (1 - lag) ** d * (1 - ar * lag) / (1 + ma * lag)
    squares = fft.irfft(transform, nobs) ** 2
    moduli, reach = np.abs(fft.rfft(squares)[1:] / squares.sum()) ** 2, count // 20
    correlations = moduli[:reach] - moduli[len(moduli) // 2 :].mean()
    return max(1 + 2 * correlations @ np.linspace(1, 0, reach + 1)[1:], 1.0)


@lru_cache(maxsize=64)
def _shrinkage(nobs: int, count: int, trim: float) -> float:
    """The prewhitened statistic's size beside its limit's, in the top fifth of seeded draws of fractional noise."""
    rng, short = np.random.default_rng(0), ShortRun(2 * np.pi / nobs * np.arange(1, nobs // 2 + 1))
    spectrum, draws = np.sin(short.frequencies / 2) ** -0.6, []
    for _ in range(2000):
        power = spectrum * rng.standard_exponential(len(spectrum))
        draws.append(short.statistic(power, *short.fit(power)[1:], count, trim)[0])
    found, expected = (np.sort(item)[-len(item) // 5 :].mean() for item in (np.array(draws), limit(trim)))
    return found / expected


def prewhitened_statistic(values: Array, count: int, trim: float) -> tuple[float, dict[str, float]]:
    """For a centred series. It is scaled for comparison with the `limit`, and comes with the figures behind it."""
    nobs = len(values)
    frequencies, power = periodogram(values, nobs // 2)
    short = ShortRun(frequencies)
    memory, ar, ma = short.fit(power)
    statistic, d = short.statistic(power, ar, ma, count, trim)
    # The shrinkage changes slowly with the sample's size, so near sizes share one simulation.
    size = min(2 ** round(np.log2(nobs)), _LONGEST)
    exponent = round(np.log(count) / np.log(nobs), 2)
    scale = _shrinkage(size, int(np.clip(size**exponent, 3, size // 2)), trim)
    scale *= np.sqrt(_inflation(values, memory, ar, ma, count))
    return float(statistic / scale), {"d": d, "ar": ar, "ma": ma, "scale": float(scale)}
