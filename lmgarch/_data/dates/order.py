"""This module defines `TimeIndex`, the dates of a table's rows, and checks that those dates run oldest first.

The checks never reorder the data. They raise ValueError with the cause and a remedy. A *reading* is one way to
interpret labels as dates, such as day first or month first: see ``parsing.py``.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import is_ordered, is_time_name, one_reading, row_label, step_signs
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array

STACKED_SERIES_ADVICE = (
    "For one model on each series, give each a column, as unstack or pivot does, and use lmgarch.batch.fit_many."
)

# If more than this share of the dates are duplicates, the table probably stacks several series.
_STACKED_SHARE = 0.25
# A swap of day and month is looked for only among at least this many dates.
_MIN_DATES_FOR_SWAP = 10
# Dates on weekends are evidence of a swap only if they fall on at least this many different days.
_MIN_WEEKEND_DAYS = 8


def _on_weekend(dates: pd.DatetimeIndex) -> Array:
    """Return a mask of the dates that are a Saturday or a Sunday in local time."""
    local = dates if dates.tz is None else dates.tz_localize(None)
    ticks_per_day = np.timedelta64(1, "D") // np.timedelta64(1, local.unit)
    days_since_1970 = local.asi8 // ticks_per_day
    weekday = (days_since_1970 + 3) % 7  # Monday is 0, and 1 January 1970 was a Thursday.
    return weekday > 4


def _swap_day_and_month(dates: pd.DatetimeIndex, swappable: Array) -> pd.DatetimeIndex:
    """Exchange the day and the month of the `swappable` dates, and keep the time of day."""
    month = np.where(swappable, dates.day, dates.month)
    day = np.where(swappable, dates.month, dates.day)
    month_starts = ((dates.year - 1970) * 12 + month - 1).to_numpy().astype("datetime64[M]")
    time_of_day = dates - dates.normalize()
    return pd.DatetimeIndex(month_starts.astype("datetime64[D]") + (day - 1)) + time_of_day


def check_not_swapped(dates: pd.DatetimeIndex, where: str) -> None:
    """Refuse dates whose day and month were swapped when the user parsed them.

    A lenient parser reads the day-first dates "05/01/2018" and "15/01/2018" as 1 May and 15 January: it swaps day
    and month wherever the day is 12 or less. The mistake is detected by swapping back. If that puts the dates in
    order, or moves all of them off the weekends, they had been swapped. `where` names the dates in the message.
    """
    if dates.hasnans:
        dates = dates.dropna()
    if len(dates) < _MIN_DATES_FOR_SWAP:
        return
    on_weekend = _on_weekend(dates)
    ordered = is_ordered(dates)
    if ordered and not on_weekend.any():
        return
    local = dates.tz_localize(None)
    swappable = local.day <= 12
    if ordered and (on_weekend & ~swappable).any():  # No swap explains these dates: the market trades at weekends.
        return

    swapped = _swap_day_and_month(local, swappable)
    clears_weekends = local[on_weekend].normalize().nunique() >= _MIN_WEEKEND_DAYS and not _on_weekend(swapped).any()
    restores_order = not ordered and is_ordered(swapped)
    if clears_weekends or restores_order:
        row = int(np.argmax(on_weekend if clears_weekends else swapped != local))
        raise ValueError(
            f"{where} seems to have day and month swapped wherever the day is 12 or less: {row_label(dates, row)} "
            f"should be {row_label(swapped, row)}. Sorting would scramble the series. Read the dates again with "
            "pd.to_datetime and format=, such as '%d/%m/%Y', or dayfirst=."
        )


@dataclass(frozen=True)
class TimeIndex:
    """A time index holds the dates of a table's rows, whether they came from the table's index or from its columns.

    Attributes
    ----------
    labels
        The values as the user gave them.
    readings
        Every way to read the labels as dates. There is at least one.
    columns
        The names of the columns that hold the dates. It is empty if the table's index holds them.
    certain
        Whether each row is surely meant to have its own date, because the labels are the index or a column with a
        name such as "date". If not, the checks are more lenient about repeated and missing dates.
    exact
        Whether full dates were read. It is False if only the years, or only the times of day, could be read.
    """

    labels: pd.Index
    readings: list[pd.DatetimeIndex]
    columns: tuple[str, ...] = ()
    certain: bool = True
    exact: bool = True

    @property
    def where(self) -> str:
        """The words that name the source of the dates at the start of a message."""
        return f"Column {listed(self.columns)}" if self.columns else "The index"

    @cached_property
    def likeliest(self) -> pd.DatetimeIndex:
        """The first reading whose dates are in order, or the first reading if none is in order."""
        return next((dates for dates in self.readings if is_ordered(dates)), self.readings[0])

    @property
    def dates(self) -> pd.DatetimeIndex:
        """The dates of the rows. Unlike `likeliest`, this raises ValueError if the labels are ambiguous."""
        return self.likeliest if len(self.columns) > 1 else one_reading(self.labels, self.where)

    @property
    def coarse(self) -> bool:
        """Whether the dates are inexact, or over a third of the rows repeat the previous date, as in intraday data."""
        steps = step_signs(self.likeliest)
        return not self.exact or int(np.count_nonzero(steps == 0)) > len(steps) / 3

    @cached_property
    def rises(self) -> bool:
        """Whether the dates increase strictly, in at least one reading."""
        return any((step_signs(dates) > 0).all() for dates in self.readings)

    @property
    def falls(self) -> bool:
        """Whether the dates run newest first."""
        steps = step_signs(self.likeliest)
        return bool((steps <= 0).all() and steps.any())

    @property
    def named(self) -> bool:
        """Whether the source is meant to date the rows. A column such as "expiry" is not, and may be in any order."""
        return len(self.columns) != 1 or is_time_name(self.columns[0])

    def _sorting_advice(self) -> str:
        """Return the pandas code that would sort the user's table by these dates."""
        if len(self.columns) > 1:
            return f"sort_values({list(self.columns)})"
        sort = f"sort_values({listed(self.columns)})" if self.columns else "sort_index()"
        # Text would be sorted alphabetically, so it must be converted first.
        return sort if self.labels.dtype.kind in "Miuf" else f"pd.to_datetime and {sort}"

    def check_dated(self, ends_only: bool = False) -> None:
        """Refuse a row that has no date, such as a row of totals.

        With `ends_only`, only the first and last rows are checked, and a blank label passes unless `certain` is true.
        """
        undated = np.flatnonzero(self.likeliest.isna())
        if ends_only:
            undated = undated[np.isin(undated, (0, len(self.labels) - 1))]
        for row in undated:
            label = self.labels[row]
            holds_text = isinstance(label, str) and label.strip()
            if self.certain or not ends_only or holds_text:
                raise ValueError(
                    f"{self.where} has no date at position {row}, where it holds {label!r}. Drop or correct that row."
                )

    def check_unique(self) -> None:
        """Refuse a date that occurs more than once."""
        dates = self.likeliest
        repeated = dates.duplicated() & dates.notna()
        if repeated.any():
            advice = STACKED_SERIES_ADVICE if repeated.mean() > _STACKED_SHARE else "Keep one row for each date."
            raise ValueError(
                f"{self.where} has a duplicate date, {row_label(self.labels, repeated.argmax())}. {advice}"
            )

    def check(self) -> None:
        """Refuse dates that are missing, swapped, duplicated, newest first or out of order."""
        dates = self.likeliest
        if dates.hasnans:
            every_row_needs_date = self.certain and self.labels.dtype.kind == "M"
            self.check_dated(ends_only=not every_row_needs_date)

        # Dates that only group the rows, such as the day of intraday data, are refused only if they run newest first.
        only_groups_rows = not self.rises and not self.certain and self.coarse
        if not only_groups_rows and self.labels.dtype.kind not in "iuf":
            check_not_swapped(dates, self.where)
        if self.rises:
            return

        labels = self.labels[dates.notna()]
        steps_back = step_signs(dates) < 0
        is_daily = dates.dropna().is_normalized
        # Intraday times that never step back may repeat, as they do in the hour when summer time ends.
        if self.certain or (not only_groups_rows and (is_daily or steps_back.any())):
            self.check_unique()
        if self.falls:
            if only_groups_rows:
                remedy = "iloc[::-1], before computing returns."
            else:
                remedy = f"{self._sorting_advice()}, before computing returns; lmgarch.returns does both."
            raise ValueError(
                f"{self.where} runs newest first, from {row_label(labels, 0)} back to {row_label(labels, -1)}. Put the "
                f"oldest first with {remedy}"
            )
        if not only_groups_rows and steps_back.any():
            row = int(steps_back.argmax())
            raise ValueError(
                f"{self.where} is out of order: {row_label(labels, row + 1)} follows {row_label(labels, row)}. "
                f"Sort it with {self._sorting_advice()}, before computing returns."
            )
