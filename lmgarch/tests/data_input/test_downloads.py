"""Files and frames as they come from a download."""

import io

import numpy as np
import pandas as pd
import pytest

import lmgarch as lg
from lmgarch.tests import data

FRAME = data.simulated(400)
PRICES = (100 * np.exp(FRAME[["r", "q"]].cumsum() / 100)).set_axis(["Open", "Close"], axis=1).round(2)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        (PRICES.to_csv(sep=";"), r"sep=';'\)"),
        (PRICES.to_csv(sep="\t"), r"sep='\\t'\)"),
        (PRICES.to_csv(sep=";", decimal=","), "sep=';', decimal=','"),
        ("Daily prices,,\nIn dollars,,\n" + PRICES.to_csv(), "skiprows=2"),
    ],
    ids=["semicolon", "tab", "decimal comma", "title"],
)
def test_a_misread_file_is_told_which_option_it_needs(text, advice):
    with pytest.raises(ValueError, match=advice):
        lg.returns(pd.read_csv(io.StringIO(text)))


class TestSevenDaysBesideFive:
    @pytest.fixture
    def prices(self):
        daily = PRICES.set_axis(pd.date_range("2020-01-01", periods=len(PRICES)))
        return daily.assign(Close=daily["Close"].where(daily.index.day_of_week < 5))

    def test_the_error_names_the_remedy(self, prices):
        with pytest.raises(ValueError, match=r"returns\(prices.dropna\(\)\)"):
            lg.BivariateGARCH(lg.returns(prices))
        assert lg.BivariateGARCH(lg.returns(prices.dropna())).nobs == len(prices.dropna()) - 1

    def test_dropping_real_returns_warns(self, prices):
        with pytest.warns(lg.DataWarning, match="real returns of 'Open'"):
            lg.BivariateGARCH(lg.returns(prices), missing="drop")


@pytest.mark.parametrize(
    ("endog", "labels"),
    [
        ([FRAME[["r"]], FRAME[["q"]]], ["r", "q"]),
        ({"a": FRAME[["r"]], "b": FRAME[["q"]]}, ["a", "b"]),
        ([FRAME["r"].rename("Close"), FRAME["q"].rename("Close")], ["Close_1", "Close_2"]),
    ],
)
def test_series_that_come_one_by_one(endog, labels):
    model = lg.BivariateGARCH(endog)
    assert list(model.endog_names) == labels
    np.testing.assert_array_equal(model.endog, FRAME[["r", "q"]])


def test_two_columns_of_one_name_are_not_called_the_same():
    with pytest.raises(ValueError, match="Two different columns"):
        lg.BivariateGARCH(FRAME[["r", "q"]].set_axis(["Close", "Close"], axis=1))
