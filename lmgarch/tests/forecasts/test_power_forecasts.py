"""Forecasts of the variance where the model is linear in another power of sigma."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import lmgarch as lg
from lmgarch.tests import data

RETURNS = data.simulated()["r"]


@given(st.floats(0.01, 0.12), st.floats(0.5, 0.88), st.floats(-0.6, 0.6))
def test_delta_one_against_the_exact_recursion_of_two_moments(alpha, beta, gamma):
    """Here ``sigma' = omega + c sigma``, with ``c = alpha (|z| - gamma z) + beta`` independent of sigma."""
    omega, size = 0.05, np.sqrt(2 / np.pi)
    variance = lg.APARCH(RETURNS).filter([0.0, omega, alpha, beta, gamma, 1.0]).forecast(30)["variance"]
    mean_c = alpha * size + beta
    mean_c2 = alpha**2 * (1 + gamma**2) + 2 * alpha * beta * size + beta**2
    first, second = np.sqrt(variance[1]), variance[1]
    for step in range(2, 31):
        second = omega**2 + 2 * omega * mean_c * first + mean_c2 * second
        first = omega + mean_c * first
        assert variance[step] == pytest.approx(second, rel=1e-3)


@pytest.mark.parametrize("delta", [0.5, 1.4, 3.0, 4.0])
def test_the_second_step_against_an_integral(delta):
    omega, alpha, beta, gamma = 0.05, 0.02, 0.85, 0.4
    variance = lg.APARCH(RETURNS).filter([0.0, omega, alpha, beta, gamma, delta]).forecast(2)["variance"]
    level = variance[1] ** (delta / 2)
    exact = stats.norm.expect(lambda z: (omega + (alpha * (abs(z) - gamma * z) ** delta + beta) * level) ** (2 / delta))
    assert variance[2] == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize("family", [lg.APARCH, lg.FIAPARCH])
@pytest.mark.parametrize("dist", ["normal", "t"])
def test_a_month_of_real_returns_against_simulation(sp500, family, dist):
    fit = family(sp500.iloc[-1000:], dist=dist).fit()
    simulated = fit.simulate(22, 100_000, seed=0, which="variance").sum().mean()
    assert fit.forecast(22, cumulative=True)["error_variance"][22] == pytest.approx(simulated, rel=0.03)


def test_the_unconditional_variance_is_the_limit_of_the_forecasts():
    fit = lg.APARCH(RETURNS).filter([0.0, 0.05, 0.1, 0.85, 0.4, 1.2])
    assert fit.unconditional_variance == pytest.approx(fit.forecast(2000)["variance"][2000], rel=1e-6)


def test_a_rolling_study_makes_the_same_forecast():
    params = [0.0, 0.05, 0.1, 0.85, 0.4, 1.2]
    study = lg.batch.rolling(lg.APARCH(RETURNS).filter(params), 1190, steps=10)
    direct = lg.APARCH(RETURNS.iloc[:1190]).filter(params).forecast(10)
    assert_allclose(study.forecasts["variance"], direct["variance"][10])
