"""The maturity effect: an error that shrinks as a futures contract nears its expiry."""

import numpy as np

from lmgarch._components.parameters import Layout, Parameter
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array


class Maturity:
    """The mean's error is ``e m^maturity_power``, where e is the error that the recursions see."""

    def __init__(self, layout: Layout, m: Array) -> None:
        self.power, self.log = layout.add(Parameter("maturity_power", search=(-5.0, 5.0))), np.log(m)

    def removed(self, theta: Array, error: Node) -> Node:
        factor = np.exp(-theta[self.power] * self.log)
        value = factor * error.value
        return Node(value, (error,), (factor,), [(self.power, -self.log * value)])
