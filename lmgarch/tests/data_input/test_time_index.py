"""The dates are found wherever they are and however they are spelt, and their order is checked on the rows in use."""

import re
from contextlib import nullcontext
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data

PARAMS = [0.05, 0.05, 0.1, 0.85]
NOBS = 400
DATES = data.simulated(NOBS).index


def arrow(dates, kind):
    return pd.array(dates, dtype=pd.ArrowDtype(kind(pytest.importorskip("pyarrow"))))


def text(layout):
    return lambda dates: dates.strftime(layout)


SPELLINGS = {
    "timestamps": lambda dates: dates,
    "zoned": lambda dates: dates.tz_localize("Asia/Tokyo"),
    "periods": lambda dates: dates.to_period("D"),
    "date objects": lambda dates: dates.date,
    "categories": lambda dates: pd.Categorical(dates.strftime("%Y-%m-%d")),
    "digits": lambda dates: dates.strftime("%Y%m%d").astype(int),
    "epoch": lambda dates: (dates - pd.Timestamp(0)) // pd.Timedelta("1ms"),
    "offsets": lambda dates: [date.isoformat() for date in dates.tz_localize("America/New_York")],
    **{layout: text(layout) for layout in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%y", "%Y/%m/%d", "%Y%m%d")},
    **{
        layout: text(layout) for layout in ("%b %d, %Y", "%d-%b-%y", "%a %d/%m/%Y", "%m/%d/%Y 04:00 PM", "%Y年%m月%d日")
    },
}
ARROW = {
    "Arrow timestamps": lambda dates: arrow(dates, lambda pa: pa.timestamp("us")),
    "Arrow dates": lambda dates: arrow(dates.date, lambda pa: pa.date32()),
    "Arrow text": lambda dates: arrow(list(dates.strftime("%d/%m/%Y")), lambda pa: pa.string()),
}


def table(spelling="timestamps", name="Day"):
    return pd.DataFrame({name: (SPELLINGS | ARROW)[spelling](DATES), "r": data.simulated(NOBS)["r"].to_numpy()})


@cache
def clean_llf():
    return lg.GARCH(table()["r"]).loglike(PARAMS)


@pytest.mark.parametrize("spelling", [*SPELLINGS, *ARROW])
@pytest.mark.parametrize("place", [lambda frame: frame, lambda frame: frame.set_index("Day")], ids=["column", "index"])
def test_every_spelling_is_read_as_dates(spelling, place):
    frame = table(spelling)
    for read in (lambda rows: lmf.garch("r ~ 1", place(rows)), lambda rows: lg.GARCH(place(rows))):
        assert read(frame).loglike(PARAMS) == clean_llf()
        with pytest.raises(ValueError, match="newest first"):
            read(frame[::-1].reset_index(drop=True))
        with pytest.raises(ValueError, match="out of order"):
            read(frame.iloc[[*range(200), 260, *range(200, 260), *range(261, NOBS)]])
    with pytest.raises(ValueError, match="newest first"):
        lg.longmemory.local_whittle(place(frame[::-1]))
    prices = frame.assign(r=np.exp(frame["r"].cumsum() / 100))
    assert_allclose(lg.returns(place(prices[::-1]))["r"], frame["r"][1:], atol=1e-10)


def rewritten(frame, order, blanks, footer, container):
    date_column, value = frame.columns
    rows = {
        "oldest": slice(None),
        "newest": slice(None, None, -1),
        "shuffled": np.random.default_rng(0).permutation(len(frame)),
    }
    frame = frame.iloc[rows[order]].reset_index(drop=True)
    if blanks or footer:
        frame = frame.astype({date_column: object}).reindex(sorted([*frame.index, *(row + 0.5 for row in blanks)]))
        frame = frame.reset_index(drop=True)
    if footer:
        frame.loc[len(frame), date_column] = "Source: a vendor"
    if container == "nullable":
        return frame.astype({value: "Float64"})
    if container == "two levels":
        return frame.set_axis(pd.MultiIndex.from_tuples([(date_column, ""), (value, "SPX")]), axis=1)
    if container == "polars" and all(isinstance(item, str) for item in frame[date_column].dropna()):
        columns = {name: [None if pd.isna(item) else item for item in frame[name]] for name in frame}
        return pytest.importorskip("polars").DataFrame(columns)
    return {"index": frame.set_index(date_column), "dict": frame.to_dict("list")}.get(container, frame)


@pytest.mark.slow
@settings(max_examples=150)
@given(
    st.sampled_from(list(SPELLINGS)),
    st.sampled_from(["date", "Day", "Trade date", "Datum", "t"]),
    st.sampled_from(["oldest", "newest", "shuffled"]),
    st.sets(st.integers(-1, NOBS), max_size=3),
    st.booleans(),
    st.sampled_from(["pandas", "index", "nullable", "two levels", "dict", "polars"]),
)
def test_a_rewritten_sample_gives_the_clean_fit_or_a_remedy_that_works(
    spelling, name, order, blanks, footer, container
):
    frame, options = table(spelling, name), {}
    if spelling == "epoch" and name in ("Trade date", "t") and order == "shuffled":
        return  # unordered numbers under such a name could be anything
    for _ in range(3):
        try:
            model = lmf.garch("r ~ 1", rewritten(frame, order, blanks, footer, container), **options)
            break
        except ValueError as error:
            if "missing='drop'" in str(error):
                options["missing"] = "drop"
            else:
                assert re.search(r"sort_index\(\)" if container == "index" else rf"sort_values\('{name}'\)", str(error))
                frame, order = frame.assign(**{name: DATES}).sort_values(name), "oldest"
    assert model.loglike(PARAMS) == clean_llf()
    frame = table(spelling, name)
    prices = rewritten(frame.assign(r=np.exp(frame["r"].cumsum() / 100)), order, blanks, footer, container)
    assert_allclose(lg.returns(prices)["r"], frame["r"][1:], atol=1e-10)


def test_rows_that_are_not_in_use_may_be_in_any_order():
    first, second = table(name="date").assign(ticker="a"), table(name="date").assign(ticker="b", x=1.0)
    both = pd.concat([first, second], ignore_index=True)
    assert lmf.garch("r ~ 1", both, subset=both["ticker"] == "b").loglike(PARAMS) == clean_llf()
    with pytest.raises(ValueError, match="duplicate date"):  # the first lag would be the other ticker's
        lmf.garch("r ~ lag(r, 1)", both, subset=both["ticker"] == "b")
    with pytest.raises(ValueError, match="fit_many"):
        lmf.garch("r ~ 1", both)


@pytest.mark.parametrize(
    "change",
    [
        lambda f: f.set_index("Day").assign(other=DATES[::-1]),
        lambda f: f.assign(other=DATES[::-1]),
        lambda f: f.drop(columns="Day").set_axis(range(NOBS, 0, -1)),
        lambda f: f.drop(columns="Day").assign(expiry=DATES + pd.offsets.QuarterEnd()),
        lambda f: f.drop(columns="Day").assign(time=np.arange(NOBS, 0, -1.0), volume=1e9 + 1e8 * f["r"].round(2)),
        lambda f: f.assign(Day=DATES[:100].repeat(4), time=["9:30", "11:00", "13:00", "15:30"] * 100),
        lambda f: f.assign(Day=DATES[:100].repeat(4), time=["22:00", "23:00", "01:00", "02:00"][:4] * 100).iloc[:, :2],
        lambda f: pd.concat({"early": f[:100].set_index("Day"), "late": f[100:].set_index("Day")}),
    ],
)
def test_sound_orders_are_accepted(change):
    assert lmf.garch("r ~ 1", change(table())).loglike(PARAMS) == clean_llf()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda f: f.assign(Day=DATES[:100].repeat(4), time=["15:30", "13:00", "11:00", "9:30"] * 100),
            "'Day', 'time'",
        ),
        (lambda f: f.assign(year=DATES.year, month=DATES.month, day=DATES.day).iloc[::-1, 1:], "newest first"),
        (lambda f: f.assign(Day=DATES.strftime("%d. Monat %m des Jahres %Y"))[::-1], "newest first"),
        (lambda f: f.assign(Day=pd.period_range("1900", periods=NOBS, freq="Q").astype(str))[::-1], "newest first"),
        (lambda f: f.assign(Day=(DATES - pd.Timestamp("1899-12-30")).days)[::-1], "newest first"),
        (lambda f: f.assign(Day=[*DATES[:-1].strftime("%Y-%m-%d"), "Average"]), "no date .* 'Average'"),
        (lambda f: pd.concat({"SPX": f.set_index("Day"), "NDX": f.set_index("Day")}), "stacks .*'NDX'.*fit_many"),
        (lambda f: f.set_index("Day").assign(q=1.0).stack().to_frame("r"), "stacks .*fit_many"),
    ],
)
def test_other_forms_of_dates_are_checked(change, message):
    with pytest.raises(ValueError, match=message):
        lmf.garch("r ~ 1", change(table()))


@pytest.mark.parametrize("arrange", [lambda x: x, lambda x: x[::-1], pd.Series.sort_index])
def test_a_swap_of_day_and_month_is_named(arrange):
    swapped = pd.to_datetime(DATES.strftime("%d/%m/%Y"), format="mixed")
    r = arrange(table()["r"].set_axis(swapped))
    for read in (lg.GARCH, lambda x: lg.returns(x + 100), lambda x: lg.SpotFutures(x + 100, x + 101)):
        with pytest.raises(ValueError, match=r"day and month swapped.*dayfirst") as caught:
            read(r)
        assert "sort_index" not in str(caught.value)


def test_ambiguous_dates_are_not_guessed():
    with pytest.raises(ValueError, match=r"day first or month first.*'01/02/2020'.*format="):
        lg.returns(pd.Series([1.0, 2.0, 3.0], ["01/01/2020", "01/02/2020", "01/03/2020"]))


@pytest.mark.parametrize("spelling", ["timestamps", "periods", "digits", "%d/%m/%Y", "Arrow dates"])
@pytest.mark.parametrize("place", [lambda frame: frame, lambda frame: frame.set_index("Day")], ids=["column", "index"])
def test_appended_rows_must_follow(spelling, place):
    frame = table(spelling)

    def rows(start, stop):
        return place(frame[start:stop].reset_index(drop=True))

    fit = lmf.garch("r ~ 1", rows(100, 300)).filter(PARAMS)
    assert fit.append(rows(300, 301)).append(rows(301, 400)).llf == fit.append(rows(300, 400)).llf
    with pytest.warns(lg.DataWarning, match="gap from the sample's end, 2002-02-22"):
        fit.append(rows(350, 400))
    for start in (20, 299):
        with pytest.raises(ValueError, match="already runs to"):
            fit.append(rows(start, start + 20))
    with pytest.raises(ValueError, match="already runs to"):
        fit.append(rows(300, 320)).append(rows(310, 330))


def test_appended_row_numbers_must_follow():
    r = table()["r"]
    fit = lg.GARCH(r[200:]).filter(PARAMS)
    with pytest.raises(ValueError, match="row 50, but the sample already runs to row 399"):
        fit.append(r[50:100])
    with pytest.warns(lg.DataWarning, match="just before the sample"):
        fit.append(r[:200])
    assert fit.append(r[:3]).resid.index[-1] == 402


def test_offsets_of_summer_and_winter_in_a_market():
    frame = data.market().data
    spot = frame["spot"].set_axis(SPELLINGS["offsets"](frame.index))
    assert_array_equal(
        lg.SpotFutures(spot, frame["futures"]).returns, lg.SpotFutures(frame["spot"], frame["futures"]).returns
    )


@pytest.mark.parametrize("unit", ["s", "ms"])
def test_a_tape_in_epoch_time(unit):
    tape = lg.datasets.simulated_trades(2)
    counts, expected = (tape.index - pd.Timestamp(0)) // pd.Timedelta(1, unit), lg.price_events(tape)
    with pytest.raises(ValueError, match=f"unit='{unit}'"):
        lg.price_events(tape.set_axis(counts))
    for index in (pd.to_datetime(counts, unit=unit), pd.to_datetime(counts)):
        with pytest.warns(lg.DataWarning, match="1970.*unit=") if index[0].year == 1970 else nullcontext():
            assert_allclose(lg.price_events(tape.set_axis(index))["magnitude"][:9], expected["magnitude"][:9])
    assert_array_equal(lg.price_events(tape.set_axis(tape.index.astype(str)).reset_index()), expected)


@pytest.mark.parametrize(
    "other",
    [
        {"shares": np.linspace(5e8, 4e8, NOBS).round()},
        {"weight": np.float16(1)},
        {"asof": DATES[[0, -1]].repeat([300, 100])},
    ],
    ids=lambda other: next(iter(other)),
)
def test_other_columns_are_not_taken_for_dates(other):
    frame = table().drop(columns="Day").assign(**other)
    assert lmf.garch("r ~ 1", frame).loglike(PARAMS) == clean_llf()
    assert lmf.garch("r ~ 1", frame[:300]).filter(PARAMS).append(frame[300:]).nobs == NOBS


def test_disorder_in_a_column_that_may_not_date_the_rows_is_a_warning():
    frame = table().assign(revised=DATES.where(np.arange(NOBS) != 7, DATES[-1] + pd.Timedelta(days=1)))
    with pytest.warns(lg.DataWarning, match="'revised' is out of order.*leave it out"):
        assert lmf.garch("r ~ 1", frame.drop(columns="Day")).loglike(PARAMS) == clean_llf()
    with pytest.raises(ValueError, match=r"'Handelstag' runs newest first.*leave it out"):
        lmf.garch("r ~ 1", table(name="Handelstag")[::-1])
    with pytest.raises(ValueError, match="'Day' runs newest first"):
        lmf.garch("r ~ 1", table()[::-1].assign(other=DATES))


def test_minutes_of_one_saturday_are_not_taken_for_swapped_dates():
    r = table()["r"].set_axis(pd.date_range("2021-05-01", periods=NOBS, freq="min"))
    assert lg.GARCH(r).loglike(PARAMS) == clean_llf()


MONTHS = pd.date_range("1950-01-01", periods=NOBS, freq="MS")
HOURS = pd.date_range("2021-10-25", periods=NOBS, freq="60min")


def prices_on(index):
    return pd.Series(np.exp(table()["r"].cumsum().to_numpy() / 100), index, name="p")


@pytest.mark.parametrize(
    ("dates", "layout"),
    [*((MONTHS, layout) for layout in ("%d-%b-%y", "%b-%y", "%b %y", "%m-%Y")), (HOURS, "%Y-%m-%d %I:%M %p")],
)
def test_returns_keep_their_dates(dates, layout):
    found = lg.returns(prices_on(dates.strftime(layout))[::-1])
    assert_allclose(found, table()["r"][1:], atol=1e-10)
    assert list(found.index) == list(dates[1:])


@pytest.mark.parametrize(
    "time_columns",
    [
        {"Date": HOURS.strftime("%m/%d/%Y"), "Time": HOURS.strftime("%I:%M %p")},
        {"unix": SPELLINGS["epoch"](HOURS), "date": HOURS},
        {"open_time": SPELLINGS["epoch"](HOURS), "close_time": SPELLINGS["epoch"](HOURS) + 3_599_999},
    ],
)
def test_a_time_in_two_columns_is_no_price(time_columns):
    found = lg.returns(pd.DataFrame({**time_columns, "T": prices_on(None)})[::-1])
    assert list(found) == ["T"]
    assert list(found.index) == list(HOURS[1:])


def test_years_begin_on_the_first_of_january():
    found = lg.returns(pd.DataFrame({"Year": [2001, 2000, 1999], "p": [4.0, 2.0, 1.0]}))
    assert list(found.index.astype(str)) == ["2000-01-01", "2001-01-01"]


@pytest.mark.parametrize(
    "labels",
    [
        MONTHS.strftime("%m.%Y"),
        DATES.strftime("%d%m%Y").astype(int),
        HOURS.strftime("%d Okt %Y, %H Uhr"),
        HOURS.strftime("%Y-%m-%d %I-%p"),
        HOURS - HOURS[0],
    ],
)
def test_returns_do_not_guess_the_order_of_labels_that_they_cannot_read(labels):
    prices = prices_on(labels).rename_axis("Date")
    for given_as in (prices[::-1], prices[::-1].reset_index()):
        with pytest.raises(ValueError, match=r"cannot be told.*format=.*values alone"):
            lg.returns(given_as)
    assert_allclose(lg.returns(prices.to_numpy()), table()["r"][1:], atol=1e-10)


def test_an_array_of_times_and_prices_gives_one_column():
    rows = np.column_stack([SPELLINGS["epoch"](HOURS), prices_on(None)])[:-1]
    assert_allclose(lg.returns(rows[::-1]), table()[["r"]][1:-1], atol=1e-10)


@pytest.mark.parametrize("layout", ["%m/%d/%Y %H:%M:%S %z", "%d/%m/%Y %H:%M:%S%z"])
def test_a_tape_with_two_offsets_in_any_spelling(layout):
    tape = prices_on(HOURS.tz_localize("UTC").tz_convert("Europe/London"))
    found = lg.price_events(tape.set_axis(tape.index.strftime(layout)), tz="Europe/London")
    assert_array_equal(found, lg.price_events(tape))


def test_the_hour_that_comes_twice_in_autumn_is_no_duplicate():
    local = HOURS.tz_localize("UTC").tz_convert("Europe/London").tz_localize(None)
    assert local.has_duplicates
    assert lmf.garch("r ~ 1", table(name="t").assign(t=local)).loglike(PARAMS) == clean_llf()


def test_halves_of_a_day_and_waits_named_time_are_one_series():
    halves = pd.MultiIndex.from_product([DATES[: NOBS // 2], ["AM", "PM"]])
    assert lg.GARCH(table()["r"].set_axis(halves)).loglike(PARAMS) == clean_llf()
    assert lg.LogACD(pd.Series(np.random.default_rng(0).uniform(2e8, 4e9, 300), name="time")).nobs == 300


@pytest.mark.parametrize("incomplete", ["r", "x"])
def test_rows_cannot_be_appended_twice_after_an_incomplete_last_row(incomplete):
    frame = data.simulated(NOBS)[["r", "x"]].reset_index()
    fit = lmf.garch("r ~ x", frame.iloc[:300]).filter([0.0, *PARAMS])
    new = frame.iloc[300:310].reset_index(drop=True)
    longer = fit.append(new.assign(**{incomplete: new[incomplete].where(new.index < 9)}))
    assert longer.nobs == 309
    with pytest.raises(ValueError, match="already runs to"):
        longer.append(new)
    assert longer.append(frame.iloc[309:310].reset_index(drop=True)).llf == fit.append(new).llf
