"""Whether new rows really follow a sample, and how they are labelled."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmgarch._data.dates.order import TimeIndex
from lmgarch._data.dates.parsing import place, readings
from lmgarch._utils.messages import DataWarning, warn

_CLOSURE = 14 * 86_400.0  # seconds: markets close for no longer


def _naive(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    return dates.dropna() if dates.tz is None else dates.dropna().tz_convert(None)


@dataclass(frozen=True)
class Ending:
    """A sample's `last` date in ISO text, the `columns` that held it, and the `longest` ordinary wait in seconds."""

    last: str
    columns: list[str]
    longest: float
    repeats: bool = False

    @classmethod
    def of(cls, clock: TimeIndex | None) -> "Ending | None":
        if clock is None or not clock.exact or not len(dates := _naive(clock.likeliest)):
            return None
        waits = np.diff(dates.to_numpy()) / np.timedelta64(1, "s") if len(dates) > 1 else np.zeros(1)
        if (waits < 0).any() or (len(dates) > 1 and not waits.any()):
            return None
        longest = max(10 * np.median(waits), 1.5 * waits.max(), _CLOSURE)
        return cls(dates[-1].isoformat(), list(clock.columns), float(longest), bool((waits == 0).any()))

    def check(self, clock: TimeIndex | None, role: str, gaps: bool = True, refuse: bool = True) -> "Ending":
        """`refuse` rows that do not come later, or warn of them; and warn of `gaps`. Returns their own ending."""
        if clock is None or not clock.exact or not (clock.certain or list(clock.columns) == self.columns):
            return self
        last, each = pd.Timestamp(self.last), [_naive(dates) for dates in clock.readings]
        later = [dates for dates in each if not len(dates) or dates[0] > last or (self.repeats and dates[0] == last)]
        start, end = place(clock.labels, 0), place(pd.Index([last]), 0)
        if not later:
            message = f"{role} starts at {start}, but the sample already runs to {end}. Pass only the rows after it."
            if refuse:
                raise ValueError(message)
            warn(message, DataWarning)
        if not later or not len(later[0]):
            return self
        dates = min(later, key=lambda item: item[0])
        if gaps and (dates[0] - last).total_seconds() > self.longest:
            warn(
                f"There is a gap from the sample's end, {end}, to the start of {role}, {start}. The model takes them "
                "as neighbours. Supply the rows in between.",
                DataWarning,
            )
        return Ending(dates[-1].isoformat(), self.columns, self.longest, self.repeats)


def continued(index: pd.Index, new: pd.Index, labelled: bool) -> pd.Index:
    """The index of a sample followed by new rows. Row numbers that are absent or restart are carried on."""
    dated, counting = bool(readings(index)), index.dtype.kind in "iu"
    restarts = new.equals(pd.RangeIndex(len(new)))
    if counting and (not labelled or restarts):
        if labelled and len(new) == index[0] > 1:
            warn(
                f"The new data are rows 0 to {len(new) - 1}, which come just before the sample. They are taken to "
                "follow it: if they do, number them so.",
                DataWarning,
            )
        return index.append(pd.RangeIndex(index.max() + 1, index.max() + 1 + len(new)))
    if index.dtype.kind == "M" and (found := readings(new)) and len(found) == 1:
        index, new = readings(index)[0].rename(index.name), found[0].rename(new.name)
    if (
        not labelled
        or (dated and not counting and not readings(new))
        or (index.dtype.kind == "M") != (new.dtype.kind == "M")
    ):
        raise ValueError(
            f"The sample ends at {place(index, -1)}, and the new data need an index of the same kind. "
            "Pass a Series or DataFrame that has one."
        )
    if isinstance(index, pd.DatetimeIndex):
        if (index.tz is None) != (new.tz is None):
            raise ValueError("Only one of the sample and the new data has a time zone. Use tz_localize.")
        new = new if index.tz is None else new.tz_convert(index.tz)
    wrong = new.isin(index) & index.is_unique
    if index.dtype.kind in "iuf" and new.dtype.kind in "iuf" and index.is_monotonic_increasing:
        wrong |= new < np.append(index[-1], new[:-1])
    if wrong.any():
        raise ValueError(
            f"The new data hold {place(new, int(wrong.argmax()))}, but the sample already runs to "
            f"{place(index, -1)}. Pass only the rows that come after it, oldest first."
        )
    return index.append(new)
