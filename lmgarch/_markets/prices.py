"""Prices and dates as users hold them."""

from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.columns import numbers
from lmgarch._data.dates import place


def as_dates(values: Any, role: str) -> pd.DatetimeIndex:
    """Text must be in ISO order, since nothing in 03/04/2020 tells the day from the month."""
    labels = pd.Index(values)
    if isinstance(labels, pd.PeriodIndex):
        return labels.to_timestamp()
    try:
        if labels.dtype.kind not in "MO" and len(labels):
            raise ValueError
        return labels if isinstance(labels, pd.DatetimeIndex) else pd.to_datetime(labels, format="ISO8601")
    except (ValueError, TypeError):
        raise ValueError(
            f"{role} must hold dates, not values such as {labels.tolist()[0]!r}. Convert them with pd.to_datetime, "
            "giving format= or dayfirst= for text."
        ) from None


def as_days(values: Any, role: str) -> pd.DatetimeIndex:
    """Dates on the local calendar, without time or zone."""
    return as_dates(values, role).tz_localize(None).normalize()


def in_zone(dates: Any, index: pd.DatetimeIndex, role: str) -> pd.DatetimeIndex:
    """One date or several, made comparable with `index`."""
    found = as_dates(dates if pd.api.types.is_list_like(dates) else [dates], role)
    return found.tz_localize(index.tz) if found.tz is None or index.tz is None else found.tz_convert(index.tz)


def one_column(data: Any, role: str) -> pd.Series:
    if isinstance(data, pd.DataFrame) and data.shape[1] == 1:
        return data.iloc[:, 0]
    if not isinstance(data, pd.Series):
        raise TypeError(f"{role} must be a Series indexed by date, not {type(data).__name__}.")
    return data


def by_date(data: Any, role: str) -> Any:
    """A Series or DataFrame, oldest first, on dates that do not repeat."""
    data = data.set_axis(as_dates(data.index, f"The index of {role}"))
    if data.index.hasnans:
        raise ValueError(f"{role} has no date at position {data.index.isna().argmax()}. Drop or mend that row.")
    if data.index.has_duplicates:
        where = place(data.index, data.index.duplicated().argmax())
        raise ValueError(f"{role} has a duplicate date, {where}. Keep one row for each date.")
    return data.sort_index()


def price_series(data: Any, role: str) -> pd.Series:
    return numbers(by_date(one_column(data, role), role), role)


def on_one_clock(items: dict[str, Any]) -> dict[str, Any]:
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
