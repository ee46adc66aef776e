"""The GARCH model of Bollerslev (1986)::

    sigma^2[t] = omega + sum_j alpha_j e[t-j]^2 + sum_j beta_j sigma^2[t-j]

In the terms of this package, the *level* on the left side is the variance. The *news*, which is the function of the
last shock that drives the level, is ``e^2``. The *memory* is the recursion that links the two::

    level[t] = omega + drive[t] + alpha(L) news[t] + beta(L) level[t]

The *drive* is the term of any variance regressors. `ShortMemory` implements this recursion for any kind of news, so
IGARCH, GJR-GARCH and APARCH use it too.

Starting values are the optimiser's *coordinates*, in which omega is measured relative to the sample variance.
"""

from collections.abc import Callable, Iterator, Sequence
from math import inf

import numpy as np

from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.memory import BETA, OMEGA, Drive, History, Memory, Response
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, parameter, total
from lmgarch._filters.linear import Lags, arma_recursion
from lmgarch._utils.types import Array

# The ordinary starting values of (alpha, beta), the most promising first.
GARCH_STARTS = (
    (0.08, 0.9),  # typical of daily returns
    (0.2, 0.4),  # low persistence
    (0.015, 0.98),  # a weak reaction that lasts long
)
# Starting values of (alpha, beta) for maxima that seldom occur. They lie near the bounds.
_RARE_GARCH_STARTS = (
    (0.003, 0.995),  # a nearly constant variance
    (0.9, 0.02),  # nearly a pure ARCH, with a strong reaction
    (0.05, 0.0),  # a pure ARCH, with a weak reaction
    (0.0, 0.9999),  # a slow drift away from the pre-sample variance
)
# The starting values of (alpha, beta) for a model without beta, and for a model with neither alpha nor beta.
_ARCH_STARTS = ((0.3, 0.0),)
_CONSTANT_STARTS = ((0.0, 0.0),)
# Omega starts at no less than this, even if alpha and beta add up to one or more.
SMALLEST_STARTING_OMEGA = 1e-4


class ShortMemory(Memory):
    """The recursion ``level = omega + alpha(L) news + beta(L) level``. The attribute `arch` holds ``alpha(L)``.

    Parameters
    ----------
    layout
        The layout to which omega, alpha and beta are added.
    arch, garch
        The lags of alpha and of beta.
    omega
        The declaration of the intercept. A covariance equation passes an intercept that may be negative.
    driven
        Whether regressors move the level. Beta is then identified even without alpha.
    """

    def __init__(
        self, layout: Layout, arch: Sequence[int], garch: Sequence[int], omega: Parameter = OMEGA, driven: bool = False
    ) -> None:
        if garch and not (arch or driven):
            raise ValueError("With arch=0 no shock moves the variance, so beta is not identified. Use arch=1.")
        self.prefix = layout.prefix
        self.omega = layout.add(omega)
        self.arch = layout.add_lags(Parameter("alpha", 0.0, inf, "[)"), arch)
        self.beta = layout.add_lags(BETA, garch)

    def level(self, theta: Array, history: History, drive: Drive | None = None) -> Node:
        intercept = parameter(theta, self.omega)
        if drive is not None:
            intercept = total(intercept, drive.values)
        presample = history.news_before, history.level_before
        return arma_recursion(theta, intercept, history.news, self.arch, self.beta, presample)

    def response(self, theta: Array) -> Response:
        return Response(
            constant=theta[self.omega],
            numerator=self.arch.polynomial(theta, 1.0, lead=0.0),
            denominator=self.beta.polynomial(theta, -1.0),
        )

    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        return {
            "omega": parameter(theta, self.omega),
            "alpha.L{}": _coefficients_by_lag(theta, self.arch, order),
            "beta.L{}": _coefficients_by_lag(theta, self.beta, order),
        }

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        """Return the constraint that the persistence ``alpha(1) E(news / level) + beta(1)`` is at most one.

        With several lags of beta, their sum must also be strictly below one.
        """
        news_rate = expected_news()
        alpha_sum = self.arch.total(theta)
        partials = [(position, -news_rate.value) for position in self.arch.positions]
        partials += [(position, -np.ones(1)) for position in self.beta.positions]
        slack = Node(
            1 - alpha_sum * news_rate.value - self.beta.total(theta),
            parents=(news_rate,),
            slopes=(-alpha_sum,),
            partials=partials,
        )
        return [Constraint(self.prefix + "persistence", slack), *self._beta_sum_constraints(theta)]

    def special_cases(self) -> list[SpecialCase]:
        cases = super().special_cases()
        if len(self.arch.lags) == 1:
            # Without its only alpha the model would have no news, so that case is left out.
            return [case for case in cases if self.arch.positions[0] not in case.values]
        return cases

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        for alpha, beta in self._starting_table(fixed, rare):
            proposed = self._first_lag_start(alpha, beta)
            start = {position: fixed.get(position, value) for position, value in proposed.items()}
            # With this omega the unconditional variance equals the sample variance, which is 1 in coordinates.
            omega = max(1 - sum(start.values()), SMALLEST_STARTING_OMEGA)
            yield {**start, self.omega: omega}

    def _starting_table(self, fixed: Values, rare: bool) -> Sequence[tuple[float, float]]:
        """Return the table of starting (alpha, beta) that suits the model's lags and its `fixed` parameters."""
        if self._is_absent(self.beta, fixed):
            return _CONSTANT_STARTS if self._is_absent(self.arch, fixed) else _ARCH_STARTS
        return _RARE_GARCH_STARTS if rare else GARCH_STARTS


def _coefficients_by_lag(theta: Array, polynomial: Lags, order: int) -> Node:
    """Return the coefficients of a polynomial at lags 1 to `order`, with zero at the lags that it does not have."""
    lags = np.arange(1, order + 1)
    partials = [(position, (lags == lag).astype(float)) for lag, position in polynomial.terms()]
    values = sum((theta[position] * indicator for position, indicator in partials), np.zeros(order))
    return Node(values, partials=partials)


def garch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of GARCH, and add its parameters to the layout."""
    memory = ShortMemory(layout, setting.arch, setting.garch, driven=bool(setting.names))
    return PowerFamily(layout, setting, memory, SquaredNews(layout))
