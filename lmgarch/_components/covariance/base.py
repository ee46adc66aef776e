"""What every covariance structure provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from typing import Any

from lmgarch._components.parameters import Constraint, SpecialCase, Values
from lmgarch._components.volatility.memory import Memory
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array

Nodes = Sequence[Node]
Paths = Callable[[], tuple[Nodes, Nodes]]  # computes the errors and their variances, which few constraints need
# After a first empty turn, it is sent a date's variances and yields its covariances; then it is sent its errors.
JointSimulator = Generator[Any, Any, None]


class CovarianceStructure(ABC):
    """From errors and their variances to the covariances, in the order of `pairs`."""

    title: str
    memories: Sequence[Memory] = ()  # those whose dynamics must stay near the variances'
    always = False  # whether it constrains the dynamics so as to be positive definite on every path
    kinked = False  # whether it has corners where an error is zero

    @property
    def correlation_positions(self) -> Sequence[int]:
        """The positions of the parameters that are constant or long-run correlations."""
        return ()

    @property
    def definiteness_rule(self) -> str | None:
        """Where positive definiteness is imposed, in the words of the summary. None if the model guarantees it."""
        return None

    @abstractmethod
    def covariances(self, theta: Array, errors: Nodes, variances: Nodes) -> list[Node]: ...

    @abstractmethod
    def constraints(self, theta: Array, paths: Paths) -> list[Constraint]: ...

    @abstractmethod
    def start(self) -> Values: ...

    @abstractmethod
    def forecasts(
        self, theta: Array, errors: Nodes, variances: Nodes, origins: range, steps: int, expected: Iterable[Array]
    ) -> Iterator[Array]:
        """For each step, the covariance matrix from each origin. `expected` gives the variances of each step."""

    @abstractmethod
    def simulator(
        self, theta: Array, errors: Nodes, variances: Nodes, steps: int, paths: int, rewind: bool
    ) -> JointSimulator:
        """The covariances that follow the sample, or if it is empty, a long calm. With `rewind` they begin anew."""

    def submodel(self) -> Values:
        """See `Likelihood.core`."""
        return {}

    def special_cases(self) -> list[SpecialCase]:
        return []

    def asymmetric_starts(self, short_memory: Values, correlation: Array) -> list[Values]:
        """Starting values with the strongest asymmetry of the covariances, made from symmetric ones with d at zero."""
        return []

    def alternative_starts(self) -> list[Values]:
        return []
