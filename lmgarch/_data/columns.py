"""This module converts a column of any type to plain floats or, for a formula, also to dates or categories.

Numbers that are stored as text are never converted silently, because "1,234" means different things in different
countries. They raise ValueError, and the message shows the pandas code that would convert them.
"""

import re
from numbers import Number

import numpy as np
import pandas as pd

from lmgarch._data.containers import column_of
from lmgarch._data.dates.parsing import date_readings, row_label

# In these patterns, \u2212 is the typographic minus sign and \u00a0 is the non-breaking space.
# This matches a number as a spreadsheet might print it: "1,234.5", "1 234,5 €", "-$3", "(0.25)", "1.5%" or "1e-3".
_NUMBER_AS_TEXT = re.compile(r"\s*[$€£]?[-+\u2212(]?[$€£]?[\d.,' \u00a0]*\d[\d.,]*([eE][-+]?\d+)?\s*[%)€]?\s*")
# This finds a comma that cannot separate thousands, and so marks decimals: in "1,5", "1.234,567" or "0,125".
_DECIMAL_COMMA = re.compile(r",(\d{1,2}|\d{4,})(?![\d,.])|\.\d{3},|(?<![\d.,])0,")
# This finds a character that must be deleted from a number, such as the "$" in "$3" or the "%" in "1.5%".
_DECORATION = re.compile(r"[^\d\n.,eE+\-\u2212(]")
# This finds a number with a symbol that no option of read_csv can remove: "1.5%", "(0.25)" or "$3".
_NUMBER_WITH_SYMBOL = re.compile(r"\d.*[%)€]|[$€£\u2212].*\d")
# These characters stand for a minus sign. Accountants write -0.25 as (0.25).
_MINUS_SIGNS = "\u2212("


def _conversion_code(texts: list[str]) -> str:
    """Return pandas code, for a message, that converts a column with these entries to numbers, and the rest to NaN."""
    all_text = "\n".join(text for text in texts if _NUMBER_AS_TEXT.fullmatch(text))
    has_decimal_comma = bool(_DECIMAL_COMMA.search(all_text))
    thousands_separator = "." if has_decimal_comma else ","

    to_delete = set(_DECORATION.findall(all_text))
    if thousands_separator in all_text:
        to_delete.add(thousands_separator)
    replacements = [(character, "") for character in sorted(to_delete)]
    if has_decimal_comma:
        replacements.append((",", "."))
    replacements += [(sign, "-") for sign in _MINUS_SIGNS if sign in all_text]

    calls = "".join(f".str.replace({old!r}, {new!r})" for old, new in replacements)
    cleaned = f"column.astype(str){calls}" if calls else "column"
    return f"pd.to_numeric({cleaned}, errors='coerce')"


def _text_exception(column: pd.Series, name: str) -> ValueError:
    """Return the exception for a column that holds text where numbers are needed, with an example and a remedy."""
    is_text = column.map(lambda entry: isinstance(entry, str)).to_numpy(dtype=bool)
    # One entry such as "n/a" makes read_csv keep the whole column as text, so that entry is the best example.
    is_unreadable = is_text & pd.to_numeric(column, errors="coerce").isna().to_numpy()
    row = int((is_unreadable if is_unreadable.any() else is_text).argmax())

    texts = column[is_text].tolist()
    if not any(_NUMBER_AS_TEXT.fullmatch(text) for text in texts) and is_text.mean() > 0.5:
        remedy = f"Leave the column out, or for categories, write C({name}) in a formula."
    elif any(_NUMBER_WITH_SYMBOL.search(text) for text in texts):
        remedy = f"Convert it with {_conversion_code(texts)}."
    else:
        remedy = (
            f"Convert it with {_conversion_code(texts)}, or read the file with read_csv's thousands=, decimal= or "
            "na_values=."
        )
    return ValueError(
        f"Column {name!r} holds text where numbers are needed: {column.iloc[row]!r} at {row_label(column.index, row)}. "
        + remedy
    )


def _blanks_as_nan(column: pd.Series) -> pd.Series:
    """Return the column as objects, with NaN in place of None, pd.NA and blank text."""
    column = column.astype(object)
    is_blank = np.array([isinstance(entry, str) and not entry.strip() for entry in column], dtype=bool)
    return column.where(column.notna() & ~is_blank, np.nan)


def as_floats(column: pd.Series, name: str) -> pd.Series:
    """Return a copy of the column as float64, with NaN for missing values. Text and dates raise ValueError."""
    if column.dtype.kind in "OU":
        column = _blanks_as_nan(column)
        if any(isinstance(entry, str) for entry in column):
            raise _text_exception(column, name)
    try:
        if column.dtype.kind in "Mmc":  # numpy would cast dates, durations and complex numbers to meaningless floats.
            raise TypeError
        return pd.Series(column.to_numpy(dtype=float, na_value=np.nan, copy=True), index=column.index)
    except (TypeError, ValueError):
        raise ValueError(f"Column {name!r} must hold real numbers, not {column.dtype}.") from None


def all_numbers(frame: pd.DataFrame) -> pd.DataFrame:
    """Return a copy of the frame with every column converted by `as_floats`. Duplicate column names are refused."""
    has_unique_names = len(set(frame.columns)) == frame.shape[1]
    if has_unique_names and all(column.dtype == float for _, column in frame.items()):
        return frame.copy()  # This is the usual case, and is faster than building a new frame.
    return pd.DataFrame({name: as_floats(column_of(frame, name), name).array for name in frame.columns}, frame.index)


def formula_variable(column: pd.Series, name: str, categorical: bool) -> pd.Series:
    """Return a copy of a column that a formula uses, in a type that can be lagged and that patsy can code.

    Dates, durations and categories are kept. Nullable numbers become plain numpy types. Text is kept as a category,
    but text that is mostly numbers is refused, unless the formula declares the column `categorical` with ``C()``.
    """
    kind = column.dtype.kind
    if kind == "M" and isinstance(column.dtype, pd.ArrowDtype) and len(column):
        return pd.Series(date_readings(pd.Index(column))[0].array, column.index)
    if kind in "Mm" or isinstance(column.dtype, pd.CategoricalDtype | pd.PeriodDtype):
        return column.copy()
    if kind in "biu" and not column.hasnans:
        return column.astype(bool if kind == "b" else np.int64)
    if kind not in "bOU":
        return as_floats(column, name)

    # What remains is text, other objects, and booleans with missing values.
    column = column.astype(object).where(column.notna(), np.nan)
    entries = _blanks_as_nan(column).dropna()
    if all(isinstance(entry, Number) and not isinstance(entry, bool) for entry in entries):
        return as_floats(column, name)
    n_numeric = sum(isinstance(entry, float) or bool(_NUMBER_AS_TEXT.fullmatch(str(entry))) for entry in entries)
    if not categorical and n_numeric > len(entries) / 2:
        raise _text_exception(column, name)
    return column
