"""Each build of the compiled kernels against the same computation in Python."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import lmgarch as lg
from lmgarch import _engine
from lmgarch._engine import mixture
from lmgarch._filters.fractional import difference_weights
from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import specification
from lmgarch._optimize import grid_search, settings
from lmgarch._optimize.compiled import MOST_PARAMETERS, MOST_ROOTS, engine_settings, kernel_of
from lmgarch._optimize.problem import Point, Problem
from lmgarch.tests import data, slow

BUILDS = _engine.available()
FRAME = data.simulated(700)
ONE, TWO, X = FRAME["r"], FRAME[["r", "q"]], FRAME[["x"]]
MEASURE = (ONE**2).ewm(span=5).mean() * np.exp(0.3 * np.random.default_rng(1).standard_normal(len(ONE))) + 0.2
MATURITY = {"maturity": {"q": FRAME["m"]}, "ma": {"q": 1}}
MODELS = {
    "GARCH": lambda: lg.GARCH(ONE, X, ar=[2], ma=1),
    "ARCH": lambda: lg.GARCH(ONE, garch=0, trend="n", dist="ged"),
    "IGARCH": lambda: lg.IGARCH(ONE, dist="skewt", presample=2.0),
    "GJR": lambda: lg.GJRGARCH(ONE, dist="t"),
    "GJR presample": lambda: lg.GJRGARCH(ONE, presample=2.0),
    "GJR skewed": lambda: lg.GJRGARCH(ONE, dist="skewt"),
    "APARCH skewed": lambda: lg.APARCH(ONE, dist="skewt"),
    "APARCH": lambda: lg.APARCH(ONE, dist="t"),
    "APARCH GED": lambda: lg.APARCH(ONE, dist="ged", presample=2.0),
    "FIGARCH": lambda: lg.FIGARCH(ONE, X, truncation=100),
    "FIGARCH few lags": lambda: lg.FIGARCH(ONE, truncation=5, arch=0),
    "FIGARCH many lags": lambda: lg.FIGARCH(ONE, truncation=3000, dist="t"),
    "FIAPARCH": lambda: lg.FIAPARCH(ONE, dist="skewt", ma=[3]),
    "HYGARCH": lambda: lg.HYGARCH(ONE, truncation=200, presample=2.0),
    "GARCH(2, 2)": lambda: lg.GARCH(ONE, arch=2, garch=2, ar=2, ma=[1, 3], variance=X),
    "GARCH with gaps": lambda: lg.GARCH(ONE, arch=[1, 5], garch=[2], ar=[1, 12], fourier=2),
    "IGARCH(1, 2)": lambda: lg.IGARCH(ONE, arch=2),
    "GJR(2, 2)": lambda: lg.GJRGARCH(ONE, arch=2, garch=2, dist="ged", variance=X),
    "APARCH(1, 2)": lambda: lg.APARCH(ONE, arch=2, variance=X),
    "component": lambda: lg.ComponentGARCH(ONE, dist="t", variance=X),
    "FIGARCH(2, d, 2)": lambda: lg.FIGARCH(ONE, arch=2, garch=2, truncation=100),
    "FIGARCH with gaps": lambda: lg.FIGARCH(ONE, arch=[1, 4], garch=[2], truncation=60, variance=X),
    "Baillie": lambda: lg.FIGARCH(ONE, constraints="baillie", truncation=100, fourier=1),
    "Bollerslev-Mikkelsen": lambda: lg.FIAPARCH(ONE, constraints="bollerslev-mikkelsen", truncation=100, variance=X),
    "ARFIMA-FIGARCH": lambda: lg.FIGARCH(ONE, fractional_mean=True, ar=1, truncation=100),
    "ARFIMA with a negative d": lambda: lg.GARCH(ONE - 0.4 * ONE.shift(fill_value=0), fractional_mean=True),
    "volatility in the mean": lambda: lg.GARCH(ONE, in_mean="volatility", ma=1),
    "variance in the mean": lambda: lg.FIGARCH(ONE, in_mean="variance", truncation=50),
    "log variance in the mean": lambda: lg.EGARCH(ONE, in_mean="log"),
    "EGARCH": lambda: lg.EGARCH(ONE, dist="t", presample=2.0),
    "EGARCH(2, 2)": lambda: lg.EGARCH(ONE, X, arch=2, garch=2, variance=X),
    "FIEGARCH": lambda: lg.FIEGARCH(ONE, trend="n", dist="skewt", truncation=100),
    "FIEGARCH with psi": lambda: lg.FIEGARCH(ONE, dist="ged", arch=2, psi=1, truncation=2000, variance=X),
    "FIEGARCH few lags": lambda: lg.FIEGARCH(ONE, truncation=5),
    "Realized GARCH": lambda: lg.RealizedGARCH(ONE, realized=MEASURE, arch=2, garch=2, variance=X),
    "Realized FIGARCH": lambda: lg.RealizedFIGARCH(ONE, realized=MEASURE, dist="t", truncation=100),
    "always definite": lambda: lg.BivariateGARCH(TWO, arch=2, positive_definite="always", ar=2),
    "always definite FIGARCH": lambda: lg.BivariateFIGARCH(TWO, truncation=30, positive_definite="always"),
    "two series with regressors": lambda: lg.BivariateGARCH(TWO, covariance="constant", variance={"r": X}),
    "diagonal GARCH": lambda: lg.BivariateGARCH(TWO, X, dist="t", **MATURITY),
    "diagonal FIGARCH": lambda: lg.BivariateFIGARCH(TWO, truncation=150, common_d=True, presample=1.5),
    "product": lambda: lg.BivariateFIAPARCH(TWO, truncation=150),
    "separate": lambda: lg.BivariateFIAPARCH(TWO, asymmetry="separate", **MATURITY),
    "CCC": lambda: lg.BivariateFIGARCH(TWO, covariance="constant", dist="t"),
    "DCC": lambda: lg.BivariateGARCH(TWO, covariance="dcc"),
}


@pytest.fixture(params=BUILDS or [pytest.param(None, marks=pytest.mark.skip("the engine is not built"))])
def build(request, monkeypatch):
    monkeypatch.setattr(_engine, "kernels", BUILDS[request.param])


def in_python(call):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_engine, "kernels", None)
        return call()


def assert_same_constraints(likelihood, theta):
    problem = Problem(likelihood, {})
    point = Point(problem, problem.coordinates(theta), theta)
    expected = np.column_stack([point.slack, point.slopes(np.arange(len(point.slack)))])
    rows = np.column_stack(kernel_of(likelihood).constraints(theta))
    assert_allclose(rows[rows[:, 0].argsort()], expected[expected[:, 0].argsort()], rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_likelihood_scores_and_constraints(build, name):
    model = MODELS[name]()
    likelihood = specification(model).likelihood
    theta = model.start_params + 0.004 * np.random.default_rng(0).random(model.nparams)
    (found,) = kernel_of(likelihood).evaluate(theta[None], True, True)
    assert_allclose(found[0], model.loglikeobs(theta), atol=1e-9, equal_nan=False)
    assert_allclose(found[1:].T, model.score_obs(theta), rtol=1e-7, atol=1e-7)
    assert_same_constraints(likelihood, theta)
    # The sums over the dates come from the backward pass, and the terms of each date from the forward pass.
    (sums,) = kernel_of(likelihood).evaluate(theta[None], True, False)
    assert_allclose(sums, found.sum(axis=1), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("dist", ["normal", "skewt"])
@pytest.mark.parametrize("d", [0.0, 0.01])
def test_the_constraint_that_lets_phi_exceed_one(build, dist, d):
    model = lg.FIAPARCH(ONE, dist=dist, truncation=50)
    values = {"d": d, "phi.L1": 1.004, "beta.L1": 0.9, "gamma": 0.3, "delta": 1.1, "skew": -0.1}
    theta = np.array([values.get(*item) for item in zip(model.param_names, model.start_params, strict=True)])
    assert_same_constraints(specification(model).likelihood, theta)


def test_the_largest_model_that_the_engine_takes(build):
    x = np.random.default_rng(0).standard_normal((len(ONE), MOST_PARAMETERS - 3))
    largest, larger = lg.GARCH(ONE, x[:, 1:]), lg.GARCH(ONE, x)
    assert largest.nparams == MOST_PARAMETERS
    assert kernel_of(specification(largest).likelihood) is not None
    assert kernel_of(specification(larger).likelihood) is None
    assert largest.fit().llf == pytest.approx(in_python(lambda: lg.GARCH(ONE, x[:, 1:]).fit().llf), abs=1e-6)


@given(st.floats(0, 1), st.floats(0, 0.99), st.floats(0.01, 0.3))
def test_figarch_against_the_textbook_sum(d, beta, first):
    values = {"const": 0.05, "omega": 5.0, "d": d, "phi.L1": np.clip(first + beta - d, -0.99, 0.99), "beta.L1": beta}
    kernel, e = kernel_of(specification(lg.FIGARCH(ONE, truncation=300)).likelihood), ONE.to_numpy() - 0.05
    if kernel is None:
        pytest.skip("the engine is not in use")
    padded, weights = np.append(np.full(300, np.mean(e**2)), e**2), slow.weights(values, 300)[-300:]
    variance = np.array([5 / (1 - beta) + weights @ padded[t : t + 300][::-1] for t in range(len(e))])
    if variance.min() > 0.1:
        found = kernel.evaluate(np.array([list(values.values())]), False, True)[0, 0]
        assert_allclose(found, -0.5 * (np.log(2 * np.pi * variance) + e**2 / variance), atol=1e-8)


@pytest.mark.parametrize("lags", [50, 1000, 1500, 1501, 200_000, 2_000_000])
@pytest.mark.parametrize("d", [0.001, 0.3, 0.6, 0.999])
def test_the_mixture_gives_the_fractional_weights(lags, d):
    rates, series = mixture.geometric_mixture(lags)
    lag = np.unique(np.geomspace(mixture.NEAR + 1, lags, 777).astype(int))
    shares = d * (1 - d) * np.polynomial.chebyshev.chebval(2 * d - 1, series)
    error = rates ** (lag[:, None] - mixture.NEAR - 1) @ shares - difference_weights(d, lags + 1)[lag]
    assert np.abs(lag * error).max() < 1e-9


@pytest.mark.parametrize("lags", [50, 1000, 1500, 1501, 200_000, 2_000_000])
@pytest.mark.parametrize("d", [-0.001, -0.3, -0.6, -1.0])
def test_the_mixture_gives_the_weights_of_fractional_integration(lags, d):
    rates, series = mixture.geometric_mixture(lags, negative=True)
    lag = np.unique(np.geomspace(mixture.NEAR + 1, lags, 777).astype(int))
    shares = d * (1 - d) * np.polynomial.chebyshev.chebval(2 * d + 1, series)
    error = rates ** (lag[:, None] - mixture.NEAR - 1) @ shares - difference_weights(d, lags + 1)[lag]
    assert np.abs(error).max() < 1e-9


LAG_SETS = st.lists(st.integers(1, 9), max_size=3, unique=True).map(sorted)


@given(
    st.sampled_from([lg.GARCH, lg.GJRGARCH, lg.APARCH, lg.EGARCH, lg.FIGARCH, lg.FIAPARCH, lg.HYGARCH, lg.FIEGARCH]),
    st.fixed_dictionaries({"arch": LAG_SETS.filter(bool), "garch": LAG_SETS, "ar": LAG_SETS, "ma": LAG_SETS}),
    st.sampled_from(["normal", "t", "skewt", "ged"]),
    st.booleans(),
    st.integers(0, 1),
)
def test_any_combination_of_options(family, lags, dist, fractional_mean, fourier):
    model = family(ONE, dist=dist, fractional_mean=fractional_mean, fourier=fourier, **lags)
    likelihood = specification(model).likelihood
    if kernel_of(likelihood) is None:
        assert _engine.kernels is None
        pytest.skip("the engine is not in use")
    theta = model.start_params + 0.002 * np.random.default_rng(0).random(model.nparams)
    assume(np.isfinite(model.loglike(theta)))
    (sums,) = kernel_of(likelihood).evaluate(theta[None], True, False)
    assert sums[0] == pytest.approx(model.loglike(theta), abs=1e-6)
    assert_allclose(sums[1:], model.score(theta), rtol=1e-6, atol=1e-5)
    assert_same_constraints(likelihood, theta)


@pytest.mark.parametrize(
    ("name", "fixed"),
    [
        ("FIGARCH", {"d": 0.3}),
        ("FIGARCH", {"const": 0.0, "x": 0.0, "d": 0.3}),
        ("IGARCH(1, 2)", {"alpha.L2": 0.01}),
        ("ARFIMA-FIGARCH", {"d_mean": 0.05}),
        ("EGARCH", {"const": 0.0, "alpha.L1": 0.1, "gamma": 0.0}),
        ("volatility in the mean", {"in_mean": 0.0}),
    ],
)
def test_fixed_parameters_are_left_off_the_tape(build, name, fixed):
    def fit():
        return MODELS[name]().fit_constrained(fixed, starts=1)

    found, expected = fit(), in_python(fit)
    assert found.llf == pytest.approx(expected.llf, abs=1e-6)
    assert_allclose(found.params, expected.params, rtol=1e-4, atol=1e-5)


def test_a_polynomial_with_too_many_roots_runs_in_python(build):
    assert kernel_of(specification(lg.GARCH(ONE, ar=[1, MOST_ROOTS + 1])).likelihood) is None
    model = lg.GARCH(ONE, ar=[1, MOST_ROOTS])
    assert_same_constraints(specification(model).likelihood, model.start_params)


def fit_numbers(name):
    results = MODELS[name]().fit()
    return results.llf, results.params, np.sqrt(fit_of(results).covariance.matrix.diagonal())


@cache
def fit_numbers_in_python(name):
    """Some of these fits are slow, so all builds are compared with the same one."""
    return in_python(lambda: fit_numbers(name))


# These fits take several seconds each without the engine.
SLOW_IN_PYTHON = ("product", "separate", "FIEGARCH", "FIEGARCH with psi", "FIEGARCH few lags", "always definite")


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.slow) if name in SLOW_IN_PYTHON else name for name in MODELS]
)
def test_fits_are_the_same_without_the_engine(build, name):
    llf, params, errors = fit_numbers(name)
    expected = fit_numbers_in_python(name)
    assert llf == pytest.approx(expected[0], abs=1e-6)
    assert_allclose(params, expected[1], rtol=1e-4, atol=1e-5)
    assert_allclose(errors, expected[2], rtol=2e-3)


def test_both_engines_read_the_same_settings(build, monkeypatch):
    def iterations():
        return lg.GARCH(ONE).fit(starts=1).mle_retvals["iterations"]

    usual = iterations()
    monkeypatch.setattr(settings, "CURVATURE_RIDGE", 1e4)
    engine_settings.cache_clear()
    try:
        assert iterations() == in_python(iterations) != usual
    finally:
        engine_settings.cache_clear()


def test_both_engines_report_a_singularity(build):
    for call in (lambda job: job(), in_python):
        with pytest.warns(UserWarning, match="singular"):
            assert not call(lambda: MODELS["separate"]().fit(starts=1)).converged


@pytest.mark.parametrize("name", ["FIGARCH", "FIGARCH many lags", "FIAPARCH"])
def test_the_grid_search(build, name):
    model = MODELS[name]()
    likelihood, theta = specification(model).likelihood, model.start_params

    def peaks():
        found = grid_search.region_peaks(likelihood.volatility, likelihood.errors(theta).value, theta, {})
        return [[peak.gap, *peak.values.values()] for peak in found]

    assert_allclose(peaks(), in_python(peaks), rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    "call",
    [
        lambda: (model := lg.EGARCH(ONE, arch=2, garch=2)).loglikeobs(model.start_params),
        lambda: (model := lg.FIEGARCH(ONE, truncation=50)).loglikeobs(model.start_params),
        lambda: (model := lg.FIEGARCH(ONE, arch=2, psi=1, truncation=50)).score(model.start_params),
        lambda: (model := lg.DurationMagnitude(FRAME, arch=2, driver="innovation")).loglikeobs(model.start_params),
        lambda: lg.price_events(lg.datasets.simulated_trades(1), threshold=0.05),
    ],
)
def test_loops(build, call):
    assert_allclose(call(), in_python(call), rtol=1e-11, equal_nan=False)


@pytest.mark.filterwarnings("ignore:.*times smaller than before")
def test_standard_errors_agree_where_the_variance_collapses(build, sp500):
    def errors():
        returns = np.r_[sp500.iloc[:300], sp500.iloc[300:1800] / 1e4]
        return lg.FIGARCH(returns, trend="n").fit().bse

    assert_allclose(errors(), in_python(errors), rtol=0.02)


def test_the_summary_does_not_depend_on_the_engine(build):
    def summary():
        return str(lg.FIGARCH(ONE, truncation=50).fit().summary())

    assert "Profile likelihood" in summary()
    assert "Profile likelihood" in in_python(summary)


def test_any_number_of_iterations_may_be_allowed(build):
    assert lg.FIGARCH(ONE).fit(maxiter=sys.maxsize).llf == lg.FIGARCH(ONE).fit().llf


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="the platform has no interval timer")
@pytest.mark.parametrize(
    ("family", "options"), [(lg.FIGARCH, {}), (lg.FIEGARCH, {}), (lg.GARCH, {"in_mean": "volatility"})]
)
def test_a_long_kernel_runs_signal_handlers(build, family, options):
    """Python alone runs a handler only after the call, and so at most once or twice for any number of signals."""
    model, calls = family(np.tile(ONE, 100), **options), []
    kernel, points = kernel_of(specification(model).likelihood), np.tile(model.start_params, (60, 1))
    previous = signal.signal(signal.SIGALRM, lambda *_: calls.append(1))
    try:
        signal.setitimer(signal.ITIMER_REAL, 0.005, 0.005)
        kernel.evaluate(points, True, False)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, previous)
    assert len(calls) > 5


def test_threads_share_a_model(build):
    model = MODELS["FIAPARCH"]()
    with ThreadPoolExecutor(4) as pool:
        for params in pool.map(lambda _: model.fit().params, range(8)):
            assert_array_equal(params, model.fit().params)


@pytest.mark.parametrize(
    ("engine", "shown"), [("python", "Python (not compiled)"), *((name, f"compiled ({name})") for name in BUILDS)]
)
def test_show_versions_names_the_engine(engine, shown):
    command = [sys.executable, "-c", "import lmgarch; lmgarch.show_versions()"]
    assert shown in subprocess.check_output(command, text=True, env={**os.environ, "LMGARCH_ENGINE": engine})
