"""This module adds new observations to a sample, and matches the columns of new data with the sample's columns.

Appended rows are coded by the designs that the sample already has, so categories and transforms such as ``center`` are
not learnt again, and the earlier rows keep their values. ``future.py`` uses the same matching of columns for the
regressors of a forecast.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lmgarch._data.assembly import assemble, join_columns, without_holes
from lmgarch._data.containers import as_frame, has_names, is_pandas, regressor_names, to_pandas_if_foreign
from lmgarch._data.dates.continuation import Ending, continued_index
from lmgarch._data.dates.order import TimeIndex
from lmgarch._data.dates.time_index import check_order, with_dates_as_index
from lmgarch._data.formulas.design import ColumnDesign
from lmgarch._data.sample import Sample, Source, rows_following
from lmgarch._utils.messages import collected_warnings, listed
from lmgarch._utils.types import Array, Data


def _renamed_as_in_model(frame: pd.DataFrame, candidates: list[str], names: Sequence[str]) -> pd.DataFrame:
    """Give the columns `candidates` the names that they were given when the model was made from arrays.

    ``readers.py`` renames a column "0" to "x1", and a column "r" whose name is taken to "r_exog" or "r_variance". Users
    pass new data under the original names. A column is renamed only if that gives one of the expected `names`.
    """
    numbered = regressor_names(candidates)
    if not set(numbered) - set(candidates) <= set(names):
        # The new names depend on whether there is a column "0". These columns were numbered differently, or not at all.
        numbered = candidates
    for name, numbered_name in zip(candidates, numbered, strict=True):
        still_needed = set(names) - set(frame.columns)
        aliases = {f"{name}_exog", f"{name}_variance", numbered_name} & still_needed
        if aliases and name not in names:
            frame = frame.rename(columns={name: min(aliases)})
    return frame


def with_sample_names(sample: Sample, data: Data, names: Sequence[str], role: str) -> pd.DataFrame:
    """Return new data as a frame whose columns are named as in the sample. `names` are the columns that are expected.

    Unnamed columns are matched with `names` by position only where that is unambiguous: if there is just one, or if the
    model was made from arrays, whose order the user knows. A series with an unknown name counts as unnamed.
    """
    data = to_pandas_if_foreign(data)
    frame = as_frame(data, role)
    is_series = isinstance(data, pd.Series)
    sample_columns = sample.frame.columns
    from_arrays = all(isinstance(design, ColumnDesign) for design in sample.designs)
    if from_arrays:
        candidates = [name for name in frame.columns if is_series or name not in sample_columns]
        frame = _renamed_as_in_model(frame, candidates, names)

    is_unnamed = not has_names(data)
    is_unknown_series = is_series and frame.columns[0] not in sample_columns
    match_by_position = is_unknown_series or (is_unnamed and (from_arrays or len(names) == 1))
    if match_by_position and frame.shape[1] == len(names):
        frame.columns = list(names)
    elif is_unnamed and names:
        raise ValueError(f"{role} must be a DataFrame with the columns {listed(names)}.")
    return frame


def repeats_sample(sample: Sample, rows: pd.DataFrame) -> bool:
    """Return whether `rows` are rows of the sample itself, with the same labels and values, rather than future rows."""
    frame = sample.frame
    names = [name for name in frame.columns if name in rows]
    if not names or not len(rows) or not frame.index.is_unique or not rows.index.isin(frame.index).all():
        return False
    if not sample.clean(rows, names).equals(frame.loc[rows.index, names]):
        return False
    has_default_labels = rows.index.equals(pd.RangeIndex(len(rows))) and len(rows) < len(frame)
    if not has_default_labels:
        return True
    # Future rows with the labels 0, 1, ... can equal the sample's first rows by chance, as a dummy of zeros does. So
    # the match counts only if it includes a left side, or a column with many distinct values.
    return any(name in sample.left or frame[name].nunique() > len(frame) / 2 for name in names)


def _read_new_rows(sample: Sample, data: Data, exog: Data) -> pd.DataFrame:
    """Join the new observations and their regressors in one frame, which must have every column of the sample."""
    names = list(sample.frame.columns)
    new = with_sample_names(sample, [data] if np.isscalar(data) else data, sample.left, "new_data")
    if exog is not None:
        regressors = with_sample_names(sample, exog, [name for name in names if name not in sample.left], "exog")
        new = join_columns(new, regressors, both_labelled=is_pandas(data) and is_pandas(exog))
    absent = [name for name in names if name not in new]
    if absent:
        raise ValueError(f"The new data lack {listed(absent)}. They need the columns {listed(names)}.")
    if not len(new):
        raise ValueError("The new data have no rows.")
    return new


def _extend_frame(sample: Sample, given: pd.DataFrame, labelled: bool) -> tuple[pd.DataFrame, TimeIndex | None]:
    """Return the sample's frame followed by the `given` rows, and the time index of those rows if they have dates.

    `labelled` says whether the index of the given rows came from the user.
    """
    old = sample.frame
    new = sample.clean(given, list(old.columns))
    if len(old) > 1 and new.iloc[: len(old)].reset_index(drop=True).equals(old.reset_index(drop=True)):
        raise ValueError("The new data begin with the whole sample. Pass only the rows that come after it.")
    has_observation = new[sample.left].notna().any(axis=1)
    time_index = check_order(given, np.flatnonzero(has_observation))

    new_index = new.index
    if time_index and time_index.columns and old.index.dtype.kind != "i" and not sample.column_ending:
        # The sample has its dates in the index, while the new rows have theirs in a column.
        new_index = with_dates_as_index(given).index
        labelled = True
    frame = pd.concat([old, new], ignore_index=True)
    frame.index = continued_index(old.index, new_index, labelled)
    return frame, time_index


def _ending_after(sample: Sample, given: pd.DataFrame, rows: Array) -> Ending | None:
    """Return the sample's `column_ending` once these `rows` of the `given` frame have been appended."""
    if not sample.column_ending or not len(rows):
        return sample.column_ending
    with collected_warnings():  # The dates have been checked, and any warning about them has been given.
        return sample.column_ending.check(check_order(given, rows), "new_data")


def appended(sample: Sample, data: Data, exog: Data) -> Sample:
    """Return the sample followed by new observations.

    `data` holds the new left sides and may hold the regressors too. Otherwise they are in `exog`. `data` may also be a
    `Source` of prices, which computes the new rows itself.
    """
    from_prices = isinstance(data, Source)
    if from_prices:
        sample, data = rows_following(data, sample)
        if not len(data):
            return sample
    sample.verify()
    given = _read_new_rows(sample, data, exog)
    frame, time_index = _extend_frame(sample, given, labelled=sample.labelled and is_pandas(data))
    if sample.ending:
        sample.ending.check(time_index, "new_data", warn_of_gap=not from_prices)

    # The last old row is evaluated with the new rows. A missing value in the first new row is then seen as a hole,
    # and is not trimmed as if it came before the start of the data.
    n_old = len(sample.frame)
    wanted = np.arange(len(frame)) >= n_old - 1
    frame, kept = without_holes(frame, wanted, sample.missing, keep=n_old)
    tail = assemble(sample.designs, frame, wanted[kept], sample.labelled, sample.missing)
    sample.warn_if_regressors_change(frame)

    is_new = tail.rows >= n_old
    parts = [
        replace(old, y=np.append(old.y, new.y[is_new]), x=np.vstack([old.x, new.x[is_new]]))
        for old, new in zip(sample.parts, tail.parts, strict=True)
    ]
    rows = np.append(sample.rows, tail.rows[is_new])

    # Incomplete rows at the end were trimmed, and the user may pass them again. So the ending is the last row in use.
    given_rows_in_use = np.arange(len(wanted))[kept][tail.rows[is_new]] - n_old
    column_ending = _ending_after(sample, given, given_rows_in_use)
    return replace(sample, frame=tail.frame, rows=rows, column_ending=column_ending).with_parts(parts, sample.extras)


def revised(sample: Sample, rows: pd.DataFrame) -> Sample:
    """Return the sample with the values in `rows` replacing its own at the same labels, and its arrays recomputed."""
    frame = sample.frame.copy()
    frame.update(rows)
    wanted = np.isin(np.arange(len(frame)), sample.rows)
    parts = assemble(sample.designs, frame, wanted, sample.labelled, sample.missing).parts
    return replace(sample, frame=frame).with_parts(parts, sample.extras)
