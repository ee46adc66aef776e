"""Long weighted sums of the past, by FFT."""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import fftconvolve

from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

_FEW_STEPS = 64  # up to here a matrix product beats the transforms


@lru_cache(maxsize=64)
def _blocks(nobs: int, lags: int) -> tuple[int, int]:
    """The length and number of the transforms. Long samples are cut up, so that the cost stays linear."""
    count = max(nobs // max(7 * lags, 4096), 1)
    grain = 128 if nobs > 1000 else 4  # lengths with many factors of two are the fastest
    return grain * fft.next_fast_len(ceil((ceil(nobs / count) + lags) / grain), real=True), count


class Convolution(Node):
    """``y[t] = sum_j weights[j - 1] x[t - j]``, where x is `start` before the sample.

    Each block of x is transformed with the `lags` values before it, and gives that block of y.
    """

    __slots__ = ("count", "lags", "length", "spectra")

    def __init__(self, weights: Node, x: Node, start: Node) -> None:
        self.lags = len(weights.value)
        self.length, self.count = _blocks(len(x.value), self.lags)
        padded = np.zeros((1 + self.count, self.length))
        padded[0, 1 : self.lags + 1] = weights.value
        self._cut(x.value, start.value[0], padded[1:])
        self.spectra = fft.rfft(padded)
        super().__init__(self._joined(self.spectra[0] * self.spectra[1:], len(x.value)), (weights, x, start))

    def _cut(self, x: Array, start: float, blocks: Array) -> None:
        lags, stride = self.lags, self.length - self.lags
        line = blocks[0] if self.count == 1 else np.zeros(lags + self.count * stride)
        line[:lags], line[lags : lags + len(x)] = start, x
        if self.count > 1:
            blocks[:] = sliding_window_view(line, self.length)[::stride]

    def _joined(self, spectra: Array, nobs: int) -> Array:
        blocks = fft.irfft(spectra, self.length)[..., self.lags :]
        return blocks.reshape(*spectra.shape[:-2], -1)[..., :nobs]

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        nobs = len(self.value)
        if which == 2:
            slope = np.zeros(nobs)
            slope[: self.lags] = self.parents[0].value[::-1].cumsum()[::-1][:nobs]
            return [slope * row for row in rows]
        padded = np.zeros((len(rows), self.count if which else 1, self.length))
        for blocks, row in zip(padded, rows, strict=True):
            if which:
                self._cut(row, 0.0, blocks)
            else:
                blocks[0, 1 : self.lags + 1] = row
        return self._joined(fft.rfft(padded) * (self.spectra[0] if which else self.spectra[1:]), nobs)

    def pull(self, weight: Array) -> Sequence[Array]:
        lags, nobs, stride = self.lags, len(weight), self.length - self.lags
        padded = np.zeros((self.count, self.length))
        whole = nobs // stride
        padded[:whole, lags:] = weight[: whole * stride].reshape(whole, stride)
        padded[whole : whole + 1, lags : lags + nobs - whole * stride] = weight[whole * stride :]
        incoming, spectra = fft.rfft(padded), self.spectra.conj()
        products = np.empty_like(spectra)
        np.add.reduce(incoming * spectra[1:], out=products[0])
        np.multiply(incoming, spectra[0], out=products[1:])
        slopes = fft.irfft(products, self.length)
        slopes[1:-1, stride:] += slopes[2:, :lags]  # each block also read the end of the one before
        return slopes[0, 1 : lags + 1], slopes[1:, lags:].reshape(-1)[:nobs], slopes[1, :lags].sum(keepdims=True)


def causal_sums(weights: Array, terms: Array) -> Array:
    """``sum_k sum_j weights[k, j] terms[k, t - j]``, for terms that are kinds by steps by any number of columns."""
    steps = weights.shape[1]
    if steps > _FEW_STEPS:
        return fftconvolve(weights[..., None], terms, axes=1)[:, :steps].sum(axis=0)
    return np.tensordot(np.tril(weights[:, np.subtract.outer(range(steps), range(steps))]), terms, ([0, 2], [0, 1]))
