"""Results of the one-series models."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._data.future import Future
from lmgarch._filters.graph import Node
from lmgarch._fit.regressors import variance_regressors
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._typing import Array, Labelled
from lmgarch.results._volatility import VolatilityResults


class UnivariateResults(VolatilityResults[OneSeries], of=OneSeries):
    """A fitted model of one series. Start with ``summary()``."""

    @cached_property
    def _paths(self) -> tuple[Array, Array]:
        error, variance = self._parts.paths(self._estimate.params)
        return error.value, np.broadcast_to(variance.value, self.nobs)

    @property
    def resid(self) -> Labelled:
        return self._paths[0].copy()

    @property
    def conditional_variance(self) -> Labelled:
        return self._paths[1].copy()

    @property
    def _matrices(self) -> Array:
        return self._paths[1][None, None]

    @property
    def _distribution(self) -> Distribution:
        return self._parts.distribution

    @property
    def _means(self) -> list[Mean]:
        return [self._parts.mean]

    def _remarks(self) -> list[str]:
        if not (self._estimate.fitted and self._parts.mean.positions and self._parts.sharpness(self.params) < 1):
            return []
        return ["With delta or the GED's nu below 1, the likelihood has many small peaks in the mean. Try more starts."]

    def _news_impact(self, at: int, shocks: Array) -> Array:
        return self._parts.volatility.news_impact(self._estimate.params, Node(self.resid), shocks)

    def _later(self, future: Future, steps: int) -> Array:
        return variance_regressors(self._spec.sample, future.extras, steps)[0]

    def _expected_matrices(self, future: Future, steps: int) -> Array:
        end, later = range(self.nobs, self.nobs + 1), self._later(future, steps)
        each = self._parts.volatility.forecasts(self._estimate.params, Node(self.resid), end, later)
        return np.concatenate(list(each))[None, None]

    def _variances_from(self, origins: range, steps: int) -> Iterator[Array]:
        sample = self._spec.sample
        x = variance_regressors(sample, sample.extra_regressors, steps)[0]
        each = self._parts.volatility.forecasts(self._estimate.params, Node(self.resid), origins, x[:steps])
        return (step[None] for step in each)

    def _premium(self, future: Future, variance: Array) -> Array | float:
        """What volatility adds to the series, given variances whose axes are steps, one series, and any others."""
        premium = self._parts.premium
        return 0.0 if premium is None else self._feed_back(future, premium.values(self._estimate.params, variance))

    def _predicted(self, future: Future, steps: int) -> Array:
        if self._parts.premium is None:
            return self._unshocked(future, steps)
        return self._unshocked(future, steps) + self._premium(future, self._expected_matrices(future, steps)[0].T)

    def _shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        return self._distribution.draw(self._estimate.params, rng, (steps, paths))[:, None]

    def _run(self, future: Future, shocks: Array) -> tuple[Array, Array]:
        later = self._later(future, len(shocks))
        variance = self._parts.simulate(self._estimate.params, Node(self.resid), later, shocks[:, 0])[:, None]
        return variance.mean(axis=2).T[None], self._response(future, shocks * np.sqrt(variance)) + self._premium(
            future, variance
        )

    @property
    def _linear(self) -> bool:
        return self._parts.premium is None
