"""The ratio that each strategy wants on each day of each hedge."""

from dataclasses import dataclass, field
from itertools import product

import numpy as np

from lmgarch._optimize.refits import schedule
from lmgarch._utils.parallel import with_progress
from lmgarch._utils.types import Array
from lmgarch.hedging._ratios.combined import Combined
from lmgarch.hedging._ratios.model_free import SPANS, YEAR, History
from lmgarch.hedging._strategies import ModelStrategy

_OTHER_UNITS = 1.5  # prices that stand further apart than this factor are not for the same thing
_INDEFINITE = "the covariance forecast is not positive definite", "kept the model's last one-period ratio"


def in_other_units(history: History, stop: int) -> bool:
    """Judged on the rows before `stop`."""
    return bool(abs(np.log(np.median(history.value[:stop]))) > np.log(_OTHER_UNITS))


@dataclass
class Wanted:
    """For days of hedges: their `rows` in the market, the `spans` that are left, and their hedges' whole `lengths`.

    `failures` lists rows, strategies, what went wrong, and what was done.
    """

    history: History
    rows: Array
    spans: Array
    lengths: Array
    refit: int | None
    window: int | None
    progress: bool | None
    ratios: dict[str, Array] = field(default_factory=dict)
    failures: list[tuple[int, str, str, str]] = field(default_factory=list)

    def __post_init__(self) -> None:
        rows = self.rows
        begins = np.array([begin for begin, _ in schedule(rows.min(), rows.max() + 1, self.refit)])
        self._stops = begins[begins.searchsorted(rows, side="right") - 1]  # where each day's estimates end
        self._firsts = np.zeros_like(rows) if self.window is None else self._stops - self.window
        ols = self.history.least_squares(self._firsts, self._stops)
        if np.isnan(ols).any():
            raise ValueError("The futures price is constant over an estimation window, so it can hedge nothing.")
        self.by_value = in_other_units(self.history, rows.min())
        naive = self.history.value[rows] if self.by_value else np.ones(len(rows))
        self.ratios = {"unhedged": np.zeros(len(rows)), "naive": naive, "ols": ols}

    def _add(self, name: str, ratios: Array) -> None:
        if name in self.ratios:
            raise ValueError(f"Two strategies would be called {name!r}. Give one another name in models.")
        self.ratios[name] = np.where(np.isnan(ratios), self.ratios["ols"], ratios)

    def _horizon_ols(self) -> Array:
        spans = np.minimum(self.lengths, (self._stops - self._firsts) // SPANS)
        result = np.empty(len(spans))
        for span in np.unique(spans).tolist():
            days = spans == span
            result[days] = self.history.least_squares(self._firsts[days], self._stops[days], span)
        return result

    def add_rules(self, rules: dict[str, str]) -> None:
        history, rows, combined = self.history, self.rows, Combined(self.history, self.progress)
        ways = {
            "combined": lambda: combined.ratios(rows, np.ones_like(rows)),
            "combined final": lambda: combined.ratios(rows, self.spans),
            "ewma": lambda: history.ewma()[rows],
            "rolling ols": lambda: history.rolling(self.window or YEAR + 1)[rows],
            "horizon ols": self._horizon_ols,
        }
        for name, rule in rules.items():
            self._add(name, ways[rule]())
        self.failures += [
            (row, "combined", f"the fit of {name!r} failed: {problem}", "left that estimate out for a year")
            for row, name, problem in combined.failures
        ]

    def add_models(self, strategies: dict[str, ModelStrategy]) -> None:
        ones, columns = np.ones_like(self.rows), {name: dict[str, Array]() for name in strategies}
        for (kind, spans), name in product([("single", ones), ("multi", self.spans)], strategies):
            if not strategies[name].final or kind == "multi":
                columns[name][label := name if strategies[name].final else f"{name} {kind}"] = spans
                self._add(label, self.ratios["ols"])
        order = np.argsort(self._stops, kind="stable")
        runs = np.split(order, np.flatnonzero(np.diff(self._stops[order])) + 1)
        jobs = list(product(runs, strategies.items()))
        for days, (name, strategy) in with_progress(jobs, len(jobs), "Fits", self.progress):
            strategy.estimate(int(self._firsts[days[0]]), int(self._stops[days[0]]), days is runs[0])
            own, rows = columns[name], self.rows[days]
            spans = np.concatenate([each[days] for each in own.values()])
            if found := strategy.ratios(self.history.value, np.tile(rows, len(own)), spans):
                for label, ratios, failed in zip(own, *(np.split(part, len(own)) for part in found), strict=True):
                    self.ratios[label][days] = ratios
                    self.failures += [(row, label, *_INDEFINITE) for row in np.unique(rows[failed])]
        self.failures += [(at, name, why, act) for name, item in strategies.items() for at, why, act in item.failures]
