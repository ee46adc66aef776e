"""Forecasts of durations and magnitudes, in levels."""

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.stats.stattools import jarque_bera

from lmgarch._components.mean.vector_lags import linear_solution
from lmgarch._data.future import Future
from lmgarch._filters.convolution import causal_sums
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.regressors import future_regressors
from lmgarch._stats.log_news import LogNews, normal_points, sample_points
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array
from lmgarch.results._base import Results
from lmgarch.results._forecast import Forecast, Request, ScaledQuantiles, by_origin

_MAX_SUMMED = 500  # each pair of steps has a covariance
_NOT_NORMAL = 0.001  # the p-value below which levels are retransformed with the residuals themselves


class TradeForecasts(Results[DurationLikelihood]):
    """The model is of logarithms, so each moment of a level is the mean of an exponential."""

    @cached_property
    def _mu(self) -> Array:
        return np.array([node.value for node in self._parts.levels(self._estimate.params)])

    @property
    def _sigma(self) -> Array:
        return self._parts.sigma(self._estimate.params)

    @cached_property
    def _empirical(self) -> Array | None:
        """The residuals of the fitted sample, series by events, if they are too far from normal to be taken as such."""
        errors = (self._parts.z - self._mu)[:, : self._estimate.nobs]
        return errors if min(jarque_bera(row)[1] for row in errors) < _NOT_NORMAL else None

    @cached_property
    def _factors(self) -> tuple[Array, Array]:
        """The mean and the variance of ``exp(error)``, for each series."""
        if self._empirical is not None:
            ratios, weights = np.exp(self._empirical), np.exp(self._mu[:, : self._estimate.nobs])
            return np.average(ratios, axis=1, weights=weights), ratios.var(axis=1)
        own = self._sigma.diagonal()
        return np.exp(own / 2), np.exp(own) * np.expm1(own)

    @property
    def _endog_variance(self) -> Array:
        return np.exp(2 * self.fittedvalues) * self._factors[1]

    def _news_responses(self, steps: int) -> Array:
        """Of mu to a unit of independent news at step 0: steps by the series that responds by that of the news."""
        parts, theta = self._parts, self._estimate.params
        count, order = parts.equations, parts.order
        news = np.eye(count)[..., None] * np.eye(1, order + steps, order)
        gamma, zeros = parts.gamma.matrices(theta, order), np.zeros((count, order + steps))
        levels = linear_solution(zeros[:, :steps], news, zeros[:, :order], gamma, parts.memory(theta))
        return (parts.integrated(theta, levels + news[..., order:], zeros) - news[..., order:]).T

    def _later_mu(self, future: Future, news: Array) -> Array:
        """Under future `news`, which is paths by series by steps."""
        parts, theta, steps = self._parts, self._estimate.params, news.shape[-1]
        past, levels = parts.last(theta, self._mu)
        whole = np.concatenate([np.broadcast_to(past, (*news.shape[:-1], parts.order)), news], axis=-1)
        intercepts, gamma = (
            parts.intercepts(theta, future_regressors(future, steps)),
            parts.gamma.matrices(theta, parts.order),
        )
        levels = linear_solution(intercepts, whole, levels, gamma, parts.memory(theta))
        return parts.integrated(theta, levels + news, parts.padded(parts.z, parts.centre)) - news

    def _predicted(self, future: Future, steps: int) -> Array:
        return self._later_mu(future, np.outer(self._parts.news_moments(self._estimate.params)[0], np.ones(steps))).T

    def _expected_logs(self, request: Request, responses: Array) -> Array:
        """mu as it came about, less the `responses` to the news since each origin."""
        mu = request.since(self._mu.T, self._predicted(request.future, request.steps))
        if request.origins.start == self.nobs:
            return mu
        news = self._parts.news(self._parts.z - self._mu).T - self._parts.news_moments(self._estimate.params)[0]
        since = request.since(news).swapaxes(0, 1)
        return mu - np.stack([causal_sums(row, since) for row in responses.transpose(1, 2, 0)], axis=1)

    def _log_news(self, responses: Array) -> LogNews:
        """Under the innovation driver, only shocks as large as a sample holds leave the moments finite."""
        if self._empirical is None:
            errors, weights = normal_points(self._sigma, 7 if self._parts.feedback else 20)
        else:
            errors, weights = sample_points(self._empirical)
        usual = self._parts.news_moments(self._estimate.params)[0]
        return LogNews(errors, self._parts.news(errors) - usual[:, None], weights, responses)

    def _analytic(self, request: Request, index: pd.Index) -> Forecast:
        """With normal errors the earlier news adds up to a normal term; under the innovation driver, nearly."""
        own, (factor, spread) = self._sigma.diagonal()[:, None], (item[:, None] for item in self._factors)
        responses, news = self._news_responses(request.steps), self._parts.news_moments(self._estimate.params)[1]
        centre, law = self._expected_logs(request, responses), self._log_news(responses)
        earlier = ((responses @ news) * responses).sum(axis=2, keepdims=True).cumsum(axis=0)
        first, second = earlier / 2, 2 * earlier
        if self._empirical is not None:
            first, second = (law.cumulants(power * responses).cumsum(axis=0)[..., None] for power in (1, 2))
        mean, square = np.exp(centre + first) * factor, np.exp(2 * centre + second)
        error_variance = square * (spread - factor**2 * np.expm1(2 * first - second))
        if request.cumulative:
            whole_number("In an analytic cumulative forecast of trades, steps", request.steps, 1, _MAX_SUMMED)
            error_variance += 2 * law.covariances_with_earlier(mean)
        moments = [by_origin(request.summed(item)) for item in (mean, square * spread, error_variance)]

        if request.cumulative:  # the log-normal with the sum's two moments
            log_variance = np.log1p(moments[2] / moments[0] ** 2)
            location, scale = np.log(moments[0]) - log_variance / 2, np.sqrt(log_variance)
        else:
            location = by_origin(centre)
            spread = np.sqrt(own + earlier) if self._empirical is None else np.sqrt(1 + earlier / own)
            scale = by_origin(np.broadcast_to(spread, centre.shape))
        standard: Callable[[Array], Array] = special.ndtri
        if self._empirical is not None and not request.cumulative:
            standard = partial(np.quantile, self._empirical, axis=1)
        quantile = ScaledQuantiles(location, scale, standard, in_logs=True)
        return Forecast(index, self._spec.labels, (moments[0], moments[1], moments[2]), quantile)

    def _shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        if self._empirical is None:
            return rng.standard_normal((paths, len(self._sigma), steps)).T
        past = np.linalg.solve(np.linalg.cholesky(self._sigma), self._empirical)
        return rng.choice(past.T, (paths, steps)).transpose(1, 2, 0)

    def _scales_and_levels(self, future: Future, shocks: Array) -> tuple[Array, Array]:
        """``exp(mu)`` along the paths, and the values."""
        errors = np.linalg.cholesky(self._sigma) @ shocks.T
        scale = np.exp(self._later_mu(future, self._parts.news(errors))).T
        return scale, scale * np.exp(errors.T)

    def _paths(self, future: Future, shocks: Array, kind: str) -> tuple[Array, Array]:
        scale, levels = self._scales_and_levels(future, shocks)
        return levels, scale**2 * self._factors[1][:, None]

    def _simulated(self, request: Request, index: pd.Index, shocks: Array) -> Forecast:
        (scale, levels), (factor, spread) = self._scales_and_levels(request.future, shocks), self._factors
        expected, variance = scale * factor[:, None], (scale**2).mean(axis=2) * spread
        # Each step's own error is independent of the rest, so its share of the variance needs no draws.
        sums = request.summed(levels)
        error_variance = variance + (sums - levels + expected).var(axis=2)
        moments = request.summed(expected.mean(axis=2)), request.summed(variance), error_variance
        return Forecast(index, self._spec.labels, moments, partial(np.quantile, sums, axis=2))
