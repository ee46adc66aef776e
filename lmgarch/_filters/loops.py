"""Loops that run compiled where the engine is built, and as they stand where it is not."""

from collections.abc import Callable

import numpy as np

from lmgarch import _engine
from lmgarch._utils.types import Array, Data


class Loop:
    """A function that fills and returns a vector. Its twin in ``_engine/loops.pxi`` has the same name.

    Its last `vectors` arguments are used in vector arithmetic.
    """

    def __init__(self, function: Callable[..., Data], vectors: int = 0) -> None:
        self.function, self.vectors = function, vectors

    def __call__(self, *arguments: Array | float) -> Array:
        if _engine.kernels:
            return getattr(_engine.kernels, self.function.__name__.lstrip("_"))(*arguments)
        count = len(arguments) - self.vectors  # Python reads single numbers far faster from lists
        return np.array(self.function(*(np.asarray(item).tolist() for item in arguments[:count]), *arguments[count:]))
