"""From a tape of trades to price changes and the waits between them."""

from collections.abc import Sequence
from datetime import time, tzinfo
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lmgarch._data.columns import numbers
from lmgarch._data.dates import as_dates, epoch_unit, has_mixed_offsets, one_reading
from lmgarch._data.order import check_not_swapped
from lmgarch._filters.compiled import Loop
from lmgarch._markets.prices import check_positive, one_column
from lmgarch._messages import DataWarning, flag, listed, warn
from lmgarch._typing import Array, Data

Session: TypeAlias = Sequence[str | time] | Sequence[Sequence[str | time]]

_DAY = 86_400 * 10**9  # times are whole nanoseconds
_BIN = 1800 * 10**9


def _timestamps(labels: pd.Index, tz: str | tzinfo | None) -> pd.DatetimeIndex:
    if labels.dtype.kind in "iuf":
        unit = epoch_unit(labels.dropna().to_numpy(dtype=float)) or "s"
        raise ValueError(
            f"The index must hold timestamps, not {labels.dtype}. If these count from 1970, convert them with "
            f"pd.to_datetime(index, unit={unit!r}, utc=True), and name the exchange's zone in tz."
        )
    if has_mixed_offsets(labels):
        if tz is None:
            raise ValueError("The timestamps have several offsets from UTC. Name the exchange's zone in tz.")
        return one_reading(labels, "The index", local=False)
    index = as_dates(labels, "The index")
    check_not_swapped(index, "The index")
    if len(index) and index.max().year == index.min().year == 1970 and index.max().month == 1:
        warn(
            "All trades lie in January 1970, as when pd.to_datetime reads a count of seconds or milliseconds as "
            "nanoseconds. The durations are then far too short. Convert the count again with unit='s' or unit='ms'.",
            DataWarning,
        )
    return index


def _read(prices: Data, tz: str | tzinfo | None) -> pd.Series:
    prices = one_column(prices, "prices")
    index = _timestamps(prices.index, tz)
    prices = prices.set_axis(index)
    if index.hasnans:
        raise ValueError(f"The trade at position {index.isna().argmax()} has no timestamp. Drop or mend that row.")
    if not index.is_monotonic_increasing:
        row = int((index[1:] < index[:-1]).argmax())
        raise ValueError(
            f"The timestamps are out of order: {index[row + 1]} follows {index[row]}. Sort them with "
            "sort_index(kind='stable'), which keeps the order of ties; reverse a tape that runs newest first."
        )
    if tz is not None and index.tz is None:
        raise ValueError("tz converts timestamps that have a zone, and these have none. Use tz_localize first.")
    return numbers(prices if tz is None else prices.tz_convert(tz), "prices")


def _nanoseconds(index: pd.DatetimeIndex) -> Array:
    return index.to_numpy(dtype="datetime64[ns]").astype(np.int64)


def _sessions(clock: Array, session: Data) -> Array:
    """For each local time, when its session opened; the least integer outside all sessions."""
    if session is None:
        return clock - clock % _DAY
    opened = np.full(len(clock), np.iinfo(np.int64).min)
    for hours in session if np.ndim(session) == 2 else [session]:
        try:
            first, last = (pd.Timestamp(f"1970-01-01 {time}").value for time in hours)
        except (ValueError, TypeError):
            raise ValueError(
                f"session must be an opening and a closing time, as in ('09:30', '16:00'), not {hours!r}."
            ) from None
        elapsed = (clock - first) % _DAY
        opened = np.where(elapsed <= ((last - first) % _DAY or _DAY), clock - elapsed, opened)
    return opened


def _mark_moves(kept: Any, price: Any, threshold: float) -> Any:
    """On entry `kept` marks each session's first price. Prices far enough from the last kept one are added."""
    last = 0.0
    for at in range(len(price)):
        if kept[at] or abs(price[at] - last) >= threshold - 1e-12 * last:
            kept[at], last = True, price[at]
    return kept


_MOVES = Loop(_mark_moves)


def _without_pattern(values: Array, time_of_day: Array) -> Array:
    """Divided by a line through the geometric means of the half hours, itself of geometric mean one."""
    logs = pd.DataFrame({"time": time_of_day, "log": np.log(values)})
    knots = logs.groupby(time_of_day // _BIN).mean()
    pattern = np.interp(time_of_day, knots["time"], knots["log"])
    return values * np.exp(pattern.mean() - pattern)


def price_events(
    prices: Data,
    session: Session | None = None,
    *,
    threshold: float = 0.0,
    time_of_day: bool = False,
    tz: str | tzinfo | None = None,
) -> pd.DataFrame:
    """Turn trades into changes of price.

    Only the last trade at each timestamp counts. The first price of each session starts the clock, so no
    wait runs overnight.

    Parameters
    ----------
    prices : Series
        Indexed by timestamps, oldest first; or a frame of timestamps and prices.
    session : pair of times, or list of pairs, optional
        The opening and closing times, both included, as in ``("09:30", "16:00")``. A session may run past
        midnight. By default each calendar day is one.
    threshold : float
        An event is a move of at least this much, in price units, since the last event. By default, any change.
    time_of_day : bool
        Divide both columns by their daily pattern, which is estimated by half hours from the whole sample.
    tz : str, optional
        The exchange's time zone, if the timestamps are in another.

    Returns
    -------
    DataFrame
        By the time of each event: ``magnitude``, which is ``(100 log return)^2``, and ``duration`` in seconds.
        ``attrs["removed"]`` counts the trades that each rule removed.

    Examples
    --------
    A made-up tape, whose second trade changes nothing:

    >>> import pandas as pd
    >>> import lmgarch as lg
    >>> times = pd.Timestamp("2024-01-02 10:00") + pd.to_timedelta([0, 2, 5, 9], unit="s")
    >>> events = lg.price_events(pd.Series([100.0, 100.0, 100.5, 100.0], times))
    >>> events["duration"].tolist()
    [5.0, 4.0]
    >>> events.attrs["removed"]["unchanged price"]
    1
    """
    if not 0 <= threshold < np.inf:
        raise ValueError(f"threshold must be zero or positive, not {threshold!r}.")
    trades = _read(prices, tz)
    price, time, clock = trades.to_numpy(), _nanoseconds(trades.index), _nanoseconds(trades.index.tz_localize(None))
    opened, rows, removed = _sessions(clock, session), np.arange(len(trades)), {}

    def keep(rule: str, mask: Array) -> Array:
        removed[rule] = int(len(mask) - mask.sum())
        return rows[mask]

    def differs(values: Array) -> Array:
        return np.append(True, values[rows[1:]] != values[rows[:-1]])[: len(rows)]

    rows = keep("no price", ~np.isnan(price))
    rows = keep("outside session", opened[rows] > np.iinfo(np.int64).min)
    check_positive(trades.iloc[rows].to_frame("The price"), "Drop that trade.")
    rows = keep("tied timestamp", np.roll(differs(time), -1))
    rows = keep("unchanged price", differs(opened) | differs(price))
    first = differs(opened)
    rows = keep("below threshold", _MOVES(first, price[rows], float(threshold)) if threshold else first | True)
    later = ~differs(opened)
    before, rows = np.roll(rows, 1)[later], keep("first of session", later)
    if not len(rows):
        counts = listed(f"{rule}: {count:,}" for rule, count in removed.items() if count)
        raise ValueError(f"None of the {len(trades):,} trades is a change of price ({counts}). Check session and tz.")

    if tz is None and str(trades.index.tz) == "UTC" and removed["outside session"] > len(trades) / 2:
        warn("Most trades lie outside the session, which is read in UTC. Name the exchange's zone in tz.", DataWarning)
    columns = {
        "magnitude": (100 * np.log(price[rows] / price[before])) ** 2,
        "duration": (time[rows] - time[before]) / 1e9,
    }
    if flag("time_of_day", time_of_day):
        columns = {name: _without_pattern(values, clock[before] % _DAY) for name, values in columns.items()}
    events = pd.DataFrame(columns, trades.index[rows])
    events.attrs["removed"] = removed
    return events
