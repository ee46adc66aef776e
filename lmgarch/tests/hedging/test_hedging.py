"""Hedge ratios and their backtest."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy.signal import lfilter

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.hedging import backtest
from lmgarch.tests import data

START = "2003-06-02"
QUICK = {
    "basis": lambda market: market.basis_model(lg.BivariateGARCH, ma=0),
    "ec": lambda market: market.error_correction_model(lg.BivariateFIGARCH, arch=0, common_d=True, truncation=50),
}


@pytest.fixture(scope="module")
def fit():
    return data.market().between(end="2003-05-30").basis_model(lg.BivariateGARCH).fit()


@pytest.fixture(scope="module")
def study():
    return backtest(data.market(), START, (5, 70), models=["garch maturity"], cost=0.001)


def test_both_forms_agree_on_the_same_covariances(fit):
    spot, cross, basis = fit.conditional_covariance.to_numpy().T
    assert_allclose(fit.hedge_ratio(), (spot + cross) / (spot + 2 * cross + basis))
    assert_allclose(fit.hedge_ratio(second="futures"), cross / basis)


@pytest.mark.parametrize("options", [{"covariance": "dcc"}, {"asymmetry": "separate"}, {"maturity": {"q": "m"}}])
def test_many_periods_are_sums_of_forecasts(options):
    frame = data.simulated(600)
    model = lmf.bivariate_fiaparch(["r ~ 1", "q ~ 1"], frame.iloc[:550], truncation=50, **options)
    theta = pd.Series(model.start_params, model.param_names)
    theta[theta.index.str.contains("cov.d|power")] = 0.33
    early = model.filter(theta)
    sums = early.forecast(30, frame.iloc[550:580]).sum()
    assert early.append(frame.iloc[550:]).hedge_ratio(30).iloc[550] == pytest.approx(sums["cov"] / sums["q.variance"])
    assert early.next_hedge_ratio(30) == pytest.approx(sums["cov"] / sums["q.variance"])


def test_the_backtest_holds_the_fits_ratios(fit, study):
    market, ratios = data.market(), study.ratios(70)
    longer = fit.append(market)
    assert_allclose(ratios["garch maturity single"], longer.hedge_ratio()[ratios.index], rtol=1e-6)
    for day in (0, 30, 69):
        assert ratios["garch maturity multi"].iloc[day] == pytest.approx(
            longer.hedge_ratio(70 - day)[ratios.index[day]]
        )
    assert market.between(end="2003-05-30").hedge(fit, 1.0, 1.0, 70)["ratio"] == pytest.approx(ratios.iloc[0, -1])


def test_contracts_cover_the_exposure():
    market = data.market()
    fit, today = market.error_correction_model(lg.BivariateGARCH).fit(starts=1), market.data.iloc[-1]
    contracts = market.hedge(fit, exposure=5e6, multiplier=250)["contracts"]
    assert contracts * 250 * today["futures"] == pytest.approx(5e6 * fit.next_hedge_ratio())


def test_returns_turnover_and_costs(study):
    prices = data.market().data.loc[study.ratios().index]
    gain = prices["spot"] - prices["spot_prev"] - (prices["futures"] - prices["futures_prev"])
    assert_allclose(study.returns()["naive"], 100 * gain / prices["spot_prev"])
    assert study.table().loc["naive", "variance"] == pytest.approx(study.returns()["naive"].var())
    naive = study.costs().loc["naive"]
    assert naive["turnover"] == 2 * prices["expiry"].nunique()
    assert naive["cost"] == pytest.approx(0.1 * naive["turnover"], rel=0.02)
    assert study.returns(net=True)["naive"].sum() == pytest.approx(naive["net_return"])
    assert list(study.ranks) == [5, 70, "total", "overall"]


def test_a_band_cuts_trading(study):
    lazy = backtest(data.market(), START, (70,), models=["garch maturity"], band=0.02).ratios()
    moves = lazy["garch maturity single"].diff().abs().dropna()
    assert ((moves == 0) | (moves > 0.02)).all()
    assert 0 < (moves > 0).sum() < 69
    assert (lazy - study.ratios()).abs().max().max() <= 0.02


@settings(max_examples=4)
@given(st.integers(0, 44), st.sampled_from([None, 520]), st.integers(0, 100))
def test_no_look_ahead(day, window, seed):
    frame = data.market().data.iloc[:700]
    cut = frame.index.searchsorted(START) + day
    noise = np.exp(0.004 * np.random.default_rng(seed).standard_normal((700, 2)) * (np.arange(700) >= cut)[:, None])
    before = frame["futures_prev"] * np.append(1, noise[:-1, 1])
    other = lg.SpotFutures(frame["spot"] * noise[:, 0], frame["futures"] * noise[:, 1], before, frame["expiry"])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fits or ratios failed")
        first, second = (
            backtest(market, START, (50,), models=QUICK, refit=20, window=window).ratios()
            for market in (data.market(), other)
        )
    assert_allclose(first[: day + 1], second[: day + 1], rtol=1e-6)
    assert (first.iloc[-1] != second.iloc[-1]).iloc[3:].all()


def test_reference_variances(pyplot):
    study = backtest(data.sp500_market(), "1999-08-02", (60, None))
    expected = {"unhedged": 1.712, "ols": 0.0776, "naive": 0.0660}
    expected |= {"garch maturity single": 0.0642, "figarch maturity single": 0.0628}
    assert_allclose(study.table()["variance"][list(expected)], list(expected.values()), rtol=0.015)
    assert (len(study.ranks), len(study.plot(60).axes)) == (13, 5)


def test_wti_runs_end_to_end():
    market = data.wti_market("2014", "2021", exclude="2020-04-20")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*fits or ratios failed")
        study = backtest(market, "2019-01-02", (20, None))
    assert np.isfinite(study.returns()).all().all()
    assert (study.table(20)["effectiveness"].iloc[1:] > 0.9).all()


def test_failures_are_listed_and_bridged():
    def fragile(market):
        if market.data.index[-1] > pd.Timestamp("2003-06-20"):
            raise ValueError("no luck")
        return market.error_correction_model(lg.BivariateGARCH, positive_definite="sample")

    with pytest.warns(UserWarning, match="failed, first on 2003-06-30"):
        broken = backtest(data.market(), START, (40,), models={"m": fragile}, refit=20)
    assert_frame_equal(
        broken.ratios().iloc[:, 3:], backtest(data.market(), START, (40,), models={"m": fragile}).ratios().iloc[:, 3:]
    )
    assert broken.failures.iloc[0].tolist()[1:] == ["m", "the fit failed: no luck", "kept the last estimates"]


def test_an_indefinite_covariance_is_never_a_ratio():
    frame = data.market().data
    factor = np.where(frame.index >= "2003-06-10", 1.6, 1.0)
    jumpy = lg.SpotFutures(frame["spot"] * factor, frame["futures"] * factor)
    models = {
        "m": lambda market: market.error_correction_model(
            lg.BivariateGARCH, positive_definite="sample", garch={"cov": 2}
        )
    }
    with pytest.warns(UserWarning, match="See Study.failures"):
        study = backtest(jumpy, START, (60,), models=models)
    dates, ratios = study.failures.query("strategy == 'm single'")["date"], study.ratios()["m single"]
    assert len(dates) and (ratios.diff()[dates] == 0).all()


@pytest.mark.slow
def test_the_variance_test_has_its_size_and_power():
    dates, pvalues = pd.bdate_range("2001-01-01", periods=700), []
    for seed in range(120):
        rng = np.random.default_rng(seed)
        sigma = np.exp(lfilter([0.1], [1, -0.95], rng.standard_normal(700)))
        futures, rest = 0.1 * sigma * rng.standard_normal((2, 700))
        prices = [pd.Series(100 + changes.cumsum(), dates) for changes in (futures / 2 + rest, futures)]
        study = backtest(lg.SpotFutures(*prices), dates[200:660:10], (40,), models=[])
        pvalues.append([study.test_variance(name)["pvalue"] for name in ("unhedged", "ols")])  # 0 and 1 are equally bad
    size, power = np.mean(np.array(pvalues) < 0.05, axis=0)
    assert size < 0.1 and power > 0.9
    variances = study.table()["variance"]
    assert study.test_variance("ols")["difference"] == pytest.approx(variances["ols"] - variances["naive"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "1990-01-01"}, "outside the data"),
        ({"start": "2001-02-01"}, "Too little history"),
        ({"start": "2004-06-01"}, "runs past the end"),
        ({"start": START, "window": 800}, "Too little history"),
        ({"start": START, "models": ["garhc"]}, "Did you mean 'garch'"),
        ({"start": START, "models": {"m": lambda _: data.market().basis_model()}}, "could see the future"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        backtest(data.market(), **options)
