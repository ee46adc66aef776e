"""The contract that every model meets: a log likelihood on fixed data.

The optimiser, the inference and the simulations see a model only through `Likelihood`. A new model must provide
`loglike`, `constraints`, `base_start`, `starts` and the three methods for simulation. The other methods have defaults.

These terms are used throughout the package:

theta
    The vector of all parameters, in the data's own units.
position
    The index of one parameter in `theta`. `Values` is a mapping from positions to numbers.
coordinates
    The parameters as the optimiser sees them, rescaled to be of order one (see `Parameter`). Starting values are given
    in coordinates. Fixed values and special cases are given in the data's units.
errors
    The residuals of the mean equation. Standardised to unit variance, they are called *shocks*.
Node
    An array together with its derivatives in the parameters (see ``_filters/autodiff.py``).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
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

# The function |e|^p has a corner at e = 0 if p <= 1, and bends almost as sharply if p is a little larger.
# Below this power, the likelihood is treated as having corners.
KINK_POWER = 1.5

# A variance has collapsed if its lowest value is below _COLLAPSE_RATIO times its _COLLAPSE_RANK-th lowest value.
_COLLAPSE_RANK = 10
_COLLAPSE_RATIO = 1e-3


def has_collapsed(variance: Array) -> bool:
    """Return whether a few dates have a variance far below the variance of every other date.

    If the mean fits such a date exactly, the likelihood rises without bound as that variance falls to zero.
    """
    lowest = np.sort(variance)[:_COLLAPSE_RANK]
    return not lowest[0] >= _COLLAPSE_RATIO * lowest[-1]  # Written with "not", so that NaN counts as a collapse.


def merge_values(mappings: Iterable[Values]) -> dict[int, float]:
    """Return the union of several sets of parameter values. Where two overlap, the later one wins."""
    return {position: value for values in mappings for position, value in values.items()}


class Likelihood(ABC):
    """A log likelihood on fixed data, with all that is needed to maximise it, draw inferences and simulate.

    The members come in five groups: the structure of the model, evaluation, starting values for the search,
    inference, and simulation. Each member says who uses it and when.
    """

    # ---- The structure of the model ----

    parameters: Sequence[Parameter]  # in the order of theta
    nobs: int  # the number of dates
    distribution: Distribution  # of the shocks

    # The positions of parameters that must add up to one, as in IGARCH. The optimiser solves for one of them.
    unit_sum: tuple[int, ...] = ()

    # The positions of all parameters that move the residuals. The optimiser checks whether any of them is free, and
    # the inference uses them to tell a d in the mean from a d in the variance.
    mean_positions: Sequence[int] = ()

    # The regressors of each series' mean, and of each series' variance with omega's constant first.
    # leverage.py examines them for coefficients that rest on too few observations.
    mean_regressions: Sequence[Regression] = ()
    variance_regressions: Sequence[Regression | None] = ()

    @property
    def size(self) -> int:
        """The number of data points over all series. Estimates of time and memory are based on it."""
        return self.nobs

    @property
    def means(self) -> Sequence[Mean]:
        """The regression with ARMA errors of each series. The models of trades have none."""
        return ()

    @property
    def variances(self) -> Sequence[VarianceDynamics]:
        """The dynamics of each series' variance, which the results report on. The models of trades have none."""
        return ()

    @property
    def covariance_memories(self) -> Sequence[Memory]:
        """The recursions of the covariances, if each pair of series has one. The grid search moves them too."""
        return ()

    # ---- Evaluation ----

    # The message for a user whose parameters give no finite likelihood. The first bad date takes the place of {}.
    undefined_message = "The variance is not positive and finite at {} under these parameters."

    # Whether `singular` can ever be true. If it can, a local optimisation pauses at intervals to call it.
    can_be_singular = False

    @abstractmethod
    def loglike(self, theta: Array) -> Node:
        """Return the log likelihood of each date. An element is not finite where the model is undefined.

        The parents of the node are the residuals of each series, and then their variances. The optimiser and the
        inference call this method at every point, unless the compiled engine covers the model.
        """

    @abstractmethod
    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraints other than simple bounds, which the optimiser checks at every point.

        Their number and their lengths must be the same at every `theta`.
        """

    def series_errors(self, theta: Array) -> list[Node]:
        """Return the residuals that drive each of the `variances`, for the grid search and the search among cusps."""
        return []

    def fisher_information(self, loglike: Node) -> Node | None:
        """Return a substitute for `loglike` whose scores have an outer product nearer to minus the Hessian, or None.

        The optimiser uses that outer product as a guide for its first steps.
        """
        return None

    def singular(self, theta: Array) -> bool:
        """Return whether the likelihood grows without bound near `theta`, which is then no valid estimate.

        The optimiser calls this method at the end of each local optimisation.
        """
        return False

    def lowest_power(self, theta: Array) -> float:
        """Return the lowest power p in which ``|e|^p`` enters the likelihood, for a residual e.

        Below 1, the likelihood has a cusp wherever a residual is zero. The search then tries more starting values,
        and the assessment of the fit takes the cusps into account.
        """
        return 2.0

    def kinked(self, theta: Array) -> Sequence[int]:
        """Return the positions of the parameters in which the likelihood has a corner wherever a residual is zero.

        The optimiser searches in these parameters without derivatives when it stalls, and the numerical Hessian
        treats them separately. See `KINK_POWER` for what counts as a corner.
        """
        return ()

    # ---- Starting values for the search ----
    #
    # The likelihood often has several local maxima. ``_optimize/search.py`` looks for the highest, and lists the stages
    # in which it calls these members.
    #
    # A set of starting values may leave parameters out. Their values then come from `base_start` or from the best point
    # so far. The argument `fixed` holds the parameters that are not estimated.

    # The values that reduce this model to a nested one, which is quicker to fit and has its maxima in the same regions.
    submodel: Values = MappingProxyType({})

    # Whether the `starts` lead to all maxima. If they do, finding several maxima of similar height is no reason for the
    # search to try the scattered starting values as well.
    starts_cover_all_maxima = False

    # The largest share of one observation in a series' sum of squared residuals. A large outlier makes the search try
    # its scattered starting values.
    largest_share = 0.0

    # Whether the maxima lie on narrow ridges, so that a point far below the best may still lead higher.
    # The search then waits longer before it abandons a local optimisation.
    has_narrow_ridges = False

    @abstractmethod
    def base_start(self) -> Values:
        """Return default coordinates for every parameter that some of the other starting values leave out."""

    @abstractmethod
    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        """Return starting values for the usual kinds of local maximum, the most promising first.

        `tied` is true while the search fits a special case that forces some parameters to be equal.
        """

    def rare_starts(self, fixed: Values) -> list[Values]:
        """Return starting values for the kinds of maximum that are seldom the highest."""
        return []

    def grid_variances(self) -> list[PowerFamily]:
        """Return the variance of each series if a grid search finds their starting values, or else an empty list."""
        return []

    def starts_for_other_parameters(self) -> list[Values]:
        """Return starting values for the parameters that are not on the grid, tried after each grid search."""
        return []

    def starts_missed_by_grid(self, fixed: Values) -> list[Values]:
        """Return starting values for the maxima that the grid search cannot find. Each is tried once."""
        return []

    def starts_beyond_submodel(self) -> list[Values]:
        """Return starting values for the maxima that the `submodel` does not have."""
        return []

    def special_cases(self) -> list[SpecialCase]:
        """Return the nested models whose maxima serve as starting values."""
        return []

    def edges(self) -> list[ShortMemoryEdge]:
        """Return the parts of the parameter space that exist only at d = 0, which need their own search."""
        return []

    # ---- Inference, after the fit ----

    def fractional_terms(self) -> list[FractionalTerm]:
        """Describe the d of each variance, and then of each covariance, that has long memory.

        The tests and intervals for d call this method, and so does the assessment of a fit.
        """
        terms = [term for variance in self.variances for term in variance.fractional_terms()]
        return terms + [term for memory in self.covariance_memories for term in memory.fractional_terms()]

    def mean_memory_positions(self) -> list[int]:
        """Return the position of the d of each mean that has one. They are tested if no variance has long memory."""
        return [mean.d for mean in self.means if mean.d is not None]

    def ratio_scale_shocks(self, theta: Array, position: int) -> list[Array]:
        """Return the shocks whose fat tails inflate the likelihood ratio of the parameter at `position`.

        The likelihood ratio tests call this method to correct their statistic. The list is empty unless the parameter
        affects only conditional variances. With an empty list, the sandwich covariance measures the inflation instead.
        """
        return []

    @property
    def runs_date_by_date(self) -> bool:
        """Whether an evaluation needs a loop over the dates, which is far slower than operations on whole arrays.

        The summary uses this to estimate the cost of a profile likelihood.
        """
        return False

    def data_remarks(self, theta: Array, index: pd.Index) -> list[str]:
        """Return a message for each fault in the data that only the fitted model can show. `index` names the rows.

        The assessment of a fit passes the messages on to the user.
        """
        return []

    # ---- Simulation ----
    #
    # The likelihood of every public model provides these. The second step of a two-step fit does not need them.

    # The number of extra dates that the bootstrap draws ahead of each sample, and that `rebuild_sample` discards.
    bootstrap_burn = 0

    def shocks(self, theta: Array) -> Array:
        """Return the sample's residuals with their variances and correlations taken out, as dates by series.

        The bootstrap and the forecasts with historical shocks draw from the rows.
        """
        raise NotImplementedError

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        """Return the series that these shocks generate, starting from the pre-sample values of the `sample`.

        This is the inverse of the method `shocks`, and the bootstrap calls it. `future` holds the regressors. The
        shocks and the result are dates by series by paths.
        """
        raise NotImplementedError

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        """Return a new random sample as dates by series, for ``Model.simulate`` and Monte Carlo studies.

        `future` holds the regressors, and sets the number of dates. The caller discards the first `burn` dates.
        """
        raise NotImplementedError
