"""What the optimiser needs from a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from lmgarch._components.parameters import Constraint, Parameter, SpecialCase, Values
from lmgarch._filters.graph import Node
from lmgarch._typing import Array


@dataclass(frozen=True)
class Regression:
    """Regressors, a column for each, and the positions of their coefficients."""

    x: Array
    positions: Sequence[int]


class Likelihood(ABC):
    """A log likelihood on fixed data. `theta` is always in the data's own units."""

    parameters: Sequence[Parameter]
    nobs: int
    equations = 1  # of volatility: each may well have a bound, or a rival maximum, without the whole being rugged
    unit_sum: tuple[int, ...] = ()  # parameters that must add up to one
    mean_regressions: Sequence[Regression] = ()  # for each series
    variance_regression: Regression | None = None  # with omega first

    @property
    def size(self) -> int:
        """The number of data points, over all series."""
        return self.nobs

    @property
    def reach(self) -> float:
        """How far below the best maximum a start may lie and still lead higher."""
        return 0.04 * max(self.size, 3000)

    @abstractmethod
    def loglike(self, theta: Array) -> Node:
        """One element per observation, not finite where undefined. Its parents are the errors, then the variances."""

    @abstractmethod
    def constraints(self, theta: Array) -> list[Constraint]:
        """The constraints other than bounds, of the same number and sizes at every `theta`."""

    @abstractmethod
    def base_start(self) -> Values:
        """Coordinates for the parameters that some of the `starts` leave open."""

    @abstractmethod
    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        """The coordinates in which rival maxima differ, in order of merit. `tied` is set in a case with ties."""

    def rare_starts(self, fixed: Values) -> list[Values]:
        """More starts, for a rugged likelihood."""
        return []

    def doubtful(self, theta: Array) -> bool:
        """Whether a maximum of this kind often has a higher rival."""
        return False

    def rugged(self, theta: Array) -> bool:
        """Whether one observation is so unlikely that the ways to explain it make maxima of their own."""
        loglike = self.loglike(theta)
        if loglike.value.min() < loglike.value.mean() - 0.02 * max(self.size, 2500):
            return True
        error, variance = loglike.parents[0].value, loglike.parents[self.size // self.nobs].value
        return bool((error * error / variance).max() > 0.2 * max(self.nobs, 2500))  # which fat tails would hide

    def guide(self, loglike: Node) -> Node | None:
        """A stand-in for `loglike` whose scores' outer product is nearer to minus the Hessian, if there is one."""
        return None

    def singular(self, theta: Array) -> bool:
        """Whether this is the foot of a spike where the likelihood grows without bound, and so no estimate."""
        return False

    def special_cases(self) -> list[SpecialCase]:
        return []

    def kinked(self, theta: Array) -> Sequence[int]:
        """The parameters in which the likelihood has a corner, or nearly, wherever an error is zero."""
        return ()
