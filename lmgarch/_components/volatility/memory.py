"""The base class of the memories, which are the linear filters from past news to the level.

The *level* is the power of sigma that a model describes, such as ``sigma^2``. The *news* is the function of the last
shock that drives the level, such as ``e^2``. Every memory can be written with two lag polynomials a and b::

    a(L) level[t] = c + b(L) news[t]

There are two main kinds:

- `ShortMemory` in ``garch.py`` has ``a(L) = 1 - beta(L)``, ``b(L) = alpha(L)`` and ``c = omega``.
- `LongMemory` in ``figarch.py`` has ``a(L) = 1``, ``b(L) = lambda(L)`` and ``c = omega / (1 - beta(1))``.

A memory does not know what its news is. So the same classes serve GARCH and APARCH, and also the covariances of a model
of several series, whose news is a product of two residuals.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

import numpy as np

from lmgarch._components.parameters import MARGIN, Constraint, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._filters.autodiff import Node, remainder
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

# The optimiser keeps the coordinate of omega at least this large, so that the variance stays positive.
SMALLEST_OMEGA = 1e-10

OMEGA = Parameter("omega", 0.0, inf, "[)", search=(SMALLEST_OMEGA, inf))
BETA = Parameter("beta", 0.0, 1.0, "[)")


@dataclass(frozen=True)
class History:
    """The input of a memory: the news in the sample, and the pre-sample values from which the recursion begins.

    Attributes
    ----------
    news
        The news at each date of the sample.
    news_before, level_before
        One number each: the news and the level at every date before the sample.
    """

    news: Node
    news_before: Node
    level_before: Node

    def padded(self, steps: int) -> "History":
        """Return this history followed by `steps` dates whose news is zero. The news loses its derivatives."""
        return History(Node(np.append(self.news.value, np.zeros(steps))), self.news_before, self.level_before)

    def rewound(self) -> "History":
        """Return the history as it stood before the first date, with the pre-sample values and no news."""
        return History(Node(np.empty(0)), self.news_before, self.level_before)


class Drive(NamedTuple):
    """A term that is added to omega, such as the regressors: its value at each date, and before the sample."""

    values: Node
    presample: Node


class Response(NamedTuple):
    """A memory in the form ``denominator(L) level = constant + numerator(L) news``.

    The two arrays hold the coefficients of the polynomials from lag 0.
    """

    constant: float
    numerator: Array
    denominator: Array


class Memory(ABC):
    """A linear filter from past news to the level, with its parameters, their constraints and their starting values.

    Attributes
    ----------
    omega
        The position of the intercept.
    arch
        The lag polynomial that the option ``arch`` sets: alpha in GARCH, and phi in FIGARCH.
    beta
        The lag polynomial that the option ``garch`` sets.
    prefix
        The text before the names of this equation's parameters and constraints, such as ``"spot."``.
    d
        The position of the order of fractional integration, or None if the memory has no d.
    unit_sum
        The positions of any parameters that must add up to one, as in IGARCH.
    """

    omega: int
    arch: Lags
    beta: Lags
    prefix: str
    d: int | None = None
    unit_sum: tuple[int, ...] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        """The positions of all the parameters of the memory, with omega first."""
        return (self.omega, *self.arch.positions, *self.beta.positions)

    # The filter

    @abstractmethod
    def level(self, theta: Array, history: History, drive: Drive | None = None) -> Node:
        """Return the level at each date of the `history`, with its derivatives. A `drive` is added to omega."""

    @abstractmethod
    def response(self, theta: Array) -> Response:
        """Return the constant and the lag polynomials of the filter that `level` applies, without derivatives."""

    def expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        """Return the numerator and the denominator of `response`, exact for so many `lags` whatever the truncation."""
        _, numerator, denominator = self.response(theta)
        return numerator, denominator

    def gain(self, theta: Array) -> float:
        """Return how much the constant of `response` rises with one more unit of omega, or of a constant drive."""
        return self.response(theta).denominator.sum() / (1 - self.beta.total(theta))

    def news_total(self, theta: Array) -> float:
        """Return ``1 - beta(1)`` times the sum of all the ARCH(infinity) weights. In GARCH this is ``alpha(1)``."""
        return self.arch.total(theta)

    @abstractmethod
    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        """Return the intercept and each sequence of coefficients on the past, by name and with their derivatives.

        A model of several series compares these across its equations, lag by lag, to keep the covariance matrix
        positive definite. `order` is the highest lag in any equation, and shorter polynomials are padded with zeros.
        """

    def fractional_terms(self) -> list[FractionalTerm]:
        """Return a list with the description of this memory's d, or an empty list if it has no d."""
        return []

    def is_long(self, theta: Array) -> bool:
        """Return whether the weights on past news decay hyperbolically at these parameters."""
        return any(term.is_long(theta) for term in self.fractional_terms())

    # Constraints

    @abstractmethod
    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        """Return the inequality constraints other than bounds.

        `expected_news` gives the expected news per unit of the level, which is 1 for squared residuals. It is passed
        as a function because it can be slow to compute, and not every memory needs it.
        """

    def _beta_sum_constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraint ``beta(1) < 1``, or an empty list if the bounds of a single beta already impose it."""
        if len(self.beta.lags) < 2:
            return []
        return [Constraint(self.prefix + "beta.sum", remainder(theta, self.beta.positions, 1 - MARGIN))]

    # Starting values

    @abstractmethod
    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        """Yield sets of starting coordinates for all the parameters of the memory, the most promising set first.

        As coordinates, they assume that the news has the mean one. The first set begins the first local optimisation,
        and the others lead to other local maxima. `fixed` holds the parameters that are not being estimated. With
        `rare`, the sets come from a second table, for maxima that seldom occur. See `Volatility.starts`.
        """

    def special_cases(self) -> list[SpecialCase]:
        """Return the simpler models that the search may fit after it has tried the ordinary starting values.

        By default there is one for each lag polynomial, in which the coefficient of its highest lag is zero.
        """
        return [
            SpecialCase({polynomial.positions[-1]: 0.0}, minor=len(polynomial.lags) == 1)
            for polynomial in (self.arch, self.beta)
            if polynomial
        ]

    def edges(self) -> list[ShortMemoryEdge]:
        """Return the parts of the parameter space that exist only at d = 0, which the search tries last."""
        return []

    def _first_lag_start(self, arch: float, beta: float) -> dict[int, float]:
        """Return starting values with `arch` and `beta` at the first lag of each polynomial, and zero at other lags."""
        start = dict.fromkeys(self.arch.positions + self.beta.positions, 0.0)
        if self.arch:
            start[self.arch.positions[0]] = arch
        if self.beta:
            start[self.beta.positions[0]] = beta
        return start

    @staticmethod
    def _is_absent(polynomial: Lags, fixed: Values) -> bool:
        """Return whether a polynomial has no lags, or has its first coefficient fixed at zero."""
        return not polynomial or fixed.get(polynomial.positions[0]) == 0
