"""Nyblom's test that the parameters stay constant over the sample.

A score is the derivative of one observation's log likelihood. If a parameter drifts, the running sum of its scores
strays far from zero. ``_stats/nyblom.py`` measures that, and this module prepares the scores of a fit for it.
"""

import pandas as pd

from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.derivatives import secant_scores
from lmgarch._stats.nyblom import nyblom
from lmgarch._stats.residuals import table
from lmgarch._utils.types import Array


def _scores(fit: Fit[Likelihood]) -> Array:
    """Return the scores that the test uses, as parameters by dates."""
    estimate = fit.estimate
    scores = secant_scores(fit.spec.likelihood, estimate.params)
    # The test needs scores that sum to zero over the fitted rows, and they do so only at an unconstrained maximum.
    if estimate.fitted and (fit.active_constraints or estimate.two_step):
        scores -= scores[:, : estimate.nobs].mean(axis=1, keepdims=True)
    scores[list(estimate.fixed)] = 0.0
    return scores


def _joint_test(fit: Fit[Likelihood], scores: Array) -> tuple[float, float]:
    """The joint test covers the directions in which the binding constraints let the parameters move."""
    return nyblom(fit.neighbourhood.directions.T @ scores)


def joint_nyblom_pvalue(fit: Fit[Likelihood]) -> float:
    """Return the p-value of the test that all parameters are constant."""
    return _joint_test(fit, _scores(fit))[1]


def nyblom_tests(fit: Fit[Likelihood]) -> pd.DataFrame:
    """Return the statistic and the p-value for each parameter, and in the last row, for all of them jointly."""
    scores = _scores(fit)
    tests = {name: nyblom(row[None]) for name, row in zip(fit.spec.names, scores, strict=True)}
    tests["joint"] = _joint_test(fit, scores)
    return table(tests)
