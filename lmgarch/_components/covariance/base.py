"""The interface of a covariance structure, which turns residuals and their variances into conditional covariances.

`SystemLikelihood` computes each series' residuals (``errors`` in the code) and variances, and passes them here. A list
of covariances has one entry for each pair of series, in the order of `pairs`: (0, 1), (0, 2), ..., (1, 2), and so on.

BEKK is not a structure of this kind, because it determines the variances too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

from lmgarch._components.parameters import Constraint, SpecialCase, Values
from lmgarch._components.volatility.memory import Memory
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

Nodes = Sequence[Node]

# A function that returns the residuals and their variances. Few constraints need them, so they are computed on demand.
Paths = Callable[[], tuple[Nodes, Nodes]]

# A generator that simulates covariances. The caller starts it with next(), and then makes two calls for each date:
#     covariances = simulator.send(variances)
#     simulator.send(errors)
# The variances and the errors are series by paths. The covariances are a list with an array of paths for each pair.
JointSimulator = Generator[Any, Any, None]


class CovarianceStructure(ABC):
    """A model for the conditional covariances, given the residuals and their conditional variances."""

    title: str  # its name in the summary

    # In the diagonal model, each covariance has a GARCH or FIGARCH recursion of its own, and these are listed here. The
    # search starts them from the dynamics of the variances, because other values seldom give positive definite
    # matrices.
    memories: Sequence[Memory] = ()

    # Whether those recursions are constrained so that the matrices are positive definite on every possible path.
    always_positive_definite = False

    # Whether the covariances depend on the absolute value of a residual. They then have no derivative where it is zero.
    kinked = False

    @property
    def correlation_positions(self) -> Sequence[int]:
        """The positions of the parameters that are constant or long-run correlations."""
        return ()

    @property
    def definiteness_rule(self) -> str | None:
        """Where positive definiteness is imposed, in the words of the summary. None if the model guarantees it."""
        return None

    @abstractmethod
    def covariances(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]:
        """Return the conditional covariance of each pair of series at every date of the sample."""

    @abstractmethod
    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]:
        """Return the structure's constraints other than simple bounds."""

    @abstractmethod
    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        """Yield, for each step ahead, the expected covariance matrices as series by series by origins.

        `expected` gives the forecasts of the variances, as an array of series by origins for each step.
        """

    @abstractmethod
    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        """Return a generator of the covariances on simulated paths that continue the sample.

        If `errors` and `variances` are empty, the paths start from a steady state. With `rewind`, they replace the
        sample and start from its pre-sample values.
        """

    # ---- Starting values for the search (see ``_likelihoods/system_starts.py``) ----

    @abstractmethod
    def start(self) -> Values:
        """Return starting values for the structure's parameters, apart from those of its `memories`."""

    def alternative_starts(self) -> list[Values]:
        """Return starting values that lead to other local maxima."""
        return []

    def asymmetric_starts(self, short_memory: Values, correlation: Array) -> list[Values]:
        """Return starting values with the strongest asymmetry in the covariances, if they have their own asymmetry.

        They are derived from `short_memory`, a set of symmetric starting values with d at zero. `correlation` is the
        correlation matrix of the residuals.
        """
        return []

    def submodel(self) -> Values:
        """Return the values that give a nested model which is quicker to fit. See `Likelihood.submodel`."""
        return {}

    def special_cases(self) -> list[SpecialCase]:
        """Return the nested models whose maxima serve as starting values."""
        return []
