"""Durations and magnitudes with long memory: a vector ARFIMA model for their logarithms z.

The linear recursion of ``durations.py`` runs on the fractional difference ``w = (1 - L)^d z``, with a separate d for
each series. The conditional mean of w is called its *level*. Since w is z plus a sum of lags of z, the two have the
same residual, and the conditional mean of z is ``mu = z - (w - level)``.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import fftconvolve, lfilter

from lmgarch._components.parameters import Layout, SpecialCase, Values
from lmgarch._components.volatility.fractional_term import D
from lmgarch._filters.autodiff import UNIT_SLOPE, Node, Partials
from lmgarch._filters.fractional import DifferencedData, difference_coefficients
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._utils.types import Array

# Each triple holds starting values for the diagonal of the first Gamma, the diagonal of the first Pi, and d.
_STARTS = ((-0.2, 0.45, 0.3), (0.015, 0.97, 0.08), (-0.15, 0.9, 0.25))
_RARE_STARTS = ((-0.05, -0.3, 0.15), (-0.5, 0.7, 0.6))

_ZERO_WEIGHT_SUM = 1e-9  # A smaller sum of the weights of (1 - L)^d counts as zero, which it is at d = 1.


class FractionalDurationLikelihood(DurationLikelihood):
    """The likelihood of durations with long memory. The filter ``(1 - L)^d`` stops after `truncation` lags."""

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
        super().__init__(labels, z, regressors, arch, garch, feedback=False, window=window)
        self.truncation = truncation
        self.mean_positions = self.d
        # Each of these keeps the Fourier transform of one series, and returns its difference for any d.
        self._differencers = [
            DifferencedData(series, presample, truncation) for series, presample in zip(z, self.centre, strict=True)
        ]

    def _add_d(self, layout: Layout) -> None:
        self.d.append(layout.add(D))

    def _filter_weights(self, theta: Array) -> Array:
        """Return the coefficients of ``(1 - L)^d`` from lag 0, with a row for each series."""
        return np.array([difference_coefficients(d, self.truncation)[0] for d in theta[self.d]])

    def _presample_level(self, theta: Array) -> Array:
        return self._filter_weights(theta).sum(axis=1) * self.centre

    def _steady_past(self, theta: Array, levels: Array) -> Array:
        # A constant z gives w = z * (sum of the weights). If that sum is zero, any z will do, and the mean is used.
        sums = self._filter_weights(theta).sum(axis=1)
        return np.where(sums > _ZERO_WEIGHT_SUM, levels / np.maximum(sums, _ZERO_WEIGHT_SUM), self.centre)[:, None]

    def _differences(self, theta: Array) -> tuple[Array, Array]:
        """Return w, and the derivative of each series of w in its own d. Both are padded arrays of series by dates."""
        by_series = []
        for differencer, d in zip(self._differencers, theta[self.d], strict=True):
            in_sample, presample = differencer(d)  # Each has two rows: the value and the derivative.
            by_series.append(self.padded(in_sample, presample))
        w, w_by_d = np.array(by_series).swapaxes(0, 1)
        return w, w_by_d

    def _partials_in_d(self, theta: Array, w_by_d: Array) -> list[Partials]:
        """Return, for each equation, the derivatives of its right side in every d, with earlier levels held fixed."""
        order = self.order
        gamma = self.gamma.matrices(theta, order)
        pi = self.pi.matrices(theta, order)
        partials: list[Partials] = []
        for row in range(self.equations):
            # Each d moves the lags of its own series of w, which enter through Gamma.
            by_lag = [gamma[lag - 1, row, :, None] * w_by_d[:, order - lag : -lag] for lag in range(1, order + 1)]
            by_d = np.sum(by_lag, axis=0)
            # The pre-sample level equals the pre-sample w, so d moves it too. It enters the first dates through the
            # lags of Pi that reach back before the sample.
            pi_reaching_back = pi[::-1, row].cumsum(axis=0)[::-1].T
            by_d[:, :order] += pi_reaching_back * w_by_d[:, :1]
            partials.append(list(zip(self.d, by_d, strict=True)))
        return partials

    def levels(self, theta: Array) -> list[Node]:
        w, w_by_d = self._differences(theta)
        w_levels = self._solve_recursion(theta, w, self._partials_in_d(theta, w_by_d))
        z_minus_w = self.z - w[:, self.order :]
        return [
            Node(level.value + z_minus_w[row], (level,), (UNIT_SLOPE,), [(self.d[row], -w_by_d[row, self.order :])])
            for row, level in enumerate(w_levels)
        ]

    def last(self, theta: Array, mu: Array) -> tuple[Array, Array]:
        errors, _ = super().last(theta, mu)
        w, _ = self._differences(theta)
        return errors, w[:, -self.order :] - errors

    def integrated(self, theta: Array, series: Array, past: Array) -> Array:
        """Return z by solving ``(1 - L)^d z = series``. A short `past` is extended backwards with its first value."""
        z = np.empty_like(series)
        steps = series.shape[-1]
        for row, weights in enumerate(self._filter_weights(theta)):
            recent = past[row, -self.truncation :]
            recent = np.pad(recent, (self.truncation - len(recent), 0), mode="edge")
            # This is what the past of z contributes to w at each new date. It ends after `truncation` dates.
            from_past = fftconvolve(recent, weights)[self.truncation :]
            from_past = np.append(from_past, np.zeros(steps))[:steps]
            z[..., row, :] = lfilter([1.0], weights[:steps], series[..., row, :] - from_past)
        return z

    # ---- Starting values for the search ----

    def base_start(self) -> Values:
        return self.starts({})[0]

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        has_short_memory = all(fixed.get(position) == 0 for position in self.d)
        if has_short_memory:
            return super().starts(fixed)
        candidates = _STARTS if self.pi.lags else _STARTS[:1]
        return [self._start(gamma, pi, fixed, d) for gamma, pi, d in candidates]

    def rare_starts(self, fixed: Values) -> list[Values]:
        return [self._start(gamma, pi, fixed, d) for gamma, pi, d in _RARE_STARTS]

    def special_cases(self) -> list[SpecialCase]:
        short_memory = SpecialCase(dict.fromkeys(self.d, 0.0), always=True)
        return [short_memory, *super().special_cases()]
