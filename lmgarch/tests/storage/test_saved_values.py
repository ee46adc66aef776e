"""Labels and a formula's variables come back as they were, from files of built-in types."""

import datetime
import enum
import io
import pickle
import sys
import time
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from dateutil import tz
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch._results.storage import restore
from lmgarch._storage.frames import pack_labels, unpack_labels
from lmgarch._storage.variables import SavedVariables, pack_variable
from lmgarch.tests import data

NOBS, PARAMS = 300, [0.0, 0.1, 0.1, 0.8]
DAYS = pd.date_range("2020-01-01", periods=NOBS)
INSTANT = "2001-06-01 00:00:00.000000001"


class Strict(pickle.Unpickler):
    """An unpickler that fails if the pickle names any class or function other than `restore`."""

    def find_class(self, module, name):
        assert (module, name) == ("lmgarch._results.storage", "restore")
        return super().find_class(module, name)


def plain(state):
    """Return the state after pickling it, which proves that it holds built-in types only."""
    return Strict(io.BytesIO(pickle.dumps(state, protocol=4))).load()


def reopened(fit):
    fit.save(file := io.BytesIO())
    return Strict(io.BytesIO(file.getvalue())).load()


def results_with_index(index):
    return lg.GARCH(data.simulated(NOBS)["r"].set_axis(index)).filter(PARAMS)


LABELS = {
    "dates": pd.Index(DAYS.date),
    "clock times": pd.Index([datetime.time(9, 30), datetime.time(16)]),
    "two offsets": pd.Index([pd.Timestamp("2020-01-01 09:00-05:00"), pd.Timestamp("2020-07-01 09:00-04:00")]),
    "datetimes as objects": pd.Index(DAYS.to_pydatetime(), dtype=object),
    "no date at all": pd.DatetimeIndex([pd.NaT], tz="UTC"),
    "durations": pd.to_timedelta([1, 5, 7], unit="s"),
    "intervals": pd.interval_range(0, 5, closed="left"),
    "bins": pd.CategoricalIndex(pd.cut([0.1, 2.5, np.nan], [0, 1, 3])),
    "bins of dates": pd.CategoricalIndex(pd.cut(DAYS, 3)),
    "mixed": pd.Index([Decimal("1.5"), pd.NA, ("a", np.int8(1)), pd.Period("2020", "Y")], name=DAYS[0]),
    "nullable": pd.Index([2**60 + 1, None], dtype="Int64"),
    "nullable and whole": pd.Index([1.5, 2.5], dtype="Float64", name=np.int64(3)),
    "strings": pd.Index(["a", None], dtype="string"),
}


@pytest.mark.parametrize("labels", LABELS.values(), ids=LABELS)
def test_labels_keep_their_type(labels):
    assert_index_equal(unpack_labels(plain(pack_labels(labels))), labels, exact=True)


@pytest.mark.parametrize(
    ("spellings", "offset"),
    [
        (("H", "h"), pd.offsets.Hour()),
        (("15T", "15min"), pd.offsets.Minute(15)),
        (("S", "s"), pd.offsets.Second()),
        (("L", "ms"), pd.offsets.Milli()),
        (("U", "us"), pd.offsets.Micro()),
        (("N", "ns"), pd.offsets.Nano()),
        (("A-DEC", "Y-DEC"), pd.offsets.YearEnd()),
        (("2A-JUN", "2Y-JUN"), pd.offsets.YearEnd(2, month=6)),
        (("Q-NOV",), pd.offsets.QuarterEnd(startingMonth=11)),
        (("W-FRI",), pd.offsets.Week(weekday=4)),
    ],
)
def test_periods_open_as_any_pandas_spelt_them(spellings, offset):
    labels = pd.period_range("2001-01-01", periods=5, freq=offset)
    for freq in spellings:
        assert_index_equal(unpack_labels({**pack_labels(labels), "freq": freq}), labels)


@pytest.mark.parametrize("kind", ["timestamp", "zoned", "date", "string", "integer"])
def test_arrow_labels_keep_their_type(kind):
    pa = pytest.importorskip("pyarrow")
    values, dtype = {
        "timestamp": (DAYS, pa.timestamp("ms")),
        "zoned": (DAYS.tz_localize("Europe/London"), pa.timestamp("us", "Europe/London")),
        "date": (DAYS.date, pa.date32()),
        "string": (DAYS.strftime("%Y-%m-%d"), pa.string()),
        "integer": (range(NOBS), pa.int32()),
    }[kind]
    labels = pd.Index(list(values), dtype=pd.ArrowDtype(dtype), name="day")
    assert_index_equal(unpack_labels(plain(pack_labels(labels))), labels, exact=True)
    r = data.simulated(NOBS)["r"].set_axis(labels)
    fit = lg.GARCH(r.iloc[:-3]).filter(PARAMS)
    assert_series_equal(reopened(fit).append(r.iloc[-3:]).resid, fit.append(r.iloc[-3:]).resid)


@pytest.fixture
def local_zone(monkeypatch):
    if not hasattr(time, "tzset"):
        pytest.skip("the local time zone cannot be set")

    def choose(name):
        monkeypatch.setenv("TZ", name)
        time.tzset()

    yield choose
    monkeypatch.undo()
    time.tzset()


def test_the_local_zone_keeps_its_summer_time_on_another_machine(local_zone):
    local_zone("America/New_York")
    saved = pickle.dumps(results_with_index(DAYS.tz_localize(tz.tzlocal())))
    local_zone("Asia/Tokyo")
    assert list(pickle.loads(saved).resid.index.tz_localize(None)) == list(DAYS)


@pytest.mark.parametrize("zone", [tz.gettz("Europe/London"), tz.tzutc(), tz.tzoffset(None, -12600)], ids=repr)
def test_zones_of_dateutil(zone):
    try:
        index = DAYS.tz_localize(zone)
    except AttributeError:
        pytest.skip("this pandas cannot use this zone at all")
    assert list(reopened(results_with_index(index)).resid.index.tz_localize(None)) == list(DAYS)


def test_a_zone_without_a_name_keeps_its_instants_and_warns(local_zone):
    local_zone("AAA5BBB,M3.2.0,M11.1.0")
    fit = results_with_index(DAYS.tz_localize(tz.tzlocal()))
    with pytest.warns(UserWarning, match="no name to save.*tz_convert"):
        assert_array_equal(reopened(fit).resid.index.asi8, fit.resid.index.asi8)


def test_a_binned_column_and_numpy_options():
    frame = data.simulated(NOBS)
    frame["size"] = pd.cut(frame["x"], [-9, -0.5, 0.5, 9])
    model = lmf.bivariate_garch({"r": "r ~ C(size)", "q": "q ~ 1"}, frame.iloc[:-3], covariance=np.str_("constant"))
    fit = model.fit(starts=1, cov_type=np.str_("opg"))
    assert_frame_equal(reopened(fit).append(frame.iloc[-3:]).resid, fit.append(frame.iloc[-3:]).resid)


class Side(enum.Enum):
    BUY, SELL = 1, 2


def test_labels_of_the_users_own_class_are_kept_with_a_warning():
    fit = results_with_index(pd.MultiIndex.from_arrays([range(NOBS), [Side.BUY] * NOBS]))
    with pytest.warns(UserWarning, match="objects of the class Side") as caught:
        fit.save(file := io.BytesIO())
    assert len(caught) == 1
    assert lg.load(io.BytesIO(file.getvalue())).resid.index[0] == (0, Side.BUY)


@pytest.mark.parametrize(
    "value",
    [
        datetime.date(2001, 6, 1),
        datetime.datetime(2001, 6, 1, 9, 30, tzinfo=datetime.timezone.utc),
        datetime.timedelta(3, 4, 5),
        np.datetime64(INSTANT),
        pd.Timestamp(INSTANT, tz="Europe/London"),
        pd.Timedelta(1),
        np.float32(0.1),
        [np.float64(0.5), np.int64(2), DAYS[0]],
        {DAYS[0]: {1, 2}, "type": (frozenset([1j]), range(3), slice(2), pd.NaT)},
        np.array([datetime.date(2001, 6, 1), None]),
        DAYS[:3],
        pd.Categorical(["a", "b"], ordered=True),
        pd.Series([1.5, 2.5], ["Monday", "Friday"], name="weight"),
        pd.DataFrame([[1, 2.5]], DAYS[:1], ["a", "a"]),
    ],
    ids=lambda value: type(value).__name__,
)
def test_variables_keep_their_value_and_type(value):
    found = SavedVariables({"v": plain(pack_variable("v", value))})()["v"]
    assert (type(found), repr(found)) == (type(value), repr(value))


def test_a_formula_that_names_dates_and_series_can_append_after_saving():
    frame = data.simulated(NOBS).rename_axis(None).assign(day=lambda frame: frame.index)
    cut, events = np.datetime64(INSTANT), frame.index[::7]  # noqa: F841
    weights = frame.groupby("weekday")["m"].mean()  # noqa: F841
    fit = lmf.garch("r ~ I(day > cut) + day.isin(events) + weekday.map(weights)", frame.iloc[:-9]).fit(starts=1)
    for again in (reopened(fit), reopened(reopened(fit))):
        assert_series_equal(again.append(frame.iloc[-9:]).resid, fit.append(frame.iloc[-9:]).resid)


@pytest.mark.parametrize(
    ("held", "term"), [(SimpleNamespace(cut=0.5), "I(x > held.cut)"), (np.poly1d([1, 0, 0]), "held(x)")]
)
def test_a_variable_that_cannot_be_saved_is_named_at_once(monkeypatch, held, term):
    frame = data.simulated(NOBS)
    fit = lmf.garch(f"r ~ {term}", frame.iloc[:-1]).fit(starts=1)
    pickle.dumps(fit.model)  # a worker needs no variables, and so no warning
    with pytest.warns(UserWarning, match=f"'held', a {type(held).__name__} that cannot be saved"):
        again = reopened(fit)
    monkeypatch.setattr(sys.modules["__main__"], "held", held, raising=False)
    assert again.append(frame.iloc[-1:]).llf == fit.append(frame.iloc[-1:]).llf


def test_variables_of_format_1():
    frame = data.simulated(NOBS).rename_axis(None).assign(day=lambda frame: frame.index)
    cuts, powers, start = {"kind": 0.5}, np.array([2.0]), pd.Timestamp("2001-06-01")  # noqa: F841
    formula = "r ~ I(x > cuts['kind']) + I(x ** powers[0]) + I(day > start) + np.sin(x)"
    fit = lmf.garch(formula, frame.iloc[:-3]).fit(starts=1)
    state = fit.__reduce__()[1][0] | {"format": 1}
    state["sample"]["equations"][0]["design"]["variables"] = {
        "cuts": {"value": {"kind": 0.5}},
        "powers": {"array": {"shape": [1], "dtype": "<f8", "bytes": b"\0\0\0\0\0\0\0@"}},
        "start": {"timestamp": "2001-06-01T00:00:00"},
        "np": {"module": "numpy"},
    }
    assert reopened(restore(state)).append(frame.iloc[-3:]).llf == fit.append(frame.iloc[-3:]).llf
