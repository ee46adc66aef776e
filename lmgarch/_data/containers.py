"""Whatever users hold their data in, as one pandas frame."""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lmgarch._data.dates.time_index import check_order, find_time_index, with_dates_as_index
from lmgarch._data.misread import check_file_was_read_properly
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data

_SMALL_NUMBER = re.compile(r"-?(?:\d{1,3}|\d*\.\d+)")


def is_pandas(data: Data) -> bool:
    if isinstance(data, Mapping):
        return any(is_pandas(value) for value in data.values())
    first = data[0] if isinstance(data, list | tuple) and data else data
    return isinstance(first, pd.Series | pd.DataFrame)


def _polars_column(column: Data) -> pd.Series:
    """Without pyarrow, which polars' own conversion needs."""
    series = pd.Series(column.to_numpy(), name=column.name or None)
    if zone := getattr(column.dtype, "time_zone", None):
        return series.dt.tz_localize("UTC").dt.tz_convert(zone)
    levels = column.dtype.categories.to_list() if type(column.dtype).__name__ == "Enum" else None
    return series.astype(pd.CategoricalDtype(levels)) if levels else series


def native(data: Data) -> Data:
    """A frame or column of polars or Arrow as one of pandas; anything else as it is."""
    library = type(data).__module__.partition(".")[0]
    if library == "polars":
        data = data.collect() if hasattr(data, "collect") else data
        if not hasattr(data, "get_columns"):
            return _polars_column(data)
        return pd.DataFrame({column.name: _polars_column(column) for column in data.get_columns()})
    if library == "pyarrow":
        converted = data.to_pandas(date_as_object=False)
        return converted.rename(None) if isinstance(converted, pd.Series) else converted
    return data


def has_names(data: Data) -> bool:
    """Whether the columns of some `native` data were named by the user."""
    fields = getattr(getattr(data, "dtype", None), "names", None)
    if isinstance(data, list | tuple):
        return bool(data) and isinstance(data[0], Mapping)
    return isinstance(data, pd.DataFrame | Mapping) or getattr(data, "name", None) is not None or bool(fields)


def _one_level(columns: pd.MultiIndex) -> list[object]:
    """Without the levels that tell no columns apart, such as the ticker of a download of one share."""
    levels = [[part for part in columns.get_level_values(at) if part != ""] for at in range(columns.nlevels)]
    kept = [at for at, parts in enumerate(levels) if len(set(parts)) > 1] or [0]
    parts = [tuple(label[at] for at in kept if label[at] != "") or label[:1] for label in columns]
    return [part[0] if len(part) == 1 else part for part in parts]


def _joined(columns: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Side by side. Series that each run oldest first, on different dates, do so together."""
    if all(column.index.equals(columns[0].index) for column in columns):
        return pd.concat(columns, axis=1)
    for column in columns:
        check_order(column)
    if len({getattr(column.index, "tz", None) is None for column in columns}) > 1:
        raise ValueError("Only some of the series have a time zone. For daily data, remove it with tz_localize(None).")
    frame = pd.concat(columns, axis=1, sort=False)
    if len(frame) == sum(map(len, columns)):
        starts = listed(str(column.index[0]) for column in columns if len(column))
        raise ValueError(
            f"The series have no date in common: they start at {starts}. If they are daily, but stamped at different "
            "hours or in different zones, keep the days alone with index.tz_localize(None).normalize()."
        )
    if clock := find_time_index(frame[[]]):
        return frame.iloc[clock.dates.argsort(kind="stable")]
    return frame.sort_index() if all(column.index.is_monotonic_increasing for column in columns) else frame


def _is_labelled(data: Data) -> bool:
    return isinstance(native(data), pd.Series | pd.DataFrame)


def _part(data: Data, role: str, stem: str) -> pd.DataFrame:
    """One item of a list or a dict. Its dates go into the index, where they can be matched with those of the others."""
    frame = as_frame(data, role, stem)
    return with_dates_as_index(frame) if frame.shape[1] > 1 else frame


def _named_part(data: Data, role: str, key: str) -> pd.DataFrame:
    """The key of a dict names a single column, and comes before the names of several."""
    frame = _part(data, role, key)
    return frame.set_axis([key], axis=1) if frame.shape[1] == 1 else frame.add_prefix(f"{key}_")


def _told_apart(parts: list[pd.DataFrame]) -> list[pd.DataFrame]:
    """Different series of one name, such as "Close", get their place in the list added: Close_1, Close_2."""
    first_seen: dict[str, pd.Series] = {}
    shared = set()
    for part in parts:
        for name, column in part.items():
            if not first_seen.setdefault(name, column).equals(column):
                shared.add(name)
    return [part.rename(columns={name: f"{name}_{at}" for name in shared}) for at, part in enumerate(parts, 1)]


def as_frame(data: Data, role: str, stem: str = "x") -> pd.DataFrame:
    """The data as a frame that shares no labels with the caller's. Unnamed columns are stem1, stem2, ..."""
    data = native(data)
    if isinstance(data, pd.Series):
        name = data.name[0] if isinstance(data.name, tuple) and not any(data.name[1:]) else data.name
        frame = data.to_frame(stem + "1" if name is None else str(name))
    elif isinstance(data, pd.DataFrame):
        frame = data.copy(deep=False)
    elif isinstance(data, list | tuple) and data and all(_is_labelled(item) for item in data[:100]):
        frame = _joined(_told_apart([_part(item, role, f"{stem}{at}_") for at, item in enumerate(data, 1)]))
    elif (
        isinstance(data, Mapping) and data and all(isinstance(item, pd.Series | pd.DataFrame) for item in data.values())
    ):
        frame = _joined([_named_part(item, role, str(name)) for name, item in data.items()])
    elif isinstance(data, list | tuple) and data and isinstance(data[0], Mapping):  # records, as from JSON
        frame = pd.DataFrame(list(data))
    elif isinstance(data, Mapping):
        frame = pd.DataFrame(
            {name: item if native(item) is item else native(item).array for name, item in data.items()}
        )
    else:
        values = np.ma.filled(data.astype(float), np.nan) if np.ma.isMaskedArray(data) else np.asarray(data)
        if values.ndim not in (1, 2):
            raise TypeError(
                f"{role} must be a Series, a DataFrame, a list or an array of one or two dimensions, "
                f"not {type(data).__name__} of shape {values.shape}."
                + (" For a formula, use from_formula." if isinstance(data, str) else "")
            )
        names = [f"{stem}{number + 1}" for number in range(values.shape[1] if values.ndim == 2 else 1)]
        frame = pd.DataFrame(values, columns=None if values.dtype.names else names)
    check_file_was_read_properly(frame)
    labels = _one_level(frame.columns) if isinstance(frame.columns, pd.MultiIndex) else frame.columns
    if labels is not frame.columns or not all(type(name) is str for name in labels):
        frame.columns = [str(name) for name in labels]
    return frame


def regressor_names(names: Sequence[str]) -> list[str]:
    """Names that a restriction such as ``"omega = 0"`` cannot mistake for a number. Years stay.

    Columns 0, 1 become x1, x2, and so do columns 1, 2.
    """
    first = int("0" in names)
    return [
        f"x{int(name) + first if name.isdecimal() else name}" if _SMALL_NUMBER.fullmatch(name) else name
        for name in names
    ]


def column_of(frame: pd.DataFrame, name: str) -> pd.Series:
    column = frame[name]
    if isinstance(column, pd.DataFrame):
        raise ValueError(f"Two columns are named {name!r}. Rename or drop one.")
    return column


def dated_frame(data: Data, role: str) -> pd.DataFrame:
    """A frame, from any library, with its dates in the index. The other columns keep their labels."""
    frame = native(data)
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"{role} must be a DataFrame, not {type(data).__name__}.")
    named = as_frame(frame, role)
    dated = with_dates_as_index(named)
    if dated is named:
        return frame
    return dated if frame.columns.nlevels > 1 else frame.loc[:, named.columns.isin(dated.columns)].set_axis(dated.index)
