"""What a backtest found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from lmgarch._data.dates.parsing import place
from lmgarch._output import figures
from lmgarch._output.tables import Table, TextSummary, frame_table, two_columns
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import listed
from lmgarch.hedging._options import is_final
from lmgarch.hedging._profits import Hedges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_PANELS = {
    "FIGARCH: the maturity effect": ["figarch maturity single", "figarch single"],
    "GARCH: the maturity effect": ["garch maturity single", "garch single"],
    "Basis against error correction": ["figarch maturity single", "ec figarch single"],
    "Long against short memory": ["figarch maturity single", "garch maturity single"],
    "One period against many": ["figarch maturity single", "figarch maturity multi"],
}


@dataclass(frozen=True)
class Settings:
    """`periods` is what the market's rows are called, and `notes` are for the summary."""

    refit: int | None
    window: int | None
    cost: float
    band: float
    periods: str
    notes: list[str]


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

    def __init__(self, hedges: dict[int | None, Hedges], failures: pd.DataFrame, settings: Settings) -> None:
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

    def profits(self, horizon: int | None = None) -> pd.DataFrame:
        """Each hedge's whole profit before costs, ``100 sum(dS - ratio dF) / S[start]``: by start and strategy.

        Parameters
        ----------
        horizon : int, optional

        Examples
        --------
        >>> import lmgarch as lg
        >>> market = lg.datasets.simulated_market()
        >>> study = lg.hedging.backtest(market, market.data.index[2000:2980:20], [20], models=["horizon ols"])
        >>> study.profits().shape
        (49, 4)
        >>> variance = study.table(objective="final")["variance"]
        >>> bool(variance["horizon ols"] < variance["ols"])
        True
        """
        return self._of(horizon).profits()

    def table(self, horizon: int | None = None, objective: str = "daily") -> pd.DataFrame:
        """By strategy: ``rank``, ``variance``, ``effectiveness``, and the ratios' mean, variance, least and most.

        The variance is before costs: that of the daily returns, or with ``objective="final"``, that of the `profits`.
        Effectiveness is the share of it that the hedge removes.
        """
        hedges = self._of(horizon)
        variance = hedges.comparable_profits().var() if is_final(objective) else _average(hedges.returns, "var")
        columns = {
            "rank": variance.rank(method="min").astype(int),
            "variance": variance,
            "effectiveness": 1 - variance / variance["unhedged"],
            "mean_ratio": _average(hedges.ratios, "mean"),
            "ratio_variance": _average(hedges.ratios, "var"),
            "min_ratio": hedges.ratios.min(),
            "max_ratio": hedges.ratios.max(),
        }
        return pd.DataFrame(columns).rename_axis("strategy")

    def _ranks(self, objective: str) -> pd.DataFrame:
        ranks = pd.DataFrame({horizon or "end": self.table(horizon, objective)["rank"] for horizon in self._hedges})
        total = ranks.sum(axis=1)
        overall = (total + self.table(None, objective)["rank"] / (len(total) + 1)).rank(method="min").astype(int)
        return ranks.assign(total=total, overall=overall)

    @property
    def ranks(self) -> pd.DataFrame:
        """The rank at each horizon, their ``total``, and the ``overall`` rank, with ties going by the longest."""
        return self._ranks("daily")

    def costs(self, horizon: int | None = None) -> pd.DataFrame:
        """Over the life of a hedge, by strategy: ``turnover``, and in percent ``cost`` and ``net_return``.

        Turnover is futures units traded per unit of spot. It counts opening, closing and both legs of each roll.
        """
        hedges = self._of(horizon)
        parts = {"turnover": hedges.traded, "cost": hedges.costs, "net_return": hedges.returns - hedges.costs}
        return pd.DataFrame({name: _average(part, "sum") for name, part in parts.items()}).rename_axis("strategy")

    def test_variance(
        self, strategy: str, benchmark: str = "naive", horizon: int | None = None, objective: str = "daily"
    ) -> pd.Series:
        """Test whether `strategy` has a lower variance than `benchmark`, in the manner of Diebold and Mariano.

        The standard error allows for serial correlation, and for hedges that overlap.

        Parameters
        ----------
        strategy, benchmark : str
            Rows of `table`.
        horizon : int, optional
        objective : {"daily", "final"}
            The variance of the daily returns, or of the whole profits.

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
        hedges = self._of(horizon)
        names = [one_of(*item, hedges.returns.columns) for item in (("strategy", strategy), ("benchmark", benchmark))]
        difference, error, df = (hedges.final_gap if is_final(objective) else hedges.daily_gap)(names)
        if hedges.returns[strategy].equals(hedges.returns[benchmark]):
            raise ValueError(f"{strategy!r} and {benchmark!r} have the same returns, so there is nothing to test.")
        statistic = difference / error
        return pd.Series(
            {"difference": difference, "statistic": statistic, "df": df, "pvalue": stats.t.cdf(statistic, df)}
        )

    def summary(self, objective: str = "daily") -> Summary:
        """The settings, a table for each horizon under this `objective`, and the ranks."""
        starts, settings, unit = self._of(None).ratios.index.levels[0], self._settings, self._settings.periods
        left = [("First start:", place(starts, 0)), ("Start dates:", str(len(starts)))]
        left.append(("Refits:", "none" if settings.refit is None else f"every {settings.refit} {unit}"))
        right = [("Window:", "expanding" if settings.window is None else f"{settings.window} {unit}")]
        right += [("Cost:", f"{settings.cost:g}"), ("No-trade band:", f"{settings.band:g}")]
        title = "Hedging backtest" + ": the whole profit" * is_final(objective)
        tables: list[Table] = [two_columns(left, right, title=title)]
        for horizon in self._hedges:
            frame = self.table(horizon, objective)
            if settings.cost or settings.band:
                frame = frame.join(self.costs(horizon)[["turnover", "cost"]])
            tables.append(frame_table(frame, f"{horizon} {unit}" if horizon else "To the end"))
        tables += [frame_table(self._ranks(objective), "Ranks")] * (len(self._hedges) > 1)
        notes = [f"Ranks over few {unit} are mostly chance. Use many start dates, and test_variance.", *settings.notes]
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
        """The ratios of all hedges: the default models in five pairs, or else the `strategies` together."""
        ratios = self._of(horizon).ratios
        starts = ratios.index.codes[0]
        rows = np.insert(np.arange(len(ratios)), breaks := np.flatnonzero(np.diff(starts)) + 1, breaks)
        ratios = ratios.droplevel("start").iloc[rows].copy()
        ratios.iloc[breaks + np.arange(len(breaks))] = np.nan  # no line joins one hedge to the next
        if strategies is None and all(name in ratios for names in _PANELS.values() for name in names):
            return figures.panels({title: ratios[names] for title, names in _PANELS.items()}, "Ratio", fig, figsize)
        names = [strategies] if isinstance(strategies, str) else strategies or list(ratios.columns[1:])
        chosen = [one_of("Each strategy", name, ratios.columns) for name in names]
        return figures.lines(ratios[chosen], "Hedge ratios", "Futures per unit of spot", fig, figsize)

    def __repr__(self) -> str:
        return f"<Study: {self._of(None).ratios.shape[1]} strategies, horizons {listed(self._hedges)}; see summary()>"
