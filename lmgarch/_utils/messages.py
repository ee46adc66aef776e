"""Warnings, and parts of the sentences in messages."""

import difflib
import inspect
import os
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_TESTS = _PACKAGE + "tests"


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


_DIVERTED: ContextVar[list[str] | None] = ContextVar("diverted", default=None)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather this package's warnings instead of giving them. Unlike ``catch_warnings``, it is safe in threads."""
    messages: list[str] = []
    token = _DIVERTED.set(messages)
    try:
        yield messages
    finally:
        _DIVERTED.reset(token)


def warn(message: str, category: type[Warning] = ValueWarning) -> None:
    """Warn at the caller's line, however deep in the package the cause was found."""
    if (diverted := _DIVERTED.get()) is not None:
        diverted.append(message)
        return
    level, frame = 1, inspect.currentframe()
    while frame is not None:
        file, module = frame.f_code.co_filename, frame.f_globals.get("__name__", "")
        ours = file.startswith(_PACKAGE) and not file.startswith(_TESTS)
        if not ours and not module.startswith(("functools", "statsmodels.")):
            break
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)


def listed(names: Iterable[object]) -> str:
    return ", ".join(repr(name) for name in names)


def suggestion(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    close = difflib.get_close_matches(str(name), [str(item) for item in known], n=1)
    return f" Did you mean {close[0]!r}?" if close else ""


def number(value: float, decimals: int = 4) -> str:
    """Fixed decimals, or an exponent where they would hide the value."""
    if np.isnan(value):
        return ""
    plain = value == 0 or 10.0 ** (1 - decimals) <= abs(value) < 1e6
    return f"{value:.{decimals}f}" if plain else f"{value:.{decimals - 1}e}"
