"""What hedges earned and cost, and whether one strategy's variance is below another's."""

import numpy as np
import pandas as pd

from lmgarch._filters.long_run import long_run_variance
from lmgarch._utils.types import Array
from lmgarch.hedging._ratios.model_free import price_changes


class Hedges:
    """All hedges of one horizon: a row for each day of each, by start and date, and a column for each strategy."""

    def __init__(self, data: pd.DataFrame, rows: Array, began: Array, ratios: pd.DataFrame, cost: float) -> None:
        spot, futures = price_changes(data).to_numpy()[rows].T
        index = pd.MultiIndex.from_arrays([data.index[began], data.index[rows]], names=["start", "date"])
        self.ratios = ratios.set_axis(index)
        self.returns = self.ratios.mul(-futures, axis=0).add(spot, axis=0)

        if "expiry" in data:
            rolls = data["expiry"].diff() > pd.Timedelta(0)
        else:  # where a day was left out, the spot price has a gap too
            gaps = [data[f"{name}_prev"] != data[name].shift() for name in ("futures", "spot")]
            rolls = gaps[0] & ~gaps[1]
        before = self.ratios.groupby(level="start").shift(fill_value=0.0)
        both_legs = np.asarray(rolls)[rows, None]
        traded = np.where(both_legs, self.ratios.abs() + before.abs(), (self.ratios - before).abs())
        closed = self.ratios.abs().mul(np.append(began[1:] != began[:-1], True), axis=0)
        self.traded = closed + traded
        prices = [(data[name] / data["spot_prev"]).to_numpy()[rows, None] for name in ("futures_prev", "futures")]
        self.costs = 100 * cost * (closed * prices[1] + traded * prices[0])
        self._levels, self._rows = data["spot_prev"].to_numpy()[np.array([rows, began])], rows

    def profits(self) -> pd.DataFrame:
        """By start, in percent of the spot price before it."""
        return self.returns.mul(self._levels[0] / self._levels[1], axis=0).groupby(level="start").sum()

    def comparable_profits(self) -> pd.DataFrame:
        """The `profits`, if their variance means anything."""
        sizes = self.ratios.groupby(level="start").size()
        if len(sizes) < 2 or sizes.nunique() > 1:
            raise ValueError(
                "objective='final' compares the profits of many hedges of one length. Pass backtest a list of start "
                "dates, and a horizon other than None."
            )
        return self.profits()

    def daily_gap(self, names: list[str]) -> tuple[float, float, int]:
        """The first strategy's variance less the second's, its standard error, and the degrees of freedom."""
        pair = self.returns[names]
        groups = pair.groupby(level="start")
        squares = ((pair - groups.transform("mean")) ** 2).to_numpy()
        weights = 1 / (groups.ngroups * (groups.size().to_numpy()[pair.index.codes[0]] - 1))
        gaps = (squares[:, 0] - squares[:, 1]) * weights
        daily = np.bincount(pair.index.codes[1], gaps - gaps.sum() * weights / weights.sum())
        variance, df = long_run_variance(daily)
        return gaps.sum(), np.sqrt(len(daily) * variance), df

    def final_gap(self, names: list[str]) -> tuple[float, float, int]:
        """As `daily_gap`, for whole profits. Hedges that overlap count only for the days that they cover together."""
        pair = self.comparable_profits()[names].to_numpy()
        gaps = np.subtract(*((pair - pair.mean(axis=0)) ** 2).T) / (len(pair) - 1)
        separate = len(np.unique(self._rows)) * len(pair) // len(self._rows)
        if separate < 4:
            raise ValueError(
                f"The hedges cover only {separate} separate spans of their horizon, and the test needs 4. Spread the "
                "start dates over more time."
            )
        variance, df = long_run_variance(gaps, most=separate // 2)
        return gaps.sum(), np.sqrt(len(gaps) * variance), df
