"""This module finds where a table keeps its dates.

If the table's index holds dates, it sets the order of the rows, and date columns are then not checked. Otherwise the
dates may be in one column, in a date column with a time column beside it, or in columns for the year, month and day.
`find_time_index` returns the best candidate as a `TimeIndex`, and `check_order` also checks its order.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lmgarch._data.dates.order import STACKED_SERIES_ADVICE, TimeIndex
from lmgarch._data.dates.parsing import date_readings, is_ordered, may_be_dates
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

# In a level of a MultiIndex, these words divide one series' day. Other words are taken for the names of series.
_PARTS_OF_DAY = ("am", "pm", "morning", "afternoon", "overnight", "intraday", "night", "day")
# A column with one of these names surely dates the rows.
_USUAL_NAMES = ("date", "time", "datetime", "timestamp")

# This matches a time of day, such as "9:30", "16:00:00.250" or "4:00 PM".
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"
# This captures the hours, minutes, seconds and half of the day: "4", "00", "30" and "P" in "4:00:30 PM".
_TIME_FIELDS = r"(\d+):(\d+):?([\d.]+)? ?([AaPp])?"
# This captures a year among words of any language: "2018" in "5 janvier 2018". It does not match "$2018.50".
_YEAR_AMONG_WORDS = r"^(?=.*[^\d.,\s$%-])(?:.*\D)?((?:19|20)\d\d)(?:\D|$)"

_SECONDS_PER_HALF_DAY = 43_200
# A trading session that runs past midnight makes the time of day step back within a date, but only rarely. If more
# than this share of the steps go back, the rows are out of order instead.
_MAX_MIDNIGHT_STEPS = 0.25


def _years_among_words(labels: pd.Index) -> pd.Series:
    """Return the year that each label names, as text, or NaN if it names none."""
    return pd.Series(labels.astype(str), dtype=object).str.extract(_YEAR_AMONG_WORDS)[0]


def _from_labels(labels: pd.Index, columns: tuple[str, ...], certain: bool) -> TimeIndex | None:
    """Return the time index that the labels of one index or column give, or None if they are not dates."""
    possible_dates = date_readings(labels)
    if possible_dates:
        # Numbers that can be read as dates might still be something else.
        return TimeIndex(labels, possible_dates, columns, certain=certain and labels.dtype.kind not in "iuf")

    # Dates in another language cannot be parsed, but their years still show whether the rows run newest first.
    may_be_text = labels.dtype.kind in "OU" and len(labels) > 1 and (certain or isinstance(labels[0], str))
    if not may_be_text or _years_among_words(labels[[0, -1]]).isna().any():
        return None
    years = _years_among_words(labels)
    if years.notna().all() and years.nunique() < len(years) / 3:
        dates = pd.DatetimeIndex(pd.to_datetime(years, format="%Y"))
        return TimeIndex(labels, [dates], columns, certain=False, exact=False)
    return None


def _seconds_since_midnight(labels: pd.Index) -> Array | None:
    """Convert times of day such as "9:30" to seconds, or return None if the first label is not a time of day."""
    if labels.dtype.kind not in "OU" or not pd.Series([str(labels[0])]).str.fullmatch(_TIME_OF_DAY).all():
        return None
    fields = pd.Series(labels.astype(str), dtype=object).str.extract(_TIME_FIELDS)
    seconds = fields[[0, 1, 2]].astype(float).fillna({2: 0.0}).to_numpy() @ [3600.0, 60.0, 1.0]
    am_or_pm = fields[3]
    from_twelve_hours = seconds % _SECONDS_PER_HALF_DAY + _SECONDS_PER_HALF_DAY * am_or_pm.isin(["P", "p"])
    return np.where(am_or_pm.isna(), seconds, from_twelve_hours)


def _with_time_of_day(days: TimeIndex, other_columns: dict[str, pd.Index]) -> TimeIndex:
    """Combine dates that repeat with the time of day, if one of the other columns or index levels holds it.

    The two are not combined for a session that runs past midnight, because the result would seem out of order.
    """
    for name, labels in other_columns.items():
        seconds = _seconds_since_midnight(labels) if days.exact else None
        if seconds is None:
            continue
        timestamps = days.likeliest + pd.to_timedelta(seconds, "s")
        same_date = np.diff(days.likeliest.asi8) == 0
        steps_back = np.diff(seconds)[same_date] < 0
        runs_past_midnight = steps_back.any() and np.mean(steps_back) <= _MAX_MIDNIGHT_STEPS
        if not runs_past_midnight:
            columns = (*days.columns, name) if days.columns else ()
            return TimeIndex(timestamps, [timestamps], columns, certain=False)
    # Another column with a name such as "time" may tell apart the rows of one date, so dates may then repeat.
    has_other_time_column = any(name.lower() in _USUAL_NAMES for name in other_columns)
    return replace(days, certain=days.certain and not has_other_time_column)


def _check_not_stacked(index: pd.MultiIndex, time_index: TimeIndex, other_levels: dict[str, pd.Index]) -> None:
    """Refuse a MultiIndex whose dates repeat because it stacks several series, such as one for each ticker."""
    for labels in other_levels.values():
        holds_names = (
            isinstance(labels[0], str)
            and _seconds_since_midnight(labels) is None
            and labels[0].lower() not in _PARTS_OF_DAY
        )
        if labels.nunique() > 1 and (holds_names or not is_ordered(time_index.likeliest)) and index.is_unique:
            raise ValueError(
                f"The index stacks several series, {listed(labels.unique()[:5].tolist())}, which would be read "
                f"as one. {STACKED_SERIES_ADVICE}"
            )


def _from_multiindex(index: pd.MultiIndex) -> TimeIndex | None:
    """Return the time index in the levels of a MultiIndex, or None. A level whose dates rise is preferred."""
    levels = {str(name or number): index.get_level_values(number) for number, name in enumerate(index.names)}
    candidates = {}
    for name, labels in levels.items():
        if candidate := _from_labels(labels, columns=(), certain=False):
            candidates[name] = candidate
    if not candidates:
        return None
    best_name = min(candidates, key=lambda name: (not candidates[name].rises, candidates[name].coarse))
    time_index = candidates[best_name]
    if not (time_index.exact and time_index.likeliest.has_duplicates):
        return time_index
    other_levels = {name: labels for name, labels in levels.items() if name != best_name}
    _check_not_stacked(index, time_index, other_levels)
    return _with_time_of_day(time_index, other_levels)


def _from_year_month_day(columns: dict[str, pd.Index]) -> TimeIndex | None:
    """Return the time index in numeric columns named "year", "month" and optionally "day", or None."""
    numeric_names = {name.lower(): name for name, labels in columns.items() if labels.dtype.kind in "iuf"}
    if "year" not in numeric_names or "month" not in numeric_names:
        return None
    names = [numeric_names[field] for field in ("year", "month", "day") if field in numeric_names]
    fields = pd.DataFrame({"day": 1, **{name.lower(): columns[name].to_numpy(dtype=float) for name in names}})
    dates = pd.DatetimeIndex(pd.to_datetime(fields, errors="coerce"))
    if dates.hasnans or not dates.is_unique:
        return None
    return TimeIndex(dates, [dates], tuple(names), certain=False)


def _candidates_in_columns(frame: pd.DataFrame, rows: Array | slice) -> Iterator[TimeIndex]:
    """Yield every time index that the frame's columns give for these rows."""
    columns = {
        str(name): pd.Index(column.array[rows], name=name) for name, column in frame.items() if may_be_dates(column)
    }
    for name, labels in columns.items():
        candidate = _from_labels(labels, columns=(name,), certain=name.lower() in _USUAL_NAMES)
        if candidate is None:
            continue
        if candidate.coarse:
            candidate = _with_time_of_day(candidate, {other: columns[other] for other in columns if other != name})
        yield candidate

    if candidate := _from_year_month_day(columns):
        yield candidate

    # The data of a single day may have times of day and no date.
    for name, labels in columns.items():
        seconds = _seconds_since_midnight(labels) if name.lower() == "time" else None
        if seconds is not None and labels.is_unique:
            yield TimeIndex(labels, [pd.to_datetime(seconds, unit="s")], (name,), certain=False, exact=False)


def _rank(candidate: TimeIndex) -> tuple[bool, bool, bool, bool]:
    """Return a sort key that puts first the candidate that is most likely to date the rows."""
    return not candidate.certain, candidate.coarse, not candidate.named, not candidate.rises


def find_time_index(frame: pd.DataFrame, rows: Array | None = None) -> TimeIndex | None:
    """Return the dates of the rows at the positions `rows` (by default all), or None if the frame has no dates.

    They come from the index if it holds dates, and otherwise from the columns that are most likely to date the rows.
    """
    index = frame.index if rows is None or len(rows) == len(frame) else frame.index[rows]
    if not len(index):
        return None
    if isinstance(index, pd.MultiIndex):
        time_index = _from_multiindex(index)
    else:
        time_index = _from_labels(index, columns=(), certain=True)
    if time_index is not None:
        return time_index
    if frame.shape[1] == 1 and frame.dtypes.iloc[0].kind in "iuf":
        return None  # A single numeric column is the series itself, even if it is named "time".
    candidates = _candidates_in_columns(frame, slice(None) if rows is None else rows)
    return min(candidates, key=_rank, default=None)


def _rows_with_numbers(frame: pd.DataFrame) -> Array | None:
    """Return the positions of the rows that have a value in some float column, or None to mean all rows."""
    present = [column.notna().to_numpy() for _, column in frame.items() if column.dtype.kind == "f"]
    if not present:
        return None
    has_number = np.any(present, axis=0)
    return None if has_number.all() else np.flatnonzero(has_number)


def check_order(frame: pd.DataFrame, rows: Array | None = None) -> TimeIndex | None:
    """Refuse a frame whose rows do not run oldest first, and return its time index, or None if it has none.

    Only the positions `rows` are checked. By default these are the rows that hold a number, which leaves out blank
    lines and footers. A column with an unfamiliar name, such as "revised", may not be meant to date the rows. It is
    refused only if it runs newest first. Any other fault in such a column gives a warning, and the result is None.
    """
    if rows is None and len(frame):
        rows = _rows_with_numbers(frame)
    time_index = find_time_index(frame, rows)
    if time_index is None:
        return None
    try:
        time_index.check()
    except ValueError as exception:
        if time_index.named:
            raise
        message = f"{exception} If that column does not date the rows, leave it out."
        if time_index.falls:
            raise ValueError(message) from None
        warn(message, DataWarning)
        return None
    return time_index


def with_dates_as_index(frame: pd.DataFrame, numbers_too: bool = True) -> pd.DataFrame:
    """Move a frame's date columns into its index, so that only the series remain as columns.

    If there is nothing to move, or no column would remain, the same frame object is returned. Dates that are written
    as numbers, such as 20180105, are moved only if `numbers_too` is true.
    """
    time_index = find_time_index(frame) if frame.shape[1] >= 2 else None
    if time_index is None or not time_index.columns or len(time_index.columns) == frame.shape[1]:
        return frame
    if not numbers_too and frame[time_index.columns[0]].dtype.kind in "iuf":
        return frame
    return frame.drop(columns=list(time_index.columns)).set_axis(time_index.labels)
