"""The comparison of rolling studies."""

import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.api import OLS

import lmgarch as lg
from lmgarch.tests import data

R = data.simulated(2000)["r"]


@cache
def study(family=lg.GARCH, window=500, scale=1, arch=1, **options):
    return lg.batch.rolling(family(R * scale, arch=arch, garch=arch), window, refit=250, **options)


def test_losses_and_diebold_mariano():
    studies = {"constant": study(arch=0, alpha=0.05), "GARCH": study(alpha=0.05), "GJR": study(lg.GJRGARCH, alpha=0.05)}
    table = lg.batch.compare(studies, size=None)
    assert_allclose(table[["qlike", "mse"]], [item.losses for item in studies.values()])
    days = studies["GJR"].forecasts
    excess = -days["actual"] - days["value_at_risk"]
    assert table.loc["GJR", "quantile"] == pytest.approx(np.where(excess > 0, 0.95 * excess, -0.05 * excess).mean())
    gaps = days["qlike"] - studies["constant"].forecasts["qlike"]
    newey_west = OLS(gaps, np.ones(len(gaps))).fit(cov_type="HAC", cov_kwds={"maxlags": 40}).tvalues.iloc[0]
    assert table.loc["GJR", "dm_statistic"] == pytest.approx(newey_west, rel=0.1)
    assert table.loc["GJR", "dm_pvalue"] < 0.05 and np.isnan(table.loc["constant", "dm_pvalue"])
    turned = lg.batch.compare(studies, benchmark="GJR", size=None)
    assert turned.loc["constant", "dm_statistic"] == pytest.approx(-table.loc["GJR", "dm_statistic"])


@pytest.mark.parametrize("steps", [1, 10])
def test_equally_good_forecasts_are_rarely_told_apart(steps):
    rng, template = np.random.default_rng(0), replace(study(), steps=steps)

    def noisy():
        noise = lfilter(np.ones(steps), [1, -0.5], rng.standard_t(5, len(template.forecasts)))
        return replace(template, forecasts=template.forecasts.assign(qlike=noise))

    pvalues = [lg.batch.compare({name: noisy() for name in "ab"}, size=None).loc["b", "dm_pvalue"] for _ in range(150)]
    assert 0.01 < np.mean(np.array(pvalues) < 0.05) < 0.1


def test_the_confidence_set_is_that_of_arch():
    bootstrap = pytest.importorskip("arch.bootstrap")
    studies = {"GJR": study(lg.GJRGARCH), "constant": study(arch=0), "GARCH": study()}
    peer = bootstrap.MCS(pd.DataFrame({name: item.forecasts["qlike"] for name, item in studies.items()}), 0.1, seed=1)
    peer.compute()
    table = lg.batch.compare({**studies, "twin": study()})
    assert_allclose(table["mcs_pvalue"].iloc[:3], peer.pvalues.loc[list(studies), "Pvalue"], atol=0.05)
    assert table.loc["twin", "mcs_pvalue"] == table.loc["GARCH", "mcs_pvalue"]
    assert list(table["in_mcs"].iloc[:2]) == [True, False]


def test_without_arch_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "arch.bootstrap", None)
    with pytest.raises(ImportError, match=r"lmgarch\[compare\].*size=None"):
        lg.batch.compare({"a": study(), "b": study(arch=0)})


def test_dates_that_are_left_out_give_a_warning():
    with pytest.warns(lg.DataWarning, match="Only the 1,400 dates.*100 of 'a', first 2002-12-02"):
        table = lg.batch.compare({"a": study(), "b": study(window=600)}, size=None)
    assert table.loc["a", "qlike"] == pytest.approx(study().forecasts["qlike"].iloc[100:].mean())
    holed = study().forecasts.copy()
    holed.iloc[7, 1:] = np.nan
    with pytest.warns(lg.DataWarning, match="1 of 'a', first 2002-12-11"):
        assert (
            lg.batch.compare({"a": study(), "b": replace(study(), forecasts=holed)}, size=None)["nobs"] == 1499
        ).all()


@pytest.mark.parametrize(
    ("other", "options", "cause"),
    [
        (
            lambda: lg.batch.rolling(lg.GARCH(R.iloc[:450]), 400, refit=None),
            {},
            "no common dates.*'b' runs from 2002-07",
        ),
        (lambda: lg.batch.rolling(lg.GARCH(R.to_numpy()), 500, refit=None), {}, "no common dates"),
        (lambda: study(scale=0.01), {}, "did not forecast the same data"),
        (lambda: study(steps=5), {}, "differ in steps"),
        (lambda: lg.batch.rolling(lg.GARCH(R), 500, refit=None, proxy=R**2), {}, "differ in proxy"),
        (lambda: study(alpha=0.05), {"loss": "quantile"}, "same alpha"),
        (study, {"loss": "qlikes"}, "Did you mean 'qlike'"),
        (study, {"benchmark": "c"}, "one of 'a', 'b'"),
        (study, {"size": 90}, "Did you mean 0.1"),
    ],
)
def test_studies_that_cannot_be_compared(other, options, cause):
    with pytest.raises(ValueError, match=cause):
        lg.batch.compare({"a": study(), "b": other()}, **{"size": None} | options)


def test_fits_are_sent_to_the_other_compare():
    with pytest.raises(TypeError, match=r"lmgarch\.compare"):
        lg.batch.compare({"a": lg.GARCH(R).fit(), "b": study()})


def test_several_series_add_up():
    frame = data.simulated(500)[["r", "q"]]
    studies = {
        kind: lg.batch.rolling(lg.BivariateGARCH(frame, covariance=kind), 400, refit=None)
        for kind in ("constant", "diagonal")
    }
    table = lg.batch.compare(studies, "q.qlike", size=None)
    assert_allclose(table["qlike"], table["r.qlike"] + table["q.qlike"])
    assert (table["dm_statistic"].iloc[1] > 0) == (table["q.qlike"].diff().iloc[1] > 0)
