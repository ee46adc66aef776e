"""Simulated figures settle, or say that they have not."""

import numpy as np
import pytest

import lmgarch as lg
from lmgarch.tests import data


@pytest.mark.parametrize("family", [lg.EGARCH, lg.FIEGARCH])
def test_the_shortfall_of_a_log_variance_model_does_not_depend_on_the_seed(sp500, family):
    fit = family(sp500.loc["2017":], dist="t").fit()
    shortfalls = [fit.forecast_risk(10, seed=seed)["expected_shortfall"][10] for seed in range(4)]
    assert max(shortfalls) < 1.1 * min(shortfalls)
    simulated = fit.simulate(10, 100_000, seed=0, which="variance").loc[10].mean()
    assert fit.forecast(10)["variance"][10] == pytest.approx(simulated, rel=0.05)


def test_too_few_paths_warn():
    fit = lg.GARCH(data.simulated()["r"], dist="t").fit()
    with pytest.warns(UserWarning, match="has not settled"):
        fit.forecast_risk(10, simulations=1000)


def test_shocks_that_are_not_standardised_warn():
    fit = lg.GARCH(data.simulated()["r"]).fit()
    shocks = np.random.default_rng(0).standard_t(4, (20, 2000))
    with pytest.warns(lg.DataWarning, match="the model needs 1"):
        fit.simulate(20, shocks=shocks)
    assert fit.simulate(20, shocks=shocks / np.sqrt(2)).shape == (20, 2000)


def test_a_stress_scenario_may_be_of_any_size():
    fit = lg.GARCH(data.simulated()["r"]).fit()
    shocks = np.random.default_rng(0).standard_normal((5, 500))
    shocks[0] = -10
    variance = fit.simulate(5, shocks=shocks, which="variance").mean(axis=1)
    assert variance[2] > 5 * variance[1]
