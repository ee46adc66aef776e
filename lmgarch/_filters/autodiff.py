"""Series that know how they move with the parameters.

Each step of a likelihood returns a `Node`: its values and its *local* derivatives. The chain rule is
written once, here: backwards for the gradient of a sum, and forwards for the per-observation scores.
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from lmgarch._utils.types import Array

Partials = Sequence[tuple[int, Any]]

SAME = 1.0  # as a slope, this very object spares the multiplication
_SERIALS = count()


class Node:
    """A vector that is an elementwise function of other nodes and of parameters.

    Parameters
    ----------
    value
        The vector. One of length 1 broadcasts against longer ones.
    parents, slopes
        The nodes it depends on, and its derivative with respect to each: a vector or a number.
    partials
        Pairs of a parameter's position and the derivative with respect to it, parents held fixed.

    Steps that mix observations subclass this, and override `push` and `pull`.
    """

    __slots__ = ("parents", "partials", "serial", "slopes", "value")

    def __init__(
        self, value: Array, parents: Sequence["Node"] = (), slopes: Sequence[Any] = (), partials: Partials = ()
    ) -> None:
        self.value = value
        self.parents = parents
        self.slopes = slopes
        self.partials = partials
        self.serial = next(_SERIALS)  # always above those of its parents

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        """How this node moves when parent `which` moves by each of `rows`."""
        slope = self.slopes[which]
        return rows if slope is SAME else [slope * row for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        """The derivative of ``weight @ value`` with respect to each parent. It may share memory with `weight`."""
        parts = []
        for parent, slope in zip(self.parents, self.slopes, strict=True):
            if len(parent.value) != len(weight):
                parts.append(np.array([_dot(weight, slope)]))
            else:
                parts.append(weight if slope is SAME else weight * slope)
        return parts


def _dot(weight: Array, slope: Any) -> float:
    if type(slope) is not np.ndarray:
        return (weight[0] if len(weight) == 1 else np.add.reduce(weight)) * slope
    return weight.dot(slope) if len(slope) == len(weight) else np.add.reduce(weight) * slope[0]


def gradient(root: Node, size: int, weight: Array | None = None) -> Array:
    """The derivative of ``weight @ root.value``, by default of the sum, for `size` parameters."""
    result = [0.0] * size
    pending = {root.serial: (root, np.ones(len(root.value)) if weight is None else weight)}
    while pending:
        node, weight = pending.pop(max(pending))
        for position, partial in node.partials:
            result[position] += _dot(weight, partial)
        if node.parents:
            for parent, part in zip(node.parents, node.pull(weight), strict=True):
                earlier = pending.get(parent.serial)
                pending[parent.serial] = parent, part if earlier is None else earlier[1] + part
    return np.array(result)


def jacobian(root: Node, size: int) -> Array:
    """The derivative of each element of `root`, with a row per parameter."""
    readers = {root: 1}
    stack = [root]
    while stack:
        for parent in stack.pop().parents:
            if parent not in readers:
                stack.append(parent)
            readers[parent] = readers.get(parent, 0) + 1

    moves: dict[Node, dict[int, Array]] = {}
    for node in sorted(readers, key=lambda item: item.serial):
        terms = list(node.partials)
        for which, parent in enumerate(node.parents):
            if moves[parent]:
                terms += zip(moves[parent], node.push(which, list(moves[parent].values())), strict=True)
            readers[parent] -= 1
            if not readers[parent]:
                del moves[parent]
        rows: dict[int, Any] = {}
        for position, term in terms:
            rows[position] = rows[position] + term if position in rows else term
        shape = node.value.shape
        moves[node] = {
            position: row if getattr(row, "shape", None) == shape else np.full(shape, row)
            for position, row in rows.items()
        }

    result = np.zeros((size, len(root.value)))
    for position, row in moves[root].items():
        result[position] = row
    return result


def scalar(value: float, partials: Partials = ()) -> Node:
    return Node(np.array([value]), partials=partials)


def total(*terms: Node) -> Node:
    return Node(sum([term.value for term in terms[1:]], terms[0].value), terms, [SAME] * len(terms))


def product(left: Node, right: Node) -> Node:
    return Node(left.value * right.value, (left, right), (right.value, left.value))


def power(base: Node, exponent: float, exponent_partials: Partials = ()) -> Node:
    """``base ** exponent`` for a positive base. The exponent may depend on parameters."""
    log = np.log(base.value)
    value = np.exp(exponent * log)
    partials = [(position, slope * log * value) for position, slope in exponent_partials]
    return Node(value, (base,), (exponent * value / base.value,), partials)


class Average(Node):
    """The mean of the first `count` elements."""

    __slots__ = ("count",)

    def __init__(self, series: Node, count: int) -> None:
        super().__init__(np.array([np.add.reduce(series.value[:count]) / count]), (series,))
        self.count = count

    def push(self, which: int, rows: list[Array]) -> Sequence[Array]:
        return [row[: self.count].sum(keepdims=True) / self.count for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        result = np.empty(len(self.parents[0].value))
        result[: self.count], result[self.count :] = weight[0] / self.count, 0.0
        return (result,)


def negative(node: Node) -> Node:
    return Node(-node.value, (node,), (-1.0,))


def parameter(theta: Array, position: int) -> Node:
    return scalar(theta[position], [(position, SAME)])


def remainder(theta: Array, positions: Sequence[int], whole: float = 1.0) -> Node:
    """`whole` less the sum of these parameters."""
    return scalar(whole - sum(theta[at] for at in positions), [(at, -1.0) for at in positions])


def differenced(function: Callable[[Array], float], theta: Array, positions: Sequence[int]) -> Node:
    """A number that has no derivative in closed form, with central differences in these parameters."""
    value, partials = function(theta), []
    for position in positions if np.isfinite(value) else ():
        step = np.zeros(len(theta))
        step[position] = 1e-5 * max(abs(theta[position]), 1.0)
        partials.append((position, (function(theta + step) - function(theta - step)) / (2 * step[position])))
    return scalar(value, partials)
