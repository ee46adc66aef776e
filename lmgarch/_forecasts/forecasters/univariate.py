"""The forecasters of one series. The volatility family runs the recursion of the variance."""

from functools import cached_property

import numpy as np

from lmgarch._components.mean.in_mean import InMean
from lmgarch._data.containers import to_pandas_if_foreign
from lmgarch._data.future import Future
from lmgarch._filters.autodiff import Node
from lmgarch._forecasts.forecasters.linear import LinearForecaster, Simulation
from lmgarch._forecasts.request import Request
from lmgarch._forecasts.shocks import checked_shocks
from lmgarch._likelihoods.regressors import one_series_regressors
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array, Data, Seed


class UnivariateForecaster(LinearForecaster[UnivariateLikelihood]):
    """The forecaster of one series, whose covariance matrices are 1 by 1."""

    @cached_property
    def residuals(self) -> Array:
        return self.likelihood.errors(self.theta).value[:, None].copy()

    @cached_property
    def covariances(self) -> Array:
        _, variance = self.likelihood.residuals_and_variances(self.theta)
        return np.broadcast_to(variance.value, self.nobs)[None, None]  # A constant variance is a single number.

    @property
    def premium(self) -> InMean | None:
        return self.likelihood.premium

    def residual_node(self) -> Node:
        """Return a copy of the residuals in the form that the volatility families take."""
        return Node(self.residuals[:, 0].copy())

    def _variance_regressors(self, future: Future, steps: int) -> Array:
        """Return the regressors of the variance after the sample. Fourier terms stay at their last value."""
        return one_series_regressors(self.sample, self.likelihood.fourier_pairs, future.extras, np.ones(steps))

    def news_impact(self, series: int, residuals: Array) -> Array:
        return self.likelihood.volatility.news_impact(self.theta, self.residual_node(), residuals)

    def expected_covariances(self, request: Request) -> Array:
        regressors = self._variance_regressors(request.future, request.steps)
        by_step = self.likelihood.volatility.forecasts(self.theta, self.residual_node(), request.origins, regressors)
        return np.array(list(by_step))[None, None]

    def parametric_shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        return self.likelihood.draw(self.theta, rng, steps, paths)

    def simulate(self, future: Future, shocks: Array, parametric: bool) -> Simulation:
        regressors = self._variance_regressors(future, len(shocks))
        variances = self.likelihood.simulate(self.theta, self.residual_node(), regressors, shocks, capped=parametric)
        # Only the first shock of a step belongs to the series. A second one belongs to a realised variance.
        responses = self._response(future, shocks[:, :1] * np.sqrt(variances))
        if self.premium is not None:
            responses += self._feed_back(future, self.premium.values(self.theta, variances))
        return Simulation(variances.mean(axis=2).T[None], responses, variances)


class RealizedForecaster(UnivariateForecaster):
    """The forecaster of the realised models. Each step has two shocks: that of the return and that of the measure."""

    def given_shocks(self, shocks: Data, seed: Seed, steps: int, repetitions: int) -> Array:
        """Take both shocks from an array with three axes. Otherwise draw normal shocks for the measure."""
        if np.ndim(to_pandas_if_foreign(shocks)) == 3:
            return checked_shocks(shocks, steps, series=2, repetitions=repetitions)
        return_shocks = checked_shocks(shocks, steps, series=1, repetitions=repetitions)
        measure_shocks = np.random.default_rng(seed).standard_normal(return_shocks.shape)
        return np.concatenate([return_shocks, measure_shocks], axis=1)
