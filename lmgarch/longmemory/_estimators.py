"""Semiparametric estimates of d, the order of fractional integration.

Near the frequency zero, the spectrum of a series integrated of order d is proportional to ``frequency^(-2 d)``,
whatever its short-run dynamics. Each estimator fits that shape to the periodogram at the m lowest Fourier frequencies,
``2 pi j / T`` for j from 1 to m. The number m is the *bandwidth*: a larger one lowers the variance, but lets short-run
dynamics bias the estimate. In the code, `power` is the periodogram.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from lmgarch._data.series import varying_values
from lmgarch._filters.fractional import apply_difference, periodogram
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data

_BANDWIDTH_EXPONENT = 0.65  # the default bandwidth is T to this power
_MIN_BANDWIDTH = 3
_ZERO_POWER = 1e-26  # a periodogram value below this share of the variance is only rounding error

# An estimate outside these limits is too far from the range that its method is made for, and gives a warning.
_LOWEST_TRUSTED_D = -0.75
_HIGHEST_TRUSTED_D = 1.25
_HIGHEST_TRUSTED_AVERAGED_D = 0.48  # the averaged periodogram estimate can never exceed 0.5

# The exact local Whittle estimate is refined within one step of the best grid point, so it lies between -1 and 2.5.
_EXACT_GRID = np.linspace(-0.9, 2.4, 34)
_EXACT_GRID_STEP = 0.1


@dataclass(frozen=True)
class MemoryEstimate:
    """An estimate of the order of fractional integration.

    Attributes
    ----------
    method : str
        The estimator's name.
    d, bse : float
        The estimate and its standard error.
    bandwidth, nobs : int
        The number of Fourier frequencies used, and the number of observations.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> estimate = lg.longmemory.local_whittle(x)
    >>> estimate.conf_int().round(2).tolist(), estimate.bandwidth
    ([0.24, 0.37], 253)
    """

    method: str
    d: float
    bse: float
    bandwidth: int
    nobs: int

    @property
    def pvalue(self) -> float:
        """The two-sided p-value of the hypothesis that d is zero, from the normal distribution of ``d / bse``."""
        return float(2 * special.ndtr(-abs(self.d) / self.bse))

    def conf_int(self, alpha: float = 0.05) -> Array:
        """Return the lower and upper ends of the ``1 - alpha`` confidence interval for d."""
        return self.d + special.ndtri(probability("alpha", alpha) / 2) * self.bse * np.array([1.0, -1.0])

    def __repr__(self) -> str:
        return f"<{self.method}: d = {self.d:.4f}, standard error {self.bse:.4f}, bandwidth {self.bandwidth}>"


def low_frequency_periodogram(
    x: Data, bandwidth: int | None, exponent: float = _BANDWIDTH_EXPONENT
) -> tuple[Array, Array, Array]:
    """Check the input, and return the series minus its mean, the lowest frequencies, and the periodogram at them.

    Without a `bandwidth`, the number of frequencies is T to the power `exponent`.
    """
    values = varying_values(x)
    values = values - values.mean()
    nobs = len(values)
    if bandwidth is None:
        bandwidth = int(nobs**exponent + 1e-9)  # rounding must not put an exact power just below a whole number
    elif isinstance(bandwidth, float) and bandwidth < 1:
        raise ValueError(
            f"bandwidth is a number of frequencies, not {bandwidth}. For a power, pass int(len(x) ** power)."
        )
    bandwidth = whole_number(f"For {nobs:,} observations, bandwidth", bandwidth, _MIN_BANDWIDTH, nobs // 2)
    frequencies, power = periodogram(values, bandwidth)
    if not power.min() > _ZERO_POWER * values.dot(values) / nobs:
        raise ValueError(
            "The periodogram is zero at a low frequency: the series is a fixed cycle, with no d to estimate."
        )
    return values, frequencies, power


def _checked_estimate(
    method: str, d: float, bse: float, *, bandwidth: int, nobs: int, highest_d: float = _HIGHEST_TRUSTED_D
) -> MemoryEstimate:
    """Return the estimate as a `MemoryEstimate`, with a warning if d lies outside the range that can be trusted."""
    if not _LOWEST_TRUSTED_D < d < highest_d:
        remedy = "Difference the series" if d > 0 else "It may be over-differenced: sum it"
        warn(
            f"The {method} estimate, d = {d:.3f}, is beyond that method's range. {remedy}, or use exact_local_whittle."
        )
    return MemoryEstimate(method, float(d), float(bse), bandwidth, nobs)


def gph(x: Data, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by the log-periodogram regression of Geweke and Porter-Hudak (1983).

    d is minus the slope of the log periodogram on ``2 log(2 sin(frequency / 2))``.

    Parameters
    ----------
    x : Series or array
        The series, oldest observation first.
    bandwidth : int, optional
        m, the number of Fourier frequencies used. By default ``T^0.65``.

    Returns
    -------
    MemoryEstimate

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> round(lg.longmemory.gph(x).d, 1)
    0.3
    """
    values, frequencies, power = low_frequency_periodogram(x, bandwidth)
    regressor = 2 * np.log(2 * np.sin(frequencies / 2))
    regressor -= regressor.mean()
    sum_of_squares = regressor @ regressor
    d = -regressor @ np.log(power) / sum_of_squares
    bse = np.pi / np.sqrt(6 * sum_of_squares)  # the log periodogram has the known variance pi^2 / 6
    return _checked_estimate("GPH", d, bse, bandwidth=len(power), nobs=len(values))


def whittle_d(frequencies: Array, power: Array) -> float:
    """Return the local Whittle estimate of d, as the root of the first-order condition.

    The condition increases with d, so it has a single root, which a wide bracket finds without a starting value.
    """
    log_frequency = np.log(frequencies)
    log_frequency -= log_frequency.mean()
    return optimize.brentq(lambda d: (power * np.exp(2 * d * log_frequency)) @ log_frequency, -20.0, 20.0, xtol=1e-12)


def local_whittle(x: Data, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by Robinson's (1995) Gaussian semiparametric (local Whittle) method, for d from -0.5 to 1.

    With I the periodogram at the frequencies w, d minimises ``log mean(w^(2 d) I) - 2 d mean(log w)``. Its standard
    error, ``1 / (2 sqrt(m))``, holds for d below 0.75. If the true d is above 1, the estimate stays near 1.

    Parameters
    ----------
    x : Series or array
        The series, oldest observation first.
    bandwidth : int, optional
        m, the number of Fourier frequencies used. By default ``T^0.65``.

    Returns
    -------
    MemoryEstimate

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> round(lg.longmemory.local_whittle(x).d, 1)
    0.3
    """
    values, frequencies, power = low_frequency_periodogram(x, bandwidth)
    d = whittle_d(frequencies, power)
    bse = 0.5 / np.sqrt(len(power))
    return _checked_estimate("local Whittle", d, bse, bandwidth=len(power), nobs=len(values))


def exact_local_whittle(x: Data, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by Shimotsu and Phillips's (2005) exact local Whittle method, for d from -1 to 2.5.

    With I the periodogram of ``(1 - L)^d (x - level)`` at the frequencies w, d minimises
    ``log mean(I) - 2 d mean(log w)``. As in Shimotsu (2010), the level is the sample mean for d up to 0.5, and passes
    smoothly to the first observation at 0.75.

    Parameters
    ----------
    x : Series or array
        The series, oldest observation first.
    bandwidth : int, optional
        m, the number of Fourier frequencies used. By default ``T^0.65``.

    Returns
    -------
    MemoryEstimate

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> round(lg.longmemory.exact_local_whittle(x.cumsum()).d, 1)  # summing adds 1
    1.3
    """
    values, frequencies, power = low_frequency_periodogram(x, bandwidth)
    n_frequencies = len(power)
    mean_log_frequency = np.log(frequencies).mean()

    def objective(d: float) -> float:
        # The values have mean zero, so this level goes from the sample mean at d = 0.5 to the first value at 0.75.
        level = values[0] * (1 - np.cos(4 * np.pi * np.clip(d, 0.5, 0.75))) / 2
        _, differenced_power = periodogram(apply_difference(values - level, d), n_frequencies)
        return np.log(differenced_power.mean()) - 2 * d * mean_log_frequency

    # The objective need not be convex, so a grid search comes before the local optimisation.
    best_on_grid = min(_EXACT_GRID, key=objective)
    bounds = (best_on_grid - _EXACT_GRID_STEP, best_on_grid + _EXACT_GRID_STEP)
    d = optimize.minimize_scalar(objective, bounds=bounds, method="bounded", options={"xatol": 1e-8}).x
    if not -0.999 < d < 2.499:
        warn(f"The exact local Whittle estimate is on its bound, d = {d:.2f}. Difference or sum the series first.")
    return MemoryEstimate("exact local Whittle", float(d), 0.5 / n_frequencies**0.5, n_frequencies, len(values))


def averaged_periodogram(x: Data, bandwidth: int | None = None, *, q: float = 0.5) -> MemoryEstimate:
    """Estimate d by Robinson's (1994) averaged periodogram method.

    With F the running sum of the periodogram, the estimate is ``1/2 - log(F(q m) / F(m)) / (2 log q)``. It never
    exceeds 0.5. The standard error comes from the delta method at this bandwidth. For d above 0.25 the estimate is
    biased downwards and is not normal, so the confidence interval is only rough.

    Parameters
    ----------
    x : Series or array
        The series, oldest observation first.
    bandwidth : int, optional
        m, the number of Fourier frequencies used. By default ``T^0.65``.
    q : float
        The share of the m frequencies that makes the lower sum, ``F(q m)``.

    Returns
    -------
    MemoryEstimate

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> round(lg.longmemory.averaged_periodogram(x).d, 1)
    0.3
    """
    values, frequencies, power = low_frequency_periodogram(x, bandwidth)
    n_lower = int(q * len(power)) if 0 < q < 1 else 0
    if not n_lower:
        raise ValueError(f"q must lie between 1 / bandwidth and 1, not {q}.")
    d = 0.5 - np.log(power[:n_lower].sum() / power.sum()) / (2 * np.log(q))

    # For the delta method, each periodogram value is independent, with a standard deviation equal to the spectrum.
    spectrum = frequencies ** (-2 * d)
    in_lower_sum = np.arange(len(power)) < n_lower
    log_ratio_gradient = in_lower_sum / spectrum[:n_lower].sum() - 1 / spectrum.sum()
    bse = np.linalg.norm(spectrum * log_ratio_gradient) / (-2 * np.log(q))
    return _checked_estimate(
        "averaged periodogram", d, bse, bandwidth=len(power), nobs=len(values), highest_d=_HIGHEST_TRUSTED_AVERAGED_D
    )
