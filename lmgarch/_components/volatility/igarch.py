"""The memory of IGARCH."""

from collections.abc import Callable, Iterator, Sequence

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, parameter, scalar
from lmgarch._utils.types import Array


class IntegratedMemory(ShortMemory):
    """Short memory whose coefficients add up to one."""

    def __init__(self, layout: Layout, arch: Sequence[int], garch: Sequence[int]) -> None:
        if not garch:
            raise ValueError("IGARCH needs garch=1 or more: without beta, nothing is left to estimate in alpha.")
        super().__init__(layout, arch, garch)
        self.unit_sum = self.arch.positions + self.beta.positions
        layout.set_search(self.arch.positions[0], (MARGIN, 1.0))  # so that beta stays below one

    def constraints(self, theta: Array, expected_news: Callable[[], Node]) -> list[Constraint]:
        # The optimiser keeps the sum itself, but not the sign of the coefficient that it derives from it.
        names = [f"{stem}.L{lag}" for stem, terms in (("alpha", self.arch), ("beta", self.beta)) for lag in terms.lags]
        signs = [Constraint(name, parameter(theta, at)) for name, at in zip(names, self.unit_sum, strict=True)]
        return [*signs, Constraint("persistence", scalar(1e-9 - abs(1 - theta[list(self.unit_sum)].sum())))]

    def starts(self, fixed: Values, rare: bool = False) -> Iterator[Values]:
        for alpha in (0.001, 0.9) if rare else (0.08, 0.01, 0.35):
            yield {**self._dynamics(alpha, 1 - alpha), self.omega: alpha**2}


def igarch(layout: Layout, setting: Setting) -> Volatility:
    return PowerFamily(layout, setting, IntegratedMemory(layout, setting.arch, setting.garch), SquaredNews(layout))
