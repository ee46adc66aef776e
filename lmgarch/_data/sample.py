"""The rows that a model uses, and the data behind them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from lmgarch._data.containers import column_of
from lmgarch._data.dates.continuation import Ending
from lmgarch._data.dates.parsing import as_dates
from lmgarch._data.dates.time_index import find_time_index
from lmgarch._data.formulas.design import Design, FormulaDesign
from lmgarch._data.formulas.names import takes_totals
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

MEASURE = "realized"  # the key of the one extra that has a left side of its own, and no regressors


@dataclass(frozen=True)
class Equation:
    design: Design
    name: str
    exog_names: list[str]
    y: Array
    x: Array


@dataclass(frozen=True)
class PriceRecipe:
    """How the columns of a sample were made from two series of prices, so that later prices can follow.

    Without a `cointegrating_vector`, the columns are the price changes and the change of the basis. With one, they are
    the two log returns and the residual of that relation, whose intercept may shift at the row `break_row`.
    """

    cointegrating_vector: list[float] | None = None
    break_row: int | None = None

    @property
    def uses_whole_sample(self) -> bool:
        """Whether early rows depend on later prices, through an estimate from all of them."""
        return self.cointegrating_vector is not None


class Source(ABC):
    """Prices that can continue a sample which was made from earlier ones."""

    @abstractmethod
    def _following(self, sample: "Sample") -> tuple["Sample", pd.DataFrame]:
        """The sample with any corrections and a new `ahead`, and the rows after its last, by its `recipe`."""


def following(source: Source, sample: "Sample") -> tuple["Sample", pd.DataFrame]:
    return source._following(sample)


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
        Regressors for other uses than the mean, by name. Each repeats the left side of its equation, but for
        the `MEASURE`.
    ahead
        Values of some columns that are known beyond the sample, by date, such as days to expiry.
    recipe
        How these data were made from prices, if a market made them.
    column_ending
        Where the dates were in a column, which is not kept, what later rows must follow.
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
    recipe: PriceRecipe | None = None
    column_ending: Ending | None = None

    @cached_property
    def ending(self) -> Ending | None:
        return self.column_ending or Ending.of(find_time_index(pd.DataFrame(index=self.index)))

    @property
    def left(self) -> list[str]:
        """The columns that the left sides are made from."""
        return list(dict.fromkeys(name for design in self.designs for name in design.left))

    @property
    def parts(self) -> list[Equation]:
        return [*self.equations, *self.extras.values()]

    @property
    def generated(self) -> list[Equation]:
        """The parts whose left sides the model describes."""
        return [*self.equations, *(part for key, part in self.extras.items() if key == MEASURE)]

    @property
    def extra_regressors(self) -> dict[str, Array]:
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
        part = part if stop >= self.nobs else replace(part, column_ending=None)
        return part.with_parts([replace(eq, y=eq.y[start:stop], x=eq.x[start:stop]) for eq in self.parts], self.extras)

    def _moved(self, item: Equation, frame: pd.DataFrame) -> bool:
        now = np.column_stack([item.design.response(frame)[self.rows], item.design.regressors(frame, self.rows)])
        then = np.column_stack([item.y, item.x])
        if now.shape != then.shape or np.isnan(now).all(axis=0).any():
            return True
        return bool((np.abs(now - then) > 1e-9 * np.abs(then) + 1e-12 * np.abs(then).max(axis=0)).any())

    def verify(self) -> None:
        """Refuse to go beyond the sample if a function or variable that a formula names has changed."""
        for item in self.parts:
            if isinstance(item.design, FormulaDesign) and item.design.namespace() and self._moved(item, self.frame):
                raise ValueError(
                    f"The formula {item.design.formula!r} no longer gives the saved values. Define "
                    f"{listed(item.design.namespace())} as they were when the model was made."
                )

    def warn_if_moved(self, longer: pd.DataFrame) -> None:
        """Warn if later rows change the sample's own regressors, as they do in ``x - x.mean()``."""
        for item in self.parts:
            design = item.design
            if isinstance(design, FormulaDesign) and takes_totals(design.infos[1].terms) and self._moved(item, longer):
                warn(
                    f"The formula {design.formula!r} takes a statistic of a whole column, which new rows change, so "
                    "they are not coded as the sample was. Use center() or standardize(), or a fixed number.",
                    DataWarning,
                )

    def clean(self, data: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """New values of some of the sample's columns, in the sample's types."""
        columns = {}
        for name in names:
            design = next(design for design in self.designs if name in (*design.left, *design.right))
            column = column_of(data, name)
            if column.dtype.kind in "OU" and self.frame[name].dtype.kind == "M":
                column = pd.Series(as_dates(column, f"Column {name!r}"), data.index)
            columns[name] = design.clean(column, name).array
        return pd.DataFrame(columns, index=data.index)
