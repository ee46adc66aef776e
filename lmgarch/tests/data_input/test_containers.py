"""Every usual container gives the same numbers, and columns are matched by name."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_series_equal

import lmgarch as lg
import lmgarch.formula.api as lmf
from lmgarch.tests import data

PARAMS = [0.05, 0.3, -0.2, 0.05, 0.1, 0.85]


def polars(frame):
    return pytest.importorskip("polars").DataFrame({name: frame[name].to_numpy() for name in frame})


def arrow_types(frame):
    pytest.importorskip("pyarrow")
    return frame.convert_dtypes(dtype_backend="pyarrow")


CONTAINERS = {
    "polars": polars,
    "Arrow table": lambda frame: pytest.importorskip("pyarrow").Table.from_pandas(frame, preserve_index=False),
    "Arrow types": arrow_types,
    "nullable": pd.DataFrame.convert_dtypes,
    "two levels": lambda frame: pd.concat({"SPX": frame}, axis=1).swaplevel(axis=1),
}


@pytest.fixture
def frame():
    return data.simulated(600).drop(columns="weekday").reset_index()


@pytest.mark.parametrize("convert", CONTAINERS.values(), ids=CONTAINERS)
class TestContainer:
    def test_models_forecasts_and_new_rows(self, frame, convert):
        past, future = frame[:-3], frame[-3:]
        expected = lmf.garch("r ~ x + m", past).filter(PARAMS)
        arrays = lg.GARCH(convert(past[["date", "r"]]), convert(past[["date", "x", "m"]]))
        for fit in (lmf.garch("r ~ x + m", convert(past)).filter(PARAMS), arrays.filter(PARAMS)):
            assert fit.llf == expected.llf
            assert_array_equal(fit.forecast(3, convert(future[["m", "x"]])), expected.forecast(3, future))
            assert_array_equal(fit.forecast_risk(3, exog=convert(future)), expected.forecast_risk(3, exog=future))
            assert fit.append(convert(future)).llf == expected.append(future).llf
            with pytest.raises(ValueError, match="already runs to"):
                fit.append(convert(frame[-9:]))

    def test_tools(self, frame, convert):
        two = frame[["date", "r", "q"]]
        assert_array_equal(
            lg.longmemory.autocorrelations(convert(two)), lg.longmemory.autocorrelations(two[["r", "q"]])
        )
        assert_array_equal(lg.longmemory.fractional_difference(convert(two), 0.0).round(9), two[["r", "q"]].round(9))
        assert lg.BivariateGARCH(convert(two)).param_names[0] == "r.const"
        assert list(lg.batch.fit_many(lg.GARCH, convert(two)).table.index) == ["r", "q"]
        assert lg.DurationMagnitude(convert(frame)).param_names == lg.DurationMagnitude(frame).param_names
        with pytest.raises(ValueError, match="newest first"):
            lg.DurationMagnitude(convert(frame[::-1]))

    def test_markets(self, convert):
        prices = data.market().data.reset_index()
        market = lg.SpotFutures(convert(prices[["date", "spot"]]), convert(prices[["futures", "date"]][::-1]))
        assert_array_equal(market.data[["spot", "futures"]], prices[["spot", "futures"]])


def test_a_column_added_to_a_download_with_two_levels(frame):
    download = CONTAINERS["two levels"](frame.set_index("date")[["x", "m"]])
    download["r", ""] = frame["r"].to_numpy()
    assert lmf.garch("r ~ x + m", download).loglike(PARAMS) == lmf.garch("r ~ x + m", frame).loglike(PARAMS)


@pytest.mark.parametrize("pack", [list, lambda pair: {item.name: item for item in pair}])
def test_series_with_different_holidays(pack):
    frame = data.simulated(600)
    r, q = frame["r"].drop(frame.index[[5, 90]]), frame["q"].drop(frame.index[[7, 300]])
    assert_array_equal(lg.BivariateGARCH(pack([r, q]), missing="drop").endog, pd.concat([r, q], axis=1, join="inner"))
    with pytest.raises(ValueError, match="newest first"):
        lg.BivariateGARCH(pack([r[::-1], q]), missing="drop")


def test_numbered_columns_are_not_read_as_numbers_in_a_restriction(frame):
    exog = pd.DataFrame(frame[["x", "m"]].to_numpy())
    fit = lg.GARCH(frame["r"], exog).fit()
    assert fit.model.param_names[:3] == ["const", "x1", "x2"]
    assert fit.t_test("omega = 0").pvalue == pytest.approx(fit.pvalues["omega"])
    assert fit.forecast(1, pd.DataFrame({1: [0.0], 0: [1.0]}))["mean"][1] == pytest.approx(fit.params.iloc[:2].sum())


@pytest.mark.parametrize("name", ["r", "Intercept"])
def test_a_variance_regressor_with_a_name_that_is_taken(frame, name):
    square = (frame["r"] ** 2).shift()
    expected, fit = (lg.GARCH(frame["r"], variance=square.rename(item)).fit() for item in ("other", name))
    assert_array_equal(fit.params, expected.params)
    assert_array_equal(fit.forecast(1, pd.Series([2.0], name=name)), expected.forecast(1, [2.0]))
    assert (
        lmf.garch("r ~ 1", frame.assign(Intercept=square), variance="~ Intercept").loglike(fit.params.values) == fit.llf
    )


@pytest.mark.parametrize(
    "write",
    [
        "{:.2f}%".format,
        "${:,.2f}".format,
        lambda x: f"{x:,.2f}".translate(str.maketrans(",.", ".,")),
        lambda x: f"{x:,.2f} €".translate(str.maketrans(",.-", " ,\u2212")),
        lambda x: f"({-x:.2f})" if x < 0 else f"{x:.2f}",
    ],
)
def test_the_remedy_for_numbers_as_text_works(frame, write):
    values = (1000 * frame["r"]).round(2)
    with pytest.raises(ValueError, match="holds text") as caught:
        lg.GARCH(values.map(write))
    remedy = re.search(r"pd\.to_numeric\(.*errors='coerce'\)", str(caught.value))[0]
    assert_allclose(eval(remedy, {"pd": pd, "column": values.map(write)}), values)


class TestReturns:
    def test_a_download_with_holidays(self):
        prices = data.bundled("wti").iloc[:, 0]
        assert_series_equal(lg.returns(prices[::-1]), data.returns(prices, prices.name), check_freq=False)

    def test_each_column_has_its_own_holidays(self):
        prices = pd.DataFrame({"a": [1, np.nan, 4, 8], "b": [1, 2, np.nan, 2]}, pd.bdate_range("2020-01-01", periods=4))
        assert_allclose(lg.returns(prices) / 100 / np.log(2), [[np.nan, 1], [2, np.nan], [1, 0]])

    def test_arrays_stay_arrays(self):
        assert_allclose(lg.returns([100, 110]), [100 * np.log(1.1)])
        assert lg.returns(np.ones((5, 2))).shape == (4, 2)

    def test_risk_measures_run_across_holidays(self):
        prices = data.bundled("sp500")["Adj Close"]
        assert_allclose(lg.risk_measures(prices.asfreq("B"))["returns"].dropna(), data.sp500())

    def test_bad_prices(self):
        prices = data.market().data["spot"]
        with pytest.raises(ValueError, match=r"spot is 0 on 2001-01-05"):
            lg.returns(prices.mask(prices.index == "2001-01-05", 0.0))
        with pytest.raises(ValueError, match="duplicate date, 2001-01-03"):
            lg.returns(prices.iloc[[0, 1, 1, 2]])
        with pytest.raises(ValueError, match=r"'ticker' holds text.*Leave the column out"):
            lg.returns(prices.to_frame().assign(ticker="SPX"))
        with pytest.warns(lg.DataWarning, match="gap from 2001-12-31 to 2003-01-01"):
            lg.returns(prices.drop(prices.loc["2002"].index))


@pytest.mark.parametrize(
    ("labels", "names"), [([1, 0], ["x2", "x1"]), ([1, 2], ["x1", "x2"]), ([2008, 2009], ["2008", "2009"])]
)
def test_numbered_regressors_keep_a_name_that_fits_them(labels, names):
    frame = data.simulated(400)
    fit = lg.GARCH(frame["r"], frame[["x", "q"]].set_axis(labels, axis=1)).filter(PARAMS)
    assert fit.model.param_names[1:3] == names
    future = pd.DataFrame([[0.0, 1.0]], columns=labels[::-1])
    assert fit.forecast(1, future)["mean"][1] == pytest.approx(0.35)


def test_records_are_rows():
    records = [{"date": "2024-03-05", "close": 110.0}, {"date": "2024-03-04", "close": 100.0}]
    assert lg.returns(records).loc["2024-03-05", "close"] == pytest.approx(100 * np.log(1.1))


@pytest.mark.parametrize(("zone", "message"), [(None, "Only some"), ("Europe/London", "no date in common")])
def test_series_in_different_zones_are_told_how_to_meet(zone, message):
    frame = data.simulated(400)
    series = [frame["r"].tz_localize("Asia/Tokyo"), frame["q"].tz_localize(zone)]
    with pytest.raises(ValueError, match=rf"{message}.*tz_localize\(None\)"):
        lg.BivariateGARCH(series, missing="drop")
    assert lg.BivariateGARCH([item.tz_localize(None) for item in series]).nobs == 400
