"""The likelihood of one series."""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.distributions import Distribution, Normal
from lmgarch._components.likelihood import Likelihood
from lmgarch._components.mean import Mean
from lmgarch._components.parameters import Constraint, Layout, SpecialCase, Values
from lmgarch._components.premium import Premium
from lmgarch._components.volatility import ConstantVariance, Volatility
from lmgarch._filters.graph import Node
from lmgarch._typing import Array


class OneSeries(Likelihood):
    def __init__(
        self,
        layout: Layout,
        mean: Mean,
        volatility: Volatility,
        distribution: Distribution,
        premium: Premium | None = None,
    ) -> None:
        self.parameters, self.nobs, self.unit_sum = layout.parameters, len(mean.y), volatility.unit_sum
        self.mean, self.volatility, self.distribution, self.premium = mean, volatility, distribution, premium
        volatility.distribution = distribution
        self.mean_regressions, self.variance_regression = [mean.regression], volatility.regression
        self.equations = int(not isinstance(volatility, ConstantVariance))
        self._no_premium = {} if premium is None else {premium.slope: 0.0}

    def paths(self, theta: Array) -> tuple[Node, Node]:
        """The errors and their variances."""
        if self.premium is None:
            error = self.mean.errors(theta)
        else:
            error = self.premium.errors(theta, self.mean, self.volatility)
        return error, self.volatility.variance(theta, error)

    def loglike(self, theta: Array) -> Node:
        return self.distribution.loglike(theta, *self.paths(theta))

    def guide(self, loglike: Node) -> Node | None:
        """Fat tails inflate the normal scores of the variance. This gives Fisher's information instead."""
        if not isinstance(self.distribution, Normal) or len(variance := loglike.parents[1].value) == 1:
            return None
        by_variance = 0.5**0.5 / variance
        by_variance[::2] *= -1  # so that its products with the slope in the error cancel
        return Node(loglike.value, loglike.parents, (1 / np.sqrt(variance), by_variance))

    def constraints(self, theta: Array) -> list[Constraint]:
        return self.mean.constraints(theta) + self.volatility.constraints(theta)

    def base_start(self) -> Values:
        return {**self.mean.start, **self._no_premium, **self.volatility.start(), **self.distribution.start()}

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return self.volatility.starts(fixed) + self.mean.rivals()

    def rare_starts(self, fixed: Values) -> list[Values]:
        return self.volatility.starts(fixed, rare=True) + self.mean.rivals(rare=True)

    def doubtful(self, theta: Array) -> bool:
        """ARMA terms that nearly cancel, d near one, or tails so fat that the variance hardly exists."""
        cancel = (
            bool(self.mean.ar and self.mean.ma) and abs(self.mean.ar.total(theta) + self.mean.ma.total(theta)) < 0.1
        )
        named = {item.name: (item, value) for item, value in zip(self.parameters, theta, strict=True)}
        heavy = "nu" in named and named["nu"][0].reciprocal and named["nu"][1] < 2.5
        return cancel or heavy or ("d" in named and named["d"][1] > 0.9)

    def rugged(self, theta: Array) -> bool:
        return self.sharpness(theta) < 1 or super().rugged(theta)

    def special_cases(self) -> list[SpecialCase]:
        cases = self.distribution.special_cases() + self.volatility.special_cases() + self.mean.special_cases()
        return cases + [SpecialCase(self._no_premium, minor=True)] * bool(self.premium)

    def simulate(self, theta: Array, past: Node | None, later: Array, shocks: Array) -> Array:
        """The variances that follow the errors `past` under standardised `shocks`, steps by paths."""
        walk, error = self.volatility.walk(theta, past, later, shocks.shape[1]), None
        variances = np.empty_like(shocks)
        for variance, shock in zip(variances, shocks, strict=True):
            variance[:] = walk.send(error)
            error = shock * np.sqrt(variance)
        return variances

    def sharpness(self, theta: Array) -> float:
        """The lowest power in which the size of an error enters."""
        return min(self.volatility.sharpness(theta), self.distribution.sharpness(theta))

    def kinked(self, theta: Array) -> Sequence[int]:
        return (*self.mean.positions, *self._no_premium) if self.sharpness(theta) < 1.5 else ()
