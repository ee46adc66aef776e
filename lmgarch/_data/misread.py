"""Frames that come from a file which was read with the wrong options."""

import re

import pandas as pd

_SEPARATORS = (";", "\t", "|", ",")
_TOP = 30  # rows, among which any title must end
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*\d[\d.,]*\s*")
_NO_VALUE = ("null", "nan", "n/a", "na", "nd", "none")


def _check_separator(frame: pd.DataFrame) -> None:
    """With the wrong separator, the whole header is one name, and the rows hold the same separator."""
    names = [name for name in (*frame.index.names, *frame.columns) if isinstance(name, str)]
    if len(names) != 1 or not any(mark in names[0] for mark in _SEPARATORS):
        return
    label = frame.index[0]  # pandas puts the first fields here if a row has more of them than the header
    fields = [*(label if isinstance(label, tuple) else [label]), *frame.iloc[0]]
    texts = [field for field in fields if isinstance(field, str)]
    for mark in _SEPARATORS:
        if 0 < names[0].count(mark) == "".join(texts).count(mark) and not all(map(_NUMBER.fullmatch, texts)):
            has_commas = mark != "," and (len(fields) > 2 or "," in "".join(texts) or not isinstance(fields[-1], str))
            decimal = ", decimal=','" if has_commas else ""
            raise ValueError(
                f"All columns are in one, named {names[0]!r}, so the file was read with the wrong separator. Read it "
                f"with pd.read_csv(file, sep={mark!r}{decimal})."
            )


def _check_title(frame: pd.DataFrame) -> None:
    """Below a title, the true header is a row of words, and it makes every column text."""
    if len(frame) < _TOP + 10 or any(dtype.kind not in "OU" for dtype in frame.dtypes.iloc[:2]):
        return
    top = frame.iloc[: _TOP + 10]
    if any(dtype.kind not in "OU" and top.iloc[:, at].notna().any() for at, dtype in enumerate(top.dtypes)):
        return
    for _, column in top.items():
        cells = column.tolist()
        numeric = [isinstance(cell, str) and bool(_NUMBER.fullmatch(cell)) for cell in cells]
        first = numeric.index(True) if any(numeric) else 0
        header = cells[first - 1]
        is_word = isinstance(header, str) and any(map(str.isalpha, header)) and header.lower() not in _NO_VALUE
        if 0 < first <= _TOP and is_word and all(numeric[first : first + 3]):
            raise ValueError(
                f"Row {first - 1} holds {header!r} above a column of numbers, so the file's true header was read as "
                f"data. Skip the lines above it with pd.read_csv(file, skiprows={first}), and one more for each blank "
                "line among them."
            )


def check_file_was_read_properly(frame: pd.DataFrame) -> None:
    if len(frame):
        _check_separator(frame)
        _check_title(frame)
