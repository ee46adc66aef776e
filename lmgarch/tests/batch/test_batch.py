"""Rolling forecasts, many series, model selection and Monte Carlo studies."""

import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from statsmodels.stats.stattools import jarque_bera

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data
from lmgarch.tests.cases import CASES
from lmgarch.tests.checks import check_recovery


@pytest.mark.parametrize("expanding", [False, True])
@pytest.mark.parametrize("steps", [1, 3])
def test_rolling_equals_a_loop(steps, expanding):
    frame = data.simulated(410)
    options = {"variance": "~ m", "ma": 1}
    found = lg.batch.rolling(lmf.garch("r ~ lag(r) + x", frame, **options), 400, steps=steps, expanding=expanding)
    assert list(found.fits["nobs"]) == [400 + at * expanding for at in range(10 - steps)]
    for at in (0, 5):
        model = lmf.garch("r ~ lag(r) + x", frame.iloc[0 if expanding else at : 401 + at], **options)
        fit = model.fit()
        assert fit.llf == pytest.approx(model.loglike(found.fits.iloc[at, 1:]), abs=1e-4)
        forecast = model.filter(found.fits.iloc[at, 1:]).forecast(steps, frame.iloc[401 + at : 401 + at + steps])
        assert_allclose(
            found.forecasts.loc[frame.index[400 + at + steps], ["mean", "variance"]], forecast.iloc[-1, :2], rtol=1e-7
        )


@pytest.mark.parametrize("name", ["EGARCH", "GJRGARCH", "HYGARCH", "ARFIMA", "BivariateGARCH", "MultivariateGARCH"])
def test_one_fit_serves_many_origins(name):
    frame = data.simulated(620)
    found = lg.batch.rolling(CASES[name].formula(frame), 600, steps=4, refit=None)
    fit = CASES[name].formula(frame.iloc[:600]).filter(found.fits.iloc[0, 1:]).append(frame.iloc[600:610])
    expected = fit.forecast(4, frame.iloc[610:614]).filter(regex="mean$|(^|[.])variance$").iloc[-1]
    assert_allclose(found.forecasts.loc[frame.index[613], expected.index], expected, rtol=1e-7)


def test_losses():
    found = lg.batch.rolling(lg.GARCH(data.simulated(500)["r"]), 400, refit=25)
    square, variance = (found.forecasts["actual"] - found.forecasts["mean"]) ** 2, found.forecasts["variance"]
    assert_allclose(found.losses, [(np.log(variance) + square / variance).mean(), ((square - variance) ** 2).mean()])


def test_a_window_of_zeros_keeps_the_last_estimates():
    r = data.simulated(700)["r"]
    r.iloc[300:400] = 0.0
    with pytest.warns(UserWarning, match="zeros"), pytest.warns(UserWarning, match="1 of 6 fits failed"):
        found = lg.batch.rolling(lg.GARCH(r), 100, refit=100)
    assert list(found.failures.index) == [r.index[399]]
    assert found.fits.iloc[3].equals(found.fits.iloc[2]) and found.forecasts.notna().all().all()


def test_one_failing_series_does_not_stop_the_others():
    frame = data.simulated()[["r", "q"]].assign(flat=1.0)
    with pytest.warns(UserWarning, match=r"1 of 3 fits failed.*flat.*constant"):
        fits = lg.batch.fit_many(lg.GARCH, frame, dist="t")
    assert_array_equal(fits.params.loc["q"], lg.GARCH(frame["q"], dist="t").fit().params)
    assert list(fits.failures.index) == ["flat"]
    with pytest.raises(TypeError, match="dsit"):
        lg.batch.fit_many(lg.GARCH, frame, dsit="t")


def test_select_ranks_on_one_sample(sp500):
    frame = sp500.iloc[-1500:].to_frame()
    found = lg.select(["r ~ 1", "r ~ lag(r, 5)"], frame, families=[lg.GARCH, lg.GJRGARCH], dist=("normal", "t"))
    assert (len(found.table), set(found.table["nobs"])) == (8, {1495})
    assert found.table["bic"].is_monotonic_increasing
    assert found.table.index[0] == "GJRGARCH dist=t r ~ 1"
    assert found.best.llf == pytest.approx(lg.GJRGARCH(frame.iloc[5:], dist="t").fit().llf)


def test_a_monte_carlo_sample_carries_its_own_lags():
    model = data.market().error_correction_model(lg.BivariateGARCH, covariance="constant")
    check_recovery(model, model.fit().params, 6000)


def test_the_monte_carlo_table_tests_each_estimator_for_normality():
    draws = pd.DataFrame(np.random.default_rng(0).gamma([2, 200], size=(50, 2)), columns=["a", "b"]).assign(held=0.1)
    table = lg.batch.MonteCarlo(draws.median(), draws, draws * 0 + 1, pd.Series(dtype=object)).table()
    assert list(table.columns[:8]) == ["true", "mean", "bias", "std", "rmse", "median_bse", "coverage", "no_bse"]
    shape = table[["jarque_bera", "jarque_bera_pvalue", "skewness", "kurtosis"]]
    assert_allclose(shape.iloc[:2].T, jarque_bera(draws[["a", "b"]].to_numpy()))
    assert shape.loc["held"].isna().all()


def jobs(**options):
    frame = data.simulated(520)
    return [
        lg.batch.rolling(lg.GARCH(frame["r"]), 400, **options).forecasts,
        lg.batch.fit_many(lg.FIGARCH, frame[["r", "q", "p"]], **options).params,
        lg.batch.monte_carlo(lg.GARCH(frame["r"]), [0, 0.1, 0.1, 0.8], 500, 6, **options).params,
    ]


@pytest.mark.slow
def test_workers_do_not_matter():
    joblib = pytest.importorskip("joblib")
    distributed = pytest.importorskip("distributed")
    serial, found = jobs(n_jobs=1), jobs(n_jobs=2)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 2, "threads_per_worker": 1}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Dask's own, as on a port in use
        with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
            with joblib.parallel_config(backend="dask"), distributed.get_task_stream(client) as tasks:
                found += jobs()
            assert tasks.data
    for table, expected in zip(found, serial * 2, strict=True):
        assert_frame_equal(table, expected, rtol=1e-7)


@pytest.mark.parametrize(("module", "options"), [("joblib", {"n_jobs": 2}), ("tqdm.auto", {"progress": True})])
def test_a_missing_extra_is_named(monkeypatch, module, options):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=r"lmgarch\[parallel\]"):
        lg.batch.fit_many(lg.GARCH, data.simulated()[["r"]], **options)


def test_rolling_refuses_a_cointegrating_vector_from_the_whole_sample():
    with pytest.raises(ValueError, match="would see the future"):
        lg.batch.rolling(data.market().error_correction_model(), 600)


def test_a_local_function_survives_the_workers():
    pytest.importorskip("joblib")

    def square(x):
        return x**2

    best = lg.select("r ~ square(x)", data.simulated(), families=[lg.GARCH, lg.IGARCH], n_jobs=2).best
    assert best.forecast(1, {"x": [2.0]})["mean"][1] == pytest.approx(best.params.iloc[:2] @ [1, 4])


def test_a_joblib_without_generators(monkeypatch):
    """Before version 1.3, ``Parallel`` had no argument ``return_as``."""
    joblib = pytest.importorskip("joblib")
    current = joblib.Parallel
    monkeypatch.setattr(joblib, "Parallel", lambda n_jobs: current(n_jobs))
    returns = data.simulated()["r"]
    assert_array_equal(lg.batch.fit_many(lg.GARCH, {"r": returns}).params.loc["r"], lg.GARCH(returns).fit().params)
