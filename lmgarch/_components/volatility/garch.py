"""The short memory of GARCH, which GJR-GARCH, APARCH and IGARCH share."""

from collections.abc import Callable, Iterator, Sequence
from math import inf

import numpy as np

from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.memory import BETA, OMEGA, Drive, History, Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, parameter, total
from lmgarch._filters.linear import arma_recursion
from lmgarch._utils.types import Array

# Starting (alpha, beta), in order of merit.
GARCH_STARTS = ((0.08, 0.9), (0.2, 0.4), (0.015, 0.98))
_RARE_SHORT_STARTS = ((0.003, 0.995), (0.9, 0.02), (0.05, 0.0), (0.0, 0.9999))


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
        self.beta = layout.add_lags(BETA, garch)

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
        pairs: Sequence[tuple[float, float]] = _RARE_SHORT_STARTS if rare else GARCH_STARTS
        if self._absent(self.beta, fixed):
            pairs = [(0.0 if self._absent(self.arch, fixed) else 0.3, 0.0)]
        for alpha, beta in pairs:
            start = {at: fixed.get(at, value) for at, value in self._dynamics(alpha, beta).items()}
            yield {**start, self.omega: max(1 - sum(start.values()), 1e-4)}


def garch(layout: Layout, setting: Setting) -> Volatility:
    memory = ShortMemory(layout, setting.arch, setting.garch, driven=bool(setting.names))
    return PowerFamily(layout, setting, memory, SquaredNews(layout))
