"""From a constructor's arguments, or from formulas, to a `Sample`."""

import builtins
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from lmgarch._data.assembly import MISSING, assemble, beside, without_holes
from lmgarch._data.columns import all_numbers, numbers, variable
from lmgarch._data.containers import as_frame, column_of, has_names, is_pandas, native, regressor_names
from lmgarch._data.dates.continuation import Ending
from lmgarch._data.dates.time_index import check_order, with_dates_as_index
from lmgarch._data.formulas.design import BUILT_IN, ColumnDesign, Design, FormulaDesign, parse
from lmgarch._data.formulas.names import Names
from lmgarch._data.sample import MEASURE, Sample
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Array, Data


def _sample(
    source: pd.DataFrame,
    frame: pd.DataFrame,
    wanted: Array,
    designs: Callable[[pd.DataFrame, Array], Sequence[Design]],
    labelled: bool,
    missing: str,
) -> Sample:
    """The `frame` holds the variables, and the `source` any clock, whose order is checked on the rows in use."""
    try:
        dense, kept = without_holes(frame, wanted, missing)
        sample = assemble(designs(dense, wanted[kept]), dense, wanted[kept], labelled, missing)
    except ValueError:  # rows out of order are the likeliest cause of holes
        check_order(source, np.flatnonzero(wanted & frame.notna().all(axis=1).to_numpy()))
        raise
    used = sample.rows
    if not wanted.all():  # lags reach outside the subset
        lags = {lag for design in sample.designs for each in design.sources() for some in each.values() for lag in some}
        used = np.unique([used - lag for lag in {0, *lags}]).clip(0, used[-1])
    clock = check_order(source, np.flatnonzero(kept)[np.unique(used) if used is not sample.rows else used])
    return replace(sample, column_ending=Ending.of(clock)) if clock and clock.columns else sample


def read_endog(endog: Data, series: int | None) -> pd.DataFrame:
    """`series` is the number of columns that it must have, beside any dates; None for two or more."""
    endog = native(endog)
    frame = as_frame(endog, "endog", "y")
    frame = frame if frame.shape[1] == series == 1 else with_dates_as_index(frame)
    if frame.shape[1] != (series or max(frame.shape[1], 2)):
        raise ValueError(
            f"This model takes {series or 'two or more'} series, but endog has {frame.shape[1]} columns: "
            f"{listed(frame.columns[:8])}. Select {series or 'more'}."
        )
    if len(set(frame.columns)) < frame.shape[1]:
        name = frame.columns[frame.columns.duplicated()][0]
        if frame[name].T.duplicated().any():
            raise ValueError(f"endog holds the same column twice, {name!r}.")
        raise ValueError(
            f"Two different columns of endog are named {name!r}. Rename them with set_axis(names, axis=1)."
        )
    if series == 1 and not has_names(endog):
        frame.columns = ["y"]
    return frame


def _is_constant(column: pd.Series) -> bool:
    return bool(column.min() == column.max() != 0)


def _beside(frame: pd.DataFrame, more: pd.DataFrame, labelled: bool, role: str) -> pd.DataFrame:
    """Dates that either had in a column must agree too."""
    dated = with_dates_as_index(more, numbers_too=False)
    if dated is more:
        return beside(frame, more, labelled, role)
    check_order(dated)
    return beside(frame, dated, frame.index.dtype.kind not in "iu", role)


def read_arrays(
    endog: Data, exog: Data, trend: str, missing: str, series: int | None = 1, extras: Mapping[str, Data] | None = None
) -> Sample:
    one_of("trend", trend, ("c", "n"))
    one_of("missing", missing, MISSING)
    frame = read_endog(endog, series)
    left = list(frame.columns)
    if exog is not None:
        regressors = as_frame(exog, "exog")
        names = regressor_names(list(regressors.columns))
        regressors.columns = [f"{name}_exog" if name in left else name for name in names]  # as the series, shifted
        frame = _beside(frame, regressors, is_pandas(endog) and is_pandas(exog), "exog")
        if not is_pandas(endog) and is_pandas(exog):
            frame.index = regressors.index
    if not len(frame):
        raise ValueError("There are no observations to fit: the series is empty.")
    frame = all_numbers(frame)
    right = list(frame.columns)[len(left) :]
    constant = trend == "c" and not any(_is_constant(frame[name]) for name in right)
    if trend == "c" and not constant and not (is_pandas(exog) or has_names(native(exog))):  # statsmodels' names
        at = next(at for at, name in enumerate(right) if _is_constant(frame[name]))
        right = [*right[:at], "const", *right[at:-1]]
        frame.columns = left + right
    designs = [ColumnDesign(name, right, constant) for name in left]
    for key, values in (extras or {}).items():
        frame, own = with_extra(frame, key, values, is_pandas(endog))
        designs.append(ColumnDesign(own[0], [], False) if key == MEASURE else ColumnDesign(left[0], own, False))
    labelled = is_pandas(endog) or is_pandas(exog)
    sample = _sample(frame, frame, np.full(len(frame), True), lambda *_: designs, labelled, missing)
    return sample.with_parts(sample.parts, extras) if extras else sample


def with_extra(frame: pd.DataFrame, key: str, values: Data, labelled: bool) -> tuple[pd.DataFrame, list[str]]:
    """The frame with more columns, unless it has them already, and their names."""
    role = key.partition(":")[0]
    if isinstance(values, str):
        if values not in frame:
            raise ValueError(f"{role}={values!r} is not a column of exog. Pass the values, or use from_formula.")
        return frame, [values]
    more = _beside(frame[[]], as_frame(values, role, stem=role[0]), labelled and is_pandas(values), role)
    if key == MEASURE and more.shape[1] == 1 and not has_names(native(values)):
        more.columns = [MEASURE]
    frame, names = frame.copy(deep=False), []
    for name in more.columns:
        column = numbers(column_of(more, name), name)
        taken = name == "Intercept" and not _is_constant(column)
        while taken or (name in frame and not np.array_equal(frame[name], column, equal_nan=True)):
            name, taken = f"{name}_{role}", False
        frame[name] = column.to_numpy()
        names.append(name)
    if key == MEASURE and len(names) != 1:
        raise ValueError(f"{key} must be one series, not the {len(names)} columns {listed(names[:8])}.")
    return frame, names


def _selected(frame: pd.DataFrame, subset: Data) -> Array:
    """A mask of the rows that ``frame.loc[subset]`` would give."""
    mask = np.full(len(frame), subset is None)
    if subset is not None:
        bounds = (subset.start, subset.stop) if isinstance(subset, slice) else (subset,)
        if frame.index.dtype.kind in "iuf" and any(isinstance(bound, str | date) for bound in bounds):
            raise ValueError(
                f"subset={subset!r} picks rows by the index, which holds numbers. Put the dates there with "
                "set_index, or pass a mask such as data['date'] >= '2010'."
            )
        if isinstance(subset, slice) and not frame.index.is_monotonic_increasing:
            check_order(frame)
        subset = subset if native(subset) is subset else native(subset).to_numpy()
        try:
            mask[np.asarray(pd.Series(np.arange(len(frame)), index=frame.index).loc[subset])] = True
        except KeyError as error:
            if not isinstance(subset, str):
                raise
            raise KeyError(
                f"subset={subset!r} is not in the index. For a condition, pass data.eval({subset!r})."
            ) from error
    return mask


def _as_column(value: object, name: str, index: pd.Index) -> pd.Series | None:
    """A caller's variable as one more column of the data, if it has that shape."""
    if isinstance(converted := native(value), pd.Series) and converted is not value:
        value = converted.array
    if not isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray | np.ndarray | list):
        return None
    if np.ndim(value) != 1 or len(value) != len(index):
        return None
    if isinstance(value, pd.Series) and not value.index.equals(index):
        raise ValueError(f"The variable {name!r} has a different index from the data. Align it first.")
    return pd.Series(value, index=index)


def _variables(
    names: Names, source: pd.DataFrame, scope: Mapping[str, object]
) -> tuple[pd.DataFrame, dict[str, object]]:
    """The columns that formulas use, and what else they take from the caller, whose functions come before ours."""
    columns, outside = {}, {}
    for name in names.values:
        column = column_of(source, name) if name in source else _as_column(scope.get(name), name, source.index)
        if column is not None:
            columns[name] = variable(column, name, categorical=name not in names.numeric).array
        elif scope.get(name) is not None:
            outside[name] = scope[name]
        elif name not in {"np", *BUILT_IN, *dir(builtins), *names.bound}:
            raise ValueError(
                f"The formula uses {name!r}, which is not in the data.{suggestion(name, source.columns)} "
                f"The columns are {listed(source.columns[:20])}."
            )
    for name in sorted(names.called):
        if callable(scope.get(name)) and scope[name] is not BUILT_IN.get(name):
            outside[name] = scope[name]
    return pd.DataFrame(columns, index=source.index), outside


def read_formulas(
    formulas: Sequence[str],
    data: Data,
    subset: Data,
    missing: str,
    scope: Mapping[str, object],
    extras: Mapping[str, str] | None = None,
) -> Sample:
    """`scope` holds the caller's variables. Only those that the formulas name are kept.

    `extras` are the right sides of further formulas, or for the `MEASURE`, a left side.
    """
    one_of("missing", missing, MISSING)
    if data is None:
        raise TypeError("A formula needs data: pass a DataFrame, or a dict of columns.")
    source = as_frame(data, "data")
    if not len(source):
        raise ValueError("There are no observations to fit: the data are empty.")
    left = parse(formulas[0]).lhs_termlist[0].name()
    formulas = [
        *formulas,
        *(f"{text} ~ 0" if key == MEASURE else f"{left} ~ {text}" for key, text in (extras or {}).items()),
    ]
    terms = [term for item in map(parse, formulas) for term in (*item.lhs_termlist, *item.rhs_termlist)]
    frame, outside = _variables(Names.of(terms), source, scope)

    def designs(training: pd.DataFrame, wanted: Array) -> list[Design]:
        learnt = None if wanted.all() or not wanted.any() else np.flatnonzero(wanted)
        return [FormulaDesign(formula, training, lambda: outside, learnt) for formula in formulas]

    sample = _sample(source, frame, _selected(source, subset), designs, True, missing)
    return sample.with_parts(sample.parts, extras or {})


def relabelled(sample: Sample, labels: Sequence[str]) -> Sample:
    return replace(
        sample, equations=[replace(eq, name=name) for eq, name in zip(sample.equations, labels, strict=True)]
    )
