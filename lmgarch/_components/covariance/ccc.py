"""Constant conditional correlation (CCC), after Bollerslev (1990).

The covariance of series i and j is ``rho_ij sigma_i[t] sigma_j[t]``. The dynamic correlation models are subclasses, in
which rho becomes the long-run correlation.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure, JointSimulator, Nodes, Paths
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, Values
from lmgarch._filters.autodiff import UNIT_SLOPE, Node, parameter, scalar
from lmgarch._filters.matrices import least_eigenvalue, pairs, symmetric
from lmgarch._utils.types import Array


def _rescaled(entry: Node, first: Node, second: Node, factor: Array, power: float) -> Node:
    """Return ``entry * factor`` with its derivatives, where `factor` equals ``(first * second) ** power``."""
    value = entry.value * factor
    return Node(value, (entry, first, second), (factor, power * value / first.value, power * value / second.value))


def to_covariance(correlation: Node, first: Node, second: Node) -> Node:
    """Return the covariance of two series that have this correlation and the variances `first` and `second`."""
    return _rescaled(correlation, first, second, np.sqrt(first.value * second.value), power=0.5)


def to_correlation(covariance: Node, first: Node, second: Node) -> Node:
    """Return the correlation of two series that have this covariance and the variances `first` and `second`."""
    return _rescaled(covariance, first, second, 1 / np.sqrt(first.value * second.value), power=-0.5)


class ConstantCorrelation(CovarianceStructure):
    """One constant correlation rho for each pair of series.

    Parameters
    ----------
    suffixes
        For each pair, the ending of its parameter's name.
    correlation
        The correlation matrix of the residuals, which gives the starting values.
    window
        The number of dates in the fitted sample. Later dates may have been appended after the fit.
    """

    title = "constant correlation"

    def __init__(self, layout: Layout, suffixes: Sequence[str], correlation: Array, window: int) -> None:
        self.window = window
        self.count = len(correlation)  # the number of series
        self.pairs = pairs(self.count)
        self.rho = [layout.add(Parameter("rho" + suffix, -1.0, 1.0)) for suffix in suffixes]
        self._start = {position: correlation[pair] for position, pair in zip(self.rho, self.pairs, strict=True)}

    @property
    def correlation_positions(self) -> Sequence[int]:
        return self.rho

    def start(self) -> Values:
        return self._start

    def _rho_nodes(self, theta: Array) -> list[Node]:
        return [parameter(theta, position) for position in self.rho]

    def _rho_matrix(self, theta: Array) -> Array:
        """Return the correlation matrix R that the parameters rho form, as series by series by 1."""
        return symmetric([np.ones(1)] * self.count, list(theta[self.rho]))

    def correlations(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        """Return the conditional correlation of each pair. A constant one is a node of length 1."""
        return self._rho_nodes(theta)

    def covariances(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        correlations = self.correlations(theta, errors, variances)
        return [
            to_covariance(correlation, variances[row], variances[column])
            for correlation, (row, column) in zip(correlations, self.pairs, strict=True)
        ]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        """Keep the matrix of correlations positive definite. With two series, the bounds of rho do that."""
        if self.count == 2:
            return []
        eigenvalue = least_eigenvalue([scalar(1.0)] * self.count, self._rho_nodes(theta), np.ones(self.count))
        return [Constraint("rho.definite", Node(eigenvalue.value - MARGIN, (eigenvalue,), (UNIT_SLOPE,)))]

    def responses(self, theta: Array, influence: Array) -> Array:
        """Return how a unit surprise in the product of two standardised residuals moves that product, to first order.

        The result has an element for each date, beginning with the date of the surprise. The standard errors of a
        two-step fit need it. `influence` is parameters by dates, and its outer product is the covariance of `theta`.
        Under constant correlation, a surprise has no effect on later dates.
        """
        return np.append(1.0, np.zeros(influence.shape[1] - 1))

    def _covariance_values(self, correlations: Iterable[Array], variances: Array) -> list[Array]:
        """Return each pair's covariance without derivatives. `variances` has a row for each series."""
        sigma = np.sqrt(variances)
        return [rho * sigma[row] * sigma[column] for rho, (row, column) in zip(correlations, self.pairs, strict=True)]

    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        for step_variances in expected:
            yield symmetric(list(step_variances), self._covariance_values(theta[self.rho], step_variances))

    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        while True:
            step_variances = yield None
            # The caller answers with the residuals, which a constant correlation does not need.
            yield self._covariance_values(theta[self.rho], step_variances)
