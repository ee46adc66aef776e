"""Long memory in the mean."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import stats
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import lmgarch as lg
from lmgarch.tests import data, slow
from lmgarch.tests.checks import check_recovery, check_scores


def autocovariances(params, nobs):
    """By integrating the spectrum, after a change of variable that tames its pole."""
    u = (np.arange(20_000) + 0.5) / 20_000
    frequency = np.pi * u**8
    ar, ma = (
        sum(c * np.exp(-1j * lag * frequency) for lag, c in slow.terms(params, name).items()) for name in ("ar", "ma")
    )
    density = params["sigma2"] * np.abs((1 + ma) / (1 - ar)) ** 2 * (2 * np.sin(frequency / 2)) ** (-2 * params["d"])
    return np.cos(np.outer(np.arange(nobs), frequency)) @ (density * 8 * u**7) / 20_000


def named(model, d):
    values = {"const": 0.2, "x": 0.3, "ar.L1": 0.6, "ar.L3": -0.2, "ma.L1": -0.3, "ma.L2": 0.2, "d": d, "sigma2": 1.3}
    return {name: values[name] for name in model.param_names}


ORDERS = [{}, {"ar": 1}, {"ma": 2}, {"ar": [1, 3], "ma": 1}]


@pytest.mark.parametrize("orders", ORDERS)
def test_css(orders):
    frame = data.simulated(150)
    model = lg.ARFIMA(frame["r"], frame["x"], **orders)
    params = named(model, 0.3)
    errors = slow.arfima_errors((frame["r"] - 0.2 - 0.3 * frame["x"]).to_numpy(), params, 0.3)
    assert_allclose(model.loglikeobs(params), stats.norm.logpdf(errors, scale=1.3**0.5))
    check_scores(model, list(params.values()))


@pytest.mark.parametrize("d", [-0.3, 0.35])
@pytest.mark.parametrize("orders", ORDERS)
def test_exact_against_the_whole_covariance_matrix(orders, d):
    y = data.simulated(120)["r"].to_numpy()
    model = lg.ARFIMA(y, likelihood="exact", **orders)
    params = named(model, d)
    matrix = toeplitz(autocovariances(params, 124))
    past, cross, fit = matrix[:120, :120], matrix[120:, :120], model.filter(params)
    assert fit.llf == pytest.approx(stats.multivariate_normal.logpdf(y - 0.2, cov=past), abs=1e-4)
    assert_allclose(fit.forecast(4)["mean"], 0.2 + cross @ np.linalg.solve(past, y - 0.2), atol=1e-5)
    assert_allclose(
        fit.forecast(4)["error_variance"],
        np.diag(matrix[120:, 120:] - cross @ np.linalg.solve(past, cross.T)),
        rtol=1e-5,
    )
    assert_allclose(fit.implied_acf(20), matrix[0, :21] / matrix[0, 0], atol=1e-5)
    check_scores(model, list(params.values()))


def test_exact_is_arima_at_zero_d():
    y = lfilter([1, 0.4], [1, -0.7], data.simulated(400)["x"]) + 2
    ours, theirs = (
        lg.ARFIMA(y, ar=1, ma=1, likelihood="exact").fit_constrained({"d": 0.0}),
        sm.tsa.ARIMA(y, order=(1, 0, 1)).fit(),
    )
    assert_allclose(np.delete(ours.params, 3), theirs.params, atol=1e-3)
    assert_allclose(ours.model.loglikeobs(np.insert(theirs.params, 3, 0.0)), theirs.llf_obs, atol=1e-7)


def test_nile():
    level = data.reference("bench_nile_minima")["level"]
    css, exact = (lg.ARFIMA(level, likelihood=kind).fit() for kind in ("css", "exact"))
    assert (css.llf, css.params["d"]) == (pytest.approx(-3757.08, abs=0.01), pytest.approx(0.39858, abs=1e-5))
    assert exact.params["d"] == pytest.approx(0.39264, abs=1e-4)


@pytest.mark.parametrize("likelihood", ["css", "exact"])
def test_a_slope_is_recovered_with_d(likelihood):
    frame = data.simulated(3000)
    model = lg.ARFIMA(frame["r"], frame["x"], ma=1, trend="n", likelihood=likelihood)
    check_recovery(model, named(model, 0.3), 3000)


def test_d_in_the_mean_is_recovered_with_d_in_the_variance():
    model = lg.FIGARCH(data.simulated()["r"], fractional_mean=True, trend="n")
    check_recovery(model, {"d_mean": 0.25, "omega": 0.1, "d": 0.4, "phi.L1": 0.2, "beta.L1": 0.45}, 8000)


def test_a_random_walk_is_reported():
    walk = 100 + data.simulated(3000)["x"].cumsum()
    with pytest.warns(lg.DataWarning, match="enforce_stationarity=False"):
        fit = lg.ARFIMA(walk).fit()
    assert fit.active_constraints == ["d"] and "may not be stationary" in data.notes(fit)
    assert lg.ARFIMA(walk, enforce_stationarity=False).fit().params["d"] == pytest.approx(1, abs=0.05)
    with pytest.warns(UserWarning, match="may not be stationary"):
        lg.ARFIMA(walk[:1000] - walk[:1000].mean(), likelihood="exact").fit()
