"""What the models of several series share: reading their data, and fitting in one step or two."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from lmgarch._components.parameters import Values
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._data import cautions, checks
from lmgarch._data.readers import read_arrays, read_endog, read_formulas, relabelled
from lmgarch._data.sample import Sample
from lmgarch._filters.matrices import pairs
from lmgarch._inference.cov_type import CovType, checked_cov_type
from lmgarch._inference.records.estimate import Estimate
from lmgarch._inference.records.specification import Specification
from lmgarch._inference.two_step import two_step
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities
from lmgarch._models.arguments import column_formula, labelled_formulas, order_text, variance_formula
from lmgarch._models.base import Model
from lmgarch._models.multivariate_assembly import Assembly
from lmgarch._models.multivariate_options import CORRELATIONS, check_bekk, checked_options, extras_by_series
from lmgarch._optimize.bounds import GivenBounds
from lmgarch._optimize.estimator import Estimator
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data, Formulas, Params
from lmgarch.results._system import SystemResults

_MOST_JOINT = 4  # series, for a joint fit by default where two steps are possible
_MOST_SERIES = 50


def _check_count(series: int) -> None:
    if series > _MOST_SERIES:
        raise ValueError(
            f"A model takes at most {_MOST_SERIES} series, not {series:,}. Fit smaller groups, or fit each series "
            "alone with lmgarch.batch.fit_many."
        )


class SystemModel(Model[SystemResults]):
    """A mean and a volatility for each series, a covariance structure and a distribution."""

    _news: ClassVar[type[SquaredNews]] = SquaredNews
    _series: ClassVar[int | None] = 2

    def __init__(
        self, endog: Data, exog: Data, trend: str, missing: str, maturity: Data, variance: Data, **options: Any
    ) -> None:
        sample = endog
        if not isinstance(sample, Sample):
            names = list(read_endog(endog, self._series).columns)
            _check_count(len(names))
            extras = extras_by_series("maturity", maturity, names) | extras_by_series("variance", variance, names)
            sample = read_arrays(endog, exog, trend, missing, self._series, extras)
        labels = [equation.name for equation in sample.equations]
        suffixes = (
            [""] if len(labels) == 2 else [f".{labels[row]}.{labels[column]}" for row, column in pairs(len(labels))]
        )
        self._crosses = ["cov" + suffix for suffix in suffixes]
        if clash := set(labels) & set(self._crosses):
            raise ValueError(f"The label {listed(clash)} is that of the covariance equation. Rename the series.")
        self._options = options = checked_options(options, labels, self._crosses)
        if options["covariance"] == "bekk":
            check_bekk(options, labels, sample.extras)
        if not sample.checked:
            checks.check_sample(
                sample,
                [lag for name in ("arch", "garch", "ar", "ma") for lags in options[name].values() for lag in lags],
            )
        parts = Assembly(sample, options, self._crosses, self._news).likelihood()
        settings = self._settings(parts, sample.window)
        super().__init__(Specification(sample, parts, options, self._title, settings, self._crosses))
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory="truncation" in options)

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        labels, formulas = labelled_formulas(formula, cls.__name__, cls._series)
        _check_count(len(labels))
        extras = extras_by_series("maturity", options.pop("maturity", None), labels)
        for key, value in extras.items():
            if not isinstance(value, str):
                raise TypeError("With formulas, maturity names a column of the data, as in {'basis': 'm'}.")
            extras[key] = "0 + " + column_formula(value, data, "maturity")[1]
        for key, value in extras_by_series("variance", options.pop("variance", None), labels).items():
            data, extras[key] = variance_formula(value, data)
        return relabelled(read_formulas(formulas, data, subset, options.pop("missing", "raise"), scope, extras), labels)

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
            "two-step" fits each series alone under normal errors, and then the correlations, with each rho
            set to a sample correlation. It is the default for correlation models of five series or more.
            The errors of the correlation parameters allow for the first step, and are a sandwich for any `cov_type`.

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
        estimator = self._estimator({}, start_params, starts, maxiter, bounds)
        if method is None:
            in_steps = start_params is None and self._default_estimator().two_step
        else:
            in_steps = one_of("method", method, ("joint", "two-step")) == "two-step"
        if in_steps and not (self._is_separable and start_params is None):
            raise ValueError(
                "Two steps need covariance='constant', 'dcc' or 'adcc', and no common_d, maturity or start_params."
            )
        cov = checked_cov_type(cov_type, cov_kwds, self.nobs)
        return self._fit(replace(estimator, two_step=in_steps), {}, cov, disp)

    @property
    def _is_separable(self) -> bool:
        """Whether each series can be fitted alone."""
        linked = self._options.get("common_d") or maturities(self._spec.sample.extra_regressors)
        return self._options["covariance"] in CORRELATIONS and not linked

    def _default_estimator(self) -> Estimator:
        return Estimator(two_step=self._is_separable and len(self._spec.labels) > _MOST_JOINT)

    def _estimate(self, estimator: Estimator, fixed: Values, cov: CovType, disp: bool) -> Estimate:
        if not estimator.two_step:
            return super()._estimate(estimator, fixed, cov, disp)
        parts = Assembly(self._spec.sample, self._options, self._crosses, self._news)
        steps, covariance = two_step(
            self._spec.likelihood, parts.first_steps(), parts.second_step, estimator, fixed, cov, disp
        )
        theta = np.concatenate([step.theta for step in steps])
        status = next((step.status for step in steps if step.status != "converged"), "converged")
        iterations = sum(step.iterations for step in steps)
        retvals = self._outcome(status, iterations, iterations, len(steps))
        active = [name for step in steps for name in step.active]
        optima = np.append(self.loglike(theta), theta)[None]
        settings = estimator.settings | cov.settings
        return Estimate(
            theta, self.nobs, cov.name, dict(fixed), optima, retvals, settings, active, covariance, maxlags=cov.maxlags
        )

    @property
    def _title(self) -> str:
        family = type(self).__name__.removeprefix("Bivariate").removeprefix("Multivariate")
        orders = [set(self._options[name].values()) for name in ("garch", "arch")]
        texts = [order_text(*lags) if len(lags) == 1 else letter for lags, letter in zip(orders, "pq", strict=True)]
        return f"{family}({texts[0]}, {'d, ' * ('truncation' in self._options)}{texts[1]})"

    def _settings(self, parts: MultivariateLikelihood, window: int) -> list[tuple[str, str]]:
        options = self._options
        lines = [("Model:", self._title), ("Covariance:", parts.title + ", common d" * options.get("common_d", 0))]
        if parts.definiteness_rule is not None:
            lines += [("Asymmetry:", options["asymmetry"])] if "asymmetry" in options else []
            lines.append(("Positive definite:", parts.definiteness_rule))
        given = ["moments" if value is None else f"{value:g}" for value in options["presample"].values()]
        lines.append(("Distribution:", parts.distribution.title))
        lines.append(("Pre-sample:", "sample moments" if set(given) == {"moments"} else ", ".join(given)))
        if "truncation" in options:
            lags = options["truncation"] or window
            lines += [("Truncation:", str(lags)), ("Constraints:", options["constraints"])]
        return lines
