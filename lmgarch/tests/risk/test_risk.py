"""Value at risk, expected shortfall and their backtests."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import lmgarch as lg
from lmgarch.tests import data, slow

TRUTH = [0.05, 0.05, 0.1, 0.85]


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("dist", "shape"), [("normal", []), ("t", [4.5]), ("skewt", [5.0, -0.3]), ("ged", [1.2])])
def test_tails_by_integration(dist, shape, side):
    fit = lg.GARCH(data.simulated()["r"], dist=dist).filter(TRUTH + shape)
    sigma = fit.conditional_volatility.iloc[-1]
    edge, mean = (
        -(measure(0.025, weights=side).iloc[-1] + side * 0.05) / sigma
        for measure in (fit.value_at_risk, fit.expected_shortfall)
    )

    def moment(power):
        return integrate.quad(lambda z: z**power * np.exp(slow.log_density(side * z, fit.params, dist)), -np.inf, edge)[
            0
        ]

    assert_allclose([moment(0), moment(1) / 0.025], [0.025, mean], rtol=1e-6)


def test_historical_risk_uses_only_the_past():
    r = data.simulated()["r"]
    longer = lg.GARCH(r[:800]).filter(TRUTH).append(r[800:])
    z = longer.std_resid
    for row, known in ((5, 800), (1000, 1000), (1199, 1199)):
        edge = z[:known].quantile(0.05)
        tails = np.array([edge, z[:known][z[:known] <= edge].mean()])
        found = [measure(0.05, "historical").iloc[row] for measure in (longer.value_at_risk, longer.expected_shortfall)]
        assert_allclose(found, -0.05 - longer.conditional_volatility.iloc[row] * tails)


@pytest.mark.parametrize("method", ["parametric", "historical"])
def test_horizons_under_a_constant_variance(method):
    y = np.random.default_rng(0).standard_normal(200_000)
    risk = lg.GARCH(y, arch=0, garch=0).filter([0.0, 1.0]).forecast_risk(9, 0.05, method)
    assert_allclose(risk.iloc[[0, 8]], np.outer([1, 3], [1.644854, 2.062713]), rtol=0.015)


def test_a_portfolio():
    frame = data.simulated()[["r", "q"]]
    fit = lg.BivariateGARCH(frame[:-1], dist="t").fit()
    longer, weights = fit.append(frame[-1:]), {"r": 1.0, "q": -0.5}
    sigma = np.sqrt(longer.conditional_covariance.iloc[-1] @ [1, -1, 0.25] * (1 - 2 / fit.params["nu"]))
    expected = -stats.t.ppf(0.01, fit.params["nu"], longer.fittedvalues.iloc[-1] @ [1, -0.5], sigma)
    assert longer.value_at_risk(weights=weights).iloc[-1] == pytest.approx(expected)
    assert fit.forecast_risk(weights=weights).iloc[0, 0] == pytest.approx(expected)
    with pytest.raises(ValueError, match="position in each"):
        fit.value_at_risk()


@pytest.mark.parametrize(("count", "rejected"), [(0, True), (1, False), (6, False), (7, True)])
def test_kupiecs_region_for_255_days(count, rejected):
    result = lg.risk.kupiec_test(-2.0 * (np.arange(255) < count), np.ones(255), 0.01)
    ratio = 2 * (stats.binom.logpmf(count, 255, count / 255) - stats.binom.logpmf(count, 255, 0.01))
    assert (result["statistic"], result["pvalue"] < 0.05) == (pytest.approx(ratio), rejected)


def test_christoffersen():
    hits = np.isin(np.arange(500), [10, 11, 12, 200, 201, 350])
    table = lg.risk.christoffersen_test(-2.0 * hits, np.ones(500))
    expected = stats.chi2_contingency(pd.crosstab(hits[:-1], hits[1:]), correction=False, lambda_="log-likelihood")[0]
    assert table.loc["independence", "statistic"] == pytest.approx(expected)
    assert list(table["pvalue"] < 0.01) == [False, True, True]
    assert lg.risk.christoffersen_test(np.zeros(500), np.ones(500)).loc["independence", "pvalue"] == 1


def test_the_shortfall_test_tells_a_thin_tail():
    model = lg.GARCH(data.simulated()["r"], dist="t")
    r = model.simulate([*TRUTH, 5.0], 5000, seed=0)
    right, thin = lg.GARCH(r, dist="t").filter([*TRUTH, 5.0]), lg.GARCH(r).filter(TRUTH)
    pvalues = [
        lg.risk.shortfall_test(r, fit.value_at_risk(0.025), fit.expected_shortfall(0.025))["pvalue"]
        for fit in (right, thin)
    ]
    assert pvalues[0] > 0.05 > 0.001 > pvalues[1]
    assert lg.risk.shortfall_test(r, r * 0 + 1.0, r * 0 + 1.01)["pvalue"] == 1 / 10_001
    with pytest.warns(UserWarning, match="0 exceedances"):
        lg.risk.shortfall_test(r, r * 0 + 1000, r * 0 + 2000)
    with pytest.raises(ValueError, match="Change its sign"):
        lg.risk.kupiec_test(r, -thin.value_at_risk())
    with pytest.raises(ValueError, match="chance of the tail"):
        thin.value_at_risk(0.99)
