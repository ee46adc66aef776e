"""The asymmetric power news of APARCH and FIAPARCH."""

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Layout, Parameter, Values
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.autodiff import Node, differenced, power
from lmgarch._utils.types import Array

# Below 0.5 the likelihood is a field of narrow peaks, and above 4 a few returns decide the whole fit.
DELTA = Parameter("delta", 0.0, search=(0.5, 4.0), widest=(0.1, 8.0))


class PowerNews(SquaredNews):
    """``(|e| - gamma e)^delta``, which drives ``sigma^delta``."""

    delta: int

    def __init__(self, layout: Layout) -> None:
        self.gamma = layout.add(Parameter("gamma", -1.0, 1.0))
        self.delta = layout.add(DELTA)

    def start(self) -> Values:
        return {self.gamma: 0.0, self.delta: 1.7}

    def plain(self) -> Values:
        return {self.gamma: 0.0, self.delta: 2.0}

    def exponent(self, theta: Array) -> float:
        return theta[self.delta]

    def _base(self, theta: Array, error: Array) -> Array:
        return np.abs(error) - theta[self.gamma] * error

    def values(self, theta: Array, error: Array) -> Array:
        return self._base(theta, error) ** theta[self.delta]

    def of(self, theta: Array, error: Node) -> Node:
        e, delta = error.value, theta[self.delta]
        base = self._base(theta, e)
        zero = base == 0
        base[zero] = 1.0
        log = np.log(base)
        value = np.exp(delta * log)
        value[zero] = 0.0
        slope = delta * value / base
        partials = [(self.gamma, -slope * e), (self.delta, value * log)]
        return Node(value, (error,), (slope * (np.sign(e) - theta[self.gamma]),), partials)

    def to_level(self, theta: Array, variance: Node) -> Node:
        return power(variance, theta[self.delta] / 2, [(self.delta, 0.5)])

    def to_variance(self, theta: Array, level: Node) -> Node:
        delta = theta[self.delta]
        return power(level, 2 / delta, [(self.delta, -2 / delta**2)])

    def expectation(self, theta: Array, distribution: Distribution) -> Node:
        def value(moved: Array) -> float:
            gamma, delta = moved[self.gamma], moved[self.delta]
            left, right = distribution.half_moments(moved, delta)
            return max(1 + gamma, 0.0) ** delta * left + max(1 - gamma, 0.0) ** delta * right

        # The moments have no closed form under every distribution. Only a constraint needs their slopes.
        return differenced(value, theta, (self.gamma, self.delta, *distribution.positions))


def aparch(layout: Layout, setting: Setting) -> Volatility:
    memory = ShortMemory(layout, setting.with_news().arch, setting.garch)
    return PowerFamily(layout, setting, memory, PowerNews(layout))
