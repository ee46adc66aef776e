"""Events from trades, and the models of durations and magnitudes."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.signal import lfilter

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch._inference.records.specification import specification
from lmgarch.tests import data, slow
from lmgarch.tests.checks import check_recovery, check_scores

TAPE = cache(lg.datasets.simulated_trades)
SESSION = ("09:30", "16:00")
PAPER = [0.4, 0.3, -0.5, 0.6, 0.3, 0.1, 0.2, -0.4, -0.4, 0.5, 1.0, 1.0, 0.5]
MILD = [-0.5, 0.2, 0.05, 0.7, -0.1, 0.3, -0.1, 0.15, 0.05, 0.8, 0.4, 0.6, 0.1]


def tape(rows):
    return pd.Series([price for _, price in rows], pd.to_datetime([f"2024-03-{time}" for time, _ in rows]))


@pytest.fixture(scope="module")
def fit():
    return lg.DurationMagnitude(data.simulated()).fit()


def test_each_rule():
    rows = [("04 09:00:00", 9), ("04 09:30:00", 10), ("04 09:30:05", 12), ("04 09:30:05", 11), ("04 09:30:20", 11)]
    rows += [("04 09:31:05", 13), ("04 12:00:00", np.nan), ("05 09:40:00", 20), ("05 16:00:00", 21)]
    events = lg.price_events(tape(rows), SESSION)
    assert_array_equal(events["duration"], [5, 60, 22_800])
    assert_allclose(events["magnitude"], (100 * np.log([11 / 10, 13 / 11, 21 / 20])) ** 2)
    assert list(events.attrs["removed"].values()) == [1, 1, 1, 1, 0, 2]
    assert_array_equal(lg.price_events(tape(rows), SESSION, threshold=3)["duration"], [65])
    abroad = tape(rows).tz_localize("America/New_York").tz_convert("Asia/Tokyo")
    assert_array_equal(lg.price_events(abroad, SESSION, tz="America/New_York"), events)
    assert_array_equal(lg.price_events(tape(rows).shift(freq="12h"), ("21:30", "04:00")), events)


@given(st.sampled_from([0.0, 0.05, 0.2]), st.booleans())
def test_every_trade_is_accounted_for(threshold, lunch):
    trades = TAPE()
    events = lg.price_events(
        trades, [("09:30", "12:00"), ("13:00", "16:00")] if lunch else SESSION, threshold=threshold
    )
    assert len(events) + sum(events.attrs["removed"].values()) == len(trades)
    assert (events > 0).all().all() and events["duration"].max() < 3600


def test_the_daily_pattern_is_removed():
    raw, flat = (lg.price_events(TAPE(), SESSION, time_of_day=choice)["duration"] for choice in (False, True))
    spreads = [np.ptp(np.log(item).groupby(item.index.hour).mean().iloc[:7]) for item in (raw, flat)]
    assert spreads[1] < spreads[0] / 4
    assert np.log(flat).mean() == pytest.approx(np.log(raw).mean())


def test_ibm():
    events = data.ibm_events()
    assert len(events) == 18_838
    assert lg.DurationMagnitude(events).fit().llf == pytest.approx(-34735.40, abs=0.01)


@pytest.mark.parametrize("driver", ["log", "innovation"])
@pytest.mark.parametrize("labels", [["duration"], ["magnitude", "duration"]])
def test_likelihood_and_scores(labels, driver):
    frame, family = data.simulated(200), lg.LogACD if len(labels) == 1 else lg.DurationMagnitude
    model = family(frame[labels], frame["x"], arch=[1, 3], garch=2, driver=driver)
    theta = model.start_params + 0.01 * np.random.default_rng(0).standard_normal(model.nparams)
    results, z = model.filter(theta), np.log(frame[labels].to_numpy())
    matrices = {name: matrix.to_numpy() for name, matrix in results.matrices.items()}
    const, slope = (results.params.filter(regex=f"{name}$").to_numpy() for name in ("const", "x"))
    logs, mu = [z.mean(axis=0)] * 3 + list(z), [z.mean(axis=0)] * 3
    for x in frame["x"]:
        news = {lag: logs[len(mu) - lag] for lag in (1, 3)}
        news = news if driver == "log" else {lag: np.exp((value - mu[-lag]) / 2) for lag, value in news.items()}
        mu.append(
            const
            + slope * x
            + sum(matrices[f"gamma.L{lag}"] @ value for lag, value in news.items())
            + sum(matrices[f"pi.L{lag}"] @ mu[-lag] for lag in (1, 2))
        )
    expected = stats.multivariate_normal.logpdf(z - mu[3:], cov=matrices["sigma"]) - z.sum(axis=1)
    assert_allclose(model.loglikeobs(theta), expected)
    check_scores(model, theta)
    for at, constraint in enumerate(specification(model).likelihood.constraints(theta)):
        numerical = slow.derivative(
            lambda moved, at=at: specification(model).likelihood.constraints(moved)[at].slack.value[0], theta
        )
        assert_allclose(constraint.derivatives(len(theta), np.array([0]))[:, 0], numerical, atol=1e-6)


@pytest.mark.slow
def test_the_papers_monte_carlo_in_small():
    table = lg.batch.monte_carlo(lg.DurationMagnitude(data.simulated()), PAPER, 5000, 40).table()
    assert (table["bias"].abs() < 3.5 * table["std"] / np.sqrt(40)).all()
    assert 0.9 < table["coverage"].mean() < 0.99


def test_the_innovation_driver_is_recovered():
    check_recovery(lg.DurationMagnitude(data.simulated(), driver="innovation"), MILD, 8000)


def test_it_is_a_varma(fit):
    gamma, pi, sigma = (matrix.to_numpy() for matrix in fit.matrices.values())
    peer = sm.tsa.VARMAX(np.log(fit.model.endog), order=(1, 0))
    assert_allclose(fit.reparameterize()["coef"].filter(like="lambda"), (gamma + pi).ravel())
    responses = fit.impulse_responses(3)
    assert_allclose(responses["duration"].iloc[3], (np.linalg.matrix_power(gamma + pi, 2) @ gamma)[:, 1])
    assert_allclose(fit.impulse_responses(1, True)["magnitude"].iloc[0], np.linalg.cholesky(sigma)[:, 0])
    assert fit.roots["invertibility"][0] == pytest.approx(np.abs(np.linalg.eigvals(pi)).max())
    assert fit.llf + np.log(fit.model.endog).sum() > peer.loglike(peer.start_params)


def test_wald_tests(fit):
    expected = fit.wald_test("duration.gamma.L1.magnitude = 0, duration.pi.L1.magnitude = 0").statistic
    assert fit.test_causality("duration", "magnitude").statistic == pytest.approx(expected)
    assert fit.test_covariance().statistic == pytest.approx(fit.tvalues["cov.sigma"] ** 2)


def test_an_explosive_series_stops_at_the_constraint():
    growing = np.exp(lfilter([0.001], [1, -1.01], data.simulated(500)["x"] + 1))
    fit = lg.LogACD(growing, garch=0).fit()
    assert fit.active_constraints == ["stationarity.root1"] and fit.roots.max().max() < 1


def test_one_right_side_serves_both():
    frame = data.simulated()
    assert lmf.duration_magnitude("~ x", frame).formula == {"magnitude": "magnitude ~ x", "duration": "duration ~ x"}


def test_bad_input():
    frame = data.simulated()
    frame.iloc[[3, 9], frame.columns.get_loc("duration")] = 0.0
    with pytest.raises(ValueError, match=r"'duration' has 2 values .* first at 2001-01-04.*price_events"):
        lg.DurationMagnitude(frame)
    with pytest.raises(ValueError, match="out of order"):
        lg.price_events(TAPE()[::-1])
    with pytest.raises(ValueError, match="must hold dates"):
        lg.price_events(TAPE().set_axis(TAPE().index.day_name()))
    with pytest.raises(ValueError, match="outside session"):
        lg.price_events(TAPE(), ("01:00", "02:00"))
    waits = TAPE().index.to_series().diff().dt.total_seconds().rename("duration")
    for build in (lambda: lg.LogACD(waits), lambda: lmf.logacd("duration ~ 1", waits.to_frame())):
        with pytest.raises(ValueError, match=r"zero or negative.*price_events"):
            build()
    with pytest.warns(lg.DataWarning, match="read in UTC"):
        lg.price_events(TAPE().tz_localize("America/New_York").tz_convert("UTC"), SESSION)


@pytest.mark.parametrize("cumulative", [False, True])
def test_forecasts_under_skewed_errors_agree_with_paths(cumulative):
    errors = np.random.default_rng(0).gamma(1.0, 0.2, 5000) - 0.2
    errors[::50] += 1.5
    fit = lg.LogACD(np.exp(lfilter([1, -0.3], [1, -0.8], errors))).fit()
    simulated = fit.forecast(6, method="simulation", seed=0, simulations=400_000, cumulative=cumulative)
    assert_allclose(fit.forecast(6, cumulative=cumulative), simulated, rtol=0.02)
