"""The maturity effect: the size of a residual changes as a futures contract nears its expiry.

The residual of the mean equation is ``u = e m^maturity_power``, where m is the time to expiry. The recursions of the
variances and covariances are driven by e. With a positive power, u shrinks towards the expiry.
"""

import numpy as np

from lmgarch._components.parameters import Layout, Parameter
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

_POWER_RANGE = (-5.0, 5.0)  # the range that the optimiser searches


class Maturity:
    """The maturity effect of one series. `power` is the position of its parameter, and `log` holds log m by date."""

    def __init__(self, layout: Layout, m: Array) -> None:
        self.power = layout.add(Parameter("maturity_power", search=_POWER_RANGE))
        self.log = np.log(m)

    def removed(self, theta: Array, error: Node) -> Node:
        """Return e, the residual u of the mean divided by ``m^maturity_power``."""
        factor = np.exp(-theta[self.power] * self.log)
        value = factor * error.value
        return Node(value, (error,), (factor,), [(self.power, -self.log * value)])
