"""Rolling value at risk, sums, and losses against a realised variance."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data

RISK = ["value_at_risk", "expected_shortfall"]


@pytest.mark.parametrize(
    ("family", "columns", "dist", "options"),
    [
        (lg.FIGARCH, "r", "t", {}),
        (lg.GJRGARCH, "r", "skewt", {"weights": -2.0}),
        (lg.GARCH, "r", "normal", {"method": "historical"}),
        (lg.BivariateGARCH, ["r", "q"], "t", {"weights": {"r": 1.0, "q": -0.5}}),
        (lg.BivariateGARCH, ["r", "q"], "normal", {"weights": [1.0, -0.7], "method": "historical"}),
    ],
)
def test_each_row_is_a_manual_fit_and_forecast(family, columns, dist, options):
    series = data.simulated(603)[columns]
    found = lg.batch.rolling(family(series, dist=dist), 600, alpha=0.05, **options).forecasts
    for at in range(3):
        fit = family(series.iloc[at : at + 600], dist=dist).fit()
        assert_allclose(found[RISK].iloc[at], fit.forecast_risk(1, 0.05, simulations=100, **options).iloc[0], rtol=2e-3)
    if isinstance(options.get("weights"), dict):
        assert_allclose(found["position"], (series["r"] - 0.5 * series["q"]).iloc[600:])


def test_the_risk_of_a_sum_is_that_of_forecast_risk():
    frame = data.simulated(612)
    options = {"steps": 10, "cumulative": True, "alpha": 0.05, "simulations": 100_000, "refit": None}
    study = lg.batch.rolling(lmf.gjrgarch("r ~ lag(r, 1)", frame), 599, **options)
    fit = lmf.gjrgarch("r ~ lag(r, 1)", frame.iloc[:600]).fit().append(frame.iloc[600:602])
    last, columns = study.forecasts.iloc[-1], ["mean", "variance", "error_variance"]
    assert_allclose(last[columns], fit.forecast(10, cumulative=True).iloc[-1], rtol=1e-4)
    assert_allclose(last[RISK], fit.forecast_risk(10, 0.05).iloc[-1], rtol=0.02)
    assert last["actual"] == pytest.approx(frame["r"].iloc[-10:].sum())


@pytest.mark.parametrize(
    "options", [{}, {"refit": 15, "method": "historical"}, {"refit": 15, "steps": 3, "simulations": 200}]
)
def test_later_data_change_no_forecast(options):
    r = data.simulated(540)["r"]
    changed = r.where(r.index < r.index[520], -2 * r)
    first, second = (lg.batch.rolling(lg.FIGARCH(x, ar=1, dist="t"), 500, alpha=0.05, **options) for x in (r, changed))
    columns = ["mean", "variance", *RISK]
    assert_frame_equal(first.forecasts[columns].iloc[:21], second.forecasts[columns].iloc[:21], rtol=1e-10)
    assert not np.allclose(first.forecasts[columns].iloc[21], second.forecasts[columns].iloc[21])


def test_volatility_in_the_mean_rolls_several_steps():
    r = data.simulated(420)["r"]
    study = lg.batch.rolling(lg.GARCH(r, in_mean=True), 400, steps=4, refit=None)
    fit = lg.GARCH(r.iloc[:400], in_mean=True).filter(study.fits.iloc[0, 1:]).append(r.iloc[400:410])
    assert_allclose(study.forecasts.loc[r.index[413], ["mean", "variance"]], fit.forecast(4).iloc[-1, :2], rtol=1e-7)


def test_the_backtest_and_the_plot(pyplot):
    study = lg.batch.rolling(lg.GARCH(data.simulated()["r"], dist="t"), 500, refit=100, alpha=0.05)
    days, table = study.forecasts, study.backtest()
    kupiec = lg.risk.kupiec_test(days["actual"], days["value_at_risk"], 0.05)
    assert_allclose(table.loc["coverage"], kupiec)
    assert table["pvalue"].between(0, 1).all()
    marked = study.plot().axes[0].lines[-1].get_ydata()
    assert_allclose(marked, days["actual"][-days["actual"] > days["value_at_risk"]])
    plain = lg.batch.rolling(lg.BivariateGARCH(data.simulated(420)[["r", "q"]]), 400, refit=None)
    assert len(plain.plot().axes) == 2
    with pytest.raises(ValueError, match="Call rolling with alpha"):
        plain.backtest()


def test_overlapping_forecasts_are_thinned_for_the_backtest():
    options = {"steps": 5, "cumulative": True, "alpha": 0.2, "simulations": 200, "refit": None}
    study = lg.batch.rolling(lg.GARCH(data.simulated(704)["r"]), 500, **options)
    assert study.backtest()["expected"].iloc[0] == pytest.approx(0.2 * 40)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"alpha": 95}, "Did you mean 0.05"),
        ({"alpha": 0.99}, "Did you mean 0.01"),
        ({"weights": -1}, "Give its alpha"),
        ({"alpha": 0.001, "method": "historical"}, "at least 1,000 values"),
        ({"steps": 10**6}, "steps must be from 1 to 100,000"),
        ({"steps": 300}, "a forecast 300 ahead"),
    ],
)
def test_bad_options_name_their_cause(options, cause):
    with pytest.raises(ValueError, match=cause):
        lg.batch.rolling(lg.GARCH(data.simulated(500)["r"]), 400, **options)


class TestProxy:
    @pytest.fixture
    def prices(self):
        return data.bundled("sp500").iloc[-1501:]

    @pytest.fixture
    def model(self, prices):
        return lg.GARCH(data.returns(prices["Close"]))

    @pytest.fixture
    def parkinson(self, prices):
        return (100 * np.log(prices["High"] / prices["Low"])) ** 2 / (4 * np.log(2))

    @pytest.mark.parametrize("steps", [1, 5])
    def test_losses(self, model, parkinson, steps):
        days = lg.batch.rolling(model, 1000, refit=None, steps=steps, cumulative=True, proxy=parkinson).forecasts
        total, variance = parkinson.rolling(steps).sum()[days.index], days["variance"]
        assert_allclose(
            days[["proxy", "qlike", "mse"]].T, [total, np.log(variance) + total / variance, (total - variance) ** 2]
        )

    def test_any_container(self, model, parkinson):
        closing = parkinson.set_axis((parkinson.index + pd.Timedelta(hours=16)).tz_localize("America/New_York"))
        forms = [parkinson, closing, parkinson.to_numpy()[1:], parkinson.rename("rv").reset_index()]
        losses = [lg.batch.rolling(model, 1000, refit=None, proxy=form).losses for form in forms]
        assert_allclose(losses, [losses[0]] * len(forms))

    @pytest.mark.parametrize(
        ("spoil", "cause"),
        [
            (lambda x: x / 10_000, "times the variance"),
            (lambda x: x * 252, "times the variance"),
            (np.sqrt, "like a volatility"),
            (lambda x: x.shift(), r"too late.*shift\(-1\)"),
            (lambda x: x.shift(-1).ffill(), r"too early.*shift\(1\)"),
            (lambda x: x.drop(x.index[-9]), "lacks 1 of the 500 dates.*2018-12-18"),
        ],
    )
    def test_warnings(self, model, parkinson, spoil, cause):
        with pytest.warns(lg.DataWarning, match=cause):
            assert lg.batch.rolling(model, 1000, refit=None, proxy=spoil(parkinson)).losses.notna().all()

    @pytest.mark.parametrize(
        ("spoil", "cause"),
        [(np.log, "logarithm"), (lambda x: x.iloc[:900], "none of the dates"), (lambda x: x.to_numpy(), "1,501 rows")],
    )
    def test_refusals(self, model, parkinson, spoil, cause):
        with pytest.raises(ValueError, match=cause):
            lg.batch.rolling(model, 1000, refit=None, proxy=spoil(parkinson))

    def test_squared_residuals_give_no_warning(self, model):
        assert lg.batch.rolling(model, 1000, refit=None, proxy=model.fit().resid ** 2).losses.notna().all()

    def test_an_average_of_past_squares_warns(self, model):
        fit = model.fit()
        squares = fit.resid**2
        averages = fit.resid.rolling(30).var(), squares.rolling(5).mean(), squares.ewm(alpha=0.06).mean()
        for proxy in (*averages, fit.conditional_variance):
            with pytest.warns(lg.DataWarning, match="average"):
                lg.batch.rolling(model, 1000, refit=None, proxy=proxy)

    def test_several_series(self):
        frame = data.simulated(450)[["r", "q"]]
        model = lg.BivariateGARCH(frame, covariance="constant")
        days = lg.batch.rolling(model, 400, refit=None, proxy=frame[["q", "r"]] ** 2).forecasts
        assert_allclose(days["q.proxy"], days["q.actual"] ** 2)
        with pytest.raises(ValueError, match="for each of 'r', 'q'"):
            lg.batch.rolling(model, 400, proxy=frame["r"] ** 2)


@pytest.mark.parametrize("option", ["exog", "variance"])
def test_a_regressor_shifted_by_hand_looks_ahead(option):
    frame = data.simulated(600)
    lagged = frame["r" if option == "exog" else "rv"].shift(2).rename("before")
    model = lg.GARCH(frame["r"], **{option: lagged})
    lg.batch.rolling(model, 500, steps=2, refit=None, proxy=frame["rv"])
    with pytest.warns(lg.DataWarning, match="look ahead"):
        lg.batch.rolling(model, 500, steps=3, refit=None, proxy=frame["rv"])


def test_a_short_backtest_runs_the_tests_that_have_enough_dates():
    options = {"steps": 10, "cumulative": True, "alpha": 0.05, "refit": None, "simulations": 1000}
    study = lg.batch.rolling(lg.GARCH(data.simulated(750)["r"]), 500, **options)
    with pytest.warns(Warning, match="do not overlap|shortfall cannot"):
        table = study.backtest()
    assert table["pvalue"].notna().tolist()[:4] == [True, True, True, False]


def test_an_array_proxy_loses_the_rows_that_were_dropped():
    frame = data.simulated(600).assign(r=lambda x: x["r"].mask(np.arange(600) == 550))
    model = lg.GARCH(frame["r"].to_numpy(), missing="drop")
    study = lg.batch.rolling(model, 500, refit=None, proxy=frame["rv"].to_numpy())
    assert_allclose(study.forecasts["proxy"], frame.dropna()["rv"][500:])
