"""On which days a market is open: those of its rows, and beyond them, weekdays that are no holiday."""

from collections.abc import Iterator
from datetime import date
from functools import cache, cached_property

import numpy as np
import pandas as pd

from lmgarch._prices.reading import as_days
from lmgarch._utils.types import Array, Data, Dates

_LONGEST_CLOSURE = 5  # weekdays: a longer hole is one in the data
_YEARS, _TIMES = 6, 3  # that holidays are learnt from and foreseen for; and the fewest times that one was kept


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


@cache
def _easter(year: int) -> date:
    return (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()


def _anniversaries(day: np.datetime64, years: Array) -> Iterator[Array]:
    """A day in other years, by each way in which holidays are set: by Easter, by weekday of a month, and by date."""
    stamp = pd.Timestamp(day)
    months = (12 * (years - 1970) + stamp.month - 1).astype("datetime64[M]")
    first, weekday = months.astype("datetime64[D]"), stamp.day_name()[:3]
    if abs(distance := (stamp.date() - _easter(stamp.year)).days) < 3:
        yield np.array([_easter(year) for year in years.tolist()], dtype="datetime64[D]") + distance
    if weekday == "Fri" and stamp.day > 1:  # after a Thursday's holiday
        yield np.busday_offset(first, (stamp.day - 2) // 7, roll="forward", weekmask="Thu") + 1
    yield np.busday_offset(first, (stamp.day - 1) // 7, roll="forward", weekmask=weekday)
    if stamp.day > stamp.days_in_month - 7:
        yield np.busday_offset((months + 1).astype("datetime64[D]"), -1, roll="forward", weekmask=weekday)
    same = first + stamp.day - 1
    after, before = (np.busday_offset(same, 0, roll=side) for side in ("forward", "backward"))
    observed = np.where(after == same + 2, before, after)  # on the nearest weekday of its month
    yield np.where(observed < first, same, observed)
    yield same


def _closed(days: Array) -> Array:
    """The weekdays that daily rows leave out."""
    if stride(days) != 1:
        return days[:0]
    span = np.arange(days[0], days[-1])
    closed = np.setdiff1d(span[np.is_busday(span)], days)
    following = days.searchsorted(closed)
    return closed[np.busday_count(days[following - 1] + 1, days[following]) <= _LONGEST_CLOSURE]


def _kept(dates: Array, days: Array, closed: set[date]) -> list[bool]:
    """For each of these dates that is a weekday within the data, whether the market was closed."""
    return [day in closed for day in dates[(dates > days[0]) & (dates < days[-1]) & np.is_busday(dates)].tolist()]


def _foreseen(days: Array, closed: Array) -> Array:
    """The coming dates of those holidays that the market has kept each time of late."""
    recent, year = closed[closed > days[-1] - 3 * 366], pd.Timestamp(days[-1]).year
    found, known = [closed[:0]], set(closed.tolist())
    for day in recent if len(recent) < 75 else ():  # any more are missing rows
        ways = list(_anniversaries(day, np.arange(year - _YEARS, year + _YEARS)))
        streaks = [[*_kept(dates, days, known)[::-1], False].index(False) for dates in ways]
        if max(streaks) >= _TIMES:
            dates = ways[int(np.argmax(streaks))]
            found.append(dates[dates > days[-1]])
    return np.concatenate(found)


def _recurring(day: np.datetime64, days: Array, closed: set[date]) -> bool:
    """Whether the market was closed on this day in the years just before or just after, or too few are known."""
    year, reach = pd.Timestamp(day).year, np.arange(1, _TIMES + 1)
    each = [_kept(dates, days, closed) for side in (-reach, reach) for dates in _anniversaries(day, year + side)]
    each = [kept for kept in each if len(kept) > 1]
    return not each or any(map(all, each))


class OpenDays:
    """Daily rows tell the past holidays, and unless `holidays` are given, the coming ones too."""

    def __init__(self, days: Array, holidays: Dates | None) -> None:
        self._days = np.unique(days)
        self._closed = _closed(self._days)
        self._more = _foreseen(self._days, self._closed) if holidays is None else holiday_list(holidays)

    @cached_property
    def actual(self) -> np.busdaycalendar:
        return np.busdaycalendar(holidays=np.append(self._closed, np.setdiff1d(self._more, self._days)))

    def for_rows(self, step: int) -> np.busdaycalendar:
        """To count on by rows that are `step` weekdays apart. Weekly rows keep their weekday over a holiday."""
        return self.actual if step == 1 else np.busdaycalendar()

    def planned(self, near: Array) -> np.busdaycalendar:
        """As an exchange sets its expiries, for the fortnight before each day `near`. A one-off gap is no holiday."""
        closed, known = self._closed, set(self._closed.tolist())
        waits = np.append(near, np.datetime64("2262", "D"))[near.searchsorted(closed)] - closed
        usual = [day for day in closed[waits.astype(int) < 14] if _recurring(day, self._days, known)]
        return np.busdaycalendar(holidays=np.append(np.array(usual, dtype=closed.dtype), self._more))
