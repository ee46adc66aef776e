"""The constant variance of ARFIMA::

    sigma^2[t] = sigma2

Shocks do not move this variance. It implements `Volatility` so that ARFIMA can use the same likelihood, forecasts and
simulation as the GARCH families.
"""

from collections.abc import Iterator

import numpy as np

from lmgarch._components.parameters import Layout, Parameter, Values
from lmgarch._components.volatility.base import Simulator, Volatility
from lmgarch._filters.autodiff import Node, parameter
from lmgarch._utils.types import Array

# The optimiser keeps sigma2 at or above this multiple of a typical squared residual.
_SMALLEST_VARIANCE = 1e-10


class ConstantVariance(Volatility):
    """A variance that equals the parameter sigma2 at every date. `scale` is the size of a typical residual."""

    def __init__(self, layout: Layout, scale: float) -> None:
        self.sigma2 = layout.add(Parameter("sigma2", 0.0, search=(_SMALLEST_VARIANCE, np.inf), unit=scale**2))

    def variance(self, theta: Array, error: Node) -> Node:
        """Return sigma2 as a single element, which broadcasts over the dates."""
        return parameter(theta, self.sigma2)

    def start(self) -> Values:
        """Return the coordinate 1, at which sigma2 is the square of the scale."""
        return {self.sigma2: 1.0}

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        return (np.full(len(origins), theta[self.sigma2]) for _ in later)

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        while True:
            yield np.full(paths, theta[self.sigma2])

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        return np.full(len(shocks), theta[self.sigma2])

    def persistence(self, theta: Array) -> float:
        """Return NaN, because a constant variance never deviates from its mean."""
        return np.nan

    def unconditional_variance(self, theta: Array) -> float:
        return theta[self.sigma2]

    def arch_weights(self, theta: Array, lags: int) -> Array:
        return np.zeros(lags)
