"""Persistence, half-life, unconditional variance, impulse responses, lambda weights and the PIT."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, special, stats
from statsmodels.tsa.arima_process import arma_impulse_response

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data, slow

R = data.simulated(500)["r"]
LONG = {"omega": 0.1, "d": 0.4, "phi.L1": 0.2, "beta.L1": 0.5}
SHORT = {"omega": 0.05, "alpha.L1": 0.08, "beta.L1": 0.85}
EXPONENTIAL = {"omega": 0.02, "alpha.L1": 0.2, "beta.L1": 0.9, "gamma": -0.1}


def filtered(family, params, **options):
    """Return the results of a model without a mean, at the given parameters."""
    return family(R, trend="n", **options).filter(params)


STATIONARY = {
    "GARCH": lambda: filtered(lg.GARCH, SHORT),
    "GARCH(2, 2)": lambda: filtered(
        lg.GARCH, {**SHORT, "alpha.L2": 0.03, "beta.L1": 0.3, "beta.L2": 0.5}, arch=2, garch=2
    ),
    "GJR": lambda: filtered(lg.GJRGARCH, {**SHORT, "gamma": 0.08, "nu": 6, "skew": -0.3}, dist="skewt"),
    "APARCH": lambda: filtered(lg.APARCH, {**SHORT, "gamma": 0.4, "delta": 1.3, "nu": 7}, dist="t"),
    "EGARCH": lambda: filtered(lg.EGARCH, EXPONENTIAL),
    "EGARCH, slow": lambda: filtered(lg.EGARCH, {"omega": 0.0, "alpha.L1": 0.05, "beta.L1": 0.998, "gamma": -0.02}),
    "EGARCH-t": lambda: filtered(lg.EGARCH, {**EXPONENTIAL, "nu": 8}, dist="t"),
    "FIGARCH at d = 0": lambda: filtered(lg.FIGARCH, {**LONG, "d": 0.0, "phi.L1": 0.7}),
    "HYGARCH at d = 1": lambda: filtered(lg.HYGARCH, {**LONG, "d": 1.0, "phi.L1": 0.0, "amplitude": 0.8}),
    "FIEGARCH at d = 0": lambda: filtered(lg.FIEGARCH, {**EXPONENTIAL, "d": 0.0}),
}


@pytest.mark.parametrize("name", STATIONARY)
def test_short_memory_agrees_with_its_forecasts(name):
    fit = STATIONARY[name]()
    variance = fit.forecast(10_000)["variance"]
    assert fit.unconditional_variance == pytest.approx(variance.iloc[-1], rel=1e-4)
    responses = fit.impulse_responses(40)
    if name != "GARCH(2, 2)":
        assert_allclose(responses.iloc[1:], fit.persistence * responses.iloc[:-1], atol=1e-12)
    assert fit.persistence**fit.half_life == pytest.approx(0.5)


def test_textbook_values():
    assert STATIONARY["GARCH(2, 2)"]().persistence == pytest.approx(0.91)
    assert filtered(lg.GJRGARCH, {**SHORT, "gamma": 0.1}).persistence == pytest.approx(0.98)
    size = np.sqrt(2 / np.pi)
    assert filtered(lg.APARCH, {**SHORT, "gamma": 0.4, "delta": 1.0}).persistence == pytest.approx(0.85 + 0.08 * size)
    assert_allclose(filtered(lg.GARCH, SHORT).arch_weights(5), 0.08 * 0.85 ** np.arange(5))
    integrated = filtered(lg.IGARCH, {"omega": 0.01, "alpha.L1": 0.1, "beta.L1": 0.9})
    assert (integrated.persistence, integrated.half_life, integrated.unconditional_variance) == (1, np.inf, np.inf)


def expected_levels(fit, steps):
    """Forecasts of sigma^delta. With gamma at 0 and normal shocks, one path of suitably sized shocks gives them."""
    delta = fit.params.get("delta")
    if delta is None:
        return fit.forecast(steps)["variance"]
    size = stats.norm.expect(lambda z: abs(z) ** delta) ** (1 / delta)
    return fit.simulate(steps, shocks=np.full(steps, size), which="variance").squeeze() ** (delta / 2)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        (lg.GARCH, SHORT),
        (lg.GJRGARCH, {**SHORT, "gamma": 0.1}),
        (lg.FIGARCH, LONG),
        (lg.HYGARCH, {**LONG, "amplitude": 0.9}),
        (lg.FIAPARCH, {**LONG, "gamma": 0.0, "delta": 1.5}),
    ],
)
def test_a_response_is_the_change_in_the_forecast(family, params):
    fit, day = filtered(family, params), [R.index[-1] + pd.offsets.BDay()]
    rise, fall, calm = (expected_levels(fit.append(pd.Series(e, day)), 60) for e in (1.0, -1.0, 0.0))
    assert_allclose(fit.impulse_responses(60), (rise + fall) / 2 - calm, rtol=1e-8)


def test_egarch_responds_in_logs():
    fit = filtered(lg.FIEGARCH, {**EXPONENTIAL, "d": 0.3})
    shocks = np.zeros((31, 3))
    shocks[0] = 1, -1, 0
    logs = np.log(fit.simulate(31, shocks=shocks, which="variance")).iloc[1:]
    assert fit.impulse_responses(30).name == "log variance"
    assert_allclose(fit.impulse_responses(30), logs @ [0.5, 0.5, -1])


@given(st.floats(0.05, 0.95), st.floats(0.0, 0.04), st.sampled_from([3, 50, 1000]))
def test_the_weights_do_not_depend_on_the_truncation(d, beta, truncation):
    params = {**LONG, "d": d, "phi.L1": 0.0, "beta.L1": beta}
    assert_allclose(
        filtered(lg.FIGARCH, params, truncation=truncation).arch_weights(80), slow.weights(params, 80), rtol=1e-8
    )


@pytest.mark.parametrize("truncation", [20, 1000])
@pytest.mark.parametrize(
    ("family", "params", "variance"),
    [
        (lg.FIGARCH, LONG, np.inf),
        (lg.HYGARCH, {**LONG, "amplitude": 1.1}, np.inf),
        (lg.HYGARCH, {**LONG, "amplitude": 0.9}, 0.1 / (0.8 * 0.1)),
        (lg.FIAPARCH, {**LONG, "gamma": 0.3, "delta": 2.0}, np.inf),
        (lg.FIAPARCH, {**LONG, "gamma": 0.3, "delta": 1.2}, np.nan),
        (lg.FIEGARCH, {**EXPONENTIAL, "d": 0.6}, np.inf),
    ],
)
def test_long_memory_gives_no_artefact_of_the_truncation(family, params, variance, truncation):
    fit = filtered(family, params, truncation=truncation)
    assert_allclose([fit.persistence, fit.half_life, fit.unconditional_variance], [np.nan, np.nan, variance])


@pytest.mark.parametrize("d", [0.2, 0.45])
def test_stationary_fiegarch_has_the_variance_of_a_log_normal(d):
    """Without alpha, the log variance is Gaussian fractional noise, whose variance is known."""
    fit = filtered(lg.FIEGARCH, {"omega": 0.1, "d": d, "alpha.L1": 0.0, "gamma": -0.3}, garch=0, truncation=30)
    spread = 0.09 * special.gamma(1 - 2 * d) / special.gamma(1 - d) ** 2
    assert fit.unconditional_variance == pytest.approx(np.exp(0.1 + spread / 2), rel=1e-5)


def test_regressors_are_taken_at_their_means():
    frame = data.simulated(500)
    fit = lmf.garch("r ~ 0", frame, variance="~ m").filter({**SHORT, "variance.m": 0.04})
    assert fit.unconditional_variance == pytest.approx((0.05 + 0.04 * frame["m"].mean()) / 0.07)


def test_several_series_answer_by_label():
    fit = lg.BivariateGARCH(data.simulated()[["r", "q"]], covariance="constant").fit()
    expected = {name: fit.params[[f"{name}.alpha.L1", f"{name}.beta.L1"]].sum() for name in "rq"}
    assert fit.persistence.to_dict() == pytest.approx(expected)
    assert_allclose(fit.unconditional_variance, fit.get_forecast(2000).variance.iloc[-1])
    assert_allclose(fit.impulse_responses(3).loc[1], fit.params[["r.alpha.L1", "q.alpha.L1"]])
    assert list(fit.arch_weights(3).columns) == list(fit.half_life.index) == ["r", "q"]


def test_arfima_responds_in_the_mean():
    fit = lg.ARFIMA(R, ar=1, ma=1).filter({"const": 0, "ar.L1": 0.5, "ma.L1": 0.3, "d": 0.2, "sigma2": 2.0})
    expected = np.convolve(arma_impulse_response([1, -0.5], [1, 0.3], 11), slow.difference(-0.2, 10))[:11]
    assert_allclose(fit.impulse_responses(10), expected)
    assert np.isnan(fit.persistence) and fit.unconditional_variance == 2


@pytest.mark.parametrize(
    ("dist", "shape"),
    [("normal", {}), ("t", {"nu": 5}), ("ged", {"nu": 1.3}), *(("skewt", {"nu": 5, "skew": s}) for s in (-0.4, 0.6))],
)
def test_the_probability_transform_integrates_the_density(dist, shape):
    fit = filtered(lg.GARCH, {**SHORT, **shape}, dist=dist)
    for z, pit in zip(fit.std_resid.iloc[:12], fit.pit, strict=False):
        area = integrate.quad(lambda x: np.exp(slow.log_density(x, shape, dist)), -np.inf, z)[0]
        assert pit == pytest.approx(area, abs=1e-6)
    assert ((fit.pit < 0.05) == (fit.value_at_risk(0.05) < -R)).all()


def test_the_probability_transform_of_a_sample_from_the_model_is_uniform():
    truth = {**SHORT, "nu": 5, "skew": -0.3}
    draws = lg.GARCH(R.to_numpy(), trend="n", dist="skewt").simulate(truth, 5000, seed=0)
    pit = lg.GARCH(draws, trend="n", dist="skewt").filter(truth).pit
    assert isinstance(pit, np.ndarray) and stats.kstest(pit, "uniform").pvalue > 0.01
