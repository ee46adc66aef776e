"""The fractionally integrated GARCH model of Baillie, Bollerslev and Mikkelsen (1996)::

    (1 - beta(L)) sigma^2[t] = omega + (1 - beta(L) - (1 - phi(L)) (1 - L)^d) e[t]^2

The code uses its ARCH(infinity) form, and cuts the sum off after `truncation` lags::

    sigma^2[t] = omega / (1 - beta(1)) + sum_j lambda_j e[t-j]^2
    lambda(L) = 1 - (1 - phi(L)) (1 - L)^d / (1 - beta(L))

In the terms of this package, the *level* on the left side is the variance. The *news*, which is the function of the
last shock that drives the level, is ``e^2``. The *memory* is the filter ``lambda(L)`` with the intercept. A *drive*,
which is the term of any variance regressors, is added to omega in the first equation. `LongMemory` implements the
filter for any kind of news, so FIAPARCH and HYGARCH use it too.

For 0 < d < 1 the weights lambda decay hyperbolically. At d = 0 the model is GARCH with ``phi = alpha + beta``.

Starting values are the optimiser's *coordinates*, in which omega is measured relative to the sample variance.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.signal import lfilter

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.fractional_term import D_TOLERANCE, D, FractionalTerm
from lmgarch._components.volatility.garch import GARCH_STARTS
from lmgarch._components.volatility.memory import BETA, OMEGA, Drive, History, Memory, Response
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, negative, power, product, remainder, scalar, total
from lmgarch._filters.convolution import Convolution
from lmgarch._filters.fractional import difference, difference_weights
from lmgarch._filters.linear import NO_LAGS, Lags, arma_recursion, run_filter, shifted
from lmgarch._utils.types import Array

# The values of the option `constraints`, which chooses how the variance is kept positive. "exact" requires every weight
# lambda_j to be at least zero. The other two are sufficient conditions for that, up to the order (1, d, 1).
RULES = ("exact", "bollerslev-mikkelsen", "baillie")

# The ordinary starting values of (phi, d, beta), the most promising first. On real data the likelihood usually has one
# maximum with a moderate d, and another with a small d and phi near 1.
_FIGARCH_STARTS = (
    (0.2, 0.4, 0.5),  # a moderate d
    (0.98, 0.1, 0.95),  # a small d, with phi near 1
    (0.9, 0.15, 0.85),  # a small d, with a lower phi
    (0.1, 0.85, 0.85),  # a large d
)
# Starting values of (phi, d, beta) for maxima that seldom occur.
_RARE_FIGARCH_STARTS = (
    (0.02, 0.98, 0.97),  # nearly IGARCH, through d near 1
    (0.997, 0.002, 0.985),  # nearly IGARCH, through phi near 1
    (0.0, 0.2, 0.1),  # a small d, with little else
    (-0.8, 0.9, 0.0),  # a large d that a negative phi offsets
    (0.9, 0.0, 0.0),  # ARCH(1) with a strong reaction
)
# Starting values of (phi, d, beta) for a model without beta, and for a model without phi.
_STARTS_WITHOUT_BETA = ((0.0, 0.25, 0.0), (-0.3, 0.45, 0.0), (0.3, 0.05, 0.0))
_STARTS_WITHOUT_PHI = ((0.0, 0.45, 0.35), (0.0, 0.15, 0.05), (0.0, 0.9, 0.85))
# If d is fixed below this value, the model is nearly GARCH, and it takes GARCH's starting values as (phi, d, beta).
_NEARLY_GARCH_D = 0.05
_NEARLY_GARCH_STARTS = tuple((alpha + beta, 0.0, beta) for alpha, beta in GARCH_STARTS)
# The intercept omega / (1 - beta(1)) starts at no less than this share of the sample variance.
_SMALLEST_STARTING_INTERCEPT = 0.02


class LongMemory(Memory):
    """The filter ``level = omega / (1 - beta(1)) + lambda(L) news``. The attribute `arch` holds ``phi(L)``.

    Parameters
    ----------
    layout
        The layout to which omega, d, phi and beta are added.
    arch, garch
        The lags of phi and of beta.
    truncation
        The number of weights lambda that the filter uses.
    rule
        One of the `RULES` that keep the level positive.
    omega
        The declaration of the intercept. A covariance equation passes an intercept that may be negative.
    own_d
        Whether to add d to the layout. If several equations share one d, the caller passes False, and afterwards sets
        the attribute `d` to the shared position.
    power_news
        Whether the news is APARCH's, so that this is the memory of FIAPARCH.

    Attributes
    ----------
    nests_aparch
        Whether phi may exceed one at d = 0, so that the model contains every stationary APARCH. See `ShortMemoryEdge`.
    """

    d: int

    def __init__(
        self,
        layout: Layout,
        arch: Sequence[int],
        garch: Sequence[int],
        truncation: int,
        rule: str,
        omega: Parameter = OMEGA,
        own_d: bool = True,
        power_news: bool = False,
    ) -> None:
        order = max([1, *arch, *garch])
        if rule != "exact" and order > 1:
            raise ValueError(f"constraints={rule!r} is defined up to order (1, d, 1) only. Use constraints='exact'.")
        if truncation < order:
            raise ValueError(f"truncation={truncation} is below the model's order. Raise it.")
        self.prefix = layout.prefix
        self.truncation = truncation
        self.rule = rule
        self.nests_aparch = power_news and rule == "exact" and tuple(arch) == (1,)

        # The ordinary search always keeps phi below one. Only a `ShortMemoryEdge` uses the domain above one.
        phi_search = (0.0 if rule == "baillie" else MARGIN - 1, 1 - MARGIN)
        highest_phi = 2.0 if self.nests_aparch else 1.0
        self.omega = layout.add(omega)
        self.d = layout.add(D) if own_d else -1
        self.arch = layout.add_lags(Parameter("phi", -1.0, highest_phi, search=phi_search), arch)
        self.beta = layout.add_lags(BETA, garch)
        self._weights_cache: tuple[list[float], Node] | None = None

    @property
    def positions(self) -> tuple[int, ...]:
        return (*super().positions, self.d)

    def fractional_terms(self) -> list[FractionalTerm]:
        term = FractionalTerm(
            self.d,
            short_run=(self.arch, self.beta),
            is_calibrated=True,
            is_restricted=self.rule != "exact",
            phi=self.arch.positions[0] if self.arch.lags == (1,) else None,
        )
        return [term]

    # The filter

    def _fractional_factor(self, theta: Array, lags: int) -> Node:
        """Return the coefficients of ``(1 - L)^d`` from lag 0 to `lags`. HYGARCH replaces this factor."""
        return difference(theta, self.d, lags)

    def _amplitude(self, theta: Array) -> float:
        """Return HYGARCH's amplitude, which is 1 in FIGARCH."""
        return 1.0

    def weights(self, theta: Array) -> Node:
        """Return the weights lambda from lag 1 to the truncation, with their derivatives.

        The constraints and the likelihood ask for the same weights one after the other, so the last result is cached.
        """
        # The weights depend on every parameter of the memory except the first, which is omega.
        key = [theta[position] for position in self.positions[1:]]
        cached = self._weights_cache
        if cached is None or cached[0] != key:
            cached = (key, self._compute_weights(theta, self.truncation))
            self._weights_cache = cached
        return cached[1]

    def _compute_weights(self, theta: Array, lags: int) -> Node:
        """Return the weights lambda from lag 1 to `lags`, without the cache."""
        return _lambda_weights(theta, self._fractional_factor(theta, lags), self.arch, self.beta)

    def intercept(self, theta: Array) -> Node:
        """Return ``omega / (1 - beta(1))``, with its derivatives."""
        multiplier = 1 / (1 - self.beta.total(theta))
        value = theta[self.omega] * multiplier
        beta_partials = [(position, value * multiplier) for position in self.beta.positions]
        return scalar(value, [(self.omega, multiplier), *beta_partials])

    def level(self, theta: Array, history: History, drive: Drive | None = None) -> Node:
        weighted_news = Convolution(self.weights(theta), history.news, history.news_before)
        intercept = self.intercept(theta)
        if drive is None:
            return total(weighted_news, intercept)
        return total(weighted_news, intercept, self._filtered_drive(theta, drive))

    def _filtered_drive(self, theta: Array, drive: Drive) -> Node:
        """Return ``drive / (1 - beta(L))``, the part of the level that a term added to omega contributes."""
        # Before the sample the drive is constant, so its filtered value is drive / (1 - beta(1)).
        presample = product(drive.presample, power(remainder(theta, self.beta.positions), -1.0))
        # The drive enters as the recursion's intercept. Its second use, with no lags, only gives the number of dates.
        return arma_recursion(theta, drive.values, drive.values, NO_LAGS, self.beta, (presample, presample))

    def response(self, theta: Array) -> Response:
        return Response(
            constant=self.intercept(theta).value[0],
            numerator=np.append(0.0, self.weights(theta).value),
            denominator=np.ones(1),
        )

    def expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        weights = self._compute_weights(theta, max(lags, self.arch.order, self.beta.order))
        return np.append(0.0, weights.value), np.ones(1)

    def news_total(self, theta: Array) -> float:
        # At L = 1, the factor (1 - L)^d is 0 for any positive d, and 1 for d = 0.
        fractional_factor_at_one = 1 - self._amplitude(theta) if theta[self.d] > D_TOLERANCE else 1.0
        return 1 - self.beta.total(theta) - (1 - self.arch.total(theta)) * fractional_factor_at_one

    def coefficients(self, theta: Array, order: int) -> dict[str, Node]:
        return {"omega": self.intercept(theta), "lambda.L{}": self.weights(theta)}

    # Constraints

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        if self.rule != "exact":
            return self._sufficient_conditions(theta)
        constraints = [Constraint(self.prefix + "lambda.L{}", self.weights(theta)), *self._beta_sum_constraints(theta)]
        if self.nests_aparch:
            constraints.append(Constraint(self.prefix + "persistence", self._phi_slack(theta, expected_news)))
        return constraints

    def _phi_slack(self, theta: Array, expected_news: Callable[[], Node]) -> Node:
        """Return the slack of FIAPARCH's upper limit on phi, which is normally ``1 - phi``.

        At d = 0 the model is APARCH with ``alpha = phi - beta``. If its expected news k per unit of the level is below
        one, it can be stationary with phi above one. The slack is then ``1 - beta - alpha k``, as in APARCH.
        """
        if theta[self.d] == 0:
            news_rate = expected_news()
            if news_rate.value[0] < 1:
                one_minus_beta = remainder(theta, self.beta.positions)
                one_minus_phi = remainder(theta, self.arch.positions)
                alpha = total(one_minus_beta, negative(one_minus_phi))
                return total(one_minus_beta, negative(product(alpha, news_rate)))
        return remainder(theta, self.arch.positions)

    def _sufficient_conditions(self, theta: Array) -> list[Constraint]:
        """Return the constraints of the rule "baillie" or "bollerslev-mikkelsen", for orders up to (1, d, 1)."""
        d = theta[self.d]
        phi = self.arch.total(theta)
        beta = self.beta.total(theta)

        def condition(name: str, slack: float, by_d: float, by_phi: float, by_beta: float) -> Constraint:
            """Build one constraint from its slack and the slack's derivatives in d, phi and beta."""
            partials = [(self.d, by_d)]
            partials += [(position, by_phi) for position in self.arch.positions]
            partials += [(position, by_beta) for position in self.beta.positions]
            return Constraint(self.prefix + name, scalar(slack, partials))

        # Both rules require that the first weight, lambda_1 = d + phi - beta, is not negative.
        first_weight = condition("beta <= d + phi", d + phi - beta, by_d=1.0, by_phi=1.0, by_beta=-1.0)
        if self.rule == "baillie":
            phi_limit = condition("phi <= (1 - d) / 2", (1 - d) / 2 - phi, by_d=-0.5, by_phi=-1.0, by_beta=0.0)
            return [first_weight, phi_limit]
        phi_limit = condition("phi <= (2 - d) / 3", (2 - d) / 3 - phi, by_d=-1 / 3, by_phi=-1.0, by_beta=0.0)
        lambda_2 = beta * (phi - beta + d) - d * (phi - (1 - d) / 2)
        second_weight = condition(
            "lambda.L2", lambda_2, by_d=beta - phi + 0.5 - d, by_phi=beta - d, by_beta=phi + d - 2 * beta
        )
        return [first_weight, phi_limit, second_weight]

    # Starting values

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        for phi, d, beta in self._starting_table(fixed, rare):
            proposed = {**self._first_lag_start(phi, beta), self.d: d, **self.extra_starting_values()}
            start = {position: fixed.get(position, value) for position, value in proposed.items()}
            yield {**start, self.omega: self._starting_omega(start)}

    def _starting_table(self, fixed: Values, rare: bool) -> Sequence[tuple[float, float, float]]:
        """Return the table of starting (phi, d, beta) that suits the model's lags and its `fixed` parameters."""
        if rare:
            return _RARE_FIGARCH_STARTS
        if self.d in fixed and fixed[self.d] < _NEARLY_GARCH_D:
            return _NEARLY_GARCH_STARTS
        if self._is_absent(self.beta, fixed):
            return _STARTS_WITHOUT_BETA
        if self._is_absent(self.arch, fixed):
            return _STARTS_WITHOUT_PHI
        return _FIGARCH_STARTS

    def _starting_omega(self, start: Values) -> float:
        """Return the coordinate of omega with which news of mean one gives a level of about one.

        The intercept must supply what the truncated weights do not, so it is one minus their sum.
        """
        phi = sum(start[position] for position in self.arch.positions)
        beta = sum(start[position] for position in self.beta.positions)
        weight_sum = _first_order_weight_sum(start[self.d], phi, beta, self.truncation)
        intercept = min(max(1 - weight_sum, _SMALLEST_STARTING_INTERCEPT), 1.0)
        return intercept * (1 - beta)

    def extra_starting_values(self) -> Values:
        """Return starting values for the parameters that a subclass adds to omega, d, phi and beta.

        They complete each of the `starts`, and each point that the grid search proposes.
        """
        return {}

    def special_cases(self) -> list[SpecialCase]:
        cases = super().special_cases()
        if self.arch and self.rule == "exact":
            # A Wald test at the maximum with a moderate d says nothing about how well GARCH fits, so it is not used.
            garch_case = SpecialCase({self.d: 0.0}, always=True, short_memory=True)
            return [garch_case, *cases]
        return cases

    def edges(self) -> list[ShortMemoryEdge]:
        return [ShortMemoryEdge(self.d, self.arch.positions[0])] if self.nests_aparch else []


def first_order_weights(d: float, phi: float, beta: float, lags: int) -> Array:
    """Return the weights lambda of FIGARCH(1, d, 1) from lag 1 to `lags`, without derivatives."""
    return -lfilter([1.0, -phi], [1.0, -beta], difference_weights(d, lags + 1))[1:]


@lru_cache(maxsize=256)
def _first_order_weight_sum(d: float, phi: float, beta: float, lags: int) -> float:
    """Return the sum of the `first_order_weights`. It is cached because every fit uses the same starting values."""
    return first_order_weights(d, phi, beta, lags).sum()


def _lambda_weights(theta: Array, factor: Node, phi: Lags, beta: Lags) -> Node:
    """Return the coefficients of ``lambda(L) = 1 - (1 - phi(L)) f(L) / (1 - beta(L))`` from lag 1, with derivatives.

    `factor` holds the coefficients of the fractional factor ``f(L)`` from lag 0. It must have no parent nodes, so that
    its `partials` are all of its derivatives. The result has no parents either, which makes its derivatives cheap to
    use more than once.
    """
    # The weights are linear in f, so f and its derivatives pass through the same filters together. Row 0 holds the
    # coefficients, and each later row holds their derivatives in one parameter of f.
    factor_rows = np.array([factor.value, *[slope for _, slope in factor.partials]])
    denominator = beta.polynomial(theta, -1.0)
    ratio_rows = run_filter(np.ones(1), denominator, factor_rows)  # f(L) / (1 - beta(L))
    weight_rows = -ratio_rows
    for lag, position in phi.terms():
        weight_rows[:, lag:] += theta[position] * ratio_rows[:, :-lag]
    # Row 0 now holds lambda(L) - 1, which differs from lambda(L) only at lag 0.

    partials = [(position, row[1:]) for (position, _), row in zip(factor.partials, weight_rows[1:], strict=True)]
    # The derivative in phi_j is L^j f(L) / (1 - beta(L)). The shift is j - 1, because the result begins at lag 1.
    partials += [(position, shifted(ratio_rows[0], lag - 1)[:-1]) for lag, position in phi.terms()]
    if beta:
        # The derivative in beta_j is L^j (lambda(L) - 1) / (1 - beta(L)).
        filtered_weights = run_filter(np.ones(1), denominator, weight_rows[0])
        partials += [(position, shifted(filtered_weights, lag - 1)[:-1]) for lag, position in beta.terms()]
    return Node(weight_rows[0, 1:], partials=partials)


def figarch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of FIGARCH, and add its parameters to the layout."""
    memory = LongMemory(layout, setting.arch, setting.garch, setting.truncation, rule=setting.constraints)
    return PowerFamily(layout, setting, memory, SquaredNews(layout))
