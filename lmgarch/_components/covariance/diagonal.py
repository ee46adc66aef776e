"""The diagonal structure: each covariance has a recursion of its own."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure, JointSimulator, Nodes, Paths
from lmgarch._components.covariance.cross_news import CrossProduct, SeparateAsymmetry
from lmgarch._components.parameters import Constraint, Values
from lmgarch._components.volatility.memory import History, Memory
from lmgarch._filters.autodiff import SAME, Average, Node, scalar
from lmgarch._filters.matrices import least_eigenvalue, pairs, symmetric
from lmgarch._filters.projection import Projection
from lmgarch._filters.stepper import Stepper
from lmgarch._utils.types import Array

_FLOOR = 1e-10  # for the least eigenvalue of the standardised intercepts


def _relative(node: Node, sizes: Nodes) -> Node:
    """Distant weights are tiny, so their constraints are measured against their own size."""
    square = sum((size.value**2 for size in sizes), np.array(1e-20))
    value = node.value / np.sqrt(square)
    return Node(value, (node, *sizes), [square**-0.5, *(-value * size.value / square for size in sizes)])


@dataclass(frozen=True)
class CovarianceEquation:
    """One covariance equation. `presample` and `window` are as for a variance."""

    pair: tuple[int, int]
    memory: Memory
    news: CrossProduct
    presample: float | None
    window: int

    def history(self, theta: Array, errors: Nodes) -> History:
        news = self.news.of(theta, errors[self.pair[0]], errors[self.pair[1]])
        before = Average(news, self.window) if self.presample is None else scalar(self.presample)
        return History(news, before, before)

    def projection(self, theta: Array, history: History, steps: int) -> Projection:
        _, numerator, denominator = self.memory.response(theta)
        baseline = self.memory.level(theta, history.padded(steps)).value
        return Projection(baseline, denominator, [numerator], [history.news.value])


class Diagonal(CovarianceStructure):
    """Bollerslev, Engle and Wooldridge (1988); with long memory, Teyssiere (1997).

    With `always`, the intercepts and the weights at each lag form positive semidefinite matrices. By
    Schur's product theorem the covariance matrix is then positive definite on every path.
    """

    title = "diagonal"

    def __init__(
        self, equations: Sequence[CovarianceEquation], variances: Sequence[Memory], scales: Array, always: bool
    ):
        self.equations, self.variances, self.scales, self.always = equations, variances, scales, always
        self.memories = [equation.memory for equation in equations]
        self.kinked = not equations[0].news.linear
        self._order = max(max(item.arch.order, item.beta.order, 1) for item in (*variances, *self.memories))

    def start(self) -> Values:
        return {at: value for equation in self.equations for at, value in equation.news.start().items()}

    def asymmetric_starts(self, short_memory: Values, correlation: Array) -> list[Values]:
        """At a gamma of -1, only moves in the same direction count, but twice. So the weight of news is halved."""
        start = dict(short_memory)
        for item in self.equations:
            if not isinstance(item.news, SeparateAsymmetry):
                return []
            start[item.news.gamma] = -np.sign(correlation[item.pair])
            for phi, beta in zip(item.memory.arch.positions, item.memory.beta.positions, strict=False):
                start[phi] = (start[phi] + start[beta]) / 2
        return [start]

    @property
    def definiteness_rule(self) -> str:
        return "always" if self.always else "in the sample"

    def covariances(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        return [item.memory.level(theta, item.history(theta, errors)) for item in self.equations]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        result = [item for memory in self.memories for item in memory.constraints(theta, lambda: scalar(1.0))]
        if self.always:
            count = len(self.variances)
            each = [memory.coefficients(theta, self._order) for memory in (*self.variances, *self.memories)]
            for name in each[0]:
                nodes = [item[name] for item in each]
                least = least_eigenvalue(
                    nodes[:count], nodes[count:], self.scales if name == "omega" else np.ones(count)
                )
                if name == "omega":
                    least = Node(least.value - _FLOOR, (least,), (SAME,))
                elif name.startswith("lambda"):
                    least = _relative(least, nodes[:count])
                result.append(Constraint(f"definite.{name}", least))
        return result

    def _expected(
        self, theta: Array, item: CovarianceEquation, errors: Nodes, origins: range, steps: int
    ) -> JointSimulator:
        """Sent the product of the expected standard deviations, it yields the expected covariance."""
        projection = item.projection(theta, item.history(theta, errors), steps)
        levels = projection.expected(origins, [float(item.news.linear)])
        if item.news.linear:
            yield None
            yield from levels
            return
        stepper, spread = Stepper(levels, projection.numerators, projection.denominator, len(origins)), (yield None)
        while True:
            level = stepper.output()
            stepper.record(item.news.expectation(theta, spread, level))
            spread = yield level

    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        recursions = [self._expected(theta, item, errors, origins, steps) for item in self.equations]
        for recursion in recursions:
            next(recursion)
        for step in expected:
            spreads = [np.sqrt(step[row] * step[column]) for row, column in pairs(len(step))]
            yield symmetric(
                list(step), [recursion.send(spread) for recursion, spread in zip(recursions, spreads, strict=True)]
            )

    def _steady_state(self, theta: Array, item: CovarianceEquation, variances: Array) -> History:
        own = [self.variances[at].response(theta)[0] for at in item.pair]
        correlation = np.clip(item.memory.response(theta)[0] / np.sqrt(np.prod(own)), -0.9, 0.9)
        before = scalar(correlation * np.sqrt(variances[list(item.pair), 0].prod()))
        return History(Node(np.empty(0)), before, before)

    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        first = yield None
        steppers = []
        for item in self.equations:
            history = item.history(theta, errors) if errors else self._steady_state(theta, item, first)
            steppers.append(item.projection(theta, history.rewound() if rewind else history, steps).stepper(paths))
        while True:
            shocks = yield [stepper.output() for stepper in steppers]
            for item, stepper in zip(self.equations, steppers, strict=True):
                stepper.record(item.news.of(theta, Node(shocks[item.pair[0]]), Node(shocks[item.pair[1]])).value)
            yield None
