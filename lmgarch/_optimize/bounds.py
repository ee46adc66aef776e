"""The ranges that the optimiser searches, where the user has changed them."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from numbers import Real
from typing import TypeVar

from lmgarch._components.parameters import Parameter
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array

Bounds = Mapping[str, tuple[float, float]]  # the lowest and the highest value, by the name of the parameter
GivenBounds = Mapping[str, tuple[float | None, float | None]]
AnyLikelihood = TypeVar("AnyLikelihood", bound=Likelihood)


def _checked_ends(parameter: Parameter, ends: object) -> tuple[float, float]:
    name = parameter.name
    is_pair = isinstance(ends, Sequence) and len(ends) == 2
    if not (isinstance(ends, Sequence) and is_pair and all(end is None or isinstance(end, Real) for end in ends)):
        raise TypeError(f"The bounds of {name} must be a pair of numbers, the lower first, not {ends!r}.")
    low, high = (usual if end is None else float(end) for end, usual in zip(ends, parameter.search_range, strict=True))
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
    """The user's `bounds` by full names. In a model of several series, ``"delta"`` stands for that of each."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise TypeError(f"bounds must be a dict by name, as in {{'delta': (0.1, 8)}}, not {given!r}.")
    adjustable = [item for item in parameters if item.widest is not None]
    result: dict[str, tuple[float, float]] = {}
    for name, ends in given.items():
        meant = [item for item in adjustable if name in (item.name, item.name.rpartition(".")[2])]
        if not meant:
            names = listed(item.name for item in adjustable) or "no parameter"
            raise ValueError(
                f"bounds names {name!r}, but in this model it can change the range of {names}. To hold another "
                "parameter at a value, use fit_constrained."
            )
        result |= {item.name: _checked_ends(item, ends) for item in meant}
    return result


def widened(bounds: Bounds, parameters: Sequence[Parameter], points: Iterable[Array]) -> Bounds:
    """The `bounds`, and the widest range for each other parameter that lies outside its default at one of the `points`.

    Such values come from ``start_params``, from ``filter``, or from results that an earlier release saved.
    """
    result = dict(bounds)
    for theta in points:
        for item, value in zip(parameters, theta, strict=True):
            if item.widest is None or item.name in result:
                continue
            low, high = item.search_range
            if not low - 1e-9 <= value <= high + 1e-9:
                result[item.name] = item.widest
    return result


def with_bounds(likelihood: AnyLikelihood, bounds: Bounds) -> AnyLikelihood:
    """The same likelihood, to be searched within these bounds."""
    if not bounds:
        return likelihood
    result = copy(likelihood)
    result.parameters = [
        item.searched_between(*bounds[item.name]) if item.name in bounds else item for item in likelihood.parameters
    ]
    return result
