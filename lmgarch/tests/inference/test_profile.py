"""Profile likelihoods, against closed forms and against fits with the parameter held."""

import io
from functools import cache

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, stats

import lmgarch as lg
from lmgarch import _engine
from lmgarch.tests import data


@cache
def figarch(factor=1.0):
    return lg.FIGARCH(factor * data.simulated()["q"], truncation=200).fit()


@cache
def profile(name="d"):
    return figarch().profile(name)


def ratio(fit, held, inflation):
    return 2 * (fit.llf - fit.model.fit_constrained(held, starts=20).llf) / inflation


def test_the_mean_of_white_noise_has_the_textbook_interval():
    y = np.random.default_rng(0).normal(3, 2, 200)
    found = lg.ARFIMA(y).fit_constrained({"d": 0.0}).profile("const")
    # With the variance concentrated out, the ratio is n log(1 + (mean - value)^2 / variance).
    reach = y.std() * np.sqrt(np.expm1(stats.chi2.isf(0.1, 1) / len(y)))
    assert found.inflation == pytest.approx(1, abs=1e-3)
    assert_allclose(found.conf_int(0.1), y.mean() + np.array([-reach, reach]), atol=2e-3 * reach)


def test_the_variance_of_fat_tailed_noise_allows_for_its_kurtosis():
    y = np.random.default_rng(0).standard_t(6, 400)
    found = lg.ARFIMA(y).fit_constrained({"d": 0.0}).profile("sigma2")
    kappa = (stats.kurtosis(y, fisher=False) - 1) / 2

    def excess(v):
        return len(y) * (y.var() / v - 1 - np.log(y.var() / v)) / kappa - stats.chi2.isf(0.05, 1)

    assert found.inflation == pytest.approx(kappa, rel=1e-3)
    assert_allclose(found.conf_int(), [optimize.brentq(excess, y.var(), end) for end in (0.1, 10)], rtol=1e-3)


def test_each_row_is_the_highest_maximum_at_its_value():
    table = profile().table.query("statistic < 15")
    assert table["d"].is_monotonic_increasing
    assert table["converged"].all()
    for _, row in table.iloc[::3].iterrows():
        assert row["llf"] == pytest.approx(figarch().model.loglike(row[figarch().params.index].astype(float)))
        assert row["llf"] > figarch().model.fit_constrained({"d": row["d"]}, starts=20).llf - 0.02


@pytest.mark.parametrize(("name", "degrees"), [("const", 1), ("d", 2.3)])
def test_the_ratio_at_the_upper_end_is_the_critical_value(name, degrees):
    found = ratio(figarch(), {name: profile(name).conf_int(0.2).upper}, profile(name).inflation)
    assert found == pytest.approx(stats.chi2.isf(0.2, degrees), abs=0.03)


@settings(max_examples=5)
@given(st.floats(0.01, 0.5), st.floats(0.1, 0.9))
def test_intervals_hold_the_estimate_and_widen_with_their_level(alpha, share):
    narrow, wide = profile().conf_int(alpha), profile().conf_int(alpha * share)
    assert wide.lower <= narrow.lower <= figarch().params["d"] <= narrow.upper <= wide.upper


def test_an_interval_does_not_depend_on_those_asked_for_before():
    other = figarch().profile("d")
    other.conf_int(0.3)
    assert other.conf_int(0.01) == figarch().profile("d").conf_int(0.01)


@pytest.mark.parametrize(("name", "power"), [("d", 0), ("const", 1), ("omega", 2)])
def test_units_do_not_matter(name, power):
    assert_allclose(np.array(figarch(0.01).profile(name).conf_int()) / 0.01**power, profile(name).conf_int(), atol=1e-3)


def test_an_interval_says_that_it_has_two_pieces_and_reaches_a_bound():
    fit = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    found = fit.profile("d")
    interval = found.conf_int()
    (first, left), (right, last) = interval.pieces
    assert (first, last) == interval
    assert first == 0
    assert "2 separate pieces" in repr(interval)
    assert "lower bound" in repr(found)
    between = (left + right) / 2
    degrees = np.interp(between, (0, 0.25), (1.2, 2.3))
    assert ratio(fit, {"d": between}, found.inflation) > stats.chi2.isf(0.05, degrees)


def test_a_fit_on_the_lower_maximum_is_told_of_the_higher():
    best = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    lower = best.model.fit(best.optima.iloc[1][best.params.index])
    with pytest.warns(UserWarning, match="found a log-likelihood .* higher"):
        found = lower.profile("d")
    assert best.model.fit(found.params).llf == pytest.approx(best.llf, abs=1e-3)
    assert_allclose(found.conf_int(), best.profile("d").conf_int(), atol=0.01)


def test_saved_and_appended_results_have_the_same_profile():
    more = data.simulated(1250)["q"].iloc[-50:]
    figarch().append(more).save(file := io.BytesIO())
    assert_allclose(lg.load(io.BytesIO(file.getvalue())).profile("d").conf_int(), profile().conf_int(), atol=1e-4)


def test_fixed_parameters_stay_fixed():
    assert (figarch().model.fit_constrained({"const": 0.01}).profile("d").table["const"] == 0.01).all()


def test_the_bootstrap_calibration_is_seeded_and_needs_enough_samples():
    fit = lg.GARCH(data.simulated()["q"]).fit()
    first, second = (fit.profile("const", bootstrap=39, seed=1) for _ in range(2))
    assert first.conf_int() == second.conf_int() != fit.profile("const").conf_int()
    assert np.ptp(first.conf_int()) == pytest.approx(2 * 1.96 * fit.bse["const"], rel=0.4)
    with pytest.raises(ValueError, match="at least 99 bootstrap samples"):
        first.conf_int(0.01)


def test_the_plot_shows_the_table_and_the_interval(pyplot):
    (ax,) = profile().plot().axes
    assert_allclose(ax.lines[0].get_xydata(), profile().table[["d", "statistic"]])
    assert_allclose(ax.lines[2].get_xdata(), figarch().conf_int().loc["d"])
    assert len(ax.patches) == len(profile().conf_int().pieces)
    assert ax.get_xscale() == "linear"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: fit.profile("D"), "'d'"),
        (lambda fit: fit.profile("d").conf_int(95), "alpha"),
        (lambda fit: fit.profile("d", bootstrap=5), "bootstrap.*19"),
        (lambda fit: fit.model.filter(fit.params).profile("d"), r"Use fit\(\)"),
        (lambda fit: fit.model.fit_constrained({"d": 0.4}).profile("d"), "held fixed"),
        (lambda fit: fit.test_long_memory(name="omega"), "no order of integration"),
        (lambda fit: lg.GARCH(fit.model.endog).fit().test_long_memory(), "no free d"),
    ],
)
def test_refusals_name_the_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call(figarch())


def test_two_steps_are_no_maximum():
    model = lg.BivariateFIGARCH(data.simulated()[["r", "q"]], covariance="constant", truncation=100)
    fit = model.fit(method="two-step")
    with pytest.raises(ValueError, match="method='joint'"):
        fit.profile("q.d")
    assert "after a joint fit" in " ".join(str(fit.summary()).split())


def test_the_statistic_of_long_memory_is_the_ratio_over_kappa():
    fit, z = figarch(), figarch().std_resid
    result = fit.test_long_memory()
    assert profile().inflation == pytest.approx(((z**4).mean() / (z**2).mean() ** 2 - 1) / 2, rel=0.02)
    assert result.statistic == pytest.approx(ratio(fit, {"d": 0.0}, profile().inflation), abs=0.01)
    assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, 1.2))


def test_long_memory_is_found_in_the_sp500(sp500):
    fit = lg.FIGARCH(sp500).fit()
    assert fit.test_long_memory().pvalue < 0.01
    assert fit.test_long_memory(bootstrap=19, seed=0).pvalue == 1 / 20


def test_negative_memory_in_the_mean_is_not_long_memory():
    fit = lg.ARFIMA(lg.longmemory.fractional_difference(data.simulated()["x"], 0.3)).fit()
    assert fit.tvalues["d"] < -5
    assert fit.test_long_memory().pvalue == 1


def test_a_model_that_does_not_nest_garch_warns():
    with pytest.warns(UserWarning, match="cannot be every GARCH"):
        lg.FIGARCH(data.simulated()["q"], arch=0, truncation=200).fit().test_long_memory()


def test_systems_test_all_their_orders_at_once():
    fit = lg.BivariateFIGARCH(data.simulated(600)[["r", "q"]], covariance="constant", truncation=100).fit()
    joint, one = fit.test_long_memory(), fit.test_long_memory(name="q.d")
    assert (joint.null, one.null) == ("r.d = q.d = 0", "q.d = 0")
    assert joint.critical_values["5%"] == pytest.approx(stats.chi2.isf(0.05, 2.4))


@pytest.mark.skipif(_engine.kernels is None, reason="in Python this summary names the calls instead")
def test_the_summary_shows_the_interval_and_the_test():
    summary = figarch().summary(alpha=0.1)
    row = pd.read_csv(io.StringIO(summary.as_csv().partition("Profile likelihood")[2]), nrows=1).iloc[0, 1:]
    result = figarch().test_long_memory()
    assert_allclose(row.astype(float), [*profile().conf_int(0.1), result.statistic, result.pvalue], atol=1e-3)
    assert "too narrow" in " ".join(str(summary).split())


def test_the_summary_of_a_slow_model_names_the_calls():
    text = " ".join(str(lg.FIEGARCH(data.simulated()["q"], truncation=100).fit().summary()).split())
    assert "Use profile('d').conf_int() and test_long_memory()" in text
