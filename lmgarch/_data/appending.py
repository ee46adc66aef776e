"""Rows that come after a sample: new observations, and the regressors of a forecast."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from lmgarch._data.assembly import assemble, beside, without_holes
from lmgarch._data.containers import as_frame, has_names, is_pandas, native, regressor_names
from lmgarch._data.dates.continuation import continued
from lmgarch._data.dates.time_index import check_order, with_dates_as_index
from lmgarch._data.formulas.design import ColumnDesign
from lmgarch._data.sample import Sample, Source, following
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data


def named(sample: Sample, data: Data, names: Sequence[str], role: str) -> pd.DataFrame:
    """`data` as a frame with the sample's names. Columns without any are `names`, where that is not a guess."""
    data, known = native(data), sample.frame.columns
    frame, series = as_frame(data, role), isinstance(data, pd.Series)
    by_position = all(isinstance(design, ColumnDesign) for design in sample.designs)
    anonymous = not has_names(data)
    given = [name for name in frame.columns if series or name not in known]
    numbered = regressor_names(given)
    if not set(numbered) - set(given) <= set(names):  # with other numbers beside them, they may count otherwise
        numbered = given
    for name, plain in zip(given, numbered, strict=True):  # as renamed when the model was made
        aliases = {f"{name}_exog", f"{name}_variance", plain} & set(names) - set(frame.columns)
        if by_position and aliases and name not in names:
            frame = frame.rename(columns={name: min(aliases)})
    single = series and frame.columns[0] not in known
    if frame.shape[1] == len(names) and (single or (anonymous and (by_position or len(names) == 1))):
        frame.columns = list(names)
    elif anonymous and names:
        raise ValueError(f"{role} must be a DataFrame with the columns {listed(names)}.")
    return frame


def repeats_sample(sample: Sample, rows: pd.DataFrame) -> bool:
    """Whether these are rows of the sample itself: they have its labels and its values, and not by chance."""
    names, frame = [name for name in sample.frame.columns if name in rows], sample.frame
    if not names or not len(rows) or not frame.index.is_unique or not rows.index.isin(frame.index).all():
        return False
    if not sample.clean(rows, names).equals(frame.loc[rows.index, names]):
        return False
    fresh_labels = rows.index.equals(pd.RangeIndex(len(rows))) and len(rows) < len(frame)
    return not fresh_labels or any(name in sample.left or frame[name].nunique() > len(frame) / 2 for name in names)


def _new_rows(sample: Sample, data: Data, exog: Data) -> pd.DataFrame:
    names = list(sample.frame.columns)
    new = named(sample, [data] if np.isscalar(data) else data, sample.left, "new_data")
    if exog is not None:
        extra = named(sample, exog, [name for name in names if name not in sample.left], "exog")
        new = beside(new, extra, is_pandas(data) and is_pandas(exog))
    if absent := [name for name in names if name not in new]:
        raise ValueError(f"The new data lack {listed(absent)}. They need the columns {listed(names)}.")
    if not len(new):
        raise ValueError("The new data have no rows.")
    return new


def appended(sample: Sample, data: Data, exog: Data) -> Sample:
    """The sample followed by new rows, under the designs that it already has."""
    from_prices = isinstance(data, Source)
    if from_prices:
        sample, data = following(data, sample)
        if not len(data):
            return sample
    sample.verify()
    given, known, labelled = _new_rows(sample, data, exog), len(sample.frame), sample.labelled and is_pandas(data)
    new = sample.clean(given, list(sample.frame.columns))
    if known > 1 and new.iloc[:known].reset_index(drop=True).equals(sample.frame.reset_index(drop=True)):
        raise ValueError("The new data begin with the whole sample. Pass only the rows that come after it.")
    clock = check_order(given, np.flatnonzero(new[sample.left].notna().any(axis=1)))
    index = new.index
    if clock and clock.columns and sample.frame.index.dtype.kind != "i" and not sample.column_ending:
        index, labelled = with_dates_as_index(given).index, True
    frame = pd.concat([sample.frame, new], ignore_index=True)
    frame.index = continued(sample.frame.index, index, labelled)
    ending = sample.ending and sample.ending.check(clock, "new_data", gaps=not from_prices)
    wanted = np.arange(len(frame)) >= known - 1
    frame, kept = without_holes(frame, wanted, sample.missing, keep=known)
    more = assemble(sample.designs, frame, wanted[kept], sample.labelled, sample.missing)
    sample.warn_if_moved(frame)
    fresh = more.rows >= known
    parts = [
        replace(old, y=np.append(old.y, later.y[fresh]), x=np.vstack([old.x, later.x[fresh]]))
        for old, later in zip(sample.parts, more.parts, strict=True)
    ]
    rows = np.append(sample.rows, more.rows[fresh])
    if sample.column_ending and len(more.frame) < len(frame):  # the last new rows are incomplete, and may come again
        ending = sample.column_ending
    longer = replace(sample, frame=more.frame, rows=rows, column_ending=sample.column_ending and ending)
    return longer.with_parts(parts, sample.extras)


def revised(sample: Sample, rows: pd.DataFrame) -> Sample:
    """The sample with these values in place of its own on the same labels."""
    frame = sample.frame.copy()
    frame.update(rows)
    wanted = np.isin(np.arange(len(frame)), sample.rows)
    parts = assemble(sample.designs, frame, wanted, sample.labelled, sample.missing).parts
    return replace(sample, frame=frame).with_parts(parts, sample.extras)
