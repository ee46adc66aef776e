"""The volatility of Realized GARCH and Realized FIGARCH, with the equation of their realised measure."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial.polynomial import polysub

from lmgarch._components.distributions.sums import log_mean_exp_quadratic
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.polynomials import add_polynomial, stability
from lmgarch._components.volatility.base import Setting, Simulator, Volatility
from lmgarch._components.volatility.fractional_term import NO_D, D, FractionalTerm
from lmgarch._components.volatility.log_family import LogFamily
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters.autodiff import Node, negative, parameter, product, remainder, scalar, total
from lmgarch._filters.fractional import DifferencedData, difference_coefficients
from lmgarch._filters.linear import NO_LAGS, arma_recursion, shifted
from lmgarch._filters.projection import Projection, unit_response
from lmgarch._utils.types import Array

# (the first weight on the measure, beta, d), in order of merit
_SHORT_STARTS = ((0.35, 0.62, 0.0), (0.12, 0.87, 0.0)), ((0.6, 0.1, 0.0),)
_LONG_STARTS = ((0.35, 0.3, 0.5), (0.35, 0.9, 0.28)), ((0.35, -0.3, 0.4), (0.1, 0.87, 0.95))


class Measurement:
    """``log x = xi + phi log h + tau1 z + tau2 (z^2 - 1) + u``, where u is normal with the variance sigma2."""

    def __init__(self, layout: Layout) -> None:
        self.xi, self.phi, self.tau1, self.tau2 = (
            layout.add(Parameter(name)) for name in ("xi", "phi", "tau1", "tau2")
        )
        self.sigma2 = layout.add(Parameter("sigma2", 0.0, search=(1e-8, np.inf)))

    def leverage(self, theta: Array, z: Array) -> Array:
        return theta[self.tau1] * z + theta[self.tau2] * (z * z - 1)

    def expected(self, theta: Array, variance: Array, z: Array) -> Array:
        """The log of the measure, less u."""
        return theta[self.xi] + theta[self.phi] * np.log(variance) + self.leverage(theta, z)

    def loglike(self, theta: Array, logs: Array, error: Node, variance: Node) -> Node:
        """The log density of `logs`, given the same date's error."""
        h, sigma2 = variance.value, theta[self.sigma2]
        z = error.value / np.sqrt(h)
        u = logs - self.expected(theta, h, z)
        weight = u / sigma2
        by_z = weight * (theta[self.tau1] + 2 * theta[self.tau2] * z)
        slopes = weight, weight * np.log(h), weight * z, weight * (z * z - 1), (weight * u - 1) / (2 * sigma2)
        partials = list(zip((self.xi, self.phi, self.tau1, self.tau2, self.sigma2), slopes, strict=True))
        by_paths = by_z / np.sqrt(h), (weight * theta[self.phi] - by_z * z / 2) / h
        return Node(-0.5 * (weight * u + np.log(2 * np.pi * sigma2)), (error, variance), by_paths, partials)


class RealizedVolatility(LogFamily):
    """``(1 - beta(L)) log h = omega + b(L) log x``, for a realised measure x.

    b is gamma, or with a `truncation`, ``1 - beta(L) - (1 - gamma(L)) (1 - L)^d`` with the last factor cut off. Before
    the sample, log x is at its mean. The simulator is sent values of log x, and not errors.
    """

    def __init__(self, layout: Layout, setting: Setting, truncation: int | None = None) -> None:
        assert setting.measure is not None
        if truncation is None and not setting.arch:
            raise ValueError("With arch=0 the realised measure does not move the variance. Use arch=1.")
        if truncation is not None and truncation < max([1, *setting.arch, *setting.garch]):
            raise ValueError(f"truncation={truncation} is below the model's order. Raise it.")
        self.omega = layout.add(Parameter("omega"))
        self.d = None if truncation is None else layout.add(D)
        self.gamma = layout.add_lags(Parameter("gamma"), setting.arch)
        self.beta = add_polynomial(layout, "beta", setting.garch)
        self.measurement = Measurement(layout)
        self.regressors = Regressors(layout, setting.x, setting.names)
        self.regression = self.regressors.regression(self.omega)
        self.setting, self.lags, self.logs = setting, truncation or self.gamma.order, np.log(setting.measure)
        self._usual = self.logs[: setting.window].mean()
        self._differenced = DifferencedData(self.logs, self._usual, self.lags)

    def _weights(self, theta: Array, lags: int) -> Array:
        """b, from lag 0."""
        if self.d is None:
            return self.gamma.polynomial(theta, 1.0, lead=0.0)
        fractional = np.convolve(self.gamma.polynomial(theta, -1.0), difference_coefficients(theta[self.d], lags)[0])
        return np.append(polysub(self.beta.polynomial(theta, -1.0), fractional), 0.0)

    def _total(self, theta: Array) -> Node:
        """b(1)."""
        if self.d is None:
            return negative(remainder(theta, self.gamma.positions, 0.0))
        value, slope = difference_coefficients(theta[self.d], self.lags).sum(axis=1)
        fractional = product(remainder(theta, self.gamma.positions), scalar(-value, [(self.d, -slope)]))
        return total(remainder(theta, self.beta.positions), fractional)

    def start(self) -> Values:
        own, xi = self.measurement, self._usual - 2 * np.log(self.setting.scale)
        rest = {
            own.xi: xi,
            own.phi: 1.0,
            own.tau1: 0.0,
            own.tau2: 0.05,
            own.sigma2: np.diff(self.logs).var() / 2 + 1e-6,
        }
        return {**self.starts({})[0], **rest}

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        level, dynamics, result = 2 * np.log(self.setting.scale), range(self.omega, self.measurement.xi), list[Values]()
        for first, beta, d in (_SHORT_STARTS if self.d is None or fixed.get(self.d) == 0 else _LONG_STARTS)[rare]:
            theta, beta = np.zeros(dynamics.stop), beta * bool(self.beta)
            theta[list(self.beta.positions[:1])] = beta
            theta[list(self.gamma.positions[:1])] = first if self.d is None else min(first + beta - d, 0.98)
            theta[[] if self.d is None else [self.d]] = d
            for at in fixed.keys() & dynamics:
                theta[at] = fixed[at]
            theta[self.omega] = (1 - self.beta.total(theta)) * level - self._total(theta).value[0] * self._usual
            result.append({**{at: theta[at] for at in dynamics}, **self.regressors.start()})
        return result

    def fractional_terms(self) -> list[FractionalTerm]:
        return [] if self.d is None else [FractionalTerm(self.d, (self.gamma, self.beta))]

    def special_cases(self) -> list[SpecialCase]:
        cases = [] if self.d is None else [SpecialCase({self.d: 0.0}, always=True)]
        cases += [SpecialCase({terms.positions[-1]: 0.0}) for terms in (self.gamma, self.beta) if len(terms.lags) > 1]
        return cases + self.regressors.special_cases()

    def constraints(self, theta: Array) -> list[Constraint]:
        fed_back = product(parameter(theta, self.measurement.phi), self._total(theta))
        slack = total(remainder(theta, self.beta.positions, 1 - MARGIN), negative(fed_back))
        return [Constraint("persistence", slack), *stability("beta", theta, self.beta, -1.0)]

    def _level(self, theta: Array, logs: Array, before: tuple[float, Node], x: Array) -> Node:
        """`before` holds log x and log h ahead of the sample."""
        intercept, past = self._intercept(theta, x), (scalar(before[0]), before[1])
        if self.d is None:
            return arma_recursion(theta, intercept, Node(logs), self.gamma, self.beta, past)
        data = self._differenced if logs is self.logs else DifferencedData(logs, before[0], self.lags)
        series, ahead = data(theta[self.d])
        value, by_d, partials = logs - series[0], -series[1], []
        for lag, at in self.gamma.terms():
            partials.append((at, shifted(series[0], lag, ahead[0])))
            by_d += theta[at] * shifted(series[1], lag, ahead[1])
        partials += [(at, -shifted(logs, lag, before[0])) for lag, at in self.beta.terms()]
        drive = Node(sum((theta[at] * row for at, row in partials), value), partials=[*partials, (self.d, by_d)])
        return arma_recursion(theta, total(drive, intercept), Node(logs), NO_LAGS, self.beta, past)

    def variance(self, theta: Array, error: Node) -> Node:
        level = self._level(theta, self.logs, (self._usual, self._before(error)), self.regressors.x)
        variance = np.exp(level.value)
        return Node(variance, (level,), (variance,))

    def _carried(self, theta: Array) -> float:
        return self.beta.total(theta) + theta[self.measurement.phi] * self._total(theta).value[0]

    def _usual_level(self, theta: Array) -> float:
        """The mean of log h, with the regressors at their means."""
        usual = self._usual_intercept(theta) + theta[self.measurement.xi] * self._total(theta).value[0]
        return usual / (1 - self._carried(theta))

    def _polynomials(self, theta: Array, lags: int) -> tuple[Array, Array]:
        return self._weights(theta, lags), self.beta.polynomial(theta, -1.0)

    def _projection(self, theta: Array, error: Node | None, later: Array, rewind: bool = False) -> Projection:
        """Its news is ``log x - xi``, whose expectation is phi times the level."""
        xi, logs = theta[self.measurement.xi], self.logs[: 0 if error is None or rewind else None]
        if error is None:
            level = self._usual_level(theta)
            before = xi + theta[self.measurement.phi] * level, scalar(level)
        else:
            before = self._usual, self._before(error)
        calm = np.append(logs, np.full(len(later), xi))
        baseline = self._level(theta, calm, before, self.regressors.extended(len(logs), later)).value
        numerator, denominator = self._polynomials(theta, self.lags)
        return Projection(baseline, denominator, [numerator], [logs - xi])

    def _log_factors(self, theta: Array, responses: Array) -> Array:
        """``log E exp(response surprise)``, for the surprise in one date's log x."""
        own = self.measurement
        leverage = log_mean_exp_quadratic(self.distribution, theta, responses, theta[own.tau1], theta[own.tau2])
        return leverage + responses**2 * theta[own.sigma2] / 2

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        """Surprises are independent, so each date's adds a factor of its own to the expected variance."""
        projection, rates = self._projection(theta, error, later), [theta[self.measurement.phi]]
        logs = self._log_factors(theta, projection.impulses(rates)[0]).cumsum() if len(later) > 1 else [0.0]
        return (np.exp(level + log) for level, log in zip(projection.expected(origins, rates), logs, strict=True))

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        levels = self._projection(theta, error, later, rewind).stepper(paths)
        while True:
            levels.record((yield np.exp(levels.output())) - theta[self.measurement.xi])

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        """A shock acts through the measure that comes with it."""
        level, first = np.log(self.variance(theta, error).value).mean(), self._weights(theta, self.lags)[1]
        return np.exp(level + first * self.measurement.leverage(theta, shocks * np.exp(-level / 2)))

    def persistence(self, theta: Array) -> float:
        return self._carried(theta) if self.d is None or theta[self.d] < NO_D else np.nan

    def unconditional_variance(self, theta: Array) -> float:
        if not abs(persistence := self.persistence(theta)) < 1 - 2 * MARGIN:
            return np.inf if persistence > 0 else np.nan
        responses = self.impulse_responses(theta, int(np.clip(50 / (1 - abs(persistence)), 1000, 2**22)))
        with np.errstate(over="ignore"):
            return np.exp(self._usual_level(theta) + self._log_factors(theta, responses).sum())

    def _expansion(self, theta: Array, lags: int) -> tuple[Array, Array]:
        order = max(self.gamma.order, self.beta.order, 1)
        return self._polynomials(theta, max(lags, order) if np.isnan(self.persistence(theta)) else order)

    def arch_weights(self, theta: Array, lags: int) -> Array:
        return unit_response(*self._expansion(theta, lags), lags + 1)[1:]

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        numerator, denominator = self._expansion(theta, steps)
        return unit_response(numerator, polysub(denominator, theta[self.measurement.phi] * numerator), steps + 1)[1:]


def realized_garch(layout: Layout, setting: Setting) -> Volatility:
    return RealizedVolatility(layout, setting)


def realized_figarch(layout: Layout, setting: Setting) -> Volatility:
    return RealizedVolatility(layout, setting, setting.truncation)
