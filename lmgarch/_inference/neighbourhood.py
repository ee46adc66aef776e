"""The likelihood around an estimate: which constraints bind there, and in which directions it can still move.

The usual theory of standard errors needs an estimate in the interior of the parameter space. If a constraint binds, it
is applied to the smaller model in which that constraint holds with equality. This file finds that smaller model.

Two spaces appear. The *parameters*, theta, are in the units of the data. The *coordinates* are the optimiser's
rescaled versions of the free parameters: see ``_optimize/problem.py``.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import null_space

from lmgarch._components.parameters import Ties, Values
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.derivatives import fast_gradients, secant_scores, secant_steps
from lmgarch._optimize.problem import Point, Problem
from lmgarch._optimize.steps import Curvature
from lmgarch._utils.types import Array

_ON_BOUND = 1e-8  # A coordinate this near to a bound is on it.
_BINDING = 1e-6  # A constraint binds if its slack is smaller, both in its own units and in standard errors.
_NO_SLOPE = 1e-10  # A constraint with a smaller gradient does not depend on the free coordinates.
# A constraint repeats earlier ones if less than this share of its gradient points in a new direction. The ARCH weights
# of adjacent lags have nearly the same gradient, and count as one constraint, so their threshold is higher.
_NEW_DIRECTION = 0.01
_NEW_DIRECTION_IF_ADJACENT = 0.2


def _ties_in_force(likelihood: Likelihood, theta: Array, fixed: Values) -> Ties:
    """The parameters that the constraints force to be equal at `theta`, as with ``positive_definite="always"``."""
    ties: dict[int, int] = {}
    for case in likelihood.special_cases():
        if case.terminal and case.holds_at(theta):
            ties |= {at: leader for at, leader in case.ties.items() if at not in fixed and leader not in fixed}
    return ties


class Neighbourhood:
    """The likelihood around `theta`, with the `fixed` parameters held.

    `known` is the optimiser's last point. If it has its scores, they are not computed again.

    Attributes
    ----------
    problem, point
        The optimiser's view of the likelihood, and `theta` in its coordinates, with the gradient and the outer product
        of the scores.
    kinked
        The positions of the parameters in which the likelihood has corners, as it has in the mean under EGARCH.
    secant_moves
        Steps of about one standard error in those parameters, a row for each. None if there are no corners.
    """

    def __init__(self, likelihood: Likelihood, theta: Array, fixed: Values, known: Point | None = None) -> None:
        self.likelihood = likelihood
        self.theta = theta
        self._fixed = fixed
        self.kinked = list(likelihood.kinked(theta))
        self.secant_moves = secant_steps(likelihood, theta, self.kinked) if self.kinked else None
        if known is not None and known.scored and not len(known.kinked):
            self.problem = known.problem
            self.point = known
            return
        self.problem = Problem.around(likelihood, fixed, theta, _ties_in_force(likelihood, theta, fixed))
        with np.errstate(all="ignore"):
            self.point = Point(self.problem, self.problem.coordinates(theta), theta)
            scores = self.point.chain @ secant_scores(likelihood, theta, self.secant_moves)
            self.point.gradient = scores.sum(axis=1)
            self.point.outer_product = scores @ scores.T

    @cached_property
    def on_bound(self) -> Array:
        """For each coordinate, whether it lies at an end of its range."""
        x = self.point.x
        return np.minimum(np.abs(x - self.problem.lower), np.abs(x - self.problem.upper)) <= _ON_BOUND

    @cached_property
    def unit_steps(self) -> Array:
        """Uncorrelated steps of about one standard error, as columns, that move no coordinate off its bound."""
        inside = ~self.on_bound
        steps = np.zeros((len(inside), inside.sum()))
        if inside.any():
            information = Curvature.from_scores(self.point).matrix[inside][:, inside]
            steps[inside] = Curvature(information).root
        return steps

    @cached_property
    def binding(self) -> list[int]:
        """The rows of the constraints that hold with equality, without those that only repeat an earlier one."""
        near = np.flatnonzero(np.abs(self.point.slack) < _BINDING)
        if not len(near):
            return []
        normals = self.point.normals(near) @ self.unit_steps
        lengths = np.linalg.norm(normals, axis=1)
        # Distant ARCH weights are tiny without being on the limit, so the slack must also be small beside its gradient.
        is_tight = (np.abs(self.point.slack[near]) < _BINDING * lengths) & (lengths > _NO_SLOPE)
        kept: list[int] = []
        for row in np.flatnonzero(is_tight):
            new_part = normals[row] @ null_space(normals[kept]) if kept else normals[row]
            is_adjacent = bool(kept) and near[row] == near[kept[-1]] + 1
            threshold = _NEW_DIRECTION_IF_ADJACENT if is_adjacent else _NEW_DIRECTION
            if np.linalg.norm(new_part) > threshold * lengths[row]:
                kept.append(int(row))
        return near[kept].tolist()

    @cached_property
    def _normals(self) -> Array:
        """The derivatives of the `binding` constraints along the `unit_steps`, a row for each constraint."""
        return self.point.normals(np.array(self.binding, dtype=int)) @ self.unit_steps

    @property
    def active_constraints(self) -> list[str]:
        """The names of all restrictions that hold with equality, apart from the parameters that the user fixed."""
        names = [parameter.name for parameter in self.likelihood.parameters]
        active = [names[position] for position in self.problem.free[self.on_bound]]
        active += [f"{names[follower]} = {names[leader]}" for follower, leader in self.problem.ties.items()]
        active += [names[position] for position in self.problem.fixed if position not in self._fixed]
        if self.problem.summed:  # IGARCH's coefficients add up to one.
            active.append("persistence")
        return active + [self.point.constraint_name(row) for row in self.binding]

    @cached_property
    def coordinate_directions(self) -> Array:
        """The combinations of the `unit_steps` along which every binding constraint stays at zero, as columns."""
        if not self.binding:
            return self.unit_steps
        return self.unit_steps @ null_space(self._normals)

    @property
    def directions(self) -> Array:
        """The `coordinate_directions` as changes of the parameters. They span the smaller model."""
        return self.point.chain.T @ self.coordinate_directions

    @cached_property
    def multipliers(self) -> Array:
        """The Lagrange multipliers of the `binding` constraints, by least squares on the first-order conditions."""
        return np.linalg.lstsq(self._normals.T, -self.point.gradient @ self.unit_steps, rcond=None)[0]

    def lagrangian_gradients(self, thetas: Array) -> Array:
        """For each row of `thetas`, the gradient of the log likelihood plus the multipliers times the constraints."""
        gradients = fast_gradients(self.likelihood, thetas)
        if self.binding:
            for gradient, theta in zip(gradients, thetas, strict=True):
                with np.errstate(all="ignore"):
                    slopes = Point(self.problem, self.point.x, theta).slopes(np.array(self.binding))
                    gradient += self.multipliers @ slopes
        return gradients
