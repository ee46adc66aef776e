"""Lag polynomials whose coefficients are matrices: their parameters, their roots and their recursions.

The models of trades use them in ``mu = intercepts + Gamma(L) news + Pi(L) mu``, where the *news* is the function of
the observations that drives the conditional mean mu (see ``_likelihoods/durations.py``).

A polynomial is stored as an array of lags by rows by columns, whose first matrix belongs to lag 1. The entry in row i
and column j is the effect of series j on series i. Data are stored as series by dates.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lmgarch._components.parameters import Layout, Parameter
from lmgarch._filters.autodiff import Node
from lmgarch._filters.implicit import Banded
from lmgarch._filters.loops import Loop
from lmgarch._utils.types import Array

# If the series have the same dynamics, coefficients can grow without end and cancel. The optimiser stops at this size.
_LARGEST_COEFFICIENT = 10.0

# A larger residual shows that the recursion with feedback has exploded. The engine's loop has the same number.
_LARGEST_RESIDUAL = 200


class MatrixLags:
    """The parameters of one matrix polynomial, with a matrix at each of the `lags`.

    `stem` begins the parameters' names, and `labels` are the names of the series. The attribute `positions` is an
    array of lags by rows by columns, which `add_row` fills.
    """

    def __init__(self, stem: str, lags: Sequence[int], labels: Sequence[str]) -> None:
        self.stem = stem
        self.lags = list(lags)
        self.labels = labels
        self.positions = np.zeros((len(lags), len(labels), len(labels)), dtype=int)

    def add_row(self, layout: Layout, row: int) -> None:
        """Add the coefficients of one equation to the layout."""
        search_range = (-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT)
        for index, lag in enumerate(self.lags):
            for column, label in enumerate(self.labels):
                name = f"{self.stem}.L{lag}"
                if len(self.labels) > 1:
                    name += f".{label}"
                self.positions[index, row, column] = layout.add(Parameter(name, search=search_range))

    @property
    def first_diagonal(self) -> Array:
        """The positions on the diagonal of the first matrix. The array is empty if there are no lags."""
        return self.positions[:1].diagonal(axis1=1, axis2=2).ravel()

    def _at_every_lag(self, values: Array, order: int) -> Array:
        """Return a matrix for each lag from 1 to `order`: the `values` at this polynomial's lags, zero elsewhere."""
        matrices = np.zeros((order, *self.positions.shape[1:]))
        matrices[[lag - 1 for lag in self.lags]] = values
        return matrices

    def matrices(self, theta: Array, order: int) -> Array:
        """Return the coefficient matrix of each lag from 1 to `order`."""
        return self._at_every_lag(theta[self.positions], order)

    def derivatives(self, order: int) -> dict[int, Array]:
        """Return the derivative of `matrices` in each parameter, keyed by position. Each has a single entry of one."""
        return {
            int(position): self._at_every_lag(self.positions == position, order) for position in self.positions.ravel()
        }

    def partials(self, row: int, padded: Array, order: int) -> list[tuple[int, Array]]:
        """Return each coefficient's position in one equation, with the lagged series that the coefficient multiplies.

        These are the derivatives of that equation. The series in `padded` begin `order` dates before the sample.
        """
        return [
            (int(position), series[order - lag : -lag])
            for lag, positions in zip(self.lags, self.positions[:, row], strict=True)
            for position, series in zip(positions, padded, strict=True)
        ]


def companion(matrices: Array) -> Array:
    """Return the companion matrix, which writes a recursion with these lag matrices as a recursion with one lag."""
    order, count, _ = matrices.shape
    size = order * count
    return np.vstack([np.hstack(list(matrices)), np.eye(size - count, size)])


def root_slack(matrices: Array, derivatives: dict[int, Array], margin: float) -> Node:
    """Return ``1 - margin - |eigenvalue|`` for each eigenvalue of the companion matrix, the largest eigenvalue first.

    The recursion is stable if no element is negative. `derivatives` holds the derivatives of `matrices` by position.
    """
    order, count, _ = matrices.shape
    if not np.isfinite(matrices).all():
        return Node(np.full(order * count, np.nan))
    eigenvalues, right_vectors = np.linalg.eig(companion(matrices))
    largest_first = np.argsort(-np.abs(eigenvalues), kind="stable")
    eigenvalues = eigenvalues[largest_first]
    right_vectors = right_vectors[:, largest_first]

    # A change D of the companion matrix moves an eigenvalue by (left vector) D (right vector), and only the first
    # `count` rows of D are not zero. The slack gains the part of that move which points towards the origin.
    left_vectors = np.linalg.pinv(right_vectors)[:, :count]
    towards_origin = -np.exp(-1j * np.angle(eigenvalues))[:, None] * left_vectors
    partials = []
    for position, derivative in derivatives.items():
        top_rows = np.hstack(list(derivative))
        partials.append((position, ((towards_origin @ top_rows) * right_vectors.T).sum(axis=1).real))
    return Node(1 - margin - np.abs(eigenvalues), partials=partials)


def linear_solution(intercepts: Array, news: Array, before: Array, gamma: Array, pi: Array) -> Array:
    """Return the mu that solves ``mu = intercepts + gamma(L) news + pi(L) mu``, as series by dates.

    `news` begins as many dates early as there are lags, and `before` holds mu at those early dates. If `news` has a
    leading axis of paths, so has the result.
    """
    order = len(pi)
    count, nobs = intercepts.shape
    known_terms = intercepts + sum(matrix @ news[..., order - lag : -lag] for lag, matrix in enumerate(gamma, 1))
    for lag, matrix in enumerate(pi, 1):
        known_terms[..., :lag] += (matrix @ before[:, -lag:])[:, :nobs]

    # With all series of the first date, then all of the second, and so on, the recursion is a banded linear system.
    lag_effects = {(index + 1, row, column): pi[index, row, column] for index, row, column in np.ndindex(pi.shape)}
    solve = Banded(lag_effects, nobs, count)
    by_date = np.ascontiguousarray(known_terms.swapaxes(-1, -2))
    solution = solve(by_date.reshape(-1, count * nobs), False)
    return solution.reshape(by_date.shape).swapaxes(-1, -2)


def _innovation_recursion(mu: Any, news: Any, gamma: Any, pi: Any, count: int) -> Any:
    """Fill in `mu` and `news` date by date, and return `mu`. ``_engine/loops.pxi`` has a compiled copy of this loop.

    `mu` and `news` are flat: the `count` series of one date, then those of the next. They begin with the pre-sample
    values. After those, `mu` holds the intercepts and `news` holds z, until the loop overwrites them. `gamma` and `pi`
    hold one equation after another, each with its oldest lag first.
    """
    width = len(gamma) // count  # the number of past values that enter one equation
    for today in range(width, len(mu), count):
        oldest = today - width
        for row in range(count):
            value = mu[today + row]
            for k in range(width):
                value += gamma[row * width + k] * news[oldest + k] + pi[row * width + k] * mu[oldest + k]
            z = news[today + row]
            if not abs(value - z) < _LARGEST_RESIDUAL:
                value = math.nan
            mu[today + row] = value
            news[today + row] = math.exp(0.5 * (z - value))
    return mu


_INNOVATION_RECURSION = Loop(_innovation_recursion)


def feedback_solution(intercepts: Array, z: Array, before: Array, gamma: Array, pi: Array) -> Array:
    """Return the mu that solves ``mu = intercepts + gamma(L) exp((z - mu) / 2) + pi(L) mu``, as series by dates.

    Before the sample, z and mu both equal `before`, so the news is one.
    """
    order = len(pi)
    count = len(z)
    flat_mu = np.append(np.tile(before, order), intercepts.T)
    flat_news = np.append(np.ones(order * count), z.T)
    flat_gamma = np.hstack(list(gamma[::-1])).ravel()
    flat_pi = np.hstack(list(pi[::-1])).ravel()
    flat_mu = _INNOVATION_RECURSION(flat_mu, flat_news, flat_gamma, flat_pi, count)
    return flat_mu.reshape(-1, count)[order:].T
