"""The interface that every volatility family implements, and the options from which a family is built.

The *level* is the function of sigma that a family's recursion describes, such as ``sigma^2`` or ``log sigma^2``. The
*news* is the function of the last shock that drives the level, such as ``e^2``. The docstring of this package defines
the other terms.

These arguments have the same meaning in every method:

theta
    The parameter vector of the whole model, in the units of the data.
error
    The residuals e of the mean equation, one for each date of the sample, with their derivatives.
later
    The variance regressors at the dates after the sample. The array has a row for each future date even if the model
    has no regressors, so its length is also the number of steps.
"""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Constraint, Regression, ShortMemoryEdge, SpecialCase, Values
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

if TYPE_CHECKING:
    from lmgarch._components.volatility.power_family import PowerFamily

# A generator that yields the variance of one date on every simulated path. The caller draws the residuals of that date
# and sends them in, and the generator then yields the variances of the next date.
Simulator = Generator[Array, Any, None]


class VarianceDynamics(ABC):
    """The properties of one conditional variance that results report, such as its persistence and its news impact.

    This is separate from `Volatility` because a variance of BEKK has these properties, but no recursion of its own.
    """

    level_name = "variance"  # The name of the level, for labels that the user sees.

    @abstractmethod
    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        """Return the news impact curve: the variance on the date after each of the `shocks`.

        All earlier news and levels are held at their sample means.
        """

    @abstractmethod
    def persistence(self, theta: Array) -> float:
        """Return the share of a deviation of the expected level from its mean that remains one period later.

        It is ``alpha + beta`` in GARCH(1, 1). Under long memory the decay is not geometric, and the result is NaN.
        """

    @abstractmethod
    def unconditional_variance(self, theta: Array) -> float:
        """Return the limit of the variance forecasts, without truncation and with any regressors at their means."""

    @abstractmethod
    def arch_weights(self, theta: Array, lags: int) -> Array:
        """Return the weights of past news in the ARCH(infinity) form of the level, from lag 1, without truncation."""

    def fractional_terms(self) -> list[FractionalTerm]:
        """Return a list with the description of this variance's d, or an empty list if the family has no d."""
        return []

    def bound_notes(self) -> Mapping[tuple[str, str], str]:
        """Return explanations of estimates on a bound, to replace the usual ones of ``_inference/bound_notes.py``.

        Each key is the name of a parameter without its lag, and ``"lower"`` or ``"upper"``.
        """
        return {}

    def doubling_time(self, theta: Array) -> float:
        """Return the number of periods in which distant variance forecasts double, or infinity if not explosive."""
        return inf

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        """Return the change in the expected level, from step 1, that one extra unit of news causes.

        The default is the ARCH weights. A family overrides it if a higher level also raises the expected later news.
        """
        return self.arch_weights(theta, steps)


class Volatility(VarianceDynamics):
    """A volatility family: the conditional variance of one series, in the sample and after it.

    The likelihood often has several local maxima, so a family also tells the search in ``_optimize/search.py`` where
    to look. A default fit uses the methods for starting values in this order:

    1. If there is a `submodel`, steps 2 to 5 are done for the submodel. Its best maxima and the
       `starts_beyond_submodel` are then the starting values of the full model.
    2. The first local optimisation begins at the first of the `starts`, completed by `start`.
    3. Other local maxima are sought by a grid search if there are `grid_variances`, or else from the other `starts`.
    4. The `special_cases` are fitted, and their estimates serve as starting values.
    5. If there are signs of many local maxima, all the `starts` are tried, including the rare ones.
    6. The `edges` that lie near a good estimate are searched.

    Attributes
    ----------
    distribution
        The distribution of the standardised residuals. The likelihood sets it after the family is built.
    unit_sum
        The positions of any parameters that must add up to one, as in IGARCH.
    d
        The position of the order of fractional integration, or None if the family has no d.
    regression
        Omega and the variance regressors as one linear term, or None if there are no regressors.
    largest_shock
        In forecasts, a larger standardised shock moves the variance only as much as a shock of this size does.
    runs_date_by_date
        Whether the recursion is nonlinear, so that it needs a loop over the dates and not only array operations.
    can_vanish
        Whether regressors can take the variance of one date to zero, which makes the likelihood unbounded.
    """

    distribution: Distribution
    unit_sum: tuple[int, ...] = ()
    d: int | None = None
    regression: Regression | None = None
    largest_shock = inf
    runs_date_by_date = False
    can_vanish = False

    # The likelihood

    @abstractmethod
    def variance(self, theta: Array, error: Node) -> Node:
        """Return the conditional variance at each date of the sample, with its derivatives."""

    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the inequality constraints other than bounds. Their number and sizes must not depend on `theta`."""
        return []

    def lowest_power(self, theta: Array) -> float:
        """Return the lowest power of ``|e|`` that enters the variance: 2 in GARCH, delta in APARCH and 1 in EGARCH.

        With a power of 1 or less, the likelihood has a corner or a cusp wherever a residual is zero. If the power is
        that low, or nearly so, the search and the standard errors do not assume smoothness in the mean's parameters.
        """
        return 2.0

    # Starting values

    @abstractmethod
    def start(self) -> Values:
        """Return default starting coordinates for all the parameters of the family.

        The search uses them for any parameter that one of the `starts` leaves out, until it has an estimate to use.
        """

    def starts(self, fixed: Values, rare: bool = False) -> list[Values]:
        """Return sets of starting coordinates that lead to different local maxima, the most promising set first.

        A set needs only the parameters in which those maxima differ. The search calls this at the beginning of a fit,
        and again for each special case that it fits. `fixed` holds the parameters that are not being estimated, so
        that the other starting values can be chosen to suit them.

        With `rare`, the result is a second list, for maxima that seldom occur. The search asks for that list in a
        short sample if there is no grid search, when it sees signs of many maxima, and for ``fit(starts=...)``.
        """
        return [] if rare else [self.start()]

    def grid_variances(self) -> "list[PowerFamily]":
        """Return ``[self]`` if a grid search over FIGARCH's d, phi and beta applies, and otherwise an empty list.

        The search runs the grid after its first local optimisation, in place of trying the other `starts`.
        """
        return []

    def submodel(self) -> Values:
        """Return the parameter values that define a nested submodel, or an empty mapping if there is none.

        The submodel should be quicker to fit than the full model, and have its local maxima in the same regions. The
        search then explores the submodel first, and frees these parameters only at its best maxima.
        """
        return {}

    def starts_beyond_submodel(self) -> list[Values]:
        """Return starting coordinates for the local maxima that the `submodel` does not have.

        The search tries them once, after it has fitted the full model from the maxima of the submodel.
        """
        return []

    def special_cases(self) -> list[SpecialCase]:
        """Return the simpler models that this family contains.

        The search considers them after the ordinary starting values. `SpecialCase` says which ones it then fits.
        """
        return []

    def edges(self) -> list[ShortMemoryEdge]:
        """Return the parts of the parameter space that exist only at d = 0. Only FIAPARCH has such a part.

        An ordinary local optimisation cannot enter an edge. So at its end, the search tries each edge that is near one
        of its best estimates, with d held at zero.
        """
        return []

    # Forecasts and simulation

    @abstractmethod
    def forecasts(self, theta: Array, error: Node, origins: range, later: Array) -> Iterator[Array]:
        """Yield an array for each step ahead, with the variance that is expected from each of the `origins`.

        The forecasts from origin t use the first t residuals, so their first step is the variance at the index t.
        """

    @abstractmethod
    def simulator(self, theta: Array, error: Node | None, later: Array, paths: int, rewind: bool) -> Simulator:
        """Return a `Simulator` of the variance on so many `paths`, with one date for each row of `later`.

        By default the paths continue the sample. With `rewind` they begin where the sample began, from the same
        pre-sample values. If `error` is None there is no sample, and they begin at the long-run level of the model.
        """


@dataclass(frozen=True)
class Setting:
    """The model's options and the facts about its series that are needed to build a volatility family.

    Attributes
    ----------
    arch
        The lags of the news, at which the family has a coefficient such as alpha or phi.
    garch
        The lags of the level, at which the family has a coefficient beta.
    scale
        The size of a typical residual, which sets the units of the optimiser's coordinates.
    presample
        The variance before the sample, if the user has fixed it. If None, the pre-sample values are sample means.
    window
        The number of leading observations over which those means are taken. It leaves out rows that were appended
        later, so that new data do not change the earlier variances.
    x, names
        The regressors in the variance, with a row for each date and a column for each regressor, and their names.
    truncation
        The number of lags at which a fractional filter is cut off.
    constraints
        The name of the rule that keeps a long-memory variance positive. See ``figarch.py``.
    psi
        The lags of FIEGARCH's moving average of the news.
    measure
        The realised variance at each date, for Realized GARCH and Realized FIGARCH.
    """

    arch: Sequence[int]
    garch: Sequence[int]
    scale: float
    presample: float | None
    window: int
    x: Array
    names: Sequence[str] = ()
    truncation: int = 0
    constraints: str = "exact"
    psi: Sequence[int] = ()
    measure: Array | None = None

    def require_news(self) -> None:
        """Raise ValueError if ``arch=0``. A family calls this if its other parameters are then not identified."""
        if not self.arch:
            raise ValueError(
                "With arch=0 no shock moves the variance, so its other terms are not identified. Use arch=1."
            )
