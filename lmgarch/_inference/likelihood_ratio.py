"""Likelihood ratio statistics that remain valid when the errors have fatter tails than the model assumes.

The usual statistic is twice the fall in the log likelihood when some parameters are held at the values under test. If
the assumed distribution is wrong, that statistic is too large by a constant factor, which is called its *inflation*
here. Dividing by the inflation restores the distributions in critical_values.py.
"""

from dataclasses import dataclass

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._components.parameters import Values
from lmgarch._inference.cov_type import SANDWICHES
from lmgarch._inference.covariance import covariance_at
from lmgarch._inference.profile_likelihood import MAXITER
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.search import Search
from lmgarch._utils.types import Array

_SCALE_STEP = 1.01  # the factor by which the scale is changed for a numerical derivative


def _tail_factor(distribution: Distribution, theta: Array, z: Array) -> float:
    """The inflation for a parameter that only affects the conditional variance, from the standardised residuals `z`.

    Such a parameter acts through the scale of the errors. The factor is therefore the variance of the score of the log
    scale, divided by its information. Under the normal likelihood that is ``(kurtosis - 1) / 2``.
    """
    z = np.where(z == 0, 1e-30, z)  # A density may have no derivative at zero.

    def scale_score(values: Array) -> Array:
        return -1 - values * distribution.log_density(theta, values)[1]

    score = scale_score(z)
    information = (scale_score(_SCALE_STEP * z) - scale_score(z / _SCALE_STEP)).mean() / (2 * np.log(_SCALE_STEP))
    # The last divisor corrects for residuals whose scale is not exactly one, as happens on a constraint.
    return float(score.var() / information / (1 + score.mean()))


def _sandwich_factor(fit: Fit[Likelihood], position: int) -> float:
    """The inflation for any parameter: its robust variance over the one from the Hessian, or 1 if it has none."""
    is_sandwich = fit.estimate.cov_type in SANDWICHES
    robust = fit.covariance if is_sandwich else covariance_at(fit.neighbourhood, "robust")
    plain = covariance_at(fit.neighbourhood, "hessian")
    ratio = robust.matrix[position, position] / plain.matrix[position, position]
    return float(ratio) if ratio > 0 else 1.0


def inflation(fit: Fit[Likelihood], position: int) -> float:
    """The factor by which the likelihood ratio of the parameter at `position` is too large.

    The formula from the tails is preferred where it applies, because it also exists for an estimate on a bound.
    """
    likelihood = fit.spec.likelihood
    theta = fit.estimate.params
    shocks = likelihood.ratio_scale_shocks(theta, position)
    if not shocks:
        return _sandwich_factor(fit, position)
    return float(np.mean([_tail_factor(likelihood.distribution, theta, z) for z in shocks]))


@dataclass(frozen=True)
class Ratio:
    """The `statistic` of a test, the `restricted` estimates, and whether the search for those `converged`."""

    statistic: float
    restricted: Array
    converged: bool


def likelihood_ratio(fit: Fit[Likelihood], held: Values, one_sided: bool = False) -> Ratio:
    """Test that some parameters have the values in `held`, by fitting the model again with them fixed.

    If the test is `one_sided`, the statistic is zero unless an estimate exceeds its held value.
    """
    likelihood = fit.spec.likelihood
    fixed = fit.estimate.fixed
    maxima = Search(likelihood, MAXITER).run({**fixed, **held})
    if not maxima:
        raise ValueError("With the values to be tested, no start satisfies the constraints.")
    restricted = maxima[0].point
    unrestricted_llf = fit.llf
    if restricted.llf > unrestricted_llf:
        # The unrestricted fit has missed a maximum. Optimising from the restricted estimates finds it.
        higher = Search(likelihood, MAXITER).run(fixed, restricted.theta)
        unrestricted_llf = max([restricted.llf, *(maximum.point.llf for maximum in higher)])
    if one_sided and all(fit.estimate.params[position] <= value for position, value in held.items()):
        unrestricted_llf = restricted.llf
    factor = np.mean([inflation(fit, position) for position in held])
    statistic = float(2 * (unrestricted_llf - restricted.llf) / factor)
    return Ratio(statistic, restricted.theta, converged=maxima[0].status == "converged")
