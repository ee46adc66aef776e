"""On which days a market is open: those of its rows, and beyond them, weekdays that are no holiday."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from dateutil.easter import easter

from lmgarch._markets.prices import as_days
from lmgarch._typing import Array, Data, Dates

_LONGEST_CLOSURE = 5  # weekdays: a longer hole is one in the data
_YEARS, _FEWEST_YEARS = 6, 3  # that a holiday is learnt from; and those for which it is foreseen


def days_of(dates: Data, role: str = "expiry") -> Array:
    return as_days(dates, role).to_numpy().astype("datetime64[D]")


def holiday_list(holidays: Data) -> Array:
    return days_of(list(holidays) if pd.api.types.is_list_like(holidays) else [holidays], "holidays")


def stride(days: Array) -> int:
    """How many weekdays a row usually spans: 0 within the day, 5 for weekly data."""
    return int(np.median(np.busday_count(days[:-1], days[1:]))) if len(days) > 1 else 1


def period_name(index: pd.Index) -> str:
    """What to call its rows, in the plural."""
    return {1: "days", 5: "weeks"}.get(stride(days_of(index)), "periods")


def _anniversaries(day: np.datetime64, years: Array) -> Iterator[Array]:
    """A day in other years, by each way in which holidays are set: by date, by weekday of a month, and by Easter."""
    date = pd.Timestamp(day)
    months = (12 * (years - 1970) + date.month - 1).astype("datetime64[M]")
    first, weekday = months.astype("datetime64[D]"), date.day_name()[:3]
    same = first + date.day - 1
    after, before = (np.busday_offset(same, 0, roll=side) for side in ("forward", "backward"))
    observed = np.where(after - same == 2, before, after)  # on the nearest weekday of its month
    yield np.where(observed < first, same, observed)
    yield same
    yield np.busday_offset(first, (date.day - 1) // 7, roll="forward", weekmask=weekday)
    if date.day > date.days_in_month - 7:
        yield np.busday_offset((months + 1).astype("datetime64[D]"), -1, roll="forward", weekmask=weekday)
    if abs(distance := (date.date() - easter(date.year)).days) < 3:
        yield np.array([easter(year) for year in years.tolist()], dtype="datetime64[D]") + distance


def _foreseen(days: Array, closed: Array) -> Array:
    """The coming dates of those holidays that the market has kept in each recent year."""
    recent, year = closed[closed > days[-1] - 4 * 366], pd.Timestamp(days[-1]).year
    found = [closed[:0]]
    for day in recent if len(recent) < 100 else ():  # any more are missing rows
        for dates in _anniversaries(day, np.arange(year - _YEARS, year + _YEARS)):
            past = dates[(dates > days[0]) & (dates < days[-1]) & np.is_busday(dates)]
            if len(past) >= _FEWEST_YEARS and set(past.tolist()) <= set(closed.tolist()):
                found.append(dates[dates > days[-1]])
    return np.concatenate(found)


def open_days(days: Array, holidays: Dates | None) -> np.busdaycalendar:
    """Daily rows tell the past holidays, and unless `holidays` are given, the coming ones too."""
    days, closed = np.unique(days), days[:0]
    if stride(days) == 1:
        span = np.arange(days[0], days[-1])
        closed = np.setdiff1d(span[np.is_busday(span)], days)
        following = days.searchsorted(closed)
        closed = closed[np.busday_count(days[following - 1] + 1, days[following]) <= _LONGEST_CLOSURE]
    if holidays is None:
        return np.busdaycalendar(holidays=np.append(closed, _foreseen(days, closed)))
    return np.busdaycalendar(holidays=np.append(closed, np.setdiff1d(holiday_list(holidays), days)))
