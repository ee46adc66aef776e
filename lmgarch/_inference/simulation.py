"""Fresh samples from a model."""

from typing import cast

import numpy as np

from lmgarch._components.mean.vector_lags import linear_solution
from lmgarch._components.volatility.fourier import phases
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.regressors import future_regressors, maturities, one_series_regressors, system_regressors
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array


def warn_of_failures(failures: Array, draws: int) -> None:
    if failures.any():
        warn(
            f"The simulated covariance matrix was not positive definite in {failures.sum():,} of {draws:,} draws, "
            "where the correlation was pulled back inside its range. positive_definite='always' prevents this."
        )


MAX_DRAWS = 20_000_000  # steps times paths times series: each array of paths is then 160 MB

BURN = 2000


def one_series_paths(
    parts: UnivariateLikelihood, theta: Array, future: Future, variance: Array, shocks: Array
) -> Array:
    """From their variances and shocks. Those may begin before the `future` does."""
    slopes, drive = [theta[parts.mean.slopes]], parts.mean.deviations(theta, shocks[:, :1] * np.sqrt(variance))
    drive = drive if parts.premium is None else drive + parts.premium.values(theta, variance)
    kept = slice(-len(future.regressors[0]), None)
    series = future.feed_back(slopes, future.regression(slopes)[..., None] + drive[kept])
    return parts.with_measures(theta, series, variance[kept], shocks[kept])


def _one_series(
    spec: Specification[UnivariateLikelihood], theta: Array, future: Future, burn: int, rng: np.random.Generator
) -> Array:
    parts, total = spec.likelihood, len(future.regressors[0])
    later = one_series_regressors(spec.sample, spec.options, future.extras, phases(total, total - burn, burn))
    shocks = parts.draw(theta, rng, total, 1)
    return one_series_paths(parts, theta, future, parts.simulate(theta, None, later, shocks), shocks)[..., 0]


def _system(
    parts: MultivariateLikelihood, sample: Sample, theta: Array, future: Future, burn: int, rng: np.random.Generator
) -> Array:
    total = len(future.regressors[0])
    errors = parts.distribution.draw_jointly(theta, rng, (total, len(parts.margins), 1))
    later = system_regressors(sample, future.extras, len(errors))
    warn_of_failures(parts.simulate(theta, errors, later, fresh=True)[1][burn:], total - burn)
    errors = errors[..., 0].T * parts.scales(theta, maturities(future.extras), total)
    slopes = [theta[margin.mean.slopes] for margin in parts.margins]
    deviations = [margin.mean.deviations(theta, e) for margin, e in zip(parts.margins, errors, strict=True)]
    return future.feed_back(slopes, future.regression(slopes) + np.column_stack(deviations))


def _durations(parts: DurationLikelihood, theta: Array, future: Future, rng: np.random.Generator) -> Array:
    total = len(future.regressors[0])
    errors = np.linalg.cholesky(parts.sigma(theta)) @ rng.standard_normal((total, len(parts.z))).T
    intercepts, memory = parts.intercepts(theta, future_regressors(future, total)), parts.memory(theta)
    gamma, usual = parts.gamma.matrices(theta, parts.order), parts.news_moments(theta)[0]
    resting = np.linalg.pinv(np.eye(len(parts.z)) - memory.sum(axis=0)) @ (intercepts[:, 0] + gamma.sum(axis=0) @ usual)
    before = parts.padded(errors[:, :0], resting)
    levels = linear_solution(intercepts, parts.padded(parts.news(errors), usual), before, gamma, memory)
    return np.exp(parts.integrated(theta, errors + levels, parts.at_rest(theta, resting))).T


def draw(spec: Specification[Likelihood], theta: Array, future: Future, burn: int, rng: np.random.Generator) -> Array:
    """Dates by `Sample.generated`, as many as `future` has. The first `burn` are to be discarded."""
    parts = spec.likelihood
    with np.errstate(all="ignore"):
        if isinstance(parts, UnivariateLikelihood):
            series = _one_series(cast(Specification[UnivariateLikelihood], spec), theta, future, burn, rng)
        elif isinstance(parts, MultivariateLikelihood):
            series = _system(parts, spec.sample, theta, future, burn, rng)
        else:
            assert isinstance(parts, DurationLikelihood)
            series = _durations(parts, theta, future, rng)
    if not np.isfinite(series).all():
        broken = spec.admissible(theta)[1]
        cause = f"break the constraint on {listed(broken)}" if broken else "are explosive, or let it turn negative"
        raise ValueError(f"The simulated variance did not stay positive and finite: these parameters {cause}.")
    return series
