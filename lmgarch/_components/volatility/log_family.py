"""What the families whose level is the log of the variance share."""

import numpy as np

from lmgarch._components.distributions.base import LARGEST_SHOCK
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters.autodiff import Average, Node, parameter, product, scalar, total
from lmgarch._utils.types import Array


class LogFamily(Volatility):
    level_name = "log variance"
    largest_shock = LARGEST_SHOCK
    omega: int
    regressors: Regressors
    setting: Setting

    def _before(self, error: Node) -> Node:
        """The level ahead of the sample."""
        given = self.setting.presample
        variance = Average(product(error, error), self.setting.window) if given is None else scalar(given)
        return Node(np.log(variance.value), (variance,), (1 / variance.value,))

    def _intercept(self, theta: Array, x: Array) -> Node:
        omega = parameter(theta, self.omega)
        return total(omega, self.regressors.term(theta, x)) if self.regressors else omega

    def _usual_intercept(self, theta: Array) -> float:
        """With the regressors at their means."""
        return self._intercept(theta, self.regressors.x[: self.setting.window].mean(axis=0, keepdims=True)).value[0]
