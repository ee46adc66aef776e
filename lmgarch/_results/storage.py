"""The name that saved files call. The work is done in ``lmgarch._storage``.

A file is a pickle of one call, ``lmgarch._results.storage.restore(state)``, and `state` holds built-in
types only. That name and the meaning of every released `FORMAT` are permanent.
"""

from typing import Any

from lmgarch._storage.files import File, load, write
from lmgarch._storage.migration import FORMAT
from lmgarch._storage.models import model_state, rebuild
from lmgarch._storage.scalars import State

__all__ = ["FORMAT", "File", "load", "model_state", "restore", "write"]


def restore(state: State) -> Any:
    """The model, or if `state` has an estimate, the results. Pickle names a function by where it is defined."""
    return rebuild(state)
