"""What the models of one series share: reading their data, and assembling their likelihood."""

import re
from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

import numpy as np

from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.mean import D_MEAN, Mean
from lmgarch._components.memory import RULES
from lmgarch._components.one_series import OneSeries
from lmgarch._components.parameters import Layout
from lmgarch._components.premium import POWERS, Premium
from lmgarch._components.volatility import Setting, Volatility
from lmgarch._data import cautions, checks
from lmgarch._data.future import Future
from lmgarch._data.readers import read_arrays, read_formulas
from lmgarch._data.sample import Sample
from lmgarch._messages import flag, lag_list, one_of
from lmgarch._models.arguments import order_text, presample_variance, truncation_lags
from lmgarch._models.base import Model
from lmgarch._results.univariate import UnivariateResults, variance_regressors
from lmgarch._typing import Array


class OneSeriesModel(Model):
    _results_class = UnivariateResults
    _likelihood: OneSeries

    def _draw(self, theta: Array, future: Future, total: int, burn: int, rng: np.random.Generator) -> Array:
        parts = self._likelihood
        shocks = parts.distribution.draw(theta, rng, (total, 1))
        variance = parts.simulate(theta, None, variance_regressors(self._sample, future.extras, total)[0], shocks)
        slopes = [theta[parts.mean.slopes]]
        drive = future.regression(slopes) + parts.mean.deviations(theta, shocks * np.sqrt(variance))
        return future.feed_back(
            slopes, drive if parts.premium is None else drive + parts.premium.values(theta, variance)
        )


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


class VolatilityModel(OneSeriesModel):
    """A mean, a volatility family and a distribution. A subclass gives the signature, and `_volatility`."""

    def __init__(self, endog: Any, exog: Any, trend: str, missing: str, variance: Any, **options: Any) -> None:
        self._options = options = _checked_options(options)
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
        premium = Premium(layout, options["in_mean"], mean.scale) if options["in_mean"] else None
        setting = Setting(options["arch"], options["garch"], mean.scale, options["presample"], sample.window, x, names)
        volatility = self._volatility(layout, setting)
        likelihood = OneSeries(layout, mean, volatility, DISTRIBUTIONS[options["dist"]](layout), premium)
        super().__init__(sample, likelihood, [equation.name], options)
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory="truncation" in options)

    @abstractmethod
    def _volatility(self, layout: Layout, setting: Setting) -> Volatility: ...

    def _truncation(self, window: int) -> int:
        return self._options["truncation"] or window

    @classmethod
    def _read(cls, formula: Any, data: Any, subset: Any, scope: Mapping[str, Any], options: dict[str, Any]) -> Sample:
        variance, extras = options.pop("variance", None), {}
        if variance is not None:
            if not isinstance(variance, str) or variance.rpartition("~")[0].strip():
                raise ValueError("With a formula for the mean, variance is the right side of one, as in '~ monday'.")
            right = variance.rpartition("~")[2]  # a column may have the name of patsy's constant
            extras["variance"] = re.sub(r"(^|\+)\s*Intercept\s*($|(?=[-+]))", r"\1 I(Intercept) ", right).strip()
        return read_formulas([formula], data, subset, options.pop("missing", "raise"), scope, extras)

    @property
    def _title(self) -> str:
        garch, arch = (order_text(self._options[name]) for name in ("garch", "arch"))
        return f"{type(self).__name__}({garch}, {'d, ' * ('truncation' in self._options)}{arch})"

    def _settings(self) -> list[tuple[str, str]]:
        options, lines = self._options, [("Model:", self._title)]
        if options["ar"] or options["ma"] or options["fractional_mean"]:
            shape = "ARFIMA({}, d, {})" if options["fractional_mean"] else "ARMA({}, {})"
            lines.append(("Errors:", shape.format(order_text(options["ar"]), order_text(options["ma"]))))
        lines += [("In the mean:", options["in_mean"])] if options["in_mean"] else []
        lines.append(("Distribution:", self._likelihood.distribution.title))
        given = options["presample"]
        lines.append(("Pre-sample:", "sample moments" if given is None else f"variance {given:g}"))
        lines += [("Truncation:", str(self._truncation(self._sample.window)))] if "truncation" in options else []
        return lines + ([("Constraints:", options["constraints"])] if "constraints" in options else [])
