"""Options and parameter values as users give them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from lmgarch._components.parameters import Parameter
from lmgarch._data.design import parse
from lmgarch._messages import listed, suggestion, whole_number
from lmgarch._typing import Array

_MAX_TRUNCATION = 2_000_000
_RESERVED = ("llf", "joint", "aic", "bic", "shibata", "hqic", "nobs")  # labels beside the parameters in tables


def check_names(names: Sequence[str]) -> None:
    for at, name in enumerate(names):
        if name in names[:at] or name in _RESERVED:
            raise ValueError(
                f"The regressor {name!r} has the name of a parameter or statistic of this model. "
                f"Rename the column, or write I({name}) in a formula."
            )


def by_name(values: Any, names: Sequence[str]) -> dict[int, float]:
    if not isinstance(values, Mapping | pd.Series):
        raise TypeError(
            f"Give the values in a dict by name, as in {{{names[-1]!r}: 0.5}}, not as {type(values).__name__}."
        )
    result = {}
    for name, value in values.items():
        if name not in names:
            raise ValueError(
                f"{name!r} is not a parameter.{suggestion(name, names)} The parameters are {listed(names)}."
            )
        result[names.index(name)] = float(value)
    return result


def as_vector(params: Any, names: Sequence[str]) -> Array:
    named = isinstance(params, Mapping) or (isinstance(params, pd.Series) and params.index.dtype.kind not in "iu")
    if named:
        values = by_name(params, names)
        absent = [name for at, name in enumerate(names) if at not in values]
        if absent:
            raise ValueError(f"No value was given for {listed(absent)}.")
        return np.array([values[at] for at in range(len(names))])
    if np.iscomplexobj(params):
        raise TypeError("Parameters must be real. For derivatives, use score and hessian.")
    vector = np.array(params, dtype=float)
    if vector.shape != (len(names),):
        raise ValueError(
            f"Expected {len(names)} parameters, {listed(names)}, but got an array of shape {vector.shape}."
        )
    return vector


def check_domains(values: Mapping[int, float], parameters: Sequence[Parameter]) -> None:
    for at, value in values.items():
        if not parameters[at].admits(value):
            raise ValueError(f"{parameters[at].name} = {value:g} is outside its range, {parameters[at].domain}.")


def order_text(lags: Sequence[int]) -> str:
    return str(len(lags)) if tuple(lags) == tuple(range(1, len(lags) + 1)) else str(list(lags))


def presample_variance(value: Any) -> float | None:
    if value is not None and (isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < np.inf):
        raise ValueError(f"presample must be None or a positive variance in the data's units, not {value!r}.")
    return None if value is None else float(value)


def truncation_lags(value: Any) -> int | None:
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


def labelled_formulas(formula: Any, model: str, count: int | None) -> tuple[list[str], list[str]]:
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
