"""From a tape of trades to price changes and the waits between them."""

from collections.abc import Sequence
from datetime import time, tzinfo
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from lmgarch._filters.loops import Loop
from lmgarch._prices import tape
from lmgarch._prices.reading import check_positive
from lmgarch._utils.arguments import flag
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array, Data

Session: TypeAlias = Sequence[str | time] | Sequence[Sequence[str | time]]

_DAY = 86_400 * 10**9  # times are whole nanoseconds
_BIN = 1800 * 10**9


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


def _without_pattern(values: Array, time_of_day: Array) -> tuple[Array, dict[str, float]]:
    """Divided by a line through the geometric means of the half hours, itself of geometric mean one; and its knots."""
    logs = pd.DataFrame({"time": time_of_day, "log": np.log(values)})
    knots = logs.groupby(time_of_day // _BIN).mean()
    pattern = np.interp(time_of_day, knots["time"], knots["log"])
    times = pd.to_datetime(knots["time"].astype(np.int64), unit="ns").dt.strftime("%H:%M:%S")
    factors = dict(zip(times, np.exp(knots["log"] - pattern.mean()).tolist(), strict=True))
    return values * np.exp(pattern.mean() - pattern), factors


def price_events(
    prices: Data,
    session: Session | None = None,
    *,
    volume: Data = None,
    details: bool | None = None,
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
    volume : Series, array or str, optional
        That of each trade, or the name of its column in `prices`. It adds the column ``volume``: the sum over all
        trades since the last event, up to and including this one.
    details : bool, optional
        Add the columns ``sign``, which is 1 for a rise and -1 for a fall, and ``price``. By default only with `volume`.
    threshold : float
        An event is a move of at least this much, in price units, since the last event. By default, any change.
    time_of_day : bool
        Divide magnitudes and durations by their daily pattern, which is estimated by half hours from the whole sample.
        ``pd.DataFrame(events.attrs["time_of_day"])`` then has the factors, by the time at which a wait begins; between
        those times their logs are interpolated.
    tz : str, optional
        The exchange's time zone, if the timestamps are in another.

    Returns
    -------
    DataFrame
        By the time of each event: ``magnitude``, which is ``(100 log return)^2``, and ``duration`` in seconds.
        ``attrs["removed"]`` counts the trades that each rule removed. ``attrs["bad prints"]`` lists the times of prices
        far from the trades around them, as text: they are warned of, but kept.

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
    if isinstance(session, pd.Series | np.ndarray) and volume is None and session.dtype.kind in "iuf":
        session, volume = None, session  # numbers in its place are the volume
    prices, volume = tape.split_volume(prices, volume)
    trades = tape.read_prices(prices, tz)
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
    moves = rows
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
    attrs: dict[str, object] = {"removed": removed}
    if flag("time_of_day", time_of_day):
        adjusted = {name: _without_pattern(values, clock[before] % _DAY) for name, values in columns.items()}
        columns, attrs["time_of_day"] = ({name: pair[at] for name, pair in adjusted.items()} for at in (0, 1))
    changes = price[rows] - price[before]
    if flag("details", volume is not None if details is None else details):
        columns |= {"sign": np.sign(changes), "price": price[rows]}
    if volume is not None:
        traded = tape.read_volume(volume, prices, trades).cumsum()
        columns["volume"] = traded[rows] - traded[before]
    suspect = moves[tape.bad_prints(price[moves], ~later)]
    tape.warn_of_prints(trades.index[suspect], price[suspect])
    if not threshold:
        tape.warn_of_one_tick(changes)
    events = pd.DataFrame(columns, trades.index[rows])
    events.attrs = attrs | {"bad prints": trades.index[suspect].astype(str).tolist()}
    return events
