"""A memory is a linear map from past news to today's level. Those of GARCH and FIGARCH are the two kinds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import inf

import numpy as np

from lmgarch._components.parameters import MARGIN, Constraint, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._filters.autodiff import Node, remainder
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

OMEGA = Parameter("omega", 0.0, inf, "[)", search=(1e-10, inf))
BETA = Parameter("beta", 0.0, 1.0, "[)")


@dataclass(frozen=True)
class History:
    """The news in the sample, and the news and the level before it."""

    news: Node
    news_before: Node
    level_before: Node

    def padded(self, steps: int) -> "History":
        """Followed by dates without news."""
        return History(Node(np.append(self.news.value, np.zeros(steps))), self.news_before, self.level_before)

    def rewound(self) -> "History":
        """Before the first date."""
        return History(Node(np.empty(0)), self.news_before, self.level_before)


Drive = tuple[Node, Node] | None  # a term beside omega in the recursion, and its value before the sample


class Memory(ABC):
    omega: int
    arch: Lags
    beta: Lags
    prefix: str
    d: int | None = None
    unit_sum: tuple[int, ...] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        return (self.omega, *self.arch.positions, *self.beta.positions)

    @abstractmethod
    def level(self, theta: Array, history: History, drive: Drive = None) -> Node: ...

    @abstractmethod
    def response(self, theta: Array) -> tuple[float, Array, Array]:
        """``c, b, a`` such that ``a(L) level = c + b(L) news``."""

    def expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        """b and a of `response`, right to so many lags whatever the truncation."""
        return self.response(theta)[1:]

    def gain(self, theta: Array) -> float:
        """What c of `response` is for each unit of omega, or of a lasting drive beside it."""
        return self.response(theta)[2].sum() / (1 - self.beta.total(theta))

    def news_total(self, theta: Array) -> float:
        """``1 - beta(1)`` times the sum of all weights on past news, without truncation."""
        return self.arch.total(theta)

    def fractional_terms(self) -> list[FractionalTerm]:
        """A description of its d, or an empty list if the memory is short."""
        return []

    def is_long(self, theta: Array) -> bool:
        """Whether the weights fade hyperbolically at these parameters."""
        return any(term.is_long(theta) for term in self.fractional_terms())

    @abstractmethod
    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]: ...

    @abstractmethod
    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        """Starting coordinates for news of mean one."""

    @abstractmethod
    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        """The intercept, and then each sequence that weighs the past. None has more than `order` parameters."""

    def special_cases(self) -> list[SpecialCase]:
        return [
            SpecialCase({terms.positions[-1]: 0.0}, minor=len(terms.lags) == 1)
            for terms in (self.arch, self.beta)
            if terms
        ]

    def edges(self) -> list[ShortMemoryEdge]:
        return []

    def _dynamics(self, arch: float, beta: float) -> dict[int, float]:
        """The given totals on the first lag of each polynomial, and zero on the others."""
        start = dict.fromkeys(self.arch.positions + self.beta.positions, 0.0)
        start.update(zip(self.arch.positions, [arch], strict=False))
        start.update(zip(self.beta.positions, [beta], strict=False))
        return start

    @staticmethod
    def _absent(terms: Lags, fixed: Values) -> bool:
        return not terms or fixed.get(terms.positions[0]) == 0

    def _beta_below_one(self, theta: Array) -> list[Constraint]:
        if len(self.beta.lags) < 2:
            return []
        return [Constraint(self.prefix + "beta.sum", remainder(theta, self.beta.positions, 1 - MARGIN))]
