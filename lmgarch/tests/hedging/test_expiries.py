"""Expiry rules, holidays, calendars that do not fit, and continuous series."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from pandas.tseries.holiday import GoodFriday, USFederalHolidayCalendar

import lmgarch as lg
from lmgarch.hedging._contracts.trading_days import TradingCalendar, days_of
from lmgarch.tests import data

POSITIONS = ["f1", "f2", "f3", "f4"]


def nearby(prices, rule, **options):
    return lg.roll_futures(prices.iloc[:, :1], rule, roll_days=0, **options)["expiry"]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("month-end", ["2024-02-29", "2024-03-28", "2024-04-30", "2024-05-31", "2024-06-28"]),
        ("Third Friday", ["2024-03-15", "2024-06-21"]),
        ("third_friday_monthly", ["2024-02-16", "2024-03-15", "2024-04-19", "2024-05-17", "2024-06-21"]),
        ("crude", ["2024-02-20", "2024-03-20", "2024-04-22", "2024-05-21", "2024-06-20"]),
    ],
)
def test_rules_give_the_exchanges_dates(rule, expected):
    dates = pd.bdate_range("2024-02-01", "2024-06-03").drop(pd.to_datetime(["2024-02-19", "2024-03-29", "2024-05-27"]))
    found = nearby(pd.DataFrame({"f1": 100.0}, dates), rule, holidays=["2024-06-19"])
    assert found.drop_duplicates().dt.strftime("%Y-%m-%d").tolist() == expected


@pytest.mark.parametrize(("name", "rule"), [("gasoline_rbob", "month-end"), ("wti_spot_futures", "crude")])
def test_rules_agree_with_the_vendors_calendars(name, rule):
    frame = data.reference(name).loc["2006":"2019"]
    assert nearby(frame[POSITIONS], rule).eq(pd.to_datetime(frame["f1_expiry"])).mean() > 0.93


@given(st.integers(0, 1500))
def test_coming_holidays_are_learnt_from_the_past(offset):
    end = pd.Timestamp("2014-01-02") + pd.Timedelta(days=offset)
    ahead = end + pd.Timedelta(days=365)
    closed = USFederalHolidayCalendar().holidays("2005", ahead).union(GoodFriday.dates("2005", ahead))
    closed = closed[(closed.month != 12) | (closed.day != 31)]  # exchanges keep no New Year's Day in December
    days = pd.bdate_range("2005", end).difference(closed)
    found = pd.DatetimeIndex(TradingCalendar(days_of(days), None).actual.holidays)
    assert found[(found > end) & (found <= ahead)].tolist() == closed[closed > end].tolist()


def test_given_holidays_move_the_roll():
    prices = data.contracts()[1].loc[:"2010-02-16"]  # too short to learn from
    held = [lg.roll_futures(prices, "month-end", roll_days=8, holidays=days)["expiry"] for days in ([], "2010-02-22")]
    assert [item.iloc[-1].month for item in held] == [2, 3]


def test_a_rule_a_list_and_a_column_are_the_same():
    spot, prices = data.contracts()
    column = nearby(prices, "month-end")
    dates = [*column.unique(), *pd.to_datetime(["2015-05-29", "2015-06-30"])]
    expected = lg.SpotFutures.from_contracts(spot, prices, "month-end").data
    for expiries in (column, dates, pd.Series(dates), [f"{date:%Y-%m-%d}" for date in dates[::-1]]):
        assert_frame_equal(lg.SpotFutures.from_contracts(spot, prices, expiries).data, expected)
    for expiry in ("month-end", dates):
        found = lg.SpotFutures(spot, expected["futures"], expected["futures_prev"], expiry).data
        assert_frame_equal(found.iloc[:-15], expected.iloc[:-15])
    with pytest.raises(ValueError, match="Did you mean 'month-end'"):
        lg.roll_futures(prices, "monthend")


@pytest.mark.parametrize("positions", [2, 3])
def test_another_markets_calendar_is_reported(positions):
    spot, prices = data.contracts()
    with pytest.warns(lg.DataWarning, match="expiries do not fit the prices"):
        lg.SpotFutures.from_contracts(spot, prices.iloc[:, :positions], "crude")


def test_a_front_month_series_without_a_calendar_is_reported():
    spot, prices = data.contracts()
    with pytest.warns(lg.DataWarning, match="after 'month-end' expiries"):
        lg.SpotFutures(spot, prices["f1"])


@pytest.mark.parametrize(
    ("name", "other"), [("gasoline_rbob", "crude"), ("heating_oil", "crude"), ("wti_spot_futures", "month-end")]
)
def test_real_markets_warn_only_of_real_jumps(name, other):
    frame = data.reference(name).loc["2006":"2019"]
    market = lg.SpotFutures.from_contracts(frame["spot"], frame[POSITIONS], frame["f1_expiry"])
    lg.SpotFutures(frame["spot"], np.exp(market.returns["futures"].cumsum() / 100))  # adjusted for its rolls
    with pytest.warns(lg.DataWarning, match="expiries do not fit the prices"):
        lg.SpotFutures.from_contracts(frame["spot"], frame[POSITIONS], other)
    with pytest.warns(lg.DataWarning, match="front-month series"):
        lg.SpotFutures(frame["spot"], frame["f1"])


@pytest.mark.parametrize("position", [1, 2])
def test_a_continuous_series_is_the_markets_futures(position):
    spot, close = data.contracts()
    fields = {"Close": close, "High": 1.01 * close, "Low": close.iloc[:, ::-1] / 1.01}
    series = lg.roll_futures(fields, "month-end", position)
    market = lg.SpotFutures.from_contracts(spot, close, "month-end", position)
    assert_array_equal(series["returns"].iloc[1:], market.returns["futures"])
    assert_allclose(series["high"] / series["close"], 1.01)
    assert_allclose(series["close"] / series["low"], 1.01)
    wide = pd.concat(fields, axis=1)
    for table in (wide, wide.swaplevel(axis=1)):
        assert_frame_equal(lg.roll_futures(table, "month-end", position), series)
    measures = lg.risk_measures(series["close"], series["high"], series["low"], close_prev=series["close_prev"])
    assert_allclose(measures["returns"].dropna(), series["returns"].dropna())


def test_fields_must_match():
    close = data.contracts()[1]
    with pytest.raises(ValueError, match="needs one of"):
        lg.roll_futures({"high": close}, "month-end")
    with pytest.raises(ValueError, match="high lacks the columns 'f3'"):
        lg.roll_futures({"close": close, "high": close[["f1", "f2"]]}, "month-end")


def test_a_missing_row_moves_no_expiry():
    prices = data.contracts()[1]
    assert nearby(prices.drop(pd.Timestamp("2012-05-23")), "crude")["2012-05-01"] == pd.Timestamp("2012-05-22")


def test_lists_that_could_mean_either_kind_of_column():
    prices = data.contracts()[1].loc[:"2010-03-10"]
    with pytest.warns(lg.DataWarning, match="taken for contracts"):
        lg.roll_futures(prices, ["2010-01-29", "2010-02-26", "2010-03-31"])
    with pytest.raises(ValueError, match="dict of expiries"):
        lg.roll_futures(prices.assign(f1=prices["f1"][:"2010-01-29"]), "month-end")


def test_equal_changes_of_spot_and_futures_are_no_slip_of_units():
    frame = data.reference("gasoline_rbob").loc["2012":"2016"]
    model = lg.SpotFutures.from_contracts(frame["spot"], frame[POSITIONS], frame["f1_expiry"]).basis_model()
    assert 0 < np.abs(model.endog[:, 1])[model.endog[:, 1] != 0].min() < 1e-12
