"""The constant variance of ARFIMA."""

from collections.abc import Iterator

import numpy as np

from lmgarch._components.parameters import Layout, Parameter, Values
from lmgarch._components.volatility.base import Simulator, Volatility
from lmgarch._filters.autodiff import Node, parameter
from lmgarch._utils.types import Array


class ConstantVariance(Volatility):
    def __init__(self, layout: Layout, scale: float) -> None:
        self.sigma2 = layout.add(Parameter("sigma2", 0.0, search=(1e-10, np.inf), unit=scale**2))

    def variance(self, theta: Array, error: Node) -> Node:
        return parameter(theta, self.sigma2)

    def start(self) -> Values:
        return {self.sigma2: 1.0}

    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        return (np.full(len(origins), theta[self.sigma2]) for _ in later)

    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        while True:
            yield np.full(paths, theta[self.sigma2])

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        return np.full(len(shocks), theta[self.sigma2])

    def persistence(self, theta: Array) -> float:
        return np.nan

    def unconditional_variance(self, theta: Array) -> float:
        return theta[self.sigma2]

    def arch_weights(self, theta: Array, lags: int) -> Array:
        return np.zeros(lags)
