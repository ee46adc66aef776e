"""States of earlier formats, rewritten in today's."""

import pandas as pd

from lmgarch._storage.frames import unpack_array
from lmgarch._storage.scalars import State
from lmgarch._storage.variables import pack_value

FORMAT = 2


def _variable_from_1(state: State) -> State:
    if "array" in state:
        return pack_value(unpack_array(state["array"]))
    if "timestamp" in state:
        return pack_value(pd.Timestamp(state["timestamp"]))
    return pack_value(state["value"]) if "value" in state else state


def _from_1(state: State) -> State:
    """Format 2 has more kinds of labels, and another form for a formula's variables."""
    equations = []
    for item in state["sample"]["equations"]:
        design = dict(item["design"])
        if "variables" in design:
            design["variables"] = {name: _variable_from_1(value) for name, value in design["variables"].items()}
        equations.append({**item, "design": design})
    return {**state, "format": 2, "sample": {**state["sample"], "equations": equations}}


def migrated(state: State) -> State:
    return _from_1(state) if state["format"] == 1 else state
