"""Saves time zones and the frequencies of periods as text that means the same to every supported release of pandas.

A time zone is saved by its standard name, such as "America/New_York". Zones from the dateutil package have no such
name, so one is looked for. A frequency is saved as pandas spells it, and `period_type` reads all the spellings.
"""

import datetime
import os
import re

import pandas as pd

from lmgarch._utils.messages import warn

# pandas 2.2 renamed these frequencies. Each pair holds the old name and the new one.
_RENAMED_UNITS = {
    **dict.fromkeys(("H", "h"), pd.offsets.Hour),
    **dict.fromkeys(("T", "min"), pd.offsets.Minute),
    **dict.fromkeys(("S", "s"), pd.offsets.Second),
    **dict.fromkeys(("L", "ms"), pd.offsets.Milli),
    **dict.fromkeys(("U", "us"), pd.offsets.Micro),
    **dict.fromkeys(("N", "ns"), pd.offsets.Nano),
}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")


def period_type(frequency: str) -> pd.PeriodDtype:
    """Return the type of periods that have this ``freqstr``, such as "15min", whichever pandas wrote it."""
    _, digits, unit = re.split(r"^(\d*)", frequency)
    count = int(digits or 1)
    if unit in _RENAMED_UNITS:
        return pd.PeriodDtype(_RENAMED_UNITS[unit](count))
    if unit.startswith(("A-", "Y-")):
        # A year that ends in June is "A-JUN" before pandas 2.2, and "Y-JUN" from then on.
        last_month = _MONTHS.index(unit[2:]) + 1
        return pd.PeriodDtype(pd.offsets.YearEnd(count, month=last_month))
    return pd.PeriodDtype(frequency)


def zone_name(dates: pd.DatetimeIndex) -> str | None:
    """Return a name for the time zone of the dates, or None if they have no zone.

    The name gives these dates the same local times on any machine. If there is no such name, the result is the offset
    from UTC at the last date, such as "-05:00", and a warning says so.
    """
    if dates.tz is None:
        return None
    # A zone from zoneinfo has its name in `key`, and a zone from pytz in `zone`.
    standard_name = getattr(dates.tz, "key", None) or getattr(dates.tz, "zone", None)
    if standard_name:
        return str(standard_name)
    dates = dates.dropna()
    fixed_offset = _last_offset(dates)
    for name in (*_candidate_names(dates.tz), fixed_offset):
        if _keeps_local_times(dates, name):
            return name
    warn(
        f"The time zone {dates.tz!r} has no name to save, so its dates will open as the same instants at "
        f"{fixed_offset}. To keep their clock times, give the data a named zone, as in tz_convert('America/New_York')."
    )
    return fixed_offset


def _last_offset(dates: pd.DatetimeIndex) -> str:
    """Return the offset from UTC at the last date in a form that pandas reads as a zone: "UTC", or like "-05:00"."""
    offset = dates[-1].strftime("%z") if len(dates) else "+0000"
    return "UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}"


def _candidate_names(zone: datetime.tzinfo) -> list[str]:
    """Return possible standard names of a zone from dateutil, which knows at most the file that defines it.

    Such a file is named after its zone, as in ``/usr/share/zoneinfo/Europe/London``, or is a link to a file that is.
    """
    if type(zone).__name__ == "tzlocal":
        # This is the machine's own zone, which the variable TZ or else a system file sets.
        files = [os.environ.get("TZ", "").lstrip(":"), "/etc/localtime"]
    else:
        files = [getattr(zone, "_filename", "")]
    names = []
    for file in files:
        if not file:
            continue
        for path in (file, os.path.realpath(file)):
            name = path.rpartition("zoneinfo/")[2]
            # A path outside a zoneinfo folder is still absolute here, and would mean nothing on another machine.
            if not os.path.isabs(name):
                names.append(name)
    return names


def _keeps_local_times(dates: pd.DatetimeIndex, name: str) -> bool:
    """Return whether the zone with this `name` gives the dates the same local times as their own zone does."""
    try:
        return bool(dates.tz_convert(name).tz_localize(None).equals(dates.tz_localize(None)))
    except (KeyError, ValueError):  # There is no zone of that name.
        return False
