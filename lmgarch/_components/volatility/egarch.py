"""The volatility of EGARCH and FIEGARCH."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.signal import lfilter

from lmgarch._components.distributions.sums import log_mean_exp_sum
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.polynomials import add_polynomial, stability
from lmgarch._components.volatility.base import Setting, Simulator, Volatility
from lmgarch._components.volatility.fractional_term import NO_D, D, FractionalTerm
from lmgarch._components.volatility.log_family import LogFamily
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters import fractional
from lmgarch._filters.autodiff import SAME, Node, differenced, negative, product, remainder, scalar, total
from lmgarch._filters.implicit import Banded, LongRange, Solved, Solver
from lmgarch._filters.linear import NO_LAGS, LagSum, arma_recursion, lagged_terms
from lmgarch._filters.loops import Loop
from lmgarch._filters.projection import Projection
from lmgarch._utils.types import Array

# (alpha, beta, d), in order of merit
_SHORT_STARTS = ((0.13, 0.97, 0.0), (0.25, 0.5, 0.0)), ((0.04, 0.995, 0.0), (0.1, 0.0, 0.0))
_LONG_STARTS = (
    ((0.13, 0.5, 0.55), (0.1, 0.9, 0.2), (0.2, -0.5, 0.6)),
    ((0.2, 0.0, 0.2), (0.05, 0.0, 0.9), (0.005, 0.97, 0.5), (0.005, 0.98, 0.0)),
)


def _log_variances(
    level: Any, z: Any, alpha: Any, gamma: Any, beta: Any, centre: float, before: float, tail: Array, news: Array
) -> Any:
    """On entry `level` holds the intercepts and `z` the errors. `tail` weighs earlier news, the oldest first."""
    length = len(tail)
    for t in range(len(level)):
        value = 0.0
        for j in range(min(t, len(alpha))):
            value += alpha[j] * (abs(z[t - 1 - j]) - centre) + gamma[j] * z[t - 1 - j]
        if length:
            news[t + length] = value
            value += float(np.dot(tail, news[t : t + length]))
        value += level[t]
        for j in range(len(beta)):
            value += beta[j] * (level[t - 1 - j] if j < t else before)
        level[t] = value if abs(value - before) < 200 else math.nan
        z[t] *= math.exp(-0.5 * level[t])
    return level


_RECURSION = Loop(_log_variances, vectors=2)


class EGARCHVolatility(LogFamily):
    """``(1 - beta(L)) log sigma^2 = omega + (1 - L)^-d (1 + psi(L)) (alpha(L) (|z| - centre) + gamma(L) z)``.

    Without a `truncation` there is no d and no psi. Before the sample there is no news.
    """

    runs_date_by_date = True

    def __init__(self, layout: Layout, setting: Setting, truncation: int | None = None) -> None:
        self.omega = layout.add(Parameter("omega"))
        self.d = None if truncation is None else layout.add(D)
        self.alpha = layout.add_lags(Parameter("alpha"), setting.arch)
        self.beta = add_polynomial(layout, "beta", setting.garch)
        if len(setting.garch) == 1:  # near -1 the level swings from day to day, and errors in it never die out
            layout.set_search(self.beta.positions[0], (0.0 if truncation is None else -0.8, 1 - MARGIN))
        self.gamma = layout.add_lags(Parameter("gamma"), setting.arch, plain_if_single=True)
        self.psi = add_polynomial(layout, "psi", setting.psi)
        self.regressors = Regressors(layout, setting.x, setting.names)
        self.regression = self.regressors.regression(self.omega)
        self.setting, self.truncation = setting, truncation or 0

    def start(self) -> Values:
        return self.starts({})[0]

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        terms, result = (self.alpha, self.beta, self.gamma, self.psi), list[Values]()
        for alpha, beta, d in (_SHORT_STARTS if self.d is None or fixed.get(self.d) == 0 else _LONG_STARTS)[rare]:
            start = {at: 0.0 for lags in terms for at in lags.positions} | ({} if self.d is None else {self.d: d})
            start |= {lags.positions[0]: value for lags, value in ((self.alpha, alpha), (self.beta, beta)) if lags}
            rest = 1 - sum(fixed.get(at, start[at]) for at in self.beta.positions)
            result.append({**start, **self.regressors.start(), self.omega: 2 * rest * math.log(self.setting.scale)})
        return result

    def submodel(self) -> Values:
        return dict.fromkeys(self.psi.positions, 0.0)

    def starts_beyond_submodel(self) -> list[Values]:
        """psi and beta can all but cancel, and the core is only the middle of that ridge."""
        pairs = [(-0.98, 0.99), (0.6, -0.3)] if self.psi and self.beta else []
        starts = [{**self.start(), self.psi.positions[0]: psi, self.beta.positions[0]: beta} for psi, beta in pairs]
        for start in starts:
            start[self.omega] = 2 * (1 - start[self.beta.positions[0]]) * math.log(self.setting.scale)
        return list(starts)

    def fractional_terms(self) -> list[FractionalTerm]:
        return [] if self.d is None else [FractionalTerm(self.d, (self.beta,), trades_off=False)]

    def special_cases(self) -> list[SpecialCase]:
        cases = [] if self.d is None else [SpecialCase({self.d: 0.0}, always=True)]
        for group in ((self.alpha, self.gamma), (self.beta,)):
            if len(group[0].lags) > 1:
                cases.append(SpecialCase({terms.positions[-1]: 0.0 for terms in group}))
        cases += [SpecialCase({at: 0.0}, always=True) for at in self.psi.positions[-1:]]
        return cases + self.regressors.special_cases()

    def constraints(self, theta: Array) -> list[Constraint]:
        """With a negative alpha, an error in the level can feed on itself. The likelihood is then erratic."""
        gain = scalar(1.0)
        if self.d is not None:
            value, slope = fractional.difference_coefficients(-theta[self.d], self.truncation).sum(axis=1)
            gain = product(scalar(value, [(self.d, -slope)]), negative(remainder(theta, self.psi.positions, -1.0)))
        pull = product(product(remainder(theta, self.alpha.positions, 0.0), gain), scalar(-math.sqrt(0.5 / math.pi)))
        damping = total(remainder(theta, self.beta.positions), pull)
        roots = stability("beta", theta, self.beta, -1.0) + stability("psi", theta, self.psi, 1.0)
        return [*roots, Constraint("invertibility", damping)]

    def sharpness(self, theta: Array) -> float:
        return 1.0

    def _centre(self, theta: Array) -> Node:
        if self.d is None:
            return scalar(math.sqrt(2 / math.pi))
        law = self.distribution  # news with a mean would add up to a trend under long memory
        return differenced(lambda moved: sum(law.half_moments(moved, 1.0)), theta, law.positions)

    def _weights(self, theta: Array) -> Array:
        if self.d is None:
            return np.ones(1)
        return np.convolve(
            self.psi.polynomial(theta, 1.0), fractional.difference_coefficients(-theta[self.d], self.truncation)[0]
        )

    def _numerators(self, theta: Array) -> list[Array]:
        return [
            np.convolve(terms.polynomial(theta, 1.0, 0.0), self._weights(theta)) for terms in (self.alpha, self.gamma)
        ]

    def _level(self, theta: Array, size: Node, z: Node, before: Node, x: Array) -> Node:
        """The recursion as a linear filter of given news."""
        zero = scalar(0.0)
        if self.d is None:
            drive = lagged_terms(theta, self._intercept(theta, x), z, self.gamma, zero)
            return arma_recursion(theta, drive, size, self.alpha, self.beta, (zero, before))
        news = lagged_terms(theta, lagged_terms(theta, zero, z, self.gamma, zero), size, self.alpha, zero)
        news = LagSum(theta, news, self.psi, 1.0) if self.psi else news
        drive = total(fractional.filtered(theta, news, self.d, self.truncation, -1.0), self._intercept(theta, x))
        return arma_recursion(theta, drive, Node(z.value), NO_LAGS, self.beta, (zero, before))

    def _solve(self, theta: Array, error: Array, centre: Node, before: Node) -> Array:
        drive = np.full(len(error), self._intercept(theta, self.regressors.x).value)
        polynomials = [terms.polynomial(theta, 1.0)[1:] for terms in (self.alpha, self.gamma, self.beta)]
        tail = self._weights(theta)[:0:-1].copy()
        news = np.zeros(len(error) + len(tail))
        return _RECURSION(drive, error.copy(), *polynomials, centre.value[0], before.value[0], tail, news)

    def _feedback(self, theta: Array, z: Array) -> Solver:
        """How a change in the level comes back through the standardised errors."""
        each = zip(self.alpha.terms(), self.gamma.positions, strict=True)
        slopes = {lag: -0.5 * (theta[alpha] * np.abs(z) + theta[gamma] * z) for (lag, alpha), gamma in each}
        denominator, nobs = self.beta.polynomial(theta, -1.0), len(z)
        if self.d is not None:
            weights = [np.pad(self._weights(theta), (lag, nobs))[:nobs] for lag in slopes]
            return LongRange(lfilter([1.0], denominator, weights), np.array(list(slopes.values())))
        for lag, at in self.beta.terms():
            slopes[lag] = slopes.get(lag, 0.0) + theta[at]
        banded = Banded({(lag, 0, 0): slope for lag, slope in slopes.items()}, nobs)

        def undo(rows: Array) -> Array:
            """`_level` has applied beta already, and the band does so again."""
            result = rows.copy()
            for lag, at in self.beta.terms():
                result[:, lag:] -= theta[at] * rows[:, :-lag]
            return result

        def solve(rows: Array, transposed: bool) -> Array:
            if transposed:
                return undo(banded(rows, True)[:, ::-1])[:, ::-1]
            return banded(undo(rows), False)

        return solve

    def variance(self, theta: Array, error: Node) -> Node:
        centre, before = self._centre(theta), self._before(error)
        level = self._solve(theta, error.value, centre, before)
        precision = np.exp(-0.5 * level)
        z = Node(error.value * precision, (error,), (precision,))
        size = Node(np.abs(z.value) - centre.value, (z, centre), (np.sign(z.value), -SAME))
        solved = Solved(level, [self._level(theta, size, z, before, self.regressors.x)], self._feedback(theta, z.value))
        variance = 1 / (precision * precision)
        return Node(variance, (solved,), (variance,))

    def _usual_level(self, theta: Array) -> float:
        return self._usual_intercept(theta) / (1 - self.beta.total(theta))

    def _projection(self, theta: Array, error: Node | None, later: Array, rewind: bool = False) -> Projection:
        if error is None:
            z, before = np.empty(0), scalar(self._usual_level(theta))
        elif rewind:
            z, before = np.empty(0), self._before(error)
        else:
            z, before = error.value / np.sqrt(self.variance(theta, error).value), self._before(error)
        news = [np.abs(z) - self._centre(theta).value, z]
        size, sign = (Node(np.append(item, np.zeros(len(later)))) for item in news)
        baseline = self._level(theta, size, sign, before, self.regressors.extended(len(z), later)).value
        return Projection(baseline, self.beta.polynomial(theta, -1.0), self._numerators(theta), news)

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        """Future news is independent, so each date's adds a factor of its own to the expected variance."""
        projection = self._projection(theta, error, later)
        size, sign = projection.impulses([0.0, 0.0])
        logs = np.cumsum(self.distribution.log_mean_exp(theta, size, sign) - size * self._centre(theta).value)
        return (np.exp(level + log) for level, log in zip(projection.expected(origins, [0.0, 0.0]), logs, strict=True))

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        levels, centre = self._projection(theta, error, later, rewind).stepper(paths), self._centre(theta).value
        while True:
            variance = np.exp(levels.output())
            z = (yield variance) / np.sqrt(variance)
            levels.record(np.abs(z) - centre, z)

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        variance = self.variance(theta, error).value
        level, (size, sign) = np.log(variance).mean(), (np.append(row, 0.0) for row in self._numerators(theta))
        z, past = shocks * np.exp(-level / 2), error.value / np.sqrt(variance)
        return np.exp(level + size[1] * (np.abs(z) - np.abs(past).mean()) + sign[1] * (z - past.mean()))

    def _memory(self, theta: Array) -> float:
        return 0.0 if self.d is None or theta[self.d] < NO_D else theta[self.d]

    def _responses(self, theta: Array, lags: int) -> Array:
        """Of the level to the size and to the sign of a shock, from lag 1 and without truncation."""
        weights = lfilter(
            self.psi.polynomial(theta, 1.0), [1.0], fractional.difference_weights(-self._memory(theta), lags)
        )
        denominator = self.beta.polynomial(theta, -1.0)
        numerators = [terms.polynomial(theta, 1.0)[1:] if terms else [0.0] for terms in (self.alpha, self.gamma)]
        return np.array([lfilter(numerator, denominator, weights) for numerator in numerators])

    def persistence(self, theta: Array) -> float:
        return np.nan if self._memory(theta) else self.beta.total(theta)

    def unconditional_variance(self, theta: Array) -> float:
        if (d := self._memory(theta)) >= 0.5:
            return np.inf
        size, sign = self._responses(theta, 2**17)
        log = log_mean_exp_sum(self.distribution, theta, size, sign, self._centre(theta).value[0], d)
        with np.errstate(over="ignore"):
            return np.exp(self._usual_level(theta) + log)

    def arch_weights(self, theta: Array, lags: int) -> Array:
        return self._responses(theta, lags)[0]


def egarch(layout: Layout, setting: Setting) -> Volatility:
    return EGARCHVolatility(layout, setting if setting.names else setting.with_news())
