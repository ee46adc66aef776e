"""What price_events gives beside magnitudes and durations, and what it warns of."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lmgarch as lg
import lmgarch.formula.api as lmf

SESSION = ("09:30", "16:00")
tape = cache(lambda: lg.datasets.simulated_trades(2))


def made_up():
    times = [
        "02 09:00:00",
        "02 10:00:00",
        "02 10:00:02",
        "02 10:00:05",
        "02 10:00:05",
        "02 10:00:09",
        "03 10:00:00",
        "03 10:00:04",
    ]
    columns = {"price": [90, 100, 100, 102, 101, 100, 105, 106], "volume": 2 ** np.arange(8)}
    return pd.DataFrame(columns, pd.to_datetime([f"2024-01-{time}" for time in times]))


def test_volume_is_summed_between_events():
    trades = made_up()
    events = lg.price_events(trades["price"], SESSION, volume=trades["volume"])
    assert events[["sign", "price", "volume"]].to_numpy().tolist() == [[1, 101, 28], [-1, 100, 32], [1, 106, 128]]
    assert_frame_equal(lg.price_events(trades, SESSION, volume="volume"), events)
    assert_frame_equal(lg.price_events(trades["price"][1:], trades["volume"].to_numpy()[1:]), events)
    assert list(lg.price_events(trades["price"], SESSION, details=True)) == list(events)[:4]
    assert list(lg.price_events(trades["price"], SESSION)) == ["magnitude", "duration"]


def test_volume_is_a_regressor():
    volume = np.random.default_rng(0).integers(1, 10, len(tape()))
    fit = lmf.duration_magnitude("~ lag(volume, 1)", lg.price_events(tape(), SESSION, volume=volume)).fit()
    assert fit.converged and np.isfinite(fit.forecast(1)).all(axis=None)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda x: x[1:], "7 rows"),
        (lambda x: -x, "volume is -1 at"),
        (lambda x: x.mask(x == 8), "volume is nan at 2024-01-02 10:00:05"),
        (lambda x: x.shift(freq="1s"), "different indexes"),
        (lambda x: "size", "not a column"),
    ],
)
@pytest.mark.parametrize("columns", ["price", ["price"]])
def test_bad_volume(spoil, cause, columns):
    with pytest.raises(ValueError, match=cause):
        lg.price_events(made_up()[columns], volume=spoil(made_up()["volume"]))


def test_the_pattern_puts_back_what_was_removed():
    raw, flat = (lg.price_events(tape(), SESSION, time_of_day=choice) for choice in (False, True))
    pattern = pd.DataFrame(flat.attrs["time_of_day"])
    began = (raw.index - raw.index.normalize()).total_seconds() - raw["duration"]
    logs = np.interp(began, pd.to_timedelta(pattern.index).total_seconds(), np.log(pattern["duration"]))
    assert_allclose(flat["duration"] * np.exp(logs), raw["duration"], rtol=1e-3)
    assert len(pd.concat([flat, flat])) == 2 * len(flat)


@pytest.mark.parametrize(("rows", "zone"), [([900], None), ([900, 901], "America/New_York"), ([0], None), ([-1], None)])
def test_a_bad_print_is_named_and_a_lasting_jump_is_not(rows, zone):
    trades = tape()[~tape().index.duplicated(keep="last")].between_time(*SESSION).tz_localize(zone)
    lg.price_events(trades + 5 * (np.arange(len(trades)) > 900), SESSION)
    trades.iloc[rows] += 5
    trades = pd.concat([trades, trades.iloc[[50]]]).sort_index(kind="stable")  # a tie changes what drop accepts
    with pytest.warns(lg.DataWarning, match=f"^{len(rows)} price") as caught:
        events = lg.price_events(trades, SESSION)
    advice = str(caught[0].message).partition("call again on ")[2].rstrip(".")
    mended = eval(advice, {"prices": trades, "events": events, "pd": pd})
    assert len(mended) == len(trades) - len(rows) and not lg.price_events(mended, SESSION).attrs["bad prints"]


def test_a_tape_of_single_ticks():
    steps = np.random.default_rng(0).choice([-0.25, 0.25], 3000)
    trades = pd.Series(4000 + steps.cumsum(), pd.date_range("2024-01-02 10:00", periods=3000, freq="s"))
    with pytest.warns(lg.DataWarning, match=r"100% of the changes of price are one tick, 0\.25"):
        lg.price_events(trades)
    assert len(lg.price_events(trades, threshold=1.0)) > 50
