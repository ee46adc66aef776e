"""A rolling study tests the model and the estimator that it was given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data

FRAME = data.simulated(800)
RISKMETRICS = {"omega": 0.0, "alpha.L1": 0.06, "beta.L1": 0.94}


def test_given_parameters_stay():
    model = lg.IGARCH(FRAME["r"], trend="n")
    filtered = lg.batch.rolling(model.filter(RISKMETRICS), 500, refit=100)
    held = lg.batch.rolling(model, 500, refit=100, fixed=RISKMETRICS)
    average = (FRAME["r"] ** 2).ewm(alpha=0.06, adjust=False).mean().shift()
    for study in (filtered, held):
        assert_allclose(study.forecasts["variance"], average.iloc[500:], rtol=1e-8)


@pytest.mark.parametrize(
    ("make", "options"),
    [
        (lambda frame: lg.BivariateGARCH(frame[["r", "q"]], covariance="dcc", dist="t"), {"method": "two-step"}),
        (lambda frame: lg.APARCH(frame["r"]), {"bounds": {"delta": (3, 3.5)}}),
        (lambda frame: lg.FIGARCH(frame["r"]), {"start_params": [0.0, 0.01, 0.1, 0.98, 0.95]}),
    ],
)
def test_each_window_is_fitted_as_the_results_were(make, options):
    study = lg.batch.rolling(make(FRAME).fit(**options), 600, refit=100)
    expected = make(FRAME.iloc[100:700]).fit(**options).params
    assert_allclose(study.fits[expected.index].iloc[1], expected, rtol=1e-3, atol=1e-5)


def test_a_dummy_is_held_at_zero_until_enough_rows_support_it(sp500):
    frame = sp500.loc["2004":"2008-10"].to_frame().assign(crisis=lambda frame: 1.0 * (frame.index >= "2008-09-15"))
    window = len(frame.loc[:"2008-09-12"])
    with pytest.warns(UserWarning, match="held at zero"):
        study = lg.batch.rolling(lmf.garch("r ~ 1", frame, variance="~ crisis"), window)
    coefficient = study.fits.filter(like="crisis").squeeze()
    assert_allclose(coefficient.iloc[:10], 0)
    assert np.all(coefficient.iloc[10:] > 0)
    assert list(study.warnings.index) == list(coefficient.index[1:10])


def test_the_warnings_of_a_refit_reach_the_user(sp500):
    with pytest.warns(UserWarning, match="windows gave warnings.*explosive"):
        study = lg.batch.rolling(lg.HYGARCH(sp500.iloc[-1001:], dist="t"), 1000)
    assert "explosive" in study.warnings.iloc[0]
