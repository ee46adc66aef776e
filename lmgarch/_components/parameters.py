"""The types with which a component declares its parameters, its constraints and the simpler models that it contains.

All the parameters of a model are in one vector, `theta`. The *position* of a parameter is its index in that vector.

`theta` is in the units of the data: the omega of returns in percent is 10,000 times that of decimal returns. The
optimiser works on *coordinates* instead, which are the parameters rescaled to be of order one in any units. Each
`Parameter` says how to convert between the two. Starting values are given as coordinates. Values that are held fixed
are given in the units of `theta`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from lmgarch._filters.autodiff import Node, gradient, jacobian
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

# The optimiser stays this far from an open bound, such as the 1 in beta < 1.
MARGIN = 1e-6

# For up to this many elements of a constraint, one gradient for each element is used in place of the whole Jacobian.
_MOST_SEPARATE_GRADIENTS = 3
# A parameter equals the value that a special case gives it, if the two agree to this relative tolerance.
_EQUALITY_TOLERANCE = 1e-9
# A FIAPARCH estimate is near its `ShortMemoryEdge` if it has a small d with a large phi, or if it has a large d.
_SMALL_D = 0.1
_LARGE_PHI = 0.98
_LARGE_D = 0.8

# Numbers for some of the parameters, by position.
Values = Mapping[int, float]
# Equality restrictions. Each key is the position of a parameter that must equal the parameter at the mapped position.
Ties = Mapping[int, int]


@dataclass(frozen=True)
class Parameter:
    """One parameter: its name, its domain, and the coordinate that the optimiser uses for it.

    Attributes
    ----------
    name
        The name that the user sees.
    lower, upper
        The ends of the domain, which is the interval on which the model is defined.
    ends
        Two brackets that say whether each end is closed or open. For example, ``"[)"`` includes `lower` only.
    search
        The range of the coordinate that the optimiser searches. By default it is the domain, less `MARGIN` at each
        open end.
    unit
        The parameter is its coordinate times `unit`. A unit that follows the scale of the data keeps the coordinate
        free of that scale.
    power
        A pair ``(base, position)``, for a unit that depends on another parameter. The unit is then multiplied by
        ``base ** theta[position]``. APARCH's omega needs this, because its unit is ``scale ** delta``.
    reciprocal
        Whether the coordinate is one over the parameter, as it is for the degrees of freedom of Student's t.
    widest
        This is set only if the user may change the search range with ``fit(bounds=...)``. It is the range of the
        parameter (not of its coordinate) that is searched when the user gives a value outside the default range.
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
        """The lowest and the highest coordinate that the optimiser may try."""
        if self.search:
            return self.search
        low = self.lower + MARGIN if self.ends[0] == "(" else self.lower
        high = self.upper - MARGIN if self.ends[1] == ")" else self.upper
        return low, high

    @property
    def search_range(self) -> tuple[float, float]:
        """The `box`, converted from coordinates to values of the parameter."""
        low, high = self.box
        if self.reciprocal:
            return 1 / high, 1 / low
        return low * self.unit, high * self.unit

    def searched_between(self, low: float, high: float) -> "Parameter":
        """Return a copy of this parameter whose `search_range` runs from `low` to `high`."""
        if self.reciprocal:
            return replace(self, search=(1 / high, 1 / low))
        return replace(self, search=(low / self.unit, high / self.unit))

    @property
    def domain(self) -> str:
        """The domain as text for messages, such as ``[0, 1)``."""
        return f"{self.ends[0]}{self.lower:g}, {self.upper:g}{self.ends[1]}"

    def admits(self, value: float) -> bool:
        """Return whether `value` lies in the domain."""
        on_closed_lower_end = self.ends[0] == "[" and value == self.lower
        on_closed_upper_end = self.ends[1] == "]" and value == self.upper
        return self.lower < value < self.upper or on_closed_lower_end or on_closed_upper_end


@dataclass
class Layout:
    """The list of a model's parameters while the model is being built.

    Each component adds its parameters and keeps the positions that it gets back. In a model of several series,
    `prefix` names the equation that is being built, such as ``"spot."``, and is put before each new name.
    """

    parameters: list[Parameter] = field(default_factory=list)
    prefix: str = ""

    def add(self, parameter: Parameter) -> int:
        """Append a parameter, and return its position."""
        if self.prefix:
            parameter = replace(parameter, name=self.prefix + parameter.name)
        self.parameters.append(parameter)
        return len(self.parameters) - 1

    def add_lags(self, parameter: Parameter, lags: Sequence[int], plain_if_single: bool = False) -> Lags:
        """Append a copy of `parameter` for each lag, and return the lag polynomial with these coefficients.

        The names are like ``alpha.L1`` and ``alpha.L2``. With `plain_if_single`, a single lag gets no suffix.
        """
        if plain_if_single and len(lags) == 1:
            return Lags(tuple(lags), (self.add(parameter),))
        positions = [self.add(replace(parameter, name=f"{parameter.name}.L{lag}")) for lag in lags]
        return Lags(tuple(lags), tuple(positions))

    def set_search(self, position: int, search: tuple[float, float]) -> None:
        """Change the range of coordinates that is searched for the parameter at `position`."""
        self.parameters[position] = replace(self.parameters[position], search=search)

    def set_unit(self, position: int, unit: float, power: tuple[float, int] | None = None) -> None:
        """Change the `Parameter.unit` and the `Parameter.power` of the parameter at `position`."""
        self.parameters[position] = replace(self.parameters[position], unit=unit, power=power)


@dataclass(frozen=True)
class Constraint:
    """One or more inequality constraints, written as ``slack >= 0`` and evaluated at one `theta`.

    Attributes
    ----------
    name
        The name that the user sees. For a vector of constraints it contains ``{}``, which stands for the number of the
        element, counted from 1. An example is ``"lambda.L{}"``.
    slack
        The amount by which each inequality holds, with its derivatives. It should be on a scale of about one.
    """

    name: str
    slack: Node

    def derivatives(self, size: int, elements: Array) -> Array:
        """Return the derivatives of some `elements` of the slack, whose indices must be in increasing order.

        The result has a row for each of the model's `size` parameters, and a column for each of the elements.
        """
        if not self.slack.parents:
            # The slack depends on the parameters directly, so the chain rule is not needed.
            result = np.zeros((size, len(elements)))
            for position, slope in self.slack.partials:
                result[position] += slope[elements] if np.size(slope) > 1 else slope
            return result
        if len(elements) > _MOST_SEPARATE_GRADIENTS:
            return jacobian(self.slack, size)[:, elements]
        unit_vectors = (np.arange(len(self.slack.value)) == elements[:, None]).astype(float)
        return np.array([gradient(self.slack, size, unit_vector) for unit_vector in unit_vectors]).T

    def element_name(self, element: int) -> str:
        """Return the name of the inequality whose index, counted from 0, is `element`."""
        return self.name.replace("{}", str(element + 1))


@dataclass(frozen=True)
class SpecialCase:
    """A simpler model that is nested in the full model, such as GARCH in GJR-GARCH.

    The search for the maximum likelihood fits the simpler model, and then uses that estimate as starting values for
    the full model. This guards against a result that is worse than the fit of a nested model. To save time, the search
    skips a case that a Wald test at the best estimate so far rejects overwhelmingly.

    Attributes
    ----------
    values
        The parameters that the simpler model holds fixed, with their values.
    always
        Whether to fit the case whatever the Wald test says. Only such a case is also tried within another special case.
    minor
        Whether the case seldom leads to a maximum that the ordinary starting values miss. A minor case is fitted only
        when the user asks for a wider search with ``fit(starts=...)``.
    ties
        The parameters that the simpler model sets equal to other parameters.
    terminal
        Whether the constraints leave no feasible points around the simpler model. No local optimisation can then
        leave it, so its maximum counts as a maximum of the full model.
    short_memory
        Whether the case sets d to 0. It is skipped if the model has a grid search, because the grid includes d = 0.
    """

    values: Values
    always: bool = False
    minor: bool = False
    ties: Ties = field(default_factory=dict)
    terminal: bool = False
    short_memory: bool = False

    def holds_at(self, theta: Array) -> bool:
        """Return whether `theta` satisfies all the restrictions of the simpler model."""
        ties_hold = all(theta[follower] == theta[leader] for follower, leader in self.ties.items())
        return ties_hold and all(
            abs(theta[position] - value) <= _EQUALITY_TOLERANCE * max(abs(value), 1.0)
            for position, value in self.values.items()
        )


@dataclass(frozen=True)
class ShortMemoryEdge:
    """The part of FIAPARCH's parameter space in which phi exceeds one. It exists only where d is exactly zero.

    At d = 0, FIAPARCH is APARCH with ``phi = alpha + beta``, and a stationary APARCH can have a sum above one. With any
    d above zero, such a phi would make the ARCH weights at distant lags negative. So the optimiser lets phi pass one
    only while it holds d at zero.

    The fields `d` and `phi` are the positions of the two parameters.
    """

    d: int
    phi: int

    def contains(self, values: Values) -> bool:
        """Return whether `values` has a phi above its ordinary search range, which ends at ``1 - MARGIN``."""
        return values.get(self.phi, 0.0) > 1 - MARGIN / 2

    def is_near(self, theta: Array) -> bool:
        """Return whether the model at `theta` is close to an APARCH with ``alpha + beta = 1``, where the edge begins.

        FIAPARCH becomes such an APARCH in two ways: with d = 0 and phi = 1, or with d = 1.
        """
        d = theta[self.d]
        return (d < _SMALL_D and theta[self.phi] > _LARGE_PHI) or d > _LARGE_D


def typical_sizes(x: Array) -> Array:
    """Return the root mean square of each column of `x`, from which the unit of its coefficient is chosen.

    A column of zeros gets the size 1. A dummy variable can be such a column in a part of the sample.
    """
    sizes = np.sqrt((x * x).mean(axis=0))
    return np.where(sizes > 0, sizes, 1.0)


@dataclass(frozen=True)
class Regression:
    """A linear term ``x @ theta[positions]``, in which `x` has a row for each date and a column for each regressor."""

    x: Array
    positions: Sequence[int]
