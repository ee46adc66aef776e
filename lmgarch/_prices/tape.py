"""A tape of trades: reading it, and what to doubt in it."""

from datetime import tzinfo

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter

from lmgarch._data.columns import numbers
from lmgarch._data.containers import is_pandas, native
from lmgarch._data.dates.order import check_not_swapped
from lmgarch._data.dates.parsing import as_dates, epoch_unit, has_mixed_offsets, one_reading, place
from lmgarch._prices.reading import one_column
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data

_PRINT, _AROUND = 10.0, 51  # a bad print strays by this many times the median of so many changes around it
_ONE_TICK = 0.85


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


def read_prices(prices: Data, tz: str | tzinfo | None) -> pd.Series:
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


def split_volume(prices: Data, volume: Data) -> tuple[Data, Data]:
    """If `volume` names a column of `prices`, the two apart."""
    if not isinstance(volume, str):
        return prices, volume
    frame = native(prices)
    if not isinstance(frame, pd.DataFrame) or volume not in frame:
        raise ValueError(f"volume={volume!r} is not a column of prices. Pass the values, a row for each trade.")
    return frame.drop(columns=volume), frame[volume].to_numpy()


def read_volume(volume: Data, prices: Data, trades: pd.Series) -> Array:
    """`trades` are the `prices` as they were read."""
    values = numbers(pd.Series(np.asarray(native(volume)).ravel()), "volume").to_numpy()
    if len(values) != len(trades):
        raise ValueError(f"volume has {len(values):,} rows, but there are {len(trades):,} trades. They must match.")
    if is_pandas(volume) and is_pandas(prices) and not any(map(volume.index.equals, (prices.index, trades.index))):
        raise ValueError("volume and prices have different indexes. Take both from one table of trades.")
    if (bad := ~((values >= 0) & (values < np.inf)) & trades.notna().to_numpy()).any():
        row = int(bad.argmax())
        raise ValueError(
            f"volume is {values[row]:g} at {place(trades.index, row)}. Mend the value, or drop that trade."
        )
    return np.where(trades.notna(), values, 0.0)


def bad_prints(prices: Array, opens: Array) -> Array:
    """The positions of prices far from the median of the five nearest in their session, which `opens` marks."""
    sizes = np.abs(np.diff(prices))[~opens[1:]]
    usual = median_filter(sizes, _AROUND, mode="reflect")[np.maximum((~opens).cumsum() - 1, 0)]
    nearby = [median_filter(session, 5, mode="mirror") for session in np.split(prices, np.flatnonzero(opens)[1:])]
    return np.flatnonzero(np.abs(prices - np.concatenate(nearby)) >= _PRINT * usual)


def warn_of_prints(times: pd.DatetimeIndex, prices: Array) -> None:
    if len(times):
        warn(
            f"{len(times):,} price{'s are' if len(times) > 1 else ' is'} at least {_PRINT:g} times the usual change "
            f"away from the trades around, as bad prints are; the first is {prices[0]:g} at {times[0]}. They make huge "
            "magnitudes. If they are errors, call again on "
            f"prices.drop(pd.to_datetime(events.attrs['bad prints']{', utc=True' * (times.tz is not None)})).",
            DataWarning,
        )


def warn_of_one_tick(changes: Array) -> None:
    sizes = np.abs(changes)
    tick = np.median(sizes)
    if len(sizes) >= _AROUND and (share := np.mean(np.abs(sizes - tick) < 1e-6 * tick)) > _ONE_TICK:
        warn(
            f"{share:.0%} of the changes of price are one tick, {tick:.6g}, so their magnitudes say little of "
            "volatility and are far from log-normal. Model the durations alone, with LogACD, or use a threshold of "
            "several ticks.",
            DataWarning,
        )
