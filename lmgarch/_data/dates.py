"""The order of the rows, and how to name one in a message."""

import datetime
import warnings
from typing import Any

import numpy as np
import pandas as pd

_DATE_COLUMNS = ("date", "time", "datetime", "timestamp")


def place(index: pd.Index, row: int) -> str:
    """The row as users know it: its date, or else its label."""
    label = index[row]
    if isinstance(label, pd.Timestamp):
        return str(label.date() if label == label.normalize() else label)
    return f"row {label}" if isinstance(label, int | np.integer) else str(label)


def _readings(labels: pd.Index) -> list[pd.Index]:
    """The labels as dates: none if they are not dates, two if text can be read day or month first."""
    if isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        return [labels]
    if labels.dtype.kind != "O" or isinstance(labels, pd.MultiIndex) or not len(labels):
        return []
    first: Any = labels[0]
    if not isinstance(first, datetime.date) and not (isinstance(first, str) and len(first) >= 6):
        return []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if pd.isna(pd.to_datetime(first, errors="coerce")):
            return []
        readings = [pd.to_datetime(labels, errors="coerce", dayfirst=flag, utc=True) for flag in (False, True)]
    return [dates for dates in readings if not dates.hasnans]


def _check(labels: pd.Index, where: str, remedy: str) -> None:
    readings = _readings(labels)
    if not readings or any(dates.is_monotonic_increasing and dates.is_unique for dates in readings):
        return
    dates = next((dates for dates in readings if dates.is_monotonic_decreasing), readings[0])
    if dates.hasnans:
        raise ValueError(f"{where} has no date at position {dates.isna().argmax()}. Drop or mend that row.")
    if not dates.is_unique:
        raise ValueError(
            f"{where} has a duplicate date, {place(labels, dates.duplicated().argmax())}. Keep one row for each date."
        )
    if not isinstance(labels, pd.DatetimeIndex | pd.PeriodIndex):
        remedy = f"pd.to_datetime and {remedy}"
    if dates.is_monotonic_decreasing:
        raise ValueError(
            f"{where} runs newest first, from {place(labels, 0)} back to {place(labels, -1)}. "
            f"Put the oldest first with {remedy}, before computing returns."
        )
    row = int((dates[1:] < dates[:-1]).argmax())
    raise ValueError(
        f"{where} is out of order: {place(labels, row + 1)} follows {place(labels, row)}. "
        f"Sort it with {remedy}, before computing returns."
    )


def is_dated(index: pd.Index) -> bool:
    return bool(_readings(index))


def check_order(data: pd.DataFrame) -> None:
    """Refuse dates that do not rise: those of the index, or failing that, of a column of dates."""
    if is_dated(data.index):
        _check(data.index, "The index", "sort_index()")
        return
    for position, name in enumerate(data.columns):
        if str(name).lower() in _DATE_COLUMNS and is_dated(labels := pd.Index(data.iloc[:, position])):
            # A date column may repeat beside a time column, so only its direction counts.
            several = sum(str(other).lower() in _DATE_COLUMNS for other in data.columns) > 1
            if not several:
                _check(labels, f"Column {name!r}", f"sort_values({name!r})")
            elif str(name).lower() != "time":
                _check(labels.unique(), f"Column {name!r}", f"sort_values({name!r})")
            return


def continued(index: pd.Index, new: pd.Index, labelled: bool) -> pd.Index:
    """The index of a sample followed by new rows. Row numbers that are absent or restart are carried on."""
    counting = index.dtype.kind in "iu"
    if counting and (not labelled or new.equals(pd.RangeIndex(len(new)))):
        return index.append(pd.RangeIndex(index.max() + 1, index.max() + 1 + len(new)))
    if not labelled or is_dated(index) != is_dated(new) or (index.dtype.kind == "M") != (new.dtype.kind == "M"):
        raise ValueError(
            f"The sample ends at {place(index, -1)}, and the new data need an index of the same kind. "
            "Pass a Series or DataFrame that has one."
        )
    if isinstance(index, pd.DatetimeIndex):
        if (index.tz is None) != (new.tz is None):
            raise ValueError("Only one of the sample and the new data has a time zone. Use tz_localize.")
        new = new if index.tz is None else new.tz_convert(index.tz)
    repeated = new.isin(index)
    if repeated.any() or (isinstance(index, pd.DatetimeIndex | pd.PeriodIndex) and new[0] <= index[-1]):
        raise ValueError(
            f"The new data hold {place(new, int(repeated.argmax()))}, but the sample already runs to "
            f"{place(index, -1)}. Pass only the rows that come after it."
        )
    return index.append(new)
