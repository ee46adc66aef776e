"""Assembles the likelihood of a model of several series from its sample and its checked options.

The option `covariance` chooses among three structures:

- The *correlation models* (constant, DCC and ADCC) give each series a variance, and add a model of the correlations.
- The *diagonal* model gives each series a variance, and each covariance a recursion of the same form.
- *BEKK* has one recursion for the whole covariance matrix.

A *margin* is the model of one series alone: its mean and its variance. Each recursion has two parts. The *news* is
the function of the last shock that drives it, such as ``e^2`` for a variance or ``e1 e2`` for a covariance. The
*memory* weighs past news, as GARCH does or as FIGARCH does.

Every component adds its parameters to a shared `Layout` when it is made, under the layout's current `prefix`, such as
``"spot."``. So the order of the calls here is the order of the parameters.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import cast

import numpy as np

from lmgarch._components.covariance.base import CovarianceStructure
from lmgarch._components.covariance.bekk import BEKK
from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.covariance.cross_news import CrossProduct, ProductAsymmetry, SeparateAsymmetry
from lmgarch._components.covariance.diagonal import CovarianceEquation, Diagonal
from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.distributions.base import Distribution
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
from lmgarch._models.arguments import has_long_memory
from lmgarch._models.multivariate_options import CORRELATION_MODELS
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Options

_COVARIANCE_OMEGA = Parameter("omega", -inf, inf)  # Unlike the intercept of a variance, it may be negative.

Pair = tuple[int, int]  # These are the positions of two series.


class NegativeCovarianceError(ValueError):
    """Two series are negatively correlated, but the chosen model can only give a covariance that is not negative."""


@dataclass(frozen=True)
class Assembly:
    """Makes the likelihoods of one model of several series: the joint one, and those of the two-step estimator.

    Attributes
    ----------
    sample
        The data, with one equation for each series.
    options
        The options, as `checked_options` returns them.
    cov_labels
        The label of the covariance of each pair of series.
    news_class
        The news of every variance: `SquaredNews`, or `PowerNews` for FIAPARCH. FIAPARCH is also the only family that
        has the option ``asymmetry``.
    """

    sample: Sample
    options: Options
    cov_labels: Sequence[str]
    news_class: type[SquaredNews]

    def joint_likelihood(self) -> MultivariateLikelihood:
        """Return the likelihood of all series together."""
        if self.options["covariance"] == "bekk":
            return self._bekk_likelihood()
        layout = Layout()
        margins = [self._margin(layout, series) for series in range(len(self.sample.equations))]
        correlation = self._residual_correlation(margins)
        structure: CovarianceStructure
        if self.options["covariance"] == "diagonal":
            structure = self._diagonal_model(layout, margins, correlation)
        else:
            structure = self._correlation_model(layout, correlation)
        layout.prefix = ""
        if self.options.get("common_d"):
            # Only the long-memory families have this option, and their memories were made without a d of their own.
            common_d = layout.add(D)
            variance_memories = [margin.volatility.memory for margin in margins]
            for memory in (*variance_memories, *structure.memories):
                memory.d = common_d
        return SystemLikelihood(layout, margins, structure, self._distribution(layout), correlation)

    def first_step_likelihoods(self) -> list[UnivariateLikelihood]:
        """Return the normal likelihood of each series alone, for the first step of the two-step estimator."""
        likelihoods = []
        for series in range(len(self.sample.equations)):
            layout = Layout()
            margin = self._margin(layout, series)
            likelihoods.append(UnivariateLikelihood(layout, margin.mean, margin.volatility, Normal(layout)))
        return likelihoods

    def second_step_likelihood(self, std_residuals: Array) -> SecondStep:
        """Return the likelihood of the correlations, given a row of standardised residuals for each series."""
        layout = Layout()
        structure = self._correlation_model(layout, np.corrcoef(std_residuals))
        return SecondStep(layout, std_residuals, structure, self._distribution(layout))

    @cached_property
    def _maturities(self) -> dict[int, Array]:
        """The times to expiry of each series that has a maturity effect, by the position of the series."""
        return maturities(self.sample.extra_regressors, self.sample.index)

    def _distribution(self, layout: Layout) -> Distribution:
        return DISTRIBUTIONS[self.options["dist"]](layout)

    def _mean_equation(self, layout: Layout, series: int) -> MeanEquation:
        """Make the mean of one series, with its maturity effect if it has one."""
        equation = self.sample.equations[series]
        label = equation.name
        layout.prefix = label + "."
        ar, ma = self.options["ar"][label], self.options["ma"][label]
        d_mean = D_MEAN if self.options["fractional_mean"][label] else None
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, ar, ma, d_mean)
        time_to_expiry = self._maturities.get(series)
        return MeanEquation(mean, None if time_to_expiry is None else Maturity(layout, time_to_expiry))

    def _memory(self, layout: Layout, label: str, omega: Parameter, has_regressors: bool = False) -> Memory:
        """Make the GARCH or FIGARCH memory of the variance or the covariance that has this `label`."""
        options = self.options
        layout.prefix = label + "."
        arch, garch = options["arch"][label], options["garch"][label]
        if not has_long_memory(options):
            return ShortMemory(layout, arch, garch, omega, has_regressors)
        truncation = options["truncation"] or self.sample.window
        has_own_d = not options["common_d"]
        # The news of a FIAPARCH variance is raised to the power delta. The news of a covariance never is.
        has_power_news = "asymmetry" in options and label not in self.cov_labels
        return LongMemory(layout, arch, garch, truncation, options["constraints"], omega, has_own_d, has_power_news)

    def _margin(self, layout: Layout, series: int) -> Margin:
        """Make the mean and the variance of one series."""
        sample, options = self.sample, self.options
        label = sample.equations[series].name
        mean_equation = self._mean_equation(layout, series)
        x, names = variance_regressors(sample, sample.extra_regressors, sample.nobs, f"variance:{series}")
        if not sample.checked:
            checks.check_variance_regressors(x, names)
        setting = Setting(
            arch=options["arch"][label],
            garch=options["garch"][label],
            scale=mean_equation.mean.scale,
            presample=options["presample"][label],
            window=sample.window,
            x=x,
            names=names,
        )
        memory = self._memory(layout, label, OMEGA, has_regressors=bool(names))
        volatility = PowerFamily(layout, setting, memory, self.news_class(layout))
        return Margin(mean_equation.mean, mean_equation.maturity, volatility)

    def _residual_correlation(self, equations: Sequence[MeanEquation]) -> Array:
        """Return the correlation matrix of the residuals at the starting values of the means."""
        correlation = np.corrcoef([equation.mean.start_errors for equation in equations])
        if not self.sample.checked:
            checks.check_distinct(self.sample, correlation)
        return correlation

    def _observed_correlation(self, series: Sequence[int]) -> Array:
        """Return the correlation matrix of the data of these series, without any rows that were appended later."""
        return np.corrcoef([self.sample.equations[position].y[: self.sample.window] for position in series])

    def _correlation_model(self, layout: Layout, correlation: Array) -> ConstantCorrelation:
        """Make the constant, DCC or ADCC model, with `correlation` as the starting value of its correlations."""
        layout.prefix = ""
        # The correlation that belongs to the covariance "cov.a.b" is named "rho.a.b".
        suffixes = [label.removeprefix("cov") for label in self.cov_labels]
        return CORRELATION_MODELS[self.options["covariance"]](layout, suffixes, correlation, self.sample.window)

    def _diagonal_model(self, layout: Layout, margins: Sequence[Margin], correlation: Array) -> Diagonal:
        """Make the diagonal model, in which each covariance has a recursion of its own."""
        scales = np.array([margin.mean.scale for margin in margins])
        equations = []
        for label, pair in zip(self.cov_labels, pairs(len(margins)), strict=True):
            memory = self._memory(layout, label, _COVARIANCE_OMEGA)
            layout.set_unit(memory.omega, scales[list(pair)].prod())
            news = self._covariance_news(layout, margins, pair, correlation)
            presample = self._presample_covariance(margins, pair)
            equations.append(CovarianceEquation(pair, memory, news, presample, self.sample.window))
        variance_memories = [margin.volatility.memory for margin in margins]
        # Nothing limits how much a regressor can take from a variance. With regressors, positive definiteness can
        # therefore be imposed in the sample only.
        has_regressors = any(margin.volatility.regressors for margin in margins)
        always_positive_definite = self.options["positive_definite"] == "always" and not has_regressors
        return Diagonal(equations, variance_memories, scales, always_positive_definite)

    def _covariance_news(
        self, layout: Layout, margins: Sequence[Margin], pair: Pair, correlation: Array
    ) -> CrossProduct:
        """Make the news of one covariance in the diagonal model, as the option ``asymmetry`` asks."""
        asymmetry = self.options.get("asymmetry")
        if asymmetry is None:
            return CrossProduct()
        if asymmetry == "separate":
            return SeparateAsymmetry(layout)
        if correlation[pair] < 0 and not self.sample.checked:
            labels = [self.sample.equations[series].name for series in pair]
            raise NegativeCovarianceError(
                f"asymmetry='product' cannot give a negative covariance, but {listed(labels)} are "
                f"negatively correlated ({correlation[pair]:.2f}). Use asymmetry='separate'."
            )
        # The product uses the gammas of the two variances. Only FIAPARCH has this option, so both have power news.
        first, second = (cast(PowerNews, margins[series].volatility.news) for series in pair)
        return ProductAsymmetry(first, second)

    def _presample_covariance(self, margins: Sequence[Margin], pair: Pair) -> float | None:
        """Return the covariance that goes with the user's pre-sample variances, or None if there are none."""
        first, second = (margins[series].volatility.presample for series in pair)
        if first is None or second is None:
            return None
        return self._observed_correlation(pair)[0, 1] * np.sqrt(first * second)

    def _bekk_likelihood(self) -> BEKKLikelihood:
        """Make the likelihood of the BEKK model, in which the series have means but no variances of their own."""
        layout = Layout()
        all_series = range(len(self.sample.equations))
        equations = [self._mean_equation(layout, series) for series in all_series]
        layout.prefix = ""

        presample_variances = list(self.options["presample"].values())
        presample_covariance = None
        if None not in presample_variances:
            products_of_sigmas = np.sqrt(np.outer(presample_variances, presample_variances))
            presample_covariance = self._observed_correlation(all_series) * products_of_sigmas
        scales = [equation.mean.scale for equation in equations]
        typical_covariance = self._residual_correlation(equations) * np.outer(scales, scales)

        labels = [equation.name for equation in self.sample.equations]
        recursion = BEKK(layout, labels, self.cov_labels, typical_covariance, presample_covariance, self.sample.window)
        return BEKKLikelihood(layout, equations, recursion, self._distribution(layout))
