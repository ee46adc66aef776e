"""Lag polynomials as filters: finite sums and recursions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from lmgarch._filters.autodiff import SAME, Node
from lmgarch._utils.types import Array

_ONE = np.ones(1)


@dataclass(frozen=True)
class Lags:
    """The terms ``sum_j theta[positions[j]] L^lags[j]``, with the lags in rising order."""

    lags: tuple[int, ...]
    positions: tuple[int, ...]

    def __bool__(self) -> bool:
        return bool(self.lags)

    @property
    def order(self) -> int:
        return self.lags[-1] if self.lags else 0

    def terms(self) -> list[tuple[int, int]]:
        return list(zip(self.lags, self.positions, strict=True))

    def total(self, theta: Array) -> float:
        return sum([theta[position] for position in self.positions], 0.0)

    def polynomial(self, theta: Array, sign: float, lead: float = 1.0) -> Array:
        """The coefficients of ``lead + sign * terms``, from lag 0."""
        result = np.zeros(self.order + 1)
        result[0] = lead
        for lag, position in self.terms():
            result[lag] = sign * theta[position]
        return result

    def reaching_back(self, theta: Array) -> Array:
        """At each of the first dates, the sum of the coefficients whose lags reach before the sample."""
        result = np.zeros(self.order)
        for lag, position in self.terms():
            result[:lag] += theta[position]
        return result


NO_LAGS = Lags((), ())


def shifted(series: Array, lag: int, start: float = 0.0) -> Array:
    """The series `lag` steps earlier, and `start` before it begins."""
    result = np.empty(len(series))
    result[:lag] = start
    result[lag:] = series[: max(len(series) - lag, 0)]
    return result


def run_filter(numerator: Array, denominator: Array, x: Array) -> Array:
    """``numerator(L) / denominator(L) x`` along the last axis."""
    if len(numerator) == len(denominator) == 1:
        return numerator[0] * x
    return lfilter(numerator, denominator, x)


class LagSum(Node):
    """``(1 + sign * terms) x``, where x is zero before the sample."""

    __slots__ = ("taps",)

    def __init__(self, theta: Array, x: Node, terms: Lags, sign: float) -> None:
        self.taps = [(lag, sign * theta[position]) for lag, position in terms.terms()]
        partials = [(position, sign * shifted(x.value, lag)) for lag, position in terms.terms()]
        super().__init__(self._apply(x.value), (x,), (), partials)

    def _apply(self, row: Array) -> Array:
        result = row.copy()
        for lag, coefficient in self.taps:
            result[lag:] += coefficient * row[:-lag]
        return result

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        return [self._apply(row) for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        result = weight.copy()
        for lag, coefficient in self.taps:
            result[:-lag] += coefficient * weight[lag:]
        return (result,)


class Filtered(Node):
    """``numerator(L) / denominator(L) x`` for fixed coefficients, where x is zero before the sample."""

    __slots__ = ("denominator", "numerator")

    def __init__(self, value: Array, x: Node, numerator: Array, denominator: Array) -> None:
        super().__init__(value, (x,))
        self.numerator, self.denominator = numerator, denominator

    def push(self, which: int, rows: list[Array]) -> Array:
        return run_filter(self.numerator, self.denominator, np.array(rows))

    def pull(self, weight: Array) -> Sequence[Array]:
        return (run_filter(self.numerator, self.denominator, weight[::-1])[::-1].copy(),)


def recursion(theta: Array, drive: Node, terms: Lags, sign: float) -> Node:
    """``y = drive + sign * terms y``, where y is zero before the sample."""
    denominator = terms.polynomial(theta, -sign)
    value = run_filter(_ONE, denominator, drive.value)
    # A change in a coefficient acts like a change in the drive, so both pass through one filter.
    partials = [(position, shifted(value if sign > 0 else -value, lag)) for lag, position in terms.terms()]
    return Filtered(value, Node(drive.value, (drive,), (SAME,), partials), _ONE, denominator)


class _Forcing(Node):
    """All that enters `arma_recursion` from outside. Only its derivatives are of use."""

    __slots__ = ("heads", "taps")
    heads: list[Array]  # the first few elements of the slopes in the two pre-sample values
    taps: list[tuple[int, float]]

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        if which == 3:
            return rows
        result = np.zeros((len(rows), len(self.value)))
        for target, row in zip(result, rows, strict=True):
            if which:
                head = self.heads[which - 1]
                target[: len(head)] = head * row
            else:
                for lag, coefficient in self.taps:
                    target[lag:] += coefficient * row[:-lag]
        return result

    def pull(self, weight: Array) -> Sequence[Array]:
        by_x = np.zeros(len(weight))
        for lag, coefficient in self.taps:
            by_x[:-lag] += coefficient * weight[lag:]
        by_starts = [np.array([weight[: len(head)].dot(head)]) for head in self.heads]
        return by_x, *by_starts, weight if len(self.parents[3].value) > 1 else np.array([np.add.reduce(weight)])


def arma_recursion(theta: Array, constant: Node, x: Node, x_terms: Lags, y_terms: Lags, before: Sequence[Node]) -> Node:
    """``y = constant + x_terms x + y_terms y``, where x and y have the values `before` ahead of the sample."""
    nobs, x_before, y_before = len(x.value), before[0].value[0], before[1].value[0]
    partials = [(position, shifted(x.value, lag, x_before)) for lag, position in x_terms.terms()]
    forcing = np.full(nobs, constant.value)
    for position, past in partials:
        forcing += theta[position] * past
    heads = [terms.reaching_back(theta)[:nobs] for terms in (x_terms, y_terms)]
    forcing[: len(heads[1])] += y_before * heads[1]
    denominator = y_terms.polynomial(theta, -1.0)
    value = run_filter(_ONE, denominator, forcing)
    partials += [(position, shifted(value, lag, y_before)) for lag, position in y_terms.terms()]
    node = _Forcing(forcing, (x, *before, constant), (), partials)
    node.heads, node.taps = heads, [(lag, theta[position]) for lag, position in x_terms.terms()]
    return Filtered(value, node, _ONE, denominator)


def lagged_terms(theta: Array, constant: Node, x: Node, terms: Lags, before: Node) -> Node:
    """``constant + terms x``, where x is `before` ahead of the sample."""
    return arma_recursion(theta, constant, x, terms, NO_LAGS, (before, before))
