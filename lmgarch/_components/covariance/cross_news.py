"""The news terms of a covariance equation in the diagonal model.

*News* is the function of the last residuals that drives a recursion. For a variance it is usually the squared residual.
For a covariance it is the product ``e1 e2`` of two series' residuals, or one of two asymmetric versions of it.
"""

import numpy as np

from lmgarch._components.parameters import Layout, Parameter, Values
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._filters.autodiff import Node, product
from lmgarch._utils.types import Array


def _expected_absolute_product(sigma_product: Array, covariance: Array) -> Array:
    """Return ``E |e1 e2|`` for normal or t residuals, given the product of their standard deviations."""
    rho = np.clip(covariance / sigma_product, -1.0, 1.0)
    return 2 / np.pi * sigma_product * (np.sqrt(1 - rho**2) + rho * np.arcsin(rho))


class CrossProduct:
    """The symmetric news ``e1 e2``, and the base class of the asymmetric kinds."""

    linear = True  # whether the expected news is the covariance itself, which makes the forecasts linear

    def start(self) -> Values:
        """Return starting values for the parameters that belong to this news term."""
        return {}

    def strongest_asymmetry(self, correlation: float) -> Values:
        """Return the most asymmetric values of this term's own parameters, for two series with this correlation.

        The result is empty if the term has no parameters of its own.
        """
        return {}

    def of(self, theta: Array, first: Node, second: Node) -> Node:
        """Return the news at each date, given the residuals of the two series."""
        return product(first, second)

    def expectation(self, theta: Array, sigma_product: Array, covariance: Array) -> Array:
        """Return the expected news, given the product of the two standard deviations and the covariance."""
        return covariance


class ProductAsymmetry(CrossProduct):
    """The news ``(|e1| - gamma_1 e1) (|e2| - gamma_2 e2)``, which borrows the gammas of the two variance equations."""

    linear = False

    def __init__(self, first: PowerNews, second: PowerNews) -> None:
        self.gammas = first.gamma, second.gamma

    def of(self, theta: Array, first: Node, second: Node) -> Node:
        factors = []
        for gamma, error in zip(self.gammas, (first, second), strict=True):
            slope = np.sign(error.value) - theta[gamma]  # |e| - gamma e is this slope times e.
            factors.append(Node(slope * error.value, (error,), (slope,), [(gamma, -error.value)]))
        return product(*factors)

    def expectation(self, theta: Array, sigma_product: Array, covariance: Array) -> Array:
        # The terms in e1 |e2| and |e1| e2 have mean zero, because the distribution is symmetric.
        return _expected_absolute_product(sigma_product, covariance) + theta[list(self.gammas)].prod() * covariance


class SeparateAsymmetry(CrossProduct):
    """The news ``e1 e2 - gamma |e1 e2|``, with a gamma that belongs to the covariance equation."""

    linear = False

    def __init__(self, layout: Layout) -> None:
        self.gamma = layout.add(Parameter("gamma", -1.0, 1.0))

    def start(self) -> Values:
        return {self.gamma: 0.0}

    def strongest_asymmetry(self, correlation: float) -> Values:
        """Return the gamma at which products with the sign of the correlation count twice, and others not at all."""
        return {self.gamma: -np.sign(correlation)}

    def of(self, theta: Array, first: Node, second: Node) -> Node:
        cross = product(first, second)
        slope = 1 - theta[self.gamma] * np.sign(cross.value)
        return Node(slope * cross.value, (cross,), (slope,), [(self.gamma, -np.abs(cross.value))])

    def expectation(self, theta: Array, sigma_product: Array, covariance: Array) -> Array:
        return covariance - theta[self.gamma] * _expected_absolute_product(sigma_product, covariance)
