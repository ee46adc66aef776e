"""One-series forecasts, against arch and against recursions by hand."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data


@pytest.mark.parametrize(("name", "order"), [("GARCH", [0, 1, 2, 3, 4]), ("FIGARCH", [0, 1, 2, 4, 3, 5])])
def test_forecast_equals_that_of_arch(sp500, name, order):
    fit = getattr(lg, name).from_formula("r ~ lag(r, 1)", sp500.to_frame()).fit()
    peer = pytest.importorskip("arch").arch_model(sp500, mean="AR", lags=1, vol=name)
    expected = peer.fix(fit.params.to_numpy()[order]).forecast(horizon=30, reindex=False)
    columns = [part.iloc[-1] for part in (expected.mean, expected.residual_variance, expected.variance)]
    assert_allclose(fit.forecast(30)[["mean", "variance", "error_variance"]].T, columns, rtol=1e-8)


def test_lags_and_future_regressors_by_name():
    frame = data.simulated()
    past, future = frame.iloc[:-4], frame.iloc[-4:]
    fit = lmf.garch("r ~ lag(r, 2) + x + lag(x, 1) + C(weekday)", past).fit()
    b, r = fit.params, list(past["r"])
    for t in range(len(past), len(frame)):
        day = b.get(f"C(weekday)[T.{frame['weekday'].iloc[t]}]", 0.0)
        x = b["x"] * frame["x"].iloc[t] + b["lag(x, 1)"] * frame["x"].iloc[t - 1]
        r.append(b["Intercept"] + b["lag(r, 2)"] * r[t - 2] + x + day)
    forecast = fit.forecast(4, future[["weekday", "q", "x"]], index=future.index)
    assert_allclose(forecast["mean"], r[-4:])
    assert forecast.index.equals(future.index)
    assert_allclose(fit.predict(future), r[-4:])
    assert_allclose(fit.predict(past.iloc[10:20]), fit.fittedvalues.loc[past.index[10:20]])
    with pytest.raises(ValueError, match="Step 1 needs future values of 'x', 'weekday'"):
        fit.forecast(4)
    with pytest.raises(ValueError, match="lacks the column 'x'"):
        fit.forecast(4, future[["weekday"]])


def test_arma_errors():
    fit = lg.GARCH(data.simulated()["r"], ar=1, ma=1).filter([0.1, 0.6, 0.2, 0.05, 0.1, 0.85])
    first = 0.6 * (fit.model.endog[-1] - 0.1) + 0.2 * fit.resid.iloc[-1]
    forecast = fit.forecast(3)
    assert_allclose(forecast["mean"], 0.1 + first * 0.6 ** np.arange(3))
    assert forecast["error_variance"].iloc[2] == pytest.approx(forecast["variance"] @ np.array([0.48, 0.8, 1]) ** 2)


def test_intervals():
    fit = lg.FIGARCH(data.simulated()["r"], dist="t").fit()
    mean, variance, nu = *fit.forecast(1).iloc[0, :2], fit.params["nu"]
    expected = stats.t.interval(0.9, nu, mean, np.sqrt(variance * (nu - 2) / nu))
    assert_allclose(fit.get_forecast(1).conf_int(0.1).iloc[0], expected)
    simulated = fit.get_forecast(1, method="simulation", seed=0, simulations=200_000)
    assert_allclose(simulated.conf_int(0.1).iloc[0], expected, rtol=0.02)


def test_a_power_model_forecasts_the_mean_of_sigma_to_the_delta():
    fit = lg.APARCH(data.simulated()["r"]).filter([0.0, 0.05, 0.1, 0.85, 0.4, 1.0])
    sigma = np.sqrt(fit.forecast(2)["variance"])
    assert sigma[2] == pytest.approx(0.05 + (0.1 * np.sqrt(2 / np.pi) + 0.85) * sigma[1])


def test_a_transformed_lag_is_not_guessed():
    fit = lmf.garch("r ~ np.abs(lag(r, 2))", data.simulated()).fit()
    assert np.isfinite(fit.forecast(2)).all(axis=None)
    with pytest.raises(ValueError, match="known for 2 steps only"):
        fit.forecast(3)


def test_requests_that_would_exhaust_memory_are_refused():
    fit = lg.GARCH(data.simulated()["r"]).fit()
    with pytest.raises(ValueError, match="simulations must be from 2 to 20,000"):
        fit.forecast(1000, method="simulation", simulations=10**6)
    with pytest.raises(ValueError, match="steps must be"):
        fit.forecast(10**9)
    with pytest.raises(ValueError, match="3 labels"):
        fit.forecast(2, index=pd.RangeIndex(3))
