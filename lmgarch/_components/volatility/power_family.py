"""Families whose level, a power of sigma, is linear in past news: a news term passed through a memory."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polysub
from scipy.optimize import brentq

from lmgarch._components.parameters import Constraint, Layout, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Simulator, Volatility
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._components.volatility.memory import History, Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_forecast import (
    MOST_LAGS,
    NewsDistribution,
    uncertainty_factors,
    uncertainty_weights,
)
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters.autodiff import Average, Node, parameter, power, product, scalar, total
from lmgarch._filters.projection import Projection, unit_response
from lmgarch._utils.types import Array

UNIT_ROOT = 1e-7  # a persistence this near 1 is on that bound


class PowerFamily(Volatility):
    """Lists here have an item for each kind of news. A subclass may add kinds."""

    def __init__(self, layout: Layout, setting: Setting, memory: Memory, news: SquaredNews) -> None:
        self.memory, self.news, self.presample, self.window = memory, news, setting.presample, setting.window
        self.regressors, self.unit_sum = Regressors(layout, setting.x, setting.names), memory.unit_sum
        self.regression, self._scale, self.d = self.regressors.regression(memory.omega), setting.scale, memory.d
        self.can_vanish = bool(self.regressors)
        self.level_name = "variance" if news.delta is None else "sigma^delta"
        if self.regressors:  # omega then depends on how they are coded, and `_floor` takes the place of its bound
            layout.parameters[memory.omega] = Parameter(layout.parameters[memory.omega].name)
        for at in (memory.omega, *self.regressors.positions):
            unit = layout.parameters[at].unit
            if news.delta is None:
                layout.set_unit(at, unit * setting.scale**news.power)
            else:
                layout.set_unit(at, unit, (setting.scale, news.delta))

    def start(self) -> Values:
        return {**self.starts({})[0], **self.news.start()}

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        return [{**start, **self.regressors.start()} for start in self.memory.starts(fixed, rare)]

    def fractional_terms(self) -> list[FractionalTerm]:
        return self.memory.fractional_terms()

    def grid_variances(self) -> "list[PowerFamily]":
        return [self] if self.fractional_terms() else []

    def special_cases(self) -> list[SpecialCase]:
        return self.regressors.special_cases() + self.news.special_cases() + self.memory.special_cases()

    def edges(self) -> list[ShortMemoryEdge]:
        return self.memory.edges()

    def constraints(self, theta: Array) -> list[Constraint]:
        own = self.memory.constraints(theta, lambda: self.news.expectation(theta, self.distribution))
        return own + self._floor(theta)

    def _floor(self, theta: Array) -> list[Constraint]:
        """The intercept is positive at the regressors' means."""
        if not self.regressors:
            return []
        per_unit = power(self.news.to_level(theta, scalar(self._scale**2)), -1.0)
        level = product(total(parameter(theta, self.memory.omega), self._usual_drive(theta)), per_unit)
        return [Constraint("omega at the regressors' means", total(level, scalar(-1e-10)))]

    def sharpness(self, theta: Array) -> float:
        return self.news.exponent(theta)

    def _histories(self, theta: Array, error: Node) -> list[History]:
        news = self.news.of(theta, error)
        if self.presample is not None:
            before = self.news.to_level(theta, scalar(self.presample))
            return [History(news, before, before)]
        before = Average(news, self.window)
        if self.news.delta is None:
            return [History(news, before, before)]
        return [History(news, before, self.news.to_level(theta, Average(product(error, error), self.window)))]

    def _values(self, theta: Array, error: Array) -> list[Array]:
        return [self.news.values(theta, error)]

    def _numerators(self, theta: Array) -> list[Array]:
        return [self.memory.response(theta)[1]]

    def _rates(self, theta: Array) -> list[float]:
        """The expected news per unit of the level."""
        return [self.news.expectation(theta, self.distribution).value[0]]

    def _finite_rates(self, theta: Array) -> list[float]:
        if not np.isfinite(rates := self._rates(theta)).all():
            raise ValueError(
                "delta is not below nu, so the news term has no mean and analytic forecasts stop after "
                "one step. Use method='simulation' and read its quantiles."
            )
        return rates

    def _drive(self, theta: Array, histories: list[History], x: Array) -> Node | None:
        """What adds to the intercept."""
        return self.regressors.term(theta, x) if self.regressors else None

    def _usual_drive(self, theta: Array) -> Node:
        return self.regressors.term(theta, self.regressors.x[: self.window].mean(axis=0, keepdims=True))

    def _level(self, theta: Array, histories: list[History], x: Array) -> Node:
        drive = self._drive(theta, histories, x)
        return self.memory.level(theta, histories[0], None if drive is None else (drive, self._usual_drive(theta)))

    def variance(self, theta: Array, error: Node) -> Node:
        return self.news.to_variance(theta, self._level(theta, self._histories(theta, error), self.regressors.x))

    def _variance_of(self, theta: Array, level: Array) -> Array:
        return np.where(level > 0, level, np.nan) ** (2 / self.news.exponent(theta))

    def _steady_state(self, theta: Array) -> list[History]:
        """An empty sample after a long spell at the mean level, or where none exists, at the floor."""
        (constant, _, denominator), rates = self.memory.response(theta), np.array(self._rates(theta))
        pull = denominator.sum() - rates @ [numerator.sum() for numerator in self._numerators(theta)]
        if not pull > 1e-6:
            pull, rates = denominator.sum(), np.minimum(rates, 1.0)
        level = (constant + self.memory.gain(theta) * self._usual_drive(theta).value[0]) / pull
        return [History(Node(np.empty(0)), scalar(rate * level), scalar(level)) for rate in rates]

    def _projection(self, theta: Array, error: Node | None, later: Array, rewind: bool = False) -> Projection:
        histories = self._steady_state(theta) if error is None else self._histories(theta, error)
        histories = [history.rewound() for history in histories] if rewind else histories
        news = [history.news.value for history in histories]
        calm = [history.padded(len(later)) for history in histories]
        baseline = self._level(theta, calm, self.regressors.extended(len(news[0]), later)).value
        return Projection(baseline, self.memory.response(theta)[2], self._numerators(theta), news)

    def forecasts(
        self, theta: Array, error: Node, origins: range, later: Array, frozen: bool = False
    ) -> Iterator[Array]:
        """If `frozen`, the regressors keep the values of each origin's first step."""
        rates = self._finite_rates(theta) if len(later) > 1 else []
        projection = self._projection(theta, error, later)
        levels = projection.expected(origins, rates)
        if frozen and self.regressors and len(later) > 1:
            drive = self.regressors.term(theta, self.regressors.extended(len(error.value), later)).value
            changes = projection.freezing(origins, rates, drive, self.memory.beta.polynomial(theta, -1.0))
            levels = (level + change for level, change in zip(levels, changes, strict=True))
        if len(later) == 1 or self.news.exponent(theta) == 2:
            return (self._variance_of(theta, level) for level in levels)
        expected = np.array(list(levels))
        weights = self._uncertainty_weights(theta, projection.impulses(rates)[0][1 : MOST_LAGS + 1])
        return iter(self._variance_of(theta, expected) * uncertainty_factors(expected, weights))

    def _uncertainty_weights(self, theta: Array, responses: Array) -> Array:
        """See power_forecast.py."""
        z, probabilities = self.distribution.quadrature(theta)
        news = NewsDistribution(self.news.values(theta, z), probabilities, self._rates(theta)[0])
        largest = self.memory.response(theta)[1].max()
        return uncertainty_weights(news, responses, largest, 2 / self.news.exponent(theta))

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        levels = self._projection(theta, error, later, rewind).stepper(paths)
        while True:
            shocks = yield self._variance_of(theta, levels.output())
            levels.record(*self._values(theta, shocks))

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        histories = self._histories(theta, error)
        level = self._level(theta, histories, self.regressors.x).value.mean()
        for history, numerator, news in zip(
            histories, self._numerators(theta), self._values(theta, shocks), strict=True
        ):
            level = level + np.append(numerator, 0.0)[1] * (news - history.news.value.mean())
        return self._variance_of(theta, level)

    def _carried(self, theta: Array) -> float:
        """The sum of the coefficients by which the expected level depends on its own past."""
        return self.memory.beta.total(theta) + self._rates(theta)[0] * self.memory.news_total(theta)

    def doubling_time(self, theta: Array) -> float:
        """The expected level grows by the factor 1 / x each period, where x < 1 is a root of its lag polynomial."""
        rates = self._rates(theta)
        if not np.isfinite(rates).all():
            return 0.0
        polynomial = self.memory.response(theta)[2]
        for rate, numerator in zip(rates, self._numerators(theta), strict=True):
            polynomial = polysub(polynomial, rate * numerator)
        if not polynomial.sum() < -UNIT_ROOT:
            return np.inf
        lags = np.arange(len(polynomial))
        root = brentq(lambda x: polynomial @ x**lags, 0.0, 1.0)
        return -np.log(2) / np.log(root) * self.news.exponent(theta) / 2

    def persistence(self, theta: Array) -> float:
        return np.nan if self.memory.is_long(theta) else self._carried(theta)

    def unconditional_variance(self, theta: Array) -> float:
        pull, exponent = 1 - self._carried(theta), self.news.exponent(theta)
        if not pull > UNIT_ROOT:  # the level has no mean, which settles the matter only if it grows no faster
            return np.inf if exponent <= 2 else np.nan
        if self.memory.is_long(theta) and exponent != 2:
            return np.nan
        level = (theta[self.memory.omega] + self._usual_drive(theta).value[0]) / pull
        if exponent == 2:
            return level
        feedback = self._uncertainty_weights(theta, self.impulse_responses(theta, MOST_LAGS)).sum()
        return level ** (2 / exponent) / (1 - feedback) if feedback < 1 else np.inf

    def _expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        """b and a in ``a(L) level = b(L) news``, for a unit of the first kind of news."""
        return self.memory.expansion(theta, lags)

    def arch_weights(self, theta: Array, lags: int) -> Array:
        return unit_response(*self._expansion(theta, lags), lags + 1)[1:]

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        numerator, denominator = self._expansion(theta, steps)
        return unit_response(numerator, polysub(denominator, self._finite_rates(theta)[0] * numerator), steps + 1)[1:]
