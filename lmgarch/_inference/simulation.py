"""Samples from a model: fresh ones, and those that the bootstrap rebuilds from a fit's residuals."""

import numpy as np

from lmgarch._data.future import Future
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array


def draw(spec: Specification[Likelihood], theta: Array, future: Future, burn: int, rng: np.random.Generator) -> Array:
    """Simulate a fresh sample at the parameters `theta`, with the regressors in `future`.

    The result has a row for each date of `future`, and a column for each series that the model generates. The caller
    discards the first `burn` rows, which still depend on the start of the recursions.
    """
    with np.errstate(all="ignore"):
        series = spec.likelihood.simulate_sample(theta, spec.sample, future, burn, rng)
    if not np.isfinite(series).all():
        _, broken = spec.admissible(theta)
        cause = f"break the constraint on {listed(broken)}" if broken else "are explosive, or let it turn negative"
        raise ValueError(f"The simulated variance did not stay positive and finite: these parameters {cause}.")
    return series


def resampled(
    spec: Specification[Likelihood], fitted: Array, truth: Array, future: Future, count: int, rng: np.random.Generator
) -> Array:
    """Rebuild `count` bootstrap samples, as an array of samples by dates by series.

    The shocks are drawn from the standardised residuals at the parameters `fitted`. The parameters `truth` turn them
    into series. The two differ when the samples must obey a null hypothesis.
    """
    likelihood = spec.likelihood
    pool = likelihood.distribution.bootstrap_pool(likelihood.shocks(fitted))
    rows = rng.integers(len(pool), size=(count, len(pool) + likelihood.bootstrap_burn))
    shocks = pool[rows].transpose(1, 2, 0).copy()
    with np.errstate(all="ignore"):
        return likelihood.rebuild_sample(truth, spec.sample, future, shocks).transpose(2, 0, 1)
