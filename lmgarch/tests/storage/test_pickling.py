"""Everything that the library returns can be sent to another process."""

import pickle

import pytest
from pandas.testing import assert_frame_equal

import lmgarch as lg
from lmgarch.tests import data
from lmgarch.tests.cases import CASES

FRAME = data.simulated(500)


def copied(item):
    return pickle.loads(pickle.dumps(item))


@pytest.mark.parametrize("method", ["analytic", "simulation"])
@pytest.mark.parametrize("name", ["GJRGARCH", "ARFIMA_exact", "RealizedGARCH", "ADCC", "DurationMagnitude", "LogACD"])
def test_forecasts(name, method):
    fit = CASES[name].formula(FRAME.iloc[:-3]).fit(starts=1)
    for cumulative in (False, True):
        forecast = fit.get_forecast(3, FRAME.iloc[-3:], method=method, cumulative=cumulative)
        assert_frame_equal(copied(forecast).summary_frame(0.1), forecast.summary_frame(0.1))


def test_an_unpickled_profile_gives_intervals_at_other_levels():
    profile = lg.FIGARCH(FRAME["r"], truncation=50).fit().profile("d")
    assert tuple(copied(profile).conf_int(0.2)) == pytest.approx(tuple(profile.conf_int(0.2)))


def figarch():
    return lg.FIGARCH(FRAME["r"], truncation=50)


@pytest.mark.parametrize(
    "make",
    [
        lambda: figarch().fit().profile("d").conf_int(),
        lambda: figarch().fit().test_long_memory(),
        lambda: figarch().fit().summary(),
        lambda: figarch().fit().t_test("d = 0").summary(),
        lambda: lg.batch.rolling(figarch(), 450, refit=None, alpha=0.05).forecasts,
        lambda: lg.batch.rolling(figarch(), 450, refit=None),
        lambda: lg.batch.fit_many(lg.GARCH, FRAME[["r", "q"]]),
        lambda: lg.batch.monte_carlo(lg.GARCH(FRAME["r"]), [0.0, 0.1, 0.1, 0.8], 500, 3),
        lambda: lg.select(FRAME["r"], families=[lg.GARCH, lg.GJRGARCH]),
        data.market,
    ],
)
def test_other_returned_objects(make):
    answer = make()
    clone = copied(answer)
    assert type(clone) is type(answer)
    assert repr(clone) == repr(answer)


@pytest.mark.parametrize(
    "make",
    [
        lambda: lg.batch.rolling(lg.GARCH(FRAME["r"]), 450, refit=None),
        lambda: lg.batch.monte_carlo(lg.GARCH(FRAME["r"]), [0.0, 0.1, 0.1, 0.8], 500, 3),
    ],
)
def test_a_study_that_was_pickled_without_its_warnings(make):
    study = make()
    del vars(study)["warnings"]
    assert copied(study).warnings.empty


def test_a_backtest_that_names_the_earlier_module_of_its_hedges():
    study = lg.hedging.backtest(data.market(), data.market().data.index[800], models=[])
    current = pickle.dumps(study, protocol=2)  # This protocol writes the names of modules as plain lines.
    earlier = current.replace(b"lmgarch.hedging._profits", b"lmgarch.hedging._hedges")
    assert earlier != current
    assert_frame_equal(pickle.loads(earlier).table(), study.table())
