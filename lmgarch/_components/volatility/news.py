"""The news term of GARCH, which is also the base class of other news terms.

The *news* is the function of the last shock that drives the variance. The *level* is the power of sigma that the
recursion describes. The two go together: GARCH has the news ``e^2`` and the level ``sigma^2``, while APARCH has the
news ``(|e| - gamma e)^delta`` and the level ``sigma^delta``. So a news term also converts between level and variance.

In the methods, `error` holds the residuals e of the mean equation.
"""

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node, scalar
from lmgarch._utils.types import Array


class SquaredNews:
    """The news ``e^2``, whose level is the variance itself.

    Attributes
    ----------
    delta
        The position of the parameter delta if the level is ``sigma^delta``, or None if the power is not estimated.
    power
        The power of sigma in the level, if it is not estimated.
    """

    delta: int | None = None
    power = 2.0

    def __init__(self, layout: Layout) -> None:
        """Add the parameters of the news term to the layout. Squared news has none."""

    def start(self) -> Values:
        """Return starting coordinates for the parameters of the news term, which the first local optimisation uses."""
        return {}

    def squared_news_values(self) -> Values:
        """Return the parameter values at which the news term reduces to the squared residual."""
        return {}

    def special_cases(self) -> list[SpecialCase]:
        """Return the model with squared residuals as a special case for the search, if the news has parameters."""
        plain = self.squared_news_values()
        return [SpecialCase(plain)] if plain else []

    def exponent(self, theta: Array) -> float:
        """Return the power of sigma in the level, whether it is fixed or estimated."""
        return self.power

    def values(self, theta: Array, error: Array) -> Array:
        """Return the news of each residual, without derivatives."""
        return error * error

    def of(self, theta: Array, error: Node) -> Node:
        """Return the news of each residual, with its derivatives."""
        return Node(self.values(theta, error.value), parents=(error,), slopes=(2 * error.value,))

    def to_level(self, theta: Array, variance: Node) -> Node:
        """Convert a variance to the level."""
        return variance

    def to_variance(self, theta: Array, level: Node) -> Node:
        """Convert a level to the variance."""
        return level

    def expectation(self, theta: Array, distribution: Distribution) -> Node:
        """Return the expected news per unit of the level. For squared residuals this is ``E z^2 = 1``."""
        return scalar(1.0)
