"""From a download of prices to returns."""

import re

import numpy as np
import pandas as pd

from lmgarch._data.clock import find_clock, with_clock_as_index
from lmgarch._data.columns import all_numbers
from lmgarch._data.containers import as_frame, has_names, is_pandas, native
from lmgarch._markets.prices import by_date, check_positive, warn_of_gap
from lmgarch._typing import Data


def _oldest_first(frame: pd.DataFrame) -> pd.DataFrame:
    clock = find_clock(frame[[]])
    if clock is None:  # text that starts like a date must be one, or its order would go unchecked
        return (
            by_date(frame, "prices") if len(frame) and re.match(r"\d+[-/.]\d+[-/.]\d", str(frame.index[0])) else frame
        )
    if isinstance(frame.index, pd.PeriodIndex):
        clock.check_unique()
        return frame.sort_index()
    if not clock.exact:
        clock.check()
        return frame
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
    frame = as_frame(data, "prices")
    spare = frame.columns.str.startswith("Unnamed: ") & frame.isna().all().to_numpy()  # after a last separator
    frame = all_numbers(_oldest_first(with_clock_as_index(frame.loc[:, ~spare])))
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
    return changes.to_numpy(copy=True).reshape(-1, *np.shape(data)[1:])
