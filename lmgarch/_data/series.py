"""Series for functions that need no model."""

import numpy as np
import pandas as pd

from lmgarch._data.checks import check_length
from lmgarch._data.columns import all_numbers
from lmgarch._data.containers import as_frame, has_names, native
from lmgarch._data.dates.parsing import place
from lmgarch._data.dates.time_index import check_order, with_dates_as_index
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Data


def numeric_frame(data: Data, role: str) -> pd.DataFrame:
    """As floats, oldest first, with any dates in the index."""
    frame = all_numbers(with_dates_as_index(as_frame(data, role)))
    check_order(frame)
    return frame


def one_series(data: Data, role: str) -> pd.Series:
    """It may have gaps."""
    data = native(data)
    frame = numeric_frame(data, role)
    if frame.shape[1] != 1:
        raise ValueError(f"{role} must be one series, not the {frame.shape[1]} columns {listed(frame.columns[:8])}.")
    return frame.iloc[:, 0].rename(frame.columns[0] if has_names(data) else role)


def unbroken(series: pd.Series) -> pd.Series:
    """Without NaN at its ends, and refused if it has a hole."""
    present = np.flatnonzero(series.notna())
    series = series.iloc[present[0] : present[-1] + 1] if len(present) else series.iloc[:0]
    if not (finite := np.isfinite(series.to_numpy())).all():
        row = int(finite.argmin())
        fault = "missing (NaN)" if np.isnan(series.iloc[row]) else "infinite"
        raise ValueError(
            f"{series.name!r} is {fault} at {place(series.index, row)}. Mend the value, or drop such rows to join "
            "the series across them."
        )
    return series


def varying_series(data: Data, role: str = "x", needed: int = 20) -> pd.Series:
    series = unbroken(one_series(data, role))
    check_length(len(series), needed, "these statistics")
    values = series.to_numpy()
    if np.ptp(values) <= 1e-13 * np.abs(values).max():
        raise ValueError(f"{series.name!r} is constant (always {values[0]:g}), so it has no autocorrelations.")
    return series


def varying_values(data: Data) -> Array:
    """`varying_series` as an array. One that is plainly fine skips pandas, which would triple an estimate's time."""
    plain = type(data) is np.ndarray and data.ndim == 1 and data.dtype == float and len(data) >= 20
    return (
        data
        if plain and 1e-13 * np.abs(data).max() < data.max() - data.min() < np.inf
        else varying_series(data).to_numpy()
    )
