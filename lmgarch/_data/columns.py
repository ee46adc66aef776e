"""Whatever users hold their data in, as columns of plain types."""

import re
from collections.abc import Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.dates import place

_NUMBER_AS_TEXT = re.compile(r"\s*[-+\u2212(]?[$€£]?[\d.,' \u00a0]*\d[\d.,]*([eE][-+]?\d+)?\s*[%)]?\s*")


def is_pandas(data: Any) -> bool:
    if isinstance(data, Mapping):
        return any(is_pandas(value) for value in data.values())
    first = data[0] if isinstance(data, list | tuple) and data else data
    return isinstance(first, pd.Series | pd.DataFrame)


def as_frame(data: Any, role: str, stem: str = "x") -> pd.DataFrame:
    """The data as a frame that shares no labels with the caller's. Unnamed columns are stem1, stem2, ..."""
    if isinstance(data, pd.Series):
        frame = data.to_frame(stem + "1" if data.name is None else data.name)
    elif isinstance(data, pd.DataFrame):
        frame = data.copy(deep=False)
    elif isinstance(data, list | tuple) and data and all(isinstance(item, pd.Series) for item in data):
        frame = pd.concat([as_frame(item, role, f"{stem}{at}_") for at, item in enumerate(data, 1)], axis=1, sort=False)
    elif isinstance(data, Mapping):
        frame = pd.DataFrame(dict(data))
    else:
        values = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
        if values.ndim not in (1, 2):
            raise TypeError(
                f"{role} must be a Series, a DataFrame, a list or an array of one or two dimensions, "
                f"not {type(data).__name__} of shape {values.shape}."
                + (" For a formula, use from_formula." if isinstance(data, str) else "")
            )
        names = [f"{stem}{number + 1}" for number in range(values.shape[1] if values.ndim == 2 else 1)]
        frame = pd.DataFrame(values, columns=None if values.dtype.names else names)
    if not all(type(name) is str for name in frame.columns):
        frame.columns = [str(name) for name in frame.columns]
    return frame


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"Two columns are named {name!r}. Rename or drop one.")
    return column


def _text_error(column: pd.Series, name: str) -> ValueError:
    """Name the first entry that would not even convert, or else the first text."""
    text = column.map(lambda item: isinstance(item, str)).to_numpy(dtype=bool)
    stubborn = text & pd.to_numeric(column, errors="coerce").isna().to_numpy()
    row = int((stubborn if stubborn.any() else text).argmax())
    return ValueError(
        f"Column {name!r} holds text where numbers are needed: {column.iloc[row]!r} at "
        f"{place(column.index, row)}. Read the file with read_csv's thousands=, decimal= or na_values=, "
        f"or convert the column with pd.to_numeric. For categories, write C({name}) in a formula."
    )


def numbers(column: pd.Series, name: str) -> pd.Series:
    """The column as float64, with NaN for whatever marks a missing value."""
    if column.dtype.kind == "O":
        column = column.astype(object)
        if any(isinstance(item, str) for item in column):
            raise _text_error(column, name)
        column = column.where(column.notna(), np.nan)
    try:
        if column.dtype.kind in "Mmc":
            raise TypeError
        return pd.Series(column.to_numpy(dtype=float, na_value=np.nan, copy=True), index=column.index)
    except (TypeError, ValueError):
        raise ValueError(f"Column {name!r} must hold real numbers, not {column.dtype}.") from None


def all_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with `numbers` in every column."""
    if frame.shape[1] == 1 and frame.iloc[:, 0].dtype == float:
        return frame.copy()
    return pd.DataFrame({name: numbers(column_of(frame, name), name).array for name in frame.columns}, frame.index)


def variable(column: pd.Series, name: str, categorical: bool) -> pd.Series:
    """A formula's variable in a type that patsy can lag and code. Numbers held as text are refused."""
    kind = column.dtype.kind
    if kind in "Mm" or isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return column.copy()
    if kind in "biu" and not column.hasnans:
        return column.astype(bool if kind == "b" else np.int64)
    if kind not in "bO":
        return numbers(column, name)
    column = column.astype(object).where(column.notna(), np.nan)
    present = column.dropna()
    if all(isinstance(item, Number) and not isinstance(item, bool) for item in present):
        return numbers(column, name)
    numeric = sum(bool(_NUMBER_AS_TEXT.fullmatch(str(item))) for item in present)
    if not categorical and numeric > len(present) / 2:
        raise _text_error(column, name)
    return column
