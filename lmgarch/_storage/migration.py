"""Upgrades the state in an older file to the current format.

Every state records the number of its format. Files that users have saved must keep opening. So a change to what the
states contain needs a higher `FORMAT`, and a function here that upgrades a state of the format before it.
"""

import pandas as pd

from lmgarch._storage.frames import unpack_array
from lmgarch._storage.scalars import State
from lmgarch._storage.variables import pack_value

FORMAT = 2  # This is the format that this release writes.


def to_current_format(state: State) -> State:
    """Return the state of a model or of results in the current format. The given state is not changed."""
    if state["format"] == 1:
        state = _upgrade_format_1(state)
    return state


def _upgrade_format_1(state: State) -> State:
    """Return a state of format 1 in format 2.

    Format 2 saves the variables that a formula names in another way. It also has more kinds of labels, but those of
    format 1 are still valid.
    """
    equations = []
    for equation in state["sample"]["equations"]:
        design = dict(equation["design"])
        if "variables" in design:
            design["variables"] = {name: _upgrade_variable(variable) for name, variable in design["variables"].items()}
        equations.append({**equation, "design": design})
    return {**state, "format": 2, "sample": {**state["sample"], "equations": equations}}


def _upgrade_variable(state: State) -> State:
    """Return the state of a formula's variable in format 2, given its state in format 1."""
    if "array" in state:
        return pack_value(unpack_array(state["array"]))
    if "timestamp" in state:
        return pack_value(pd.Timestamp(state["timestamp"]))
    if "value" in state:
        return pack_value(state["value"])
    # What remains is a reference to a module or a function, which has the same form in both formats.
    return state
