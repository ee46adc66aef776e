"""Forecasts of the models whose mean is linear in past residuals, which are all but the models of trades.

After an origin, such a series is the sum of two parts::

    y[h] = baseline[h] + sum_j psi[j] e[h - j],    j = 0, ..., h - 1

The baseline is the path that the series would take if all later residuals e were zero, and psi is the impulse response
of the mean. The baseline is therefore the forecast, and the variance of the forecast error is
``sum_j psi[j]^2 E variance[h - j]``. With volatility in the mean, a risk premium ``in_mean * f(variance)`` is added.

Covariance matrices have their two axes of series first. Then come the dates, or the steps and the origins.
"""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmgarch._components.mean.in_mean import InMean
from lmgarch._data.feedback import level_jumps
from lmgarch._data.future import Future
from lmgarch._filters.convolution import causal_sums
from lmgarch._filters.matrices import pairs
from lmgarch._forecasts import checks
from lmgarch._forecasts.forecast import Forecast, ScaledQuantiles
from lmgarch._forecasts.forecasters.base import Forecaster
from lmgarch._forecasts.request import Request, as_rows
from lmgarch._forecasts.responses import mean_response, unit_impulses
from lmgarch._inference.records.specification import L
from lmgarch._utils.types import Array


class Simulation(NamedTuple):
    """The paths that a set of shocks gives after the sample.

    Attributes
    ----------
    mean_covariances
        The conditional covariance matrices, averaged over the paths: series by series by steps.
    responses
        The series less their baseline: steps by series by paths.
    variances
        The conditional variances: steps by series by paths.
    """

    mean_covariances: Array
    responses: Array
    variances: Array


def _variances_of(covariances: Array) -> Array:
    """Return the diagonals of forecast covariance matrices, as steps by series by origins."""
    return covariances.diagonal().swapaxes(1, 2)


class LinearForecaster(Forecaster[L]):
    """The forecasts of the mean. A subclass supplies those of the covariance matrices, and the simulation."""

    @abstractmethod
    def expected_covariances(self, request: Request) -> Array:
        """Return the expected covariance matrices of the residuals, as series by series by steps by origins."""

    @abstractmethod
    def simulate(self, future: Future, shocks: Array, parametric: bool) -> Simulation:
        """Run the model on after the sample under these `shocks`, which may be overwritten.

        `parametric` says that the shocks were drawn from the fitted distribution. They can then be of any size, so a
        family whose variance is exponential in the shock caps their effect.
        """

    @property
    def premium(self) -> InMean | None:
        """The term by which the mean depends on the variance, if the model has one."""
        return None

    @property
    def mean_squared_scales(self) -> Array:
        """For each series, the average factor by which a maturity effect multiplies the variance. It is 1 if none."""
        return np.ones(1)

    def shock_quantile(self, probability: Array) -> Array:
        return self.likelihood.distribution.quantile(self.theta, probability)

    def shock_cdf(self, z: Array) -> Array:
        return self.likelihood.distribution.cdf(self.theta, z)

    def off_diagonals(self, matrices: Array) -> dict[str, Array]:
        """Return the entries of `matrices` for each pair of series, under the label of that pair's covariance."""
        entries = [matrices[pair] for pair in pairs(len(matrices))]
        return dict(zip(self.fit.spec.cov_labels, entries, strict=True))

    # The mean

    def _slopes(self) -> list[Array]:
        """Return the regression coefficients of each mean equation."""
        return [self.theta[mean.slopes] for mean in self.likelihood.means]

    def _feed_back(self, future: Future, inputs: Array, jumps: Array | None = None) -> Array:
        """Return the series that result when `inputs` pass through the lags of the dependent variables."""
        return future.feed_back(self._slopes(), inputs, jumps)

    def _response(self, future: Future, residuals: Array) -> Array:
        """Return what `residuals` after the sample add to the series."""
        return mean_response(future, self.likelihood.means, self.theta, residuals)

    def _response_after_origins(self, request: Request, residuals: Array) -> Array:
        """Return what the `residuals` after each origin add to the series. Both are steps by series by origins."""
        return self._response(request.future, residuals)

    def _expected_deviations(self, steps: int) -> Array:
        """Return the forecasts of ``y - X b`` from the sample's residuals, as steps by series."""
        deviations = []
        for mean, past in zip(self.likelihood.means, self.residuals.T, strict=True):
            deviations.append(mean.deviations_from_errors(self.theta, np.append(past, np.zeros(steps)))[self.nobs :])
        return np.column_stack(deviations)

    def baseline(self, future: Future, steps: int) -> Array:
        """Return the series after the sample if later residuals and any risk premium are zero, as steps by series."""
        return self._feed_back(future, future.regression(self._slopes()) + self._expected_deviations(steps))

    def _expected_means(self, request: Request, covariances: Array) -> Array:
        """Return the forecasts of the series, as steps by series by origins.

        No recursion is run for each origin. Since the model is linear, a forecast equals the outcome less the effects
        of everything that was unknown at the origin. After the sample, the baseline stands in for the outcome.
        """
        future = request.future
        reaches_beyond_sample = request.origins.stop + request.steps - 1 > self.nobs
        baseline = self.baseline(future, request.steps) if reaches_beyond_sample else None
        mean = request.after_origins(self.observed, baseline)
        if request.origins.start < self.nobs:
            mean = mean - self._response_after_origins(request, request.after_origins(self.residuals))
            if future.feedback.levels:
                # An error-correction term can jump, as when a futures contract is rolled. No origin foresees that.
                jumps = request.after_origins(level_jumps(self.sample, future.feedback))
                mean = mean - self._feed_back(future, np.zeros_like(mean), jumps)
        if self.premium is None:
            return mean
        actual_premium = request.after_origins(self.premium.values(self.theta, self.variances))
        expected_premium = self.premium.values(self.theta, _variances_of(covariances))
        return mean + self._feed_back(future, expected_premium - actual_premium)

    def predicted_values(self, future: Future, steps: int) -> Array:
        if self.premium is None:  # The mean then needs no forecast of the variance.
            return self.baseline(future, steps)
        request = self.request_from_end(future, steps)
        return self._expected_means(request, self.expected_covariances(request))[..., 0]

    def _forecast_error_variances(self, request: Request, covariances: Array) -> Array:
        """Return the variances of the forecast errors of the series, as steps by series by origins.

        For series i at step h this is ``sum_j psi_i[j]' H[h - j] psi_i[j]``. H is the expected covariance matrix, and
        the vector ``psi_i[j]`` holds the responses of series i to each series' residual, j steps later.
        """
        if request.steps == 1:
            return _variances_of(covariances)
        psi = request.accumulate(self._response(request.future, unit_impulses(request.steps, len(covariances))))
        entries = covariances.reshape(-1, *covariances.shape[2:])  # One axis runs over all entries of H.
        variances = []
        for psi_i in psi.transpose(1, 2, 0):
            weights = (psi_i * psi_i[:, None]).reshape(-1, request.steps)
            variances.append(causal_sums(weights, entries))
        return np.stack(variances, axis=1)

    # Whole forecasts

    def warn_if_runaway(self, variances: Array) -> None:
        """Warn if forecast `variances`, steps by series by origins, explode. A forecast of one step is not checked."""
        if len(variances) > 1:
            fitted_residuals = self.residuals[: self.fit.estimate.nobs]
            checks.warn_if_runaway(variances, fitted_residuals, self.variances, self.labels)

    def _assemble(
        self,
        request: Request,
        index: pd.Index,
        covariances: Array,
        mean: Array,
        error_variance: Array,
        paths: Array | None = None,
    ) -> Forecast:
        """Make the `Forecast`. Its intervals are quantiles of any `paths`, and otherwise of the fitted distribution.

        In a cumulative request, all arguments but the `covariances` must already be those of the sums.
        """
        covariances = request.accumulate(covariances, axis=2)
        mean = as_rows(mean)
        error_variance = as_rows(error_variance)
        quantile: Callable[[float], Array]
        if paths is None:
            # The distribution's own method is used, so that a pickled forecast does not hold the whole sample.
            standard = partial(self.likelihood.distribution.quantile, self.theta)
            quantile = ScaledQuantiles(mean, np.sqrt(error_variance), standard)
        else:
            quantile = partial(np.quantile, paths, axis=2)
        moments = mean, as_rows(_variances_of(covariances)), error_variance
        matrix_by_row = covariances.swapaxes(2, 3).reshape(*covariances.shape[:2], -1)
        return Forecast(index, self.labels, moments, quantile, self.off_diagonals(matrix_by_row))

    def analytic_forecast(self, request: Request, index: pd.Index) -> Forecast:
        covariances = self.expected_covariances(request)
        checks.require_positive_variances(covariances)
        self.warn_if_runaway(_variances_of(covariances))
        mean = request.accumulate(self._expected_means(request, covariances))
        error_variance = self._forecast_error_variances(request, covariances)
        return self._assemble(request, index, covariances, mean, error_variance)

    def last_step_moments(self, request: Request) -> dict[str, Array]:
        """Return the ``mean`` and ``variance`` of the last step only, each as series by origins, for a rolling study.

        A cumulative request also gets the ``error_variance``. A variance that is not positive raises no exception.
        """
        covariances = self.expected_covariances(request)
        variances = _variances_of(covariances)
        self.warn_if_runaway(variances)
        moments = {
            "mean": request.accumulate(self._expected_means(request, covariances))[-1],
            "variance": request.accumulate(variances)[-1],
        }
        if request.cumulative:
            moments["error_variance"] = self._forecast_error_variances(request, covariances)[-1]
        return moments

    def simulated_forecast(self, request: Request, index: pd.Index, shocks: Array) -> Forecast:
        simulation = self.simulate(request.future, shocks, parametric=True)
        covariances = simulation.mean_covariances[..., None]  # The new axis is that of the single origin.
        checks.require_positive_variances(covariances)
        self.warn_if_runaway(_variances_of(covariances))
        standard_errors = simulation.variances.std(axis=2) / np.sqrt(shocks.shape[2])
        checks.warn_if_imprecise("variance", simulation.variances.mean(axis=2), standard_errors)

        baseline = self.baseline(request.future, request.steps)[..., None]
        paths = request.accumulate(simulation.responses + baseline)
        if self.premium is None:  # Given the variances, the two moments are known exactly and need no averaging.
            mean = request.accumulate(baseline)
            error_variance = self._forecast_error_variances(request, covariances)
        else:
            mean = paths.mean(axis=2, keepdims=True)
            error_variance = paths.var(axis=2, keepdims=True)
        return self._assemble(request, index, covariances, mean, error_variance, paths)

    def paths(self, future: Future, shocks: Array, source: str) -> tuple[Array, Array]:
        _, responses, variances = self.simulate(future, shocks, parametric=source == "parametric")
        # Only an explosive model is checked, because a few paths of any model can run high by chance.
        if source != "given" and self._is_explosive():
            self.warn_if_runaway(variances.mean(axis=2, keepdims=True))
        return responses + self.baseline(future, len(shocks))[..., None], variances

    def _is_explosive(self) -> bool:
        """Return whether the forecasts of any variance grow exponentially."""
        return any(variance.doubling_time(self.theta) < np.inf for variance in self.likelihood.variances)
