"""From a constructor's arguments, or from formulas, to a `Sample`."""

import builtins
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
import patsy.builtins

from lmgarch._data.columns import all_numbers, as_frame, column_of, is_pandas, numbers, variable
from lmgarch._data.dates import check_order
from lmgarch._data.design import ColumnDesign, FormulaDesign, parse
from lmgarch._data.names import Names
from lmgarch._data.sample import MISSING, Equation, Sample, assemble, beside, without_holes
from lmgarch._messages import listed, one_of, suggestion
from lmgarch._typing import Array


def _is_constant(column: pd.Series) -> bool:
    return bool(column.min() == column.max() != 0)


_columns = lru_cache(maxsize=64)(lambda name: pd.Index([name]))


def _plain_series(endog: Any, constant: bool, missing: str) -> Sample | None:
    """The commonest input, finite floats alone, without the general path's many calls to pandas."""
    labelled = type(endog) is pd.Series
    if not (labelled or type(endog) is np.ndarray) or endog.ndim != 1 or endog.dtype != float or not len(endog):
        return None
    y = np.array(endog.to_numpy() if labelled else endog)
    if not np.isfinite(y).all():
        return None
    name = str(endog.name) if labelled and endog.name is not None else "y"
    frame = pd.DataFrame(y[:, None], endog.index if labelled else None, _columns(name), copy=False)
    check_order(frame)
    design = ColumnDesign(name, [], constant)
    equation = Equation(design, *design.names, y, np.ones((len(y), int(constant))))
    return Sample([equation], frame, np.arange(len(y)), labelled, missing, len(y))


def read_arrays(
    endog: Any, exog: Any, trend: str, missing: str, series: int | None = 1, extras: Mapping[str, Any] | None = None
) -> Sample:
    """`series` is the number of columns that `endog` must have; None for two or more."""
    one_of("trend", trend, ("c", "n"))
    one_of("missing", missing, MISSING)
    if series == 1 and exog is None and not extras and (plain := _plain_series(endog, trend == "c", missing)):
        return plain
    frame = as_frame(endog, "endog", "y")
    if frame.shape[1] != (series or max(frame.shape[1], 2)):
        raise ValueError(
            f"This model takes {series or 'two or more'} series, but endog has {frame.shape[1]} columns: "
            f"{listed(frame.columns[:8])}. Select {series or 'more'}."
        )
    if frame.columns.has_duplicates:
        raise ValueError(f"endog holds the same column twice, {frame.columns[frame.columns.duplicated()][0]!r}.")
    if series == 1 and not isinstance(endog, pd.DataFrame | Mapping) and getattr(endog, "name", None) is None:
        frame.columns = ["y"]
    left = list(frame.columns)
    if exog is not None:
        regressors = as_frame(exog, "exog")
        if set(left) & set(regressors.columns):  # as when exog is the series itself, shifted
            regressors.columns = [f"{name}_exog" if name in left else name for name in regressors.columns]
        frame = beside(frame, regressors, is_pandas(endog) and is_pandas(exog))
        if not is_pandas(endog):
            frame.index = regressors.index
    if not len(frame):
        raise ValueError("There are no observations to fit: the series is empty.")
    check_order(frame)
    frame = all_numbers(frame)
    right = list(frame.columns[len(left) :])
    constant = trend == "c" and not any(_is_constant(frame[name]) for name in right)
    if trend == "c" and not constant and not is_pandas(exog):  # statsmodels' names: const, x1, x2, ...
        at = next(at for at, name in enumerate(right) if _is_constant(frame[name]))
        right = [*right[:at], "const", *right[at:-1]]
        frame.columns = left + right
    designs = [ColumnDesign(name, right, constant) for name in left]
    for key, values in (extras or {}).items():
        frame, names = _with_extra(frame, key, values, is_pandas(endog))
        designs.append(ColumnDesign(left[0], names, constant=False))
    frame, wanted = without_holes(frame, np.ones(len(frame), dtype=bool), missing)
    sample = assemble(designs, frame, wanted, is_pandas(endog) or is_pandas(exog), missing)
    return sample.with_parts(sample.parts, extras or {})


def _with_extra(frame: pd.DataFrame, key: str, values: Any, labelled: bool) -> tuple[pd.DataFrame, list[str]]:
    """The frame with more columns, unless it has them already, and their names."""
    role = key.partition(":")[0]
    if isinstance(values, str):
        if values not in frame:
            raise ValueError(f"{role}={values!r} is not a column of exog. Pass the values, or use from_formula.")
        return frame, [values]
    more = as_frame(values, role, stem=role[0])
    more = beside(frame[[]], more, labelled and is_pandas(values), role)
    frame = frame.copy(deep=False)
    for name in more.columns:
        column = numbers(column_of(more, name), name)
        if name in frame and not np.array_equal(frame[name], column, equal_nan=True):
            raise ValueError(f"{role} has a column {name!r}, and so have the other data, with other values. Rename it.")
        frame[name] = column.to_numpy()
    return frame, list(more.columns)


def _selected(frame: pd.DataFrame, subset: Any) -> Array:
    """A mask of the rows that ``frame.loc[subset]`` would give."""
    mask = np.full(len(frame), subset is None)
    if subset is not None:
        mask[np.asarray(pd.Series(np.arange(len(frame)), index=frame.index).loc[subset])] = True
    return mask


def _as_column(value: Any, name: str, index: pd.Index) -> pd.Series | None:
    """A caller's variable as one more column of the data, if it has that shape."""
    if not isinstance(value, pd.Series | pd.Index | pd.Categorical | np.ndarray | list):
        return None
    if np.ndim(value) != 1 or len(value) != len(index):
        return None
    if isinstance(value, pd.Series) and not value.index.equals(index):
        raise ValueError(f"The variable {name!r} has a different index from the data. Align it first.")
    return pd.Series(value, index=index)


def read_formulas(
    formulas: Sequence[str],
    data: Any,
    subset: Any,
    missing: str,
    scope: Mapping[str, Any],
    extras: Mapping[str, str] | None = None,
) -> Sample:
    """`scope` holds the caller's variables. Only those that the formulas name are kept.

    `extras` are the right sides of further formulas.
    """
    one_of("missing", missing, MISSING)
    if data is None:
        raise TypeError("A formula needs data: pass a DataFrame, or a dict of columns.")
    source = as_frame(data, "data")
    if not len(source):
        raise ValueError("There are no observations to fit: the data are empty.")
    check_order(source)
    left = parse(formulas[0]).lhs_termlist[0].name()
    formulas = [*formulas, *(f"{left} ~ {right}" for right in (extras or {}).values())]
    descriptions = [parse(formula) for formula in formulas]
    names = Names.of(term for item in descriptions for term in (*item.lhs_termlist, *item.rhs_termlist))

    columns, outside = {}, {}
    for name in (*names.values, *sorted(names.called - {"lag", *patsy.builtins.__all__})):
        column = column_of(source, name) if name in source and name in names.values else None
        if column is None and scope.get(name) is not None:
            column = _as_column(scope[name], name, source.index)
            if column is None:
                outside[name] = scope[name]
        if column is not None:
            columns[name] = variable(column, name, categorical=name not in names.numeric).array
    known = {*columns, *outside, "np", *patsy.builtins.__all__, *dir(builtins)}
    for name in names.values:
        if name not in known | names.bound:
            raise ValueError(
                f"The formula uses {name!r}, which is not in the data.{suggestion(name, source.columns)} "
                f"The columns are {listed(source.columns[:20])}."
            )
    frame = pd.DataFrame(columns, index=source.index)
    frame, wanted = without_holes(frame, _selected(source, subset), missing)
    designs = [FormulaDesign(formula, frame, lambda: outside) for formula in formulas]
    sample = assemble(designs, frame, wanted, True, missing)
    return sample.with_parts(sample.parts, extras or {})


def relabelled(sample: Sample, labels: Sequence[str]) -> Sample:
    return replace(
        sample, equations=[replace(eq, name=name) for eq, name in zip(sample.equations, labels, strict=True)]
    )
