"""Forecasts of the durations between trades and the magnitudes of their price changes.

The model describes logarithms, ``z = log y = mu + residual``, and the conditional mean mu is linear in past news. The
news is the residual itself, or with ``driver="innovation"``, ``exp(residual / 2)``. Either way it is independent over
time. The residuals have the constant covariance matrix Sigma.

Residuals and fitted values are in logarithms, but forecasts are in levels: ``y = exp(mu) exp(residual)``. The two
factors are independent, so each moment of y is a product of two means of exponentials. Those means come from the normal
distribution, unless the residuals are clearly not normal. Then they come from the residuals' own distribution.
"""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.stattools import jarque_bera

from lmgarch._components.mean.vector_lags import linear_solution
from lmgarch._data.future import Future
from lmgarch._filters.convolution import causal_sums
from lmgarch._forecasts.forecast import Forecast, ScaledQuantiles
from lmgarch._forecasts.forecasters.base import Forecaster
from lmgarch._forecasts.request import Request, as_rows
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.regressors import future_regressors
from lmgarch._stats.log_news import LogNews, normal_points, sample_points
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array

_MAX_CUMULATIVE_STEPS = 500  # The variance of a sum needs a covariance for each pair of steps.
_NORMALITY_LEVEL = 0.001  # Below this Jarque-Bera p-value, the residuals' own distribution replaces the normal.

# The numbers of Gauss-Hermite nodes for each series. With the innovation driver, the moments in levels stay finite only
# for residuals of the size that a sample holds. That driver therefore gets fewer nodes, which do not reach so far out.
_NODES = 20
_NODES_FOR_INNOVATION_DRIVER = 7


def _lognormal_quantiles(mean: Array, variance: Array) -> ScaledQuantiles:
    """Return the quantile function of the log-normal distribution with this `mean` and `variance`."""
    log_variance = np.log1p(variance / mean**2)
    return ScaledQuantiles(np.log(mean) - log_variance / 2, np.sqrt(log_variance), special.ndtri, in_logs=True)


class TradeForecaster(Forecaster[DurationLikelihood]):
    """The forecaster of DurationMagnitude and LogACD. Its dates are events."""

    # In the sample

    @cached_property
    def _mu(self) -> Array:
        """The conditional means of the logarithms, as series by events."""
        return np.array([node.value for node in self.likelihood.levels(self.theta)])

    @property
    def sigma(self) -> Array:
        """Sigma, the covariance matrix of the residuals."""
        return self.likelihood.sigma(self.theta)

    @property
    def _mean_news(self) -> Array:
        """The expected news of each series."""
        return self.likelihood.news_moments(self.theta)[0]

    @cached_property
    def residuals(self) -> Array:
        return (self.likelihood.z - self._mu).T.copy()

    @property
    def covariances(self) -> Array:
        return self.sigma[..., None]

    def fitted_values(self) -> Array:
        return self._mu.T.copy()

    @cached_property
    def non_normal_residuals(self) -> Array | None:
        """The residuals of the fitted events, as series by events, or None if they can be taken to be normal."""
        residuals = (self.likelihood.z - self._mu)[:, : self.fit.estimate.nobs]
        smallest_pvalue = min(jarque_bera(series)[1] for series in residuals)
        return residuals if smallest_pvalue < _NORMALITY_LEVEL else None

    @cached_property
    def _exp_residual_moments(self) -> tuple[Array, Array]:
        """The mean and the variance of ``exp(residual)``, for each series."""
        if self.non_normal_residuals is None:
            sigma2 = self.sigma.diagonal()
            return np.exp(sigma2 / 2), np.exp(sigma2) * np.expm1(sigma2)
        # With these weights, the fitted values in levels have the same mean as the sample.
        ratios = np.exp(self.non_normal_residuals)
        weights = np.exp(self._mu[:, : self.fit.estimate.nobs])
        return np.average(ratios, axis=1, weights=weights), ratios.var(axis=1)

    def observed_means(self) -> Array:
        """Return the conditional means in levels, as events by series."""
        exp_mean, _ = self._exp_residual_moments
        return np.exp(self.fitted_values()) * exp_mean

    def observed_variances(self) -> Array:
        _, exp_variance = self._exp_residual_moments
        return np.exp(2 * self.fitted_values()) * exp_variance

    # Responses

    def _news_responses(self, steps: int) -> Array:
        """Return the response of mu to a unit of news at step 0: steps by responding series by series of the news."""
        likelihood, theta = self.likelihood, self.theta
        series, order = likelihood.equations, likelihood.order
        # The recursion needs `order` earlier values. They are zero, and the unit of news comes right after them.
        news = np.eye(series)[..., None] * np.eye(1, order + steps, order)
        zeros = np.zeros((series, order + steps))
        gamma = likelihood.gamma.matrices(theta, order)
        recursion = linear_solution(zeros[:, :steps], news, zeros[:, :order], gamma, likelihood.memory(theta))
        # With long memory the recursion describes fractional differences of z, which must be integrated again.
        current_news = news[..., order:]
        return (likelihood.integrated(theta, recursion + current_news, zeros) - current_news).T

    def impulse_responses(self, steps: int, orthogonalized: bool) -> Array:
        """Return the expected change in each logarithm at steps 0 to `steps`: steps by responding series by impulse."""
        impulses = np.linalg.cholesky(self.sigma) if orthogonalized else np.eye(len(self.labels))
        news = impulses
        if self.likelihood.feedback:  # An impulse multiplies the news exp(residual / 2) by exp(impulse / 2).
            news = self._mean_news[:, None] * np.expm1(impulses / 2)
        responses = self._news_responses(steps + 1) @ news
        responses[0] = impulses
        return responses

    def news_impact(self, series: int, residuals: Array) -> Array:
        surprise = self.likelihood.news(residuals) - self._mean_news[series]
        next_mu = self._mu[series].mean() + self._news_responses(2)[1, series, series] * surprise
        _, exp_variance = self._exp_residual_moments
        return np.exp(2 * next_mu) * exp_variance[series]

    # Analytic forecasts

    def _future_mu(self, future: Future, news: Array) -> Array:
        """Return mu after the sample under this `news`. Both are series by steps, after any leading axis of paths."""
        likelihood, theta = self.likelihood, self.theta
        past_news, past_recursion = likelihood.last(theta, self._mu)
        past_news = np.broadcast_to(past_news, (*news.shape[:-1], likelihood.order))
        all_news = np.concatenate([past_news, news], axis=-1)
        intercepts = likelihood.intercepts(theta, future_regressors(future, news.shape[-1]))
        gamma = likelihood.gamma.matrices(theta, likelihood.order)
        recursion = linear_solution(intercepts, all_news, past_recursion, gamma, likelihood.memory(theta))
        past_logs = likelihood.padded(likelihood.z, likelihood.centre)
        return likelihood.integrated(theta, recursion + news, past_logs) - news

    def predicted_values(self, future: Future, steps: int) -> Array:
        return self._future_mu(future, np.outer(self._mean_news, np.ones(steps))).T

    def _expected_mu(self, request: Request, responses: Array) -> Array:
        """Return the forecasts of mu: its actual values, less the `responses` to the surprises since each origin."""
        mu = request.after_origins(self._mu.T, self.predicted_values(request.future, request.steps))
        if request.origins.start == self.nobs:
            return mu
        surprises = self.likelihood.news(self.likelihood.z - self._mu).T - self._mean_news
        later_surprises = request.after_origins(surprises).swapaxes(0, 1)
        effects = [causal_sums(weights, later_surprises) for weights in responses.transpose(1, 2, 0)]
        return mu - np.stack(effects, axis=1)

    def _news_distribution(self, responses: Array) -> LogNews:
        """Return the distribution of the residuals and their centred news, as weighted points for integration."""
        if self.non_normal_residuals is None:
            nodes = _NODES_FOR_INNOVATION_DRIVER if self.likelihood.feedback else _NODES
            points, weights = normal_points(self.sigma, nodes)
        else:
            points, weights = sample_points(self.non_normal_residuals)
        return LogNews(points, self.likelihood.news(points) - self._mean_news[:, None], weights, responses)

    def _level_moments(
        self, request: Request, expected_mu: Array, mu_variance: Array, distribution: LogNews
    ) -> tuple[Array, Array, Array]:
        """Return the mean, the expected conditional variance and the forecast error variance of y, as rows by series.

        Write ``mu = expected_mu + u``, where u sums the effects of the news since the origin. The moments of y need
        ``log E exp(u)`` and ``log E exp(2 u)``.
        """
        if self.non_normal_residuals is None:  # Then u is normal, or with the innovation driver, nearly normal.
            log_first = mu_variance / 2
            log_second = 2 * mu_variance
        else:
            log_first = distribution.cumulants(distribution.responses).cumsum(axis=0)[..., None]
            log_second = distribution.cumulants(2 * distribution.responses).cumsum(axis=0)[..., None]
        exp_mean, exp_variance = (moment[:, None] for moment in self._exp_residual_moments)
        mean = np.exp(expected_mu + log_first) * exp_mean
        mean_square_scale = np.exp(2 * expected_mu + log_second)  # This is E exp(2 mu).
        variance = mean_square_scale * exp_variance
        # This is E y^2 - (E y)^2, arranged so that no digits are lost when u is small.
        error_variance = mean_square_scale * (exp_variance - exp_mean**2 * np.expm1(2 * log_first - log_second))
        if request.cumulative:
            whole_number("In an analytic cumulative forecast of trades, steps", request.steps, 1, _MAX_CUMULATIVE_STEPS)
            error_variance += 2 * distribution.covariances_with_earlier(mean)
        return (
            as_rows(request.accumulate(mean)),
            as_rows(request.accumulate(variance)),
            as_rows(request.accumulate(error_variance)),
        )

    def _step_quantiles(self, expected_mu: Array, mu_variance: Array) -> ScaledQuantiles:
        """Return the quantile function of each step's y: that of one residual, widened for the uncertainty of mu."""
        sigma2 = self.sigma.diagonal()[:, None]
        standard: Callable[[Array], Array]
        if self.non_normal_residuals is None:
            standard = special.ndtri
            scale = np.sqrt(sigma2 + mu_variance)
        else:  # The quantiles of the residuals already have the variance sigma2.
            standard = partial(np.quantile, self.non_normal_residuals, axis=1)
            scale = np.sqrt(1 + mu_variance / sigma2)
        scale = np.broadcast_to(scale, expected_mu.shape)
        return ScaledQuantiles(as_rows(expected_mu), as_rows(scale), standard, in_logs=True)

    def analytic_forecast(self, request: Request, index: pd.Index) -> Forecast:
        responses = self._news_responses(request.steps)
        _, news_covariance = self.likelihood.news_moments(self.theta)
        expected_mu = self._expected_mu(request, responses)
        mu_variance = ((responses @ news_covariance) * responses).sum(axis=2, keepdims=True).cumsum(axis=0)
        moments = self._level_moments(request, expected_mu, mu_variance, self._news_distribution(responses))
        if request.cumulative:  # The distribution of a sum is approximated by a log-normal with the same two moments.
            mean, _, error_variance = moments
            quantile = _lognormal_quantiles(mean, error_variance)
        else:
            quantile = self._step_quantiles(expected_mu, mu_variance)
        return Forecast(index, self.labels, moments, quantile)

    # Simulation

    def shock_quantile(self, probability: Array) -> Array:
        return special.ndtri(probability)

    def shock_cdf(self, z: Array) -> Array:
        return special.ndtr(z)

    def parametric_shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        """Draw normal shocks, or resample the residuals if they are not normal, as the analytic forecasts assume."""
        if self.non_normal_residuals is None:
            return rng.standard_normal((paths, len(self.labels), steps)).T
        past_shocks = np.linalg.solve(np.linalg.cholesky(self.sigma), self.non_normal_residuals)
        return rng.choice(past_shocks.T, (paths, steps)).transpose(1, 2, 0)

    def _simulate(self, future: Future, shocks: Array) -> tuple[Array, Array]:
        """Return ``exp(mu)`` and y under these `shocks`, each as steps by series by paths."""
        residuals = np.linalg.cholesky(self.sigma) @ shocks.T
        exp_mu = np.exp(self._future_mu(future, self.likelihood.news(residuals))).T
        return exp_mu, exp_mu * np.exp(residuals.T)

    def paths(self, future: Future, shocks: Array, source: str) -> tuple[Array, Array]:
        exp_mu, levels = self._simulate(future, shocks)
        _, exp_variance = self._exp_residual_moments
        return levels, exp_mu**2 * exp_variance[:, None]

    def simulated_forecast(self, request: Request, index: pd.Index, shocks: Array) -> Forecast:
        exp_mu, levels = self._simulate(request.future, shocks)
        exp_mean, exp_variance = self._exp_residual_moments
        conditional_means = exp_mu * exp_mean[:, None]
        variance = (exp_mu**2).mean(axis=2) * exp_variance
        paths = request.accumulate(levels)
        # A step's own residual is independent of the past, so its share of the variance is known. Only the rest is
        # taken from the paths, in which the last value is replaced by its conditional mean.
        error_variance = variance + (paths - levels + conditional_means).var(axis=2)
        moments = request.accumulate(conditional_means.mean(axis=2)), request.accumulate(variance), error_variance
        return Forecast(index, self.labels, moments, partial(np.quantile, paths, axis=2))
