"""The days on which a market is open.

Within the data, the trading days are the rows, and a weekday without a row is a holiday. After the data, the trading
days are the weekdays that are not holidays. Unless the user lists the coming holidays, they are predicted: a day on
which the market was closed in each recent year is expected to be a holiday again.
"""

from collections.abc import Iterator
from datetime import date
from functools import cache, cached_property
from itertools import takewhile

import numpy as np
import pandas as pd

from lmgarch._prices.reading import as_days
from lmgarch._utils.types import Array, Data, Dates

_LONGEST_CLOSURE = 5  # A longer run of missing weekdays is a gap in the data, and not a holiday.
_RECENT_DAYS = 3 * 366  # Only the closures within this many calendar days of the last row can be predicted to recur.
_TOO_MANY_CLOSURES = 75  # This many recent closures are taken for missing rows, and then no holiday is predicted.
_YEARS_AROUND = 6  # A holiday's dates are worked out for this many years on each side of the end of the data.
_MIN_REPEATS = 3  # A holiday is predicted only if the market has kept it this many times running.
_DAYS_FROM_EASTER = 2  # A closure at most this far from Easter Sunday may move with Easter, as Good Friday does.
_DAYS_BEFORE_EXPIRY = 14  # Only a closure within a fortnight before an expiry is considered able to move it.
_FAR_FUTURE = np.datetime64("2262", "D")  # This is the last year that a timestamp in nanoseconds can hold.


def days_of(dates: Data, role: str = "expiry") -> Array:
    """Convert dates to ``datetime64[D]``, without time or zone. `role` names the argument in an error message."""
    return as_days(dates, role).to_numpy().astype("datetime64[D]")


def holiday_list(holidays: Data) -> Array:
    """Convert the user's holidays, which may be one date or several, to an array of days."""
    return days_of(list(holidays) if pd.api.types.is_list_like(holidays) else [holidays], "holidays")


def weekdays_per_row(days: Array) -> int:
    """Return how many weekdays usually lie between rows: 0 for intraday data, 1 for daily, and 5 for weekly."""
    return int(np.median(np.busday_count(days[:-1], days[1:]))) if len(days) > 1 else 1


def period_name(index: pd.Index) -> str:
    """Return the word for the rows of `index` in a message: "days", "weeks" or "periods"."""
    return {1: "days", 5: "weeks"}.get(weekdays_per_row(days_of(index)), "periods")


@cache
def _easter(year: int) -> date:
    return (pd.Timestamp(year, 1, 1) + pd.offsets.Easter()).date()


def _anniversaries(day: np.datetime64, years: Array) -> Iterator[Array]:
    """Yield the dates in `years` of the holiday on `day`, once for each rule that could have set that holiday."""
    stamp = pd.Timestamp(day)
    months = (12 * (years - 1970) + stamp.month - 1).astype("datetime64[M]")  # numpy counts months from 1970.
    month_starts = months.astype("datetime64[D]")
    weekday = stamp.day_name()[:3]

    # The holiday may be a fixed number of days from Easter.
    days_after_easter = (stamp.date() - _easter(stamp.year)).days
    if abs(days_after_easter) <= _DAYS_FROM_EASTER:
        yield np.array([_easter(year) for year in years.tolist()], dtype="datetime64[D]") + days_after_easter

    # It may be the day after the n-th Thursday of the month, like the day after Thanksgiving.
    if weekday == "Fri" and stamp.day > 1:
        yield np.busday_offset(month_starts, (stamp.day - 2) // 7, roll="forward", weekmask="Thu") + 1

    # It may be the n-th such weekday of the month, or the last one.
    yield np.busday_offset(month_starts, (stamp.day - 1) // 7, roll="forward", weekmask=weekday)
    if stamp.day > stamp.days_in_month - 7:
        yield np.busday_offset((months + 1).astype("datetime64[D]"), -1, roll="forward", weekmask=weekday)

    # It may be a fixed date that moves from Sunday to Monday, and from Saturday to Friday if that is in the same month.
    same_date = month_starts + stamp.day - 1
    next_weekday = np.busday_offset(same_date, 0, roll="forward")
    previous_weekday = np.busday_offset(same_date, 0, roll="backward")
    is_saturday = next_weekday == same_date + 2
    observed = np.where(is_saturday, previous_weekday, next_weekday)
    yield np.where(observed < month_starts, same_date, observed)

    # It may be a fixed date that never moves.
    yield same_date


def _past_closures(days: Array) -> Array:
    """Return the weekdays that daily rows leave out, except in long gaps. Rows that are not daily show no closures."""
    if weekdays_per_row(days) != 1:
        return days[:0]
    all_days = np.arange(days[0], days[-1])
    missing = np.setdiff1d(all_days[np.is_busday(all_days)], days)
    next_row = days.searchsorted(missing)
    gap_lengths = np.busday_count(days[next_row - 1] + 1, days[next_row])
    return missing[gap_lengths <= _LONGEST_CLOSURE]


def _was_closed(dates: Array, days: Array, closed: set[date]) -> list[bool]:
    """Return whether the market was closed, for each of `dates` that is a weekday within the range of `days`."""
    observable = (dates > days[0]) & (dates < days[-1]) & np.is_busday(dates)
    return [day in closed for day in dates[observable].tolist()]


def _latest_streak(dates: Array, days: Array, closed: set[date]) -> int:
    """Count on how many of `dates` in a row the market was closed, going back from the end of the data."""
    return len(list(takewhile(bool, reversed(_was_closed(dates, days, closed)))))


def _predicted_holidays(days: Array, closures: Array) -> Array:
    """Return the coming dates of those holidays that the market has kept at least `_MIN_REPEATS` times running."""
    no_days = closures[:0]
    recent_closures = closures[closures > days[-1] - _RECENT_DAYS]
    if len(recent_closures) >= _TOO_MANY_CLOSURES:
        return no_days
    last_year = pd.Timestamp(days[-1]).year
    years = np.arange(last_year - _YEARS_AROUND, last_year + _YEARS_AROUND)
    closed = set(closures.tolist())
    predicted = [no_days]
    for day in recent_closures:
        # The rule that explains the longest run of closures is taken to be the true one.
        dates_by_rule = list(_anniversaries(day, years))
        streaks = [_latest_streak(dates, days, closed) for dates in dates_by_rule]
        if max(streaks) >= _MIN_REPEATS:
            dates = dates_by_rule[int(np.argmax(streaks))]
            predicted.append(dates[dates > days[-1]])
    return np.concatenate(predicted)


def _is_regular_holiday(day: np.datetime64, days: Array, closed: set[date]) -> bool:
    """Return whether the closure on `day` recurs, by some rule, in the years just before it or just after it.

    If the data show too few other years to tell, the closure counts as a regular holiday.
    """
    year = pd.Timestamp(day).year
    distances = np.arange(1, _MIN_REPEATS + 1)
    records = [
        _was_closed(dates, days, closed)
        for years in (year - distances, year + distances)
        for dates in _anniversaries(day, years)
    ]
    informative = [record for record in records if len(record) > 1]
    return not informative or any(all(record) for record in informative)


class TradingCalendar:
    """A market's holidays, as numpy calendars of business days.

    The past holidays are read from `days`, the dates of the market's rows. The coming ones are `holidays`, or are
    predicted if that is None.
    """

    def __init__(self, days: Array, holidays: Dates | None) -> None:
        self._days = np.unique(days)
        self._closures = _past_closures(self._days)
        if holidays is None:
            self._coming_holidays = _predicted_holidays(self._days, self._closures)
        else:
            self._coming_holidays = holiday_list(holidays)

    @cached_property
    def actual(self) -> np.busdaycalendar:
        """The calendar with all past closures and coming holidays. A day that has a row is never a holiday."""
        return np.busdaycalendar(holidays=np.append(self._closures, np.setdiff1d(self._coming_holidays, self._days)))

    def for_rows(self, step: int) -> np.busdaycalendar:
        """Return the calendar on which to continue rows that are `step` weekdays apart.

        Only daily rows skip holidays. Weekly rows keep their day of the week.
        """
        return self.actual if step == 1 else np.busdaycalendar()

    def for_expiries(self, reference_days: Array) -> np.busdaycalendar:
        """Return the calendar on which an exchange would count back from `reference_days` to set its expiries.

        An exchange sets expiries in advance, so a closure that happened only once, or a missing row, does not move
        them. The calendar is valid only for the fortnight before each reference day.
        """
        closures = self._closures
        closed = set(closures.tolist())
        next_reference_day = np.append(reference_days, _FAR_FUTURE)[reference_days.searchsorted(closures)]
        relevant = closures[(next_reference_day - closures).astype(int) < _DAYS_BEFORE_EXPIRY]
        regular = [day for day in relevant if _is_regular_holiday(day, self._days, closed)]
        return np.busdaycalendar(holidays=np.append(np.array(regular, dtype=closures.dtype), self._coming_holidays))
