"""Statistics of long samples agree with their textbook computations, and stay within a bound on memory."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch
from statsmodels.tsa import stattools

import lmgarch as lg
from lmgarch._stats import cointegration, regression, residuals, tails, unit_roots
from lmgarch._stats.compat import as_tuple
from lmgarch.tests import data


@pytest.fixture(params=[2**19, 500], ids=["one block", "many blocks"])
def block_size(request, monkeypatch):
    monkeypatch.setattr(regression, "_BLOCK_CELLS", request.param)


def noise(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def market(nobs):
    common, gap = noise(2, nobs)
    spot = pd.Series(100 * np.exp(0.002 * common.cumsum()), pd.date_range("1900-01-01", periods=nobs))
    return lg.SpotFutures(spot, spot * np.exp(0.001 * lfilter([1], [1, -0.9], gap)))


@pytest.mark.parametrize("trend", ["n", "c", "ct"])
@pytest.mark.parametrize("nobs", [21, 45, 700])
def test_dickey_fuller_is_that_of_statsmodels(block_size, nobs, trend):
    x = 50 + lfilter([1, 0.6], [1, -1.3, 0.32], noise(nobs))
    statistic, _, lags, *_ = as_tuple(stattools.adfuller, x, regression=trend)
    assert unit_roots.dickey_fuller(x, trend) == pytest.approx((statistic, lags), rel=1e-8)


@pytest.mark.parametrize("x", [np.arange(200.0), np.append(np.zeros(199), 1.0)], ids=["exact", "collinear"])
def test_dickey_fuller_has_no_statistic_for_a_degenerate_regression(x):
    assert np.isnan(unit_roots.dickey_fuller(x, "c")[0])


def test_unit_roots_are_those_of_statsmodels(block_size):
    prices = market(400).data[["spot", "futures"]] * np.exp(0.01 * lfilter([1], [1, -1.5, 0.5], noise(400, 2), axis=0))
    table = lg.SpotFutures(prices["spot"], prices["futures"]).cointegration().unit_roots
    for name, x in np.log(prices).items():
        adf = as_tuple(stattools.adfuller, x, regression="ct")
        shift = as_tuple(stattools.zivot_andrews, x, maxlag=adf[2], autolag=None)
        assert adf[2] > 0
        expected = [[*adf[:2], *adf[4].values()], [*shift[:2], *shift[2].values()]]
        assert_allclose(table.loc[name].iloc[:, :5], expected, rtol=1e-7)
        assert table.loc[(name, "Zivot-Andrews"), "break_date"] == x.index[shift[4]]


def test_zivot_andrews_without_lags_is_that_of_arch():
    expected = pytest.importorskip("arch.unitroot").ZivotAndrews(x := noise(300).cumsum(), lags=0).stat
    assert unit_roots.zivot_andrews(x, 0)[0] == pytest.approx(expected, rel=1e-9)


def test_zivot_andrews_on_the_sp500_where_adf_picks_no_lag():
    table = data.sp500_market("1991", "1992").cointegration().unit_roots
    assert table.loc[("spot", "Zivot-Andrews"), "statistic"] == pytest.approx(-3.919883, abs=1e-6)  # arch and urca


def test_the_moments_at_each_break_are_those_of_its_residual(block_size):
    (y, x), time, lags, breaks = noise(2, 120).cumsum(axis=1), np.arange(120), 5, np.arange(18, 102)
    found = np.concatenate(list(cointegration._moments_by_break(y, x, breaks, lags)))
    for row, moments in zip(breaks, found, strict=True):
        design = np.column_stack([np.ones(120), time, time >= row, x])
        rest = y - design @ np.linalg.lstsq(design, y, rcond=None)[0]
        earlier, change = stattools.lagmat(np.diff(rest), lags, "both", "sep")
        columns = np.column_stack([rest[lags:-1], earlier, change])
        assert_allclose(moments, columns.T @ columns, atol=1e-9)


def test_residual_tests_are_those_of_statsmodels(block_size):
    z, lags = data.simulated(600)["r"].to_numpy(), [40, 3, 200]
    assert_allclose(residuals.arch_lm(z, lags), [as_tuple(het_arch, z, nlags=lag)[:2] for lag in lags], rtol=1e-9)
    expected = acorr_ljungbox(z, lags, boxpierce=True, model_df=2).to_numpy()
    found = [residuals.serial_correlation(z, method, lags, 2) for method in ("ljungbox", "boxpierce")]
    assert_allclose(np.hstack(found), expected, rtol=1e-10)


def test_constant_correlation_is_a_regression_of_ones_on_the_scores(block_size):
    z = noise(600, 2)
    z = z @ np.linalg.inv(np.linalg.cholesky(z.T @ z / 600)).T
    earlier, now = stattools.lagmat(z.prod(axis=1), 7, "both", "sep")
    unexplained = np.linalg.lstsq(earlier * now, np.ones(593), rcond=None)[1][0]
    assert residuals.constant_correlation(z, 7).iloc[0, 0] == pytest.approx(593 - unexplained, rel=1e-9)


@pytest.mark.parametrize(("alpha", "known"), [(0.01, 100), (0.05, 21), (0.49, 3), (0.1, 400)])
def test_running_tails_are_those_of_numpy(alpha, known):
    x = noise(400).round(1)  # with ties
    pasts = [np.sort(x[: max(at, known)]) for at in range(400)]
    expected = [(np.quantile(past, alpha), past[: int(alpha * (len(past) - 1)) + 1].mean()) for past in pasts]
    assert_allclose(tails.running_tails(x, alpha, known).T, expected, atol=1e-12)


@pytest.mark.parametrize("window", [None, 150])
def test_each_day_of_each_hedge_gets_its_own_refit(window):
    prices = market(400)
    index, changes = prices.data.index, prices.data[["spot", "futures"]].diff().div(prices.data["spot_prev"], axis=0)
    study = lg.hedging.backtest(prices, index[[200, 203, 300]], [5, 12], models=[], refit=7, window=window)
    for (_, date), ratio in study.ratios()["ols"].items():
        stop = 200 + (index.get_loc(date) - 200) // 7 * 7
        spot, futures = changes.iloc[1 + (stop - window if window else 0) : stop].to_numpy().T
        assert ratio == pytest.approx(np.polyfit(futures, spot, 1)[0], rel=1e-10)


def many_refits():
    prices = market(3000)
    lg.hedging.backtest(prices, prices.data.index[100:2900], [50], models=[], refit=1, progress=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    "job",
    [
        lambda: lg.longmemory.describe(noise(30_000)),
        lambda: market(10_000).cointegration().summary(),
        lambda: residuals.arch_lm(noise(50_000), 200),
        lambda: residuals.constant_correlation(noise(50_000, 2), 400),
        many_refits,
    ],
    ids=["describe", "cointegration", "ARCH-LM", "constant correlation", "backtest"],
)
def test_memory_does_not_grow_with_rows_times_lags_or_refits(job):
    tracemalloc.start()
    try:
        job()
        assert tracemalloc.get_traced_memory()[1] < 100e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "request_",
    [
        lambda x: lg.longmemory.plot_acf(x, 10**12),
        lambda x: lg.longmemory.plot_implied_acf(x, 0.2, 10**12),
        lambda x: lg.longmemory.autocorrelations(x, range(1, 10**12)),
        lambda x: lg.longmemory.implied_acf(0.2, range(10**12)),
        lambda x: residuals.serial_correlation(x, "ljungbox", range(1, 10**12), 0),
        lambda x: residuals.arch_lm(x, 5001),
        lambda x: residuals.constant_correlation(x.reshape(-1, 2), 5001),
    ],
)
def test_too_many_lags_are_refused(request_):
    with pytest.raises(ValueError, match=r"must be from|autocorrelations at lag"):
        request_(noise(20_000))
