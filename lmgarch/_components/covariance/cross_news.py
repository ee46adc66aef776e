"""News terms of a covariance equation."""

import numpy as np

from lmgarch._components.parameters import Layout, Parameter, Values
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._filters.autodiff import Node, product
from lmgarch._utils.types import Array


def _expected_size(spread: Array, covariance: Array) -> Array:
    """``E |e1 e2|`` under normal or t errors, where `spread` is the product of the standard deviations."""
    rho = np.clip(covariance / spread, -1.0, 1.0)
    return 2 / np.pi * spread * (np.sqrt(1 - rho**2) + rho * np.arcsin(rho))


class CrossProduct:
    """``e1 e2``."""

    linear = True  # whether its expectation is the covariance itself

    def start(self) -> Values:
        return {}

    def of(self, theta: Array, first: Node, second: Node) -> Node:
        return product(first, second)

    def expectation(self, theta: Array, spread: Array, covariance: Array) -> Array:
        return covariance


class ProductAsymmetry(CrossProduct):
    """``(|e1| - gamma_1 e1) (|e2| - gamma_2 e2)``, with the gammas of the two variances."""

    linear = False

    def __init__(self, first: PowerNews, second: PowerNews) -> None:
        self.gammas = first.gamma, second.gamma

    def of(self, theta: Array, first: Node, second: Node) -> Node:
        factors = []
        for at, error in zip(self.gammas, (first, second), strict=True):
            slope = np.sign(error.value) - theta[at]
            factors.append(Node(slope * error.value, (error,), (slope,), [(at, -error.value)]))
        return product(*factors)

    def expectation(self, theta: Array, spread: Array, covariance: Array) -> Array:
        return _expected_size(spread, covariance) + theta[list(self.gammas)].prod() * covariance


class SeparateAsymmetry(CrossProduct):
    """``e1 e2 - gamma |e1 e2|``."""

    linear = False

    def __init__(self, layout: Layout) -> None:
        self.gamma = layout.add(Parameter("gamma", -1.0, 1.0))

    def start(self) -> Values:
        return {self.gamma: 0.0}

    def of(self, theta: Array, first: Node, second: Node) -> Node:
        cross = product(first, second)
        slope = 1 - theta[self.gamma] * np.sign(cross.value)
        return Node(slope * cross.value, (cross,), (slope,), [(self.gamma, -np.abs(cross.value))])

    def expectation(self, theta: Array, spread: Array, covariance: Array) -> Array:
        return covariance - theta[self.gamma] * _expected_size(spread, covariance)
