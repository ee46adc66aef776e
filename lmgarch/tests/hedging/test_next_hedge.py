"""A model's hedge for tomorrow: on the right contract, from the right prices, and as the backtest holds it."""

import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lmgarch as lg
from lmgarch.hedging import backtest
from lmgarch.tests import data

MODELS = {
    "ec": lambda market: market.error_correction_model(lg.BivariateGARCH, covariance="constant"),
    "basis": lambda market: market.basis_model(lg.BivariateGARCH, covariance="constant"),
}
FIRST, DAYS = 1200, 70


@cache
def whole():
    return lg.SpotFutures.from_contracts(*data.contracts(), "month-end")


def up_to(date):
    """Return the market as it was known on the evening of `date`."""
    return lg.SpotFutures.from_contracts(*(item.loc[:date] for item in data.contracts()), "month-end")


@cache
def fit(name):
    return MODELS[name](up_to(whole().data.index[FIRST - 1])).fit()


@cache
def held():
    return backtest(whole(), whole().data.index[FIRST], [DAYS], models=MODELS).ratios()


@pytest.mark.slow
@settings(max_examples=20)
@given(st.integers(0, DAYS - 1))
@example(0)
def test_the_hedge_on_any_evening_is_what_the_backtest_holds_next_day(day):
    frame = whole().data
    rolls = np.flatnonzero(frame["expiry"].diff().iloc[FIRST : FIRST + DAYS] > pd.Timedelta(0))
    for at in (day, rolls[day % len(rolls)]):
        market = up_to(frame.index[FIRST + at - 1])
        for name in MODELS:
            single, multi = (market.hedge(fit(name), 1, 1, horizon) for horizon in (1, DAYS - at))
            expected = held().iloc[at][[f"{name} single", f"{name} multi"]]
            assert_allclose([single["ratio"], multi["ratio"]], expected, rtol=1e-6)
            assert single.attrs["contract"] == frame["expiry"].iloc[FIRST + at]
    assert "rolled into" in single.name


def test_gasoline_on_the_eve_of_a_holiday_and_a_roll():
    frame = data.reference("gasoline_rbob")
    past, market = (
        lg.SpotFutures.from_contracts(rows["spot"], rows[["f1", "f2", "f3", "f4"]], rows["f1_expiry"])
        for rows in (frame.loc[:"2016-02-12"], frame.loc[:"2016-06"])
    )
    hedge = past.hedge(MODELS["ec"](past).fit(), 1, 1)
    assert hedge.attrs["contract"] == pd.Timestamp("2016-03-31")
    study = backtest(market, "2016-02-16", [5], models={"ec": MODELS["ec"]})
    assert hedge["ratio"] == pytest.approx(study.ratios()["ec single"].iloc[0])


def test_a_roll_that_is_due_without_the_new_price_is_reported():
    frame = whole().data
    roll = FIRST + np.flatnonzero(frame["expiry"].diff().iloc[FIRST:] > pd.Timedelta(0))[0]
    with pytest.warns(lg.DataWarning, match="A roll is due"):
        assert data.rebuilt(frame.iloc[:roll]).hedge(fit("ec"), 1, 1).attrs["contract"] == frame["expiry"].iloc[roll]


@pytest.mark.parametrize("name", MODELS)
def test_another_contract_or_other_units_are_refused(name):
    spot, prices = data.contracts()
    for options in ({"prices": prices, "position": 2}, {"prices": 42 * prices}):
        other = lg.SpotFutures.from_contracts(spot, expiries="month-end", **options)
        with pytest.raises(ValueError, match="another market"):
            other.hedge(fit(name), 1, 1)
        with pytest.raises(ValueError, match="another market"):
            fit(name).append(other)


@pytest.mark.parametrize("back", [1, 3])
def test_a_corrected_settlement_is_filtered_again(back):
    spot, prices = (item.iloc[: FIRST + 1].copy() for item in data.contracts())
    prices.iloc[FIRST - back] *= 1.03
    past = lg.SpotFutures.from_contracts(spot.iloc[:FIRST], prices.iloc[:FIRST], "month-end")
    wrong, right = MODELS["basis"](past).filter(fit("basis").params), up_to(spot.index[-1])
    with pytest.warns(lg.DataWarning, match=f"differ from the model's.*first on {spot.index[FIRST - back]:%Y-%m-%d}"):
        assert_allclose(right.hedge(wrong, 1, 1), right.hedge(fit("basis"), 1, 1))
    with pytest.warns(lg.DataWarning, match="filtered again"):
        assert_allclose(wrong.append(right).resid, fit("basis").append(right).resid, atol=1e-10)


def test_no_new_day_changes_nothing():
    same = fit("ec").append(up_to(whole().data.index[FIRST - 1]))
    assert same.resid.equals(fit("ec").resid)


def test_a_stale_spot_is_reported():
    spot, prices = data.contracts()
    market = lg.SpotFutures.from_contracts(spot.iloc[:-5], prices, "month-end")
    with pytest.warns(lg.DataWarning, match=f"futures prices run to {prices.index[-1]:%Y-%m-%d}"):
        market.hedge(fit("ec"), 1, 1)


def test_a_wild_ratio_warns_unless_it_is_bounded():
    market = data.wti_market("2002", "2020-03-31")
    results = market.between(end="2019").basis_model().fit()
    with pytest.warns(UserWarning, match="far outside the usual range"):
        assert market.hedge(results, 1, 1)["ratio"] < 0.4
    assert market.hedge(results, 1, 1, bounds=(0.8, 1.2))["ratio"] == 0.8


def test_one_rule_where_the_covariance_is_not_positive_definite():
    frame = data.market().data
    factor = np.where(frame.index >= "2003-06-10", 1.6, 1.0)
    jumpy = lg.SpotFutures(frame["spot"] * factor, frame["futures"] * factor)

    def model(market):
        return market.error_correction_model(lg.BivariateGARCH, positive_definite="sample", garch={"cov": 2})

    with pytest.warns(UserWarning, match="See Study.failures"):
        study = backtest(jumpy, "2003-06-02", [None], models={"m": model})
    results, ratios = model(jumpy.between(end="2003-05-30")).fit(), study.ratios()["m single"]
    failed = study.failures.query("strategy == 'm single'")["date"].iloc[-1]
    for date, expected in ((failed, 1), (frame.index[-1], 0)):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            hedge = jumpy.between(end=frame.index[frame.index < date][-1]).hedge(results, 1, 1)
        assert hedge["ratio"] == pytest.approx(ratios[date], rel=1e-6)
        assert sum("not positive definite" in str(item.message) for item in caught) == expected


def test_fiaparch_gets_a_covariance_that_can_be_negative():
    frame = data.market().data
    market = lg.SpotFutures(
        frame["spot"],
        frame["spot"] ** 0.5 * frame["spot"].iloc[0] ** 0.5 + np.random.default_rng(0).normal(size=len(frame)),
    )
    assert "cov.gamma" in market.basis_model(lg.BivariateFIAPARCH, maturity=False).param_names
    with pytest.raises(ValueError, match="negatively correlated"):
        market.basis_model(lg.BivariateFIAPARCH, maturity=False, asymmetry="product")


def test_lags_and_formulas_by_equation():
    market, knot = data.market(), 0.2  # noqa: F841
    model = market.error_correction_model(lg.BivariateGARCH, {"spot": {"futures": [1, 3]}, "futures": 0})
    assert model.formula == {
        "spot": "spot ~ lag(futures, 1) + lag(futures, 3) + lag(z, 1)",
        "futures": "futures ~ lag(z, 1)",
    }
    model = market.basis_model(lg.BivariateGARCH, lags={"spot": 0}, formulas={"basis": "np.minimum(m, knot)"})
    assert model.formula == {"spot": "spot ~ 1", "basis": "basis ~ np.minimum(m, knot)"}
    with pytest.raises(ValueError, match="'basis'"):
        market.basis_model(lags={"futures": 1})
    with pytest.raises(ValueError, match="left side"):
        market.basis_model(formulas={"spot": "basis ~ 1"})


def test_a_specification_with_fixed_coefficients_is_backtested():
    def mine(market):
        model = market.error_correction_model(lg.BivariateGARCH, formulas=["futures ~ 1"], covariance="constant")
        return model.fit_constrained({"rho": 0.8})

    dates = whole().data.index
    ratios = backtest(whole(), dates[FIRST], [20], models={"mine": mine}, refit=10).ratios()["mine single"]
    past = up_to(dates[FIRST + 9])
    assert ratios.iloc[10] == pytest.approx(past.hedge(mine(past), 1, 1, bounds=(0, 5))["ratio"])


def test_weekly_rows_are_called_weeks():
    spot, prices = data.contracts()
    market = lg.SpotFutures.from_contracts(spot[spot.index.day_of_week == 2], prices, "month-end")
    assert "weeks" in repr(market)
    assert "4 weeks" in str(backtest(market, market.data.index[200], [4], models=[]).summary())


@pytest.mark.parametrize("gap", ["weekly", "excluded"])
def test_the_next_period_need_not_be_the_next_day(gap):
    spot, prices = data.contracts()
    spot = spot[spot.index.day_of_week == 2] if gap == "weekly" else spot
    frame = lg.SpotFutures.from_contracts(spot, prices, "month-end").data
    roll = np.flatnonzero(frame["expiry"].diff() > pd.Timedelta(0))[-3]
    today, options = frame.index[roll - 1], {"exclude": frame.index[roll]} if gap == "excluded" else {}
    later = lg.SpotFutures.from_contracts(spot, prices, "month-end", **options)
    past = lg.SpotFutures.from_contracts(spot[:today], prices[:today], "month-end")
    results = MODELS["ec"](past).fit()
    hedge = past.hedge(results, 1, 1)
    assert hedge.attrs["contract"] == frame["expiry"].iloc[roll]
    assert_allclose(later.between(end=today).hedge(results, 1, 1), hedge)
    if gap == "weekly":
        assert backtest(later, frame.index[roll], [2], models=MODELS).ratios()["ec single"].iloc[0] == pytest.approx(
            hedge["ratio"]
        )


def test_the_callers_variables_do_not_change_a_markets_model():
    expected = MODELS["ec"](data.market())
    lag = spot = futures = z = 1  # noqa: F841
    model = data.market().error_correction_model(lg.BivariateGARCH, lag, covariance="constant")
    assert model.loglike(model.start_params) == expected.loglike(expected.start_params)
