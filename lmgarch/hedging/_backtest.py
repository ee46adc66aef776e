"""Running hedges over history."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import place
from lmgarch._prices.reading import in_zone
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.trading_days import period_name
from lmgarch.hedging._market.spot_futures import SpotFutures, history_of
from lmgarch.hedging._options import Bounds, checked_bounds
from lmgarch.hedging._profits import Hedges
from lmgarch.hedging._ratios.model_free import FEWEST
from lmgarch.hedging._schedule import Wanted
from lmgarch.hedging._strategies import Models, chosen
from lmgarch.hedging._study import Settings, Study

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
            f"Too little history before the start on {place(index, rows[0])}: there are {rows[0]:,} "
            f"{period_name(index)}, and the estimates need {needed:,}. {remedy}"
        )
    return rows


def _plans(index: pd.Index, starts: Array, horizons: Data) -> dict[int | None, tuple[Array, Array, Array]]:
    """By horizon, for each day of each hedge: its row, the row where the hedge started, and the days left."""
    lengths = {}
    for given in horizons if pd.api.types.is_list_like(horizons) else [horizons]:
        horizon, left = None if given is None else whole_number("Each horizon", given, 2), len(index) - starts[-1]
        if left < (horizon or 2):
            raise ValueError(
                f"A horizon of {horizon or 'two or more'} {period_name(index)} from {place(index, starts[-1])} runs "
                f"past the end of the data: {left:,} are left, to {place(index, -1)}. Shorten it, or start earlier."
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


def _held(wanted: Array, opening: Array, band: float) -> Array:
    """The ratios in force, days by strategies. The last one stays where the new is within the band."""
    held = wanted.copy()
    for day in np.flatnonzero(~opening) if band else ():
        held[day] = np.where(np.abs(held[day] - held[day - 1]) > band, held[day], held[day - 1])
    return held


def _notes(wanted: Wanted, ratios: pd.DataFrame) -> list[str]:
    centre, reach = (item[wanted.rows, None] for item in wanted.history.usual())
    fitted = ratios.iloc[:, 3:]
    notes = ["The prices are in other units, so naive matches the two positions' values."] * wanted.by_value
    if wild := list(fitted.columns[(np.abs(fitted - centre) > reach).any()]):
        notes.append(f"On some days the ratios of {listed(wild)} are far outside the usual range. See bounds=.")
    return notes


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
    bounds: Bounds = None,
    progress: bool | None = None,
) -> Study:
    """Hedge one unit of spot with futures, out of sample, under several strategies.

    The strategies are ``unhedged``, ``naive``, ``ols``, and for each model ``"<model> single"``, which
    minimises the next day's variance, and ``"<model> multi"``, which minimises it over the days that are left.
    ``naive`` is 1, or where the prices differ by over half, the ratio that matches the two positions' values.

    Parameters
    ----------
    market : SpotFutures
    start : date or list of dates
        The first day of each hedge, or the next trading day. Estimates use earlier days only.
    horizons : sequence of int or None
        The lengths of the hedges, in trading days. None runs to the end of the data.
    models : list or dict, optional
        By default the paper's five: "garch", "garch maturity", "figarch", "figarch maturity" (basis models) and
        "ec figarch". With " final" after it, each gives one strategy, for the whole profit. So does each of these:

        - "combined" and "combined final": the recommended hedge of ``SpotFutures.hedge``, for each objective. It keeps
          its own refits and windows.
        - "ewma" and "rolling ols", which are updated each day. The latter uses `window`, or 250 days.
        - "horizon ols": OLS on overlapping changes that are as long as the hedge.

        In a dict by name, a value may also be a two-series class, for its error-correction model, or a function from a
        market to one of its models. If that returns results, as of ``fit_constrained``, their parameters are used.
    refit : int, optional
        Estimate again after this many days, from the last estimates. By default once, before the first start.
    window : int, optional
        Estimate on this many days of prices. By default on all earlier ones.
    cost : float
        Of a trade in futures, as a share of its value: 0.0001 is one basis point each way.
    band : float
        The ratio changes only when it is further than this from the one held.
    bounds : pair of float, optional
        The least and the most ratio, for every strategy but ``unhedged`` and ``naive``.
    progress : bool, optional
        Show a bar. By default there is one for refits, if tqdm is installed.

    Returns
    -------
    Study

    Notes
    -----
    After a refit that fails, the last estimates stay, or if there are none, the OLS ratio is used. On a day whose
    covariance forecast is not positive definite, the model's last ratio stays. ``Study.failures`` lists each case.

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
    window = None if window is None else whole_number("window", window, FEWEST)
    limits, (strategies, rules), data = checked_bounds(bounds), chosen(models, market), market.data
    index = data.index
    plans = _plans(index, _start_rows(index, start, window or FEWEST), horizons)
    rows, began, spans = map(np.concatenate, zip(*plans.values(), strict=True))

    wanted = Wanted(history_of(market), rows, spans, rows - began + spans, refit, window, progress)
    wanted.add_models(strategies)
    wanted.add_rules(rules)
    ratios = pd.DataFrame(wanted.ratios)
    ratios.iloc[:, 2:] = ratios.iloc[:, 2:].clip(*limits)
    failures = [(index[row], *rest) for row, *rest in sorted(wanted.failures)]
    table = pd.DataFrame(failures, columns=["date", "strategy", "problem", "action"])
    if len(table):
        first = place(index, min(wanted.failures)[0])
        warn(f"{len(table):,} fits or ratios failed, first on {first}. See Study.failures.")

    parts, hedges = np.split(ratios.to_numpy(), np.cumsum([len(plan[0]) for plan in plans.values()])[:-1]), {}
    for (horizon, (days, starts, _)), part in zip(plans.items(), parts, strict=True):
        held = pd.DataFrame(_held(part, days == starts, band), columns=ratios.columns)
        hedges[horizon] = Hedges(data, days, starts, held, cost)
    return Study(hedges, table, Settings(refit, window, cost, band, period_name(index), _notes(wanted, ratios)))
