"""The name that saved files call.

A file is a pickle of one call, ``lmgarch._results.storage.restore(state)``, and `state` holds built-in
types only. That name is permanent.
"""

from lmgarch.results._base import restore

__all__ = ["restore"]
