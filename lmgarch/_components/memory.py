"""Short and long memory: the linear maps from past news to today's level."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import inf

import numpy as np

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._filters.convolution import Convolution
from lmgarch._filters.fractional import arch_weights, difference
from lmgarch._filters.graph import Node, parameter, power, product, remainder, scalar, total
from lmgarch._filters.linear import NO_LAGS, Lags, arma_recursion
from lmgarch._typing import Array

RULES = ("exact", "bollerslev-mikkelsen", "baillie")

OMEGA = Parameter("omega", 0.0, inf, "[)", search=(1e-10, inf))
D = Parameter("d", 0.0, 1.0, "[]")
_BETA = Parameter("beta", 0.0, 1.0, "[)")

# Starting dynamics in order of merit: (alpha, beta), and (phi, d, beta).
_SHORT_STARTS = ((0.08, 0.9), (0.2, 0.4), (0.015, 0.98))
_LONG_STARTS = ((0.2, 0.4, 0.5), (0.98, 0.1, 0.95), (0.9, 0.15, 0.85), (0.1, 0.85, 0.85))
_RARE_SHORT_STARTS = ((0.003, 0.995), (0.9, 0.02), (0.05, 0.0))
_RARE_LONG_STARTS = ((0.02, 0.98, 0.97), (0.997, 0.002, 0.985), (0.0, 0.2, 0.1), (-0.8, 0.9, 0.0), (0.9, 0.0, 0.0))


@dataclass(frozen=True)
class History:
    """The news in the sample, and the news and the level before it."""

    news: Node
    news_before: Node
    level_before: Node

    def padded(self, steps: int) -> "History":
        """Followed by dates without news."""
        return History(Node(np.append(self.news.value, np.zeros(steps))), self.news_before, self.level_before)


Drive = tuple[Node, Node] | None  # a term beside omega in the recursion, and its value before the sample


class Memory(ABC):
    omega: int
    arch: Lags
    beta: Lags
    prefix: str
    unit_sum: tuple[int, ...] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        return (self.omega, *self.arch.positions, *self.beta.positions)

    @abstractmethod
    def level(self, theta: Array, history: History, drive: Drive = None) -> Node: ...

    @abstractmethod
    def response(self, theta: Array) -> tuple[float, Array, Array]:
        """``c, b, a`` such that ``a(L) level = c + b(L) news``."""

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


class ShortMemory(Memory):
    """``level = omega + alpha(L) news + beta(L) level``."""

    def __init__(
        self, layout: Layout, arch: Sequence[int], garch: Sequence[int], omega: Parameter = OMEGA, driven: bool = False
    ) -> None:
        """`driven` says that regressors move the level, so that beta needs no news."""
        if garch and not (arch or driven):
            raise ValueError("With arch=0 no shock moves the variance, so beta is not identified. Use arch=1.")
        self.prefix = layout.prefix
        self.omega = layout.add(omega)
        self.arch = layout.add_lags(Parameter("alpha", 0.0, inf, "[)"), arch)
        self.beta = layout.add_lags(_BETA, garch)

    def level(self, theta: Array, history: History, drive: Drive = None) -> Node:
        omega = parameter(theta, self.omega)
        omega = omega if drive is None else total(omega, drive[0])
        before = history.news_before, history.level_before
        return arma_recursion(theta, omega, history.news, self.arch, self.beta, before)

    def response(self, theta: Array) -> tuple[float, Array, Array]:
        return (theta[self.omega], self.arch.polynomial(theta, 1.0, lead=0.0), self.beta.polynomial(theta, -1.0))

    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        result = {"omega": parameter(theta, self.omega)}
        for name, terms in (("alpha.L{}", self.arch), ("beta.L{}", self.beta)):
            partials = [(at, 1.0 * (np.arange(1, order + 1) == lag)) for lag, at in terms.terms()]
            result[name] = Node(sum((theta[at] * row for at, row in partials), np.zeros(order)), partials=partials)
        return result

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        news, alpha = expected_news(), self.arch.total(theta)
        partials = [(position, -news.value) for position in self.arch.positions]
        partials += [(position, -np.ones(1)) for position in self.beta.positions]
        slack = Node(1 - alpha * news.value - self.beta.total(theta), (news,), (-alpha,), partials)
        return [Constraint(self.prefix + "persistence", slack), *self._beta_below_one(theta)]

    def special_cases(self) -> list[SpecialCase]:
        single = self.arch.positions if len(self.arch.lags) == 1 else ()
        return [case for case in super().special_cases() if tuple(case.values) != single]

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        pairs: Sequence[tuple[float, float]] = _RARE_SHORT_STARTS if rare else _SHORT_STARTS
        if self._absent(self.beta, fixed):
            pairs = [(0.0 if self._absent(self.arch, fixed) else 0.3, 0.0)]
        for alpha, beta in pairs:
            start = {at: fixed.get(at, value) for at, value in self._dynamics(alpha, beta).items()}
            yield {**start, self.omega: max(1 - sum(start.values()), 0.002)}


class LongMemory(Memory):
    """``level = omega / (1 - beta(1)) + lambda(L) news``, cut off after `truncation` lags."""

    def __init__(
        self,
        layout: Layout,
        arch: Sequence[int],
        garch: Sequence[int],
        truncation: int,
        rule: str,
        omega: Parameter = OMEGA,
        own_d: bool = True,
    ) -> None:
        """Without `own_d`, the caller sets the position `d` afterwards."""
        if rule != "exact" and max([1, *arch, *garch]) > 1:
            raise ValueError(f"constraints={rule!r} is defined up to order (1, d, 1) only. Use constraints='exact'.")
        if truncation < max([1, *arch, *garch]):
            raise ValueError(f"truncation={truncation} is below the model's order. Raise it.")
        self.prefix, self.truncation, self.rule = layout.prefix, truncation, rule
        self.omega = layout.add(omega)
        self.d = layout.add(D) if own_d else -1
        search = (0.0, 1 - MARGIN) if rule == "baillie" else None
        self.arch = layout.add_lags(Parameter("phi", -1.0, 1.0, search=search), arch)
        self.beta = layout.add_lags(_BETA, garch)
        self._latest: tuple[list[float], Node] | None = None

    @property
    def positions(self) -> tuple[int, ...]:
        return (*super().positions, self.d)

    def _series(self, theta: Array) -> Node:
        """The coefficients of the fractional factor."""
        return difference(theta, self.d, self.truncation)

    def _other_starts(self) -> Values:
        return {}

    def weights(self, theta: Array) -> Node:
        # The constraints and the likelihood ask for the same weights, one after the other.
        key, latest = [theta[at] for at in self.positions[1:]], self._latest
        if latest is None or latest[0] != key:
            latest = self._latest = (key, arch_weights(theta, self._series(theta), self.arch, self.beta))
        return latest[1]

    def intercept(self, theta: Array) -> Node:
        gain = 1 / (1 - self.beta.total(theta))
        value = theta[self.omega] * gain
        return scalar(value, [(self.omega, gain), *((beta, value * gain) for beta in self.beta.positions)])

    def level(self, theta: Array, history: History, drive: Drive = None) -> Node:
        terms = [Convolution(self.weights(theta), history.news, history.news_before), self.intercept(theta)]
        if drive is not None:
            before = product(drive[1], power(remainder(theta, self.beta.positions), -1.0))
            terms.append(arma_recursion(theta, drive[0], drive[0], NO_LAGS, self.beta, (before, before)))
        return total(*terms)

    def response(self, theta: Array) -> tuple[float, Array, Array]:
        return self.intercept(theta).value[0], np.append(0.0, self.weights(theta).value), np.ones(1)

    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        return {"omega": self.intercept(theta), "lambda.L{}": self.weights(theta)}

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        if self.rule == "exact":
            return [Constraint(self.prefix + "lambda.L{}", self.weights(theta)), *self._beta_below_one(theta)]
        d, phi, beta = theta[self.d], self.arch.total(theta), self.beta.total(theta)
        # Each row: the condition, its slack, and the slack's derivatives in d, phi and beta.
        rows = [("beta <= d + phi", d + phi - beta, 1.0, 1.0, -1.0)]
        if self.rule == "baillie":
            rows.append(("phi <= (1 - d) / 2", (1 - d) / 2 - phi, -0.5, -1.0, 0.0))
        else:
            second = beta * (phi - beta + d) - d * (phi - (1 - d) / 2)
            rows.append(("phi <= (2 - d) / 3", (2 - d) / 3 - phi, -1 / 3, -1.0, 0.0))
            rows.append(("lambda.L2", second, beta - phi + 0.5 - d, beta - d, phi + d - 2 * beta))
        groups = ((self.d,), self.arch.positions, self.beta.positions)
        return [
            Constraint(
                self.prefix + name,
                scalar(slack, [(at, slope) for group, slope in zip(groups, slopes, strict=True) for at in group]),
            )
            for name, slack, *slopes in rows
        ]

    def special_cases(self) -> list[SpecialCase]:
        # Near the maximum with a middling d, nothing tells how well plain GARCH does.
        garch = [SpecialCase({self.d: 0.0}, always=True)] if self.arch and self.rule == "exact" else []
        return garch + super().special_cases()

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        triples: Sequence[tuple[float, float, float]] = _LONG_STARTS
        if rare:
            triples = _RARE_LONG_STARTS
        elif fixed.get(self.d, 1.0) < 0.05:
            triples = [(alpha + beta, 0.0, beta) for alpha, beta in _SHORT_STARTS]
        elif self._absent(self.beta, fixed):
            triples = [(0.0, 0.25, 0.0), (-0.3, 0.45, 0.0), (0.3, 0.05, 0.0)]
        elif self._absent(self.arch, fixed):
            triples = [(0.0, 0.45, 0.35), (0.0, 0.15, 0.05), (0.0, 0.9, 0.85)]
        for phi, d, beta in triples:
            own = {**self._dynamics(phi, beta), self.d: d, **self._other_starts()}
            start = {at: fixed.get(at, value) for at, value in own.items()}
            theta = np.zeros(max(start) + 1)
            theta[list(start)] = list(start.values())
            rest = min(max(1 - self.weights(theta).value.sum(), 0.02), 1.0)
            yield {**start, self.omega: rest * (1 - self.beta.total(theta))}
