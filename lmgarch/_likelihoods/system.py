"""Several series, each with a volatility of its own, and a structure for their covariances."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure
from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Constraint, Layout, Parameter, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.memory import Memory
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import invert, pairs, square_root, symmetric
from lmgarch._likelihoods.base import has_collapsed
from lmgarch._likelihoods.multivariate import Later, MeanEquation, MultivariateLikelihood
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class Margin(MeanEquation):
    """One series' own equations."""

    volatility: PowerFamily


def _merged(parts: Sequence[Values]) -> dict[int, float]:
    return {at: value for part in parts for at, value in part.items()}


class SystemLikelihood(MultivariateLikelihood):
    """`correlation` is that of the starting residuals."""

    margins: Sequence[Margin]
    _kept: tuple[bytes, tuple[list[Node], list[Node]]] | None = None
    undefined = (
        "The covariance matrix is not positive definite at {} under these parameters. Fit again with "
        "that date in the sample, or with positive_definite='always' or a correlation model."
    )

    def __init__(
        self,
        layout: Layout,
        margins: Sequence[Margin],
        structure: CovarianceStructure,
        distribution: Distribution,
        correlation: Array,
    ) -> None:
        super().__init__(layout, margins, distribution)
        self.structure, self.title, self.submodel = structure, structure.title, structure.submodel()
        self._pairs, self._correlation = pairs(len(margins)), correlation
        self.variance_regressions = [margin.volatility.regression for margin in margins]
        self.ridge = bool(structure.memories)
        self._can_vanish = any(margin.volatility.can_vanish for margin in margins)
        self.can_be_singular = self._can_vanish or (self.ridge and not structure.always)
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

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        if position in (*self.mean_positions, *self.distribution.positions, *self.structure.correlation_positions):
            return []
        name = self.parameters[position].name
        own = [at for at, variance in enumerate(self.variances) if name.startswith(variance.memory.prefix)]
        errors, variances = self._nodes(theta)
        # A parameter of the covariances belongs to no one series, so the tails of all of them count.
        return [errors[at].value / np.sqrt(variances[at].value) for at in own or range(len(errors))]

    def _nodes(self, theta: Array) -> tuple[list[Node], list[Node]]:
        errors = [margin.errors(theta) for margin in self.margins]
        return errors, [margin.volatility.variance(theta, e) for margin, e in zip(self.margins, errors, strict=True)]

    def _nodes_to_keep(self, theta: Array) -> tuple[list[Node], list[Node]]:
        """When a constraint needs them, the likelihood at the same point usually does next."""
        kept = self._kept = theta.tobytes(), self._nodes(theta)
        return kept[1]

    def moments(self, theta: Array) -> tuple[list[Node], list[Node], list[Node]]:
        kept, self._kept = self._kept, None
        errors, variances = kept[1] if kept and kept[0] == theta.tobytes() else self._nodes(theta)
        return errors, variances, self.structure.covariances(theta, errors, variances)

    def constraints(self, theta: Array) -> list[Constraint]:
        result = self.structure.constraints(theta, lambda: self._nodes_to_keep(theta))
        for margin in self.margins:
            result += margin.mean.constraints(theta) + margin.volatility.constraints(theta)
        return result

    def base_start(self) -> Values:
        own = [part for margin in self.margins for part in (margin.start(), margin.volatility.start())]
        return _merged([*own, self.structure.start(), self.distribution.start(), self._alike({}, False)[0]])

    @property
    def memories(self) -> list[Memory]:
        return [*(margin.volatility.memory for margin in self.margins), *self.structure.memories]

    def _alike(self, fixed: Values, rare: bool) -> list[dict[int, float]]:
        """Starts with the same dynamics in every equation, which makes the covariances positive definite."""
        shared = _shared(self.memories, self.parameters, fixed) if self.structure.memories else fixed
        starts = [_merged(each) for each in zip(*(item.starts(shared, rare) for item in self.memories), strict=False)]
        for start in starts:
            for memory, pair in zip(self.structure.memories, self._pairs, strict=False):
                start[memory.omega] *= self._correlation[pair]
            if self.structure.memories:
                start.update(_merged([self.structure.start(), *(m.volatility.news.plain() for m in self.margins)]))
        return starts

    @property
    def _narrow(self) -> bool:
        """Whether long memories must be positive definite on every path.

        Their weights all but sum to one, so by the Cauchy-Schwarz inequality the equations' dynamics can
        differ only where d is so small that truncation cuts much off. Elsewhere they must be the same.
        """
        return self.structure.always and bool(self.fractional_terms())

    def _roomy(self, fixed: Values) -> list[Values]:
        """Starts inside the narrow constraints: d is small, and smaller still in the covariances."""
        own = [term.d for variance in self.variances for term in variance.fractional_terms()]
        cross = [term.d for memory in self.covariance_memories for term in memory.fractional_terms()]
        small = {**dict.fromkeys(own + cross, 0.12), **fixed}
        starts = self._alike(small, False) + self._alike(small, True)[1:3]
        for start in starts:
            start.update({at: 0.97 * start[at] for at in cross if at not in own})
        return list(starts)

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        alike = self._roomy(fixed) if self._narrow and not tied else self._alike(fixed, False)
        starts = [*alike, *self.structure.alternative_starts()]
        if not self.structure.memories:  # each series may have its own kind of maximum
            starts += [start for margin in self.margins for start in margin.volatility.starts(fixed)[:2]]
        return starts + [start for margin in self.margins for start in margin.mean.alternative_starts()]

    def grid_variances(self) -> list[PowerFamily]:
        if self.structure.always:  # Few points of the grid would satisfy those constraints.
            return []
        return [item for variance in self.variances for item in variance.grid_variances()]

    def starts_with_grid(self) -> list[Values]:
        return self.structure.alternative_starts() + [
            start for mean in self.means for start in mean.alternative_starts()
        ]

    def rare_starts(self, fixed: Values) -> list[Values]:
        starts: list[Values] = [] if self._narrow else list(self._alike(fixed, True))
        if self.structure.memories:  # no covariance at all is positive definite whatever else is fixed
            own = self.memories[0].positions
            nothing = {at: 0.0 for memory in self.structure.memories for at in memory.positions if at not in own}
            return [*starts, {**self._alike(fixed, False)[0], **nothing}]
        return starts + [start for margin in self.margins for start in margin.volatility.starts(fixed)[2:]]

    def starts_beside_grid(self, fixed: Values) -> list[Values]:
        """The grid search keeps each series' gamma and delta, which must change together with the dynamics.

        With other dynamics they seldom give positive definite matrices, so these starts have gamma 0 and delta 2.
        """
        if not any(margin.volatility.news.plain() for margin in self.margins):
            return []
        starts: list[Values] = [*self._alike(fixed, False)[1:], *self._alike(fixed, True)[:1]]
        short = {**dict.fromkeys((term.d for term in self.fractional_terms()), 0.0), **fixed}
        return starts + self.structure.asymmetric_starts(self._alike(short, False)[0], self._correlation)

    def starts_beyond_submodel(self) -> list[Values]:
        return self.structure.alternative_starts()

    def special_cases(self) -> list[SpecialCase]:
        cases = self.distribution.special_cases() + self.structure.special_cases()
        plain = _merged([margin.volatility.news.plain() for margin in self.margins])
        undriven = _merged([margin.volatility.regressors.start() for margin in self.margins])
        cases += [SpecialCase(values) for values in (plain, undriven) if values]
        short = [case.values for memory in self.memories for case in memory.special_cases() if case.always]
        if len(short) == len(self.memories):
            alone = self._narrow and len(_merged(short)) == 1
            cases.append(SpecialCase(_merged(short), always=True, terminal=alone, short_memory=True))
        first, *others = _by_name(self.memories, self.parameters)
        ties = {at: first[name] for own in others for name, at in own.items() if first.get(name, at) != at}
        if self._narrow and all(own.keys() == first.keys() for own in others):
            return [*cases, SpecialCase({}, ties=ties, terminal=True)]
        common_d = {at: other for at, other in ties.items() if other == first.get("d")}
        return cases + [SpecialCase({}, ties=common_d, minor=True)] * (bool(common_d) and not self._narrow)

    def edges(self) -> list[ShortMemoryEdge]:
        return [edge for margin in self.margins for edge in margin.volatility.edges()]

    def kinked(self, theta: Array) -> Sequence[int]:
        sharp = [margin for margin in self.margins if margin.volatility.sharpness(theta) < 1.5]
        return [at for margin in (self.margins if self.structure.kinked else sharp) for at in margin.mean.positions]

    def sharpness(self, theta: Array) -> float:
        return min(margin.volatility.sharpness(theta) for margin in self.margins)

    def singular(self, theta: Array) -> bool:
        """A covariance matrix can all but collapse onto the line through one date's errors."""
        if self._can_vanish and any(has_collapsed(variance.value) for variance in self._nodes(theta)[1]):
            return True
        if not self.structure.memories:
            return False
        (matrices,) = self.forecasts(theta, range(self.nobs), 1)
        volume = np.log(matrices.diagonal()).sum(axis=1)
        volume = invert(matrices)[1] - volume
        return not volume.min() >= np.median(volume) + np.log(1e-3)

    def forecasts(
        self, theta: Array, origins: range, steps: int, later: Later = None, frozen: bool = False
    ) -> Iterator[Array]:
        errors, variances = self._nodes(theta)
        later = later or [item.regressors.x[-1:].repeat(steps, axis=0) for item in self.variances]
        each = [
            item.forecasts(theta, error, origins, x, frozen)
            for item, error, x in zip(self.variances, errors, later, strict=True)
        ]
        expected = (np.array(step) for step in zip(*each, strict=True))
        return self.structure.forecasts(theta, errors, variances, origins, steps, expected)

    def simulate(
        self, theta: Array, shocks: Array, later: Sequence[Array], fresh: bool, rewind: bool = False
    ) -> tuple[Array, Array, Array]:
        steps, count, paths = shocks.shape
        errors, variances = ([], []) if fresh else self._nodes(theta)
        own = [
            margin.volatility.simulator(theta, None if fresh else errors[at], later[at], paths, rewind)
            for at, margin in enumerate(self.margins)
        ]
        joint, last = self.structure.simulator(theta, errors, variances, steps, paths, rewind), [None] * count
        means, failures, levels = np.empty((count, count, steps)), np.zeros(steps, dtype=int), np.empty_like(shocks)
        next(joint)
        for step, (shock, today) in enumerate(zip(shocks, levels, strict=True)):
            for at, simulator in enumerate(own):
                today[at] = simulator.send(last[at])
            matrices = symmetric(list(today), joint.send(today))
            root, failed = square_root(matrices)
            shock[:] = last = np.einsum("ijp,jp->ip", root, shock)
            joint.send(last)
            means[..., step], failures[step] = matrices.mean(axis=2), np.count_nonzero(failed)
        return means, failures, levels


def _by_name(memories: Sequence[Memory], parameters: Sequence[Parameter]) -> list[dict[str, int]]:
    """For each memory, the positions of its dynamics by their names without the label."""
    return [
        {parameters[at].name.removeprefix(memory.prefix): at for at in memory.positions if at != memory.omega}
        for memory in memories
    ]


def _shared(memories: Sequence[Memory], parameters: Sequence[Parameter], fixed: Values) -> Values:
    """`fixed` for starting values: what one equation fixes, or lacks, holds in all of them."""
    named = _by_name(memories, parameters)
    result = dict(fixed)
    for name in {name for own in named for name in own}:
        values = [fixed.get(own[name]) if name in own else 0.0 for own in named]
        if given := [value for value in values if value is not None]:
            result.update({own[name]: min(given) for own in named if name in own})
    return result
