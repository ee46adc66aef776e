"""Dynamic conditional correlation (DCC)."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from lmgarch._components.covariance.base import JointSimulator, Nodes, Paths
from lmgarch._components.covariance.ccc import ConstantCorrelation, scaled
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Node, power, product, remainder, scalar
from lmgarch._filters.linear import Lags, arma_recursion
from lmgarch._filters.matrices import symmetric
from lmgarch._utils.types import Array


def standardised(errors: Nodes, variances: Nodes) -> list[Node]:
    return [product(error, power(variance, -0.5)) for error, variance in zip(errors, variances, strict=True)]


class DynamicCorrelation(ConstantCorrelation):
    """Engle (2002): ``Q[t] = (1 - alpha - beta) R + alpha z z'[t-1] + beta Q[t-1]``, scaled to a unit diagonal.

    R is the matrix of the parameters rho. It is also Q and ``z z'`` before the sample.
    """

    title = "DCC"

    def __init__(self, layout: Layout, suffixes: Sequence[str], correlation: Array, window: int) -> None:
        super().__init__(layout, suffixes, correlation, window)
        self.alpha, self.beta = (layout.add(Parameter(f"dcc.{name}", 0.0, 1.0, "[)")) for name in ("alpha", "beta"))

    def start(self) -> Values:
        return {**super().start(), self.alpha: 0.02, self.beta: 0.95}

    def alternative_starts(self) -> list[Values]:
        return [{self.alpha: alpha, self.beta: beta} for alpha, beta in ((0.08, 0.5), (0.005, 0.993))]

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase({self.alpha: 0.0})]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        slack = remainder(theta, (self.alpha, self.beta), 1 - MARGIN)
        return [*super().constraints(theta, paths), Constraint("dcc.persistence", slack)]

    def _intercept(self, theta: Array, usual: Node, first: Node, second: Node) -> Node:
        """Of the entry of Q for these two standardised errors."""
        return usual

    def _addition(self, theta: Array, errors: Nodes, variances: Nodes) -> Callable[[Array], Array | float]:
        """Along paths: from standardised errors to what they add to Q, beyond DCC's own terms."""
        return lambda z: 0.0

    def _q(self, theta: Array, z: Nodes) -> tuple[list[Node], list[Node]]:
        """The diagonal of Q, and the rest."""
        rest, terms = remainder(theta, (self.alpha, self.beta)), [Lags((1,), (at,)) for at in (self.alpha, self.beta)]

        def entry(row: int, column: int, rho: Node) -> Node:
            intercept = self._intercept(theta, product(rest, rho), z[row], z[column])
            return arma_recursion(theta, intercept, product(z[row], z[column]), terms[0], terms[1], (rho, rho))

        others = [entry(*pair, rho) for pair, rho in zip(self.pairs, self._rho(theta), strict=True)]
        return [entry(at, at, scalar(1.0)) for at in range(self.count)], others

    def _scaled(self, diagonal: Nodes, others: Nodes) -> list[Node]:
        return [
            scaled(q, diagonal[row], diagonal[column], -0.5)
            for q, (row, column) in zip(others, self.pairs, strict=True)
        ]

    def correlations(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        return self._scaled(*self._q(theta, standardised(errors, variances)))

    def responses(self, theta: Array, influence: Array) -> Array:
        """They sum to about ``1 + alpha / gap``, with ``gap = 1 - alpha - beta``, which a sample measures poorly.

        If the log of the gap has the error s, the mean of ``gap^-2`` is its value at ``gap exp(-s^2)``, which is used.
        """
        gap = max(1 - theta[self.alpha] - theta[self.beta], MARGIN)
        error = min(float(np.linalg.norm(influence[self.alpha] + influence[self.beta])) / gap, 1.0)
        decay = 1 - gap * np.exp(-(error**2))
        return np.append(1.0, theta[self.alpha] * decay ** np.arange(influence.shape[1] - 1))

    def _q_to_next(self, theta: Array, errors: Nodes, variances: Nodes) -> tuple[list[Node], list[Node]]:
        z = [error.value / np.sqrt(variance.value) for error, variance in zip(errors, variances, strict=True)]
        return self._q(theta, [Node(np.append(item, 0.0)) for item in z or [np.empty(0)] * self.count])

    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        """Engle and Sheppard's (2001) approximation: the correlation itself returns to R at the rate alpha + beta."""
        first = np.array([node.value for node in self._scaled(*self._q_to_next(theta, errors, variances))])
        rho = theta[self.rho][:, None]
        gap = first[:, origins.start : origins.stop] - rho
        for step in expected:
            yield symmetric(list(step), self._from(rho + gap, step))
            gap = gap * (theta[self.alpha] + theta[self.beta])

    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        so_far = self._q_to_next(theta, [], []) if rewind else self._q_to_next(theta, errors, variances)
        diagonal, others = ([node.value[-1:] for node in part] for part in so_far)
        q, alpha, beta = symmetric(diagonal, others), theta[self.alpha], theta[self.beta]
        intercept = (1 - alpha - beta) * symmetric([np.ones(1)] * self.count, list(theta[self.rho]))
        addition = self._addition(theta, errors, variances)
        while True:
            today = yield None
            z = (yield self._from([q[pair] for pair in self.pairs], today / q.diagonal().T)) / np.sqrt(today)
            q = intercept + alpha * z * z[:, None] + beta * q + addition(z)
