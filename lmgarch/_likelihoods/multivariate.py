"""The base class for the joint likelihood of several series.

Each series has its own mean equation, called a *margin*. A subclass turns the residuals into conditional covariance
matrices: ``system.py`` from separate variance equations, and ``bekk.py`` from one matrix recursion.

A stack of covariance matrices is series by series by dates (or by origins, steps or paths). A list of covariances has
one entry for each pair of series, in the order of `pairs`: (0, 1), (0, 2), ..., (1, 2), and so on.

A futures series can have a maturity effect, which multiplies its residual by a power of the time to expiry. The
residuals and covariance matrices here leave out that factor. The method `scales` returns it.
"""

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

# The regressors of each variance at the dates after the sample. None will do if no forecast reaches those dates.
Later = Sequence[Array] | None


@dataclass(frozen=True)
class MeanEquation:
    """The mean of one series, with its maturity effect if it has one."""

    mean: Mean
    maturity: Maturity | None

    def errors(self, theta: Array) -> Node:
        """Return the residuals that drive the variances and covariances, with any maturity effect removed."""
        error = self.mean.errors(theta)
        return error if self.maturity is None else self.maturity.removed(theta, error)

    def start(self) -> Values:
        """Return the starting values of the mean, with no maturity effect."""
        start = dict(self.mean.start)
        if self.maturity is not None:
            start[self.maturity.power] = 0.0
        return start


class MultivariateLikelihood(Likelihood):
    """The joint likelihood of several series. A subclass provides `moments`, `forecasts` and `simulate`."""

    title: str  # the name of the covariance structure in the summary

    def __init__(self, layout: Layout, margins: Sequence[MeanEquation], distribution: Distribution) -> None:
        self.parameters = layout.parameters
        self.nobs = len(margins[0].mean.y)
        self.margins = margins
        self.distribution = distribution
        self.mean_regressions = [margin.mean.regression for margin in margins]
        self.mean_positions = [position for margin in margins for position in margin.mean.positions]
        self.largest_share = max(margin.mean.largest_share for margin in margins)

    @property
    def size(self) -> int:
        return self.nobs * len(self.margins)

    @property
    def means(self) -> list[Mean]:
        return [margin.mean for margin in self.margins]

    @property
    def definiteness_rule(self) -> str | None:
        """Where positive definiteness is imposed, in the words of the summary. None if the model guarantees it."""
        return None

    def spillover_positions(self, source: int, target: int) -> list[int]:
        """Return the positions of the parameters through which series `source` moves the variance of `target`."""
        return []

    def series_errors(self, theta: Array) -> list[Node]:
        return [margin.errors(theta) for margin in self.margins]

    @abstractmethod
    def moments(self, theta: Array) -> tuple[list[Node], list[Node], list[Node]]:
        """Return the residuals, their conditional variances, and their conditional covariances."""

    @abstractmethod
    def forecasts(
        self, theta: Array, origins: range, steps: int, later: Later = None, frozen: bool = False
    ) -> Iterator[Array]:
        """Yield, for each step ahead, the expected covariance matrices as series by series by origins.

        Step 1 from origin t is date t itself, given the dates before t. If `frozen`, the regressors of the variances
        keep the values that they have at step 1.
        """

    @abstractmethod
    def simulate(
        self, theta: Array, shocks: Array, later: Sequence[Array], fresh: bool, rewind: bool = False
    ) -> tuple[Array, Array, Array]:
        """Turn uncorrelated `shocks`, given as steps by series by paths, into residuals. This overwrites `shocks`.

        By default the paths continue the sample. If `fresh`, they start from a steady state. With `rewind`, they
        replace the sample and start from its pre-sample values. `later` holds the regressors of each variance.

        Returns
        -------
        mean_matrices
            The covariance matrix averaged over the paths, as series by series by steps.
        failures
            For each step, the number of paths whose covariance matrix was not positive definite.
        variances
            The conditional variances, as steps by series by paths.
        """

    def loglike(self, theta: Array) -> Node:
        loglike = joint_loglike(theta, self.distribution, *self.moments(theta))
        for margin in self.margins:
            maturity = margin.maturity
            if maturity is not None:
                # The residual was divided by m^power, so the density gains the log of that Jacobian.
                loglike.value -= theta[maturity.power] * maturity.log
                loglike.partials = [*loglike.partials, (maturity.power, -maturity.log)]
        return loglike

    def scales(self, theta: Array, times: dict[int, Array], length: int) -> Array:
        """Return the factor by which the maturity effect multiplies each residual, as series by `length` dates.

        `times` holds the times to expiry, keyed by the number of the series. The factor is one for the other series.
        """
        factors = np.ones((len(self.margins), length))
        for series, margin in enumerate(self.margins):
            if margin.maturity is not None:
                factors[series] = times[series] ** theta[margin.maturity.power]
        return factors

    def shocks(self, theta: Array) -> Array:
        errors = np.array([error.value for error in self.series_errors(theta)])
        (matrices,) = self.forecasts(theta, range(self.nobs), steps=1)
        return decorrelated(errors, matrices)

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        steps = len(shocks)
        errors = shocks.copy()  # `simulate` turns the shocks into residuals in place.
        regressors = system_regressors(sample, future.extras, steps)
        _, failures, _ = self.simulate(theta, errors, regressors, fresh=False, rewind=True)
        warn_of_failures(failures, draws=errors[:, 0].size)
        errors *= self.scales(theta, maturities(future.extras), steps).T[..., None]
        slopes = [theta[mean.slopes] for mean in self.means]
        deviations = [mean.deviations_from_errors(theta, errors[:, series]) for series, mean in enumerate(self.means)]
        return future.feed_back(slopes, future.regression(slopes)[..., None] + np.stack(deviations, axis=1))

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        steps = len(future.regressors[0])
        # These are shocks, until `simulate` turns them into residuals in place.
        errors = self.distribution.draw_jointly(theta, rng, (steps, len(self.margins), 1))
        regressors = system_regressors(sample, future.extras, steps)
        _, failures, _ = self.simulate(theta, errors, regressors, fresh=True)
        warn_of_failures(failures[burn:], draws=steps - burn)
        errors = errors[..., 0].T * self.scales(theta, maturities(future.extras), steps)
        slopes = [theta[mean.slopes] for mean in self.means]
        deviations = [mean.deviations_from_errors(theta, error) for mean, error in zip(self.means, errors, strict=True)]
        return future.feed_back(slopes, future.regression(slopes) + np.column_stack(deviations))
