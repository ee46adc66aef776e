"""Constant conditional correlation (CCC)."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure, JointSimulator, Nodes, Paths
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, Values
from lmgarch._filters.autodiff import SAME, Node, parameter, scalar
from lmgarch._filters.matrices import least_eigenvalue, pairs, symmetric
from lmgarch._utils.types import Array


def scaled(correlation: Node, first: Node, second: Node, power: float = 0.5) -> Node:
    """``correlation * (first * second) ** power``."""
    spread = np.sqrt(first.value * second.value)
    spread = spread if power > 0 else 1 / spread
    value = correlation.value * spread
    return Node(
        value, (correlation, first, second), (spread, power * value / first.value, power * value / second.value)
    )


class ConstantCorrelation(CovarianceStructure):
    """``rho sigma_1 sigma_2`` (Bollerslev 1990)."""

    title = "constant correlation"

    def __init__(self, layout: Layout, suffixes: Sequence[str], correlation: Array, window: int) -> None:
        """The first `window` dates are those of the fit."""
        self.window, self.count, self.pairs = window, len(correlation), pairs(len(correlation))
        self.rho = [layout.add(Parameter("rho" + suffix, -1.0, 1.0)) for suffix in suffixes]
        self._start = {at: correlation[pair] for at, pair in zip(self.rho, self.pairs, strict=True)}

    def start(self) -> Values:
        return self._start

    def _rho(self, theta: Array) -> list[Node]:
        return [parameter(theta, at) for at in self.rho]

    def correlations(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        return self._rho(theta)

    def responses(self, theta: Array, influence: Array) -> Array:
        """Of the product of two standardised errors to a surprise in it, from that date on, to first order.

        `influence` has a column for each date, and its outer product is the covariance of `theta`.
        """
        return np.append(1.0, np.zeros(influence.shape[1] - 1))

    @property
    def correlation_positions(self) -> Sequence[int]:
        return self.rho

    def covariances(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        each = zip(self.correlations(theta, errors, variances), self.pairs, strict=True)
        return [scaled(rho, variances[row], variances[column]) for rho, (row, column) in each]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        if self.count == 2:
            return []
        least = least_eigenvalue([scalar(1.0)] * self.count, self._rho(theta), np.ones(self.count))
        return [Constraint("rho.definite", Node(least.value - MARGIN, (least,), (SAME,)))]

    def _from(self, correlations: Iterable[Array], variances: Array) -> list[Array]:
        sigma = np.sqrt(variances)
        return [rho * sigma[row] * sigma[column] for rho, (row, column) in zip(correlations, self.pairs, strict=True)]

    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        return (symmetric(list(step), self._from(theta[self.rho], step)) for step in expected)

    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        while True:
            yield self._from(theta[self.rho], (yield))
