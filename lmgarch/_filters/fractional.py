"""The fractional difference ``(1 - L)^d``: its coefficients, and its application to a series.

In ``(1 - L)^d = sum_j pi[j] L^j``, the coefficients are ``pi[0] = 1`` and ``pi[j] = pi[j - 1] (j - 1 - d) / j``.
Unless d is a whole number they never end, so every filter here is truncated at some lag.
"""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from lmgarch._filters.autodiff import Node, scalar, total
from lmgarch._filters.convolution import Convolution
from lmgarch._utils.types import Array


@lru_cache(maxsize=8)
def _lags_from_three(stop: int) -> Array:
    """Return the lags from 3 to ``stop - 1``. They are cached, since every evaluation of a likelihood needs them."""
    return np.arange(3.0, stop)


def difference_coefficients(d: float, lags: int) -> Array:
    """Return two rows: the coefficients of ``(1 - L)^d`` from lag 0 to `lags`, and their derivatives in d.

    d must be below 2.
    """
    result = np.empty((2, max(lags, 2) + 1))
    at_lag_two = d * (d - 1) / 2
    result[:, :3] = (1.0, -d, at_lag_two), (0.0, -1.0, d - 0.5)
    # The derivative of a product divides by each of its factors. The factors d and d - 1 are kept out of the running
    # product, so that d = 0 and d = 1 cause no division by zero.
    lag = _lags_from_three(result.shape[1])
    factor = lag - (1 + d)
    ratio_to_lag_two = (factor / lag).cumprod()
    result[0, 3:] = at_lag_two * ratio_to_lag_two
    result[1, 3:] = ratio_to_lag_two * (d - 0.5 - (at_lag_two / factor).cumsum())
    return result[:, : lags + 1]


def difference(theta: Array, d: int, lags: int) -> Node:
    """Return the coefficients of ``(1 - L)^d`` from lag 0 to `lags` as a node. `d` is the position of d in `theta`."""
    value, slope = difference_coefficients(theta[d], lags)
    return Node(value, partials=[(d, slope)])


def filtered(theta: Array, x: Node, d: int, lags: int, sign: float = 1.0) -> Node:
    """Return ``(1 - L)^(sign d) x``, truncated after `lags`, where x is zero before the sample.

    `d` is the position of d in `theta`. A `sign` of -1 gives fractional integration.
    """
    lags_in_sample = max(min(lags, len(x.value) - 1), 1)
    value, slope = difference_coefficients(sign * theta[d], lags_in_sample)
    weights = Node(value[1:], partials=[(d, sign * slope[1:])])
    # A convolution starts at lag 1. The term at lag 0 is x itself.
    return total(x, Convolution(weights, x, scalar(0.0)))


def difference_weights(d: complex, count: int) -> Array:
    """Return the first `count` coefficients of ``(1 - L)^d``, from lag 0, for any d and without derivatives."""
    lag = np.arange(1, count)
    return np.append(1.0, np.cumprod((lag - 1 - d) / lag))


def apply_difference(x: Array, d: float) -> Array:
    """Return ``(1 - L)^d x`` along the first axis, for any d. Every lag in the sample is used, and x is zero before."""
    weights = difference_weights(d, len(x))
    along_first_axis = (-1,) + (1,) * (x.ndim - 1)
    return fftconvolve(x, weights.reshape(along_first_axis), axes=0)[: len(x)]


def periodogram(x: Array, count: int) -> tuple[Array, Array]:
    """Return the first `count` Fourier frequencies above zero, and the periodogram of x at these frequencies."""
    frequencies = 2 * np.pi / len(x) * np.arange(1, count + 1)
    transform = fft.rfft(x)[1 : count + 1]
    return frequencies, (transform.real**2 + transform.imag**2) / (2 * np.pi * len(x))


def noise_acf(d: complex, lags: int) -> Array:
    """Return the autocorrelations of fractional noise, ``(1 - L)^-d`` applied to white noise, from lag 0 to `lags`."""
    lag = np.arange(1, lags + 1)
    return np.append(1.0, np.cumprod((lag - 1 + d) / (lag - d)))


class DifferencedData:
    """The fractional difference ``(1 - L)^d x`` of fixed data x, to be evaluated at many values of d.

    The filter is truncated after `lags`, and x equals the number `before` at all dates before the sample. The Fourier
    transform of the data does not depend on d, so it is computed only once.
    """

    def __init__(self, x: Array, before: float, lags: int) -> None:
        self._nobs = len(x)
        self._before = before
        self._lags = lags
        self._length = fft.next_fast_len(len(x) + min(lags, len(x)), real=True)
        # The deviations from `before` are zero before the sample, as a convolution by FFT assumes.
        self._spectrum = fft.rfft(x - before, self._length)

    def __call__(self, d: float) -> tuple[Array, Array]:
        """Return the differenced series, with the shape (2, dates), and its pre-sample value, with the shape (2,).

        In both arrays, index 0 holds the value and index 1 holds the derivative in d.
        """
        weights = difference_coefficients(d, self._lags)
        presample = weights.sum(axis=1) * self._before
        deviations = fft.irfft(fft.rfft(weights[:, : self._nobs], self._length) * self._spectrum, self._length)
        return deviations[:, : self._nobs] + presample[:, None], presample
