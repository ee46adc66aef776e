"""Samples as nothing but lists, dicts, strings, numbers and bytes, which any later version can read."""

import importlib
import sys
from collections.abc import Mapping
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.design import ColumnDesign, Design, FormulaDesign
from lmgarch._data.sample import Equation, Sample
from lmgarch._typing import Array

State = dict[str, Any]


def pack_array(values: Array) -> State:
    if values.dtype.kind == "O":
        items = [item.item() if isinstance(item, np.generic) else item for item in values.ravel()]
        return {"shape": list(values.shape), "items": items}
    return {"shape": list(values.shape), "dtype": values.dtype.str, "bytes": values.tobytes()}


def unpack_array(state: State) -> Array:
    if "items" in state:
        return np.fromiter(state["items"], dtype=object).reshape(state["shape"])
    return np.frombuffer(state["bytes"], dtype=state["dtype"]).reshape(state["shape"]).copy()


def _zone(labels: pd.DatetimeIndex) -> str | None:
    """The time zone by a name that pandas reads back, or else as a fixed offset."""
    if labels.tz is None:
        return None
    file = getattr(labels.tz, "_filename", "")
    named = getattr(labels.tz, "key", None) or getattr(labels.tz, "zone", None) or file.partition("zoneinfo/")[2]
    offset = labels.dropna()[-1].strftime("%z")
    return named or ("UTC" if offset == "+0000" else f"{offset[:3]}:{offset[3:5]}")


def _pack_labels(labels: pd.Index) -> State:
    """An index, or the values of a column."""
    state: State = {"name": labels.name}
    if isinstance(labels, pd.MultiIndex):
        return {"kind": "multi", "levels": [_pack_labels(labels.get_level_values(at)) for at in range(labels.nlevels)]}
    if isinstance(labels, pd.RangeIndex):
        return {**state, "kind": "range", "range": [labels.start, labels.stop, labels.step]}
    if isinstance(labels, pd.CategoricalIndex):
        categories, codes = _pack_labels(labels.categories), pack_array(labels.codes)
        return {**state, "kind": "category", "categories": categories, "codes": codes, "ordered": labels.ordered}
    if isinstance(labels, pd.PeriodIndex):
        return {**state, "kind": "period", "freq": labels.freqstr, "values": pack_array(labels.asi8)}
    if isinstance(labels, pd.DatetimeIndex):
        return {
            **state,
            "kind": "dates",
            "tz": _zone(labels),
            "regular": labels.freq is not None,
            "values": pack_array(np.asarray(labels if labels.tz is None else labels.tz_convert(None))),
        }
    return {**state, "kind": "values", "values": pack_array(np.asarray(labels))}


def _unpack_labels(state: State) -> pd.Index:
    kind = state["kind"]
    if kind == "multi":
        return pd.MultiIndex.from_arrays([_unpack_labels(level) for level in state["levels"]])
    if kind == "range":
        return pd.RangeIndex(*state["range"], name=state["name"])
    if kind == "category":
        values = pd.Categorical.from_codes(
            unpack_array(state["codes"]), _unpack_labels(state["categories"]), state["ordered"]
        )
    elif kind == "period":
        values = pd.arrays.PeriodArray(unpack_array(state["values"]), dtype=pd.PeriodDtype(state["freq"]))
    elif kind == "dates":
        values = pd.DatetimeIndex(unpack_array(state["values"]))
        if state["tz"]:
            values = values.tz_localize("UTC").tz_convert(state["tz"])
        values = pd.DatetimeIndex(values, freq="infer") if state["regular"] else values
    else:
        values = unpack_array(state["values"])
    return pd.Index(values, name=state["name"])


def _pack_frame(frame: pd.DataFrame) -> State:
    columns = {name: _pack_labels(pd.Index(column, name=None)) for name, column in frame.items()}
    return {"index": _pack_labels(frame.index), "columns": columns}


def _unpack_frame(state: State) -> pd.DataFrame:
    columns = {name: _unpack_labels(column) for name, column in state["columns"].items()}
    frame = pd.DataFrame(columns, index=None if columns else _unpack_labels(state["index"]))
    text = [name for name, column in state["columns"].items() if "items" in column.get("values", ())]
    return frame.astype(dict.fromkeys(text, object)).set_axis(_unpack_labels(state["index"]))


def _is_plain(value: Any) -> bool:
    if type(value) in (list, tuple, set):
        return all(_is_plain(item) for item in value)
    if type(value) is dict:
        return all(_is_plain(item) for item in value.items())
    return value is None or type(value) in (bool, int, float, str)


def _pack_variable(name: str, value: Any) -> State:
    """A value as itself; code, and any other object, as the place where it can be found again."""
    value = value.item() if isinstance(value, np.generic) else value
    if _is_plain(value):
        return {"value": value}
    if isinstance(value, np.ndarray):
        return {"array": pack_array(value)}
    if isinstance(value, pd.Timestamp):
        return {"timestamp": value.isoformat()}
    if isinstance(value, ModuleType):
        return {"module": value.__name__}
    module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None) or ""
    attribute = getattr(value, "__name__", "")
    if getattr(sys.modules.get(module), attribute, None) is value:
        return {"module": module, "attribute": attribute}
    return {"module": "__main__", "attribute": name}


def _unpack_variable(name: str, state: State) -> Any:
    if "value" in state:
        return state["value"]
    if "array" in state:
        return unpack_array(state["array"])
    if "timestamp" in state:
        return pd.Timestamp(state["timestamp"])
    try:
        module = importlib.import_module(state["module"])
        return getattr(module, state["attribute"]) if "attribute" in state else module
    except (ImportError, AttributeError):
        raise ValueError(
            f"The saved formula uses {name!r}, which was not saved with it. To forecast or append, define it "
            f"again as before, in the module {state['module']!r}."
        ) from None


class _SavedVariables:
    """A formula's namespace, looked up when it is first needed."""

    def __init__(self, state: Mapping[str, State]) -> None:
        self.state = state

    def __call__(self) -> dict[str, Any]:
        return {name: _unpack_variable(name, item) for name, item in self.state.items()}


def _pack_design(design: Design, frame: pd.DataFrame) -> State:
    if isinstance(design, ColumnDesign):
        return {"left": design.left[0], "right": list(design.right), "constant": design.constant}
    assert isinstance(design, FormulaDesign)
    if isinstance(design.namespace, _SavedVariables):
        variables = dict(design.namespace.state)
    else:
        variables = {name: _pack_variable(name, value) for name, value in design.namespace().items()}
    training = None if design.training.equals(frame) else _pack_frame(design.training)
    return {"formula": design.formula, "variables": variables, "training": training}


def _unpack_design(state: State, frame: pd.DataFrame) -> Design:
    if "formula" not in state:
        return ColumnDesign(state["left"], state["right"], state["constant"])
    training = frame if state["training"] is None else _unpack_frame(state["training"])
    return FormulaDesign(state["formula"], training, _SavedVariables(state["variables"]))


def pack_sample(sample: Sample) -> State:
    equations = [
        {
            "design": _pack_design(item.design, sample.frame),
            "name": item.name,
            "exog_names": list(item.exog_names),
            "y": pack_array(item.y),
            "x": pack_array(item.x),
        }
        for item in sample.parts
    ]
    return {
        "equations": equations,
        "frame": _pack_frame(sample.frame),
        "rows": pack_array(sample.rows),
        "labelled": sample.labelled,
        "missing": sample.missing,
        "window": sample.window,
        "extras": list(sample.extras),
        "ahead": None if sample.ahead is None else _pack_frame(sample.ahead),
        "recipe": sample.recipe,
    }


def unpack_sample(state: State) -> Sample:
    frame = _unpack_frame(state["frame"])
    equations = [
        Equation(
            _unpack_design(item["design"], frame),
            item["name"],
            item["exog_names"],
            unpack_array(item["y"]),
            unpack_array(item["x"]),
        )
        for item in state["equations"]
    ]
    rows = unpack_array(state["rows"])
    ahead = None if state["ahead"] is None else _unpack_frame(state["ahead"])
    settings = state["labelled"], state["missing"], state["window"]
    sample = Sample(equations, frame, rows, *settings, checked=True, ahead=ahead, recipe=state["recipe"])
    return sample.with_parts(equations, state["extras"])
