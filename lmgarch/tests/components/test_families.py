"""Tests of IGARCH, GJR, EGARCH, HYGARCH and FIEGARCH, of variance regressors, and of volatility in the mean."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data, slow
from lmgarch.tests.checks import check_recovery, check_scores

SHAPE = {"nu": 7.0, "skew": -0.2}
TRUTHS = {
    lg.IGARCH: {"omega": 0.03, "alpha.L1": 0.1, "beta.L1": 0.9},
    lg.GJRGARCH: {"omega": 0.05, "alpha.L1": 0.04, "beta.L1": 0.85, "gamma": 0.12},
    lg.EGARCH: {"omega": 0.02, "alpha.L1": 0.2, "beta.L1": 0.93, "gamma": -0.1},
    lg.HYGARCH: {"omega": 0.1, "d": 0.6, "phi.L1": 0.15, "beta.L1": 0.45, "amplitude": 0.88},
    lg.FIEGARCH: {"omega": 0.1, "d": 0.45, "alpha.L1": 0.25, "beta.L1": 0.3, "gamma": -0.15},
}
SECOND = {"alpha.L2": 0.02, "beta.L2": 0.03, "gamma.L1": 0.1, "gamma.L2": -0.01, "phi.L2": 0.01}


def named(model, values):
    return {name: {"const": 0.05, "Intercept": 0.05, **SHAPE, **values}[name] for name in model.param_names}


@pytest.mark.parametrize(("order", "dist"), [(1, "normal"), (2, "skewt")])
@pytest.mark.parametrize("family", TRUTHS)
def test_likelihood_and_scores(family, order, dist):
    y, long = data.simulated(600)["r"].to_numpy(), "d" in TRUTHS[family]
    model = family(y, arch=order, garch=order, dist=dist, **({"truncation": 150} if long else {}))
    params = named(model, TRUTHS[family] | SECOND)
    residuals = y - params["const"]
    if family in (lg.EGARCH, lg.FIEGARCH):
        grid = np.linspace(-300, 300, 600_001)
        centre = np.abs(grid) @ np.exp(slow.log_density(grid, params, dist)) / 1000 if long else np.sqrt(2 / np.pi)
        variance = slow.exponential_variance(residuals, params, 150, centre)
    elif family is lg.GJRGARCH:
        variance = slow.threshold_variance(residuals, params, 2.0)
        given = family(y, arch=order, garch=order, dist=dist, presample=2.0)
        assert_allclose(given.loglikeobs(params), slow.loglike(residuals, variance, params, dist))
    else:
        variance = slow.variance(residuals, params, 150)
    kept = slice(300 * (family is lg.GJRGARCH), None)
    assert_allclose(model.loglikeobs(params)[kept], slow.loglike(residuals, variance, params, dist)[kept], rtol=1e-5)
    check_scores(model, list(params.values()))


@pytest.mark.parametrize("family", TRUTHS)
def test_recovery(family):
    model = family(data.simulated()["r"], dist="t")
    # Other HYGARCH parameters, with phi near one, fit almost as well. It needs more data to tell them apart.
    check_recovery(model, named(model, TRUTHS[family]), 40_000 if family is lg.HYGARCH else 8000)


@pytest.mark.parametrize("dist", ["normal", "t"])
@pytest.mark.parametrize(("family", "vol"), [(lg.GJRGARCH, "GARCH"), (lg.EGARCH, "EGARCH")])
def test_agreement_with_arch(sp500, family, vol, dist):
    peer = pytest.importorskip("arch").arch_model(sp500, vol=vol, o=1, dist=dist)
    theirs = peer.fit(disp="off", backcast=1.5)
    model = family(sp500, dist=dist, presample=1.5)
    theta = theirs.params.to_numpy()[[0, 1, 2, 4, 3, *range(5, model.nparams)]]
    assert model.loglike(theta) == pytest.approx(theirs.loglikelihood, abs=1e-5)
    fit = model.fit()
    assert fit.llf > theirs.loglikelihood - 1e-4
    assert_allclose(fit.params, theta, rtol=5e-3, atol=2e-4)


def test_no_family_has_a_lower_likelihood_than_one_that_it_nests(sp500):
    families = lg.IGARCH, lg.GARCH, lg.GJRGARCH, lg.APARCH, lg.FIGARCH, lg.HYGARCH, lg.EGARCH, lg.FIEGARCH
    llf = [family(sp500.iloc[-2000:]).fit().llf for family in families]
    for smaller in (0, 1, 2, 4, 6):
        assert llf[smaller + 1] > llf[smaller] - 1e-3


def test_igarch_keeps_its_sum(sp500):
    fit = lg.IGARCH(sp500).fit()
    assert fit.params["alpha.L1"] + fit.params["beta.L1"] == pytest.approx(1, abs=1e-14)
    assert (fit.df_model, fit.bse["alpha.L1"]) == (3, pytest.approx(fit.bse["beta.L1"]))
    assert fit.model.fit_constrained({"beta.L1": 0.94}).params["alpha.L1"] == pytest.approx(0.06)
    assert_allclose(np.diff(fit.forecast(5)["variance"]), fit.params["omega"])
    with pytest.warns(UserWarning, match="persistence"):
        fit.model.filter([0, 0.1, 0.1, 0.8])


@pytest.mark.parametrize("family", [lg.GARCH, lg.APARCH, lg.GJRGARCH, lg.FIGARCH, lg.FIAPARCH, lg.EGARCH, lg.FIEGARCH])
def test_scores_with_regressors_and_a_premium(family):
    model = family.from_formula("r ~ x", data.simulated(520), ma=1, in_mean=True, variance="~ m + lag(x)")
    theta = model.start_params
    theta[[model.param_names.index(name) for name in ("in_mean", "variance.m", "variance.lag(x)")]] = 0.2, 0.03, -0.004
    check_scores(model, theta)


@pytest.mark.parametrize(("kind", "shape"), [("volatility", np.sqrt), ("variance", abs), ("log", np.log)])
def test_premium_and_regressor_against_a_direct_recursion(kind, shape):
    frame = data.simulated(300)
    fit = lmf.garch("r ~ 1", frame, in_mean=kind, variance="~ m", presample=1.2).filter([0.1, 0.3, 0.2, 0.1, 0.8, -0.1])
    square = variance = 1.2
    for y, m, found in zip(frame["r"], frame["m"], fit.resid, strict=True):
        variance = 0.2 - 0.1 * m + 0.1 * square + 0.8 * variance
        residual = y - 0.1 - 0.3 * shape(variance)
        square = residual**2
        assert found == pytest.approx(residual, abs=1e-11)


def test_regressors_under_long_memory_reduce_to_garch():
    frame = data.simulated()
    short = lmf.garch("r ~ 1", frame, variance="~ m").filter([0.1, 0.2, 0.1, 0.8, -0.1])
    long = lmf.figarch("r ~ 1", frame, variance="~ m").filter([0.1, 0.2, 0.0, 0.9, 0.8, -0.1])
    assert_allclose(long.conditional_variance[200:], short.conditional_variance[200:])
    future = pd.DataFrame({"m": [0.1, 0.9, 0.5]})
    assert_allclose(long.forecast(3, future), short.forecast(3, future))


@pytest.mark.parametrize("family", [lg.GARCH, lg.EGARCH])
def test_a_negative_regressor_and_a_premium_are_recovered(family):
    model = family.from_formula(
        "r ~ lag(r)", data.simulated(6001), in_mean=True, variance="~ I(1.0 * (weekday == 'Monday'))"
    )
    truth = {"omega": 0.2, "alpha.L1": 0.15, "beta.L1": 0.75, "gamma": -0.1, "lag(r)": 0.2, "in_mean": 0.3}
    check_recovery(model, named(model, truth | {model.param_names[-1]: -0.3}), 6000)


def test_what_regressors_in_the_variance_refuse():
    frame = data.simulated()
    with pytest.raises(ValueError, match=r"collinear.*omega"):
        lmf.garch("r ~ 1", frame, variance="~ 0 + C(weekday)")
    with pytest.raises(ValueError, match="right side"):
        lmf.garch("r ~ 1", frame, variance="r ~ m")
    fit = lmf.garch("r ~ 1", frame, variance="~ m").filter([0.1, 0.2, 0.1, 0.8, -0.1])
    with pytest.raises(ValueError, match="future values of 'm'"):
        fit.forecast(2)
    for method in ("analytic", "simulation"):
        with pytest.raises(ValueError, match="not positive and finite at step 2"):
            fit.forecast(2, pd.DataFrame({"m": [0.5, 500.0]}), method=method)


@pytest.mark.parametrize(
    ("family", "options", "first"), [(lg.APARCH, {}, 2000), (lg.GARCH, {"dist": "ged"}, 3750), (lg.EGARCH, {}, 1500)]
)
def test_standard_errors_at_corners_do_not_depend_on_centring(sp500, family, options, first):
    r = sp500.iloc[first : first + 1200]
    year = pd.Series(2000 + np.arange(1200) / 250, r.index, name="year")
    raw, centred = family(r, year, **options), family(r, year - year.mean(), **options).fit()
    moved = centred.params.copy()
    moved["const"] -= moved["year"] * year.mean()
    assert_allclose(raw.filter(moved).bse[1:], centred.bse[1:], rtol=0.02)
    assert raw.fit().bse["year"] == pytest.approx(centred.bse["year"], rel=0.3)


@pytest.mark.parametrize("factor", [1.0, 0.01])
def test_a_premiums_t_value_agrees_with_the_likelihood_ratio(sp500, factor):
    model = lg.EGARCH(factor * sp500.iloc[1499:2699], in_mean="log")
    fit = model.fit()
    ratio = fit.compare_lr_test(model.fit_constrained({"in_mean": 0.0}))[0]
    assert abs(fit.tvalues["in_mean"]) == pytest.approx(np.sqrt(ratio), rel=0.3)


def test_a_simulated_premium_adds_to_the_error_variance():
    fit = lg.GARCH(data.simulated(300)["r"], in_mean=True).filter([-1, 1.5, 0.05, 0.15, 0.75])
    last = fit.forecast(20, method="simulation", seed=0, simulations=50_000).iloc[-1]
    assert last["error_variance"] > 1.1 * last["variance"]
    assert lmf.garch("r ~ x", data.simulated()).fit().forecast_risk(2, exog={"x": [0.0, 0.0]}).shape == (2, 2)


def test_igarch_accepts_its_own_estimates(sp500):
    model = lg.IGARCH(sp500.iloc[1499:2699], garch=2)
    fit = model.fit()
    assert model.filter(fit.params).llf == fit.llf


def test_igarchs_beta_has_no_standard_error_on_its_bound_while_the_alphas_move():
    model = lg.IGARCH(data.simulated()["q"], arch=2)
    fit = lg.IGARCH(model.simulate([0.0, 0.5, 0.5, 0.5, 0.0], 1000, seed=0), arch=2).filter([0.0, 0.5, 0.5, 0.5, 0.0])
    assert np.isnan(fit.bse.iloc[-1])
    assert (fit.bse.iloc[2:4] > 0).all()
