"""Forecasts of the models whose mean is linear in past errors."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._components.mean.in_mean import InMean
from lmgarch._data.feedback import level_jumps
from lmgarch._data.future import Future
from lmgarch._filters.convolution import causal_sums
from lmgarch._filters.matrices import pairs
from lmgarch._forecasts.checks import require_variances, warn_if_runaway, warn_if_unsettled
from lmgarch._forecasts.responses import response, unit_shocks
from lmgarch._inference.records.specification import L
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array
from lmgarch.results._base import Results
from lmgarch.results._forecast import Forecast, Request, ScaledQuantiles, by_origin


class LinearForecasts(Results[L]):
    """Covariance matrices have their two axes first, and then the dates, or the steps and the origins."""

    @property
    @abstractmethod
    def _means(self) -> list[Mean]: ...

    @property
    @abstractmethod
    def _distribution(self) -> Distribution: ...

    @abstractmethod
    def _expected_matrices(self, request: Request) -> Array: ...

    @abstractmethod
    def _run(self, future: Future, shocks: Array, parametric: bool) -> tuple[Array, Array, Array]:
        """Under these shocks: the mean covariance matrices, the series less `_unshocked`, and the variances.

        `parametric` says that the shocks were drawn from the fitted distribution, and so can be of any size.
        """

    @property
    def _premium(self) -> InMean | None:
        """The term by which the mean depends on the variance."""
        return None

    def _quantile(self, probability: Array) -> Array:
        return self._distribution.quantile(self._estimate.params, probability)

    def _cdf(self, z: Array) -> Array:
        return self._distribution.cdf(self._estimate.params, z)

    def _columns(self, values: Array) -> Array:
        """Dates by series, even if there is one."""
        return values.reshape(self.nobs, -1)

    def _feed_back(self, future: Future, drive: Array, jumps: Array | None = None) -> Array:
        return future.feed_back([self._estimate.params[mean.slopes] for mean in self._means], drive, jumps)

    def _response(self, future: Future, errors: Array) -> Array:
        """What errors after the sample add to the series."""
        return response(future, self._means, self._estimate.params, errors)

    def _response_since(self, request: Request, errors: Array) -> Array:
        """The same for the errors after each origin."""
        return self._response(request.future, errors)

    def _carried(self, steps: int) -> Array:
        """What past errors leave in each regression's deviation: steps by series."""
        each = zip(self._means, self._columns(self.resid).T, strict=True)
        theta, calm = self._estimate.params, np.zeros(steps)
        return np.column_stack([mean.deviations(theta, np.append(past, calm))[self.nobs :] for mean, past in each])

    def _unshocked(self, future: Future, steps: int) -> Array:
        """The series after the sample, without errors or volatility in the mean."""
        regression = future.regression([self._estimate.params[mean.slopes] for mean in self._means])
        return self._feed_back(future, regression + self._carried(steps))

    def _expected_means(self, request: Request, matrices: Array) -> Array:
        """A forecast is what came about, less the responses to all that was not known at its origin."""
        future, theta = request.future, self._estimate.params
        beyond = request.origins.stop + request.steps - 1 > self.nobs
        mean = request.since(
            self._columns(self.model.endog), self._unshocked(future, request.steps) if beyond else None
        )
        if request.origins.start < self.nobs:
            mean = mean - self._response_since(request, request.since(self._columns(self.resid)))
            if future.feedback.levels:
                jumps = request.since(level_jumps(self._spec.sample, future.feedback))
                mean = mean - self._feed_back(future, np.zeros_like(mean), jumps)
        if self._premium is None:
            return mean
        known = request.since(self._premium.values(theta, self._columns(self.conditional_variance)))
        return mean + self._feed_back(future, self._premium.values(theta, _diagonals(matrices)) - known)

    def _predicted(self, future: Future, steps: int) -> Array:
        if self._premium is None:
            return self._unshocked(future, steps)
        request = self._from_the_end(future, steps)
        return self._expected_means(request, self._expected_matrices(request))[..., 0]

    def _error_variance(self, request: Request, matrices: Array) -> Array:
        """Of the forecasts of the mean."""
        if request.steps == 1:
            return _diagonals(matrices)
        impulses = request.summed(self._response(request.future, unit_shocks(request.steps, len(matrices))))
        each, flat = impulses.transpose(1, 2, 0), matrices.reshape(-1, *matrices.shape[2:])
        return np.stack([causal_sums((row * row[:, None]).reshape(-1, request.steps), flat) for row in each], axis=1)

    def _forecast(
        self, request: Request, index: pd.Index, matrices: Array, moments: tuple[Array, Array], paths: Array | None
    ) -> Forecast:
        """`moments` are the mean and the error variance."""
        matrices, (mean, error_variance) = request.summed(matrices, axis=2), map(by_origin, moments)
        quantile: Callable[[float], Array]
        if paths is None:
            standard = partial(self._distribution.quantile, self._estimate.params)
            quantile = ScaledQuantiles(mean, np.sqrt(error_variance), standard)
        else:
            quantile = partial(np.quantile, paths, axis=2)
        crosses = self._by_pair(matrices.swapaxes(2, 3).reshape(*matrices.shape[:2], -1))
        return Forecast(
            index, self._spec.labels, (mean, by_origin(_diagonals(matrices)), error_variance), quantile, crosses
        )

    def _by_pair(self, matrices: Array) -> dict[str, Array]:
        return dict(zip(self._spec.crosses, (matrices[pair] for pair in pairs(len(matrices))), strict=True))

    def _warn_if_runaway(self, variances: Array) -> None:
        """`variances` are steps by series by origins."""
        if len(variances) > 1:
            errors = self._columns(self.resid)[: self._estimate.nobs]
            warn_if_runaway(variances, errors, self._columns(self.conditional_variance), self._spec.labels)

    def _analytic(self, request: Request, index: pd.Index) -> Forecast:
        require_variances(matrices := self._expected_matrices(request))
        self._warn_if_runaway(_diagonals(matrices))
        mean = request.summed(self._expected_means(request, matrices))
        return self._forecast(request, index, matrices, (mean, self._error_variance(request, matrices)), None)

    def _simulated(self, request: Request, index: pd.Index, shocks: Array) -> Forecast:
        matrices, series, variances = self._run(request.future, shocks, parametric=True)
        require_variances(matrices := matrices[..., None])
        self._warn_if_runaway(_diagonals(matrices))
        warn_if_unsettled("variance", variances.mean(axis=2), variances.std(axis=2) / np.sqrt(shocks.shape[2]))
        centre = self._unshocked(request.future, request.steps)[..., None]
        series = request.summed(series + centre)
        if self._premium is None:
            moments = request.summed(centre), self._error_variance(request, matrices)
        else:
            moments = series.mean(axis=2, keepdims=True), series.var(axis=2, keepdims=True)
        return self._forecast(request, index, matrices, moments, series)

    def _paths(self, future: Future, shocks: Array, kind: str) -> tuple[Array, Array]:
        _, series, variances = self._run(future, shocks, kind == "parametric")
        if kind != "given" and self._is_explosive:  # a few paths of any other model can run high by chance
            self._warn_if_runaway(variances.mean(axis=2, keepdims=True))
        return series + self._unshocked(future, len(shocks))[..., None], variances

    @property
    def _is_explosive(self) -> bool:
        return any(item.doubling_time(self._estimate.params) < np.inf for item in self._parts.variances)


def _diagonals(matrices: Array) -> Array:
    """Steps by series by origins."""
    return matrices.diagonal().swapaxes(1, 2)


def last_moments(results: LinearForecasts[Likelihood], request: Request) -> dict[str, Array]:
    """At the last step, and unchecked: series by origins. Only a sum gets its error variance."""
    matrices = results._expected_matrices(request)
    results._warn_if_runaway(_diagonals(matrices))
    each = {"mean": results._expected_means(request, matrices), "variance": _diagonals(matrices)}
    found = {name: request.summed(values)[-1] for name, values in each.items()}
    return found | ({"error_variance": results._error_variance(request, matrices)[-1]} if request.cumulative else {})
