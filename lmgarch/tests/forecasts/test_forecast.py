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


def test_every_origin_equals_that_of_arch(sp500):
    fit = lmf.garch("r ~ lag(r, 1)", sp500.to_frame()).fit()
    peer = pytest.importorskip("arch").arch_model(sp500, mean="AR", lags=1).fix(fit.params.to_numpy())
    expected, forecasts = peer.forecast(horizon=22, start="2010-01-01", reindex=False), fit.forecast(22, start="2010")
    assert forecasts.index.unique("origin").equals(expected.mean.index)
    for ours, theirs in (("mean", "mean"), ("variance", "residual_variance"), ("error_variance", "variance")):
        assert_allclose(forecasts[ours].unstack(), getattr(expected, theirs), rtol=1e-8)


def test_a_sum_allows_for_the_dynamics_of_the_mean():
    fit = lg.GARCH(data.simulated()["r"], ar=1).filter([0.1, 0.5, 0.05, 0.1, 0.85])
    by_step, total = fit.forecast(3), fit.forecast(3, cumulative=True)
    assert_allclose(total[["mean", "variance"]], by_step[["mean", "variance"]].cumsum())
    assert total.loc[3, "error_variance"] == pytest.approx(by_step["variance"] @ np.array([1.75, 1.5, 1]) ** 2)


@pytest.mark.parametrize("steps", [1, 6])
@pytest.mark.parametrize(
    "build",
    [
        lambda frame: lmf.figarch("r ~ lag(r, 1) + lag(r, 3)", frame, ma=1, in_mean=True, truncation=50),
        lambda frame: lmf.arfima("r ~ lag(r, 2)", frame, ma=1, likelihood="exact"),
        lambda frame: lmf.bivariate_fiaparch(["r ~ lag(q, 1)", "q ~ lag(r, 2)"], frame, truncation=50),
    ],
)
def test_a_forecast_knows_nothing_after_its_origin(build, steps):
    frame = data.simulated(630)
    fit = build(frame.iloc[:600]).fit(starts=1)
    forecasts = fit.append(frame.iloc[600:]).forecast(steps, start=frame.index[599], cumulative=True)
    for stop in (601, 615, 628):
        expected = fit.append(frame.iloc[600:stop]).forecast(steps, cumulative=True)
        assert_allclose(forecasts.loc[frame.index[stop - 1]], expected, rtol=1e-7, atol=1e-10)


def test_origins_do_not_foresee_the_roll_of_a_contract():
    market = data.market()
    dates = market.data.index
    roll = np.flatnonzero(market.data["expiry"].diff().dt.days > 0)[-1]
    fit = market.between(end=dates[roll - 30]).error_correction_model(lg.BivariateGARCH, covariance="constant").fit()
    forecasts = fit.append(market).forecast(10, start=dates[roll - 4])
    assert_allclose(
        forecasts.loc[dates[roll - 4]], fit.append(market.between(end=dates[roll - 4])).forecast(10), rtol=1e-6
    )


@pytest.mark.parametrize(
    ("relabel", "start", "first"),
    [
        (lambda index: index, "2005-07-30", "2005-08-01"),
        (lambda index: index, -3, "2005-08-03"),
        (lambda index: index.tz_localize("Asia/Tokyo"), "2005-08-02", pd.Timestamp("2005-08-02", tz="Asia/Tokyo")),
        (lambda index: index.strftime("%d/%m/%Y"), np.datetime64("2005-08-02"), "02/08/2005"),
        (lambda index: pd.period_range("1901-01", periods=len(index), freq="M"), "2000-10-15", "2000-10"),
        (lambda index: pd.RangeIndex(100, 100 + len(index)), 1297, 1297),
    ],
)
def test_start_takes_any_label(relabel, start, first):
    r = data.simulated()["r"]
    origins = lg.GARCH(r.set_axis(relabel(r.index))).fit().forecast(2, start=start).index.unique("origin")
    assert origins.get_loc(first) == 0


def test_bad_requests_name_their_cause():
    frame = data.simulated()
    fit = lg.GARCH(frame["r"]).fit()
    for call, cause in [
        (lambda: fit.forecast(2, start="2030"), "outside the sample.*2005-08-05"),
        (lambda: fit.forecast(2, start="soon"), "must be a date"),
        (lambda: fit.forecast(50_000, start="2001"), "at most 400 origins, not 1,200"),
        (lambda: fit.forecast(2, start="2005", method="simulation"), "are analytic"),
        (lambda: lg.GARCH(frame["r"].to_numpy()).fit().forecast(2, start="2005"), "holds no dates"),
        (lambda: fit.simulate(10**6), "steps must be from 1 to 100,000"),
        (lambda: fit.simulate(1000, 10**6), "repetitions must be from 1 to 20,000"),
        (lambda: fit.simulate(5, shocks="bootstrap"), "Did you mean 'historical'"),
        (lambda: fit.simulate(5, shocks=np.zeros((100, 5))), r"shape \(100, 5\)"),
        (lambda: fit.simulate(2, 7, shocks=np.zeros((2, 3))), "holds 3 paths"),
        (lambda: fit.simulate(2, shocks=[0, np.nan]), "at step 2"),
        (lambda: fit.impulse_responses(0), "steps must be from 1"),
        (lambda: fit.value_at_risk(95), "Did you mean 0.05"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()
    with pytest.warns(lg.DataWarning, match="look ahead"):
        lmf.garch("r ~ lag(x, 1)", frame.iloc[:-3]).fit().forecast(3, frame.iloc[-3:], start="2005")


def test_resampled_paths_use_the_residuals_and_given_shocks_are_left_alone():
    fit = lg.GARCH(data.simulated()["r"], trend="n").fit()
    first = fit.simulate(2, 50, seed=0, shocks="historical").loc[1] / np.sqrt(fit.forecast()["variance"][1])
    assert np.abs(first.to_numpy()[:, None] - fit.std_resid.to_numpy()).min(axis=1).max() < 1e-12
    pair, shocks = lg.BivariateGARCH(data.simulated()[["r", "q"]], covariance="constant").fit(), np.ones((3, 2, 4))
    assert pair.simulate(3, shocks=shocks)["q"].shape == (3, 4) and (shocks == 1).all()
