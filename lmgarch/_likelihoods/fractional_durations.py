"""Durations and magnitudes with long memory."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import fftconvolve, lfilter

from lmgarch._components.parameters import Layout, SpecialCase, Values
from lmgarch._components.volatility.fractional_term import D
from lmgarch._filters.autodiff import SAME, Node
from lmgarch._filters.fractional import DifferencedData, difference_coefficients
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._utils.types import Array

_STARTS = ((-0.2, 0.45, 0.3), (0.015, 0.97, 0.08), (-0.15, 0.9, 0.25))  # the diagonals of Gamma and Pi, and d
_RARE_STARTS = ((-0.05, -0.3, 0.15), (-0.5, 0.7, 0.6))


class FractionalDurationLikelihood(DurationLikelihood):
    """The recursion of `DurationLikelihood` runs on ``w = (1 - L)^d z``, with a d for each series: a vector ARFIMA.

    Its errors are those of z, so ``mu = z - (w - level of w)``. The filter stops after `truncation` lags.
    """

    def __init__(
        self,
        labels: Sequence[str],
        z: Array,
        regressors: Sequence[tuple[Array, Sequence[str]]],
        arch: Sequence[int],
        garch: Sequence[int],
        truncation: int,
        window: int,
    ) -> None:
        super().__init__(labels, z, regressors, arch, garch, False, window)
        self.truncation, self.mean_positions = truncation, self.d
        self._differenced = [DifferencedData(row, usual, truncation) for row, usual in zip(z, self.centre, strict=True)]

    def _add_memory(self, layout: Layout) -> None:
        self.d.append(layout.add(D))

    def _weights(self, theta: Array) -> Array:
        return np.array([difference_coefficients(d, self.truncation)[0] for d in theta[self.d]])

    def before(self, theta: Array) -> Array:
        return self._weights(theta).sum(axis=1) * self.centre

    def _series(self, theta: Array) -> Array:
        """w and its derivative in its own d, each as series by dates from `order` ahead of the sample."""
        each = (data(d) for data, d in zip(self._differenced, theta[self.d], strict=True))
        return np.array([self.padded(*pair) for pair in each]).swapaxes(0, 1)

    def levels(self, theta: Array) -> list[Node]:
        (w, slopes), order, others = self._series(theta), self.order, []
        gamma, pi = self.gamma.matrices(theta, order), self.pi.matrices(theta, order)
        for row in range(self.equations):
            moves = np.sum(
                [gamma[lag, row, :, None] * slopes[:, order - lag - 1 : -lag - 1] for lag in range(order)], 0
            )
            moves[:, :order] += pi[::-1, row].cumsum(axis=0)[::-1].T * slopes[:, :1]  # the level starts at w's value
            others.append(list(zip(self.d, moves, strict=True)))
        each = zip(self._recursion(theta, w, others), self.z - w[:, order:], self.d, slopes[:, order:], strict=True)
        return [Node(level.value + rest, (level,), (SAME,), [(at, -slope)]) for level, rest, at, slope in each]

    def last(self, theta: Array, mu: Array) -> tuple[Array, Array]:
        errors, _ = super().last(theta, mu)
        return errors, self._series(theta)[0, :, -self.order :] - errors

    def integrated(self, theta: Array, series: Array, past: Array) -> Array:
        """Before its first date, the `past` stays at its first value."""
        result, steps = np.empty_like(series), series.shape[-1]
        for at, weights in enumerate(self._weights(theta)):
            recent = past[at, -self.truncation :]
            recent = np.pad(recent, (self.truncation - len(recent), 0), mode="edge")
            carried = np.append(fftconvolve(recent, weights)[self.truncation :], np.zeros(steps))[:steps]
            result[..., at, :] = lfilter([1.0], weights[:steps], series[..., at, :] - carried)
        return result

    def at_rest(self, theta: Array, levels: Array) -> Array:
        totals = self._weights(theta).sum(axis=1)
        return np.where(totals > 1e-9, levels / np.maximum(totals, 1e-9), self.centre)[:, None]

    def base_start(self) -> Values:
        return self.starts({})[0]

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        if all(fixed.get(at) == 0 for at in self.d):
            return super().starts(fixed)
        return [self._start(own, carried, fixed, d) for own, carried, d in (_STARTS if self.pi.lags else _STARTS[:1])]

    def rare_starts(self, fixed: Values) -> list[Values]:
        return [self._start(own, carried, fixed, d) for own, carried, d in _RARE_STARTS]

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(dict.fromkeys(self.d, 0.0), always=True), *super().special_cases()]
