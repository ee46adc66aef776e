"""The base class of the models of several series.

It reads the data, and leaves the options to ``multivariate_options.py`` and the likelihood to
``multivariate_assembly.py``. It also adds a second estimator to the joint maximum likelihood of `Model`. The
*two-step* estimator first fits each series alone, and then fits the correlations of the standardised residuals.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._data import cautions, checks
from lmgarch._data.readers import read_arrays, read_endog, read_formulas, relabelled
from lmgarch._data.sample import Sample
from lmgarch._inference.cov_type import CovType, checked_cov_type
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import Specification
from lmgarch._inference.two_step import two_step
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities
from lmgarch._models.arguments import has_long_memory, order_text, title_with_orders
from lmgarch._models.base import Model, mle_retvals
from lmgarch._models.formulas import column_formula, labelled_formulas, variance_formula
from lmgarch._models.multivariate_assembly import Assembly
from lmgarch._models.multivariate_options import (
    CORRELATION_MODELS,
    check_bekk,
    checked_options,
    covariance_labels,
    extras_by_series,
)
from lmgarch._optimize.bounds import GivenBounds
from lmgarch._optimize.estimator import Estimator
from lmgarch._utils.arguments import one_of
from lmgarch._utils.types import Data, Formulas, Options, Params
from lmgarch.results._system import SystemResults

_MAX_SERIES = 50
_MAX_SERIES_FOR_JOINT_DEFAULT = 4  # With more series, the default is the two-step estimator, if the model allows it.


def _check_series_count(count: int) -> None:
    if count > _MAX_SERIES:
        raise ValueError(
            f"A model takes at most {_MAX_SERIES} series, not {count:,}. Fit smaller groups, or fit each series "
            "alone with lmgarch.batch.fit_many."
        )


def _all_lags(options: Options) -> list[int]:
    """Return every lag that occurs in any equation."""
    all_lags = []
    for name in ("arch", "garch", "ar", "ma"):
        for lags in options[name].values():
            all_lags.extend(lags)
    return all_lags


def _common_order_text(lags_by_label: Mapping[str, tuple[int, ...]], letter: str) -> str:
    """Return the order that all equations share, as text, or the `letter` if their orders differ."""
    distinct_lags = set(lags_by_label.values())
    return order_text(distinct_lags.pop()) if len(distinct_lags) == 1 else letter


def _title(class_name: str, options: Options) -> str:
    """Return the family with its orders, as in "FIGARCH(1, d, 1)". The order of beta comes first."""
    family = class_name.removeprefix("Bivariate").removeprefix("Multivariate")
    garch_order = _common_order_text(options["garch"], "p")
    arch_order = _common_order_text(options["arch"], "q")
    return title_with_orders(family, garch_order, arch_order, fractional=has_long_memory(options))


def _presample_text(variances: Mapping[str, float | None]) -> str:
    """Return the summary's description of the pre-sample variances of all series."""
    if all(variance is None for variance in variances.values()):
        return "sample moments"
    return ", ".join("moments" if variance is None else f"{variance:g}" for variance in variances.values())


def _summary_lines(
    title: str, options: Options, likelihood: MultivariateLikelihood, sample: Sample
) -> list[tuple[str, str]]:
    """Return the label and the text of each line that describes the model at the top of a summary."""
    covariance = f"{likelihood.title}, common d" if options.get("common_d") else likelihood.title
    lines = [("Model:", title), ("Covariance:", covariance)]
    # Only the diagonal model needs a rule for positive definiteness, and only there does `asymmetry` have an effect.
    if likelihood.definiteness_rule is not None:
        if "asymmetry" in options:
            lines.append(("Asymmetry:", options["asymmetry"]))
        lines.append(("Positive definite:", likelihood.definiteness_rule))
    lines.append(("Distribution:", likelihood.distribution.title))
    lines.append(("Pre-sample:", _presample_text(options["presample"])))
    if has_long_memory(options):
        lines.append(("Truncation:", str(options["truncation"] or sample.window)))
        lines.append(("Constraints:", options["constraints"]))
    return lines


class SystemModel(Model[SystemResults]):
    """A model of several series, made of their means and variances, a covariance structure and a distribution.

    A subclass gives a constructor that lists its options, and may change the two class attributes.
    """

    # The news is the function of the last shock that drives each variance.
    _news_class: ClassVar[type[SquaredNews]] = SquaredNews
    # This is the number of series that the class takes. None means two or more.
    _series_count: ClassVar[int | None] = 2

    def __init__(
        self, endog: Data, exog: Data, trend: str, missing: str, maturity: Data, variance: Data, **options: Any
    ) -> None:
        if isinstance(endog, Sample):
            sample = endog
        else:
            # `maturity` and `variance` are dicts by label, so the labels are needed before the whole sample is read.
            columns = list(read_endog(endog, self._series_count).columns)
            _check_series_count(len(columns))
            extras = extras_by_series("maturity", maturity, columns) | extras_by_series("variance", variance, columns)
            sample = read_arrays(endog, exog, trend, missing, self._series_count, extras)
        labels = [equation.name for equation in sample.equations]
        cov_labels = covariance_labels(labels)
        options = checked_options(options, labels, cov_labels)
        if options["covariance"] == "bekk":
            check_bekk(options, labels, sample.extras)
        if not sample.checked:
            checks.check_sample(sample, _all_lags(options))

        likelihood = Assembly(sample, options, cov_labels, self._news_class).joint_likelihood()
        title = _title(type(self).__name__, options)
        lines = _summary_lines(title, options, likelihood, sample)
        super().__init__(Specification(sample, likelihood, options, title, lines, cov_labels))
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory=has_long_memory(options))

    @classmethod
    def _sample_from_formula(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        labels, formulas = labelled_formulas(formula, cls.__name__, cls._series_count)
        _check_series_count(len(labels))
        extras = {}
        for key, maturity in extras_by_series("maturity", options.pop("maturity", None), labels).items():
            if not isinstance(maturity, str):
                raise TypeError("With formulas, maturity names a column of the data, as in {'basis': 'm'}.")
            _, factor = column_formula(maturity, data, "maturity")
            extras[key] = f"0 + {factor}"  # The zero keeps patsy from adding an intercept.
        for key, variance in extras_by_series("variance", options.pop("variance", None), labels).items():
            data, extras[key] = variance_formula(variance, data)
        sample = read_formulas(formulas, data, subset, options.pop("missing", "raise"), scope, extras)
        return relabelled(sample, labels)

    def fit(
        self,
        start_params: Params | None = None,
        *,
        method: str | None = None,
        starts: int | None = None,
        cov_type: str = "robust",
        cov_kwds: Mapping[str, int] | None = None,
        maxiter: int = 500,
        disp: bool = False,
        bounds: GivenBounds | None = None,
    ) -> SystemResults:
        """Maximise the likelihood under the model's constraints.

        Parameters
        ----------
        start_params, starts, cov_type, cov_kwds, maxiter, disp, bounds
            As for one series. In `bounds`, ``"delta"`` stands for the delta of every series.
        method : {"joint", "two-step"}, optional
            "joint" estimates all parameters at once. "two-step" first fits each series alone with a normal likelihood,
            and then fits the correlations, with each rho set to a sample correlation. It is the default for
            correlation models of five series or more. The standard errors of the correlation parameters allow for the
            first step, and come from a sandwich whatever the `cov_type`.

        Returns
        -------
        SystemResults

        Examples
        --------
        >>> import lmgarch as lg
        >>> returns = lg.datasets.simulated_market().returns
        >>> model = lg.BivariateGARCH(returns, covariance="constant")
        >>> bool(model.fit().llf > model.fit(method="two-step").llf)
        True
        """
        estimator = self._checked_estimator({}, start_params, starts, maxiter, bounds)
        if method is None:
            in_two_steps = start_params is None and self._default_estimator().two_step
        else:
            in_two_steps = one_of("method", method, ("joint", "two-step")) == "two-step"
        if in_two_steps and (start_params is not None or not self._allows_two_steps()):
            raise ValueError(
                "Two steps need covariance='constant', 'dcc' or 'adcc', and no common_d, maturity or start_params."
            )
        cov_choice = checked_cov_type(cov_type, cov_kwds, self.nobs)
        return self._fit(replace(estimator, two_step=in_two_steps), {}, cov_choice, disp)

    def _allows_two_steps(self) -> bool:
        """Return whether each series can be fitted alone, as a model of one series.

        That needs a correlation model. A common d would tie the series together, and the likelihood of one series has
        no maturity effect.
        """
        options = self._spec.options
        if options["covariance"] not in CORRELATION_MODELS or options.get("common_d"):
            return False
        return not maturities(self._spec.sample.extra_regressors)

    def _default_estimator(self) -> Estimator:
        has_many_series = len(self._spec.labels) > _MAX_SERIES_FOR_JOINT_DEFAULT
        return Estimator(two_step=has_many_series and self._allows_two_steps())

    def _estimate(self, estimator: Estimator, fixed: Values, cov_choice: CovType, disp: bool) -> Estimate:
        if estimator.two_step:
            return self._estimate_in_two_steps(estimator, fixed, cov_choice, disp)
        return super()._estimate(estimator, fixed, cov_choice, disp)

    def _estimate_in_two_steps(self, estimator: Estimator, fixed: Values, cov_choice: CovType, disp: bool) -> Estimate:
        """Fit each series and then the correlations, and join these fits into one estimate of the whole model."""
        spec = self._spec
        assembly = Assembly(spec.sample, spec.options, spec.cov_labels, self._news_class)
        # `steps` holds the fit of each series and then that of the correlations, which is the order of the parameters.
        steps, covariance = two_step(
            spec.likelihood,
            assembly.first_step_likelihoods(),
            assembly.second_step_likelihood,
            estimator,
            fixed,
            cov_choice,
            disp,
        )
        theta = np.concatenate([step.theta for step in steps])
        failures = [step.status for step in steps if step.status != "converged"]
        status = failures[0] if failures else "converged"
        iterations = sum(step.iterations for step in steps)
        return Estimate(
            params=theta,
            nobs=self.nobs,
            cov_type=cov_choice.name,
            fixed=dict(fixed),
            optima=np.array([[self.loglike(theta), *theta]]),
            retvals=mle_retvals(status, iterations=iterations, total_iterations=iterations, optimisations=len(steps)),
            settings=estimator.settings | cov_choice.settings,
            active=[name for step in steps for name in step.active],
            covariance=covariance,
            maxlags=cov_choice.maxlags,
        )
