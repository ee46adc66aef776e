"""The GJR-GARCH model of Glosten, Jagannathan and Runkle (1993)::

    sigma^2[t] = omega + sum_j (alpha_j + gamma_j I(e[t-j] < 0)) e[t-j]^2 + sum_j beta_j sigma^2[t-j]

The *level* on the left side is the variance. *News* is a function of the last shock that drives the level, and this
family has two news terms: ``e^2`` with the coefficients alpha, and ``min(e, 0)^2`` with the coefficients gamma.

The *memory*, which is the filter from news to the level, is GARCH's `ShortMemory`. It takes the first news term. The
second one enters as the *drive*, the term that is added to omega at each date, together with any regressors.

The expectation of the second news term is ``kappa sigma^2``, where ``kappa = E min(z, 0)^2`` is 1/2 for a symmetric
distribution. So the persistence is ``alpha(1) + kappa gamma(1) + beta(1)``.
"""

import numpy as np

from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.memory import History
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import (
    Average,
    Node,
    negative,
    parameter,
    product,
    remainder,
    scalar,
    total,
    with_numerical_derivatives,
)
from lmgarch._filters.linear import lagged_terms
from lmgarch._utils.types import Array


class GJRVolatility(PowerFamily):
    """GARCH with a second news term, the square of the negative residuals, whose coefficients are gamma.

    In each list of news terms, the entry for ``e^2`` comes first and the entry for ``min(e, 0)^2`` comes second.
    """

    def __init__(self, layout: Layout, setting: Setting) -> None:
        memory = ShortMemory(layout, setting.arch, setting.garch)
        self.gamma = layout.add_lags(Parameter("gamma"), setting.arch, plain_if_single=True)
        super().__init__(layout, setting, memory, SquaredNews(layout))

    def _without_asymmetry(self) -> Values:
        """Return the values that reduce the model to GARCH: zero for every gamma."""
        return dict.fromkeys(self.gamma.positions, 0.0)

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        return [{**start, **self._without_asymmetry()} for start in super().starts(fixed, rare)]

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(self._without_asymmetry()), *super().special_cases()]

    def _kappa(self, theta: Array) -> Node:
        """Return ``E min(z, 0)^2``, the share of the variance that comes from negative shocks."""

        def negative_half_moment(trial_theta: Array) -> float:
            return self.distribution.half_moments(trial_theta, 2.0)[0]

        return with_numerical_derivatives(negative_half_moment, theta, self.distribution.positions)

    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraints that the persistence is at most one, and that no ``alpha_j + gamma_j`` is negative."""
        alpha = self.memory.arch
        gammas = [parameter(theta, position) for position in self.gamma.positions]
        garch_slack = remainder(theta, alpha.positions + self.memory.beta.positions)
        asymmetric_part = product(self._kappa(theta), total(*gammas))
        persistence = Constraint("persistence", total(garch_slack, negative(asymmetric_part)))
        signs = [
            Constraint(f"alpha.L{lag} + gamma", total(parameter(theta, position), gamma))
            for (lag, position), gamma in zip(alpha.terms(), gammas, strict=True)
        ]
        return [persistence, *signs, *self._intercept_constraints(theta)]

    def _histories(self, theta: Array, residuals: Node) -> list[History]:
        (squares,) = super()._histories(theta, residuals)
        negative_part = np.minimum(residuals.value, 0.0)
        news = Node(negative_part * negative_part, parents=(residuals,), slopes=(2 * negative_part,))
        # Half of a pre-sample variance that the user has fixed is attributed to negative shocks.
        news_before = Average(news, self.window) if self.presample is None else scalar(self.presample / 2)
        return [squares, History(news, news_before, squares.level_before)]

    def _drive(self, theta: Array, histories: list[History], x: Array) -> Node:
        """Return ``gamma(L) min(e, 0)^2``, plus the term of any regressors."""
        regressor_term = super()._drive(theta, histories, x)
        if regressor_term is None:
            regressor_term = scalar(0.0)
        _, negative_squares = histories
        return lagged_terms(theta, regressor_term, negative_squares.news, self.gamma, negative_squares.news_before)

    def _news_values(self, theta: Array, residuals: Array) -> list[Array]:
        return [residuals * residuals, np.minimum(residuals, 0.0) ** 2]

    def _numerators(self, theta: Array) -> list[Array]:
        return [*super()._numerators(theta), self.gamma.polynomial(theta, 1.0, lead=0.0)]

    def _news_rates(self, theta: Array) -> list[float]:
        return [1.0, self._kappa(theta).value[0]]

    def _autoregressive_sum(self, theta: Array) -> float:
        return super()._autoregressive_sum(theta) + self._kappa(theta).value[0] * self.gamma.total(theta)

    def _expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        """Return ``alpha(L) + kappa gamma(L)`` and ``1 - beta(L)``, which average over the sign of the shock."""
        numerator = np.array(self._news_rates(theta)) @ self._numerators(theta)
        _, denominator = super()._expansion(theta, lags)
        return numerator, denominator


def gjr(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of GJR-GARCH, and add its parameters to the layout."""
    setting.require_news()
    return GJRVolatility(layout, setting)
