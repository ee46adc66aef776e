"""Single values, such as labels. Built-in ones stand for themselves, and others become a dict with a ``type``."""

import datetime
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._storage.zones import period_type, zone_name

State = dict[str, Any]


class UnsavableError(TypeError):
    """A value has no form in built-in types."""


def _timestamp(utc: np.datetime64, zone: str | None) -> pd.Timestamp:
    return pd.Timestamp(utc) if zone is None else pd.Timestamp(utc).tz_localize("UTC").tz_convert(zone)


def _instant(value: datetime.datetime) -> tuple[np.datetime64, str | None]:
    stamp = pd.Timestamp(value)
    return stamp.to_datetime64(), None if stamp.tz is None else zone_name(pd.DatetimeIndex([stamp]))


# By saved name: the type, how to take a value apart, and how to put the parts together.
_TYPES: dict[str, tuple[type, Callable[[Any], tuple[object, ...]], Callable[..., object]]] = {
    "NA": (type(pd.NA), lambda _: (), lambda: pd.NA),
    "NaT": (type(pd.NaT), lambda _: (), lambda: pd.NaT),
    "Timestamp": (pd.Timestamp, _instant, _timestamp),
    "Timedelta": (pd.Timedelta, lambda x: (x.to_timedelta64(),), pd.Timedelta),
    "Period": (
        pd.Period,
        lambda x: (x.ordinal, x.freqstr),
        lambda n, f: pd.Period(ordinal=n, freq=period_type(f).freq),
    ),
    "Interval": (pd.Interval, lambda x: (x.left, x.right, x.closed), pd.Interval),
    "datetime": (datetime.datetime, _instant, lambda *parts: _timestamp(*parts).to_pydatetime()),
    "date": (datetime.date, lambda x: (x.isoformat(),), datetime.date.fromisoformat),
    "time": (datetime.time, lambda x: (x.isoformat(),), datetime.time.fromisoformat),
    "timedelta": (datetime.timedelta, lambda x: (x.days, x.seconds, x.microseconds), datetime.timedelta),
    "Decimal": (Decimal, lambda x: (str(x),), Decimal),
    "Fraction": (Fraction, lambda x: (x.numerator, x.denominator), Fraction),
    "complex": (complex, lambda x: (x.real, x.imag), complex),
    "range": (range, lambda x: (x.start, x.stop, x.step), range),
    "slice": (slice, lambda x: (x.start, x.stop, x.step), slice),
}
_NAMES = {kind: name for name, (kind, _, _) in _TYPES.items()}


def pack_scalar(value: object) -> object:
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if type(value) is tuple:
        return tuple(map(pack_scalar, value))
    if isinstance(value, np.str_ | np.bytes_):
        return value.item()
    if isinstance(value, np.generic) and value.dtype.kind != "V":
        return {"type": "numpy", "parts": (value.tobytes(), value.dtype.str)}
    if name := _NAMES.get(type(value)):
        return {"type": name, "parts": pack_scalar(_TYPES[name][1](value))}
    raise UnsavableError(type(value).__name__)


def unpack_scalar(state: object) -> Any:
    if type(state) is tuple:
        return tuple(map(unpack_scalar, state))
    if type(state) is not dict:
        return state
    parts = unpack_scalar(state["parts"])
    return np.frombuffer(*parts)[0] if state["type"] == "numpy" else _TYPES[state["type"]][2](*parts)
