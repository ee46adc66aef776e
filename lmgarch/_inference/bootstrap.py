"""Refits to samples that are rebuilt from a fit's residuals."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._data.future import Future, again
from lmgarch._inference.likelihood_ratio import likelihood_ratio
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.fit import Fit
from lmgarch._inference.records.specification import Specified, estimated, on_sample, specification
from lmgarch._inference.simulation import resampled
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._optimize.estimator import Estimator
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import warn
from lmgarch._utils.parallel import run
from lmgarch._utils.types import Array

T = TypeVar("T")


def _refit(
    model: Specified[Likelihood],
    estimator: Estimator,
    fixed: Values,
    future: Future,
    series: Array,
    measure: Callable[[Fit[Likelihood]], T],
) -> T:
    if not np.isfinite(series).all():
        raise ValueError("The rebuilt sample did not stay finite.")
    other = on_sample(model, future.sample(specification(model).sample, series, 0))
    estimate = estimated(other, estimator, fixed)
    if not estimate.retvals["converged"]:
        raise ValueError(f"It did not converge. {estimate.retvals['message']}")
    return measure(Fit.of(specification(other), estimate))


def _params(fit: Fit[Likelihood]) -> Array:
    return fit.estimate.params


def _statistic(held: Values, one_sided: bool, fit: Fit[Likelihood]) -> float:
    return likelihood_ratio(fit, held, one_sided).statistic


@dataclass(frozen=True)
class Bootstrap:
    """So many refits of a `model`, each made as its `estimate` was."""

    model: Specified[Likelihood]
    estimate: Estimate
    estimator: Estimator
    count: int
    rng: np.random.Generator
    n_jobs: int | None
    progress: bool | None

    def checked(self, option: str, least: int) -> "Bootstrap":
        most = max(MAX_DRAWS // specification(self.model).likelihood.size, least)
        return replace(self, count=whole_number(option, self.count, least, most))

    def _measured(self, truth: Array, measure: Callable[[Fit[Likelihood]], T]) -> dict[int, T]:
        spec = specification(self.model)
        estimator = replace(self.estimator, start_params=None)  # which may lie far from `truth`
        future = again(spec.sample)
        samples = resampled(spec, self.estimate.params, truth, future, self.count, self.rng)
        jobs = [
            partial(_refit, self.model, estimator, self.estimate.fixed, future, series, measure) for series in samples
        ]
        outcomes = run(jobs, "Bootstrap", self.n_jobs, self.progress)
        if failed := [outcome.error for outcome in outcomes if outcome.error is not None]:
            warn(f"{len(failed):,} of {self.count:,} bootstrap refits failed, and are left out. The first: {failed[0]}")
        return {at: outcome.value for at, outcome in enumerate(outcomes) if outcome.error is None}

    def estimates(self) -> dict[int, Array]:
        """By the number of each refit that converged."""
        return self._measured(self.estimate.params, _params)

    def statistics(self, restricted: Array, held: Values, one_sided: bool = False) -> Array:
        """Likelihood ratios for values that are true, in samples from the `restricted` maximum."""
        return np.array(list(self._measured(restricted, partial(_statistic, held, one_sided)).values()))
