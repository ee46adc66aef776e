"""When the default search has seen enough, and when it must go on from more starts."""

import numpy as np

from lmgarch._components.distributions.student_t import StudentT
from lmgarch._components.volatility.constant import ConstantVariance
from lmgarch._estimation.sqp import Maximum
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.durations import Durations
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._likelihoods.system import System
from lmgarch._typing import Array

FEW = 600  # with fewer observations, rival maxima are common
_VAGUE = 0.25  # and so they are with a larger standard error in a bounded parameter


def widest_gap(likelihood: Likelihood) -> float:
    """How far below the best maximum a start may lie and still lead higher.

    A covariance recursion makes the likelihood a narrow ridge, so there good starts begin far below it.
    """
    ridge = isinstance(likelihood, System) and bool(likelihood.structure.memories)
    return 0.04 * max(likelihood.size, 3000) * (4 if ridge else 1)


def _weakly_identified(likelihood: Likelihood, theta: Array) -> bool:
    """ARMA terms that nearly cancel, d near one, tails so fat that the variance hardly exists, or few events."""
    if not isinstance(likelihood, OneSeries):
        return isinstance(likelihood, Durations) and likelihood.nobs < 3000
    mean, law, volatility = likelihood.mean, likelihood.distribution, likelihood.volatility
    cancel = bool(mean.ar and mean.ma) and abs(mean.ar.total(theta) + mean.ma.total(theta)) < 0.1
    d = mean.d if isinstance(volatility, ConstantVariance) else volatility.d
    return cancel or (isinstance(law, StudentT) and theta[law.nu] < 2.5) or (d is not None and theta[d] > 0.9)


def has_cusps_or_outlier(likelihood: Likelihood, theta: Array) -> bool:
    """Either makes many maxima: an observation can be so unlikely that each way to explain it is one."""
    if not isinstance(likelihood, OneSeries | System):
        return False
    loglike, count = likelihood.loglike(theta), len(likelihood.mean_regressions)
    if likelihood.sharpness(theta) < 1 or loglike.value.min() < loglike.value.mean() - 0.02 * max(
        likelihood.size, 2500
    ):
        return True
    pairs = zip(loglike.parents[:count], loglike.parents[count:], strict=False)
    largest = max((error.value**2 / variance.value).max() for error, variance in pairs)
    return bool(largest > 0.2 * max(likelihood.nobs, 2500))  # which fat tails would hide


def suggest_rivals(maxima: list[Maximum]) -> bool:
    """Whether the maxima found so far suggest that there are more."""
    if not maxima or maxima[0].status != "converged":
        return True
    best, problem = maxima[0].point, maxima[0].point.problem
    limits = np.sum(best.x <= problem.lower + 1e-12) + np.sum(best.x >= problem.upper - 1e-12)
    limits += bool((best.slack < 1e-10).any()) and not limits
    close = sum(maximum.point.llf > best.llf - 3.0 for maximum in maxima[1:])
    bounded, likelihood = np.isfinite(problem.upper - problem.lower), problem.likelihood
    if likelihood.nobs < FEW or (np.linalg.norm(maxima[0].curvature.root[bounded], axis=1) > _VAGUE).any():
        return True
    return limits + close > likelihood.equations or _weakly_identified(likelihood, best.theta)
