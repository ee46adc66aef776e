"""The volatility of every family in which a power of sigma is linear in past news.

These families are GARCH, IGARCH, GJR-GARCH, APARCH, FIGARCH, FIAPARCH, HYGARCH and component GARCH. The *level* is
that power of sigma, and the *news* is the function of the last shock that drives it. The variance takes three steps::

    residuals  --(news term)-->  news  --(memory)-->  level  --(news term)-->  variance

Apart from regressors, the memory is a filter of the form ``a(L) level[t] = c + b(L) news[t]``. The code calls b the
*numerator* and a the *denominator*, because the ARCH(infinity) weights are the coefficients of ``b(L) / a(L)``.

The expected news is proportional to the level: ``E news[t] = rate * level[t]``. The *news rate* is 1 for squared
residuals, and ``E (|z| - gamma z)^delta`` in APARCH. So the expected level follows a linear recursion with the
polynomial ``a(L) - rate b(L)``. The forecasts, the persistence and the unconditional variance all come from that.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polysub
from scipy.optimize import brentq

from lmgarch._components.parameters import Constraint, Layout, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Simulator, Volatility
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._components.volatility.memory import SMALLEST_OMEGA, Drive, History, Memory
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

# A persistence that is this close to 1 counts as a unit root.
UNIT_ROOT = 1e-7
# A simulation begins at the mean level only if a(1) - rate b(1), by which that mean is divided, is larger than this.
_LEAST_MEAN_REVERSION = 1e-6


class PowerFamily(Volatility):
    """A volatility family that is made of a news term, a memory and any variance regressors.

    Several private methods return a list with one entry for each news term. This class has a single news term.
    GJR-GARCH extends the lists with a second one, the square of the negative residuals.
    """

    def __init__(self, layout: Layout, setting: Setting, memory: Memory, news: SquaredNews) -> None:
        self.memory = memory
        self.news = news
        self.regressors = Regressors(layout, setting.x, setting.names)
        self.presample = setting.presample
        self.window = setting.window
        self.scale = setting.scale

        self.d = memory.d
        self.unit_sum = memory.unit_sum
        self.regression = self.regressors.regression(memory.omega)
        self.can_vanish = bool(self.regressors)
        self.level_name = "variance" if news.delta is None else "sigma^delta"

        if self.regressors:
            # Adding a constant to a regressor changes omega, so the sign of omega alone means nothing. Its bounds are
            # removed, and `_intercept_constraints` takes their place.
            layout.parameters[memory.omega] = Parameter(layout.parameters[memory.omega].name)
        self._set_level_units(layout)

    def _set_level_units(self, layout: Layout) -> None:
        """Make the coordinates of omega and of the regressors' coefficients relative to a typical level."""
        for position in (self.memory.omega, *self.regressors.positions):
            unit = layout.parameters[position].unit
            if self.news.delta is None:
                layout.set_unit(position, unit * self.scale**self.news.power)
            else:
                layout.set_unit(position, unit, power=(self.scale, self.news.delta))

    # The variance in the sample

    def variance(self, theta: Array, error: Node) -> Node:
        level = self._level(theta, self._histories(theta, error), self.regressors.x)
        return self.news.to_variance(theta, level)

    def _histories(self, theta: Array, residuals: Node) -> list[History]:
        """Return the news and the pre-sample values, for each news term.

        If the user has fixed a pre-sample variance, it gives both the news and the level before the sample. Otherwise
        the pre-sample news is the mean news, and the pre-sample variance is the mean squared residual.
        """
        news = self.news.of(theta, residuals)
        if self.presample is not None:
            given_level = self.news.to_level(theta, scalar(self.presample))
            return [History(news, news_before=given_level, level_before=given_level)]
        mean_news = Average(news, self.window)
        if self.news.delta is None:
            return [History(news, news_before=mean_news, level_before=mean_news)]
        mean_square = Average(product(residuals, residuals), self.window)
        return [History(news, news_before=mean_news, level_before=self.news.to_level(theta, mean_square))]

    def _level(self, theta: Array, histories: list[History], x: Array) -> Node:
        """Return the level at each date of the histories. `x` holds the variance regressors at those dates."""
        drive = self._drive(theta, histories, x)
        if drive is None:
            return self.memory.level(theta, histories[0])
        return self.memory.level(theta, histories[0], Drive(drive, presample=self._mean_drive(theta)))

    def _drive(self, theta: Array, histories: list[History], x: Array) -> Node | None:
        """Return the term that is added to omega at each date, or None if there is no such term."""
        return self.regressors.term(theta, x) if self.regressors else None

    def _mean_drive(self, theta: Array) -> Node:
        """Return the regressors' term with each regressor at its sample mean. It is zero without regressors."""
        return self.regressors.term(theta, self.regressors.means(self.window))

    def _level_to_variance(self, theta: Array, level: Array) -> Array:
        """Convert levels to variances, without derivatives. A level that is not positive gives NaN."""
        return np.where(level > 0, level, np.nan) ** (2 / self.news.exponent(theta))

    def lowest_power(self, theta: Array) -> float:
        return self.news.exponent(theta)

    # Constraints

    def constraints(self, theta: Array) -> list[Constraint]:
        memory_constraints = self.memory.constraints(theta, lambda: self.news.expectation(theta, self.distribution))
        return memory_constraints + self._intercept_constraints(theta)

    def _intercept_constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraint that omega plus the regressors' term is positive at their means, if there are any."""
        if not self.regressors:
            return []
        # Dividing by a typical level makes the slack independent of the units of the data.
        inverse_typical_level = power(self.news.to_level(theta, scalar(self.scale**2)), -1.0)
        intercept = total(parameter(theta, self.memory.omega), self._mean_drive(theta))
        slack = total(product(intercept, inverse_typical_level), scalar(-SMALLEST_OMEGA))
        return [Constraint("omega at the regressors' means", slack)]

    # Starting values

    def start(self) -> Values:
        return {**self.starts({})[0], **self.news.start()}

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        return [{**start, **self.regressors.start()} for start in self.memory.starts(fixed, rare)]

    def grid_variances(self) -> "list[PowerFamily]":
        return [self] if self.fractional_terms() else []

    def special_cases(self) -> list[SpecialCase]:
        return self.regressors.special_cases() + self.news.special_cases() + self.memory.special_cases()

    def edges(self) -> list[ShortMemoryEdge]:
        return self.memory.edges()

    # The linear form of the recursion, with one entry for each news term

    def _news_values(self, theta: Array, residuals: Array) -> list[Array]:
        """Return the news of these residuals, without derivatives, for each news term."""
        return [self.news.values(theta, residuals)]

    def _numerators(self, theta: Array) -> list[Array]:
        """Return the coefficients of ``b(L)`` from lag 0, for each news term."""
        return [self.memory.response(theta).numerator]

    def _news_rates(self, theta: Array) -> list[float]:
        """Return the expected news per unit of the level, for each news term."""
        return [self.news.expectation(theta, self.distribution).value[0]]

    def _finite_news_rates(self, theta: Array) -> list[float]:
        """Return the `_news_rates`, and raise ValueError if the tails of z are so fat that a rate is infinite."""
        rates = self._news_rates(theta)
        if not np.isfinite(rates).all():
            raise ValueError(
                "delta is not below nu, so the news term has no mean and analytic forecasts stop after "
                "one step. Use method='simulation' and read its quantiles."
            )
        return rates

    # Forecasts and simulation

    def forecasts(
        self, theta: Array, error: Node, origins: range, later: Array, frozen: bool = False
    ) -> Iterator[Array]:
        """Yield an array for each step ahead, with the variance that is expected from each of the `origins`.

        If `frozen`, each origin's forecasts hold the regressors at the values of its first step.
        """
        steps = len(later)
        # The first step depends on known news only, so it exists even if the news has no mean.
        rates = self._finite_news_rates(theta) if steps > 1 else []
        projection = self._projection(theta, error, later)
        levels = projection.expected(origins, rates)
        if frozen and self.regressors and steps > 1:
            drive = self.regressors.term(theta, self.regressors.extended(len(error.value), later)).value
            corrections = projection.frozen_regressor_corrections(
                origins, rates, drive, self.memory.beta.polynomial(theta, -1.0)
            )
            levels = (level + correction for level, correction in zip(levels, corrections, strict=True))
        if steps == 1 or self.news.exponent(theta) == 2:
            return (self._level_to_variance(theta, level) for level in levels)

        # The variance is a nonlinear function of an uncertain level, so its expectation needs a correction.
        expected_levels = np.array(list(levels))
        responses = projection.impulses(rates)[0][1 : MOST_LAGS + 1]
        weights = self._uncertainty_weights(theta, responses)
        return iter(self._level_to_variance(theta, expected_levels) * uncertainty_factors(expected_levels, weights))

    def _uncertainty_weights(self, theta: Array, responses: Array) -> Array:
        """Return the weights ``g(psi)`` of ``power_forecast.py`` for these impulse responses, which begin at lag 1."""
        z, probabilities = self.distribution.quadrature(theta)
        news = NewsDistribution(self.news.values(theta, z), probabilities, mean=self._news_rates(theta)[0])
        largest_weight = self.memory.response(theta).numerator.max()
        return uncertainty_weights(news, responses, largest_weight, q=2 / self.news.exponent(theta))

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        stepper = self._projection(theta, error, later, rewind).stepper(paths)
        while True:
            shocks = yield self._level_to_variance(theta, stepper.output())
            stepper.record(*self._news_values(theta, shocks))

    def _projection(
        self, theta: Array, residuals: Node | None, future_regressors: Array, rewind: bool = False
    ) -> Projection:
        """Return the linear recursion that carries the level beyond the known news.

        Its baseline is the level that would follow if all future news were zero. Forecasts and simulations add the
        effect of future news to that baseline. `Volatility.simulator` says how `residuals` and `rewind` set the start.
        """
        histories = self._steady_state(theta) if residuals is None else self._histories(theta, residuals)
        if rewind:
            histories = [history.rewound() for history in histories]
        known_news = [history.news.value for history in histories]
        padded_histories = [history.padded(len(future_regressors)) for history in histories]
        x = self.regressors.extended(len(known_news[0]), future_regressors)
        baseline = self._level(theta, padded_histories, x).value
        return Projection(baseline, self.memory.response(theta).denominator, self._numerators(theta), known_news)

    def _steady_state(self, theta: Array) -> list[History]:
        """Return histories without observations, whose pre-sample values are the long-run means of the model.

        If the level has no finite mean, the pre-sample level is the one that the intercept alone would give.
        """
        constant, _, denominator = self.memory.response(theta)
        rates = np.array(self._news_rates(theta))
        mean_reversion = denominator.sum() - rates @ [numerator.sum() for numerator in self._numerators(theta)]
        if not mean_reversion > _LEAST_MEAN_REVERSION:
            mean_reversion = denominator.sum()
            rates = np.minimum(rates, 1.0)  # A rate may be infinite.
        level = (constant + self.memory.gain(theta) * self._mean_drive(theta).value[0]) / mean_reversion
        return [
            History(Node(np.empty(0)), news_before=scalar(rate * level), level_before=scalar(level)) for rate in rates
        ]

    # Properties that results report

    def fractional_terms(self) -> list[FractionalTerm]:
        return self.memory.fractional_terms()

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        histories = self._histories(theta, error)
        level = self._level(theta, histories, self.regressors.x).value.mean()
        news_terms = zip(histories, self._numerators(theta), self._news_values(theta, shocks), strict=True)
        for history, numerator, news in news_terms:
            first_weight = numerator[1] if len(numerator) > 1 else 0.0
            level = level + first_weight * (news - history.news.value.mean())
        return self._level_to_variance(theta, level)

    def _autoregressive_sum(self, theta: Array) -> float:
        """Return the sum of the coefficients on past levels in the recursion of the expected level.

        In GARCH this is ``alpha(1) + beta(1)``.
        """
        return self.memory.beta.total(theta) + self._news_rates(theta)[0] * self.memory.news_total(theta)

    def persistence(self, theta: Array) -> float:
        return np.nan if self.memory.is_long(theta) else self._autoregressive_sum(theta)

    def doubling_time(self, theta: Array) -> float:
        rates = self._news_rates(theta)
        if not np.isfinite(rates).all():
            return 0.0
        polynomial = self.memory.response(theta).denominator
        news_terms = [rate * numerator for rate, numerator in zip(rates, self._numerators(theta), strict=True)]
        is_explosive = polynomial.sum() - sum(term.sum() for term in news_terms) < -UNIT_ROOT
        if not is_explosive:
            return np.inf
        for term in news_terms:
            polynomial = polysub(polynomial, term)
        # The polynomial a(x) - rate b(x) is 1 at x = 0 and negative at x = 1, so it has a root between them. In each
        # period the expected level grows by the factor 1 / root, and the variance by (1 / root)^(2 / delta).
        lags = np.arange(len(polynomial))
        root = brentq(lambda x: polynomial @ x**lags, 0.0, 1.0)
        return -np.log(2) / np.log(root) * self.news.exponent(theta) / 2

    def unconditional_variance(self, theta: Array) -> float:
        mean_reversion = 1 - self._autoregressive_sum(theta)
        delta = self.news.exponent(theta)
        if not mean_reversion > UNIT_ROOT:
            # The mean of sigma^delta is infinite. That implies an infinite mean of sigma^2 only if delta is at most 2.
            return np.inf if delta <= 2 else np.nan
        if self.memory.is_long(theta) and delta != 2:
            return np.nan
        mean_level = (theta[self.memory.omega] + self._mean_drive(theta).value[0]) / mean_reversion
        if delta == 2:
            return mean_level
        # At a constant expected level, the factor F of power_forecast.py tends to 1 / (1 - the sum of its weights).
        weight_sum = self._uncertainty_weights(theta, self.impulse_responses(theta, MOST_LAGS)).sum()
        return mean_level ** (2 / delta) / (1 - weight_sum) if weight_sum < 1 else np.inf

    def _expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        """Return ``b(L)`` and ``a(L)`` for one unit of the first news term, exact for so many `lags`."""
        return self.memory.expansion(theta, lags)

    def arch_weights(self, theta: Array, lags: int) -> Array:
        numerator, denominator = self._expansion(theta, lags)
        return unit_response(numerator, denominator, lags + 1)[1:]

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        numerator, denominator = self._expansion(theta, steps)
        rate = self._finite_news_rates(theta)[0]
        return unit_response(numerator, polysub(denominator, rate * numerator), steps + 1)[1:]
