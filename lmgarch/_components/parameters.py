"""How components declare their parameters, constraints and special cases."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from lmgarch._filters.autodiff import Node, gradient, jacobian
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

MARGIN = 1e-6  # how near the optimiser may come to an open bound

Values = Mapping[int, float]  # parameter values by position
Ties = Mapping[int, int]  # positions of parameters, and of those that they equal


@dataclass(frozen=True)
class Parameter:
    """One parameter, and the coordinate of order one that the optimiser uses for it.

    Attributes
    ----------
    lower, upper, ends
        Where the model is defined. `ends` tells closed from open, as in ``"[)"``.
    search
        The range of the coordinate, where it is not simply the domain less `MARGIN` at open ends.
    widest
        It marks a parameter whose range the user may change. It is the range of the parameter itself that applies
        when given values lie outside `search`.
    unit, power
        The parameter is its coordinate times `unit`. A `power` is a base and a position, and adds the factor
        ``base ** theta[position]``. This is how the data's scale is kept from the optimiser.
    reciprocal
        The coordinate is one over the parameter.
    """

    name: str
    lower: float = -inf
    upper: float = inf
    ends: str = "()"
    search: tuple[float, float] | None = None
    unit: float = 1.0
    power: tuple[float, int] | None = None
    reciprocal: bool = False
    widest: tuple[float, float] | None = None

    @property
    def box(self) -> tuple[float, float]:
        return self.search or (self.lower + MARGIN * (self.ends[0] == "("), self.upper - MARGIN * (self.ends[1] == ")"))

    @property
    def search_range(self) -> tuple[float, float]:
        """The `box`, as values of the parameter."""
        low, high = self.box
        return (1 / high, 1 / low) if self.reciprocal else (low * self.unit, high * self.unit)

    def searched_between(self, low: float, high: float) -> "Parameter":
        """The same parameter with another `search_range`."""
        return replace(self, search=(1 / high, 1 / low) if self.reciprocal else (low / self.unit, high / self.unit))

    @property
    def domain(self) -> str:
        return f"{self.ends[0]}{self.lower:g}, {self.upper:g}{self.ends[1]}"

    def admits(self, value: float) -> bool:
        on_closed_end = (self.ends[0], value) == ("[", self.lower) or (self.ends[1], value) == ("]", self.upper)
        return self.lower < value < self.upper or on_closed_end


@dataclass
class Layout:
    """The parameter vector under construction. Components add to it, and keep the positions."""

    parameters: list[Parameter] = field(default_factory=list)
    prefix: str = ""

    def add(self, parameter: Parameter) -> int:
        self.parameters.append(replace(parameter, name=self.prefix + parameter.name) if self.prefix else parameter)
        return len(self.parameters) - 1

    def add_lags(self, parameter: Parameter, lags: Sequence[int], plain_if_single: bool = False) -> Lags:
        if plain_if_single and len(lags) == 1:
            return Lags(tuple(lags), (self.add(parameter),))
        positions = [self.add(replace(parameter, name=f"{parameter.name}.L{lag}")) for lag in lags]
        return Lags(tuple(lags), tuple(positions))

    def set_search(self, position: int, search: tuple[float, float]) -> None:
        self.parameters[position] = replace(self.parameters[position], search=search)

    def set_unit(self, position: int, unit: float, power: tuple[float, int] | None = None) -> None:
        self.parameters[position] = replace(self.parameters[position], unit=unit, power=power)


@dataclass(frozen=True)
class Constraint:
    """``slack >= 0`` in every element, on a scale of about one. ``{}`` in the name counts from 1."""

    name: str
    slack: Node

    def derivatives(self, size: int, elements: Array) -> Array:
        """A row for each of `size` parameters, and a column for each of the `elements`, which must rise."""
        if self.slack.parents:
            if len(elements) > 3:
                return jacobian(self.slack, size)[:, elements]
            picks = np.arange(len(self.slack.value)) == elements[:, None]
            return np.array([gradient(self.slack, size, 1.0 * pick) for pick in picks]).T
        result = np.zeros((size, len(elements)))
        for position, slope in self.slack.partials:
            result[position] += slope[elements] if np.size(slope) > 1 else slope
        return result

    def element_name(self, element: int) -> str:
        return self.name.replace("{}", str(element + 1))


@dataclass(frozen=True)
class SpecialCase:
    """A simpler model inside this one, whose maximum is a start for this one.

    It is skipped when the best fit so far rejects it overwhelmingly, unless `always` is set. A `minor`
    one seldom leads anywhere that the ordinary starts do not, and is fitted only when the search is thorough.
    A `terminal` one has no feasible neighbours to climb to, so its maximum stands as one of this model.
    A `short_memory` one has d = 0.
    """

    values: Values
    always: bool = False
    minor: bool = False
    ties: Ties = field(default_factory=dict)
    terminal: bool = False
    short_memory: bool = False

    def holds_at(self, theta: Array) -> bool:
        tied = all(theta[follower] == theta[leader] for follower, leader in self.ties.items())
        return tied and all(abs(theta[at] - value) <= 1e-9 * max(abs(value), 1.0) for at, value in self.values.items())


@dataclass(frozen=True)
class ShortMemoryEdge:
    """The part of FIAPARCH's parameter space that exists only where d is exactly zero.

    There the model is APARCH with ``phi = alpha + beta``, and that sum can exceed one although the model is
    stationary. With any d above zero, such a phi would make the distant weights negative. So the optimiser lets phi
    pass one only while it holds d at zero. The fields are the positions of the parameters.
    """

    d: int
    phi: int

    def contains(self, values: Values) -> bool:
        return values.get(self.phi, 0.0) > 1 - MARGIN / 2

    def is_near(self, theta: Array) -> bool:
        """Whether the model is nearly an APARCH with ``alpha + beta = 1``: at d = 0 and phi = 1, or else at d = 1."""
        return (theta[self.d] < 0.1 and theta[self.phi] > 0.98) or theta[self.d] > 0.8


def typical_sizes(x: Array) -> Array:
    """Of each column. One that is zero throughout, as a dummy may be in a window, counts as 1."""
    sizes = np.sqrt((x * x).mean(axis=0))
    return np.where(sizes > 0, sizes, 1.0)


@dataclass(frozen=True)
class Regression:
    """Regressors, a column for each, and the positions of their coefficients."""

    x: Array
    positions: Sequence[int]
