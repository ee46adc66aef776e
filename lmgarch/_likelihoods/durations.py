"""Positive series whose logarithms have a conditional mean mu and normal errors: durations and magnitudes."""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.distributions.joint import joint_loglike
from lmgarch._components.distributions.normal import Normal
from lmgarch._components.mean.vector_lags import MatrixLags, feedback_solution, linear_solution, root_slack
from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter, Regression, SpecialCase, Values
from lmgarch._data.future import Future
from lmgarch._data.sample import Sample
from lmgarch._filters.autodiff import SAME, Node, Partials, parameter
from lmgarch._filters.implicit import Banded, Solved, SolvedSeries
from lmgarch._filters.matrices import decorrelated, pairs, symmetric
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.regressors import future_regressors
from lmgarch._utils.types import Array

_STARTS = ((0.08, 0.85), (0.2, 0.2), (0.01, 0.985))  # the diagonals of Gamma and Pi
_RARE_STARTS = ((0.05, -0.6), (-0.1, 0.5), (0.002, 0.997))


class DurationLikelihood(Likelihood):
    """``mu = X b + Gamma(L) news + Pi(L) mu``. The news is z, or with `feedback`, ``exp((z - mu) / 2)``.

    Before the sample, z and mu are the mean of the first `window` values of z. Arrays are series by dates.
    """

    undefined = "The likelihood is not finite at {}: mu explodes, or Sigma is not positive definite."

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
        self.d: list[int] = []  # for each series, if the memory is long
        self.z, self.x, self.feedback = z, [x for x, _ in regressors], feedback
        self.equations, self.nobs = z.shape
        self.order, self.centre, scales = max([1, *arch, *garch]), z[:, :window].mean(axis=1), z.std(axis=1)
        self.gamma, self.pi, self.slopes = MatrixLags("gamma", arch, labels), MatrixLags("pi", garch, labels), []
        layout, prefixes = Layout(), [f"{label}." if len(labels) > 1 else "" for label in labels]
        for row, (x, names) in enumerate(regressors):
            layout.prefix, sizes = prefixes[row], np.sqrt((x * x).mean(axis=0))
            self.slopes.append(
                [layout.add(Parameter(name, unit=1 / size)) for name, size in zip(names, sizes, strict=True)]
            )
            self._add_memory(layout)
            self.gamma.add_row(layout, row)
            self.pi.add_row(layout, row)
        layout.prefix = ""
        self.sigma2 = [
            layout.add(Parameter(prefix + "sigma2", 0.0, search=(1e-10, np.inf), unit=scale**2))
            for prefix, scale in zip(prefixes, scales, strict=True)
        ]
        self.cross = [layout.add(Parameter("cov.sigma", unit=scales.prod())) for _ in pairs(len(z))]
        self.parameters, self.distribution, self._jacobian = layout.parameters, Normal(layout), z.sum(axis=0)
        self._padded = self.padded(z, self.centre)
        self.mean_regressions = [Regression(*pair) for pair in zip(self.x, self.slopes, strict=True)]

    def _add_memory(self, layout: Layout) -> None:
        pass

    def before(self, theta: Array) -> Array:
        """The series of the recursion, and its level, ahead of the sample."""
        return self.centre

    def last(self, theta: Array, mu: Array) -> tuple[Array, Array]:
        """The recursion's news and levels at the last `order` dates, given the sample's `levels`."""
        mu = mu[:, -self.order :]
        return self.news(self.z[:, -self.order :] - mu), mu

    def integrated(self, theta: Array, series: Array, past: Array) -> Array:
        """z, from the series of the recursion. The dates run last, and follow the `past` of z."""
        return series

    def at_rest(self, theta: Array, levels: Array) -> Array:
        """A past of z that would have kept the series of the recursion at these levels."""
        return levels[:, None]

    @property
    def size(self) -> int:
        return self.z.size

    def padded(self, series: Array, before: Array) -> Array:
        return np.hstack([np.repeat(before[:, None], self.order, axis=1), series])

    def sigma(self, theta: Array) -> Array:
        return symmetric(list(theta[self.sigma2]), list(theta[self.cross]))[..., 0]

    def news(self, errors: Array) -> Array:
        """What drives mu in the form whose news is independent over time. That form has `memory` in place of Pi."""
        return np.exp(errors / 2) if self.feedback else errors

    def news_moments(self, theta: Array) -> tuple[Array, Array]:
        sigma = self.sigma(theta)
        if not self.feedback:
            return np.zeros(len(sigma)), sigma
        mean = np.exp(sigma.diagonal() / 8)
        return mean, np.outer(mean, mean) * np.expm1(sigma / 4)

    def memory(self, theta: Array) -> Array:
        return self.pi.matrices(theta, self.order) + (0 if self.feedback else self.gamma.matrices(theta, self.order))

    def intercepts(self, theta: Array, regressors: Sequence[Array]) -> Array:
        return np.array([x @ theta[slopes] for x, slopes in zip(regressors, self.slopes, strict=True)])

    def _recursion(self, theta: Array, series: Array, others: Sequence[Partials]) -> list[Node]:
        """The level of each of the `series`, which start `order` dates early. `others` are further partials of each."""
        gamma, pi, order = self.gamma.matrices(theta, self.order), self.pi.matrices(theta, self.order), self.order
        intercepts, before = self.intercepts(theta, self.x), series[:, :order]
        if self.feedback:
            mu = feedback_solution(intercepts, self.z, self.centre, gamma, pi)
            news = self.padded(self.news(self.z - mu), np.ones(len(mu)))
        else:
            mu, news = linear_solution(intercepts, series, before, gamma, pi), series
        past = np.hstack([before, mu])
        images = [
            Node(
                mu[row],
                partials=[
                    *zip(slopes, x.T, strict=True),
                    *self.gamma.partials(row, news, order),
                    *self.pi.partials(row, past, order),
                    *others[row],
                ],
            )
            for row, (x, slopes) in enumerate(zip(self.x, self.slopes, strict=True))
        ]
        slopes = {
            (lag + 1, row, column): pi[lag, row, column]
            - (gamma[lag, row, column] / 2 * news[column, order:] if self.feedback else 0)
            for lag, row, column in np.ndindex(pi.shape)
        }
        whole = Solved(mu.T.ravel(), images, Banded(slopes, self.nobs, len(mu)))
        return [SolvedSeries(whole, row, len(mu)) for row in range(len(mu))]

    def levels(self, theta: Array) -> list[Node]:
        """mu, for each series."""
        return self._recursion(theta, self._padded, [()] * self.equations)

    def loglike(self, theta: Array) -> Node:
        # The density is even, so mu - z will do for the errors.
        errors = [Node(mu.value - z, (mu,), (SAME,)) for mu, z in zip(self.levels(theta), self.z, strict=True)]
        variances, others = ([parameter(theta, at) for at in part] for part in (self.sigma2, self.cross))
        loglike = joint_loglike(theta, self.distribution, errors, variances, others)
        loglike.value -= self._jacobian
        return loglike

    def dynamics(self, theta: Array) -> dict[str, tuple[Array, dict[int, Array]]]:
        """The matrices whose roots decide stationarity and invertibility, and their derivatives by position.

        With `feedback`, invertibility is judged at the mean of the news.
        """
        gamma, pi = self.gamma.matrices(theta, self.order), self.pi.matrices(theta, self.order)
        by_gamma, by_pi = self.gamma.derivatives(self.order), self.pi.derivatives(self.order)
        if not self.feedback:
            return {"stationarity": (gamma + pi, by_gamma | by_pi), "invertibility": (pi, by_pi)}
        factor = -self.news_moments(theta)[0] / 2
        slopes = {at: unit * factor for at, unit in by_gamma.items()} | by_pi
        slopes |= {at: gamma * factor * unit / 8 for at, unit in zip(self.sigma2, np.eye(len(factor)), strict=True)}
        return {"stationarity": (pi, by_pi), "invertibility": (pi + gamma * factor, slopes)}

    def constraints(self, theta: Array) -> list[Constraint]:
        return [Constraint(name + ".root{}", root_slack(*item, MARGIN)) for name, item in self.dynamics(theta).items()]

    def _start(self, own: float, carried: float, fixed: Values, d: float = 0.0) -> Values:
        """With these diagonals, and intercepts that keep the mean."""
        theta, units = np.zeros(len(self.parameters)), np.array([item.unit for item in self.parameters])
        theta[self.gamma.first_diagonal] = own
        theta[self.pi.first_diagonal] = carried + (own if self.feedback else 0.0)
        covariance = np.atleast_2d(np.cov(self.z))
        theta[self.sigma2], theta[self.cross] = covariance.diagonal(), covariance[0, 1:]
        theta[self.d], theta[list(fixed)] = d, list(fixed.values())
        gamma, pi = (terms.matrices(theta, self.order).sum(axis=0) for terms in (self.gamma, self.pi))
        centre = self.before(theta)
        news = np.exp(covariance.diagonal() / 8) if self.feedback else centre
        for x, slopes, level in zip(self.x, self.slopes, centre - pi @ centre - gamma @ news, strict=True):
            theta[slopes] = level * np.linalg.lstsq(x.T @ x, x.sum(axis=0), rcond=None)[0]
        return dict(enumerate(theta / units))

    def base_start(self) -> Values:
        return self._start(*_STARTS[0], {})

    def starts(self, fixed: Values, tied: bool = False) -> list[Values]:
        return [self._start(*pair, fixed) for pair in (_STARTS if self.pi.lags else _STARTS[:1])]

    def rare_starts(self, fixed: Values) -> list[Values]:
        return [self._start(*pair, fixed) for pair in (*_RARE_STARTS, (0.0, 0.0))]

    def special_cases(self) -> list[SpecialCase]:
        longer = [terms for terms in (self.gamma, self.pi) if len(terms.lags) > 1]
        return [SpecialCase(dict.fromkeys(terms.positions[-1].ravel().tolist(), 0.0), always=True) for terms in longer]

    def mean_memory_positions(self) -> list[int]:
        return self.d

    def shocks(self, theta: Array) -> Array:
        errors = self.z - [mu.value for mu in self.levels(theta)]
        return decorrelated(errors, self.sigma(theta)[..., None])

    def rebuild_sample(self, theta: Array, sample: Sample, future: Future, shocks: Array) -> Array:
        intercepts = self.intercepts(theta, future_regressors(future, len(shocks)))
        gamma = self.gamma.matrices(theta, self.order)
        memory = self.memory(theta)
        paths = []
        for errors in np.linalg.cholesky(self.sigma(theta)) @ shocks.T:
            news = self.padded(self.news(errors), self.news(np.zeros(len(errors))))
            before = self.padded(errors[:, :0], self.before(theta))
            paths.append(errors + linear_solution(intercepts, news, before, gamma, memory))
        return np.exp(self.integrated(theta, np.array(paths), self.centre[:, None])).T

    def simulate_sample(
        self, theta: Array, sample: Sample, future: Future, burn: int, rng: np.random.Generator
    ) -> Array:
        total = len(future.regressors[0])
        errors = np.linalg.cholesky(self.sigma(theta)) @ rng.standard_normal((total, len(self.z))).T
        intercepts = self.intercepts(theta, future_regressors(future, total))
        gamma = self.gamma.matrices(theta, self.order)
        memory = self.memory(theta)
        mean_news = self.news_moments(theta)[0]
        # The recursion starts at the level that it would keep if the news were always at its mean.
        drive = intercepts[:, 0] + gamma.sum(axis=0) @ mean_news
        resting = np.linalg.pinv(np.eye(len(self.z)) - memory.sum(axis=0)) @ drive
        before = self.padded(errors[:, :0], resting)
        levels = linear_solution(intercepts, self.padded(self.news(errors), mean_news), before, gamma, memory)
        return np.exp(self.integrated(theta, errors + levels, self.at_rest(theta, resting))).T
