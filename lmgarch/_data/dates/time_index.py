"""Where a table keeps its time."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from lmgarch._data.dates.order import SEVERAL, TimeIndex
from lmgarch._data.dates.parsing import is_ordered, may_be_dates, readings
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

_PARTS_OF_DAY = ("am", "pm", "morning", "afternoon", "overnight", "intraday", "night", "day")
_USUAL_NAMES = ("date", "time", "datetime", "timestamp")
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?"


def _clock(labels: pd.Index, columns: tuple[str, ...], certain: bool) -> TimeIndex | None:
    if found := readings(labels):
        return TimeIndex(labels, found, columns, certain and labels.dtype.kind not in "iuf")
    if labels.dtype.kind in "OU" and len(labels) > 1 and (certain or isinstance(labels[0], str)):
        pattern = r"^(?=.*[^\d.,\s$%-])(?:.*\D)?((?:19|20)\d\d)(?:\D|$)"  # a year among words of any language
        if pd.Series(labels[[0, -1]].astype(str), dtype=object).str.extract(pattern)[0].notna().all():
            years = pd.Series(labels.astype(str), dtype=object).str.extract(pattern)[0]
            if years.notna().all() and years.nunique() < len(years) / 3:
                return TimeIndex(labels, [pd.DatetimeIndex(pd.to_datetime(years, format="%Y"))], columns, False, False)
    return None


def _times_of_day(labels: pd.Index) -> Array | None:
    """In seconds, if that is what the labels are."""
    if labels.dtype.kind not in "OU" or not pd.Series([str(labels[0])]).str.fullmatch(_TIME_OF_DAY).all():
        return None
    parts = pd.Series(labels.astype(str), dtype=object).str.extract(r"(\d+):(\d+):?([\d.]+)? ?([AaPp])?")
    seconds = parts[[0, 1, 2]].astype(float).fillna({2: 0.0}).to_numpy() @ [3600.0, 60.0, 1.0]
    return np.where(parts[3].isna(), seconds, seconds % 43_200 + 43_200 * parts[3].isin(["P", "p"]))


def _with_time(day: TimeIndex, others: dict[str, pd.Index]) -> TimeIndex:
    """A day that repeats, joined with the time of day beside it. A session that runs past midnight stays apart."""
    for name, labels in others.items():
        if day.exact and (seconds := _times_of_day(labels)) is not None:
            stamps = day.likeliest + pd.to_timedelta(seconds, "s")
            within = np.diff(seconds)[np.diff(day.likeliest.asi8) == 0]
            if not (within < 0).any() or np.mean(within < 0) > 0.25:
                return TimeIndex(stamps, [stamps], (*day.columns, name) if day.columns else (), certain=False)
    return replace(day, certain=day.certain and not any(name.lower() in _USUAL_NAMES for name in others))


def _level_clock(index: pd.MultiIndex) -> TimeIndex | None:
    levels = {str(name or at): index.get_level_values(at) for at, name in enumerate(index.names)}
    clocks = {name: clock for name, labels in levels.items() if (clock := _clock(labels, (), False))}
    if not clocks:
        return None
    name = min(clocks, key=lambda key: (not clocks[key].rises, clocks[key].coarse))
    clock, others = clocks[name], {key: labels for key, labels in levels.items() if key != name}
    if clock.exact and clock.likeliest.has_duplicates:
        for labels in others.values():
            words = (
                isinstance(labels[0], str) and _times_of_day(labels) is None and labels[0].lower() not in _PARTS_OF_DAY
            )
            if labels.nunique() > 1 and (words or not is_ordered(clock.likeliest)) and index.is_unique:
                raise ValueError(
                    f"The index stacks several series, {listed(labels.unique()[:5].tolist())}, which would be read "
                    f"as one. {SEVERAL}"
                )
        return _with_time(clock, others)
    return clock


def _column_clocks(frame: pd.DataFrame, rows: Array | slice) -> Iterator[TimeIndex]:
    texts = {
        str(name): pd.Index(column.array[rows], name=name) for name, column in frame.items() if may_be_dates(column)
    }
    for name, labels in texts.items():
        if clock := _clock(labels, (name,), name.lower() in _USUAL_NAMES):
            yield _with_time(clock, {key: texts[key] for key in texts if key != name}) if clock.coarse else clock
    parts = {name.lower(): name for name, labels in texts.items() if labels.dtype.kind in "iuf"}
    if "year" in parts and "month" in parts:
        names = [parts[part] for part in ("year", "month", "day") if part in parts]
        table = pd.DataFrame({"day": 1, **{name.lower(): texts[name].to_numpy(dtype=float) for name in names}})
        if not (dates := pd.DatetimeIndex(pd.to_datetime(table, errors="coerce"))).hasnans and dates.is_unique:
            yield TimeIndex(dates, [dates], tuple(names), certain=False)
    for name, labels in texts.items():
        if name.lower() == "time" and (seconds := _times_of_day(labels)) is not None and labels.is_unique:
            yield TimeIndex(labels, [pd.to_datetime(seconds, unit="s")], (name,), certain=False, exact=False)


def find_time_index(frame: pd.DataFrame, rows: Array | None = None) -> TimeIndex | None:
    """That of some rows: the index if it holds dates, and otherwise the column that is likeliest to date them."""
    index = frame.index if rows is None or len(rows) == len(frame) else frame.index[rows]
    if not len(index):
        return None
    if clock := _level_clock(index) if isinstance(index, pd.MultiIndex) else _clock(index, (), True):
        return clock
    if frame.shape[1] == 1 and frame.dtypes.iloc[0].kind in "iuf":  # the series itself, whatever its name
        return None
    clocks = _column_clocks(frame, slice(None) if rows is None else rows)
    return min(clocks, key=lambda item: (not item.certain, item.coarse, not item.named, not item.rises), default=None)


def check_order(frame: pd.DataFrame, rows: Array | None = None) -> TimeIndex | None:
    """Refuse `rows`, by default those that hold a number, unless they run oldest first.

    A column whose name leaves open whether it dates the rows is refused if it falls, and else only warned of.
    """
    if rows is None and len(frame):
        numeric = [column.notna().to_numpy() for _, column in frame.items() if column.dtype.kind == "f"]
        rows = np.flatnonzero(used) if numeric and not (used := np.any(numeric, axis=0)).all() else None
    if clock := find_time_index(frame, rows):
        try:
            clock.check()
        except ValueError as error:
            if clock.named:
                raise
            message = f"{error} If that column does not date the rows, leave it out."
            if clock.falls:
                raise ValueError(message) from None
            warn(message, DataWarning)
            return None
    return clock


def with_dates_as_index(frame: pd.DataFrame, numbers_too: bool = True) -> pd.DataFrame:
    """For tables whose other columns are all series. Dates that are spelt as numbers move only with `numbers_too`."""
    if frame.shape[1] < 2 or not (clock := find_time_index(frame)) or not clock.columns:
        return frame
    if len(clock.columns) == frame.shape[1] or (not numbers_too and frame[clock.columns[0]].dtype.kind in "iuf"):
        return frame
    return frame.drop(columns=list(clock.columns)).set_axis(clock.labels)
