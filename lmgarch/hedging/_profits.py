"""What the hedges of a backtest earned and cost, and whether one strategy has a lower variance than another.

The hedged return on a day is ``100 (dS - ratio dF) / S[t-1]``, where dF is the change within one contract.
"""

import numpy as np
import pandas as pd

from lmgarch._filters.long_run import long_run_variance
from lmgarch._utils.types import Array
from lmgarch.hedging._ratios.model_free import price_changes

_MIN_SEPARATE_HEDGES = 4  # The test of whole profits needs enough days for this many hedges that do not overlap.


def _is_roll(data: pd.DataFrame) -> Array:
    """Return, for each row of a market's `data`, whether its contract differs from that of the previous row."""
    if "expiry" in data:
        return np.asarray(data["expiry"].diff() > pd.Timedelta(0))
    # Without expiries, a roll shows as a gap in the futures alone. After a day that was left out, both have a gap.
    futures_gap = data["futures_prev"] != data["futures"].shift()
    spot_gap = data["spot_prev"] != data["spot"].shift()
    return np.asarray(futures_gap & ~spot_gap)


class Hedges:
    """The daily ratios, returns and costs of all the hedges in a backtest that have the same horizon.

    A pickled `Study` stores this object, so its module, its name and its attributes must not be renamed.

    Parameters
    ----------
    data : DataFrame
        The market's ``data``.
    rows, start_rows : ndarray
        For each day of each hedge, its row in `data`, and the row on which that hedge started.
    ratios : DataFrame
        The ratio held on each of those days, with a column for each strategy.
    cost : float
        The cost of a trade in futures, as a share of its value.

    Attributes
    ----------
    ratios, returns, traded, costs : DataFrame
        Each is indexed by start and date, and has a column for each strategy. `returns` are before costs. They and
        `costs` are in percent of the previous spot price, and `traded` is in futures units per unit of spot.
    """

    def __init__(self, data: pd.DataFrame, rows: Array, start_rows: Array, ratios: pd.DataFrame, cost: float) -> None:
        index = pd.MultiIndex.from_arrays([data.index[start_rows], data.index[rows]], names=["start", "date"])
        spot_changes, futures_changes = price_changes(data).to_numpy()[rows].T
        self.ratios = ratios.set_axis(index)
        self.returns = self.ratios.mul(-futures_changes, axis=0).add(spot_changes, axis=0)

        # Each day begins with a trade to that day's ratio. At a roll, the whole old position is closed and the whole
        # new one is opened. On a hedge's last day, the position is also closed at the end of the day.
        previous = self.ratios.groupby(level="start").shift(fill_value=0.0)
        is_roll = _is_roll(data)[rows, None]
        traded_at_start = np.where(is_roll, self.ratios.abs() + previous.abs(), (self.ratios - previous).abs())
        is_last_day = np.append(start_rows[1:] != start_rows[:-1], True)
        traded_at_end = self.ratios.abs().mul(is_last_day, axis=0)
        self.traded = traded_at_end + traded_at_start
        price_at_start = (data["futures_prev"] / data["spot_prev"]).to_numpy()[rows, None]
        price_at_end = (data["futures"] / data["spot_prev"]).to_numpy()[rows, None]
        self.costs = 100 * cost * (traded_at_end * price_at_end + traded_at_start * price_at_start)

        # The first row of `_levels` is the spot price before each day, and the second is that before its hedge.
        self._levels = data["spot_prev"].to_numpy()[np.array([rows, start_rows])]
        self._rows = rows

    def profits(self) -> pd.DataFrame:
        """Return each hedge's whole profit, in percent of the spot price just before its start."""
        spot_before_day, spot_before_hedge = self._levels
        return self.returns.mul(spot_before_day / spot_before_hedge, axis=0).groupby(level="start").sum()

    def comparable_profits(self) -> pd.DataFrame:
        """Return the `profits`, after checking that they come from several hedges of the same length."""
        lengths = self.ratios.groupby(level="start").size()
        if len(lengths) < 2 or lengths.nunique() > 1:
            raise ValueError(
                "objective='final' compares the profits of many hedges of one length. Pass backtest a list of start "
                "dates, and a horizon other than None."
            )
        return self.profits()

    def daily_variance_difference(self, strategy: str, benchmark: str) -> tuple[float, float, int]:
        """Compare the variances of two strategies' daily returns, each of which is a mean over the hedges.

        The results are the variance of `strategy` less that of `benchmark`, the standard error of that difference, and
        its degrees of freedom.
        """
        returns = self.returns[[strategy, benchmark]]
        hedge_numbers, date_numbers = returns.index.codes
        by_hedge = returns.groupby(level="start")
        squared_deviations = ((returns - by_hedge.transform("mean")) ** 2).to_numpy()
        # With these weights, the sum of the squared deviations is the mean of the hedges' sample variances.
        weights = 1 / (by_hedge.ngroups * (by_hedge.size().to_numpy()[hedge_numbers] - 1))
        terms = (squared_deviations[:, 0] - squared_deviations[:, 1]) * weights
        # Hedges that overlap share the same price changes. Summing their centred terms by date gives one time series,
        # whose long-run variance then allows for both the overlap and any serial correlation.
        by_date = np.bincount(date_numbers, terms - terms.sum() * weights / weights.sum())
        variance, df = long_run_variance(by_date)
        return terms.sum(), np.sqrt(len(by_date) * variance), df

    def final_variance_difference(self, strategy: str, benchmark: str) -> tuple[float, float, int]:
        """Compare the variances of two strategies' whole profits, with the results of `daily_variance_difference`."""
        profits = self.comparable_profits()[[strategy, benchmark]].to_numpy()
        hedge_count = len(profits)
        squared_deviations = (profits - profits.mean(axis=0)) ** 2
        terms = (squared_deviations[:, 0] - squared_deviations[:, 1]) / (hedge_count - 1)
        # Hedges that overlap are not independent. So the degrees of freedom are limited by the number of hedges that
        # would fit end to end, which is the number of distinct days divided by the horizon.
        separate_hedges = len(np.unique(self._rows)) * hedge_count // len(self._rows)
        if separate_hedges < _MIN_SEPARATE_HEDGES:
            raise ValueError(
                f"The hedges cover only {separate_hedges} separate spans of their horizon, and the test needs "
                f"{_MIN_SEPARATE_HEDGES}. Spread the start dates over more time."
            )
        variance, df = long_run_variance(terms, most=separate_hedges // 2)
        return terms.sum(), np.sqrt(len(terms) * variance), df
