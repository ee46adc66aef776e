"""Saved results open in a new process, and in every later release."""

import io
import json
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch._results.storage import restore
from lmgarch._storage.migration import FORMAT
from lmgarch._storage.models import model_state
from lmgarch.tests import data
from lmgarch.tests.cases import CASES
from lmgarch.tests.saved_results import FOLDER, FUTURE, figures


def reopened(fit):
    return lg.load(io.BytesIO(pickle.dumps(fit)))


def test_a_formula_fit_opens_in_a_new_process(tmp_path):
    frame, cut = data.simulated().tz_localize("Europe/London"), 0.5  # noqa: F841
    fit = lmf.figarch("r ~ lag(r, 1) + center(x) + I(x > cut) + C(weekday)", frame.iloc[:-3]).fit()
    fit.save(tmp_path / "fit.pkl")
    frame.iloc[-3:].to_pickle(tmp_path / "new.pkl")
    script = (
        "import sys, lmgarch, pandas; fit, new = lmgarch.load(sys.argv[1]), pandas.read_pickle(sys.argv[2]);"
        "print(fit.summary(), fit.forecast(3, new), fit.append(new).resid.tail(), sep='\\n')"
    )
    command = [sys.executable, "-W", "error", "-c", script, tmp_path / "fit.pkl", tmp_path / "new.pkl"]
    new = frame.iloc[-3:]
    expected = "\n".join(map(str, (fit.summary(), fit.forecast(3, new), fit.append(new).resid.tail())))
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip() == expected.strip()


def test_the_file_holds_plain_state_only():
    class Watcher(pickle.Unpickler):
        def find_class(self, module, name):
            named.append((module, name))
            return super().find_class(module, name)

    for case in CASES.values():
        named = []
        model = case.formula(data.simulated())
        Watcher(io.BytesIO(pickle.dumps(model.fit(starts=1)))).load()
        assert named == [("lmgarch._results.storage", "restore")]


@pytest.mark.parametrize(
    "index",
    [
        pd.period_range("1950-01", periods=600, freq="M"),
        pd.date_range("2020-03-01", periods=600, freq="60min", tz="America/New_York"),
        pd.Index([f"day {number}" for number in range(600)], name="label"),
        pd.MultiIndex.from_product([range(60), range(10)], names=["day", "hour"]),
    ],
    ids=lambda index: type(index).__name__,
)
def test_indexes_survive(index):
    fit = lg.GARCH(data.simulated(600)["r"].set_axis(index)).fit()
    pd.testing.assert_series_equal(reopened(fit).resid, fit.resid)


def test_a_function_that_was_not_saved_is_named_when_it_is_needed(monkeypatch):
    def squash(x):
        return np.tanh(x)

    frame = data.simulated()
    fit = lmf.garch("r ~ squash(x)", frame.iloc[:-1]).fit()
    assert str(reopened(fit).summary()) == str(fit.summary())
    with pytest.raises(ValueError, match="uses 'squash', which was not saved"):
        reopened(fit).append(frame.iloc[-1:])
    monkeypatch.setattr(sys.modules["__main__"], "squash", np.sin, raising=False)
    with pytest.raises(ValueError, match="no longer gives the saved"):
        reopened(fit).append(frame.iloc[-1:])
    monkeypatch.setattr(sys.modules["__main__"], "squash", squash)
    assert reopened(fit).append(frame.iloc[-1:]).llf == fit.append(frame.iloc[-1:]).llf


def test_files_that_cannot_be_read(tmp_path):
    state = model_state(lg.GARCH(data.simulated()["r"]))
    with pytest.raises(ValueError, match="Upgrade lmgarch"):
        restore({**state, "format": FORMAT + 1})
    (tmp_path / "cut").write_bytes(pickle.dumps(state)[:100])
    with pytest.raises(ValueError, match="damaged"):
        lg.load(tmp_path / "cut")


@pytest.mark.filterwarnings("ignore:There are no standard errors")
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.pkl")), ids=lambda path: path.stem)
def test_results_saved_by_a_release_still_open(path):
    expected, found = json.loads(Path(path).with_suffix(".json").read_text()), figures(fit := lg.load(path))
    if "APARCH" in path.stem:
        # The recorded second step raises the forecast of sigma^delta to a power, which is not the expected variance.
        simulated = fit.forecast(2, FUTURE, method="simulation", simulations=400_000, seed=0).filter(like="variance")
        assert_allclose(fit.forecast(2, FUTURE).filter(like="variance"), simulated, rtol=2e-3)
        expected["forecast"], found["forecast"] = expected["forecast"][0], found["forecast"][0]
    for name, values in expected.items():
        assert_allclose(found[name], np.array(values, dtype=float), rtol=1e-7, err_msg=name)


def test_every_case_has_a_saved_result():
    assert {f"{name}-{FORMAT}" for name in CASES} <= {path.stem for path in FOLDER.glob("*.pkl")}


@pytest.mark.parametrize("path", sorted(FOLDER.glob("market*.pkl")), ids=lambda path: path.stem)
def test_a_released_market_fit_can_append_later_prices(path):
    fit, market = lg.load(path), data.market()
    later = fit.append(market)
    assert later.resid.index[-1] == market.data.index[-1]
    assert_allclose(later.fittedvalues.iloc[fit.nobs], fit.get_forecast().predicted_mean.iloc[0], rtol=1e-6)


def test_transforms_learnt_from_a_subset_and_the_end_of_a_date_column_are_saved():
    frame = data.simulated().reset_index()
    fit = lmf.garch("r ~ standardize(x)", frame[:-3], subset=slice(600, None)).fit()
    assert reopened(fit).append(frame[-3:]).llf == fit.append(frame[-3:]).llf
    with pytest.raises(ValueError, match="already runs to"):
        reopened(fit).append(frame[:3].reset_index(drop=True))
