"""The saved form of models and results.

A file is a pickle of one call, ``lmgarch._results.storage.restore(state)``, and `state` holds built-in
types only. That name and the meaning of every released `FORMAT` are permanent.
"""

import importlib
import os
import pickle
from typing import IO, TYPE_CHECKING, Any

from lmgarch._storage.samples import State, pack_sample, unpack_sample
from lmgarch._version import __version__

if TYPE_CHECKING:
    from lmgarch._models.base import Model

FORMAT = 1

File = str | os.PathLike[str] | IO[bytes]


def model_state(model: "Model") -> State:
    kind = type(model)
    return {
        "format": FORMAT,
        "version": __version__,
        "module": "lmgarch" if kind.__module__.startswith("lmgarch._") else kind.__module__,
        "model": kind.__name__,
        "options": dict(model._options),
        "sample": pack_sample(model._sample),
    }


def restore(state: State) -> Any:
    """The model, or if `state` has an estimate, the results."""
    if state["format"] > FORMAT:
        raise ValueError(
            f"These results were saved by lmgarch {state['version']} in format {state['format']}, but "
            f"lmgarch {__version__} reads formats up to {FORMAT}. Upgrade lmgarch."
        )
    kind = getattr(importlib.import_module(state["module"]), state["model"])
    model = kind(unpack_sample(state["sample"]), **state["options"])
    return model._results_class._from_state(model, state["estimate"]) if "estimate" in state else model


def write(results: Any, file: File) -> None:
    content = pickle.dumps(results, protocol=4)  # before the file is opened, so that a failure spoils nothing
    if isinstance(file, str | os.PathLike):
        with open(file, "wb") as stream:
            stream.write(content)
    else:
        file.write(content)


def load(fname: File) -> Any:
    """Open results that were written by their ``save`` method.

    Parameters
    ----------
    fname : path or binary file
        As in statsmodels, opening a saved file can run code. Open only files that you trust.
    """
    if isinstance(fname, str | os.PathLike):
        with open(fname, "rb") as stream:
            return load(stream)
    name = getattr(fname, "name", "The file")
    try:
        results = pickle.load(fname)
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{name} is damaged, or was not written by save(): {error}") from error
    if not hasattr(results, "_estimate"):
        raise ValueError(f"{name} holds a {type(results).__name__}, not lmgarch results.")
    return results
