"""Columns of any type as plain numbers, dates or categories."""

import re
from numbers import Number

import numpy as np
import pandas as pd

from lmgarch._data.containers import column_of
from lmgarch._data.dates.parsing import place, readings

_NUMBER_AS_TEXT = re.compile(r"\s*[$€£]?[-+\u2212(]?[$€£]?[\d.,' \u00a0]*\d[\d.,]*([eE][-+]?\d+)?\s*[%)€]?\s*")


def _conversion(texts: list[str]) -> str:
    """Code that turns a `column` with these entries into numbers, and whatever is no number into NaN."""
    joined = "\n".join(text for text in texts if _NUMBER_AS_TEXT.fullmatch(text))
    decimal_comma = re.search(r",(\d{1,2}|\d{4,})(?![\d,.])|\.\d{3},|(?<![\d.,])0,", joined)
    marks = sorted(set(re.findall(r"[^\d\n.,eE+\-\u2212(]", joined)) | set("." if decimal_comma else ",") & set(joined))
    changes = [(mark, "") for mark in marks] + [(",", ".")] * bool(decimal_comma)
    changes += [(sign, "-") for sign in "\u2212(" if sign in joined]
    code = "".join(f".str.replace({old!r}, {new!r})" for old, new in changes)
    return f"pd.to_numeric(column{'.astype(str)' + code if code else ''}, errors='coerce')"


def _text_error(column: pd.Series, name: str) -> ValueError:
    """Name the first entry that would not even convert, or else the first text."""
    text = column.map(lambda item: isinstance(item, str)).to_numpy(dtype=bool)
    stubborn = text & pd.to_numeric(column, errors="coerce").isna().to_numpy()
    row, texts = int((stubborn if stubborn.any() else text).argmax()), column[text].tolist()
    if not any(_NUMBER_AS_TEXT.fullmatch(item) for item in texts) and text.mean() > 0.5:
        remedy = f"Leave the column out, or for categories, write C({name}) in a formula."
    else:
        remedy = f"Convert it with {_conversion(texts)}"
        signs = any(re.search(r"\d.*[%)€]|[$€£\u2212].*\d", item) for item in texts)
        remedy += "." if signs else ", or read the file with read_csv's thousands=, decimal= or na_values=."
    return ValueError(
        f"Column {name!r} holds text where numbers are needed: {column.iloc[row]!r} at {place(column.index, row)}. "
        + remedy
    )


def _objects(column: pd.Series) -> pd.Series:
    """With NaN for whatever marks a missing value, an empty text included."""
    column = column.astype(object)
    blank = np.array([isinstance(item, str) and not item.strip() for item in column], dtype=bool)
    return column.where(column.notna() & ~blank, np.nan)


def numbers(column: pd.Series, name: str) -> pd.Series:
    """The column as float64, with NaN for whatever marks a missing value."""
    if column.dtype.kind in "OU":
        column = _objects(column)
        if any(isinstance(item, str) for item in column):
            raise _text_error(column, name)
    try:
        if column.dtype.kind in "Mmc":
            raise TypeError
        return pd.Series(column.to_numpy(dtype=float, na_value=np.nan, copy=True), index=column.index)
    except (TypeError, ValueError):
        raise ValueError(f"Column {name!r} must hold real numbers, not {column.dtype}.") from None


def all_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """A copy with `numbers` in every column."""
    if all(column.dtype == float for _, column in frame.items()) and len(set(frame.columns)) == frame.shape[1]:
        return frame.copy()
    return pd.DataFrame({name: numbers(column_of(frame, name), name).array for name in frame.columns}, frame.index)


def variable(column: pd.Series, name: str, categorical: bool) -> pd.Series:
    """A formula's variable in a type that patsy can lag and code. Numbers held as text are refused."""
    kind = column.dtype.kind
    if kind == "M" and isinstance(column.dtype, pd.ArrowDtype) and len(column):
        return pd.Series(readings(pd.Index(column))[0].array, column.index)
    if kind in "Mm" or isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return column.copy()
    if kind in "biu" and not column.hasnans:
        return column.astype(bool if kind == "b" else np.int64)
    if kind not in "bOU":
        return numbers(column, name)
    column = column.astype(object).where(column.notna(), np.nan)
    present = _objects(column).dropna()
    if all(isinstance(item, Number) and not isinstance(item, bool) for item in present):
        return numbers(column, name)
    numeric = sum(isinstance(item, float) or bool(_NUMBER_AS_TEXT.fullmatch(str(item))) for item in present)
    if not categorical and numeric > len(present) / 2:
        raise _text_error(column, name)
    return column
