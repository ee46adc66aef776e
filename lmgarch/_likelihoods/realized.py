"""The joint likelihood of a series and its realised variance x, as in Realized GARCH.

The series has the usual likelihood, with conditional variance h and shock z. The measurement equation
``log x = xi + phi log h + tau1 z + tau2 (z^2 - 1) + u`` adds the density of its normal residual u.
"""

import numpy as np
import pandas as pd

from lmgarch._components.volatility.realized import RealizedVolatility
from lmgarch._filters.autodiff import Node
from lmgarch._likelihoods.measure_checks import measure_remarks
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array


class RealizedLikelihood(UnivariateLikelihood):
    """The likelihood of a series and its realised measure. The two kinds of shock are z and the standardised u."""

    volatility: RealizedVolatility
    starts_cover_all_maxima = True

    def loglike_terms(self, theta: Array) -> tuple[Node, Node]:
        """Return the log likelihood of the series, and the log likelihood of the log of the measure."""
        error, variance = self.residuals_and_variances(theta)
        series = self.distribution.loglike(theta, error, variance)
        measure = self.volatility.measurement.loglike(theta, self.volatility.logs, error, variance)
        return series, measure

    def loglike(self, theta: Array) -> Node:
        series, measure = self.loglike_terms(theta)
        # The sum is built by hand so that its parents are the residuals and the variances, as `Likelihood` requires.
        slopes = [first + second for first, second in zip(series.slopes, measure.slopes, strict=True)]
        return Node(series.value + measure.value, series.parents, slopes, [*series.partials, *measure.partials])

    def fisher_information(self, loglike: Node) -> Node | None:
        """Return None, because the distribution's formula leaves out the measurement equation."""
        return None

    def residuals(self, theta: Array) -> tuple[Array, Array]:
        """Return the standardised residuals z of the series, and the residuals u of the measurement equation."""
        error, variance = self.residuals_and_variances(theta)
        z = error.value / np.sqrt(variance.value)
        return z, self.volatility.logs - self.volatility.measurement.expected(theta, variance.value, z)

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        """Return no shocks: every parameter enters the measurement equation, so the tails of z do not suffice."""
        return []

    def data_remarks(self, theta: Array, index: pd.Index) -> list[str]:
        return measure_remarks(self, theta, index)

    def draw(self, theta: Array, rng: np.random.Generator, steps: int, paths: int) -> Array:
        series_shocks = super().draw(theta, rng, steps, paths)
        measure_shocks = rng.standard_normal((steps, 1, paths))
        return np.concatenate([series_shocks, measure_shocks], axis=1)

    def shocks(self, theta: Array) -> Array:
        z, u = self.residuals(theta)
        return np.column_stack([z, u / np.sqrt(theta[self.volatility.measurement.sigma2])])

    def _log_measure(self, theta: Array, variance: Array, shocks: Array) -> Array:
        """Return log x from the measurement equation. The first axis of `shocks` holds the two kinds."""
        measurement = self.volatility.measurement
        return measurement.expected(theta, variance, shocks[0]) + np.sqrt(theta[measurement.sigma2]) * shocks[1]

    def _simulator_input(self, theta: Array, variance: Array, shocks: Array) -> Array:
        """Return log x, which drives this model's variance in place of the residual."""
        return self._log_measure(theta, variance, shocks)

    def _with_measures(self, theta: Array, series: Array, variance: Array, shocks: Array) -> Array:
        measure = np.exp(self._log_measure(theta, variance[:, 0], shocks.swapaxes(0, 1)))
        return np.stack([series[:, 0], measure], axis=1)
