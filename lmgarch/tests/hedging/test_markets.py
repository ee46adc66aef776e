"""Spot and futures prices: alignment, rolls and cointegration."""

import io

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter
from statsmodels.tsa.stattools import adfuller, coint

import lmgarch as lg
from lmgarch._stats.cointegration import GREGORY_HANSEN, search_breaks
from lmgarch._stats.compat import as_tuple
from lmgarch.tests import data
from lmgarch.tests.data import rebuilt


def curve():
    """Each contract gains 1 a day, and stands 100 above the one before."""
    dates = pd.bdate_range("2020-01-01", periods=80)
    expiries = dict(
        zip("abcd", [dates[29], dates[59], pd.Timestamp("2020-06-01"), pd.Timestamp("2020-08-03")], strict=True)
    )
    prices = pd.DataFrame(np.add.outer(np.arange(80.0), [100, 200, 300, 400]), dates, list("abcd"))
    return (
        pd.Series(np.linspace(50, 60, 80), dates),
        prices.where(dates.to_numpy()[:, None] <= pd.Series(expiries).to_numpy()),
        expiries,
    )


@given(st.integers(0, 1000))
def test_order_and_missing_days_do_not_matter(seed):
    frame, rng = data.market().data.iloc[:200], np.random.default_rng(seed)
    spot = frame["spot"].sample(150, random_state=seed)
    shuffled = frame.iloc[rng.permutation(200)]
    found = lg.SpotFutures(spot, shuffled["futures"], shuffled["futures_prev"], shuffled["expiry"]).data
    gains = (frame["futures"] - frame["futures_prev"]).fillna(0).cumsum()
    assert found.index.equals(spot.sort_index().index)
    assert_allclose((found["futures"] - found["futures_prev"])[1:], gains[found.index].diff()[1:], atol=1e-9)


@pytest.mark.parametrize("position", [1, 2])
def test_contracts_roll_on_time(position):
    spot, prices, expiries = curve()
    found = lg.SpotFutures.from_contracts(spot, prices, expiries, position, roll_days=5).data
    assert_array_equal((found["futures"] - found["futures_prev"])[1:], 1.0)
    assert_array_equal(found["futures"] - np.arange(80), 100 * (position + np.repeat([0, 1, 2], [25, 30, 25])))
    nearest = prices.apply(lambda row: pd.Series(row.dropna().to_numpy()), axis=1)
    dates = prices.apply(lambda row: pd.Series([expiries[name] for name in row.dropna().index]), axis=1)
    assert_frame_equal(lg.SpotFutures.from_contracts(spot, nearest, dates, position, 5).data, found)


def test_rolls_match_the_vendors_columns():
    frame = data.reference("wti_spot_futures").loc["2005":"2012"]
    found = data.wti_market("2005", "2012", roll_days=0).data
    assert_allclose(
        found[["futures", "futures_prev", "days"]][1:], frame.loc[found.index, ["f1", "f1_prev", "f1_days"]][1:]
    )
    with pytest.raises(ValueError, match="Roll to the next contract earlier"):
        data.wti_market("2005", "2012", roll_days=0).basis_model()


def test_negative_prices():
    with pytest.raises(ValueError, match=r"spot is -36.98 on 2020-04-20.*exclude=\['2020-04-20'\]"):
        data.wti_market("2019", "2021")
    found = data.wti_market("2019", "2021", exclude="2020-04-20").data
    assert found.loc["2020-04-21", "spot_prev"] == found.loc["2020-04-17", "spot"]


def test_an_outlier_loses_only_its_own_return():
    market = data.market()
    date = market.data.index[100]
    assert_frame_equal(rebuilt(market.data, exclude=[date]).returns, market.returns.drop(date))


def test_days_match_across_hours_and_zones():
    frame = data.market().data
    late = frame["futures"].shift(freq="16h").tz_localize("America/New_York")
    assert lg.SpotFutures(frame["spot"], late).data.index.equals(frame.index)


def test_the_calendar_runs_on():
    whole = data.market()
    fit = rebuilt(whole.data.iloc[:700]).basis_model(lg.BivariateGARCH).fit(starts=1)
    assert_allclose(fit.forecast(100), fit.forecast(100, whole.data.iloc[700:800].assign(m=lambda f: f["days"] / 100)))


@pytest.mark.parametrize("kind", ["basis_model", "error_correction_model"])
def test_a_saved_fit_follows_a_later_market(kind):
    whole, file = data.market(), io.BytesIO()
    fit = getattr(whole.between(end="2003-06"), kind)(lg.BivariateGARCH).fit(starts=1)
    fit.save(file)
    later = lg.load(io.BytesIO(file.getvalue())).append(whole.between("2003"))
    assert_allclose(later.resid, fit.append(whole).resid)
    assert later.resid.index[-1] == whole.data.index[-1]
    with pytest.raises(ValueError, match="must include 2003-06-30"):
        fit.append(whole.between("2004"))


def test_bad_input():
    frame = data.market().data
    with pytest.raises(ValueError, match="no common dates"):
        lg.SpotFutures(frame["spot"][:50], frame["futures"][50:])
    with pytest.raises(ValueError, match="same column"):
        lg.SpotFutures(frame["spot"], frame["spot"])
    with pytest.raises(ValueError, match="duplicate date, 2001-01-03"):
        rebuilt(frame.iloc[[0, 1, 1, 2]])
    with pytest.raises(ValueError, match="must hold dates"):
        rebuilt(frame.reset_index(drop=True))
    with pytest.raises(ValueError, match="needs expiries"):
        lg.SpotFutures(frame["spot"], frame["futures"]).basis_model()
    with pytest.warns(lg.DataWarning, match="each jump between contracts"):
        lg.SpotFutures(frame["spot"], frame["futures"], expiry=frame["expiry"])


def test_cointegration_agrees_with_statsmodels():
    logs, result = np.log(data.market().data[["spot", "futures"]]), data.market().cointegration()
    statistic, pvalue, critical = as_tuple(coint, logs["spot"], logs["futures"], trend="ct")
    assert_allclose(
        [result.statistic, result.pvalue, *result.critical_values], [statistic, pvalue, *critical], rtol=1e-5
    )
    assert all(name in str(result.summary()) for name in ("Zivot-Andrews", "Engle-Granger", "Gregory-Hansen"))


@pytest.mark.parametrize("seed", range(3))
def test_the_search_for_a_break_is_exhaustive(seed):
    rng, time = np.random.default_rng(seed), np.arange(150)
    x, y = lfilter([1], [1, -1.4, 0.4], rng.standard_normal((2, 150)))

    def regressions(row):
        rest = sm.OLS(y, np.column_stack([np.ones(150), time, time >= row, x])).fit().resid
        fits = as_tuple(adfuller, rest, 14, "n", store=True, regresults=True)[-1].autolag_results
        return [(fit.tvalues[0], fit.aic) for fit in fits.values()]

    statistics, aic = np.transpose([regressions(row) for row in range(22, 128)])
    own, shared = statistics[aic.argmin(axis=0), np.arange(106)], statistics[aic.mean(axis=1).argmin()]
    assert search_breaks(y, x) == (22 + own.argmin(), pytest.approx(shared.min()))


@pytest.mark.slow
def test_the_search_for_a_break_has_its_size():
    walks = np.random.default_rng(0).standard_normal((600, 2, 200)).cumsum(axis=2)
    assert 0.02 < np.mean([search_breaks(*pair)[1] < GREGORY_HANSEN[1] for pair in walks]) < 0.07


def test_a_break_is_found_and_has_its_own_critical_values():
    frame = data.market().data
    market = lg.SpotFutures(frame["spot"] * np.where(frame.index > "2002-06-28", 1.1, 1), frame["futures"])
    searched, known = market.cointegration("search"), market.cointegration("2002-06-28")
    assert abs((searched.break_date - known.break_date).days) < 5
    assert known.params["break"] == pytest.approx(np.log(1.1), abs=0.01)
    assert known.pvalue == 1 / 20_001
    assert searched.statistic == search_breaks(*np.log(market.data[["spot", "futures"]]).to_numpy().T)[1]
    assert (searched.critical_values < known.critical_values).all()
    assert (known.critical_values < market.cointegration().critical_values).all()


@pytest.mark.slow
def test_a_known_break_has_its_size():
    dates, walks = (
        pd.bdate_range("2001", periods=300),
        np.random.default_rng(1).normal(0, 0.01, (400, 2, 300)).cumsum(axis=2),
    )
    markets = (lg.SpotFutures(*(pd.Series(np.exp(walk), dates) for walk in pair)) for pair in walks)
    assert 0.07 < np.mean([market.cointegration(dates[120]).pvalue < 0.1 for market in markets]) < 0.14


def test_weekly_data():
    frame = data.market().data
    weekly = frame.iloc[::5]
    with pytest.warns(lg.DataWarning, match="too many for rolls"):
        rebuilt(weekly)
    market = lg.SpotFutures(weekly["spot"][:150], frame["futures"], frame["futures_prev"], frame["expiry"])
    fit = market.basis_model(lg.BivariateGARCH, arch=0, garch=0).fit()
    assert_allclose(fit.forecast(20), fit.forecast(20, weekly.iloc[150:170].assign(m=lambda f: f["days"] / 100)))
    spot, prices, expiries = curve()
    daily, thin = (
        lg.SpotFutures.from_contracts(spot, item, expiries, roll_days=7).data for item in (prices, prices[::5])
    )
    assert thin["expiry"].equals(daily["expiry"][::5])


def test_expiries_must_belong_to_their_prices():
    frame = data.reference("coffee_ny_curve")
    found = lg.SpotFutures.from_contracts(frame["f1"], frame[["f2", "f3"]], frame.filter(like="expiry")).data
    assert_array_equal(found["expiry"], pd.to_datetime(frame.loc[found.index, "f2_expiry"]))
    with pytest.raises(ValueError, match="nearest position first"):
        lg.SpotFutures.from_contracts(frame["f1"], frame[["f3", "f2"]], frame.filter(like="expiry"))
    assert data.wti_market("2014", "2015", position=2).data.index[-1] == pd.Timestamp("2015-12-31")


def test_the_same_instants_in_two_zones():
    frame = data.market().data.tz_localize("Asia/Tokyo")
    assert lg.SpotFutures(frame["spot"].tz_convert("UTC"), frame["futures"]).data.index.equals(frame.index)


def test_a_long_gap_is_reported():
    frame = data.market().data.drop(data.market().data.loc["2002"].index)
    with pytest.warns(lg.DataWarning, match="gap from 2001-12-31 to 2003-01-01"):
        lg.SpotFutures(frame["spot"], frame["futures"])
    lg.SpotFutures(frame["spot"], frame["futures"], exclude="2003-01-01")
