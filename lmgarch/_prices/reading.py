"""Prices and dates as users hold them."""

from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.columns import numbers
from lmgarch._data.containers import dated_frame, native
from lmgarch._data.dates.order import check_not_swapped
from lmgarch._data.dates.parsing import as_dates, one_reading, place
from lmgarch._data.dates.time_index import find_time_index
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data


def as_days(values: Data, role: str) -> pd.DatetimeIndex:
    """Dates on the local calendar, without time or zone."""
    return as_dates(values, role).tz_localize(None).normalize()


def in_zone(dates: Data, index: pd.DatetimeIndex, role: str) -> pd.DatetimeIndex:
    """One date or several, made comparable with `index`."""
    found = as_dates(dates if pd.api.types.is_list_like(dates) else [dates], role)
    return found.tz_localize(index.tz) if found.tz is None or index.tz is None else found.tz_convert(index.tz)


def one_column(data: Data, role: str) -> pd.Series:
    data = native(data)
    data = dated_frame(data, role) if isinstance(data, pd.DataFrame) else data
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        return data.iloc[:, 0]
    if not isinstance(data, pd.Series):
        raise TypeError(
            f"{role} must be a Series indexed by date, or a frame of dates and one more column, not "
            f"{type(data).__name__}" + (f" with {data.shape[1]} columns." if isinstance(data, pd.DataFrame) else ".")
        )
    return data


def by_date(data: Data, role: str) -> Data:
    """A Series or DataFrame, oldest first, on dates that do not repeat. Title, footer and blank rows are left out."""
    where, index = f"The index of {role}", data.index
    if isinstance(index, pd.MultiIndex):
        clock = find_time_index(pd.DataFrame(index=index))
        index = index if clock is None else clock.labels
    dates = one_reading(index, where) if len(index) else pd.DatetimeIndex([])
    for row in np.flatnonzero(dates.isna()):
        if any(
            pd.notna(cell) and not isinstance(cell, str) for cell in np.ravel(np.array(data.iloc[row], dtype=object))
        ):
            raise ValueError(
                f"{role} has no date at position {row}, where it holds {index[row]!r}. Drop or mend that row."
            )
    data = data.set_axis(dates)[dates.notna()]
    check_not_swapped(data.index, where)
    if data.index.has_duplicates:
        date = place(data.index, data.index.duplicated().argmax())
        raise ValueError(
            f"{role} has a duplicate date, {date}. Keep one row for each date, and one column for each series. "
            "Rows within a day need their time in the index, and over a change of the clocks, their zone."
        )
    return data.sort_index()


def price_series(data: Data, role: str) -> pd.Series:
    return numbers(by_date(one_column(data, role), role), role)


def in_one_time_zone(items: dict[str, Any]) -> dict[str, Any]:
    """Daily series that are stamped at different hours, or in different zones, by their days alone."""
    first, *others = (item.index for item in items.values())
    if first.tz is not None and all(index.tz is not None and index.isin(first).mean() > 0.5 for index in others):
        return {role: item.tz_convert(others[0].tz) for role, item in items.items()}  # the same instants
    clocks = {(str(item.index.tz), frozenset(item.index - item.index.normalize())) for item in items.values()}
    days = {role: as_days(item.index, role) for role, item in items.items()}
    if len(clocks) > 1 and all(index.is_unique for index in days.values()):
        return {role: item.set_axis(days[role]) for role, item in items.items()}
    if len({item.index.tz is None for item in items.values()}) > 1:
        raise ValueError("Only some of the series have a time zone. Use tz_localize on the others.")
    return items


def check_positive(prices: pd.DataFrame, remedy: str) -> None:
    """Refuse the first price that has no logarithm. `remedy` may hold ``{date}``."""
    rows, columns = np.nonzero(((prices <= 0) | np.isinf(prices)).to_numpy())
    if len(rows):
        date, count = place(prices.index, rows[0]), len(set(rows))
        raise ValueError(
            f"{prices.columns[columns[0]]} is {prices.iloc[rows[0], columns[0]]:g} on {date}"
            + (f", the first of {count:,} such dates" if count > 1 else "")
            + f", but returns need a finite price above zero. {remedy.format(date=date)}"
        )


def warn_of_gap(dates: pd.DatetimeIndex, remedy: str, counted: Array | None = None) -> None:
    """`counted` marks the steps that make a return, and `remedy` may hold ``{date}``."""
    waits = (dates[1:] - dates[:-1]) * (1 if counted is None else counted)
    if len(waits) and waits.max() > max(10 * waits.median(), pd.Timedelta(days=30)):
        last, date = (place(dates, waits.argmax() + step) for step in (0, 1))
        warn(f"One return spans a gap from {last} to {date}. {remedy.format(date=date)}", DataWarning)
