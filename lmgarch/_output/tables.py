"""statsmodels' tables and `Summary`, with every name kept as text in HTML, LaTeX and CSV."""

import csv
import html
import io
import textwrap
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.iolib.table import SimpleTable

WIDTH = 78

_LATEX = str.maketrans(
    {
        **{char: "\\" + char for char in "&%$#_{}"},
        **{char: f"${char}$" for char in "<>|"},
        **{char: f"{{{char}}}" for char in "[*"},  # either would be read as an option of the \\ before it
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
    }
)


def _inert(text: str) -> str:
    """With an apostrophe before any text that a spreadsheet would run as a formula.

    Spreadsheets skip what cannot be seen, and some read full-width signs as plain ones.
    """
    with suppress(ValueError):
        float(text)
        return text
    seen = (char for char in unicodedata.normalize("NFKC", text) if unicodedata.category(char)[0] not in "CZ")
    return "'" + text if text.startswith(("\t", "\r", "\n")) or next(seen, "") in ("=", "+", "-", "@") else text


def _csv(rows: Sequence[Sequence[str]]) -> str:
    def line(row: Sequence[str]) -> str:
        out = io.StringIO()
        csv.writer(out).writerow(map(_inert, row))  # with its own line ending, it quotes both \r and \n
        return out.getvalue().removesuffix("\r\n")

    return "\n".join(map(line, rows))


class Table(SimpleTable):
    """Rows of text. `aligns` has an l or r for each column; left-aligned columns are labels."""

    def __init__(self, rows: Sequence[Sequence[str]], aligns: str, header: bool = False, title: str = "") -> None:
        super().__init__([list(row) for row in rows], title=title)
        self.aligns, self.header = aligns, header

    def as_text(self, width: int = WIDTH, **unused: object) -> str:
        widths = [max(len(text) for text in column) for column in zip(*self.data, strict=True)]
        values = [at for at, align in enumerate(self.aligns) if align == "r"]
        spare = max(width - sum(widths) - 2 * (len(widths) - 1), 0)
        for turn, at in enumerate(values):
            widths[at] += (spare + turn) // len(values)
        lines = [
            "  ".join(
                text.ljust(size) if align == "l" else text.rjust(size)
                for text, size, align in zip(row, widths, self.aligns, strict=True)
            )
            for row in self.data
        ]
        width = len(lines[0])
        if self.header:
            lines.insert(1, "-" * width)
        title = [self.title.center(width)] if self.title else []
        return "\n".join(line.rstrip() for line in [*title, "=" * width, *lines, "=" * width])

    def as_html(self, **unused: object) -> str:
        lines = ['<table class="simpletable">']
        if self.title:
            lines.append(f"<caption>{html.escape(self.title)}</caption>")
        for at, row in enumerate(self.data):
            tags = ["th" if align == "l" or (self.header and not at) else "td" for align in self.aligns]
            cells = (f"<{tag}>{html.escape(text)}</{tag}>" for tag, text in zip(tags, row, strict=True))
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **unused: object) -> str:
        rows = [" & ".join(text.translate(_LATEX) for text in row) + r" \\" for row in self.data]
        if self.header:
            rows.insert(1, r"\hline")
        title = [rf"\multicolumn{{{len(self.aligns)}}}{{c}}{{{self.title.translate(_LATEX)}}} \\"] if self.title else []
        lines = [rf"\begin{{tabular}}{{{self.aligns}}}", *title, r"\hline", *rows, r"\hline", r"\end{tabular}"]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **unused: object) -> str:
        return _csv([[self.title]] * bool(self.title) + self.data)


def two_columns(left: Sequence[tuple[str, str]], right: Sequence[tuple[str, str]], **options: Any) -> Table:
    blank = [("", "")] * abs(len(left) - len(right))
    return Table(
        [[*a, *b] for a, b in zip([*left, *blank], [*right, *blank], strict=False)][: max(len(left), len(right))],
        "lrlr",
        **options,
    )


def _cells(column: pd.Series) -> list[str]:
    """Numbers with the same decimals, enough to show the smallest."""
    if column.dtype.kind != "f":
        return [str(value) for value in column]
    sizes = column.abs()[column.abs() > 1e-20]
    decimals = 6 if len(sizes) and sizes.min() < 0.01 else 4
    return ["" if np.isnan(value) else f"{value:.{decimals}f}" for value in column]


def frame_table(frame: pd.DataFrame, corner: str) -> Table:
    columns = [_cells(column) for _, column in frame.items()]
    rows = [[str(label), *cells] for label, *cells in zip(frame.index, *columns, strict=True)]
    return Table([[corner, *map(str, frame.columns)], *rows], "l" + "r" * frame.shape[1], header=True)


class TextSummary(Summary):
    """A `Summary` of `Table` objects and notes."""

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
        body = "\n".join([block.rpartition("\n")[0] for block in blocks[:-1]] + blocks[-1:])
        notes = [textwrap.fill(note, width, subsequent_indent="  ", break_on_hyphens=False) for note in self._notes]
        return "\n".join([body, *notes])

    def as_html(self) -> str:
        notes = "<br/>\n".join(html.escape(note) for note in self._notes)
        return "\n".join([*(table.as_html() for table in self.tables), f"<p>{notes}</p>"])

    def as_latex(self) -> str:
        notes = [note.translate(_LATEX) for note in self._notes]
        return "\n\n".join([*(table.as_latex_tabular() for table in self.tables), *notes])

    def as_csv(self) -> str:
        return "\n".join([*(table.as_csv() for table in self.tables), _csv([[note] for note in self._notes])])
