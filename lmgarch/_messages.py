"""Warnings, and the checks of simple arguments."""

import difflib
import inspect
import os
import re
import warnings
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from numbers import Integral, Real

import numpy as np
from statsmodels.tools.sm_exceptions import ValueWarning

_PACKAGE = os.path.dirname(__file__) + os.sep
_TESTS = _PACKAGE + "tests"
_SYNONYMS = {  # the values of options in arch, rugarch and statsmodels
    **dict.fromkeys(("norm", "gaussian"), "normal"),
    **dict.fromkeys(("std", "student", "studentst", "students-t"), "t"),
    **dict.fromkeys(("sstd", "skewstudent"), "skewt"),
    **dict.fromkeys(("classic", "mle", "nonrobust", "oim"), "hessian"),
    **dict.fromkeys(("hc0", "sandwich"), "robust"),
    **dict.fromkeys(("vech", "dvech"), "diagonal"),
    **dict.fromkeys(("bootstrap", "resample", "resampled", "empirical"), "historical"),
    "generalized error": "ged",
    "ccc": "constant",
}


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


def one_of(option: str, value: object, choices: Collection[str]) -> str:
    if isinstance(value, str) and value in choices:
        return str(value)
    meant = _SYNONYMS.get(str(value).lower(), str(value).lower())
    words = re.split(r"[\s_-]+", meant)
    if meant in choices:
        advice = f" Did you mean {meant!r}?"
    elif len(meant) <= 4 or (len(words) > 1 and any(word in choices for word in words)):
        advice = ""  # such a name is more likely another model than a slip, and the nearest choice would mislead
    else:
        advice = suggestion(value, choices)
    raise ValueError(f"{option} must be one of {listed(choices)}, not {value!r}.{advice}")


def whole_number(option: str, value: object, low: int = 1, high: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{option} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low or (high is not None and number > high):
        span = f"at least {low}" if high is None else f"from {low} to {high:,}"
        raise ValueError(f"{option} must be {span}, not {number:,}.")
    return number


def lag_list(option: str, order: object, high: int = 400) -> tuple[int, ...]:
    """The lags that an order, or an explicit list of lags, stands for."""
    if isinstance(order, str) or not isinstance(order, Iterable):
        return tuple(range(1, whole_number(option, order, 0, high) + 1))
    lags = sorted(whole_number(f"Each lag in {option}", lag, 1, high) for lag in order)
    if len(set(lags)) < len(lags):
        raise ValueError(f"{option}={lags} names a lag twice. List the lags themselves, as in [1, 5].")
    return tuple(lags)


def probability(option: str, value: float, high: float = 1.0) -> float:
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{option} must be one number, such as 0.05, not {value!r}.")
    if not 0 < (number := float(value)) < high:
        share = number / 100 if number >= 1 else number
        advice = f" Did you mean {min(share, 1 - share):.6g}?" if 0 < share < 1 and share != 0.5 else ""
        raise ValueError(
            f"{option} must lie between 0 and {high:g}, not {value}. It is the chance of the tail, as in 0.05.{advice}"
        )
    return number


def flag(option: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{option} must be True or False, not {value!r}.")
    return bool(value)
