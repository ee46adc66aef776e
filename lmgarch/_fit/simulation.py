"""Fresh samples from a model."""

import numpy as np

from lmgarch._components.mean.vector_lags import linear_solution
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._fit.regressors import future_regressors, maturities, variance_regressors
from lmgarch._fit.specification import Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.durations import Durations
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._likelihoods.system import System
from lmgarch._messages import listed, warn
from lmgarch._typing import Array


def warn_of_failures(failures: Array, draws: int) -> None:
    if failures.any():
        warn(
            f"The simulated covariance matrix was not positive definite in {failures.sum():,} of {draws:,} draws, "
            "where the correlation was pulled back inside its range. positive_definite='always' prevents this."
        )


MAX_DRAWS = 20_000_000  # steps times paths times series: each array of paths is then 160 MB

BURN = 2000


def _one_series(parts: OneSeries, sample: Sample, theta: Array, future: Future, rng: np.random.Generator) -> Array:
    total = len(future.regressors[0])
    shocks = parts.distribution.draw(theta, rng, (total, 1))
    variance = parts.simulate(theta, None, variance_regressors(sample, future.extras, total)[0], shocks)
    slopes = [theta[parts.mean.slopes]]
    drive = future.regression(slopes) + parts.mean.deviations(theta, shocks * np.sqrt(variance))
    return future.feed_back(slopes, drive if parts.premium is None else drive + parts.premium.values(theta, variance))


def _system(parts: System, theta: Array, future: Future, burn: int, rng: np.random.Generator) -> Array:
    total = len(future.regressors[0])
    errors = parts.distribution.draw_jointly(theta, rng, (total, len(parts.margins), 1))
    warn_of_failures(parts.simulate(theta, errors, fresh=True)[1][burn:], total - burn)
    errors = errors[..., 0].T * parts.scales(theta, maturities(future.extras), total)
    slopes = [theta[margin.mean.slopes] for margin in parts.margins]
    deviations = [margin.mean.deviations(theta, e) for margin, e in zip(parts.margins, errors, strict=True)]
    return future.feed_back(slopes, future.regression(slopes) + np.column_stack(deviations))


def _durations(parts: Durations, theta: Array, future: Future, rng: np.random.Generator) -> Array:
    total = len(future.regressors[0])
    errors = np.linalg.cholesky(parts.sigma(theta)) @ rng.standard_normal((total, len(parts.z))).T
    intercepts, memory = parts.intercepts(theta, future_regressors(future, total)), parts.memory(theta)
    gamma, usual = parts.gamma.matrices(theta, parts.order), parts.news_moments(theta)[0]
    resting = np.linalg.pinv(np.eye(len(parts.z)) - memory.sum(axis=0)) @ (intercepts[:, 0] + gamma.sum(axis=0) @ usual)
    before = parts.padded(errors[:, :0], resting)
    return np.exp(
        errors + linear_solution(intercepts, parts.padded(parts.news(errors), usual), before, gamma, memory)
    ).T


def draw(spec: Specification[Likelihood], theta: Array, future: Future, burn: int, rng: np.random.Generator) -> Array:
    """Dates by series, as many as `future` has. The first `burn` are to be discarded."""
    parts = spec.likelihood
    with np.errstate(all="ignore"):
        if isinstance(parts, OneSeries):
            series = _one_series(parts, spec.sample, theta, future, rng)
        elif isinstance(parts, System):
            series = _system(parts, theta, future, burn, rng)
        else:
            assert isinstance(parts, Durations)
            series = _durations(parts, theta, future, rng)
    if not np.isfinite(series).all():
        broken = spec.admissible(theta)[1]
        cause = f"break the constraint on {listed(broken)}" if broken else "are explosive, or let it turn negative"
        raise ValueError(f"The simulated variance did not stay positive and finite: these parameters {cause}.")
    return series
