"""Repeated estimation of one model as its sample moves on, for rolling studies and backtests.

Neighbouring samples have nearly the same maximum. One local optimisation from the last estimates therefore usually
takes the place of the full search.
"""

from dataclasses import dataclass, field

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import redundant_coefficients
from lmgarch._optimize import settings
from lmgarch._optimize.bounds import with_bounds
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.problem import Problem
from lmgarch._optimize.sqp import Maximum, Stopping, maximize_locally
from lmgarch._utils.types import Array

# The exceptions that a fit to bad data can raise. numpy's LinAlgError is a ValueError.
FAILURES = (ValueError, ArithmeticError)


def schedule(first: int, stop: int, refit: int | None) -> list[tuple[int, int]]:
    """Split the rows from `first` up to `stop` into runs of `refit` rows, and return the first and stop row of each.

    The rows of a run share one estimate, which is made from the rows before the run.
    If `refit` is None, there is only one run.
    """
    first_rows = list(range(first, stop, refit or stop))
    return list(zip(first_rows, [*first_rows[1:], stop], strict=True))


def search_interval(nobs: int) -> int:
    """Return how many rows a sample of this length may move on between two full searches.

    Refits from the last estimates follow one local maximum, but another may become the highest in the meantime.
    """
    return max(nobs // settings.SEARCHES_PER_SAMPLE_LENGTH, 1)


def with_idle_regressors_held(likelihood: Likelihood, fixed: Values) -> Values:
    """Return the `fixed` values, with a zero added for each coefficient that this sample does not identify.

    An example is the coefficient of a dummy variable that is zero throughout the sample.
    """
    return {**dict.fromkeys(redundant_coefficients(likelihood, list(fixed)), 0.0), **fixed}


@dataclass
class Refitter:
    """Fits a model to one sample after another, from the last estimates, or with a full search if that fails.

    `last` is the latest maximum that converged, and `_fixed` holds the values that were fixed in that fit.
    """

    estimator: Estimator = field(default_factory=Estimator)
    last: Maximum | None = None
    _fixed: Values | None = None

    def _from_last_estimates(self, likelihood: Likelihood, fixed: Values) -> list[Maximum]:
        """Return the maxima that the last estimates lead to, or none if those belong to a different model."""
        last = self.last
        if last is None or len(last.point.theta) != len(likelihood.parameters) or fixed != self._fixed:
            return []
        problem = Problem(likelihood, last.point.problem.fixed, last.point.problem.ties)
        stopping = Stopping(self.estimator.maxiter, fine_tolerance=settings.REFIT_TOLERANCE)
        with np.errstate(all="ignore"):
            maximum = maximize_locally(problem, problem.coordinates(last.point.theta), stopping, last.curvature)
        if maximum is not None and maximum.status == "converged":
            return [maximum]
        # The last curvature may not suit this sample, so the second attempt makes its own.
        return self.estimator.search(likelihood).run(fixed, last.point.theta)

    def fit(self, likelihood: Likelihood, afresh: bool = False, fixed: Values | None = None) -> tuple[Array, bool]:
        """Return the estimates, and whether they converged. With `afresh`, the full search is run in any case."""
        likelihood = with_bounds(likelihood, self.estimator.bounds)
        fixed = with_idle_regressors_held(likelihood, fixed or {})
        maxima = self._from_last_estimates(likelihood, fixed)
        if afresh or not maxima or maxima[0].status != "converged":
            maxima += self.estimator.search(likelihood).run(fixed)
        if not maxima:
            raise ValueError("No start satisfies the constraints and gives a finite likelihood.")
        best = max(maxima, key=lambda maximum: (maximum.status == "converged", maximum.point.llf))
        if best.status == "converged":
            self.last = best
            self._fixed = fixed
        return best.point.theta, best.status == "converged"
