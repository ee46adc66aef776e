"""The integrated GARCH model of Engle and Bollerslev (1986)::

    sigma^2[t] = omega + sum_j alpha_j e[t-j]^2 + sum_j beta_j sigma^2[t-j],    with alpha(1) + beta(1) = 1

As in GARCH, the *level* on the left side is the variance, and the *news* that drives it is ``e^2``. The *memory*, which
is the filter from news to the level, is GARCH's with the restriction on the sum.

Every coefficient has a place in `theta`. The optimiser does not move the last free one, but sets it to one minus the
sum of the others.
"""

from collections.abc import Callable, Iterator, Sequence

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, parameter, scalar
from lmgarch._utils.types import Array

# The ordinary starting values of alpha, the most promising first. Beta starts at 1 - alpha, and omega at alpha^2 times
# the sample variance.
_STARTING_ALPHAS = (0.08, 0.01, 0.35)
# Starting values of alpha near its two bounds, for maxima that seldom occur.
_RARE_STARTING_ALPHAS = (0.001, 0.9)
# The sum of the coefficients may differ from one by this much, to allow for rounding.
_SUM_TOLERANCE = 1e-9


class IntegratedMemory(ShortMemory):
    """GARCH's recursion with coefficients alpha and beta that add up to one."""

    def __init__(self, layout: Layout, arch: Sequence[int], garch: Sequence[int]) -> None:
        if not garch:
            raise ValueError("IGARCH needs garch=1 or more: without beta, nothing is left to estimate in alpha.")
        super().__init__(layout, arch, garch)
        self.unit_sum = self.arch.positions + self.beta.positions
        # A strictly positive alpha keeps beta below one.
        layout.set_search(self.arch.positions[0], (MARGIN, 1.0))

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        """Return the constraints that no coefficient is negative, and that the coefficients add up to one.

        Bounds do not apply to the coefficient that the optimiser derives from the others, so the signs need
        constraints. The optimiser always keeps the sum, so that constraint only checks values that the user gives.
        """
        signs = [
            Constraint(f"{name}.L{lag}", parameter(theta, position))
            for name, polynomial in (("alpha", self.arch), ("beta", self.beta))
            for lag, position in polynomial.terms()
        ]
        distance_from_one = abs(1 - theta[list(self.unit_sum)].sum())
        return [*signs, Constraint("persistence", scalar(_SUM_TOLERANCE - distance_from_one))]

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        alphas = _RARE_STARTING_ALPHAS if rare else _STARTING_ALPHAS
        for alpha in alphas:
            yield {**self._first_lag_start(alpha, 1 - alpha), self.omega: alpha**2}


def igarch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of IGARCH, and add its parameters to the layout."""
    memory = IntegratedMemory(layout, setting.arch, setting.garch)
    return PowerFamily(layout, setting, memory, SquaredNews(layout))
