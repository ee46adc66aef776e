"""The volatility of GJR-GARCH."""

import numpy as np

from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.memory import History
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Average, Node, differenced, negative, parameter, product, remainder, scalar, total
from lmgarch._filters.linear import lagged_terms
from lmgarch._utils.types import Array


class GJRVolatility(PowerFamily):
    """GARCH with a second kind of news, the squares of negative errors, weighed by gamma."""

    def __init__(self, layout: Layout, setting: Setting) -> None:
        memory = ShortMemory(layout, setting.arch, setting.garch)
        self.gamma = layout.add_lags(Parameter("gamma"), setting.arch, plain_if_single=True)
        super().__init__(layout, setting, memory, SquaredNews(layout))

    def _symmetric(self) -> Values:
        return dict.fromkeys(self.gamma.positions, 0.0)

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        return [{**start, **self._symmetric()} for start in super().starts(fixed, rare)]

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(self._symmetric()), *super().special_cases()]

    def _share(self, theta: Array) -> Node:
        """How much of the variance comes from negative errors."""
        law = self.distribution
        return differenced(lambda moved: law.half_moments(moved, 2.0)[0], theta, law.positions)

    def constraints(self, theta: Array) -> list[Constraint]:
        alpha, gammas = self.memory.arch, [parameter(theta, at) for at in self.gamma.positions]
        left = remainder(theta, alpha.positions + self.memory.beta.positions)
        slack = total(left, negative(product(self._share(theta), total(*gammas))))
        signs = [
            Constraint(f"alpha.L{lag} + gamma", total(parameter(theta, at), gamma))
            for (lag, at), gamma in zip(alpha.terms(), gammas, strict=True)
        ]
        return [Constraint("persistence", slack), *signs, *self._floor(theta)]

    def _histories(self, theta: Array, error: Node) -> list[History]:
        (squares,), falls = super()._histories(theta, error), np.minimum(error.value, 0.0)
        news = Node(falls * falls, (error,), (2 * falls,))
        before = Average(news, self.window) if self.presample is None else scalar(self.presample / 2)
        return [squares, History(news, before, squares.level_before)]

    def _values(self, theta: Array, error: Array) -> list[Array]:
        return [error * error, np.minimum(error, 0.0) ** 2]

    def _numerators(self, theta: Array) -> list[Array]:
        return [*super()._numerators(theta), self.gamma.polynomial(theta, 1.0, lead=0.0)]

    def _rates(self, theta: Array) -> list[float]:
        return [1.0, self._share(theta).value[0]]

    def _carried(self, theta: Array) -> float:
        return super()._carried(theta) + self._share(theta).value[0] * self.gamma.total(theta)

    def _expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        return np.array(self._rates(theta)) @ self._numerators(theta), super()._expansion(theta, lags)[1]

    def _drive(self, theta: Array, histories: list[History], x: Array) -> Node:
        rest = super()._drive(theta, histories, x) or scalar(0.0)
        return lagged_terms(theta, rest, histories[1].news, self.gamma, histories[1].news_before)


def gjr(layout: Layout, setting: Setting) -> Volatility:
    return GJRVolatility(layout, setting.with_news())
