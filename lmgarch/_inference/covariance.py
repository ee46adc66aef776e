"""Binding constraints, the Hessian and the covariance of the estimates."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import null_space

from lmgarch._components.parameters import Values
from lmgarch._filters.long_run import bartlett_sum
from lmgarch._inference.cov_type import SANDWICHES
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.leverage import mean_supports, variance_supports
from lmgarch._optimize.derivatives import fast_gradients, fast_values, score_of, secant_scores, secant_steps
from lmgarch._optimize.problem import Point, Problem
from lmgarch._optimize.steps import Curvature
from lmgarch._utils.types import Array

_STEP, _FORWARD_STEP = 1e-4, 1e-6  # of a standard error, for central and one-sided differences of the gradient
_LONG_STEP = 1e-2  # the same, where rounding swamps those
_ROUNDING = 1e-3  # the largest error allowed in a Hessian whose diagonal is near one


@dataclass(frozen=True)
class Covariance:
    """The covariance of the estimates. Rows of parameters that have no standard error are NaN."""

    matrix: Array
    unidentified: list[str]


class Neighbourhood:
    """The likelihood around `theta`, with the `fixed` parameters held. `known` is that point with its scores."""

    def __init__(self, likelihood: Likelihood, theta: Array, fixed: Values, known: Point | None = None) -> None:
        self.likelihood, self.theta, self._fixed = likelihood, theta, fixed
        self._kinked = list(likelihood.kinked(theta))
        self._moves = secant_steps(likelihood, theta, self._kinked) if self._kinked else None
        if known is not None and known.scored and not len(known.kinked):
            self.problem, self.point = known.problem, known
            return
        ends = [case for case in likelihood.special_cases() if case.terminal and case.holds_at(theta)]
        ties = {at: other for case in ends for at, other in case.ties.items() if not {at, other} & fixed.keys()}
        self.problem = Problem.around(likelihood, fixed, theta, ties)
        with np.errstate(all="ignore"):
            self.point = Point(self.problem, self.problem.coordinates(theta), theta)
            rows = self.point.chain @ secant_scores(likelihood, theta, self._moves)
            self.point.gradient, self.point.outer_product = rows.sum(axis=1), rows @ rows.T

    @cached_property
    def on_bound(self) -> Array:
        """A mask over the free parameters."""
        x = self.point.x
        return np.minimum(np.abs(x - self.problem.lower), np.abs(x - self.problem.upper)) <= 1e-8

    @cached_property
    def _whitened(self) -> Array:
        """Steps of about one standard error that leave the bounds alone, as columns."""
        inside = ~self.on_bound
        result = np.zeros((len(inside), inside.sum()))
        if inside.any():
            result[inside] = Curvature(Curvature.from_scores(self.point).matrix[inside][:, inside]).root
        return result

    @cached_property
    def binding(self) -> list[int]:
        """The constraints that `theta` sits on, less those that only repeat an earlier one."""
        near = np.flatnonzero(np.abs(self.point.slack) < 1e-6)
        if not len(near):
            return []
        normals = self.point.normals(near) @ self._whitened
        lengths = np.linalg.norm(normals, axis=1)
        kept: list[int] = []
        for row in np.flatnonzero((np.abs(self.point.slack[near]) < 1e-6 * lengths) & (lengths > 1e-10)):
            rest = normals[row] @ null_space(normals[kept]) if kept else normals[row]
            beside = bool(kept) and near[row] == near[kept[-1]] + 1
            if np.linalg.norm(rest) > (0.2 if beside else 0.01) * lengths[row]:
                kept.append(int(row))
        return near[kept].tolist()

    @cached_property
    def _normals(self) -> Array:
        return self.point.normals(np.array(self.binding, dtype=int)) @ self._whitened

    @property
    def active_constraints(self) -> list[str]:
        names = [self.likelihood.parameters[at].name for at in self.problem.free[self.on_bound]]
        each = [item.name for item in self.likelihood.parameters]
        names += [f"{each[at]} = {each[other]}" for at, other in self.problem.ties.items()]
        names += [each[at] for at in self.problem.fixed if at not in self._fixed]
        names += ["persistence"] * bool(self.problem.summed)
        return names + [self.point.constraint_name(row) for row in self.binding]

    @cached_property
    def _directions(self) -> Array:
        """Steps in the coordinates along which every binding constraint stays put, as columns."""
        if not self.binding:
            return self._whitened
        return self._whitened @ null_space(self._normals)

    @property
    def directions(self) -> Array:
        """The same steps in the parameters."""
        return self.point.chain.T @ self._directions

    @cached_property
    def _steps(self) -> Array:
        """For each free parameter, its standard error were all others known; at most its natural size."""
        free, chain = self.problem.free, self.point.chain[:, self.problem.free]
        back = np.linalg.inv(chain)
        information = np.abs(np.einsum("ij,jk,ik->i", back, self.point.outer_product, back))
        sizes = np.abs(chain.diagonal() * np.where(self.problem.reciprocal[free], self.point.x, 1.0))
        steps = np.zeros(len(self.theta))
        steps[free] = (information + sizes**-2) ** -0.5
        for at, leaders in self.problem.leaders.items():
            steps[at] = min(steps[leaders], default=1e-3)
        return steps

    @cached_property
    def _multipliers(self) -> Array:
        return np.linalg.lstsq(self._normals.T, -self.point.gradient @ self._whitened, rcond=None)[0]

    def _slopes(self, thetas: Array) -> Array:
        """The gradient of the Lagrangian, at each row."""
        result = fast_gradients(self.likelihood, thetas)
        for row, theta in zip(result, thetas, strict=True) if self.binding else ():
            with np.errstate(all="ignore"):
                row += self._multipliers @ Point(self.problem, self.point.x, theta).slopes(np.array(self.binding))
        return result

    def _difference(self, at: int) -> Array:
        """One row of the Hessian. The step shrinks until the model is defined at both ends."""
        parameter, move, step = self.likelihood.parameters[at], np.zeros(len(self.theta)), _STEP * self._steps[at]
        for edge, end in zip((parameter.lower, parameter.upper), parameter.ends, strict=True):
            if end in "()":
                step = min(step, abs(self.theta[at] - edge) / 100)
        for _ in range(6):
            move[at] = step
            above, below = self.theta + move, self.theta - move
            row = (score_of(self.likelihood, above) - score_of(self.likelihood, below)) / (above[at] - below[at])
            if np.isfinite(row).all():
                break
            step /= 10
        return row

    def hessian(self) -> Array:
        """By central differences of the analytic gradient."""
        result = np.array([self._difference(at) for at in range(len(self.theta))])
        return (result + result.T) / 2

    def _forward_hessian(self, theta: Array, directions: Array, base: Array | None = None) -> Array:
        """The Hessian along whitened columns, where one-sided differences usually keep about six digits.

        The true Hessian is symmetric, so any asymmetry measures the rounding errors. They are large where the variances
        span many orders of magnitude, and then central differences over a longer step take over.
        """
        base = self._slopes(theta[None])[0] @ directions if base is None else base
        rows = self._slopes(np.ascontiguousarray(theta + _FORWARD_STEP * directions.T))
        result = (rows @ directions - base) / _FORWARD_STEP
        if np.abs(result - result.T).max(initial=0.0) > _ROUNDING:
            moves = np.ascontiguousarray(_LONG_STEP * directions.T)
            central = (self._slopes(theta + moves) - self._slopes(theta - moves)) @ directions / (2 * _LONG_STEP)
            if np.abs(central - central.T).max() < np.abs(result - result.T).max():
                result = central
        return (result + result.T) / 2

    def _curvature(self) -> Array:
        """Minus the Hessian, along `directions`, of the model that the binding constraints leave."""
        theta, directions = self.theta, self.directions
        kinked = [at for at in self._kinked if at in self.problem.free[~self.on_bound]]
        if not kinked:
            return self._sliding_curvature() - self._forward_hessian(
                theta, directions, self.point.gradient @ self._directions
            )
        # At a corner the second derivative is that of one observation, or misses the corners between
        # observations. The change in value over a standard error or two is then the curvature that matters.
        moves = (
            self._moves
            if self._moves is not None and kinked == self._kinked
            else secant_steps(self.likelihood, theta, kinked)
        )
        differences = self._second_differences(moves)
        fine = ((self._slopes(theta + _STEP * moves) - self._slopes(theta - _STEP * moves)) * moves).sum(axis=1) / (
            2 * _STEP
        )
        if np.allclose(fine, differences.diagonal(), rtol=0.25, atol=0):
            return self._sliding_curvature() - self._forward_hessian(theta, directions)
        shares, rest = np.linalg.solve(moves[:, kinked].T, directions[kinked]), directions.copy()
        rest[kinked] = 0.0
        cross = shares.T @ (self._slopes(theta + moves) - self._slopes(theta - moves)) @ rest / 2
        smooth = self._forward_hessian(theta + 0.03 * moves[0], rest)  # just off the corner
        return self._sliding_curvature() - (shares.T @ differences @ shares + cross + cross.T + smooth)

    def _sliding_curvature(self) -> Array | float:
        """The curvature that a constraint on distant lags gains as its lowest point slides from lag to lag."""
        result: Array | float = 0.0
        for row, multiplier in zip(self.binding, self._multipliers if self.binding else [], strict=True):
            constraint, element = self.point.locate(row)
            if constraint.name.endswith(".L{}") and 9 <= element < len(constraint.slack.value) - 1:
                rows = np.arange(row - 1, row + 2)
                drift = np.array([-0.5, 0.0, 0.5]) @ self.point.normals(rows) @ self._directions
                bend = self.point.slack[rows] @ [1.0, -2.0, 1.0]
                result = result + (max(multiplier, 0.0) / bend * np.outer(drift, drift) if bend > 0 else 0.0)
        return result

    def _second_differences(self, moves: Array) -> Array:
        """Second differences of the likelihood itself, along the rows."""

        def even(move: Array) -> float:
            return fast_values(self.likelihood, np.array([self.theta + move, self.theta - move])).sum()

        result = np.empty((len(moves), len(moves)))
        for (row, a), (column, b) in combinations_with_replacement(enumerate(moves), 2):
            result[row, column] = result[column, row] = (even(a + b) - even(a - b)) / 4
        return result

    def covariance(self, cov_type: str, maxlags: int = 0) -> Covariance:
        size, directions = len(self.theta), self.directions
        outer = self._directions.T @ self.point.outer_product @ self._directions
        if maxlags:
            with np.errstate(all="ignore"):
                outer = bartlett_sum(directions.T @ secant_scores(self.likelihood, self.theta, self._moves), maxlags)
        information = outer if cov_type == "opg" else self._curvature()
        movable = np.zeros(size, dtype=bool)
        movable[self.problem.free] = np.linalg.norm(self._directions, axis=1) > 1e-8 * np.linalg.norm(
            self._whitened, axis=1
        )
        for at, leaders in self.problem.leaders.items():  # their moves cancel if its own bound binds
            moves = np.linalg.norm(directions[at]) > 1e-8 * np.linalg.norm(directions[leaders])
            movable[at] = moves and movable[leaders].any()
        if not np.isfinite(information).all():
            information = np.zeros_like(information)
        values, vectors = np.linalg.eigh(information)
        curved = values > 1e-6
        inverse = (vectors[:, curved] / values[curved]) @ vectors[:, curved].T
        matrix = directions @ (inverse @ outer @ inverse if cov_type in SANDWICHES else inverse) @ directions.T
        flat = np.linalg.norm(directions @ vectors[:, ~curved], axis=1) > 0.05 * np.linalg.norm(directions, axis=1)
        unknown = flat | ~movable
        held = np.flatnonzero(unknown).tolist()
        for item in mean_supports(self.likelihood, self.theta, held) if cov_type in SANDWICHES else ():
            matrix = item.floored(matrix)
        for dummies in variance_supports(self.likelihood, held):
            unknown[dummies.coefficients] = True
        matrix[unknown], matrix[:, unknown] = np.nan, np.nan
        names = [self.likelihood.parameters[at].name for at in np.flatnonzero(flat & movable).tolist()]
        return Covariance((matrix + matrix.T) / 2, names)
