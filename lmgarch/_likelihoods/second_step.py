"""The second step of a two-step fit: the likelihood of the correlations alone.

The first step fits each series separately. Its standardised residuals are then taken as data with unit variances, so
the only parameters left are those of the correlations and of the distribution.
"""

from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.distributions.base import Distribution
from lmgarch._components.distributions.joint import joint_loglike
from lmgarch._components.parameters import Constraint, Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node, scalar
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array


class SecondStep(Likelihood):
    """The likelihood of a constant or dynamic correlation, for standardised residuals `z` given as series by dates.

    `structure` may be a `DynamicCorrelation`, which is a subclass of `ConstantCorrelation`.
    """

    def __init__(self, layout: Layout, z: Array, structure: ConstantCorrelation, distribution: Distribution) -> None:
        self.parameters = layout.parameters
        self.nobs = z.shape[1]
        self.z = z
        self.structure = structure
        self.distribution = distribution

    @property
    def size(self) -> int:
        return self.z.size

    def _errors_and_variances(self) -> tuple[list[Node], list[Node]]:
        """Return the residuals and their variances, which are all one. Neither depends on the parameters."""
        return [Node(row) for row in self.z], [scalar(1.0)] * len(self.z)

    def loglike(self, theta: Array) -> Node:
        errors, variances = self._errors_and_variances()
        # With unit variances, the covariances are the correlations.
        correlations = self.structure.correlations(theta, errors, variances)
        return joint_loglike(theta, self.distribution, errors, variances, correlations)

    def constraints(self, theta: Array) -> list[Constraint]:
        return self.structure.constraints(theta, self._errors_and_variances)

    def base_start(self) -> Values:
        return {**self.structure.start(), **self.distribution.start()}

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return [self.base_start(), *self.structure.alternative_starts()]

    def special_cases(self) -> list[SpecialCase]:
        return self.distribution.special_cases() + self.structure.special_cases()
