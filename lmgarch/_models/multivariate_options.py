"""Checks of the options of the models of several series.

Each series has an equation for its mean and variance, which is known by the series' label. Each pair of series has a
covariance, whose label is ``cov`` for two series and ``cov.a.b`` for more. Many options may be given as one value or
as a dict by label. After the checks they are always such dicts.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lmgarch._components.covariance.adcc import AsymmetricCorrelation
from lmgarch._components.covariance.bekk import MOST_SERIES
from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.covariance.dcc import DynamicCorrelation
from lmgarch._components.volatility.figarch import RULES
from lmgarch._filters.matrices import pairs
from lmgarch._models.arguments import checked_presample, checked_truncation, has_long_memory, option_by_label
from lmgarch._utils.arguments import flag, lag_list, one_of
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data, Options

# These values of the option `covariance` model the correlations, and leave each variance to its own series.
CORRELATION_MODELS = {"constant": ConstantCorrelation, "dcc": DynamicCorrelation, "adcc": AsymmetricCorrelation}


def covariance_labels(labels: Sequence[str]) -> list[str]:
    """Return the label of the covariance of each pair of series. No series may have one of these labels."""
    if len(labels) == 2:
        cov_labels = ["cov"]
    else:
        cov_labels = [f"cov.{labels[first]}.{labels[second]}" for first, second in pairs(len(labels))]
    if clashes := set(labels) & set(cov_labels):
        raise ValueError(f"The label {listed(clashes)} is that of the covariance equation. Rename the series.")
    return cov_labels


def extras_by_series(option: str, given: Data, labels: Sequence[str]) -> dict[str, Any]:
    """Return the entries of the option `maturity` or `variance` under the keys that `Sample.extras` uses.

    Such a key is the option and the position of the series: ``"variance:0"`` is for the first series.
    """
    if given is not None and not isinstance(given, Mapping):
        example = "m" if option == "maturity" else "~ lag(x, 1)"
        shown = repr(given) if np.isscalar(given) else type(given).__name__
        raise TypeError(f"{option} must be a dict by equation, as in {{{labels[-1]!r}: {example!r}}}, not {shown}.")
    values = option_by_label(option, given or {}, labels, default=None).values()
    return {f"{option}:{position}": value for position, value in enumerate(values) if value is not None}


def check_bekk(options: Options, labels: Sequence[str], extra_keys: Iterable[str]) -> None:
    """Refuse what the BEKK model lacks: long memory, many series, higher orders, and regressors in the variances."""
    if has_long_memory(options):
        raise ValueError("BEKK has short memory only. Use BivariateGARCH or MultivariateGARCH, or another covariance.")
    count = len(labels)
    if count > MOST_SERIES:
        # The intercept is a symmetric matrix, and A and G are full ones.
        parameter_count = count * (count + 1) // 2 + 2 * count**2
        raise ValueError(
            f"BEKK takes at most {MOST_SERIES} series, not {count}: it would have {parameter_count} parameters in the "
            "covariances alone. Fit smaller groups, or use covariance='dcc'."
        )
    if any(lags != (1,) for name in ("arch", "garch") for lags in options[name].values()):
        raise ValueError("BEKK has arch=1 and garch=1 only. To drop single terms, use fit_constrained.")
    if any(key.startswith("variance:") for key in extra_keys):
        raise ValueError("BEKK has no regressors in the variances. Use another covariance, such as 'dcc'.")


def _checked_covariance(covariance: object) -> str:
    """Return the standard name of the covariance model."""
    if covariance == "ccc":
        return "constant"
    # Someone who asks for "diagonal BEKK" must not be pointed to "diagonal", which is a different model.
    if re.fullmatch(r"(d|diag|diagonal|scalar)[\s_-]*bekk", str(covariance).lower()):
        raise ValueError(
            f"There is no covariance={covariance!r}. For a diagonal BEKK model, use covariance='bekk' and "
            "hold the entries of a and g that link two series at zero with fit_constrained. covariance='diagonal' is "
            "another model, the diagonal VECH."
        )
    return one_of("covariance", covariance, ("diagonal", *CORRELATION_MODELS, "bekk"))


def _lags_by_label(option: str, value: object, labels: Sequence[str], default: int) -> dict[str, tuple[int, ...]]:
    """Return the lags that an order such as `arch` stands for in each equation."""
    orders = option_by_label(option, value, labels, default)
    return {label: lag_list(option, order) for label, order in orders.items()}


def _presample_by_label(value: object, labels: Sequence[str], covariance: str) -> dict[str, float | None]:
    """Return the pre-sample variance of each series, or None where the sample's moments are to be used."""
    given = option_by_label("presample", value, labels, default=None)
    variances = {label: checked_presample(variance) for label, variance in given.items()}
    # The diagonal and BEKK models also need pre-sample covariances, and each is computed from two variances.
    is_absent = [variance is None for variance in variances.values()]
    if covariance not in CORRELATION_MODELS and any(is_absent) and not all(is_absent):
        raise ValueError(f"With covariance={covariance!r}, give presample for every series or for none.")
    return variances


def checked_options(options: Options, labels: list[str], cov_labels: list[str]) -> dict[str, Any]:
    """Check the options, and return them in the standard form in which they are saved.

    The orders, `fractional_mean` and `presample` become dicts by label, and each order becomes a tuple of lags.
    """
    checked = dict(options)
    covariance = _checked_covariance(options["covariance"])
    checked["covariance"] = covariance
    is_diagonal = covariance == "diagonal"

    # Only the diagonal model gives each covariance a recursion of its own, and so orders of its own.
    recursion_labels = labels + cov_labels if is_diagonal else labels
    for name in ("arch", "garch"):
        checked[name] = _lags_by_label(name, options[name], recursion_labels, default=1)
    for name in ("ar", "ma"):
        checked[name] = _lags_by_label(name, options[name], labels, default=0)
    fractional_means = option_by_label("fractional_mean", options["fractional_mean"], labels, default=False)
    checked["fractional_mean"] = {label: flag("fractional_mean", value) for label, value in fractional_means.items()}
    checked["presample"] = _presample_by_label(options["presample"], labels, covariance)

    one_of("dist", options["dist"], ("normal", "t"))
    positive_definite = one_of("positive_definite", options["positive_definite"], ("sample", "always"))
    if has_long_memory(options):
        checked["truncation"] = checked_truncation(options["truncation"])
        one_of("constraints", options["constraints"], RULES)
        checked["common_d"] = flag("common_d", options["common_d"])
    if "asymmetry" in options:
        one_of("asymmetry", options["asymmetry"], ("product", "separate"))
        if positive_definite == "always" and is_diagonal:
            raise ValueError(
                "positive_definite='always' is not proved for the diagonal FIAPARCH model. Use 'sample', or a "
                "correlation model such as covariance='constant', which is always positive definite."
            )
    return checked
