"""Checks of simple arguments.

Each function returns the checked value, or raises an exception that says what is wrong. The first argument, `option`,
is the name by which the message refers to the value.
"""

import re
from collections.abc import Collection, Iterable
from numbers import Integral, Real

import numpy as np

from lmgarch._utils.messages import listed, suggestion

# Other packages (arch, rugarch and statsmodels) use these names for the values of our options. They are not accepted,
# but the message suggests our name.
_SYNONYMS = {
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
_ACRONYM_LENGTH = 4  # a name no longer than this may be an acronym, where one letter changes the meaning


def _choice_hint(value: object, choices: Collection[str]) -> str:
    """Return a sentence that suggests which of the `choices` was meant by a wrong `value`, or an empty string."""
    lower_case = str(value).lower()
    meant = _SYNONYMS.get(lower_case, lower_case)
    if meant in choices:
        return f" Did you mean {meant!r}?"
    # An acronym, or a choice with further words such as "diagonal bekk", more likely names another model than a typing
    # mistake. Suggesting the nearest choice would then mislead.
    words = re.split(r"[\s_-]+", meant)
    extends_a_choice = len(words) > 1 and any(word in choices for word in words)
    if len(meant) <= _ACRONYM_LENGTH or extends_a_choice:
        return ""
    return suggestion(value, choices)


def one_of(option: str, value: object, choices: Collection[str]) -> str:
    """Check that `value` is one of the strings in `choices`."""
    if isinstance(value, str) and value in choices:
        return str(value)
    raise ValueError(f"{option} must be one of {listed(choices)}, not {value!r}.{_choice_hint(value, choices)}")


def whole_number(option: str, value: object, low: int = 1, high: int | None = None) -> int:
    """Check that `value` is an integer from `low` to `high`, both included. Floats and booleans are refused."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{option} must be a whole number, not {value!r}.")
    number = int(value)
    if number < low or (high is not None and number > high):
        span = f"at least {low}" if high is None else f"from {low} to {high:,}"
        raise ValueError(f"{option} must be {span}, not {number:,}.")
    return number


def lag_list(option: str, order: object, high: int = 400) -> tuple[int, ...]:
    """Return the sorted lags that `order` stands for. A number p means lags 1 to p, and a list names the lags."""
    if isinstance(order, str) or not isinstance(order, Iterable):
        return tuple(range(1, whole_number(option, order, 0, high) + 1))
    lags = sorted(whole_number(f"Each lag in {option}", lag, 1, high) for lag in order)
    if len(set(lags)) < len(lags):
        raise ValueError(f"{option}={lags} names a lag twice. List the lags themselves, as in [1, 5].")
    return tuple(lags)


def probability(option: str, value: float, high: float = 1.0) -> float:
    """Check that `value` is a tail probability, strictly between 0 and `high`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{option} must be one number, such as 0.05, not {value!r}.")
    number = float(value)
    if not 0 < number < high:
        # The user may have given a percentage or a confidence level: 5, 95 and 0.95 all suggest 0.05.
        share = number / 100 if number >= 1 else number
        advice = f" Did you mean {min(share, 1 - share):.6g}?" if 0 < share < 1 and share != 0.5 else ""
        raise ValueError(
            f"{option} must lie between 0 and {high:g}, not {value}. It is the chance of the tail, as in 0.05.{advice}"
        )
    return number


def flag(option: str, value: object) -> bool:
    """Check that `value` is True or False. Other values are refused, since the string "no" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{option} must be True or False, not {value!r}.")
    return bool(value)
