"""Starting values and nested models for a system of several series (see ``system.py``).

A *memory* is the recursion of one variance or covariance. Its *dynamics* are its parameters other than the intercept
omega: alpha and beta in GARCH, and phi, d and beta in FIGARCH. *News* is the function of the last shock that drives a
recursion, such as the squared residual.

The difficulty lies in the diagonal model, where each covariance has a memory of its own. Arbitrary dynamics in its
equations seldom give positive definite matrices. Equal dynamics in all equations do, so most starting values have them.

``base.py`` explains when the search uses each kind of starting value.
"""

from collections.abc import Sequence

from lmgarch._components.covariance.base import CovarianceStructure
from lmgarch._components.mean.arma import Mean
from lmgarch._components.parameters import Parameter, SpecialCase, Values
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.matrices import pairs
from lmgarch._likelihoods.base import merge_values
from lmgarch._utils.types import Array

# In a correlation model, this many of each variance's own starting values count as usual. The others count as rare.
_USUAL_STARTS_PER_SERIES = 2

# Where the constraints are tight (see `_has_tight_constraints`), every d starts at _SMALL_D. The d of a covariance is
# then multiplied by _COVARIANCE_D_FACTOR, which moves the point from the boundary of the constraints to their inside.
_SMALL_D = 0.12
_COVARIANCE_D_FACTOR = 0.97
# These entries of a long memory's rare starting values are then tried too: one with phi near one, one with phi at zero.
_RARE_STARTS_WITH_SMALL_D = slice(1, 3)


class SystemStarts:
    """The starting values and special cases of a `SystemLikelihood`.

    `correlation` is the correlation matrix of the residuals at the starting values of the means.
    """

    def __init__(
        self,
        parameters: Sequence[Parameter],
        means: Sequence[Mean],
        variances: Sequence[PowerFamily],
        structure: CovarianceStructure,
        correlation: Array,
    ) -> None:
        self._parameters = parameters
        self._means = means
        self._variances = variances
        self._structure = structure
        self._correlation = correlation
        self._has_covariance_equations = bool(structure.memories)
        self._memories = [*(variance.memory for variance in variances), *structure.memories]
        # These are the positions of d. With a common d, the two lists repeat one position.
        self._variance_ds = [term.d for variance in variances for term in variance.fractional_terms()]
        self._covariance_ds = [term.d for memory in structure.memories for term in memory.fractional_terms()]

    @property
    def _has_tight_constraints(self) -> bool:
        """Whether the model has long memory and must be positive definite on every path.

        The weights of a long memory on past news sum to almost one. By the Cauchy-Schwarz inequality, the dynamics of
        the equations can then differ only where d is so small that the truncation cuts off much of that sum. Elsewhere
        the dynamics must be equal.
        """
        return self._structure.always_positive_definite and bool(self._variance_ds or self._covariance_ds)

    def usual(self, fixed: Values, tied: bool) -> list[Values]:
        """Return the starting values for `Likelihood.starts`."""
        if self._has_tight_constraints and not tied:
            equal_dynamics = self._with_small_d(fixed)
        else:
            equal_dynamics = self.with_equal_dynamics(fixed)
        starts: list[Values] = [*equal_dynamics, *self._structure.alternative_starts()]
        if not self._has_covariance_equations:
            # A correlation model is positive definite whatever the variances, so each may have its own kind of maximum.
            for variance in self._variances:
                starts += variance.starts(fixed)[:_USUAL_STARTS_PER_SERIES]
        return starts + self._of_means()

    def rare(self, fixed: Values) -> list[Values]:
        """Return the starting values for `Likelihood.rare_starts`."""
        starts: list[Values] = []
        if not self._has_tight_constraints:
            starts += self.with_equal_dynamics(fixed, rare=True)
        if self._has_covariance_equations:
            starts.append(self._with_zero_covariances(fixed))
        else:
            for variance in self._variances:
                starts += variance.starts(fixed)[_USUAL_STARTS_PER_SERIES:]
        return starts

    def with_grid(self) -> list[Values]:
        """Return the starting values for `Likelihood.starts_with_grid`. They move the correlations or the means."""
        return self._structure.alternative_starts() + self._of_means()

    def beside_grid(self, fixed: Values) -> list[Values]:
        """Return the starting values for `Likelihood.starts_beside_grid`, which only FIAPARCH needs.

        The grid search changes the dynamics but keeps each series' gamma and delta, and that seldom gives positive
        definite matrices. In the diagonal model, these starting values reset gamma to 0 and delta to 2 as well.
        """
        if not self._squared_news():
            return []
        # The search has already begun from the first of the usual starting values.
        starts: list[Values] = [*self.with_equal_dynamics(fixed)[1:], *self.with_equal_dynamics(fixed, rare=True)[:1]]
        short_memory = self.with_equal_dynamics(self._with_every_d(0.0, fixed))[0]
        return starts + self._structure.asymmetric_starts(short_memory, self._correlation)

    def with_equal_dynamics(self, fixed: Values, rare: bool = False) -> list[dict[int, float]]:
        """Return starting values that give every equation the same dynamics, so the matrices are positive definite."""
        if self._has_covariance_equations:
            fixed = self._fixed_in_all_equations(fixed)
        by_memory = [memory.starts(fixed, rare) for memory in self._memories]
        starts = [merge_values(one_of_each) for one_of_each in zip(*by_memory, strict=False)]
        if self._has_covariance_equations:
            series_pairs = pairs(len(self._variances))
            for start in starts:
                # A memory proposes the omega for a level of one, but the level of a covariance is the correlation.
                for memory, pair in zip(self._structure.memories, series_pairs, strict=True):
                    start[memory.omega] *= self._correlation[pair]
                # Equal dynamics suffice only if the news terms are the plain squares and products of the residuals.
                start.update(self._structure.start())
                start.update(self._squared_news())
        return starts

    def _with_small_d(self, fixed: Values) -> list[dict[int, float]]:
        """Return starting values inside the tight constraints: d is small, and smaller still in the covariances."""
        small_d = self._with_every_d(_SMALL_D, fixed)
        starts = self.with_equal_dynamics(small_d)
        starts += self.with_equal_dynamics(small_d, rare=True)[_RARE_STARTS_WITH_SMALL_D]
        separate_ds = set(self._covariance_ds) - set(self._variance_ds)
        for start in starts:
            for position in separate_ds:
                start[position] *= _COVARIANCE_D_FACTOR
        return starts

    def _with_zero_covariances(self, fixed: Values) -> Values:
        """Return starting values with all covariances at zero, which is positive definite whatever else is fixed."""
        start = self.with_equal_dynamics(fixed)[0]
        variance_positions = self._variances[0].memory.positions  # A common d is among them, and keeps its value.
        for memory in self._structure.memories:
            for position in memory.positions:
                if position not in variance_positions:
                    start[position] = 0.0
        return start

    def _of_means(self) -> list[Values]:
        """Return the starting values that lead to other maxima of each mean's ARMA terms."""
        return [start for mean in self._means for start in mean.alternative_starts()]

    def _with_every_d(self, d: float, fixed: Values) -> Values:
        """Return `fixed`, with this value added for every d that is free."""
        return {**dict.fromkeys(self._variance_ds + self._covariance_ds, d), **fixed}

    def _squared_news(self) -> Values:
        """Return the values (gamma 0, delta 2) that make each variance's news the squared residual, if any."""
        return merge_values(variance.news.squared_news_values() for variance in self._variances)

    def _dynamics_by_name(self) -> list[dict[str, int]]:
        """Return, for each memory, the positions of its dynamics, keyed by names such as ``"beta.L1"`` and ``"d"``."""
        return [
            {
                self._parameters[position].name.removeprefix(memory.prefix): position
                for position in memory.positions
                if position != memory.omega
            }
            for memory in self._memories
        ]

    def _fixed_in_all_equations(self, fixed: Values) -> Values:
        """Return `fixed`, extended so that a term which is fixed in one equation has that value in all equations.

        A term that an equation lacks counts as fixed at zero. Of several fixed values, the smallest is used.
        """
        equations = self._dynamics_by_name()
        extended = dict(fixed)
        for name in {name for equation in equations for name in equation}:
            positions = [equation[name] for equation in equations if name in equation]
            values = [fixed[position] for position in positions if position in fixed]
            if len(positions) < len(equations):
                values.append(0.0)
            if values:
                extended.update(dict.fromkeys(positions, min(values)))
        return extended

    def special_cases(self) -> list[SpecialCase]:
        """Return the nested models for `Likelihood.special_cases`, apart from those of the distribution."""
        cases = list(self._structure.special_cases())
        no_regressors = merge_values(variance.regressors.start() for variance in self._variances)
        for values in (self._squared_news(), no_regressors):
            if values:
                cases.append(SpecialCase(values))
        return cases + self._short_memory_cases() + self._tied_cases()

    def _short_memory_cases(self) -> list[SpecialCase]:
        """Return the model with d = 0 in all equations, or an empty list if some equation has no such case."""
        zero_ds = [case.values for memory in self._memories for case in memory.special_cases() if case.always]
        if len(zero_ds) != len(self._memories):
            return []
        values = merge_values(zero_ds)
        # With tight constraints and a common d, the search keeps this model's maximum but does not continue from it.
        terminal = self._has_tight_constraints and len(values) == 1
        return [SpecialCase(values, always=True, terminal=terminal, short_memory=True)]

    def _tied_cases(self) -> list[SpecialCase]:
        """Return a model in which the other equations share parameters with the first, or an empty list.

        Under tight constraints they share all their dynamics. Otherwise they share only d.
        """
        first, *others = self._dynamics_by_name()
        ties = {
            position: first[name]
            for equation in others
            for name, position in equation.items()
            if name in first and first[name] != position
        }
        if self._has_tight_constraints:
            same_orders = all(equation.keys() == first.keys() for equation in others)
            return [SpecialCase({}, ties=ties, terminal=True)] if same_orders else []
        d_ties = {follower: leader for follower, leader in ties.items() if leader == first.get("d")}
        return [SpecialCase({}, ties=d_ties, minor=True)] if d_ties else []
