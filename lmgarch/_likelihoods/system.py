"""The likelihood of a system: several series, each with its own variance equation, and a structure for the covariances.

The structure is a constant correlation, a dynamic correlation, or the diagonal model, in which each covariance has a
recursion of its own. ``multivariate.py`` explains the layout of the arrays, and ``system_starts.py`` chooses the
starting values.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure
from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Constraint, Layout, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.memory import Memory
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import cholesky_factors, invert, symmetric
from lmgarch._likelihoods.base import KINK_POWER, has_collapsed, merge_values
from lmgarch._likelihoods.multivariate import Later, MeanEquation, MultivariateLikelihood
from lmgarch._likelihoods.system_starts import SystemStarts
from lmgarch._utils.types import Array

# A correlation matrix counts as singular if its determinant is below this share of the median over the dates.
_SINGULAR_DETERMINANT_RATIO = 1e-3

_ErrorsAndVariances = tuple[list[Node], list[Node]]


@dataclass(frozen=True)
class Margin(MeanEquation):
    """The equations that belong to one series: its mean, any maturity effect, and its variance."""

    volatility: PowerFamily


class SystemLikelihood(MultivariateLikelihood):
    """The joint likelihood of the `margins` under a covariance `structure`.

    `correlation` is the correlation matrix of the residuals at the starting values of the means.
    """

    margins: Sequence[Margin]
    undefined_message = (
        "The covariance matrix is not positive definite at {} under these parameters. Fit again with "
        "that date in the sample, or with positive_definite='always' or a correlation model."
    )

    # The bytes of a theta, with the residuals and variances that `constraints` computed there. `moments` reuses them.
    _cache: tuple[bytes, _ErrorsAndVariances] | None = None

    def __init__(
        self,
        layout: Layout,
        margins: Sequence[Margin],
        structure: CovarianceStructure,
        distribution: Distribution,
        correlation: Array,
    ) -> None:
        super().__init__(layout, margins, distribution)
        self.structure = structure
        self.title = structure.title
        self.submodel = structure.submodel()
        self.variance_regressions = [margin.volatility.regression for margin in margins]
        self._starts = SystemStarts(self.parameters, self.means, self.variances, structure, correlation)

        # A covariance with its own recursion must stay close to the variances, or the matrix is not positive definite.
        has_covariance_equations = bool(structure.memories)
        self.has_narrow_ridges = has_covariance_equations
        self._variance_can_vanish = any(margin.volatility.can_vanish for margin in margins)
        matrix_can_be_singular = has_covariance_equations and not structure.always_positive_definite
        self.can_be_singular = self._variance_can_vanish or matrix_can_be_singular

        # Each volatility needs moments of the shocks for its constraints and forecasts.
        for margin in margins:
            margin.volatility.distribution = distribution

    @property
    def variances(self) -> list[PowerFamily]:
        return [margin.volatility for margin in self.margins]

    @property
    def covariance_memories(self) -> Sequence[Memory]:
        return self.structure.memories

    @property
    def definiteness_rule(self) -> str | None:
        return self.structure.definiteness_rule

    # ---- Evaluation ----

    def _errors_and_variances(self, theta: Array) -> _ErrorsAndVariances:
        errors = self.series_errors(theta)
        variances = [
            margin.volatility.variance(theta, error) for margin, error in zip(self.margins, errors, strict=True)
        ]
        return errors, variances

    def _compute_and_cache(self, theta: Array) -> _ErrorsAndVariances:
        """Return the residuals and variances for a constraint, and keep them for the likelihood at the same point.

        The optimiser usually evaluates the likelihood straight after the constraints.
        """
        errors_and_variances = self._errors_and_variances(theta)
        self._cache = theta.tobytes(), errors_and_variances
        return errors_and_variances

    def moments(self, theta: Array) -> tuple[list[Node], list[Node], list[Node]]:
        cache = self._cache
        self._cache = None  # The arrays are as long as the sample, so they are kept for one call only.
        if cache is not None and cache[0] == theta.tobytes():
            errors, variances = cache[1]
        else:
            errors, variances = self._errors_and_variances(theta)
        return errors, variances, self.structure.covariances(theta, errors, variances)

    def constraints(self, theta: Array) -> list[Constraint]:
        constraints = self.structure.constraints(theta, lambda: self._compute_and_cache(theta))
        for margin in self.margins:
            constraints += margin.mean.constraints(theta) + margin.volatility.constraints(theta)
        return constraints

    def lowest_power(self, theta: Array) -> float:
        return min(margin.volatility.lowest_power(theta) for margin in self.margins)

    def kinked(self, theta: Array) -> Sequence[int]:
        positions: list[int] = []
        for margin in self.margins:
            if self.structure.kinked or margin.volatility.lowest_power(theta) < KINK_POWER:
                positions += margin.mean.positions
        return positions

    def singular(self, theta: Array) -> bool:
        """Return whether one date's variance is nearly zero, or one date's correlation matrix is nearly singular.

        In the second case the density collapses onto a line through that date's residuals, and grows without bound.
        """
        if self._variance_can_vanish:
            _, variances = self._errors_and_variances(theta)
            if any(has_collapsed(variance.value) for variance in variances):
                return True
        if not self.structure.memories:
            return False
        (matrices,) = self.forecasts(theta, range(self.nobs), steps=1)
        log_variance_product = np.log(matrices.diagonal()).sum(axis=1)  # This comes first: `invert` overwrites.
        _, log_determinant = invert(matrices)
        log_correlation_determinant = log_determinant - log_variance_product
        floor = np.median(log_correlation_determinant) + np.log(_SINGULAR_DETERMINANT_RATIO)
        return not log_correlation_determinant.min() >= floor  # Written with "not", so that NaN counts as singular.

    # ---- Starting values for the search ----

    def base_start(self) -> Values:
        starts = [start for margin in self.margins for start in (margin.start(), margin.volatility.start())]
        starts += [self.structure.start(), self.distribution.start(), self._starts.with_equal_dynamics({})[0]]
        return merge_values(starts)

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return self._starts.usual(fixed, tied)

    def rare_starts(self, fixed: Values) -> list[Values]:
        return self._starts.rare(fixed)

    def grid_variances(self) -> list[PowerFamily]:
        if self.structure.always_positive_definite:
            return []  # Few points of the grid would be positive definite on every path.
        return [on_grid for variance in self.variances for on_grid in variance.grid_variances()]

    def starts_for_other_parameters(self) -> list[Values]:
        return self._starts.with_grid()

    def starts_missed_by_grid(self, fixed: Values) -> list[Values]:
        return self._starts.beside_grid(fixed)

    def starts_beyond_submodel(self) -> list[Values]:
        return self.structure.alternative_starts()

    def special_cases(self) -> list[SpecialCase]:
        return self.distribution.special_cases() + self._starts.special_cases()

    def edges(self) -> list[ShortMemoryEdge]:
        return [edge for margin in self.margins for edge in margin.volatility.edges()]

    # ---- Inference ----

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        if position in (*self.mean_positions, *self.distribution.positions, *self.structure.correlation_positions):
            return []
        name = self.parameters[position].name
        owners = [series for series, variance in enumerate(self.variances) if name.startswith(variance.memory.prefix)]
        if not owners:
            # A parameter of the covariances belongs to no one series, so the tails of all series count.
            owners = list(range(len(self.margins)))
        errors, variances = self._errors_and_variances(theta)
        return [errors[series].value / np.sqrt(variances[series].value) for series in owners]

    # ---- Forecasts and simulation ----

    def forecasts(
        self, theta: Array, origins: range, steps: int, later: Later = None, frozen: bool = False
    ) -> Iterator[Array]:
        errors, variances = self._errors_and_variances(theta)
        if not later:
            # No forecast reaches past the sample, so the last row of the regressors only fills the space.
            later = [volatility.regressors.x[-1:].repeat(steps, axis=0) for volatility in self.variances]
        by_series = [
            volatility.forecasts(theta, error, origins, regressors, frozen)
            for volatility, error, regressors in zip(self.variances, errors, later, strict=True)
        ]
        by_step = (np.array(expected_variances) for expected_variances in zip(*by_series, strict=True))
        return self.structure.forecasts(theta, errors, variances, origins, steps, by_step)

    def simulate(
        self, theta: Array, shocks: Array, later: Sequence[Array], fresh: bool, rewind: bool = False
    ) -> tuple[Array, Array, Array]:
        steps, count, paths = shocks.shape
        past_errors, past_variances = ([], []) if fresh else self._errors_and_variances(theta)
        variance_simulators = [
            volatility.simulator(theta, None if fresh else past_errors[series], later[series], paths, rewind)
            for series, volatility in enumerate(self.variances)
        ]
        # See `JointSimulator` for the order in which this generator is sent the variances and the residuals.
        covariance_simulator = self.structure.simulator(theta, past_errors, past_variances, steps, paths, rewind)
        next(covariance_simulator)

        mean_matrices = np.empty((count, count, steps))
        failures = np.zeros(steps, dtype=int)
        variances = np.empty_like(shocks)
        last_errors = [None] * count  # Sending None starts a generator.
        for step, (step_shocks, step_variances) in enumerate(zip(shocks, variances, strict=True)):
            for series, simulator in enumerate(variance_simulators):
                step_variances[series] = simulator.send(last_errors[series])
            matrices = symmetric(list(step_variances), covariance_simulator.send(step_variances))
            cholesky, failed = cholesky_factors(matrices)
            last_errors = np.einsum("ijp,jp->ip", cholesky, step_shocks)
            step_shocks[:] = last_errors
            covariance_simulator.send(last_errors)
            mean_matrices[..., step] = matrices.mean(axis=2)
            failures[step] = np.count_nonzero(failed)
        return mean_matrices, failures, variances
