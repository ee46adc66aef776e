"""How one equation's left side and regressors come from a frame. Whatever is unknown is NaN."""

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

from lmgarch._data.columns import numbers, variable
from lmgarch._data.formulas.factors import KeepRows, RowFactor, on_rows, passing_over_nan
from lmgarch._data.formulas.names import Names, compared, lag, lags_of
from lmgarch._utils.types import Array, Data

MAX_CELLS = 50_000_000  # observations times terms: the scores are then about 400 MB

BUILT_IN = {"lag": lag, **{name: getattr(patsy.builtins, name) for name in patsy.builtins.__all__}}

Lags = dict[str, list[int]]  # by column, those at which it is read


class Design(ABC):
    """Designs never change, so copies of a model share them."""

    left: Sequence[str]  # the frame's columns on each side
    right: Sequence[str]

    def __deepcopy__(self, memo: dict[int, object]) -> "Design":
        return self

    @property
    @abstractmethod
    def names(self) -> tuple[str, list[str]]:
        """Of the left side, and of the regressors."""

    @abstractmethod
    def clean(self, column: pd.Series, name: str) -> pd.Series:
        """One of this design's columns in the type that it needs."""

    @abstractmethod
    def response(self, frame: pd.DataFrame) -> Array:
        """For every row."""

    @abstractmethod
    def regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        """For the `rows`, which are rising positions."""

    @abstractmethod
    def sources(self) -> list[Lags]:
        """For each regressor, the frame's columns that it is made from."""

    def future_regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        """Like `regressors`, but NaN wherever one reads a missing value, even if it would make a number of that."""
        return self.regressors(frame, rows)


def _floats(frame: pd.DataFrame, names: Sequence[str]) -> list[Array]:
    """One pass over the columns costs less than pandas' first look-up by name."""
    columns = dict(frame.items()) if names else {}
    return [columns[name].to_numpy(dtype=float) for name in names]


class ColumnDesign(Design):
    def __init__(self, left: str, right: Sequence[str], constant: bool) -> None:
        self.left, self.right, self.constant = [left], list(right), constant

    @property
    def names(self) -> tuple[str, list[str]]:
        return self.left[0], [*["const"] * self.constant, *self.right]

    def clean(self, column: pd.Series, name: str) -> pd.Series:
        return numbers(column, name)

    def response(self, frame: pd.DataFrame) -> Array:
        return _floats(frame, self.left)[0]

    def regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        columns = [values[rows] for values in _floats(frame, self.right)]
        return np.column_stack([np.ones((len(rows), int(self.constant))), *columns])

    def sources(self) -> list[Lags]:
        return [Lags() for _ in range(self.constant)] + [{name: [0]} for name in self.right]


def parse(formula: object) -> ModelDesc:
    if not isinstance(formula, str):
        raise TypeError(f"The formula must be a string such as 'r ~ 1', not {type(formula).__name__}.")
    description = ModelDesc.from_formula(formula)
    if len(description.lhs_termlist) != 1 or len(description.lhs_termlist[0].factors) != 1:
        raise ValueError(f"The formula {formula!r} needs exactly one series left of '~', as in 'r ~ 1'.")
    return description


def _missing(values: Data, delay: int, rows: Array) -> Array:
    """Whether the values lack the one that each of the rows reads."""
    absent = np.asarray(np.asarray(pd.isna(values)).reshape(len(values), -1).any(axis=1))
    read = rows - delay
    return (read < 0) | (read >= len(absent)) | absent[np.clip(read, 0, len(absent) - 1)]


class FormulaDesign(Design):
    """A patsy formula. Categories and transforms such as ``center`` are learnt once, from `training`.

    Only the rows at the positions `learnt` count for that, if they are given.

    `namespace` supplies the names that are not columns. It is called when the formula is first
    evaluated, so that saved results open even where a function that they name is not at hand.
    """

    def __init__(
        self,
        formula: str,
        training: pd.DataFrame,
        namespace: Callable[[], Mapping[str, object]],
        learnt: Array | None = None,
    ) -> None:
        self.formula, self.training, self.namespace, self.learnt = formula, training, namespace, learnt
        self._description = parse(formula)
        left, right = Names.of(self._description.lhs_termlist), Names.of(self._description.rhs_termlist)
        self.left = [name for name in left.values if name in training]
        self.right = [name for name in right.values if name in training]
        self._numeric, self._called = right.numeric | left.numeric, right.called | left.called

    def clean(self, column: pd.Series, name: str) -> pd.Series:
        return variable(column, name, categorical=name not in self._numeric)

    @cached_property
    def _environment(self) -> EvalEnvironment:
        names = {"np": np, **BUILT_IN, **self.namespace()}
        for name in self._called:
            if hasattr(names.get(name), "__patsy_stateful_transform__"):
                names[name] = passing_over_nan(names[name])
        return EvalEnvironment([names])

    def _evaluate(self, code: str, frame: pd.DataFrame | None = None) -> Data:
        return self._environment.eval(code, inner_namespace=self.training if frame is None else frame)

    @cached_property
    def infos(self) -> list[DesignInfo]:
        sides = self._description.lhs_termlist, self._description.rhs_termlist
        terms = [
            [Term([RowFactor(item.code, item.origin) for item in term.factors]) for term in side] for side in sides
        ]
        with on_rows(len(self.training), self.learnt):
            try:
                infos = design_matrix_builders(terms, lambda: iter([self.training]), self._environment)
            except PatsyError as error:
                raise ValueError(f"The formula cannot be evaluated. {error}") from error
        if any(factor.type != "numerical" or factor.num_columns != 1 for factor in infos[0].factor_infos.values()):
            name = self._description.lhs_termlist[0].name()
            for column in self.left:
                numbers(self.training[column], column)
            raise ValueError(f"The left side, {name}, must be one column of numbers.")
        return list(infos)

    @property
    def names(self) -> tuple[str, list[str]]:
        return self.infos[0].column_names[0], list(self.infos[1].column_names)

    def _matrix(self, info: DesignInfo, frame: pd.DataFrame, rows: Array) -> Array:
        if not info.factor_infos or not len(rows):
            return np.ones((len(rows), len(info.column_names)))
        if len(rows) * len(info.column_names) > MAX_CELLS:
            raise ValueError(
                f"{len(rows):,} rows times {len(info.column_names):,} regressors would exhaust memory: the limit is "
                f"{MAX_CELLS:,}. Use a shorter sample, or fewer categories."
            )
        action = KeepRows(len(rows))
        with on_rows(len(frame), rows):
            try:
                matrix = np.array(build_design_matrices([info], dict(frame.items()), NA_action=action)[0])
            except PatsyError as error:
                raise ValueError(f"The formula cannot be evaluated on these data. {error}") from error
        matrix[action.no_category] = np.nan
        for term, columns in info.term_slices.items():
            for code, delay in (pair for factor in term.factors for pair in compared(factor.code, self._evaluate)):
                with on_rows(len(frame), None):
                    operand = self._evaluate(code, frame)
                if np.ndim(operand) and len(operand) == len(frame):
                    matrix[_missing(operand, delay, rows), columns] = np.nan
        return matrix

    def response(self, frame: pd.DataFrame) -> Array:
        return self._matrix(self.infos[0], frame, np.arange(len(frame)))[:, 0]

    def regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        return self._matrix(self.infos[1], frame, rows)

    @cached_property
    def _lags(self) -> dict[Term, Lags]:
        found = {}
        for term in self.infos[1].terms:
            read = [pair for factor in term.factors for pair in lags_of(factor.code, self._evaluate)]
            names = [name for name in Names.of([term]).values if name in self.right]
            found[term] = {name: [delay for other, delay in read if other == name] for name in names}
        return found

    def sources(self) -> list[Lags]:
        return [
            self._lags[term] for term, span in self.infos[1].term_slices.items() for _ in range(span.start, span.stop)
        ]

    def _speaks_for_itself(self, term: Term, name: str, frame: pd.DataFrame) -> bool:
        """Whether a term hands a column to a function of the user's, which may lag it, and which passes NaN on."""
        if not Names.of([term]).called & self.namespace().keys() - {"lag"}:
            return False
        blank = frame.assign(**{name: frame[name].where(np.zeros(len(frame), dtype=bool))})
        return bool(np.isnan(self.regressors(blank, np.array([len(frame) - 1]))[:, self.infos[1].slice(term)]).all())

    def future_regressors(self, frame: pd.DataFrame, rows: Array) -> Array:
        matrix = self.regressors(frame, rows)
        for term, columns in self.infos[1].term_slices.items():
            for name, delays in self._lags[term].items():
                unknown = np.any([_missing(frame[name], delay, rows) for delay in delays], axis=0)
                if unknown.any() and not self._speaks_for_itself(term, name, frame):
                    matrix[unknown, columns] = np.nan
        return matrix
