"""Volatility in the mean (GARCH-M): the regression gains the risk premium ``in_mean * f(sigma^2)``.

The residuals then depend on the variances, which depend on earlier residuals. The two are solved together by
iteration on whole arrays, which needs no special code in the volatility families.
"""

import numpy as np

from lmgarch._components.mean.arma import Mean
from lmgarch._components.parameters import Layout, Parameter
from lmgarch._components.volatility.base import Volatility
from lmgarch._filters.autodiff import Node
from lmgarch._filters.implicit import Iterated, Solved, fixed_point
from lmgarch._utils.types import Array

# For each choice of the user, f raises the variance to this power. The power 0 stands for the logarithm.
POWERS = {"volatility": 0.5, "variance": 1.0, "log": 0.0}


class InMean:
    """The risk premium ``in_mean * f(sigma^2)``. `kind` is a key of `POWERS`, and `scale` is a typical residual."""

    def __init__(self, layout: Layout, kind: str, scale: float) -> None:
        self.power = POWERS[kind]
        # With this unit, the premium has the same units as the series.
        self.slope = layout.add(Parameter("in_mean", unit=scale ** (1 - 2 * self.power)))

    def _regressor(self, variance: Array) -> Array:
        """Return ``f(sigma^2)``."""
        return variance**self.power if self.power else np.log(variance)

    def values(self, theta: Array, variance: Array) -> Array:
        """Return the premium for these variances, without derivatives."""
        return theta[self.slope] * self._regressor(variance)

    def _premium(self, theta: Array, variance: Node) -> Node:
        """Return the premium with its derivatives."""
        regressor = self._regressor(variance.value)
        slope = theta[self.slope]
        by_log_variance = self.power * regressor if self.power else 1.0
        by_variance = slope * by_log_variance / variance.value
        return Node(slope * regressor, (variance,), (by_variance,), [(self.slope, regressor)])

    def errors(self, theta: Array, mean: Mean, volatility: Volatility) -> Node:
        """Return the residuals of the mean equation with the premium in it.

        They are a fixed point: residuals give variances, the variances give a premium, and the premium gives the same
        residuals again. Each round of that iteration gains a digit or two.
        """

        def one_round(error: Node) -> Node:
            return mean.errors(theta, self._premium(theta, volatility.variance(theta, error)))

        solution = Node(fixed_point(lambda error: one_round(Node(error)).value, mean.start_errors))
        # One more round records the derivatives of a single round, from which `Solved` finds those of the fixed point.
        last_round = one_round(solution)
        return Solved(last_round.value, [last_round], Iterated(solution, last_round))
