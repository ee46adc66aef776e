"""Issues the package's warnings, and formats names and numbers for messages.

Warnings should go through `warn`, so that they point at the user's own line and can be gathered by
`collected_warnings`.
"""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import FrameType

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

_PACKAGE_FOLDER = os.path.dirname(os.path.dirname(__file__)) + os.sep
_TESTS_FOLDER = _PACKAGE_FOLDER + "tests"


class DataWarning(ValueWarning):
    """The data can be fitted, but probably are not what the model is meant for.

    Examples
    --------
    Prices in place of returns are one cause.

    >>> import warnings
    >>> import lmgarch as lg
    >>> prices = lg.datasets.simulated_market().data["spot"]
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always")
    ...     model = lg.GARCH(prices)
    >>> caught[0].category.__name__
    'DataWarning'
    """


# Inside `collected_warnings`, this holds the list that receives the messages. Each thread has its own value.
_COLLECTOR: ContextVar[list[str] | None] = ContextVar("collector", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the messages of this package's warnings in a list, instead of issuing them.

    Unlike ``warnings.catch_warnings``, this is safe to use in threads.
    """
    messages: list[str] = []
    token = _COLLECTOR.set(messages)
    try:
        yield messages
    finally:
        _COLLECTOR.reset(token)


def _is_library_frame(frame: FrameType) -> bool:
    """Return whether a stack frame belongs to this package, or to a library that wraps its methods.

    The package's tests count as user code.
    """
    file = frame.f_code.co_filename
    if file.startswith(_PACKAGE_FOLDER) and not file.startswith(_TESTS_FOLDER):
        return True
    return frame.f_globals.get("__name__", "").startswith(("functools", "statsmodels."))


def warn(message: str, category: type[Warning] = ValueWarning) -> None:
    """Issue a warning that points at the user's line, however deep in the package the cause was found."""
    collector = _COLLECTOR.get()
    if collector is not None:
        collector.append(message)
        return
    stacklevel = 1
    frame = inspect.currentframe()
    while frame is not None and _is_library_frame(frame):
        stacklevel += 1
        frame = frame.f_back
    warnings.warn(message, category, stacklevel=stacklevel)


def listed(names: Iterable[object]) -> str:
    """Return the names in quotes and separated by commas, as in ``'a', 'b'``."""
    return ", ".join(repr(name) for name in names)


def suggestion(name: object, known: Iterable[object]) -> str:
    """Return " Did you mean ...?" with the known name most like `name`, or an empty string if none is close."""
    close = difflib.get_close_matches(str(name), [str(candidate) for candidate in known], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def format_number(value: float, decimals: int = 4) -> str:
    """Format a number with fixed decimals, or with an exponent if it is very small or large. NaN becomes blank."""
    if np.isnan(value):
        return ""
    fits_fixed_point = value == 0 or 10.0 ** (1 - decimals) <= abs(value) < 1e6
    return f"{value:.{decimals}f}" if fits_fixed_point else f"{value:.{decimals - 1}e}"
