"""The sandwich with Bartlett's weights."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.stats.sandwich_covariance import S_hac_simple

import lmgarch as lg
from lmgarch.tests import data

HAC = {"cov_type": "hac", "cov_kwds": {"maxlags": 7}}


def test_the_robust_errors_of_rugarch(sp500):
    fit = lg.GARCH(sp500).fit(cov_type="hac", cov_kwds={"maxlags": 20})
    assert_allclose(fit.bse, [0.010192, 0.004753, 0.014811, 0.015530], rtol=1e-3)
    assert_array_equal(fit.model.fit(cov_type="HAC").bse, fit.bse)


@pytest.mark.parametrize("lags", [0, 1, 7, 400])
@pytest.mark.parametrize("fixed", [{}, {"beta.L1": 0.7}])
def test_against_statsmodels(lags, fixed):
    model, options = lg.GARCH(data.simulated()["r"]), {"cov_type": "hac", "cov_kwds": {"maxlags": lags}}
    fit = model.fit_constrained(fixed, **options) if fixed else model.fit(**options)
    free = ~fit.params.index.isin(fixed)
    bread = np.linalg.inv(model.hessian(fit.params)[free][:, free])
    expected = bread @ S_hac_simple(model.score_obs(fit.params)[:, free], lags) @ bread
    assert_allclose(fit.cov_params().loc[free, free], expected, rtol=1e-3)
    assert fit.bse[~free].isna().all()


@pytest.mark.parametrize("method", ["joint", "two-step"])
def test_the_choice_survives_appending_and_saving(method):
    frame = data.simulated()[["r", "q"]]
    model = lg.BivariateGARCH(frame.iloc[:-50], covariance="constant")
    fit = model.fit(method=method, **HAC)
    fit.append(frame.iloc[-50:]).save(file := io.BytesIO())
    later = lg.load(io.BytesIO(file.getvalue()))
    assert_array_equal(later.bse, fit.bse)
    assert not np.allclose(fit.bse, model.fit(method=method).bse, rtol=0.01)
    assert {name: later.mle_settings[name] for name in HAC} == HAC
    assert later.cov_type == "hac"
    assert "hac, 7 lags" in str(later.summary())


def test_two_steps_give_each_series_its_own_errors():
    frame = data.simulated()[["r", "q"]]
    fit = lg.BivariateGARCH(frame, covariance="dcc").fit(method="two-step", **HAC)
    assert_allclose(fit.bse.filter(regex=r"^q\."), lg.GARCH(frame["q"]).fit(**HAC).bse, rtol=1e-4)


@pytest.mark.parametrize(
    ("cov_type", "cov_kwds", "error", "message"),
    [
        ("hac", 20, TypeError, "must be a dict"),
        ("hac", {"lags": 20}, ValueError, "only 'maxlags', so leave out 'lags'"),
        ("hac", {"maxlags": 2.5}, TypeError, "maxlags must be a whole number"),
        ("hac", {"maxlags": -1}, ValueError, "from 0 to 299"),
        ("hac", {"maxlags": 300}, ValueError, "from 0 to 299"),
        ("robust", {"maxlags": 5}, ValueError, "pass cov_type='hac'"),
    ],
)
def test_bad_keywords(cov_type, cov_kwds, error, message):
    model = lg.GARCH(data.simulated(300)["r"])
    for call in (model.fit, model.filter):
        with pytest.raises(error, match=message):
            call(model.start_params, cov_type=cov_type, cov_kwds=cov_kwds)
