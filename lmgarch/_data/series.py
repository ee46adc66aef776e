"""This module reads series for functions that need no model, such as the estimators and tests of long memory.

Each function adds a requirement to the one before: `numeric_frame` gives floats in the order of their dates,
`one_series` a single column, and `varying_series` a column that has no holes and is not constant. `role` names the
user's argument in messages.
"""

import numpy as np
import pandas as pd

from lmgarch._data.checks import CONSTANT_TOLERANCE, check_length
from lmgarch._data.columns import all_numbers
from lmgarch._data.containers import as_frame, has_names, to_pandas_if_foreign
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.dates.time_index import check_order, with_dates_as_index
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Data

# A statistic needs this many observations, unless its caller asks for another number.
_MIN_NOBS = 20


def numeric_frame(data: Data, role: str) -> pd.DataFrame:
    """Return the data as a frame of floats with any dates in the index, and refuse rows that are not oldest first."""
    frame = all_numbers(with_dates_as_index(as_frame(data, role)))
    check_order(frame)
    return frame


def one_series(data: Data, role: str) -> pd.Series:
    """Return the data as one series of floats, which may have missing values. An unnamed series is named `role`."""
    data = to_pandas_if_foreign(data)
    frame = numeric_frame(data, role)
    if frame.shape[1] != 1:
        raise ValueError(f"{role} must be one series, not the {frame.shape[1]} columns {listed(frame.columns[:8])}.")
    return frame.iloc[:, 0].rename(frame.columns[0] if has_names(data) else role)


def unbroken(series: pd.Series) -> pd.Series:
    """Trim missing values from both ends of a series, and refuse any missing or infinite value that remains."""
    present = np.flatnonzero(series.notna())
    series = series.iloc[present[0] : present[-1] + 1] if len(present) else series.iloc[:0]
    finite = np.isfinite(series.to_numpy())
    if not finite.all():
        row = int(finite.argmin())
        fault = "missing (NaN)" if np.isnan(series.iloc[row]) else "infinite"
        raise ValueError(
            f"{series.name!r} is {fault} at {row_label(series.index, row)}. Correct the value, or drop such rows to "
            "join the series across them."
        )
    return series


def varying_series(data: Data, role: str = "x", needed: int = _MIN_NOBS) -> pd.Series:
    """Return the data as one series that has at least `needed` values, has no holes, and is not constant."""
    series = unbroken(one_series(data, role))
    check_length(len(series), needed, "these statistics")
    values = series.to_numpy()
    if np.ptp(values) <= CONSTANT_TOLERANCE * np.abs(values).max():
        raise ValueError(f"{series.name!r} is constant (always {values[0]:g}), so it has no autocorrelations.")
    return series


def varying_values(data: Data) -> Array:
    """Return the values of `varying_series` as an array.

    An array of floats that passes the same checks is returned directly, since pandas would triple an estimate's time.
    """
    is_plain_array = type(data) is np.ndarray and data.ndim == 1 and data.dtype == float and len(data) >= _MIN_NOBS
    # These comparisons are also false if the array holds NaN or infinity.
    if is_plain_array and CONSTANT_TOLERANCE * np.abs(data).max() < data.max() - data.min() < np.inf:
        return data
    return varying_series(data).to_numpy()
