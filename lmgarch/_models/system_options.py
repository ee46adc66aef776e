"""The options of the models of several series."""

from collections.abc import Mapping, Sequence
from typing import Any

from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.covariance.dcc import DynamicCorrelation
from lmgarch._components.volatility.figarch import RULES
from lmgarch._messages import flag, lag_list, one_of
from lmgarch._models.arguments import by_label, presample_variance, truncation_lags
from lmgarch._typing import Data

CORRELATIONS = {"constant": ConstantCorrelation, "dcc": DynamicCorrelation}


def maturity_extras(maturity: Data, labels: Sequence[str]) -> dict[str, Any]:
    if maturity is not None and not isinstance(maturity, Mapping):
        raise TypeError(f"maturity must be a dict by equation, as in {{{labels[-1]!r}: 'm'}}, not {maturity!r}.")
    each = by_label("maturity", maturity or {}, labels, None).values()
    return {f"maturity:{at}": value for at, value in enumerate(each) if value is not None}


def checked_options(options: dict[str, Any], labels: list[str], crosses: list[str]) -> dict[str, Any]:
    """The options in full, in built-in types."""
    result = options | ({"covariance": "constant"} if options["covariance"] == "ccc" else {})
    diagonal = one_of("covariance", result["covariance"], ("diagonal", *CORRELATIONS)) == "diagonal"
    for name, default in (("arch", 1), ("garch", 1), ("ar", 0), ("ma", 0)):
        each = by_label(name, options[name], labels + crosses * (diagonal and default), default)
        result[name] = {label: lag_list(name, order) for label, order in each.items()}
    each = by_label("fractional_mean", options["fractional_mean"], labels, False)
    result["fractional_mean"] = {label: flag("fractional_mean", value) for label, value in each.items()}
    each = by_label("presample", options["presample"], labels, None)
    result["presample"] = {label: presample_variance(value) for label, value in each.items()}
    if diagonal and len({value is None for value in each.values()}) > 1:
        raise ValueError("With covariance='diagonal', give presample for every series or for none.")
    one_of("dist", options["dist"], ("normal", "t"))
    always = one_of("positive_definite", options["positive_definite"], ("sample", "always")) == "always"
    if "truncation" in options:
        result["truncation"] = truncation_lags(options["truncation"])
        one_of("constraints", options["constraints"], RULES)
        result["common_d"] = flag("common_d", options["common_d"])
    if "asymmetry" in options:
        one_of("asymmetry", options["asymmetry"], ("product", "separate"))
        if always and diagonal:
            raise ValueError(
                "positive_definite='always' is not proved for the diagonal FIAPARCH model. Use 'sample', or a "
                "correlation model such as covariance='constant', which is always positive definite."
            )
    return result
