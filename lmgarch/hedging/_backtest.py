"""`backtest`, which runs hedging strategies over past prices, out of sample.

A hedge starts on a given date and lasts for a number of days, its horizon. The backtest lists the days of all hedges,
asks `TargetRatios` for each strategy's ratio on each day, applies the bounds and the no-trade band, and returns the
resulting `Hedges` in a `Study`.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import row_label
from lmgarch._prices.reading import in_zone
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array, Data, Dates
from lmgarch.hedging._contracts.trading_days import period_name
from lmgarch.hedging._market.spot_futures import SpotFutures, price_history
from lmgarch.hedging._options import Bounds, checked_bounds
from lmgarch.hedging._profits import Hedges
from lmgarch.hedging._ratios.model_free import MIN_ROWS
from lmgarch.hedging._strategies import Models, read_strategies
from lmgarch.hedging._study import Settings, Study
from lmgarch.hedging._target_ratios import Failure, HedgeDays, TargetRatios

_MAX_DAYS = 2_000_000  # The limit on the days of all hedges together. One strategy's ratios then take 16 MB.
_MIN_HORIZON = 2  # A hedge needs two daily returns to have a variance.


def _start_rows(index: pd.DatetimeIndex, start: Dates, needed: int) -> Array:
    """Return the distinct rows on which hedges start, in order. At least `needed` rows must come before the first."""
    dates = in_zone(start, index, "start").sort_values()
    if not len(dates) or dates.hasnans:
        raise ValueError("start needs a date, or a list of dates.")
    if dates[0] < index[0].normalize() or dates[-1] > index[-1]:
        raise ValueError(
            f"The start date {row_label(dates, -1 if dates[-1] > index[-1] else 0)} is outside the data, which run "
            f"from {row_label(index, 0)} to {row_label(index, -1)}."
        )
    rows = np.unique(index.searchsorted(dates))
    if rows[0] < needed:
        remedy = f"Start on {row_label(index, needed)} or later." if needed < len(index) else "Supply more data."
        raise ValueError(
            f"Too little history before the start on {row_label(index, rows[0])}: there are {rows[0]:,} "
            f"{period_name(index)}, and the estimates need {needed:,}. {remedy}"
        )
    return rows


def _hedge_days(start_rows: Array, lengths: Array) -> HedgeDays:
    """List the days of the hedges that have these first rows and lengths, one hedge after another."""
    first_entries = lengths.cumsum() - lengths
    days_since_start = np.arange(lengths.sum()) - first_entries.repeat(lengths)
    starts = start_rows.repeat(lengths)
    days_left = lengths.repeat(lengths) - days_since_start
    return HedgeDays(rows=starts + days_since_start, start_rows=starts, days_left=days_left)


def _days_by_horizon(index: pd.Index, start_rows: Array, horizons: Data) -> dict[int | None, HedgeDays]:
    """Check the user's `horizons`, and list the days of the hedges for each. None runs to the end of the data."""
    if not pd.api.types.is_list_like(horizons):
        horizons = [horizons]
    rows_left = len(index) - start_rows[-1]
    lengths_by_horizon = {}
    for given in horizons:
        horizon = None if given is None else whole_number("Each horizon", given, _MIN_HORIZON)
        if rows_left < (horizon or _MIN_HORIZON):
            raise ValueError(
                f"A horizon of {horizon or 'two or more'} {period_name(index)} from {row_label(index, start_rows[-1])} "
                f"runs past the end of the data: {rows_left:,} are left, to {row_label(index, -1)}. "
                "Shorten it, or start earlier."
            )
        lengths_by_horizon[horizon] = len(index) - start_rows if horizon is None else np.full(len(start_rows), horizon)
    if not lengths_by_horizon:
        raise ValueError("horizons is empty. Give at least one.")
    total_days = sum(int(lengths.sum()) for lengths in lengths_by_horizon.values())
    whole_number("The number of days in all hedges", total_days, 1, _MAX_DAYS)
    return {horizon: _hedge_days(start_rows, lengths) for horizon, lengths in lengths_by_horizon.items()}


def _apply_band(targets: Array, is_first_day: Array, band: float) -> Array:
    """Return the ratios that are held, as an array of days by strategies.

    A strategy keeps the previous day's ratio if its target lies within `band` of it, except on a hedge's first day.
    """
    held = targets.copy()
    if band:
        for day in np.flatnonzero(~is_first_day):
            held[day] = np.where(np.abs(held[day] - held[day - 1]) > band, held[day], held[day - 1])
    return held


def _hedges_by_horizon(
    data: pd.DataFrame, days_by_horizon: dict[int | None, HedgeDays], ratios: pd.DataFrame, band: float, cost: float
) -> dict[int | None, Hedges]:
    """Compute each horizon's returns and costs. The rows of `ratios` hold the days of one horizon after another."""
    ends = np.cumsum([len(days.rows) for days in days_by_horizon.values()])
    hedges = {}
    for (horizon, days), targets in zip(days_by_horizon.items(), np.split(ratios.to_numpy(), ends[:-1]), strict=True):
        held = _apply_band(targets, is_first_day=days.rows == days.start_rows, band=band)
        hedges[horizon] = Hedges(data, days.rows, days.start_rows, pd.DataFrame(held, columns=ratios.columns), cost)
    return hedges


def _report_failures(failures: list[Failure], index: pd.Index) -> pd.DataFrame:
    """Return the table for `Study.failures`, in order of date, and give one warning if it is not empty."""
    failures = sorted(failures)
    if failures:
        warn(
            f"{len(failures):,} fits or ratios failed, first on {row_label(index, failures[0].row)}. "
            "See Study.failures."
        )
    records = [(index[row], strategy, problem, action) for row, strategy, problem, action in failures]
    return pd.DataFrame(records, columns=["date", "strategy", "problem", "action"])


def _summary_notes(targets: TargetRatios, ratios: pd.DataFrame) -> list[str]:
    """Return the notes for `Study.summary` about the units of the prices and about unusual `ratios`."""
    notes = []
    if targets.in_other_units:
        notes.append("The prices are in other units, so naive matches the two positions' values.")
    centre, half_width = (array[targets.days.rows, None] for array in targets.history.usual_range())
    user_strategies = ratios.drop(columns=["unhedged", "naive", "ols"])
    unusual = list(user_strategies.columns[(np.abs(user_strategies - centre) > half_width).any()])
    if unusual:
        notes.append(f"On some days the ratios of {listed(unusual)} are far outside the usual range. See bounds=.")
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
    ``naive`` is 1. But if one price is over 1.5 times the other, it is the ratio that gives both positions equal value.

    Parameters
    ----------
    market : SpotFutures
    start : date or list of dates
        The first day of each hedge, or the next trading day. Estimates use earlier days only.
    horizons : sequence of int or None
        The lengths of the hedges, in trading days. None runs to the end of the data.
    models : list or dict, optional
        By default the five models of Dark's *Basis convergence and long memory in volatility*: "garch",
        "garch maturity", "figarch", "figarch maturity" (basis models) and "ec figarch" (an error-correction model).
        With " final" after its name, a model gives a single strategy, which minimises the variance of the whole
        profit. Each of these names also gives a single strategy:

        - "combined" and "combined final": the recommended hedge of ``SpotFutures.hedge``, for each objective. It keeps
          its own refits and windows.
        - "ewma" and "rolling ols", which are updated each day. The latter uses `window`, or 250 days.
        - "horizon ols": OLS on overlapping changes that are as long as the hedge.

        In a dict, the keys name the strategies. A value may also be a two-series class, which stands for its
        error-correction model, or a function that makes a model from a market. If the function returns results, such
        as those of ``fit_constrained``, their parameters are used.
    refit : int, optional
        Estimate again after this many days, starting from the last estimates. By default the models are estimated
        once, before the first start.
    window : int, optional
        Estimate on this many days of prices. By default on all earlier ones.
    cost : float
        The cost of a trade in futures, as a share of its value: 0.0001 is one basis point each way.
    band : float
        The ratio changes only when it is further than this from the one held.
    bounds : pair of float, optional
        The lowest and the highest ratio, for every strategy but ``unhedged`` and ``naive``.
    progress : bool, optional
        Show a progress bar. By default there is one for refits, if tqdm is installed.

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
    window = None if window is None else whole_number("window", window, MIN_ROWS)
    lowest, highest = checked_bounds(bounds)
    model_strategies, rules = read_strategies(models, market)
    data = market.data
    start_rows = _start_rows(data.index, start, needed=window or MIN_ROWS)
    days_by_horizon = _days_by_horizon(data.index, start_rows, horizons)

    # The days of all horizons are joined, so that they share each fit.
    all_days = HedgeDays(*(np.concatenate(arrays) for arrays in zip(*days_by_horizon.values(), strict=True)))
    targets = TargetRatios(price_history(market), all_days, refit=refit, window=window, progress=progress)
    targets.add_models(model_strategies)
    targets.add_rules(rules)
    ratios = pd.DataFrame(targets.ratios)
    # The bounds do not apply to the first two columns, which are unhedged and naive.
    ratios.iloc[:, 2:] = ratios.iloc[:, 2:].clip(lowest, highest)

    failures = _report_failures(targets.failures, data.index)
    hedges = _hedges_by_horizon(data, days_by_horizon, ratios, band=band, cost=cost)
    notes = _summary_notes(targets, ratios)
    settings = Settings(refit=refit, window=window, cost=cost, band=band, periods=period_name(data.index), notes=notes)
    return Study(hedges, failures, settings)
