"""The recommended hedge, the simple strategies, and the variance of the whole profit."""

import pickle
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

import lmgarch as lg
from lmgarch.hedging import backtest
from lmgarch.hedging._ratios.combined import least_variance_weights
from lmgarch.tests import data

RULES = ["combined", "combined final", "ewma", "rolling ols", "horizon ols"]
FIRST, DAYS = 470, 60  # the models enter on the way


def short(spot=1.0, futures=1.0, before=None):
    frame = data.market().data.iloc[: FIRST + DAYS]
    previous = frame["futures_prev"] * (futures if before is None else before)
    return lg.SpotFutures(frame["spot"] * spot, frame["futures"] * futures, previous, frame["expiry"])


def run(market, models=RULES, **options):
    return backtest(market, market.data.index[FIRST], [DAYS], models=models, refit=25, **options)


@cache
def held():
    return run(short()).ratios()


def made_up(spot, futures):
    dates = pd.bdate_range("2001-01-01", periods=len(spot))
    return lg.SpotFutures(pd.Series(spot, dates), pd.Series(futures, dates))


@settings(max_examples=10)
@given(st.integers(0, DAYS - 1))
def test_tomorrows_hedge_is_what_the_backtest_holds(day):
    past = short().between(end=short().data.index[FIRST + day - 1])
    for name, objective in (("combined", "daily"), ("combined final", "final")):
        hedge = past.hedge(exposure=1e6, multiplier=50, horizon=DAYS - day, objective=objective)
        assert hedge["ratio"] == pytest.approx(held()[name].iloc[day], rel=1e-8)
        assert hedge.attrs["contract"] == short().data["expiry"].iloc[FIRST + day]


@settings(max_examples=5)
@given(st.integers(0, DAYS - 3), st.integers(0, 100))
def test_no_look_ahead(day, seed):
    later = np.arange(FIRST + DAYS) >= FIRST + day
    spot, futures = np.exp(0.004 * np.random.default_rng(seed).standard_normal((2, FIRST + DAYS)) * later)
    other = run(short(spot, futures, np.append(1, futures[:-1]))).ratios()
    assert_allclose(other[: day + 1], held()[: day + 1], rtol=1e-8)
    assert (other.iloc[-1] != held().iloc[-1])[RULES[:4]].all()


def test_other_units_change_the_ratios_by_their_factor_alone():
    study = run(short(futures=42.0))
    assert_allclose(42 * study.ratios()[RULES], held()[RULES], rtol=1e-5)
    prices = short().data.iloc[FIRST:]
    assert_allclose(42 * study.ratios()["naive"], prices["spot_prev"] / prices["futures_prev"])
    assert "other units" in str(study.summary())


def test_the_simple_strategies_against_pandas():
    frame = short().data
    changes = pd.DataFrame({name: frame[name] - frame[f"{name}_prev"] for name in ("spot", "futures")}).iloc[1:]
    spot, futures = (changes[name] / frame["spot_prev"].iloc[1:] for name in changes)
    own = changes["futures"] / frame["futures_prev"].iloc[1:]
    rolling = (spot.rolling(250).cov(futures) / futures.rolling(250).var()).shift()
    ewma = ((spot * own).ewm(alpha=0.01).mean() / (own**2).ewm(alpha=0.01).mean()).shift()
    assert_allclose(held()["rolling ols"], rolling[held().index])
    assert_allclose(held()["ewma"], (ewma * frame["spot_prev"] / frame["futures_prev"])[held().index])
    spans = changes.rolling(DAYS).sum().div(frame["spot"].shift(DAYS), axis=0).iloc[:FIRST].dropna()
    assert held()["horizon ols"].iloc[0] == pytest.approx(np.polyfit(spans["futures"], spans["spot"], 1)[0])


@given(st.integers(0, 1000))
def test_the_weights_against_a_general_optimiser(seed):
    rng = np.random.default_rng(seed)
    errors, allowed = rng.standard_normal((8, 5)) + rng.standard_normal((8, 1)), np.append(True, rng.random(4) < 0.8)
    moments = errors.T @ errors
    (weights,) = least_variance_weights(moments[None], allowed[None])
    peer = optimize.minimize(
        lambda w: w @ moments @ w,
        allowed / allowed.sum(),
        bounds=[(0, float(item)) for item in allowed],
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        tol=1e-12,
    )
    assert_allclose(weights, peer.x, atol=1e-4)


def test_the_recommended_hedge_shows_its_estimates_and_weights():
    hedge = short().hedge(exposure=-2e6, multiplier=50)
    estimates, weights = (pd.Series(hedge.attrs[key]) for key in ("estimates", "weights"))
    assert list(weights.index) == ["value", "ols", "ewma", "figarch", "basis figarch"]
    assert (hedge["ratio"], weights.sum()) == pytest.approx((estimates @ weights, 1))
    assert hedge["contracts"] * 50 * short().data["spot"].iloc[-1] == pytest.approx(-2e6 * hedge["ratio"])
    assert f"{hedge.attrs['contract']:%Y-%m-%d}" in repr(hedge)
    assert "basis figarch" in repr(hedge)
    assert isinstance(hedge, lg.hedging.RecommendedHedge)
    saved = pickle.dumps(hedge)
    assert b"lmgarch" not in saved
    assert (pickle.loads(saved).to_dict(), pickle.loads(saved).attrs) == (hedge.to_dict(), hedge.attrs)


@pytest.mark.parametrize("beta", [-0.5, 0.3])
def test_a_weak_or_inverse_hedge_is_not_drawn_to_one(beta):
    futures, rest = 0.01 * np.random.default_rng(0).standard_normal((2, 450))
    market = made_up(50 * np.exp((beta * futures + 0.3 * rest).cumsum()), 2000 * np.exp(futures.cumsum()))
    today, hedge = market.data.iloc[-1], market.hedge(exposure=1, multiplier=1)
    assert hedge["ratio"] * today["futures"] / today["spot"] == pytest.approx(beta, abs=0.06)


def test_one_wrong_price_barely_moves_the_recommended_ratio():
    slip = np.where(np.arange(FIRST + DAYS) == FIRST + 40, 1.08, 1.0)
    ratios = run(short(spot=slip), ["combined"]).ratios()["combined"]
    assert (ratios - held()["combined"]).abs().max() < 0.35


def test_where_the_basis_reverts_the_whole_profit_needs_the_full_hedge():
    shocks = np.random.default_rng(0).standard_normal((2, 480))
    futures = 500 + shocks[0].cumsum()
    market = made_up(futures - 0.4 * shocks[0] + 0.2 * shocks[1], futures)  # the spot takes a day to catch up
    fit = market.error_correction_model(lg.BivariateGARCH, lags=0, covariance="constant", arch=0, garch=0).fit()
    for results in (None, fit):
        daily, final = (market.hedge(results, 1, 1, 20, objective=name)["ratio"] for name in ("daily", "final"))
        assert (daily, final) == pytest.approx((0.6, 1.0), abs=0.06)
    assert market.hedge(None, 1, 1, objective="final").equals(market.hedge(None, 1, 1))


def test_a_models_final_ratio_is_that_of_its_simulated_profits():
    past = short().between(end=short().data.index[FIRST - 1])
    fit = past.basis_model(lg.BivariateGARCH).fit()
    hedge = past.hedge(fit, 1, 1, DAYS, objective="final")["ratio"]
    assert run(short(), ["garch maturity final"]).ratios().iloc[0, -1] == pytest.approx(hedge)
    spot, basis = fit.simulate(10, 40_000, seed=0).sum().to_numpy().reshape(2, -1)
    expected = np.polyfit(spot + basis, spot, 1)[0]
    assert past.hedge(fit, 1, 1, 10, objective="final")["ratio"] == pytest.approx(expected, abs=0.01)


def test_profits_and_their_table():
    frame, starts = data.market().data, data.market().data.index[300:860:7]
    study = backtest(data.market(), starts, [20], models=["ewma"])
    days = frame.loc[starts[3] :].iloc[:20]
    gain = (
        days["spot"]
        - days["spot_prev"]
        - study.ratios().loc[starts[3], "ewma"] * (days["futures"] - days["futures_prev"])
    )
    assert study.profits(20).loc[starts[3], "ewma"] == pytest.approx(100 * gain.sum() / days["spot_prev"].iloc[0])
    table = study.table(20, objective="final")
    assert_allclose(table["variance"], study.profits().var())
    assert table.loc["ewma", "max_ratio"] == study.ratios()["ewma"].max()
    test = study.test_variance("ewma", objective="final")
    assert test["difference"] == pytest.approx(table["variance"]["ewma"] - table["variance"]["naive"])
    assert "whole profit" in str(study.summary("final"))


@pytest.mark.slow
def test_the_test_of_whole_profits_has_its_size_where_hedges_overlap():
    pvalues = []
    for seed in range(150):
        futures, rest = 0.1 * np.random.default_rng(seed).standard_normal((2, 900))
        market = made_up(100 + (futures / 2 + rest).cumsum(), 100 + futures.cumsum())
        study = backtest(market, market.data.index[100:880:2], [20], models=[])
        pvalues.append([study.test_variance(name, objective="final")["pvalue"] for name in ("unhedged", "ols")])
    size, power = np.mean(np.array(pvalues) < 0.05, axis=0)  # the ratios 0 and 1 are equally bad
    assert 0 < size < 0.09
    assert power > 0.25


def test_the_plot_shows_every_hedge(pyplot):
    study = backtest(data.market(), data.market().data.index[300:860:70], [20], models=["ewma"])
    drawn = study.plot(strategies="ewma").axes[0].lines[0].get_ydata()
    assert_allclose(drawn[~np.isnan(drawn)], study.ratios()["ewma"])


def test_bounds():
    bounded = run(short(), ["ewma"], bounds=(None, 0.6)).ratios()
    assert_allclose(bounded[["ols", "ewma"]], held()[["ols", "ewma"]].clip(upper=0.6))
    assert (bounded["naive"] == 1).all()
    assert short().between(end="2002-06").hedge(exposure=1, multiplier=1, bounds=(0.9, 1.1))["ratio"] == 0.9


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda market: market.hedge(5e6, 50), "exposure=5_000_000"),
        (lambda market: market.hedge(exposure=1, multiplier=1, objective="Final"), "'final'"),
        (lambda market: market.hedge(exposure=1, multiplier=1, bounds=(2, 1)), "bounds must be"),
        (lambda market: market.between(end="2001-03").hedge(exposure=1, multiplier=1), "needs 100 rows"),
        (lambda market: run(market, []).table(objective="final"), "list of start dates"),
        (lambda market: run(market, {"ols": "ewma"}), "Two strategies"),
        (lambda market: run(market, [lambda m: m.basis_model(), lambda m: m.error_correction_model()]), "as a dict"),
        (
            lambda market: backtest(market, market.data.index[200:220], [20], models=[]).test_variance(
                "ols", objective="final"
            ),
            "separate spans",
        ),
    ],
)
def test_bad_input(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call(short())
