"""The ranges in which the optimiser searches, where they differ from the defaults.

A few parameters, such as APARCH's delta, are searched by default in a narrower range than that in which the model is
defined. The user can change such a range with the argument ``bounds`` of ``fit``. It is also widened automatically when
given parameter values lie outside it.
"""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from numbers import Real
from typing import TypeVar

from lmgarch._components.parameters import Parameter
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array

Bounds = Mapping[str, tuple[float, float]]  # the lowest and the highest value, by the name of the parameter
GivenBounds = Mapping[str, tuple[float | None, float | None]]  # as the user gives them, with None for a default end
AnyLikelihood = TypeVar("AnyLikelihood", bound=Likelihood)

_ROUNDING = 1e-9  # An estimate on a bound may lie this far outside it, after the conversion from its coordinate.


def _checked_ends(parameter: Parameter, ends: object) -> tuple[float, float]:
    """Return the lower and the upper bound that the user gave for one parameter, with the default in place of None."""
    name = parameter.name
    if not (isinstance(ends, Sequence) and len(ends) == 2 and all(isinstance(end, Real | None) for end in ends)):
        raise TypeError(f"The bounds of {name} must be a pair of numbers, the lower first, not {ends!r}.")
    default_low, default_high = parameter.search_range
    low = default_low if ends[0] is None else float(ends[0])
    high = default_high if ends[1] is None else float(ends[1])
    for end in (low, high):
        if not parameter.admits(end):
            raise ValueError(
                f"{name} cannot have the bound {end:g}. Its bounds must be finite and lie in {parameter.domain}. "
                "None keeps the default at that end."
            )
    if low >= high:
        raise ValueError(
            f"The lower bound of {name}, {low:g}, must be below the upper one, {high:g}. To hold a parameter at one "
            "value, use fit_constrained."
        )
    return low, high


def checked_bounds(given: GivenBounds | None, parameters: Sequence[Parameter]) -> Bounds:
    """Check the user's ``bounds``, and return them under the full names of the parameters.

    With several series, a name without a prefix, such as ``"delta"``, stands for that parameter of each series.
    """
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(f"bounds must be a dict by name, as in {{'delta': (0.1, 8)}}, not {given!r}.")
    adjustable = [parameter for parameter in parameters if parameter.widest is not None]
    result: dict[str, tuple[float, float]] = {}
    for name, ends in given.items():
        matches = [parameter for parameter in adjustable if name in (parameter.name, parameter.name.rpartition(".")[2])]
        if not matches:
            names = listed(parameter.name for parameter in adjustable) or "no parameter"
            raise ValueError(
                f"bounds names {name!r}, but in this model it can change the range of {names}. To hold another "
                "parameter at a value, use fit_constrained."
            )
        result |= {parameter.name: _checked_ends(parameter, ends) for parameter in matches}
    return result


def widened(bounds: Bounds, parameters: Sequence[Parameter], points: Iterable[Array]) -> Bounds:
    """Return the `bounds`, extended so that the search can reach each of the parameter vectors in `points`.

    An adjustable parameter that has no entry in `bounds` gets its widest range if a value lies outside its default one.
    Such values come from ``start_params``, from ``filter``, or from results that an earlier release saved.
    """
    result = dict(bounds)
    for theta in points:
        for parameter, value in zip(parameters, theta, strict=True):
            if parameter.widest is None or parameter.name in result:
                continue
            low, high = parameter.search_range
            if not low - _ROUNDING <= value <= high + _ROUNDING:
                result[parameter.name] = parameter.widest
    return result


def with_bounds(likelihood: AnyLikelihood, bounds: Bounds) -> AnyLikelihood:
    """Return the likelihood with these search ranges. It is a shallow copy unless there are none."""
    if not bounds:
        return likelihood
    result = copy(likelihood)
    result.parameters = [
        parameter.searched_between(*bounds[parameter.name]) if parameter.name in bounds else parameter
        for parameter in likelihood.parameters
    ]
    return result
