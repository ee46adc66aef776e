"""How one equation's left side and regressors come from a frame. Rows keep their place: unknown is NaN."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from patsy import (
    DesignInfo,
    EvalEnvironment,
    ModelDesc,
    NAAction,
    PatsyError,
    build_design_matrices,
    design_matrix_builders,
)

from lmgarch._data.columns import numbers, variable
from lmgarch._data.names import Names, lag
from lmgarch._typing import Array


class Design(ABC):
    """Designs never change, so copies of a model share them."""

    left: Sequence[str]  # the frame's columns on each side
    right: Sequence[str]

    def __deepcopy__(self, memo: dict[int, Any]) -> "Design":
        return self

    @property
    @abstractmethod
    def names(self) -> tuple[str, list[str]]:
        """Of the left side, and of the regressors."""

    @abstractmethod
    def clean(self, column: pd.Series, name: str) -> pd.Series:
        """One of this design's columns in the type that it needs."""

    @abstractmethod
    def response(self, frame: pd.DataFrame) -> Array: ...

    @abstractmethod
    def regressors(self, frame: pd.DataFrame) -> Array: ...

    @abstractmethod
    def sources(self) -> list[set[str]]:
        """For each regressor, the frame's columns that it is made from."""


class ColumnDesign(Design):
    def __init__(self, left: str, right: Sequence[str], constant: bool) -> None:
        self.left, self.right, self.constant = [left], list(right), constant

    @property
    def names(self) -> tuple[str, list[str]]:
        return self.left[0], [*["const"] * self.constant, *self.right]

    def clean(self, column: pd.Series, name: str) -> pd.Series:
        return numbers(column, name)

    def response(self, frame: pd.DataFrame) -> Array:
        return frame[self.left[0]].to_numpy(dtype=float)

    def regressors(self, frame: pd.DataFrame) -> Array:
        columns = [frame[name].to_numpy(dtype=float) for name in self.right]
        return np.column_stack([np.ones((len(frame), int(self.constant))), *columns])

    def sources(self) -> list[set[str]]:
        return [set() for _ in range(self.constant)] + [{name} for name in self.right]


class _KeepRows(NAAction):
    """Leave missing numbers in place, and note the rows where a category is missing."""

    def __init__(self, nobs: int) -> None:
        super().__init__()
        self.no_category = np.zeros(nobs, dtype=bool)

    def handle_NA(self, values: list[Any], is_NAs: list[Array], origins: list[Any]) -> list[Any]:
        kept = []
        for value, missing in zip(values, is_NAs, strict=True):
            if missing.any() and value.dtype.kind == "i":
                self.no_category |= missing
                value = np.where(missing, 0, value)
            kept.append(value)
        return kept


def parse(formula: Any) -> ModelDesc:
    if not isinstance(formula, str):
        raise TypeError(f"The formula must be a string such as 'r ~ 1', not {type(formula).__name__}.")
    description = ModelDesc.from_formula(formula)
    if len(description.lhs_termlist) != 1 or len(description.lhs_termlist[0].factors) != 1:
        raise ValueError(f"The formula {formula!r} needs exactly one series left of '~', as in 'r ~ 1'.")
    return description


class FormulaDesign(Design):
    """A patsy formula. Categories and transforms such as ``center`` are learnt once, from `training`.

    `namespace` supplies the names that are not columns. It is called when the formula is first
    evaluated, so that saved results open even where a function that they name is not at hand.
    """

    def __init__(self, formula: str, training: pd.DataFrame, namespace: Callable[[], Mapping[str, Any]]) -> None:
        self.formula, self.training, self.namespace = formula, training, namespace
        self._description = parse(formula)
        left, right = Names.of(self._description.lhs_termlist), Names.of(self._description.rhs_termlist)
        self.left = [name for name in left.values if name in training]
        self.right = [name for name in right.values if name in training]
        self._numeric = right.numeric | left.numeric

    def clean(self, column: pd.Series, name: str) -> pd.Series:
        return variable(column, name, categorical=name not in self._numeric)

    @cached_property
    def infos(self) -> list[DesignInfo]:
        environment = EvalEnvironment([{"lag": lag}, dict(self.namespace()), {"np": np}])
        terms = [self._description.lhs_termlist, self._description.rhs_termlist]
        with np.errstate(all="ignore"):
            try:
                infos = design_matrix_builders(terms, lambda: iter([self.training]), environment)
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

    def _matrix(self, info: DesignInfo, frame: pd.DataFrame) -> Array:
        if not info.factor_infos:
            return np.ones((len(frame), len(info.column_names)))
        action = _KeepRows(len(frame))
        with np.errstate(all="ignore"):
            try:
                matrix = np.array(build_design_matrices([info], frame, NA_action=action)[0])
            except PatsyError as error:
                raise ValueError(f"The formula cannot be evaluated on these data. {error}") from error
        matrix[action.no_category] = np.nan
        return matrix

    def response(self, frame: pd.DataFrame) -> Array:
        return self._matrix(self.infos[0], frame)[:, 0]

    def regressors(self, frame: pd.DataFrame) -> Array:
        return self._matrix(self.infos[1], frame)

    def sources(self) -> list[set[str]]:
        return [
            set(Names.of([term]).values) & set(self.right)
            for term, columns in self.infos[1].term_slices.items()
            for _ in range(columns.start, columns.stop)
        ]
