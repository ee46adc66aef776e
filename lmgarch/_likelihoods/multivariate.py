"""What the joint likelihoods of several series share, however their covariance matrices come about."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.distributions.joint import joint_loglike
from lmgarch._components.mean.arma import Mean
from lmgarch._components.mean.maturity import Maturity
from lmgarch._components.parameters import Layout, Values
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import decorrelated
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.regressors import maturities, system_regressors
from lmgarch._likelihoods.simulation import warn_of_failures
from lmgarch._utils.types import Array

Later = Sequence[Array] | None  # for each variance, its regressors after the sample; None if no forecast gets there


@dataclass(frozen=True)
class MeanEquation:
    """From one series to the errors that the recursions see."""

    mean: Mean
    maturity: Maturity | None

    def errors(self, theta: Array) -> Node:
        error = self.mean.errors(theta)
        return error if self.maturity is None else self.maturity.removed(theta, error)

    def start(self) -> Values:
        return {**self.mean.start, **({self.maturity.power: 0.0} if self.maturity else {})}


class MultivariateLikelihood(Likelihood):
    """Covariance matrices here leave out the maturity scale, and have the dates or the paths last."""

    title: str  # of the covariance structure

    def __init__(self, layout: Layout, margins: Sequence[MeanEquation], distribution: Distribution) -> None:
        self.parameters, self.nobs = layout.parameters, len(margins[0].mean.y)
        self.margins, self.distribution = margins, distribution
        self.mean_regressions = [margin.mean.regression for margin in margins]
        self.largest_share = max(margin.mean.largest_share for margin in margins)
        self.mean_positions = [at for margin in margins for at in margin.mean.positions]

    @property
    def size(self) -> int:
        return self.nobs * len(self.margins)

    @property
    def means(self) -> list[Mean]:
        return [margin.mean for margin in self.margins]

    @property
    def definiteness_rule(self) -> str | None:
        """See `CovarianceStructure.definiteness_rule`."""
        return None

    def spillover_positions(self, source: int, target: int) -> list[int]:
        """The positions of the parameters through which one series moves the variance of another, if there are any."""
        return []

    def series_errors(self, theta: Array) -> list[Node]:
        return [margin.errors(theta) for margin in self.margins]

    @abstractmethod
    def moments(self, theta: Array) -> tuple[list[Node], list[Node], list[Node]]:
        """The errors, their variances, and their covariances in the order of `pairs`."""

    @abstractmethod
    def forecasts(
        self, theta: Array, origins: range, steps: int, later: Later = None, frozen: bool = False
    ) -> Iterator[Array]:
        """For each step, the covariance matrix from each origin. If `frozen`, regressors stay as at the first step."""

    @abstractmethod
    def simulate(
        self, theta: Array, shocks: Array, later: Sequence[Array], fresh: bool, rewind: bool = False
    ) -> tuple[Array, Array, Array]:
        """Turn `shocks`, steps by series by paths, into errors.

        They follow the sample, or if `fresh`, a long calm; with `rewind` they take the sample's place. Returns each
        step's mean covariance matrix, on how many paths it was not positive definite, and all variances.
        """

    def loglike(self, theta: Array) -> Node:
        loglike = joint_loglike(theta, self.distribution, *self.moments(theta))
        for maturity in filter(None, (margin.maturity for margin in self.margins)):
            loglike.value -= theta[maturity.power] * maturity.log
            loglike.partials = [*loglike.partials, (maturity.power, -maturity.log)]
        return loglike

    def scales(self, theta: Array, times: dict[int, Array], length: int) -> Array:
        """What each series' error is multiplied by, given m by series: series by dates."""
        result = np.ones((len(self.margins), length))
        for at, margin in enumerate(self.margins):
            if margin.maturity is not None:
                result[at] = times[at] ** theta[margin.maturity.power]
        return result

    def shocks(self, theta: Array) -> Array:
        errors = np.array([error.value for error in self.series_errors(theta)])
        (matrices,) = self.forecasts(theta, range(self.nobs), 1)
        return decorrelated(errors, matrices)

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        errors = shocks.copy()
        later = system_regressors(sample, future.extras, len(errors))
        _, failures, _ = self.simulate(theta, errors, later, fresh=False, rewind=True)
        warn_of_failures(failures, errors[:, 0].size)
        errors *= self.scales(theta, maturities(future.extras), len(errors)).T[..., None]
        slopes = [theta[mean.slopes] for mean in self.means]
        deviations = [mean.deviations(theta, errors[:, at]) for at, mean in enumerate(self.means)]
        return future.feed_back(slopes, future.regression(slopes)[..., None] + np.stack(deviations, axis=1))

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        total = len(future.regressors[0])
        errors = self.distribution.draw_jointly(theta, rng, (total, len(self.margins), 1))
        later = system_regressors(sample, future.extras, total)
        _, failures, _ = self.simulate(theta, errors, later, fresh=True)
        warn_of_failures(failures[burn:], total - burn)
        errors = errors[..., 0].T * self.scales(theta, maturities(future.extras), total)
        slopes = [theta[mean.slopes] for mean in self.means]
        deviations = [mean.deviations(theta, error) for mean, error in zip(self.means, errors, strict=True)]
        return future.feed_back(slopes, future.regression(slopes) + np.column_stack(deviations))
