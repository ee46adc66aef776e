"""This module reads dates of any type or spelling, and names rows in messages.

A *reading* is one way to interpret a sequence of labels as dates. Most labels have one reading. Text such as
"01/02/2020" has two, day first and month first, unless another label such as "13/02/2020" rules one of them out.
`date_readings` returns every possible reading, and `one_reading` returns the only plausible one or raises an exception.

Tests such as ``dtype.kind in "iuf"`` use numpy's codes: "i", "u" and "f" are numbers, "M" is a date, and "O" and "U"
are objects and text.
"""

import re
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lmgarch._utils.types import Array

# This matches the name of a column that dates the rows, such as "Date", "trade_date", "<TIME>" or "ts", but not
# "expiry". Group 1 captures only the calendar words, such as "date" or "year", and not "time" or its abbreviations.
_TIME_NAMES = re.compile(
    r"(?i)\W*(?:(?:trade|trading|open|close|observation|local|gmt|unix)[ _]?)?"
    r"(?:(dates?|date[ _]?time|timestamp|day|week|month|year|period|datum|fecha)|time|t|ts|ds|dt|epoch|unix)\W*"
)

# Each pattern below matches one spelling of a date as text.
# A plain number: "20180105" or "2018.25".
_NUMBER = r"[-+]?\d+(?:\.\d*)?"
# ISO 8601: "2018-01", "2018-01-05" or "2018-01-05T16:00".
_ISO = r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d.*)?)?"
# Eight digits and a time of day: "20180105 16:00".
_DIGITS_AND_TIME = r"\d{8}[T ]\d\d.*"
# Three numbers and an optional time, each captured in a group: "05/01/2018", "Fri 5.1.18" or "2018/01/05 16:00".
_THREE_FIELDS = r"^\D*(\d{4}|\d\d?)[^\d:]{1,2}(\d\d?)[^\d:]{1,2}(\d{4}|\d\d?)(?:[^\d:]+(\d\d?:.*)?)?$"
# An English month with a four-digit year or with two numbers: "Jan 2018", "Jan 5, 2018" or "05-Jan-18".
_MONTH_NAME = r"(?i)(?=.*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(?=.*(?:\d{4}|\d\D+\d)).*"
# A year with a quarter or a month: "2018Q1", "2018:Q1", "2018M01", "Q1 2018" or "01/2018".
_YEAR_AND_PERIOD = r"(?i)\d{4}(?:[-: ]?Q\d|[M/]\d\d?)|Q\d[- ]?\d{4}|\d\d?[-/]\d{4}"
# Three letters and two digits: "Jan-18" or "Jan 18".
_MONTH_AND_SHORT_YEAR = r"[A-Za-z]{3}[- ]\d\d"

# Each pattern below matches a part of a date as text.
# Two digits in a row, which every supported spelling has: "5/1/18", but not "AAPL".
_HAS_TWO_DIGITS = r".*\d\d.*"
# Four digits in a row, taken for a full year: "5 Jan 2018", but not "05-Jan-18".
_HAS_FULL_YEAR = r".*\d{4}.*"
# The year and the separator in "2018M01" or "2018:Q1". The separator is replaced by a hyphen before parsing.
_YEAR_AND_SEPARATOR = r"^(\d{4})(?:[Mm]|:(?=Q))"
# The end of a twelve-hour time: "4:00 PM".
_AM_OR_PM = r"(?i)\d ?[ap]m\b"
# A time that is followed by a time zone: "16:00Z" or "16:00:00-05:00".
_HAS_ZONE = r":\d\d.*(?:Z|[-+]\d\d)"
# The end of a time and its offset from UTC, in two groups: ":00" and "-05:00" in "16:00:00-05:00".
_UTC_OFFSET = r"(:\d\d(?:\.\d+)?)\s*(Z|[-+]\d\d(?::?\d\d)?)$"

# These are the formats of a date that is written as one integer, by its number of digits.
_FORMAT_BY_DIGITS = {8: "%Y%m%d", 6: "%Y%m", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
# A number with fewer than six digits cannot spell a year and a month.
_SIX_DIGITS = 1e5
# A number is accepted as a year only in this range.
_MIN_YEAR = 1700
_MAX_YEAR = 2200
# A two-digit year up to this one is read as 20xx, and a later one as 19xx.
_CENTURY_PIVOT = 45

# Unix time counts seconds, or fractions of a second, from 1970. It is recognised from 1973 to the end of 2099.
_TICKS_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_MIN_UNIX_SECONDS = 1e8
_MAX_UNIX_SECONDS = 4.1e9

# Spreadsheets count days from 30 December 1899. Such a count is recognised from 1941 to 2091.
_MIN_SPREADSHEET_DAY = 15_000
_MAX_SPREADSHEET_DAY = 70_000
_SPREADSHEET_DAY_OF_1970 = 25_569
_SECONDS_PER_DAY = 86_400

# The spelling of text is judged from about this many labels, spread evenly over the rows.
_LABELS_PROBED = 25
# Text still counts as dates if a few labels cannot be read, as happens with a footer. The number that is allowed is the
# larger of `_MAX_UNREADABLE` and the number of labels divided by `_LABELS_PER_UNREADABLE`.
_MAX_UNREADABLE = 4
_LABELS_PER_UNREADABLE = 20


def row_label(index: pd.Index, row: int) -> str:
    """Name the row at position `row` for a message, by its date or else its label: "2018-01-05" or "row 7"."""
    label = index[row]
    if isinstance(label, pd.Timestamp):
        is_midnight = label == label.normalize()
        return str(label.date() if is_midnight else label)
    return f"row {label}" if isinstance(label, int | np.integer) else str(label)


def is_time_name(name: object) -> bool:
    """Return whether a column's name says that the column dates the rows: true for "Date", false for "expiry"."""
    return bool(_TIME_NAMES.fullmatch(str(name)))


def step_signs(dates: pd.DatetimeIndex) -> Array:
    """Return the sign (1, 0 or -1) of the step from each date to the next, skipping missing dates."""
    ticks = dates.asi8[~dates.isna()] if dates.hasnans else dates.asi8
    # The dates are compared, not subtracted, since a difference in nanoseconds overflows across three centuries.
    return (ticks[1:] > ticks[:-1]).astype(np.int8) - (ticks[1:] < ticks[:-1])


def is_ordered(dates: pd.DatetimeIndex) -> bool:
    """Return whether the dates run in one direction, either oldest first or newest first. Dates may repeat."""
    if dates.is_monotonic_increasing:  # pandas keeps this answer with the index, so the usual case costs nothing.
        return True
    signs = step_signs(dates)
    return bool((signs >= 0).all() or (signs <= 0).all())


def epoch_unit(numbers: Array) -> str | None:
    """Return the unit ("s", "ms", "us" or "ns") in which all the numbers are plausible Unix times, or None."""
    for unit, ticks in _TICKS_PER_SECOND.items():
        if ((numbers > _MIN_UNIX_SECONDS * ticks) & (numbers < _MAX_UNIX_SECONDS * ticks)).all():
            return unit
    return None


def may_be_dates(values: pd.Series) -> bool:
    """Return whether a column is worth parsing. Small numbers, such as returns, are not, unless named like a date."""
    if values.dtype.kind not in "iuf" or is_time_name(values.name):
        return True
    return bool((values.to_numpy(dtype=float, na_value=np.nan) > _SIX_DIGITS).any())


def _integers_as_text(numbers: Array) -> Array:
    """Return the integer part of each number as text. NaN becomes "0", which is not a valid date."""
    return np.nan_to_num(numbers).astype(np.int64).astype(str)


def _from_digits(numbers: Array, finite: Array) -> pd.DatetimeIndex | None:
    """Read integers such as 20180105 as dates, or return None unless all the `finite` numbers are valid dates."""
    if (finite % 1).any():
        return None
    lowest, highest = finite.min(), finite.max()
    for digits, date_format in _FORMAT_BY_DIGITS.items():
        divisor = 10 ** (digits - 4)  # Dividing by this leaves the first four digits, which are the year.
        if lowest / divisor >= _MIN_YEAR and highest / divisor < _MAX_YEAR:
            dates = pd.to_datetime(_integers_as_text(numbers), format=date_format, errors="coerce")
            if dates.notna().sum() == len(finite):
                return dates
    return None


def _steps_in_whole_minutes(times: Array, unit: str) -> bool:
    """Return whether more than ten Unix times are whole minutes apart, and nearly all steps go in one direction."""
    minutes = np.diff(times) / (60 * _TICKS_PER_SECOND[unit])
    one_direction = len(times) > 10 and max(np.mean(minutes > 0), np.mean(minutes < 0)) > 0.99
    return bool(one_direction and np.allclose(minutes, minutes.round(), rtol=0, atol=1e-6))


def _from_numbers(numbers: Array, name: str) -> list[pd.DatetimeIndex]:
    """Return the reading of the numbers in the column `name`, or an empty list if they do not seem to be dates.

    Digits such as 20180105 are accepted under any name. Other numbers could be volumes or prices, and need more
    evidence. Unix times need a name such as "time", or steps of whole minutes. Years and spreadsheet day numbers need
    a calendar word, such as "date" or "year".
    """
    time_name = _TIME_NAMES.fullmatch(name)
    finite = numbers[np.isfinite(numbers)]
    if not len(finite) or not (time_name or finite[0] > _SIX_DIGITS):
        return []
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)

    dates = _from_digits(numbers, finite)
    if dates is not None:
        return [dates]

    unit = epoch_unit(finite)
    if unit and (time_name or _steps_in_whole_minutes(finite, unit)):
        return [pd.to_datetime(numbers, unit=unit)]

    # A small number in a column named "time" is more often a duration than a date.
    has_calendar_name = time_name is not None and time_name[1] is not None
    if not has_calendar_name:
        return []
    lowest, highest = finite.min(), finite.max()
    if lowest >= _MIN_YEAR and highest < _MAX_YEAR:
        years = pd.to_datetime(_integers_as_text(numbers), format="%Y", errors="coerce")
        days_into_year = np.ceil(np.nan_to_num(numbers) % 1 * 365)  # A year may have a fraction, as in 2018.25.
        return [years + pd.to_timedelta(days_into_year, "D")]
    if lowest > _MIN_SPREADSHEET_DAY and highest < _MAX_SPREADSHEET_DAY:
        seconds = np.round((numbers - _SPREADSHEET_DAY_OF_1970) * _SECONDS_PER_DAY)
        return [pd.to_datetime(seconds, unit="s")]
    return []


def _parse(text: pd.Series, date_format: str) -> pd.DatetimeIndex:
    """Parse text with pandas, giving NaT where that fails. Text with several offsets from UTC is converted to UTC."""
    first_labels = text.dropna().iloc[:5]
    if first_labels.str.contains(_AM_OR_PM).any():
        date_format = "mixed"  # ISO 8601 has no twelve-hour times.
    has_zone = first_labels.str.contains(_HAS_ZONE).any()
    several_offsets = has_zone and text.str.extract(_UTC_OFFSET)[1].nunique(dropna=True) > 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            dates = pd.to_datetime(text, format=date_format, errors="coerce", utc=bool(several_offsets))
            return pd.DatetimeIndex(dates)
        except (ValueError, TypeError):  # Only some of the labels have a time zone.
            return pd.DatetimeIndex(pd.to_datetime(text, format=date_format, errors="coerce", utc=True))


def _from_three_fields(text: pd.Series) -> list[pd.DatetimeIndex]:
    """Read text such as "05/01/18 16:00" in each usual order of year, month and day that gives a valid date."""
    fields = text.str.extract(_THREE_FIELDS)
    first, second, third = (fields[group].astype(object) for group in range(3))

    # Each order lists the fields that hold the year, the month and the day. A field of four digits must be the year.
    month_first = (third, first, second)
    day_first = (third, second, first)
    year_first = (first, second, third)
    if (first.str.len() == 4).any():
        orders = [year_first]
    elif (third.str.len() == 4).any():
        orders = [month_first, day_first]
    else:
        orders = [month_first, day_first, year_first]

    time_of_day = (" " + fields[3].astype(object).dropna()).reindex(text.index, fill_value="")
    candidates = []
    for year, month, day in orders:
        implied_century = np.where(pd.to_numeric(year) > _CENTURY_PIVOT, "19", "20")
        century = np.where(year.str.len() == 4, "", implied_century).astype(object)
        iso = (century + year.str.zfill(2) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)).astype(object)
        # Invalid dates are removed under a strict format first, since a lenient parser might swap day and month.
        iso = iso.where(_parse(iso, "%Y-%m-%d").notna())
        if iso.count():
            candidates.append(_parse(iso + time_of_day, "ISO8601"))
    return candidates


def _apply_century_pivot(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Move dates after the pivot year back a century, since parsers disagree on the century of a two-digit year."""
    too_late = dates.year > 2000 + _CENTURY_PIVOT
    return dates.where(~too_late, dates - pd.DateOffset(years=100))


def _from_text(labels: pd.Index, name: str) -> list[pd.DatetimeIndex]:
    """Return the candidate readings of text or objects, in the spelling that at least half of the labels follow."""
    stride = max(len(labels) // _LABELS_PROBED, 1)
    probed = [str(label).strip() for label in labels.dropna()[::stride]]

    def most_match(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, label)) for label in probed) >= max(len(probed) / 2, 1)

    if not most_match(_HAS_TWO_DIGITS):
        return []
    text = pd.Series([str(label).strip() for label in labels], dtype=object).where(labels.notna())
    if most_match(_NUMBER):
        return _from_numbers(pd.to_numeric(text, errors="coerce").to_numpy(dtype=float), name)
    if most_match(_ISO):
        return [_parse(text, "ISO8601")]
    if most_match(_DIGITS_AND_TIME):
        return [_parse(text, "mixed")]
    if most_match(_THREE_FIELDS) and not most_match(_MONTH_NAME):
        return _from_three_fields(text)
    if most_match(_MONTH_NAME) or most_match(_YEAR_AND_PERIOD):
        dates = _parse(text.str.replace(_YEAR_AND_SEPARATOR, r"\1-", regex=True), "mixed")
        return [dates if most_match(_HAS_FULL_YEAR) else _apply_century_pivot(dates)]
    if most_match(_MONTH_AND_SHORT_YEAR):
        # "Jan-18" could also mean 18 January, so it is read as January 2018 only if that puts the labels in order.
        dates = _apply_century_pivot(_parse(text.str.replace(" ", "-"), "%b-%y"))
        return [dates] if is_ordered(dates) else []
    return []


def _most_complete(candidates: list[pd.DatetimeIndex], labels: pd.Index) -> list[pd.DatetimeIndex]:
    """Keep the candidate readings that date the most labels, or none if too many labels remain unreadable."""
    readable = max((dates.notna().sum() for dates in candidates), default=0)
    present = labels.notna().sum()
    if readable <= present / 2 or present - readable > max(_MAX_UNREADABLE, present / _LABELS_PER_UNREADABLE):
        return []
    return [dates for dates in candidates if dates.notna().sum() == readable]


def date_readings(labels: pd.Index) -> list[pd.DatetimeIndex]:
    """Return every way to read the labels as dates.

    The list is empty if the labels are not dates, and has several entries if text can be read either day first or
    month first. A few labels that are not dates, such as a footer, become NaT.
    """
    if isinstance(labels, pd.DatetimeIndex):
        return [labels]
    if isinstance(labels, pd.RangeIndex | pd.MultiIndex) or not len(labels):
        return []
    if isinstance(labels, pd.PeriodIndex):
        try:
            return [labels.to_timestamp()]
        except pd.errors.OutOfBoundsDatetime:
            # No timestamp can hold these periods. Their ordinal numbers at least keep the order.
            return [pd.DatetimeIndex(labels.asi8.view("datetime64[ns]"))]
    if labels.dtype.kind == "M":  # Dates that are not in a DatetimeIndex have an Arrow type.
        return [pd.DatetimeIndex([None if label is pd.NA else label for label in labels])]
    if labels.dtype.kind in "iuf":
        return _from_numbers(labels.to_numpy(dtype=float, na_value=np.nan), str(labels.name))
    if labels.dtype.kind in "OU":
        return _most_complete(_from_text(labels, str(labels.name)), labels)
    return []


def has_mixed_offsets(labels: pd.Index) -> bool:
    """Return whether text or objects carry more than one offset from UTC, as with summer and winter time."""
    if labels.dtype.kind not in "OU":
        return False
    offsets = pd.Series(labels.astype(str), dtype=object).str.extract(_UTC_OFFSET)[1]
    return offsets.nunique() > 1


def _in_local_time(labels: pd.Index, utc_dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Read the labels without their offsets from UTC, or return `utc_dates` if different times would then coincide."""
    without_offsets = pd.Index([re.sub(_UTC_OFFSET, r"\1", str(label)) for label in labels], dtype=object)
    candidates = date_readings(without_offsets)
    ordered = [dates for dates in candidates if is_ordered(dates)]
    local_dates = (ordered or candidates)[0]
    return local_dates if local_dates.nunique() == utc_dates.nunique() else utc_dates


def one_reading(labels: pd.Index, where: str, local: bool = True) -> pd.DatetimeIndex:
    """Return the labels as dates, and raise ValueError if they are not dates or are ambiguous.

    A few unreadable labels become NaT. `where` names the labels in messages, as in "Column 'Date'".

    Labels may have several offsets from UTC, as with summer and winter time. If `local` is true, the offsets are
    dropped, unless two different times would then look the same. Otherwise the times are converted to UTC.
    """
    candidates = date_readings(labels)
    if not candidates:
        example = next(iter(labels.dropna().tolist()), None)
        raise ValueError(
            f"{where} must hold dates, not values such as {example!r}. Convert them with pd.to_datetime, giving "
            "format= for text, or unit= for a count of seconds."
        )
    # A reading that puts the dates in order is preferred. Two dates are always in order, so they prove nothing.
    ordered = [dates for dates in candidates if len(dates) > 2 and is_ordered(dates)]
    plausible = ordered or candidates
    chosen = plausible[0]
    if not all(dates.equals(chosen) for dates in plausible):
        disagree = np.any([dates.asi8 != chosen.asi8 for dates in plausible], axis=0)
        example = labels[int(np.argmax(disagree))]
        raise ValueError(
            f"{where} could be read day first or month first, as in {example!r}. Convert it with pd.to_datetime, "
            "giving format=, such as '%d/%m/%Y' or '%m/%d/%Y'."
        )
    if local and chosen.tz is not None and has_mixed_offsets(labels):
        chosen = _in_local_time(labels, chosen)
    return chosen.rename(labels.name)


def as_dates(values: Iterable[object], where: str) -> pd.DatetimeIndex:
    """Return the values as dates, like `one_reading`, but refuse every unreadable value that is not blank."""
    labels = pd.Index(values)
    if not labels.notna().any():
        return pd.DatetimeIndex([pd.NaT] * len(labels))
    dates = one_reading(labels, where)
    for label in labels[dates.isna() & labels.notna()]:
        if str(label).strip():
            raise ValueError(f"{where} must hold dates, but holds {label!r}. Correct or drop it.")
    return dates


def _rows_at_integer(index: pd.Index, start: int | np.integer) -> Array:
    """Return a mask whose first true element is the row that an integer names, as a label or else as a position."""
    if index.dtype.kind not in "iu":
        position = start if start >= 0 else start + len(index)
        return np.arange(len(index)) == position
    if start in index:
        return index == start
    return (index > start) & (start >= 0)


def _rows_from_date(index: pd.Index, start: object) -> Array:
    """Return a mask of the rows that are dated on or after `start`."""
    dates = one_reading(index, "The sample's index")
    try:
        if isinstance(start, float | bool):  # pandas would take the number for nanoseconds since 1970.
            raise TypeError
        date = start.start_time if isinstance(start, pd.Period) else pd.Timestamp(start)
    except (ValueError, TypeError):
        raise ValueError(f"start must be a date, such as '2015-01-02', not {start!r}.") from None
    if isinstance(index, pd.PeriodIndex):  # A date within a period selects that period.
        date = date.tz_localize(None).to_period(index.freq).start_time
    if not (date.tz and dates.tz):
        date = date.tz_localize(dates.tz)
    return dates >= date


def first_row_from(index: pd.Index, start: object) -> int:
    """Return the position of the first row on or after `start`, which is a date, a label or an integer.

    An integer is a label if the index holds integers. Otherwise it is a position, counted from the end if negative.
    """
    span = f"The sample runs from {row_label(index, 0)} to {row_label(index, -1)}."
    if isinstance(start, int | np.integer) and not isinstance(start, bool):
        matches = _rows_at_integer(index, start)
    elif date_readings(index):
        matches = _rows_from_date(index, start)
    else:
        matches = np.array([label == start for label in index])
        if not matches.any():
            raise ValueError(f"start={start!r} is no label of the sample, whose index holds no dates. {span}")
    if not matches.any():
        raise ValueError(f"start={start!r} lies outside the sample. {span} To go further, append the later rows first.")
    return int(np.argmax(matches))
