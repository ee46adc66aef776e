"""The residual bootstrap."""

from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch._data.future import future_for_resampling
from lmgarch._inference import bootstrap as _replications
from lmgarch._inference.records.specification import specification
from lmgarch.tests import data


@cache
def garch():
    return lmf.garch("r ~ x + lag(r, 1)", data.simulated()).fit()


@pytest.mark.parametrize(
    "build",
    [
        lambda frame: lmf.figarch("r ~ x + lag(r, 1)", frame, ma=1, truncation=100),
        lambda frame: lmf.bivariate_garch(["r ~ lag(q, 1)", "q ~ x + lag(r, 2)"], frame),
    ],
)
def test_own_residuals_rebuild_a_sample_whose_lags_are_regressors(build):
    frame = data.simulated(600)
    fit = build(frame).fit(starts=1)
    spec, theta = specification(fit.model), fit.params.to_numpy()
    found = spec.likelihood.rebuild_sample(
        theta, spec.sample, future_for_resampling(spec.sample), spec.likelihood.shocks(theta)[..., None]
    )
    assert_allclose(found[..., 0], frame.loc[fit.resid.index, spec.labels], atol=1e-9)


def test_the_spread_of_the_mean_is_its_standard_error():
    mean, std, draws = garch().bootstrap(100, seed=0)
    names = garch().params.index[:3]
    assert list(draws.columns) == list(garch().params.index)
    assert_allclose(std[names], garch().bse[names], rtol=0.25)
    assert ((mean - garch().params)[names].abs() < 0.4 * std[names]).all()


def test_it_is_seeded_and_leaves_the_global_state_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    first, same, other = (garch().bootstrap(4, seed=seed)[2] for seed in (1, 1, 2))
    assert_frame_equal(first, same, check_exact=True)
    assert not np.allclose(first, other)
    assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_workers_change_nothing():
    joblib = pytest.importorskip("joblib")
    with joblib.parallel_config(backend="threading"):
        parallel = garch().bootstrap(6, seed=0, n_jobs=2)[2]
    assert_frame_equal(parallel, garch().bootstrap(6, seed=0, n_jobs=1)[2], check_exact=True)


def test_it_shows_progress(capsys):
    pytest.importorskip("tqdm")
    garch().bootstrap(3, seed=0, progress=True)
    assert "Bootstrap" in capsys.readouterr().err


def test_failed_refits_are_counted_and_left_out(monkeypatch):
    whole, draw = garch().bootstrap(5, seed=0)[2], _replications.resampled

    def one_overflows(*arguments):
        samples = draw(*arguments)
        samples[2, -1] = np.inf
        return samples

    monkeypatch.setattr(_replications, "resampled", one_overflows)
    with pytest.warns(UserWarning, match="1 of 5 bootstrap refits failed.*did not stay finite"):
        assert_frame_equal(garch().bootstrap(5, seed=0)[2], whole.drop(2), check_index_type=False)


def test_arrays_give_arrays_and_fixed_values_stay():
    mean, std, draws = lg.GARCH(data.simulated()["q"].to_numpy()).fit_constrained({"const": 0.5}).bootstrap(3, seed=0)
    assert isinstance(draws, np.ndarray)
    assert (mean[0], std[0]) == (0.5, 0)
    assert (std[1:] > 0).all()


def test_a_two_step_fit_keeps_its_correlation():
    fit = lg.BivariateGARCH(data.simulated()[["r", "q"]], covariance="constant").fit(method="two-step")
    mean, std, _ = fit.bootstrap(30, seed=0)
    assert mean["rho"] == pytest.approx(fit.params["rho"], abs=fit.bse["rho"])
    assert std["rho"] == pytest.approx(fit.bse["rho"], rel=0.4)


@pytest.mark.parametrize("nrep", [1, 2.5, 10**6])
def test_bad_counts_are_refused(nrep):
    with pytest.raises((ValueError, TypeError), match="nrep"):
        garch().bootstrap(nrep)
