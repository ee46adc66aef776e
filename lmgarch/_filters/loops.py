"""Loops over the dates that run compiled if the engine is built, and in Python if it is not.

Some recursions are not linear, so numpy cannot compute them for all dates at once. Each such loop is written twice:
in Python, beside the code that needs it, and in Cython, in ``_engine/loops.pxi``.
"""

from collections.abc import Callable

import numpy as np

from lmgarch import _engine
from lmgarch._utils.types import Array, Data


class Loop:
    """A callable that runs the compiled version of a loop if the engine is built, and the Python version otherwise.

    Parameters
    ----------
    function
        The Python version, which fills a vector and returns it. The compiled version is found by name: it must have
        the name of this function without the leading underscore, and take the same arguments.
    vectors
        How many arguments, counted from the last, must stay numpy arrays because the Python version does vector
        arithmetic with them. The other arguments are converted to lists, from which Python reads single numbers far
        faster.

    The compiled version overwrites the arrays that it fills, so callers should pass arrays that they no longer need.
    """

    def __init__(self, function: Callable[..., Data], vectors: int = 0) -> None:
        self.function = function
        self.vectors = vectors

    def __call__(self, *arguments: Array | float) -> Array:
        if _engine.kernels:
            compiled = getattr(_engine.kernels, self.function.__name__.lstrip("_"))
            return compiled(*arguments)
        list_count = len(arguments) - self.vectors
        as_lists = [np.asarray(argument).tolist() for argument in arguments[:list_count]]
        return np.array(self.function(*as_lists, *arguments[list_count:]))
