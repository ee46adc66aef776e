"""The likelihood of the models of trades: durations between price changes, alone or with the changes' magnitudes.

There are one or two positive series. The vector z of their logarithms is normal, with conditional mean mu and a
constant covariance matrix Sigma. *News* is the function of the last observations that drives mu. It has two forms::

    mu = X b + Gamma(L) z + Pi(L) mu                      (linear)
    mu = X b + Gamma(L) exp((z - mu) / 2) + Pi(L) mu      (with feedback)

Gamma(L) and Pi(L) are polynomials in the lag operator with matrix coefficients, and begin at lag 1.

Forecasts and simulations use the *innovations form*, in which the news depends only on the residual ``e = z - mu`` and
so is independent over time. The model with feedback is in that form already. The linear model becomes
``mu = X b + Gamma(L) e + (Gamma(L) + Pi(L)) mu``.

Arrays are series by dates, where a "date" is one event. A *padded* array begins with `order` pre-sample dates.
"""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.distributions.joint import joint_loglike
from lmgarch._components.distributions.normal import Normal
from lmgarch._components.mean.vector_lags import MatrixLags, feedback_solution, linear_solution, root_slack
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, Regression, SpecialCase, Values
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._filters.autodiff import UNIT_SLOPE, Node, Partials, parameter
from lmgarch._filters.implicit import Banded, Solved, SolvedSeries
from lmgarch._filters.matrices import decorrelated, pairs, symmetric
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.regressors import future_regressors
from lmgarch._utils.types import Array

# Each pair holds starting values for the diagonals of the first Gamma and the first Pi, in the linear form.
_STARTS = ((0.08, 0.85), (0.2, 0.2), (0.01, 0.985))
_RARE_STARTS = ((0.05, -0.6), (-0.1, 0.5), (0.002, 0.997), (0.0, 0.0))

_SMALLEST_VARIANCE = 1e-10  # the optimiser's lower bound for a residual variance, relative to the variance of z


class DurationLikelihood(Likelihood):
    """The log-normal likelihood of durations, or of magnitudes and durations.

    Parameters
    ----------
    labels
        The names of the series.
    z
        The logarithms of the data, as series by dates.
    regressors
        For each series, its regressors X and their names.
    arch, garch
        The lags in Gamma and the lags in Pi.
    feedback
        Whether the news is ``exp((z - mu) / 2)``. Otherwise it is z.
    window
        The number of dates in the fitted sample. Before the sample, z and mu equal `centre`, the mean of z over those
        dates.
    """

    undefined_message = "The likelihood is not finite at {}: mu explodes, or Sigma is not positive definite."

    def __init__(
        self,
        labels: Sequence[str],
        z: Array,
        regressors: Sequence[tuple[Array, Sequence[str]]],
        arch: Sequence[int],
        garch: Sequence[int],
        feedback: bool,
        window: int,
    ) -> None:
        self.z = z
        self.x = [x for x, _ in regressors]
        self.feedback = feedback
        self.equations, self.nobs = z.shape
        self.order = max([1, *arch, *garch])  # the longest lag
        self.centre = z[:, :window].mean(axis=1)
        self._padded_z = self.padded(z, self.centre)
        self._log_jacobian = z.sum(axis=0)  # Subtracting it turns the density of z into the density of the data.

        # The attributes below hold positions in theta.
        layout = Layout()
        prefixes = [f"{label}." for label in labels] if len(labels) > 1 else [""]
        self.slopes: list[list[int]] = []  # b, for each series
        self.d: list[int] = []  # one for each series if the memory is long, and otherwise none
        self.gamma = MatrixLags("gamma", arch, labels)
        self.pi = MatrixLags("pi", garch, labels)
        for row, (x, names) in enumerate(regressors):
            layout.prefix = prefixes[row]
            self._add_equation(layout, row, x, names)

        layout.prefix = ""
        scales = z.std(axis=1)
        self.sigma2 = [  # the diagonal of Sigma
            layout.add(Parameter(prefix + "sigma2", 0.0, search=(_SMALLEST_VARIANCE, np.inf), unit=scale**2))
            for prefix, scale in zip(prefixes, scales, strict=True)
        ]
        # This is the covariance in Sigma, if there are two series.
        self.cross = [layout.add(Parameter("cov.sigma", unit=scales.prod())) for _ in pairs(len(z))]

        self.parameters = layout.parameters
        self.distribution = Normal(layout)
        self.mean_regressions = [Regression(x, slopes) for x, slopes in zip(self.x, self.slopes, strict=True)]

    def _add_equation(self, layout: Layout, row: int, x: Array, names: Sequence[str]) -> None:
        """Add the parameters of one series' mu to the layout."""
        sizes = np.sqrt((x * x).mean(axis=0))
        slopes = [layout.add(Parameter(name, unit=1 / size)) for name, size in zip(names, sizes, strict=True)]
        self.slopes.append(slopes)
        self._add_d(layout)
        self.gamma.add_row(layout, row)
        self.pi.add_row(layout, row)

    @property
    def size(self) -> int:
        return self.z.size

    def mean_memory_positions(self) -> list[int]:
        return self.d

    # ---- What long memory changes ----
    #
    # Here the recursion runs on z itself. In `FractionalDurationLikelihood` it runs on the fractional difference of z.
    # These methods call either of the two the *recursion's series*, and call its conditional mean the *level*.

    def _add_d(self, layout: Layout) -> None:
        """Add one series' order of fractional integration to the layout, if the model has long memory."""

    def _presample_level(self, theta: Array) -> Array:
        """Return the value that the recursion's series and their levels have before the sample."""
        return self.centre

    def _steady_past(self, theta: Array, levels: Array) -> Array:
        """Return the constant past of z that keeps the recursion's series at these `levels`, as one column."""
        return levels[:, None]

    def levels(self, theta: Array) -> list[Node]:
        """Return mu, the conditional mean of z, for each series."""
        return self._solve_recursion(theta, self._padded_z, extra_partials=[()] * self.equations)

    def last(self, theta: Array, mu: Array) -> tuple[Array, Array]:
        """Return the news and the levels at the last `order` dates, from which forecasts start.

        `mu` holds the conditional means of z over the whole sample.
        """
        last_mu = mu[:, -self.order :]
        return self.news(self.z[:, -self.order :] - last_mu), last_mu

    def integrated(self, theta: Array, series: Array, past: Array) -> Array:
        """Return z, given the recursion's `series` and the earlier values of z in `past`. Dates are the last axis."""
        return series

    # ---- The terms of the model ----

    def padded(self, series: Array, before: Array) -> Array:
        """Return the series preceded by `order` dates, at which each series has its value in `before`."""
        return np.hstack([np.repeat(before[:, None], self.order, axis=1), series])

    def sigma(self, theta: Array) -> Array:
        """Return Sigma, the covariance matrix of the residuals."""
        return symmetric(list(theta[self.sigma2]), list(theta[self.cross]))[..., 0]

    def intercepts(self, theta: Array, regressors: Sequence[Array]) -> Array:
        """Return ``X b`` as series by dates, given the regressors X of each series."""
        return np.array([x @ theta[slopes] for x, slopes in zip(regressors, self.slopes, strict=True)])

    def news(self, errors: Array) -> Array:
        """Return the news of the innovations form, given the residuals ``z - mu``."""
        return np.exp(errors / 2) if self.feedback else errors

    def news_moments(self, theta: Array) -> tuple[Array, Array]:
        """Return the mean vector and the covariance matrix of `news`."""
        sigma = self.sigma(theta)
        if not self.feedback:
            return np.zeros(len(sigma)), sigma
        # The news is log-normal, and its logarithm has the covariance matrix Sigma / 4.
        mean = np.exp(sigma.diagonal() / 8)
        return mean, np.outer(mean, mean) * np.expm1(sigma / 4)

    def memory(self, theta: Array) -> Array:
        """Return the matrices that multiply the lags of mu in the innovations form, one for each lag."""
        pi = self.pi.matrices(theta, self.order)
        return pi if self.feedback else pi + self.gamma.matrices(theta, self.order)

    # ---- Evaluation ----

    def _solve_recursion(self, theta: Array, series: Array, extra_partials: Sequence[Partials]) -> list[Node]:
        """Return the level of each of the padded `series`, with its derivatives.

        `extra_partials` holds, for each equation, the derivatives of its right side in any parameters that move the
        `series` themselves.
        """
        order, count = self.order, self.equations
        gamma = self.gamma.matrices(theta, order)
        pi = self.pi.matrices(theta, order)
        intercepts = self.intercepts(theta, self.x)
        presample = series[:, :order]
        if self.feedback:
            mu = feedback_solution(intercepts, self.z, self.centre, gamma, pi)
            padded_news = self.padded(self.news(self.z - mu), np.ones(count))
        else:
            mu = linear_solution(intercepts, series, presample, gamma, pi)
            padded_news = series
        padded_mu = np.hstack([presample, mu])

        # The derivatives come in two parts. The first is the effect of each parameter with earlier mu held constant.
        right_sides = []
        for row in range(count):
            partials = [
                *zip(self.slopes[row], self.x[row].T, strict=True),
                *self.gamma.partials(row, padded_news, order),
                *self.pi.partials(row, padded_mu, order),
                *extra_partials[row],
            ]
            right_sides.append(Node(mu[row], partials=partials))

        # The second part is the effect of earlier mu on later mu, through Pi and with feedback also through the news.
        lag_effects = {}
        for index, row, column in np.ndindex(pi.shape):
            effect = pi[index, row, column]
            if self.feedback:
                effect = effect - gamma[index, row, column] / 2 * padded_news[column, order:]
            lag_effects[index + 1, row, column] = effect

        interleaved = Solved(mu.T.ravel(), right_sides, Banded(lag_effects, self.nobs, count))
        return [SolvedSeries(interleaved, row, count) for row in range(count)]

    def loglike(self, theta: Array) -> Node:
        # The normal density is symmetric, so mu - z serves as well as z - mu, and saves a change of sign.
        errors = [Node(mu.value - z, (mu,), (UNIT_SLOPE,)) for mu, z in zip(self.levels(theta), self.z, strict=True)]
        variances = [parameter(theta, position) for position in self.sigma2]
        covariances = [parameter(theta, position) for position in self.cross]
        loglike = joint_loglike(theta, self.distribution, errors, variances, covariances)
        loglike.value -= self._log_jacobian
        return loglike

    def dynamics(self, theta: Array) -> dict[str, tuple[Array, dict[int, Array]]]:
        """Return the lag polynomials whose roots decide "stationarity" and "invertibility", under those two keys.

        Each value holds a matrix for every lag, and the derivatives of those matrices keyed by position. With feedback
        the recursion is not linear, so invertibility is judged at the mean of the news.
        """
        gamma = self.gamma.matrices(theta, self.order)
        pi = self.pi.matrices(theta, self.order)
        by_gamma = self.gamma.derivatives(self.order)
        by_pi = self.pi.derivatives(self.order)
        if not self.feedback:
            return {"stationarity": (gamma + pi, by_gamma | by_pi), "invertibility": (pi, by_pi)}

        # The derivative of the news in mu is minus half the news, whose mean is exp(sigma2 / 8).
        mean_news, _ = self.news_moments(theta)
        news_slope = -mean_news / 2
        derivatives = {position: derivative * news_slope for position, derivative in by_gamma.items()} | by_pi
        for position, own_column in zip(self.sigma2, np.eye(self.equations), strict=True):
            derivatives[position] = gamma * news_slope * own_column / 8
        return {"stationarity": (pi, by_pi), "invertibility": (pi + gamma * news_slope, derivatives)}

    def constraints(self, theta: Array) -> list[Constraint]:
        return [
            Constraint(name + ".root{}", root_slack(matrices, derivatives, MARGIN))
            for name, (matrices, derivatives) in self.dynamics(theta).items()
        ]

    # ---- Starting values for the search ----

    def _start(self, gamma_diagonal: float, pi_diagonal: float, fixed: Values, d: float = 0.0) -> Values:
        """Return starting values with these diagonals at the first lags, and intercepts that match the mean of z."""
        theta = np.zeros(len(self.parameters))
        theta[self.gamma.first_diagonal] = gamma_diagonal
        # The persistence is Gamma + Pi in the linear form, but Pi alone with feedback.
        theta[self.pi.first_diagonal] = pi_diagonal + gamma_diagonal if self.feedback else pi_diagonal
        covariance = np.atleast_2d(np.cov(self.z))
        theta[self.sigma2] = covariance.diagonal()
        theta[self.cross] = covariance[0, 1:]
        theta[self.d] = d
        theta[list(fixed)] = list(fixed.values())

        gamma_sum = self.gamma.matrices(theta, self.order).sum(axis=0)
        pi_sum = self.pi.matrices(theta, self.order).sum(axis=0)
        mean_level = self._presample_level(theta)
        mean_news = np.exp(covariance.diagonal() / 8) if self.feedback else mean_level
        intercepts = mean_level - pi_sum @ mean_level - gamma_sum @ mean_news
        for x, slopes, intercept in zip(self.x, self.slopes, intercepts, strict=True):
            # The regression of a column of ones on X works whether or not X holds an explicit constant.
            theta[slopes] = intercept * np.linalg.lstsq(x.T @ x, x.sum(axis=0), rcond=None)[0]

        units = np.array([item.unit for item in self.parameters])
        return dict(enumerate(theta / units))

    def base_start(self) -> Values:
        gamma, pi = _STARTS[0]
        return self._start(gamma, pi, fixed={})

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        candidates = _STARTS if self.pi.lags else _STARTS[:1]
        return [self._start(gamma, pi, fixed) for gamma, pi in candidates]

    def rare_starts(self, fixed: Values) -> list[Values]:
        return [self._start(gamma, pi, fixed) for gamma, pi in _RARE_STARTS]

    def special_cases(self) -> list[SpecialCase]:
        """Return the models without the last lag of Gamma or of Pi, where those have more than one lag."""
        cases = []
        for terms in (self.gamma, self.pi):
            if len(terms.lags) > 1:
                last_matrix = terms.positions[-1].ravel().tolist()
                cases.append(SpecialCase(dict.fromkeys(last_matrix, 0.0), always=True))
        return cases

    # ---- Simulation ----

    def shocks(self, theta: Array) -> Array:
        errors = self.z - [mu.value for mu in self.levels(theta)]
        return decorrelated(errors, self.sigma(theta)[..., None])

    def _presample_block(self, levels: Array) -> Array:
        """Return `order` dates at which each series has its value in `levels`."""
        return self.padded(np.empty((self.equations, 0)), levels)

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        intercepts = self.intercepts(theta, future_regressors(future, len(shocks)))
        gamma = self.gamma.matrices(theta, self.order)
        memory = self.memory(theta)
        presample_news = self.news(np.zeros(self.equations))  # The residuals are zero before the sample.
        presample_levels = self._presample_block(self._presample_level(theta))
        paths = []
        for errors in np.linalg.cholesky(self.sigma(theta)) @ shocks.T:
            news = self.padded(self.news(errors), presample_news)
            paths.append(errors + linear_solution(intercepts, news, presample_levels, gamma, memory))
        return np.exp(self.integrated(theta, np.array(paths), self.centre[:, None])).T

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        steps = len(future.regressors[0])
        errors = np.linalg.cholesky(self.sigma(theta)) @ rng.standard_normal((steps, self.equations)).T
        intercepts = self.intercepts(theta, future_regressors(future, steps))
        gamma = self.gamma.matrices(theta, self.order)
        memory = self.memory(theta)
        mean_news, _ = self.news_moments(theta)
        # The recursion starts at the level that it would keep if the news were always at its mean.
        constant_terms = intercepts[:, 0] + gamma.sum(axis=0) @ mean_news
        steady_level = np.linalg.pinv(np.eye(self.equations) - memory.sum(axis=0)) @ constant_terms
        news = self.padded(self.news(errors), mean_news)
        levels = linear_solution(intercepts, news, self._presample_block(steady_level), gamma, memory)
        return np.exp(self.integrated(theta, errors + levels, self._steady_past(theta, steady_level))).T
