"""Tests against figures from the literature and from other programs."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from statsmodels.stats.diagnostic import acorr_ljungbox

import lmgarch as lg
from lmgarch._stats.nyblom import cramer_von_mises_sf
from lmgarch.tests import data


@pytest.fixture(scope="module")
def dmbp():
    return data.reference("bench_dmbp")["ret"]


@pytest.mark.parametrize(
    ("cov_type", "standard_errors"),
    [
        ("hessian", [0.00846212, 0.00285271, 0.0265228, 0.0335527]),
        ("opg", [0.00843359, 0.00132298, 0.0139737, 0.0165604]),
        ("robust", [0.00918935, 0.00649319, 0.0535317, 0.0724614]),
    ],
)
def test_garch_benchmark_of_fiorentini_calzolari_and_panattoni(dmbp, cov_type, standard_errors):
    fit = lg.GARCH(dmbp).fit(cov_type=cov_type)
    assert_allclose(fit.params, [-0.00619041, 0.0107613, 0.153134, 0.805974], rtol=1e-5)
    assert_allclose(fit.bse, standard_errors, rtol=1e-5)
    assert fit.llf == pytest.approx(-1106.6079, abs=5e-5)


def test_aparch_benchmark_of_laurent():
    fit = lg.APARCH(data.reference("bench_nikkei")["ret"]).fit()
    published = pd.Series({"const": 0.04016, "omega": 0.04028, "alpha.L1": 0.15189, "beta.L1": 0.84713})
    assert_allclose(fit.params[published.index], published, atol=1e-5)
    assert_allclose(fit.params[["gamma", "delta"]], [0.46892, 1.33403], atol=1e-4)
    assert fit.llf == pytest.approx(-6549.4575, abs=5e-5)


def test_nyblom_and_sign_bias_agree_with_rugarch(dmbp):
    fit = lg.GARCH(dmbp).fit()
    assert_allclose(fit.test_nyblom()["statistic"], [0.167, 0.355, 0.264, 0.335, 0.664], atol=0.02)
    assert_allclose(fit.test_sign_bias()["statistic"], [1.319, -0.243, 0.666, 2.877], atol=0.02)


@pytest.mark.parametrize(("df", "five_percent"), [(1, 0.4614), (2, 0.7475), (5, 1.465), (10, 2.533)])
def test_nyblom_pvalues_at_tabulated_critical_values(df, five_percent):
    assert cramer_von_mises_sf(five_percent, df) == pytest.approx(0.05, abs=5e-4)


def test_residual_tests_against_their_definitions():
    fit = lg.GARCH(data.simulated()["r"]).fit()
    z = fit.std_resid
    expected = acorr_ljungbox(z**2, lags=[4, 9], boxpierce=True, model_df=2)
    for method, stem in (("boxpierce", "bp"), ("ljungbox", "lb")):
        table = fit.test_serial_correlation(method, lags=[4, 9], squared=True, model_df=2)
        assert_allclose(table, expected[[f"{stem}_stat", f"{stem}_pvalue"]])
    normality = fit.test_normality()
    assert_allclose(normality.loc["jarque_bera"], tuple(stats.jarque_bera(z)))
    assert_allclose(normality["statistic"].iloc[:2], [stats.skew(z), stats.kurtosis(z, fisher=False)])
    lm = (len(z) - 1) * (z**2).autocorr() ** 2
    assert fit.test_heteroskedasticity(1).loc[1, "statistic"] == pytest.approx(lm)
    assert fit.diagnostics().loc["Q(15)", "r"] == fit.test_serial_correlation().loc[15, "pvalue"]


def test_information_criteria():
    fit = lg.GARCH(data.simulated()["r"], trend="n").fit()
    nobs, base = 1200, -2 * fit.llf / 1200
    penalties = [6 / nobs, 3 * np.log(nobs) / nobs, np.log((nobs + 6) / nobs), 6 * np.log(np.log(nobs)) / nobs]
    assert_allclose(fit.info_criteria()[["aic", "bic", "shibata", "hqic"]], base + np.array(penalties))
