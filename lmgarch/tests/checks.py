"""Checks that the tests of several model families share."""

import numpy as np

import lmgarch as lg
from lmgarch.tests.slow import derivative


def check_scores(model, theta):
    """Check the analytic scores at the parameter vector `theta` against numerical derivatives and their own sum."""
    scores = model.score_obs(theta)
    sizes = np.abs(scores).max(axis=0) + 1e-12
    np.testing.assert_allclose(scores / sizes, derivative(model.loglikeobs, theta) / sizes, atol=2e-5)
    np.testing.assert_allclose(model.score(theta), scores.sum(axis=0), rtol=1e-7, atol=1e-7)


def check_recovery(model, truth, nobs, seed=0):
    """Check that a fit to a sample simulated from the model lies within 3.5 standard errors of the `truth`."""
    study = lg.batch.monte_carlo(model, truth, nobs, 1, seed)
    gaps = ((study.params - study.truth) / study.bse).iloc[0]
    assert (gaps.abs() < 3.5).all(), gaps
