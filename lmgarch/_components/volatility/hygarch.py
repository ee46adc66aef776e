"""The memory of HYGARCH."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from lmgarch._components.parameters import Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.fractional_term import FractionalTerm
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array


class HyperbolicMemory(LongMemory):
    """Long memory with ``1 + amplitude ((1 - L)^d - 1)`` in place of ``(1 - L)^d``."""

    def __init__(self, layout: Layout, arch: Sequence[int], garch: Sequence[int], truncation: int) -> None:
        super().__init__(layout, arch, garch, truncation, "exact")
        # As d nears zero only amplitude times d matters, so the search needs an end.
        self.amplitude = layout.add(Parameter("amplitude", 0.0, inf, "[)", search=(0.0, 20.0), widest=(0.0, 20.0)))

    @property
    def positions(self) -> tuple[int, ...]:
        return (*super().positions, self.amplitude)

    def _amplitude(self, theta: Array) -> float:
        return theta[self.amplitude]

    def _series(self, theta: Array, lags: int) -> Node:
        plain, amplitude = super()._series(theta, lags), theta[self.amplitude]
        tail = plain.value.copy()
        tail[0] = 0.0
        partials = [(self.amplitude, tail), *((at, amplitude * slope) for at, slope in plain.partials)]
        return Node(plain.value + (amplitude - 1) * tail, partials=partials)

    def fractional_terms(self) -> list[FractionalTerm]:
        return [replace(term, is_calibrated=False, amplitude=self.amplitude) for term in super().fractional_terms()]

    def other_starts(self) -> Values:
        return {self.amplitude: 1.0}

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase({self.amplitude: 1.0}, always=True), *super().special_cases()]


def hygarch(layout: Layout, setting: Setting) -> Volatility:
    memory = HyperbolicMemory(layout, setting.arch, setting.garch, setting.truncation)
    return PowerFamily(layout, setting, memory, SquaredNews(layout))
