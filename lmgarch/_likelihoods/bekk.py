"""The likelihood of several series whose covariance matrix follows a BEKK recursion.

``_components/covariance/bekk.py`` defines the recursion. It works on the *entries* of the covariance matrix: the
variances, and then the covariances above the diagonal.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from lmgarch._components.covariance.bekk import BEKK, BEKKVariance
from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Constraint, Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import cholesky_factors, symmetric
from lmgarch._likelihoods.base import merge_values
from lmgarch._likelihoods.multivariate import Later, MeanEquation, MultivariateLikelihood
from lmgarch._utils.types import Array


class BEKKLikelihood(MultivariateLikelihood):
    """The joint likelihood under BEKK. Its variances have no regressors, so `later` and `frozen` have no effect."""

    title = "BEKK"
    starts_cover_all_maxima = True
    undefined_message = (
        "The covariance matrix is not positive definite at {}: the omegas must form a positive definite matrix."
    )

    def __init__(
        self, layout: Layout, margins: Sequence[MeanEquation], recursion: BEKK, distribution: Distribution
    ) -> None:
        super().__init__(layout, margins, distribution)
        self.recursion = recursion

    @property
    def variances(self) -> list[BEKKVariance]:
        return [BEKKVariance(self.recursion, series) for series in range(len(self.margins))]

    def spillover_positions(self, source: int, target: int) -> list[int]:
        return [self.recursion.a[source][target], self.recursion.g[source][target]]

    # ---- Evaluation ----

    def moments(self, theta: Array) -> tuple[list[Node], list[Node], list[Node]]:
        errors = self.series_errors(theta)
        entries = self.recursion.conditional_entries(theta, errors)
        return errors, entries[: len(errors)], entries[len(errors) :]

    def constraints(self, theta: Array) -> list[Constraint]:
        of_means = [constraint for mean in self.means for constraint in mean.constraints(theta)]
        return self.recursion.constraints(theta) + of_means

    # ---- Starting values for the search ----

    def base_start(self) -> Values:
        of_means = [margin.start() for margin in self.margins]
        return merge_values([*of_means, self.recursion.starts()[0], self.distribution.start()])

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        of_means = [start for mean in self.means for start in mean.alternative_starts()]
        return self.recursion.starts() + of_means

    def rare_starts(self, fixed: Values) -> list[Values]:
        return self.recursion.starts(rare=True)

    def special_cases(self) -> list[SpecialCase]:
        return self.distribution.special_cases() + self.recursion.special_cases()

    # ---- Forecasts and simulation ----

    def _as_matrices(self, entries: Array) -> Array:
        """Return a symmetric matrix for each column of `entries`."""
        count = len(self.margins)
        return symmetric(list(entries[:count]), list(entries[count:]))

    def _entries_through_next_date(self, theta: Array) -> Array:
        """Return the entries with a column for each date of the sample, and one more for the date after it."""
        # The entries of a date depend only on earlier residuals, so the appended zero merely adds a column.
        errors = [Node(np.append(error.value, 0.0)) for error in self.series_errors(theta)]
        return np.array([node.value for node in self.recursion.conditional_entries(theta, errors)])

    def forecasts(
        self, theta: Array, origins: range, steps: int, later: Later = None, frozen: bool = False
    ) -> Iterator[Array]:
        entries = self._entries_through_next_date(theta)[:, origins.start : origins.stop]
        transition = self.recursion.transition_matrix(theta)
        for _ in range(steps):
            yield self._as_matrices(entries)
            entries = theta[self.recursion.omega, None] + transition @ entries

    def simulate(
        self, theta: Array, shocks: Array, later: Sequence[Array], fresh: bool, rewind: bool = False
    ) -> tuple[Array, Array, Array]:
        steps, count, paths = shocks.shape
        recursion = self.recursion
        if fresh:
            first_entries = recursion.steady_state(theta)
        else:
            first_date = 0 if rewind else -1
            first_entries = self._entries_through_next_date(theta)[:, first_date]
        entries = first_entries[:, None].repeat(paths, axis=1)
        arch, garch = recursion.coefficient_matrices(theta)

        mean_matrices = np.empty((count, count, steps))
        failures = np.zeros(steps, dtype=int)
        variances = np.empty_like(shocks)
        for step, errors in enumerate(shocks):
            matrices = self._as_matrices(entries)
            cholesky, failed = cholesky_factors(matrices)
            errors[:] = np.einsum("ijp,jp->ip", cholesky, errors)  # The shocks become residuals in place.
            mean_matrices[..., step] = matrices.mean(axis=2)
            failures[step] = failed.sum()
            variances[step] = entries[:count]
            products = errors[recursion.rows] * errors[recursion.columns]
            entries = theta[recursion.omega, None] + arch @ products + garch @ entries
        return mean_matrices, failures, variances
