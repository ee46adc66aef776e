"""This module builds a sample of complete rows from columns that may have missing values.

Missing values at the start or the end of a column are harmless, and those rows are trimmed. A *hole* is a missing or
infinite value between a column's first and last values. Removing its row joins two dates that are not adjacent, so a
hole raises ValueError unless the user passes ``missing="drop"``.

Holes are dealt with twice. `without_holes` looks at the user's columns, before any lag is taken. `assemble` then
evaluates the designs and looks at the terms, which can have holes of their own, as ``np.log(x)`` has where x is 0.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import row_label
from lmgarch._data.formulas.design import Design
from lmgarch._data.sample import Equation, Sample
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

MISSING_OPTIONS = ("raise", "drop")

# Dropping rows gives a warning if it discards at least this many real returns, and at least this share of the rows.
_MIN_LOST_COUNT = 5
_MIN_LOST_SHARE = 0.005

# A column looks like returns if it has this many distinct values, this share of each sign, and a first
# autocorrelation below this limit.
_MIN_DISTINCT_RETURNS = 20
_MIN_SHARE_OF_EACH_SIGN = 0.2
_MAX_RETURN_AUTOCORRELATION = 0.5

_COMMON_DAYS_ADVICE = (
    "If the series trade on different days, take returns over their common days: lg.returns(prices.dropna())."
)


def join_columns(endog: pd.DataFrame, exog: pd.DataFrame, both_labelled: bool, role: str = "exog") -> pd.DataFrame:
    """Join two frames side by side, by position, under the index of `endog`.

    The frames must have the same length. If the user labelled both, they must also have the same index: rows are never
    aligned silently. `role` names the second frame in messages.
    """
    if len(endog) != len(exog):
        covers_series = both_labelled and len(exog) > len(endog) and set(endog.index) <= set(exog.index)
        advice = ": take its rows with .loc[series.index]" if covers_series else ""
        raise ValueError(f"{role} has {len(exog):,} rows, but the series has {len(endog):,}. They must match{advice}.")
    if both_labelled and not endog.index.equals(exog.index):
        label_pairs = enumerate(zip(endog.index, exog.index, strict=True))
        row = next((position for position, (first, second) in label_pairs if first != second), 0)
        endog_label = row_label(endog.index, row)
        exog_label = row_label(exog.index, row)
        hidden_difference = ", in another time zone or type" if endog_label == exog_label else ""
        raise ValueError(
            f"The series and {role} have different indexes: {endog_label} against {exog_label}{hidden_difference}. "
            "Align them first."
        )
    joined = pd.concat([endog.reset_index(drop=True), exog.reset_index(drop=True)], axis=1)
    return joined.set_axis(endog.index)


def _first_to_last(mask: Array) -> Array:
    """Return a mask that is true from the first true element of `mask` to the last one."""
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]


def _hole_exception(what: str, value: object, where: str) -> ValueError:
    """Return the exception for a missing or infinite `value` of the column or term `what`, at the row `where`."""
    fault = "is missing (NaN)" if pd.isna(value) else f"is infinite ({value})"
    return ValueError(
        f"{what} {fault} at {where}. Correct the value, or pass missing='drop' to join the series across such rows."
    )


def _looks_like_returns(column: pd.Series) -> bool:
    """Return whether a column takes many values of both signs and is not persistent, unlike prices or dummies."""
    if column.dtype.kind != "f":
        return False
    values = column.to_numpy()[np.isfinite(column.to_numpy())]
    if len(np.unique(values)) < _MIN_DISTINCT_RETURNS:
        return False
    if min(np.mean(values > 0), np.mean(values < 0)) < _MIN_SHARE_OF_EACH_SIGN:
        return False
    return bool(np.corrcoef(values[1:], values[:-1])[0, 1] < _MAX_RETURN_AUTOCORRELATION)


class _LostReturns(NamedTuple):
    """On the mask `rows`, the column `with_holes` is missing, while the column `with_returns` has nonzero returns.

    This happens when two markets have different holidays. Dropping those rows would discard real returns.
    """

    with_holes: str
    with_returns: str
    rows: Array


def _find_lost_returns(frame: pd.DataFrame, holes: Mapping[str, Array], inside: Array) -> _LostReturns | None:
    """Find the pair of columns for which dropping incomplete rows would discard the most returns, or return None."""
    names = [name for name, column in frame.items() if _looks_like_returns(column)]
    candidates = []
    for with_holes in names:
        if not holes[with_holes].any():
            continue
        for with_returns in names:
            has_return = ~holes[with_returns] & (frame[with_returns].to_numpy() != 0)
            candidates.append(_LostReturns(with_holes, with_returns, holes[with_holes] & inside & has_return))
    worst = max(candidates, key=lambda candidate: candidate.rows.sum(), default=None)
    return worst if worst and worst.rows.any() else None


def _warn_of_lost_returns(lost: _LostReturns, index: pd.Index) -> None:
    """Warn that dropping the rows where one series is missing discards returns of another series."""
    first = row_label(index, int(lost.rows.argmax()))
    warn(
        f"missing='drop' discards {lost.rows.sum():,} real returns of {lost.with_returns!r}, on dates where "
        f"{lost.with_holes!r} has none, first at {first}. The next returns then span different periods, which "
        f"distorts correlations and hedge ratios. {_COMMON_DAYS_ADVICE}",
        DataWarning,
    )


def _find_holes(frame: pd.DataFrame, wanted: Array, keep: int) -> tuple[dict[str, Array], Array]:
    """Return a mask of the holes in each column, and a mask of the rows that remain once the ends are trimmed.

    The second mask marks the rows that lie between the first and last wanted rows, and between the first and last
    values of every column. The first `keep` rows never count as holes.
    """
    holes = {}
    inside = _first_to_last(wanted)
    for name, column in frame.items():
        if column.dtype.kind == "f":
            values = column.to_numpy()
            present = ~np.isnan(values)
            usable = np.isfinite(values)
        else:
            present = usable = column.notna().to_numpy()
        if not present.any():
            raise ValueError(f"Column {name!r} has no values: all are missing (NaN).")
        extent = _first_to_last(present)
        holes[name] = extent & ~usable
        holes[name][:keep] = False
        inside = inside & extent
    return holes, inside


def _column_hole_exception(
    frame: pd.DataFrame, holes: Mapping[str, Array], row: int, lost: _LostReturns | None
) -> ValueError:
    """Return the exception for the hole in `row`, with advice on holidays if another series has a value there."""
    name = next(name for name, mask in holes.items() if mask[row])
    value = frame[name].iloc[row]
    where = row_label(frame.index, row)
    if lost and pd.isna(value):
        other = lost.with_returns if name == lost.with_holes else lost.with_holes
        if not holes[other][row]:
            return ValueError(
                f"Column {name!r} is missing (NaN) at {where}, where {other!r} has a value. "
                f"{_COMMON_DAYS_ADVICE} Otherwise correct the value, or pass missing='drop' to discard such rows."
            )
    return _hole_exception(f"Column {name!r}", value, where)


def _is_all_finite(frame: pd.DataFrame) -> bool:
    """Return whether a frame holds nothing but finite floats, as most do. This is far quicker than `_find_holes`."""
    values = frame.to_numpy()
    return values.dtype == float and bool(np.isfinite(values).all())


def without_holes(frame: pd.DataFrame, wanted: Array, missing: str, keep: int = 0) -> tuple[pd.DataFrame, Array]:
    """Refuse or drop the rows in which a column has a hole. Return the frame, and a mask of the rows that were kept.

    `wanted` is a mask of the rows that the user selected. The first `keep` rows are left alone, because they already
    belong to a sample. Rows are dropped before lags are taken, so a lag reaches across a dropped row.
    """
    if len(frame) and _is_all_finite(frame):
        return frame, np.full(len(frame), True)
    holes, inside = _find_holes(frame, wanted, keep)
    has_hole = np.zeros(len(frame), dtype=bool)
    for mask in holes.values():
        has_hole |= mask
    if has_hole.any():
        lost = _find_lost_returns(frame, holes, inside)
        if missing == "drop":
            if lost and lost.rows.sum() >= max(_MIN_LOST_COUNT, _MIN_LOST_SHARE * inside.sum()):
                _warn_of_lost_returns(lost, frame.index)
            return frame[~has_hole], ~has_hole
        if (has_hole & inside).any():
            raise _column_hole_exception(frame, holes, int((has_hole & inside).argmax()), lost)
    return frame, np.full(len(frame), True)


def _refuse_holes_in_terms(values: Array, names: Sequence[str], usable: Array, rows: Array, index: pd.Index) -> None:
    """Refuse a row that the subset skips, or a term that is not finite, between the first and last complete rows.

    `values` has the shape (terms, rows), and `usable` marks the rows in which every term is finite.
    """
    has_nan = np.asarray(np.isnan(values).any(axis=0))
    inside = _first_to_last(~has_nan)
    skips = np.flatnonzero(np.diff(rows[inside]) > 1)
    if len(skips):
        where = row_label(index, rows[inside][skips[0]] + 1)
        raise ValueError(f"subset leaves a hole at {where}. Pass missing='drop' to join across it.")
    has_hole = inside & ~usable
    if has_hole.any():
        position = int(has_hole.argmax())
        term = int(np.isfinite(values[:, position]).argmin())
        raise _hole_exception(f"The term {names[term]!r}", values[term, position], row_label(index, rows[position]))


def assemble(designs: Sequence[Design], frame: pd.DataFrame, wanted: Array, labelled: bool, missing: str) -> Sample:
    """Evaluate the designs on the rows in the mask `wanted`, and return the sample of complete rows.

    Incomplete rows at either end are trimmed. Those in between are refused or dropped, as `missing` says. Each design
    gives one equation of the sample, and the caller moves any extras to their place with `Sample.with_parts`.
    """
    rows = np.flatnonzero(wanted)
    sides = [(design.response(frame)[rows], design.regressors(frame, rows)) for design in designs]

    # All left sides and regressors are stacked into one array of shape (terms, rows), to find the complete rows.
    values = np.vstack([side.T for y_and_x in sides for side in y_and_x])
    names = []
    for design in designs:
        left_name, regressor_names = design.names
        names += [left_name, *regressor_names]
    usable = np.isfinite(values).all(axis=0)
    if not usable.any():
        empty = [name for name, term in zip(names, values, strict=True) if np.isnan(term).all()]
        cause = f"{listed(empty)} is missing (NaN) in every row" if empty and len(rows) else "no row is complete"
        raise ValueError(f"There are no observations to fit: of {len(frame):,} rows, {cause}.")
    is_unbroken = usable.all() and rows[-1] - rows[0] + 1 == len(rows)
    if missing == "raise" and not is_unbroken:
        _refuse_holes_in_terms(values, names, usable, rows, frame.index)

    equations = [
        Equation(design, *design.names, y=y[usable], x=x[usable]) for design, (y, x) in zip(designs, sides, strict=True)
    ]
    rows = rows[usable]
    if rows[-1] + 1 < len(frame):  # The frame must end where the sample does, so that new rows can follow directly.
        frame = frame.iloc[: rows[-1] + 1]
    return Sample(equations, frame, rows, labelled=labelled, missing=missing, window=len(rows))
