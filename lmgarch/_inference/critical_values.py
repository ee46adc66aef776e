"""The distribution of a likelihood ratio when the value under test is true, and hence its critical values.

In a regular model that distribution is a chi-square with one degree of freedom. In FIGARCH, phi and beta can imitate
a change of d, so the likelihood has several local maxima. The ratio uses the highest of them, and is therefore larger.
It behaves like a chi-square with more degrees of freedom, whose number was found by simulation.
``python -m benchmarks.calibration`` repeats that simulation, and docs/inference.md shows its results.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy import special

from lmgarch._filters.linear import Lags
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.types import Array


class NullDistribution(Protocol):
    """The distribution of the likelihood ratio under the null hypothesis."""

    def critical_value(self, alpha: float, value: float) -> float:
        """The ratio that is exceeded with probability `alpha` when the parameter has this true `value`."""


@lru_cache(maxsize=256)
def _chi_square_point(degrees: float, probability: float) -> float:
    """The value that is exceeded with this probability. The search for an interval asks for each one many times."""
    return float(special.chdtri(degrees, probability))


@dataclass(frozen=True)
class ChiSquare:
    """A chi-square distribution whose degrees of freedom can depend on the true value of the parameter.

    Attributes
    ----------
    values, degrees
        The degrees of freedom at some values of the parameter. They are linear in between, and constant beyond.
    share
        The probability that the ratio is not zero. It is one half in a one-sided test.
    """

    values: Sequence[float] = (0.0,)
    degrees: Sequence[float] = (1.0,)
    share: float = 1.0

    def critical_value(self, alpha: float, value: float) -> float:
        return _chi_square_point(float(np.interp(value, self.values, self.degrees)), alpha / self.share)

    def pvalue(self, statistic: float, value: float) -> float:
        """The probability of a ratio above `statistic` when the parameter has this true `value`."""
        return self.share * float(special.chdtrc(np.interp(value, self.values, self.degrees), statistic))


@dataclass(frozen=True)
class Resampled:
    """A distribution from the bootstrap. It has `draws` of the ratio at each of the `values`, which must rise."""

    values: Sequence[float]
    draws: Sequence[Array]

    def critical_value(self, alpha: float, value: float) -> float:
        count = min(map(len, self.draws))
        if count + 1 < 1 / alpha - 1e-9:
            raise ValueError(
                f"alpha={alpha:g} needs at least {np.ceil(1 / alpha - 1):.0f} bootstrap samples, and there are "
                f"{count}. Raise bootstrap=."
            )
        # With 199 draws, the 5% critical value is the tenth largest: the observed ratio counts as draw number 200.
        quantiles = [np.sort(draws)[-int(alpha * (len(draws) + 1) + 1e-9)] for draws in self.draws]
        return float(np.interp(value, self.values, quantiles))


_D_WITH_PHI_AND_BETA = ChiSquare(values=(0.0, 0.25), degrees=(1.2, 2.3))
_D_WITH_PHI_OR_BETA = ChiSquare(values=(0.3, 0.55), degrees=(1.0, 2.3))
# HYGARCH's amplitude has no effect at d = 0, so the ratio there is the largest over all amplitudes.
_D_WITH_AMPLITUDE = ChiSquare(values=(0.0, 0.25), degrees=(1.8, 2.3))
# The same local maxima compete in the ratios of phi and beta, so these take the largest degrees of d.
_PHI_OR_BETA = ChiSquare(degrees=_D_WITH_PHI_AND_BETA.degrees[-1:])


def is_estimated(polynomial: Lags, fit: Fit[Likelihood]) -> bool:
    """Whether at least one coefficient of this lag polynomial was estimated, and not held fixed."""
    return any(position not in fit.estimate.fixed for position in polynomial.positions)


def ratio_distribution(fit: Fit[Likelihood], position: int) -> ChiSquare:
    """The distribution that gives the default critical values for the parameter at `position`."""
    for term in fit.spec.likelihood.fractional_terms():
        if not term.trades_off:
            continue
        estimated = [is_estimated(polynomial, fit) for polynomial in term.short_run]
        has_free_amplitude = term.amplitude is not None and term.amplitude not in fit.estimate.fixed
        if position == term.d and all(estimated):
            return _D_WITH_AMPLITUDE if has_free_amplitude else _D_WITH_PHI_AND_BETA
        if position == term.d and any(estimated):
            return _D_WITH_PHI_OR_BETA
        if all(estimated) and any(position in polynomial.positions for polynomial in term.short_run):
            return _PHI_OR_BETA
    return ChiSquare()


def distribution_at_zero(fit: Fit[Likelihood], positions: Sequence[int]) -> ChiSquare:
    """The distribution of the one-sided ratio when all the orders of integration at these `positions` are zero."""
    if len(positions) == 1 and positions[0] in fit.spec.likelihood.mean_positions:
        return ChiSquare(share=0.5)  # Half of the estimates are negative, and give a ratio of zero.
    return ChiSquare(degrees=(sum(ratio_distribution(fit, position).degrees[0] for position in positions),))


def is_calibrated(fit: Fit[Likelihood]) -> bool:
    """Whether simulation has confirmed the default critical values for this model's d."""
    return all(term.is_calibrated for term in fit.spec.likelihood.fractional_terms())
