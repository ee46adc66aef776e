"""Samples from a model: fresh ones, and those that the bootstrap rebuilds from a fit's residuals."""

import numpy as np

from lmgarch._data.future import Future
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array


def draw(spec: Specification[Likelihood], theta: Array, future: Future, burn: int, rng: np.random.Generator) -> Array:
    """Dates by `Sample.generated`, as many as `future` has. The first `burn` are to be discarded."""
    with np.errstate(all="ignore"):
        series = spec.likelihood.simulate_sample(theta, spec.sample, future, burn, rng)
    if not np.isfinite(series).all():
        broken = spec.admissible(theta)[1]
        cause = f"break the constraint on {listed(broken)}" if broken else "are explosive, or let it turn negative"
        raise ValueError(f"The simulated variance did not stay positive and finite: these parameters {cause}.")
    return series


def resampled(
    spec: Specification[Likelihood], fitted: Array, truth: Array, future: Future, count: int, rng: np.random.Generator
) -> Array:
    """Samples from `truth`, with shocks drawn from the residuals at `fitted`, as paths by dates by series."""
    likelihood = spec.likelihood
    pool = likelihood.distribution.bootstrap_pool(likelihood.shocks(fitted))
    rows = rng.integers(len(pool), size=(count, len(pool) + likelihood.bootstrap_burn))
    shocks = pool[rows].transpose(1, 2, 0).copy()
    with np.errstate(all="ignore"):
        return likelihood.rebuild_sample(truth, spec.sample, future, shocks).transpose(2, 0, 1)
