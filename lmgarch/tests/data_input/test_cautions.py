"""Estimates that cannot be trusted say so, and clean data get no such warning."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data

PARAMS = [0.05, 0.05, 0.1, 0.85]


def with_dummy(frame, rows):
    return frame.assign(dummy=1.0 * np.isin(np.arange(len(frame)), rows))


class TestFewRows:
    @pytest.mark.parametrize(("days", "dist"), [(1, "normal"), (1, "t"), (3, "normal")])
    def test_a_random_dummy_is_seldom_significant(self, days, dist):
        frame, rng, pvalues = data.simulated(600), np.random.default_rng(0), []
        for _ in range(60):
            with pytest.warns(lg.DataWarning, match="'dummy' rests on [123] observation"):
                model = lmf.garch("r ~ dummy", with_dummy(frame, rng.choice(600, days, replace=False)), dist=dist)
                pvalues.append(model.fit(starts=1).pvalues["dummy"])
        assert np.isfinite(pvalues).all() and np.mean(np.array(pvalues) < 0.05) < 0.15

    @pytest.mark.parametrize("term", ["dummy", "I(1 - dummy)", "C(dummy)"])
    def test_the_error_is_that_days_volatility(self, term):
        with pytest.warns(lg.DataWarning, match="rests on 1 observation, from 2002-02-25"):
            fit = lmf.garch(f"r ~ {term}", with_dummy(data.simulated(), [300])).fit()
        assert fit.bse.iloc[1] == pytest.approx(fit.conditional_volatility.iloc[300], rel=0.01)
        assert "rests on 1 observation" in str(fit.summary())

    @pytest.mark.parametrize(
        "fit",
        [
            lambda f: lmf.arfima("r ~ dummy", f, ar=1).fit(),
            lambda f: lmf.bivariate_garch(["r ~ dummy", "q ~ 1"], f).fit(),
            lambda f: lmf.bivariate_garch(["q ~ 1", "r ~ dummy"], f, covariance="constant").fit(method="two-step"),
        ],
    )
    def test_other_families(self, fit):
        with pytest.warns(lg.DataWarning, match="dummy' rests on"):
            assert fit(with_dummy(data.simulated(), [300])).bse.filter(like="dummy").item() > 0.4

    def test_in_the_variance(self):
        frame = with_dummy(data.simulated(), [300])
        with pytest.warns(lg.DataWarning, match=r"'variance\.dummy' rests on 1 .* too few"):
            fit = lmf.garch("r ~ 1", frame, variance="~ dummy").fit()
        assert list(fit.bse.index[fit.bse.isna()]) == ["variance.dummy"]
        for family in (lmf.garch, lmf.egarch):
            with pytest.raises(ValueError, match=r"unbounded: the dummy 'variance\.dummy' gives 2002-02-25"):
                family("r ~ dummy", frame, variance="~ m + dummy").fit()


class TestSplitsAndChangesOfUnits:
    @pytest.mark.parametrize("unit", [1.0, 0.01])
    @pytest.mark.parametrize(("last", "factor"), [("2018-12-06", 100), (None, 2), (None, 1.5), (None, 0.1)])
    def test_in_the_prices(self, last, factor, unit):
        prices = data.bundled("sp500")["Adj Close"]
        prices.loc["2018-11-27":last] /= factor
        with pytest.warns(lg.DataWarning, match="at 2018-11-27.*split"):
            lg.GARCH(unit * lg.returns(prices))

    def test_in_the_returns(self, sp500):
        with pytest.warns(lg.DataWarning, match="From 2010-01-04 on.*smaller"):
            lg.GARCH(sp500.where(sp500.index < "2010", sp500 / 100))

    @pytest.mark.parametrize("count", [1, 3, 8, 100])
    def test_appended_prices(self, sp500, count):
        with pytest.warns(lg.DataWarning, match="price"):
            lg.GARCH(sp500[:"2007"]).filter(PARAMS).append(data.bundled("sp500")["Adj Close"]["2008":][:count])

    def test_appended_decimals(self, sp500):
        with pytest.warns(lg.DataWarning, match="From 2008-01-02 on.*smaller"):
            lg.GARCH(sp500[:"2007"]).filter(PARAMS).append(sp500["2008":][:30] / 100)

    @pytest.mark.parametrize(
        ("name", "column"),
        [
            *(("sp500_spot_futures", column) for column in ("spot", "futures")),
            *(
                (name, column)
                for name in ("wti_spot_futures", "gasoline_rbob", "heating_oil")
                for column in ("spot", "f1")
            ),
            ("coffee_ny_curve", "f2"),
        ],
    )
    def test_clean_series_and_their_crashes_get_no_warning(self, name, column):
        prices = data.reference(name)[column]
        r = data.returns(prices[prices > 0])
        for start in range(0, len(r) - 1000, 250):
            window = r.iloc[start : start + 1000].to_frame()
            assert lmf.garch("r ~ lag(r, 1)", window[window["r"] != 0]).fit(starts=1).nobs > 800


@pytest.mark.parametrize("family", [lmf.garch, lmf.gjrgarch, lmf.figarch, lmf.aparch])
def test_a_fit_does_not_depend_on_how_a_regressor_is_coded(sp500, family):
    frame = pd.concat({"r": sp500, "iv": data.bundled("vix")["vix"].dropna() ** 2 / 252}, axis=1, join="inner")
    codings = ("iv", "center(iv)", "I(1000 - 5 * iv)")
    raw, *others = (family("r ~ 1", frame, variance=f"~ lag({term}, 1)").fit() for term in codings)
    for fit in others:
        assert fit.llf == pytest.approx(raw.llf, abs=0.01)
        assert_allclose(fit.forecast(1), raw.forecast(1), rtol=0.01)
    if family is lmf.garch:
        assert raw.llf == pytest.approx(-1294.96, abs=0.01)


class TestRolling:
    @pytest.mark.parametrize(("formula", "variance"), [("r ~ crisis", None), ("r ~ 1", "~ crisis")])
    def test_a_dummy_that_is_constant_in_a_window_is_held_at_zero(self, formula, variance):
        frame = data.simulated().assign(crisis=1.0 * (np.arange(1200) >= 550))
        study = lg.batch.rolling(lmf.garch(formula, frame, variance=variance), 400, refit=100)
        assert list(study.fits.filter(like="crisis").iloc[:, 0] == 0) == [True] * 2 + [False] * 4 + [True] * 2
        assert_allclose(study.fits.iloc[0, 1:][lambda x: x != 0], lg.GARCH(frame["r"][:400]).fit().params, rtol=1e-4)
        assert study.forecasts.notna().all(axis=None)

    def test_losses_do_not_hide_missing_dates(self):
        r = data.simulated(500)["r"]
        r.iloc[:100] = 0.0
        with pytest.warns(UserWarning, match="zeros"), pytest.warns(UserWarning, match="fits failed"):
            assert lg.batch.rolling(lg.GARCH(r), 100, refit=100).losses.isna().all()

    def test_fixed_values_are_kept(self):
        fit = lg.GARCH(data.simulated(500)["r"]).fit_constrained({"beta.L1": 0.7})
        for study in (lg.batch.rolling(fit, 480), lg.batch.rolling(fit.model, 480, fixed={"beta.L1": 0.7})):
            assert (study.fits["beta.L1"] == 0.7).all() and study.fits["alpha.L1"].nunique() > 5


def test_figarch_nests_garch_though_it_starts_otherwise():
    template, statistics = lg.GARCH(data.simulated()["r"]), []
    for seed in range(12):
        r = template.simulate([0, 0.02, 0.08, 0.9], 1500, seed)
        statistics.append(lg.FIGARCH(r).fit().compare_lr_test(lg.GARCH(r).fit())[0])
    assert min(statistics) < -1e-3
    r = data.simulated()["r"]
    with pytest.warns(UserWarning, match="not nested"):
        lg.FIGARCH(r, ar=2).fit().compare_lr_test(lg.GJRGARCH(r, dist="t").fit())


def test_levels_are_right_when_log_errors_are_not_normal():
    rng, mu, waits = np.random.default_rng(0), 0.0, []
    for error in rng.exponential(size=20_000):  # their logarithm has a long left tail
        waits.append(np.exp(mu) * error)
        mu = 0.1 + 0.1 * np.log(waits[-1]) + 0.8 * mu
    fit = lg.LogACD(np.array(waits[:-1])).fit()
    assert fit.conditional_mean.mean() == pytest.approx(np.mean(waits), rel=0.02)
    assert fit.forecast(1)["mean"][1] == pytest.approx(fit.append(waits[-1:]).conditional_mean[-1])
    assert_allclose(fit.forecast(5), fit.forecast(5, method="simulation", seed=0, simulations=200_000), rtol=0.03)
    low, high = fit.get_forecast(1).conf_int(0.1).iloc[0] / fit.forecast(1)["mean"][1]
    assert_allclose([low, high], -np.log([0.95, 0.05]), rtol=0.06)


def test_ibm_in_levels():
    events = data.ibm_events()
    assert_allclose(lg.DurationMagnitude(events).fit().conditional_mean.mean(), events.mean(), rtol=0.05)
