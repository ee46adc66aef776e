"""Likelihood ratios that allow for fat tails, and their distributions when the value tested is true."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Values
from lmgarch._filters.linear import Lags
from lmgarch._inference.profile_likelihood import MAXITER
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.search import Search
from lmgarch._utils.types import Array

# Where d trades off against phi and beta, rival maxima compete, and the ratio is like a chi-square with more than one
# degree of freedom. These values of d and of the degrees come from simulation: see docs/inference.md.
_BOTH_FREE = (0.0, 0.25), (1.2, 2.3)
_ONE_FREE = (0.3, 0.55), (1.0, 2.3)
# HYGARCH's amplitude has no effect at d = 0, so the ratio there is the largest over all amplitudes.
_WITH_AMPLITUDE = (0.0, 0.25), (1.8, 2.3)


class NullDistribution(Protocol):
    """The distribution of the statistic when the parameter has this value."""

    def critical_value(self, alpha: float, value: float) -> float: ...


@dataclass(frozen=True)
class ChiSquare:
    """Its degrees of freedom are interpolated between `values` of the parameter. It is zero but for a `share`."""

    values: Sequence[float] = (0.0,)
    degrees: Sequence[float] = (1.0,)
    share: float = 1.0

    def critical_value(self, alpha: float, value: float) -> float:
        return float(special.chdtri(np.interp(value, self.values, self.degrees), alpha / self.share))

    def pvalue(self, statistic: float, value: float) -> float:
        return self.share * float(special.chdtrc(np.interp(value, self.values, self.degrees), statistic))


@dataclass(frozen=True)
class Resampled:
    """Bootstrap `draws` of the statistic, at each of the rising `values`."""

    values: Sequence[float]
    draws: Sequence[Array]

    def critical_value(self, alpha: float, value: float) -> float:
        if (count := min(map(len, self.draws))) + 1 < 1 / alpha - 1e-9:
            raise ValueError(
                f"alpha={alpha:g} needs at least {np.ceil(1 / alpha - 1):.0f} bootstrap samples, and there are "
                f"{count}. Raise bootstrap=."
            )
        each = [np.sort(draws)[-int(alpha * (len(draws) + 1) + 1e-9)] for draws in self.draws]
        return float(np.interp(value, self.values, each))


def _is_free(polynomial: Lags, fit: Fit[Likelihood]) -> bool:
    """Whether at least one of its coefficients was estimated."""
    return any(position not in fit.estimate.fixed for position in polynomial.positions)


def ratio_distribution(fit: Fit[Likelihood], position: int) -> ChiSquare:
    """The distribution that gives the default critical values for the parameter at `position`."""
    for term in fit.spec.likelihood.fractional_terms():
        if not term.trades_off:
            continue
        free = [_is_free(polynomial, fit) for polynomial in term.short_run]
        has_free_amplitude = term.amplitude is not None and term.amplitude not in fit.estimate.fixed
        if position == term.d and all(free):
            return ChiSquare(*_WITH_AMPLITUDE if has_free_amplitude else _BOTH_FREE)
        if position == term.d and any(free):
            return ChiSquare(*_ONE_FREE)
        if all(free) and any(position in polynomial.positions for polynomial in term.short_run):
            return ChiSquare(degrees=_BOTH_FREE[1][-1:])
    return ChiSquare()


def is_calibrated(fit: Fit[Likelihood]) -> bool:
    """Whether simulation has confirmed the default critical values for this model's d: see docs/inference.md."""
    return all(term.is_calibrated for term in fit.spec.likelihood.fractional_terms())


def distribution_at_zero(fit: Fit[Likelihood], positions: Sequence[int]) -> ChiSquare:
    """Of the one-sided ratio where all these orders of integration are zero."""
    if len(positions) == 1 and positions[0] in fit.spec.likelihood.mean_positions:
        return ChiSquare(share=0.5)
    return ChiSquare(degrees=(sum(ratio_distribution(fit, at).degrees[0] for at in positions),))


def memory_positions(fit: Fit[Likelihood]) -> list[int]:
    """Of the free orders of integration: those of the variances, or if the model has none, those of the means."""
    likelihood = fit.spec.likelihood
    known = {term.d for term in likelihood.fractional_terms()} or set(likelihood.mean_memory_positions())
    return sorted(known - fit.estimate.fixed.keys())


def nests_short_memory(fit: Fit[Likelihood], positions: Sequence[int]) -> bool:
    """Whether these variances, at d = 0, can still be any GARCH(1, 1) or EGARCH(1, 1)."""
    terms = [term for term in fit.spec.likelihood.fractional_terms() if term.d in positions]
    if any(term.is_restricted for term in terms):
        return False
    return all(_is_free(polynomial, fit) for term in terms for polynomial in term.short_run)


def _tail_factor(distribution: Distribution, theta: Array, z: Array) -> float:
    """The variance of the score of the scale over its information. Under the normal it is ``(kurtosis - 1) / 2``."""
    z = np.where(z == 0, 1e-30, z)  # a density may have a cusp there
    score, wider, narrower = (-1 - u * distribution.log_density(theta, u)[1] for u in (z, 1.01 * z, z / 1.01))
    return float(score.var() / ((wider - narrower).mean() / (2 * np.log(1.01))) / (1 + score.mean()))


def _sandwich_factor(fit: Fit[Likelihood], position: int) -> float:
    robust = fit.neighbourhood.covariance("robust") if fit.estimate.cov_type in ("hessian", "opg") else fit.covariance
    ratio = robust.matrix[position, position] / fit.neighbourhood.covariance("hessian").matrix[position, position]
    return float(ratio) if ratio > 0 else 1.0


def inflation(fit: Fit[Likelihood], position: int) -> float:
    """By what factor the likelihood ratio of a parameter is too large, where the errors are not as assumed.

    In a variance that follows from the tails alone, so it exists on a bound too. Elsewhere the sandwich gives it.
    """
    likelihood = fit.spec.likelihood
    theta = fit.estimate.params
    shocks = likelihood.ratio_scale_shocks(theta, position)
    if not shocks:
        return _sandwich_factor(fit, position)
    return float(np.mean([_tail_factor(likelihood.distribution, theta, z) for z in shocks]))


@dataclass(frozen=True)
class Ratio:
    """The statistic for some held values, and the maximum under them."""

    statistic: float
    restricted: Array
    converged: bool


def likelihood_ratio(fit: Fit[Likelihood], held: Values, one_sided: bool = False) -> Ratio:
    """If `one_sided`, it is zero unless an estimate exceeds its held value.

    If the restricted fit is the higher, the unrestricted one had missed a maximum, and climbs from it.
    """
    likelihood, fixed = fit.spec.likelihood, fit.estimate.fixed
    maxima = Search(likelihood, MAXITER).run({**fixed, **held})
    if not maxima:
        raise ValueError("With the values to be tested, no start satisfies the constraints.")
    inner, top = maxima[0].point, fit.llf
    if inner.llf > top:
        top = max([inner.llf, *(item.point.llf for item in Search(likelihood, MAXITER).run(fixed, inner.theta))])
    if one_sided and all(fit.estimate.params[at] <= value for at, value in held.items()):
        top = inner.llf
    factor = np.mean([inflation(fit, position) for position in held])
    return Ratio(float(2 * (top - inner.llf) / factor), inner.theta, maxima[0].status == "converged")
