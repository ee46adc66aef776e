"""Writes results to a file, and reads them again.

The file is a pickle of the call ``restore(state)``, where the state describes the results in built-in types. Loading
the pickle makes that call, and so returns the results. The function `restore` and the class of the results are passed
in as arguments, because they belong to ``lmgarch.results``, which imports this package.
"""

import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, TypeVar

from lmgarch._storage.atomic import write_atomically
from lmgarch._storage.models import state_for_file
from lmgarch._storage.scalars import State
from lmgarch._utils.messages import warn

T = TypeVar("T")
File = str | os.PathLike[str] | IO[bytes]

_PICKLE_PROTOCOL = 4  # It is fixed, so that the form of a file does not depend on the default of the running Python.


@dataclass
class _RestoreCall:
    """An object that pickles as the call ``restore(state)``. The class itself does not appear in the pickle."""

    restore: Callable[[State], object]
    state: State

    def __reduce__(self) -> tuple[Callable[[State], object], tuple[State]]:
        return self.restore, (self.state,)


def write(restore: Callable[[State], object], state: State, file: File) -> None:
    """Save a state to a path or an open binary file, and warn of anything that could not be saved in full."""
    content = pickle.dumps(_RestoreCall(restore, state_for_file(state)), protocol=_PICKLE_PROTOCOL)
    if isinstance(file, str | os.PathLike):
        write_atomically(os.fsdecode(file), content)
    else:
        file.write(content)
    # The warnings come last, so that the file is written even if the user has turned warnings into exceptions.
    for message in state["losses"]:
        warn(message)


def read(file: File, results_class: type[T]) -> T:
    """Load the results from a path or an open binary file, and check that they are of the `results_class`."""
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as stream:
            return read(stream, results_class)
    name = getattr(file, "name", "The file")
    try:
        results = pickle.load(file)
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{name} is damaged, or was not written by save(): {error}") from error
    if not isinstance(results, results_class):
        raise ValueError(f"{name} holds a {type(results).__name__}, not lmgarch results.")
    return results
