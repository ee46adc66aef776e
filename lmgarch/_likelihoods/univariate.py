"""The likelihood of one series: a mean equation, a volatility and a distribution.

The mean turns the series into residuals e, the volatility turns the residuals into conditional variances h, and the
distribution gives the density of the shocks ``z = e / sqrt(h)``. A simulation runs the same chain backwards.

Arrays of simulated shocks are steps by kinds by paths. Kind 0 is the shock z of the series. Realized GARCH adds a
second kind, the shock of its realised measure.
"""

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
from lmgarch._likelihoods.base import KINK_POWER, Likelihood, has_collapsed
from lmgarch._likelihoods.regressors import one_series_regressors
from lmgarch._utils.types import Array


class UnivariateLikelihood(Likelihood):
    """The likelihood of one series. Most methods combine the answers of the components; `Likelihood` documents them.

    `premium` is the volatility-in-mean term, if there is one. `fourier_pairs` is the number of sine and cosine pairs
    among the regressors of the variance.
    """

    def __init__(
        self,
        layout: Layout,
        mean: Mean,
        volatility: Volatility,
        distribution: Distribution,
        premium: InMean | None = None,
        fourier_pairs: int = 0,
    ) -> None:
        self.mean = mean
        self.volatility = volatility
        self.distribution = distribution
        self.premium = premium
        self.fourier_pairs = fourier_pairs
        # The volatility needs moments of the shocks for its constraints and forecasts.
        volatility.distribution = distribution
        self._no_premium = {} if premium is None else {premium.slope: 0.0}

        self.parameters = layout.parameters
        self.nobs = len(mean.y)
        self.unit_sum = volatility.unit_sum
        self.mean_positions = (*mean.positions, *self._no_premium)
        self.mean_regressions = [mean.regression]
        self.variance_regressions = [volatility.regression]
        self.can_be_singular = volatility.can_vanish
        self.submodel = volatility.submodel()
        self.largest_share = mean.largest_share

    @property
    def means(self) -> list[Mean]:
        return [self.mean]

    @property
    def variances(self) -> list[Volatility]:
        return [self.volatility]

    # ---- Evaluation ----

    def errors(self, theta: Array) -> Node:
        """Return the residuals of the mean equation."""
        if self.premium is not None:
            return self.premium.errors(theta, self.mean, self.volatility)
        return self.mean.errors(theta)

    def series_errors(self, theta: Array) -> list[Node]:
        return [self.errors(theta)]

    def residuals_and_variances(self, theta: Array) -> tuple[Node, Node]:
        """Return the residuals and their conditional variances."""
        error = self.errors(theta)
        return error, self.volatility.variance(theta, error)

    def loglike(self, theta: Array) -> Node:
        return self.distribution.loglike(theta, *self.residuals_and_variances(theta))

    def constraints(self, theta: Array) -> list[Constraint]:
        return self.mean.constraints(theta) + self.volatility.constraints(theta)

    def fisher_information(self, loglike: Node) -> Node | None:
        return self.distribution.fisher_information(loglike)

    def singular(self, theta: Array) -> bool:
        if not self.can_be_singular:
            return False
        _, variance = self.residuals_and_variances(theta)
        return has_collapsed(variance.value)

    def lowest_power(self, theta: Array) -> float:
        return min(self.volatility.lowest_power(theta), self.distribution.lowest_power(theta))

    def kinked(self, theta: Array) -> Sequence[int]:
        return self.mean_positions if self.lowest_power(theta) < KINK_POWER else ()

    # ---- Starting values for the search ----

    def base_start(self) -> Values:
        return {**self.mean.start, **self._no_premium, **self.volatility.start(), **self.distribution.start()}

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return self.volatility.starts(fixed) + self.mean.alternative_starts()

    def rare_starts(self, fixed: Values) -> list[Values]:
        return self.volatility.starts(fixed, rare=True) + self.mean.alternative_starts(rare=True)

    def grid_variances(self) -> list[PowerFamily]:
        return self.volatility.grid_variances()

    def starts_for_other_parameters(self) -> list[Values]:
        return self.mean.alternative_starts() + self.mean.alternative_starts(rare=True)

    def starts_beyond_submodel(self) -> list[Values]:
        return self.volatility.starts_beyond_submodel()

    def special_cases(self) -> list[SpecialCase]:
        cases = self.distribution.special_cases() + self.volatility.special_cases() + self.mean.special_cases()
        if self.premium is not None:
            cases.append(SpecialCase(self._no_premium, minor=True))
        return cases

    def edges(self) -> list[ShortMemoryEdge]:
        return self.volatility.edges()

    # ---- Inference ----

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        if position in (*self.mean_positions, *self.distribution.positions):
            return []
        return [self.shocks(theta)[:, 0]]

    @property
    def runs_date_by_date(self) -> bool:
        return self.premium is not None or self.volatility.runs_date_by_date

    # ---- Simulation ----

    def draw(self, theta: Array, rng: np.random.Generator, steps: int, paths: int) -> Array:
        """Draw shocks from the distribution, as steps by kinds by paths."""
        return self.distribution.draw(theta, rng, (steps, paths))[:, None]

    def shocks(self, theta: Array) -> Array:
        """Return the standardised residuals of the sample, as dates by kinds of shock."""
        error, variance = self.residuals_and_variances(theta)
        return (error.value / np.sqrt(variance.value))[:, None]

    def _simulator_input(self, theta: Array, variance: Array, shocks: Array) -> Array:
        """Return what the volatility's simulator needs after one date: the residual of each path.

        `shocks` is kinds by paths.
        """
        return shocks[0] * np.sqrt(variance)

    def _with_measures(self, theta: Array, series: Array, variance: Array, shocks: Array) -> Array:
        """Return the paths of the series, together with the paths of any realised measure that the model generates."""
        return series

    def simulate(
        self, theta: Array, past: Node | None, later: Array, shocks: Array, rewind: bool = False, capped: bool = False
    ) -> Array:
        """Return the conditional variances that these shocks generate, as steps by one series by paths.

        Parameters
        ----------
        past
            The residuals of the sample, which the paths continue. With None, the paths start from a steady state.
        later
            The regressors of the variance, with a row for each step.
        rewind
            Whether the paths replace the sample. They then start from the sample's pre-sample values.
        capped
            Whether the effect of a shock on the variance is limited by the volatility's `largest_shock`.
        """
        simulator = self.volatility.simulator(theta, past, later, shocks.shape[2], rewind)
        limit = self.volatility.largest_shock if capped else np.inf
        variances = np.empty_like(shocks[:, 0])
        last_input = None  # Sending None starts a generator.
        for variance, shock in zip(variances, shocks, strict=True):
            variance[:] = simulator.send(last_input)
            if limit != np.inf:
                shock = shock.clip(-limit, limit)
            last_input = self._simulator_input(theta, variance, shock)
        return variances[:, None]

    def _series_paths(self, theta: Array, future: Future, variance: Array, shocks: Array) -> Array:
        """Return paths of the series itself, given their variances and shocks, as dates by series by paths.

        The variances and shocks may begin earlier than the regressors in `future`. Those early dates are dropped.
        """
        slopes = [theta[self.mean.slopes]]
        deviations = self.mean.deviations_from_errors(theta, shocks[:, :1] * np.sqrt(variance))
        if self.premium is not None:
            deviations = deviations + self.premium.values(theta, variance)
        kept = slice(-len(future.regressors[0]), None)
        series = future.feed_back(slopes, future.regression(slopes)[..., None] + deviations[kept])
        return self._with_measures(theta, series, variance[kept], shocks[kept])

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        phase = phases(len(shocks), sample.window)
        regressors = one_series_regressors(sample, self.fourier_pairs, future.extras, phase)
        variance = self.simulate(theta, self.errors(theta), regressors, shocks, rewind=True)
        return self._series_paths(theta, future, variance, shocks)

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        steps = len(future.regressors[0])
        phase = phases(steps, steps - burn, burn)
        regressors = one_series_regressors(sample, self.fourier_pairs, future.extras, phase)
        shocks = self.draw(theta, rng, steps, paths=1)
        variance = self.simulate(theta, None, regressors, shocks)
        return self._series_paths(theta, future, variance, shocks)[..., 0]


class ConditionalARFIMA(UnivariateLikelihood):
    """ARFIMA by the conditional sum of squares: the variance is constant, and all values before the sample are zero."""


class ComponentLikelihood(UnivariateLikelihood):
    """The likelihood of component GARCH, whose variance has a permanent and a transitory component."""

    volatility: ComponentVolatility
    starts_cover_all_maxima = True
