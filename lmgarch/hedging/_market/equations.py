"""The formulas for the two mean equations of a market's error-correction model or basis model.

Each model has default terms. The user can change the lags of an equation with ``lags=``, or replace all its terms with
``formulas=``.
"""

from collections.abc import Mapping, Sequence

from lmgarch._utils.arguments import lag_list, one_of
from lmgarch._utils.types import Order

# The user's lags: one order for everything, or an order by equation, or by equation and then by lagged series.
Lags = Order | Mapping[str, Order | Mapping[str, Order]]


def _check_keys(option: str, given: Mapping[str, object], names: Sequence[str]) -> None:
    for name in given:
        one_of(f"Each key of {option}", name, names)


def _formulas_by_equation(formulas: Mapping[str, str] | Sequence[str] | str | None) -> Mapping[str, str]:
    """Return the user's formulas as a dict. A single formula, or each one in a list, is keyed by its left side."""
    if not formulas:
        return {}
    if isinstance(formulas, Mapping):
        return formulas
    texts = [formulas] if isinstance(formulas, str) else formulas
    return {text.partition("~")[0].strip(): text for text in texts}


def _lags_by_equation(lags: Lags | None, names: Sequence[str]) -> Mapping[str, Order | Mapping[str, Order]]:
    """Return the user's lags as a dict. A single order applies to every equation."""
    if lags is None:
        return {}
    return lags if isinstance(lags, Mapping) else dict.fromkeys(names, lags)


def mean_formulas(
    default_lags: Mapping[str, Mapping[str, Order]],
    lags: Lags | None,
    formulas: Mapping[str, str] | None,
    *,
    first_terms: Mapping[str, str] | None = None,
    last_term: str = "",
) -> dict[str, str]:
    """Return the formula of each mean equation, by the name of its series.

    Parameters
    ----------
    default_lags : dict
        The model's usual lags, by equation and then by the series that is lagged.
    lags, formulas
        The user's options. A single order for an equation applies to each series that it lags by default.
    first_terms : dict, optional
        A term to put before the lags, by equation.
    last_term : str
        A term to put after the lags in every equation.
    """
    names = list(default_lags)
    user_formulas = _formulas_by_equation(formulas)
    user_lags = _lags_by_equation(lags, names)
    _check_keys("lags", user_lags, names)
    _check_keys("formulas", user_formulas, names)
    first_terms = first_terms or {}
    result = {}
    for name, default_orders in default_lags.items():
        chosen = user_lags.get(name, default_orders)
        orders = chosen if isinstance(chosen, Mapping) else dict.fromkeys(default_orders, chosen)
        _check_keys(f"lags[{name!r}]", orders, names)
        lag_terms = [f"lag({series}, {lag})" for series, order in orders.items() for lag in lag_list("lags", order)]
        terms = [term for term in (first_terms.get(name), *lag_terms, last_term) if term]
        default_right_side = " + ".join(terms) if terms else "1"
        left, _, right = user_formulas.get(name, default_right_side).rpartition("~")
        if left.strip() not in ("", name):
            raise ValueError(f"The left side of formulas[{name!r}] must be {name}, not {left.strip()!r}.")
        result[name] = f"{name} ~ {right.strip()}"
    return result
