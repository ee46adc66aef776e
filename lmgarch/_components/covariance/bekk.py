"""The BEKK recursion of Engle and Kroner (1995), on the distinct entries of the covariance matrix.

Those are the variances, and then the covariances in the order of `pairs`. On them it is linear:
``h[t] = omega + shock x[t-1] + decay h[t-1]``, where x holds the errors' squares and products.
"""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.mean.vector_lags import root_slack
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, SpecialCase, Values
from lmgarch._components.volatility.base import VarianceDynamics
from lmgarch._components.volatility.power_family import UNIT_ROOT
from lmgarch._filters.autodiff import Node, Partials, parameter, product, scalar, total
from lmgarch._filters.implicit import Banded, Solved, SolvedSeries
from lmgarch._filters.matrices import least_eigenvalue, pairs
from lmgarch._utils.types import Array

MOST_SERIES = 5  # the work grows as the fourth power
# Starting values of (a, g)
_USUAL, _QUICK = (0.27, 0.955), (0.5, 0.7)
_RARE_OWN = ((-0.3, 0.9), (0.4, -0.5), (0.1, 0.992))


class _Forcing(Node):
    """``omega + shock x[t-1]``, with the entries taking turns. At the first date it is the mean of x, or `first`."""

    __slots__ = ("shock", "window")

    def __init__(self, value: Array, news: Sequence[Node], partials: Partials, shock: Array, window: int) -> None:
        """A `window` of 0 says that the first date does not depend on the news."""
        super().__init__(value, news, (), partials)
        self.shock, self.window = shock, window

    def push(self, which: int, rows: list[Array]) -> Array:
        moves = np.array(rows)
        result = np.zeros((*moves.shape, len(self.shock)))
        result[:, 1:] = moves[:, :-1, None] * self.shock[:, which]
        result[:, 0, which] = moves[:, : self.window].sum(axis=1) / max(self.window, 1)
        return result.reshape(len(rows), -1)

    def pull(self, weight: Array) -> Sequence[Array]:
        weights = weight.reshape(-1, len(self.shock))
        result = np.zeros(weights.shape[::-1])
        result[:, :-1] = (weights[1:] @ self.shock).T
        result[:, : self.window] += weights[0, :, None] / max(self.window, 1)
        return list(result)


class BEKK:
    """``H[t] = Omega + A' e e'[t-1] A + G' H[t-1] G``, where Omega is ``C C'``.

    H starts at `first`, or else at the mean of ``e e'`` over the `window`. `usual` is a rough covariance matrix.
    """

    def __init__(
        self,
        layout: Layout,
        labels: Sequence[str],
        crosses: Sequence[str],
        usual: Array,
        first: Array | None,
        window: int,
    ) -> None:
        count, self.scales, self.window = len(labels), np.sqrt(usual.diagonal()), window
        self.rows, self.columns = np.transpose([*zip(range(count), range(count), strict=True), *pairs(count)])
        self.first = None if first is None else self.entries(first)
        units = self.entries(np.outer(self.scales, self.scales))
        self.omega = [
            layout.add(Parameter(f"{name}.omega", unit=float(unit)))
            for name, unit in zip([*labels, *crosses], units, strict=True)
        ]
        self.a, self.g = (self._add_matrix(layout, stem, labels) for stem in "ag")
        self._correlation = usual / np.outer(self.scales, self.scales)

    def _add_matrix(self, layout: Layout, stem: str, labels: Sequence[str]) -> Array:
        """A matrix and its negative are the same model. A bound would only put false maxima where the two meet."""
        positions = np.zeros((len(labels), len(labels)), dtype=int)
        for source, target in np.ndindex(positions.shape):
            unit = float(self.scales[target] / self.scales[source])
            positions[source, target] = layout.add(Parameter(f"{stem}.{labels[source]}.{labels[target]}", unit=unit))
        return positions

    def entries(self, matrices: Array) -> Array:
        return matrices[self.rows, self.columns]

    def _product(self, left: Array, right: Array) -> Array:
        """The map from X to ``left' X right`` on the distinct entries. Either matrix may have leading axes."""
        rows, columns = self.rows, self.columns
        direct = left[..., rows, rows[:, None]] * right[..., columns, columns[:, None]]
        return direct + (rows != columns) * left[..., columns, rows[:, None]] * right[..., rows, columns[:, None]]

    def maps(self, theta: Array) -> tuple[Array, Array]:
        """``shock`` and ``decay``."""
        return self._product(theta[self.a], theta[self.a]), self._product(theta[self.g], theta[self.g])

    def _map_slopes(self, theta: Array, positions: Array) -> Array:
        """Of one of the `maps`, in each entry of its matrix."""
        units = np.eye(positions.size).reshape(-1, *positions.shape)
        return self._product(units, theta[positions]) + self._product(theta[positions], units)

    def levels(self, theta: Array, errors: Sequence[Node]) -> list[Node]:
        """h."""
        news = [product(errors[row], errors[column]) for row, column in zip(self.rows, self.columns, strict=True)]
        x, (shock, decay), size = np.column_stack([item.value for item in news]), self.maps(theta), len(news)
        first = x[: self.window].mean(axis=0) if self.first is None else self.first
        forcing = np.vstack([first, theta[self.omega] + x[:-1] @ shock.T]).ravel()
        solve = Banded({(1, row, column): decay[row, column] for row, column in np.ndindex(decay.shape)}, len(x), size)
        h = solve(forcing[None].copy(), False)[0]
        slopes = np.zeros((size + 2 * self.a.size, len(x), size))
        slopes[:size, 1:] = np.eye(size)[:, None]
        for target, positions, past in zip(
            np.split(slopes[size:], 2), (self.a, self.g), (x, h.reshape(x.shape)), strict=True
        ):
            target[:, 1:] = past[:-1] @ self._map_slopes(theta, positions).swapaxes(1, 2)
        partials = list(zip([*self.omega, *self.a.flat, *self.g.flat], slopes.reshape(len(slopes), -1), strict=True))
        whole = Solved(h, [_Forcing(forcing, news, partials, shock, self.window * (self.first is None))], solve)
        return [SolvedSeries(whole, at, size) for at in range(size)]

    def constraints(self, theta: Array) -> list[Constraint]:
        count, omega = len(self.a), [parameter(theta, at) for at in self.omega]
        least = least_eigenvalue(omega[:count], omega[count:], self.scales)
        slopes = {
            int(at): slope[None]
            for positions in (self.a, self.g)
            for at, slope in zip(positions.flat, self._map_slopes(theta, positions), strict=True)
        }
        roots = root_slack(np.add(*self.maps(theta))[None], slopes, 0.0)
        largest = Node(roots.value[:1], partials=[(at, slope[:1]) for at, slope in roots.partials])
        return [Constraint("definite.omega", total(least, scalar(-(MARGIN**2)))), Constraint("persistence", largest)]

    def _start(self, usual: tuple[float, float], own: tuple[float, float], direction: Array) -> Values:
        """The part of the standardised errors along `direction` has its `own` (a, g), and the rest the `usual` ones."""
        correlation = self._correlation
        weights = np.linalg.solve(correlation, direction)
        along = np.outer(weights, direction) / (weights @ direction)
        a, g = (rest * np.eye(len(along)) + (part - rest) * along for rest, part in zip(usual, own, strict=True))
        omega = self.entries(correlation - a.T @ correlation @ a - g.T @ correlation @ g)
        return dict(zip([*self.omega, *self.a.flat, *self.g.flat], [*omega, *a.flat, *g.flat], strict=True))

    def starts(self, rare: bool = False) -> list[Values]:
        """At rival maxima, what sets one series apart from the others has dynamics of its own."""
        each = np.eye(len(self.a))
        if rare:
            return [self._start(_USUAL, own, row) for own in _RARE_OWN for row in each]
        alike = [self._start(pair, pair, each[0]) for pair in (_USUAL, _QUICK)]
        return alike + [self._start(_USUAL, _QUICK, row) for row in each]

    def special_cases(self) -> list[SpecialCase]:
        others = ~np.eye(len(self.a), dtype=bool)
        return [SpecialCase(dict.fromkeys([*self.a[others].tolist(), *self.g[others].tolist()], 0.0))]

    def persistence(self, theta: Array) -> float:
        return float(np.abs(np.linalg.eigvals(np.add(*self.maps(theta)))).max())

    def resting(self, theta: Array) -> Array:
        """The mean of h; where there is none, its value after a long spell without shocks."""
        shock, decay = self.maps(theta)
        carried = decay + shock * (self.persistence(theta) < 1 - UNIT_ROOT)
        return np.linalg.lstsq(np.eye(len(decay)) - carried, theta[self.omega], rcond=None)[0]


class BEKKVariance(VarianceDynamics):
    """One series' variance, and its own news."""

    def __init__(self, recursion: BEKK, at: int) -> None:
        self.recursion, self.at = recursion, at

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        squares = error.value**2
        return squares.mean() + theta[self.recursion.a[self.at, self.at]] ** 2 * (shocks**2 - squares.mean())

    def persistence(self, theta: Array) -> float:
        return self.recursion.persistence(theta)

    def unconditional_variance(self, theta: Array) -> float:
        return self.recursion.resting(theta)[self.at] if self.persistence(theta) < 1 - UNIT_ROOT else np.inf

    def _powers(self, shock: Array, carried: Array, count: int) -> Array:
        state, result = shock[:, self.at], np.empty(count)
        for step in range(count):
            result[step], state = state[self.at], carried @ state
        return result

    def arch_weights(self, theta: Array, lags: int) -> Array:
        return self._powers(*self.recursion.maps(theta), lags)

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        shock, decay = self.recursion.maps(theta)
        return self._powers(shock, shock + decay, steps)
