"""Forecasts of ARFIMA under the exact likelihood, which are the best linear predictions from the finite past.

A "deviation" is ``y - X b``, the series less its regression. The residuals are the one-step prediction errors of the
deviations. With a finite past, the response to a residual and the variance of a residual both change with the date.
So a lower triangular matrix of loadings takes the place of a single impulse response::

    later deviations = expected deviations + loadings @ later residuals
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from lmgarch._data.future import Future
from lmgarch._forecasts.forecasters.linear import Simulation
from lmgarch._forecasts.forecasters.univariate import UnivariateForecaster
from lmgarch._forecasts.request import Request
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._utils.types import Array


class _Prediction(NamedTuple):
    """The terms of the module's formula for a range of dates, and the variances of the residuals on those dates."""

    expected_deviations: Array
    loadings: Array
    residual_variances: Array


def _require_memory(numbers: int) -> None:
    """Raise an exception if an array of this many `numbers` would be too large."""
    if numbers > MAX_DRAWS:
        raise ValueError(
            f"These exact forecasts need {numbers:,} numbers at once, and at most {MAX_DRAWS:,} are allowed. Forecast "
            "fewer steps or from fewer origins, or filter these parameters through likelihood='css'."
        )


class ExactARFIMAForecaster(UnivariateForecaster):
    """The forecaster of ARFIMA with ``likelihood="exact"``."""

    likelihood: ExactARFIMA
    _latest_prediction: _Prediction | None = None

    def _predict_dates(self, start: int, stop: int) -> _Prediction:
        """Predict the dates from `start` to before `stop`, given the observations before `start`."""
        count = stop - start
        _require_memory(count * stop)
        # Whitening, the map from deviations to residuals, is linear. It is applied to the known past followed by
        # zeros, and to a unit deviation on each later date. The latter give the matrix of the map on those dates.
        known_past = np.pad(self.likelihood.mean.deviation(self.theta).value[:start], (0, count))
        unit_deviations = np.eye(count, stop, start)
        whitened, variance_ratios = self.likelihood.whiten(self.theta, np.vstack([known_past, unit_deviations]))
        loadings = solve_triangular(whitened[1:, start:].T, np.eye(count), lower=True)
        # The expected deviations are those that make all later residuals zero.
        expected_deviations = -loadings @ whitened[0, start:]
        sigma2 = self.theta[-1]
        return _Prediction(expected_deviations, loadings, variance_ratios[start:] * sigma2)

    def _predict_after_sample(self, steps: int) -> _Prediction:
        """Predict the `steps` dates after the sample. One forecast needs this several times, so the last is kept."""
        prediction = self._latest_prediction
        if prediction is None or len(prediction.loadings) != steps:
            prediction = self._predict_dates(self.nobs, self.nobs + steps)
            self._latest_prediction = prediction
        return prediction

    def _loadings(self, request: Request) -> Array:
        """Return the loading of each step's deviation on each step's residual, as steps by steps by origins."""
        origins, steps = request.origins, request.steps
        if origins.start == self.nobs or steps == 1:  # For one step, the loading is 1 at every origin.
            return self._predict_after_sample(steps).loadings[..., None]
        _require_memory(steps * steps * len(origins))
        # The matrix of each origin is a block on the diagonal of the matrix for all dates.
        all_loadings = self._predict_dates(origins.start, origins.stop + steps - 1).loadings
        dates = np.arange(steps)[:, None] + np.arange(len(origins))
        return all_loadings[dates[:, None], dates]

    def _expected_deviations(self, steps: int) -> Array:
        return self._predict_after_sample(steps).expected_deviations[:, None]

    def _response(self, future: Future, residuals: Array) -> Array:
        loadings = self._predict_after_sample(len(residuals)).loadings
        return self._feed_back(future, np.tensordot(loadings, residuals, 1))

    def _response_after_origins(self, request: Request, residuals: Array) -> Array:
        deviations = (self._loadings(request) * residuals[:, 0]).sum(axis=1, keepdims=True)
        return self._feed_back(request.future, deviations)

    def _forecast_error_variances(self, request: Request, covariances: Array) -> Array:
        responses = request.accumulate(self._feed_back(request.future, self._loadings(request)[:, None]))
        return (responses**2 * covariances[0, 0]).sum(axis=2)

    def expected_covariances(self, request: Request) -> Array:
        # The variance of a residual depends only on its date, so it is known at every origin.
        later_variances = self._predict_after_sample(request.steps).residual_variances[:, None]
        return request.after_origins(self.variances, later_variances).swapaxes(0, 1)[None]

    def simulate(self, future: Future, shocks: Array, parametric: bool) -> Simulation:
        variances = self._predict_after_sample(len(shocks)).residual_variances[:, None, None]
        responses = self._response(future, shocks * np.sqrt(variances))
        return Simulation(variances.T, responses, variances * np.ones_like(shocks))
