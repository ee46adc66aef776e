"""The hyperbolic GARCH model of Davidson (2004)::

    sigma^2[t] = omega / (1 - beta(1)) + lambda(L) e[t]^2
    lambda(L) = 1 - (1 - phi(L)) (1 + amplitude ((1 - L)^d - 1)) / (1 - beta(L))

The amplitude is Davidson's alpha. At 1 the model is FIGARCH, and at 0 it is GARCH.

As in FIGARCH, the *level* on the left side is the variance, and the *news* that drives it is ``e^2``. The *memory*,
which is the filter ``lambda(L)`` from news to the level, differs from FIGARCH's only in its fractional factor.
"""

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

# As d nears zero, only the product of the amplitude and d matters. The amplitude could then grow without limit, so its
# search range has an upper end.
_AMPLITUDE = Parameter("amplitude", 0.0, inf, "[)", search=(0.0, 20.0), widest=(0.0, 20.0))


class HyperbolicMemory(LongMemory):
    """FIGARCH's filter with the factor ``1 + amplitude ((1 - L)^d - 1)`` in place of ``(1 - L)^d``."""

    def __init__(self, layout: Layout, arch: Sequence[int], garch: Sequence[int], truncation: int) -> None:
        super().__init__(layout, arch, garch, truncation, rule="exact")
        self.amplitude = layout.add(_AMPLITUDE)

    @property
    def positions(self) -> tuple[int, ...]:
        return (*super().positions, self.amplitude)

    def _amplitude(self, theta: Array) -> float:
        return theta[self.amplitude]

    def _fractional_factor(self, theta: Array, lags: int) -> Node:
        """Return the coefficients of ``1 + amplitude ((1 - L)^d - 1)`` from lag 0 to `lags`."""
        difference = super()._fractional_factor(theta, lags)
        amplitude = theta[self.amplitude]
        # The coefficients of (1 - L)^d - 1 are those of (1 - L)^d, with zero at lag 0.
        lagged_part = difference.value.copy()
        lagged_part[0] = 0.0
        partials = [(self.amplitude, lagged_part)]
        partials += [(position, amplitude * slope) for position, slope in difference.partials]
        return Node(difference.value + (amplitude - 1) * lagged_part, partials=partials)

    def fractional_terms(self) -> list[FractionalTerm]:
        return [replace(term, is_calibrated=False, amplitude=self.amplitude) for term in super().fractional_terms()]

    def extra_starting_values(self) -> Values:
        """Return the amplitude 1, so that the search begins at FIGARCH."""
        return {self.amplitude: 1.0}

    def special_cases(self) -> list[SpecialCase]:
        figarch_case = SpecialCase({self.amplitude: 1.0}, always=True)
        return [figarch_case, *super().special_cases()]


def hygarch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of HYGARCH, and add its parameters to the layout."""
    memory = HyperbolicMemory(layout, setting.arch, setting.garch, setting.truncation)
    return PowerFamily(layout, setting, memory, SquaredNews(layout))
