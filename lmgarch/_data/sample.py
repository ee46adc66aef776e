"""This module defines `Sample`: the rows that a model uses, together with the data that they were computed from.

A sample keeps the user's variables in a *frame*, and the arrays of each equation in an `Equation`. The frame may have
more rows than the arrays. With ``r ~ lag(r, 1)``, for example, its first row only supplies a lag.

The *parts* of a sample are its mean equations followed by its *extras*. An extra is an `Equation` that holds data for
another purpose, such as the regressors of the variance. Extras are trimmed, appended to and forecast together with the
mean equations, so all the parts always have the same rows.
"""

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
from lmgarch._data.formulas.names import uses_column_summary
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

# This is the key of the extra that holds a realised variance. That extra has its own left side and no regressors.
REALIZED_KEY = "realized"

# A recomputed value counts as unchanged if it differs by at most these shares of itself and of its column's maximum.
_VALUE_TOLERANCE = 1e-9
_COLUMN_TOLERANCE = 1e-12


@dataclass(frozen=True)
class Equation:
    """An equation holds a left side and its regressors on the rows of a sample. No value is missing.

    Attributes
    ----------
    design
        The rule that computed `y` and `x` from the sample's frame.
    name, exog_names
        The name of the left side, and the names of the regressors.
    y, x
        The left side, of shape (nobs,), and the regressors, of shape (nobs, number of regressors).
    """

    design: Design
    name: str
    exog_names: list[str]
    y: Array
    x: Array


@dataclass(frozen=True)
class PriceRecipe:
    """A recipe records how a sample was made from spot and futures prices, so that later prices can be appended.

    If `cointegrating_vector` is None, the sample's columns are the price changes and the change of the basis.
    Otherwise they are the two log returns and the residual of the cointegrating relation. The intercept of that
    relation may shift at the row `break_row`.
    """

    cointegrating_vector: list[float] | None = None
    break_row: int | None = None

    @property
    def uses_whole_sample(self) -> bool:
        """Whether early rows depend on later prices, because the cointegrating vector was estimated from all prices."""
        return self.cointegrating_vector is not None


class Source(ABC):
    """A source holds prices, and can extend a sample that was made from earlier prices.

    The market class in `lmgarch.hedging` implements this interface. It is declared here because this package must not
    import that one.
    """

    @abstractmethod
    def _following(self, sample: "Sample") -> tuple["Sample", pd.DataFrame]:
        """Return the updated sample, and the rows that come after it, computed by the sample's `recipe`.

        The updated sample has any values that the source has since revised, and a new `ahead`.
        """


def rows_following(source: Source, sample: "Sample") -> tuple["Sample", pd.DataFrame]:
    """Call `Source._following`, which is private so that it is not part of the public interface of a market."""
    return source._following(sample)


@dataclass(frozen=True)
class Sample:
    """A sample holds the complete rows of each equation of a model, and what is needed to add later rows.

    The fields are part of the saved format.

    Attributes
    ----------
    equations
        The mean equations, one for each series.
    frame
        The variables that the designs read, up to the last row in use.
    rows
        The positions in `frame` of the rows in use.
    labelled
        Whether the user gave pandas objects, and so expects pandas objects back.
    missing
        What to do about missing values between complete rows: "raise" or "drop".
    window
        The number of rows that the sample had before any were appended. Pre-sample values are computed from these
        rows alone, so appending does not change earlier results.
    checked
        Whether a model has already checked these data and given its warnings.
    extras
        Data for other purposes than the mean, under keys such as "variance" or "maturity:1". Only the regressors of an
        extra matter, and its left side repeats that of the first equation. The `REALIZED_KEY` is the exception.
    ahead
        The values of columns that are known beyond the end of the sample, such as the days to expiry, indexed by date.
    recipe
        How the data were made from prices, if they came from a spot and futures market.
    column_ending
        How the dates end, if they were given in a column. The frame need not keep that column, so appended rows are
        checked against this record.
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

    @property
    def nobs(self) -> int:
        """The number of rows in use."""
        return len(self.rows)

    @property
    def index(self) -> pd.Index:
        """The labels of the rows in use."""
        if self.nobs == len(self.frame):
            return self.frame.index
        # A slice is used where possible, since it keeps a RangeIndex, and the frequency of a DatetimeIndex.
        is_contiguous = self.rows[-1] - self.rows[0] + 1 == self.nobs
        return self.frame.index[self.rows[0] :] if is_contiguous else self.frame.index[self.rows]

    @cached_property
    def ending(self) -> Ending | None:
        """How the sample's dates end, whether they were in a column or in the index. It is None without dates."""
        return self.column_ending or Ending.of(find_time_index(pd.DataFrame(index=self.index)))

    @property
    def parts(self) -> list[Equation]:
        """The mean equations, followed by the extras."""
        return [*self.equations, *self.extras.values()]

    @property
    def designs(self) -> list[Design]:
        """The design of each part."""
        return [part.design for part in self.parts]

    @property
    def left(self) -> list[str]:
        """The names of the columns that the left sides are computed from, without duplicates."""
        return list(dict.fromkeys(name for design in self.designs for name in design.left))

    @property
    def generated(self) -> list[Equation]:
        """The parts whose left sides the model generates in a simulation: the mean equations and any `REALIZED_KEY`."""
        if REALIZED_KEY in self.extras:
            return [*self.equations, self.extras[REALIZED_KEY]]
        return list(self.equations)

    @property
    def extra_regressors(self) -> dict[str, Array]:
        """The matrix of regressors of each extra, by key."""
        return {key: part.x for key, part in self.extras.items()}

    def with_parts(self, parts: Sequence[Equation], extras: Iterable[str]) -> "Sample":
        """Return a copy with new parts. The last parts become the extras, one for each key in `extras`."""
        keys = list(extras)
        n_equations = len(parts) - len(keys)
        new_extras = dict(zip(keys, parts[n_equations:], strict=True))
        return replace(self, equations=list(parts[:n_equations]), extras=new_extras)

    def window_of(self, start: int, stop: int) -> "Sample":
        """Return the observations from `start` up to but not including `stop`, as a sample of their own."""
        rows = self.rows[start:stop]
        shorter = replace(self, frame=self.frame.iloc[: rows[-1] + 1], rows=rows, window=len(rows))
        if stop < self.nobs:  # The recorded last date is no longer that of the last row.
            shorter = replace(shorter, column_ending=None)
        parts = [replace(part, y=part.y[start:stop], x=part.x[start:stop]) for part in self.parts]
        return shorter.with_parts(parts, self.extras)

    def _values_changed(self, part: Equation, frame: pd.DataFrame) -> bool:
        """Return whether evaluating a part's design on `frame` gives other values than the part holds."""
        recomputed = np.column_stack([part.design.response(frame)[self.rows], part.design.regressors(frame, self.rows)])
        stored = np.column_stack([part.y, part.x])
        if recomputed.shape != stored.shape or np.isnan(recomputed).all(axis=0).any():
            return True
        tolerance = _VALUE_TOLERANCE * np.abs(stored) + _COLUMN_TOLERANCE * np.abs(stored).max(axis=0)
        return bool((np.abs(recomputed - stored) > tolerance).any())

    def verify(self) -> None:
        """Raise ValueError if a user's function or variable that a formula names has changed since the model was made.

        This is called before forecasting or appending, since new rows would not be coded as the sample was.
        """
        for part in self.parts:
            design = part.design
            if isinstance(design, FormulaDesign) and design.namespace() and self._values_changed(part, self.frame):
                raise ValueError(
                    f"The formula {design.formula!r} no longer gives the saved values. Define "
                    f"{listed(design.namespace())} as they were when the model was made."
                )

    def warn_if_regressors_change(self, longer_frame: pd.DataFrame) -> None:
        """Warn if adding later rows to the frame changes the sample's own regressors, as with ``x - x.mean()``."""
        for part in self.parts:
            design = part.design
            if not isinstance(design, FormulaDesign):
                continue
            if uses_column_summary(design.infos[1].terms) and self._values_changed(part, longer_frame):
                warn(
                    f"The formula {design.formula!r} takes a statistic of a whole column, which new rows change, so "
                    "they are not coded as the sample was. Use center() or standardize(), or a fixed number.",
                    DataWarning,
                )

    def clean(self, data: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
        """Return the columns `names` of new data, converted to the types that those columns have in the sample."""
        columns = {}
        for name in names:
            design = next(design for design in self.designs if name in (*design.left, *design.right))
            column = column_of(data, name)
            if column.dtype.kind in "OU" and self.frame[name].dtype.kind == "M":  # The new dates are given as text.
                column = pd.Series(as_dates(column, f"Column {name!r}"), data.index)
            columns[name] = design.clean(column, name).array
        return pd.DataFrame(columns, index=data.index)
