"""What the models of one series share: reading their data, and assembling their likelihood."""

from collections.abc import Mapping
from typing import Any, ClassVar

from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.mean.arma import D_MEAN, Mean
from lmgarch._components.mean.in_mean import POWERS, InMean
from lmgarch._components.parameters import Layout
from lmgarch._components.volatility.base import Setting, Volatility
from lmgarch._components.volatility.figarch import RULES
from lmgarch._components.volatility.fourier import fourier_names, phases
from lmgarch._data import cautions, checks
from lmgarch._data.readers import read_arrays, read_formulas
from lmgarch._data.sample import MEASURE, Sample
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.regressors import one_series_regressors, variance_regressors
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._models.arguments import (
    column_formula,
    one_formula,
    order_text,
    presample_variance,
    truncation_lags,
    variance_formula,
)
from lmgarch._models.base import Model, R
from lmgarch._utils.arguments import flag, lag_list, one_of, whole_number
from lmgarch._utils.types import Array, Data, Formulas, Options

_MOST_PAIRS = 200
_ORDERS = ("arch", "garch", "psi", "ar", "ma")


def _checked_options(options: dict[str, Any]) -> dict[str, Any]:
    """The options in full, in built-in types."""
    orders = [name for name in _ORDERS if name in options]
    result = options | {name: lag_list(name, options[name]) for name in orders}
    result["fourier"] = whole_number("fourier", options["fourier"], 0, _MOST_PAIRS)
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
    lines += [("Intercept:", f"{options['fourier']} Fourier pairs")] if options["fourier"] else []
    lines.append(("Distribution:", distribution))
    lines.append(("Pre-sample:", "sample moments" if given is None else f"variance {given:g}"))
    lines += [("Truncation:", str(truncation))] if truncation else []
    return lines + ([("Constraints:", options["constraints"])] if "constraints" in options else [])


def _title(family: str, options: Options) -> str:
    if "arch" not in options:
        return family
    return f"{family}({order_text(options['garch'])}, {'d, ' * ('truncation' in options)}{order_text(options['arch'])})"


class VolatilityModel(Model[R]):
    """A mean, a volatility family and a distribution. A subclass gives the signature, and `_volatility`."""

    _likelihood: ClassVar[type[UnivariateLikelihood]] = UnivariateLikelihood

    def __init__(self, endog: Data, exog: Data, trend: str, missing: str, variance: Data, **options: Any) -> None:
        extras = {"variance": variance, MEASURE: options.pop(MEASURE, None)}
        options, sample = _checked_options(options), endog
        if not isinstance(sample, Sample):
            given = {key: values for key, values in extras.items() if values is not None}
            sample = read_arrays(endog, exog, trend, missing, extras=given)
        (equation,), orders = sample.equations, {"arch": (1,), "garch": (1,), "psi": ()} | options
        if not sample.checked:
            checks.check_sample(sample, [lag for name in _ORDERS for lag in orders[name]])
            checks.check_fourier(options["fourier"], sample.nobs)
        x = one_series_regressors(
            sample, options["fourier"], sample.extra_regressors, phases(sample.nobs, sample.window)
        )
        names = variance_regressors(sample, sample.extra_regressors, 0)[1] + fourier_names(options["fourier"])
        if not sample.checked:
            checks.check_variance_regressors(x, names)

        layout, d = Layout(), D_MEAN if options["fractional_mean"] else None
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, options["ar"], options["ma"], d)
        premium = InMean(layout, options["in_mean"], mean.scale) if options["in_mean"] else None
        truncation = (options["truncation"] or sample.window) if "truncation" in options else 0
        setting = Setting(
            orders["arch"],
            orders["garch"],
            mean.scale,
            options["presample"],
            sample.window,
            x,
            names,
            truncation,
            options.get("constraints", "exact"),
            orders["psi"],
            self._measure(sample),
        )
        volatility = self._volatility(layout, setting)
        likelihood = self._likelihood(
            layout, mean, volatility, DISTRIBUTIONS[options["dist"]](layout), premium, options["fourier"]
        )
        title = _title(type(self).__name__, options)
        settings = [("Model:", title), *_settings(options, likelihood.distribution.title, truncation)]
        super().__init__(Specification(sample, likelihood, options, title, settings))
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory="truncation" in options)

    @staticmethod
    def _volatility(layout: Layout, setting: Setting) -> Volatility:
        raise NotImplementedError

    @staticmethod
    def _measure(sample: Sample) -> Array | None:
        return None

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        extras = {}
        if (variance := options.pop("variance", None)) is not None:
            data, extras["variance"] = variance_formula(variance, data)
        if (measure := options.pop(MEASURE, None)) is not None:
            data, extras[MEASURE] = column_formula(measure, data, MEASURE)
        return read_formulas([one_formula(formula)], data, subset, options.pop("missing", "raise"), scope, extras)
