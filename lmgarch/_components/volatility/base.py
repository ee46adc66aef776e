"""What every volatility family provides."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Constraint, Regression, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

if TYPE_CHECKING:
    from lmgarch._components.volatility.power_family import PowerFamily

Simulator = Generator[Array, Any, None]  # yields a date's variances, and is sent its errors


class VarianceDynamics(ABC):
    """How one variance answers to news."""

    level_name = "variance"  # the function of sigma in which the model is linear

    @abstractmethod
    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        """The variance after each shock, with all earlier news and levels at their sample means."""

    @abstractmethod
    def persistence(self, theta: Array) -> float:
        """The share of a gap in the expected level that is left a period later. NaN under long memory."""

    @abstractmethod
    def unconditional_variance(self, theta: Array) -> float:
        """Where forecasts would end without truncation, with any regressors at their means."""

    @abstractmethod
    def arch_weights(self, theta: Array, lags: int) -> Array:
        """Of past news in the level, from lag 1 and without truncation."""

    def fractional_terms(self) -> list[FractionalTerm]:
        """A description of its d, or an empty list if the family has short memory."""
        return []

    def bound_notes(self) -> Mapping[tuple[str, str], str]:
        """Explanations of estimates on a bound, where the usual ones in ``_inference/bound_notes.py`` do not apply."""
        return {}

    def doubling_time(self, theta: Array) -> float:
        """The periods in which far forecasts of the variance double. It is infinite unless the model is explosive."""
        return inf

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        """Of the expected level to one unit of news, from step 1. They are the weights, unless news feeds back."""
        return self.arch_weights(theta, steps)


class Volatility(VarianceDynamics):
    """From errors to their conditional variance, in the sample and after it.

    `later` always holds the regressors of the dates after the sample: a row for each, even if there are no columns.
    """

    distribution: Distribution  # of the standardised errors; the likelihood sets it
    unit_sum: tuple[int, ...] = ()  # parameters that must add up to one
    d: int | None = None  # the position of the order of fractional integration
    regression: Regression | None = None  # omega and the regressors beside it
    largest_shock = inf  # in forecasts, a larger standardised shock moves the variance as one of this size does
    runs_date_by_date = False  # whether its recursion is nonlinear, and so cannot be computed on whole arrays
    can_vanish = False  # whether regressors can take the variance of one date to zero

    @abstractmethod
    def variance(self, theta: Array, error: Node) -> Node: ...

    @abstractmethod
    def start(self) -> Values:
        """Coordinates for all of its parameters."""

    def grid_variances(self) -> "list[PowerFamily]":
        """This variance, if a grid search over FIGARCH's d, phi and beta can find its starting values."""
        return []

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        """The coordinates in which rival maxima differ, in order of merit."""
        return [] if rare else [self.start()]

    def submodel(self) -> Values:
        """See `Likelihood.core`."""
        return {}

    def starts_beyond_submodel(self) -> list[Values]:
        return []

    def special_cases(self) -> list[SpecialCase]:
        return []

    def edges(self) -> list[ShortMemoryEdge]:
        return []

    def constraints(self, theta: Array) -> list[Constraint]:
        return []

    def sharpness(self, theta: Array) -> float:
        """The lowest power in which the size of an error enters."""
        return 2.0

    @abstractmethod
    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        """For each step, the variance expected from each origin."""

    @abstractmethod
    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        """The variances, one date at a time, that follow the sample; or without errors, a long calm.

        With `rewind` they begin where the sample did, from its pre-sample values.
        """


@dataclass(frozen=True)
class Setting:
    """What a family is told about its series.

    Attributes
    ----------
    scale
        The size of a typical error.
    presample
        A fixed pre-sample variance, or None for the moments of the first `window` errors.
    x, names
        The regressors in the variance.
    truncation, constraints
        For long memory: the number of lags, and the rule that keeps the variance positive.
    psi
        The lags of FIEGARCH's moving average of news.
    measure
        A realised variance for each date, for the families that have one.
    """

    arch: Sequence[int]
    garch: Sequence[int]
    scale: float
    presample: float | None
    window: int
    x: Array
    names: Sequence[str] = ()
    truncation: int = 0
    constraints: str = "exact"
    psi: Sequence[int] = ()
    measure: Array | None = None

    def with_news(self) -> "Setting":
        """For a family whose other terms mean nothing without a lag of the shocks."""
        if not self.arch:
            raise ValueError(
                "With arch=0 no shock moves the variance, so its other terms are not identified. Use arch=1."
            )
        return self
