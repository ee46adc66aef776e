"""Automatic differentiation of a likelihood with respect to its parameters.

A likelihood is computed in steps: residuals from the data, variances from the residuals, and log densities from both.
Each step returns a `Node`, which holds the step's result and its *local* derivatives:

- `value` is the result, a vector that usually has one element for each date.
- `parents` are the nodes that the step took as inputs, and `slopes` holds the derivative with respect to each parent.
- `partials` holds the derivatives with respect to the parameters that the step used directly. A parameter is
  identified by its *position*, which is its index in the parameter vector `theta`.

So the author of a step differentiates that step only. The nodes form a graph, and this module applies the chain rule
to the graph, in either of two directions:

- `jacobian` is the **forward pass**. It starts at the parameters. At each node, `Node.push` turns the derivatives of a
  parent into derivatives of the node. The result is the derivative of every element of the last node, such as the
  score of each observation. The cost grows with the number of parameters.
- `gradient` is the **backward pass**. It differentiates a single number, the sum of the last node, such as the log
  likelihood. Each node receives a *weight*: the derivative of that sum with respect to the node's elements.
  `Node.pull` turns the weight of a node into weights for its parents. One pass serves all parameters.

Examples
--------
Take ``y[t] = (a + b x[t])^2`` with ``theta = (a, b)``. The helpers of this module build the line ``a + b x``.
Data are a node without parents or partials.

>>> import numpy as np
>>> from lmgarch._filters.autodiff import Node, gradient, jacobian, parameter, product, total
>>> theta = np.array([2.0, 3.0])
>>> x = Node(np.array([1.0, 2.0]))
>>> line = total(parameter(theta, 0), product(parameter(theta, 1), x))
>>> line.value
array([5., 8.])

The square is a new step. It states only its derivative with respect to the line.

>>> y = Node(line.value**2, parents=[line], slopes=[2 * line.value])

The forward pass gives ``dy/da = 2 line`` in the first row, and ``dy/db = 2 line x`` in the second.
The backward pass gives the sums of these rows without forming the rows.

>>> jacobian(y, size=2)
array([[10., 16.],
       [10., 32.]])
>>> gradient(y, size=2)
array([26., 42.])
"""

from collections.abc import Callable, Sequence
from itertools import count
from typing import Any

import numpy as np

from lmgarch._utils.types import Array

# Pairs of a parameter's position and the derivative with respect to that parameter, which is a vector or a number.
Partials = Sequence[tuple[int, Any]]

# A slope of one. `Node` recognises this very object (`slope is UNIT_SLOPE`), and skips the multiplication.
UNIT_SLOPE = 1.0

# The step of a central difference, relative to the parameter. It is absolute for a parameter smaller than one.
_RELATIVE_STEP = 1e-5

_SERIALS = count()


class Node:
    """A vector, with its derivatives with respect to the nodes and parameters that it was computed from.

    This class covers elementwise steps, in which element t depends only on element t of each parent. A step that
    mixes dates, such as a filter, is a subclass that overrides `push` and `pull`.

    Parameters
    ----------
    value
        The vector. A vector of length 1 stands for a number, and broadcasts against longer vectors.
    parents
        The nodes that `value` was computed from.
    slopes
        For each parent, the derivative of `value` with respect to that parent: a vector or a number.
    partials
        Pairs of a parameter's position and the derivative of `value` with respect to that parameter, with the parents
        held fixed. If a position occurs twice, its derivatives are added.
    """

    __slots__ = ("parents", "partials", "serial", "slopes", "value")

    def __init__(
        self, value: Array, parents: Sequence["Node"] = (), slopes: Sequence[Any] = (), partials: Partials = ()
    ) -> None:
        self.value = value
        self.parents = parents
        self.slopes = slopes
        self.partials = partials
        # A node is created after its parents, so sorting by serial number puts every parent before its children.
        self.serial = next(_SERIALS)

    def push(self, which: int, rows: list[Array]) -> Sequence[Array] | Array:
        """Turn derivatives of ``parents[which]`` into derivatives of this node: one step of the forward pass.

        Each of the `rows` is the parent's derivative with respect to one parameter. The result has a row for each.
        """
        slope = self.slopes[which]
        return rows if slope is UNIT_SLOPE else [slope * row for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        """Return the derivative of ``weight @ value`` with respect to each parent: one step of the backward pass.

        The results may share memory with `weight`, so the caller must not change them in place.
        """
        parent_weights = []
        for parent, slope in zip(self.parents, self.slopes, strict=True):
            if len(parent.value) != len(weight):
                # The parent is a number that was broadcast, so its effects on all dates add up.
                parent_weights.append(np.array([_dot(weight, slope)]))
            else:
                parent_weights.append(weight if slope is UNIT_SLOPE else weight * slope)
        return parent_weights


def _dot(weight: Array, slope: Any) -> float:
    """Return ``sum(weight * slope)``, where `slope` is a number, a vector of length 1, or as long as `weight`."""
    # `np.add.reduce` is `np.sum` with less overhead for each call.
    if type(slope) is not np.ndarray:
        return (weight[0] if len(weight) == 1 else np.add.reduce(weight)) * slope
    if len(slope) == len(weight):
        return weight.dot(slope)
    return np.add.reduce(weight) * slope[0]


def gradient(root: Node, size: int, weight: Array | None = None) -> Array:
    """Return the derivative of ``weight @ root.value`` with respect to each of `size` parameters.

    This is the backward pass. The default `weight` is all ones, which gives the gradient of the sum.
    """
    result = [0.0] * size
    # By serial number, the nodes that have yet to be visited, each with the weight that it has received so far.
    pending = {root.serial: (root, np.ones(len(root.value)) if weight is None else weight)}
    while pending:
        # The newest pending node has no children left to visit, so its weight is complete.
        node, weight = pending.pop(max(pending))
        for position, partial in node.partials:
            result[position] += _dot(weight, partial)
        if node.parents:
            for parent, parent_weight in zip(node.parents, node.pull(weight), strict=True):
                if parent.serial in pending:
                    parent_weight = pending[parent.serial][1] + parent_weight
                pending[parent.serial] = (parent, parent_weight)
    return np.array(result)


def jacobian(root: Node, size: int) -> Array:
    """Return the derivative of each element of `root`, with one row for each of `size` parameters.

    This is the forward pass.
    """
    uses_left = _count_uses(root)
    # For each node, its derivatives by parameter position. Parameters that do not affect the node are left out.
    derivatives: dict[Node, dict[int, Array]] = {}
    for node in sorted(uses_left, key=lambda node: node.serial):
        terms = list(node.partials)
        for which, parent in enumerate(node.parents):
            parent_rows = derivatives[parent]
            if parent_rows:
                terms.extend(zip(parent_rows, node.push(which, list(parent_rows.values())), strict=True))
            uses_left[parent] -= 1
            if not uses_left[parent]:
                del derivatives[parent]  # No other node needs these rows, so their memory can be freed.
        derivatives[node] = _sum_by_position(terms, node.value.shape)

    result = np.zeros((size, len(root.value)))
    for position, row in derivatives[root].items():
        result[position] = row
    return result


def _count_uses(root: Node) -> dict[Node, int]:
    """Return every node of the graph that ends at `root`, with the number of times that its value is used."""
    uses = {root: 1}
    stack = [root]
    while stack:
        for parent in stack.pop().parents:
            if parent not in uses:
                stack.append(parent)
            uses[parent] = uses.get(parent, 0) + 1
    return uses


def _sum_by_position(terms: Partials, shape: tuple[int, ...]) -> dict[int, Array]:
    """Add up the derivatives that belong to the same parameter, and broadcast each sum to `shape`."""
    sums: dict[int, Any] = {}
    for position, term in terms:
        sums[position] = sums[position] + term if position in sums else term
    return {
        position: row if getattr(row, "shape", None) == shape else np.full(shape, row) for position, row in sums.items()
    }


def scalar(value: float, partials: Partials = ()) -> Node:
    """Return a node that holds one number. Without `partials`, the number is a constant."""
    return Node(np.array([value]), partials=partials)


def parameter(theta: Array, position: int) -> Node:
    """Return a node that holds the parameter ``theta[position]``."""
    return scalar(theta[position], [(position, UNIT_SLOPE)])


def remainder(theta: Array, positions: Sequence[int], whole: float = 1.0) -> Node:
    """Return `whole` minus the sum of the parameters at `positions`, such as ``1 - alpha - beta``."""
    value = whole - sum(theta[position] for position in positions)
    return scalar(value, [(position, -1.0) for position in positions])


def with_numerical_derivatives(function: Callable[[Array], float], theta: Array, positions: Sequence[int]) -> Node:
    """Return the number ``function(theta)``, with numerical derivatives for the parameters at `positions`.

    This is for functions whose derivatives have no closed form. The derivatives are central differences. They are left
    out if the number is not finite.
    """
    value = function(theta)
    if not np.isfinite(value):
        return scalar(value)
    partials = []
    for position in positions:
        step = np.zeros(len(theta))
        step[position] = _RELATIVE_STEP * max(abs(theta[position]), 1.0)
        partials.append((position, (function(theta + step) - function(theta - step)) / (2 * step[position])))
    return scalar(value, partials)


def negative(node: Node) -> Node:
    """Return the node with its sign changed."""
    return Node(-node.value, (node,), (-1.0,))


def total(*terms: Node) -> Node:
    """Return the elementwise sum of the nodes."""
    value = sum([term.value for term in terms[1:]], terms[0].value)
    return Node(value, terms, [UNIT_SLOPE] * len(terms))


def product(left: Node, right: Node) -> Node:
    """Return the elementwise product of two nodes."""
    return Node(left.value * right.value, (left, right), (right.value, left.value))


def power(base: Node, exponent: float, exponent_partials: Partials = ()) -> Node:
    """Return ``base ** exponent`` for a positive base.

    If the exponent depends on parameters, `exponent_partials` holds its derivatives with respect to them.
    """
    log_base = np.log(base.value)
    value = np.exp(exponent * log_base)
    partials = [(position, slope * log_base * value) for position, slope in exponent_partials]
    return Node(value, (base,), (exponent * value / base.value,), partials)


class Average(Node):
    """The mean of the first `count` elements of a series, as a node of length 1."""

    __slots__ = ("count",)

    def __init__(self, series: Node, count: int) -> None:
        super().__init__(np.array([np.add.reduce(series.value[:count]) / count]), (series,))
        self.count = count

    def push(self, which: int, rows: list[Array]) -> Sequence[Array]:
        return [row[: self.count].sum(keepdims=True) / self.count for row in rows]

    def pull(self, weight: Array) -> Sequence[Array]:
        result = np.empty(len(self.parents[0].value))
        result[: self.count] = weight[0] / self.count
        result[self.count :] = 0.0
        return (result,)
