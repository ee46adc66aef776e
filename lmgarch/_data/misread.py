"""This module recognises frames that come from a file which was read with the wrong options.

Two mistakes are caught: the wrong separator, and title lines above the header. Both turn numbers into text, which would
be refused later anyway. Catching them here lets the message name the option of ``pd.read_csv`` that is needed.
"""

import re

import numpy as np
import pandas as pd

_SEPARATORS = (";", "\t", "|", ",")
# The true header is looked for among this many rows, and a few more rows are read to see the numbers below it.
_MAX_TITLE_ROWS = 30
_ROWS_INSPECTED = _MAX_TITLE_ROWS + 10
# A word counts as a header only if this many numbers follow it.
_NUMBERS_BELOW_HEADER = 3
# This matches a number as text, with points or commas in any role: "12", " -1,234.5" or "1.234,5".
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d[\d.,]*\s*")
# These words mark a missing value, so they are not taken for a header.
_MISSING_MARKERS = ("null", "nan", "n/a", "na", "nd", "none")


def _check_separator(frame: pd.DataFrame) -> None:
    """Refuse a frame whose whole header is one name, such as "Date;Close", with as many separators in its first row."""
    names = [name for name in (*frame.index.names, *frame.columns) if isinstance(name, str)]
    if len(names) != 1 or not any(separator in names[0] for separator in _SEPARATORS):
        return
    header = names[0]
    # Decimal commas split a row into more fields than the header has. pandas then puts the first fields in the index.
    label = frame.index[0]
    index_fields = label if isinstance(label, tuple) else [label]
    fields = [*index_fields, *frame.iloc[0]]
    texts = [field for field in fields if isinstance(field, str)]
    if all(map(_NUMBER.fullmatch, texts)):  # A comma in "1,234" separates no columns.
        return
    row_text = "".join(texts)
    for separator in _SEPARATORS:
        if separator in header and header.count(separator) == row_text.count(separator):
            row_has_commas = len(fields) > 2 or "," in row_text or not isinstance(fields[-1], str)
            decimal_option = ", decimal=','" if separator != "," and row_has_commas else ""
            raise ValueError(
                f"All columns are in one, named {header!r}, so the file was read with the wrong separator. Read it "
                f"with pd.read_csv(file, sep={separator!r}{decimal_option})."
            )


def _is_word(cell: object) -> bool:
    """Return whether a cell could be a column's name: it has a letter, and does not mark a missing value."""
    return isinstance(cell, str) and any(map(str.isalpha, cell)) and cell.lower() not in _MISSING_MARKERS


def _check_title(frame: pd.DataFrame) -> None:
    """Refuse a frame whose true header was read as a row of data, because the file has title lines above it.

    Such a header turns every column that is not empty into text, and shows as a word above a run of numbers.
    """
    if len(frame) < _ROWS_INSPECTED or not frame.shape[1] or isinstance(frame.iat[0, 0], np.number):
        return  # Ordinary numeric data need none of the checks below.
    if any(dtype.kind not in "OU" for dtype in frame.dtypes.iloc[:2]):
        return
    top = frame.iloc[:_ROWS_INSPECTED]
    if any(column.dtype.kind not in "OU" and column.notna().any() for _, column in top.items()):
        return
    for _, column in top.items():
        cells = column.tolist()
        is_number = [isinstance(cell, str) and bool(_NUMBER.fullmatch(cell)) for cell in cells]
        first_number = is_number.index(True) if any(is_number) else 0
        if not 0 < first_number <= _MAX_TITLE_ROWS:
            continue
        header = cells[first_number - 1]
        if _is_word(header) and all(is_number[first_number : first_number + _NUMBERS_BELOW_HEADER]):
            raise ValueError(
                f"Row {first_number - 1} holds {header!r} above a column of numbers, so the file's true header was "
                f"read as data. Skip the lines above it with pd.read_csv(file, skiprows={first_number}), and one more "
                "for each blank line among them."
            )


def check_file_was_read_properly(frame: pd.DataFrame) -> None:
    """Refuse a frame that was read with the wrong separator, or from a file with title lines above its header."""
    if len(frame):
        _check_separator(frame)
        _check_title(frame)
