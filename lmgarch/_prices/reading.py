"""Reads prices and dates in the forms that users have them, and checks that they can be turned into returns.

Throughout, `role` is the name of the user's argument, such as "spot". It is used in messages.
"""

from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.columns import as_floats
from lmgarch._data.containers import dated_frame, to_pandas_if_foreign
from lmgarch._data.dates.order import check_not_swapped
from lmgarch._data.dates.parsing import as_dates, one_reading, row_label
from lmgarch._data.dates.time_index import find_time_index
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data

# A step between two dates counts as a gap if it exceeds both this length and this multiple of the median step.
_MIN_GAP = pd.Timedelta(days=30)
_GAP_FACTOR = 10


def as_days(values: Data, role: str) -> pd.DatetimeIndex:
    """Return the `values` as dates on their local calendar, without a time of day or a time zone."""
    return as_dates(values, role).tz_localize(None).normalize()


def in_zone(dates: Data, index: pd.DatetimeIndex, role: str) -> pd.DatetimeIndex:
    """Return one date or several in the time zone of `index`, so that they can be compared with it."""
    parsed = as_dates(dates if pd.api.types.is_list_like(dates) else [dates], role)
    if parsed.tz is None or index.tz is None:
        return parsed.tz_localize(index.tz)  # this keeps the local time, and only adds or drops the zone
    return parsed.tz_convert(index.tz)


def one_column(data: Data, role: str) -> pd.Series:
    """Return `data` as a Series. It may also be a frame with one column of values, besides any column of dates."""
    data = to_pandas_if_foreign(data)
    if isinstance(data, pd.Series):
        return data
    columns_note = ""
    if isinstance(data, pd.DataFrame):
        data = dated_frame(data, role)
        if data.shape[1] == 1:
            return data.iloc[:, 0]
        columns_note = f" with {data.shape[1]} columns"
    raise TypeError(
        f"{role} must be a Series indexed by date, or a frame of dates and one more column, not "
        f"{type(data).__name__}{columns_note}."
    )


def _holds_only_text(row: Data) -> bool:
    """Return whether every cell of a row is text or blank, as in the title or the footer of a spreadsheet."""
    return all(isinstance(cell, str) or pd.isna(cell) for cell in np.ravel(np.array(row, dtype=object)))


def by_date(data: Data, role: str) -> Data:
    """Return a Series or DataFrame with its index read as dates, oldest first. Repeated dates are refused.

    Rows without a date are dropped if they are titles, footers or blank, and refused if they hold values.
    """
    where = f"The index of {role}"
    index = data.index
    if isinstance(index, pd.MultiIndex):
        time_index = find_time_index(pd.DataFrame(index=index))
        if time_index is not None:
            index = time_index.labels
    dates = one_reading(index, where) if len(index) else pd.DatetimeIndex([])
    for row in np.flatnonzero(dates.isna()):
        if not _holds_only_text(data.iloc[row]):
            raise ValueError(
                f"{role} has no date at position {row}, where it holds {index[row]!r}. Drop or correct that row."
            )
    data = data.set_axis(dates)[dates.notna()]
    check_not_swapped(data.index, where)
    if data.index.has_duplicates:
        date = row_label(data.index, data.index.duplicated().argmax())
        raise ValueError(
            f"{role} has a duplicate date, {date}. Keep one row for each date, and one column for each series. "
            "If there are several rows a day, put the time of day in the index. If an hour repeats when summer time "
            "ends, give the index a time zone."
        )
    return data.sort_index()


def price_series(data: Data, role: str) -> pd.Series:
    """Return one series of prices as floats, indexed by date, oldest first."""
    return as_floats(by_date(one_column(data, role), role), role)


def with_comparable_dates(items: dict[str, Any]) -> dict[str, Any]:
    """Make the indexes of several dated series or frames comparable, so that their rows can be matched.

    Series that mostly share the same instants are converted to one time zone. Daily series that are stamped at
    different hours, or in different zones, are indexed by their calendar days alone.
    """
    indexes = [series.index for series in items.values()]
    first, *others = indexes
    has_zone = [index.tz is not None for index in indexes]
    if all(has_zone) and all(index.isin(first).mean() > 0.5 for index in others):
        return {role: series.tz_convert(others[0].tz) for role, series in items.items()}

    zones_and_hours = {(str(index.tz), frozenset(index - index.normalize())) for index in indexes}
    days = {role: as_days(series.index, role) for role, series in items.items()}
    are_daily = all(index.is_unique for index in days.values())
    if len(zones_and_hours) > 1 and are_daily:
        return {role: series.set_axis(days[role]) for role, series in items.items()}
    if any(has_zone) and not all(has_zone):
        raise ValueError("Only some of the series have a time zone. Use tz_localize on the others.")
    return items


def check_positive(prices: pd.DataFrame, remedy: str) -> None:
    """Raise a ValueError that names the first price that is zero, negative or infinite. Missing prices are allowed.

    `remedy` ends the message. Any ``{date}`` in it is replaced by the date of that price.
    """
    rows, columns = np.nonzero(((prices <= 0) | np.isinf(prices)).to_numpy())
    if not len(rows):
        return
    date = row_label(prices.index, rows[0])
    n_dates = len(set(rows))
    count_note = f", the first of {n_dates:,} such dates" if n_dates > 1 else ""
    raise ValueError(
        f"{prices.columns[columns[0]]} is {prices.iloc[rows[0], columns[0]]:g} on {date}{count_note}"
        f", but returns need a finite price above zero. {remedy.format(date=date)}"
    )


def warn_of_gap(dates: pd.DatetimeIndex, remedy: str, counted: Array | None = None) -> None:
    """Warn if one return spans a much longer time than the others.

    `counted` has a 1 for each step between two dates that makes a return, and a 0 for the others. By default all steps
    count. `remedy` ends the message, and any ``{date}`` in it is replaced by the first date after the gap.
    """
    steps = dates[1:] - dates[:-1]
    if counted is not None:
        steps = steps * counted
    if len(steps) and steps.max() > max(_GAP_FACTOR * steps.median(), _MIN_GAP):
        before = row_label(dates, steps.argmax())
        after = row_label(dates, steps.argmax() + 1)
        warn(f"One return spans a gap from {before} to {after}. {remedy.format(date=after)}", DataWarning)
