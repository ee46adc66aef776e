"""Forecasts of the models whose mean is linear in past errors."""

from abc import abstractmethod
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._data.feedback import Feedback
from lmgarch._data.future import Future
from lmgarch._filters.matrices import pairs
from lmgarch._fit.specification import L
from lmgarch._likelihoods.base import Likelihood
from lmgarch._typing import Array
from lmgarch.results._base import Results
from lmgarch.results._forecast import Forecast


def unit_shocks(steps: int, count: int) -> Array:
    """One to each series in turn, at the first step: steps by series by paths."""
    return np.eye(steps, 1)[..., None] * np.eye(count)


def response(future: Future, means: list[Mean], theta: Array, errors: Array) -> Array:
    """What these future errors add to the series, through their ARMA terms and their own lags."""
    deviations = [mean.deviations(theta, errors[:, at]) for at, mean in enumerate(means)]
    return future.feed_back([theta[mean.slopes] for mean in means], np.stack(deviations, axis=1))


class LinearForecasts(Results[L]):
    """Covariance matrices have the dates last. Paths are steps by series by paths."""

    @property
    @abstractmethod
    def _means(self) -> list[Mean]: ...

    @property
    @abstractmethod
    def _distribution(self) -> Distribution: ...

    @abstractmethod
    def _expected_matrices(self, future: Future, steps: int) -> Array: ...

    @abstractmethod
    def _variances_from(self, origins: range, steps: int) -> Iterator[Array]:
        """For each step, the variances expected from dates of the sample, series by origins. All lie in the sample."""

    @abstractmethod
    def _shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        """Uncorrelated draws from the fitted distribution."""

    @abstractmethod
    def _run(self, future: Future, shocks: Array) -> tuple[Array, Array]:
        """The mean covariance matrices under these shocks, and the paths of the series less `_unshocked`."""

    @property
    def _linear(self) -> bool:
        """Whether the mean does not depend on the variance."""
        return True

    def _quantile(self, probability: Array) -> Array:
        return self._distribution.quantile(self._estimate.params, probability)

    def _feed_back(self, future: Future, drive: Array) -> Array:
        return future.feed_back([self._estimate.params[mean.slopes] for mean in self._means], drive)

    def _response(self, future: Future, errors: Array) -> Array:
        """What future errors add to the series."""
        return response(future, self._means, self._estimate.params, errors)

    def _carried(self, steps: int) -> Array:
        """What past errors leave in each regression's deviation: steps by series."""
        each = zip(self._means, self.resid.reshape(self.nobs, -1).T, strict=True)
        theta, calm = self._estimate.params, np.zeros(steps)
        return np.column_stack([mean.deviations(theta, np.append(past, calm))[self.nobs :] for mean, past in each])

    def _unshocked(self, future: Future, steps: int) -> Array:
        """The series without future errors or volatility in the mean."""
        regression = future.regression([self._estimate.params[mean.slopes] for mean in self._means])
        return self._feed_back(future, regression + self._carried(steps))

    def _predicted(self, future: Future, steps: int) -> Array:
        return self._unshocked(future, steps)

    def _impulses(self, future: Future, steps: int) -> Array:
        """Steps by the series that responds by the one that was shocked."""
        return self._response(future, unit_shocks(steps, len(self._means)))

    def _error_variance(self, future: Future, matrices: Array) -> Array:
        """Of the forecasts of the mean: steps by series."""
        steps = matrices.shape[2]
        rows = self._impulses(future, steps).transpose(1, 0, 2)
        terms = (fftconvolve(row[:, :, None] * row[:, None], matrices.T, axes=0)[:steps] for row in rows)
        return np.column_stack([term.sum(axis=(1, 2)) for term in terms])

    def _forecast(self, future: Future, index: pd.Index, matrices: Array, mean: Array, paths: Array | None) -> Forecast:
        variance = checked_variances(matrices)
        exact = paths is None or self._linear
        error_variance = self._error_variance(future, matrices) if exact else np.asarray(paths).var(axis=2)

        def quantile(level: float) -> Array:
            if paths is None:
                return mean + self._quantile(np.array(level)) * np.sqrt(error_variance)
            return np.quantile(paths, level, axis=2)

        return Forecast(index, self._spec.labels, (mean, variance, error_variance), quantile, self._by_pair(matrices))

    def _by_pair(self, matrices: Array) -> dict[str, Array]:
        return dict(zip(self._spec.crosses, (matrices[pair] for pair in pairs(len(matrices))), strict=True))

    def _analytic(self, future: Future, index: pd.Index) -> Forecast:
        matrices = self._expected_matrices(future, len(index))
        return self._forecast(future, index, matrices, self._predicted(future, len(index)), None)

    def _simulated(self, future: Future, index: pd.Index, rng: np.random.Generator, paths: int) -> Forecast:
        matrices, series = self._run(future, self._shocks(rng, len(index), paths))
        centre = self._unshocked(future, len(index))
        series += centre[..., None]
        return self._forecast(future, index, matrices, centre if self._linear else series.mean(axis=2), series)


def checked_variances(matrices: Array) -> Array:
    """The variances, steps by series."""
    variance = matrices.diagonal().copy()
    if not (fine := ((variance > 0) & (variance < np.inf)).all(axis=1)).all():
        raise ValueError(
            f"The variance is not positive and finite at step {fine.argmin() + 1} of the forecast. Check the future "
            "values of any regressors in the variance; an EGARCH model allows any."
        )
    return variance


def from_origins(
    results: LinearForecasts[Likelihood], origins: range, steps: int, lags: Feedback
) -> tuple[Array, Array]:
    """The mean and the variance forecast `steps` ahead from dates of the sample: series by origins."""
    errors, actual = (values.reshape(results.nobs, -1).T for values in (results.resid, results.model.endog))
    *_, variance = results._variances_from(origins, steps)
    targets = np.array(origins) + steps - 1
    # A forecast misses by the responses to all errors since its origin.
    responses = results._impulses(Future([], {}, lags), steps)[1:] if steps > 1 else ()
    miss = errors[:, targets] + sum(response @ errors[:, targets - lag] for lag, response in enumerate(responses, 1))
    return actual[:, targets] - miss, variance
