"""Converts a model to a state of built-in types, and rebuilds a model and its estimate from a state.

The state of a model has these entries:

- ``format`` and ``version`` are the number of the file format and the release of lmgarch that wrote it.
- ``module`` and ``model`` say where to import the model's class from.
- ``sample`` and ``options`` are the arguments with which that class is called again.
- ``estimate`` is added by a results object. The state of an unfitted model does not have it.

The same state carries a model to a parallel worker. Two more entries never go into a file:

- ``losses`` holds a warning for each thing that could not be packed in full. They are shown only on saving a file.
- ``class`` is the class itself, if a worker could not import it.
"""

import copy
import importlib
import inspect
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import Specified, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._storage.estimates import unpack_estimate
from lmgarch._storage.migration import FORMAT, to_current_format
from lmgarch._storage.samples import pack_sample, unpack_sample
from lmgarch._storage.scalars import State
from lmgarch._utils.messages import collected_warnings, listed
from lmgarch._version import __version__

T = TypeVar("T")
ModelClass = Callable[..., Specified[Likelihood]]

_KEYS_NOT_IN_FILES = ("class", "losses")


def model_state(model: Specified[Likelihood]) -> State:
    """Return the state of a model, for a file or for a parallel worker."""
    model_class = type(model)
    spec = specification(model)
    with collected_warnings() as messages:
        sample = pack_sample(spec.sample)
    # lmgarch's own classes are saved under their public path, so that their private modules may move.
    is_own_class = model_class.__module__.startswith("lmgarch._")
    state = {
        "format": FORMAT,
        "version": __version__,
        "module": "lmgarch" if is_own_class else model_class.__module__,
        "model": model_class.__name__,
        "options": dict(spec.options),
        "sample": sample,
        "losses": list(dict.fromkeys(messages)),
    }
    if model_class.__module__ == "__main__" or model_class.__qualname__ != model_class.__name__:
        # A worker cannot import a class that is defined in a script or in a function, so joblib must send its code.
        state["class"] = model_class
    return state


def state_for_file(state: State) -> State:
    """Return the part of a state that goes into a file."""
    return _without_numpy_scalars({key: value for key, value in state.items() if key not in _KEYS_NOT_IN_FILES})


def _without_numpy_scalars(value: Any) -> Any:
    """Return a copy with Python's numbers and strings in place of numpy's, which a user may have given as options."""
    if type(value) is dict:
        return {_without_numpy_scalars(key): _without_numpy_scalars(entry) for key, entry in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_without_numpy_scalars, value))
    return value.item() if isinstance(value, np.generic) else value


def rebuild(state: State) -> tuple[Specified[Likelihood], Estimate | None]:
    """Return the model that a state describes, and its estimate, which is None if the state is of a model alone."""
    if state["format"] > FORMAT:
        raise _upgrade_needed(state, f"reads formats up to {FORMAT}, not their format {state['format']}")
    state = to_current_format(state)
    model_class = _find_class(state)
    sample = unpack_sample(state["sample"])
    _check_options_are_known(state, model_class)
    try:
        model = model_class(sample, **state["options"])
        if "estimate" not in state:
            return model, None
        return model, unpack_estimate(state["estimate"], specification(model).names)
    except (TypeError, ValueError) as error:
        if state["module"] != "lmgarch":
            raise  # The class is the user's own, so a newer lmgarch is unlikely to help.
        cause = f"cannot make their model: {str(error).rstrip('.')}"
        raise _upgrade_needed(state, cause, condition=" if theirs is the later release") from error


def _find_class(state: State) -> ModelClass:
    """Return the class of the saved model: the one in the state if there is one, and otherwise by importing it."""
    module, name = state["module"], state["model"]
    try:
        return state.get("class") or getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        if module == "lmgarch":
            raise _upgrade_needed(state, f"has no model {name}") from None
        raise ValueError(
            f"These results are of the class {name}, which is not lmgarch's and was not saved with them. Define it "
            f"again as before, in the module {module!r}."
        ) from error


def _check_options_are_known(state: State, model_class: ModelClass) -> None:
    """Refuse saved options that the constructor does not have, which a later release may have added."""
    parameters = inspect.signature(model_class).parameters
    accepts_any_keyword = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    unknown = [name for name in state["options"] if name not in parameters]
    if unknown and not accepts_any_keyword:
        raise _upgrade_needed(state, f"has no option {listed(unknown)} for {state['model']}")


def _upgrade_needed(state: State, cause: str, condition: str = "") -> ValueError:
    """Return the exception for a state that this release cannot rebuild. `cause` says what this release lacks."""
    return ValueError(
        f"These results were saved by lmgarch {state['version']}, and lmgarch {__version__} {cause}. "
        f"Upgrade lmgarch{condition}."
    )


def copy_attributes(source: T, memo: dict[int, object]) -> T:
    """Return a deep copy of a model or of results, made attribute by attribute.

    A copy through the saved state would lose the objects that cannot be saved, such as a local function in a formula.
    """
    clone = object.__new__(type(source))
    # The clone is registered first, in case an attribute refers back to the source.
    memo[id(source)] = clone
    vars(clone).update(copy.deepcopy(vars(source), memo))
    return clone
