"""Lag polynomials whose coefficients are matrices: their parameters, roots and recursions."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from lmgarch._components.parameters import Layout, Parameter
from lmgarch._filters.autodiff import Node
from lmgarch._filters.implicit import Banded
from lmgarch._filters.loops import Loop
from lmgarch._utils.types import Array

_LIMIT = 10.0  # where the series share their dynamics, entries can grow without end and cancel


class MatrixLags:
    """`positions` is lags by rows by columns."""

    def __init__(self, stem: str, lags: Sequence[int], labels: Sequence[str]) -> None:
        self.stem, self.lags, self.labels = stem, list(lags), labels
        self.positions = np.zeros((len(lags), len(labels), len(labels)), dtype=int)

    def add_row(self, layout: Layout, row: int) -> None:
        for at, lag in enumerate(self.lags):
            for column, label in enumerate(self.labels):
                name = f"{self.stem}.L{lag}" + (f".{label}" if len(self.labels) > 1 else "")
                self.positions[at, row, column] = layout.add(Parameter(name, search=(-_LIMIT, _LIMIT)))

    @property
    def first_diagonal(self) -> Array:
        return self.positions[:1].diagonal(axis1=1, axis2=2).ravel()

    def _at_every_lag(self, values: Array, order: int) -> Array:
        result = np.zeros((order, *self.positions.shape[1:]))
        result[[lag - 1 for lag in self.lags]] = values
        return result

    def matrices(self, theta: Array, order: int) -> Array:
        """One for each lag from 1 to `order`."""
        return self._at_every_lag(theta[self.positions], order)

    def derivatives(self, order: int) -> dict[int, Array]:
        return {int(at): self._at_every_lag(self.positions == at, order) for at in self.positions.ravel()}

    def partials(self, row: int, padded: Array, order: int) -> list[tuple[int, Array]]:
        """Of one row of the terms applied to series that start `order` dates early."""
        return [
            (int(at), series[order - lag : -lag])
            for lag, positions in zip(self.lags, self.positions[:, row], strict=True)
            for at, series in zip(positions, padded, strict=True)
        ]


def companion(matrices: Array) -> Array:
    size = matrices.shape[0] * matrices.shape[1]
    return np.vstack([np.hstack(list(matrices)), np.eye(size - matrices.shape[1], size)])


def root_slack(matrices: Array, derivatives: dict[int, Array], margin: float) -> Node:
    """How far each eigenvalue of the recursion lies inside the unit circle, the nearest first."""
    if not np.isfinite(matrices).all():
        return Node(np.full(matrices.shape[0] * matrices.shape[1], np.nan))
    values, right = np.linalg.eig(companion(matrices))
    order = np.argsort(-np.abs(values), kind="stable")
    values, right = values[order], right[:, order]
    inward = -np.exp(-1j * np.angle(values))[:, None] * np.linalg.pinv(right)[:, : matrices.shape[1]]
    partials = [(at, ((inward @ np.hstack(list(unit))) * right.T).sum(axis=1).real) for at, unit in derivatives.items()]
    return Node(1 - margin - np.abs(values), partials=partials)


def linear_solution(intercepts: Array, news: Array, before: Array, gamma: Array, pi: Array) -> Array:
    """``mu = intercepts + gamma(L) news + pi(L) mu``, as series by dates, after any axis of paths.

    `news` starts as many dates early as there are lags, and `before` holds mu at those dates.
    """
    order, (count, nobs) = len(pi), intercepts.shape
    drive = intercepts + sum(matrix @ news[..., order - lag : -lag] for lag, matrix in enumerate(gamma, 1))
    for lag, matrix in enumerate(pi, 1):
        drive[..., :lag] += (matrix @ before[:, -lag:])[:, :nobs]
    solve = Banded(
        {(lag + 1, row, column): pi[lag, row, column] for lag, row, column in np.ndindex(pi.shape)}, nobs, count
    )
    rows = np.ascontiguousarray(drive.swapaxes(-1, -2))
    return solve(rows.reshape(-1, count * nobs), False).reshape(rows.shape).swapaxes(-1, -2)


def _innovation_recursion(mu: Any, news: Any, gamma: Any, pi: Any, count: int) -> Any:
    """The series take turns. After the dates before the sample, `mu` holds the intercepts and `news` holds z."""
    length = len(gamma) // count
    for first in range(length, len(mu), count):
        for row in range(count):
            value = mu[first + row]
            for at in range(length):
                value += (
                    gamma[row * length + at] * news[first - length + at]
                    + pi[row * length + at] * mu[first - length + at]
                )
            mu[first + row] = value if abs(value - news[first + row]) < 200 else math.nan
            news[first + row] = math.exp(0.5 * (news[first + row] - mu[first + row]))
    return mu


_INNOVATION_RECURSION = Loop(_innovation_recursion)


def feedback_solution(intercepts: Array, z: Array, before: Array, gamma: Array, pi: Array) -> Array:
    """The same with the news ``exp((z - mu) / 2)``. Ahead of the sample, z and mu are both `before`."""
    order, count = len(pi), len(z)
    mu, news = np.append(np.tile(before, order), intercepts.T), np.append(np.ones(order * count), z.T)
    oldest_first = [np.hstack(list(matrices[::-1])).ravel() for matrices in (gamma, pi)]
    return _INNOVATION_RECURSION(mu, news, *oldest_first, count).reshape(-1, count)[order:].T
