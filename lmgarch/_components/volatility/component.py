"""The two components of Engle and Lee's (1999) GARCH."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.memory import Drive, History
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import SAME, Node, negative, parameter, product, remainder, scalar, total
from lmgarch._filters.linear import Filtered, run_filter, shifted
from lmgarch._utils.types import Array

# Starting (alpha, beta, rho, phi), in order of merit.
_STARTS = ((0.07, 0.8, 0.993, 0.03), (0.08, 0.2, 0.98, 0.07), (0.08, 0.88, 0.999, 0.008))
_RARE_STARTS = (
    (0.2, 0.4, 0.9995, 0.002),
    (0.02, 0.05, 0.95, 0.03),
    (0.015, 0.975, 0.9995, 0.003),
    (0.0, 0.5, 0.9999, 0.0),
)
_ABSENT = 1e-8  # a phi this small is on its bound


# What an estimate at one end of its range means in this model. {name} stands for the parameter's full name.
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
    """``q = omega + rho q + phi (e^2 - h)`` and ``h - q = alpha (e^2 - q) + beta (h - q)``, each right side lagged.

    Without q this is a GARCH(2, 2), in which the intercept enters through ``1 - (alpha + beta) L``. Before the sample,
    both h and q equal the news.
    """

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, (1,), (1,))
        self.rho = layout.add(Parameter("rho", 0.0, 1.0, "[]"))
        self.phi = layout.add(Parameter("phi", 0.0, 1.0, "[)"))
        self._own = [*self.arch.positions, *self.beta.positions, self.rho, self.phi]

    @property
    def positions(self) -> tuple[int, ...]:
        return (self.omega, *self._own)

    def response(self, theta: Array) -> tuple[float, Array, Array]:
        alpha, beta, rho, phi = theta[self._own]
        numerator = np.array([0.0, alpha + phi, -phi * (alpha + beta) - alpha * rho])
        denominator = np.array([1.0, phi - rho - beta, (rho - phi) * beta - phi * alpha])
        return theta[self.omega] * (1 - alpha - beta), numerator, denominator

    def gain(self, theta: Array) -> float:
        return 1 - self.arch.total(theta) - self.beta.total(theta)

    def _gaps(self, theta: Array, history: History, drive: Drive) -> tuple[Node, Node]:
        """Of the intercept and of the news, from the values that would keep both components where they start."""
        less = negative(history.news_before)
        pull = total(parameter(theta, self.omega), product(remainder(theta, [self.rho]), less), *(drive or ())[:1])
        news = total(history.news, less)
        return Node(pull.value + np.zeros_like(news.value), (pull,), (SAME,)), news

    def level(self, theta: Array, history: History, drive: Drive = None) -> Node:
        (alpha, beta, rho, phi), (_, numerator, denominator) = theta[self._own], self.response(theta)
        (pull, news), fast = self._gaps(theta, history, drive), np.array([1.0, -alpha - beta])
        parts = [
            Filtered(run_filter(top, denominator, x.value), x, top, denominator)
            for top, x in ((fast, pull), (numerator, news))
        ]
        gap = parts[0].value + parts[1].value
        # A change in a coefficient acts like one more term of the recursion.
        last_pull, last_gap, surprise = (shifted(item, 1) for item in (pull.value, gap, news.value - gap))
        older_news, older_gap, older_surprise = (shifted(item, 2) for item in (news.value, gap, news.value - gap))
        slopes = (
            surprise + last_gap - rho * older_news - phi * older_surprise - last_pull,
            last_gap - rho * older_gap - phi * older_surprise - last_pull,
            last_gap - alpha * older_news - beta * older_gap,
            surprise - (alpha + beta) * older_surprise,
        )
        moves = Node(np.zeros_like(gap), partials=list(zip(self._own, slopes, strict=True)))
        return total(*parts, Filtered(moves.value, moves, np.ones(1), denominator), history.news_before)

    def permanent(self, theta: Array, history: History, drive: Drive) -> Array:
        """q."""
        surprises = shifted(history.news.value - self.level(theta, history, drive).value, 1)
        forcing = self._gaps(theta, history, drive)[0].value + theta[self.phi] * surprises
        return history.news_before.value + run_filter(np.ones(1), np.array([1.0, -theta[self.rho]]), forcing)

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        """Engle and Lee's: q is the slower component, and the variance stays positive."""
        alpha, beta, rho, phi = self._own
        return [
            Constraint(
                "alpha + beta <= rho",
                scalar(theta[rho] - theta[alpha] - theta[beta], [(rho, 1.0), (alpha, -1.0), (beta, -1.0)]),
            ),
            Constraint("phi <= beta", scalar(theta[beta] - theta[phi], [(beta, 1.0), (phi, -1.0)])),
        ]

    def special_cases(self) -> list[SpecialCase]:
        """Without alpha it is GARCH. Beta then does nothing, and is given the one value that is always allowed."""
        alpha, beta, _, phi = self._own
        return [SpecialCase({alpha: 0.0}, ties={beta: phi})]

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        for values in _RARE_STARTS if rare else _STARTS:
            start = {at: fixed.get(at, value) for at, value in zip(self._own, values, strict=True)}
            yield {**start, self.omega: max(1 - start[self.rho], 1e-4)}


class ComponentVolatility(PowerFamily):
    memory: TwoComponents

    def bound_notes(self) -> Mapping[tuple[str, str], str]:
        return _BOUND_NOTES

    def _carried(self, theta: Array) -> float:
        """The slower component's persistence, which is also what omega is divided by in the long run."""
        return theta[self.memory.rho]

    def has_permanent_component(self, theta: Array) -> bool:
        """Whether shocks move q. If they do not, it only drifts from its starting value."""
        return theta[self.memory.phi] > _ABSENT

    def persistence(self, theta: Array) -> float:
        """That of the slowest component that shocks move."""
        if self.has_permanent_component(theta):
            return self._carried(theta)
        return self.memory.arch.total(theta) + self.memory.beta.total(theta)

    def drifted_level(self, theta: Array, error: Node) -> float:
        """Without a permanent component: q at the end of the sample, with any regressors at their means."""
        intercept = theta[self.memory.omega] + self._usual_drive(theta).value[0]
        decay = theta[self.memory.rho] ** np.arange(len(error.value) + 1)
        return decay[-1] * self._histories(theta, error)[0].news_before.value[0] + intercept * decay[:-1].sum()

    def permanent(self, theta: Array, error: Node) -> Array:
        drive = self.regressors.term(theta, self.regressors.x), self._usual_drive(theta)
        return self.memory.permanent(theta, self._histories(theta, error)[0], drive)


def component_garch(layout: Layout, setting: Setting) -> Volatility:
    return ComponentVolatility(layout, setting, TwoComponents(layout), SquaredNews(layout))
