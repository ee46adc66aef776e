"""The behaviour that all public models share. Most tests run once for each case in ``cases.py``."""

import copy
import html
import inspect
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal
from scipy import stats
from statsmodels.base.model import GenericLikelihoodModel
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.diagnostic import acorr_ljungbox

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch._data.future import future_for_resampling
from lmgarch._inference.records.specification import specification
from lmgarch.tests import data, slow
from lmgarch.tests.cases import CASES

HELD_BACK = 5  # So many rows are kept out of each fit, to be forecast or appended.


@pytest.fixture(scope="module", params=CASES)
def case(request):
    return CASES[request.param]


@pytest.fixture(scope="module")
def past():
    return data.simulated().iloc[:-HELD_BACK]


@pytest.fixture(scope="module")
def future():
    return data.simulated().iloc[-HELD_BACK:]


@pytest.fixture(scope="module")
def fit(case, past):
    return case.formula(past).fit()


def test_every_public_model_has_a_case_and_a_formula_function():
    public = {item for item in vars(lg).values() if inspect.isclass(item) and issubclass(item, GenericLikelihoodModel)}
    assert all(issubclass(family, lg.Model) for family in public)
    public.remove(lg.Model)
    assert public == {case.family for case in CASES.values()}
    assert public == {getattr(lmf, name).__self__ for name in lmf.__all__}


def test_the_base_class_points_to_the_models(past):
    with pytest.raises(TypeError, match=r"base class.*lmgarch\.FIGARCH"):
        lg.Model(past["r"])
    with pytest.raises(TypeError, match="base class"):
        lg.Model.from_formula("r ~ 1", past)


def test_formula_equals_arrays(case, past, fit):
    assert fit.converged
    assert_allclose(case.arrays(past).fit().params, fit.params, rtol=1e-7)
    assert list(fit.params.index) == fit.model.param_names
    assert fit.resid.index.equals(past.index)


@pytest.mark.parametrize("factor", [1e-4, pytest.param(0.01, marks=pytest.mark.slow), 1000.0])
def test_units_do_not_matter(case, past, fit, factor):
    other = case.formula(
        past.assign(**{name: past[name] * factor for name in case.left}, rv=past["rv"] * factor**2)
    ).fit()
    assert other.llf + len(past) * len(case.left) * np.log(factor) == pytest.approx(fit.llf, abs=1e-4)
    assert_allclose(other.std_resid, fit.std_resid, atol=1e-3)
    slope = next(name for name in fit.params.index if name.endswith("x"))
    assert other.tvalues[slope] == pytest.approx(fit.tvalues[slope], rel=2e-3)


def test_scores(fit):
    model, theta = fit.model, fit.model.start_params
    assert_allclose(model.score_obs(theta), slow.derivative(model.loglikeobs, theta), rtol=2e-4, atol=2e-5)
    assert_allclose(model.score(theta), model.score_obs(theta).sum(axis=0), rtol=1e-7, atol=1e-7)


def test_hac_standard_errors_differ_from_robust_ones_by_their_lags(fit):
    none, some = (fit.model.filter(fit.params, cov_type="hac", cov_kwds={"maxlags": lags}).bse for lags in (0, 1))
    assert_allclose(none, fit.bse)
    ratios = (some / fit.bse)[fit.bse.notna()]
    assert ratios.between(0.7, 2**0.5).all()
    assert not np.allclose(ratios, 1)


def test_filter_repeats_the_fit(fit):
    again = fit.model.filter(fit.params.iloc[::-1])
    assert again.llf == fit.llf
    assert_allclose(again.bse, fit.bse)
    assert not again.converged


def test_append(fit, future):
    longer = fit.append(future)
    assert_array_equal(longer.params, fit.params)
    assert_array_equal(longer.bse, fit.bse)
    assert longer.nobs == fit.nobs + HELD_BACK
    assert_allclose(longer.conditional_variance.iloc[: fit.nobs], fit.conditional_variance, rtol=1e-10)
    assert_allclose(fit.append(future.iloc[:2]).append(future.iloc[2:]).std_resid, longer.std_resid, atol=1e-10)
    step = fit.get_forecast(1, future.iloc[:1])
    mean, variance = longer.fittedvalues.iloc[fit.nobs], longer.conditional_variance.iloc[fit.nobs]
    assert_allclose(fit.predict(future.iloc[:1]).iloc[0], mean, rtol=1e-8)
    if hasattr(fit, "conditional_mean"):  # the model is of logarithms, and the forecast of levels
        mean, variance = stats.lognorm(np.sqrt(variance), scale=np.exp(mean)).stats()
    assert_allclose(step.predicted_mean.iloc[0], mean, rtol=1e-8)
    assert_allclose(step.variance.iloc[0], variance, rtol=1e-8)


@pytest.mark.parametrize("cumulative", [False, True])
def test_forecast_against_simulation(case, fit, future, cumulative):
    simulated = fit.forecast(HELD_BACK, future, method="simulation", seed=0, simulations=100_000, cumulative=cumulative)
    analytic = fit.forecast(HELD_BACK, future, cumulative=cumulative)
    for name, values in analytic.items():
        # The expectation of a correlation times two volatilities has no closed form.
        approximation = 0.01 if name.startswith("cov") else case.approximation
        assert_allclose(values, simulated[name], rtol=0.01 + approximation, atol=2e-3, err_msg=name)


def test_forecasts_and_their_sums_against_paths(case, fit, future):
    paths = fit.simulate(HELD_BACK, 100_000, seed=1, exog=future).to_numpy().reshape(HELD_BACK, len(case.left), -1)
    for cumulative, values in ((False, paths), (True, paths.cumsum(axis=0))):
        forecast = fit.get_forecast(HELD_BACK, future, cumulative=cumulative)
        gaps = (pd.DataFrame(forecast.predicted_mean) - values.mean(axis=2)) / values.std(axis=2)
        assert gaps.abs().to_numpy().max() < 0.015
        squares = (values - values.mean(axis=2, keepdims=True)) ** 2
        noise = squares.std(axis=2) / np.sqrt(values.shape[2])
        gaps = pd.DataFrame(forecast.var_pred_mean) - squares.mean(axis=2)
        assert (gaps.abs() < case.approximation * squares.mean(axis=2) + 4 * noise).all(axis=None)


def test_paths_from_the_observed_shocks_reproduce_the_data(case, fit, future):
    longer = fit.append(future)
    shocks = specification(longer.model).likelihood.shocks(fit.params.to_numpy())[-HELD_BACK:]
    shocks = shocks[..., None] if len(case.generated) > 1 else shocks
    assert_allclose(fit.simulate(HELD_BACK, shocks=shocks, exog=future), future[list(case.left)], rtol=1e-7)
    if not hasattr(fit, "conditional_mean"):
        variance = fit.simulate(HELD_BACK, shocks=shocks, exog=future, which="variance")
        assert_allclose(variance.squeeze(), longer.conditional_variance.iloc[-HELD_BACK:], rtol=1e-7)


@pytest.mark.parametrize("cumulative", [False, True])
def test_every_origin_equals_its_own_forecast(past, fit, future, cumulative):
    found = fit.append(future.iloc[:2]).get_forecast(3, future.iloc[2:], start=past.index[-1], cumulative=cumulative)
    table = found.summary_frame()
    assert list(table.index.unique("origin")) == [past.index[-1], *future.index[:2]]
    for known, origin in enumerate(table.index.unique("origin")):
        then = fit.append(future.iloc[:known]) if known else fit
        expected = then.get_forecast(3, future.iloc[known : known + 3], cumulative=cumulative).summary_frame()
        assert_frame_equal(table.loc[origin], expected, rtol=1e-7, check_index_type=False)


def test_the_probability_integral_transform_ranks_the_residuals_and_is_near_uniform(fit):
    pit, z = pd.DataFrame(fit.pit), pd.DataFrame(fit.std_resid)
    assert_frame_equal(pit.rank(), z.rank())
    assert max(stats.kstest(column, "uniform").statistic for _, column in pit.items()) < 0.05


def test_diagnostics_and_plots(case, fit, future, pyplot):
    assert fit.diagnostics().stack().between(0, 1).all()
    assert list(fit.test_nyblom().index) == [*fit.params.index, "joint"]
    assert html.escape(fit.params.index[-1]) in fit.summary()._repr_html_()
    figures = (
        fit.plot_volatility(),
        fit.plot_diagnostics(),
        fit.plot_news_impact(),
        fit.plot_forecast(HELD_BACK, future),
    )
    for figure in figures:
        assert all(np.isfinite(line.get_ydata()).all() for ax in figure.axes for line in ax.lines)
        assert figure.axes[0].lines


def test_simulate_is_seeded(case, fit):
    first, again, other = (fit.model.simulate(fit.params, 50, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first.size == 50 * len(case.generated)


def test_save_and_deepcopy(fit, future):
    file = io.BytesIO()
    fit.save(file)
    for clone in (lg.load(io.BytesIO(file.getvalue())), copy.deepcopy(fit)):
        assert str(clone.summary()) == str(fit.summary())
        assert_frame_equal(clone.forecast(HELD_BACK, future), fit.forecast(HELD_BACK, future))
        assert clone.append(future).llf == fit.append(future).llf


def test_statsmodels_tools(fit):
    first, second = fit.bse.dropna().index[[0, -1]]
    assert fit.t_test(f"{second} = 0").tvalue.item() == pytest.approx(fit.tvalues[second])
    pair = [first, second]
    expected = fit.params[pair] @ np.linalg.solve(fit.cov_params().loc[pair, pair], fit.params[pair])
    assert fit.wald_test(f"{first} = 0, {second} = 0").statistic == pytest.approx(expected)
    assert fit.f_test(f"{first} = 0, {second} = 0").fvalue == pytest.approx(expected / 2)
    assert f"{fit.params[second]:.4f}" in summary_col([fit, fit], stars=True).as_text()
    z = pd.DataFrame(fit.std_resid).iloc[:, 0]
    assert_allclose(fit.test_serial_correlation("ljungbox", 10).iloc[0], acorr_ljungbox(z, [10]).iloc[0], rtol=1e-12)


def test_the_callers_data_and_random_state_are_left_alone(case, past):
    frame, state = past.copy(), np.random.get_state()[1].copy()  # noqa: NPY002
    for model in (case.formula(frame), case.arrays(frame)):
        result = model.fit(starts=1)
        model.simulate(result.params, 10)
        assert_frame_equal(frame, past)
    frame.loc[:, list(case.left)] *= 2
    assert model.loglike(result.params) == result.llf
    assert_array_equal(np.random.get_state()[1], state)  # noqa: NPY002


def test_the_bootstrap_rebuilds_the_sample_from_its_own_residuals(case, past, fit):
    spec, theta = specification(fit.model), fit.params.to_numpy()
    found = spec.likelihood.rebuild_sample(
        theta, spec.sample, future_for_resampling(spec.sample), spec.likelihood.shocks(theta)[..., None]
    )[..., 0]
    settled = slice(-200 if case.options.get("likelihood") == "exact" else 0, None)
    tolerance = 1e-2 if settled.start else 1e-8  # the exact likelihood starts from the stationary distribution
    assert_allclose(found[settled], past[case.generated].iloc[settled], atol=tolerance)


@pytest.mark.slow
def test_the_profile_of_a_slope_is_nearly_its_wald_interval(fit):
    name = next(name for name in fit.params.index if name.rpartition(".")[2] == "x")
    assert_allclose(fit.profile(name).conf_int(), fit.conf_int().loc[name], atol=0.5 * fit.bse[name])
