"""The exact prediction errors of a stationary ARFIMA process, in time T log T and memory linear in T.

For fractional noise, the Durbin-Levinson coefficients factor into a convolution (Hosking 1981). ARMA terms
add only the few unknown values before the sample, whose effect has low rank and is removed by running sums.

Parameters may be complex. A tiny imaginary part then comes out as an exact derivative.
"""

import numpy as np
from scipy import special
from scipy.signal import fftconvolve, lfilter

from lmgarch._filters.fractional import difference_weights, noise_acf
from lmgarch._utils.types import Array

MARGIN = 1e-4  # how near the unit circle an AR root may come: the past that matters is about 30 / MARGIN long
_CHUNK = 2**20  # elements of small matrices held at once


def _convolve(a: Array, b: Array, mode: str = "full") -> Array:
    """Along rows. One transform for both parts would drown the imaginary one in rounding."""
    a, b = np.atleast_2d(a, b)
    real = fftconvolve(a.real, b.real, mode, axes=1)
    parts = [fftconvolve(x.imag, y.real, mode, axes=1) for x, y in ((a, b), (b, a)) if np.iscomplexobj(x)]
    return real + 1j * sum(parts) if parts else real


def _products(factors: Array) -> Array:
    return np.append(1.0, np.cumprod(factors))


def _noise_variance(d: complex) -> complex:
    real = d.real
    value = special.gamma(1 - 2 * real) / special.gamma(1 - real) ** 2
    return value * (1 + (d - real) * 2 * (special.digamma(1 - real) - special.digamma(1 - 2 * real)))


def _presample(d: complex, ar: Array, ma: Array, nobs: int) -> tuple[Array, Array, Array]:
    """The pre-sample state's effect on the filtered series, and its covariances with the noise and with itself."""
    order = max(len(ar), len(ma)) - 1
    largest = np.abs(np.roots(ar.real)).max(initial=0.01)
    if largest > 1 - MARGIN / 2 or np.abs(np.roots(ma.real)).max(initial=0.0) > 1.001:
        raise ValueError("The exact likelihood needs a stationary AR part and an invertible MA part.")
    past = int(-34 / np.log(largest)) + 2 * order + 2
    ar, ma = (np.pad(poly, (0, order + 1 - len(poly))) for poly in (ar, ma))
    psi = lfilter(ma, ar, np.eye(1, past)[0])
    state = np.array(
        [np.pad(ma[at:], (0, past - order + at - 1)) - np.convolve(ar[at:], psi)[:past] for at in range(1, order + 1)]
    )
    acov = _noise_variance(d) * noise_acf(d, nobs + past - 1)
    cross = _convolve(np.append(acov[past - 1 : 0 : -1], acov), state[:, ::-1], "valid")
    return lfilter([1.0], ma, np.eye(order, nobs)), cross[:, past:], cross[:, past - 1 :: -1] @ state.T


def _gains(loadings: Array, spread: Array) -> Array:
    """Row t solves the system of all earlier `loadings`, which are dates by twice the state's size, for its own."""
    order = len(spread)
    system = np.block([[np.zeros((order, order)), np.eye(order)], [np.eye(order), -spread]])
    gains = []
    for part in np.array_split(loadings, min(loadings.size * 2 * order // _CHUNK + 1, len(loadings))):
        systems = np.cumsum(np.concatenate([system[None], part[:, :, None] * part[:, None]]), axis=0)
        gains.append(np.linalg.solve(systems[:-1], part[..., None])[..., 0])
        system = systems[-1]
    return np.concatenate(gains)


def innovations(d: complex, ar: Array, ma: Array, rows: Array) -> tuple[Array, Array]:
    """The prediction errors of each of `rows`, and their variance per unit of the shock's.

    `ar` and `ma` are whole polynomials, from lag 0.
    """
    count, nobs = rows.shape
    order, lag = max(len(ar), len(ma)) - 1, np.arange(1, nobs)
    if order:
        effect, cross, spread = _presample(d, ar, ma, nobs)
        rows = np.vstack([lfilter(ar, ma, rows), effect, cross])
    taper, variance = _products((lag - d) / lag), _noise_variance(d) * _products(1 - (d / (lag - d)) ** 2)
    errors = _convolve(rows * taper, difference_weights(d, nobs))[:, :nobs] / taper
    if not order:
        return errors, variance
    sigma = np.sqrt(variance)
    white, loadings = errors[:count] / sigma, errors[count:] / sigma
    gains, errors = _gains(loadings.T, spread).T, errors[:count]
    for gain, loading in zip(gains * sigma, loadings, strict=True):
        errors[:, 1:] -= gain[1:] * np.cumsum(white * loading, axis=1)[:, :-1]
    return errors, variance * (1 + (gains * loadings).sum(axis=0))
