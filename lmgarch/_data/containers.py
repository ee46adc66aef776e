"""This module turns whatever container holds the user's data into one pandas frame with text column names.

`as_frame` accepts pandas, polars and Arrow objects, arrays, lists of numbers, lists of records, and lists or dicts of
series. It does not convert the values: ``columns.py`` does that. polars and Arrow objects are recognised by the name
of their module, so neither library has to be installed.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lmgarch._data.dates.time_index import check_order, find_time_index, with_dates_as_index
from lmgarch._data.misread import check_file_was_read_properly
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data

# This matches a name that is an integer of up to three digits, or a decimal: "0", "-12" or "0.5", but not "2008".
_SMALL_NUMBER = re.compile(r"-?(?:\d{1,3}|\d*\.\d+)")
# A list is taken for a list of series if this many leading elements are series.
_ELEMENTS_INSPECTED = 100


def is_pandas(data: Data) -> bool:
    """Return whether the data carry a pandas index: a pandas object, or a list or dict of pandas objects."""
    if isinstance(data, Mapping):
        return any(is_pandas(value) for value in data.values())
    first = data[0] if isinstance(data, list | tuple) and data else data
    return isinstance(first, pd.Series | pd.DataFrame)


def _polars_column(column: Data) -> pd.Series:
    """Convert a polars column through numpy, since polars' own conversion to pandas needs pyarrow."""
    series = pd.Series(column.to_numpy(), name=column.name or None)
    # numpy keeps neither a time zone nor the order of an Enum's categories, so both are restored.
    if zone := getattr(column.dtype, "time_zone", None):
        return series.dt.tz_localize("UTC").dt.tz_convert(zone)
    categories = column.dtype.categories.to_list() if type(column.dtype).__name__ == "Enum" else None
    return series.astype(pd.CategoricalDtype(categories)) if categories else series


def to_pandas_if_foreign(data: Data) -> Data:
    """Convert a polars or Arrow frame or column to pandas. Anything else is returned as the same object."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        if hasattr(data, "collect"):  # This is a LazyFrame.
            data = data.collect()
        if not hasattr(data, "get_columns"):
            return _polars_column(data)
        return pd.DataFrame({column.name: _polars_column(column) for column in data.get_columns()})
    if library == "pyarrow":
        converted = data.to_pandas(date_as_object=False)
        return converted.rename(None) if isinstance(converted, pd.Series) else converted
    return data


def _is_records(data: Data) -> bool:
    """Return whether the data are a list with one dict for each row, as JSON gives them."""
    return isinstance(data, list | tuple) and bool(data) and isinstance(data[0], Mapping)


def has_names(data: Data) -> bool:
    """Return whether the user named the columns of the data.

    polars and Arrow data must go through `to_pandas_if_foreign` first.
    """
    if isinstance(data, list | tuple):
        return _is_records(data)
    record_fields = getattr(getattr(data, "dtype", None), "names", None)  # A structured array has these.
    return isinstance(data, pd.DataFrame | Mapping) or getattr(data, "name", None) is not None or bool(record_fields)


def _flatten_columns(columns: pd.MultiIndex) -> list[object]:
    """Return one label for each column, without the levels that are the same in all columns.

    A download of one share has columns such as ("Open", "SPY") and ("Close", "SPY"), which become "Open" and "Close".
    Empty strings are ignored, since pandas pads short labels with them. A label stays a tuple if several levels vary.
    """
    varying_levels = [level for level in range(columns.nlevels) if len(set(columns.get_level_values(level)) - {""}) > 1]
    kept_levels = varying_levels or [0]
    labels = []
    for label in columns:
        pieces = tuple(label[level] for level in kept_levels if label[level] != "") or label[:1]
        labels.append(pieces[0] if len(pieces) == 1 else pieces)
    return labels


def _join_on_index(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Join frames side by side, on the union of their indexes. If each runs oldest first, so does the result."""
    if all(frame.index.equals(frames[0].index) for frame in frames):
        return pd.concat(frames, axis=1)
    for frame in frames:  # The order is checked now, because the sorting below would hide a fault.
        check_order(frame)
    lacks_zone = [getattr(frame.index, "tz", None) is None for frame in frames]
    if any(lacks_zone) and not all(lacks_zone):
        raise ValueError("Only some of the series have a time zone. For daily data, remove it with tz_localize(None).")
    joined = pd.concat(frames, axis=1, sort=False)
    if len(joined) == sum(map(len, frames)):
        first_labels = listed(str(frame.index[0]) for frame in frames if len(frame))
        raise ValueError(
            f"The series have no date in common: they start at {first_labels}. If they are daily, but stamped at "
            "different hours or in different zones, keep the days alone with index.tz_localize(None).normalize()."
        )
    if time_index := find_time_index(joined[[]]):  # joined[[]] has the index and no columns.
        return joined.iloc[time_index.dates.argsort(kind="stable")]
    return joined.sort_index() if all(frame.index.is_monotonic_increasing for frame in frames) else joined


def _is_list_of_series(data: Data) -> bool:
    """Return whether the data are a list or tuple of series or frames, from any supported library."""
    if not isinstance(data, list | tuple) or not data:
        return False
    return all(
        isinstance(to_pandas_if_foreign(element), pd.Series | pd.DataFrame) for element in data[:_ELEMENTS_INSPECTED]
    )


def _is_dict_of_series(data: Data) -> bool:
    """Return whether the data are a dict of pandas series or frames."""
    if not isinstance(data, Mapping) or not data:
        return False
    return all(isinstance(value, pd.Series | pd.DataFrame) for value in data.values())


def _element_as_frame(element: Data, role: str, stem: str) -> pd.DataFrame:
    """Convert one element of a list or dict to a frame, with its dates in the index so that it can be aligned."""
    frame = as_frame(element, role, stem)
    return with_dates_as_index(frame) if frame.shape[1] > 1 else frame


def _with_distinct_names(frames: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Rename different series that share a name, by their position in the list: "Close" becomes Close_1 and Close_2."""
    first_with_name: dict[str, pd.Series] = {}
    clashing = set()
    for frame in frames:
        for name, column in frame.items():
            if not first_with_name.setdefault(name, column).equals(column):
                clashing.add(name)
    return [
        frame.rename(columns={name: f"{name}_{number}" for name in clashing}) for number, frame in enumerate(frames, 1)
    ]


def _from_list_of_series(data: Sequence[Data], role: str, stem: str) -> pd.DataFrame:
    """Align a list of series or frames on their dates, and join them."""
    frames = [_element_as_frame(element, role, f"{stem}{number}_") for number, element in enumerate(data, 1)]
    return _join_on_index(_with_distinct_names(frames))


def _from_dict_of_series(data: Mapping[object, Data], role: str) -> pd.DataFrame:
    """Align and join a dict of series or frames. A key names a single column, or prefixes the names of several."""
    frames = []
    for key, element in data.items():
        name = str(key)
        frame = _element_as_frame(element, role, stem=name)
        frames.append(frame.set_axis([name], axis=1) if frame.shape[1] == 1 else frame.add_prefix(f"{name}_"))
    return _join_on_index(frames)


def _from_dict_of_columns(data: Mapping[object, Data]) -> pd.DataFrame:
    """Convert a dict of columns. A polars or Arrow column has no index, so only its values are used."""
    columns = {}
    for name, column in data.items():
        converted = to_pandas_if_foreign(column)
        columns[name] = column if converted is column else converted.array
    return pd.DataFrame(columns)


def column_labels(names: Sequence[str]) -> pd.Index:
    """Return the labels of a frame's columns as plain objects, which are far quicker than pandas' own type for text."""
    return pd.Index(names, dtype=object)


def _from_series(series: pd.Series, stem: str) -> pd.DataFrame:
    """Convert a series to a frame with one column."""
    name = series.name
    if isinstance(name, tuple) and not any(name[1:]):  # A name such as ("r", "") is a padded label of a MultiIndex.
        name = name[0]
    columns = column_labels([f"{stem}1" if name is None else str(name)])
    if isinstance(series.dtype, np.dtype) and series.dtype.kind == "f":
        return pd.DataFrame(series.to_numpy()[:, None], series.index, columns, copy=False)
    return series.to_frame().set_axis(columns, axis=1)


def _from_array(data: Data, role: str, stem: str) -> pd.DataFrame:
    """Convert an array, or anything that numpy can turn into one. Masked values become NaN."""
    values = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
    if values.ndim not in (1, 2):
        advice = " For a formula, use from_formula." if isinstance(data, str) else ""
        raise TypeError(
            f"{role} must be a Series, a DataFrame, a list or an array of one or two dimensions, "
            f"not {type(data).__name__} of shape {values.shape}.{advice}"
        )
    if values.dtype.names:  # A structured array names its own columns.
        return pd.DataFrame(values)
    n_columns = values.shape[1] if values.ndim == 2 else 1
    return pd.DataFrame(values, columns=column_labels([f"{stem}{number + 1}" for number in range(n_columns)]))


def as_frame(data: Data, role: str, stem: str = "x") -> pd.DataFrame:
    """Return the data as a new pandas frame whose column names are strings.

    The frame can be relabelled without affecting the user's object, but it may share its values. Unnamed columns are
    named after `stem`: x1, x2 and so on. `role` names the user's argument in messages.
    """
    data = to_pandas_if_foreign(data)
    if isinstance(data, pd.Series):
        frame = _from_series(data, stem)
    elif isinstance(data, pd.DataFrame):
        frame = data.copy(deep=False)
    elif _is_list_of_series(data):
        frame = _from_list_of_series(data, role, stem)
    elif _is_dict_of_series(data):
        frame = _from_dict_of_series(data, role)
    elif _is_records(data):
        frame = pd.DataFrame(list(data))
    elif isinstance(data, Mapping):
        frame = _from_dict_of_columns(data)
    else:
        frame = _from_array(data, role, stem)
    check_file_was_read_properly(frame)

    if isinstance(frame.columns, pd.MultiIndex):
        frame.columns = [str(label) for label in _flatten_columns(frame.columns)]
    elif not all(type(name) is str for name in frame.columns):
        frame.columns = [str(name) for name in frame.columns]
    return frame


def regressor_names(names: Sequence[str]) -> list[str]:
    """Return the names of regressors, with an x before each name that is a small number.

    With a regressor named "0", a restriction such as ``"omega = 0"`` would be ambiguous. Integers are counted from 1:
    the columns 0 and 1 become x1 and x2, and so do the columns 1 and 2. Years, such as "2008", are kept.
    """
    offset = 1 if "0" in names else 0
    renamed = []
    for name in names:
        if not _SMALL_NUMBER.fullmatch(name):
            renamed.append(name)
        elif name.isdecimal():
            renamed.append(f"x{int(name) + offset}")
        else:
            renamed.append(f"x{name}")
    return renamed


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    """Return the column `name`, and refuse a frame in which two columns have that name."""
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"Two columns are named {name!r}. Rename or drop one.")
    return column


def dated_frame(data: Data, role: str) -> pd.DataFrame:
    """Return a frame from any library as a pandas frame, with its dates moved into the index.

    Unlike `as_frame`, this accepts only frames, and does not turn column labels of a single level into strings.
    """
    frame = to_pandas_if_foreign(data)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"{role} must be a DataFrame, not {type(data).__name__}.")
    with_text_names = as_frame(frame, role)
    dated = with_dates_as_index(with_text_names)
    if dated is with_text_names:  # There was no date column to move.
        return frame
    if frame.columns.nlevels > 1:
        return dated
    is_series = with_text_names.columns.isin(dated.columns)
    return frame.loc[:, is_series].set_axis(dated.index)
