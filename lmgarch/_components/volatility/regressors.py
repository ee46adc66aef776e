"""Regressors in the variance equation.

They replace the intercept omega of any family by ``omega + x[t] b``. The term ``x[t] b`` is what the other files of
this package call the *drive*. Every array of regressors has a row for each date and a column for each regressor.
"""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.parameters import Layout, Parameter, Regression, SpecialCase, Values, typical_sizes
from lmgarch._filters.autodiff import Node
from lmgarch._utils.types import Array


def no_regressors(steps: int) -> Array:
    """Return an array of regressors with `steps` rows and no columns, which still tells the number of dates."""
    return np.empty((steps, 0))


class Regressors:
    """The regressors `x` of one variance, and the `positions` of their coefficients b, which may have either sign.

    A variance without regressors has an object with no columns, whose truth value is False.
    """

    def __init__(self, layout: Layout, x: Array, names: Sequence[str]) -> None:
        self.x = x
        # With these units, the optimiser works on the effect of one standard deviation of each regressor.
        standard_deviations = typical_sizes(x - x.mean(axis=0))
        self.positions = [
            layout.add(Parameter(f"variance.{name}", unit=1 / standard_deviation))
            for name, standard_deviation in zip(names, standard_deviations, strict=True)
        ]

    def __bool__(self) -> bool:
        return bool(self.positions)

    def regression(self, omega: int) -> Regression | None:
        """Return ``omega + x b`` as a `Regression`, or None without regressors. `omega` is the intercept's position."""
        if not self:
            return None
        return Regression(np.column_stack([np.ones(len(self.x)), self.x]), [omega, *self.positions])

    def term(self, theta: Array, x: Array) -> Node:
        """Return ``x b`` for each row of `x`, with its derivatives in b."""
        return Node(x @ theta[self.positions], partials=list(zip(self.positions, x.T, strict=True)))

    def means(self, nobs: int) -> Array:
        """Return the mean of each regressor over the first `nobs` dates, as an array with one row."""
        return self.x[:nobs].mean(axis=0, keepdims=True)

    def extended(self, nobs: int, future_regressors: Array) -> Array:
        """Return the regressors of the first `nobs` dates, followed by the rows of `future_regressors`."""
        if not self:
            return no_regressors(nobs + len(future_regressors))
        return np.vstack([self.x[:nobs], future_regressors])

    def start(self) -> Values:
        """Return the starting values of the coefficients, which are all zero."""
        return dict.fromkeys(self.positions, 0.0)

    def special_cases(self) -> list[SpecialCase]:
        """Return the model without regressors as a special case for the search, if there are regressors."""
        return [SpecialCase(self.start())] if self else []
