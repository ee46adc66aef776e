"""Long weighted sums of past values, such as the ARCH(infinity) sum of FIGARCH, by the fast Fourier transform (FFT).

A direct sum costs one multiplication for each date and lag. The FFT is much cheaper for many lags, because the
transform (the *spectrum*) of a convolution is the product of the spectra of its two inputs.
"""

from collections.abc import Sequence
from functools import lru_cache
from math import ceil

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.signal import fftconvolve

from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

_FEW_STEPS = 64  # Up to this many steps, a matrix product is faster than the FFT.

# A sample is cut up only into blocks of at least this many dates, and at least this many times the number of lags.
# Each block repeats `lags` values of the block before, so shorter blocks would repeat much of the work.
_SHORTEST_BLOCK = 4096
_BLOCK_TO_LAGS = 7

# The indices of the parents of a `Convolution`.
_WEIGHTS, _SERIES, _PRESAMPLE = range(3)


@lru_cache(maxsize=64)
def _block_layout(nobs: int, lags: int) -> tuple[int, int]:
    """Return the length of each transform, and the number of blocks that the sample is cut into.

    Cutting up a long sample keeps the cost proportional to the number of observations.
    """
    block_count = max(nobs // max(_BLOCK_TO_LAGS * lags, _SHORTEST_BLOCK), 1)
    shortest_length = ceil(nobs / block_count) + lags
    multiple = 128 if nobs > 1000 else 4  # The FFT is fastest for lengths with many factors of two.
    return multiple * fft.next_fast_len(ceil(shortest_length / multiple), real=True), block_count


class Convolution(Node):
    """The sum ``y[t] = sum_j weights[j - 1] x[t - j]`` over lags j from 1, where x equals `start` before the sample.

    This is the overlap-save method. Each block of x is transformed together with the `lags` values before it. The
    first `lags` results of the block are dropped, and the others are that block of y.

    `spectra` holds the spectrum of the weights in its first row, and the spectrum of each block of x in the other
    rows. The derivatives use these spectra again.
    """

    __slots__ = ("block_count", "lags", "length", "spectra")

    def __init__(self, weights: Node, x: Node, start: Node) -> None:
        nobs = len(x.value)
        self.lags = len(weights.value)
        self.length, self.block_count = _block_layout(nobs, self.lags)
        padded = np.zeros((1 + self.block_count, self.length))
        padded[0, 1 : self.lags + 1] = weights.value
        self._cut_into_blocks(x.value, start.value[0], padded[1:])
        self.spectra = fft.rfft(padded)
        super().__init__(self._join_blocks(self.spectra[0] * self.spectra[1:], nobs), (weights, x, start))

    def _cut_into_blocks(self, x: Array, presample: float, blocks: Array) -> None:
        """Write x, with `lags` pre-sample values in front, into the overlapping rows of the zero array `blocks`."""
        lags = self.lags
        stride = self.length - lags  # the number of new dates in each block
        extended = blocks[0] if self.block_count == 1 else np.zeros(lags + self.block_count * stride)
        extended[:lags] = presample
        extended[lags : lags + len(x)] = x
        if self.block_count > 1:
            blocks[:] = sliding_window_view(extended, self.length)[::stride]

    def _join_blocks(self, spectra: Array, nobs: int) -> Array:
        """Transform the spectra of the blocks back, drop the overlaps, and join the blocks into one series."""
        blocks = fft.irfft(spectra, self.length)[..., self.lags :]
        return blocks.reshape(*spectra.shape[:-2], -1)[..., :nobs]

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        nobs = len(self.value)
        if which == _PRESAMPLE:
            # At date t, the pre-sample value carries the weights of all lags above t.
            slope = np.zeros(nobs)
            slope[: self.lags] = self.parents[_WEIGHTS].value[::-1].cumsum()[::-1][:nobs]
            return [slope * row for row in rows]
        # The sum is linear in the weights and in x, so a derivative of either is convolved with the other.
        if which == _SERIES:
            padded = np.zeros((len(rows), self.block_count, self.length))
            for blocks, row in zip(padded, rows, strict=True):
                self._cut_into_blocks(row, 0.0, blocks)
            other_spectra = self.spectra[0]
        else:
            padded = np.zeros((len(rows), 1, self.length))
            for blocks, row in zip(padded, rows, strict=True):
                blocks[0, 1 : self.lags + 1] = row
            other_spectra = self.spectra[1:]
        return self._join_blocks(fft.rfft(padded) * other_spectra, nobs)

    def pull(self, weight: Array) -> Sequence[Array]:
        lags = self.lags
        nobs = len(weight)
        stride = self.length - lags
        # Lay out `weight` as the blocks of y were laid out, with zeros in place of the dropped results.
        padded = np.zeros((self.block_count, self.length))
        full_blocks, left_over = divmod(nobs, stride)
        padded[:full_blocks, lags:] = weight[: full_blocks * stride].reshape(full_blocks, stride)
        padded[full_blocks : full_blocks + 1, lags : lags + left_over] = weight[full_blocks * stride :]

        # The transpose of a convolution is a cross-correlation, which multiplies by the conjugate spectrum.
        incoming = fft.rfft(padded)
        conjugates = self.spectra.conj()
        products = np.empty_like(conjugates)
        np.add.reduce(incoming * conjugates[1:], out=products[0])
        np.multiply(incoming, conjugates[0], out=products[1:])
        slopes = fft.irfft(products, self.length)  # The rows are arranged like those of `spectra`.
        slopes[1:-1, stride:] += slopes[2:, :lags]  # Each block also read the last `lags` values of the block before.

        by_weights = slopes[0, 1 : lags + 1]
        by_x = slopes[1:, lags:].reshape(-1)[:nobs]
        by_presample = slopes[1, :lags].sum(keepdims=True)
        return by_weights, by_x, by_presample


def causal_sums(weights: Array, terms: Array) -> Array:
    """Filter several series, each with its own weights, and add the results. There are no derivatives.

    The result at step t is ``sum_k sum_j weights[k, j] terms[k, t - j]``, over the series k and the lags j from 0 to t.
    `weights` has the shape (series, steps), `terms` (series, steps, columns), and the result (steps, columns).
    """
    steps = weights.shape[1]
    if steps > _FEW_STEPS:
        return fftconvolve(weights[..., None], terms, axes=1)[:, :steps].sum(axis=0)
    lag = np.subtract.outer(range(steps), range(steps))
    return np.tensordot(np.tril(weights[:, lag]), terms, ([0, 2], [0, 1]))
