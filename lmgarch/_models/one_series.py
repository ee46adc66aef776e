"""What the models of one series share: reading their data, and assembling their likelihood."""

import re
from collections.abc import Mapping
from typing import Any

from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.mean.arma import D_MEAN, Mean
from lmgarch._components.mean.in_mean import POWERS, InMean
from lmgarch._components.parameters import Layout
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.figarch import RULES
from lmgarch._data import cautions, checks
from lmgarch._data.readers import read_arrays, read_formulas
from lmgarch._data.sample import Sample
from lmgarch._fit.regressors import variance_regressors
from lmgarch._fit.specification import Specification
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._messages import flag, lag_list, one_of
from lmgarch._models.arguments import one_formula, order_text, presample_variance, truncation_lags
from lmgarch._models.base import Model
from lmgarch._typing import Data, Formulas, Options
from lmgarch.results._univariate import UnivariateResults


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options in full, in built-in types."""
    result = options | {name: lag_list(name, options[name]) for name in ("arch", "garch", "ar", "ma")}
    result["dist"] = one_of("dist", options["dist"], DISTRIBUTIONS)
    result["presample"] = presample_variance(options["presample"])
    result["fractional_mean"] = flag("fractional_mean", options["fractional_mean"])
    kind = options["in_mean"]
    result["in_mean"] = "volatility" if kind is True else one_of("in_mean", kind, POWERS) if kind else None
    if "truncation" in options:
        result["truncation"] = truncation_lags(options["truncation"])
    if "constraints" in options:
        result["constraints"] = one_of("constraints", options["constraints"], RULES)
    return result


def _settings(options: Options, distribution: str, truncation: int) -> list[tuple[str, str]]:
    lines, given = [], options["presample"]
    if options["ar"] or options["ma"] or options["fractional_mean"]:
        shape = "ARFIMA({}, d, {})" if options["fractional_mean"] else "ARMA({}, {})"
        lines.append(("Errors:", shape.format(order_text(options["ar"]), order_text(options["ma"]))))
    lines += [("In the mean:", options["in_mean"])] if options["in_mean"] else []
    lines.append(("Distribution:", distribution))
    lines.append(("Pre-sample:", "sample moments" if given is None else f"variance {given:g}"))
    lines += [("Truncation:", str(truncation))] if truncation else []
    return lines + ([("Constraints:", options["constraints"])] if "constraints" in options else [])


class VolatilityModel(Model[UnivariateResults]):
    """A mean, a volatility family and a distribution. A subclass gives the signature, and `_volatility`."""

    def __init__(self, endog: Data, exog: Data, trend: str, missing: str, variance: Data, **options: Any) -> None:
        options = _checked_options(options)
        sample = endog
        if not isinstance(sample, Sample):
            sample = read_arrays(endog, exog, trend, missing, extras={} if variance is None else {"variance": variance})
        (equation,) = sample.equations
        x, names = variance_regressors(sample, sample.extra_regressors, sample.nobs)
        if not sample.checked:
            checks.check_sample(sample, [*options["arch"], *options["garch"], *options["ar"], *options["ma"]])
            checks.check_variance_regressors(x, names)

        layout, d = Layout(), D_MEAN if options["fractional_mean"] else None
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, options["ar"], options["ma"], d)
        premium = InMean(layout, options["in_mean"], mean.scale) if options["in_mean"] else None
        truncation = (options["truncation"] or sample.window) if "truncation" in options else 0
        setting = Setting(
            options["arch"],
            options["garch"],
            mean.scale,
            options["presample"],
            sample.window,
            x,
            names,
            truncation,
            options.get("constraints", "exact"),
        )
        volatility = self._volatility(layout, setting)
        likelihood = OneSeries(layout, mean, volatility, DISTRIBUTIONS[options["dist"]](layout), premium)
        orders = f"{order_text(options['garch'])}, {'d, ' * bool(truncation)}{order_text(options['arch'])}"
        title = f"{type(self).__name__}({orders})"
        settings = [("Model:", title), *_settings(options, likelihood.distribution.title, truncation)]
        super().__init__(Specification(sample, likelihood, options, title, settings))
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory="truncation" in options)

    @staticmethod
    def _volatility(layout: Layout, setting: Setting) -> Volatility:
        raise NotImplementedError

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        variance, extras = options.pop("variance", None), {}
        if variance is not None:
            if not isinstance(variance, str) or variance.rpartition("~")[0].strip():
                raise ValueError("With a formula for the mean, variance is the right side of one, as in '~ monday'.")
            right = variance.rpartition("~")[2]  # a column may have the name of patsy's constant
            extras["variance"] = re.sub(r"(^|\+)\s*Intercept\s*($|(?=[-+]))", r"\1 I(Intercept) ", right).strip()
        return read_formulas([one_formula(formula)], data, subset, options.pop("missing", "raise"), scope, extras)
