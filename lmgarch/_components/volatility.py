"""What every volatility family provides."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmgarch._components.distributions import Distribution
from lmgarch._components.likelihood import Regression
from lmgarch._components.parameters import Constraint, Layout, Parameter, SpecialCase, Values, typical_sizes
from lmgarch._filters.graph import Node, parameter
from lmgarch._typing import Array

Walk = Generator[Array, Any, None]  # yields a date's variances, and is sent its errors


def no_regressors(steps: int) -> Array:
    return np.empty((steps, 0))


class Regressors:
    """``x b`` beside the intercept of a volatility recursion. The coefficients may have either sign."""

    def __init__(self, layout: Layout, x: Array, names: Sequence[str]) -> None:
        self.x = x
        sizes = typical_sizes(x - x.mean(axis=0))
        self.positions = [
            layout.add(Parameter(f"variance.{name}", unit=1 / size)) for name, size in zip(names, sizes, strict=True)
        ]

    def __bool__(self) -> bool:
        return bool(self.positions)

    def regression(self, omega: int) -> Regression | None:
        return Regression(np.column_stack([np.ones(len(self.x)), self.x]), [omega, *self.positions]) if self else None

    def term(self, theta: Array, x: Array) -> Node:
        return Node(x @ theta[self.positions], partials=list(zip(self.positions, x.T, strict=True)))

    def extended(self, nobs: int, later: Array) -> Array:
        """The first `nobs` rows, and then those `later`."""
        return np.vstack([self.x[:nobs], later]) if self else no_regressors(nobs + len(later))

    def start(self) -> Values:
        return dict.fromkeys(self.positions, 0.0)

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(self.start())] * bool(self)


class Volatility(ABC):
    """From errors to their conditional variance, in the sample and after it.

    `later` always holds the regressors of the dates after the sample: a row for each, even if there are no columns.
    """

    distribution: Distribution  # of the standardised errors; the likelihood sets it
    unit_sum: tuple[int, ...] = ()  # parameters that must add up to one
    regression: Regression | None = None  # omega and the regressors beside it

    @abstractmethod
    def variance(self, theta: Array, error: Node) -> Node: ...

    @abstractmethod
    def start(self) -> Values:
        """Coordinates for all of its parameters."""

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        """The coordinates in which rival maxima differ, in order of merit."""
        return [] if rare else [self.start()]

    def special_cases(self) -> list[SpecialCase]:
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
    def walk(self, theta: Array, error: Node | None, later: Array, paths: int) -> Walk:
        """The variances, one date at a time, that follow the sample; or without errors, a long calm."""

    @abstractmethod
    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        """The variance after each shock, with all earlier news and levels at their sample means."""


class ConstantVariance(Volatility):
    def __init__(self, layout: Layout, scale: float) -> None:
        self.sigma2 = layout.add(Parameter("sigma2", 0.0, search=(1e-10, np.inf), unit=scale**2))

    def variance(self, theta: Array, error: Node) -> Node:
        return parameter(theta, self.sigma2)

    def start(self) -> Values:
        return {self.sigma2: 1.0}

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        return (np.full(len(origins), theta[self.sigma2]) for _ in later)

    def walk(self, theta: Array, error: Node | None, later: Array, paths: int) -> Walk:
        while True:
            yield np.full(paths, theta[self.sigma2])

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        return np.full(len(shocks), theta[self.sigma2])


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
    """

    arch: Sequence[int]
    garch: Sequence[int]
    scale: float
    presample: float | None
    window: int
    x: Array
    names: Sequence[str] = ()
