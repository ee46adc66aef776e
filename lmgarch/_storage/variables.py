"""What a formula names beside its columns: values as themselves, and code as the place where it can be found."""

import importlib
import sys
from collections.abc import Mapping
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._storage.frames import pack_array, pack_frame, pack_labels, unpack_array, unpack_frame, unpack_labels
from lmgarch._storage.scalars import State, UnsavableError, pack_scalar, unpack_scalar
from lmgarch._utils.messages import collected_warnings, warn

_COLLECTIONS: dict[str, type] = {kind.__name__: kind for kind in (list, tuple, set, frozenset, dict)}


def pack_value(value: Any) -> State:
    if type(value) in _COLLECTIONS.values():
        items = value.items() if type(value) is dict else value
        return {"kind": type(value).__name__, "items": [pack_value(item) for item in items]}
    if type(value) is np.ndarray and value.dtype.kind != "V":
        return {"kind": "array", "values": pack_array(value)}
    if isinstance(value, pd.Index):
        return {"kind": "index", "values": pack_labels(value)}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return {"kind": "extension", "values": pack_labels(pd.Index(value))}
    if isinstance(value, pd.Series):
        return {"kind": "series", "name": pack_scalar(value.name), "values": pack_frame(value.to_frame(0))}
    if isinstance(value, pd.DataFrame):
        numbered = value.set_axis(range(value.shape[1]), axis=1)
        return {"kind": "frame", "columns": pack_labels(value.columns), "values": pack_frame(numbered)}
    return {"kind": "scalar", "value": pack_scalar(value)}


def _unpack_value(state: State) -> object:
    kind = state["kind"]
    if kind in _COLLECTIONS:
        return _COLLECTIONS[kind](map(_unpack_value, state["items"]))
    if kind == "array":
        return unpack_array(state["values"])
    if kind == "index":
        return unpack_labels(state["values"])
    if kind == "extension":
        return unpack_labels(state["values"]).array
    if kind == "series":
        return unpack_frame(state["values"])[0].rename(unpack_scalar(state["name"]))
    if kind == "frame":
        return unpack_frame(state["values"]).set_axis(unpack_labels(state["columns"]), axis=1)
    return unpack_scalar(state["value"])


def pack_variable(name: str, value: object) -> State:
    if isinstance(value, ModuleType):
        return {"module": value.__name__}
    if callable(value) and (hasattr(value, "__name__") or isinstance(value, partial)):
        module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None) or ""
        attribute = getattr(value, "__name__", "")
        found = getattr(sys.modules.get(module), attribute, None) is value
        return {"module": module, "attribute": attribute} if found else {"module": "__main__", "attribute": name}
    try:
        with collected_warnings() as losses:
            state = pack_value(value)
        if not losses:
            return state
    except (UnsavableError, NotImplementedError):  # the second is pandas' answer to float16
        pass
    warn(
        f"The formula uses {name!r}, a {type(value).__name__} that cannot be saved. The results will open, but to "
        "forecast or append you must first define it again. Numbers, text, dates, arrays and pandas objects are saved."
    )
    return {"module": "__main__", "attribute": name}


def _unpack_variable(name: str, state: State) -> object:
    if "module" not in state:
        return _unpack_value(state)
    try:
        module = importlib.import_module(state["module"])
        return getattr(module, state["attribute"]) if "attribute" in state else module
    except (ImportError, AttributeError):
        raise ValueError(
            f"The saved formula uses {name!r}, which was not saved with it. To forecast or append, define it "
            f"again as before, in the module {state['module']!r}."
        ) from None


class SavedVariables:
    """A formula's namespace, looked up when it is first needed."""

    def __init__(self, state: Mapping[str, State]) -> None:
        self.state = state

    def __call__(self) -> dict[str, object]:
        return {name: _unpack_variable(name, item) for name, item in self.state.items()}
