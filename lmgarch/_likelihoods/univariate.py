"""The likelihood of one series."""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._components.mean.in_mean import InMean
from lmgarch._components.parameters import Constraint, Layout, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.base import Volatility
from lmgarch._components.volatility.component import ComponentVolatility
from lmgarch._components.volatility.fourier import phases
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._filters.autodiff import Node
from lmgarch._likelihoods.base import Likelihood, has_collapsed
from lmgarch._likelihoods.regressors import one_series_regressors
from lmgarch._utils.types import Array


class UnivariateLikelihood(Likelihood):
    def __init__(
        self,
        layout: Layout,
        mean: Mean,
        volatility: Volatility,
        distribution: Distribution,
        premium: InMean | None = None,
        fourier_pairs: int = 0,
    ) -> None:
        self.fourier_pairs = fourier_pairs
        self.parameters, self.nobs, self.unit_sum = layout.parameters, len(mean.y), volatility.unit_sum
        self.mean, self.volatility, self.distribution, self.premium = mean, volatility, distribution, premium
        volatility.distribution, self.submodel = distribution, volatility.submodel()
        self.mean_regressions, self.variance_regressions = [mean.regression], [volatility.regression]
        self._no_premium = {} if premium is None else {premium.slope: 0.0}
        self.largest_share = mean.largest_share
        self.can_be_singular = volatility.can_vanish
        self.mean_positions = (*mean.positions, *self._no_premium)

    @property
    def variances(self) -> list[Volatility]:
        return [self.volatility]

    @property
    def means(self) -> list[Mean]:
        return [self.mean]

    @property
    def runs_date_by_date(self) -> bool:
        return self.premium is not None or self.volatility.runs_date_by_date

    def series_errors(self, theta: Array) -> list[Node]:
        return [self.errors(theta)]

    def errors(self, theta: Array) -> Node:
        return self.premium.errors(theta, self.mean, self.volatility) if self.premium else self.mean.errors(theta)

    def paths(self, theta: Array) -> tuple[Node, Node]:
        """The errors and their variances."""
        error = self.errors(theta)
        return error, self.volatility.variance(theta, error)

    def loglike(self, theta: Array) -> Node:
        return self.distribution.loglike(theta, *self.paths(theta))

    def fisher_information(self, loglike: Node) -> Node | None:
        return self.distribution.fisher_information(loglike)

    def constraints(self, theta: Array) -> list[Constraint]:
        return self.mean.constraints(theta) + self.volatility.constraints(theta)

    def base_start(self) -> Values:
        return {**self.mean.start, **self._no_premium, **self.volatility.start(), **self.distribution.start()}

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return self.volatility.starts(fixed) + self.mean.alternative_starts()

    def grid_variances(self) -> list[PowerFamily]:
        return self.volatility.grid_variances()

    def starts_with_grid(self) -> list[Values]:
        return self.mean.alternative_starts() + self.mean.alternative_starts(rare=True)

    def rare_starts(self, fixed: Values) -> list[Values]:
        return self.volatility.starts(fixed, rare=True) + self.mean.alternative_starts(rare=True)

    def starts_beyond_submodel(self) -> list[Values]:
        return self.volatility.starts_beyond_submodel()

    def special_cases(self) -> list[SpecialCase]:
        cases = self.distribution.special_cases() + self.volatility.special_cases() + self.mean.special_cases()
        return cases + [SpecialCase(self._no_premium, minor=True)] * bool(self.premium)

    def edges(self) -> list[ShortMemoryEdge]:
        return self.volatility.edges()

    def singular(self, theta: Array) -> bool:
        return self.can_be_singular and has_collapsed(self.paths(theta)[1].value)

    def draw(self, theta: Array, rng: np.random.Generator, steps: int, paths: int) -> Array:
        """Standardised shocks: steps by kinds by paths. The first kind is that of the series itself."""
        return self.distribution.draw(theta, rng, (steps, paths))[:, None]

    def shocks(self, theta: Array) -> Array:
        """Those of the sample: dates by kinds."""
        error, variance = self.paths(theta)
        return (error.value / np.sqrt(variance.value))[:, None]

    def _news(self, theta: Array, variance: Array, shocks: Array) -> Array:
        """What the volatility's simulator is sent after one date's shocks."""
        return shocks[0] * np.sqrt(variance)

    def with_measures(self, theta: Array, series: Array, variance: Array, shocks: Array) -> Array:
        """Paths of the series, and beside them those of anything else that the model generates."""
        return series

    def simulate(
        self, theta: Array, past: Node | None, later: Array, shocks: Array, rewind: bool = False, capped: bool = False
    ) -> Array:
        """The variances that follow the errors `past` under these shocks: steps by one series by paths.

        With `rewind` they take the place of those errors. If `capped`, the volatility's `largest_shock` applies.
        """
        simulator, news = self.volatility.simulator(theta, past, later, shocks.shape[2], rewind), None
        variances = np.empty_like(shocks[:, 0])
        limit = self.volatility.largest_shock if capped else np.inf
        for variance, shock in zip(variances, shocks, strict=True):
            variance[:] = simulator.send(news)
            news = self._news(theta, variance, shock if limit == np.inf else shock.clip(-limit, limit))
        return variances[:, None]

    def _series(self, theta: Array, future: Future, variance: Array, shocks: Array) -> Array:
        """Paths of the series, from their variances and shocks. Those may begin before the `future` does."""
        slopes = [theta[self.mean.slopes]]
        drive = self.mean.deviations(theta, shocks[:, :1] * np.sqrt(variance))
        if self.premium is not None:
            drive = drive + self.premium.values(theta, variance)
        kept = slice(-len(future.regressors[0]), None)
        series = future.feed_back(slopes, future.regression(slopes)[..., None] + drive[kept])
        return self.with_measures(theta, series, variance[kept], shocks[kept])

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        later = one_series_regressors(sample, self.fourier_pairs, future.extras, phases(len(shocks), sample.window))
        variance = self.simulate(theta, self.errors(theta), later, shocks, rewind=True)
        return self._series(theta, future, variance, shocks)

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        total = len(future.regressors[0])
        later = one_series_regressors(sample, self.fourier_pairs, future.extras, phases(total, total - burn, burn))
        shocks = self.draw(theta, rng, total, 1)
        return self._series(theta, future, self.simulate(theta, None, later, shocks), shocks)[..., 0]

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        if position in (*self.mean_positions, *self.distribution.positions):
            return []
        return [self.shocks(theta)[:, 0]]

    def sharpness(self, theta: Array) -> float:
        return min(self.volatility.sharpness(theta), self.distribution.sharpness(theta))

    def kinked(self, theta: Array) -> Sequence[int]:
        return self.mean_positions if self.sharpness(theta) < 1.5 else ()


class ConditionalARFIMA(UnivariateLikelihood):
    """A constant variance, with all before the sample taken to be zero: the conditional sum of squares."""


class ComponentLikelihood(UnivariateLikelihood):
    """A series whose variance has a permanent component."""

    volatility: ComponentVolatility
    starts_cover_all_maxima = True
