"""Asymmetric dynamic conditional correlation (ADCC)."""

from collections.abc import Callable, Sequence

import numpy as np

from lmgarch._components.covariance.base import Nodes, Paths
from lmgarch._components.covariance.dcc import DynamicCorrelation, standardised
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Average, Node, negative, product, remainder, scalar, total
from lmgarch._filters.linear import Lags, lagged_terms
from lmgarch._filters.matrices import least_eigenvalue, symmetric
from lmgarch._utils.types import Array


def _joint_falls(first: Node, second: Node) -> Node:
    """The product of the negative parts."""
    a, b = np.minimum(first.value, 0.0), np.minimum(second.value, 0.0)
    return Node(a * b, (first, second), (b * (a < 0), a * (b < 0)))


class AsymmetricCorrelation(DynamicCorrelation):
    """Cappiello, Engle and Sheppard (2006): with ``n = min(z, 0)``, Q gains ``gamma (n n'[t-1] - N)``.

    N is the mean of ``n n'`` over the fitted sample, and is also its value before that.
    """

    title = "asymmetric DCC"

    def __init__(self, layout: Layout, suffixes: Sequence[str], correlation: Array, window: int) -> None:
        super().__init__(layout, suffixes, correlation, window)
        self.gamma = layout.add(Parameter("dcc.gamma", 0.0, 1.0, "[)"))

    def start(self) -> Values:
        return {**super().start(), self.gamma: 0.0}

    def alternative_starts(self) -> list[Values]:
        """Half of the response to a shock is put down to joint falls."""
        return [
            {**start, self.alpha: start[self.alpha] / 2, self.gamma: start[self.alpha] / 2}
            for start in super().alternative_starts()
        ]

    def submodel(self) -> Values:
        return {self.gamma: 0.0}

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(self.submodel()), SpecialCase({self.alpha: 0.0, self.gamma: 0.0})]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        """Q's intercept, ``(1 - alpha - beta) R - gamma N``, is positive definite. Then so is Q, on every path."""
        z, rest = standardised(*paths()), remainder(theta, (self.alpha, self.beta), 1 - MARGIN / 2)
        less = scalar(-theta[self.gamma], [(self.gamma, -1.0)])

        def entry(row: int, column: int, rho: Node) -> Node:
            return total(product(rest, rho), product(less, Average(_joint_falls(z[row], z[column]), self.window)))

        others = [entry(*pair, rho) for pair, rho in zip(self.pairs, self._rho(theta), strict=True)]
        least = least_eigenvalue([entry(at, at, scalar(1.0)) for at in range(self.count)], others, np.ones(self.count))
        return [*super().constraints(theta, paths), Constraint("dcc.definite", least)]

    def _intercept(self, theta: Array, usual: Node, first: Node, second: Node) -> Node:
        if len(first.value) < self.window:  # there is no sample, and so no news
            return usual
        falls = _joint_falls(first, second)
        surprise = total(falls, negative(Average(falls, self.window)))
        return lagged_terms(theta, usual, surprise, Lags((1,), (self.gamma,)), scalar(0.0))

    def _second_moment(self, theta: Array, errors: Nodes, variances: Nodes) -> Array:
        """N. Without a sample it is that of normal or t errors whose correlations are R."""
        if errors:
            falls = np.minimum([z.value[: self.window] for z in standardised(errors, variances)], 0.0)
            return (falls @ falls.T / self.window)[..., None]
        rho = symmetric([np.ones(1)] * self.count, list(theta[self.rho]))
        return (rho * np.arccos(-rho) + np.sqrt(1 - rho**2)) / (2 * np.pi)

    def _addition(self, theta: Array, errors: Nodes, variances: Nodes) -> Callable[[Array], Array | float]:
        usual = self._second_moment(theta, errors, variances)
        return lambda z: theta[self.gamma] * (np.minimum(z, 0.0) * np.minimum(z, 0.0)[:, None] - usual)
