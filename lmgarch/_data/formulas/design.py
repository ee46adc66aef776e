"""This module defines designs. A design is the rule that computes an equation's left side and regressors from a frame.

The rule is kept with the model, so that appended rows and future rows are coded exactly as the sample was.
`ColumnDesign` takes columns as they are, for models that are made from arrays. `FormulaDesign` evaluates a patsy
formula. Neither ever drops a row: a value that cannot be computed is NaN, and the caller decides what to do about it.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import patsy.builtins
from patsy import (
    DesignInfo,
    EvalEnvironment,
    ModelDesc,
    PatsyError,
    Term,
    build_design_matrices,
    design_matrix_builders,
)

from lmgarch._data.columns import as_floats, formula_variable
from lmgarch._data.formulas.factors import KeepRows, RowFactor, selecting_rows, skipping_nan
from lmgarch._data.formulas.names import FormulaNames, comparison_operands, lag, variable_lags
from lmgarch._utils.types import Array, Data

# This limits the number of observations times the number of terms. At the limit, the scores take about 400 MB.
MAX_CELLS = 50_000_000

# Every formula can use these names: lag, and patsy's own, such as C, I and center.
BUILT_IN = {"lag": lag, **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}}

# This maps each column that a regressor uses to the lags at which it is read: {"r": [1], "x": [0]} for lag(r, 1):x.
# The list is empty for a column that is used only through a summary, such as x.mean().
Lags = dict[str, list[int]]


class Design(ABC):
    """A design computes the left side and the regressors of one equation from the columns of a frame.

    Attributes
    ----------
    left, right
        The names of the columns that the left side uses, and the names of the columns that the regressors use.
    """

    left: Sequence[str]
    right: Sequence[str]

    def __deepcopy__(self, memo: dict[int, object]) -> "Design":
        """Return the design itself. Designs never change, so the copies of a model can share them."""
        return self

    @property
    @abstractmethod
    def names(self) -> tuple[str, list[str]]:
        """The name of the left side, and the names of the regressors."""

    @abstractmethod
    def clean(self, column: pd.Series, name: str) -> pd.Series:
        """Convert new values of the column `name` to the type that this design needs."""

    @abstractmethod
    def response(self, frame: pd.DataFrame) -> Array:
        """Return the left side for every row of the frame."""

    @abstractmethod
    def regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        """Return the matrix of regressors at the increasing positions `rows`. Lags may read the frame's other rows."""

    @abstractmethod
    def sources(self) -> list[Lags]:
        """Return, for each regressor, the columns that it is computed from and the lags at which it reads them."""

    def future_regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        """Return the regressors of future rows, with NaN wherever a regressor reads a missing value.

        This is stricter than `regressors`. A term such as ``x.fillna(0)`` turns a missing value into a number, but a
        forecast must not rest on a future value that the user never gave.
        """
        return self.regressors(frame, rows)


def _float_columns(frame: pd.DataFrame, names: Sequence[str]) -> list[Array]:
    """Return the named columns as arrays of floats."""
    # One pass over the columns costs less than pandas' first look-up by name.
    columns = dict(frame.items()) if names else {}
    return [columns[name].to_numpy(dtype=float) for name in names]


class ColumnDesign(Design):
    """This design takes one column as the left side, and other columns as regressors after an optional constant."""

    def __init__(self, left: str, right: Sequence[str], constant: bool) -> None:
        self.left = [left]
        self.right = list(right)
        self.constant = constant

    @property
    def names(self) -> tuple[str, list[str]]:
        regressor_names = ["const", *self.right] if self.constant else list(self.right)
        return self.left[0], regressor_names

    def clean(self, column: pd.Series, name: str) -> pd.Series:
        return as_floats(column, name)

    def response(self, frame: pd.DataFrame) -> Array:
        return _float_columns(frame, self.left)[0]

    def regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        ones = np.ones((len(rows), 1 if self.constant else 0))
        columns = [values[rows] for values in _float_columns(frame, self.right)]
        return np.column_stack([ones, *columns])

    def sources(self) -> list[Lags]:
        sources = [{name: [0]} for name in self.right]
        return [{}, *sources] if self.constant else sources


def parse(formula: object) -> ModelDesc:
    """Parse a formula with patsy, and refuse it unless it is a string with exactly one series on its left side."""
    if not isinstance(formula, str):
        raise TypeError(f"The formula must be a string such as 'r ~ 1', not {type(formula).__name__}.")
    description = ModelDesc.from_formula(formula)
    if len(description.lhs_termlist) != 1 or len(description.lhs_termlist[0].factors) != 1:
        raise ValueError(f"The formula {formula!r} needs exactly one series left of '~', as in 'r ~ 1'.")
    return description


def _with_row_factors(terms: Sequence[Term]) -> list[Term]:
    """Return the same terms with each factor replaced by a `RowFactor`, which returns only the selected rows."""
    return [Term([RowFactor(factor.code, factor.origin) for factor in term.factors]) for term in terms]


def _missing_at_lag(values: Data, delay: int, rows: Array) -> Array:
    """Return, for each position in `rows`, whether the value `delay` rows earlier is missing or outside the data."""
    missing = np.asarray(np.asarray(pd.isna(values)).reshape(len(values), -1).any(axis=1))
    positions = rows - delay
    outside = (positions < 0) | (positions >= len(missing))
    return outside | missing[np.clip(positions, 0, len(missing) - 1)]


class FormulaDesign(Design):
    """This design evaluates a patsy formula.

    Parameters
    ----------
    formula
        The text of the formula, such as ``"r ~ lag(r, 1)"``.
    training
        The frame from which categories, and transforms such as ``center``, are learnt. They are learnt once, and later
        rows are coded in the same way.
    namespace
        A function that returns the user's variables and functions that the formula names. It is not called until the
        formula is evaluated, so saved results can be opened even where one of those functions is not defined.
    learnt
        The positions of the rows of `training` to learn from, or None for all rows.
    """

    def __init__(
        self,
        formula: str,
        training: pd.DataFrame,
        namespace: Callable[[], Mapping[str, object]],
        learnt: Array | None = None,
    ) -> None:
        self.formula = formula
        self.training = training
        self.namespace = namespace
        self.learnt = learnt
        self._description = parse(formula)
        left_names = FormulaNames.of(self._description.lhs_termlist)
        right_names = FormulaNames.of(self._description.rhs_termlist)
        self.left = [name for name in left_names.variables if name in training]
        self.right = [name for name in right_names.variables if name in training]
        self._numeric = right_names.numeric | left_names.numeric
        self._called = right_names.called | left_names.called

    def clean(self, column: pd.Series, name: str) -> pd.Series:
        return formula_variable(column, name, categorical=name not in self._numeric)

    @cached_property
    def _environment(self) -> EvalEnvironment:
        """The names, other than columns, that the formula can use. The user's names override the built-in ones."""
        names = {"np": np, **BUILT_IN, **self.namespace()}
        for name in self._called:
            if hasattr(names.get(name), "__patsy_stateful_transform__"):
                names[name] = skipping_nan(names[name])
        return EvalEnvironment([names])

    def _evaluate(self, code: str, frame: pd.DataFrame | None = None) -> Data:
        """Evaluate a piece of the formula's code on a frame, which by default is the training frame."""
        return self._environment.eval(code, inner_namespace=self.training if frame is None else frame)

    @cached_property
    def infos(self) -> list[DesignInfo]:
        """What patsy learns from the training frame: one DesignInfo for the left side, then one for the right side."""
        sides = [_with_row_factors(self._description.lhs_termlist), _with_row_factors(self._description.rhs_termlist)]
        with selecting_rows(len(self.training), self.learnt):
            try:
                infos = design_matrix_builders(sides, lambda: iter([self.training]), self._environment)
            except PatsyError as exception:
                raise ValueError(f"The formula cannot be evaluated. {exception}") from exception
        self._check_left_side(infos[0])
        return list(infos)

    def _check_left_side(self, info: DesignInfo) -> None:
        """Refuse a left side that is a category or has several columns."""
        if any(factor.type != "numerical" or factor.num_columns != 1 for factor in info.factor_infos.values()):
            for column in self.left:
                as_floats(self.training[column], column)  # If the column holds text, this raises with a better message.
            name = self._description.lhs_termlist[0].name()
            raise ValueError(f"The left side, {name}, must be one column of numbers.")

    @property
    def names(self) -> tuple[str, list[str]]:
        left_info, right_info = self.infos
        return left_info.column_names[0], list(right_info.column_names)

    def _matrix(self, info: DesignInfo, frame: pd.DataFrame, rows: Array) -> Array:
        """Evaluate one side of the formula at the positions `rows`, with NaN wherever an input is missing."""
        if not info.factor_infos or not len(rows):  # There is at most an intercept, or there are no rows.
            return np.ones((len(rows), len(info.column_names)))
        if len(rows) * len(info.column_names) > MAX_CELLS:
            raise ValueError(
                f"{len(rows):,} rows times {len(info.column_names):,} regressors would exhaust memory: the limit is "
                f"{MAX_CELLS:,}. Use a shorter sample, or fewer categories."
            )
        keep_rows = KeepRows(len(rows))
        with selecting_rows(len(frame), rows):
            try:
                matrix = np.array(build_design_matrices([info], dict(frame.items()), NA_action=keep_rows)[0])
            except PatsyError as exception:
                raise ValueError(f"The formula cannot be evaluated on these data. {exception}") from exception
        matrix[keep_rows.missing_category] = np.nan
        self._blank_comparisons_with_nan(matrix, info, frame, rows)
        return matrix

    def _blank_comparisons_with_nan(self, matrix: Array, info: DesignInfo, frame: pd.DataFrame, rows: Array) -> None:
        """Write NaN into the matrix where a term compares a missing value. ``NaN < 0`` would otherwise be False."""
        for term, columns in info.term_slices.items():
            for factor in term.factors:
                for code, delay in comparison_operands(factor.code, self._evaluate):
                    with selecting_rows(len(frame), None):
                        operand = self._evaluate(code, frame)
                    if np.ndim(operand) and len(operand) == len(frame):
                        matrix[_missing_at_lag(operand, delay, rows), columns] = np.nan

    def response(self, frame: pd.DataFrame) -> Array:
        return self._matrix(self.infos[0], frame, np.arange(len(frame)))[:, 0]

    def regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        return self._matrix(self.infos[1], frame, rows)

    @cached_property
    def _lags(self) -> dict[Term, Lags]:
        """For each term of the right side, the columns that it uses and the lags at which it reads them."""
        lags_by_term = {}
        for term in self.infos[1].terms:
            reads = [pair for factor in term.factors for pair in variable_lags(factor.code, self._evaluate)]
            columns = [name for name in FormulaNames.of([term]).variables if name in self.right]
            lags_by_term[term] = {column: [delay for name, delay in reads if name == column] for column in columns}
        return lags_by_term

    def sources(self) -> list[Lags]:
        sources = []
        for term, columns in self.infos[1].term_slices.items():
            # One term may give several regressors, such as the dummies of a category.
            sources += [self._lags[term] for _ in range(columns.start, columns.stop)]
        return sources

    def _user_function_keeps_nan(self, term: Term, name: str, frame: pd.DataFrame) -> bool:
        """Return whether a term calls one of the user's functions, and is NaN when all of the column `name` is missing.

        Such a function may lag the column in a way that the formula's code does not show. Since it passes missing
        values on, any number that it returns for a future row can be trusted.
        """
        user_functions = self.namespace().keys() - {"lag"}
        if not FormulaNames.of([term]).called & user_functions:
            return False
        all_missing = frame[name].where(np.zeros(len(frame), dtype=bool))
        last_row = self.regressors(frame.assign(**{name: all_missing}), np.array([len(frame) - 1]))
        return bool(np.isnan(last_row[:, self.infos[1].slice(term)]).all())

    def future_regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        matrix = self.regressors(frame, rows)
        for term, columns in self.infos[1].term_slices.items():
            for name, delays in self._lags[term].items():
                unknown = np.any([_missing_at_lag(frame[name], delay, rows) for delay in delays], axis=0)
                if unknown.any() and not self._user_function_keeps_nan(term, name, frame):
                    matrix[unknown, columns] = np.nan
        return matrix
