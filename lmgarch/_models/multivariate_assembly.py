"""From the options of a model of several series to its likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from lmgarch._components.covariance.bekk import BEKK
from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.covariance.cross_news import CrossProduct, ProductAsymmetry, SeparateAsymmetry
from lmgarch._components.covariance.diagonal import CovarianceEquation, Diagonal
from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.distributions.normal import Normal
from lmgarch._components.mean.arma import D_MEAN, Mean
from lmgarch._components.mean.maturity import Maturity
from lmgarch._components.parameters import Layout, Parameter
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._components.volatility.base import Setting
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.fractional_term import D
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.memory import OMEGA, Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._data import checks
from lmgarch._data.sample import Sample
from lmgarch._filters.matrices import pairs
from lmgarch._likelihoods.bekk import BEKKLikelihood
from lmgarch._likelihoods.multivariate import MeanEquation, MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities, variance_regressors
from lmgarch._likelihoods.second_step import SecondStep
from lmgarch._likelihoods.system import Margin, SystemLikelihood
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._models.multivariate_options import CORRELATIONS
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Options

_SIGNED_OMEGA = Parameter("omega", -inf, inf)


class NegativeCovarianceError(ValueError):
    """The covariance that was asked for cannot be negative, as the data's is."""


@dataclass(frozen=True)
class Assembly:
    """`crosses` are the labels of the covariances, and `news` is the kind that every variance has."""

    sample: Sample
    options: Options
    crosses: Sequence[str]
    news: type[SquaredNews]

    @cached_property
    def _maturities(self) -> dict[int, Array]:
        return maturities(self.sample.extra_regressors, self.sample.index)

    def _mean(self, layout: Layout, at: int) -> MeanEquation:
        equation = self.sample.equations[at]
        layout.prefix, (ar, ma) = equation.name + ".", (self.options[name][equation.name] for name in ("ar", "ma"))
        d = D_MEAN if self.options["fractional_mean"][equation.name] else None
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, ar, ma, d)
        days = self._maturities.get(at)
        return MeanEquation(mean, None if days is None else Maturity(layout, days))

    def _memory(self, layout: Layout, label: str, omega: Parameter, driven: bool = False) -> Memory:
        options, layout.prefix = self.options, label + "."
        orders = options["arch"][label], options["garch"][label]
        if "truncation" not in options:
            return ShortMemory(layout, *orders, omega, driven)
        lags = options["truncation"] or self.sample.window
        power_news = self.news is PowerNews and label not in self.crosses
        return LongMemory(layout, *orders, lags, options["constraints"], omega, not options["common_d"], power_news)

    def _margin(self, layout: Layout, at: int) -> Margin:
        sample, own, label = self.sample, self._mean(layout, at), self.sample.equations[at].name
        x, names = variance_regressors(sample, sample.extra_regressors, sample.nobs, f"variance:{at}")
        if not sample.checked:
            checks.check_variance_regressors(x, names)
        arch, garch, presample = (self.options[name][label] for name in ("arch", "garch", "presample"))
        setting = Setting(arch, garch, own.mean.scale, presample, sample.window, x, names)
        memory = self._memory(layout, label, OMEGA, bool(names))
        return Margin(own.mean, own.maturity, PowerFamily(layout, setting, memory, self.news(layout)))

    def _correlation(self, margins: Sequence[MeanEquation]) -> Array:
        correlation = np.corrcoef([margin.mean.start_errors for margin in margins])
        if not self.sample.checked:
            checks.check_distinct(self.sample, correlation)
        return correlation

    def _correlations(self, layout: Layout, correlation: Array) -> ConstantCorrelation:
        layout.prefix, suffixes = "", [name.removeprefix("cov") for name in self.crosses]
        return CORRELATIONS[self.options["covariance"]](layout, suffixes, correlation, self.sample.window)

    def _diagonal(self, layout: Layout, margins: list[Margin], correlation: Array) -> Diagonal:
        sample, equations, scales = self.sample, [], np.array([margin.mean.scale for margin in margins])
        for label, pair in zip(self.crosses, pairs(len(margins)), strict=True):
            first, second = (margins[at].volatility for at in pair)
            memory, news = self._memory(layout, label, _SIGNED_OMEGA), CrossProduct()
            layout.set_unit(memory.omega, scales[list(pair)].prod())
            if self.options.get("asymmetry") == "separate":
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
        driven = any(
            margin.volatility.regressors for margin in margins
        )  # nothing bounds what they take from a variance
        return Diagonal(equations, own, scales, self.options["positive_definite"] == "always" and not driven)

    def _bekk(self) -> BEKKLikelihood:
        layout, sample = Layout(), self.sample
        margins, labels = (
            [self._mean(layout, at) for at in range(len(sample.equations))],
            list(self.options["presample"]),
        )
        layout.prefix, scales, first = "", [margin.mean.scale for margin in margins], None
        if None not in (given := list(self.options["presample"].values())):
            first = np.corrcoef([item.y[: sample.window] for item in sample.equations]) * np.sqrt(
                np.outer(given, given)
            )
        usual = self._correlation(margins) * np.outer(scales, scales)
        recursion = BEKK(layout, labels, self.crosses, usual, first, sample.window)
        return BEKKLikelihood(layout, margins, recursion, DISTRIBUTIONS[self.options["dist"]](layout))

    def likelihood(self) -> MultivariateLikelihood:
        if self.options["covariance"] == "bekk":
            return self._bekk()
        layout = Layout()
        margins = [self._margin(layout, at) for at in range(len(self.sample.equations))]
        correlation, diagonal = self._correlation(margins), self.options["covariance"] == "diagonal"
        structure = (
            self._diagonal(layout, margins, correlation) if diagonal else self._correlations(layout, correlation)
        )
        layout.prefix = ""
        if self.options.get("common_d"):
            d = layout.add(D)
            for memory in (*(margin.volatility.memory for margin in margins), *structure.memories):
                assert isinstance(memory, LongMemory)
                memory.d = d
        return SystemLikelihood(layout, margins, structure, DISTRIBUTIONS[self.options["dist"]](layout), correlation)

    def first_steps(self) -> list[UnivariateLikelihood]:
        """Each series alone, under normal errors."""
        found = []
        for at in range(len(self.sample.equations)):
            margin = self._margin(layout := Layout(), at)
            found.append(UnivariateLikelihood(layout, margin.mean, margin.volatility, Normal(layout)))
        return found

    def second_step(self, z: Array) -> SecondStep:
        structure = self._correlations(layout := Layout(), np.corrcoef(z))
        return SecondStep(layout, z, structure, DISTRIBUTIONS[self.options["dist"]](layout))
