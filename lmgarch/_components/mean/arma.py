"""The mean equation: a regression with ARMA or ARFIMA errors."""

from collections.abc import Sequence

import numpy as np
from scipy.signal import lfilter

from lmgarch._components.parameters import (
    MARGIN,
    Constraint,
    Layout,
    Parameter,
    Regression,
    SpecialCase,
    Values,
    typical_sizes,
)
from lmgarch._components.polynomials import add_polynomial, stability
from lmgarch._filters import fractional
from lmgarch._filters.autodiff import Node, negative, total
from lmgarch._filters.linear import LagSum, recursion, shifted
from lmgarch._utils.types import Array

D_MEAN = Parameter("d_mean", -0.5, 0.5, search=(-0.4999, 0.4999))


class Mean:
    """``ar(L) (1 - L)^d (y - X b) = ma(L) e``, with deviations and errors zero before the sample.

    `margin` is how near the unit circle the AR roots may come.
    """

    def __init__(
        self,
        layout: Layout,
        y: Array,
        x: Array,
        names: Sequence[str],
        ar: Sequence[int],
        ma: Sequence[int],
        d: Parameter | None = None,
        margin: float = MARGIN,
    ) -> None:
        self.y, self.prefix, self._margin = y, layout.prefix, margin
        self.negated_x = np.ascontiguousarray(-x.T)
        first = len(layout.parameters)
        self.slopes = [layout.add(Parameter(name)) for name in names]
        self._block = slice(first, first + len(names))
        self.ar, self.ma = add_polynomial(layout, "ar", ar, margin), add_polynomial(layout, "ma", ma)
        self.d = None if d is None else layout.add(d)
        self.positions = tuple(range(first, len(layout.parameters)))

        self.regression, sizes = Regression(x, self.slopes), typical_sizes(x)
        self._guess = guess = np.zeros(len(layout.parameters))
        guess[self.slopes] = _least_squares(x / sizes, y) / sizes
        if d is not None:
            guess[self.d] = np.clip(_rough_d(self.deviation(guess).value), -0.4, d.upper - 0.05)
        self._guess_arma(guess)
        self.start_errors = self.errors(guess).value
        self.scale = float(np.sqrt(self.start_errors.dot(self.start_errors) / len(y)))
        self.largest_share = (np.abs(self.start_errors).max() / self.scale) ** 2 / len(y) if self.scale else 0.0
        for position, size in zip(self.slopes, sizes, strict=True):
            layout.set_unit(position, self.scale / size)
        self.start = {at: guess[at] / layout.parameters[at].unit for at in self.positions}

    def _guess_arma(self, theta: Array) -> None:
        """Hannan and Rissanen's two regressions, shrunk until stationary and invertible."""
        if not (self.ar or self.ma):
            return
        positions = [*self.ar.positions, *self.ma.positions]
        theta[positions] = 0.0
        deviation = innovation = self.errors(theta).value
        if self.ma:
            long_order = min(max(self.ar.order, self.ma.order) + 10, len(deviation) // 4)
            past = np.array([shifted(deviation, lag) for lag in range(1, long_order + 1)]).T
            innovation = deviation - past @ _least_squares(past.T @ past, deviation @ past)
        columns = [shifted(deviation, lag) for lag in self.ar.lags]
        columns += [shifted(innovation, lag) for lag in self.ma.lags]
        theta[positions] = _least_squares(np.array(columns).T, deviation)
        for terms, sign in ((self.ar, -1.0), (self.ma, 1.0)):
            if terms:
                largest = np.abs(np.roots(terms.polynomial(theta, sign))).max()
                theta[list(terms.positions)] *= (0.99 / max(largest, 0.99)) ** np.array(terms.lags)

    def alternative_starts(self, rare: bool = False) -> list[Values]:
        """Starts where rival maxima lie: nearly cancelling roots, and an AR root in place of d."""
        starts: list[Values] = []
        if self.d is not None and (self.ar or self.ma):
            for d in (0.45, 0.0) if rare else (-0.3,):
                theta = self._guess.copy()
                theta[self.d] = d
                self._guess_arma(theta)
                starts.append({**self.start, **{at: theta[at] for at in self.positions[len(self.slopes) :]}})
        if self.ar and self.ma:
            flat = dict.fromkeys(self.ar.positions + self.ma.positions, 0.0)
            ar, ma = self.ar.positions[0], self.ma.positions[0]
            starts += [
                {**self.start, **flat, ar: root, ma: -root}
                for root in ((0.999, -0.99, 0.5, -0.6, 0.97, -0.97) if rare else (0.9, -0.9, 0.99))
            ]
            starts += [{**self.start, **flat, ar: 0.997, ma: -0.9999}] * rare
            starts += (
                [{**self.start, **flat, ar: 0.985, ma: -0.92, self.d: 0.0}] if self.d is not None and not rare else []
            )
        return starts

    def special_cases(self) -> list[SpecialCase]:
        last = [terms.positions[-1] for terms in (self.ar, self.ma) if terms] + ([] if self.d is None else [self.d])
        return [SpecialCase({at: 0.0}, minor=True) for at in last]

    def constraints(self, theta: Array) -> list[Constraint]:
        stationary = stability(self.prefix + "ar", theta, self.ar, -1.0, self._margin)
        return stationary + stability(self.prefix + "ma", theta, self.ma, 1.0)

    def deviation(self, theta: Array) -> Node:
        value = self.y + theta[self._block].dot(self.negated_x)
        return Node(value, partials=list(zip(self.slopes, self.negated_x, strict=True)))

    def errors(self, theta: Array, premium: Node | None = None) -> Node:
        """A `premium` is one more term of the regression."""
        series = self.deviation(theta) if premium is None else total(self.deviation(theta), negative(premium))
        if self.d is not None:
            series = fractional.filtered(theta, series, self.d, len(self.y))
        if self.ar:
            series = LagSum(theta, series, self.ar, sign=-1.0)
        if self.ma:
            series = recursion(theta, series, self.ma, sign=-1.0)
        return series

    def deviations(self, theta: Array, errors: Array) -> Array:
        """``y - X b`` from its errors, along the first axis: the inverse of `errors`."""
        if self.d is not None:
            errors = fractional.apply_difference(errors, -theta[self.d])
        if not (self.ar or self.ma):
            return errors
        return lfilter(self.ma.polynomial(theta, 1.0), self.ar.polynomial(theta, -1.0), errors, axis=0)


def _least_squares(x: Array, y: Array) -> Array:
    if x.shape[1:] == (1,) and (size := x[:, 0] @ x[:, 0]):
        return y @ x / size
    return np.linalg.lstsq(x, y, rcond=None)[0] if x.size else np.empty(0)


def _rough_d(x: Array) -> float:
    """From the slope of the log periodogram."""
    frequencies, power = fractional.periodogram(x, min(int(len(x) ** 0.65), len(x) // 2))
    log = np.log(frequencies) - np.log(frequencies).mean()
    return -log @ np.log(power + 1e-12 * x.var()) / (2 * log @ log)
