"""Results to and from files."""

import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass
from typing import IO, TypeVar

from lmgarch._storage.atomic import write_atomically
from lmgarch._storage.models import lasting
from lmgarch._storage.scalars import State
from lmgarch._utils.messages import warn

T = TypeVar("T")
File = str | os.PathLike[str] | IO[bytes]


@dataclass
class _Call:
    """Pickles as ``restore(state)``."""

    restore: Callable[[State], object]
    state: State

    def __reduce__(self) -> tuple[Callable[[State], object], tuple[State]]:
        return self.restore, (self.state,)


def write(restore: Callable[[State], object], state: State, file: File) -> None:
    content = pickle.dumps(_Call(restore, lasting(state)), protocol=4)
    if isinstance(file, str | os.PathLike):
        write_atomically(os.fsdecode(file), content)
    else:
        file.write(content)
    for loss in state["losses"]:  # last, so that the results are saved even where warnings are errors
        warn(loss)


def read(file: File, kind: type[T]) -> T:
    if isinstance(file, str | os.PathLike):
        with open(file, "rb") as stream:
            return read(stream, kind)
    name = getattr(file, "name", "The file")
    try:
        results = pickle.load(file)
    except (pickle.UnpicklingError, EOFError) as error:
        raise ValueError(f"{name} is damaged, or was not written by save(): {error}") from error
    if not isinstance(results, kind):
        raise ValueError(f"{name} holds a {type(results).__name__}, not lmgarch results.")
    return results
