"""Reads a *tape*, which is the record of all trades in time order, and warns of doubtful prices in it.

A *bad print* is a price that was recorded wrongly, and so lies far from the trades around it. A *tick* is the smallest
step by which a price can change.
"""

from datetime import tzinfo

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from lmgarch._data.columns import as_floats
from lmgarch._data.containers import is_pandas, to_pandas_if_foreign
from lmgarch._data.dates.order import check_not_swapped
from lmgarch._data.dates.parsing import as_dates, epoch_unit, has_mixed_offsets, one_reading, row_label
from lmgarch._prices.reading import one_column
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data

# A price counts as a bad print if its distance from the local price level is many times the usual price change.
_BAD_PRINT_FACTOR = 10.0
_LEVEL_WINDOW = 5  # the local price level is the median of this many prices
_CHANGE_WINDOW = 51  # the usual price change is the median size of this many changes

# A warning is given if more than this share of the price changes are a single tick, and there are enough to judge.
_ONE_TICK_SHARE = 0.85
_ONE_TICK_MIN_CHANGES = 51


def _timestamps(labels: pd.Index, tz: str | tzinfo | None) -> pd.DatetimeIndex:
    """Return the index `labels` as timestamps. Labels with several offsets from UTC need `tz`, and come back in UTC."""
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


def read_prices(prices: Data, tz: str | tzinfo | None) -> pd.Series:
    """Return the prices as floats, indexed by timestamps that are checked to be in order and converted to `tz`."""
    prices = one_column(prices, "prices")
    index = _timestamps(prices.index, tz)
    prices = prices.set_axis(index)
    if index.hasnans:
        raise ValueError(f"The trade at position {index.isna().argmax()} has no timestamp. Drop or correct that row.")
    if not index.is_monotonic_increasing:
        row = int((index[1:] < index[:-1]).argmax())
        raise ValueError(
            f"The timestamps are out of order: {index[row + 1]} follows {index[row]}. Sort them with "
            "sort_index(kind='stable'), which keeps the order of ties; reverse a tape that runs newest first."
        )
    if tz is not None and index.tz is None:
        raise ValueError("tz converts timestamps that have a zone, and these have none. Use tz_localize first.")
    return as_floats(prices if tz is None else prices.tz_convert(tz), "prices")


def split_volume(prices: Data, volume: Data) -> tuple[Data, Data]:
    """Return the prices and the volume separately, taking the volume out of `prices` if `volume` names a column."""
    if not isinstance(volume, str):
        return prices, volume
    frame = to_pandas_if_foreign(prices)
    if not isinstance(frame, pd.DataFrame) or volume not in frame:
        raise ValueError(f"volume={volume!r} is not a column of prices. Pass the values, a row for each trade.")
    return frame.drop(columns=volume), frame[volume].to_numpy()


def read_volume(volume: Data, prices: Data, trades: pd.Series) -> Array:
    """Return the checked volume of each trade, with zero for trades that have no price.

    `prices` is the user's input, and `trades` is what `read_prices` made of it. The volume may have either index.
    """
    values = as_floats(pd.Series(np.asarray(to_pandas_if_foreign(volume)).ravel()), "volume").to_numpy()
    if len(values) != len(trades):
        raise ValueError(f"volume has {len(values):,} rows, but there are {len(trades):,} trades. They must match.")
    both_labelled = is_pandas(volume) and is_pandas(prices)
    if both_labelled and not (volume.index.equals(prices.index) or volume.index.equals(trades.index)):
        raise ValueError("volume and prices have different indexes. Take both from one table of trades.")
    has_price = trades.notna().to_numpy()
    invalid = ~((values >= 0) & (values < np.inf)) & has_price
    if invalid.any():
        row = int(invalid.argmax())
        raise ValueError(
            f"volume is {values[row]:g} at {row_label(trades.index, row)}. Correct the value, or drop that trade."
        )
    return np.where(has_price, values, 0.0)


def bad_prints(prices: Array, starts_session: Array) -> Array:
    """Return the positions of the prices that lie far from the median of their neighbours in the same session.

    A median follows a lasting jump in the price, so only a move that is soon reversed is reported.
    """
    within_session = ~starts_session
    change_sizes = np.abs(np.diff(prices))[within_session[1:]]
    latest_change = np.maximum(within_session.cumsum() - 1, 0)  # for each price, a position in `change_sizes`
    usual_change = median_filter(change_sizes, _CHANGE_WINDOW, mode="reflect")[latest_change]
    sessions = np.split(prices, np.flatnonzero(starts_session)[1:])
    local_level = np.concatenate([median_filter(session, _LEVEL_WINDOW, mode="mirror") for session in sessions])
    return np.flatnonzero(np.abs(prices - local_level) >= _BAD_PRINT_FACTOR * usual_change)


def warn_of_bad_prints(times: pd.DatetimeIndex, prices: Array) -> None:
    """Warn of the bad prints with these times and prices, if there are any, and show the code that drops them."""
    if not len(times):
        return
    subject = "prices are" if len(times) > 1 else "price is"
    utc_option = "" if times.tz is None else ", utc=True"
    warn(
        f"{len(times):,} {subject} at least {_BAD_PRINT_FACTOR:g} times the usual change "
        f"away from the trades around, as bad prints are; the first is {prices[0]:g} at {times[0]}. They make huge "
        "magnitudes. If they are errors, call again on "
        f"prices.drop(pd.to_datetime(events.attrs['bad prints']{utc_option})).",
        DataWarning,
    )


def warn_of_one_tick(changes: Array) -> None:
    """Warn if nearly all price changes have the same size, which is then taken to be one tick."""
    if len(changes) < _ONE_TICK_MIN_CHANGES:
        return
    sizes = np.abs(changes)
    tick = np.median(sizes)
    share = np.mean(np.abs(sizes - tick) < 1e-6 * tick)
    if share > _ONE_TICK_SHARE:
        warn(
            f"{share:.0%} of the changes of price are one tick, {tick:.6g}, so their magnitudes say little of "
            "volatility and are far from log-normal. Model the durations alone, with LogACD, or use a threshold of "
            "several ticks.",
            DataWarning,
        )
