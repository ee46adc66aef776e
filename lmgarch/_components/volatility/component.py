"""The component GARCH model of Engle and Lee (1999)::

    q[t] = omega + rho q[t-1] + phi (e[t-1]^2 - h[t-1])
    h[t] = q[t] + alpha (e[t-1]^2 - q[t-1]) + beta (h[t-1] - q[t-1])

Here h is the conditional variance. Its permanent component q reverts slowly, at the rate rho. Its transitory component
``h - q`` reverts faster, at the rate ``alpha + beta``.

In the terms of this package, the *level* is h. The *news*, which is the function of the last shock that drives the
level, is ``e^2``. A *drive*, which is the term of any variance regressors, is added to omega, so it enters q. The
*memory* is the filter from news to the level. Eliminating q shows that this filter is a GARCH(2, 2)::

    a(L) h[t] = (1 - (alpha + beta) L) (omega + drive[t]) + b(L) e[t]^2
    a(L) = 1 - (rho + beta - phi) L + ((rho - phi) beta - phi alpha) L^2
    b(L) = (alpha + phi) L - (phi (alpha + beta) + alpha rho) L^2

Before the sample, h, q and ``e^2`` all equal the same pre-sample variance v. The code filters the deviations from v,
because those are zero before the sample.
"""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import SMALLEST_STARTING_OMEGA, ShortMemory
from lmgarch._components.volatility.memory import Drive, History, Response
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import UNIT_SLOPE, Node, negative, parameter, product, remainder, scalar, total
from lmgarch._filters.linear import Filtered, run_filter, shifted
from lmgarch._utils.types import Array

# The ordinary starting values of (alpha, beta, rho, phi), the most promising first.
_COMPONENT_STARTS = (
    (0.07, 0.8, 0.993, 0.03),  # a moderately persistent transitory component
    (0.08, 0.2, 0.98, 0.07),  # a short-lived transitory component
    (0.08, 0.88, 0.999, 0.008),  # a typical GARCH around a very slow permanent component
)
# Starting values of (alpha, beta, rho, phi) for maxima that seldom occur.
_RARE_COMPONENT_STARTS = (
    (0.2, 0.4, 0.9995, 0.002),  # a strong transitory component, and a nearly constant permanent one
    (0.02, 0.05, 0.95, 0.03),  # almost no transitory component
    (0.015, 0.975, 0.9995, 0.003),  # two slow components
    (0.0, 0.5, 0.9999, 0.0),  # a slow drift, with no reaction to shocks
)
# A phi that is no larger than this counts as zero.
_NEGLIGIBLE_PHI = 1e-8

# These notes tell the user what an estimate on a bound means in this model. {name} stands for the parameter's name.
_BOUND_NOTES = {
    ("phi", "lower"): (
        "phi is 0, so the permanent component is absent: no shock moves it, and it only drifts from its starting "
        "value. persistence and half_life are those of the transitory component. Use GARCH."
    ),
    ("alpha", "lower"): "{name} is 0, so the transitory component is absent and beta means nothing. Use GARCH.",
    ("beta", "lower"): "{name} is 0, so the transitory component lasts for one period only. Compare with GARCH.",
    ("rho", "upper"): (
        "rho is 1, so the permanent component never returns to a mean, and there is no unconditional variance. Look "
        "for a break with longmemory.variance_breaks."
    ),
}


class TwoComponents(ShortMemory):
    """The memory of component GARCH, computed in its GARCH(2, 2) form. Its `arch` holds alpha."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, arch=(1,), garch=(1,))
        self.rho = layout.add(Parameter("rho", 0.0, 1.0, "[]"))
        self.phi = layout.add(Parameter("phi", 0.0, 1.0, "[)"))
        # These are the positions of alpha, beta, rho and phi, in that order.
        self._coefficient_positions = [*self.arch.positions, *self.beta.positions, self.rho, self.phi]

    @property
    def positions(self) -> tuple[int, ...]:
        return (self.omega, *self._coefficient_positions)

    def response(self, theta: Array) -> Response:
        alpha, beta, rho, phi = theta[self._coefficient_positions]
        return Response(
            constant=theta[self.omega] * (1 - alpha - beta),
            numerator=np.array([0.0, alpha + phi, -phi * (alpha + beta) - alpha * rho]),
            denominator=np.array([1.0, phi - rho - beta, (rho - phi) * beta - phi * alpha]),
        )

    def gain(self, theta: Array) -> float:
        return 1 - self.arch.total(theta) - self.beta.total(theta)

    def _centred_inputs(self, theta: Array, history: History, drive: Drive | None) -> tuple[Node, Node]:
        """Return the intercept and the news of the recursion for ``h - v``, where v is the pre-sample variance.

        At each date they are ``omega + drive - (1 - rho) v`` and ``e^2 - v``. While both are zero, h and q stay at v.
        """
        minus_v = negative(history.news_before)
        intercept_terms = [parameter(theta, self.omega), product(remainder(theta, [self.rho]), minus_v)]
        if drive is not None:
            intercept_terms.append(drive.values)
        intercept = total(*intercept_terms)
        news = total(history.news, minus_v)
        # Without a drive the intercept is a single number, but the filter needs a value for each date.
        intercept_by_date = Node(
            intercept.value + np.zeros_like(news.value), parents=(intercept,), slopes=(UNIT_SLOPE,)
        )
        return intercept_by_date, news

    def level(self, theta: Array, history: History, drive: Drive | None = None) -> Node:
        alpha, beta, _, _ = theta[self._coefficient_positions]
        _, news_numerator, denominator = self.response(theta)
        intercept_numerator = np.array([1.0, -alpha - beta])
        intercept, news = self._centred_inputs(theta, history, drive)
        from_intercept = _filter(intercept, intercept_numerator, denominator)
        from_news = _filter(news, news_numerator, denominator)

        # Those two filters treat their coefficients as constants. A change in a coefficient acts like one more input
        # to the recursion. So a third term, whose value is zero, carries the derivatives in the coefficients.
        centred_level = from_intercept.value + from_news.value
        partials = self._coefficient_partials(theta, intercept.value, news.value, centred_level)
        extra_input = Node(np.zeros_like(centred_level), partials=partials)
        from_coefficients = Filtered(extra_input.value, extra_input, np.ones(1), denominator)
        return total(from_intercept, from_news, from_coefficients, history.news_before)

    def _coefficient_partials(
        self, theta: Array, intercept: Array, news: Array, level: Array
    ) -> list[tuple[int, Array]]:
        """Return the derivatives of one step of the recursion in alpha, beta, rho and phi, with the past held fixed.

        The three series are deviations, as in `_centred_inputs`. The expression that is differentiated is
        ``(1 - (alpha + beta) L) intercept + b(L) news - a(L) level``.
        """
        alpha, beta, rho, phi = theta[self._coefficient_positions]
        surprise = news - level
        intercept_lag1 = shifted(intercept, 1)
        level_lag1 = shifted(level, 1)
        surprise_lag1 = shifted(surprise, 1)
        news_lag2 = shifted(news, 2)
        level_lag2 = shifted(level, 2)
        surprise_lag2 = shifted(surprise, 2)

        by_alpha = surprise_lag1 + level_lag1 - rho * news_lag2 - phi * surprise_lag2 - intercept_lag1
        by_beta = level_lag1 - rho * level_lag2 - phi * surprise_lag2 - intercept_lag1
        by_rho = level_lag1 - alpha * news_lag2 - beta * level_lag2
        by_phi = surprise_lag1 - (alpha + beta) * surprise_lag2
        return list(zip(self._coefficient_positions, (by_alpha, by_beta, by_rho, by_phi), strict=True))

    def permanent(self, theta: Array, history: History, drive: Drive | None) -> Array:
        """Return the permanent component q at each date, without derivatives."""
        lagged_surprise = shifted(history.news.value - self.level(theta, history, drive).value, 1)
        intercept, _ = self._centred_inputs(theta, history, drive)
        inputs = intercept.value + theta[self.phi] * lagged_surprise
        return history.news_before.value + run_filter(np.ones(1), np.array([1.0, -theta[self.rho]]), inputs)

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        """Return Engle and Lee's conditions, under which q is the slower component and the variance stays positive."""
        alpha, beta, rho, phi = self._coefficient_positions
        rho_slack = scalar(theta[rho] - theta[alpha] - theta[beta], [(rho, 1.0), (alpha, -1.0), (beta, -1.0)])
        phi_slack = scalar(theta[beta] - theta[phi], [(beta, 1.0), (phi, -1.0)])
        return [Constraint("alpha + beta <= rho", rho_slack), Constraint("phi <= beta", phi_slack)]

    def special_cases(self) -> list[SpecialCase]:
        """Return GARCH, to which the model reduces at alpha = 0.

        Beta then has no effect. It is set equal to phi, the lowest value that the constraints allow.
        """
        alpha, beta, _, phi = self._coefficient_positions
        return [SpecialCase({alpha: 0.0}, ties={beta: phi})]

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        table = _RARE_COMPONENT_STARTS if rare else _COMPONENT_STARTS
        for row in table:
            proposed = zip(self._coefficient_positions, row, strict=True)
            start = {position: fixed.get(position, value) for position, value in proposed}
            # Omega is relative to the sample variance, so 1 - rho makes the unconditional variance equal to it.
            yield {**start, self.omega: max(1 - start[self.rho], SMALLEST_STARTING_OMEGA)}


def _filter(series: Node, numerator: Array, denominator: Array) -> Node:
    """Return ``numerator(L) / denominator(L) series``, for fixed coefficients and with zeros before the sample."""
    return Filtered(run_filter(numerator, denominator, series.value), series, numerator, denominator)


class ComponentVolatility(PowerFamily):
    """The volatility of component GARCH, which can also report its permanent component."""

    memory: TwoComponents

    def bound_notes(self) -> Mapping[tuple[str, str], str]:
        return _BOUND_NOTES

    def _autoregressive_sum(self, theta: Array) -> float:
        """Return rho, the persistence of the slower component. The unconditional variance is ``omega / (1 - rho)``."""
        return theta[self.memory.rho]

    def has_permanent_component(self, theta: Array) -> bool:
        """Return whether shocks move q. At phi = 0 they do not, and q only drifts away from its pre-sample value."""
        return theta[self.memory.phi] > _NEGLIGIBLE_PHI

    def persistence(self, theta: Array) -> float:
        """Return the persistence of the slowest component that shocks move: rho, or at phi = 0, ``alpha + beta``."""
        if self.has_permanent_component(theta):
            return theta[self.memory.rho]
        return self.memory.arch.total(theta) + self.memory.beta.total(theta)

    def drifted_level(self, theta: Array, error: Node) -> float:
        """Return the value to which q has drifted by the end of the sample if phi is 0.

        `error` holds the residuals, and any regressors are held at their means.
        """
        intercept = theta[self.memory.omega] + self._mean_drive(theta).value[0]
        (history,) = self._histories(theta, error)
        rho_powers = theta[self.memory.rho] ** np.arange(len(error.value) + 1)
        return rho_powers[-1] * history.news_before.value[0] + intercept * rho_powers[:-1].sum()

    def permanent(self, theta: Array, error: Node) -> Array:
        """Return the permanent component q at each date, given the residuals in `error`."""
        drive = Drive(self.regressors.term(theta, self.regressors.x), presample=self._mean_drive(theta))
        (history,) = self._histories(theta, error)
        return self.memory.permanent(theta, history, drive)


def component_garch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of component GARCH, and add its parameters to the layout."""
    return ComponentVolatility(layout, setting, TwoComponents(layout), SquaredNews(layout))
