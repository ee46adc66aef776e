"""The ratio that each strategy asks for on each day of each hedge, before any bounds or no-trade band.

The days of all hedges are laid end to end, and each array here has one entry for each of those days. Where hedges
overlap, the same row of the market therefore appears several times.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from lmgarch._optimize.refits import schedule
from lmgarch._utils.parallel import with_progress
from lmgarch._utils.types import Array
from lmgarch.hedging._ratios.combined import CombinedEstimator
from lmgarch.hedging._ratios.model_free import MIN_SPANS, YEAR, PriceHistory
from lmgarch.hedging._strategies import ModelStrategy

# If one price is usually more than this many times the other, the two are in different units or for different goods.
_OTHER_UNITS_FACTOR = 1.5


class HedgeDays(NamedTuple):
    """The days of a set of hedges. Each field has an entry for each day of each hedge."""

    rows: Array  # The day's row in the market.
    start_rows: Array  # The row on which its hedge started.
    days_left: Array  # The number of days that its hedge still has to run, including this one.


class Failure(NamedTuple):
    """A fit or a ratio that failed on a row of the market. It becomes a row of `Study.failures`."""

    row: int
    strategy: str
    problem: str
    action: str


def _in_other_units(history: PriceHistory, stop: int) -> bool:
    """Return whether spot and futures prices are too far apart to be in the same units, on the rows before `stop`."""
    return bool(abs(np.log(np.median(history.value_ratio[:stop]))) > np.log(_OTHER_UNITS_FACTOR))


class TargetRatios:
    """Collects the ratios of each strategy in a backtest.

    It starts with the benchmarks ``unhedged``, ``naive`` and ``ols``, in that order. `add_models` and `add_rules` add
    the user's strategies. `refit`, `window` and `progress` are the options of `backtest`.

    Attributes
    ----------
    ratios : dict
        The ratio on each of the `days`, by the name of the strategy.
    failures : list of Failure
    in_other_units : bool
        Whether the two prices are in different units. Then ``naive`` is S/F, and not 1.
    """

    def __init__(
        self, history: PriceHistory, days: HedgeDays, *, refit: int | None, window: int | None, progress: bool | None
    ) -> None:
        self.history = history
        self.days = days
        self.failures: list[Failure] = []
        self._window = window
        self._progress = progress

        # Each day uses estimates from a window of rows that stops at the latest refit on or before that day.
        rows = days.rows
        refit_rows = np.array([first_row for first_row, _ in schedule(rows.min(), rows.max() + 1, refit)])
        self._window_stops = refit_rows[refit_rows.searchsorted(rows, side="right") - 1]
        self._window_starts = np.zeros_like(rows) if window is None else self._window_stops - window

        ols = history.ols(self._window_starts, self._window_stops)
        if np.isnan(ols).any():
            raise ValueError("The futures price is constant over an estimation window, so it can hedge nothing.")
        self.in_other_units = _in_other_units(history, rows.min())
        naive = history.value_ratio[rows] if self.in_other_units else np.ones(len(rows))
        self.ratios = {"unhedged": np.zeros(len(rows)), "naive": naive, "ols": ols}

    def _add(self, name: str, ratios: Array) -> None:
        """Store a copy of a strategy's ratios, with the OLS ratio wherever one is missing."""
        if name in self.ratios:
            raise ValueError(f"Two strategies would be called {name!r}. Give one another name in models.")
        self.ratios[name] = np.where(np.isnan(ratios), self.ratios["ols"], ratios)

    def _horizon_ols(self) -> Array:
        """Return the least-squares ratios from changes as long as each hedge, or as long as its window allows."""
        starts, stops = self._window_starts, self._window_stops
        hedge_lengths = self.days.rows - self.days.start_rows + self.days.days_left
        spans = np.minimum(hedge_lengths, (stops - starts) // MIN_SPANS)
        ratios = np.empty(len(spans))
        for span in np.unique(spans).tolist():
            has_span = spans == span
            ratios[has_span] = self.history.ols(starts[has_span], stops[has_span], span)
        return ratios

    def add_rules(self, rules: dict[str, str]) -> None:
        """Add the strategies that need no choice of model. `rules` maps the user's name for each to the rule's name."""
        history, rows = self.history, self.days.rows
        combined = CombinedEstimator(history, self._progress)
        compute = {
            "combined": lambda: combined.ratios(rows, spans=np.ones_like(rows)),
            "combined final": lambda: combined.ratios(rows, spans=self.days.days_left),
            "ewma": lambda: history.ewma()[rows],
            # A year of changes needs one more row of prices.
            "rolling ols": lambda: history.rolling_ols(self._window or YEAR + 1)[rows],
            "horizon ols": self._horizon_ols,
        }
        for name, rule in rules.items():
            self._add(name, compute[rule]())
        for row, model_name, reason in combined.failures:
            problem = f"the fit of {model_name!r} failed: {reason}"
            self.failures.append(Failure(row, "combined", problem, "left that estimate out for a year"))

    def _reserve_model_columns(self, strategies: dict[str, ModelStrategy]) -> dict[str, dict[str, Array]]:
        """Add the models' entries to `ratios`, and return each model's forecast horizons by the name of the entry.

        A model has the entries "<name> single", which looks one day ahead, and "<name> multi", which looks to the end
        of the hedge. A model for the whole profit has one entry, under its own name. Each entry starts as the OLS
        ratio, which stays on the days for which the model has no estimates.
        """
        spans_by_model: dict[str, dict[str, Array]] = {name: {} for name in strategies}
        one_day = np.ones_like(self.days.rows)
        # There are two loops so that, in the tables, all single-period strategies come before the others.
        for name, strategy in strategies.items():
            if not strategy.final:
                spans_by_model[name][f"{name} single"] = one_day
                self._add(f"{name} single", self.ratios["ols"])
        for name, strategy in strategies.items():
            label = name if strategy.final else f"{name} multi"
            spans_by_model[name][label] = self.days.days_left
            self._add(label, self.ratios["ols"])
        return spans_by_model

    def _fill_from_model(self, strategy: ModelStrategy, spans_by_label: dict[str, Array], entries: Array) -> None:
        """Write the ratios from a model's current estimates into these `entries` of each of its arrays."""
        rows = self.days.rows[entries]
        count = len(spans_by_label)
        # The single-period and multi-period ratios are asked for together, so that the forecasts are computed once.
        spans = np.concatenate([spans[entries] for spans in spans_by_label.values()])
        result = strategy.ratios(self.history.value_ratio, np.tile(rows, count), spans)
        if result is None:
            return
        all_ratios, all_failed = result
        problem = "the covariance forecast is not positive definite"
        action = "kept the model's last one-period ratio"
        by_label = zip(spans_by_label, np.split(all_ratios, count), np.split(all_failed, count), strict=True)
        for label, ratios, failed in by_label:
            self.ratios[label][entries] = ratios
            self.failures += [Failure(row, label, problem, action) for row in np.unique(rows[failed])]

    def add_models(self, strategies: dict[str, ModelStrategy]) -> None:
        """Add the strategies that fit a model. Each model is fitted once for each window, in order of time."""
        spans_by_model = self._reserve_model_columns(strategies)
        order = np.argsort(self._window_stops, kind="stable")
        entries_by_window = np.split(order, np.flatnonzero(np.diff(self._window_stops[order])) + 1)
        jobs = list(product(enumerate(entries_by_window), strategies.items()))
        for (window_number, entries), (name, strategy) in with_progress(jobs, len(jobs), "Fits", self._progress):
            start = int(self._window_starts[entries[0]])
            stop = int(self._window_stops[entries[0]])
            strategy.estimate(start, stop, is_first_window=window_number == 0)
            self._fill_from_model(strategy, spans_by_model[name], entries)
        for name, strategy in strategies.items():
            self.failures += [Failure(row, name, problem, action) for row, problem, action in strategy.failures]
