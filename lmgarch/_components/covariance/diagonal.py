"""The diagonal model of Bollerslev, Engle and Wooldridge (1988), and its long-memory version by Teyssiere (1997).

Each covariance follows a GARCH or FIGARCH recursion of its own, as each variance does. The *news* of a recursion is the
function of the last residuals that drives it: here the product of two series' residuals (see ``cross_news.py``). A
*memory* is the linear filter that turns past news into today's *level*, which here is the covariance.

Nothing in these recursions makes the covariance matrix positive definite. By default that is required only at the dates
of the sample, where the likelihood is otherwise not finite. With ``positive_definite="always"``, constraints ensure it
on every possible path.
"""

from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure, JointSimulator, Nodes, Paths
from lmgarch._components.covariance.cross_news import CrossProduct
from lmgarch._components.parameters import Constraint, Values
from lmgarch._components.volatility.memory import History, Memory
from lmgarch._filters.autodiff import UNIT_SLOPE, Average, Node, scalar
from lmgarch._filters.matrices import least_eigenvalue, pairs, symmetric
from lmgarch._filters.projection import Projection
from lmgarch._filters.stepper import Stepper
from lmgarch._utils.types import Array

_LEAST_INTERCEPT_EIGENVALUE = 1e-10  # the lower bound for the matrix of intercepts, divided by the series' scales
_TINY_SQUARE = 1e-20  # This is added to a sum of squared weights, so that it is safe to divide by.
_LARGEST_INITIAL_CORRELATION = 0.9  # the limit on the pre-sample correlation of a simulation that has no sample


def _relative_to_size(slack: Node, weights: Nodes) -> Node:
    """Return the slack of a constraint at each lag, divided by the Euclidean length of the `weights` at that lag.

    The weights of distant lags are tiny. Without this scaling, their constraints would always seem nearly binding.
    """
    sum_of_squares = sum((weight.value**2 for weight in weights), np.array(_TINY_SQUARE))
    value = slack.value / np.sqrt(sum_of_squares)
    by_weights = [-value * weight.value / sum_of_squares for weight in weights]
    return Node(value, (slack, *weights), [sum_of_squares**-0.5, *by_weights])


@dataclass(frozen=True)
class CovarianceEquation:
    """The recursion for the covariance of one `pair` of series.

    Before the sample, the news and the covariance both equal `presample`. If that is None, they equal the mean of the
    news over the first `window` dates.
    """

    pair: tuple[int, int]
    memory: Memory
    news: CrossProduct
    presample: float | None
    window: int

    def history(self, theta: Array, errors: Nodes) -> History:
        """Return the news in the sample with the pre-sample values, given the residuals of all series."""
        first, second = self.pair
        news = self.news.of(theta, errors[first], errors[second])
        before = Average(news, self.window) if self.presample is None else scalar(self.presample)
        return History(news, before, before)

    def projection(self, theta: Array, history: History, steps: int) -> Projection:
        """Return the recursion continued for `steps` dates after the `history`, ready for forecasts or simulation."""
        _, numerator, denominator = self.memory.response(theta)
        without_later_news = self.memory.level(theta, history.padded(steps)).value
        return Projection(without_later_news, denominator, [numerator], [history.news.value])

    def forecaster(self, theta: Array, errors: Nodes, origins: range, steps: int) -> Generator[Any, Any, None]:
        """Return a generator of the expected covariance from each origin, one step at a time.

        The caller starts it with next(). For each step, the caller then sends the product of the two expected standard
        deviations, and receives the expected covariance.
        """
        projection = self.projection(theta, self.history(theta, errors), steps)
        if self.news.linear:
            # The expected news is the covariance itself, so the standard deviations are not needed.
            levels = projection.expected(origins, [1.0])
            yield None
            yield from levels
            return
        # The expected news is not linear in the covariance. So the forecasts assume zero news at first, and the stepper
        # adds the effect of each step's expected news to the later steps.
        levels_without_news = projection.expected(origins, [0.0])
        stepper = Stepper(levels_without_news, projection.numerators, projection.denominator, len(origins))
        sigma_product = yield None
        while True:
            covariance = stepper.output()
            stepper.record(self.news.expectation(theta, sigma_product, covariance))
            sigma_product = yield covariance


class Diagonal(CovarianceStructure):
    """A separate recursion for each covariance.

    Parameters
    ----------
    equations
        The equation of each pair of series.
    variances
        The memory of each series' variance.
    scales
        The size of a typical residual of each series.
    always_positive_definite
        Whether the intercepts, and the weights at each lag, must form positive semidefinite matrices. By Schur's
        product theorem, the covariance matrix is then positive definite on every path.
    """

    title = "diagonal"

    def __init__(
        self,
        equations: Sequence[CovarianceEquation],
        variances: Sequence[Memory],
        scales: Array,
        always_positive_definite: bool,
    ) -> None:
        self.equations = equations
        self.variances = variances
        self.scales = scales
        self.always_positive_definite = always_positive_definite
        self.memories = [equation.memory for equation in equations]
        self.kinked = not equations[0].news.linear  # The asymmetric kinds of news contain absolute values.
        self._longest_lag = max(max(memory.arch.order, memory.beta.order, 1) for memory in (*variances, *self.memories))

    @property
    def definiteness_rule(self) -> str:
        return "always" if self.always_positive_definite else "in the sample"

    def start(self) -> Values:
        return {position: value for equation in self.equations for position, value in equation.news.start().items()}

    def asymmetric_starts(self, short_memory: Values, correlation: Array) -> list[Values]:
        start = dict(short_memory)
        for equation in self.equations:
            asymmetry = equation.news.strongest_asymmetry(correlation[equation.pair])
            if not asymmetry:
                return []
            start.update(asymmetry)
            # Most products now count twice, so the weight of the news is halved. At d = 0 that weight is phi - beta.
            for phi, beta in zip(equation.memory.arch.positions, equation.memory.beta.positions, strict=False):
                start[phi] = (start[phi] + start[beta]) / 2
        return [start]

    def covariances(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        return [equation.memory.level(theta, equation.history(theta, errors)) for equation in self.equations]

    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        constraints = []
        for memory in self.memories:
            # A memory's constraints need the expected news per unit of the level, which is taken to be one.
            constraints += memory.constraints(theta, lambda: scalar(1.0))
        if self.always_positive_definite:
            constraints += self._definiteness_constraints(theta)
        return constraints

    def _definiteness_constraints(self, theta: Array) -> list[Constraint]:
        """Return constraints on the least eigenvalue of each matrix that the equations' coefficients form.

        There is a matrix of intercepts ("omega"), and at each lag either matrices of GARCH's "alpha" and "beta" or a
        matrix of FIGARCH's weights "lambda". The variances' coefficients lie on the diagonal.
        """
        count = len(self.variances)
        by_equation = [memory.coefficients(theta, self._longest_lag) for memory in (*self.variances, *self.memories)]
        constraints = []
        for name in by_equation[0]:
            entries = [coefficients[name] for coefficients in by_equation]
            diagonal, off_diagonal = entries[:count], entries[count:]
            if name == "omega":
                eigenvalue = least_eigenvalue(diagonal, off_diagonal, self.scales)
                slack = Node(eigenvalue.value - _LEAST_INTERCEPT_EIGENVALUE, (eigenvalue,), (UNIT_SLOPE,))
            else:
                slack = least_eigenvalue(diagonal, off_diagonal, np.ones(count))
                if name.startswith("lambda"):
                    slack = _relative_to_size(slack, diagonal)
            constraints.append(Constraint(f"definite.{name}", slack))
        return constraints

    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        forecasters = [equation.forecaster(theta, errors, origins, steps) for equation in self.equations]
        for forecaster in forecasters:
            next(forecaster)
        series_pairs = pairs(len(self.variances))
        for step_variances in expected:
            covariances = [
                forecaster.send(np.sqrt(step_variances[row] * step_variances[column]))
                for forecaster, (row, column) in zip(forecasters, series_pairs, strict=True)
            ]
            yield symmetric(list(step_variances), covariances)

    def _steady_state(self, theta: Array, equation: CovarianceEquation, first_variances: Array) -> History:
        """Return an empty history from which a simulation without a sample can start.

        Its pre-sample covariance combines the variances of the first date with the correlation that the intercepts of
        the three equations imply.
        """
        variance_intercepts = [self.variances[series].response(theta)[0] for series in equation.pair]
        correlation = equation.memory.response(theta)[0] / np.sqrt(np.prod(variance_intercepts))
        correlation = np.clip(correlation, -_LARGEST_INITIAL_CORRELATION, _LARGEST_INITIAL_CORRELATION)
        before = scalar(correlation * np.sqrt(first_variances[list(equation.pair), 0].prod()))
        return History(Node(np.empty(0)), before, before)

    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        first_variances = yield None
        steppers = []
        for equation in self.equations:
            if errors:
                history = equation.history(theta, errors)
            else:
                history = self._steady_state(theta, equation, first_variances)
            if rewind:
                history = history.rewound()
            steppers.append(equation.projection(theta, history, steps).stepper(paths))
        while True:
            step_errors = yield [stepper.output() for stepper in steppers]
            for equation, stepper in zip(self.equations, steppers, strict=True):
                first, second = equation.pair
                stepper.record(equation.news.of(theta, Node(step_errors[first]), Node(step_errors[second])).value)
            # The caller answers with the next date's variances, which these recursions do not need.
            yield None
