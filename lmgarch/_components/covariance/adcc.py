"""Asymmetric dynamic conditional correlation (ADCC), after Cappiello, Engle and Sheppard (2006).

The correlation rises more when two series fall together than when they rise together. With ``n = min(z, 0)``, the
negative part of the standardised residuals, the recursion of Q in ``dcc.py`` gains the term::

    gamma (n[t-1] n[t-1]' - N)

N is the mean of ``n n'`` over the fitted sample. Before the sample ``n n'`` equals N, so the term is zero.
"""

from collections.abc import Callable, Sequence

import numpy as np

from lmgarch._components.covariance.base import Nodes, Paths
from lmgarch._components.covariance.dcc import DynamicCorrelation, standardised
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Average, Node, negative, product, remainder, scalar, total
from lmgarch._filters.linear import Lags, lagged_terms
from lmgarch._filters.matrices import least_eigenvalue
from lmgarch._utils.types import Array


def _joint_falls(first: Node, second: Node) -> Node:
    """Return ``min(first, 0) * min(second, 0)``, which is one entry of ``n n'``."""
    first_fall = np.minimum(first.value, 0.0)
    second_fall = np.minimum(second.value, 0.0)
    slopes = (second_fall * (first_fall < 0), first_fall * (second_fall < 0))
    return Node(first_fall * second_fall, (first, second), slopes)


class AsymmetricCorrelation(DynamicCorrelation):
    """The ADCC model, which adds the parameter gamma to DCC."""

    title = "asymmetric DCC"

    def __init__(self, layout: Layout, suffixes: Sequence[str], correlation: Array, window: int) -> None:
        super().__init__(layout, suffixes, correlation, window)
        self.gamma = layout.add(Parameter("dcc.gamma", 0.0, 1.0, "[)"))

    def start(self) -> Values:
        return {**super().start(), self.gamma: 0.0}

    def alternative_starts(self) -> list[Values]:
        """Return DCC's alternative starting values, with half of alpha moved to gamma."""
        return [
            {**start, self.alpha: start[self.alpha] / 2, self.gamma: start[self.alpha] / 2}
            for start in super().alternative_starts()
        ]

    def submodel(self) -> Values:
        """Return the restriction that gives plain DCC."""
        return {self.gamma: 0.0}

    def special_cases(self) -> list[SpecialCase]:
        """Return plain DCC, and the model of constant correlation."""
        return [SpecialCase(self.submodel()), SpecialCase({self.alpha: 0.0, self.gamma: 0.0})]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        """Keep Q's intercept, ``(1 - alpha - beta) R - gamma N``, positive definite. Then so is Q, on every path."""
        z = standardised(*paths())
        weight_of_r = remainder(theta, (self.alpha, self.beta), 1 - MARGIN / 2)
        minus_gamma = scalar(-theta[self.gamma], [(self.gamma, -1.0)])

        def entry(row: int, column: int, rho: Node) -> Node:
            from_r = product(weight_of_r, rho)
            mean_falls = Average(_joint_falls(z[row], z[column]), self.window)
            return total(from_r, product(minus_gamma, mean_falls))

        off_diagonal = [entry(*pair, rho) for pair, rho in zip(self.pairs, self._rho_nodes(theta), strict=True)]
        diagonal = [entry(series, series, scalar(1.0)) for series in range(self.count)]
        eigenvalue = least_eigenvalue(diagonal, off_diagonal, np.ones(self.count))
        return [*super().constraints(theta, paths), Constraint("dcc.definite", eigenvalue)]

    def _intercept(self, theta: Array, constant: Node, first: Node, second: Node) -> Node:
        if len(first.value) < self.window:
            # A simulation that does not continue the sample asks only for the first date, where the term is zero.
            return constant
        falls = _joint_falls(first, second)
        centred_falls = total(falls, negative(Average(falls, self.window)))
        return lagged_terms(theta, constant, centred_falls, Lags((1,), (self.gamma,)), scalar(0.0))

    def _mean_joint_falls(self, theta: Array, errors: Nodes, variances: Nodes) -> Array:
        """Return N as series by series by 1.

        Without a sample, N is the expectation of ``n n'`` for normal or t shocks whose correlation matrix is R.
        """
        if errors:
            falls = np.minimum([z.value[: self.window] for z in standardised(errors, variances)], 0.0)
            return (falls @ falls.T / self.window)[..., None]
        rho = self._rho_matrix(theta)
        return (rho * np.arccos(-rho) + np.sqrt(1 - rho**2)) / (2 * np.pi)

    def _simulated_asymmetry(self, theta: Array, errors: Nodes, variances: Nodes) -> Callable[[Array], Array | float]:
        mean_falls = self._mean_joint_falls(theta, errors, variances)

        def asymmetry(z: Array) -> Array:
            falls = np.minimum(z, 0.0)
            return theta[self.gamma] * (falls * falls[:, None] - mean_falls)

        return asymmetry
