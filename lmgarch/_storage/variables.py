"""Saves the Python variables that a formula names beside the columns of the data.

The formula ``"r ~ np.log(x) + I(x > cut)"`` names two such variables, ``np`` and ``cut``. They are needed again
whenever the formula is applied to new rows, in a forecast or in ``append``. There are two kinds of state:

- A value, such as ``cut``, is saved in full. Its state has a ``kind``.
- A module or a function is saved as a reference: the name of a ``module``, and of an ``attribute`` in it.

Anything else is saved as a reference to the same name in ``__main__``, where the user can define it again.
"""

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

_COLLECTION_TYPES: dict[str, type] = {"list": list, "tuple": tuple, "set": set, "frozenset": frozenset, "dict": dict}


def pack_value(value: Any) -> State:
    """Return the state of a scalar, an array, a pandas object, or a built-in collection of those."""
    if type(value) in _COLLECTION_TYPES.values():
        members = value.items() if type(value) is dict else value
        return {"kind": type(value).__name__, "items": [pack_value(member) for member in members]}
    if type(value) is np.ndarray and value.dtype.kind != "V":  # Arrays of structured records are not supported.
        return {"kind": "array", "values": pack_array(value)}
    if isinstance(value, pd.Index):
        return {"kind": "index", "values": pack_labels(value)}
    if isinstance(value, pd.api.extensions.ExtensionArray):
        return {"kind": "extension", "values": pack_labels(pd.Index(value))}
    # `pack_frame` uses the names of the columns as the keys of a dict. Here the names may repeat or be of any type, so
    # the columns are numbered, and their names are saved apart.
    if isinstance(value, pd.Series):
        return {"kind": "series", "name": pack_scalar(value.name), "values": pack_frame(value.to_frame(0))}
    if isinstance(value, pd.DataFrame):
        numbered = value.set_axis(range(value.shape[1]), axis=1)
        return {"kind": "frame", "columns": pack_labels(value.columns), "values": pack_frame(numbered)}
    return {"kind": "scalar", "value": pack_scalar(value)}


def _unpack_value(state: State) -> object:
    """Return the value that `pack_value` saved."""
    kind = state["kind"]
    if kind in _COLLECTION_TYPES:
        return _COLLECTION_TYPES[kind](map(_unpack_value, state["items"]))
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


def _reference_to_main(name: str) -> State:
    """Return a reference to the variable `name` in the script or notebook that will open the file."""
    return {"module": "__main__", "attribute": name}


def _function_reference(name: str, function: object) -> State:
    """Return a reference to the module that defines a function, or to ``__main__`` if it cannot be imported."""
    # Some releases of numpy give their ufuncs no `__module__`.
    module = "numpy" if isinstance(function, np.ufunc) else getattr(function, "__module__", None)
    attribute = getattr(function, "__name__", "")
    if module and getattr(sys.modules.get(module), attribute, None) is function:
        return {"module": module, "attribute": attribute}
    return _reference_to_main(name)


def _complete_state(value: object) -> State | None:
    """Return the state of a value, or None if any part of the value cannot be saved exactly in built-in types."""
    try:
        with collected_warnings() as messages:
            state = pack_value(value)
    except (UnsavableError, NotImplementedError):  # pandas raises the second for an index of float16.
        return None
    return None if messages else state


def pack_variable(name: str, value: object) -> State:
    """Return the state of the variable that a formula calls `name`. Warn if it is a value that cannot be saved."""
    if isinstance(value, ModuleType):
        return {"module": value.__name__}
    # A callable object without a name, such as a numpy polynomial, holds data. It is treated as a value.
    if callable(value) and (hasattr(value, "__name__") or isinstance(value, partial)):
        return _function_reference(name, value)
    state = _complete_state(value)
    if state is not None:
        return state
    warn(
        f"The formula uses {name!r}, a {type(value).__name__} that cannot be saved. The results will open, but to "
        "forecast or append you must first define it again. Numbers, text, dates, arrays and pandas objects are saved."
    )
    return _reference_to_main(name)


def _unpack_variable(name: str, state: State) -> object:
    """Return the variable that `pack_variable` saved, importing it if the state is a reference."""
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
    """The packed variables of a saved formula. Calling this object unpacks them, and returns them by name.

    The formula calls it only when it must be evaluated. So saved results open, and show their summary, even where a
    function that the formula names is not available.
    """

    def __init__(self, state: Mapping[str, State]) -> None:
        self.state = state

    def __call__(self) -> dict[str, object]:
        return {name: _unpack_variable(name, variable_state) for name, variable_state in self.state.items()}
