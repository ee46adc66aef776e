"""What every forecaster provides.

A forecaster applies a fitted model to its sample and to the dates after it. In the sample, the one-step forecasts are
the fitted values and the conditional variances. After the sample, there are analytic forecasts and simulated paths.

Values in the sample are dates by series, even if there is one series. Shocks and paths are steps by series by paths.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Generic

import numpy as np
import pandas as pd

from lmgarch._data.future import Future
from lmgarch._forecasts.forecast import Forecast
from lmgarch._forecasts.request import Request
from lmgarch._forecasts.shocks import checked_shocks
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import L
from lmgarch._utils.types import Array, Data, Seed


class Forecaster(ABC, Generic[L]):
    """The conditional moments of one fit. Arrays are computed when first needed and kept, so do not write to them."""

    def __init__(self, fit: Fit[L]) -> None:
        self.fit = fit
        self.sample = fit.spec.sample
        self.likelihood = fit.spec.likelihood
        self.labels = fit.spec.labels
        self.theta = fit.estimate.params
        self.nobs = self.sample.nobs

    # In the sample

    @cached_property
    def observed(self) -> Array:
        """The dependent variables."""
        return np.column_stack([equation.y for equation in self.sample.equations])

    @property
    @abstractmethod
    def residuals(self) -> Array:
        """The residuals of the mean equations."""

    @property
    @abstractmethod
    def covariances(self) -> Array:
        """The conditional covariance matrices of the residuals, as series by series by dates.

        If the matrix is constant, the last axis may have the length 1.
        """

    @cached_property
    def variances(self) -> Array:
        """The conditional variances of the residuals."""
        return np.broadcast_to(self.covariances.diagonal(), (self.nobs, len(self.labels))).copy()

    def fitted_values(self) -> Array:
        """Return the conditional means as a new array."""
        return self.observed - self.residuals

    def observed_variances(self) -> Array:
        """Return the conditional variances of `observed`, which the ``variance`` of a forecast continues."""
        return self.variances

    def frame(self, values: Array) -> pd.DataFrame:
        """Label `values` with the dates and the series of the sample."""
        return pd.DataFrame(values, index=self.sample.index, columns=self.labels)

    @abstractmethod
    def news_impact(self, series: int, residuals: Array) -> Array:
        """Return the variance of one series in the period after each of these `residuals`, after an average past."""

    # The shocks

    @abstractmethod
    def shock_quantile(self, probability: Array) -> Array:
        """Return quantiles of the fitted distribution of one standardised residual."""

    @abstractmethod
    def shock_cdf(self, z: Array) -> Array:
        """Return the fitted distribution function at the standardised residuals `z`."""

    @abstractmethod
    def parametric_shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        """Draw uncorrelated shocks from the fitted distribution."""

    def draw_shocks(self, source: str, seed: Seed, steps: int, paths: int) -> Array:
        """Draw shocks from the `source`, which is "parametric" or "historical"."""
        rng = np.random.default_rng(seed)
        if source == "parametric":
            return self.parametric_shocks(rng, steps, paths)
        # Whole dates are resampled, so the shocks of all series on one date stay together.
        past_shocks = self.likelihood.shocks(self.theta)
        dates = rng.integers(self.nobs, size=(steps, paths))
        return past_shocks[dates].transpose(0, 2, 1).copy()

    def given_shocks(self, shocks: Data, seed: Seed, steps: int, repetitions: int) -> Array:
        """Check and copy the user's `shocks`. The `seed` is for models that must draw further shocks beside them."""
        return checked_shocks(shocks, steps, len(self.labels), repetitions)

    # After the sample

    def request_from_end(self, future: Future, steps: int) -> Request:
        """Return the request for one forecast, made at the end of the sample."""
        return Request(future, range(self.nobs, self.nobs + 1), steps)

    @abstractmethod
    def predicted_values(self, future: Future, steps: int) -> Array:
        """Return the forecasts that continue `fitted_values` after the sample, as steps by series."""

    @abstractmethod
    def analytic_forecast(self, request: Request, index: pd.Index) -> Forecast:
        """Compute the forecasts without simulation. `index` has a label for each pair of an origin and a step."""

    @abstractmethod
    def simulated_forecast(self, request: Request, index: pd.Index, shocks: Array) -> Forecast:
        """Compute the forecast from the end of the sample, from the paths that these parametric `shocks` give."""

    @abstractmethod
    def paths(self, future: Future, shocks: Array, source: str) -> tuple[Array, Array]:
        """Return the series that follow the sample under these `shocks`, and their conditional variances.

        The `source` of the shocks is "parametric", "historical" or "given". The shocks may be overwritten.
        """
