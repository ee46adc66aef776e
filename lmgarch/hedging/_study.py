"""What a backtest found."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from lmgarch._data.dates import place
from lmgarch._filters.long_run import long_run_variance
from lmgarch._graphics import figures
from lmgarch._graphics.tables import Table, TextSummary, frame_table, two_columns
from lmgarch._markets.spot_futures import price_changes
from lmgarch._messages import listed, one_of
from lmgarch._typing import Array, Options

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {
    "FIGARCH: the maturity effect": ["figarch maturity single", "figarch single"],
    "GARCH: the maturity effect": ["garch maturity single", "garch single"],
    "Basis against error correction": ["figarch maturity single", "ec figarch single"],
    "Long against short memory": ["figarch maturity single", "garch maturity single"],
    "One period against many": ["figarch maturity single", "figarch maturity multi"],
}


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


def _average(frame: pd.DataFrame, statistic: str) -> pd.Series:
    return frame.groupby(level="start").agg(statistic).mean()


class Study:
    """The outcome of `backtest`. With several start dates, each figure is the mean over the hedges.

    A horizon may be left out of any call, for the longest.

    Attributes
    ----------
    failures : DataFrame
        Each fit or ratio that failed: its ``date``, ``strategy`` and ``problem``, and the ``action`` taken.

    Examples
    --------
    >>> import lmgarch as lg
    >>> market = lg.datasets.simulated_market()
    >>> study = lg.hedging.backtest(market, start="2011-01-03", horizons=[20, 250], models=[])
    >>> study.table(250)["effectiveness"].round(2).to_dict()
    {'unhedged': 0.0, 'naive': 0.75, 'ols': 0.81}
    >>> study.ratios(20).shape
    (20, 3)
    """

    def __init__(self, hedges: dict[int | None, Hedges], failures: pd.DataFrame, settings: Options) -> None:
        self._hedges, self.failures, self._settings = hedges, failures, settings

    def _of(self, horizon: int | None) -> Hedges:
        if horizon is None:
            return self._hedges[max(self._hedges, key=lambda item: item or np.inf)]
        if horizon not in self._hedges:
            raise ValueError(f"The study has the horizons {listed(self._hedges)}, not {horizon!r}.")
        return self._hedges[horizon]

    @staticmethod
    def _by_day(frame: pd.DataFrame) -> pd.DataFrame:
        return frame.droplevel("start") if len(frame.index.levels[0]) == 1 else frame.copy()

    def ratios(self, horizon: int | None = None) -> pd.DataFrame:
        """The futures units sold per unit of spot: by date, or with several starts, by start and date."""
        return self._by_day(self._of(horizon).ratios)

    def returns(self, horizon: int | None = None, *, net: bool = False) -> pd.DataFrame:
        """The hedged returns ``100 (dS - ratio dF) / S[t-1]``, laid out as `ratios`; if `net`, after costs."""
        hedges = self._of(horizon)
        return self._by_day(hedges.returns - hedges.costs if net else hedges.returns)

    def table(self, horizon: int | None = None) -> pd.DataFrame:
        """By strategy: ``rank``, ``variance``, ``effectiveness``, ``mean_ratio`` and ``ratio_variance``.

        The variance is that of daily returns before costs. Effectiveness is the share of it that the hedge removes.
        """
        hedges = self._of(horizon)
        variance = _average(hedges.returns, "var")
        columns = {
            "rank": variance.rank(method="min").astype(int),
            "variance": variance,
            "effectiveness": 1 - variance / variance["unhedged"],
            "mean_ratio": _average(hedges.ratios, "mean"),
            "ratio_variance": _average(hedges.ratios, "var"),
        }
        return pd.DataFrame(columns).rename_axis("strategy")

    @property
    def ranks(self) -> pd.DataFrame:
        """The rank at each horizon, their ``total``, and the ``overall`` rank, with ties going by the longest."""
        ranks = pd.DataFrame({horizon or "end": self.table(horizon)["rank"] for horizon in self._hedges})
        total = ranks.sum(axis=1)
        overall = (total + self.table()["rank"] / (len(total) + 1)).rank(method="min").astype(int)
        return ranks.assign(total=total, overall=overall)

    def costs(self, horizon: int | None = None) -> pd.DataFrame:
        """Over the life of a hedge, by strategy: ``turnover``, and in percent ``cost`` and ``net_return``.

        Turnover is futures units traded per unit of spot. It counts opening, closing and both legs of each roll.
        """
        hedges = self._of(horizon)
        parts = {"turnover": hedges.traded, "cost": hedges.costs, "net_return": hedges.returns - hedges.costs}
        return pd.DataFrame({name: _average(part, "sum") for name, part in parts.items()}).rename_axis("strategy")

    def test_variance(self, strategy: str, benchmark: str = "naive", horizon: int | None = None) -> pd.Series:
        """Test whether `strategy` has a lower variance than `benchmark`, in the manner of Diebold and Mariano.

        The standard error allows for serial correlation, and for hedges that overlap.

        Parameters
        ----------
        strategy, benchmark : str
            Rows of `table`.
        horizon : int, optional

        Returns
        -------
        Series
            The ``difference`` in variance, its t ``statistic``, ``df``, and the one-sided ``pvalue``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> study = lg.hedging.backtest(market, start="2011-01-03", horizons=[250], models=[])
        >>> bool(study.test_variance("ols", benchmark="unhedged")["pvalue"] < 0.01)
        True
        """
        returns = self._of(horizon).returns
        pair = returns[[one_of(*item, returns.columns) for item in (("strategy", strategy), ("benchmark", benchmark))]]
        groups = pair.groupby(level="start")
        squares = ((pair - groups.transform("mean")) ** 2).to_numpy()
        weights = 1 / (groups.ngroups * (groups.size().to_numpy()[pair.index.codes[0]] - 1))
        gaps = (squares[:, 0] - squares[:, 1]) * weights
        difference = gaps.sum()
        if not gaps.any():
            raise ValueError(f"{strategy!r} and {benchmark!r} have the same returns, so there is nothing to test.")
        daily = np.bincount(pair.index.codes[1], gaps - difference * weights / weights.sum())
        variance, df = long_run_variance(daily)
        statistic = difference / np.sqrt(len(daily) * variance)
        return pd.Series(
            {"difference": difference, "statistic": statistic, "df": df, "pvalue": stats.t.cdf(statistic, df)}
        )

    def summary(self) -> Summary:
        """The settings, a table for each horizon, and the ranks."""
        starts, settings = self._of(None).ratios.index.levels[0], self._settings
        left = [("First start:", place(starts, 0)), ("Start dates:", str(len(starts)))]
        left.append(("Refits:", "none" if settings["refit"] is None else f"every {settings['refit']} days"))
        right = [("Window:", "expanding" if settings["window"] is None else f"{settings['window']} days")]
        right += [("Cost:", f"{settings['cost']:g}"), ("No-trade band:", f"{settings['band']:g}")]
        tables: list[Table] = [two_columns(left, right, title="Hedging backtest")]
        for horizon in self._hedges:
            frame = self.table(horizon)
            if settings["cost"] or settings["band"]:
                frame = frame.join(self.costs(horizon)[["turnover", "cost"]])
            tables.append(frame_table(frame, f"{horizon} days" if horizon else "To the end"))
        tables += [frame_table(self.ranks, "Ranks")] * (len(self._hedges) > 1)
        notes = ["Ranks over few days are mostly chance. Use many start dates, and test_variance."]
        if len(self.failures):
            notes.append(f"WARNING: {len(self.failures):,} fits or ratios failed. See failures.")
        return TextSummary(tables, notes)

    def plot(
        self,
        horizon: int | None = None,
        strategies: Sequence[str] | None = None,
        *,
        fig: "Figure | None" = None,
        figsize: figures.Size = None,
    ) -> "Figure":
        """The ratios of the first hedge: the default models in five pairs, or else the `strategies` together."""
        ratios = self._of(horizon).ratios
        ratios = ratios.loc[ratios.index[0][0]]
        if strategies is None and all(name in ratios for names in _PANELS.values() for name in names):
            return figures.panels({title: ratios[names] for title, names in _PANELS.items()}, "Ratio", fig, figsize)
        names = [strategies] if isinstance(strategies, str) else strategies or list(ratios.columns[1:])
        chosen = [one_of("Each strategy", name, ratios.columns) for name in names]
        return figures.lines(ratios[chosen], "Hedge ratios", "Futures per unit of spot", fig, figsize)

    def __repr__(self) -> str:
        return f"<Study: {self._of(None).ratios.shape[1]} strategies, horizons {listed(self._hedges)}; see summary()>"
