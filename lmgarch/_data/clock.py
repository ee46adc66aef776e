"""Where a table keeps its time, and whether its rows follow it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from lmgarch._data.dates import is_ordered, one_reading, place, readings
from lmgarch._messages import DataWarning, listed, warn
from lmgarch._typing import Array

_USUAL_NAMES = ("date", "time", "datetime", "timestamp")
_TIME_OF_DAY = r"\d\d?:\d\d(?::\d\d(?:\.\d+)?)?"
_SEVERAL = "For one model on each series, give each a column, as unstack or pivot does, and use lmgarch.batch.fit_many."


def _steps(dates: pd.DatetimeIndex) -> Array:
    return np.diff(dates.dropna().asi8 if dates.hasnans else dates.asi8)


def _weekends(dates: pd.DatetimeIndex) -> Array:
    days = (dates if dates.tz is None else dates.tz_localize(None)).to_numpy().astype("datetime64[D]")
    return (days.view(np.int64) + 3) % 7 > 4


def check_not_swapped(dates: pd.DatetimeIndex, where: str) -> None:
    """Refuse dates that a parser read month first wherever it could, though they were day first, or the reverse.

    Swapping back gives them away: it puts them in order, or moves all of them off the weekends.
    """
    dates = dates.dropna() if dates.hasnans else dates
    if len(dates) < 10 or (not (weekends := _weekends(dates)).any() and is_ordered(dates)):
        return
    local = dates.tz_localize(None)
    early = local.day <= 12
    month, day = np.where(early, local.day, local.month), np.where(early, local.month, local.day)
    months = ((local.year - 1970) * 12 + month - 1).to_numpy().astype("datetime64[M]")
    swapped = pd.DatetimeIndex(months.astype("datetime64[D]") + (day - 1)) + (local - local.normalize())
    weekdays = weekends.sum() >= 8 and not _weekends(swapped).any()
    if weekdays or (is_ordered(swapped) and not is_ordered(dates)):
        row = int(np.argmax(weekends if weekdays else swapped != local))
        raise ValueError(
            f"{where} seems to have day and month swapped wherever the day is 12 or less: {place(dates, row)} "
            f"should be {place(swapped, row)}. Sorting would scramble the series. Read the dates again with "
            "pd.to_datetime and format=, such as '%d/%m/%Y', or dayfirst=."
        )


@dataclass(frozen=True)
class Clock:
    """The dates of a table's rows.

    Attributes
    ----------
    labels, readings
        As they were given, and each way to read them.
    columns
        Those that it comes from: none for the index.
    certain
        Whether its place or name says that it dates the rows. Any other column of dates may be, say, an expiry.
    exact
        False if no more than the years could be read.
    """

    labels: pd.Index
    readings: list[pd.DatetimeIndex]
    columns: tuple[str, ...] = ()
    certain: bool = True
    exact: bool = True

    @property
    def where(self) -> str:
        return f"Column {listed(self.columns)}" if self.columns else "The index"

    @property
    def likeliest(self) -> pd.DatetimeIndex:
        return next((dates for dates in self.readings if is_ordered(dates)), self.readings[0])

    @property
    def dates(self) -> pd.DatetimeIndex:
        """Refused if they are ambiguous."""
        return self.likeliest if len(self.columns) > 1 else one_reading(self.labels, self.where)

    @property
    def coarse(self) -> bool:
        """Whether many rows share a date, as with the day of intraday data."""
        steps = _steps(self.likeliest)
        return not self.exact or int(np.count_nonzero(steps == 0)) > len(steps) / 3

    @property
    def rises(self) -> bool:
        return any((_steps(dates) > 0).all() for dates in self.readings)

    def _remedy(self) -> str:
        sort = f"sort_values({list(self.columns) if len(self.columns) > 1 else listed(self.columns)})"
        sort = sort if self.columns else "sort_index()"
        return sort if self.labels.dtype.kind in "Miuf" or len(self.columns) > 1 else f"pd.to_datetime and {sort}"

    def check_dated(self, ends_only: bool = False) -> None:
        """Refuse a row that has values but no date, such as a total."""
        undated = np.flatnonzero(self.likeliest.isna())
        for row in undated[np.isin(undated, (0, len(self.labels) - 1))] if ends_only else undated:
            label = self.labels[row]
            if self.certain or not ends_only or (isinstance(label, str) and label.strip()):
                raise ValueError(
                    f"{self.where} has no date at position {row}, where it holds {label!r}. Drop or mend that row."
                )

    def check_unique(self) -> None:
        dates = self.likeliest
        if (repeated := dates.duplicated() & dates.notna()).any():
            advice = _SEVERAL if repeated.mean() > 0.25 else "Keep one row for each date."
            raise ValueError(f"{self.where} has a duplicate date, {place(self.labels, repeated.argmax())}. {advice}")

    def check(self) -> None:
        """Refuse dates that do not rise."""
        dates = self.likeliest
        if dates.hasnans:
            self.check_dated(ends_only=not (self.certain and self.labels.dtype.kind == "M"))
        coarse = not self.rises and not self.certain and self.coarse
        if not coarse and self.labels.dtype.kind not in "iuf":
            check_not_swapped(dates, self.where)
        if self.rises:
            return
        labels, steps = self.labels[dates.notna()], _steps(dates)
        daily = (dates == dates.normalize()).any()
        if self.certain or (not coarse and (daily or (steps < 0).any())):
            self.check_unique()
        if (steps <= 0).all() and steps.any():
            raise ValueError(
                f"{self.where} runs newest first, from {place(labels, 0)} back to {place(labels, -1)}. Put the "
                f"oldest first with {'iloc[::-1]' if coarse else self._remedy()}, before computing returns"
                + ("." if coarse else "; lmgarch.returns does both.")
            )
        if not coarse and (steps < 0).any():
            row = int((steps < 0).argmax())
            raise ValueError(
                f"{self.where} is out of order: {place(labels, row + 1)} follows {place(labels, row)}. "
                f"Sort it with {self._remedy()}, before computing returns."
            )


def _clock(labels: pd.Index, columns: tuple[str, ...], certain: bool) -> Clock | None:
    if found := readings(labels):
        return Clock(labels, found, columns, certain and labels.dtype.kind not in "iuf")
    if labels.dtype.kind in "OU" and len(labels) > 1 and (certain or isinstance(labels[0], str)):
        pattern = r"^(?=.*[^\d.,\s$%-])(?:.*\D)?((?:19|20)\d\d)(?:\D|$)"  # a year among words of any language
        if pd.Series(labels[[0, -1]].astype(str), dtype=object).str.extract(pattern)[0].notna().all():
            years = pd.Series(labels.astype(str), dtype=object).str.extract(pattern)[0]
            if years.notna().all() and years.nunique() < len(years) / 3:
                return Clock(labels, [pd.DatetimeIndex(pd.to_datetime(years, format="%Y"))], columns, False, False)
    return None


def _times_of_day(labels: pd.Index) -> Array | None:
    """In seconds, if that is what the labels are."""
    if labels.dtype.kind not in "OU" or not pd.Series([str(labels[0])]).str.fullmatch(_TIME_OF_DAY).all():
        return None
    parts = pd.Series(labels.astype(str), dtype=object).str.extract(r"(\d+):(\d+):?([\d.]+)?").astype(float)
    return parts.fillna({2: 0.0}).to_numpy() @ [3600.0, 60.0, 1.0]


def _with_time(day: Clock, others: dict[str, pd.Index]) -> Clock:
    """A day that repeats, joined with the time of day beside it. A session that runs past midnight stays apart."""
    for name, labels in others.items():
        if day.exact and (seconds := _times_of_day(labels)) is not None:
            stamps = day.likeliest + pd.to_timedelta(seconds, "s")
            within = np.diff(seconds)[np.diff(day.likeliest.asi8) == 0]
            if not (within < 0).any() or np.mean(within < 0) > 0.25:
                return Clock(stamps, [stamps], (*day.columns, name) if day.columns else (), certain=False)
    return replace(day, certain=day.certain and not any(name.lower() in _USUAL_NAMES for name in others))


def _level_clock(index: pd.MultiIndex) -> Clock | None:
    levels = {str(name or at): index.get_level_values(at) for at, name in enumerate(index.names)}
    clocks = {name: clock for name, labels in levels.items() if (clock := _clock(labels, (), False))}
    if not clocks:
        return None
    name = min(clocks, key=lambda key: (not clocks[key].rises, clocks[key].coarse))
    clock, others = clocks[name], {key: labels for key, labels in levels.items() if key != name}
    if clock.exact and clock.likeliest.has_duplicates:
        for labels in others.values():
            words = isinstance(labels[0], str) and _times_of_day(labels) is None
            if labels.nunique() > 1 and (words or not is_ordered(clock.likeliest)) and index.is_unique:
                raise ValueError(
                    f"The index stacks several series, {listed(labels.unique()[:5].tolist())}, which would be read "
                    f"as one. {_SEVERAL}"
                )
        return _with_time(clock, others)
    return clock


def _column_clocks(frame: pd.DataFrame, rows: Array | slice) -> Iterator[Clock]:
    texts = {}
    for name, column in frame.items():
        usual, values = str(name).lower() in _USUAL_NAMES, column.array[rows]
        texts[str(name)] = labels = pd.Index(values, name=name)
        if clock := _clock(labels, (str(name),), usual):
            if clock.coarse:
                others = {str(key): pd.Index(item.array[rows]) for key, item in frame.items() if key != name}
                clock = _with_time(clock, others)
            yield clock
    parts = {name.lower(): name for name, labels in texts.items() if labels.dtype.kind in "iuf"}
    if "year" in parts and "month" in parts:
        names = [parts[part] for part in ("year", "month", "day") if part in parts]
        table = pd.DataFrame({"day": 1, **{name.lower(): texts[name].to_numpy(dtype=float) for name in names}})
        if not (dates := pd.DatetimeIndex(pd.to_datetime(table, errors="coerce"))).hasnans and dates.is_unique:
            yield Clock(dates, [dates], tuple(names), certain=False)
    for name, labels in texts.items():
        if name.lower() == "time" and (seconds := _times_of_day(labels)) is not None and labels.is_unique:
            yield Clock(labels, [pd.to_datetime(seconds, unit="s")], (name,), certain=False, exact=False)


def find_clock(frame: pd.DataFrame, rows: Array | None = None) -> Clock | None:
    """That of some rows: the index if it holds dates, and otherwise the column that is likeliest to date them."""
    index = frame.index if rows is None else frame.index[rows]
    if not len(index):
        return None
    if clock := _level_clock(index) if isinstance(index, pd.MultiIndex) else _clock(index, (), True):
        return clock
    clocks = _column_clocks(frame, slice(None) if rows is None else rows)
    return min(clocks, key=lambda item: (not item.certain, item.coarse, not item.rises), default=None)


def check_order(frame: pd.DataFrame, rows: Array | None = None) -> Clock | None:
    """Refuse `rows`, by default those that hold a number, unless they run oldest first."""
    if rows is None and len(frame):
        numeric = [column.notna().to_numpy() for _, column in frame.items() if column.dtype.kind == "f"]
        rows = np.flatnonzero(used) if numeric and not (used := np.any(numeric, axis=0)).all() else None
    if clock := find_clock(frame, rows):
        clock.check()
    return clock


def with_clock_as_index(frame: pd.DataFrame, numbers_too: bool = True) -> pd.DataFrame:
    """For tables whose other columns are all series. Dates that are spelt as numbers move only with `numbers_too`."""
    if frame.shape[1] < 2 or not (clock := find_clock(frame)) or not clock.columns:
        return frame
    if len(clock.columns) == frame.shape[1] or (not numbers_too and frame[clock.columns[0]].dtype.kind in "iuf"):
        return frame
    return frame.drop(columns=list(clock.columns)).set_axis(clock.labels)


def warn_of_gap(dates: pd.DatetimeIndex, remedy: str, counted: Array | None = None) -> None:
    """For prices. `counted` marks the steps that make a return, and `remedy` may hold ``{date}``."""
    waits = (dates[1:] - dates[:-1]) * (1 if counted is None else counted)
    if len(waits) and waits.max() > max(10 * waits.median(), pd.Timedelta(days=30)):
        last, date = (place(dates, waits.argmax() + step) for step in (0, 1))
        warn(f"One return spans a gap from {last} to {date}. {remedy.format(date=date)}", DataWarning)
