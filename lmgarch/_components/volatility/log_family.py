"""The base class of the families that model the log of the variance: EGARCH, FIEGARCH and the Realized models.

Their *level*, which is the left side of the recursion, is ``log sigma^2``::

    (1 - beta(L)) log sigma^2[t] = omega + x[t] b + (a weighted sum of past news)

Here x holds any variance regressors, and the *news* is whatever drives the level: functions of the standardised
residual in EGARCH, and the log of a realised variance in Realized GARCH. The variance is positive at any level, so
omega and the weights need no sign constraints.
"""

import numpy as np

from lmgarch._components.distributions.base import LARGEST_SHOCK
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters.autodiff import Average, Node, parameter, product, scalar, total
from lmgarch._utils.types import Array


class LogFamily(Volatility):
    """The intercept and the pre-sample level of a recursion in the log variance.

    A subclass sets `omega` to the position of its intercept, and also sets `regressors` and `setting`.
    """

    level_name = "log variance"
    largest_shock = LARGEST_SHOCK
    omega: int
    regressors: Regressors
    setting: Setting

    def _presample_level(self, residuals: Node) -> Node:
        """Return the log of the pre-sample variance, which is the mean squared residual unless the user fixed it."""
        if self.setting.presample is None:
            variance: Node = Average(product(residuals, residuals), self.setting.window)
        else:
            variance = scalar(self.setting.presample)
        return Node(np.log(variance.value), parents=(variance,), slopes=(1 / variance.value,))

    def _intercept(self, theta: Array, x: Array) -> Node:
        """Return ``omega + x b`` for each row of the regressors `x`. Without regressors it is a single number."""
        omega = parameter(theta, self.omega)
        return total(omega, self.regressors.term(theta, x)) if self.regressors else omega

    def _mean_intercept(self, theta: Array) -> float:
        """Return ``omega + x b`` with the regressors at their sample means."""
        return self._intercept(theta, self.regressors.means(self.setting.window)).value[0]
