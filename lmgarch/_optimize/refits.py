"""The same model, estimated again and again as its sample moves on."""

from dataclasses import dataclass, field

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import redundant_coefficients
from lmgarch._optimize.bounds import with_bounds
from lmgarch._optimize.estimator import Estimator
from lmgarch._optimize.problem import Problem
from lmgarch._optimize.sqp import Maximum, Stopping, maximize_locally
from lmgarch._utils.types import Array

FAILURES = (ValueError, ArithmeticError)  # what bad data can raise; numpy's LinAlgError is among them


def schedule(first: int, stop: int, refit: int | None) -> list[tuple[int, int]]:
    """The runs of rows that share one estimate, which is made from the rows before each run."""
    starts = list(range(first, stop, refit or stop))
    return list(zip(starts, [*starts[1:], stop], strict=True))


def search_interval(nobs: int) -> int:
    """How far a sample may move between searches from all starts, since a rival maximum may become the highest."""
    return max(nobs // 10, 1)


def with_idle_regressors_held(likelihood: Likelihood, fixed: Values) -> Values:
    """`fixed`, and zero for each regressor that this sample cannot tell from the others, such as a dummy never on."""
    return {**dict.fromkeys(redundant_coefficients(likelihood, list(fixed)), 0.0), **fixed}


@dataclass
class Refitter:
    """Starts each fit from the last, and searches from all starts when that fails."""

    estimator: Estimator = field(default_factory=Estimator)
    last: Maximum | None = None
    _fixed: Values | None = None

    def _warm(self, likelihood: Likelihood, fixed: Values) -> list[Maximum]:
        last = self.last
        if last is None or len(last.point.theta) != len(likelihood.parameters) or fixed != self._fixed:
            return []
        problem = Problem(likelihood, last.point.problem.fixed, last.point.problem.ties)
        stopping = Stopping(self.estimator.maxiter, 1e-6)
        with np.errstate(all="ignore"):
            near = maximize_locally(problem, problem.coordinates(last.point.theta), stopping, last.curvature)
        if near and near.status == "converged":
            return [near]
        return self.estimator.search(likelihood).run(fixed, last.point.theta)

    def fit(self, likelihood: Likelihood, afresh: bool = False, fixed: Values | None = None) -> tuple[Array, bool]:
        """The parameters, and whether they are a maximum. `afresh` searches from all starts in any case."""
        likelihood = with_bounds(likelihood, self.estimator.bounds)
        fixed = with_idle_regressors_held(likelihood, fixed or {})
        maxima = self._warm(likelihood, fixed)
        if afresh or not maxima or maxima[0].status != "converged":
            maxima += self.estimator.search(likelihood).run(fixed)
        if not maxima:
            raise ValueError("No start satisfies the constraints and gives a finite likelihood.")
        best = max(maxima, key=lambda maximum: (maximum.status == "converged", maximum.point.llf))
        if best.status == "converged":
            self.last, self._fixed = best, fixed
        return best.point.theta, best.status == "converged"
