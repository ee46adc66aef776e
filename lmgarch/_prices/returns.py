"""From a download of prices to returns."""

import numpy as np
import pandas as pd

from lmgarch._data.columns import all_numbers
from lmgarch._data.containers import as_frame, has_names, is_pandas, native
from lmgarch._data.dates.parsing import is_time_name, readings
from lmgarch._data.dates.time_index import find_time_index, with_dates_as_index
from lmgarch._prices.reading import by_date, check_positive, warn_of_gap
from lmgarch._utils.types import Data


def _series_only(frame: pd.DataFrame) -> pd.DataFrame:
    """With the time in the index, even if it cannot be read, and without columns that tell it again."""
    spare = frame.columns.str.startswith("Unnamed: ") & frame.isna().all().to_numpy()  # after a last separator
    frame = with_dates_as_index(frame.loc[:, ~spare])
    times = [name for name in frame if is_time_name(name) and len(name) > 2]  # T is a ticker
    if not 0 < len(times) < frame.shape[1]:
        return frame
    if find_time_index(frame[[]]) is None:
        return frame.set_index(times[0]).drop(columns=times[1:])
    return frame.drop(columns=[name for name in times if readings(pd.Index(frame[name]))])


def _is_counter(index: pd.Index) -> bool:
    """Whether labels that are no dates are safe to take as they stand: they rise, or number the rows."""
    if index.dtype.kind not in "iufm":
        return False
    return index.is_monotonic_increasing or (index.dtype.kind in "iu" and index.max() - index.min() < 10 * len(index))


def _oldest_first(frame: pd.DataFrame) -> pd.DataFrame:
    clock = find_time_index(frame[[]])
    if not len(frame) or (clock is None and _is_counter(frame.index)):
        return frame
    if clock is None or not clock.exact:
        raise ValueError(
            f"The order of the prices cannot be told from labels such as {str(frame.index[0])!r}. Convert them with "
            "pd.to_datetime, giving format=. If the rows are oldest first, pass their values alone."
        )
    if isinstance(frame.index, pd.PeriodIndex):
        clock.check_unique()
        return frame.sort_index()
    return by_date(frame, "prices")


def returns(prices: Data) -> Data:
    """Returns in percent, oldest first: 100 times the change in the log price.

    Parameters
    ----------
    prices : Series, DataFrame or array
        The dates may be in the index or in a column, in any order and any usual spelling. Without dates, the
        rows are taken as they stand. A blank price is a holiday, and the next return runs across it.

    Returns
    -------
    Series, DataFrame or array
        By date, with the names of `prices`. Dates without any return, such as the first, are left out. A
        column is NaN on its own holidays; for returns over common days, pass ``prices.dropna()``.

    Examples
    --------
    >>> import pandas as pd, lmgarch as lg
    >>> download = pd.DataFrame({"Day": ["Mar 6, 2024", "Mar 5, 2024", "Mar 4, 2024"], "Close": [102.0, None, 100.0]})
    >>> lg.returns(download).round(2)
                Close
    Day
    2024-03-06   1.98
    """
    data = native(prices)
    frame = all_numbers(_oldest_first(_series_only(as_frame(data, "prices"))))
    check_positive(frame, "Pass prices only, not returns or volumes, and mend or drop such a row.")
    logs = 100 * np.log(frame)
    changes = logs - logs.ffill().shift()
    for name, column in frame.items():
        if column.count() < 2:
            raise ValueError(f"Column {name!r} has {column.count()} prices, and a return needs two. Leave it out.")
        if isinstance(frame.index, pd.DatetimeIndex):
            warn_of_gap(column.dropna().index, "Supply the prices in between, or drop that return.")
    changes = changes.dropna(how="all")
    if isinstance(data, pd.Series):
        changes = changes.iloc[:, 0].rename(data.name)
        return changes if is_pandas(prices) else changes.to_numpy(copy=True)
    if has_names(data) or is_pandas(data):
        return changes
    return changes.to_numpy(copy=True)[:, 0 if np.ndim(data) == 1 else slice(None)]
