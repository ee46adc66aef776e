"""Tests of the one-series likelihoods and their derivatives, against slow recursions and against arch."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate

import lmgarch as lg
from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.parameters import Layout
from lmgarch._inference.records.specification import specification
from lmgarch._optimize.problem import Point, Problem
from lmgarch.tests import data, slow

VALUES = {
    **{"const": 0.04, "x": 0.3, "ar.L1": 0.3, "ar.L3": -0.1, "ma.L1": -0.2, "ma.L2": 0.1, "omega": 0.07, "d": 0.4},
    **{"alpha.L1": 0.1, "alpha.L2": 0.04, "phi.L1": 0.25, "phi.L2": 0.03, "beta.L1": 0.5, "beta.L2": 0.04},
    **{"gamma": 0.3, "delta": 1.6, "skew": -0.2},
}
FAMILIES = [lg.GARCH, lg.APARCH, lg.FIGARCH, lg.FIAPARCH]
OPTIONS = [
    {},
    {"dist": "t", "ar": [1, 3], "ma": 2},
    {"dist": "skewt", "arch": 2, "garch": 2},
    {"dist": "ged", "presample": 1.7, "garch": 0},
    {"presample": 0.6, "arch": [2], "garch": [2]},
]


def build(family, options, nobs=600):
    frame = data.simulated(nobs)
    model = family(frame["r"], frame[["x"]], **options)
    values = {**VALUES, "nu": 1.7 if options.get("dist") == "ged" else 6.0}
    return frame, model, {name: values[name] for name in model.param_names}


@pytest.mark.parametrize("options", OPTIONS, ids=str)
@pytest.mark.parametrize("family", FAMILIES)
class TestAtGivenParameters:
    def test_likelihood(self, family, options):
        frame, model, params = build(family, options)
        residuals = slow.arma_errors((frame["r"] - 0.04 - 0.3 * frame["x"]).to_numpy(), params)
        variance = slow.variance(residuals, params, presample=options.get("presample"))
        expected = slow.loglike(residuals, variance, params, options.get("dist", "normal"))
        assert_allclose(model.loglikeobs(params), expected, rtol=1e-9)

    def test_derivatives(self, family, options):
        _, model, params = build(family, options)
        theta = np.array(list(params.values()))
        numeric = slow.derivative(model.loglikeobs, theta)
        assert_allclose(model.score_obs(theta), numeric, rtol=1e-5, atol=1e-6)
        assert_allclose(model.score(theta), model.score_obs(theta).sum(axis=0), rtol=1e-9)
        assert_allclose(model.hessian(theta), slow.derivative(model.score, theta), rtol=1e-3, atol=1e-2)

    def test_constraint_derivatives(self, family, options):
        _, model, params = build(family, options)
        problem = Problem(specification(model).likelihood, {})
        x = problem.coordinates(np.array(list(params.values())))
        numeric = slow.derivative(lambda at: Point(problem, at, problem.theta(at)).slack, x)
        assert_allclose(problem.at(x).normals(np.arange(len(numeric))), numeric, rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("truncation", [1, 7, 599, 600, 2500, None])
def test_truncation(truncation):
    frame, model, params = build(lg.FIAPARCH, {"truncation": truncation})
    fit = model.filter(params)
    assert_allclose(fit.conditional_variance, slow.variance(fit.resid.to_numpy(), params, truncation or len(frame)))


@pytest.mark.parametrize("truncation", [30, 700])
def test_a_sample_much_longer_than_the_truncation(truncation):
    _, model, params = build(lg.FIGARCH, {"truncation": truncation}, nobs=13_000)
    fit, theta = model.filter(params), np.array(list(params.values()))
    assert_allclose(fit.conditional_variance, slow.variance(fit.resid.to_numpy(), params, truncation))
    assert_allclose(model.score_obs(theta), slow.derivative(model.loglikeobs, theta), rtol=1e-5, atol=1e-6)
    assert_allclose(model.score(theta), model.score_obs(theta).sum(axis=0), rtol=1e-9)


@given(d=st.floats(0, 1), phi=st.floats(-0.99, 0.99), beta=st.floats(0, 0.99))
def test_weights(d, phi, beta):
    memory = specification(build(lg.FIGARCH, {"truncation": 200})[1]).likelihood.volatility.memory
    expected = slow.weights({"d": d, "phi.L1": phi, "beta.L1": beta}, 200)
    assert_allclose(memory.weights(np.array([0, 0, 1, d, phi, beta])).value, expected, atol=1e-12)


@pytest.mark.parametrize("dist", ["normal", "t", "skewt", "ged"])
@pytest.mark.parametrize("name", ["GARCH", "FIGARCH"])
def test_likelihood_equals_that_of_arch(sp500, name, dist):
    peer = pytest.importorskip("arch").arch_model(sp500, vol=name, dist=dist)
    shape = {"normal": [], "t": [7.0], "skewt": [7.0, -0.1], "ged": [1.4]}[dist]
    ours, theirs = ([0.02, 0.1, 0.88],) * 2 if name == "GARCH" else ([0.03, 0.5, 0.1, 0.5], [0.03, 0.1, 0.5, 0.5])
    residuals, variance = sp500.to_numpy() - 0.05, np.empty(len(sp500))
    peer.volatility.compute_variance(np.array(theirs), residuals, variance, 1.3, np.tile([0.0, 1e9], (len(sp500), 1)))
    model = getattr(lg, name)(sp500, dist=dist, presample=1.3)
    expected = peer.distribution.loglikelihood(shape, residuals, variance)
    assert model.loglike([0.05, *ours, *shape]) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("dist", "params"), [("normal", {}), ("t", {"nu": 5.0}), ("skewt", {"nu": 5.0, "skew": -0.4}), ("ged", {"nu": 1.2})]
)
def test_distribution_against_integrals_of_its_density(dist, params):
    distribution, theta = DISTRIBUTIONS[dist](Layout()), np.array(list(params.values()))

    def integral(function, low, high):
        return integrate.quad(lambda z: function(z) * np.exp(slow.log_density(z, params, dist)), low, high)[0]

    halves = [integral(lambda z: abs(z) ** 1.4, *ends) for ends in ((-np.inf, 0), (0, np.inf))]
    assert_allclose(distribution.half_moments(theta, 1.4), halves, rtol=1e-6)
    assert sum(distribution.half_moments(theta, 2.0)) == pytest.approx(1.0)
    levels = np.array([0.01, 0.4, 0.9])
    quantiles = distribution.quantile(theta, levels)
    assert_allclose([integral(np.ones_like, -np.inf, z) for z in quantiles], levels, rtol=1e-6)
    draws = distribution.draw(theta, np.random.default_rng(0), (200_000, 1))
    assert_allclose((draws < quantiles).mean(axis=0), levels, atol=0.004)
