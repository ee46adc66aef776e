"""The options of the models of several series."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lmgarch._components.covariance.adcc import AsymmetricCorrelation
from lmgarch._components.covariance.bekk import MOST_SERIES
from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.covariance.dcc import DynamicCorrelation
from lmgarch._components.volatility.figarch import RULES
from lmgarch._models.arguments import by_label, presample_variance, truncation_lags
from lmgarch._utils.arguments import flag, lag_list, one_of
from lmgarch._utils.types import Data, Options

CORRELATIONS = {"constant": ConstantCorrelation, "dcc": DynamicCorrelation, "adcc": AsymmetricCorrelation}


def extras_by_series(option: str, given: Data, labels: Sequence[str]) -> dict[str, Any]:
    """`maturity` or `variance`, keyed as among a sample's extras."""
    if given is not None and not isinstance(given, Mapping):
        example = "m" if option == "maturity" else "~ lag(x, 1)"
        shown = repr(given) if np.isscalar(given) else type(given).__name__
        raise TypeError(f"{option} must be a dict by equation, as in {{{labels[-1]!r}: {example!r}}}, not {shown}.")
    each = by_label(option, given or {}, labels, None).values()
    return {f"{option}:{at}": value for at, value in enumerate(each) if value is not None}


def check_bekk(options: Options, labels: Sequence[str], extras: Iterable[str]) -> None:
    if "truncation" in options:
        raise ValueError("BEKK has short memory only. Use BivariateGARCH or MultivariateGARCH, or another covariance.")
    if len(labels) > MOST_SERIES:
        raise ValueError(
            f"BEKK takes at most {MOST_SERIES} series, not {len(labels)}: it would have "
            f"{len(labels) * (5 * len(labels) + 1) // 2} parameters in the covariances alone. Fit smaller groups, or "
            "use covariance='dcc'."
        )
    if {*options["arch"].values(), *options["garch"].values()} != {(1,)}:
        raise ValueError("BEKK has arch=1 and garch=1 only. To drop single terms, use fit_constrained.")
    if any(key.startswith("variance:") for key in extras):
        raise ValueError("BEKK has no regressors in the variances. Use another covariance, such as 'dcc'.")


def checked_options(options: dict[str, Any], labels: list[str], crosses: list[str]) -> dict[str, Any]:
    """The options in full, in built-in types."""
    result = options | ({"covariance": "constant"} if options["covariance"] == "ccc" else {})
    if re.fullmatch(r"(d|diag|diagonal|scalar)[\s_-]*bekk", str(options["covariance"]).lower()):
        raise ValueError(
            f"There is no covariance={options['covariance']!r}. For a diagonal BEKK model, use covariance='bekk' and "
            "hold the entries of a and g that link two series at zero with fit_constrained. covariance='diagonal' is "
            "another model, the diagonal VECH."
        )
    diagonal = one_of("covariance", result["covariance"], ("diagonal", *CORRELATIONS, "bekk")) == "diagonal"
    for name, default in (("arch", 1), ("garch", 1), ("ar", 0), ("ma", 0)):
        each = by_label(name, options[name], labels + crosses * (diagonal and default), default)
        result[name] = {label: lag_list(name, order) for label, order in each.items()}
    each = by_label("fractional_mean", options["fractional_mean"], labels, False)
    result["fractional_mean"] = {label: flag("fractional_mean", value) for label, value in each.items()}
    each = by_label("presample", options["presample"], labels, None)
    result["presample"] = {label: presample_variance(value) for label, value in each.items()}
    if result["covariance"] not in CORRELATIONS and len({value is None for value in each.values()}) > 1:
        raise ValueError(f"With covariance={result['covariance']!r}, give presample for every series or for none.")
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
