"""Regressors in the variance."""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.parameters import Layout, Parameter, Regression, SpecialCase, Values, typical_sizes
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array


def no_regressors(steps: int) -> Array:
    return np.empty((steps, 0))


class Regressors:
    """``x b`` beside the intercept of a volatility recursion. The coefficients may have either sign."""

    def __init__(self, layout: Layout, x: Array, names: Sequence[str]) -> None:
        self.x = x
        sizes = typical_sizes(x - x.mean(axis=0))
        self.positions = [
            layout.add(Parameter(f"variance.{name}", unit=1 / size)) for name, size in zip(names, sizes, strict=True)
        ]

    def __bool__(self) -> bool:
        return bool(self.positions)

    def regression(self, omega: int) -> Regression | None:
        return Regression(np.column_stack([np.ones(len(self.x)), self.x]), [omega, *self.positions]) if self else None

    def term(self, theta: Array, x: Array) -> Node:
        return Node(x @ theta[self.positions], partials=list(zip(self.positions, x.T, strict=True)))

    def extended(self, nobs: int, later: Array) -> Array:
        """The first `nobs` rows, and then those `later`."""
        return np.vstack([self.x[:nobs], later]) if self else no_regressors(nobs + len(later))

    def start(self) -> Values:
        return dict.fromkeys(self.positions, 0.0)

    def special_cases(self) -> list[SpecialCase]:
        return [SpecialCase(self.start())] * bool(self)
