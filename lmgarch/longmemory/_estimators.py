"""Estimates of d from the lowest frequencies of the periodogram."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from lmgarch._data.series import varying_values
from lmgarch._filters.fractional import apply_difference, periodogram
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data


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
        The numbers of Fourier frequencies used, and of observations.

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
        """Of the hypothesis that d is zero, two-sided."""
        return float(2 * special.ndtr(-abs(self.d) / self.bse))

    def conf_int(self, alpha: float = 0.05) -> Array:
        """The lower and upper end of the ``1 - alpha`` interval."""
        return self.d + special.ndtri(probability("alpha", alpha) / 2) * self.bse * np.array([1.0, -1.0])

    def __repr__(self) -> str:
        return f"<{self.method}: d = {self.d:.4f}, standard error {self.bse:.4f}, bandwidth {self.bandwidth}>"


def spectrum(x: Data, bandwidth: int | None, exponent: float = 0.65) -> tuple[Array, Array, Array]:
    """The centred series, and its lowest frequencies with their periodogram."""
    values = varying_values(x)
    nobs, values = len(values), values - values.mean()
    if bandwidth is None:
        bandwidth = int(nobs**exponent + 1e-9)
    elif isinstance(bandwidth, float) and bandwidth < 1:
        raise ValueError(
            f"bandwidth is a number of frequencies, not {bandwidth}. For a power, pass int(len(x) ** power)."
        )
    count = whole_number(f"For {nobs:,} observations, bandwidth", bandwidth, 3, nobs // 2)
    frequencies, power = periodogram(values, count)
    if not power.min() > 1e-26 * values.dot(values) / nobs:
        raise ValueError(
            "The periodogram is zero at a low frequency: the series is a fixed cycle, with no d to estimate."
        )
    return values, frequencies, power


def _estimate(method: str, d: float, bse: float, power: Array, x: Array, high: float) -> MemoryEstimate:
    """Above `high`, or below -0.75, the estimate is too near the ends of the method's range to be trusted."""
    if not -0.75 < d < high:
        remedy = "Difference the series" if d > 0 else "It may be over-differenced: sum it"
        warn(
            f"The {method} estimate, d = {d:.3f}, is beyond that method's range. {remedy}, or use exact_local_whittle."
        )
    return MemoryEstimate(method, float(d), float(bse), len(power), len(x))


def gph(x: Data, bandwidth: int | None = None) -> MemoryEstimate:
    """The log-periodogram regression of Geweke and Porter-Hudak (1983).

    d is minus the slope of the log periodogram on ``2 log(2 sin(frequency / 2))``.

    Parameters
    ----------
    x : Series or array
        Oldest first.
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
    values, frequencies, power = spectrum(x, bandwidth)
    regressor = 2 * np.log(2 * np.sin(frequencies / 2))
    regressor -= regressor.mean()
    size = regressor @ regressor
    return _estimate("GPH", -regressor @ np.log(power) / size, np.pi / np.sqrt(6 * size), power, values, 1.25)


def whittle_d(frequencies: Array, power: Array) -> float:
    """The root of the local Whittle score, which rises with d."""
    log = np.log(frequencies)
    log -= log.mean()
    return optimize.brentq(lambda d: (power * np.exp(2 * d * log)) @ log, -20.0, 20.0, xtol=1e-12)


def local_whittle(x: Data, bandwidth: int | None = None) -> MemoryEstimate:
    """Robinson's (1995) Gaussian semiparametric estimate, for d from -0.5 to 1.

    With I the periodogram at the frequencies w, d minimises ``log mean(w^(2 d) I) - 2 d mean(log w)``. Its standard
    error, ``1 / (2 sqrt(m))``, holds for d below 0.75. Above 1 the estimate stays near 1.

    Parameters
    ----------
    x : Series or array
        Oldest first.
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
    values, frequencies, power = spectrum(x, bandwidth)
    return _estimate("local Whittle", whittle_d(frequencies, power), 0.5 / np.sqrt(len(power)), power, values, 1.25)


def exact_local_whittle(x: Data, bandwidth: int | None = None) -> MemoryEstimate:
    """Shimotsu and Phillips's (2005) estimate, for d from -1 to 2.5.

    With I the periodogram of ``(1 - L)^d (x - level)`` at the frequencies w, d minimises
    ``log mean(I) - 2 d mean(log w)``. As in Shimotsu (2010), the level is the sample mean for d up to 0.5, and passes
    smoothly to the first observation at 0.75.

    Parameters
    ----------
    x : Series or array
        Oldest first.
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
    values, frequencies, power = spectrum(x, bandwidth)
    usual = np.log(frequencies).mean()

    def objective(d: float) -> float:
        level = values[0] * (1 - np.cos(4 * np.pi * np.clip(d, 0.5, 0.75))) / 2
        return np.log(periodogram(apply_difference(values - level, d), len(power))[1].mean()) - 2 * d * usual

    best = min(np.linspace(-0.9, 2.4, 34), key=objective)
    d = optimize.minimize_scalar(
        objective, bounds=(best - 0.1, best + 0.1), method="bounded", options={"xatol": 1e-8}
    ).x
    if not -0.999 < d < 2.499:
        warn(f"The exact local Whittle estimate is on its bound, d = {d:.2f}. Difference or sum the series first.")
    return MemoryEstimate("exact local Whittle", float(d), 0.5 / len(power) ** 0.5, len(power), len(values))


def averaged_periodogram(x: Data, bandwidth: int | None = None, *, q: float = 0.5) -> MemoryEstimate:
    """Robinson's (1994) estimate, ``1/2 - log(F(q m) / F(m)) / (2 log q)``, where F is the periodogram's running sum.

    It never exceeds 0.5. The standard error is the delta method's at this bandwidth; for d above 0.25 the estimate
    is biased down and not normal, so take the interval as rough.

    Parameters
    ----------
    x : Series or array
        Oldest first.
    bandwidth : int, optional
        m, the number of Fourier frequencies used. By default ``T^0.65``.
    q : float
        The share of the band that counts as its lower part.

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
    values, frequencies, power = spectrum(x, bandwidth)
    inner = int(q * len(power)) if 0 < q < 1 else 0
    if not inner:
        raise ValueError(f"q must lie between 1 / bandwidth and 1, not {q}.")
    d = 0.5 - np.log(power[:inner].sum() / power.sum()) / (2 * np.log(q))
    expected = frequencies ** (-2 * d)
    slopes = expected * ((np.arange(len(power)) < inner) / expected[:inner].sum() - 1 / expected.sum())
    bse = np.linalg.norm(slopes) / (-2 * np.log(q))
    return _estimate("averaged periodogram", d, bse, power, values, 0.48)
