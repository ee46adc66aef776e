"""What every distribution provides."""

from abc import ABC, abstractmethod

import numpy as np

from lmgarch._components.parameters import Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node, Partials
from lmgarch._utils.types import Array

# Under fat tails, a model of the log variance has no finite expected variance after one step, and simulated figures
# never settle. So in its forecasts, a shock beyond this many standard deviations moves the variance as one of this size
# does. The return itself keeps its full size.
LARGEST_SHOCK = 6.0


class Distribution(ABC):
    title: str
    positions: tuple[int, ...] = ()

    @abstractmethod
    def __init__(self, layout: Layout) -> None: ...

    @abstractmethod
    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        """The log density, its derivative in z, and its derivatives in the parameters."""

    @abstractmethod
    def cdf(self, theta: Array, z: Array) -> Array: ...

    @abstractmethod
    def quantile(self, theta: Array, probability: Array) -> Array: ...

    @abstractmethod
    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array: ...

    @abstractmethod
    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        """``E |z|^order`` over z < 0 and over z > 0."""

    def tail(self, theta: Array, probability: float, sign: float) -> tuple[float, float]:
        """The quantile of ``sign * z``, and the mean below it."""
        edge = sign * float(self.quantile(theta, np.array(probability if sign > 0 else 1 - probability)))
        with np.errstate(all="ignore"):
            density = np.exp(self.log_density(theta, sign * (edge - NODES))[0])
        return edge, edge - float(WEIGHTS @ (NODES * density)) / probability

    def quadrature(self, theta: Array) -> tuple[Array, Array]:
        """Values of z and their probabilities, for the expectation of a function that may have a corner at zero."""
        z = np.concatenate([-NODES, NODES])
        with np.errstate(all="ignore"):
            probabilities = np.tile(WEIGHTS, 2) * np.exp(self.log_density(theta, z)[0])
        kept = (probabilities > 0) & (np.abs(z) < 1e20)  # a power of a larger value could overflow
        return z[kept], probabilities[kept]

    def start(self) -> Values:
        """Starting coordinates."""
        return {}

    def fisher_information(self, loglike: Node) -> Node | None:
        """See `Likelihood.fisher_information`. `loglike` is that of one series."""
        return None

    def bootstrap_pool(self, shocks: Array) -> Array:
        """The values from which the bootstrap draws, given the standardised residuals as dates by series."""
        return shocks

    def equivalent_degrees(self, theta: Array) -> float:
        """The degrees of freedom of a t with similar tails, which the grid search uses in this distribution's place."""
        shape = self.sharpness(theta)
        return 2.5 + 3 * shape / (2 - shape) / 2 if shape < 1.9 else np.inf

    def special_cases(self) -> list[SpecialCase]:
        return []

    def sharpness(self, theta: Array) -> float:
        """The power of ``|z|`` that the log density follows at its mode."""
        return 2.0

    def capped_shocks(self, theta: Array) -> Array:
        """20,000 equally likely shocks, none of them larger than `LARGEST_SHOCK`."""
        return self.quantile(theta, (np.arange(20_000) + 0.5) / 20_000).clip(-LARGEST_SHOCK, LARGEST_SHOCK)

    def log_mean_exp(self, theta: Array, size: Array, sign: Array) -> Array:
        """``log E exp(size |z| + sign z)``, elementwise, over the `capped_shocks`."""
        z = self.capped_shocks(theta)
        result, absolute = size * np.abs(z).mean(), np.abs(z)
        for at in np.flatnonzero(np.abs(size) + np.abs(sign) > 1e-6):
            result[at] = np.log(np.exp(size[at] * absolute + sign[at] * z).mean())
        return result

    def radial(self, theta: Array, distance: Array, count: int) -> tuple[Array, Array | float, Partials]:
        """The log density of `count` uncorrelated errors in their sum of squares, and its derivatives."""
        raise NotImplementedError

    def draw_jointly(self, theta: Array, rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        """Uncorrelated errors: steps by series by paths."""
        raise NotImplementedError

    def loglike(self, theta: Array, error: Node, variance: Node) -> Node:
        precision = 1 / np.sqrt(variance.value)
        z = error.value * precision
        value, slope, partials = self.log_density(theta, z)
        by_variance = (slope * z + 1) * (-0.5 / variance.value)
        return Node(value + np.log(precision), (error, variance), (slope * precision, by_variance), partials)


def _double_exponential_rule() -> tuple[Array, Array]:
    """Nodes and weights on (0, inf) that cope with a power law at either end."""
    step = 1 / 16
    t = np.arange(-4.0, 5.0, step)
    nodes = np.exp(np.pi / 2 * np.sinh(t))
    return nodes, nodes * np.pi / 2 * np.cosh(t) * step


NODES, WEIGHTS = _double_exponential_rule()
