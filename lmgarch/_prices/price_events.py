"""Turns a record of trades into price events, and the waiting times between them.

An *event* is a trade that changes the price. Its *magnitude* is the squared percentage log return since the previous
event, and its *duration* is the time since then. A *session* is one period of continuous trading, usually a day. No
magnitude or duration is measured from one session to the next.

Times are held as whole nanoseconds since 1970. Durations use absolute time. Sessions and the time of day use *local
time*, which is the reading of a clock at the exchange.
"""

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

_DAY = 86_400 * 10**9
_HALF_HOUR = 1800 * 10**9
_NO_SESSION = np.iinfo(np.int64).min  # stands for the opening time of a trade that lies outside all sessions


def _nanoseconds(index: pd.DatetimeIndex) -> Array:
    return index.to_numpy(dtype="datetime64[ns]").astype(np.int64)


def _session_openings(local_time: Array, session: Data) -> Array:
    """Return, for each trade, the local time at which its session opened, or `_NO_SESSION`.

    Two trades belong to the same session exactly when they get the same opening time.
    """
    if session is None:
        return local_time - local_time % _DAY
    openings = np.full(len(local_time), _NO_SESSION)
    sessions = session if np.ndim(session) == 2 else [session]
    for hours in sessions:
        try:
            opens, closes = (pd.Timestamp(f"1970-01-01 {hour}").value for hour in hours)
        except (ValueError, TypeError):
            raise ValueError(
                f"session must be an opening and a closing time, as in ('09:30', '16:00'), not {hours!r}."
            ) from None
        # Working modulo one day lets a session run past midnight. Equal opening and closing times mean a whole day.
        length = (closes - opens) % _DAY or _DAY
        since_opening = (local_time - opens) % _DAY
        openings = np.where(since_opening <= length, local_time - since_opening, openings)
    return openings


def _mark_moves(kept: Any, price: Any, threshold: float) -> Any:
    """Mark in `kept`, and return, each price that is at least `threshold` away from the last marked price.

    On entry, `kept` marks the first price of each session. The compiled engine has a function of the same name.
    """
    last_kept = 0.0
    for row in range(len(price)):
        # The small allowance keeps a move of exactly the threshold, which rounding could make fall short.
        if kept[row] or abs(price[row] - last_kept) >= threshold - 1e-12 * last_kept:
            kept[row] = True
            last_kept = price[row]
    return kept


_MARK_MOVES = Loop(_mark_moves)


def _differs_from_previous(values: Array) -> Array:
    """Mark the first value, and each value that differs from the one before it."""
    differs = np.ones(len(values), dtype=bool)
    differs[1:] = values[1:] != values[:-1]
    return differs


def _price_moves(trades: pd.Series, times: Array, openings: Array, threshold: float) -> tuple[Array, dict[str, int]]:
    """Return the positions of the trades that start a session or move the price.

    The second result counts the trades that each rule removed. `times` and `openings` have a value for every trade.
    """
    price = trades.to_numpy()
    removed: dict[str, int] = {}

    def apply_rule(rule: str, rows: Array, kept: Array) -> Array:
        removed[rule] = int(len(kept) - kept.sum())
        return rows[kept]

    rows = apply_rule("no price", np.arange(len(trades)), ~np.isnan(price))
    rows = apply_rule("outside session", rows, openings[rows] != _NO_SESSION)
    check_positive(trades.iloc[rows].to_frame("The price"), "Drop that trade.")

    # A trade is the last at its timestamp if the next trade has a new timestamp, or if there is no next trade.
    last_at_timestamp = np.roll(_differs_from_previous(times[rows]), -1)
    rows = apply_rule("tied timestamp", rows, last_at_timestamp)

    starts_session = _differs_from_previous(openings[rows])
    rows = apply_rule("unchanged price", rows, starts_session | _differs_from_previous(price[rows]))

    if threshold:
        large_enough = _MARK_MOVES(_differs_from_previous(openings[rows]), price[rows], float(threshold))
    else:
        large_enough = np.ones(len(rows), dtype=bool)
    return apply_rule("below threshold", rows, large_enough), removed


def _remove_daily_pattern(values: Array, time_of_day: Array) -> tuple[Array, dict[str, float]]:
    """Return the `values` divided by their daily pattern, and the pattern's factor at one time in each half hour.

    In logarithms, the pattern is a broken line through the means of the half hours. It is scaled to have a geometric
    mean of one over the sample.
    """
    logs = pd.DataFrame({"time": time_of_day, "log": np.log(values)})
    knots = logs.groupby(time_of_day // _HALF_HOUR).mean()
    log_pattern = np.interp(time_of_day, knots["time"], knots["log"])
    knot_times = pd.to_datetime(knots["time"].astype(np.int64), unit="ns").dt.strftime("%H:%M:%S")
    factors = dict(zip(knot_times, np.exp(knots["log"] - log_pattern.mean()).tolist(), strict=True))
    return values * np.exp(log_pattern.mean() - log_pattern), factors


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
    """Turn trades into changes of price, with the waiting times between them.

    Only the last trade at each timestamp counts. The first price of each session is only the starting point
    for the next change, so no duration runs overnight.

    Parameters
    ----------
    prices : Series
        Indexed by timestamps, oldest first; or a frame of timestamps and prices.
    session : pair of times, or list of pairs, optional
        The opening and closing times, both included, as in ``("09:30", "16:00")``. A session may run past
        midnight. By default each calendar day is one session.
    volume : Series, array or str, optional
        The volume of each trade, or the name of its column in `prices`. It adds the column ``volume``: the sum over all
        trades since the last event, up to and including this one.
    details : bool, optional
        Add the columns ``sign``, which is 1 for a rise and -1 for a fall, and ``price``. By default only with `volume`.
    threshold : float
        An event is a move of at least this much, in price units, since the last event. By default, any change.
    time_of_day : bool
        Divide magnitudes and durations by their daily pattern, which is estimated by half hours from the whole sample.
        ``pd.DataFrame(events.attrs["time_of_day"])`` then has the factors, by the time at which a duration begins.
        Between those times, the logarithms of the factors are interpolated.
    tz : str, optional
        The exchange's time zone, if the timestamps are in another.

    Returns
    -------
    DataFrame
        A row for each event, indexed by its time, with ``magnitude``, which is ``(100 log return)^2``, and ``duration``
        in seconds. ``attrs["removed"]`` counts the trades that each rule removed. ``attrs["bad prints"]`` lists, as
        text, the times of prices that lie far from the trades around them. Such prices give a warning, but are kept.

    Examples
    --------
    In these made-up trades, the second does not change the price:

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
        # Numbers in the second position cannot be session times, so the call was price_events(prices, volume).
        volume = session
        session = None
    prices, volume = tape.split_volume(prices, volume)
    trades = tape.read_prices(prices, tz)
    price = trades.to_numpy()
    times = _nanoseconds(trades.index)
    local_time = _nanoseconds(trades.index.tz_localize(None))
    openings = _session_openings(local_time, session)

    # Every move but the first of its session is an event. It is measured from the move before it.
    moves, removed = _price_moves(trades, times, openings, threshold)
    starts_session = _differs_from_previous(openings[moves])
    removed["first of session"] = int(starts_session.sum())
    current = moves[~starts_session]
    previous = np.roll(moves, 1)[~starts_session]
    if not len(current):
        counts = listed(f"{rule}: {count:,}" for rule, count in removed.items() if count)
        raise ValueError(f"None of the {len(trades):,} trades is a change of price ({counts}). Check session and tz.")
    if tz is None and str(trades.index.tz) == "UTC" and removed["outside session"] > len(trades) / 2:
        warn("Most trades lie outside the session, which is read in UTC. Name the exchange's zone in tz.", DataWarning)

    columns = {
        "magnitude": (100 * np.log(price[current] / price[previous])) ** 2,
        "duration": (times[current] - times[previous]) / 1e9,
    }
    attrs: dict[str, object] = {"removed": removed}
    if flag("time_of_day", time_of_day):
        factors = {}
        for name in ("magnitude", "duration"):
            columns[name], factors[name] = _remove_daily_pattern(columns[name], local_time[previous] % _DAY)
        attrs["time_of_day"] = factors
    changes = price[current] - price[previous]
    if details is None:
        details = volume is not None
    if flag("details", details):
        columns |= {"sign": np.sign(changes), "price": price[current]}
    if volume is not None:
        cumulative_volume = tape.read_volume(volume, prices, trades).cumsum()
        columns["volume"] = cumulative_volume[current] - cumulative_volume[previous]

    suspect = moves[tape.bad_prints(price[moves], starts_session)]
    tape.warn_of_bad_prints(trades.index[suspect], price[suspect])
    if not threshold:
        tape.warn_of_one_tick(changes)
    events = pd.DataFrame(columns, index=trades.index[current])
    events.attrs = attrs | {"bad prints": trades.index[suspect].astype(str).tolist()}
    return events
