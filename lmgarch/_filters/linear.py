"""Short lag polynomials applied to a series: finite sums, and recursions such as those of ARMA and GARCH.

`Lags` says which parameters are the coefficients of a polynomial, and at which lags. A polynomial with known
coefficients is a plain array that starts at lag 0. See ``autodiff.py`` for `Node`, `push` and `pull`. The `pull` of a
linear filter is the same filter run backwards in time.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from lmgarch._filters.autodiff import UNIT_SLOPE, Node
from lmgarch._utils.types import Array

_ONE = np.ones(1)  # the lag polynomial 1

# The indices of the parents of a `_Forcing` node.
_X, _X_PRESAMPLE, _Y_PRESAMPLE, _CONSTANT = range(4)


@dataclass(frozen=True)
class Lags:
    """A lag polynomial without a constant term, whose coefficients are parameters: ``sum_j theta[p_j] L^(l_j)``.

    `lags` holds the lags l_j in rising order, and `positions` holds the indices p_j of their coefficients in `theta`.
    For example, ``Lags((1, 5), (2, 3))`` is ``theta[2] L + theta[3] L^5``. A polynomial without terms is false.
    """

    lags: tuple[int, ...]
    positions: tuple[int, ...]

    def __bool__(self) -> bool:
        return bool(self.lags)

    @property
    def order(self) -> int:
        """The longest lag, or 0 if there are no terms."""
        return self.lags[-1] if self.lags else 0

    def terms(self) -> list[tuple[int, int]]:
        """Return the pair (lag, position) of each term."""
        return list(zip(self.lags, self.positions, strict=True))

    def total(self, theta: Array) -> float:
        """Return the sum of the coefficients."""
        return sum([theta[position] for position in self.positions], 0.0)

    def polynomial(self, theta: Array, sign: float, lead: float = 1.0) -> Array:
        """Return the coefficients of ``lead + sign * terms(L)``, from lag 0. A `sign` of -1 gives ``1 - beta(L)``."""
        result = np.zeros(self.order + 1)
        result[0] = lead
        for lag, position in self.terms():
            result[lag] = sign * theta[position]
        return result

    def reaching_back(self, theta: Array) -> Array:
        """Return the weight of the pre-sample value at each of the first `order` dates.

        That weight is the sum of the coefficients whose lags reach from the date to before the sample.
        """
        result = np.zeros(self.order)
        for lag, position in self.terms():
            result[:lag] += theta[position]
        return result


NO_LAGS = Lags((), ())


def shifted(series: Array, lag: int, start: float = 0.0) -> Array:
    """Return ``L^lag series``, where the series equals `start` before the sample."""
    result = np.empty(len(series))
    result[:lag] = start
    result[lag:] = series[: max(len(series) - lag, 0)]
    return result


def run_filter(numerator: Array, denominator: Array, x: Array) -> Array:
    """Return ``numerator(L) / denominator(L) x`` along the last axis, where x is zero before the sample.

    The denominator must start with 1.
    """
    if len(numerator) == len(denominator) == 1:
        return numerator[0] * x
    return lfilter(numerator, denominator, x)


class LagSum(Node):
    """The finite sum ``(1 + sign * terms(L)) x``, where x is zero before the sample."""

    __slots__ = ("coefficients",)

    def __init__(self, theta: Array, x: Node, terms: Lags, sign: float) -> None:
        self.coefficients = [(lag, sign * theta[position]) for lag, position in terms.terms()]
        partials = [(position, sign * shifted(x.value, lag)) for lag, position in terms.terms()]
        super().__init__(self._apply(x.value), (x,), partials=partials)

    def _apply(self, row: Array) -> Array:
        result = row.copy()
        for lag, coefficient in self.coefficients:
            result[lag:] += coefficient * row[:-lag]
        return result

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        return [self._apply(row) for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        result = weight.copy()
        for lag, coefficient in self.coefficients:
            result[:-lag] += coefficient * weight[lag:]
        return (result,)


class Filtered(Node):
    """The series ``numerator(L) / denominator(L) x``, where x is zero before the sample.

    The caller supplies the `value`. The node treats the coefficients as constants, and only passes the derivatives of
    x through the filter. See `recursion` for a way to include derivatives with respect to the coefficients.
    """

    __slots__ = ("denominator", "numerator")

    def __init__(self, value: Array, x: Node, numerator: Array, denominator: Array) -> None:
        super().__init__(value, (x,))
        self.numerator = numerator
        self.denominator = denominator

    def push(self, which: int, rows: list[Array]) -> Array:
        return run_filter(self.numerator, self.denominator, np.array(rows))

    def pull(self, weight: Array) -> Sequence[Array]:
        return (run_filter(self.numerator, self.denominator, weight[::-1])[::-1].copy(),)


def recursion(theta: Array, drive: Node, terms: Lags, sign: float) -> Node:
    """Return the solution y of ``y = drive + sign * terms(L) y``, where y is zero before the sample.

    `drive` is the input series, and `sign` is 1 or -1.
    """
    denominator = terms.polynomial(theta, -sign)
    value = run_filter(_ONE, denominator, drive.value)
    # A small change in the coefficient at lag j acts like adding a multiple of ``sign * L^j y`` to the input. So these
    # derivatives are attached to the input, and pass through the filter together with the input's own derivatives.
    partials = [(position, shifted(value if sign > 0 else -value, lag)) for lag, position in terms.terms()]
    drive_with_partials = Node(drive.value, (drive,), (UNIT_SLOPE,), partials)
    return Filtered(value, drive_with_partials, _ONE, denominator)


class _Forcing(Node):
    """The input of the recursion in `arma_recursion`: the constant, the lags of x, and the pre-sample values' effects.

    Its parents are x, the pre-sample value of x, the pre-sample value of y, and the constant, in that order.

    `x_coefficients` holds pairs (lag, coefficient). `presample_weights` maps the index of each pre-sample parent to its
    weights at the first few dates. At later dates, a pre-sample value has no direct effect.
    """

    __slots__ = ("presample_weights", "x_coefficients")
    presample_weights: dict[int, Array]
    x_coefficients: list[tuple[int, float]]

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        if which == _CONSTANT:
            return rows
        result = np.zeros((len(rows), len(self.value)))
        for target, row in zip(result, rows, strict=True):
            if which == _X:
                for lag, coefficient in self.x_coefficients:
                    target[lag:] += coefficient * row[:-lag]
            else:
                first_weights = self.presample_weights[which]
                target[: len(first_weights)] = first_weights * row
        return result

    def pull(self, weight: Array) -> Sequence[Array]:
        by_x = np.zeros(len(weight))
        for lag, coefficient in self.x_coefficients:
            by_x[:-lag] += coefficient * weight[lag:]
        by_presample = [
            np.array([weight[: len(first_weights)].dot(first_weights)])
            for first_weights in self.presample_weights.values()
        ]
        constant_is_series = len(self.parents[_CONSTANT].value) > 1
        by_constant = weight if constant_is_series else np.array([np.add.reduce(weight)])
        return by_x, *by_presample, by_constant


def arma_recursion(theta: Array, constant: Node, x: Node, x_terms: Lags, y_terms: Lags, before: Sequence[Node]) -> Node:
    """Return the solution y of ``y = constant + x_terms(L) x + y_terms(L) y``.

    In GARCH, x is the squared residual and y is the variance. `constant` is a number, or a series with a value for
    each date. `before` holds the pre-sample values of x and of y.
    """
    nobs = len(x.value)
    x_presample = before[0].value[0]
    y_presample = before[1].value[0]
    x_presample_weights = x_terms.reaching_back(theta)[:nobs]
    y_presample_weights = y_terms.reaching_back(theta)[:nobs]

    # The forcing is everything on the right side except the values of y within the sample.
    lagged_x = [(position, shifted(x.value, lag, x_presample)) for lag, position in x_terms.terms()]
    forcing = np.full(nobs, constant.value)
    for position, series in lagged_x:
        forcing += theta[position] * series
    forcing[: len(y_presample_weights)] += y_presample * y_presample_weights
    denominator = y_terms.polynomial(theta, -1.0)
    value = run_filter(_ONE, denominator, forcing)

    # As in `recursion`, the derivative for each coefficient is the lagged series that it multiplies, passed through
    # the filter.
    lagged_y = [(position, shifted(value, lag, y_presample)) for lag, position in y_terms.terms()]
    forcing_node = _Forcing(forcing, (x, *before, constant), partials=lagged_x + lagged_y)
    forcing_node.presample_weights = {_X_PRESAMPLE: x_presample_weights, _Y_PRESAMPLE: y_presample_weights}
    forcing_node.x_coefficients = [(lag, theta[position]) for lag, position in x_terms.terms()]
    return Filtered(value, forcing_node, _ONE, denominator)


def lagged_terms(theta: Array, constant: Node, x: Node, terms: Lags, before: Node) -> Node:
    """Return ``constant + terms(L) x``, where `before` is the pre-sample value of x."""
    return arma_recursion(theta, constant, x, x_terms=terms, y_terms=NO_LAGS, before=(before, before))
