"""Futures contracts: which one is held, what it gained, and when it expires."""

import re
from collections.abc import Mapping
from itertools import takewhile

import numpy as np
import pandas as pd

from lmgarch._data.columns import numbers
from lmgarch._data.containers import dated_frame, native
from lmgarch._data.dates import place
from lmgarch._markets.prices import as_days, by_date, on_one_clock
from lmgarch._messages import DataWarning, listed, warn
from lmgarch._typing import Array, Data

_ROWS_AHEAD = 1000  # how far the calendar runs beyond the data


def _days(dates: Data) -> Array:
    return as_days(dates, "expiry").to_numpy().astype("datetime64[D]")


def _expiry_columns(prices: pd.DataFrame, expiries: Data) -> Array:
    """The expiries of the first columns of prices, on each of their dates."""
    frame = by_date(dated_frame(pd.DataFrame(expiries), "expiries"), "expiries")
    own = [[column for column in frame if re.match(rf"{re.escape(str(name))}(\D|$)", str(column))] for name in prices]
    if any(own) and all(len(matches) <= 1 for matches in own):  # as f1_expiry is that of f1
        frame = frame[[matches[0] for matches in takewhile(bool, own)]]
    if not 0 < frame.shape[1] <= prices.shape[1]:
        raise ValueError(f"expiries must have a column for each of {listed(prices.columns)}, or for the first few.")
    aligned = on_one_clock({"prices": prices, "expiries": frame})
    given = np.column_stack(
        [_days(column) for _, column in aligned["expiries"].reindex(aligned["prices"].index).items()]
    )
    if (backward := (given[:, 1:] <= given[:, :-1]).any(axis=1)).any():
        where = place(prices.index, int(backward.argmax()))
        raise ValueError(f"On {where} the expiries do not rise from column to column. Put the nearest position first.")
    return given


def _spaced(expiries: Array, recent: Array, count: int) -> Array:
    """Followed by `count` more, as far apart as the `recent` ones."""
    spacing = np.diff(recent).astype(float).mean()
    later = expiries[-1] + np.round(spacing * np.arange(1, count + 1)).astype(int)
    return np.append(expiries, np.busday_offset(later, 0, roll="backward"))


def _layout(prices: pd.DataFrame, expiries: Data) -> tuple[Array, Array]:
    """All expiries in order, and for each price the number of its contract, or -1 where that is unknown."""
    expiries = native(expiries)
    if isinstance(expiries, Mapping) and all(isinstance(item, pd.Series) for item in expiries.values()):
        expiries = pd.DataFrame(expiries)
    if isinstance(expiries, Mapping) or (isinstance(expiries, pd.Series) and prices.columns[0] in expiries.index):
        if absent := [name for name in prices.columns if name not in expiries]:
            raise ValueError(f"expiries has no date for the contracts {listed(absent[:5])}.")
        expiries = [expiries[name] for name in prices.columns]
    if isinstance(expiries, pd.Series | pd.DataFrame):
        given = _expiry_columns(prices, expiries)
    elif np.shape(expiries) == prices.shape[1:]:
        given = np.tile(_days(expiries), (len(prices), 1))
    else:
        raise ValueError(
            f"expiries must give the last trading day for each of the {prices.shape[1]} columns of prices."
        )
    calendar = np.unique(given[~np.isnat(given)])
    if not len(calendar):
        raise ValueError("expiries has no date for any of the prices. Index it by their dates, or by their columns.")
    if len(calendar) > 1:
        calendar = _spaced(calendar, calendar[-9:], prices.shape[1] - given.shape[1])
    number = np.full(prices.shape, -1)
    for at in range(prices.shape[1]):
        if at < given.shape[1]:
            number[:, at] = np.where(np.isnat(given[:, at]), -1, calendar.searchsorted(given[:, at]))
        else:  # further positions hold the contracts that follow
            number[:, at] = np.where(number[:, at - 1] < 0, -1, number[:, at - 1] + 1)
    return calendar, np.where(number < len(calendar), number, -1)


def _stride(days: Array) -> int:
    """How many weekdays a row usually spans: 0 within the day, 5 for weekly data."""
    return int(np.median(np.busday_count(days[:-1], days[1:]))) if len(days) > 1 else 1


def rolled(prices: Data, expiries: Data, position: int, roll_days: int) -> tuple[pd.DataFrame, Array]:
    """The columns futures, futures_prev and expiry of the contract held; and the expiries of all contracts."""
    prices = by_date(dated_frame(prices, "prices"), "prices").dropna(how="all")
    values = np.column_stack([numbers(column, str(name)) for name, column in prices.items()])
    (calendar, number), days = _layout(prices, expiries), _days(prices.index)
    # Daily rows tell the holidays. Beyond them, and for other data, every weekday is a trading day.
    trading = np.arange(days[0], max(days[-1], calendar[-1]) + 1)
    trading = np.union1d(days, trading[np.is_busday(trading) & ((trading > days[-1]) | (_stride(days) > 1))])
    last_days = trading.searchsorted(calendar, side="right") - 1
    held = np.maximum(last_days.searchsorted(trading.searchsorted(days) + roll_days), number[:, 0]) + position - 1

    def quotes(rows: Array, contracts: Array) -> Array:
        match = number[rows] == contracts[:, None]
        return np.where(match.any(axis=1), values[rows, match.argmax(axis=1)], np.nan)

    today = quotes(np.arange(len(days)), held)
    rows = np.flatnonzero(~np.isnan(today))
    if len(rows) < 0.98 * len(days) or np.isnan(today[-1]):
        message = (
            f"The contract to hold has no price or no expiry on {len(days) - len(rows):,} of {len(days):,} days, "
            f"first on {place(prices.index, int(np.isnan(today).argmax()))}. Supply later contracts, or lower "
            "position or roll_days."
        )
        if len(rows) < 2:
            raise ValueError(message)
        warn(f"{message} Those days are left out.", DataWarning)
    before = np.append(np.nan, quotes(rows[:-1], held[rows[1:]]))
    columns = {"futures": today[rows], "futures_prev": before, "expiry": calendar[held[rows]].astype("datetime64[ns]")}
    return pd.DataFrame(columns, index=prices.index[rows]), calendar


def roll_gaps(futures: pd.Series, before: pd.Series | None, expiry: pd.Series | None) -> pd.Series:
    """On each day with a price, the new contract less the old on the day before: 0 without a roll, NaN if unknown."""
    priced = futures.dropna().index
    rolls = pd.Series(False, priced) if expiry is None else expiry.reindex(priced).ffill().diff() > pd.Timedelta(0)
    if before is None:
        if rolls.any():
            warn(
                f"The contract rolls {rolls.sum()} times, first on {place(priced, rolls.argmax())}, and without "
                "futures_prev each jump between contracts counts as a return. Pass it, or use from_contracts.",
                DataWarning,
            )
        return pd.Series(0.0, priced)
    gaps = (before - futures.shift()).reindex(priced)
    stray = gaps.abs() > 1e-6 * futures.abs().reindex(priced)
    if expiry is not None:
        # Without a roll the contract is the last row's, unless the calendar is a few days off.
        early_or_late = (rolls & (gaps == 0)).astype(float).rolling(7, center=True, min_periods=1).max() > 0
        stray &= ~(rolls | early_or_late)
        gaps = gaps.where(rolls | early_or_late, 0.0)
    if stray.mean() > (0.3 if expiry is None else 0.05):
        warn(
            f"futures_prev differs from the previous row's futures on {stray.sum():,} of {len(stray):,} days, first on "
            f"{place(priced, stray.argmax())}: too many for rolls. If rows were removed, some returns span too little. "
            "Pass the futures with all their rows; for weekly data, thin out spot alone.",
            DataWarning,
        )
    return gaps.where(gaps.notna() | rolls, 0.0)


def continued_calendar(expiry: pd.Series, known: Array) -> pd.Series:
    """The expiry of the contract held, followed by that on later weekdays.

    Rolls come as long before expiry as the recent ones did. After the `known` expiries, contracts keep their spacing.
    """
    days, held = _days(expiry.index), _days(expiry)
    ends = np.flatnonzero(held[1:] > held[:-1])[-8:]
    stride = _stride(days)
    later = np.busday_offset(days[-1], stride * np.arange(1, _ROWS_AHEAD * bool(stride) + 1), roll="backward")
    contracts, lead = np.union1d(held[-1:], known[known > held[-1]]), 0
    if len(ends):
        lead = int(np.median(np.busday_count(days[ends], held[ends])))
        contracts = _spaced(contracts, np.append(held[ends], held[-1]), _ROWS_AHEAD)
    which = np.busday_offset(contracts, -max(lead - stride // 2, 0), roll="backward").searchsorted(later)
    inside = (which < len(contracts)) & (later < np.datetime64("2250"))
    index = pd.DatetimeIndex(later[inside]) + (expiry.index[-1] - expiry.index[-1].normalize())
    values = np.append(held, contracts[which[inside]]).astype("datetime64[ns]")
    return pd.Series(values, expiry.index.append(index.tz_localize(expiry.index.tz)))


def days_to(expiry: pd.Series) -> pd.Series:
    """Calendar days from each date to its expiry."""
    return pd.Series((_days(expiry) - _days(expiry.index)).astype(float), expiry.index)
