"""Dates in any type or spelling, and how to name a row in a message."""

import re
import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from lmgarch._utils.types import Array

_TIME_NAMES = re.compile(
    r"(?i)\W*(?:(?:trade|trading|open|close|observation|local|gmt|unix)[ _]?)?"
    r"(?:(dates?|date[ _]?time|timestamp|day|week|month|year|period|datum|fecha)|time|t|ts|ds|dt|epoch|unix)\W*"
)
_NUMBER = r"[-+]?\d+(?:\.\d*)?"
_ISO = r"\d{4}-\d\d(?:-\d\d(?:[T ]\d\d.*)?)?"
_THREE_FIELDS = r"^\D*(\d{4}|\d\d?)[^\d:]{1,2}(\d\d?)[^\d:]{1,2}(\d{4}|\d\d?)(?:[^\d:]+(\d\d?:.*)?)?$"
_MONTH_NAME = r"(?i)(?=.*(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec))(?=.*(?:\d{4}|\d\D+\d)).*"
_YEAR_AND_PART = r"(?i)\d{4}(?:[-: ]?Q\d|[M/]\d\d?)|Q\d[- ]?\d{4}|\d\d?[-/]\d{4}"
_OFFSET = r"(:\d\d(?:\.\d+)?)\s*(Z|[-+]\d\d(?::?\d\d)?)$"
_DIGITS = {8: "%Y%m%d", 6: "%Y%m", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}
_EPOCHS = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}
_SIX_DIGITS = 1e5  # a smaller number cannot spell a year and a month
_PIVOT = 45  # later two-digit years are of the twentieth century


def place(index: pd.Index, row: int) -> str:
    """The row as users know it: its date, or else its label."""
    label = index[row]
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label)
    return f"row {label}" if isinstance(label, int | np.integer) else str(label)


def is_time_name(name: object) -> bool:
    """Whether a column's name says that it dates the rows, as an expiry's or a revision's does not."""
    return bool(_TIME_NAMES.fullmatch(str(name)))


def step_signs(dates: pd.DatetimeIndex) -> Array:
    """From each known date to the next. A difference would overflow across three centuries."""
    ticks = dates.asi8[~dates.isna()] if dates.hasnans else dates.asi8
    return (ticks[1:] > ticks[:-1]).astype(np.int8) - (ticks[1:] < ticks[:-1])


def is_ordered(dates: pd.DatetimeIndex) -> bool:
    """Whether the known dates run one way, oldest or newest first."""
    signs = step_signs(dates)
    return bool((signs >= 0).all() or (signs <= 0).all())


def epoch_unit(numbers: Array) -> str | None:
    """The unit in which these count from 1970 to a time between 1973 and 2100."""
    return next(
        (unit for unit, size in _EPOCHS.items() if ((numbers > 1e8 * size) & (numbers < 4.1e9 * size)).all()), None
    )


def may_be_dates(values: pd.Series) -> bool:
    """False for small numbers, such as returns and prices, unless their name says otherwise."""
    if values.dtype.kind not in "iuf" or is_time_name(values.name):
        return True
    return bool((values.to_numpy(dtype=float, na_value=np.nan) > _SIX_DIGITS).any())


def _from_numbers(numbers: Array, name: str) -> list[pd.DatetimeIndex]:
    """Digits such as 20180105 speak for themselves. A count needs its name, or to run one way in whole minutes."""
    named, known = _TIME_NAMES.fullmatch(name), numbers[np.isfinite(numbers)]
    if not len(known) or not (named or known[0] > _SIX_DIGITS):
        return []
    low, high, whole = known.min(), known.max(), not (known % 1).any()
    numbers = np.where(np.isfinite(numbers), numbers, np.nan)
    for digits, layout in _DIGITS.items():
        if whole and 1700 <= low / 10 ** (digits - 4) <= high / 10 ** (digits - 4) < 2200:
            text = np.nan_to_num(numbers).astype(np.int64).astype(str)
            if (dates := pd.to_datetime(text, format=layout, errors="coerce")).notna().sum() == len(known):
                return [dates]
    if unit := epoch_unit(known):
        minutes = np.diff(known) / (60 * _EPOCHS[unit])
        steady = len(known) > 10 and max(np.mean(minutes > 0), np.mean(minutes < 0)) > 0.99
        if named or (steady and np.allclose(minutes, minutes.round(), rtol=0, atol=1e-6)):
            return [pd.to_datetime(numbers, unit=unit)]
    calendar = named and named[1]  # a small number named "time" is more often a duration
    if calendar and 1700 <= low <= high < 2200:
        years = pd.to_datetime(np.nan_to_num(numbers).astype(np.int64).astype(str), format="%Y", errors="coerce")
        return [years + pd.to_timedelta(np.ceil(np.nan_to_num(numbers) % 1 * 365), "D")]
    if calendar and 15_000 < low <= high < 70_000:  # a spreadsheet's days
        return [pd.to_datetime(np.round((numbers - 25_569) * 86_400), unit="s")]
    return []


def _parsed(text: pd.Series, layout: str) -> pd.DatetimeIndex:
    """With several offsets from UTC, the result is in UTC."""
    first = text.dropna().iloc[:5]
    layout = "mixed" if first.str.contains(r"(?i)\d ?[ap]m\b").any() else layout
    zoned = first.str.contains(r":\d\d.*(?:Z|[-+]\d\d)").any()
    mixed = zoned and text.str.extract(_OFFSET)[1].nunique(dropna=True) > 1
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            return pd.DatetimeIndex(pd.to_datetime(text, format=layout, errors="coerce", utc=bool(mixed)))
        except (ValueError, TypeError):  # only some have a zone
            return pd.DatetimeIndex(pd.to_datetime(text, format=layout, errors="coerce", utc=True))


def _from_fields(text: pd.Series) -> list[pd.DatetimeIndex]:
    """Three numbers and perhaps a time, with the year, month and day in each order that is in use."""
    fields = text.str.extract(_THREE_FIELDS)
    first, second, third = (fields[at].astype(object) for at in range(3))
    orders = [(third, first, second), (third, second, first), (first, second, third)]
    if (first.str.len() == 4).any():
        orders = orders[2:]
    elif (third.str.len() == 4).any():
        orders = orders[:2]
    time, found = (" " + fields[3].astype(object).dropna()).reindex(text.index, fill_value=""), []
    for year, month, day in orders:
        century = np.where(year.str.len() == 4, "", np.where(pd.to_numeric(year) > _PIVOT, "19", "20")).astype(object)
        iso = (century + year.str.zfill(2) + "-" + month.str.zfill(2) + "-" + day.str.zfill(2)).astype(object)
        iso = iso.where(_parsed(iso, "%Y-%m-%d").notna())
        found += [_parsed(iso + time, "ISO8601")] if iso.count() else []
    return found


def _in_century(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """For two-digit years, which each parser puts in a century of its own."""
    return dates.where(~(dates.year > 2000 + _PIVOT), dates - pd.DateOffset(years=100))


def _from_text(labels: pd.Index, name: str) -> list[pd.DatetimeIndex]:
    probe = [str(item).strip() for item in labels.dropna()[:: max(len(labels) // 25, 1)]]

    def mostly(pattern: str) -> bool:
        return sum(bool(re.fullmatch(pattern, item)) for item in probe) >= max(len(probe) / 2, 1)

    if not mostly(r".*\d\d.*"):
        return []
    text = pd.Series([str(item).strip() for item in labels], dtype=object).where(labels.notna())
    if mostly(_NUMBER):
        return _from_numbers(pd.to_numeric(text, errors="coerce").to_numpy(dtype=float), name)
    if mostly(_ISO):
        return [_parsed(text, "ISO8601")]
    if mostly(r"\d{8}[T ]\d\d.*"):
        return [_parsed(text, "mixed")]
    if mostly(_THREE_FIELDS) and not mostly(_MONTH_NAME):
        return _from_fields(text)
    if mostly(_MONTH_NAME) or mostly(_YEAR_AND_PART):
        dates = _parsed(text.str.replace(r"^(\d{4})(?:[Mm]|:(?=Q))", r"\1-", regex=True), "mixed")
        return [dates if mostly(r".*\d{4}.*") else _in_century(dates)]
    if mostly(r"[A-Za-z]{3}[- ]\d\d"):  # without its order, Jan-18 could be a day
        dates = _in_century(_parsed(text.str.replace(" ", "-"), "%b-%y"))
        return [dates] if is_ordered(dates) else []
    return []


def readings(labels: pd.Index) -> list[pd.DatetimeIndex]:
    """The labels as dates: none if they are not dates, and several if text can be read day or month first.

    A few labels that are no dates, such as a footer's, become NaT.
    """
    if isinstance(labels, pd.DatetimeIndex):
        return [labels]
    if isinstance(labels, pd.RangeIndex | pd.MultiIndex) or not len(labels):
        return []
    if isinstance(labels, pd.PeriodIndex):
        try:
            return [labels.to_timestamp()]
        except pd.errors.OutOfBoundsDatetime:  # their order is all that is left
            return [pd.DatetimeIndex(labels.asi8.view("datetime64[ns]"))]
    if labels.dtype.kind == "M":  # of Arrow
        return [pd.DatetimeIndex([None if item is pd.NA else item for item in labels])]
    if labels.dtype.kind in "iuf":
        return _from_numbers(labels.to_numpy(dtype=float, na_value=np.nan), str(labels.name))
    found = _from_text(labels, str(labels.name)) if labels.dtype.kind in "OU" else []
    most, given = max((dates.notna().sum() for dates in found), default=0), labels.notna().sum()
    enough = most > given / 2 and given - most <= max(4, given / 20)
    return [dates for dates in found if enough and dates.notna().sum() == most]


def has_mixed_offsets(labels: pd.Index) -> bool:
    """Whether these are texts or objects with summer and winter offsets from UTC, which no one zone holds."""
    return (
        labels.dtype.kind in "OU" and pd.Series(labels.astype(str), dtype=object).str.extract(_OFFSET)[1].nunique() > 1
    )


def one_reading(labels: pd.Index, where: str, local: bool = True) -> pd.DatetimeIndex:
    """The dates themselves, or NaT. With mixed offsets they are in UTC, or in `local` time if that is unique."""
    found = readings(labels)
    if not found:
        example = next(iter(labels.dropna().tolist()), None)
        raise ValueError(
            f"{where} must hold dates, not values such as {example!r}. Convert them with pd.to_datetime, giving "
            "format= for text, or unit= for a count of seconds."
        )
    ordered = [dates for dates in found if len(dates) > 2 and is_ordered(dates)] or found
    if not all(dates.equals(ordered[0]) for dates in ordered):
        example = labels[int(np.argmax(np.any([dates.asi8 != ordered[0].asi8 for dates in ordered], axis=0)))]
        raise ValueError(
            f"{where} could be read day first or month first, as in {example!r}. Convert it with pd.to_datetime, "
            "giving format=, such as '%d/%m/%Y' or '%m/%d/%Y'."
        )
    dates = ordered[0]
    if local and dates.tz is not None and has_mixed_offsets(labels):
        bare = readings(pd.Index([re.sub(_OFFSET, r"\1", str(item)) for item in labels], dtype=object))
        bare = [item for item in bare if is_ordered(item)] or bare
        dates = bare[0] if bare[0].nunique() == dates.nunique() else dates
    return dates.rename(labels.name)


def as_dates(values: Iterable[object], where: str) -> pd.DatetimeIndex:
    """Like `one_reading`, but only a blank may be without a date."""
    labels = pd.Index(values)
    if not labels.notna().any():
        return pd.DatetimeIndex([pd.NaT] * len(labels))
    dates = one_reading(labels, where)
    for label in labels[dates.isna() & labels.notna()]:
        if str(label).strip():
            raise ValueError(f"{where} must hold dates, but holds {label!r}. Mend or drop it.")
    return dates


def first_row_from(index: pd.Index, start: object) -> int:
    """The first row on or after a date. A whole number is a label if the rows are numbered, or else a position."""
    span = f"The sample runs from {place(index, 0)} to {place(index, -1)}."
    if isinstance(start, int | np.integer) and not isinstance(start, bool):
        if index.dtype.kind not in "iu":
            later = np.arange(len(index)) == (start if start >= 0 else start + len(index))
        else:
            later = index == start if start in index else (index > start) & (start >= 0)
    elif not readings(index):
        if not (later := np.array([label == start for label in index])).any():
            raise ValueError(f"start={start!r} is no label of the sample, whose index holds no dates. {span}")
    else:
        dates = one_reading(index, "The sample's index")
        try:
            if isinstance(start, float | bool):  # pandas would count nanoseconds from 1970
                raise TypeError
            date = start.start_time if isinstance(start, pd.Period) else pd.Timestamp(start)
        except (ValueError, TypeError):
            raise ValueError(f"start must be a date, such as '2015-01-02', not {start!r}.") from None
        if isinstance(index, pd.PeriodIndex):
            date = date.tz_localize(None).to_period(index.freq).start_time
        later = dates >= (date if date.tz and dates.tz else date.tz_localize(dates.tz))
    if not later.any():
        raise ValueError(f"start={start!r} lies outside the sample. {span} To go further, append the later rows first.")
    return int(np.argmax(later))
