"""Running hedges over history."""

from collections.abc import Sequence
from itertools import product

import numpy as np
import pandas as pd

from lmgarch._data.dates import place
from lmgarch._estimation.refits import schedule
from lmgarch._markets.prices import in_zone
from lmgarch._markets.spot_futures import SpotFutures, price_changes
from lmgarch._messages import warn, whole_number
from lmgarch._typing import Array, Data, Dates
from lmgarch._workers import with_progress
from lmgarch.hedging._strategies import Models, ModelStrategy, builders, least_squares_ratios
from lmgarch.hedging._study import Hedges, Study

_HISTORY = 100  # the fewest days to estimate from
_MAX_DAYS = 2_000_000  # of all hedges together: each strategy then holds 16 MB


def _start_rows(index: pd.DatetimeIndex, start: Dates, needed: int) -> Array:
    dates = in_zone(start, index, "start").sort_values()
    if not len(dates) or dates.hasnans:
        raise ValueError("start needs a date, or a list of dates.")
    if dates[0] < index[0].normalize() or dates[-1] > index[-1]:
        raise ValueError(
            f"The start date {place(dates, -1 if dates[-1] > index[-1] else 0)} is outside the data, which run "
            f"from {place(index, 0)} to {place(index, -1)}."
        )
    rows = np.unique(index.searchsorted(dates))
    if rows[0] < needed:
        remedy = f"Start on {place(index, needed)} or later." if needed < len(index) else "Supply more data."
        raise ValueError(
            f"Too little history before the start on {place(index, rows[0])}: there are {rows[0]:,} days, and the "
            f"estimates need {needed:,}. {remedy}"
        )
    return rows


def _plans(index: pd.Index, starts: Array, horizons: Data) -> dict[int | None, tuple[Array, Array, Array]]:
    """By horizon, for each day of each hedge: its row, the row where the hedge started, and the days left."""
    lengths = {}
    for given in horizons if pd.api.types.is_list_like(horizons) else [horizons]:
        horizon, left = None if given is None else whole_number("Each horizon", given, 2), len(index) - starts[-1]
        if left < (horizon or 2):
            raise ValueError(
                f"A horizon of {horizon or 'two or more'} days from {place(index, starts[-1])} runs past the end of "
                f"the data: {left:,} days are left, to {place(index, -1)}. Shorten it, or start earlier."
            )
        lengths[horizon] = len(index) - starts if horizon is None else np.full(len(starts), horizon)
    if not lengths:
        raise ValueError("horizons is empty. Give at least one.")
    whole_number("The number of days in all hedges", sum(int(each.sum()) for each in lengths.values()), 1, _MAX_DAYS)
    plans = {}
    for horizon, each in lengths.items():
        began, age = starts.repeat(each), np.arange(each.sum()) - (each.cumsum() - each).repeat(each)
        plans[horizon] = began + age, began, each.repeat(each) - age
    return plans


def _runs(rows: Array, refit: int | None, window: int | None) -> list[tuple[int, int, Array]]:
    """For each estimate that is needed: the first and the stop row of its data, and the places in `rows` it serves."""
    order, begins = np.argsort(rows), [begin for begin, _ in schedule(rows.min(), rows.max() + 1, refit)]
    served = zip(begins, np.split(order, rows[order].searchsorted(begins[1:])), strict=True)
    return [(0 if window is None else begin - window, begin, days) for begin, days in served if len(days)]


def _held(wanted: Array, opening: Array, fallback: Array, band: float) -> Array:
    """The ratios in force, days by strategies. The last one stays where the new is unknown or within the band."""
    held = np.where(np.isnan(wanted) & opening[:, None], fallback[:, None], wanted)
    for day in np.flatnonzero(~opening & (np.isnan(held).any(axis=1) | (band > 0))):
        held[day] = np.where(np.abs(held[day] - held[day - 1]) > band, held[day], held[day - 1])
    return held


def backtest(
    market: SpotFutures,
    start: Dates,
    horizons: Sequence[int | None] = (5, 20, 40, 60),
    *,
    models: Models = None,
    refit: int | None = None,
    window: int | None = None,
    cost: float = 0.0,
    band: float = 0.0,
    progress: bool | None = None,
) -> Study:
    """Hedge one unit of spot with futures, out of sample, under several strategies.

    The strategies are ``unhedged``, ``naive``, ``ols``, and for each model ``"<model> single"``, which
    minimises the next day's variance, and ``"<model> multi"``, which minimises it over the days that are left.

    Parameters
    ----------
    market : SpotFutures
    start : date or list of dates
        The first day of each hedge, or the next trading day. Estimates use earlier days only.
    horizons : sequence of int or None
        The lengths of the hedges, in trading days. None runs to the end of the data.
    models : list or dict, optional
        Some of "garch", "garch maturity", "figarch", "figarch maturity" (basis models) and "ec figarch"; by
        default all. In a dict by name, a value may also be a two-series class, for its error-correction model,
        or a function from a market to one of its models.
    refit : int, optional
        Estimate again after this many days, from the last estimates. By default once, before the first start.
    window : int, optional
        Estimate on this many days of prices. By default on all earlier ones.
    cost : float
        Of a trade in futures, as a share of its value: 0.0001 is one basis point each way.
    band : float
        The ratio changes only when it is further than this from the one held.
    progress : bool, optional
        Show a bar. By default there is one for refits, if tqdm is installed.

    Returns
    -------
    Study

    Notes
    -----
    After a refit that fails, the last estimates stay. On a day whose covariance forecast is not positive
    definite, the last ratio stays. Where there is no last one, the OLS ratio is used. ``Study.failures``
    lists each case.

    Examples
    --------
    >>> import lmgarch as lg
    >>> market = lg.datasets.simulated_market()
    >>> study = lg.hedging.backtest(market, start="2011-01-03", horizons=[60], models=["garch"])
    >>> list(study.table().index)
    ['unhedged', 'naive', 'ols', 'garch single', 'garch multi']
    """
    if not isinstance(market, SpotFutures):
        raise TypeError(f"market must be a SpotFutures, not {type(market).__name__}.")
    for name, value in (("cost", cost), ("band", band)):
        if not 0 <= value < np.inf:
            raise ValueError(f"{name} must be zero or positive, not {value!r}.")
    refit = None if refit is None else whole_number("refit", refit)
    window = None if window is None else whole_number("window", window, _HISTORY)
    strategies = {name: ModelStrategy(build, market) for name, build in builders(models).items()}
    data = market.data
    index, changes = data.index, price_changes(data).to_numpy()
    plans = _plans(index, _start_rows(index, start, window or _HISTORY), horizons)
    rows, _, spans = map(np.concatenate, zip(*plans.values(), strict=True))
    runs = _runs(rows, refit, window)

    wanted = {"unhedged": np.zeros(len(rows)), "naive": np.ones(len(rows)), "ols": np.empty(len(rows))}
    wanted |= {f"{name} {kind}": np.empty(len(rows)) for kind in ("single", "multi") for name in strategies}
    firsts, stops = np.array([run[:2] for run in runs]).T
    for (_, _, days), ratio in zip(runs, least_squares_ratios(changes[1:], firsts, stops - 1), strict=True):
        wanted["ols"][days] = ratio
    jobs = list(product(runs, strategies.items()))
    for (first, stop, days), (name, strategy) in with_progress(jobs, len(jobs), "Fits", progress):
        strategy.estimate(first, stop, stop == runs[0][1])
        ratios = strategy.ratios(np.tile(rows[days], 2), np.append(np.ones(len(days), dtype=int), spans[days]))
        both = [wanted["ols"][days]] * 2 if ratios is None else np.split(ratios, 2)
        wanted[f"{name} single"][days], wanted[f"{name} multi"][days] = both

    failures: list[tuple[int, str, str, str]] = [
        (row, name, problem, action)
        for name, strategy in strategies.items()
        for row, problem, action in strategy.failures
    ]
    indefinite = "the covariance forecast is not positive definite", "kept the last ratio, or opened with the OLS one"
    failures += [(row, name, *indefinite) for name, each in wanted.items() for row in np.unique(rows[np.isnan(each)])]
    table = pd.DataFrame(
        [(index[row], *rest) for row, *rest in sorted(failures)], columns=["date", "strategy", "problem", "action"]
    )
    if len(table):
        warn(f"{len(table):,} fits or ratios failed, first on {place(index, min(failures)[0])}. See Study.failures.")

    hedges, matrix = {}, np.column_stack(list(wanted.values()))
    parts = np.split(matrix, np.cumsum([len(plan[0]) for plan in plans.values()])[:-1])
    for (horizon, (days, began, _)), part in zip(plans.items(), parts, strict=True):
        held = _held(part, days == began, part[:, list(wanted).index("ols")], band)
        hedges[horizon] = Hedges(data, days, began, pd.DataFrame(held, columns=list(wanted)), cost)
    return Study(hedges, table, {"refit": refit, "window": window, "cost": cost, "band": band})
