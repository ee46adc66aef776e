"""What the models of several series share: reading their data, and assembling their likelihood."""

from collections.abc import Mapping
from keyword import iskeyword
from math import inf
from typing import Any, ClassVar

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure
from lmgarch._components.covariance.cross_news import CrossProduct, ProductAsymmetry, SeparateAsymmetry
from lmgarch._components.covariance.diagonal import CovarianceEquation, Diagonal
from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.distributions.normal import Normal
from lmgarch._components.mean.arma import D_MEAN, Mean
from lmgarch._components.mean.maturity import Maturity
from lmgarch._components.parameters import Layout, Parameter
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._components.volatility.base import Setting
from lmgarch._components.volatility.figarch import D, LongMemory
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.memory import OMEGA, Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._components.volatility.regressors import no_regressors
from lmgarch._data import cautions, checks
from lmgarch._data.containers import as_frame
from lmgarch._data.readers import read_arrays, read_endog, read_formulas, relabelled
from lmgarch._data.sample import Equation, Sample
from lmgarch._estimation.cov_type import checked_cov_type
from lmgarch._estimation.estimate import Estimate
from lmgarch._estimation.two_step import two_step
from lmgarch._filters.matrices import pairs
from lmgarch._fit.regressors import maturities
from lmgarch._fit.specification import Specification
from lmgarch._likelihoods.one_series import OneSeries
from lmgarch._likelihoods.second_step import SecondStep
from lmgarch._likelihoods.system import Margin, System
from lmgarch._messages import listed, one_of, whole_number
from lmgarch._models.arguments import labelled_formulas, order_text
from lmgarch._models.base import Model
from lmgarch._models.system_options import CORRELATIONS, checked_options, maturity_extras
from lmgarch._typing import Array, Data, Formulas, Params
from lmgarch.results._system import SystemResults

_SIGNED_OMEGA = Parameter("omega", -inf, inf)
_MOST_JOINT = 4  # series, for a joint fit by default where two steps are possible
_MOST_SERIES = 50


def _factor(name: str, data: Data) -> str:
    """A column's name, or an expression, as one factor of a formula."""
    if name.isidentifier() and not iskeyword(name):
        return name
    return f"Q({name!r})" if name in data else f"I({name})"


class NegativeCovarianceError(ValueError):
    """The covariance that was asked for cannot be negative, as the data's is."""


class SystemModel(Model[SystemResults]):
    """A mean and a volatility for each series, a covariance structure and a distribution."""

    _news: ClassVar[type[SquaredNews]] = SquaredNews
    _series: ClassVar[int | None] = 2

    def __init__(self, endog: Data, exog: Data, trend: str, missing: str, maturity: Data, **options: Any) -> None:
        sample = endog
        if not isinstance(sample, Sample):
            names = list(read_endog(endog, self._series).columns)
            sample = read_arrays(endog, exog, trend, missing, self._series, maturity_extras(maturity, names))
        labels = [equation.name for equation in sample.equations]
        whole_number("The number of series", len(labels), 2, _MOST_SERIES)
        suffixes = (
            [""] if len(labels) == 2 else [f".{labels[row]}.{labels[column]}" for row, column in pairs(len(labels))]
        )
        self._crosses = ["cov" + suffix for suffix in suffixes]
        if clash := set(labels) & set(self._crosses):
            raise ValueError(f"The label {listed(clash)} is that of the covariance equation. Rename the series.")
        self._options = options = checked_options(options, labels, self._crosses)
        if not sample.checked:
            checks.check_sample(
                sample,
                [lag for name in ("arch", "garch", "ar", "ma") for lags in options[name].values() for lag in lags],
            )
        parts = self._assemble(sample, suffixes)
        settings = self._settings(parts, sample.window)
        super().__init__(Specification(sample, parts, options, self._title, settings, self._crosses))
        if not sample.checked:
            cautions.warn_about_sample(sample, long_memory="truncation" in options)

    @classmethod
    def _read(
        cls, formula: Formulas, data: Data, subset: Data, scope: Mapping[str, object], options: dict[str, Any]
    ) -> Sample:
        labels, formulas = labelled_formulas(formula, cls.__name__, cls._series)
        extras = maturity_extras(options.pop("maturity", None), labels)
        if not all(isinstance(name, str) for name in extras.values()):
            raise TypeError("With formulas, maturity names a column of the data, as in {'basis': 'm'}.")
        data = data if data is None else as_frame(data, "data")
        extras = {key: f"0 + {_factor(name, data)}" for key, name in extras.items()}
        return relabelled(read_formulas(formulas, data, subset, options.pop("missing", "raise"), scope, extras), labels)

    def _memory(self, layout: Layout, label: str, sample: Sample, omega: Parameter) -> Memory:
        options, layout.prefix = self._options, label + "."
        orders = options["arch"][label], options["garch"][label]
        if "truncation" not in options:
            return ShortMemory(layout, *orders, omega)
        lags = options["truncation"] or sample.window
        return LongMemory(layout, *orders, lags, options["constraints"], omega, own_d=not options["common_d"])

    def _margin(self, layout: Layout, sample: Sample, equation: Equation, days: Array | None) -> Margin:
        label, layout.prefix = equation.name, equation.name + "."
        own = {
            name: self._options[name][label] for name in ("arch", "garch", "ar", "ma", "fractional_mean", "presample")
        }
        d = D_MEAN if own["fractional_mean"] else None
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, own["ar"], own["ma"], d)
        maturity = None if days is None else Maturity(layout, days)
        setting = Setting(
            own["arch"], own["garch"], mean.scale, own["presample"], sample.window, no_regressors(sample.nobs)
        )
        memory = self._memory(layout, label, sample, OMEGA)
        return Margin(mean, maturity, PowerFamily(layout, setting, memory, self._news(layout)))

    def _assemble(self, sample: Sample, suffixes: list[str]) -> System:
        options, layout = self._options, Layout()
        days = maturities(sample.extra_regressors, sample.index)
        margins = [self._margin(layout, sample, equation, days.get(at)) for at, equation in enumerate(sample.equations)]
        correlation = np.corrcoef([margin.mean.start_errors for margin in margins])
        if not sample.checked:
            checks.check_distinct(sample, correlation)
        structure: CovarianceStructure
        if options["covariance"] == "diagonal":
            structure = self._diagonal(layout, sample, margins, correlation)
        else:
            layout.prefix = ""
            structure = CORRELATIONS[options["covariance"]](layout, suffixes, correlation)
        layout.prefix = ""
        if options.get("common_d"):
            d = layout.add(D)
            for memory in (*(margin.volatility.memory for margin in margins), *structure.memories):
                assert isinstance(memory, LongMemory)
                memory.d = d
        return System(layout, margins, structure, DISTRIBUTIONS[options["dist"]](layout), correlation)

    def _diagonal(self, layout: Layout, sample: Sample, margins: list[Margin], correlation: Array) -> Diagonal:
        equations, scales = [], np.array([margin.mean.scale for margin in margins])
        for label, pair in zip(self._crosses, pairs(len(margins)), strict=True):
            first, second = (margins[at].volatility for at in pair)
            memory, news = self._memory(layout, label, sample, _SIGNED_OMEGA), CrossProduct()
            layout.set_unit(memory.omega, scales[list(pair)].prod())
            if self._options.get("asymmetry") == "separate":
                news = SeparateAsymmetry(layout)
            elif isinstance(first.news, PowerNews) and isinstance(second.news, PowerNews):
                news = ProductAsymmetry(first.news, second.news)
                if correlation[pair] < 0 and not sample.checked:
                    raise NegativeCovarianceError(
                        "asymmetry='product' cannot give a negative covariance, but "
                        f"{listed(sample.equations[at].name for at in pair)} are "
                        f"negatively correlated ({correlation[pair]:.2f}). Use asymmetry='separate'."
                    )
            presample = None
            if first.presample is not None and second.presample is not None:
                rho = np.corrcoef([sample.equations[at].y[: sample.window] for at in pair])[0, 1]
                presample = rho * np.sqrt(first.presample * second.presample)
            equations.append(CovarianceEquation(pair, memory, news, presample, sample.window))
        own = [margin.volatility.memory for margin in margins]
        return Diagonal(equations, own, scales, self._options["positive_definite"] == "always")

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
    ) -> SystemResults:
        """Maximise the likelihood under the model's constraints.

        Parameters
        ----------
        start_params, starts, cov_type, cov_kwds, maxiter, disp
            As for one series.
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
        options, count = self._options, len(self._spec.labels)
        separable = options["covariance"] in CORRELATIONS and not (options.get("common_d") or self._spec.sample.extras)
        possible = separable and start_params is None
        method = method or ("two-step" if possible and count > _MOST_JOINT else "joint")
        cov = checked_cov_type(cov_type, cov_kwds, self.nobs)
        if one_of("method", method, ("joint", "two-step")) == "joint":
            return self._fit({}, start_params, starts, cov, maxiter, disp)
        if not possible:
            raise ValueError(
                "Two steps need covariance='constant' or 'dcc', and no common_d, maturity or start_params."
            )
        search = self._searcher(starts, maxiter, disp)
        margins = [self._alone(equation) for equation in self._spec.sample.equations]
        steps, covariance = two_step(self._spec.likelihood, margins, self._second_step, search, cov)
        theta = np.concatenate([step.theta for step in steps])
        status = next((step.status for step in steps if step.status != "converged"), "converged")
        iterations = sum(step.iterations for step in steps)
        retvals = self._outcome(status, iterations, iterations, len(steps))
        settings = {"optimizer": "sqp", "method": method, "starts": starts, "maxiter": maxiter, **cov.settings}
        active, optima = [name for step in steps for name in step.active], np.append(self.loglike(theta), theta)[None]
        return self._fitted(
            Estimate(theta, self.nobs, cov.name, {}, optima, retvals, settings, active, covariance, maxlags=cov.maxlags)
        )

    def _alone(self, equation: Equation) -> OneSeries:
        layout = Layout()
        margin = self._margin(layout, self._spec.sample, equation, None)
        return OneSeries(layout, margin.mean, margin.volatility, Normal(layout))

    def _second_step(self, z: Array) -> SecondStep:
        layout, suffixes = Layout(), [name.removeprefix("cov") for name in self._crosses]
        structure = CORRELATIONS[self._options["covariance"]](layout, suffixes, np.corrcoef(z))
        return SecondStep(layout, z, structure, DISTRIBUTIONS[self._options["dist"]](layout))

    @property
    def _title(self) -> str:
        family = type(self).__name__.removeprefix("Bivariate").removeprefix("Multivariate")
        orders = [set(self._options[name].values()) for name in ("garch", "arch")]
        texts = [order_text(*lags) if len(lags) == 1 else letter for lags, letter in zip(orders, "pq", strict=True)]
        return f"{family}({texts[0]}, {'d, ' * ('truncation' in self._options)}{texts[1]})"

    def _settings(self, parts: System, window: int) -> list[tuple[str, str]]:
        options = self._options
        lines = [
            ("Model:", self._title),
            ("Covariance:", parts.structure.title + ", common d" * options.get("common_d", 0)),
        ]
        if isinstance(parts.structure, Diagonal):
            lines += [("Asymmetry:", options["asymmetry"])] if "asymmetry" in options else []
            lines.append(("Positive definite:", "always" if parts.structure.always else "in the sample"))
        given = ["moments" if value is None else f"{value:g}" for value in options["presample"].values()]
        lines.append(("Distribution:", parts.distribution.title))
        lines.append(("Pre-sample:", "sample moments" if set(given) == {"moments"} else ", ".join(given)))
        if "truncation" in options:
            lags = options["truncation"] or window
            lines += [("Truncation:", str(lags)), ("Constraints:", options["constraints"])]
        return lines
