"""`Study`, the result of a backtest, with its tables, its test and its plot.

The daily numbers are in one `Hedges` object for each horizon. Users may have pickled a `Study`, so the module, the
names and the stored attributes of `Study` and `Settings` must not be renamed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.iolib.summary import Summary

from lmgarch._data.dates.parsing import row_label
from lmgarch._output import figures
from lmgarch._output.tables import Table, TextSummary, frame_table, two_columns
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import listed
from lmgarch.hedging._options import is_final
from lmgarch.hedging._profits import Hedges

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# With the default models, the plot has a panel for each of these titles, which compares two strategies.
_PANELS = {
    "FIGARCH: the maturity effect": ["figarch maturity single", "figarch single"],
    "GARCH: the maturity effect": ["garch maturity single", "garch single"],
    "Basis against error correction": ["figarch maturity single", "ec figarch single"],
    "Long against short memory": ["figarch maturity single", "garch maturity single"],
    "One period against many": ["figarch maturity single", "figarch maturity multi"],
}


@dataclass(frozen=True)
class Settings:
    """The options of a backtest that its summary shows.

    `periods` is the word for the market's rows, such as "days", and `notes` are printed below the tables.
    """

    refit: int | None
    window: int | None
    cost: float
    band: float
    periods: str
    notes: list[str]


def _mean_over_hedges(frame: pd.DataFrame, statistic: str) -> pd.Series:
    """Compute a `statistic`, such as "var", over the days of each hedge, and return its mean for each strategy."""
    return frame.groupby(level="start").agg(statistic).mean()


def _without_single_start(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a table by start and date for the user. If there is only one start, it is indexed by date alone."""
    return frame.droplevel("start") if len(frame.index.levels[0]) == 1 else frame.copy()


def _with_breaks_between_hedges(ratios: pd.DataFrame) -> pd.DataFrame:
    """Index the ratios by date alone, with a row of NaN between hedges, so that no line joins one hedge to the next."""
    first_days = np.flatnonzero(np.diff(ratios.index.codes[0])) + 1
    # The first day of each later hedge is repeated, and the first of its two rows is then emptied.
    rows = np.insert(np.arange(len(ratios)), first_days, first_days)
    result = ratios.droplevel("start").iloc[rows].copy()
    result.iloc[first_days + np.arange(len(first_days))] = np.nan
    return result


class Study:
    """The outcome of `backtest`. With several start dates, each figure is the mean over the hedges.

    Each method that takes a `horizon` uses the longest one by default.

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
        self._hedges = hedges
        self.failures = failures
        self._settings = settings

    def _hedges_for(self, horizon: int | None) -> Hedges:
        """Return the hedges of this horizon, or those of the longest horizon if it is None."""
        if horizon is None:
            # Among the keys, None stands for the hedges that run to the end of the data, which are the longest.
            return self._hedges[max(self._hedges, key=lambda length: length or np.inf)]
        if horizon not in self._hedges:
            raise ValueError(f"The study has the horizons {listed(self._hedges)}, not {horizon!r}.")
        return self._hedges[horizon]

    def ratios(self, horizon: int | None = None) -> pd.DataFrame:
        """Return the futures units sold per unit of spot, by date. With several starts, it is by start and date."""
        return _without_single_start(self._hedges_for(horizon).ratios)

    def returns(self, horizon: int | None = None, *, net: bool = False) -> pd.DataFrame:
        """Return the hedged returns ``100 (dS - ratio dF) / S[t-1]``, laid out as `ratios`. `net` deducts the costs."""
        hedges = self._hedges_for(horizon)
        return _without_single_start(hedges.returns - hedges.costs if net else hedges.returns)

    def profits(self, horizon: int | None = None) -> pd.DataFrame:
        """Return each hedge's whole profit before costs, ``100 sum(dS - ratio dF) / S[start]``, by start and strategy.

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
        return self._hedges_for(horizon).profits()

    def table(self, horizon: int | None = None, objective: str = "daily") -> pd.DataFrame:
        """Return each strategy's ``rank``, ``variance`` and ``effectiveness``, and statistics of its ratios.

        The variance is before costs. It is that of the daily returns, or with ``objective="final"``, that of the
        `profits`. Effectiveness is the share of the unhedged variance that the hedge removes. The other columns are
        ``mean_ratio``, ``ratio_variance``, ``min_ratio`` and ``max_ratio``.
        """
        hedges = self._hedges_for(horizon)
        if is_final(objective):
            variance = hedges.comparable_profits().var()
        else:
            variance = _mean_over_hedges(hedges.returns, "var")
        columns = {
            "rank": variance.rank(method="min").astype(int),
            "variance": variance,
            "effectiveness": 1 - variance / variance["unhedged"],
            "mean_ratio": _mean_over_hedges(hedges.ratios, "mean"),
            "ratio_variance": _mean_over_hedges(hedges.ratios, "var"),
            "min_ratio": hedges.ratios.min(),
            "max_ratio": hedges.ratios.max(),
        }
        return pd.DataFrame(columns).rename_axis("strategy")

    def _ranks(self, objective: str) -> pd.DataFrame:
        """Return the table of `ranks` for either objective."""
        ranks = pd.DataFrame({horizon or "end": self.table(horizon, objective)["rank"] for horizon in self._hedges})
        total = ranks.sum(axis=1)
        # This fraction is below one, so it changes the order only of strategies with the same total.
        tie_breaker = self.table(None, objective)["rank"] / (len(total) + 1)
        overall = (total + tie_breaker).rank(method="min").astype(int)
        return ranks.assign(total=total, overall=overall)

    @property
    def ranks(self) -> pd.DataFrame:
        """Each strategy's rank at each horizon, their ``total``, and its ``overall`` rank.

        The overall rank follows the total. A tie is decided by the rank at the longest horizon.
        """
        return self._ranks("daily")

    def costs(self, horizon: int | None = None) -> pd.DataFrame:
        """Return each strategy's ``turnover``, ``cost`` and ``net_return``, summed over the life of a hedge.

        Turnover is futures units traded per unit of spot. It counts opening, closing and both legs of each roll.
        The other two columns are in percent of the spot price.
        """
        hedges = self._hedges_for(horizon)
        daily = {"turnover": hedges.traded, "cost": hedges.costs, "net_return": hedges.returns - hedges.costs}
        totals = {name: _mean_over_hedges(frame, "sum") for name, frame in daily.items()}
        return pd.DataFrame(totals).rename_axis("strategy")

    def test_variance(
        self, strategy: str, benchmark: str = "naive", horizon: int | None = None, objective: str = "daily"
    ) -> pd.Series:
        """Test whether `strategy` has a lower variance than `benchmark`, in the manner of Diebold and Mariano.

        The standard error allows for serial correlation, and for hedges that overlap.

        Parameters
        ----------
        strategy, benchmark : str
            The names of two strategies, as in the index of `table`.
        horizon : int, optional
        objective : {"daily", "final"}
            Compare the variances of the daily returns, or of the whole profits.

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
        hedges = self._hedges_for(horizon)
        strategy = one_of("strategy", strategy, hedges.returns.columns)
        benchmark = one_of("benchmark", benchmark, hedges.returns.columns)
        compare = hedges.final_variance_difference if is_final(objective) else hedges.daily_variance_difference
        difference, standard_error, df = compare(strategy, benchmark)
        if hedges.returns[strategy].equals(hedges.returns[benchmark]):
            raise ValueError(f"{strategy!r} and {benchmark!r} have the same returns, so there is nothing to test.")
        statistic = difference / standard_error
        return pd.Series(
            {"difference": difference, "statistic": statistic, "df": df, "pvalue": stats.t.cdf(statistic, df)}
        )

    def _settings_table(self, objective: str) -> Table:
        """Return the table at the top of the summary."""
        settings = self._settings
        starts = self._hedges_for(None).ratios.index.levels[0]
        left = [
            ("First start:", row_label(starts, 0)),
            ("Start dates:", str(len(starts))),
            ("Refits:", "none" if settings.refit is None else f"every {settings.refit} {settings.periods}"),
        ]
        right = [
            ("Window:", "expanding" if settings.window is None else f"{settings.window} {settings.periods}"),
            ("Cost:", f"{settings.cost:g}"),
            ("No-trade band:", f"{settings.band:g}"),
        ]
        title = "Hedging backtest: the whole profit" if is_final(objective) else "Hedging backtest"
        return two_columns(left, right, title=title)

    def summary(self, objective: str = "daily") -> Summary:
        """Return a summary with the settings, the `table` of each horizon for this `objective`, and the ranks."""
        settings, unit = self._settings, self._settings.periods
        tables = [self._settings_table(objective)]
        for horizon in self._hedges:
            frame = self.table(horizon, objective)
            if settings.cost or settings.band:
                frame = frame.join(self.costs(horizon)[["turnover", "cost"]])
            tables.append(frame_table(frame, f"{horizon} {unit}" if horizon else "To the end"))
        if len(self._hedges) > 1:
            tables.append(frame_table(self._ranks(objective), "Ranks"))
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
        """Plot the ratios of all hedges over time.

        The given `strategies` share one panel. By default, a study of the default models gets five panels that each
        compare two strategies, and any other study gets one panel with every strategy but ``unhedged``.
        """
        ratios = _with_breaks_between_hedges(self._hedges_for(horizon).ratios)
        if strategies is None and all(name in ratios for names in _PANELS.values() for name in names):
            return figures.panels({title: ratios[names] for title, names in _PANELS.items()}, "Ratio", fig, figsize)
        names = [strategies] if isinstance(strategies, str) else strategies or list(ratios.columns[1:])
        chosen = [one_of("Each strategy", name, ratios.columns) for name in names]
        return figures.lines(ratios[chosen], "Hedge ratios", "Futures per unit of spot", fig, figsize)

    def __repr__(self) -> str:
        count = self._hedges_for(None).ratios.shape[1]
        return f"<Study: {count} strategies, horizons {listed(self._hedges)}; see summary()>"
