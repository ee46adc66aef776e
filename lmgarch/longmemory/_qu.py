"""Qu's (2011) statistic for telling true long memory from level shifts and trends.

With true long memory, one value of d fits the periodogram at all the low frequencies. Level shifts raise only the very
lowest frequencies. The local Whittle score is a sum over frequencies that is zero at the estimate of d, and the
statistic is the largest absolute value that its running sum reaches on the way. A large value rejects true long memory.

`plain_statistic` is that statistic. `prewhitened_statistic` first filters out short-run (ARMA) dynamics, and then
rescales the result so that it can be compared with the same limiting distribution, which `limit_draws` simulates.

Throughout, `power` is the periodogram, `bandwidth` is the number of low frequencies used, and `trim` is the share of
those frequencies, at the low end, where the maximum is not sought.
"""

from functools import cache, lru_cache

import numpy as np
from scipy import fft

from lmgarch._filters.fractional import periodogram
from lmgarch._utils.types import Array
from lmgarch.longmemory._estimators import whittle_d

# These are the grids for fitting ARFIMA(1, d, 1). The MA grid stops at -0.7. Noise around a shifting level has an MA
# root near one, so a filter with such a root would remove what the test looks for.
_D_GRID = np.arange(-8, 25) / 20
_AR_GRID = np.append(np.arange(-18, 19) / 20, [0.93, 0.96, 0.98])
_MA_GRID = np.arange(-14, 19) / 20
_MAX_BANDS = 70  # for that fit, the frequencies are pooled into fewer than this many bands

# The limiting distribution is simulated 20,000 times, in batches to save memory.
_LIMIT_BATCHES = 40
_LIMIT_BATCH_SIZE = 500
_LIMIT_BANDWIDTH = 1500

# The finite-sample scale is simulated from fractional noise with this d, in samples of at most this length.
_SCALE_DRAWS = 2000
_SCALE_D = 0.3
_SCALE_MAX_NOBS = 2**14


def _max_cumulative_score(ratios: Array, trim: float) -> Array:
    """Return the largest absolute running sum of the local Whittle score, scaled to have Qu's limiting distribution.

    `ratios` holds the periodogram over the fitted spectrum, with the frequencies along the last axis.
    """
    bandwidth = ratios.shape[-1]
    log_frequency = np.log(np.arange(1, bandwidth + 1))
    log_frequency -= log_frequency.mean()
    # Estimating the spectrum's level and d leaves the ratios without a mean or a slope on the log frequency. Removing
    # both here does the same to simulated ratios, for which nothing was estimated.
    slope_part = np.multiply.outer(ratios @ log_frequency, log_frequency / (log_frequency @ log_frequency))
    resid = ratios - ratios.mean(axis=-1, keepdims=True) - slope_part
    first = max(int(trim * bandwidth), 1) - 1
    running_sums = (resid * log_frequency).cumsum(axis=-1)[..., first:]
    return np.abs(running_sums).max(axis=-1) / np.linalg.norm(log_frequency)


@cache
def limit_draws(trim: float) -> Array:
    """Simulate the limiting distribution of the statistic under the null hypothesis, with a fixed seed."""
    rng = np.random.default_rng(0)
    shape = (_LIMIT_BATCH_SIZE, _LIMIT_BANDWIDTH)
    return np.concatenate([_max_cumulative_score(rng.standard_normal(shape), trim) for _ in range(_LIMIT_BATCHES)])


def plain_statistic(frequencies: Array, power: Array, trim: float) -> tuple[float, float]:
    """Return Qu's statistic without any correction, and the local Whittle estimate of d."""
    d = whittle_d(frequencies, power)
    ratios = power * frequencies ** (2 * d)
    return float(_max_cumulative_score(ratios / ratios.mean(), trim)), d


def _squared_gain(coefficient: Array | float, cosines: Array) -> Array:
    """Return the factor by which ``1 + coefficient L`` multiplies a spectrum, at frequencies with these cosines."""
    return 1 + coefficient**2 + 2 * coefficient * cosines


class Prewhitener:
    """Fits ARFIMA(1, d, 1) to a periodogram at these `frequencies`, and computes the statistic net of the ARMA part.

    The fit maximises Whittle's likelihood, and AIC decides whether the AR and MA terms are kept. It is a grid search,
    so it cannot stop at a local maximum. For speed, neighbouring frequencies are pooled into bands, and the filters of
    the whole grid are computed once, since a simulation fits thousands of periodograms.
    """

    def __init__(self, frequencies: Array) -> None:
        self.frequencies = frequencies
        count = len(frequencies)
        # The bands widen geometrically, so the lowest frequencies, where the spectrum is steepest, stay separate.
        self._band_starts = np.unique(np.geomspace(1, count + 1, _MAX_BANDS)[:-1].astype(int)) - 1
        band_sizes = np.diff(self._band_starts, append=count)
        log_difference_gain = self._band_sums(np.log(2 * np.sin(frequencies / 2))) / band_sizes
        cosines = self._band_sums(np.cos(frequencies)) / band_sizes

        def normalised(log_gains: Array) -> Array:
            # When a filter's gains have a geometric mean of one, Whittle's likelihood depends only on the sum of the
            # filtered periodogram: the smaller that sum, the better the fit.
            return np.exp(log_gains - (log_gains @ band_sizes / count)[:, None])

        # Each of these holds the squared gains of one part of the whitening filter, as grid values by bands.
        d_gains = normalised(2 * _D_GRID[:, None] * log_difference_gain)
        ar_gains = normalised(np.log(_squared_gain(-_AR_GRID[:, None], cosines)))
        self._ma_gains = normalised(-np.log(_squared_gain(_MA_GRID[:, None], cosines)))
        self._d_ar_gains = (d_gains[:, None] * ar_gains).reshape(-1, len(band_sizes))

        # AIC adds a penalty to the logarithm of the sum, which is the same as multiplying the sum by this factor.
        n_coefficients = np.add.outer((_AR_GRID != 0).astype(float), _MA_GRID != 0)
        self._aic_factor = np.exp(n_coefficients / count)

    def _band_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self._band_starts)

    def fit(self, power: Array) -> tuple[float, float, float]:
        """Return d, the AR coefficient and the MA coefficient at the grid point with the lowest AIC."""
        filtered_sums = self._d_ar_gains @ (self._ma_gains * self._band_sums(power)).T
        criterion = filtered_sums.reshape(len(_D_GRID), len(_AR_GRID), len(_MA_GRID)) * self._aic_factor
        d_index, ar_index, ma_index = np.unravel_index(criterion.argmin(), criterion.shape)
        return float(_D_GRID[d_index]), float(_AR_GRID[ar_index]), float(_MA_GRID[ma_index])

    def statistic(self, power: Array, ar: float, ma: float, bandwidth: int, trim: float) -> tuple[float, float]:
        """Return the `plain_statistic` and its estimate of d, after filtering this ARMA part out of the periodogram."""
        frequencies = self.frequencies[:bandwidth]
        cosines = np.cos(frequencies)
        filtered = power[:bandwidth] * _squared_gain(-ar, cosines) / _squared_gain(ma, cosines)
        return plain_statistic(frequencies, filtered, trim)


def _variance_inflation(values: Array, d: float, ar: float, ma: float, bandwidth: int) -> float:
    """Return the factor, at least 1, by which heteroskedasticity raises the variance of a sum of periodogram values.

    If the variance of the innovations changes over time, periodogram values h frequencies apart are correlated. The
    correlation is the squared modulus of the h-th Fourier coefficient of that variance, divided by its mean.
    """
    nobs = len(values)
    # The innovations are recovered by applying the fitted ARFIMA filter in the frequency domain.
    transform = fft.rfft(values)
    lag_operator = np.exp(-2j * np.pi / nobs * np.arange(1, len(transform)))
    transform[1:] *= (1 - lag_operator) ** d * (1 - ar * lag_operator) / (1 + ma * lag_operator)
    squares = fft.irfft(transform, nobs) ** 2

    # The squared innovations estimate the variance with noise. The upper half of the frequencies measures that noise.
    squared_moduli = np.abs(fft.rfft(squares)[1:] / squares.sum()) ** 2
    noise_level = squared_moduli[len(squared_moduli) // 2 :].mean()
    max_distance = bandwidth // 20
    correlations = squared_moduli[:max_distance] - noise_level
    bartlett_weights = np.linspace(1, 0, max_distance + 1)[1:]
    return max(1 + 2 * correlations @ bartlett_weights, 1.0)


def _mean_of_top_fifth(draws: Array) -> float:
    return np.sort(draws)[-len(draws) // 5 :].mean()


@lru_cache(maxsize=64)
def _finite_sample_scale(nobs: int, bandwidth: int, trim: float) -> float:
    """Return the size of the prewhitened statistic under the null hypothesis, relative to its limiting distribution.

    The statistic is simulated for fractional noise, with a fixed seed. The comparison is of the upper tails, where the
    test decides.
    """
    rng = np.random.default_rng(0)
    prewhitener = Prewhitener(2 * np.pi / nobs * np.arange(1, nobs // 2 + 1))
    spectrum = np.sin(prewhitener.frequencies / 2) ** (-2 * _SCALE_D)
    draws = []
    for _ in range(_SCALE_DRAWS):
        # In large samples, a periodogram is the spectrum times independent exponential variables.
        power = spectrum * rng.standard_exponential(len(spectrum))
        _, ar, ma = prewhitener.fit(power)
        statistic, _ = prewhitener.statistic(power, ar, ma, bandwidth, trim)
        draws.append(statistic)
    return _mean_of_top_fifth(np.array(draws)) / _mean_of_top_fifth(limit_draws(trim))


def prewhitened_statistic(values: Array, bandwidth: int, trim: float) -> tuple[float, dict[str, float]]:
    """Return the corrected statistic of a series with mean zero, and a dict of the figures behind it.

    The statistic is scaled for comparison with the `limit_draws`. The dict holds the local Whittle estimate ``d``, the
    ``ar`` and ``ma`` coefficients that were filtered out, and the ``scale`` that the statistic was divided by.
    """
    nobs = len(values)
    frequencies, power = periodogram(values, nobs // 2)
    prewhitener = Prewhitener(frequencies)
    arfima_d, ar, ma = prewhitener.fit(power)
    statistic, d = prewhitener.statistic(power, ar, ma, bandwidth, trim)

    # The scale changes slowly with the sample size, so the size is rounded and similar samples share one simulation.
    simulated_nobs = min(2 ** round(np.log2(nobs)), _SCALE_MAX_NOBS)
    exponent = round(np.log(bandwidth) / np.log(nobs), 2)
    simulated_bandwidth = int(np.clip(simulated_nobs**exponent, 3, simulated_nobs // 2))
    scale = _finite_sample_scale(simulated_nobs, simulated_bandwidth, trim)
    scale *= np.sqrt(_variance_inflation(values, arfima_d, ar, ma, bandwidth))
    return float(statistic / scale), {"d": d, "ar": ar, "ma": ma, "scale": float(scale)}
