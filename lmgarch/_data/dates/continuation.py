"""This module checks that new rows come after a sample, and extends the sample's index with their labels.

The two jobs are separate because a sample's dates need not be in its index. `Ending` remembers the last date,
wherever it was given, and compares the dates of new rows with it. `continued_index` joins the two indexes.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from lmgarch._data.dates.order import TimeIndex
from lmgarch._data.dates.parsing import date_readings, row_label
from lmgarch._utils.messages import DataWarning, warn

# The wait from a sample's last row to the first new row is reported as a gap only if it exceeds three limits: two
# weeks, which allows for the closure of a market, and these multiples of the median and longest waits in the sample.
_CLOSURE_SECONDS = 14 * 86_400.0
_TIMES_MEDIAN_WAIT = 10
_TIMES_LONGEST_WAIT = 1.5


def _comparable(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the dates without missing values and without a time zone. Dates that had a zone are given in UTC."""
    return dates.dropna() if dates.tz is None else dates.dropna().tz_convert(None)


@dataclass(frozen=True)
class Ending:
    """An ending records how a sample's dates end, so that later rows can be checked against it.

    The fields are part of the saved format.

    Attributes
    ----------
    last
        The sample's last date, as ISO 8601 text.
    columns
        The names of the columns that held the dates. It is empty if the index held them.
    longest
        The longest wait after the last date that does not count as a gap, in seconds.
    repeats
        Whether some rows of the sample share a date. If so, new rows may begin on the last date.
    """

    last: str
    columns: list[str]
    longest: float
    repeats: bool = False

    @classmethod
    def of(cls, time_index: TimeIndex | None) -> "Ending | None":
        """Return the ending of a time index, or None if its dates are absent, inexact, out of order or all equal."""
        if time_index is None or not time_index.exact:
            return None
        dates = _comparable(time_index.likeliest)
        if not len(dates):
            return None
        waits = np.diff(dates.to_numpy()) / np.timedelta64(1, "s") if len(dates) > 1 else np.zeros(1)
        if (waits < 0).any() or (len(dates) > 1 and not waits.any()):
            return None
        longest = max(_TIMES_MEDIAN_WAIT * np.median(waits), _TIMES_LONGEST_WAIT * waits.max(), _CLOSURE_SECONDS)
        return cls(
            last=dates[-1].isoformat(),
            columns=list(time_index.columns),
            longest=float(longest),
            repeats=bool((waits == 0).any()),
        )

    def check(
        self, time_index: TimeIndex | None, role: str, warn_of_gap: bool = True, refuse_overlap: bool = True
    ) -> "Ending":
        """Check that new rows, dated by `time_index`, come after this ending, and return the ending after those rows.

        Rows that start too early raise ValueError, or only give a warning if `refuse_overlap` is false. `role` names
        the user's argument in messages. If the new dates are absent or cannot be used, this ending is returned.
        """
        if time_index is None or not time_index.exact:
            return self
        if not time_index.certain and list(time_index.columns) != self.columns:
            return self  # These dates may be something else, such as expiries.

        # A few new rows can often be read both day first and month first. Any reading that follows is accepted.
        last = pd.Timestamp(self.last)
        following = [
            dates
            for dates in map(_comparable, time_index.readings)
            if not len(dates) or dates[0] > last or (self.repeats and dates[0] == last)
        ]
        start = row_label(time_index.labels, 0)
        end = row_label(pd.Index([last]), 0)
        if not following:
            message = f"{role} starts at {start}, but the sample already runs to {end}. Pass only the rows after it."
            if refuse_overlap:
                raise ValueError(message)
            warn(message, DataWarning)
            return self
        if not len(following[0]):
            return self

        nearest = min(following, key=lambda dates: dates[0])
        if warn_of_gap and (nearest[0] - last).total_seconds() > self.longest:
            warn(
                f"There is a gap from the sample's end, {end}, to the start of {role}, {start}. The model takes them "
                "as neighbours. Supply the rows in between.",
                DataWarning,
            )
        return Ending(nearest[-1].isoformat(), self.columns, self.longest, self.repeats)


def _in_time_zone_of(index: pd.DatetimeIndex, new: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the `new` dates in the time zone of `index`. Either both must have a zone, or neither."""
    if (index.tz is None) != (new.tz is None):
        raise ValueError("Only one of the sample and the new data has a time zone. Use tz_localize.")
    return new if index.tz is None else new.tz_convert(index.tz)


def _check_labels_follow(index: pd.Index, new: pd.Index) -> None:
    """Refuse new labels that repeat a label of a unique index, or that step back after rising numbers."""
    misplaced = new.isin(index) & index.is_unique
    if index.dtype.kind in "iuf" and new.dtype.kind in "iuf" and index.is_monotonic_increasing:
        previous = np.append(index[-1], new[:-1])
        misplaced |= new < previous
    if misplaced.any():
        raise ValueError(
            f"The new data hold {row_label(new, int(misplaced.argmax()))}, but the sample already runs to "
            f"{row_label(index, -1)}. Pass only the rows that come after it, oldest first."
        )


def continued_index(index: pd.Index, new: pd.Index, labelled: bool) -> pd.Index:
    """Return a sample's `index` followed by the labels of the `new` rows.

    `labelled` says whether the new labels came from the user. If the sample's rows are numbered, and the new rows have
    no labels or are numbered from 0 again, the sample's numbering is continued.
    """
    is_dated = bool(date_readings(index))
    is_numbered = index.dtype.kind in "iu"
    restarts_at_zero = new.equals(pd.RangeIndex(len(new)))
    if is_numbered and (not labelled or restarts_at_zero):
        # After a fit to data[200:], the rows data[:200] look like new rows that are numbered from 0.
        if labelled and len(new) > 1 and len(new) == index[0]:
            warn(
                f"The new data are rows 0 to {len(new) - 1}, which come just before the sample. They are taken to "
                "follow it: if they do, number them so.",
                DataWarning,
            )
        first_number = index.max() + 1
        return index.append(pd.RangeIndex(first_number, first_number + len(new)))

    if index.dtype.kind == "M":  # The new dates may be written in another type, such as text.
        new_readings = date_readings(new)
        if len(new_readings) == 1:
            index = date_readings(index)[0].rename(index.name)
            new = new_readings[0].rename(new.name)
    if (
        not labelled
        or (is_dated and not is_numbered and not date_readings(new))
        or (index.dtype.kind == "M") != (new.dtype.kind == "M")
    ):
        raise ValueError(
            f"The sample ends at {row_label(index, -1)}, and the new data need an index of the same kind. "
            "Pass a Series or DataFrame that has one."
        )
    if isinstance(index, pd.DatetimeIndex):
        new = _in_time_zone_of(index, new)
    _check_labels_follow(index, new)
    return index.append(new)
