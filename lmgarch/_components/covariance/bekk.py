"""The BEKK model of Engle and Kroner (1995) for the conditional covariance matrix H of the residuals e::

    H[t] = Omega + A' e[t-1] e[t-1]' A + G' H[t-1] G

Omega is positive definite; the literature writes it as ``C C'``. The code works on the vector h of the distinct
*entries* of H: the variances, and then the covariances in the order of `pairs`. In those terms the model is linear::

    h[t] = omega + arch x[t-1] + garch h[t-1]

Here x is the *news* that drives the recursion: the same entries of ``e e'``, which are the squares and products of the
residuals. The square matrices ``arch`` and ``garch`` are made from A and G.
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

MOST_SERIES = 5  # The work grows as the fourth power of the number of series.

# Each pair (a, g) holds starting values for A and G. For one series, a^2 and g^2 would be GARCH's alpha and beta.
_PERSISTENT = (0.27, 0.955)
_QUICKLY_FADING = (0.5, 0.7)
_RARE_DYNAMICS = ((-0.3, 0.9), (0.4, -0.5), (0.1, 0.992))


class _Forcing(Node):
    """The part of the recursion that does not depend on h: ``omega + arch x[t-1]``, and h itself at the first date.

    The value is flat: all entries of the first date, then all entries of the second, and so on. The parents are the
    entries of x. The first date's h is the mean of x over `window` dates. A `window` of 0 means that it is fixed.
    """

    __slots__ = ("arch", "window")

    def __init__(self, value: Array, news: Sequence[Node], partials: Partials, arch: Array, window: int) -> None:
        super().__init__(value, news, (), partials)
        self.arch = arch
        self.window = window

    def push(self, which: int, rows: list[Array]) -> Array:
        news_changes = np.array(rows)
        changes = np.zeros((*news_changes.shape, len(self.arch)))  # rows by dates by entries
        changes[:, 1:] = news_changes[:, :-1, None] * self.arch[:, which]
        changes[:, 0, which] = news_changes[:, : self.window].sum(axis=1) / max(self.window, 1)
        return changes.reshape(len(rows), -1)

    def pull(self, weight: Array) -> Sequence[Array]:
        weights = weight.reshape(-1, len(self.arch))  # dates by entries
        by_news = np.zeros(weights.shape[::-1])
        by_news[:, :-1] = (weights[1:] @ self.arch).T
        by_news[:, : self.window] += weights[0, :, None] / max(self.window, 1)
        return list(by_news)


class BEKK:
    """The parameters and the recursion of a BEKK model.

    Parameters
    ----------
    labels, cov_labels
        The names of the series, and the names of their pairs.
    usual
        A rough covariance matrix of the residuals, which sets the parameters' units and starting values.
    first
        H at the first date. With None, that is the mean of ``e e'`` over the first `window` dates.

    Attributes
    ----------
    rows, columns
        The row and the column in H of each entry.
    omega, a, g
        The positions of the parameters. `omega` is a list by entry. `a` and `g` are matrices, in which ``[i, j]`` is
        the effect of series i on series j.
    """

    def __init__(
        self,
        layout: Layout,
        labels: Sequence[str],
        cov_labels: Sequence[str],
        usual: Array,
        first: Array | None,
        window: int,
    ) -> None:
        diagonal = [(series, series) for series in range(len(labels))]
        self.rows, self.columns = np.transpose([*diagonal, *pairs(len(labels))])
        self.first = None if first is None else self.entries(first)
        self.window = window
        self.scales = np.sqrt(usual.diagonal())
        scale_products = np.outer(self.scales, self.scales)
        self._correlation = usual / scale_products

        self.omega = [
            layout.add(Parameter(f"{name}.omega", unit=float(unit)))
            for name, unit in zip([*labels, *cov_labels], self.entries(scale_products), strict=True)
        ]
        self.a = self._add_matrix(layout, "a", labels)
        self.g = self._add_matrix(layout, "g", labels)

    def _add_matrix(self, layout: Layout, stem: str, labels: Sequence[str]) -> Array:
        """Add the parameters of A or G to the layout, and return the matrix of their positions.

        A matrix and its negative give the same model. The sign is left free all the same, because a bound would create
        false maxima where the two meet.
        """
        positions = np.zeros((len(labels), len(labels)), dtype=int)
        for source, target in np.ndindex(positions.shape):
            unit = float(self.scales[target] / self.scales[source])
            positions[source, target] = layout.add(Parameter(f"{stem}.{labels[source]}.{labels[target]}", unit=unit))
        return positions

    # ---- The linear form ----

    def entries(self, matrices: Array) -> Array:
        """Return the distinct entries of a symmetric matrix: the diagonal, and then the part above it."""
        return matrices[self.rows, self.columns]

    def _as_linear_map(self, left: Array, right: Array) -> Array:
        """Return the matrix that turns the entries of a symmetric X into the entries of ``left' X right``.

        Either argument may be a stack of matrices along leading axes.
        """
        rows, columns = self.rows, self.columns
        direct = left[..., rows, rows[:, None]] * right[..., columns, columns[:, None]]
        # An entry off the diagonal stands for two elements of X, so it also acts from its mirrored place.
        is_off_diagonal = rows != columns
        mirrored = is_off_diagonal * left[..., columns, rows[:, None]] * right[..., rows, columns[:, None]]
        return direct + mirrored

    def coefficient_matrices(self, theta: Array) -> tuple[Array, Array]:
        """Return the matrices ``arch`` and ``garch`` of the linear form."""
        a, g = theta[self.a], theta[self.g]
        return self._as_linear_map(a, a), self._as_linear_map(g, g)

    def _coefficient_derivatives(self, theta: Array, positions: Array) -> Array:
        """Return the derivative of ``arch`` in each element of A, or of ``garch`` in each element of G.

        `positions` is the attribute `a` or `g`. The elements run along the first axis of the result.
        """
        unit_matrices = np.eye(positions.size).reshape(-1, *positions.shape)
        matrix = theta[positions]
        return self._as_linear_map(unit_matrices, matrix) + self._as_linear_map(matrix, unit_matrices)

    def transition_matrix(self, theta: Array) -> Array:
        """Return ``arch + garch``, which carries the expected h from one date to the next."""
        arch, garch = self.coefficient_matrices(theta)
        return arch + garch

    def persistence(self, theta: Array) -> float:
        """Return the largest modulus of the transition matrix's eigenvalues. Below one, H has a finite mean."""
        return float(np.abs(np.linalg.eigvals(self.transition_matrix(theta))).max())

    def is_stationary(self, theta: Array) -> bool:
        """Return whether the persistence is below one by more than the tolerance for lying on that bound."""
        return self.persistence(theta) < 1 - UNIT_ROOT

    def steady_state(self, theta: Array) -> Array:
        """Return the mean of h. If it has no finite mean, return its value after a long spell without shocks."""
        arch, garch = self.coefficient_matrices(theta)
        transition = garch + arch if self.is_stationary(theta) else garch
        return np.linalg.lstsq(np.eye(len(garch)) - transition, theta[self.omega], rcond=None)[0]

    # ---- Evaluation ----

    def conditional_entries(self, theta: Array, errors: Sequence[Node]) -> list[Node]:
        """Return each entry of H at every date, given the residuals of each series."""
        news = [product(errors[row], errors[column]) for row, column in zip(self.rows, self.columns, strict=True)]
        x = np.column_stack([node.value for node in news])
        nobs, size = x.shape
        arch, garch = self.coefficient_matrices(theta)
        if self.first is None:
            first, averaged_dates = x[: self.window].mean(axis=0), self.window
        else:
            first, averaged_dates = self.first, 0

        # With the dates one after another, h[t] - garch h[t-1] = forcing[t] is a banded linear system.
        forcing = np.vstack([first, theta[self.omega] + x[:-1] @ arch.T]).ravel()
        solve = Banded({(1, row, column): garch[row, column] for row, column in np.ndindex(garch.shape)}, nobs, size)
        h = solve(forcing[None].copy(), False)[0]

        partials = self._partials(theta, x, h.reshape(x.shape))
        all_entries = Solved(h, [_Forcing(forcing, news, partials, arch, averaged_dates)], solve)
        return [SolvedSeries(all_entries, entry, size) for entry in range(size)]

    def _partials(self, theta: Array, x: Array, h: Array) -> Partials:
        """Return the derivatives of the recursion's right side in omega, A and G, with earlier x and h held fixed.

        `x` and `h` are dates by entries. The derivatives are zero at the first date.
        """
        nobs, size = x.shape
        derivatives = np.zeros((size + self.a.size + self.g.size, nobs, size))
        by_omega, by_a, by_g = np.split(derivatives, [size, size + self.a.size])  # These are views.
        by_omega[:, 1:] = np.eye(size)[:, None]
        by_a[:, 1:] = x[:-1] @ self._coefficient_derivatives(theta, self.a).swapaxes(1, 2)
        by_g[:, 1:] = h[:-1] @ self._coefficient_derivatives(theta, self.g).swapaxes(1, 2)
        positions = [*self.omega, *self.a.flat, *self.g.flat]
        return list(zip(positions, derivatives.reshape(len(positions), -1), strict=True))

    def constraints(self, theta: Array) -> list[Constraint]:
        """Return the constraints that Omega is positive definite and that the persistence is at most one."""
        count = len(self.a)
        omega = [parameter(theta, position) for position in self.omega]
        eigenvalue = least_eigenvalue(omega[:count], omega[count:], self.scales)
        definite = total(eigenvalue, scalar(-(MARGIN**2)))

        # `root_slack` takes a matrix for each lag, so every matrix here gains a leading axis of length one.
        derivatives = {
            int(position): derivative[None]
            for positions in (self.a, self.g)
            for position, derivative in zip(
                positions.flat, self._coefficient_derivatives(theta, positions), strict=True
            )
        }
        roots = root_slack(self.transition_matrix(theta)[None], derivatives, margin=0.0)
        largest_root = Node(roots.value[:1], partials=[(position, slope[:1]) for position, slope in roots.partials])
        return [Constraint("definite.omega", definite), Constraint("persistence", largest_root)]

    # ---- Starting values for the search ----

    def _start(self, common: tuple[float, float], separate: tuple[float, float], series: int) -> Values:
        """Return starting values in which one `series` has partly its own dynamics. Both dynamics are pairs (a, g).

        The part of that series' residual which the other series do not explain has the `separate` dynamics. All else
        has the `common` dynamics. Omega is chosen so that the mean of H matches the sample.
        """
        # The optimiser's coordinates describe residuals of unit variance, whose mean H is the correlation matrix.
        correlation = self._correlation
        identity = np.eye(len(correlation))
        direction = identity[series]
        weights = np.linalg.solve(correlation, direction)
        projection = np.outer(weights, direction) / (weights @ direction)
        common_a, common_g = common
        separate_a, separate_g = separate
        a = common_a * identity + (separate_a - common_a) * projection
        g = common_g * identity + (separate_g - common_g) * projection
        omega = self.entries(correlation - a.T @ correlation @ a - g.T @ correlation @ g)
        return dict(zip([*self.omega, *self.a.flat, *self.g.flat], [*omega, *a.flat, *g.flat], strict=True))

    def starts(self, rare: bool = False) -> list[Values]:
        """Return starting values, the most promising first. With `rare`, return those that seldom lead highest.

        The first two give all series the same dynamics. At the other local maxima, the part that sets one series apart
        from the others has dynamics of its own.
        """
        all_series = range(len(self.a))
        if rare:
            return [self._start(_PERSISTENT, dynamics, series) for dynamics in _RARE_DYNAMICS for series in all_series]
        same_dynamics = [self._start(dynamics, dynamics, series=0) for dynamics in (_PERSISTENT, _QUICKLY_FADING)]
        return same_dynamics + [self._start(_PERSISTENT, _QUICKLY_FADING, series) for series in all_series]

    def special_cases(self) -> list[SpecialCase]:
        """Return the diagonal BEKK model, which has no spillovers between the series."""
        off_diagonal = ~np.eye(len(self.a), dtype=bool)
        spillovers = [*self.a[off_diagonal].tolist(), *self.g[off_diagonal].tolist()]
        return [SpecialCase(dict.fromkeys(spillovers, 0.0))]


class BEKKVariance(VarianceDynamics):
    """The response of one series' variance to that series' own squared residuals, within a BEKK model."""

    def __init__(self, recursion: BEKK, series: int) -> None:
        self.recursion = recursion
        self.series = series  # This is also the index of its variance among the entries.

    def news_impact(self, theta: Array, error: Node, shocks: Array) -> Array:
        mean_square = (error.value**2).mean()
        own_a = theta[self.recursion.a[self.series, self.series]]
        return mean_square + own_a**2 * (shocks**2 - mean_square)

    def persistence(self, theta: Array) -> float:
        return self.recursion.persistence(theta)

    def unconditional_variance(self, theta: Array) -> float:
        if not self.recursion.is_stationary(theta):
            return np.inf
        return self.recursion.steady_state(theta)[self.series]

    def _own_responses(self, arch: Array, transition: Array, steps: int) -> Array:
        """Return the variance's response to one unit of its own squared residual, which `transition` carries on."""
        responses = np.empty(steps)
        state = arch[:, self.series]
        for step in range(steps):
            responses[step] = state[self.series]
            state = transition @ state
        return responses

    def arch_weights(self, theta: Array, lags: int) -> Array:
        arch, garch = self.recursion.coefficient_matrices(theta)
        return self._own_responses(arch, garch, lags)

    def impulse_responses(self, theta: Array, steps: int) -> Array:
        arch, garch = self.recursion.coefficient_matrices(theta)
        return self._own_responses(arch, arch + garch, steps)
