"""The mean equation: a regression with ARMA or ARFIMA errors.

The model is ``ar(L) (1 - L)^d (y - X b) = ma(L) e``, where ``ar(L) = 1 - ar.L1 L - ...`` and
``ma(L) = 1 + ma.L1 L + ...``. The code calls ``y - X b`` the *deviations*, and calls the residuals e the *errors*. Both
are zero before the sample.
"""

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

# The first guess of d comes from the lowest nobs^_BANDWIDTH_POWER frequencies of the periodogram. It is kept above
# _LOWEST_D_GUESS, and at least _D_GUESS_MARGIN below the upper bound of d.
_BANDWIDTH_POWER = 0.65
_LOWEST_D_GUESS = -0.4
_D_GUESS_MARGIN = 0.05
_PERIODOGRAM_FLOOR = 1e-12  # This share of the variance is added to the periodogram, to keep its logarithm finite.

# The first guess of the ARMA terms uses an autoregression with this many lags more than the model has.
_EXTRA_AR_LAGS = 10
_LARGEST_ROOT_GUESS = 0.99  # The guess is shrunk until no inverse root has a larger modulus.

# Long memory and ARMA terms can take each other's place, so the search also starts from these values of d.
_OTHER_DS = (-0.3,)
_RARE_OTHER_DS = (0.45, 0.0)

# Other maxima often lie where an AR root and an MA root nearly cancel. These pairs are the first AR and the first MA
# coefficient of such starting values.
_CANCELLING_ROOTS = ((0.9, -0.9), (-0.9, 0.9), (0.99, -0.99))
_RARE_CANCELLING_ROOTS = (
    (0.999, -0.999),
    (-0.99, 0.99),
    (0.5, -0.5),
    (-0.6, 0.6),
    (0.97, -0.97),
    (-0.97, 0.97),
    (0.997, -0.9999),
)
_ARMA_LIKE_LONG_MEMORY = (0.985, -0.92)  # With d = 0, this pair gives small autocorrelations that fade slowly.


class Mean:
    """The mean equation of one series. Its constructor adds the parameters to the `layout` and guesses their values.

    Parameters
    ----------
    y, x, names
        The series, its regressors as dates by columns, and their names.
    ar, ma
        The lags in the two polynomials.
    d
        The parameter d, or None for an ARMA model.
    margin
        How near to the unit circle the AR roots may come.

    Attributes
    ----------
    slopes, d, positions
        The positions of the regression coefficients b, of d, and of all the parameters of the mean.
    arfima_positions
        The positions of the ARMA coefficients and of d.
    start, start_errors
        The starting values as the optimiser's coordinates, and the residuals at those values.
    scale
        The root mean square of the `start_errors`.
    largest_share
        The largest share of one date in the sum of squares of the `start_errors`.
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
        self.y = y
        self.prefix = layout.prefix
        self._margin = margin
        # Each row is the derivative of the deviations in one coefficient, so every evaluation needs -X in this layout.
        self.negated_x = np.ascontiguousarray(-x.T)

        first = len(layout.parameters)
        self.slopes = [layout.add(Parameter(name)) for name in names]
        self._slope_slice = slice(first, first + len(names))  # A slice indexes theta faster than the list does.
        self.ar = add_polynomial(layout, "ar", ar, margin)
        self.ma = add_polynomial(layout, "ma", ma)
        self.d = None if d is None else layout.add(d)
        self.positions = tuple(range(first, len(layout.parameters)))
        self.arfima_positions = self.positions[len(names) :]
        self.regression = Regression(x, self.slopes)

        # The first guess is made in turn for the regression, for d, and for the ARMA terms.
        sizes = typical_sizes(x)
        guess = np.zeros(len(layout.parameters))
        guess[self.slopes] = _least_squares(x / sizes, y) / sizes
        if d is not None:
            rough_d = _log_periodogram_d(self.deviation(guess).value)
            guess[self.d] = np.clip(rough_d, _LOWEST_D_GUESS, d.upper - _D_GUESS_MARGIN)
        self._guess_arma(guess)
        self._guess = guess

        self.start_errors = self.errors(guess).value
        self.scale = float(np.sqrt(self.start_errors.dot(self.start_errors) / len(y)))
        self.largest_share = (np.abs(self.start_errors).max() / self.scale) ** 2 / len(y) if self.scale else 0.0
        for position, size in zip(self.slopes, sizes, strict=True):
            layout.set_unit(position, self.scale / size)
        self.start = {position: guess[position] / layout.parameters[position].unit for position in self.positions}

    # ---- Evaluation ----

    def deviation(self, theta: Array) -> Node:
        """Return ``y - X b`` in the sample."""
        value = self.y + theta[self._slope_slice].dot(self.negated_x)
        return Node(value, partials=list(zip(self.slopes, self.negated_x, strict=True)))

    def errors(self, theta: Array, premium: Node | None = None) -> Node:
        """Return the residuals e. A `premium` is a volatility-in-mean term, which is subtracted along with ``X b``."""
        series = self.deviation(theta)
        if premium is not None:
            series = total(series, negative(premium))
        if self.d is not None:
            series = fractional.filtered(theta, series, self.d, len(self.y))
        if self.ar:
            series = LagSum(theta, series, self.ar, sign=-1.0)
        if self.ma:
            series = recursion(theta, series, self.ma, sign=-1.0)
        return series

    def deviations_from_errors(self, theta: Array, errors: Array) -> Array:
        """Return the ``y - X b`` that these residuals generate, with the dates along the first axis.

        This inverts the filters of the method `errors`, for simulations and forecasts.
        """
        if self.d is not None:
            errors = fractional.apply_difference(errors, -theta[self.d])
        if not (self.ar or self.ma):
            return errors
        return lfilter(self.ma.polynomial(theta, 1.0), self.ar.polynomial(theta, -1.0), errors, axis=0)

    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraints that keep the AR polynomial stationary and the MA polynomial invertible."""
        stationary = stability(self.prefix + "ar", theta, self.ar, -1.0, self._margin)
        invertible = stability(self.prefix + "ma", theta, self.ma, 1.0)
        return stationary + invertible

    # ---- Starting values for the search ----

    def _guess_arma(self, theta: Array) -> None:
        """Write a guess of the ARMA coefficients into `theta`, by the two regressions of Hannan and Rissanen.

        A long autoregression first estimates the innovations. The series is then regressed on its own lags and on
        lags of those innovations.
        """
        if not (self.ar or self.ma):
            return
        positions = [*self.ar.positions, *self.ma.positions]
        theta[positions] = 0.0
        series = self.errors(theta).value  # With the ARMA terms at zero, this is (1 - L)^d (y - X b).
        columns = [shifted(series, lag) for lag in self.ar.lags]
        if self.ma:
            long_order = min(max(self.ar.order, self.ma.order) + _EXTRA_AR_LAGS, len(series) // 4)
            past = np.array([shifted(series, lag) for lag in range(1, long_order + 1)]).T
            innovations = series - past @ _least_squares(past.T @ past, series @ past)
            columns += [shifted(innovations, lag) for lag in self.ma.lags]
        theta[positions] = _least_squares(np.array(columns).T, series)

        # Multiplying the coefficient at each lag j by c^j multiplies every inverse root by c.
        for terms, sign in ((self.ar, -1.0), (self.ma, 1.0)):
            if terms:
                largest_root = np.abs(np.roots(terms.polynomial(theta, sign))).max()
                shrinkage = _LARGEST_ROOT_GUESS / max(largest_root, _LARGEST_ROOT_GUESS)
                theta[list(terms.positions)] *= shrinkage ** np.array(terms.lags)

    def _start_with_d(self, d: float) -> Values:
        """Return starting values with this d, and with ARMA terms that are guessed again to suit it."""
        theta = self._guess.copy()
        theta[self.d] = d
        self._guess_arma(theta)
        return {**self.start, **{position: theta[position] for position in self.arfima_positions}}

    def _start_with_first_lags(self, ar: float, ma: float) -> Values:
        """Return starting values with these first AR and MA coefficients, and zero for the other ARMA terms."""
        zeros = dict.fromkeys(self.ar.positions + self.ma.positions, 0.0)
        return {**self.start, **zeros, self.ar.positions[0]: ar, self.ma.positions[0]: ma}

    def alternative_starts(self, rare: bool = False) -> list[Values]:
        """Return starting values for other local maxima: another d, or AR and MA roots that nearly cancel.

        With `rare`, return a second set, for the maxima that are seldom the highest.
        """
        starts: list[Values] = []
        if self.d is not None and (self.ar or self.ma):
            other_ds = _RARE_OTHER_DS if rare else _OTHER_DS
            starts += [self._start_with_d(d) for d in other_ds]
        if self.ar and self.ma:
            first_lags = _RARE_CANCELLING_ROOTS if rare else _CANCELLING_ROOTS
            starts += [self._start_with_first_lags(ar, ma) for ar, ma in first_lags]
            if self.d is not None and not rare:
                starts.append({**self._start_with_first_lags(*_ARMA_LIKE_LONG_MEMORY), self.d: 0.0})
        return starts

    def special_cases(self) -> list[SpecialCase]:
        """Return the nested models without the last AR term, without the last MA term, and without d."""
        positions = [terms.positions[-1] for terms in (self.ar, self.ma) if terms]
        if self.d is not None:
            positions.append(self.d)
        return [SpecialCase({position: 0.0}, minor=True) for position in positions]


def _least_squares(x: Array, y: Array) -> Array:
    """Return the coefficients of the regression of `y` on the columns of `x`, of which there may be none."""
    if x.shape[1:] == (1,):
        # One column, usually the constant, is the common case, and this formula is quicker than `lstsq`.
        sum_of_squares = x[:, 0] @ x[:, 0]
        if sum_of_squares:
            return y @ x / sum_of_squares
    if not x.size:
        return np.empty(0)
    return np.linalg.lstsq(x, y, rcond=None)[0]


def _log_periodogram_d(x: Array) -> float:
    """Return a rough estimate of d: minus half the slope of the log periodogram against the log frequency."""
    bandwidth = min(int(len(x) ** _BANDWIDTH_POWER), len(x) // 2)
    frequencies, periodogram = fractional.periodogram(x, bandwidth)
    log_frequency = np.log(frequencies) - np.log(frequencies).mean()
    log_periodogram = np.log(periodogram + _PERIODOGRAM_FLOOR * x.var())
    return -log_frequency @ log_periodogram / (2 * log_frequency @ log_frequency)
