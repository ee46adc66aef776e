"""The dates of some rows, and whether the rows follow them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import is_ordered, is_time_name, one_reading, place, step_signs
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array

SEVERAL = "For one model on each series, give each a column, as unstack or pivot does, and use lmgarch.batch.fit_many."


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
    if (weekends & ~early).any() and is_ordered(dates):  # a market that trades at weekends
        return
    month, day = np.where(early, local.day, local.month), np.where(early, local.month, local.day)
    months = ((local.year - 1970) * 12 + month - 1).to_numpy().astype("datetime64[M]")
    swapped = pd.DatetimeIndex(months.astype("datetime64[D]") + (day - 1)) + (local - local.normalize())
    weekdays = local[weekends].normalize().nunique() >= 8 and not _weekends(swapped).any()
    if weekdays or (is_ordered(swapped) and not is_ordered(dates)):
        row = int(np.argmax(weekends if weekdays else swapped != local))
        raise ValueError(
            f"{where} seems to have day and month swapped wherever the day is 12 or less: {place(dates, row)} "
            f"should be {place(swapped, row)}. Sorting would scramble the series. Read the dates again with "
            "pd.to_datetime and format=, such as '%d/%m/%Y', or dayfirst=."
        )


@dataclass(frozen=True)
class TimeIndex:
    """The dates of a table's rows.

    Attributes
    ----------
    labels, readings
        As they were given, and each way to read them.
    columns
        Those that it comes from: none for the index.
    certain
        Whether its place or name says that each row has a date of its own.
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

    @cached_property
    def likeliest(self) -> pd.DatetimeIndex:
        return next((dates for dates in self.readings if is_ordered(dates)), self.readings[0])

    @property
    def dates(self) -> pd.DatetimeIndex:
        """Refused if they are ambiguous."""
        return self.likeliest if len(self.columns) > 1 else one_reading(self.labels, self.where)

    @property
    def coarse(self) -> bool:
        """Whether many rows share a date, as with the day of intraday data."""
        steps = step_signs(self.likeliest)
        return not self.exact or int(np.count_nonzero(steps == 0)) > len(steps) / 3

    @cached_property
    def rises(self) -> bool:
        return any((step_signs(dates) > 0).all() for dates in self.readings)

    @property
    def falls(self) -> bool:
        steps = step_signs(self.likeliest)
        return bool((steps <= 0).all() and steps.any())

    @property
    def named(self) -> bool:
        """False for a column such as an expiry or a revision, which may hold dates in any order."""
        return len(self.columns) != 1 or is_time_name(self.columns[0])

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
            advice = SEVERAL if repeated.mean() > 0.25 else "Keep one row for each date."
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
        labels, steps = self.labels[dates.notna()], step_signs(dates)
        daily = dates.dropna().is_normalized
        if self.certain or (not coarse and (daily or (steps < 0).any())):
            self.check_unique()
        if self.falls:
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
