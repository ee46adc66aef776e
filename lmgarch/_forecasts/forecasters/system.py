"""The forecaster of several series with a conditional covariance matrix.

A series may have a maturity effect: its residual is ``e * m^maturity_power``, where m is the time to expiry of a
futures contract. The factor ``m^maturity_power`` is called its scale here, and is 1 for other series. The likelihood's
recursions describe the unscaled e, so this module multiplies their results by the scales.
"""

from functools import cached_property

import numpy as np

from lmgarch._data.future import Future
from lmgarch._filters.matrices import positive_definite
from lmgarch._forecasts.checks import DEFINITENESS_REMEDY
from lmgarch._forecasts.forecasters.linear import LinearForecaster, Simulation
from lmgarch._forecasts.request import Request
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities, system_regressors
from lmgarch._likelihoods.simulation import warn_of_failures
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array


def with_scales(covariances: Array, scales: Array) -> Array:
    """Multiply entry (i, j) of the `covariances` by the scales of series i and j. `scales` has the series first."""
    return covariances * scales * scales[:, None]


def _warn_unless_positive_definite(covariances: Array) -> None:
    """Warn if any of the `covariances`, which are series by series by steps by origins, is not positive definite."""
    series, _, steps, _ = covariances.shape
    valid_steps = positive_definite(covariances.reshape(series, series, -1)).reshape(steps, -1).all(axis=1)
    if not valid_steps.all():
        warn(
            f"The forecast covariance matrix is not positive definite, first at step {valid_steps.argmin() + 1}. "
            f"{DEFINITENESS_REMEDY}"
        )


class SystemForecaster(LinearForecaster[MultivariateLikelihood]):
    """The forecaster of the bivariate and multivariate models. All of its answers include the scales."""

    @cached_property
    def _scales(self) -> Array:
        """The scales in the sample, as series by dates."""
        return self.likelihood.scales(self.theta, maturities(self.sample.extra_regressors), self.nobs)

    def _future_scales(self, future: Future, steps: int) -> Array:
        """Return the scales after the sample, as series by steps."""
        return self.likelihood.scales(self.theta, maturities(future.extras), steps)

    @property
    def mean_squared_scales(self) -> Array:
        return np.mean(self._scales**2, axis=1)

    @cached_property
    def residuals(self) -> Array:
        return np.column_stack([mean.errors(self.theta).value for mean in self.likelihood.means])

    @cached_property
    def covariances(self) -> Array:
        (one_step_forecasts,) = self.likelihood.forecasts(self.theta, range(self.nobs), 1)
        return with_scales(one_step_forecasts, self._scales)

    def correlations(self) -> Array:
        """Return the conditional correlation matrices, as series by series by dates."""
        volatilities = np.sqrt(self.variances).T
        return self.covariances / (volatilities * volatilities[:, None])

    def news_impact(self, series: int, residuals: Array) -> Array:
        scale = np.sqrt(self.mean_squared_scales[series])
        unscaled_past = self.likelihood.margins[series].errors(self.theta)
        return scale**2 * self.likelihood.variances[series].news_impact(self.theta, unscaled_past, residuals / scale)

    def expected_covariances(self, request: Request) -> Array:
        regressors = system_regressors(self.sample, request.future.extras, request.steps)
        by_step = self.likelihood.forecasts(self.theta, request.origins, request.steps, regressors)
        covariances = np.stack(list(by_step), axis=2)
        _warn_unless_positive_definite(covariances)
        scales = request.after_origins(self._scales.T, self._future_scales(request.future, request.steps).T)
        return with_scales(covariances, scales.swapaxes(0, 1))

    def parametric_shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        return self.likelihood.distribution.draw_jointly(self.theta, rng, (steps, len(self.labels), paths))

    def simulate(self, future: Future, shocks: Array, parametric: bool) -> Simulation:
        steps = len(shocks)
        regressors = system_regressors(self.sample, future.extras, steps)
        covariances, failures, variances = self.likelihood.simulate(self.theta, shocks, regressors, fresh=False)
        unscaled_residuals = shocks  # The likelihood has turned the shocks into residuals in place.
        warn_of_failures(failures, shocks[:, 0].size)
        scales = self._future_scales(future, steps)
        path_scales = scales.T[..., None]
        variances *= path_scales**2
        responses = self._response(future, unscaled_residuals * path_scales)
        return Simulation(with_scales(covariances, scales), responses, variances)
