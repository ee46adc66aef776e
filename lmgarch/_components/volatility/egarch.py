"""The exponential GARCH model of Nelson (1991), and its fractionally integrated form. EGARCH is::

    (1 - beta(L)) log sigma^2[t] = omega + g[t]
    g[t] = sum_j alpha_j (|z[t-j]| - centre) + sum_j gamma_j z[t-j]

FIEGARCH passes g through a long-memory filter, in which ``(1 - L)^-d`` is cut off after `truncation` lags::

    (1 - beta(L)) log sigma^2[t] = omega + (1 - L)^-d (1 + psi(L)) g[t]

In the terms of this package, the *level* on the left side is ``log sigma^2``. *News* is a function of the last shock
that drives the level, and there are two news terms: the *size* ``|z| - centre`` and the *sign* z. Both are zero before
the sample. The centre is ``sqrt(2 / pi)`` in EGARCH, and ``E|z|`` in FIEGARCH. Any regressors are added to omega.

Unlike GARCH's news, ``z = e / sigma`` depends on the level itself. So the recursion is nonlinear, and the variance
needs a loop over the dates. Once z is known, the level is a linear filter of the news. The derivatives and the
forecasts use that linear form.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.signal import lfilter

from lmgarch._components.distributions.sums import log_mean_exp_sum
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.polynomials import add_polynomial, stability
from lmgarch._components.volatility.base import Setting, Simulator, Volatility
from lmgarch._components.volatility.fractional_term import D_TOLERANCE, D, FractionalTerm
from lmgarch._components.volatility.log_family import LogFamily
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters import fractional
from lmgarch._filters.autodiff import Node, negative, product, remainder, scalar, total, with_numerical_derivatives
from lmgarch._filters.implicit import Banded, LongRange, Solved, Solver
from lmgarch._filters.linear import NO_LAGS, LagSum, arma_recursion, lagged_terms
from lmgarch._filters.loops import Loop
from lmgarch._filters.projection import Projection
from lmgarch._utils.types import Array

# Each of these four tables holds starting values of (alpha, beta, d), the most promising first. Gamma and psi start at
# zero. The ordinary table of EGARCH has one set with high persistence and one with low persistence.
_EGARCH_STARTS = ((0.13, 0.97, 0.0), (0.25, 0.5, 0.0))
# EGARCH's maxima that seldom occur have beta near an end of its range.
_RARE_EGARCH_STARTS = ((0.04, 0.995, 0.0), (0.1, 0.0, 0.0))
# The ordinary table of FIEGARCH divides the persistence between beta and d in three ways.
_FIEGARCH_STARTS = ((0.13, 0.5, 0.55), (0.1, 0.9, 0.2), (0.2, -0.5, 0.6))
# FIEGARCH's maxima that seldom occur have no beta, or have beta near 1 with almost no reaction to the size of a shock.
_RARE_FIEGARCH_STARTS = ((0.2, 0.0, 0.2), (0.05, 0.0, 0.9), (0.005, 0.97, 0.5), (0.005, 0.98, 0.0))
# Starting values of (psi, beta) on either side of psi = 0. See `EGARCHVolatility.starts_beyond_submodel`.
_PSI_BETA_STARTS = ((-0.98, 0.99), (0.6, -0.3))

# The search keeps a single beta at or above these values. Near -1 the level swings from one date to the next, and a
# disturbance of the level never dies out.
_LOWEST_EGARCH_BETA = 0.0
_LOWEST_FIEGARCH_BETA = -0.8
# A log variance this far from its pre-sample value has diverged. It becomes NaN, before its exponential can overflow.
# The compiled loop has the same limit.
_DIVERGED = 200
# The unconditional variance adds up the effects of this many past shocks, and extrapolates the rest.
_UNCONDITIONAL_LAGS = 2**17
# These are the news rates of a `Projection`: the expected size and sign of a future shock do not depend on the level.
_NO_FEEDBACK = (0.0, 0.0)


def _log_variances(
    level: Any,
    z: Any,
    alpha: Any,
    gamma: Any,
    beta: Any,
    centre: float,
    presample_level: float,
    past_weights: Array,
    past_g: Array,
) -> Any:
    """Run the recursion date by date, and return the log variances.

    This loop runs only where the compiled engine is not built. ``_engine/loops.pxi`` has the same loop under the same
    name. The first five arguments are sequences of numbers, which `Loop` passes as lists for speed.

    Parameters
    ----------
    level
        On entry, the intercept at each date. It is overwritten with the log variances.
    z
        On entry, the residuals. It is overwritten with the standardised residuals.
    alpha, gamma, beta
        The coefficients, from lag 1.
    centre
        The number that is subtracted from ``|z|``.
    presample_level
        The log variance before the sample.
    past_weights
        FIEGARCH's weights on earlier values of g, from the most distant lag down to lag 1. It is empty in EGARCH.
    past_g
        Working space that holds a zero for each of the `past_weights`, and then receives g at each date.
    """
    weight_count = len(past_weights)
    for t in range(len(level)):
        value = 0.0
        for j in range(min(t, len(alpha))):
            value += alpha[j] * (abs(z[t - 1 - j]) - centre) + gamma[j] * z[t - 1 - j]
        if weight_count:
            past_g[t + weight_count] = value
            value += float(np.dot(past_weights, past_g[t : t + weight_count]))
        value += level[t]
        for j in range(len(beta)):
            value += beta[j] * (level[t - 1 - j] if j < t else presample_level)
        level[t] = value if abs(value - presample_level) < _DIVERGED else math.nan
        z[t] *= math.exp(-0.5 * level[t])
    return level


_RECURSION = Loop(_log_variances, vectors=2)


class EGARCHVolatility(LogFamily):
    """The volatility of EGARCH, or if a `truncation` is given, of FIEGARCH. In EGARCH, the attribute `d` is None."""

    runs_date_by_date = True

    def __init__(self, layout: Layout, setting: Setting, truncation: int | None = None) -> None:
        self.setting = setting
        self.truncation = truncation or 0
        self.omega = layout.add(Parameter("omega"))
        self.d = None if truncation is None else layout.add(D)
        self.alpha = layout.add_lags(Parameter("alpha"), setting.arch)
        self.beta = add_polynomial(layout, "beta", setting.garch)
        if len(setting.garch) == 1:
            lowest_beta = _LOWEST_EGARCH_BETA if truncation is None else _LOWEST_FIEGARCH_BETA
            layout.set_search(self.beta.positions[0], (lowest_beta, 1 - MARGIN))
        self.gamma = layout.add_lags(Parameter("gamma"), setting.arch, plain_if_single=True)
        self.psi = add_polynomial(layout, "psi", setting.psi)
        self.regressors = Regressors(layout, setting.x, setting.names)
        self.regression = self.regressors.regression(self.omega)

    # The variance in the sample

    def variance(self, theta: Array, error: Node) -> Node:
        centre = self._centre(theta)
        presample_level = self._presample_level(error)
        level = self._run_recursion(theta, error.value, centre, presample_level)

        # The derivatives come in two steps. The linear filter gives them with sigma held fixed inside z = e / sigma.
        # `Solved` then adds the feedback, by which a change in the level changes z and so changes later levels.
        inverse_sigma = np.exp(-0.5 * level)
        z = Node(error.value * inverse_sigma, parents=(error,), slopes=(inverse_sigma,))
        size = Node(np.abs(z.value) - centre.value, parents=(z, centre), slopes=(np.sign(z.value), -1.0))
        level_given_z = self._filter_news(theta, size, z, presample_level, self.regressors.x)
        level_with_feedback = Solved(level, [level_given_z], self._feedback_solver(theta, z.value))

        variance = 1 / (inverse_sigma * inverse_sigma)
        return Node(variance, parents=(level_with_feedback,), slopes=(variance,))

    def lowest_power(self, theta: Array) -> float:
        return 1.0

    def _centre(self, theta: Array) -> Node:
        """Return the number that is subtracted from ``|z|``.

        EGARCH uses the mean of ``|z|`` under the normal distribution, whatever the model's distribution is. FIEGARCH
        needs the true mean, because news with a mean other than zero would add up to a trend under long memory.
        """
        if self.d is None:
            return scalar(math.sqrt(2 / math.pi))

        def mean_absolute_z(trial_theta: Array) -> float:
            return sum(self.distribution.half_moments(trial_theta, 1.0))

        return with_numerical_derivatives(mean_absolute_z, theta, self.distribution.positions)

    def _fractional_weights(self, theta: Array) -> Array:
        """Return the coefficients of ``(1 - L)^-d (1 + psi(L))`` from lag 0. In EGARCH they are just ``[1]``."""
        if self.d is None:
            return np.ones(1)
        integration_weights, _ = fractional.difference_coefficients(-theta[self.d], self.truncation)
        return np.convolve(self.psi.polynomial(theta, 1.0), integration_weights)

    def _run_recursion(self, theta: Array, residuals: Array, centre: Node, presample_level: Node) -> Array:
        """Return the log variance at each date from the nonlinear recursion, without derivatives."""
        intercepts = np.full(len(residuals), self._intercept(theta, self.regressors.x).value)
        alpha, gamma, beta = (terms.polynomial(theta, 1.0)[1:] for terms in (self.alpha, self.gamma, self.beta))
        past_weights = self._fractional_weights(theta)[:0:-1].copy()
        past_g = np.zeros(len(residuals) + len(past_weights))
        # The loop overwrites the residuals, so it gets a copy.
        z = residuals.copy()
        return _RECURSION(
            intercepts, z, alpha, gamma, beta, centre.value[0], presample_level.value[0], past_weights, past_g
        )

    def _filter_news(self, theta: Array, size: Node, z: Node, presample_level: Node, x: Array) -> Node:
        """Return the level as a linear filter of the given news `size` and `z`, with the regressors `x`."""
        zero = scalar(0.0)
        presample = (zero, presample_level)
        if self.d is None:
            intercept_and_sign = lagged_terms(theta, self._intercept(theta, x), z, self.gamma, zero)
            return arma_recursion(theta, intercept_and_sign, size, self.alpha, self.beta, presample)
        sign_effect = lagged_terms(theta, zero, z, self.gamma, zero)
        g = lagged_terms(theta, sign_effect, size, self.alpha, zero)
        if self.psi:
            g = LagSum(theta, g, self.psi, 1.0)
        integrated_g = fractional.filtered(theta, g, self.d, self.truncation, -1.0)
        right_side = total(integrated_g, self._intercept(theta, x))
        # Only beta is left to apply. The series that is passed with no lags only gives the number of dates.
        return arma_recursion(theta, right_side, Node(z.value), NO_LAGS, self.beta, presample)

    def _feedback_solver(self, theta: Array, z: Array) -> Solver:
        """Return the function that adds the feedback through z to a change in the level. See ``_filters/implicit.py``.

        The derivative of z in the level of the same date is ``-z / 2``. So the derivative of g, j dates later, is
        ``-(alpha_j |z| + gamma_j z) / 2``.
        """
        slopes_by_lag = {
            lag: -0.5 * (theta[alpha] * np.abs(z) + theta[gamma] * z)
            for (lag, alpha), gamma in zip(self.alpha.terms(), self.gamma.positions, strict=True)
        }
        nobs = len(z)
        if self.d is None:
            return self._short_memory_solver(theta, slopes_by_lag, nobs)
        # A change in g reaches all later levels, through the fractional weights and then through 1 / (1 - beta(L)).
        delayed_weights = [np.pad(self._fractional_weights(theta), (lag, nobs))[:nobs] for lag in slopes_by_lag]
        responses = lfilter([1.0], self.beta.polynomial(theta, -1.0), delayed_weights)
        return LongRange(responses, np.array(list(slopes_by_lag.values())))

    def _short_memory_solver(self, theta: Array, slopes_by_lag: dict[int, Array], nobs: int) -> Solver:
        """Return EGARCH's `_feedback_solver`. Each level depends on a few earlier levels, so the system is banded."""
        # An earlier level acts both through z and directly through beta.
        total_slopes = dict(slopes_by_lag)
        for lag, position in self.beta.terms():
            total_slopes[lag] = total_slopes.get(lag, 0.0) + theta[position]
        banded = Banded({(lag, 0, 0): slope for lag, slope in total_slopes.items()}, nobs)

        def undo_beta(rows: Array) -> Array:
            """Multiply each row by ``1 - beta(L)``. Otherwise both `_filter_news` and the band would apply beta."""
            result = rows.copy()
            for lag, position in self.beta.terms():
                result[:, lag:] -= theta[position] * rows[:, :-lag]
            return result

        def solve(rows: Array, transposed: bool) -> Array:
            if transposed:
                # The transpose takes the two steps in the opposite order, and runs the lag polynomial backwards.
                return undo_beta(banded(rows, True)[:, ::-1])[:, ::-1]
            return banded(undo_beta(rows), False)

        return solve

    # Constraints

    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraints that beta is stationary, and that psi and the whole recursion are invertible."""
        invertibility = Constraint("invertibility", self._invertibility_slack(theta))
        return [*stability("beta", theta, self.beta, -1.0), *stability("psi", theta, self.psi, 1.0), invertibility]

    def _invertibility_slack(self, theta: Array) -> Node:
        """Return ``1 - beta(1) + alpha(1) w / sqrt(2 pi)``, where w is the sum of the `_fractional_weights`.

        A level that is too high makes ``|z|`` too small. With a negative alpha, that raises later levels further. If
        this slack is negative, such a disturbance grows on average, and the likelihood is erratic. The constant is
        ``E|z| / 2`` under the normal distribution.
        """
        if self.d is None:
            weight_sum = scalar(1.0)
        else:
            value, slope = fractional.difference_coefficients(-theta[self.d], self.truncation).sum(axis=1)
            integration_sum = scalar(value, [(self.d, -slope)])
            one_plus_psi = negative(remainder(theta, self.psi.positions, -1.0))
            weight_sum = product(integration_sum, one_plus_psi)
        minus_alpha = remainder(theta, self.alpha.positions, 0.0)
        size_effect = product(product(minus_alpha, weight_sum), scalar(-math.sqrt(0.5 / math.pi)))
        return total(remainder(theta, self.beta.positions), size_effect)

    # Starting values

    def start(self) -> Values:
        return self.starts({})[0]

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        polynomials = (self.alpha, self.beta, self.gamma, self.psi)
        starts: list[Values] = []
        for alpha, beta, d in self._starting_table(fixed, rare):
            start = {position: 0.0 for polynomial in polynomials for position in polynomial.positions}
            if self.d is not None:
                start[self.d] = d
            if self.alpha:
                start[self.alpha.positions[0]] = alpha
            if self.beta:
                start[self.beta.positions[0]] = beta
            beta_sum = sum(fixed.get(position, start[position]) for position in self.beta.positions)
            starts.append({**start, **self.regressors.start(), self.omega: self._starting_omega(beta_sum)})
        return starts

    def _starting_table(self, fixed: Values, rare: bool) -> Sequence[tuple[float, float, float]]:
        """Return the table of starting (alpha, beta, d). FIEGARCH with d fixed at zero uses the tables of EGARCH."""
        if self.d is None or fixed.get(self.d) == 0:
            return _RARE_EGARCH_STARTS if rare else _EGARCH_STARTS
        return _RARE_FIEGARCH_STARTS if rare else _FIEGARCH_STARTS

    def _starting_omega(self, beta_sum: float) -> float:
        """Return the omega at which the mean level, ``omega / (1 - beta(1))``, is the log of the sample variance."""
        return 2 * (1 - beta_sum) * math.log(self.setting.scale)

    def submodel(self) -> Values:
        """Return the values that remove psi from FIEGARCH."""
        return dict.fromkeys(self.psi.positions, 0.0)

    def starts_beyond_submodel(self) -> list[Values]:
        """Return starting values with psi far from zero.

        The factors ``1 + psi L`` and ``1 - beta L`` nearly cancel if psi is close to minus beta. The likelihood has a
        ridge there, and the submodel with psi = 0 reaches only the middle of that ridge.
        """
        if not (self.psi and self.beta):
            return []
        first_psi = self.psi.positions[0]
        first_beta = self.beta.positions[0]
        return [
            {**self.start(), first_psi: psi, first_beta: beta, self.omega: self._starting_omega(beta)}
            for psi, beta in _PSI_BETA_STARTS
        ]

    def special_cases(self) -> list[SpecialCase]:
        """Return the model with d = 0, the models with one lag fewer, and the model without regressors."""
        cases = []
        if self.d is not None:
            cases.append(SpecialCase({self.d: 0.0}, always=True))
        if len(self.alpha.lags) > 1:
            cases.append(SpecialCase({self.alpha.positions[-1]: 0.0, self.gamma.positions[-1]: 0.0}))
        if len(self.beta.lags) > 1:
            cases.append(SpecialCase({self.beta.positions[-1]: 0.0}))
        if self.psi:
            cases.append(SpecialCase({self.psi.positions[-1]: 0.0}, always=True))
        return cases + self.regressors.special_cases()

    # Forecasts and simulation

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        """Yield an array for each step ahead, with the variance that is expected from each of the `origins`.

        The log variance is a known part plus a weighted sum of future news. The news of different dates is independent,
        so each future date multiplies the expected variance by its own factor, ``E exp(its weighted news)``.
        """
        projection = self._projection(theta, error, later)
        size_responses, sign_responses = projection.impulses(_NO_FEEDBACK)
        uncentred_log_factors = self.distribution.log_mean_exp(theta, size_responses, sign_responses)
        log_corrections = np.cumsum(uncentred_log_factors - size_responses * self._centre(theta).value)
        levels = projection.expected(origins, _NO_FEEDBACK)
        return (np.exp(level + correction) for level, correction in zip(levels, log_corrections, strict=True))

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        stepper = self._projection(theta, error, later, rewind).stepper(paths)
        centre = self._centre(theta).value
        while True:
            variance = np.exp(stepper.output())
            shocks = yield variance
            z = shocks / np.sqrt(variance)
            stepper.record(np.abs(z) - centre, z)

    def _projection(
        self, theta: Array, residuals: Node | None, future_regressors: Array, rewind: bool = False
    ) -> Projection:
        """Return the linear recursion that carries the level beyond the known news.

        Its baseline is the level that would follow if all future news were zero. Forecasts and simulations add the
        effect of future news to that baseline. `Volatility.simulator` says how `residuals` and `rewind` set the start.
        """
        if residuals is None or rewind:
            z = np.empty(0)
        else:
            z = residuals.value / np.sqrt(self.variance(theta, residuals).value)
        presample_level = scalar(self._mean_level(theta)) if residuals is None else self._presample_level(residuals)
        size = np.abs(z) - self._centre(theta).value
        no_news = np.zeros(len(future_regressors))
        padded_size = Node(np.append(size, no_news))
        padded_z = Node(np.append(z, no_news))
        x = self.regressors.extended(len(z), future_regressors)
        baseline = self._filter_news(theta, padded_size, padded_z, presample_level, x).value
        return Projection(baseline, self.beta.polynomial(theta, -1.0), self._numerators(theta), [size, z])

    def _numerators(self, theta: Array) -> list[Array]:
        """Return the weights of the size and of the sign on the right side of the recursion, each from lag 0."""
        weights = self._fractional_weights(theta)
        return [np.convolve(terms.polynomial(theta, 1.0, lead=0.0), weights) for terms in (self.alpha, self.gamma)]

    def _mean_level(self, theta: Array) -> float:
        """Return the level at which the recursion rests without news, with any regressors at their means."""
        return self._mean_intercept(theta) / (1 - self.beta.total(theta))

    # Properties that results report

    def fractional_terms(self) -> list[FractionalTerm]:
        return [] if self.d is None else [FractionalTerm(self.d, short_run=(self.beta,), trades_off=False)]

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        variance = self.variance(theta, error).value
        mean_level = np.log(variance).mean()
        sample_z = error.value / np.sqrt(variance)
        z = shocks * np.exp(-mean_level / 2)
        # These are the weights at lag 1. The appended zero serves a model with no lags of news.
        size_weight, sign_weight = (np.append(numerator, 0.0)[1] for numerator in self._numerators(theta))
        size_effect = size_weight * (np.abs(z) - np.abs(sample_z).mean())
        sign_effect = sign_weight * (z - sample_z.mean())
        return np.exp(mean_level + size_effect + sign_effect)

    def _effective_d(self, theta: Array) -> float:
        """Return the value of d, or exactly zero in EGARCH and where d is on its lower bound."""
        return 0.0 if self.d is None or theta[self.d] < D_TOLERANCE else theta[self.d]

    def _level_responses(self, theta: Array, lags: int) -> Array:
        """Return two rows: the responses of the level to the size and to the sign, from lag 1, without truncation."""
        integration_weights = fractional.difference_weights(-self._effective_d(theta), lags)
        weights = lfilter(self.psi.polynomial(theta, 1.0), [1.0], integration_weights)
        denominator = self.beta.polynomial(theta, -1.0)
        numerators = [terms.polynomial(theta, 1.0)[1:] if terms else [0.0] for terms in (self.alpha, self.gamma)]
        return np.array([lfilter(numerator, denominator, weights) for numerator in numerators])

    def persistence(self, theta: Array) -> float:
        return np.nan if self._effective_d(theta) else self.beta.total(theta)

    def unconditional_variance(self, theta: Array) -> float:
        d = self._effective_d(theta)
        if d >= 0.5:
            return np.inf  # The log variance is then not stationary.
        size_responses, sign_responses = self._level_responses(theta, _UNCONDITIONAL_LAGS)
        centre = self._centre(theta).value[0]
        log_correction = log_mean_exp_sum(self.distribution, theta, size_responses, sign_responses, centre, d)
        with np.errstate(over="ignore"):
            return np.exp(self._mean_level(theta) + log_correction)

    def arch_weights(self, theta: Array, lags: int) -> Array:
        """Return the weights of the size of past shocks in the log variance, from lag 1, without truncation."""
        return self._level_responses(theta, lags)[0]


def egarch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of EGARCH, and add its parameters to the layout."""
    # If regressors move the level, beta is identified even without news.
    if not setting.names:
        setting.require_news()
    return EGARCHVolatility(layout, setting)
