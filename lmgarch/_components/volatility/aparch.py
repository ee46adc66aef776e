"""The asymmetric power ARCH model of Ding, Granger and Engle (1993)::

    sigma^delta[t] = omega + sum_j alpha_j (|e[t-j]| - gamma e[t-j])^delta + sum_j beta_j sigma^delta[t-j]

The *level* on the left side is ``sigma^delta``. The *news*, which is the function of the last shock that drives the
level, is ``(|e| - gamma e)^delta``. With a positive gamma, a negative shock raises volatility more than a positive one.
The *memory*, which is the filter from news to the level, is GARCH's `ShortMemory`. At gamma = 0 and delta = 2 the model
is GARCH.

This file defines the news term, which FIAPARCH uses too. In its methods, `error` holds the residuals e.
"""

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, Parameter, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, power, with_numerical_derivatives
from lmgarch._utils.types import Array

# By default the search keeps delta between 0.5 and 4. Below 0.5 the likelihood has very many narrow peaks, and above 4
# a few large returns decide the whole fit.
DELTA = Parameter("delta", 0.0, search=(0.5, 4.0), widest=(0.1, 8.0))

# The search begins with symmetric news, and with a power between those of the absolute and the squared residual.
_STARTING_GAMMA = 0.0
_STARTING_DELTA = 1.7


class PowerNews(SquaredNews):
    """The news ``(|e| - gamma e)^delta``, whose level is ``sigma^delta``. `gamma` and `delta` are positions."""

    delta: int

    def __init__(self, layout: Layout) -> None:
        self.gamma = layout.add(Parameter("gamma", -1.0, 1.0))
        self.delta = layout.add(DELTA)

    def start(self) -> Values:
        return {self.gamma: _STARTING_GAMMA, self.delta: _STARTING_DELTA}

    def squared_news_values(self) -> Values:
        return {self.gamma: 0.0, self.delta: 2.0}

    def exponent(self, theta: Array) -> float:
        return theta[self.delta]

    def _base(self, theta: Array, residuals: Array) -> Array:
        """Return ``|e| - gamma e``, the base that is raised to the power delta."""
        return np.abs(residuals) - theta[self.gamma] * residuals

    def values(self, theta: Array, error: Array) -> Array:
        return self._base(theta, error) ** theta[self.delta]

    def of(self, theta: Array, error: Node) -> Node:
        e = error.value
        delta = theta[self.delta]
        base = self._base(theta, e)
        # A base of zero has no logarithm. It is replaced by 1, and its news is then reset to zero, which also makes its
        # derivatives zero.
        is_zero = base == 0
        base[is_zero] = 1.0
        log_base = np.log(base)
        news = np.exp(delta * log_base)
        news[is_zero] = 0.0

        slope_in_base = delta * news / base
        slope_in_residual = slope_in_base * (np.sign(e) - theta[self.gamma])
        partials = [(self.gamma, -slope_in_base * e), (self.delta, news * log_base)]
        return Node(news, parents=(error,), slopes=(slope_in_residual,), partials=partials)

    def to_level(self, theta: Array, variance: Node) -> Node:
        # The last argument is the derivative of the exponent in delta, here and in `to_variance`.
        return power(variance, theta[self.delta] / 2, [(self.delta, 0.5)])

    def to_variance(self, theta: Array, level: Node) -> Node:
        delta = theta[self.delta]
        return power(level, 2 / delta, [(self.delta, -2 / delta**2)])

    def expectation(self, theta: Array, distribution: Distribution) -> Node:
        """Return ``E (|z| - gamma z)^delta``, the expected news per unit of the level."""

        def expected_news(trial_theta: Array) -> float:
            gamma = trial_theta[self.gamma]
            delta = trial_theta[self.delta]
            negative_half, positive_half = distribution.half_moments(trial_theta, delta)
            # A finite difference can step past |gamma| = 1, so each base is kept from becoming negative.
            return max(1 + gamma, 0.0) ** delta * negative_half + max(1 - gamma, 0.0) ** delta * positive_half

        # Not every distribution has these moments in closed form, so the derivatives are finite differences. Only the
        # constraint on the persistence uses them.
        return with_numerical_derivatives(expected_news, theta, (self.gamma, self.delta, *distribution.positions))


def aparch(layout: Layout, setting: Setting) -> Volatility:
    """Build the volatility of APARCH, and add its parameters to the layout."""
    setting.require_news()
    memory = ShortMemory(layout, setting.arch, setting.garch)
    return PowerFamily(layout, setting, memory, PowerNews(layout))
