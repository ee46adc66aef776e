"""The rows that a model uses, and the data behind them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.columns import as_frame, column_of, is_pandas
from lmgarch._data.dates import check_order, continued, place
from lmgarch._data.design import ColumnDesign, Design, FormulaDesign
from lmgarch._messages import listed
from lmgarch._typing import Array

MISSING = ("raise", "drop")


@dataclass(frozen=True)
class Equation:
    design: Design
    name: str
    exog_names: list[str]
    y: Array
    x: Array


class Source(ABC):
    """Prices that can continue a sample which was made from earlier ones."""

    @abstractmethod
    def _following(self, sample: "Sample") -> tuple[pd.DataFrame, pd.DataFrame | None]:
        """The rows after the sample's last, by its `recipe`, and a new `ahead`."""


@dataclass(frozen=True)
class Sample:
    """Complete rows for each equation.

    Attributes
    ----------
    frame, rows
        The variables up to the last row in use, and the positions of the rows in use.
    labelled
        Whether the user gave pandas objects, and so expects them back.
    window
        How many rows the sample had before any were appended. Pre-sample values come from these.
    checked
        Whether a model has already vetted these data, and given its warnings.
    extras
        Regressors for other uses than the mean, by name. Each repeats the left side of its equation.
    ahead
        Values of some columns that are known beyond the sample, by date, such as days to expiry.
    recipe
        How these data were made from prices, in built-in types, so that later prices can follow.
    """

    equations: list[Equation]
    frame: pd.DataFrame
    rows: Array
    labelled: bool
    missing: str
    window: int
    checked: bool = False
    extras: dict[str, Equation] = field(default_factory=dict)
    ahead: pd.DataFrame | None = None
    recipe: dict[str, Any] = field(default_factory=dict)

    @property
    def parts(self) -> list[Equation]:
        return [*self.equations, *self.extras.values()]

    @property
    def extra_regressors(self) -> dict[str, pd.DataFrame]:
        return {key: part.x for key, part in self.extras.items()}

    def with_parts(self, parts: Sequence[Equation], extras: Iterable[str]) -> "Sample":
        """The last of the `parts` become the `extras`."""
        keys = list(extras)
        count = len(parts) - len(keys)
        return replace(self, equations=list(parts[:count]), extras=dict(zip(keys, parts[count:], strict=True)))

    @property
    def nobs(self) -> int:
        return len(self.rows)

    @property
    def index(self) -> pd.Index:
        if self.nobs == len(self.frame):
            return self.frame.index
        unbroken = self.rows[-1] - self.rows[0] + 1 == self.nobs
        return self.frame.index[self.rows[0] :] if unbroken else self.frame.index[self.rows]

    @property
    def designs(self) -> list[Design]:
        return [equation.design for equation in self.parts]

    def window_of(self, start: int, stop: int) -> "Sample":
        """A run of this sample's rows, as a sample in its own right."""
        rows = self.rows[start:stop]
        part = replace(self, frame=self.frame.iloc[: rows[-1] + 1], rows=rows, window=len(rows))
        return part.with_parts([replace(eq, y=eq.y[start:stop], x=eq.x[start:stop]) for eq in self.parts], self.extras)

    def verify(self) -> None:
        """Refuse to go beyond the sample if a function or variable that a formula names has changed."""
        for item in self.parts:
            if isinstance(item.design, FormulaDesign) and item.design.namespace():
                now = np.column_stack([item.design.response(self.frame), item.design.regressors(self.frame)])
                then = np.column_stack([item.y, item.x])
                if len(now) == len(self.frame) and not (
                    now.shape[1] == then.shape[1]
                    and np.allclose(now[self.rows], then, rtol=1e-9, atol=1e-12 * np.abs(then).max(axis=0))
                ):
                    raise ValueError(
                        f"The formula {item.design.formula!r} no longer gives the saved values. Define "
                        f"{listed(item.design.namespace())} as they were when the model was made."
                    )

    def clean(self, data: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """New values of some of the sample's columns, in the sample's types."""
        columns = {}
        for name in names:
            design = next(design for design in self.designs if name in (*design.left, *design.right))
            columns[name] = design.clean(column_of(data, name), name).array
        return pd.DataFrame(columns, index=data.index)

    def named(self, data: Any, names: Sequence[str], role: str) -> pd.DataFrame:
        """`data` as a frame. Columns without names are taken to be `names`, where that is not a guess."""
        frame = as_frame(data, role)
        by_position = all(isinstance(design, ColumnDesign) for design in self.designs)
        anonymous = not isinstance(data, pd.DataFrame | Mapping) and getattr(data, "name", None) is None
        single = len(names) == 1 and not set(frame.columns) & set(self.frame.columns) and isinstance(data, pd.Series)
        if frame.shape[1] == len(names) and (single or (anonymous and (by_position or len(names) == 1))):
            frame.columns = list(names)
        elif anonymous and names:
            raise ValueError(f"{role} must be a DataFrame with the columns {listed(names)}.")
        return frame

    def _new_rows(self, data: Any, exog: Any) -> pd.DataFrame:
        names = list(self.frame.columns)
        left = list(dict.fromkeys(name for design in self.designs for name in design.left))
        new = self.named([data] if np.isscalar(data) else data, left, "new_data")
        if exog is not None:
            extra = self.named(exog, [name for name in names if name not in left], "exog")
            new = beside(new, extra, is_pandas(data) and is_pandas(exog))
        absent = [name for name in names if name not in new]
        if absent:
            raise ValueError(f"The new data lack {listed(absent)}. They need the columns {listed(names)}.")
        if not len(new):
            raise ValueError("The new data have no rows.")
        check_order(new)
        return self.clean(new, names)

    def appended(self, data: Any, exog: Any) -> "Sample":
        """This sample followed by new rows, under the designs that it already has."""
        if isinstance(data, Source):
            data, ahead = data._following(self)
            return replace(self, ahead=ahead).appended(data, exog)
        self.verify()
        new = self._new_rows(data, exog)
        known = len(self.frame)
        if known > 1 and new.iloc[:known].reset_index(drop=True).equals(self.frame.reset_index(drop=True)):
            raise ValueError("The new data begin with the whole sample. Pass only the rows that come after it.")
        frame = pd.concat([self.frame, new], ignore_index=True)
        frame.index = continued(self.frame.index, new.index, self.labelled and is_pandas(data))
        check_order(frame)
        wanted = np.arange(len(frame)) >= known - 1
        frame, wanted = without_holes(frame, wanted, self.missing, keep=known)
        more = assemble(self.designs, frame, wanted, self.labelled, self.missing)
        fresh = more.rows >= known
        equations = [
            replace(old, y=np.append(old.y, later.y[fresh]), x=np.vstack([old.x, later.x[fresh]]))
            for old, later in zip(self.parts, more.parts, strict=True)
        ]
        longer = replace(self, frame=more.frame, rows=np.append(self.rows, more.rows[fresh]))
        return longer.with_parts(equations, self.extras)


def beside(endog: pd.DataFrame, exog: pd.DataFrame, both_labelled: bool, role: str = "exog") -> pd.DataFrame:
    if len(endog) != len(exog):
        raise ValueError(f"{role} has {len(exog):,} rows, but the series has {len(endog):,}. They must match.")
    if both_labelled and not endog.index.equals(exog.index):
        row = next((at for at, pair in enumerate(zip(endog.index, exog.index, strict=True)) if pair[0] != pair[1]), 0)
        raise ValueError(
            f"The series and {role} have different indexes: {place(endog.index, row)} against "
            f"{place(exog.index, row)}. Align them first."
        )
    both = pd.concat([endog.reset_index(drop=True), exog.reset_index(drop=True)], axis=1)
    return both.set_axis(endog.index)


def _hole_error(what: str, value: Any, where: str) -> ValueError:
    fault = "is missing (NaN)" if pd.isna(value) else f"is infinite ({value})"
    return ValueError(
        f"{what} {fault} at {where}. Mend the value, or pass missing='drop' to join the series across such rows."
    )


def _span(mask: Array) -> Array:
    """True from the first true element to the last."""
    return np.logical_or.accumulate(mask) & np.logical_or.accumulate(mask[::-1])[::-1]


def without_holes(frame: pd.DataFrame, wanted: Array, missing: str, keep: int = 0) -> tuple[pd.DataFrame, Array]:
    """Refuse or remove the rows, after the first `keep`, where a column has a gap or an infinity.

    This comes before lags are taken, so that they reach across what was dropped.
    """
    inside, holes = _span(wanted), {}
    for name, column in frame.items():
        present = column.notna().to_numpy()
        if not present.any():
            raise ValueError(f"Column {name!r} has no values: all are missing (NaN).")
        span = _span(present)
        holes[name] = span & (~np.isfinite(column.to_numpy()) if column.dtype.kind == "f" else ~present)
        holes[name][:keep] = False
        inside = inside & span
    broken = np.any([np.zeros(len(frame), dtype=bool), *holes.values()], axis=0)
    if missing == "drop":
        return (frame[~broken], wanted[~broken]) if broken.any() else (frame, wanted)
    if (broken & inside).any():
        row = int((broken & inside).argmax())
        name = next(name for name, mask in holes.items() if mask[row])
        raise _hole_error(f"Column {name!r}", frame[name].iloc[row], place(frame.index, row))
    return frame, wanted


def assemble(designs: Sequence[Design], frame: pd.DataFrame, wanted: Array, labelled: bool, missing: str) -> Sample:
    """Evaluate the designs, trim incomplete rows from both ends, and deal with those in between."""
    sides = [(design.response(frame), design.regressors(frame)) for design in designs]
    if any(len(side) != len(frame) for pair in sides for side in pair):
        raise ValueError(
            "The formula uses values from outside the data that do not fit its rows. Put them in the data."
        )
    values = np.column_stack([side for pair in sides for side in pair])
    names = [name for design in designs for name in (design.names[0], *design.names[1])]
    usable = np.isfinite(values).all(axis=1) & wanted
    if not usable.any():
        empty = [name for name, column in zip(names, values.T, strict=True) if np.isnan(column[wanted]).all()]
        cause = f"{listed(empty)} is missing (NaN) in every row" if empty and wanted.any() else "no row is complete"
        raise ValueError(f"There are no observations to fit: of {len(frame):,} rows, {cause}.")
    broken = _span(wanted & ~np.isnan(values).any(axis=1)) & ~usable
    if missing == "raise" and broken.any():
        row = int(broken.argmax())
        if not wanted[row]:
            raise ValueError(
                f"subset leaves a hole at {place(frame.index, row)}. Pass missing='drop' to join across it."
            )
        column = int(np.isfinite(values[row]).argmin())
        raise _hole_error(f"The term {names[column]!r}", values[row, column], place(frame.index, row))
    rows = np.flatnonzero(usable)
    equations = [
        Equation(design, *design.names, y[rows], x[rows]) for design, (y, x) in zip(designs, sides, strict=True)
    ]
    return Sample(equations, frame.iloc[: rows[-1] + 1], rows, labelled, missing, len(rows))
