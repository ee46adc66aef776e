"""From columns with gaps to the complete rows of a sample."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import place
from lmgarch._data.formulas.design import Design
from lmgarch._data.sample import Equation, Sample
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

MISSING = ("raise", "drop")

_FEWEST_LOST, _SHARE_LOST = 5, 0.005  # of the rows: dropping fewer real returns than both does no measurable harm
_COMMON_DAYS = (
    "If the series trade on different days, take returns over their common days: lg.returns(prices.dropna())."
)


def beside(endog: pd.DataFrame, exog: pd.DataFrame, both_labelled: bool, role: str = "exog") -> pd.DataFrame:
    if len(endog) != len(exog):
        covers = both_labelled and len(exog) > len(endog) and set(endog.index) <= set(exog.index)
        raise ValueError(
            f"{role} has {len(exog):,} rows, but the series has {len(endog):,}. They must match"
            f"{': take its rows with .loc[series.index]' * covers}."
        )
    if both_labelled and not endog.index.equals(exog.index):
        row = next((at for at, pair in enumerate(zip(endog.index, exog.index, strict=True)) if pair[0] != pair[1]), 0)
        mine, theirs = place(endog.index, row), place(exog.index, row)
        raise ValueError(
            f"The series and {role} have different indexes: {mine} against {theirs}"
            f"{', in another time zone or type' * (mine == theirs)}. Align them first."
        )
    both = pd.concat([endog.reset_index(drop=True), exog.reset_index(drop=True)], axis=1)
    return both.set_axis(endog.index)


def _hole_error(what: str, value: object, where: str) -> ValueError:
    fault = "is missing (NaN)" if pd.isna(value) else f"is infinite ({value})"
    return ValueError(
        f"{what} {fault} at {where}. Mend the value, or pass missing='drop' to join the series across such rows."
    )


def _looks_like_returns(column: pd.Series) -> bool:
    """Whether its values have both signs, take many values and are not persistent."""
    if column.dtype.kind != "f":
        return False
    values = column.to_numpy()[np.isfinite(column.to_numpy())]
    if len(np.unique(values)) < 20 or min(np.mean(values > 0), np.mean(values < 0)) < 0.2:
        return False
    return bool(np.corrcoef(values[1:], values[:-1])[0, 1] < 0.5)


class _LostReturns(NamedTuple):
    """The column `gapped` is missing on the `rows`, a mask, where the column `other` has real returns."""

    gapped: str
    other: str
    rows: Array


def _lost_returns(frame: pd.DataFrame, holes: Mapping[str, Array], inside: Array) -> _LostReturns | None:
    """Find the pair of columns for which dropping incomplete rows would discard the most returns."""
    names = [name for name, column in frame.items() if _looks_like_returns(column)]
    each = [
        _LostReturns(gapped, other, holes[gapped] & inside & ~holes[other] & (frame[other].to_numpy() != 0))
        for gapped in names
        if holes[gapped].any()
        for other in names
    ]
    found = max(each, key=lambda item: item.rows.sum(), default=None)
    return found if found and found.rows.any() else None


def _span(mask: Array) -> Array:
    """True from the first true element to the last."""
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]


def without_holes(frame: pd.DataFrame, wanted: Array, missing: str, keep: int = 0) -> tuple[pd.DataFrame, Array]:
    """Refuse or remove the rows, after the first `keep`, where a column has a gap or an infinity.

    This comes before lags are taken, so that they reach across what was dropped. The mask is of the rows that stay.
    """
    inside, holes = _span(wanted), {}
    for name, column in frame.items():
        values = column.to_numpy() if column.dtype.kind == "f" else None
        present = column.notna().to_numpy() if values is None else ~np.isnan(values)
        if not present.any():
            raise ValueError(f"Column {name!r} has no values: all are missing (NaN).")
        span = _span(present)
        holes[name] = span & ~(present if values is None else np.isfinite(values))
        holes[name][:keep] = False
        inside = inside & span
    broken = np.any([np.zeros(len(frame), dtype=bool), *holes.values()], axis=0)
    lost = _lost_returns(frame, holes, inside) if broken.any() else None
    if missing == "drop" and broken.any():
        if lost and lost.rows.sum() >= max(_FEWEST_LOST, _SHARE_LOST * inside.sum()):
            gapped, other, rows = lost
            warn(
                f"missing='drop' discards {rows.sum():,} real returns of {other!r}, on dates where {gapped!r} has "
                f"none, first at {place(frame.index, int(rows.argmax()))}. The next returns then span different "
                f"periods, which distorts correlations and hedge ratios. {_COMMON_DAYS}",
                DataWarning,
            )
        return frame[~broken], ~broken
    if (broken & inside).any():
        row = int((broken & inside).argmax())
        name = next(name for name, mask in holes.items() if mask[row])
        if lost and pd.isna(frame[name].iloc[row]):
            other = lost.other if name == lost.gapped else lost.gapped
            if not holes[other][row]:
                raise ValueError(
                    f"Column {name!r} is missing (NaN) at {place(frame.index, row)}, where {other!r} has a value. "
                    f"{_COMMON_DAYS} Otherwise mend the value, or pass missing='drop' to discard such rows."
                )
        raise _hole_error(f"Column {name!r}", frame[name].iloc[row], place(frame.index, row))
    return frame, np.full(len(frame), True)


def assemble(designs: Sequence[Design], frame: pd.DataFrame, wanted: Array, labelled: bool, missing: str) -> Sample:
    """Evaluate the designs, trim incomplete rows from both ends, and deal with those in between."""
    rows = np.flatnonzero(wanted)
    sides = [(design.response(frame)[rows], design.regressors(frame, rows)) for design in designs]
    values = np.vstack([side.T for pair in sides for side in pair])
    names = [name for design in designs for name in (design.names[0], *design.names[1])]
    usable = np.isfinite(values).all(axis=0)
    if not usable.any():
        empty = [name for name, column in zip(names, values, strict=True) if np.isnan(column).all()]
        cause = f"{listed(empty)} is missing (NaN) in every row" if empty and len(rows) else "no row is complete"
        raise ValueError(f"There are no observations to fit: of {len(frame):,} rows, {cause}.")
    if missing == "raise":
        inside = _span(~np.isnan(values).any(axis=0))
        if len(skips := np.flatnonzero(np.diff(rows[inside]) > 1)):
            where = place(frame.index, rows[inside][skips[0]] + 1)
            raise ValueError(f"subset leaves a hole at {where}. Pass missing='drop' to join across it.")
        if (broken := inside & ~usable).any():
            at = int(broken.argmax())
            term = int(np.isfinite(values[:, at]).argmin())
            raise _hole_error(f"The term {names[term]!r}", values[term, at], place(frame.index, rows[at]))
    equations = [
        Equation(design, *design.names, y[usable], x[usable]) for design, (y, x) in zip(designs, sides, strict=True)
    ]
    rows = rows[usable]
    frame = frame if rows[-1] + 1 == len(frame) else frame.iloc[: rows[-1] + 1]
    return Sample(equations, frame, rows, labelled, missing, len(rows))
