"""A likelihood as the optimiser sees it: a function of free, rescaled coordinates that lie between bounds.

`theta` is the vector of all parameters in the data's units, and a *position* is an index into it. `x` is the vector of
*coordinates*, which has an element of order one for each free parameter. `Parameter` defines how each is rescaled. The
coordinates do not depend on the units of the data, so neither does the path of the optimiser.

Besides the bounds there are constraints, such as that no ARCH weight is negative. The *slack* of a constraint is
negative where it is violated. ``_engine/problem.pxi`` is the compiled version of this module.
"""

from functools import cached_property
from math import isfinite

import numpy as np

from lmgarch import _engine
from lmgarch._components.parameters import MARGIN, Constraint, Ties, Values
from lmgarch._filters.autodiff import gradient, jacobian
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize import settings
from lmgarch._optimize.compiled import ABSENT, engine_settings, kernel_of
from lmgarch._utils.types import Array

_EMPTY = np.empty(0)


class Problem:
    """The map between the coordinates and the parameters of a likelihood, some of which may be fixed or tied.

    A parameter has no coordinate if it is `fixed`, or if it *follows* from others. That happens in two ways: `ties`
    make it equal to another parameter, or it is the last free one of those that must add up to one, as in IGARCH.

    Attributes
    ----------
    size
        The number of parameters.
    free
        The position of the parameter of each coordinate.
    lower, upper
        The bounds of each coordinate.
    summed
        The positions of the likelihood's `unit_sum` that are not fixed.
    leaders
        For each parameter that follows from others, the positions of those others.
    reciprocal
        For each parameter, whether its coordinate is one over its value.
    """

    def __init__(self, likelihood: Likelihood, fixed: Values, ties: Ties | None = None) -> None:
        parameters = likelihood.parameters
        self.likelihood = likelihood
        self.fixed = fixed
        self.ties = ties or {}
        self.size = len(parameters)
        self.summed = [position for position in likelihood.unit_sum if position not in fixed]
        self.leaders = {follower: [leader] for follower, leader in self.ties.items()}
        if self.summed:
            self.leaders[self.summed[-1]] = self.summed[:-1]
        not_fixed = [position for position in range(self.size) if position not in fixed]
        self.free = np.array([position for position in not_fixed if position not in self.leaders], dtype=int)

        self.lower, self.upper = np.array([parameter.box for parameter in parameters])[self.free].T
        for edge in likelihood.edges():
            if fixed.get(edge.d) == 0:  # Only then may phi exceed one: see `ShortMemoryEdge`.
                self.upper[self.free == edge.phi] = parameters[edge.phi].upper - MARGIN

        self.reciprocal = np.array([parameter.reciprocal for parameter in parameters])
        self._fixed_theta = np.array([fixed.get(position, 0.0) for position in range(self.size)])
        self._units = np.array([parameter.unit for parameter in parameters])
        self._free_units = self._units[self.free]

        # The map is linear, except for reciprocals and for parameters with a factor ``base ** theta[exponent]``.
        self._reciprocals = [position for position in not_fixed if parameters[position].reciprocal]
        powers = {position: parameters[position].power for position in not_fixed}
        self._power_factors = [(position, *power) for position, power in powers.items() if power is not None]

        # This is the derivative of the linear part, with a row for each parameter as if it had a coordinate.
        self._linear_chain = np.diag(self._units)
        for follower, leader in self.ties.items():
            self._linear_chain[leader, follower] = self._units[follower]
        if self.summed:
            self._linear_chain[self.summed[:-1], self.summed[-1]] = -1.0
        self._free_linear_chain = self._linear_chain[self.free]

    @classmethod
    def around(cls, likelihood: Likelihood, fixed: Values, theta: Array | None, ties: Ties | None = None) -> "Problem":
        """Return a problem whose bounds allow `theta` and the `fixed` values.

        If those values lie on a `ShortMemoryEdge`, where phi exceeds one, the problem holds that edge's d at zero.
        """
        values: dict[int, float] = {} if theta is None else dict(enumerate(theta))
        values.update(fixed)
        held = {edge.d: 0.0 for edge in likelihood.edges() if edge.contains(values) and not values.get(edge.d)}
        return cls(likelihood, {**held, **fixed}, ties)

    def __getstate__(self) -> dict[str, object]:
        """Leave out the compiled version, which can be neither pickled nor copied, and is made again when needed."""
        return {name: value for name, value in vars(self).items() if name != "compiled"}

    def at(self, x: Array) -> "Point":
        """Return the point at these coordinates, clipped to the bounds."""
        x = np.minimum(np.maximum(x, self.lower), self.upper)
        return Point(self, x, self.theta(x))

    def theta(self, x: Array) -> Array:
        """Return all the parameters at the coordinates x."""
        theta = self._fixed_theta.copy()
        theta[self.free] = x * self._free_units
        for position in self._reciprocals:
            theta[position] = 1 / theta[position]
        for position, base, exponent in self._power_factors:
            theta[position] *= base ** theta[exponent]
        for follower, leader in self.ties.items():
            theta[follower] = theta[leader]
        if self.summed:
            remainder = 1 - theta[list(self.likelihood.unit_sum)].sum()
            is_rounding_error = -settings.CONSTRAINT_TOLERANCE <= remainder < 0
            theta[self.summed[-1]] = 0.0 if is_rounding_error else remainder
        return theta

    def coordinates(self, theta: Array) -> Array:
        """Return the coordinates of a parameter vector. They are not clipped to the bounds."""
        x = theta / self._units
        for position in self._reciprocals:
            x[position] = 1 / theta[position]
        for position, base, exponent in self._power_factors:
            x[position] /= base ** theta[exponent]
        return x[self.free]

    def chain(self, theta: Array) -> Array:
        """Return the derivatives of the parameters (columns) with respect to the coordinates (rows).

        By the chain rule, this matrix times a gradient in the parameters is the gradient in the coordinates.
        """
        if not (self._reciprocals or self._power_factors):
            return self._free_linear_chain
        result = self._linear_chain.copy()
        for position in self._reciprocals:
            result[position, position] = -(theta[position] ** 2)
        for position, base, exponent in self._power_factors:
            result[position, position] *= base ** theta[exponent]
            result[exponent, position] = theta[position] * np.log(base)
        return result[self.free]

    @property
    def bounded(self) -> Array:
        """A flag for each coordinate, set if both its bounds are finite."""
        return np.isfinite(self.upper - self.lower)

    @cached_property
    def has_free_mean(self) -> bool:
        """Whether any parameter that moves the residuals is not fixed."""
        return any(position not in self.fixed for position in self.likelihood.mean_positions)

    @cached_property
    def compiled(self) -> object | None:
        """The same problem in the compiled engine, or None if the engine does not cover the likelihood."""
        submodel = self.likelihood.submodel
        is_submodel = bool(submodel) and submodel.items() <= self.fixed.items()
        kernels, kernel = _engine.kernels, kernel_of(self.likelihood, is_submodel)
        if kernels is None or kernel is None:
            return None
        box = np.array([self.lower, self.upper])
        return kernels.Problem(kernel, engine_settings(kernels), self.free.astype(np.intp), box, *self._engine_tables())

    def _engine_tables(self) -> tuple[Array, Array, Array]:
        """Return the tables `scaling`, `transforms` and `followers`, which are described in ``_engine/problem.pxi``."""
        offsets = self._fixed_theta.copy()
        bases = self._units.copy()
        exponents = [ABSENT] * self.size
        for position, base, exponent in self._power_factors:
            bases[position] = base
            exponents[position] = exponent
        followers = [(follower, leader, 1) for follower, leader in self.ties.items()]
        if self.summed:
            *others, last = self.summed
            offsets[last] = 1 - self._fixed_theta[list(self.likelihood.unit_sum)].sum()
            followers += [(last, other, -1) for other in others]
        scaling = np.array([offsets, self._units, bases])
        transforms = np.array([self.reciprocal, exponents], dtype=np.intp)
        return scaling, transforms, np.array(followers, dtype=np.intp).reshape(-1, 3)


class Point:
    """The likelihood and the constraints at one point of a `Problem`.

    The constraints are computed when they are first needed, and their elements are numbered as the *rows* of `slack`.
    The attributes below are set by `evaluate`.

    Attributes
    ----------
    llf
        The log likelihood.
    gradient, outer_product
        The sum and the outer product of the observations' scores, with respect to the coordinates.
    scored
        Whether `outer_product` has been computed from the actual scores, and is finite.
    """

    llf: float
    gradient: Array
    outer_product: Array
    scored = False

    def __init__(self, problem: Problem, x: Array, theta: Array) -> None:
        self.problem = problem
        self.x = x
        self.theta = theta

    def theta_with(self, *replacements: Values) -> Array:
        """Return a copy of the parameters in which some are replaced by other values."""
        theta = self.theta.copy()
        for values in replacements:
            theta[list(values)] = list(values.values())
        return theta

    @cached_property
    def constraints(self) -> list[Constraint]:
        with np.errstate(all="ignore"):
            return self.problem.likelihood.constraints(self.theta)

    @cached_property
    def slack(self) -> Array:
        """The slacks of all the constraints in one vector, which is empty if there are none."""
        return np.concatenate([_EMPTY, *[constraint.slack.value for constraint in self.constraints]])

    @cached_property
    def violated(self) -> Array:
        """A flag for each row of `slack`. A slack of NaN counts as a violation."""
        return ~(self.slack >= -settings.CONSTRAINT_TOLERANCE)

    @property
    def feasible(self) -> bool:
        return not np.count_nonzero(self.violated)

    @cached_property
    def chain(self) -> Array:
        """The derivatives of the parameters (columns) with respect to the coordinates (rows)."""
        return self.problem.chain(self.theta)

    def normals(self, rows: Array) -> Array:
        """Return the gradient of each of these rows of `slack` with respect to the coordinates, as a row."""
        return self.slopes(rows) @ self.chain.T

    def slopes(self, rows: Array) -> Array:
        """Return the gradient of each of these rows of `slack` with respect to the parameters. The `rows` must rise."""
        size = self.problem.size
        blocks = [np.empty((size, 0))]
        first = 0
        for constraint in self.constraints:
            stop = first + len(constraint.slack.value)
            wanted = rows[(first <= rows) & (rows < stop)]
            if len(wanted):
                blocks.append(constraint.derivatives(size, wanted - first))
            first = stop
        return np.concatenate(blocks, axis=1).T

    @property
    def kinked(self) -> Array:
        """The indices of the coordinates in which the likelihood has corners. See corners.py."""
        positions = self.problem.likelihood.kinked(self.theta)
        free = self.problem.free.tolist()
        return np.array([index for index, position in enumerate(free) if position in positions], dtype=int)

    def locate(self, row: int) -> tuple[Constraint, int]:
        """Return the constraint that a row of `slack` belongs to, and the row's index within that constraint."""
        for constraint in self.constraints:
            if row < len(constraint.slack.value):
                break
            row -= len(constraint.slack.value)
        return constraint, row

    def constraint_name(self, row: int) -> str:
        """Return the name under which a row of `slack` is shown to the user, such as ``lambda.L3``."""
        constraint, element = self.locate(row)
        return constraint.element_name(element)

    def evaluate(self, floor: float = -np.inf, scores: bool = False, prefer_information: bool = False) -> bool:
        """Set `llf` and, if it is above `floor`, the derivatives. Return whether it is, and they are all finite.

        `gradient` is always among the derivatives, and `outer_product` is if `scores` are asked for. With
        `prefer_information`, the expected information takes the place of the outer product if the likelihood has it,
        because it is a better guide to the first steps.

        Nothing of the sample's length is kept, so a search may hold on to many points.
        """
        if self.scored:
            return floor < self.llf
        likelihood, size = self.problem.likelihood, self.problem.size
        loglike = likelihood.loglike(self.theta)
        self.llf = float(np.add.reduce(loglike.value))
        if not floor < self.llf < np.inf:
            return False
        information = likelihood.fisher_information(loglike) if prefer_information else None
        if information is not None:
            rows = self.chain @ jacobian(information, size)
            self.outer_product = rows @ rows.T
        elif scores:
            rows = self.chain @ jacobian(loglike, size)
            self.gradient = rows.sum(axis=1)
            self.outer_product = rows @ rows.T
            self.scored = bool(np.isfinite(self.outer_product).all())
            return self.scored
        self.gradient = self.chain @ gradient(loglike, size)
        return isfinite(self.gradient.dot(self.gradient))
