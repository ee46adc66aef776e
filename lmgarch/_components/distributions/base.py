"""The interface of a distribution, and the methods that work for any density.

A distribution describes the *shock* z: the residual divided by its conditional standard deviation. So it has mean 0 and
variance 1. Its shape parameters, such as the degrees of freedom, lie in the parameter vector `theta` at `positions`.

A new distribution must provide the abstract methods. To serve for several series, it also needs `radial` and
`draw_jointly`.
"""

from abc import ABC, abstractmethod

import numpy as np

from lmgarch._components.parameters import Layout, SpecialCase, Values
from lmgarch._filters.autodiff import Node, Partials
from lmgarch._utils.types import Array

# Under fat tails, a model of the log variance has no finite expected variance after one step, and simulated figures
# never settle. So in its forecasts, a shock beyond this many standard deviations moves the variance as one of this size
# does. The return itself keeps its full size.
LARGEST_SHOCK = 6.0

_CAPPED_SHOCK_COUNT = 20_000  # the number of quantiles that represent the distribution in `capped_shocks`
_LARGEST_NODE = 1e20  # A power of a larger quadrature node could overflow.

# Below these sizes of the exponent, a short Taylor series replaces the mean of an exponential over all capped shocks.
_FIRST_ORDER_LIMIT = 1e-6
_THIRD_ORDER_LIMIT = 0.1

_NEARLY_NORMAL_SHARPNESS = 1.9  # From this `lowest_power` on, the grid search treats a distribution as normal.


def _double_exponential_rule() -> tuple[Array, Array]:
    """Return nodes and weights for integrals over (0, inf), which stay accurate for a power law at either end.

    This is the trapezoid rule in t, after the substitution ``x = exp(pi / 2 * sinh t)``.
    """
    step = 1 / 16
    t = np.arange(-4.0, 5.0, step)
    nodes = np.exp(np.pi / 2 * np.sinh(t))
    return nodes, nodes * np.pi / 2 * np.cosh(t) * step


# The integral of f over (0, inf) is about WEIGHTS @ f(NODES).
NODES, WEIGHTS = _double_exponential_rule()


class Distribution(ABC):
    """A distribution with mean 0 and variance 1."""

    title: str  # its name in the summary
    positions: tuple[int, ...] = ()  # of its shape parameters in theta

    @abstractmethod
    def __init__(self, layout: Layout) -> None:
        """Add the shape parameters to the layout."""

    # ---- The distribution of one shock ----

    @abstractmethod
    def log_density(self, theta: Array, z: Array) -> tuple[Array, Array, Partials]:
        """Return the log density at each z, its derivative in z, and its derivatives in the shape parameters."""

    @abstractmethod
    def cdf(self, theta: Array, z: Array) -> Array:
        """Return the probability of a shock below each z."""

    @abstractmethod
    def quantile(self, theta: Array, probability: Array) -> Array:
        """Return the z below which a shock falls with each `probability`."""

    @abstractmethod
    def draw(self, theta: Array, rng: np.random.Generator, shape: tuple[int, ...]) -> Array:
        """Return an array of independent random shocks."""

    def loglike(self, theta: Array, error: Node, variance: Node) -> Node:
        """Return the log likelihood of each date, ``log f(e / sigma) - log sigma``, for residuals e."""
        inverse_sigma = 1 / np.sqrt(variance.value)
        z = error.value * inverse_sigma
        log_density, by_z, partials = self.log_density(theta, z)
        by_error = by_z * inverse_sigma
        by_variance = (by_z * z + 1) * (-0.5 / variance.value)
        return Node(log_density + np.log(inverse_sigma), (error, variance), (by_error, by_variance), partials)

    # ---- Expectations, for constraints, forecasts and risk measures ----

    @abstractmethod
    def half_moments(self, theta: Array, order: float) -> tuple[float, float]:
        """Return the parts of ``E |z|^order`` that come from z < 0 and from z > 0. Their sum is the whole moment."""

    def tail(self, theta: Array, probability: float, sign: float) -> tuple[float, float]:
        """Return the quantile of ``sign * z`` at this `probability`, and the mean of ``sign * z`` below that quantile.

        They give the value at risk and the expected shortfall. `sign` is 1 for a long position and -1 for a short one.
        """
        probability_of_z = probability if sign > 0 else 1 - probability
        quantile = sign * float(self.quantile(theta, np.array(probability_of_z)))
        # The nodes are distances below the quantile.
        with np.errstate(all="ignore"):
            density = np.exp(self.log_density(theta, sign * (quantile - NODES))[0])
        mean_distance = float(WEIGHTS @ (NODES * density)) / probability
        return quantile, quantile - mean_distance

    def quadrature(self, theta: Array) -> tuple[Array, Array]:
        """Return values of z and their probabilities, such that ``E f(z)`` is about ``probabilities @ f(z)``.

        The two sides of zero are integrated separately, so f may have a corner there.
        """
        z = np.concatenate([-NODES, NODES])
        with np.errstate(all="ignore"):
            probabilities = np.tile(WEIGHTS, 2) * np.exp(self.log_density(theta, z)[0])
        kept = (probabilities > 0) & (np.abs(z) < _LARGEST_NODE)
        return z[kept], probabilities[kept]

    def capped_shocks(self, theta: Array) -> Array:
        """Return many equally likely shocks that represent the distribution, with sizes limited to `LARGEST_SHOCK`."""
        probabilities = (np.arange(_CAPPED_SHOCK_COUNT) + 0.5) / _CAPPED_SHOCK_COUNT
        return self.quantile(theta, probabilities).clip(-LARGEST_SHOCK, LARGEST_SHOCK)

    def log_mean_exp(self, theta: Array, size: Array, sign: Array) -> Array:
        """Return ``log E exp(size |z| + sign z)`` for each pair of coefficients. EGARCH's forecasts need it.

        Under fat tails the true mean is infinite, so the mean is taken over the `capped_shocks`.
        """
        z = self.capped_shocks(theta)
        absolute_z = np.abs(z)
        logs = size * absolute_z.mean()  # This first-order term is enough for tiny coefficients.
        for index in np.flatnonzero(np.abs(size) + np.abs(sign) > _FIRST_ORDER_LIMIT):
            logs[index] = np.log(np.exp(size[index] * absolute_z + sign[index] * z).mean())
        return logs

    def log_mean_exp_quadratic(self, theta: Array, weights: Array, linear: float, square: float) -> Array:
        """Return ``log E exp(weight (linear z + square (z^2 - 1)))`` for each weight. Realized GARCH needs it.

        Under fat tails the true mean is infinite, so the mean is taken over the `capped_shocks`.
        """
        z = self.capped_shocks(theta)
        quadratic = linear * z + square * (z * z - 1)
        mean = quadratic.mean()
        centred = quadratic - mean
        # The expansion in the first three cumulants is enough for small weights.
        logs = weights**2 * np.mean(centred**2) / 2 + weights**3 * np.mean(centred**3) / 6
        for index in np.flatnonzero(np.abs(weights) * np.abs(centred).max() > _THIRD_ORDER_LIMIT):
            logs[index] = np.log(np.exp(weights[index] * centred).mean())
        return logs + weights * mean

    # ---- Several series. Only the normal and Student's t have these. ----

    def radial(self, theta: Array, distance: Array, count: int) -> tuple[Array, Array | float, Partials]:
        """Return the joint log density of `count` uncorrelated shocks whose sum of squares is `distance`.

        Its derivative in `distance` and its derivatives in the shape parameters follow, as in `log_density`.
        """
        raise NotImplementedError

    def draw_jointly(self, theta: Array, rng: np.random.Generator, shape: tuple[int, int, int]) -> Array:
        """Return random shocks that are uncorrelated across the series, as steps by series by paths."""
        raise NotImplementedError

    # ---- For the search and the bootstrap ----

    def start(self) -> Values:
        """Return the starting values of the shape parameters, as the optimiser's coordinates."""
        return {}

    def special_cases(self) -> list[SpecialCase]:
        """Return the simpler distributions inside this one, whose fits serve as starting values."""
        return []

    def lowest_power(self, theta: Array) -> float:
        """Return the power p for which the log density falls like ``|z|^p`` near its mode. At 1 it has a corner."""
        return 2.0

    def equivalent_degrees(self, theta: Array) -> float:
        """Return the degrees of freedom of a t with similar tails, which the grid search uses in this one's place."""
        lowest_power = self.lowest_power(theta)
        if lowest_power < _NEARLY_NORMAL_SHARPNESS:
            # This rough rule gives 4 for the Laplace distribution, and rises without bound towards the normal.
            return 2.5 + 3 * lowest_power / (2 - lowest_power) / 2
        return np.inf

    def fisher_information(self, loglike: Node) -> Node | None:
        """Return what `Likelihood.fisher_information` describes, given the log likelihood of one series."""
        return None

    def bootstrap_pool(self, shocks: Array) -> Array:
        """Return the values from which the bootstrap draws, given the standardised residuals as dates by series."""
        return shocks
