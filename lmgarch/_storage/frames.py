"""Converts numpy arrays, pandas indexes and DataFrames to states of built-in types, and back.

An array is saved as its raw bytes, or item by item if it holds Python objects. An index is saved as arrays, with a
``kind`` that says how to make it again. A ``pd.Index`` can hold values of any pandas type, so each column of a
DataFrame is saved in the same way as an index. The functions call both *labels*.
"""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._storage.scalars import State, UnsavableError, pack_scalar, unpack_scalar
from lmgarch._storage.zones import period_type, zone_name
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array


def _pack_object(value: object) -> object:
    """Return the state of one value. A value that has no state is left for pickle to save, with a warning."""
    try:
        return pack_scalar(value)
    except UnsavableError as error:
        warn(
            f"The data hold objects of the class {error}, so the file will open only where that class can be "
            "imported. To be free of it, convert them to text or numbers before the fit."
        )
        return value


def pack_array(values: Array) -> State:
    """Return the state of a numpy array."""
    if values.dtype.hasobject:
        return {"shape": list(values.shape), "items": [_pack_object(value) for value in values.ravel()]}
    return {"shape": list(values.shape), "dtype": values.dtype.str, "bytes": values.tobytes()}


def unpack_array(state: State) -> Array:
    """Return the array that `pack_array` saved."""
    if "items" in state:
        # Unlike np.array, np.fromiter keeps a tuple as one item.
        return np.fromiter(map(unpack_scalar, state["items"]), dtype=object).reshape(state["shape"])
    # Without the copy, the array would be read-only.
    return np.frombuffer(state["bytes"], dtype=state["dtype"]).reshape(state["shape"]).copy()


def pack_labels(labels: pd.Index) -> State:
    """Return the state of an index, or of the values of a column."""
    if isinstance(labels, pd.MultiIndex):
        levels = [pack_labels(labels.get_level_values(level)) for level in range(labels.nlevels)]
        return {"kind": "multi", "levels": levels}
    name = _pack_object(labels.name)
    if isinstance(labels, pd.RangeIndex):
        return {"name": name, "kind": "range", "range": [labels.start, labels.stop, labels.step]}
    if isinstance(labels, pd.CategoricalIndex):
        return {
            "name": name,
            "kind": "category",
            "categories": pack_labels(labels.categories),
            "codes": pack_array(labels.codes),
            "ordered": labels.ordered,
        }
    if isinstance(labels, pd.IntervalIndex):
        ends = [pack_labels(labels.left), pack_labels(labels.right)]
        return {"name": name, "kind": "interval", "ends": ends, "closed": labels.closed}
    if isinstance(labels, pd.PeriodIndex):
        return {"name": name, "kind": "period", "freq": labels.freqstr, "values": pack_array(labels.asi8)}
    if isinstance(labels, pd.DatetimeIndex):
        # Dates with a time zone are saved in UTC. The names of frequencies differ between releases of pandas, so the
        # state only says whether there was a frequency, and it is inferred again.
        naive_dates = labels if labels.tz is None else labels.tz_convert(None)
        return {
            "name": name,
            "kind": "dates",
            "tz": zone_name(labels),
            "regular": labels.freq is not None,
            "values": pack_array(np.asarray(naive_dates)),
        }
    if not isinstance(labels.dtype, np.dtype):
        return _pack_extension_labels(labels)
    return {"name": name, "kind": "values", "values": pack_array(np.asarray(labels))}


def _pack_extension_labels(labels: pd.Index) -> State:
    """Return the state of labels of a nullable or an Arrow type.

    They are saved as numpy values, and the entry ``extension`` names the type to which they are converted back.
    """
    arrow_type = getattr(labels.dtype, "pyarrow_dtype", None)
    is_arrow_timestamp = hasattr(arrow_type, "tz")
    if is_arrow_timestamp:
        numpy_labels = pd.DatetimeIndex(labels.to_series().array.__arrow_array__().to_pandas(), name=labels.name)
    elif labels.dtype.kind in "biufm" and not labels.hasnans:  # These are booleans, numbers and time spans.
        numpy_labels = pd.Index(labels.to_numpy(getattr(labels.dtype, "numpy_dtype", None)), name=labels.name)
    else:
        numpy_labels = labels.astype(object)
    state = pack_labels(numpy_labels)

    type_name = str(labels.dtype)
    if type_name == "str":
        # This type need not be named: pandas 3 infers it, and pandas 2 does not have it.
        return state
    if str(arrow_type) == "string":
        # Under its own name, Arrow's string type would be read as pandas' string type.
        type_name = "utf8[pyarrow]"
    return {**state, "extension": type_name}


def unpack_labels(state: State) -> pd.Index:
    """Return the index that `pack_labels` saved."""
    if state["kind"] == "multi":
        return pd.MultiIndex.from_arrays([unpack_labels(level) for level in state["levels"]])
    # Left to itself, pandas would turn objects such as datetimes into a DatetimeIndex, which they were not.
    dtype = object if _holds_special_objects(state) else None
    labels = pd.Index(_unpack_label_values(state), dtype, name=unpack_scalar(state["name"]))
    if "extension" in state:
        # The conversion fails where pyarrow is not installed. The labels then keep their numpy type.
        with suppress(ImportError, NameError, NotImplementedError, TypeError):
            return labels.astype(state["extension"])
    return labels


def _holds_special_objects(state: State) -> bool:
    """Return whether the labels were Python objects, some of them of a type that `pack_scalar` saves as a dict."""
    return state["kind"] == "values" and any(type(value) is dict for value in state["values"].get("items", ()))


def _unpack_label_values(state: State) -> Any:
    """Return the values of saved labels of any kind but "multi", in a container that ``pd.Index`` accepts."""
    kind = state["kind"]
    if kind == "range":
        return pd.RangeIndex(*state["range"])
    if kind == "category":
        codes, categories = unpack_array(state["codes"]), unpack_labels(state["categories"])
        return pd.Categorical.from_codes(codes, categories, state["ordered"])
    if kind == "interval":
        left, right = map(unpack_labels, state["ends"])
        return pd.IntervalIndex.from_arrays(left, right, closed=state["closed"])
    if kind == "period":
        return pd.arrays.PeriodArray(unpack_array(state["values"]), dtype=period_type(state["freq"]))
    if kind == "dates":
        dates = pd.DatetimeIndex(unpack_array(state["values"]))
        if state["tz"]:
            dates = dates.tz_localize("UTC").tz_convert(state["tz"])
        return pd.DatetimeIndex(dates, freq="infer") if state["regular"] else dates
    return unpack_array(state["values"])


def pack_frame(frame: pd.DataFrame) -> State:
    """Return the state of a DataFrame whose columns have distinct names of built-in types."""
    columns = {name: pack_labels(pd.Index(column, column.dtype)) for name, column in frame.items()}
    return {"index": pack_labels(frame.index), "columns": columns}


def unpack_frame(state: State) -> pd.DataFrame:
    """Return the DataFrame that `pack_frame` saved."""
    columns = {}
    for name, column_state in state["columns"].items():
        holds_objects = "items" in column_state.get("values", ()) and "extension" not in column_state
        columns[name] = pd.Series(unpack_labels(column_state), dtype=object if holds_objects else None)
    index = unpack_labels(state["index"])
    if not columns:
        return pd.DataFrame({}, index=index)
    # The index is set afterwards, because the constructor would align the columns on it.
    return pd.DataFrame(columns).set_axis(index)
