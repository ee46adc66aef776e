"""Parameter values as users give them, by name or in order, turned into checked numbers by position."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from lmgarch._components.parameters import Parameter
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Array, Data


def by_name(values: Data, names: Sequence[str]) -> dict[int, float]:
    """Turn a dict or Series of values by name into a dict by position. It need not cover all the `names`."""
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


def as_vector(params: Data, names: Sequence[str]) -> Array:
    """Turn a value for each of the `names` into a vector. A Series with an integer index counts as unnamed."""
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
    """Raise an error if one of the `values`, by position, lies where the model is not defined."""
    for at, value in values.items():
        if not parameters[at].admits(value):
            raise ValueError(f"{parameters[at].name} = {value:g} is outside its range, {parameters[at].domain}.")
