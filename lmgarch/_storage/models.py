"""A model or its results as a state, and back."""

import copy
import importlib
import inspect
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import Specified, specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._storage.estimates import unpack_estimate
from lmgarch._storage.migration import FORMAT, migrated
from lmgarch._storage.samples import pack_sample, unpack_sample
from lmgarch._storage.scalars import State
from lmgarch._utils.messages import collected_warnings, listed
from lmgarch._utils.types import Data
from lmgarch._version import __version__

T = TypeVar("T")


def model_state(model: Specified[Likelihood]) -> State:
    """For a file or for a worker. ``losses`` says what it lacks, which matters only to a file."""
    kind, spec = type(model), specification(model)
    with collected_warnings() as losses:
        sample = pack_sample(spec.sample)
    state = {
        "format": FORMAT,
        "version": __version__,
        "module": "lmgarch" if kind.__module__.startswith("lmgarch._") else kind.__module__,
        "model": kind.__name__,
        "options": dict(spec.options),
        "sample": sample,
        "losses": list(dict.fromkeys(losses)),
    }
    if kind.__module__ == "__main__" or kind.__qualname__ != kind.__name__:
        state["class"] = kind  # a worker could not import it, so joblib must send its code
    return state


def _built_in(value: Data) -> Data:
    """With Python's numbers and strings for numpy's, which a user may have given as options."""
    if type(value) is dict:
        return {_built_in(key): _built_in(item) for key, item in value.items()}
    if type(value) in (list, tuple):
        return type(value)(map(_built_in, value))
    return value.item() if isinstance(value, np.generic) else value


def lasting(state: State) -> State:
    """The part of a state that goes into a file."""
    return _built_in({key: item for key, item in state.items() if key not in ("class", "losses")})


def _too_new(state: State, cause: str, proviso: str = "") -> ValueError:
    return ValueError(
        f"These results were saved by lmgarch {state['version']}, and lmgarch {__version__} {cause}. "
        f"Upgrade lmgarch{proviso}."
    )


def _model_class(state: State) -> Callable[..., Specified[Likelihood]]:
    module, name = state["module"], state["model"]
    try:
        return state.get("class") or getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError) as error:
        if module == "lmgarch":
            raise _too_new(state, f"has no model {name}") from None
        raise ValueError(
            f"These results are of the class {name}, which is not lmgarch's and was not saved with them. Define it "
            f"again as before, in the module {module!r}."
        ) from error


def rebuild(state: State) -> tuple[Specified[Likelihood], Estimate | None]:
    if state["format"] > FORMAT:
        raise _too_new(state, f"reads formats up to {FORMAT}, not their format {state['format']}")
    state = migrated(state)
    kind, sample = _model_class(state), unpack_sample(state["sample"])
    known = inspect.signature(kind).parameters
    unknown = [name for name in state["options"] if name not in known]
    if unknown and not any(item.kind is item.VAR_KEYWORD for item in known.values()):
        raise _too_new(state, f"has no option {listed(unknown)} for {state['model']}")
    try:
        model = kind(sample, **state["options"])
        return model, unpack_estimate(state["estimate"], specification(model).names) if "estimate" in state else None
    except (TypeError, ValueError) as error:
        if state["module"] != "lmgarch":
            raise
        cause = f"cannot make their model: {str(error).rstrip('.')}"
        raise _too_new(state, cause, " if theirs is the later release") from error


def copy_attributes(source: T, memo: dict[int, object]) -> T:
    """A deep copy that keeps live objects, such as a formula's functions, which saving would not."""
    clone = memo[id(source)] = object.__new__(type(source))
    vars(clone).update(copy.deepcopy(vars(source), memo))
    return clone
