"""The exact one-step prediction errors (innovations) of a stationary ARFIMA process.

The process is ``ar(L) y = ma(L) u``, where u is fractional noise: ``(1 - L)^d u`` is white noise. The exact Gaussian
likelihood needs the error of the best prediction of each y[t] from the finite past, and the variance of that error.
For T observations, the Durbin-Levinson recursion gives them in time T^2. This module takes time T log T, and memory
proportional to T, in three steps:

1. The filter ``ar(L) / ma(L)`` is applied to y, with zeros before the sample. The result is u, plus the effect of the
   *state*: the few unknown numbers by which values before the sample enter the ARMA recursion.
2. The prediction errors are computed as if the result were fractional noise alone. For fractional noise, the
   Durbin-Levinson coefficients factor into a convolution (Hosking 1981), which the FFT computes.
3. The state leaves some correlation in these errors. It has low rank, and running sums remove it.

Parameters may be complex, for complex-step differentiation: if a parameter has a tiny imaginary part h, then the
imaginary part of a result, divided by h, is its derivative with respect to that parameter.
"""

import numpy as np
from scipy import special
from scipy.signal import fftconvolve, lfilter

from lmgarch._filters.fractional import difference_weights, noise_acf
from lmgarch._utils.types import Array

# How near the unit circle an AR root may come. The state then depends on about 30 / MARGIN dates before the sample.
MARGIN = 1e-4

_LARGEST_MA_ROOT = 1.001  # An inverse root of the MA polynomial may lie on the unit circle, or only just outside.
_LOG_NEGLIGIBLE = -34  # The past is cut off where the AR weights have decayed to exp(-34), which is about 2e-15.
_CHUNK_ELEMENTS = 2**20  # `_gains` holds about this many matrix elements in memory at once.


def _convolve(a: Array, b: Array, mode: str = "full") -> Array:
    """Convolve the rows of two arrays whose imaginary parts, if any, are tiny.

    The real and imaginary parts are transformed separately, since in one transform the rounding of the real part
    would drown the imaginary part. The product of the two imaginary parts is negligible.
    """
    a, b = np.atleast_2d(a, b)
    real = fftconvolve(a.real, b.real, mode, axes=1)
    imaginary = [fftconvolve(x.imag, y.real, mode, axes=1) for x, y in ((a, b), (b, a)) if np.iscomplexobj(x)]
    return real + 1j * sum(imaginary) if imaginary else real


def _running_products(factors: Array) -> Array:
    """Return the products of the first 0, 1, 2, ... factors."""
    return np.append(1.0, np.cumprod(factors))


def _noise_variance(d: complex) -> complex:
    """Return the variance of fractional noise whose shocks have variance one: ``Gamma(1 - 2 d) / Gamma(1 - d)^2``."""
    real = d.real
    value = special.gamma(1 - 2 * real) / special.gamma(1 - real) ** 2
    # The imaginary part of d enters through the first-order Taylor expansion around the real part.
    return value * (1 + (d - real) * 2 * (special.digamma(1 - real) - special.digamma(1 - 2 * real)))


def _presample_state(d: complex, ar: Array, ma: Array, nobs: int) -> tuple[Array, Array, Array]:
    """Describe the state, whose element i is all that values before the sample add to the ARMA equation at date i.

    Three arrays are returned, each with a row for each element of the state:

    - its effect on the filtered series ``ar(L) / ma(L) y``, at each date;
    - its covariance with the fractional noise, at each date;
    - its covariance with each element of the state.
    """
    order = max(len(ar), len(ma)) - 1
    # `np.roots` reads the coefficients from the highest power down, so it returns the inverse roots.
    largest_ar_root = np.abs(np.roots(ar.real)).max(initial=0.01)
    if largest_ar_root > 1 - MARGIN / 2 or np.abs(np.roots(ma.real)).max(initial=0.0) > _LARGEST_MA_ROOT:
        raise ValueError("The exact likelihood needs a stationary AR part and an invertible MA part.")
    past = int(_LOG_NEGLIGIBLE / np.log(largest_ar_root)) + 2 * order + 2  # the number of dates before the sample
    ar = np.pad(ar, (0, order + 1 - len(ar)))
    ma = np.pad(ma, (0, order + 1 - len(ma)))

    # Each element of the state is a weighted sum of the noise before the sample, the most recent date first.
    impulse_response = lfilter(ma, ar, np.eye(1, past)[0])
    state_weights = np.array(
        [
            np.pad(ma[lag:], (0, past - order + lag - 1)) - np.convolve(ar[lag:], impulse_response)[:past]
            for lag in range(1, order + 1)
        ]
    )
    autocovariances = _noise_variance(d) * noise_acf(d, nobs + past - 1)
    two_sided = np.append(autocovariances[past - 1 : 0 : -1], autocovariances)
    # The columns are the `past` dates before the sample, and then the dates of the sample.
    with_noise = _convolve(two_sided, state_weights[:, ::-1], "valid")

    effect = lfilter([1.0], ma, np.eye(order, nobs))
    state_covariance = with_noise[:, past - 1 :: -1] @ state_weights.T
    return effect, with_noise[:, past:], state_covariance


def _gains(loadings: Array, state_covariance: Array) -> Array:
    """Return the gain ``k[t] = (M^-1 + sum_{s < t} g[s] g[s]')^-1 g[t]`` for each row g[t] of `loadings`.

    M is the matrix that `_remove_state` defines. `loadings` has a row for each date, twice as long as the state.
    """
    order = len(state_covariance)
    system = np.block([[np.zeros((order, order)), np.eye(order)], [np.eye(order), -state_covariance]])  # M^-1
    chunk_count = min(loadings.size * 2 * order // _CHUNK_ELEMENTS + 1, len(loadings))
    gains = []
    for chunk in np.array_split(loadings, chunk_count):
        outer_products = chunk[:, :, None] * chunk[:, None]
        systems = np.cumsum(np.concatenate([system[None], outer_products]), axis=0)
        gains.append(np.linalg.solve(systems[:-1], chunk[..., None])[..., 0])
        system = systems[-1]
    return np.concatenate(gains)


def _noise_innovations(d: complex, rows: Array) -> tuple[Array, Array]:
    """Return the prediction errors of each row if it is fractional noise, and their variance at each date.

    The coefficient of ``x[t - j]`` in the error at date t is ``pi[j] taper[t - j] / taper[t]``, where pi are the
    coefficients of ``(1 - L)^d``.
    """
    nobs = rows.shape[1]
    lag = np.arange(1, nobs)
    taper = _running_products((lag - d) / lag)
    partial_autocorrelations = d / (lag - d)
    variance = _noise_variance(d) * _running_products(1 - partial_autocorrelations**2)
    errors = _convolve(rows * taper, difference_weights(d, nobs))[:, :nobs] / taper
    return errors, variance


def _remove_state(errors: Array, variance: Array, state_rows: Array, state_covariance: Array) -> tuple[Array, Array]:
    """Correct the results of `_noise_innovations` for the unknown state. `errors` is changed in place.

    `state_rows` holds the state's effects and then its covariances with the noise, after the same filter as `errors`.

    Divide everything by the standard deviation of its date. Call the errors w[t], and the column of `state_rows` g[t].
    The covariance of w[t] with an earlier w[s] is ``g[t]' M g[s]``, where ``M = [[state_covariance, I], [I, 0]]``. By
    the Woodbury identity, the best prediction of w[t] is then ``k[t]' sum_{s < t} g[s] w[s]``, with the gains k of
    `_gains`. The error of that prediction has the variance ``1 + k[t]' g[t]``.
    """
    sigma = np.sqrt(variance)
    standardised = errors / sigma
    loadings = state_rows / sigma
    gains = _gains(loadings.T, state_covariance).T
    for gain, loading in zip(gains * sigma, loadings, strict=True):
        errors[:, 1:] -= gain[1:] * np.cumsum(standardised * loading, axis=1)[:, :-1]
    return errors, variance * (1 + (gains * loadings).sum(axis=0))


def innovations(d: complex, ar: Array, ma: Array, rows: Array) -> tuple[Array, Array]:
    """Return the prediction errors of each series in `rows`, and their variance at each date.

    The variance is the same for all rows, and is a multiple of the variance of the white noise. `ar` and `ma` are the
    coefficients of the whole lag polynomials, starting with the 1 at lag 0.
    """
    if len(ar) == len(ma) == 1:
        return _noise_innovations(d, rows)
    count, nobs = rows.shape
    effect, noise_covariance, state_covariance = _presample_state(d, ar, ma, nobs)
    errors, variance = _noise_innovations(d, np.vstack([lfilter(ar, ma, rows), effect, noise_covariance]))
    return _remove_state(errors[:count], variance, errors[count:], state_covariance)
