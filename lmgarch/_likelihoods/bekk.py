"""Several series whose covariance matrix follows a BEKK recursion."""

from collections.abc import Iterator, Sequence

import numpy as np

from lmgarch._components.covariance.bekk import BEKK, BEKKVariance
from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Constraint, Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import square_root, symmetric
from lmgarch._likelihoods.multivariate import Later, MeanEquation, MultivariateLikelihood
from lmgarch._utils.types import Array


class BEKKLikelihood(MultivariateLikelihood):
    title, starts_cover_all_maxima = "BEKK", True
    undefined = "The covariance matrix is not positive definite at {}: the omegas must form a positive definite matrix."

    def __init__(
        self, layout: Layout, margins: Sequence[MeanEquation], recursion: BEKK, distribution: Distribution
    ) -> None:
        super().__init__(layout, margins, distribution)
        self.recursion = recursion

    @property
    def variances(self) -> list[BEKKVariance]:
        return [BEKKVariance(self.recursion, at) for at in range(len(self.margins))]

    def spillover_positions(self, source: int, target: int) -> list[int]:
        return [self.recursion.a[source][target], self.recursion.g[source][target]]

    def moments(self, theta: Array) -> tuple[list[Node], list[Node], list[Node]]:
        errors = [margin.errors(theta) for margin in self.margins]
        levels = self.recursion.levels(theta, errors)
        return errors, levels[: len(errors)], levels[len(errors) :]

    def constraints(self, theta: Array) -> list[Constraint]:
        means = [item for margin in self.margins for item in margin.mean.constraints(theta)]
        return self.recursion.constraints(theta) + means

    def base_start(self) -> Values:
        parts = [*(margin.start() for margin in self.margins), self.recursion.starts()[0], self.distribution.start()]
        return {at: value for part in parts for at, value in part.items()}

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return self.recursion.starts() + [
            start for margin in self.margins for start in margin.mean.alternative_starts()
        ]

    def rare_starts(self, fixed: Values) -> list[Values]:
        return self.recursion.starts(rare=True)

    def special_cases(self) -> list[SpecialCase]:
        return self.distribution.special_cases() + self.recursion.special_cases()

    def _matrices(self, entries: Array) -> Array:
        return symmetric(list(entries[: len(self.margins)]), list(entries[len(self.margins) :]))

    def _to_next(self, theta: Array) -> Array:
        """The distinct entries, by the dates of the sample and the one after it."""
        errors = [Node(np.append(margin.errors(theta).value, 0.0)) for margin in self.margins]
        return np.array([node.value for node in self.recursion.levels(theta, errors)])

    def forecasts(
        self, theta: Array, origins: range, steps: int, later: Later = None, frozen: bool = False
    ) -> Iterator[Array]:
        entries, carried = self._to_next(theta)[:, origins.start : origins.stop], np.add(*self.recursion.maps(theta))
        for _ in range(steps):
            yield self._matrices(entries)
            entries = theta[self.recursion.omega, None] + carried @ entries

    def simulate(
        self, theta: Array, shocks: Array, later: Sequence[Array], fresh: bool, rewind: bool = False
    ) -> tuple[Array, Array, Array]:
        (steps, count, paths), recursion = shocks.shape, self.recursion
        start = recursion.resting(theta) if fresh else self._to_next(theta)[:, 0 if rewind else -1]
        entries, (shock, decay) = start[:, None].repeat(paths, axis=1), recursion.maps(theta)
        means, failures, variances = np.empty((count, count, steps)), np.zeros(steps, dtype=int), np.empty_like(shocks)
        for step, errors in enumerate(shocks):
            root, failed = square_root(matrices := self._matrices(entries))
            errors[:] = np.einsum("ijp,jp->ip", root, errors)
            means[..., step], failures[step], variances[step] = matrices.mean(axis=2), failed.sum(), entries[:count]
            news = errors[recursion.rows] * errors[recursion.columns]
            entries = theta[recursion.omega, None] + shock @ news + decay @ entries
        return means, failures, variances
