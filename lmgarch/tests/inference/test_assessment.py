"""A fit that is a poor answer says so, and a sound one stays quiet."""

import numpy as np
import pytest

import lmgarch as lg
from lmgarch.tests import data

RETURNS = data.simulated()["r"]


def test_an_explosive_fit_warns_and_so_does_its_far_forecast(sp500):
    with pytest.warns(UserWarning, match="The fit is explosive"):
        fit = lg.HYGARCH(sp500.iloc[-1000:], dist="t").fit()
    assert fit.arch_weights(1000).sum() > 1.1
    assert "explosive" in data.notes(fit)
    assert np.isfinite(fit.forecast(5)).all(axis=None)
    with pytest.warns(UserWarning, match="runs away"):
        variance = fit.forecast(2000)["variance"]
    periods = int(data.notes(fit).partition("double every ")[2].split()[0])
    assert variance[2000] / variance[2000 - periods] == pytest.approx(2, rel=0.02)


def test_batches_list_an_explosive_fit(sp500):
    samples = {"short": sp500.iloc[-1000:], "long": sp500}
    with pytest.warns(UserWarning, match="1 of 2 fits gave warnings"):
        table = lg.batch.fit_many(lg.HYGARCH, samples, dist="t").table
    assert "explosive" in table.loc["short", "notes"]
    assert table.loc["long", "warnings"] == ""


def test_an_absent_permanent_component():
    fit = lg.ComponentGARCH(data.nasdaq().iloc[3000:4000]).fit()
    assert "permanent component is absent" in data.notes(fit)
    responses = fit.impulse_responses(100)
    assert fit.half_life == pytest.approx((responses > responses[1] / 2).sum(), abs=1)
    assert fit.unconditional_variance == pytest.approx(fit.forecast(100)["variance"][100], rel=0.1)


@pytest.mark.parametrize(
    ("make", "sentence"),
    [
        (lambda sp500: lg.APARCH(sp500), "gamma is 1, so only negative shocks raise the variance"),
        (lambda sp500: lg.APARCH(-sp500), "gamma is -1, so only positive shocks"),
        (lambda sp500: lg.GJRGARCH(-sp500), "alpha + gamma is 0"),
        (lambda _: lg.FIAPARCH(data.wti().iloc[-2500:]), "d is 0, so this equation has short memory only"),
        (lambda _: lg.GARCH(RETURNS * np.geomspace(1, 30, len(RETURNS))), "The persistence is at its limit of 1"),
    ],
)
def test_a_bound_is_explained(sp500, make, sentence):
    assert sentence in data.notes(make(sp500).fit())


def test_a_sound_fit_has_no_notes(sp500):
    assert lg.batch.fit_many(lg.GARCH, {"index": sp500}).table.loc["index", "notes"] == ""


@pytest.mark.filterwarnings("ignore:.*looks like a split")
def test_degrees_of_freedom_near_two_warn():
    returns = np.random.default_rng(0).standard_t(1.5, 1500)
    with pytest.warns(UserWarning, match="no finite variance"):
        lg.GARCH(returns, dist="t").fit()


def test_a_spillover_test_on_a_constraint_warns(sp500):
    fit = lg.BivariateGARCH(
        {"a": sp500.to_numpy()[1750:2000], "b": data.wti().to_numpy()[1750:2000]}, covariance="bekk"
    ).fit()
    with pytest.warns(UserWarning, match="Do not rely on its p-value"):
        fit.test_spillover("a", "b")


def test_the_profile_in_the_summary_can_be_turned_on_and_off():
    fit = lg.HYGARCH(RETURNS, truncation=100).fit()
    assert "Profile likelihood" not in str(fit.summary(profile=False))
    assert "are approximate" in " ".join(str(fit.summary(profile=True)).split())


@pytest.mark.parametrize("alpha", [95, 0, np.nan])
def test_conf_int_refuses_what_is_no_probability(alpha):
    with pytest.raises(ValueError, match="alpha"):
        lg.GARCH(RETURNS).fit().conf_int(alpha)
