"""Derivatives of series that feed back on themselves.

If ``y = F(y)``, a change f in F moves y by the solution x of ``x = f + J x``, where J is the derivative
of F in y. The classes here solve that for rows of changes, or its transpose for rows of weights.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import fft
from scipy.linalg import lapack, toeplitz

from lmgarch import _engine
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

Solver = Callable[[Array, bool], Array]  # takes rows, which it may overwrite, and whether to transpose

_BLOCK = 100
_DIRECT = 6000  # lags
_ROUNDS = 300


class Solved(Node):
    """The solution `value`, whose series take turns element by element. `images` are F for each, with y held."""

    __slots__ = ("solve",)

    def __init__(self, value: Array, images: Sequence[Node], solve: Solver) -> None:
        super().__init__(value, images)
        self.solve = solve

    def push(self, which: int, rows: list[Array]) -> Array:
        changes = np.zeros((len(rows), len(self.value)))
        for target, row in zip(changes, rows, strict=True):
            target[which :: len(self.parents)] = row
        return self.solve(changes, False)

    def pull(self, weight: Array) -> Sequence[Array]:
        return list(self.solve(weight[None].copy(), True).reshape(-1, len(self.parents)).T)


class SolvedSeries(Node):
    """One of the `count` series in a `Solved`."""

    __slots__ = ("part",)

    def __init__(self, whole: Solved, at: int, count: int) -> None:
        self.part = slice(at, None, count)
        super().__init__(whole.value[self.part], (whole,))

    def push(self, which: int, rows: list[Array]) -> Sequence[Array]:
        return [row[self.part] for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        result = np.zeros(len(self.parents[0].value))
        result[self.part] = weight
        return (result,)


class Banded:
    """For J with few lags. ``slopes[lag, i, j]`` is the effect of series j on series i, by the date of j."""

    def __init__(self, slopes: Mapping[tuple[int, int, int], Any], nobs: int, count: int = 1) -> None:
        width = max([0, *(lag * count + row - column for lag, row, column in slopes)])
        self._band = np.zeros((width + 1, nobs * count), order="F")
        for (lag, row, column), slope in slopes.items():
            self._band[lag * count + row - column, column::count] = -slope

    def __call__(self, rows: Array, transposed: bool) -> Array:
        return lapack.dtbtrs(self._band, rows.T, "L", "T" if transposed else "N", "U", overwrite_b=True)[0].T


class LongRange:
    """For ``J x = sum_k responses[k](L) (slopes[k] x)``, where each response is as long as the sample.

    The first half of the sample is solved, its effect on the second is added by FFT, and so on. Where the responses
    die out soon enough, the engine's direct sums are faster.
    """

    def __init__(self, responses: Array, slopes: Array) -> None:
        self._responses, self._slopes = responses, slopes
        self._spectra: dict[int, Array] = {}

    @cached_property
    def _blocks(self) -> Array:
        return np.array([np.tril(toeplitz(response[:_BLOCK]), -1) for response in self._responses])

    def __call__(self, rows: Array, transposed: bool) -> Array:
        ones, x = np.ones_like(self._slopes), rows[:, ::-1] if transposed else rows
        factors = (self._slopes[:, ::-1], ones) if transposed else (ones, self._slopes)
        reach = np.flatnonzero((np.abs(self._responses) > 1e-18).any(axis=0)).max(initial=1)
        if _engine.kernels and reach < _DIRECT:
            x[:] = _engine.kernels.long_range(*map(np.ascontiguousarray, (x, self._responses[:, reach:0:-1], *factors)))
        else:
            self._solve(x, *factors)
        return rows

    def _solve(self, x: Array, after: Array, before: Array) -> None:
        size = x.shape[1]
        if size <= _BLOCK:
            block = np.einsum("kij,ki,kj->ij", self._blocks[:, :size, :size], after, -before)
            x[:] = lapack.dtrtrs(block.T, x.T, lower=0, trans=1, unitdiag=1)[0].T
            return
        half = size // 2
        self._solve(x[:, :half], after[:, :half], before[:, :half])
        length = fft.next_fast_len(size, real=True)  # what wraps around falls on the first half
        if size not in self._spectra:
            self._spectra[size] = fft.rfft(self._responses[:, :size], length)
        effects = fft.irfft(fft.rfft(x[:, None, :half] * before[:, :half], length) * self._spectra[size], length)
        x[:, half:] += (effects[..., half:size] * after[:, half:]).sum(axis=1)
        self._solve(x[:, half:], after[:, half:], before[:, half:])


def settle(step: Callable[[Array], Array], x: Array) -> Array:
    """Repeat a contraction until only rounding changes; NaN if that never happens."""
    for _ in range(_ROUNDS):
        x, last = step(x), x
        change, size = np.abs(x - last).max(axis=-1), np.abs(x).max(axis=-1)
        if not (change > 1e-14 * size).any():
            return x
    return x if (change < 1e-9 * size).all() else x * np.nan


class Iterated:
    """For any weak feedback, through the graph from the node `held` to its `image`."""

    def __init__(self, held: Node, image: Node) -> None:
        nodes, stack = {image}, [image]
        while stack:
            fresh = set(stack.pop().parents) - nodes
            nodes |= fresh
            stack += fresh
        self._path = [held]
        for node in sorted(nodes, key=lambda item: item.serial):
            if any(parent in self._path for parent in node.parents):
                self._path.append(node)

    def __call__(self, rows: Array, transposed: bool) -> Array:
        if transposed:
            return settle(lambda x: rows + np.array([self._backward(row) for row in x]), rows)
        return settle(lambda x: rows + self._forward(x), rows)

    def _forward(self, rows: Array) -> Array:
        moves = {self._path[0]: rows}
        for node in self._path[1:]:
            parts = [node.push(at, list(moves[parent])) for at, parent in enumerate(node.parents) if parent in moves]
            moves[node] = sum(map(np.asarray, parts), np.zeros((len(rows), len(node.value))))
        return moves[self._path[-1]]

    def _backward(self, weight: Array) -> Array:
        weights = {self._path[-1]: weight}
        for node in self._path[:0:-1]:
            for parent, part in zip(node.parents, node.pull(weights[node]), strict=True):
                weights[parent] = weights[parent] + part if parent in weights else part
        return weights[self._path[0]]
