"""That a fit finds the highest maximum, and says what it found."""

from copy import copy
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import lmgarch as lg
from lmgarch._inference.records.specification import specification
from lmgarch._optimize.quadratic import nearest_feasible
from lmgarch._optimize.search import Search
from lmgarch.tests import data, slow

SERIES = {
    "sp500": data.sp500,
    "nasdaq": lambda: data.returns(data.bundled("nasdaq")["Adj Close"]),
    "wti": lambda: data.returns(data.bundled("wti").iloc[:, 0]),
    "dmbp": lambda: data.reference("bench_dmbp")["ret"],
}


@pytest.mark.parametrize(
    ("series", "family", "highest"),
    [
        ("sp500", lg.FIGARCH, -6931.29),
        ("sp500", lg.FIAPARCH, -6789.74),
        ("wti", lg.GARCH, -18194.51),
        ("wti", lg.FIGARCH, -18182.13),
        ("dmbp", lg.FIGARCH, -1089.90),
    ],
)
def test_highest_known_maximum(series, family, highest):
    fit = family(SERIES[series]()).fit()
    assert fit.converged
    assert fit.llf == pytest.approx(highest, abs=0.05)


def test_another_local_maximum_is_kept_and_mentioned():
    fit = lg.FIGARCH(SERIES["dmbp"]()).fit()
    assert_allclose(fit.optima["llf"].iloc[:2], [-1089.90, -1095.86], atol=0.01)
    assert "Another local maximum has d" in str(fit.summary())


def test_a_distant_weight_binds_on_oil():
    fit = lg.FIGARCH(SERIES["wti"]()).fit()
    (name,) = fit.active_constraints
    assert 135 <= int(name.removeprefix("lambda.L")) <= 155
    assert slow.weights(fit.params, 1000).min() == pytest.approx(0, abs=1e-12)
    assert np.isfinite(fit.bse).all()


def test_a_parameter_on_its_bound_is_marked(sp500):
    fit = lg.FIAPARCH(sp500).fit()
    assert "gamma" in fit.active_constraints
    assert list(fit.bse.index[fit.bse.isna()]) == ["gamma"]
    assert "on bound" in str(fit.summary())
    with pytest.raises(ValueError, match="compare_lr_test"):
        fit.t_test("gamma = 0")


@pytest.mark.parametrize("series", SERIES)
def test_no_model_scores_below_one_that_it_nests(series):
    y = SERIES[series]()
    garch, aparch, figarch, fiaparch = (m(y).fit().llf for m in (lg.GARCH, lg.APARCH, lg.FIGARCH, lg.FIAPARCH))
    assert min(aparch, figarch) > garch - 0.01
    assert fiaparch > figarch - 0.01
    for smaller in ({"arch": 0}, {"garch": 0}, {"constraints": "baillie"}, {"constraints": "bollerslev-mikkelsen"}):
        assert figarch > lg.FIGARCH(y, **smaller).fit().llf - 0.01
    for larger in ({"arch": 2}, {"garch": 2}, {"dist": "ged"}, {"ar": 1}):
        assert lg.FIGARCH(y, **larger).fit().llf > figarch - 0.01


def test_baillie_rule_gives_the_estimates_of_arch(sp500):
    peer = pytest.importorskip("arch").arch_model(sp500, vol="FIGARCH").fit(disp="off", backcast=1.4)
    fit = lg.FIGARCH(sp500, constraints="baillie", presample=1.4).fit()
    assert_allclose(fit.params, peer.params[["mu", "omega", "d", "phi", "beta"]], atol=1e-3)
    assert fit.llf == pytest.approx(peer.loglikelihood, abs=1e-3)


def test_the_narrower_rules_hold():
    y = SERIES["wti"]()
    d, phi, beta = lg.FIGARCH(y, constraints="baillie").fit().params.iloc[2:]
    assert min(phi, (1 - d) / 2 - phi, d + phi - beta) > -1e-10
    d, phi, beta = lg.FIGARCH(y, constraints="bollerslev-mikkelsen").fit().params.iloc[2:]
    assert min(phi - beta + d, (2 - d) / 3 - phi, beta * (phi - beta + d) - d * (phi - (1 - d) / 2)) > -1e-10


@pytest.mark.parametrize(
    ("family", "options", "truth"),
    [
        (lg.GARCH, {"dist": "ged", "ar": 1, "ma": 1}, [0.1, 0.6, -0.3, 0.05, 0.1, 0.85, 1.3]),
        (lg.APARCH, {"dist": "skewt"}, [0.1, 0.05, 0.1, 0.85, 0.4, 1.4, 7.0, -0.2]),
        (lg.FIGARCH, {"dist": "t"}, [0.1, 0.05, 0.4, 0.2, 0.5, 7.0]),
        (lg.FIAPARCH, {}, [0.1, 0.05, 0.4, 0.2, 0.5, 0.4, 1.5]),
    ],
)
def test_recovery_from_simulation(family, options, truth):
    fit = family(family(data.simulated()["r"], **options).simulate(truth, 20_000, seed=1), **options).fit()
    assert np.abs((fit.params - truth) / fit.bse).max() < 3.5
    assert (fit.bse < 0.25 * np.abs(truth)).all()


def test_fixing_parameters_gives_the_nested_model():
    y = data.simulated()["r"]
    nested, fixed = lg.FIGARCH(y).fit(), lg.FIAPARCH(y).fit_constrained({"gamma": 0, "delta": 2})
    assert_allclose(fixed.params[nested.params.index], nested.params, rtol=1e-4)
    assert_allclose(fixed.bse[nested.params.index], nested.bse, rtol=1e-3)
    assert fixed.aic == pytest.approx(nested.aic)
    full = lg.FIAPARCH(y).fit()
    statistic, pvalue, df = full.compare_lr_test(fixed)
    assert (statistic, df) == (2 * (full.llf - fixed.llf), 2)
    assert pvalue == pytest.approx(np.exp(-statistic / 2))


def test_running_out_of_iterations_is_reported():
    with pytest.warns(ConvergenceWarning, match="raise maxiter"):
        fit = lg.FIGARCH(data.simulated()["r"]).fit(maxiter=2)
    assert not fit.converged
    assert "did not converge" in str(fit.summary())


def test_one_start():
    model = lg.FIGARCH(data.simulated()["r"])
    assert model.fit(starts=1).mle_retvals["starts"] == 1
    assert model.fit(model.start_params).llf == pytest.approx(model.fit(starts=1).llf)


@pytest.mark.parametrize("seed", range(4))
def test_a_maximum_on_a_corner(seed):
    """With GED shocks sharper than Laplace's, the slope in the mean is nowhere zero."""
    y = lg.GARCH(data.simulated()["r"], dist="ged").simulate([0.1, 0.05, 0.1, 0.85, 0.8], 1500, seed=seed)
    model = lg.GARCH(y, dist="ged")
    fit = model.fit()
    polished = optimize.minimize(lambda theta: -model.loglike(theta), fit.params.to_numpy(), method="Nelder-Mead")
    assert fit.converged
    assert -polished.fun - fit.llf < 0.05
    assert 0.003 < fit.bse["const"] < 0.05


@pytest.mark.parametrize("seed", range(10))
def test_quadratic_programme_against_scipy(seed):
    rng = np.random.default_rng(seed)
    target, normals, slack = 3 * rng.standard_normal(5), rng.standard_normal((30, 5)), rng.random(30)
    rule = {"type": "ineq", "fun": lambda u: slack + normals @ u}
    peer = optimize.minimize(lambda u: np.sum((u - target) ** 2), np.zeros(5), constraints=rule, tol=1e-12)
    assert_allclose(nearest_feasible(target, normals, slack)[0], peer.x, atol=1e-5)


@pytest.mark.filterwarnings("ignore::lmgarch.DataWarning")
def test_an_exponential_model_stops_where_it_is_invertible(sp500):
    fit = lg.EGARCH(sp500.loc["2005":"2006"]).fit()
    assert fit.converged and "invertibility" in fit.active_constraints


def test_a_second_optimisation_among_cusps_gains_nothing():
    model = lg.APARCH(np.random.default_rng(3).standard_normal(600))
    fit = model.fit_constrained({"delta": 0.3})
    assert model.fit_constrained({"delta": 0.3}, fit.params).llf < fit.llf + 0.01


def test_arfima_finds_the_root_that_stands_in_for_d():
    model = lg.ARFIMA(data.returns(data.bundled("wti").iloc[:, 0]).abs().iloc[-2500:], ar=1, ma=1)
    assert model.fit().llf > model.fit(starts=30).llf - 0.01


def test_a_singularity_is_no_estimate():
    from lmgarch.tests.likelihoods.test_systems import values

    model = lg.BivariateFIGARCH(data.simulated()[["r", "q"]], common_d=True, truncation=200)
    with pytest.warns(UserWarning, match="not positive definite"):  # those draws are all but singular
        sample = model.simulate(values(model) | {"cov.phi.L1": 0.3, "cov.omega": 0.12}, 1500, seed=0)
    # Among dozens of starts, rounding decides whether one finds a regular maximum. The next test covers that case.
    with pytest.warns(ConvergenceWarning, match="singular"):
        fit = lg.BivariateFIGARCH(sample, common_d=True, truncation=200).fit(starts=1)
    assert not fit.converged
    assert fit.conditional_correlation.abs().max() > 0.9999


def test_a_regular_maximum_is_preferred_to_a_higher_singularity():
    frame = data.simulated(700)
    model = lg.BivariateFIAPARCH(frame[["r", "q"]], asymmetry="separate", maturity={"q": frame["m"]}, ma={"q": 1})
    with pytest.warns(ConvergenceWarning, match="singular"):
        singular = model.fit(starts=1)
    fit = model.fit()
    assert fit.converged
    assert fit.llf < singular.llf
    assert fit.conditional_correlation.abs().max() < 0.9999


@pytest.mark.filterwarnings("ignore:.*looks like a split")
@pytest.mark.parametrize("kind", ["cancelling roots", "outlier under fat tails", "variance ramp"])
def test_doubtful_fits_get_a_longer_search(kind):
    rng = np.random.default_rng(0)
    r = data.simulated()["q"].to_numpy()
    model = {
        "cancelling roots": lambda: lg.GARCH(r, ar=1, ma=1),
        "outlier under fat tails": lambda: lg.GARCH(np.insert(r, 700, 55.0), dist="t"),
        "variance ramp": lambda: lg.FIAPARCH(rng.standard_normal(1000) * np.linspace(1, 10, 1000)),
    }[kind]()
    fit = model.fit()
    assert fit.mle_retvals["starts"] > 6
    assert fit.llf > model.fit(starts=25).llf - 0.05


@pytest.mark.parametrize("series", ["sp500", "nasdaq"])
def test_under_a_small_power_no_nearby_cusp_is_higher(series):
    r = SERIES[series]().iloc[:500]
    fit = lg.APARCH(r).fit_constrained({"delta": 0.2})
    cusps = r[(r - fit.params["const"]).abs() < 0.1]
    assert max(fit.model.loglike({**fit.params, "const": cusp}) for cusp in cusps) < fit.llf + 2e-3
    assert "many small peaks" in " ".join(str(fit.summary()).split())


def test_a_maximum_whose_height_depends_on_rounding_is_dropped():
    likelihood = specification(lg.EGARCH(data.simulated(700)["r"])).likelihood
    search = Search(likelihood, maxiter=500)
    sound = search.run({})[0]

    def erratic():
        point = copy(sound.point)
        point.llf += 1.0
        return replace(sound, point=point)

    maxima = [erratic(), sound]
    search._drop_erratic_maxima(maxima)
    assert len(maxima) == 1 and maxima[0] is sound and sound.status == "converged"
    maxima = [erratic()]
    search._drop_erratic_maxima(maxima)
    assert [maximum.status for maximum in maxima] == ["stalled"]


def test_the_search_finds_a_maximum_whose_beta_exceeds_a_phi_near_one(sp500):
    """The next highest maximum of these 500 returns is 0.47 lower."""
    fit = lg.FIGARCH(sp500.iloc[4284:4784]).fit()
    assert fit.llf > -423.58 - 0.05
    assert 0.9 < fit.params["phi.L1"] < fit.params["beta.L1"]
