"""The likelihood of a correlation structure alone, on errors that are already standardised."""

from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.distributions.base import Distribution
from lmgarch._components.distributions.joint import joint_loglike
from lmgarch._components.parameters import Constraint, Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node, scalar
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array


class SecondStep(Likelihood):
    def __init__(self, layout: Layout, z: Array, structure: ConstantCorrelation, distribution: Distribution) -> None:
        self.parameters, self.nobs = layout.parameters, z.shape[1]
        self.z, self.structure, self.distribution = z, structure, distribution

    @property
    def size(self) -> int:
        return self.z.size

    def _paths(self) -> tuple[list[Node], list[Node]]:
        return [Node(row) for row in self.z], [scalar(1.0)] * len(self.z)

    def loglike(self, theta: Array) -> Node:
        errors, ones = self._paths()
        return joint_loglike(theta, self.distribution, errors, ones, self.structure.correlations(theta, errors, ones))

    def constraints(self, theta: Array) -> list[Constraint]:
        return self.structure.constraints(theta, self._paths)

    def base_start(self) -> Values:
        return {**self.structure.start(), **self.distribution.start()}

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return [self.base_start(), *self.structure.alternative_starts()]

    def special_cases(self) -> list[SpecialCase]:
        return self.distribution.special_cases() + self.structure.special_cases()
