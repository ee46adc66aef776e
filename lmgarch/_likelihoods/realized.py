"""The joint likelihood of a series and the log of its realised variance."""

import numpy as np
import pandas as pd

from lmgarch._components.volatility.realized import RealizedVolatility
from lmgarch._filters.autodiff import Node
from lmgarch._likelihoods.measure_checks import measure_remarks
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array


class RealizedLikelihood(UnivariateLikelihood):
    """Its second kind of shock is the measure's own error, u, over its standard deviation."""

    volatility: RealizedVolatility
    starts_cover_all_maxima = True

    def parts(self, theta: Array) -> tuple[Node, Node]:
        """The log likelihoods of the series and of the measure."""
        paths, own = self.paths(theta), self.volatility
        return self.distribution.loglike(theta, *paths), own.measurement.loglike(theta, own.logs, *paths)

    def loglike(self, theta: Array) -> Node:
        series, measure = self.parts(theta)
        slopes = [first + second for first, second in zip(series.slopes, measure.slopes, strict=True)]
        return Node(series.value + measure.value, series.parents, slopes, [*series.partials, *measure.partials])

    def fisher_information(self, loglike: Node) -> Node | None:
        return None

    def draw(self, theta: Array, rng: np.random.Generator, steps: int, paths: int) -> Array:
        return np.concatenate([super().draw(theta, rng, steps, paths), rng.standard_normal((steps, 1, paths))], axis=1)

    def residuals(self, theta: Array) -> tuple[Array, Array]:
        """z and u."""
        (error, variance), own = self.paths(theta), self.volatility
        z = error.value / np.sqrt(variance.value)
        return z, own.logs - own.measurement.expected(theta, variance.value, z)

    def shocks(self, theta: Array) -> Array:
        z, u = self.residuals(theta)
        return np.column_stack([z, u / np.sqrt(theta[self.volatility.measurement.sigma2])])

    def _news(self, theta: Array, variance: Array, shocks: Array) -> Array:
        own = self.volatility.measurement
        return own.expected(theta, variance, shocks[0]) + np.sqrt(theta[own.sigma2]) * shocks[1]

    def with_measures(self, theta: Array, series: Array, variance: Array, shocks: Array) -> Array:
        return np.stack([series[:, 0], np.exp(self._news(theta, variance[:, 0], shocks.swapaxes(0, 1)))], axis=1)

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        """Every parameter also enters the equation of the measure, so the tails of the returns do not suffice."""
        return []

    def data_remarks(self, theta: Array, index: pd.Index) -> list[str]:
        return measure_remarks(self, theta, index)
