"""A model together with its estimates. This is the record that a results object holds."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Generic

import numpy as np

from lmgarch._inference.covariance import Covariance, covariance_at
from lmgarch._inference.neighbourhood import Neighbourhood
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import L, Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.bounds import widened, with_bounds
from lmgarch._optimize.estimator import Estimator


@dataclass(frozen=True)
class Fit(Generic[L]):
    """A model on its sample, `spec`, and its `estimate`. What follows from the two is computed when first needed."""

    spec: Specification[L]
    estimate: Estimate

    @classmethod
    def of(cls, spec: Specification[L], estimate: Estimate) -> "Fit[L]":
        """Make a fit whose likelihood has the search range that this estimate had, so that later refits keep it."""
        bounds = cls(spec, estimate).estimator.bounds
        if bounds:
            spec = replace(spec, likelihood=with_bounds(spec.likelihood, bounds))
        return cls(spec, estimate)

    @property
    def estimator(self) -> Estimator:
        """How the estimate was made. The bounds are widened, if need be, to contain every known maximum."""
        estimator = Estimator.from_settings(self.estimate.settings)
        points = [self.estimate.params, *self.estimate.optima[:, 1:]]
        return replace(estimator, bounds=widened(estimator.bounds, self.spec.likelihood.parameters, points))

    @cached_property
    def llf(self) -> float:
        """The log likelihood of the whole sample at the estimates."""
        return float(self.spec.loglikeobs(self.estimate.params).sum())

    @cached_property
    def neighbourhood(self) -> Neighbourhood:
        """The shape of the likelihood and of the constraints around the estimates."""
        return Neighbourhood(self.spec.likelihood, self.estimate.params, self.estimate.fixed, self.estimate.point)

    @cached_property
    def active_constraints(self) -> list[str]:
        """The names of the bounds and constraints that bind at the estimates."""
        return self.neighbourhood.active_constraints if self.estimate.active is None else self.estimate.active

    @cached_property
    def covariance(self) -> Covariance:
        """The covariance of the estimates, of the kind that the user chose."""
        return self.estimate.covariance or covariance_at(self.neighbourhood, *self.estimate.cov_choice)

    def complete_estimate(self) -> Estimate:
        """The estimate with its covariance and constraints filled in, so that it can be saved or given more rows."""
        return replace(self.estimate, active=list(self.active_constraints), covariance=self.covariance, point=None)

    def differs_only_by_presample(self, restricted: "Fit[Likelihood]") -> bool:
        """Whether `restricted` is this model at d = 0, and is higher only because its recursion starts differently.

        FIGARCH at d = 0 is GARCH with ``phi = alpha + beta``, but the two use different pre-sample values.
        So GARCH can have a slightly higher likelihood although this fit has missed no maximum.
        """
        names = self.spec.names
        values = dict(zip(restricted.spec.names, restricted.estimate.params, strict=True))
        for name in list(values):
            phi = name.replace("alpha.", "phi.")
            if name not in names and phi in names:
                values[phi] = values.pop(name) + values.get(name.replace("alpha.", "beta."), 0.0)
        if not values.keys() <= set(names):
            return False
        # A parameter that the restricted model lacks takes the value at which it has no effect.
        neutral = {at: value for case in self.spec.likelihood.special_cases() for at, value in case.values.items()}
        theta = np.array([values.get(name, neutral.get(at, 0.0)) for at, name in enumerate(names)])
        llf = self.spec.loglikeobs(theta).sum()
        is_same_model = abs(llf - restricted.llf) < 0.01 * self.spec.sample.nobs
        return is_same_model and llf < self.llf + 1e-3


class HoldsFit(Generic[L]):
    """Results, as the layers below the results classes know them."""

    _fit: Fit[L]


def fit_of(results: HoldsFit[L]) -> Fit[L]:
    """The private record of a results object."""
    return results._fit
