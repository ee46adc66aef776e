"""The base class of the volatility models of one series.

Such a model has three components: a mean (a regression with ARMA or ARFIMA errors), a volatility family, and a
distribution of the standardised residuals. The constructor here checks the options, reads the data, and assembles the
three into a likelihood. Each component adds its parameters to one shared `Layout`, so the order in which the
components are made is the order of the parameters.

A family receives only the options in its own signature (see ``univariate_constructors.py``). So a test such as
``"constraints" in options`` asks whether the family has that option at all.
"""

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
from lmgarch._data.sample import REALIZED_KEY, Sample
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.regressors import one_series_regressors, variance_regressors
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._models.arguments import (
    checked_presample,
    checked_truncation,
    has_long_memory,
    order_text,
    title_with_orders,
)
from lmgarch._models.base import Model, R
from lmgarch._models.formulas import column_formula, one_formula, variance_formula
from lmgarch._utils.arguments import flag, lag_list, one_of, whole_number
from lmgarch._utils.types import Array, Data, Formulas, Options

_MAX_FOURIER_PAIRS = 200
_LAG_OPTIONS = ("arch", "garch", "psi", "ar", "ma")  # Each of these options is an order or a list of lags.
# A family whose signature lacks one of those options has these lags.
_IMPLIED_LAGS = {"arch": (1,), "garch": (1,), "psi": ()}


def _checked_in_mean(in_mean: object) -> str | None:
    """Return the name of the function of the variance that enters the mean, or None if there is no such term."""
    if in_mean is True:
        return "volatility"
    return one_of("in_mean", in_mean, POWERS) if in_mean else None


def _checked_options(options: Options) -> dict[str, Any]:
    """Check the options, and return them in the standard form in which they are saved. Orders become tuples of lags."""
    checked = dict(options)
    for name in _LAG_OPTIONS:
        if name in options:
            checked[name] = lag_list(name, options[name])
    checked["fourier"] = whole_number("fourier", options["fourier"], 0, _MAX_FOURIER_PAIRS)
    checked["dist"] = one_of("dist", options["dist"], DISTRIBUTIONS)
    checked["presample"] = checked_presample(options["presample"])
    checked["fractional_mean"] = flag("fractional_mean", options["fractional_mean"])
    checked["in_mean"] = _checked_in_mean(options["in_mean"])
    if "truncation" in options:
        checked["truncation"] = checked_truncation(options["truncation"])
    if "constraints" in options:
        checked["constraints"] = one_of("constraints", options["constraints"], RULES)
    return checked


def _lags(options: Options, name: str) -> tuple[int, ...]:
    """Return the lags of one of the `_LAG_OPTIONS`, whether or not the family lets the user choose them."""
    return options[name] if name in options else _IMPLIED_LAGS[name]


def _truncation_lags(options: Options, sample: Sample) -> int:
    """Return the number of lags of the fractional filter in the variance, which is 0 for a short-memory family."""
    if not has_long_memory(options):
        return 0
    return options["truncation"] or sample.window


def _variance_terms(sample: Sample, fourier_pairs: int) -> tuple[Array, list[str]]:
    """Return the values and the names of the regressors in the variance: the user's, and then the Fourier terms."""
    extras = sample.extra_regressors
    values = one_series_regressors(sample, fourier_pairs, extras, phases(sample.nobs, sample.window))
    _, user_names = variance_regressors(sample, extras, 0)
    return values, user_names + fourier_names(fourier_pairs)


def _title(family: str, options: Options) -> str:
    """Return the family with its orders, as in "FIGARCH(1, d, 1)". The order of beta comes first."""
    if "arch" not in options:
        return family
    return title_with_orders(
        family, order_text(options["garch"]), order_text(options["arch"]), fractional=has_long_memory(options)
    )


def _summary_lines(title: str, options: Options, distribution: str, truncation: int) -> list[tuple[str, str]]:
    """Return the label and the text of each line that describes the model at the top of a summary."""
    lines = [("Model:", title)]
    fractional_mean = options["fractional_mean"]
    if options["ar"] or options["ma"] or fractional_mean:
        process = "ARFIMA" if fractional_mean else "ARMA"
        text = title_with_orders(
            process, order_text(options["ar"]), order_text(options["ma"]), fractional=fractional_mean
        )
        lines.append(("Errors:", text))
    if options["in_mean"]:
        lines.append(("In the mean:", options["in_mean"]))
    if options["fourier"]:
        lines.append(("Intercept:", f"{options['fourier']} Fourier pairs"))
    lines.append(("Distribution:", distribution))
    presample = options["presample"]
    lines.append(("Pre-sample:", "sample moments" if presample is None else f"variance {presample:g}"))
    if truncation:
        lines.append(("Truncation:", str(truncation)))
    if "constraints" in options:
        lines.append(("Constraints:", options["constraints"]))
    return lines


class VolatilityModel(Model[R]):
    """A model of one series, made of a mean, a volatility family and a distribution.

    A subclass defines a family by giving two things: a constructor that lists the family's options, and the function
    `_volatility`.
    """

    _likelihood_class: ClassVar[type[UnivariateLikelihood]] = UnivariateLikelihood

    def __init__(self, endog: Data, exog: Data, trend: str, missing: str, variance: Data, **options: Any) -> None:
        # The realised measure and the regressors in the variance are data. They go into the sample, not the options.
        extras = {"variance": variance, REALIZED_KEY: options.pop(REALIZED_KEY, None)}
        options = _checked_options(options)
        if isinstance(endog, Sample):
            sample = endog
        else:
            given_extras = {key: values for key, values in extras.items() if values is not None}
            sample = read_arrays(endog, exog, trend, missing, extras=given_extras)
        if not sample.checked:
            checks.check_sample(sample, [lag for name in _LAG_OPTIONS for lag in _lags(options, name)])
            checks.check_fourier(options["fourier"], sample.nobs)

        likelihood = self._assemble_likelihood(sample, options)
        title = _title(type(self).__name__, options)
        lines = _summary_lines(title, options, likelihood.distribution.title, _truncation_lags(options, sample))
        super().__init__(Specification(sample, likelihood, options, title, lines))
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory=has_long_memory(options))

    def _assemble_likelihood(self, sample: Sample, options: Options) -> UnivariateLikelihood:
        """Make the mean, any in-mean term, the volatility and the distribution, and join them into a likelihood."""
        variance_x, variance_names = _variance_terms(sample, options["fourier"])
        if not sample.checked:
            checks.check_variance_regressors(variance_x, variance_names)

        layout = Layout()
        (equation,) = sample.equations
        d_mean = D_MEAN if options["fractional_mean"] else None
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, options["ar"], options["ma"], d_mean)
        in_mean = InMean(layout, options["in_mean"], mean.scale) if options["in_mean"] else None
        setting = Setting(
            arch=_lags(options, "arch"),
            garch=_lags(options, "garch"),
            scale=mean.scale,
            presample=options["presample"],
            window=sample.window,
            x=variance_x,
            names=variance_names,
            truncation=_truncation_lags(options, sample),
            constraints=options.get("constraints", "exact"),
            psi=_lags(options, "psi"),
            measure=self._realized_measure(sample),
        )
        volatility = self._volatility(layout, setting)
        distribution = DISTRIBUTIONS[options["dist"]](layout)
        return self._likelihood_class(layout, mean, volatility, distribution, in_mean, options["fourier"])

    @staticmethod
    def _volatility(layout: Layout, setting: Setting) -> Volatility:
        """Make the family's volatility component, which adds its parameters to the `layout`."""
        raise NotImplementedError

    @staticmethod
    def _realized_measure(sample: Sample) -> Array | None:
        """Return the realised variance of each date, or None if the family does not use one."""
        return None

    @classmethod
    def _sample_from_formula(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        extras = {}
        variance = options.pop("variance", None)
        if variance is not None:
            data, extras["variance"] = variance_formula(variance, data)
        measure = options.pop(REALIZED_KEY, None)
        if measure is not None:
            data, extras[REALIZED_KEY] = column_formula(measure, data, REALIZED_KEY)
        return read_formulas([one_formula(formula)], data, subset, options.pop("missing", "raise"), scope, extras)
