"""Arrays, indexes and frames in built-in types."""

from contextlib import suppress

import numpy as np
import pandas as pd

from lmgarch._storage.scalars import State, UnsavableError, pack_scalar, unpack_scalar
from lmgarch._storage.zones import period_type, zone_name
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array


def _pack_label(label: object) -> object:
    try:
        return pack_scalar(label)
    except UnsavableError as error:
        warn(
            f"The data hold objects of the class {error}, so the file will open only where that class can be "
            "imported. To be free of it, convert them to text or numbers before the fit."
        )
        return label


def pack_array(values: Array) -> State:
    if values.dtype.hasobject:
        return {"shape": list(values.shape), "items": [_pack_label(item) for item in values.ravel()]}
    return {"shape": list(values.shape), "dtype": values.dtype.str, "bytes": values.tobytes()}


def unpack_array(state: State) -> Array:
    if "items" in state:
        return np.fromiter(map(unpack_scalar, state["items"]), dtype=object).reshape(state["shape"])
    return np.frombuffer(state["bytes"], dtype=state["dtype"]).reshape(state["shape"]).copy()


def _pack_extension(labels: pd.Index) -> State:
    """Nullable and Arrow values as numpy's, with the name of their own type."""
    name, arrow = str(labels.dtype), getattr(labels.dtype, "pyarrow_dtype", None)
    if hasattr(arrow, "tz"):
        plain = pd.DatetimeIndex(labels.to_series().array.__arrow_array__().to_pandas(), name=labels.name)
    elif labels.dtype.kind in "biufm" and not labels.hasnans:
        plain = pd.Index(labels.to_numpy(getattr(labels.dtype, "numpy_dtype", None)), name=labels.name)
    else:
        plain = labels.astype(object)
    if name == "str":  # pandas 3 infers it, and pandas 2 has no such type
        return pack_labels(plain)
    # By its own name, Arrow's string would be read as pandas' string.
    return {**pack_labels(plain), "extension": "utf8[pyarrow]" if str(arrow) == "string" else name}


def pack_labels(labels: pd.Index) -> State:
    """An index, or the values of a column."""
    if isinstance(labels, pd.MultiIndex):
        return {"kind": "multi", "levels": [pack_labels(labels.get_level_values(at)) for at in range(labels.nlevels)]}
    state: State = {"name": _pack_label(labels.name)}
    if isinstance(labels, pd.RangeIndex):
        return {**state, "kind": "range", "range": [labels.start, labels.stop, labels.step]}
    if isinstance(labels, pd.CategoricalIndex):
        categories, codes = pack_labels(labels.categories), pack_array(labels.codes)
        return {**state, "kind": "category", "categories": categories, "codes": codes, "ordered": labels.ordered}
    if isinstance(labels, pd.IntervalIndex):
        ends = [pack_labels(labels.left), pack_labels(labels.right)]
        return {**state, "kind": "interval", "ends": ends, "closed": labels.closed}
    if isinstance(labels, pd.PeriodIndex):
        return {**state, "kind": "period", "freq": labels.freqstr, "values": pack_array(labels.asi8)}
    if isinstance(labels, pd.DatetimeIndex):
        return {
            **state,
            "kind": "dates",
            "tz": zone_name(labels),
            "regular": labels.freq is not None,
            "values": pack_array(np.asarray(labels if labels.tz is None else labels.tz_convert(None))),
        }
    if not isinstance(labels.dtype, np.dtype):
        return _pack_extension(labels)
    return {**state, "kind": "values", "values": pack_array(np.asarray(labels))}


def unpack_labels(state: State) -> pd.Index:
    kind, dtype = state["kind"], None
    if kind == "multi":
        return pd.MultiIndex.from_arrays([unpack_labels(level) for level in state["levels"]])
    if kind == "range":
        values = pd.RangeIndex(*state["range"])
    elif kind == "category":
        values = pd.Categorical.from_codes(
            unpack_array(state["codes"]), unpack_labels(state["categories"]), state["ordered"]
        )
    elif kind == "interval":
        values = pd.IntervalIndex.from_arrays(*map(unpack_labels, state["ends"]), closed=state["closed"])
    elif kind == "period":
        values = pd.arrays.PeriodArray(unpack_array(state["values"]), dtype=period_type(state["freq"]))
    elif kind == "dates":
        values = pd.DatetimeIndex(unpack_array(state["values"]))
        if state["tz"]:
            values = values.tz_localize("UTC").tz_convert(state["tz"])
        values = pd.DatetimeIndex(values, freq="infer") if state["regular"] else values
    else:
        values = unpack_array(state["values"])
        dtype = object if any(type(item) is dict for item in state["values"].get("items", ())) else None
    labels = pd.Index(values, dtype, name=unpack_scalar(state["name"]))
    if "extension" in state:
        with suppress(ImportError, NameError, NotImplementedError, TypeError):  # without pyarrow, numpy's types serve
            return labels.astype(state["extension"])
    return labels


def pack_frame(frame: pd.DataFrame) -> State:
    columns = {name: pack_labels(pd.Index(column, column.dtype)) for name, column in frame.items()}
    return {"index": pack_labels(frame.index), "columns": columns}


def unpack_frame(state: State) -> pd.DataFrame:
    columns = {}
    for name, column in state["columns"].items():
        text = "items" in column.get("values", ()) and "extension" not in column
        columns[name] = pd.Series(unpack_labels(column), dtype=object if text else None)
    index = unpack_labels(state["index"])
    return pd.DataFrame(columns, index=None if columns else index).set_axis(index)
