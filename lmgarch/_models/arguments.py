"""Options and formulas as users give them."""

import re
from collections.abc import Mapping, Sequence
from keyword import iskeyword
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._data.containers import as_frame, is_pandas
from lmgarch._data.formulas.design import parse
from lmgarch._data.readers import with_extra
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Data, Formulas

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


def _factor(name: str, data: Data) -> str:
    """A column's name, or an expression, as one factor of a formula."""
    if name.isidentifier() and not iskeyword(name):
        return name
    return f"Q({name!r})" if name in data else f"I({name})"


def _with_columns(values: Data, data: Data, role: str) -> tuple[pd.DataFrame, list[str]]:
    """The data of a formula with these columns too, and their names there."""
    return with_extra(as_frame(data, "data"), role, values, is_pandas(data))


def column_formula(value: Data, data: Data, role: str) -> tuple[Data, str]:
    """Beside a formula, one column: by name, as an expression, or as values that join the data. Returns both."""
    if data is None:  # which the reader refuses
        return data, ""
    data, names = (as_frame(data, "data"), [value]) if isinstance(value, str) else _with_columns(value, data, role)
    return data, _factor(names[0], data)


def variance_formula(variance: Data, data: Data) -> tuple[Data, str]:
    """The same for the regressors of a variance: the right side of a formula, or columns of values."""
    if not isinstance(variance, str):
        data, names = _with_columns(variance, data, "variance")
        return data, " + ".join(["1", *(_factor(name, data) for name in names)])
    left, _, right = variance.rpartition("~")
    if left.strip():
        raise ValueError("With a formula for the mean, variance is the right side of one, as in '~ monday'.")
    # A column may have the name of patsy's constant.
    return data, re.sub(r"(^|\+)\s*Intercept\s*($|(?=[-+]))", r"\1 I(Intercept) ", right).strip()
