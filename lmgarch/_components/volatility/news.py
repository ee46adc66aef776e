"""News terms: what a shock feeds into the volatility recursion, and in which power."""

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node, scalar
from lmgarch._utils.types import Array


class SquaredNews:
    """``e^2``, which drives the variance itself. The *level* is the quantity that news drives."""

    delta: int | None = None  # the position of the level's power of sigma, if that is a parameter
    power = 2.0  # and otherwise that power

    def __init__(self, layout: Layout) -> None:
        pass

    def start(self) -> Values:
        return {}

    def plain(self) -> Values:
        """The values that make this the square of the error."""
        return {}

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(self.plain())] if self.plain() else []

    def exponent(self, theta: Array) -> float:
        """The power of sigma that the level is."""
        return self.power

    def values(self, theta: Array, error: Array) -> Array:
        return error * error

    def of(self, theta: Array, error: Node) -> Node:
        return Node(self.values(theta, error.value), (error,), (2 * error.value,))

    def to_level(self, theta: Array, variance: Node) -> Node:
        return variance

    def to_variance(self, theta: Array, level: Node) -> Node:
        return level

    def expectation(self, theta: Array, distribution: Distribution) -> Node:
        """The expected news per unit of the level."""
        return scalar(1.0)
