"""The same model, estimated again and again as its sample moves on."""

from dataclasses import dataclass

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._estimation.leverage import redundant_coefficients
from lmgarch._estimation.problem import Problem
from lmgarch._estimation.search import Search
from lmgarch._estimation.sqp import Maximum, Stopping, climb
from lmgarch._likelihoods.base import Likelihood
from lmgarch._typing import Array

FAILURES = (ValueError, ArithmeticError)  # what bad data can raise; numpy's LinAlgError is among them

_MAXITER = 500


def schedule(first: int, stop: int, refit: int | None) -> list[tuple[int, int]]:
    """The runs of rows that share one estimate, which is made from the rows before each run."""
    starts = list(range(first, stop, refit or stop))
    return list(zip(starts, [*starts[1:], stop], strict=True))


def search_interval(nobs: int) -> int:
    """How far a sample may move between searches from all starts, since a rival maximum may become the highest."""
    return max(nobs // 10, 1)


@dataclass
class Refitter:
    """Starts each fit from the last, and searches from all starts when that fails."""

    last: Maximum | None = None
    _fixed: Values | None = None

    def _warm(self, likelihood: Likelihood, fixed: Values) -> list[Maximum]:
        last = self.last
        if last is None or len(last.point.theta) != len(likelihood.parameters) or fixed != self._fixed:
            return []
        problem = Problem(likelihood, last.point.problem.fixed, last.point.problem.ties)
        with np.errstate(all="ignore"):
            near = climb(problem, problem.coordinates(last.point.theta), Stopping(_MAXITER, 1e-6), last.curvature)
        return (
            [near] if near and near.status == "converged" else Search(likelihood, _MAXITER).run(fixed, last.point.theta)
        )

    def fit(self, likelihood: Likelihood, afresh: bool = False, fixed: Values | None = None) -> tuple[Array, bool]:
        """The parameters, and whether they are a maximum. `afresh` searches from all starts in any case.

        A regressor that this sample cannot tell from the others, such as a dummy that is never on, is held at zero.
        """
        fixed = {**dict.fromkeys(redundant_coefficients(likelihood, list(fixed or {})), 0.0), **(fixed or {})}
        maxima = self._warm(likelihood, fixed)
        if afresh or not maxima or maxima[0].status != "converged":
            maxima += Search(likelihood, _MAXITER).run(fixed)
        if not maxima:
            raise ValueError("No start satisfies the constraints and gives a finite likelihood.")
        best = max(maxima, key=lambda maximum: (maximum.status == "converged", maximum.point.llf))
        if best.status == "converged":
            self.last, self._fixed = best, fixed
        return best.point.theta, best.status == "converged"
