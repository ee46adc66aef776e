"""A likelihood as the optimiser sees it: free, standardised coordinates in a box."""

from functools import cached_property
from math import isfinite

import numpy as np

from lmgarch import _engine
from lmgarch._components.parameters import MARGIN, Constraint, Ties, Values
from lmgarch._filters.autodiff import gradient, jacobian
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.compiled import kernel_of
from lmgarch._utils.types import Array

TOLERANCE = 1e-13  # a constraint may fall short of zero by this much, for rounding


_EMPTY = np.empty(0)


class Problem:
    """The coordinates of the parameters that are not `fixed`, and do not follow from others.

    A parameter follows by `ties`, or as the last free one of the likelihood's `unit_sum`.

    Coordinates do not depend on the units of the data, so neither does the optimiser's path.
    """

    def __init__(self, likelihood: Likelihood, fixed: Values, ties: Ties | None = None) -> None:
        parameters = likelihood.parameters
        self.likelihood, self.fixed, self.size = likelihood, fixed, len(parameters)
        self.ties = ties = ties or {}
        self.summed = [at for at in likelihood.unit_sum if at not in fixed]
        self.leaders = {at: [other] for at, other in ties.items()} | dict.fromkeys(self.summed[-1:], self.summed[:-1])
        self.free = np.array([at for at in range(self.size) if at not in fixed and at not in self.leaders], dtype=int)
        self.lower, self.upper = np.array([item.box for item in parameters])[self.free].T
        for edge in likelihood.edges():
            if fixed.get(edge.d) == 0:
                self.upper[self.free == edge.phi] = parameters[edge.phi].upper - MARGIN
        self.reciprocal = np.array([item.reciprocal for item in parameters])
        self._template = np.array([fixed.get(at, 0.0) for at in range(self.size)])
        self._units = np.array([item.unit for item in parameters])
        self._linear = np.diag(self._units)
        self._linear[list(ties.values()), list(ties)] = self._units[list(ties)]
        self._linear[self.summed[:-1], self.summed[-1:]] = -1.0
        self._plain_chain, self._free_units = self._linear[self.free], self._units[self.free]
        loose = [(at, item) for at, item in enumerate(parameters) if at not in fixed]
        self._reciprocal = [at for at, item in loose if item.reciprocal]
        self._powered = [(at, *item.power) for at, item in loose if item.power is not None]

    @classmethod
    def around(cls, likelihood: Likelihood, fixed: Values, theta: Array | None, ties: Ties | None = None) -> "Problem":
        """The problem that allows `theta` and the `fixed` values. On a `ShortMemoryEdge` it holds d at zero."""
        values = {**({} if theta is None else dict(enumerate(theta))), **fixed}
        held = {edge.d: 0.0 for edge in likelihood.edges() if edge.contains(values) and not values.get(edge.d)}
        return cls(likelihood, {**held, **fixed}, ties)

    def __getstate__(self) -> dict[str, object]:
        """Without its compiled twin, which can be neither pickled nor copied, and is made again when needed."""
        return {name: value for name, value in vars(self).items() if name != "compiled"}

    def theta(self, x: Array) -> Array:
        theta = self._template.copy()
        theta[self.free] = x * self._free_units
        for at in self._reciprocal:
            theta[at] = 1 / theta[at]
        for at, unit, power in self._powered:
            theta[at] *= unit ** theta[power]
        for follower, leader in self.ties.items():
            theta[follower] = theta[leader]
        if self.summed:
            rest = 1 - theta[list(self.likelihood.unit_sum)].sum()
            theta[self.summed[-1]] = 0.0 if -TOLERANCE <= rest < 0 else rest
        return theta

    def coordinates(self, theta: Array) -> Array:
        x = theta / self._units
        for at in self._reciprocal:
            x[at] = 1 / theta[at]
        for at, unit, power in self._powered:
            x[at] /= unit ** theta[power]
        return x[self.free]

    def chain(self, theta: Array) -> Array:
        """The derivative of the parameters (columns) with respect to the coordinates (rows)."""
        if not (self._reciprocal or self._powered):
            return self._plain_chain
        result = self._linear.copy()
        for at in self._reciprocal:
            result[at, at] = -(theta[at] ** 2)
        for at, unit, power in self._powered:
            result[at, at] *= unit ** theta[power]
            result[power, at] = theta[at] * np.log(unit)
        return result[self.free]

    @cached_property
    def has_free_mean(self) -> bool:
        return not self.fixed.keys() >= set(self.likelihood.mean_positions)

    @cached_property
    def compiled(self) -> object | None:
        """Its twin in ``_engine/problem.pxi``, if the engine covers the likelihood."""
        submodel = bool(self.likelihood.submodel) and self.likelihood.submodel.items() <= self.fixed.items()
        if (kernel := kernel_of(self.likelihood, submodel)) is None or _engine.kernels is None:
            return None
        layout, links = np.array([self._template, self._units, self._units]), np.full((4, self.size), -1, dtype=np.intp)
        links[0] = self.reciprocal
        for at, base, power in self._powered:
            layout[2, at], links[1, at] = base, power
        for at, leaders in self.leaders.items():
            links[2:, at] = [*leaders, -1][0], 1 if at in self.ties else -1
            layout[0, at] = 0 if at in self.ties else 1 - self._template[list(self.likelihood.unit_sum)].sum()
        return _engine.kernels.Problem(
            kernel, self.free.astype(np.intp), np.array([self.lower, self.upper]), layout, links
        )

    def at(self, x: Array) -> "Point":
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        return Point(self, x, self.theta(x))


class Point:
    """The likelihood and the constraints at one point, each computed when first needed."""

    llf: float
    scored = False

    def __init__(self, problem: Problem, x: Array, theta: Array) -> None:
        self.problem, self.x, self.theta = problem, x, theta

    @cached_property
    def constraints(self) -> list[Constraint]:
        with np.errstate(all="ignore"):
            return self.problem.likelihood.constraints(self.theta)

    @cached_property
    def slack(self) -> Array:
        return np.concatenate([_EMPTY, *[item.slack.value for item in self.constraints]])

    @cached_property
    def violated(self) -> Array:
        return ~(self.slack >= -TOLERANCE)

    @property
    def feasible(self) -> bool:
        return not np.count_nonzero(self.violated)

    @cached_property
    def chain(self) -> Array:
        return self.problem.chain(self.theta)

    def normals(self, rows: Array) -> Array:
        """The derivatives of the constraints in `rows` with respect to the coordinates, a row for each."""
        return self.slopes(rows) @ self.chain.T

    def slopes(self, rows: Array) -> Array:
        """The same with respect to the parameters."""
        size, blocks, first = self.problem.size, [np.empty((self.problem.size, 0))], 0
        for item in self.constraints:
            last = first + len(item.slack.value)
            if len(wanted := rows[(first <= rows) & (rows < last)]):
                blocks.append(item.derivatives(size, wanted - first))
            first = last
        return np.concatenate(blocks, axis=1).T

    @property
    def kinked(self) -> Array:
        """The coordinates in which the likelihood has corners."""
        positions = self.problem.likelihood.kinked(self.theta)
        return np.array(
            [at for at, position in enumerate(self.problem.free.tolist()) if position in positions], dtype=int
        )

    def locate(self, row: int) -> tuple[Constraint, int]:
        """The constraint that a row of `slack` belongs to, and its element there."""
        for item in self.constraints:
            if row < len(item.slack.value):
                break
            row -= len(item.slack.value)
        return item, row

    def constraint_name(self, row: int) -> str:
        constraint, element = self.locate(row)
        return constraint.element_name(element)

    def evaluate(self, floor: float = -np.inf, scores: bool = False, rough: bool = False) -> bool:
        """Set `llf`, and if it is above `floor`, `gradient`, and on request `outer_product` of the scores.

        If `rough`, a matrix that is a better guide to the first steps may take the outer product's place.
        Nothing of the sample's length is kept, so a search may hold on to many points.
        """
        if self.scored:
            return floor < self.llf
        loglike = self.problem.likelihood.loglike(self.theta)
        self.llf = float(np.add.reduce(loglike.value))
        if not floor < self.llf < np.inf:
            return False
        if rough and (expected := self.problem.likelihood.fisher_information(loglike)) is not None:
            rows, scores = self.chain @ jacobian(expected, self.problem.size), False
            self.outer_product = rows @ rows.T
        if scores:
            rows = self.chain @ jacobian(loglike, self.problem.size)
            self.gradient, self.outer_product = rows.sum(axis=1), rows @ rows.T
            self.scored = bool(np.isfinite(self.outer_product).all())
            return self.scored
        self.gradient = self.chain @ gradient(loglike, self.problem.size)
        return isfinite(self.gradient.dot(self.gradient))
