"""Derivatives of series that feed back on themselves.

In EGARCH, the log variance y depends on past standardised residuals, which themselves depend on y. Such a series solves
an equation ``y = F(y, theta)``. Its values are computed elsewhere, by a loop over the dates or by `fixed_point`. Its
derivatives then follow from the implicit function theorem. Let f be the derivative of F with respect to a parameter,
with y held fixed, and let J be the matrix of derivatives of F with respect to y. The derivative x of y solves the
linear system

    x = f + J x.

`Solved` is the node for such a series. It needs a *solver* for the linear system, and three are defined here:

- `Banded`, for feedback over a few lags;
- `LongRange`, for feedback over the whole past;
- `Iterated`, for weak feedback of any form.

The forward pass of the chain rule solves the system as it stands, and the backward pass solves it with J transposed.
A node's method `push` is its step of the forward pass, and `pull` is its step of the backward pass. See
``autodiff.py`` for the two passes.

Several series that feed back on each other are *interleaved* in one vector: all series at the first date, then all
series at the second date, and so on.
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

# A solver takes an array with one right-hand side f in each row, and whether to transpose J. It returns the solution x
# for each row, and may overwrite its argument.
Solver = Callable[[Array, bool], Array]

_BLOCK_DATES = 100  # `LongRange` solves up to this many dates as one triangular system.
_MOST_DIRECT_LAGS = 6000  # Below this many lags, the compiled direct sums are faster than the FFT.
_NEGLIGIBLE_RESPONSE = 1e-18  # The direct sums leave out the last lags, if their responses are no larger than this.

_MOST_ITERATIONS = 300  # `fixed_point` applies its step at most this many times.
_SETTLED_CHANGE = 1e-14  # A relative change of this size is rounding, and ends the iteration.
_ACCEPTABLE_CHANGE = 1e-9  # After the last iteration, a relative change below this size is still accepted.


class Solved(Node):
    """The solution y of ``y = F(y, theta)``, for one series or for several interleaved series.

    Parameters
    ----------
    value
        The solution, which the caller has already computed.
    images
        For each series, the node of ``F(y, theta)``, built with y as a constant. These nodes supply the derivatives f.
    solve
        The solver of ``x = f + J x``.
    """

    __slots__ = ("solve",)

    def __init__(self, value: Array, images: Sequence[Node], solve: Solver) -> None:
        super().__init__(value, images)
        self.solve = solve

    def push(self, which: int, rows: list[Array]) -> Array:
        series_count = len(self.parents)
        right_sides = np.zeros((len(rows), len(self.value)))
        for right_side, row in zip(right_sides, rows, strict=True):
            right_side[which::series_count] = row
        return self.solve(right_sides, False)

    def pull(self, weight: Array) -> Sequence[Array]:
        interleaved = self.solve(weight[None].copy(), True)
        return list(interleaved.reshape(-1, len(self.parents)).T)


class SolvedSeries(Node):
    """The series with the given `index`, taken out of the `count` interleaved series of a `Solved` node."""

    __slots__ = ("elements",)

    def __init__(self, whole: Solved, index: int, count: int) -> None:
        self.elements = slice(index, None, count)
        super().__init__(whole.value[self.elements], (whole,))

    def push(self, which: int, rows: list[Array]) -> Sequence[Array]:
        return [row[self.elements] for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        result = np.zeros(len(self.parents[0].value))
        result[self.elements] = weight
        return (result,)


class Banded:
    """A solver for feedback over a few lags, among `count` interleaved series of `nobs` dates.

    ``slopes[lag, i, j]`` is the effect of series j at date t on series i at date ``t + lag``. It is a number, or a
    vector with an element for each t. ``I - J`` is then a lower triangular band matrix, which LAPACK solves.
    """

    def __init__(self, slopes: Mapping[tuple[int, int, int], Any], nobs: int, count: int = 1) -> None:
        # In LAPACK's band storage, row k holds the k-th diagonal below the main one. The main diagonal is all ones,
        # and LAPACK does not read it.
        width = max([0, *(lag * count + row - column for lag, row, column in slopes)])
        self._band = np.zeros((width + 1, nobs * count), order="F")
        for (lag, row, column), slope in slopes.items():
            self._band[lag * count + row - column, column::count] = -slope

    def __call__(self, rows: Array, transposed: bool) -> Array:
        trans = "T" if transposed else "N"
        solution, _ = lapack.dtbtrs(self._band, rows.T, uplo="L", trans=trans, diag="U", overwrite_b=True)
        return solution.T


class LongRange:
    """A solver for feedback over the whole past: ``J x = sum_k responses[k](L) (slopes[k] * x)``.

    Both arrays have the shape (terms, dates). Term k multiplies x by ``slopes[k]`` date by date, and filters the
    product with the lag polynomial ``responses[k]``, whose coefficient at lag 0 is zero.

    The method is to divide and conquer: solve the first half of the sample, add its effect on the second half by FFT,
    and then solve the second half. If the responses die out soon enough, it is quicker to add up the lags date by
    date, and the compiled engine does that instead.
    """

    def __init__(self, responses: Array, slopes: Array) -> None:
        self._responses = responses
        self._slopes = slopes
        self._spectra: dict[int, Array] = {}  # the transforms of the responses, by the number of dates that they span

    @cached_property
    def _filter_matrices(self) -> Array:
        """For each term, the lower triangular matrix that applies its filter within a block of dates."""
        return np.array([np.tril(toeplitz(response[:_BLOCK_DATES]), -1) for response in self._responses])

    def __call__(self, rows: Array, transposed: bool) -> Array:
        # The transposed system has the same form with time reversed, except that the slopes multiply the output of
        # each filter instead of its input. `x` is a view, so the solution is written into `rows`.
        ones = np.ones_like(self._slopes)
        if transposed:
            x = rows[:, ::-1]
            output_factors, input_factors = self._slopes[:, ::-1], ones
        else:
            x = rows
            output_factors, input_factors = ones, self._slopes
        lag_matters = (np.abs(self._responses) > _NEGLIGIBLE_RESPONSE).any(axis=0)
        longest_lag = np.flatnonzero(lag_matters).max(initial=1)
        if _engine.kernels and longest_lag < _MOST_DIRECT_LAGS:
            reversed_responses = self._responses[:, longest_lag:0:-1]
            arguments = (x, reversed_responses, output_factors, input_factors)
            x[:] = _engine.kernels.long_range(*map(np.ascontiguousarray, arguments))
        else:
            self._solve(x, output_factors, input_factors)
        return rows

    def _solve(self, x: Array, output_factors: Array, input_factors: Array) -> None:
        """Overwrite each row f of `x` with the solution of a system over the dates that `x` spans.

        The system is ``x = f + sum_k output_factors[k] * responses[k](L) (input_factors[k] * x)``.
        """
        dates = x.shape[1]
        if dates <= _BLOCK_DATES:
            # This is -J. The option `unitdiag` supplies the ones on the diagonal of I - J.
            system = np.einsum(
                "kij,ki,kj->ij", self._filter_matrices[:, :dates, :dates], output_factors, -input_factors
            )
            x[:] = lapack.dtrtrs(system.T, x.T, lower=0, trans=1, unitdiag=1)[0].T
            return
        half = dates // 2
        self._solve(x[:, :half], output_factors[:, :half], input_factors[:, :half])

        # The FFT needs no more padding, because the terms that wrap around land in the first half, which is not read.
        length = fft.next_fast_len(dates, real=True)
        if dates not in self._spectra:
            self._spectra[dates] = fft.rfft(self._responses[:, :dates], length)
        inputs = x[:, None, :half] * input_factors[:, :half]
        effects = fft.irfft(fft.rfft(inputs, length) * self._spectra[dates], length)
        x[:, half:] += (effects[..., half:dates] * output_factors[:, half:]).sum(axis=1)

        self._solve(x[:, half:], output_factors[:, half:], input_factors[:, half:])


def fixed_point(step: Callable[[Array], Array], x: Array) -> Array:
    """Return the fixed point of `step`, by applying it again and again from the first guess `x`.

    The iteration converges if `step` is a contraction. If it does not converge, the result is all NaN.
    """
    for _ in range(_MOST_ITERATIONS):
        previous = x
        x = step(previous)
        change = np.abs(x - previous).max(axis=-1)
        size = np.abs(x).max(axis=-1)
        if not (change > _SETTLED_CHANGE * size).any():  # Written this way, a row of NaN counts as settled.
            return x
    return x if (change < _ACCEPTABLE_CHANGE * size).all() else x * np.nan


class Iterated:
    """A solver for weak feedback of any form, which repeats ``x = f + J x`` until x settles.

    `held` is the node that holds y as a constant, and `image` is the node of ``F(y, theta)`` that was computed from
    `held`. J is never formed: the chain rule along the nodes from `held` to `image` multiplies by it.
    """

    def __init__(self, held: Node, image: Node) -> None:
        ancestors = {image}
        stack = [image]
        while stack:
            unseen = set(stack.pop().parents) - ancestors
            ancestors |= unseen
            stack += unseen
        # The path has only the nodes that depend on `held`, with parents before their children. It ends at `image`.
        self._path = [held]
        for node in sorted(ancestors, key=lambda node: node.serial):
            if any(parent in self._path for parent in node.parents):
                self._path.append(node)

    def __call__(self, rows: Array, transposed: bool) -> Array:
        if transposed:
            return fixed_point(lambda x: rows + np.array([self._backward(row) for row in x]), rows)
        return fixed_point(lambda x: rows + self._forward(x), rows)

    def _forward(self, rows: Array) -> Array:
        """Multiply each row by J, with a forward pass along the path."""
        changes = {self._path[0]: rows}
        for node in self._path[1:]:
            change = np.zeros((len(rows), len(node.value)))
            for which, parent in enumerate(node.parents):
                if parent in changes:
                    change = change + np.asarray(node.push(which, list(changes[parent])))
            changes[node] = change
        return changes[self._path[-1]]

    def _backward(self, weight: Array) -> Array:
        """Multiply a vector by the transpose of J, with a backward pass along the path."""
        weights = {self._path[-1]: weight}
        for node in reversed(self._path[1:]):
            for parent, parent_weight in zip(node.parents, node.pull(weights[node]), strict=True):
                weights[parent] = weights[parent] + parent_weight if parent in weights else parent_weight
        return weights[self._path[0]]
