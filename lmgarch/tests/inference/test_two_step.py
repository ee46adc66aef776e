"""The standard errors of a fit in two steps."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lmgarch as lg
from lmgarch.tests import data


def dcc(count, nobs, rho, alpha, beta):
    """Samples by dates by two series of unit variance."""
    z, target = np.random.default_rng(0).standard_normal((nobs + 300, 2, count)), np.array([[1.0], [1.0], [rho]])
    q = target
    for today in z:
        correlation = q[2] / np.sqrt(q[0] * q[1])
        today[1] = correlation * today[0] + np.sqrt(1 - correlation**2) * today[1]
        q = (1 - alpha - beta) * target + alpha * today[[0, 1, 0]] * today[[0, 1, 1]] + beta * q
    return z[300:].transpose(2, 0, 1)


def test_they_are_those_of_the_stacked_equations():
    frame = data.simulated()[["r", "q"]]
    frame = frame / np.sqrt(np.random.default_rng(0).chisquare(8, (len(frame), 1)) / 8)
    model, margins = (
        lg.BivariateGARCH(frame, covariance="constant", dist="t"),
        [lg.GARCH(frame[name]) for name in frame],
    )
    fit = model.fit(method="two-step", cov_type="hac", cov_kwds={"maxlags": 0})

    def equations(theta):
        parts, (rho, nu) = list(zip(margins, (theta[:4], theta[4:8]), strict=True)), theta[8:]
        z = np.column_stack([margin.filter(own).std_resid for margin, own in parts])
        x, y = stats.zscore(z).T
        shape = np.array([[1, rho], [rho, 1]])
        above, below = (
            stats.multivariate_t.logpdf(z, shape=shape * (1 - 2 / df), df=df) for df in (nu + 1e-3, nu - 1e-3)
        )
        scores = [margin.score_obs(own) for margin, own in parts]
        return np.column_stack([*scores, x * y - rho * (x * x + y * y) / 2, (above - below) / 2e-3])

    theta = fit.params.to_numpy()
    slopes = [(equations(theta + step) - equations(theta - step)).sum(axis=0) / 2e-5 for step in 1e-5 * np.eye(10)]
    influence = np.linalg.solve(np.transpose(slopes), equations(theta).T)
    sizes = np.outer(fit.bse, fit.bse)
    assert_allclose(fit.cov_params() / sizes, influence @ influence.T / sizes, atol=1e-3)


def test_the_error_of_rho_allows_for_the_persistence_of_q():
    fits = [
        lg.BivariateGARCH(sample, covariance="dcc", arch=0, garch=0).fit(method="two-step", starts=1)
        for sample in dcc(100, 2000, 0.3, 0.04, 0.94)
    ]
    rho, errors = np.transpose([(fit.params[-3], fit.bse[-3]) for fit in fits])
    assert np.median(errors) == pytest.approx(rho.std(), rel=0.25)
    assert np.mean(np.abs(rho - 0.3) > 1.96 * errors) < 0.1


@pytest.mark.parametrize("cov_type", ["hessian", "opg"])
def test_other_types_allow_for_it_too(cov_type):
    model = lg.BivariateGARCH(
        pd.DataFrame(dcc(1, 2000, 0.3, 0.04, 0.94)[0], columns=["r", "q"]), covariance="dcc", arch=0, garch=0
    )
    assert_allclose(model.fit(method="two-step", cov_type=cov_type).bse, model.fit(method="two-step").bse, rtol=0.25)
