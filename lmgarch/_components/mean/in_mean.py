"""Volatility in the mean."""

import numpy as np

from lmgarch._components.mean.arma import Mean
from lmgarch._components.parameters import Layout, Parameter
from lmgarch._components.volatility.base import Volatility
from lmgarch._filters.autodiff import Node
from lmgarch._filters.implicit import Iterated, Solved, settle
from lmgarch._utils.types import Array

POWERS = {"volatility": 0.5, "variance": 1.0, "log": 0.0}  # of the variance; 0 stands for its logarithm


class InMean:
    """The term ``in_mean * f(sigma^2)`` of the regression."""

    def __init__(self, layout: Layout, kind: str, scale: float) -> None:
        self.power = POWERS[kind]
        self.slope = layout.add(Parameter("in_mean", unit=scale ** (1 - 2 * self.power)))

    def _shape(self, variance: Array) -> Array:
        return variance**self.power if self.power else np.log(variance)

    def values(self, theta: Array, variance: Array) -> Array:
        return theta[self.slope] * self._shape(variance)

    def _of(self, theta: Array, variance: Node) -> Node:
        shape, slope = self._shape(variance.value), theta[self.slope]
        by_variance = slope * (self.power * shape if self.power else 1.0) / variance.value
        return Node(slope * shape, (variance,), (by_variance,), [(self.slope, shape)])

    def errors(self, theta: Array, mean: Mean, volatility: Volatility) -> Node:
        """The errors that give the variances that give these errors. Each round gains a digit or two."""

        def image(error: Node) -> Node:
            return mean.errors(theta, self._of(theta, volatility.variance(theta, error)))

        held = Node(settle(lambda error: image(Node(error)).value, mean.start_errors))
        last = image(held)
        return Solved(last.value, [last], Iterated(held, last))
