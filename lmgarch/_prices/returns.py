"""Turns a table of prices, as it was downloaded, into percentage log returns.

Such a table may have its dates in a column, run newest first, or have blanks on holidays. The order of the rows decides
the sign of every return, so a table whose order cannot be told is refused.
"""

import numpy as np
import pandas as pd

from lmgarch._data.columns import all_numbers
from lmgarch._data.containers import as_frame, has_names, is_pandas, to_pandas_if_foreign
from lmgarch._data.dates.parsing import date_readings, is_time_name
from lmgarch._data.dates.time_index import find_time_index, with_dates_as_index
from lmgarch._prices.reading import by_date, check_positive, warn_of_gap
from lmgarch._utils.types import Data


def _price_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame with its dates in the index, and without empty extra columns or further columns of dates."""
    # pandas makes an empty, unnamed column when the lines of a file end with a separator.
    is_padding = frame.columns.str.startswith("Unnamed: ") & frame.isna().all().to_numpy()
    frame = with_dates_as_index(frame.loc[:, ~is_padding])

    # A very short name, such as T, may be a ticker symbol.
    time_columns = [name for name in frame if is_time_name(name) and len(name) > 2]
    if not 0 < len(time_columns) < frame.shape[1]:
        return frame
    if find_time_index(frame[[]]) is None:
        # The dates could not be read. They go in the index all the same, so that they are not taken for prices.
        return frame.set_index(time_columns[0]).drop(columns=time_columns[1:])
    return frame.drop(columns=[name for name in time_columns if date_readings(pd.Index(frame[name]))])


def _is_counter(index: pd.Index) -> bool:
    """Return whether the labels are numbers or time spans that increase, or integers that look like row numbers.

    Rows with such labels can be taken in the order given.
    """
    if index.dtype.kind not in "iufm":
        return False
    if index.is_monotonic_increasing:
        return True
    # Row numbers stay in a narrow range, even after the user has sorted the rows or dropped some.
    return index.dtype.kind in "iu" and index.max() - index.min() < 10 * len(index)


def _oldest_first(frame: pd.DataFrame) -> pd.DataFrame:
    """Return the frame sorted by its dates, or unchanged if its index only counts the rows."""
    time_index = find_time_index(frame[[]])  # without columns, only the index is searched
    if not len(frame) or (time_index is None and _is_counter(frame.index)):
        return frame
    if time_index is None or not time_index.exact:
        raise ValueError(
            f"The order of the prices cannot be told from labels such as {str(frame.index[0])!r}. Convert them with "
            "pd.to_datetime, giving format=. If the rows are oldest first, pass their values alone."
        )
    if isinstance(frame.index, pd.PeriodIndex):
        time_index.check_unique()
        return frame.sort_index()
    return by_date(frame, "prices")


def returns(prices: Data) -> Data:
    """Compute returns in percent, oldest first, as 100 times the change in the log price.

    Parameters
    ----------
    prices : Series, DataFrame or array
        The dates may be in the index or in a column, in any order and any usual spelling. Without dates, the
        rows are taken as they stand. A blank price is a holiday, and the next return runs across it.

    Returns
    -------
    Series, DataFrame or array
        The returns by date, with the names of `prices`. Dates without any return, such as the first, are left
        out. A column is NaN on its own holidays. For returns over common days, pass ``prices.dropna()``.

    Examples
    --------
    >>> import pandas as pd, lmgarch as lg
    >>> download = pd.DataFrame({"Day": ["Mar 6, 2024", "Mar 5, 2024", "Mar 4, 2024"], "Close": [102.0, None, 100.0]})
    >>> lg.returns(download).round(2)
                Close
    Day
    2024-03-06   1.98
    """
    data = to_pandas_if_foreign(prices)
    frame = all_numbers(_oldest_first(_price_columns(as_frame(data, "prices"))))
    check_positive(frame, "Pass prices only, not returns or volumes, and correct or drop such a row.")
    logs = 100 * np.log(frame)
    changes = logs - logs.ffill().shift()  # after a holiday, the return is from the last known price
    for name, column in frame.items():
        if column.count() < 2:
            raise ValueError(f"Column {name!r} has {column.count()} prices, and a return needs two. Leave it out.")
        if isinstance(frame.index, pd.DatetimeIndex):
            warn_of_gap(column.dropna().index, "Supply the prices in between, or drop that return.")
    changes = changes.dropna(how="all")

    # The result has the form of the input.
    if isinstance(data, pd.Series):
        changes = changes.iloc[:, 0].rename(data.name)
        return changes if is_pandas(prices) else changes.to_numpy(copy=True)
    if has_names(data) or is_pandas(data):
        return changes
    values = changes.to_numpy(copy=True)
    return values[:, 0] if np.ndim(data) == 1 else values
