"""Converts single values, such as the labels of an index, to built-in types and back.

None, booleans, ints, floats, strings and bytes stand for themselves, and a tuple is converted item by item. Any other
supported value becomes a dict with the name of its ``type`` and the ``parts`` that make it again. For example,
``Fraction(1, 3)`` becomes ``{"type": "Fraction", "parts": (1, 3)}``.
"""

import datetime
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from lmgarch._storage.zones import period_type, zone_name

State = dict[str, Any]  # This is the saved form of an object: a dict that holds only built-in types.


class UnsavableError(TypeError):
    """A value has no form in built-in types. The message is the name of the value's class."""


class _Conversion(NamedTuple):
    """How to save the values of one type: ``from_parts(*to_parts(value))`` gives the value again."""

    value_type: type
    to_parts: Callable[[Any], tuple[object, ...]]
    from_parts: Callable[..., object]


def _datetime_parts(value: datetime.datetime) -> tuple[np.datetime64, str | None]:
    """Return the time, which is in UTC if the value has a time zone, and the name of that zone or None."""
    timestamp = pd.Timestamp(value)
    zone = None if timestamp.tz is None else zone_name(pd.DatetimeIndex([timestamp]))
    return timestamp.to_datetime64(), zone


def _timestamp_from_parts(time: np.datetime64, zone: str | None) -> pd.Timestamp:
    timestamp = pd.Timestamp(time)
    return timestamp if zone is None else timestamp.tz_localize("UTC").tz_convert(zone)


def _datetime_from_parts(time: np.datetime64, zone: str | None) -> datetime.datetime:
    return _timestamp_from_parts(time, zone).to_pydatetime()


def _period_from_parts(ordinal: int, frequency: str) -> pd.Period:
    return pd.Period(ordinal=ordinal, freq=period_type(frequency).freq)


# The keys are the names of the types in saved files.
_CONVERSIONS = {
    "NA": _Conversion(type(pd.NA), lambda _: (), lambda: pd.NA),
    "NaT": _Conversion(type(pd.NaT), lambda _: (), lambda: pd.NaT),
    "Timestamp": _Conversion(pd.Timestamp, _datetime_parts, _timestamp_from_parts),
    "Timedelta": _Conversion(pd.Timedelta, lambda x: (x.to_timedelta64(),), pd.Timedelta),
    "Period": _Conversion(pd.Period, lambda x: (x.ordinal, x.freqstr), _period_from_parts),
    "Interval": _Conversion(pd.Interval, lambda x: (x.left, x.right, x.closed), pd.Interval),
    "datetime": _Conversion(datetime.datetime, _datetime_parts, _datetime_from_parts),
    "date": _Conversion(datetime.date, lambda x: (x.isoformat(),), datetime.date.fromisoformat),
    "time": _Conversion(datetime.time, lambda x: (x.isoformat(),), datetime.time.fromisoformat),
    "timedelta": _Conversion(datetime.timedelta, lambda x: (x.days, x.seconds, x.microseconds), datetime.timedelta),
    "Decimal": _Conversion(Decimal, lambda x: (str(x),), Decimal),
    "Fraction": _Conversion(Fraction, lambda x: (x.numerator, x.denominator), Fraction),
    "complex": _Conversion(complex, lambda x: (x.real, x.imag), complex),
    "range": _Conversion(range, lambda x: (x.start, x.stop, x.step), range),
    "slice": _Conversion(slice, lambda x: (x.start, x.stop, x.step), slice),
}
_SAVED_NAMES = {conversion.value_type: name for name, conversion in _CONVERSIONS.items()}


def pack_scalar(value: object) -> object:
    """Return the saved form of one value, or raise `UnsavableError` if its type is not supported."""
    # The tests are for exact types. A subclass, such as an IntEnum, would put the name of its class into the file.
    if value is None or type(value) in (bool, int, float, str, bytes):
        return value
    if type(value) is tuple:
        return tuple(map(pack_scalar, value))
    if isinstance(value, np.str_ | np.bytes_):
        return value.item()
    if isinstance(value, np.generic) and value.dtype.kind != "V":  # The kind "V" is a structured record.
        return {"type": "numpy", "parts": (value.tobytes(), value.dtype.str)}
    if type(value) not in _SAVED_NAMES:
        raise UnsavableError(type(value).__name__)
    name = _SAVED_NAMES[type(value)]
    return {"type": name, "parts": pack_scalar(_CONVERSIONS[name].to_parts(value))}


def unpack_scalar(state: object) -> Any:
    """Return the value that `pack_scalar` saved."""
    if type(state) is tuple:
        return tuple(map(unpack_scalar, state))
    if type(state) is not dict:
        return state
    parts = unpack_scalar(state["parts"])
    if state["type"] == "numpy":
        raw_bytes, dtype = parts
        return np.frombuffer(raw_bytes, dtype)[0]
    return _CONVERSIONS[state["type"]].from_parts(*parts)
