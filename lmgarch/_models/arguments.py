"""Checks of the options that several model classes share, and the parts of a model's title.

The options of ``from_formula`` that name columns of the data are handled in ``formulas.py``.
"""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Options

_MAX_TRUNCATION = 2_000_000  # This limit on the number of lags keeps a mistyped option from exhausting memory.
# Tables show these statistics beside the parameters, so no parameter may have one of their names.
_RESERVED_NAMES = ("llf", "joint", "aic", "bic", "shibata", "hqic", "nobs")


def constructor_arguments(local_variables: Mapping[str, Any]) -> dict[str, Any]:
    """Return all the arguments of a constructor by name, given its ``locals()``.

    Each public constructor spells out its own signature, for editors and for ``help``, and then passes every
    argument on to its base class. Python adds ``__class__`` to the locals of a method that calls ``super()``.
    """
    return {name: value for name, value in local_variables.items() if name not in ("self", "__class__")}


def has_long_memory(options: Options) -> bool:
    """Return whether these are the options of a long-memory volatility family. Only those have a truncation."""
    return "truncation" in options


def check_parameter_names(names: Sequence[str]) -> None:
    """Refuse a name that occurs twice or is reserved. Only a regressor, which the user names, can cause that."""
    for position, name in enumerate(names):
        if name in names[:position] or name in _RESERVED_NAMES:
            raise ValueError(
                f"The regressor {name!r} has the name of a parameter or statistic of this model. "
                f"Rename the column, or write I({name}) in a formula."
            )


def checked_presample(value: object) -> float | None:
    """Return the option `presample` as a positive variance, or None if the sample's moments are to be used."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf:
        raise ValueError(f"presample must be None or a positive variance in the data's units, not {value!r}.")
    return float(value)


def checked_truncation(value: object) -> int | None:
    """Return the option `truncation` as a number of lags, or None for as many lags as there are observations."""
    return None if value is None else whole_number("truncation", value, 1, _MAX_TRUNCATION)


def option_by_label(option: str, value: Any, labels: Sequence[str], default: Any) -> dict[str, Any]:
    """Return the value of an option for each equation, by the equation's label.

    The user gives either one `value` for all equations, or a dict by label. Equations that the dict leaves out get
    the `default`.
    """
    if not isinstance(value, Mapping):
        return dict.fromkeys(labels, value)
    for label in value:
        if label not in labels:
            raise ValueError(
                f"{option} names {label!r}, but the equations are {listed(labels)}.{suggestion(label, labels)}"
            )
    return {label: value.get(label, default) for label in labels}


def order_text(lags: Sequence[int]) -> str:
    """Return the order of a lag polynomial for a title: "2" for the lags 1 and 2, but "[1, 5]" if there are gaps."""
    has_no_gaps = tuple(lags) == tuple(range(1, len(lags) + 1))
    return str(len(lags)) if has_no_gaps else str(list(lags))


def title_with_orders(family: str, first_order: str, second_order: str, *, fractional: bool) -> str:
    """Return a title such as "GARCH(1, 1)", or "FIGARCH(1, d, 1)" for a `fractional` model."""
    if fractional:
        return f"{family}({first_order}, d, {second_order})"
    return f"{family}({first_order}, {second_order})"
