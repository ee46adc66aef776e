"""The bridge to the compiled engine: which likelihoods it covers, and how each is described to it.

The engine covers the volatility models of one series, and most of those of two. A *kernel* is its version of one
likelihood. It is built from the data and from the position of each parameter in `theta`, and the argument `kernels` is
the build of the engine that is in use. *News* is the function of the last shock that drives a variance.

The engine has its own copy of each formula, so a variance, a covariance or a distribution is covered only if its class
is exactly one that the engine knows. A subclass may change the formula, and so runs in Python. That is why this module,
and no other, tests types.
"""

from functools import cache, lru_cache
from math import nan
from types import ModuleType
from typing import Any, Protocol
from weakref import WeakKeyDictionary

import numpy as np

from lmgarch import _engine
from lmgarch._components.covariance.adcc import AsymmetricCorrelation
from lmgarch._components.covariance.base import CovarianceStructure
from lmgarch._components.covariance.ccc import ConstantCorrelation
from lmgarch._components.covariance.cross_news import CrossProduct, ProductAsymmetry, SeparateAsymmetry
from lmgarch._components.covariance.dcc import DynamicCorrelation
from lmgarch._components.covariance.diagonal import CovarianceEquation, Diagonal
from lmgarch._components.distributions import DISTRIBUTIONS
from lmgarch._components.mean.arma import Mean
from lmgarch._components.mean.in_mean import InMean
from lmgarch._components.mean.maturity import Maturity
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._components.volatility.base import Volatility
from lmgarch._components.volatility.component import ComponentVolatility, TwoComponents
from lmgarch._components.volatility.egarch import EGARCHVolatility
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.gjr import GJRVolatility
from lmgarch._components.volatility.hygarch import HyperbolicMemory
from lmgarch._components.volatility.igarch import IntegratedMemory
from lmgarch._components.volatility.memory import Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._components.volatility.realized import RealizedVolatility
from lmgarch._components.volatility.regressors import Regressors
from lmgarch._filters.linear import Lags
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.realized import RealizedLikelihood
from lmgarch._likelihoods.system import SystemLikelihood
from lmgarch._likelihoods.univariate import ComponentLikelihood, UnivariateLikelihood
from lmgarch._optimize import settings
from lmgarch._utils.types import Array

MOST_PARAMETERS = 48  # the size of the engine's fixed arrays, which is `MOST` in _engine/kernels.pxi
MOST_ROOTS = 64  # the highest order of a polynomial whose roots it finds, as in _engine/constraints.pxi
ABSENT = -1  # the position that tells the engine that a model lacks a parameter

_LIKELIHOODS = (UnivariateLikelihood, ComponentLikelihood, RealizedLikelihood, SystemLikelihood)
# The engine's class for each kind of memory.
_MEMORIES = {
    ShortMemory: "ShortMemory",
    IntegratedMemory: "IntegratedMemory",
    TwoComponents: "TwoComponents",
    LongMemory: "LongMemory",
    HyperbolicMemory: "LongMemory",
}
# The engine's name for each kind of news that drives a covariance.
_CROSS_NEWS = {CrossProduct: "cross", ProductAsymmetry: "product", SeparateAsymmetry: "separate"}

_Description = dict[str, Any]  # The docstrings of the engine's classes list the entries.


class Kernel(Protocol):
    """The methods of the class `Likelihood` in ``_engine/likelihood.pxi`` that Python can call."""

    def evaluate(self, thetas: Array, derivatives: bool, each: bool) -> Array:
        """Return the log likelihood and any derivatives for each row of parameters, summed or for `each` date."""

    def constraints(self, theta: Array) -> tuple[Array, Array]:
        """Return the slack of each constraint, and a row of its derivatives with respect to the parameters."""


# Kernels cannot be pickled. They are kept here and not on the likelihood, so that a model can be sent to a worker.
_KERNELS: WeakKeyDictionary[Likelihood, dict[tuple[ModuleType, bool], Kernel | None]] = WeakKeyDictionary()


def kernel_of(likelihood: Likelihood, submodel: bool = False) -> Kernel | None:
    """Return the kernel of a likelihood, or None if the engine is not in use or does not cover the model.

    With `submodel`, the kernel only has to be right where the parameters have the values of the likelihood's nested
    `submodel`. The engine covers a few more models then.
    """
    kernels = _engine.kernels
    if kernels is None:
        return None
    built = _KERNELS.setdefault(likelihood, {})
    if (kernels, submodel) not in built:
        built[kernels, submodel] = _new_kernel(kernels, likelihood) if is_covered(likelihood, submodel) else None
    return built[kernels, submodel]


@cache
def engine_settings(kernels: ModuleType) -> object:
    """Return the constants of settings.py as the engine's C struct, which is filled once for each build."""
    return kernels.Settings(vars(settings))


@lru_cache(maxsize=16)
def fractional_filter(kernels: ModuleType, lags: int, negative: bool = False) -> object:
    """Return the engine's filter ``(1 - L)^d`` for this truncation lag. With `negative`, d may be below zero."""
    return kernels.Fractional(lags, negative)


# Which models the engine covers


def is_covered(likelihood: Likelihood, submodel: bool = False) -> bool:
    """Return whether the engine can compute this model. The answer does not depend on whether the engine is built."""
    if type(likelihood) not in _LIKELIHOODS or len(likelihood.parameters) > MOST_PARAMETERS:
        return False
    assert isinstance(likelihood, UnivariateLikelihood | SystemLikelihood)
    if len(likelihood.means) > 2 or type(likelihood.distribution) not in DISTRIBUTIONS.values():
        return False
    if isinstance(likelihood, SystemLikelihood) and not _covers_covariance(likelihood.structure, submodel):
        return False
    if not all(_can_find_roots(mean.ar) and _can_find_roots(mean.ma) for mean in likelihood.means):
        return False
    return all(_covers_variance(volatility) for volatility in likelihood.variances)


def _can_find_roots(polynomial: Lags) -> bool:
    """Return whether the engine can keep the roots of a polynomial stable. With one term, bounds do that."""
    return len(polynomial.lags) < 2 or polynomial.order <= MOST_ROOTS


def _covers_variance(volatility: Volatility) -> bool:
    if type(volatility) is EGARCHVolatility:
        return _can_find_roots(volatility.beta) and _can_find_roots(volatility.psi)
    if type(volatility) is RealizedVolatility:
        return _can_find_roots(volatility.beta)
    if type(volatility) not in (PowerFamily, GJRVolatility, ComponentVolatility):
        return False
    assert isinstance(volatility, PowerFamily)
    return type(volatility.news) in (SquaredNews, PowerNews) and type(volatility.memory) in _MEMORIES


def _covers_covariance(structure: CovarianceStructure, submodel: bool) -> bool:
    """The engine takes the diagonal model, constant correlation and DCC."""
    if type(structure) is Diagonal:
        equation = structure.equations[0]
        return type(equation.news) in _CROSS_NEWS and type(equation.memory) in _MEMORIES
    if type(structure) is AsymmetricCorrelation:
        return submodel  # Its submodel has no asymmetry, and so is DCC.
    return type(structure) in (ConstantCorrelation, DynamicCorrelation)


# How a covered model is described to the engine


def _new_kernel(kernels: ModuleType, likelihood: Likelihood) -> Kernel:
    """Build the kernel of a likelihood that the engine covers."""
    assert isinstance(likelihood, UnivariateLikelihood | SystemLikelihood)
    size = len(likelihood.parameters)
    distribution = type(likelihood.distribution).__name__, likelihood.distribution.positions
    equations = [_engine_variance(kernels, volatility) for volatility in likelihood.variances]
    if isinstance(likelihood, UnivariateLikelihood):
        mean = _engine_mean(kernels, likelihood.mean, premium=likelihood.premium)
        return kernels.Likelihood(size, [mean], equations, *distribution)

    structure = likelihood.structure
    means = [_engine_mean(kernels, margin.mean, maturity=margin.maturity) for margin in likelihood.margins]
    if isinstance(structure, ConstantCorrelation):
        correlation = [structure.rho[0]]
        if isinstance(structure, DynamicCorrelation):
            correlation += [structure.alpha, structure.beta]
        return kernels.Likelihood(size, means, equations, *distribution, correlation)

    assert isinstance(structure, Diagonal)
    equations.append(_engine_covariance(kernels, structure.equations[0]))
    scales = tuple(structure.scales) if structure.always_positive_definite else None
    return kernels.Likelihood(size, means, equations, *distribution, scales=scales)


def _engine_mean(
    kernels: ModuleType, mean: Mean, premium: InMean | None = None, maturity: Maturity | None = None
) -> object:
    """Build the engine's version of one series' mean equation."""
    optional: _Description = {}
    if mean.d is not None:
        optional["fractional"] = mean.d, fractional_filter(kernels, len(mean.y), negative=True)
    if premium is not None:
        optional["premium"] = premium.slope, premium.power, np.ascontiguousarray(mean.start_errors)
    if maturity is not None:
        optional["maturity"] = maturity.power, np.ascontiguousarray(maturity.log)
    first_slope = mean.slopes[0] if mean.slopes else ABSENT
    y = np.ascontiguousarray(mean.y)
    return kernels.Mean(y, mean.negated_x, first_slope, mean.ar.terms(), mean.ma.terms(), **optional)


def _describe_sample(presample: float | None, window: int, regressors: Regressors | None = None) -> _Description:
    """Return the entries that say how an equation begins, and which regressors it has."""
    description: _Description = {"presample": nan if presample is None else presample, "window": window}
    if regressors:
        means = regressors.means(window)
        deviations = np.ascontiguousarray((regressors.x - means).T)
        description["regressors"] = regressors.positions[0], means[0], deviations
    return description


def _describe_memory(kernels: ModuleType, memory: Memory) -> _Description:
    """Return the entries that describe the filter from the news to the level."""
    description: _Description = {"omega": memory.omega, "arch": memory.arch.terms(), "beta": memory.beta.terms()}
    if isinstance(memory, LongMemory):
        description["fractional"] = memory.d, fractional_filter(kernels, memory.truncation)
        description["rule"] = memory.rule
        description["nests_aparch"] = memory.nests_aparch
    if isinstance(memory, HyperbolicMemory):
        description["amplitude"] = memory.amplitude
    if isinstance(memory, TwoComponents):
        description["rho"] = memory.rho
        description["phi"] = memory.phi
    return description


def _engine_variance(kernels: ModuleType, volatility: Volatility) -> object:
    """Build the engine's version of a variance equation."""
    if isinstance(volatility, EGARCHVolatility | RealizedVolatility):
        return _engine_log_variance(kernels, volatility)
    assert isinstance(volatility, PowerFamily)
    description = _describe_memory(kernels, volatility.memory)
    description |= _describe_sample(volatility.presample, volatility.window, volatility.regressors)
    description["scale"] = volatility.scale
    if isinstance(volatility.news, PowerNews):
        description |= {"news": "power", "gamma": volatility.news.gamma, "delta": volatility.news.delta}
    else:
        description["news"] = "square"
    if isinstance(volatility, GJRVolatility):
        return kernels.Threshold(description | {"threshold": volatility.gamma.terms()})
    return getattr(kernels, _MEMORIES[type(volatility.memory)])(description)


def _engine_log_variance(kernels: ModuleType, volatility: EGARCHVolatility | RealizedVolatility) -> object:
    """Build the engine's version of an equation for the log variance."""
    description = _describe_sample(volatility.setting.presample, volatility.setting.window, volatility.regressors)
    description |= {"omega": volatility.omega, "beta": volatility.beta.terms()}
    if isinstance(volatility, EGARCHVolatility):
        if volatility.d is not None:
            description["fractional"] = volatility.d, fractional_filter(kernels, volatility.truncation, negative=True)
        description |= {"arch": volatility.alpha.terms(), "gamma": volatility.gamma.terms()}
        return kernels.Exponential(description | {"psi": volatility.psi.terms()})
    if volatility.d is not None:
        description["fractional"] = volatility.d, fractional_filter(kernels, volatility.lags)
    measurement = volatility.measurement
    description["measurement"] = measurement.xi, measurement.phi, measurement.tau1, measurement.tau2, measurement.sigma2
    description |= {"arch": volatility.gamma.terms(), "log_measure": np.ascontiguousarray(volatility.logs)}
    return kernels.Realized(description)


def _engine_covariance(kernels: ModuleType, equation: CovarianceEquation) -> object:
    """Build the engine's version of the covariance equation of a diagonal model."""
    news = equation.news
    description = _describe_memory(kernels, equation.memory) | _describe_sample(equation.presample, equation.window)
    description["news"] = _CROSS_NEWS[type(news)]
    if isinstance(news, ProductAsymmetry):
        description["gamma"], description["other_gamma"] = news.gammas
    elif isinstance(news, SeparateAsymmetry):
        description["gamma"] = news.gamma
    return getattr(kernels, _MEMORIES[type(equation.memory)])(description)
