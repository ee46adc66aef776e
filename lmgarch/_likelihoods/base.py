"""What the optimiser needs from a model."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from types import MappingProxyType

import numpy as np
import pandas as pd

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.mean.arma import Mean
from lmgarch._components.parameters import Constraint, Parameter, Regression, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.base import VarianceDynamics
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._components.volatility.memory import Memory
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

_FEW_DATES, _COLLAPSE = 10, 1e-3


def has_collapsed(variance: Array) -> bool:
    """Whether a few dates have a variance far below that of every other date.

    If the mean fits such a date exactly, the likelihood rises without bound as its variance falls to zero.
    """
    lowest = np.sort(variance)[:_FEW_DATES]
    return not lowest[0] >= _COLLAPSE * lowest[-1]


class Likelihood(ABC):
    """A log likelihood on fixed data. `theta` is always in the data's own units."""

    parameters: Sequence[Parameter]
    nobs: int
    distribution: Distribution
    undefined = "The variance is not positive and finite at {} under these parameters."
    unit_sum: tuple[int, ...] = ()  # parameters that must add up to one
    mean_regressions: Sequence[Regression] = ()  # for each series
    mean_positions: Sequence[int] = ()  # of all the parameters that move the errors
    largest_share = 0.0  # of one observation in a series' sum of squared errors
    starts_cover_all_maxima = False  # whether its `starts` lead to all maxima, even when two of those are close
    submodel: Values = MappingProxyType({})  # those of a quicker model inside this one, which has the same basins
    ridge = False  # whether it falls so steeply that a start far below the best may still lead higher
    can_be_singular = False  # whether it can be `singular`
    variance_regressions: Sequence[Regression | None] = ()  # for each series, with omega first

    bootstrap_burn = 0  # the number of dates by which a rebuilt sample begins before the real one

    @property
    def size(self) -> int:
        """The number of data points, over all series."""
        return self.nobs

    @property
    def variances(self) -> Sequence[VarianceDynamics]:
        """The dynamics of each series' variance. The trade models have none."""
        return ()

    @property
    def means(self) -> Sequence[Mean]:
        """The regression with ARMA errors of each series. The trade models have none."""
        return ()

    @property
    def covariance_memories(self) -> Sequence[Memory]:
        """The recursions of the covariances, where each pair of series has its own."""
        return ()

    @abstractmethod
    def loglike(self, theta: Array) -> Node:
        """One element per observation, not finite where undefined. Its parents are the errors, then the variances."""

    @abstractmethod
    def constraints(self, theta: Array) -> list[Constraint]:
        """The constraints other than bounds, of the same number and sizes at every `theta`."""

    @abstractmethod
    def base_start(self) -> Values:
        """Coordinates for the parameters that some of the `starts` leave open."""

    @abstractmethod
    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        """The coordinates in which rival maxima differ, in order of merit. `tied` is set in a case with ties."""

    def grid_variances(self) -> list[PowerFamily]:
        """The variance of each series, if a grid search finds their starting values, and otherwise an empty list."""
        return []

    def series_errors(self, theta: Array) -> list[Node]:
        """The residuals that drive each of the `variances`."""
        return []

    def starts_with_grid(self) -> list[Values]:
        """The starting values that are tried together with those of the grid search, for the other parameters."""
        return []

    def rare_starts(self, fixed: Values) -> list[Values]:
        """More starts, for a rugged likelihood."""
        return []

    def starts_beside_grid(self, fixed: Values) -> list[Values]:
        """Starting values for the maxima that the grid search over each long memory cannot find."""
        return []

    def starts_beyond_submodel(self) -> list[Values]:
        """Starts for the maxima that the `submodel` does not have."""
        return []

    def fisher_information(self, loglike: Node) -> Node | None:
        """A stand-in for `loglike` whose scores' outer product is nearer to minus the Hessian, if there is one."""
        return None

    def singular(self, theta: Array) -> bool:
        """Whether the likelihood grows without bound near this point, which is therefore no estimate."""
        return False

    def special_cases(self) -> list[SpecialCase]:
        return []

    def edges(self) -> list[ShortMemoryEdge]:
        return []

    def sharpness(self, theta: Array) -> float:
        """The lowest power in which the size of an error enters."""
        return 2.0

    def kinked(self, theta: Array) -> Sequence[int]:
        """The parameters in which the likelihood has a corner, or nearly, wherever an error is zero."""
        return ()

    # Inference on d

    def fractional_terms(self) -> list[FractionalTerm]:
        """A description of the d of each variance, and then of each covariance, that has long memory."""
        terms = [term for variance in self.variances for term in variance.fractional_terms()]
        return terms + [term for memory in self.covariance_memories for term in memory.fractional_terms()]

    def mean_memory_positions(self) -> list[int]:
        """The positions of the orders of fractional integration in the means."""
        return [mean.d for mean in self.means if mean.d is not None]

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        """The standardised residuals whose fat tails inflate the likelihood ratio of the parameter at `position`.

        The list is empty unless the parameter only affects conditional variances. The inflation must then be measured
        by the sandwich covariance.
        """
        return []

    @property
    def runs_date_by_date(self) -> bool:
        """Whether an evaluation needs a loop over the dates, which is far slower than operations on whole arrays."""
        return False

    def data_remarks(self, theta: Array, index: pd.Index) -> list[str]:
        """A sentence for each fault in the data that only the fitted model can show. `index` names the rows."""
        return []

    # Simulation. Every likelihood of a model provides these; the second step of a two-step fit does not need them.

    def shocks(self, theta: Array) -> Array:
        """The sample's residuals with their variances and correlations taken out, as dates by series."""
        raise NotImplementedError

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        """The inverse of `shocks`: the series that these shocks give, from the pre-sample values of the `sample`.

        `future` holds the regressors. The shocks and the result are dates by series by paths.
        """
        raise NotImplementedError

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        """A fresh sample as dates by series, with as many dates as `future`. The first `burn` are to be discarded."""
        raise NotImplementedError
