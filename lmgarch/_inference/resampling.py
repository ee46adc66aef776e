"""Samples rebuilt from a fit's own standardised residuals, with its regressors and its pre-sample values."""

from typing import cast

import numpy as np

from lmgarch._components.distributions.normal import Normal
from lmgarch._components.mean.vector_lags import linear_solution
from lmgarch._components.volatility.fourier import phases
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._filters.matrices import square_root
from lmgarch._inference.records.specification import Specification
from lmgarch._inference.simulation import BURN, one_series_paths, warn_of_failures
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.regressors import future_regressors, maturities, one_series_regressors, system_regressors
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array


def shocks_of(parts: Likelihood, theta: Array) -> Array:
    """The errors with their variances and correlations taken out: dates by series."""
    if isinstance(parts, UnivariateLikelihood):
        return parts.shocks(theta)
    if isinstance(parts, MultivariateLikelihood):
        errors = np.array([margin.errors(theta).value for margin in parts.margins])
        (matrices,) = parts.forecasts(theta, range(parts.nobs), 1)
    else:
        assert isinstance(parts, DurationLikelihood)
        errors, matrices = parts.z - [mu.value for mu in parts.levels(theta)], parts.sigma(theta)[..., None]
    return np.linalg.solve(square_root(matrices)[0].transpose(2, 0, 1), errors.T[..., None])[..., 0]


def _one_series(spec: Specification[UnivariateLikelihood], theta: Array, future: Future, shocks: Array) -> Array:
    parts = spec.likelihood
    later = one_series_regressors(spec.sample, spec.options, future.extras, phases(len(shocks), spec.sample.window))
    variance = parts.simulate(theta, parts.errors(theta), later, shocks, rewind=True)
    return one_series_paths(parts, theta, future, variance, shocks)


def _system(parts: MultivariateLikelihood, sample: Sample, theta: Array, future: Future, shocks: Array) -> Array:
    errors = shocks.copy()
    later = system_regressors(sample, future.extras, len(errors))
    warn_of_failures(parts.simulate(theta, errors, later, fresh=False, rewind=True)[1], errors[:, 0].size)
    errors *= parts.scales(theta, maturities(future.extras), len(errors)).T[..., None]
    slopes = [theta[margin.mean.slopes] for margin in parts.margins]
    deviations = [margin.mean.deviations(theta, errors[:, at]) for at, margin in enumerate(parts.margins)]
    return future.feed_back(slopes, future.regression(slopes)[..., None] + np.stack(deviations, axis=1))


def _durations(parts: DurationLikelihood, theta: Array, future: Future, shocks: Array) -> Array:
    intercepts, paths = parts.intercepts(theta, future_regressors(future, len(shocks))), []
    gamma, memory = parts.gamma.matrices(theta, parts.order), parts.memory(theta)
    for errors in np.linalg.cholesky(parts.sigma(theta)) @ shocks.T:
        news = parts.padded(parts.news(errors), parts.news(np.zeros(len(errors))))
        before = parts.padded(errors[:, :0], parts.before(theta))
        paths.append(errors + linear_solution(intercepts, news, before, gamma, memory))
    return np.exp(parts.integrated(theta, np.array(paths), parts.centre[:, None])).T


def rebuilt(spec: Specification[Likelihood], theta: Array, future: Future, shocks: Array) -> Array:
    """The inverse of `shocks_of`, on many paths: both are dates by series by paths."""
    parts = spec.likelihood
    with np.errstate(all="ignore"):
        if isinstance(parts, UnivariateLikelihood):
            return _one_series(cast(Specification[UnivariateLikelihood], spec), theta, future, shocks)
        if isinstance(parts, MultivariateLikelihood):
            return _system(parts, spec.sample, theta, future, shocks)
        assert isinstance(parts, DurationLikelihood)
        return _durations(parts, theta, future, shocks)


def resampled(
    spec: Specification[Likelihood], fitted: Array, truth: Array, future: Future, count: int, rng: np.random.Generator
) -> Array:
    """Samples from `truth`, with shocks drawn from the residuals at `fitted`: paths by dates by series."""
    parts = spec.likelihood
    assert isinstance(parts, UnivariateLikelihood | MultivariateLikelihood | DurationLikelihood)
    pool = shocks_of(parts, fitted)
    if isinstance(parts.distribution, Normal):  # these moments are what make `truth` the maximum in the new samples
        pool = pool - pool.mean(axis=0)
        pool = np.linalg.solve(np.linalg.cholesky(pool.T @ pool / len(pool)), pool.T).T
    length = len(pool) + BURN * isinstance(parts, ExactARFIMA)  # its sample is part of a stationary series
    shocks = pool[rng.integers(len(pool), size=(count, length))].transpose(1, 2, 0).copy()
    return rebuilt(spec, truth, future, shocks).transpose(2, 0, 1)
