"""The permanent import path of `restore`, the function that opens saved results.

A saved file is a pickle of one call, ``lmgarch._results.storage.restore(state)``, where `state` holds built-in types
only. Every file that users have saved contains that path, so this module must never be moved or renamed. The function
itself may be defined anywhere. The states are described in ``lmgarch._storage``.
"""

from lmgarch.results._base import restore

__all__ = ["restore"]
