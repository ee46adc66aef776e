"""Tables and summaries that can be written as text, HTML, LaTeX or CSV.

These are subclasses of statsmodels' `SimpleTable` and `Summary`. The names in a table come from the user's data and
formulas, so they may hold any character. statsmodels does not escape them in HTML, and splits them at commas in CSV.
Here each format escapes or quotes them, so that a name is always shown as plain text.
"""

import csv
import html
import io
import textwrap
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78  # the least width of a text table, in characters
_COLUMN_GAP = "  "

_LATEX_ESCAPES = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        **{char: f"${char}$" for char in "<>|"},
        **{char: f"{{{char}}}" for char in "[*"},  # at the start of a row, LaTeX takes these as options of \\
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
    }
)


def _spreadsheet_safe(text: str) -> str:
    """Put an apostrophe before any text that a spreadsheet would run as a formula. Numbers are left as they are."""
    with suppress(ValueError):
        float(text)
        return text
    # Some spreadsheets read full-width signs as plain ones, so the text is normalised. They also skip invisible
    # characters, which are those in the Unicode categories C (controls) and Z (spaces).
    visible = (char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char)[0] not in "CZ")
    first_visible = next(visible, "")
    if text.startswith(("\t", "\r", "\n")) or first_visible in ("=", "+", "-", "@"):
        return "'" + text
    return text


def _csv(rows: Sequence[Sequence[str]]) -> str:
    """Return the rows as CSV text, with quotes where they are needed and a plain newline between rows."""
    lines = []
    for row in rows:
        buffer = io.StringIO()
        # The writer keeps its default line ending, because only then does it quote both \r and \n inside a cell.
        csv.writer(buffer).writerow(_spreadsheet_safe(text) for text in row)
        lines.append(buffer.getvalue().removesuffix("\r\n"))
    return "\n".join(lines)


class Table(SimpleTable):
    """A table whose cells are already formatted as text.

    `aligns` has one letter for each column: "l" for a left-aligned column of labels, and "r" for a right-aligned column
    of values. If `header` is true, the first row holds the column headings.
    """

    def __init__(self, rows: Sequence[Sequence[str]], aligns: str, header: bool = False, title: str = "") -> None:
        super().__init__([list(row) for row in rows], title=title)
        self.aligns = aligns
        self.header = header

    def _column_widths(self, width: int) -> list[int]:
        """Return the width of each column. If the table is narrower than `width`, the value columns share the rest."""
        widths = [max(len(text) for text in column) for column in zip(*self.data, strict=True)]
        value_columns = [column for column, align in enumerate(self.aligns) if align == "r"]
        spare = max(width - sum(widths) - len(_COLUMN_GAP) * (len(widths) - 1), 0)
        for position, column in enumerate(value_columns):
            # Adding the position gives the remainder of the division to the last columns, one character each.
            widths[column] += (spare + position) // len(value_columns)
        return widths

    def as_text(self, width: int = WIDTH, **unused: object) -> str:
        widths = self._column_widths(width)
        lines = []
        for row in self.data:
            cells = [
                text.ljust(size) if align == "l" else text.rjust(size)
                for text, size, align in zip(row, widths, self.aligns, strict=True)
            ]
            lines.append(_COLUMN_GAP.join(cells))
        full_width = len(lines[0])
        if self.header:
            lines.insert(1, "-" * full_width)
        lines = ["=" * full_width, *lines, "=" * full_width]
        if self.title:
            lines.insert(0, self.title.center(full_width))
        return "\n".join(line.rstrip() for line in lines)

    def as_html(self, **unused: object) -> str:
        lines = ['<table class="simpletable">']
        if self.title:
            lines.append(f"<caption>{html.escape(self.title)}</caption>")
        for row_number, row in enumerate(self.data):
            is_heading = self.header and row_number == 0
            tags = ["th" if is_heading or align == "l" else "td" for align in self.aligns]
            cells = (f"<{tag}>{html.escape(text)}</{tag}>" for tag, text in zip(tags, row, strict=True))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **unused: object) -> str:
        rows = [" & ".join(text.translate(_LATEX_ESCAPES) for text in row) + r" \\" for row in self.data]
        if self.header:
            rows.insert(1, r"\hline")
        lines = [rf"\begin{{tabular}}{{{self.aligns}}}"]
        if self.title:
            title = self.title.translate(_LATEX_ESCAPES)
            lines.append(rf"\multicolumn{{{len(self.aligns)}}}{{c}}{{{title}}} \\")
        lines += [r"\hline", *rows, r"\hline", r"\end{tabular}"]
        if center:
            lines = [r"\begin{center}", *lines, r"\end{center}"]
        return "\n".join(lines)

    def as_csv(self, **unused: object) -> str:
        if self.title:
            return _csv([[self.title], *self.data])
        return _csv(self.data)


def two_columns(left: Sequence[tuple[str, str]], right: Sequence[tuple[str, str]], **options: Any) -> Table:
    """Make a table of two lists of (label, value) pairs, side by side. The `options` are passed to `Table`."""
    rows = [[*left_pair, *right_pair] for left_pair, right_pair in zip_longest(left, right, fillvalue=("", ""))]
    return Table(rows, "lrlr", **options)


def _format_column(column: pd.Series) -> list[str]:
    """Format a column as text. Floats all get 4 decimals, or 6 if any of them is small, and NaN is left blank."""
    if column.dtype.kind != "f":
        return [str(value) for value in column]
    sizes = column.abs()[column.abs() > 1e-20]  # zeros need no extra decimals
    decimals = 6 if len(sizes) and sizes.min() < 0.01 else 4
    return ["" if np.isnan(value) else f"{value:.{decimals}f}" for value in column]


def frame_table(frame: pd.DataFrame, corner: str) -> Table:
    """Make a table of a DataFrame, with its index as the first column and `corner` as that column's heading."""
    columns = [_format_column(column) for _, column in frame.items()]
    rows = [[str(label), *cells] for label, *cells in zip(frame.index, *columns, strict=True)]
    return Table([[corner, *map(str, frame.columns)], *rows], "l" + "r" * frame.shape[1], header=True)


class TextSummary(Summary):
    """A statsmodels `Summary` made of `Table` objects, followed by notes. As text, all the tables get one width."""

    def __init__(self, tables: Sequence[Table], notes: Sequence[str]) -> None:
        super().__init__()
        self.tables = list(tables)
        self.add_extra_txt(notes)

    @property
    def _notes(self) -> list[str]:
        return self.extra_txt.split("\n") if self.extra_txt else []

    def as_text(self) -> str:
        width = max(len(line) for table in self.tables for line in table.as_text().split("\n"))
        blocks = [table.as_text(width=width) for table in self.tables]
        # Each table but the last loses its closing rule, since the next table opens with one.
        body = "\n".join([block.rpartition("\n")[0] for block in blocks[:-1]] + blocks[-1:])
        notes = [textwrap.fill(note, width, subsequent_indent="  ", break_on_hyphens=False) for note in self._notes]
        return "\n".join([body, *notes])

    def as_html(self) -> str:
        notes = "<br/>\n".join(html.escape(note) for note in self._notes)
        return "\n".join([*(table.as_html() for table in self.tables), f"<p>{notes}</p>"])

    def as_latex(self) -> str:
        notes = [note.translate(_LATEX_ESCAPES) for note in self._notes]
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])

    def as_csv(self) -> str:
        return "\n".join([*(table.as_csv() for table in self.tables), _csv([[note] for note in self._notes])])
