"""patsy's factors and transforms, made to work on chosen rows of a frame whose other rows they can still lag."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
import pandas as pd
from patsy import EvalFactor, NAAction, stateful_transform
from patsy.builtins import C

from lmgarch._utils.types import Array, Data

MAX_LEVELS = 2000  # patsy codes a category with a square matrix

_CHOSEN: ContextVar[Array] = ContextVar("chosen")


@contextmanager
def on_rows(nobs: int, rows: Array | None) -> Iterator[None]:
    """Within it, factors give these rows only, and transforms learn from them."""
    token = _CHOSEN.set(np.full(nobs, True) if rows is None else np.isin(np.arange(nobs), rows))
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _CHOSEN.reset(token)


def _by_row(value: Data) -> bool:
    return np.ndim(value) > 0 and len(value) == len(_CHOSEN.get())


def _rows_of(value: Data, mask: Array) -> Data:
    if mask.all() or not _by_row(value):
        return value
    return value[mask] if hasattr(value, "shape") else np.asarray(value)[mask]


class RowFactor(EvalFactor):
    def eval(self, memorize_state: dict[str, object], data: pd.DataFrame) -> Data:
        result = super().eval(memorize_state, data)
        boxed = hasattr(result, "contrast")  # by C()
        values = result.data if boxed else result
        if np.ndim(values) and not _by_row(values):
            raise ValueError(
                f"The term {self.code!r} uses values from outside the data that do not fit its rows, and have no "
                "future. Put them in the data."
            )
        values = _rows_of(values, _CHOSEN.get())
        if boxed or getattr(getattr(values, "dtype", None), "kind", "") == "O":
            levels = getattr(getattr(values, "dtype", None), "categories", None)
            count = len(pd.unique(np.ravel(values)) if levels is None else levels)
            if count > MAX_LEVELS:
                raise ValueError(
                    f"The category {self.code!r} has {count:,} levels, which would exhaust memory: the limit is "
                    f"{MAX_LEVELS:,}. Use it as a number, or group its values."
                )
        if not boxed:
            return values
        return C(values, result.contrast, result.levels)


def _known(arguments: tuple[Data, ...]) -> Array:
    known = np.full(len(_CHOSEN.get()), True)
    for item in filter(_by_row, arguments):
        known &= np.asarray(pd.notna(item)).reshape(len(known), -1).all(axis=1)
    return known


def passing_over_nan(function: Data) -> Data:
    """A stateful transform, such as ``center``, that learns from the chosen rows and leaves NaN in its place."""
    kind: Callable[[], Data] = function.__patsy_stateful_transform__

    class Transform:
        def __init__(self) -> None:
            self.inner = kind()

        def memorize_chunk(self, *arguments: Data, **options: Data) -> None:
            mask = _known(arguments) & _CHOSEN.get()
            self.inner.memorize_chunk(*(_rows_of(item, mask) for item in arguments), **options)

        def memorize_finish(self) -> None:
            self.inner.memorize_finish()

        def _of(self, mask: Array, arguments: tuple[Data, ...], options: Mapping[str, Data]) -> Data:
            part = self.inner.transform(*(_rows_of(item, mask) for item in arguments), **options)
            if mask.all():
                return part
            whole = np.full((len(mask), *np.shape(part)[1:]), np.nan)
            whole[mask] = part
            if not isinstance(part, pd.Series | pd.DataFrame):
                return whole
            return (pd.Series if whole.ndim == 1 else pd.DataFrame)(whole, arguments[0].index)

        def transform(self, *arguments: Data, **options: Data) -> Data:
            known = _known(arguments)
            if not known.any():
                return np.full(len(known), np.nan)
            try:
                return self._of(known, arguments, options)
            except NotImplementedError:  # a spline, on other rows that lie beyond its knots
                return self._of(known & _CHOSEN.get(), arguments, options)

    return stateful_transform(Transform)


class KeepRows(NAAction):
    """Leave missing numbers in place, and note the rows where a category is missing."""

    def __init__(self, nobs: int) -> None:
        super().__init__()
        self.no_category = np.zeros(nobs, dtype=bool)

    def handle_NA(self, values: list[Array], is_NAs: list[Array], origins: list[object]) -> list[Array]:
        kept = []
        for value, missing in zip(values, is_NAs, strict=True):
            if missing.any() and value.dtype.kind == "i":
                self.no_category |= missing
                value = np.where(missing, 0, value)
            kept.append(value)
        return kept
