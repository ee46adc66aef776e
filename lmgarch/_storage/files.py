"""Results to and from files."""

import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, Any

from lmgarch._messages import warn
from lmgarch._storage.atomic import write_atomically
from lmgarch._storage.models import lasting
from lmgarch._storage.scalars import State

File = str | os.PathLike[str] | IO[bytes]


@dataclass
class _Call:
    """Pickles as ``restore(state)``."""

    restore: Callable[[State], object]
    state: State

    def __reduce__(self) -> tuple[Callable[[State], object], tuple[State]]:
        return self.restore, (self.state,)


def write(results: Any, file: File) -> None:
    restore, (state,) = results.__reduce__()
    content = pickle.dumps(_Call(restore, lasting(state)), protocol=4)
    if isinstance(file, str | os.PathLike):
        write_atomically(os.fsdecode(file), content)
    else:
        file.write(content)
    for loss in state["losses"]:  # last, so that the results are saved even where warnings are errors
        warn(loss)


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
