"""Whether spot and futures prices are tied together in the long run."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.tsa.adfvalues import mackinnoncrit, mackinnonp

from lmgarch._data.checks import check_length
from lmgarch._data.dates.parsing import place
from lmgarch._output.tables import Table, TextSummary
from lmgarch._prices.reading import in_zone
from lmgarch._stats import cointegration
from lmgarch._stats.compat import zivot_andrews_table
from lmgarch._stats.simulated import simulated_pvalue
from lmgarch._stats.unit_roots import dickey_fuller, zivot_andrews
from lmgarch._utils.messages import number
from lmgarch._utils.types import Array

_LEVELS = ["1%", "5%", "10%"]


def regressors(log_futures: Array, first: int, after_break: int | None) -> dict[str, Array]:
    """For rows counted from `first`. `after_break` is the number of the first row after the break."""
    time = first + np.arange(len(log_futures), dtype=float)
    step = {} if after_break is None else {"break": 1.0 * (time >= after_break)}
    return {"const": np.ones(len(time)), "trend": time, **step, "log_futures": log_futures}


class Cointegration:
    """The regression of log spot on a constant, a trend, any level shift and log futures, and its tests.

    ``SpotFutures.cointegration`` makes it.

    Attributes
    ----------
    params : Series
        ``const``, ``trend``, any ``break``, and ``log_futures``.
    resid : Series
        100 times the residual: the error-correction term z.
    break_date : Timestamp or None
        The last day before the shift.
    statistic, pvalue, critical_values
        The ADF test on the residual. Its null hypothesis is no cointegration. The critical values are
        MacKinnon's without a break, simulated for a known break, and Gregory and Hansen's after a search,
        for which there is no p-value. AIC chooses the lags. A search gives the least statistic over all breaks,
        with one number of lags for all.

    Examples
    --------
    >>> import lmgarch as lg
    >>> relation = lg.datasets.simulated_market().cointegration()
    >>> round(float(relation.params["log_futures"]), 1)
    1.0
    >>> bool(relation.statistic < relation.critical_values["5%"])
    True
    """

    def __init__(self, prices: pd.DataFrame, break_date: Any) -> None:
        check_length(len(prices), 30, "tests of cointegration")
        self._logs, index = np.log(prices[["spot", "futures"]]), prices.index
        y, x = self._logs.to_numpy().T
        self._searched, self._row = isinstance(break_date, str) and break_date == "search", None
        if self._searched:
            self._row, self._least = cointegration.search_breaks(y, x)
        elif break_date is not None:
            self._row = int(np.sum(index <= in_zone(break_date, index, "break_date (or 'search')")[0]))
            if not 1 < self._row < len(index) - 1:
                raise ValueError(
                    f"break_date={break_date!r} must lie inside the data, {place(index, 0)} to {place(index, -1)}."
                )
        self.break_date = None if self._row is None else index[self._row - 1]
        design = pd.DataFrame(regressors(x, 0, self._row), index)
        self.params = pd.Series(np.linalg.lstsq(design.to_numpy(), y, rcond=None)[0], design.columns)
        self.resid = (100 * (y - design @ self.params)).rename("z")

    @cached_property
    def statistic(self) -> float:
        return self._least if self._searched else dickey_fuller(self.resid.to_numpy(), "n")[0]

    @property
    def _null(self) -> Array:
        assert self._row is not None
        return cointegration.null_statistics(round(self._row / len(self.resid), 2))

    @property
    def pvalue(self) -> float | None:
        if self._row is None:
            return float(mackinnonp(self.statistic, "ct", N=2))
        return None if self._searched else simulated_pvalue(-self._null, -self.statistic)

    @property
    def critical_values(self) -> pd.Series:
        if self._row is None:
            return pd.Series(mackinnoncrit(2, "ct", len(self.resid) - 1), _LEVELS)
        searched = cointegration.GREGORY_HANSEN
        return pd.Series(searched if self._searched else np.quantile(self._null, [0.01, 0.05, 0.1]), _LEVELS)

    @cached_property
    def unit_roots(self) -> pd.DataFrame:
        """ADF and Zivot-Andrews (a shift in level) on each log price, with a trend. The null is a unit root."""
        rows = {}
        for name, column in self._logs.items():
            if column.min() == column.max():
                raise ValueError(f"The {name} price is constant, so there is no unit root to test. Check the data.")
            adf, lags = dickey_fuller(column.to_numpy(), "ct")
            rows[name, "ADF"] = (adf, mackinnonp(adf, "ct"), *mackinnoncrit(1, "ct", len(column) - lags - 1), pd.NaT)
            shift, row = zivot_andrews(column.to_numpy(), lags)
            pvalue, critical = zivot_andrews_table(shift)
            rows[name, "Zivot-Andrews"] = (shift, pvalue, *(critical[level] for level in _LEVELS), column.index[row])
        columns = ["statistic", "pvalue", *_LEVELS, "break_date"]
        return pd.DataFrame(list(rows.values()), pd.MultiIndex.from_tuples(rows, names=["price", "test"]), columns)

    def summary(self) -> Summary:
        """The unit roots, the regression and its test. Without a break, the search for one is shown too."""

        def row(name: str, statistic: float, pvalue: float | None, critical: Any, date: Any) -> list[str]:
            cells = [f"{statistic:.3f}", "" if pvalue is None else f"{pvalue:.3f}", *(f"{at:.2f}" for at in critical)]
            return [name, *cells, "" if pd.isna(date) else place(pd.Index([date]), 0)]

        head = ["statistic", "p-value", *_LEVELS, "break"]
        roots = [
            row(f"{test}, {name}", line[0], line[1], line[2:5], line[5])
            for (name, test), *line in self.unit_roots.itertuples()
        ]
        tests = []
        for fit in [self] if self._row else [self, Cointegration(np.exp(self._logs), "search")]:
            name = (
                "Gregory-Hansen"
                if fit.pvalue is None
                else "Engle-Granger" + ", known break" * (fit.break_date is not None)
            )
            tests.append(row(name, fit.statistic, fit.pvalue, fit.critical_values, fit.break_date))
        regression = [["Regression", *self.params.index], ["log_spot", *map(number, self.params)]]
        verdict = "rejected" if self.statistic < self.critical_values["5%"] else "not rejected"
        return TextSummary(
            [
                Table([["Unit roots", *head], *roots], "lrrrrrr", True, "Cointegration of spot and futures"),
                Table(regression, "l" + "r" * len(self.params), True),
                Table([["Cointegration", *head], *tests], "lrrrrrr", True),
            ],
            [f"For this regression, the hypothesis of no cointegration is {verdict} at 5%."],
        )

    def __repr__(self) -> str:
        return f"<Cointegration: ADF statistic {self.statistic:.3f}; see summary()>"
