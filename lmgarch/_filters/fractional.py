"""The coefficients of fractional lag polynomials."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.signal import fftconvolve

from lmgarch._filters.autodiff import Node, scalar, total
from lmgarch._filters.convolution import Convolution
from lmgarch._utils.types import Array


@lru_cache(maxsize=8)
def _from_three(stop: int) -> Array:
    return np.arange(3.0, stop)


def difference_coefficients(d: float, lags: int) -> Array:
    """The coefficients of ``(1 - L)^d`` from lag 0 to `lags`, and in a second row their derivatives, for d < 2."""
    result = np.empty((2, max(lags, 2) + 1))
    second = d * (d - 1) / 2
    result[:, :3] = (1.0, -d, second), (0.0, -1.0, d - 0.5)
    # Keeping the factors d and d - 1 out of the running product makes d = 0 and d = 1 ordinary points.
    lag = _from_three(result.shape[1])
    factor = lag - (1 + d)
    rest = (factor / lag).cumprod()
    result[0, 3:] = second * rest
    result[1, 3:] = rest * (d - 0.5 - (second / factor).cumsum())
    return result[:, : lags + 1]


def difference(theta: Array, d: int, lags: int) -> Node:
    """The coefficients of ``(1 - L)^d``, where `d` is a position."""
    value, slope = difference_coefficients(theta[d], lags)
    return Node(value, partials=[(d, slope)])


def filtered(theta: Array, x: Node, d: int, lags: int, sign: float = 1.0) -> Node:
    """``(1 - L)^(sign d) x``, cut off after `lags`, where x is zero before the sample."""
    value, slope = difference_coefficients(sign * theta[d], max(min(lags, len(x.value) - 1), 1))
    return total(x, Convolution(Node(value[1:], partials=[(d, sign * slope[1:])]), x, scalar(0.0)))


def difference_weights(d: complex, count: int) -> Array:
    """The first `count` coefficients of ``(1 - L)^d``, for any d and without derivatives."""
    lag = np.arange(1, count)
    return np.append(1.0, np.cumprod((lag - 1 - d) / lag))


def apply_difference(x: Array, d: float) -> Array:
    """``(1 - L)^d x`` along the first axis, with every lag in the sample, for any d."""
    weights = difference_weights(d, len(x))
    return fftconvolve(x, weights.reshape(-1, *[1] * (x.ndim - 1)), axes=0)[: len(x)]


def periodogram(x: Array, count: int) -> tuple[Array, Array]:
    """The first `count` Fourier frequencies above zero, and the periodogram at them."""
    transform = fft.rfft(x)[1 : count + 1]
    return 2 * np.pi / len(x) * np.arange(1, count + 1), (transform.real**2 + transform.imag**2) / (2 * np.pi * len(x))


def noise_acf(d: complex, lags: int) -> Array:
    """The autocorrelations of ``(1 - L)^-d`` times white noise, from lag 0."""
    lag = np.arange(1, lags + 1)
    return np.append(1.0, np.cumprod((lag - 1 + d) / (lag - d)))


class DifferencedData:
    """``(1 - L)^d x``, cut off after `lags`, for data that are `before` ahead of the sample."""

    def __init__(self, x: Array, before: float, lags: int) -> None:
        self._nobs, self._before, self._lags = len(x), before, lags
        self._length = fft.next_fast_len(len(x) + min(lags, len(x)), real=True)
        self._spectrum = fft.rfft(x - before, self._length)

    def __call__(self, d: float) -> tuple[Array, Array]:
        """Its values, and those ahead of the sample. Each has a second row, for the derivative in d."""
        weights = difference_coefficients(d, self._lags)
        before = weights.sum(axis=1) * self._before
        moves = fft.irfft(fft.rfft(weights[:, : self._nobs], self._length) * self._spectrum, self._length)
        return moves[:, : self._nobs] + before[:, None], before
