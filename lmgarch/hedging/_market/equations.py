"""The means of a market's two models, as formulas."""

from collections.abc import Mapping, Sequence

from lmgarch._utils.arguments import lag_list, one_of
from lmgarch._utils.types import Order

Lags = Order | Mapping[str, Order | Mapping[str, Order]]
Orders = Mapping[str, Mapping[str, Order]]  # by equation, and by the series that is lagged


def _known(option: str, given: Mapping[str, object], names: Sequence[str]) -> None:
    for name in given:
        one_of(f"Each key of {option}", name, names)


def means(
    default: Orders, lags: Lags | None, formulas: Mapping[str, str] | None, before: Mapping[str, str], after: str = ""
) -> dict[str, str]:
    """Lags replace those that an equation has by `default`, and a formula replaces all its terms."""
    names, formulas = list(default), formulas or {}
    if not isinstance(formulas, Mapping):
        formulas = {
            text.partition("~")[0].strip(): text for text in ([formulas] if isinstance(formulas, str) else formulas)
        }
    chosen = lags if isinstance(lags, Mapping) else {} if lags is None else dict.fromkeys(names, lags)
    _known("lags", chosen, names)
    _known("formulas", formulas, names)
    result = {}
    for name, usual in default.items():
        own = chosen.get(name, usual)
        orders = own if isinstance(own, Mapping) else dict.fromkeys(usual, own)
        _known(f"lags[{name!r}]", orders, names)
        lagged = [f"lag({series}, {lag})" for series, order in orders.items() for lag in lag_list("lags", order)]
        terms = " + ".join(filter(None, [before.get(name), *lagged, after])) or "1"
        left, _, right = formulas.get(name, terms).rpartition("~")
        if left.strip() not in ("", name):
            raise ValueError(f"The left side of formulas[{name!r}] must be {name}, not {left.strip()!r}.")
        result[name] = f"{name} ~ {right.strip()}"
    return result
