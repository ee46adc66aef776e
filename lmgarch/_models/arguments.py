"""Options and formulas as users give them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from lmgarch._data.design import parse
from lmgarch._messages import listed, suggestion, whole_number
from lmgarch._typing import Formulas

_MAX_TRUNCATION = 2_000_000
_RESERVED = ("llf", "joint", "aic", "bic", "shibata", "hqic", "nobs")  # labels beside the parameters in tables


def check_names(names: Sequence[str]) -> None:
    for at, name in enumerate(names):
        if name in names[:at] or name in _RESERVED:
            raise ValueError(
                f"The regressor {name!r} has the name of a parameter or statistic of this model. "
                f"Rename the column, or write I({name}) in a formula."
            )


def order_text(lags: Sequence[int]) -> str:
    return str(len(lags)) if tuple(lags) == tuple(range(1, len(lags) + 1)) else str(list(lags))


def presample_variance(value: object) -> float | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf):
        raise ValueError(f"presample must be None or a positive variance in the data's units, not {value!r}.")
    return None if value is None else float(value)


def truncation_lags(value: object) -> int | None:
    return None if value is None else whole_number("truncation", value, 1, _MAX_TRUNCATION)


def by_label(option: str, value: Any, labels: Sequence[str], default: Any) -> dict[str, Any]:
    """An option for each equation: one value for all, or a dict whose gaps get the default."""
    if not isinstance(value, Mapping):
        return dict.fromkeys(labels, value)
    for label in value:
        if label not in labels:
            raise ValueError(
                f"{option} names {label!r}, but the equations are {listed(labels)}.{suggestion(label, labels)}"
            )
    return {label: value.get(label, default) for label in labels}


def keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """A constructor's ``locals()``, to be passed on whole."""
    return {name: value for name, value in arguments.items() if name not in ("self", "__class__")}


def labelled_formulas(formula: Formulas, model: str, count: int | None) -> tuple[list[str], list[str]]:
    """The labels and the formulas of several equations. A `count` of None is two or more."""
    if isinstance(formula, str) or not isinstance(formula, Mapping | Sequence):
        raise TypeError("Give one formula for each series: a dict by label, or a list as in ['a ~ 1', 'b ~ 1'].")
    if len(formula) != (count or max(len(formula), 2)):
        raise ValueError(f"{model} takes {count or 'two or more'} formulas, not {len(formula)}.")
    formulas = list(formula.values() if isinstance(formula, Mapping) else formula)
    sides = [parse(item).lhs_termlist[0].name() for item in formulas]
    if len(set(sides)) < len(sides):
        raise ValueError(f"The formulas have the same column twice on the left: {listed(sides)}.")
    return [str(label) for label in formula] if isinstance(formula, Mapping) else sides, formulas


def one_formula(formula: Formulas) -> str:
    if not isinstance(formula, str):
        raise TypeError(f"The formula must be a string such as 'r ~ 1', not {type(formula).__name__}.")
    return formula
