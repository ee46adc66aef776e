"""Time zones and the lengths of periods, in words that every supported pandas reads."""

import datetime
import os
import re

import pandas as pd

from lmgarch._utils.messages import warn

# Before and after pandas 2.2, which renamed them.
_TICKS = {
    **dict.fromkeys(("H", "h"), pd.offsets.Hour),
    **dict.fromkeys(("T", "min"), pd.offsets.Minute),
    **dict.fromkeys(("S", "s"), pd.offsets.Second),
    **dict.fromkeys(("L", "ms"), pd.offsets.Milli),
    **dict.fromkeys(("U", "us"), pd.offsets.Micro),
    **dict.fromkeys(("N", "ns"), pd.offsets.Nano),
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def period_type(freq: str) -> pd.PeriodDtype:
    """From the ``freqstr`` of any pandas."""
    _, digits, unit = re.split(r"^(\d*)", freq)
    count = int(digits or 1)
    if unit in _TICKS:
        return pd.PeriodDtype(_TICKS[unit](count))
    if unit.startswith(("A-", "Y-")):
        return pd.PeriodDtype(pd.offsets.YearEnd(count, month=_MONTHS.index(unit[2:]) + 1))
    return pd.PeriodDtype(freq)


def _likely_names(zone: datetime.tzinfo) -> list[str]:
    """Of a zone from dateutil, which knows at most its file."""
    files = [getattr(zone, "_filename", "")]
    if type(zone).__name__ == "tzlocal":
        files = [os.environ.get("TZ", "").lstrip(":"), "/etc/localtime"]
    paths = [path for file in files if file for path in (file, os.path.realpath(file))]
    return [name for path in paths if not os.path.isabs(name := path.rpartition("zoneinfo/")[2])]


def _same_clock(dates: pd.DatetimeIndex, name: str) -> bool:
    try:
        return bool(dates.tz_convert(name).tz_localize(None).equals(dates.tz_localize(None)))
    except (KeyError, ValueError):  # no such zone
        return False


def zone_name(dates: pd.DatetimeIndex) -> str | None:
    """The time zone by a name that shows the same clock on any machine, or else as a fixed offset."""
    if dates.tz is None:
        return None
    if named := getattr(dates.tz, "key", None) or getattr(dates.tz, "zone", None):
        return str(named)
    dates = dates.dropna()
    offset = dates[-1].strftime("%z") if len(dates) else "+0000"
    fixed = "UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}"
    for name in (*_likely_names(dates.tz), fixed):
        if _same_clock(dates, name):
            return name
    warn(
        f"The time zone {dates.tz!r} has no name to save, so its dates will open as the same instants at {fixed}. "
        "To keep their clock times, give the data a named zone, as in tz_convert('America/New_York')."
    )
    return fixed
