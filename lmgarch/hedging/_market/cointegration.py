"""`Cointegration`, which tests whether spot and futures prices are tied together in the long run.

The cointegrating regression is ``log S[t] = a + b t + c D[t] + theta log F[t] + z[t] / 100``. The dummy D is 1 after a
break, and is absent if there is no break. The prices are cointegrated if the residual z has no unit root, which an
augmented Dickey-Fuller (ADF) test decides. `lmgarch._stats.cointegration` searches for the break, and simulates the
critical values for a known break.
"""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

from lmgarch._data.checks import check_length
from lmgarch._data.dates.parsing import row_label
from lmgarch._output.tables import Table, TextSummary
from lmgarch._prices.reading import in_zone
from lmgarch._stats.cointegration import GREGORY_HANSEN, null_statistics, search_breaks
from lmgarch._stats.compat import zivot_andrews_table
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._stats.unit_roots import dickey_fuller, zivot_andrews
from lmgarch._utils.messages import format_number
from lmgarch._utils.types import Array

_LEVELS = ["1%", "5%", "10%"]
_MIN_ROWS = 30  # The tests are refused on a shorter sample.


def cointegrating_regressors(log_futures: Array, trend_start: int, break_row: int | None) -> dict[str, Array]:
    """Return the regressors of the cointegrating regression, by name.

    The trend counts the rows from `trend_start`. `break_row` is its value on the first row after the break.
    """
    trend = trend_start + np.arange(len(log_futures), dtype=float)
    regressors = {"const": np.ones(len(trend)), "trend": trend}
    if break_row is not None:
        regressors["break"] = (trend >= break_row).astype(float)
    regressors["log_futures"] = log_futures
    return regressors


def _first_row_after(break_date: Any, index: pd.DatetimeIndex) -> int:
    """Return the first row after the user's `break_date`, which must leave at least two rows on each side."""
    row = int(np.sum(index <= in_zone(break_date, index, "break_date (or 'search')")[0]))
    if not 1 < row < len(index) - 1:
        raise ValueError(
            f"break_date={break_date!r} must lie inside the data, {row_label(index, 0)} to {row_label(index, -1)}."
        )
    return row


def _test_cells(name: str, statistic: float, pvalue: float | None, critical_values: Any, break_date: Any) -> list[str]:
    """Format one test as a row of the summary. A missing p-value or break date gives an empty cell."""
    return [
        name,
        f"{statistic:.3f}",
        "" if pvalue is None else f"{pvalue:.3f}",
        *(f"{value:.2f}" for value in critical_values),
        "" if pd.isna(break_date) else row_label(pd.Index([break_date]), 0),
    ]


class Cointegration:
    """The regression of log spot on a constant, a trend, any level shift and log futures, and its tests.

    ``SpotFutures.cointegration`` returns this object. Its `summary` shows all the tests.

    Attributes
    ----------
    params : Series
        The coefficients ``const``, ``trend``, ``break`` if there is one, and ``log_futures``.
    resid : Series
        100 times the residual. This is the error-correction term z.
    break_date : Timestamp or None
        The last day before the shift in level.
    statistic, pvalue, critical_values
        The ADF test on the residual. Its null hypothesis is no cointegration. The critical values are
        MacKinnon's without a break, simulated for a known break, and Gregory and Hansen's after a search,
        for which there is no p-value. AIC chooses the lags. A search gives the lowest statistic over all break dates,
        and uses the same number of lags for each.

    Examples
    --------
    >>> import lmgarch as lg
    >>> relation = lg.datasets.simulated_market().cointegration()
    >>> isinstance(relation, lg.hedging.Cointegration)
    True
    >>> round(float(relation.params["log_futures"]), 1)
    1.0
    >>> bool(relation.statistic < relation.critical_values["5%"])
    True
    """

    def __init__(self, prices: pd.DataFrame, break_date: Any) -> None:
        check_length(len(prices), _MIN_ROWS, "tests of cointegration")
        index = prices.index
        self._log_prices = np.log(prices[["spot", "futures"]])
        log_spot, log_futures = self._log_prices.to_numpy().T
        self._searched = isinstance(break_date, str) and break_date == "search"
        self._break_row = None  # This is the first row after the break.
        if self._searched:
            self._break_row, self._search_statistic = search_breaks(log_spot, log_futures)
        elif break_date is not None:
            self._break_row = _first_row_after(break_date, index)
        self.break_date = None if self._break_row is None else index[self._break_row - 1]
        design = pd.DataFrame(cointegrating_regressors(log_futures, trend_start=0, break_row=self._break_row), index)
        self.params = pd.Series(np.linalg.lstsq(design.to_numpy(), log_spot, rcond=None)[0], design.columns)
        self.resid = (100 * (log_spot - design @ self.params)).rename("z")

    @cached_property
    def statistic(self) -> float:
        """The ADF statistic of the residual. A value below the critical value rejects "no cointegration"."""
        if self._searched:
            return self._search_statistic
        statistic, _ = dickey_fuller(self.resid.to_numpy(), "n")
        return statistic

    @property
    def _null_draws(self) -> Array:
        """Simulated values of the statistic without cointegration, for a known break at this share of the sample."""
        assert self._break_row is not None
        return null_statistics(round(self._break_row / len(self.resid), 2))

    @property
    def pvalue(self) -> float | None:
        """The p-value of `statistic`, or None after a search for the break."""
        if self._break_row is None:
            return float(mackinnonp(self.statistic, "ct", N=2))
        if self._searched:
            return None
        # The test rejects in the lower tail, so the signs are reversed.
        return simulated_pvalue(-self._null_draws, -self.statistic)

    @property
    def critical_values(self) -> pd.Series:
        """The critical values of `statistic` at 1%, 5% and 10%."""
        if self._break_row is None:
            return pd.Series(mackinnoncrit(2, "ct", len(self.resid) - 1), _LEVELS)
        if self._searched:
            return pd.Series(GREGORY_HANSEN, _LEVELS)
        return pd.Series(np.quantile(self._null_draws, [0.01, 0.05, 0.1]), _LEVELS)

    @cached_property
    def unit_roots(self) -> pd.DataFrame:
        """The ADF and Zivot-Andrews tests of each log price, whose null hypothesis is a unit root.

        Both tests include a trend. The Zivot-Andrews test also allows for one shift in level, at an unknown date.
        """
        rows = {}
        for name, log_price in self._log_prices.items():
            if log_price.min() == log_price.max():
                raise ValueError(f"The {name} price is constant, so there is no unit root to test. Check the data.")
            statistic, lags = dickey_fuller(log_price.to_numpy(), "ct")
            critical_values = mackinnoncrit(1, "ct", len(log_price) - lags - 1)
            rows[name, "ADF"] = (statistic, mackinnonp(statistic, "ct"), *critical_values, pd.NaT)

            statistic, break_row = zivot_andrews(log_price.to_numpy(), lags)
            pvalue, critical_by_level = zivot_andrews_table(statistic)
            critical_values = [critical_by_level[level] for level in _LEVELS]
            rows[name, "Zivot-Andrews"] = (statistic, pvalue, *critical_values, log_price.index[break_row])
        columns = ["statistic", "pvalue", *_LEVELS, "break_date"]
        return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["price", "test"]), columns)

    def _summary_row(self) -> list[str]:
        """Format this test of cointegration as a row of the summary."""
        if self._searched:
            name = "Gregory-Hansen"
        elif self.break_date is None:
            name = "Engle-Granger"
        else:
            name = "Engle-Granger, known break"
        return _test_cells(name, self.statistic, self.pvalue, self.critical_values, self.break_date)

    def summary(self) -> Summary:
        """Return a summary of the unit-root tests, the regression, and the test of cointegration.

        If the regression has no break, the summary also shows the test that searches for one.
        """
        headers = ["statistic", "p-value", *_LEVELS, "break"]
        unit_roots = [["Unit roots", *headers]]
        for (price, test), statistic, pvalue, *critical_values, break_date in self.unit_roots.itertuples():
            unit_roots.append(_test_cells(f"{test}, {price}", statistic, pvalue, critical_values, break_date))
        regression = [["Regression", *self.params.index], ["log_spot", *map(format_number, self.params)]]
        tests = [["Cointegration", *headers], self._summary_row()]
        if self._break_row is None:
            tests.append(Cointegration(np.exp(self._log_prices), "search")._summary_row())
        tables = [
            Table(unit_roots, "lrrrrrr", header=True, title="Cointegration of spot and futures"),
            Table(regression, "l" + "r" * len(self.params), header=True),
            Table(tests, "lrrrrrr", header=True),
        ]
        verdict = "rejected" if self.statistic < self.critical_values["5%"] else "not rejected"
        return TextSummary(tables, [f"For this regression, the hypothesis of no cointegration is {verdict} at 5%."])

    def __repr__(self) -> str:
        return f"<Cointegration: ADF statistic {self.statistic:.3f}; see summary()>"
