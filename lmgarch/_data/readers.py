"""This module turns the arguments of a model into a `Sample`.

There are two entry points. `read_arrays` serves constructors such as ``GARCH(endog, exog)``, and `read_formulas` serves
``from_formula``. Each collects the variables in one frame and makes a *design* for each equation, which is the rule
that computes its left side and its regressors from the frame. They then share the last steps: dealing with missing
values, evaluating the designs, and checking the order of the dates.

Both also take *extras*: data for other purposes than the mean, such as the regressors of the variance. See
``sample.py``.
"""

import builtins
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from lmgarch._data.assembly import MISSING_OPTIONS, assemble, join_columns, without_holes
from lmgarch._data.columns import all_numbers, as_floats, formula_variable
from lmgarch._data.containers import (
    as_frame,
    column_labels,
    column_of,
    has_names,
    is_pandas,
    regressor_names,
    to_pandas_if_foreign,
)
from lmgarch._data.dates.continuation import Ending
from lmgarch._data.dates.time_index import check_order, with_dates_as_index
from lmgarch._data.formulas.design import BUILT_IN, ColumnDesign, Design, FormulaDesign, parse
from lmgarch._data.formulas.names import FormulaNames
from lmgarch._data.sample import REALIZED_KEY, Sample
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Array, Data


def _rows_and_their_lags(sample: Sample) -> Array:
    """Return the positions of the rows in use, together with the earlier rows that their lags read."""
    lags = {0}
    for design in sample.designs:
        for sources in design.sources():
            lags.update(*sources.values())
    positions = np.concatenate([sample.rows - lag for lag in lags])
    return np.unique(positions.clip(0, sample.rows[-1]))


def _build_sample(
    source: pd.DataFrame,
    frame: pd.DataFrame,
    wanted: Array,
    make_designs: Callable[[pd.DataFrame, Array], Sequence[Design]],
    labelled: bool,
    missing: str,
) -> Sample:
    """Build the sample of complete rows, and check that the rows which it reads run oldest first.

    Parameters
    ----------
    source
        The user's whole table, in which the dates are looked for.
    frame
        The variables that the model uses, on the same rows as `source`.
    wanted
        A mask of the rows that the user selected.
    make_designs
        A function that makes the designs from the frame and the mask. It is called after any rows have been dropped,
        so that a formula learns its categories and transforms from the rows that remain.
    labelled
        Whether the results are to carry pandas labels.
    missing
        What to do about a *hole*, which is a missing value between complete rows: "raise" or "drop".
    """
    try:
        remaining, kept = without_holes(frame, wanted, missing)
        designs = make_designs(remaining, wanted[kept])
        sample = assemble(designs, remaining, wanted[kept], labelled, missing)
    except ValueError:
        # Rows that are out of order are a likely cause of holes. If they are, that is the more useful message.
        is_complete = frame.notna().all(axis=1).to_numpy()
        check_order(source, np.flatnonzero(wanted & is_complete))
        raise
    # Lags reach outside a subset, so the rows that they read must be in order too.
    rows_read = sample.rows if wanted.all() else _rows_and_their_lags(sample)
    time_index = check_order(source, np.flatnonzero(kept)[rows_read])
    if time_index and time_index.columns:
        return replace(sample, column_ending=Ending.of(time_index))
    return sample


def read_endog(endog: Data, series: int | None) -> pd.DataFrame:
    """Return the series to be modelled as a frame, with any dates in the index.

    `series` is the number of series that the model takes, or None if it takes any number from two up.
    """
    endog = to_pandas_if_foreign(endog)
    frame = with_dates_as_index(as_frame(endog, "endog", stem="y"))
    n_columns = frame.shape[1]
    count_is_right = n_columns == series if series else n_columns >= 2
    if not count_is_right:
        raise ValueError(
            f"This model takes {series or 'two or more'} series, but endog has {n_columns} columns: "
            f"{listed(frame.columns[:8])}. Select {series or 'more'}."
        )
    if len(set(frame.columns)) < n_columns:
        name = frame.columns[frame.columns.duplicated()][0]
        if frame[name].T.duplicated().any():
            raise ValueError(f"endog holds the same column twice, {name!r}.")
        raise ValueError(
            f"Two different columns of endog are named {name!r}. Rename them with set_axis(names, axis=1)."
        )
    if series == 1 and not has_names(endog):
        frame.columns = column_labels(["y"])
    return frame


def _is_constant(column: pd.Series) -> bool:
    """Return whether a column holds one nonzero value throughout, and so acts as an intercept."""
    return bool(column.min() == column.max() != 0)


def _join_regressors(frame: pd.DataFrame, regressors: pd.DataFrame, labelled: bool, role: str) -> pd.DataFrame:
    """Add the regressors to the frame. A date column among them is no regressor, but must match the frame's dates."""
    dated = with_dates_as_index(regressors, numbers_too=False)
    if dated is regressors:
        return join_columns(frame, regressors, labelled, role)
    check_order(dated)
    frame_is_numbered = frame.index.dtype.kind in "iu"
    return join_columns(frame, dated, both_labelled=not frame_is_numbered, role=role)


def _with_exog(frame: pd.DataFrame, exog: Data, endog_is_pandas: bool) -> pd.DataFrame:
    """Add the regressors of the mean to the frame of the series. If only `exog` has a pandas index, that is used."""
    regressors = as_frame(exog, "exog")
    names = regressor_names(list(regressors.columns))
    # A regressor such as y.shift(1) has the same name as the series.
    regressors.columns = [f"{name}_exog" if name in frame.columns else name for name in names]
    joined = _join_regressors(frame, regressors, endog_is_pandas and is_pandas(exog), "exog")
    if not endog_is_pandas and is_pandas(exog):
        joined.index = regressors.index
    return joined


def read_arrays(
    endog: Data, exog: Data, trend: str, missing: str, series: int | None = 1, extras: Mapping[str, Data] | None = None
) -> Sample:
    """Return the sample of a model that is made from arrays. Every series gets the same regressors.

    `endog`, `exog`, `trend` and `missing` are the model's arguments. `series` is as for `read_endog`. `extras` maps the
    key of each extra to its values, or to the name of a column of `exog`.
    """
    one_of("trend", trend, ("c", "n"))
    one_of("missing", missing, MISSING_OPTIONS)
    frame = read_endog(endog, series)
    left = list(frame.columns)
    if exog is not None:
        frame = _with_exog(frame, exog, is_pandas(endog))
    if not len(frame):
        raise ValueError("There are no observations to fit: the series is empty.")
    frame = all_numbers(frame)
    right = list(frame.columns)[len(left) :]

    # No constant is added if the user's regressors already have one.
    add_constant = trend == "c" and not any(_is_constant(frame[name]) for name in right)
    exog_has_constant = trend == "c" and not add_constant
    if exog_has_constant and not (is_pandas(exog) or has_names(to_pandas_if_foreign(exog))):
        # Unnamed columns are named as in statsmodels, whose numbering skips the constant: x1, const, x2.
        position = next(position for position, name in enumerate(right) if _is_constant(frame[name]))
        right = [*right[:position], "const", *right[position:-1]]
        frame.columns = left + right

    designs = [ColumnDesign(name, right, add_constant) for name in left]
    for key, values in (extras or {}).items():
        frame, names = with_extra(frame, key, values, is_pandas(endog))
        if key == REALIZED_KEY:
            designs.append(ColumnDesign(names[0], [], constant=False))
        else:
            designs.append(ColumnDesign(left[0], names, constant=False))
    sample = _build_sample(
        source=frame,
        frame=frame,
        wanted=np.full(len(frame), True),
        make_designs=lambda *_: designs,
        labelled=is_pandas(endog) or is_pandas(exog),
        missing=missing,
    )
    return sample.with_parts(sample.parts, extras) if extras else sample


def _free_name(frame: pd.DataFrame, column: pd.Series, name: str, role: str) -> str:
    """Return a name under which the column can join the frame. It may be that of an equal column already there."""
    # A regressor of the variance that is named "Intercept" would be taken for patsy's constant, and left out.
    if name == "Intercept" and not _is_constant(column):
        name = f"{name}_{role}"
    while name in frame and not np.array_equal(frame[name], column, equal_nan=True):
        name = f"{name}_{role}"
    return name


def with_extra(frame: pd.DataFrame, key: str, values: Data, labelled: bool) -> tuple[pd.DataFrame, list[str]]:
    """Add the columns of the extra `key` to the frame. Return the new frame, and the names of those columns in it.

    `values` holds the data, or is the name of a column that the frame already has. `labelled` says whether the frame's
    index came from the user.
    """
    role = key.partition(":")[0]  # The key "variance:1" stands for the argument `variance` of the second series.
    if isinstance(values, str):
        if values not in frame:
            raise ValueError(f"{role}={values!r} is not a column of exog. Pass the values, or use from_formula.")
        return frame, [values]
    given = as_frame(values, role, stem=role[0])  # Unnamed regressors of the variance become v1, v2 and so on.
    aligned = _join_regressors(frame[[]], given, labelled and is_pandas(values), role)
    if key == REALIZED_KEY and aligned.shape[1] == 1 and not has_names(to_pandas_if_foreign(values)):
        aligned.columns = [REALIZED_KEY]

    frame = frame.copy(deep=False)
    names = []
    for given_name in aligned.columns:
        column = as_floats(column_of(aligned, given_name), given_name)
        name = _free_name(frame, column, given_name, role)
        frame[name] = column.to_numpy()
        names.append(name)
    if key == REALIZED_KEY and len(names) != 1:
        raise ValueError(f"{key} must be one series, not the {len(names)} columns {listed(names[:8])}.")
    return frame, names


def _subset_mask(frame: pd.DataFrame, subset: Data) -> Array:
    """Return a mask of the rows that ``frame.loc[subset]`` would give, or of all rows if `subset` is None."""
    if subset is None:
        return np.full(len(frame), True)
    labels = (subset.start, subset.stop) if isinstance(subset, slice) else (subset,)
    if frame.index.dtype.kind in "iuf" and any(isinstance(label, str | date) for label in labels):
        raise ValueError(
            f"subset={subset!r} picks rows by the index, which holds numbers. Put the dates there with "
            "set_index, or pass a mask such as data['date'] >= '2010'."
        )
    if isinstance(subset, slice) and not frame.index.is_monotonic_increasing:
        check_order(frame)  # A slice of unsorted dates would fail in pandas, or would select the wrong rows.
    converted = to_pandas_if_foreign(subset)
    if converted is not subset:  # A polars or Arrow mask has no index to align on.
        subset = converted.to_numpy()

    mask = np.full(len(frame), False)
    positions = pd.Series(np.arange(len(frame)), index=frame.index)
    try:
        mask[np.asarray(positions.loc[subset])] = True
    except KeyError as exception:
        if not isinstance(subset, str):
            raise
        raise KeyError(
            f"subset={subset!r} is not in the index. For a condition, pass data.eval({subset!r})."
        ) from exception
    return mask


def _as_column(value: object, name: str, index: pd.Index) -> pd.Series | None:
    """Return one of the caller's variables as a column on `index`, or None if it does not have one value per row."""
    converted = to_pandas_if_foreign(value)
    if converted is not value and isinstance(converted, pd.Series):  # A polars or Arrow column has no index.
        value = converted.array
    if not isinstance(value, pd.Series | pd.Index | pd.api.extensions.ExtensionArray | np.ndarray | list):
        return None
    if np.ndim(value) != 1 or len(value) != len(index):
        return None
    if isinstance(value, pd.Series) and not value.index.equals(index):
        raise ValueError(f"The variable {name!r} has a different index from the data. Align it first.")
    return pd.Series(value, index=index)


def _collect_variables(
    names: FormulaNames, source: pd.DataFrame, scope: Mapping[str, object]
) -> tuple[pd.DataFrame, dict[str, object]]:
    """Look up the names that formulas use. Return a frame of the columns, and a dict of the caller's other objects.

    A variable is looked for in the data first, and then in the caller's `scope`. A caller's variable with one value per
    row becomes a column. A caller's function overrides a built-in function of the same name, but a caller's number does
    not: after ``lag = 3``, the term ``lag(x, 1)`` still works.
    """
    columns = {}
    namespace = {}
    for name in names.variables:
        column = column_of(source, name) if name in source else _as_column(scope.get(name), name, source.index)
        if column is not None:
            columns[name] = formula_variable(column, name, categorical=name not in names.numeric).array
        elif scope.get(name) is not None:
            namespace[name] = scope[name]
        elif name not in {"np", *BUILT_IN, *dir(builtins), *names.bound}:
            raise ValueError(
                f"The formula uses {name!r}, which is not in the data.{suggestion(name, source.columns)} "
                f"The columns are {listed(source.columns[:20])}."
            )
    for name in sorted(names.called):
        if callable(scope.get(name)) and scope[name] is not BUILT_IN.get(name):
            namespace[name] = scope[name]
    return pd.DataFrame(columns, index=source.index), namespace


def read_formulas(
    formulas: Sequence[str],
    data: Data,
    subset: Data,
    missing: str,
    scope: Mapping[str, object],
    extras: Mapping[str, str] | None = None,
) -> Sample:
    """Return the sample of a model that is made from formulas, one for each series.

    `data`, `subset` and `missing` are the arguments of ``from_formula``. `scope` holds the caller's variables, of which
    only those that the formulas name are kept. `extras` maps the key of each extra to the right side of a formula, or
    for the `REALIZED_KEY`, to a left side.
    """
    one_of("missing", missing, MISSING_OPTIONS)
    if data is None:
        raise TypeError("A formula needs data: pass a DataFrame, or a dict of columns.")
    source = as_frame(data, "data")
    if not len(source):
        raise ValueError("There are no observations to fit: the data are empty.")

    # Each extra is completed to a whole formula, so that it can be treated like any other equation.
    extras = extras or {}
    first_left_side = parse(formulas[0]).lhs_termlist[0].name()
    all_formulas = list(formulas)
    for key, text in extras.items():
        all_formulas.append(f"{text} ~ 0" if key == REALIZED_KEY else f"{first_left_side} ~ {text}")

    terms = []
    for description in map(parse, all_formulas):
        terms += [*description.lhs_termlist, *description.rhs_termlist]
    frame, namespace = _collect_variables(FormulaNames.of(terms), source, scope)

    def make_designs(training: pd.DataFrame, wanted: Array) -> list[Design]:
        # An empty subset learns from all rows, so that `assemble` is reached and can report that nothing is left.
        learnt = None if wanted.all() or not wanted.any() else np.flatnonzero(wanted)
        return [FormulaDesign(formula, training, lambda: namespace, learnt) for formula in all_formulas]

    wanted = _subset_mask(source, subset)
    sample = _build_sample(source, frame, wanted, make_designs, labelled=True, missing=missing)
    return sample.with_parts(sample.parts, extras)


def relabelled(sample: Sample, labels: Sequence[str]) -> Sample:
    """Return the sample with its mean equations renamed to `labels`."""
    equations = [replace(equation, name=label) for equation, label in zip(sample.equations, labels, strict=True)]
    return replace(sample, equations=equations)
