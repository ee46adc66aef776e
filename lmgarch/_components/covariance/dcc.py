"""Dynamic conditional correlation (DCC), after Engle (2002).

With the vector z of standardised residuals, the matrix Q follows the recursion::

    Q[t] = (1 - alpha - beta) R + alpha z[t-1] z[t-1]' + beta Q[t-1]

The conditional correlation of series i and j is ``Q_ij / sqrt(Q_ii Q_jj)``. R is the correlation matrix that the
parameters rho form. Before the sample, both Q and ``z z'`` equal R.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from lmgarch._components.covariance.base import JointSimulator, Nodes, Paths
from lmgarch._components.covariance.ccc import ConstantCorrelation, to_correlation
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._filters.autodiff import Node, power, product, remainder, scalar
from lmgarch._filters.linear import Lags, arma_recursion
from lmgarch._filters.matrices import symmetric
from lmgarch._utils.types import Array

# These are starting values of (alpha, beta). The alternatives are a quickly fading and a very persistent correlation.
_START = (0.02, 0.95)
_ALTERNATIVE_STARTS = ((0.08, 0.5), (0.005, 0.993))


def standardised(errors: Nodes, variances: Nodes) -> list[Node]:
    """Return z for each series: the residuals divided by their conditional standard deviations."""
    return [product(error, power(variance, -0.5)) for error, variance in zip(errors, variances, strict=True)]


class DynamicCorrelation(ConstantCorrelation):
    """The DCC model, which adds the parameters alpha and beta to the long-run correlations rho."""

    title = "DCC"

    def __init__(self, layout: Layout, suffixes: Sequence[str], correlation: Array, window: int) -> None:
        super().__init__(layout, suffixes, correlation, window)
        self.alpha = layout.add(Parameter("dcc.alpha", 0.0, 1.0, "[)"))
        self.beta = layout.add(Parameter("dcc.beta", 0.0, 1.0, "[)"))

    def start(self) -> Values:
        alpha, beta = _START
        return {**super().start(), self.alpha: alpha, self.beta: beta}

    def alternative_starts(self) -> list[Values]:
        return [{self.alpha: alpha, self.beta: beta} for alpha, beta in _ALTERNATIVE_STARTS]

    def special_cases(self) -> list[SpecialCase]:
        """Return the model of constant correlation."""
        return [SpecialCase({self.alpha: 0.0})]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        """Keep ``alpha + beta`` below one, and R positive definite."""
        slack = remainder(theta, (self.alpha, self.beta), 1 - MARGIN)
        return [*super().constraints(theta, paths), Constraint("dcc.persistence", slack)]

    # ---- What asymmetric DCC overrides ----

    def _intercept(self, theta: Array, constant: Node, first: Node, second: Node) -> Node:
        """Return the terms of one entry of Q other than the alpha and beta terms, at every date of the sample.

        `constant` is that entry of ``(1 - alpha - beta) R``. `first` and `second` are z for the entry's two series.
        """
        return constant

    def _simulated_asymmetry(self, theta: Array, errors: Nodes, variances: Nodes) -> Callable[[Array], Array | float]:
        """Return the function that gives Q's asymmetric term from one date's simulated z. Plain DCC has none."""
        return lambda z: 0.0

    # ---- The recursion in the sample ----

    def _q_entries(self, theta: Array, z: Nodes) -> tuple[list[Node], list[Node]]:
        """Return the diagonal entries of Q, and the entries for each pair, at every date of `z`."""
        weight_of_r = remainder(theta, (self.alpha, self.beta))
        alpha_term = Lags((1,), (self.alpha,))
        beta_term = Lags((1,), (self.beta,))

        def entry(row: int, column: int, rho: Node) -> Node:
            intercept = self._intercept(theta, product(weight_of_r, rho), z[row], z[column])
            presample = (rho, rho)  # for z z' and for Q
            return arma_recursion(theta, intercept, product(z[row], z[column]), alpha_term, beta_term, presample)

        off_diagonal = [entry(*pair, rho) for pair, rho in zip(self.pairs, self._rho_nodes(theta), strict=True)]
        diagonal = [entry(series, series, scalar(1.0)) for series in range(self.count)]
        return diagonal, off_diagonal

    def _correlations_from_q(self, diagonal: Nodes, off_diagonal: Nodes) -> list[Node]:
        return [
            to_correlation(q, diagonal[row], diagonal[column])
            for q, (row, column) in zip(off_diagonal, self.pairs, strict=True)
        ]

    def correlations(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        diagonal, off_diagonal = self._q_entries(theta, standardised(errors, variances))
        return self._correlations_from_q(diagonal, off_diagonal)

    def responses(self, theta: Array, influence: Array) -> Array:
        """Return the responses 1, alpha, alpha * decay, alpha * decay^2 and so on, where decay is about alpha + beta.

        They sum to about ``1 + alpha / gap``, with ``gap = 1 - alpha - beta``, and a sample measures that gap poorly.
        If the log of the gap has the standard error s, the mean of ``gap^-2`` equals its value at ``gap exp(-s^2)``.
        So the decay uses this smaller gap, with s limited to one.
        """
        gap = max(1 - theta[self.alpha] - theta[self.beta], MARGIN)
        gap_standard_error = float(np.linalg.norm(influence[self.alpha] + influence[self.beta]))
        s = min(gap_standard_error / gap, 1.0)
        decay = 1 - gap * np.exp(-(s**2))
        return np.append(1.0, theta[self.alpha] * decay ** np.arange(influence.shape[1] - 1))

    # ---- Forecasts and simulation ----

    def _q_through_next_date(self, theta: Array, errors: Nodes, variances: Nodes) -> tuple[list[Node], list[Node]]:
        """Return the entries of Q at the dates of the sample, which may be empty, and at the date after it."""
        if errors:
            z = [error.value / np.sqrt(variance.value) for error, variance in zip(errors, variances, strict=True)]
        else:
            z = [np.empty(0)] * self.count
        # Q depends only on earlier values of z, so the appended zero merely adds a date.
        return self._q_entries(theta, [Node(np.append(series, 0.0)) for series in z])

    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        """Use Engle and Sheppard's (2001) approximation: the correlation returns to R at the rate alpha + beta."""
        diagonal, off_diagonal = self._q_through_next_date(theta, errors, variances)
        one_step = np.array([node.value for node in self._correlations_from_q(diagonal, off_diagonal)])
        rho = theta[self.rho][:, None]
        gap = one_step[:, origins.start : origins.stop] - rho
        for step_variances in expected:
            yield symmetric(list(step_variances), self._covariance_values(rho + gap, step_variances))
            gap = gap * (theta[self.alpha] + theta[self.beta])

    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        if rewind:
            diagonal, off_diagonal = self._q_through_next_date(theta, [], [])
        else:
            diagonal, off_diagonal = self._q_through_next_date(theta, errors, variances)
        q = symmetric([node.value[-1:] for node in diagonal], [node.value[-1:] for node in off_diagonal])
        alpha, beta = theta[self.alpha], theta[self.beta]
        intercept = (1 - alpha - beta) * self._rho_matrix(theta)
        asymmetry = self._simulated_asymmetry(theta, errors, variances)
        while True:
            step_variances = yield None
            # Dividing the variances by Q's diagonal has the same effect as scaling Q to a correlation matrix.
            covariances = self._covariance_values([q[pair] for pair in self.pairs], step_variances / q.diagonal().T)
            step_errors = yield covariances
            z = step_errors / np.sqrt(step_variances)
            q = intercept + alpha * z * z[:, None] + beta * q + asymmetry(z)
