"""Checks of simple arguments. Each returns the checked value, or raises an error that names the argument."""

import re
from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np

from lmgarch._utils.messages import listed, suggestion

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
