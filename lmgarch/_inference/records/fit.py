"""A specification with its estimate, and what follows from the two."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np

from lmgarch._inference.covariance import Covariance, Neighbourhood
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import L, Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.bounds import widened, with_bounds
from lmgarch._optimize.estimator import Estimator


@dataclass(frozen=True)
class Fit(Generic[L]):
    spec: Specification[L]
    estimate: Estimate

    @classmethod
    def of(cls, spec: Specification[L], estimate: Estimate) -> "Fit[L]":
        """With the likelihood limited to the range in which this estimate was sought."""
        bounds = cls(spec, estimate).estimator.bounds
        return cls(replace(spec, likelihood=with_bounds(spec.likelihood, bounds)) if bounds else spec, estimate)

    @property
    def estimator(self) -> Estimator:
        """How the estimate was made. Its bounds take in all the maxima that it lists."""
        estimator = Estimator.from_settings(self.estimate.settings)
        points = [self.estimate.params, *self.estimate.optima[:, 1:]]
        return replace(estimator, bounds=widened(estimator.bounds, self.spec.likelihood.parameters, points))

    @cached_property
    def llf(self) -> float:
        return float(self.spec.loglikeobs(self.estimate.params).sum())

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        return Neighbourhood(self.spec.likelihood, self.estimate.params, self.estimate.fixed, self.estimate.point)

    @cached_property
    def active_constraints(self) -> list[str]:
        return self.neighbourhood.active_constraints if self.estimate.active is None else self.estimate.active

    @cached_property
    def covariance(self) -> Covariance:
        return self.estimate.covariance or self.neighbourhood.covariance(*self.estimate.cov_choice)

    def settled(self) -> Estimate:
        """The estimate with nothing left to compute from its own sample."""
        return replace(self.estimate, active=list(self.active_constraints), covariance=self.covariance, point=None)

    def differs_by_its_start(self, restricted: "Fit[Likelihood]") -> bool:
        """Whether `restricted` is this model at d = 0, and does better only by starting its recursion otherwise."""
        theirs = dict(zip(restricted.spec.names, restricted.estimate.params, strict=True))
        names = self.spec.names
        for name in [name for name in theirs if name not in names and name.replace("alpha.", "phi.") in names]:
            theirs[name.replace("alpha.", "phi.")] = theirs.pop(name) + theirs.get(name.replace("alpha.", "beta."), 0.0)
        if not theirs.keys() <= set(names):
            return False
        plain = {at: value for case in self.spec.likelihood.special_cases() for at, value in case.values.items()}
        llf = self.spec.loglikeobs(
            np.array([theirs.get(name, plain.get(at, 0.0)) for at, name in enumerate(names)])
        ).sum()
        return abs(llf - restricted.llf) < 0.01 * self.spec.sample.nobs and llf < self.llf + 1e-3


class HoldsFit(Generic[L]):
    """Results, as the layers below the results classes know them."""

    _fit: Fit[L]


def fit_of(results: HoldsFit[L]) -> Fit[L]:
    return results._fit
