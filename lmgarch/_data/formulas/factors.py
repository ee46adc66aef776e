"""This module adapts patsy to time series, in which some rows are used and the others are still needed for lags.

Suppose that a model is fitted to the rows from 2010 on. ``lag(x, 1)`` must still read the last row of 2009, so each
factor is evaluated on the whole frame. But categories, and transforms such as ``center(x)``, must be learnt from the
selected rows alone. patsy also drops rows with missing values, which would silently join dates that are not adjacent.

`selecting_rows` sets the selected rows. `RowFactor` and `skipping_nan` apply the selection to factors and transforms,
and `KeepRows` stops patsy from dropping rows.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd
from patsy import EvalFactor, NAAction, stateful_transform
from patsy.builtins import C

from lmgarch._utils.types import Array, Data

# patsy codes a category with a square matrix, whose size grows with the square of the number of levels.
MAX_LEVELS = 2000

# This holds the mask of the selected rows, with one element for each row of the frame. It is a context variable
# because patsy calls the factors and transforms itself, and cannot pass them a further argument.
_SELECTED: ContextVar[Array] = ContextVar("selected")


@contextmanager
def selecting_rows(nobs: int, rows: Array | None) -> Iterator[None]:
    """Within this context, factors return only the `rows` of a frame of `nobs` rows, and transforms learn from them.

    `rows` holds positions, or is None for all rows. numpy's floating-point warnings are silenced, since the callers
    check the results for NaN and infinity.
    """
    mask = np.full(nobs, True) if rows is None else np.isin(np.arange(nobs), rows)
    token = _SELECTED.set(mask)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _SELECTED.reset(token)


def _has_value_per_row(value: Data) -> bool:
    """Return whether a value has one element for each row of the frame, unlike a scalar or a list of knots."""
    return np.ndim(value) > 0 and len(value) == len(_SELECTED.get())


def _take_rows(value: Data, mask: Array) -> Data:
    """Return the rows of a value that the mask selects. A value that has no rows is returned unchanged."""
    if mask.all() or not _has_value_per_row(value):
        return value
    return value[mask] if hasattr(value, "shape") else np.asarray(value)[mask]


class RowFactor(EvalFactor):
    """This patsy factor is evaluated on the whole frame, and returns only the selected rows."""

    def eval(self, memorize_state: dict[str, object], data: pd.DataFrame) -> Data:
        """Evaluate the factor's code, check the result, and return its selected rows."""
        result = super().eval(memorize_state, data)
        wrapped_by_c = hasattr(result, "contrast")  # C() wraps the values with their contrast and levels.
        values = result.data if wrapped_by_c else result
        if np.ndim(values) and not _has_value_per_row(values):
            raise ValueError(
                f"The term {self.code!r} uses values from outside the data that do not fit its rows, and have no "
                "future. Put them in the data."
            )
        values = _take_rows(values, _SELECTED.get())
        dtype = getattr(values, "dtype", None)
        if wrapped_by_c or getattr(dtype, "kind", "") == "O":
            self._check_level_count(values, getattr(dtype, "categories", None))
        return C(values, result.contrast, result.levels) if wrapped_by_c else values

    def _check_level_count(self, values: Data, declared_levels: pd.Index | None) -> None:
        """Refuse a category with more levels than patsy can code in a reasonable amount of memory."""
        count = len(pd.unique(np.ravel(values)) if declared_levels is None else declared_levels)
        if count > MAX_LEVELS:
            raise ValueError(
                f"The category {self.code!r} has {count:,} levels, which would exhaust memory: the limit is "
                f"{MAX_LEVELS:,}. Use it as a number, or group its values."
            )


def _complete_rows(arguments: tuple[Data, ...]) -> Array:
    """Return a mask of the rows in which no argument of a transform is missing."""
    complete = np.full(len(_SELECTED.get()), True)
    for argument in filter(_has_value_per_row, arguments):
        complete &= np.asarray(pd.notna(argument)).reshape(len(complete), -1).all(axis=1)
    return complete


def skipping_nan(function: Data) -> Data:
    """Wrap a stateful transform so that it learns from the complete selected rows, and gives NaN in incomplete rows.

    A stateful transform, such as ``center``, learns something from the data (here the mean) and applies the same value
    to later data. Without this wrapper, the NaN that starts ``lag(x, 1)`` would make all of ``center(lag(x, 1))`` NaN.
    """
    transform_class: Callable[[], Data] = function.__patsy_stateful_transform__

    class Transform:
        """This class follows patsy's protocol for stateful transforms, and passes each call on to the wrapped one."""

        def __init__(self) -> None:
            self.wrapped = transform_class()

        def memorize_chunk(self, *arguments: Data, **options: Data) -> None:
            mask = _complete_rows(arguments) & _SELECTED.get()
            self.wrapped.memorize_chunk(*(_take_rows(argument, mask) for argument in arguments), **options)

        def memorize_finish(self) -> None:
            self.wrapped.memorize_finish()

        def transform(self, *arguments: Data, **options: Data) -> Data:
            # Rows outside the selection are transformed too, because an enclosing lag may read them.
            complete = _complete_rows(arguments)
            if not complete.any():
                return np.full(len(complete), np.nan)
            try:
                return self._transform_rows(complete, arguments, options)
            except NotImplementedError:
                # A spline refuses values beyond its outer knots, which rows outside the selection may have.
                return self._transform_rows(complete & _SELECTED.get(), arguments, options)

        def _transform_rows(self, mask: Array, arguments: tuple[Data, ...], options: Mapping[str, Data]) -> Data:
            """Transform the rows in the mask, and fill the other rows with NaN."""
            transformed = self.wrapped.transform(*(_take_rows(argument, mask) for argument in arguments), **options)
            if mask.all():
                return transformed
            padded = np.full((len(mask), *np.shape(transformed)[1:]), np.nan)
            padded[mask] = transformed
            if not isinstance(transformed, pd.Series | pd.DataFrame):
                return padded
            index = arguments[0].index
            return pd.Series(padded, index) if padded.ndim == 1 else pd.DataFrame(padded, index)

    return stateful_transform(Transform)


class KeepRows(NAAction):
    """This patsy action for missing values keeps every row.

    A missing number stays NaN. A missing category has no such code, so it is given the first level, and its row is
    marked in `missing_category` for the caller to set to NaN.
    """

    def __init__(self, nobs: int) -> None:
        super().__init__()
        self.missing_category = np.zeros(nobs, dtype=bool)

    def handle_NA(self, values: list[Array], is_NAs: list[Array], origins: list[object]) -> list[Array]:
        """Return the values of each factor with all their rows, and record where a category is missing."""
        kept = []
        for value, missing in zip(values, is_NAs, strict=True):
            is_category = value.dtype.kind == "i"  # patsy passes categories as integer codes, and numbers as floats.
            if is_category and missing.any():
                self.missing_category |= missing
                value = np.where(missing, 0, value)
            kept.append(value)
        return kept
