"""The log-linear Realized GARCH model of Hansen, Huang and Shek (2012), and Realized FIGARCH.

Both explain the conditional variance h by a *realised measure* x, such as the realised variance from intraday returns.
A second equation, the measurement equation, links the measure back to h and to the standardised residual z::

    (1 - beta(L)) log h[t] = omega + b(L) log x[t]
    log x[t] = xi + phi log h[t] + tau1 z[t] + tau2 (z[t]^2 - 1) + u[t],    u[t] ~ N(0, sigma2)

Realized GARCH has ``b(L) = gamma(L)``. Realized FIGARCH has FIGARCH's polynomial, with gamma in the place of FIGARCH's
phi, and with ``(1 - L)^d`` cut off after `truncation` lags::

    b(L) = 1 - beta(L) - (1 - gamma(L)) (1 - L)^d

In the terms of this package, the *level* on the left side is ``log h``. The *news* that drives it is ``log x``, and not
a function of the residual as in other families. Before the sample, ``log x`` is at its sample mean. Any variance
regressors are added to omega.

The expected ``log x`` is ``xi + phi log h``. So the persistence of the level is ``beta(1) + phi b(1)``.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial.polynomial import polysub

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.polynomials import add_polynomial, stability
from lmgarch._components.volatility.base import Setting, Simulator, Volatility
from lmgarch._components.volatility.fractional_term import D_TOLERANCE, D, FractionalTerm
from lmgarch._components.volatility.log_family import LogFamily
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters.autodiff import Node, negative, parameter, product, remainder, scalar, total
from lmgarch._filters.fractional import DifferencedData, difference_coefficients
from lmgarch._filters.linear import NO_LAGS, arma_recursion, shifted
from lmgarch._filters.projection import Projection, unit_response
from lmgarch._utils.types import Array

# Each of these four tables holds starting values of (b_1, beta, d), the most promising first. b_1 is the weight on the
# last measure, from which gamma is derived. Realized GARCH's ordinary table has a quick and a slow reaction.
_SHORT_MEMORY_STARTS = ((0.35, 0.62, 0.0), (0.12, 0.87, 0.0))
# Realized GARCH's maximum with low persistence seldom occurs.
_RARE_SHORT_MEMORY_STARTS = ((0.6, 0.1, 0.0),)
# Realized FIGARCH's ordinary table has a moderate d, and a smaller d with beta near 1.
_LONG_MEMORY_STARTS = ((0.35, 0.3, 0.5), (0.35, 0.9, 0.28))
# Realized FIGARCH's maxima with a negative beta, or with d near 1, seldom occur.
_RARE_LONG_MEMORY_STARTS = ((0.35, -0.3, 0.4), (0.1, 0.87, 0.95))
# Realized FIGARCH's gamma starts at no more than this, which keeps the factor 1 - gamma L away from a unit root.
_LARGEST_STARTING_GAMMA = 0.98
# The measurement equation starts with this tau2, so that a large shock of either sign comes with a higher measure.
_STARTING_TAU2 = 0.05
# This is added to the starting value of sigma2, so that it is positive even if the measure is constant.
_STARTING_SIGMA2_MARGIN = 1e-6

# The optimiser keeps sigma2 at or above this value.
_SMALLEST_SIGMA2 = 1e-8

# The unconditional variance adds up the effects of past surprises over this many multiples of 1 / (1 - persistence)
# lags, by which time they have died out. The number of lags is kept between the two limits.
_DECAY_TIMES = 50
_FEWEST_UNCONDITIONAL_LAGS = 1000
_MOST_UNCONDITIONAL_LAGS = 2**22


class Measurement:
    """The measurement equation ``log x = xi + phi log h + tau1 z + tau2 (z^2 - 1) + u``, with ``u ~ N(0, sigma2)``.

    The attributes are the positions of its five parameters.
    """

    def __init__(self, layout: Layout) -> None:
        self.xi = layout.add(Parameter("xi"))
        self.phi = layout.add(Parameter("phi"))
        self.tau1 = layout.add(Parameter("tau1"))
        self.tau2 = layout.add(Parameter("tau2"))
        self.sigma2 = layout.add(Parameter("sigma2", 0.0, search=(_SMALLEST_SIGMA2, np.inf)))

    def leverage(self, theta: Array, z: Array) -> Array:
        """Return the leverage function ``tau1 z + tau2 (z^2 - 1)``, by which a shock moves the same date's measure."""
        return theta[self.tau1] * z + theta[self.tau2] * (z * z - 1)

    def expected(self, theta: Array, variance: Array, z: Array) -> Array:
        """Return the expected ``log x``, given the conditional variance and the standardised residual of its date."""
        return theta[self.xi] + theta[self.phi] * np.log(variance) + self.leverage(theta, z)

    def loglike(self, theta: Array, logs: Array, error: Node, variance: Node) -> Node:
        """Return the log density of each ``log x`` in `logs`, given that date's residual and variance."""
        h = variance.value
        sigma2 = theta[self.sigma2]
        z = error.value / np.sqrt(h)
        u = logs - self.expected(theta, h, z)

        # Each name that begins with "by" is a derivative of the log density. `by_mean` is that in E log x.
        by_mean = u / sigma2
        by_z = by_mean * (theta[self.tau1] + 2 * theta[self.tau2] * z)
        by_residual = by_z / np.sqrt(h)
        by_variance = (by_mean * theta[self.phi] - by_z * z / 2) / h
        partials = [
            (self.xi, by_mean),
            (self.phi, by_mean * np.log(h)),
            (self.tau1, by_mean * z),
            (self.tau2, by_mean * (z * z - 1)),
            (self.sigma2, (by_mean * u - 1) / (2 * sigma2)),
        ]
        log_density = -0.5 * (by_mean * u + np.log(2 * np.pi * sigma2))
        return Node(log_density, parents=(error, variance), slopes=(by_residual, by_variance), partials=partials)


class RealizedVolatility(LogFamily):
    """The volatility of Realized GARCH, or if a `truncation` is given, of Realized FIGARCH.

    Attributes
    ----------
    measurement
        The measurement equation.
    logs
        The log of the realised measure at each date of the sample.
    lags
        The truncation in Realized FIGARCH, and the order of gamma in Realized GARCH.
    """

    def __init__(self, layout: Layout, setting: Setting, truncation: int | None = None) -> None:
        assert setting.measure is not None
        if truncation is None and not setting.arch:
            raise ValueError("With arch=0 the realised measure does not move the variance. Use arch=1.")
        if truncation is not None and truncation < max([1, *setting.arch, *setting.garch]):
            raise ValueError(f"truncation={truncation} is below the model's order. Raise it.")
        self.setting = setting
        self.omega = layout.add(Parameter("omega"))
        self.d = None if truncation is None else layout.add(D)
        self.gamma = layout.add_lags(Parameter("gamma"), setting.arch)
        self.beta = add_polynomial(layout, "beta", setting.garch)
        self.measurement = Measurement(layout)
        self.regressors = Regressors(layout, setting.x, setting.names)
        self.regression = self.regressors.regression(self.omega)
        self.lags = truncation or self.gamma.order
        self.logs = np.log(setting.measure)
        self._mean_log_measure = self.logs[: setting.window].mean()
        # The measure does not depend on the parameters, so its Fourier transform is computed only once.
        self._sample_differences = DifferencedData(self.logs, self._mean_log_measure, self.lags)

    # The variance in the sample

    def variance(self, theta: Array, error: Node) -> Node:
        level = self._level(theta, self.logs, self._mean_log_measure, self._presample_level(error), self.regressors.x)
        variance = np.exp(level.value)
        return Node(variance, parents=(level,), slopes=(variance,))

    def _level(
        self, theta: Array, log_measure: Array, presample_log_measure: float, presample_level: Node, regressors: Array
    ) -> Node:
        """Return ``log h`` at each date of `log_measure`, from the given pre-sample values and regressors."""
        intercept = self._intercept(theta, regressors)
        presample = (scalar(presample_log_measure), presample_level)
        if self.d is None:
            return arma_recursion(theta, intercept, Node(log_measure), self.gamma, self.beta, presample)
        right_side = total(self._fractional_news(theta, self.d, log_measure, presample_log_measure), intercept)
        # Only beta is left to apply. The series that is passed with no lags only gives the number of dates.
        return arma_recursion(theta, right_side, Node(log_measure), NO_LAGS, self.beta, presample)

    def _fractional_news(self, theta: Array, d: int, log_measure: Array, presample_log_measure: float) -> Node:
        """Return Realized FIGARCH's ``b(L) log x`` with its derivatives. `d` is the position of that parameter.

        With ``w = (1 - L)^d log x``, the result is ``log x - w + gamma(L) w - beta(L) log x``.
        """
        if log_measure is self.logs:
            differences = self._sample_differences
        else:
            differences = DifferencedData(log_measure, presample_log_measure, self.lags)
        (w, w_by_d), (presample_w, presample_w_by_d) = differences(theta[d])

        by_d = -w_by_d
        partials = []
        for lag, position in self.gamma.terms():
            partials.append((position, shifted(w, lag, presample_w)))
            by_d += theta[position] * shifted(w_by_d, lag, presample_w_by_d)
        for lag, position in self.beta.terms():
            partials.append((position, -shifted(log_measure, lag, presample_log_measure)))
        # The result is linear in gamma and beta, so each of them adds its value times its derivative.
        value = sum((theta[position] * slope for position, slope in partials), log_measure - w)
        return Node(value, partials=[*partials, (d, by_d)])

    def _measure_weights(self, theta: Array, lags: int) -> Array:
        """Return the coefficients of ``b(L)`` from lag 0, with any factor ``(1 - L)^d`` cut off after `lags`."""
        if self.d is None:
            return self.gamma.polynomial(theta, 1.0, lead=0.0)
        difference_weights, _ = difference_coefficients(theta[self.d], lags)
        fractional_part = np.convolve(self.gamma.polynomial(theta, -1.0), difference_weights)
        # `polysub` drops trailing zeros. The appended zero makes sure that there is a coefficient at lag 1.
        return np.append(polysub(self.beta.polynomial(theta, -1.0), fractional_part), 0.0)

    def _measure_weight_sum(self, theta: Array) -> Node:
        """Return ``b(1)``, the sum of the weights on past measures, with its derivatives."""
        if self.d is None:
            return negative(remainder(theta, self.gamma.positions, 0.0))
        difference_sum, slope = difference_coefficients(theta[self.d], self.lags).sum(axis=1)
        one_minus_gamma = remainder(theta, self.gamma.positions)
        minus_fractional_part = product(one_minus_gamma, scalar(-difference_sum, [(self.d, -slope)]))
        return total(remainder(theta, self.beta.positions), minus_fractional_part)

    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraints that the persistence ``beta(1) + phi b(1)`` is below one, and that beta is stable."""
        through_measure = product(parameter(theta, self.measurement.phi), self._measure_weight_sum(theta))
        slack = total(remainder(theta, self.beta.positions, 1 - MARGIN), negative(through_measure))
        return [Constraint("persistence", slack), *stability("beta", theta, self.beta, -1.0)]

    # Starting values

    def start(self) -> Values:
        """Return the first of the `starts`, with a measurement equation in which x is proportional to h."""
        measurement = self.measurement
        return {
            **self.starts({})[0],
            measurement.xi: self._mean_log_measure - 2 * np.log(self.setting.scale),
            measurement.phi: 1.0,
            measurement.tau1: 0.0,
            measurement.tau2: _STARTING_TAU2,
            # If h moves slowly, a change in log x is mostly u[t] - u[t-1], whose variance is 2 sigma2.
            measurement.sigma2: np.diff(self.logs).var() / 2 + _STARTING_SIGMA2_MARGIN,
        }

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        return [self._recursion_start(fixed, *row) for row in self._starting_table(fixed, rare)]

    def _starting_table(self, fixed: Values, rare: bool) -> Sequence[tuple[float, float, float]]:
        """Return the table of starting (b_1, beta, d). A model with d fixed at zero uses the short-memory tables."""
        if self.d is None or fixed.get(self.d) == 0:
            return _RARE_SHORT_MEMORY_STARTS if rare else _SHORT_MEMORY_STARTS
        return _RARE_LONG_MEMORY_STARTS if rare else _LONG_MEMORY_STARTS

    def _recursion_start(self, fixed: Values, first_weight: float, beta: float, d: float) -> Values:
        """Return starting values for the parameters of the equation of ``log h``, from one row of a starting table."""
        # Omega, d, gamma and beta were added to the layout one after another, just before xi.
        positions = range(self.omega, self.measurement.xi)
        theta = np.zeros(positions.stop)
        if self.beta:
            theta[self.beta.positions[0]] = beta
        gamma = first_weight
        if self.d is not None:
            theta[self.d] = d
            # Under long memory the first weight is b_1 = gamma - beta + d.
            gamma = min(first_weight + self.beta.total(theta) - d, _LARGEST_STARTING_GAMMA)
        if self.gamma:
            theta[self.gamma.positions[0]] = gamma
        for position in positions:
            if position in fixed:
                theta[position] = fixed[position]

        # With this omega, a measure at its mean keeps log h at the log of the sample variance.
        log_variance = 2 * np.log(self.setting.scale)
        measure_effect = self._measure_weight_sum(theta).value[0] * self._mean_log_measure
        theta[self.omega] = (1 - self.beta.total(theta)) * log_variance - measure_effect
        return {**{position: theta[position] for position in positions}, **self.regressors.start()}

    def special_cases(self) -> list[SpecialCase]:
        """Return the model with d = 0, the models with one lag fewer, and the model without regressors."""
        cases = []
        if self.d is not None:
            cases.append(SpecialCase({self.d: 0.0}, always=True))
        for polynomial in (self.gamma, self.beta):
            if len(polynomial.lags) > 1:
                cases.append(SpecialCase({polynomial.positions[-1]: 0.0}))
        return cases + self.regressors.special_cases()

    # Forecasts and simulation

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        """Yield an array for each step ahead, with the variance that is expected from each of the `origins`.

        The log variance is its expectation plus a weighted sum of future surprises in ``log x``. The surprises are
        independent, so each future date multiplies the expected variance by its own factor. See `_log_factors`.
        """
        projection = self._projection(theta, error, later)
        news_rates = [theta[self.measurement.phi]]
        if len(later) > 1:
            (responses,) = projection.impulses(news_rates)
            log_corrections = self._log_factors(theta, responses).cumsum()
        else:
            log_corrections = np.zeros(1)
        levels = projection.expected(origins, news_rates)
        return (np.exp(level + correction) for level, correction in zip(levels, log_corrections, strict=True))

    def _log_factors(self, theta: Array, responses: Array) -> Array:
        """Return ``log E exp(response * surprise)`` for each of the `responses`.

        The surprise in one date's ``log x`` is ``tau1 z + tau2 (z^2 - 1) + u``, where u is independent of z.
        """
        tau1 = theta[self.measurement.tau1]
        tau2 = theta[self.measurement.tau2]
        from_leverage = self.distribution.log_mean_exp_quadratic(theta, responses, tau1, tau2)
        from_u = responses**2 * theta[self.measurement.sigma2] / 2
        return from_leverage + from_u

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        """Return a `Simulator` of the variance. Unlike those of other families, it is sent ``log x``, not residuals."""
        stepper = self._projection(theta, error, later, rewind).stepper(paths)
        while True:
            log_measure = yield np.exp(stepper.output())
            stepper.record(log_measure - theta[self.measurement.xi])

    def _projection(
        self, theta: Array, residuals: Node | None, future_regressors: Array, rewind: bool = False
    ) -> Projection:
        """Return the linear recursion that carries the level beyond the known measures.

        A `Projection` needs news whose expectation is proportional to the level, so its news is ``log x - xi``. Its
        baseline is the level that would follow if that news were zero at all future dates.
        `Volatility.simulator` says how `residuals` and `rewind` set the start.
        """
        xi = theta[self.measurement.xi]
        if residuals is None:
            mean_level = self._mean_level(theta)
            presample_log_measure = xi + theta[self.measurement.phi] * mean_level
            presample_level = scalar(mean_level)
        else:
            presample_log_measure = self._mean_log_measure
            presample_level = self._presample_level(residuals)
        known_logs = np.empty(0) if residuals is None or rewind else self.logs
        padded_logs = np.append(known_logs, np.full(len(future_regressors), xi))
        regressors = self.regressors.extended(len(known_logs), future_regressors)
        baseline = self._level(theta, padded_logs, presample_log_measure, presample_level, regressors).value
        numerator = self._measure_weights(theta, self.lags)
        return Projection(baseline, self.beta.polynomial(theta, -1.0), [numerator], [known_logs - xi])

    def _autoregressive_sum(self, theta: Array) -> float:
        """Return ``beta(1) + phi b(1)``, the total weight of past levels in the recursion of the expected level."""
        return self.beta.total(theta) + theta[self.measurement.phi] * self._measure_weight_sum(theta).value[0]

    def _mean_level(self, theta: Array) -> float:
        """Return the mean of ``log h``, with any regressors at their means."""
        constant = self._mean_intercept(theta) + theta[self.measurement.xi] * self._measure_weight_sum(theta).value[0]
        return constant / (1 - self._autoregressive_sum(theta))

    # Properties that results report

    def fractional_terms(self) -> list[FractionalTerm]:
        return [] if self.d is None else [FractionalTerm(self.d, short_run=(self.gamma, self.beta))]

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        """Return the variance on the date after each shock. A shock acts only by moving the measure of its own date."""
        mean_level = np.log(self.variance(theta, error).value).mean()
        first_weight = self._measure_weights(theta, self.lags)[1]
        z = shocks * np.exp(-mean_level / 2)
        return np.exp(mean_level + first_weight * self.measurement.leverage(theta, z))

    def persistence(self, theta: Array) -> float:
        has_short_memory = self.d is None or theta[self.d] < D_TOLERANCE
        return self._autoregressive_sum(theta) if has_short_memory else np.nan

    def unconditional_variance(self, theta: Array) -> float:
        persistence = self.persistence(theta)
        # The constraint holds the persistence at or below 1 - MARGIN, so twice that margin detects a binding one.
        if not abs(persistence) < 1 - 2 * MARGIN:
            # Under long memory the persistence is NaN, and so is the result.
            return np.inf if persistence > 0 else np.nan
        lags = np.clip(_DECAY_TIMES / (1 - abs(persistence)), _FEWEST_UNCONDITIONAL_LAGS, _MOST_UNCONDITIONAL_LAGS)
        responses = self.impulse_responses(theta, int(lags))
        with np.errstate(over="ignore"):
            return np.exp(self._mean_level(theta) + self._log_factors(theta, responses).sum())

    def _expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        """Return ``b(L)`` and ``1 - beta(L)``, exact for so many `lags` whatever the truncation."""
        order = max(self.gamma.order, self.beta.order, 1)
        # Under short memory b(L) ends at the model's order, so further coefficients would only cost time.
        has_long_memory = np.isnan(self.persistence(theta))
        needed_lags = max(lags, order) if has_long_memory else order
        return self._measure_weights(theta, needed_lags), self.beta.polynomial(theta, -1.0)

    def arch_weights(self, theta: Array, lags: int) -> Array:
        numerator, denominator = self._expansion(theta, lags)
        return unit_response(numerator, denominator, lags + 1)[1:]

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        numerator, denominator = self._expansion(theta, steps)
        phi = theta[self.measurement.phi]
        return unit_response(numerator, polysub(denominator, phi * numerator), steps + 1)[1:]


def realized_garch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of Realized GARCH, and add its parameters to the layout."""
    return RealizedVolatility(layout, setting)


def realized_figarch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of Realized FIGARCH, and add its parameters to the layout."""
    return RealizedVolatility(layout, setting, truncation=setting.truncation)
