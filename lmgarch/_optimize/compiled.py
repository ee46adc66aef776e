"""The bridge to the compiled engine: which likelihoods it covers, and how each is described to it.

The engine covers the common models of one or two series whose equations are of first order. A *kernel* is its version
of one likelihood. It is built from the data and from the position of each parameter in `theta`, and the argument
`kernels` is the build of the engine that is in use. *News* is the function of the last shock that drives a variance.

The engine has its own copy of each formula, so a component is covered only if its class is exactly one that the engine
knows. A subclass may change the formula, and so runs in Python. That is why this module, and no other, tests types.
"""

from functools import cache, lru_cache
from math import nan
from types import ModuleType
from typing import Protocol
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
from lmgarch._components.mean.maturity import Maturity
from lmgarch._components.volatility.aparch import PowerNews
from lmgarch._components.volatility.base import Volatility
from lmgarch._components.volatility.figarch import LongMemory
from lmgarch._components.volatility.garch import ShortMemory
from lmgarch._components.volatility.gjr import GJRVolatility
from lmgarch._components.volatility.hygarch import HyperbolicMemory
from lmgarch._components.volatility.igarch import IntegratedMemory
from lmgarch._components.volatility.memory import Memory
from lmgarch._components.volatility.news import SquaredNews
from lmgarch._components.volatility.power_family import PowerFamily
from lmgarch._filters.linear import Lags
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.system import SystemLikelihood
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._optimize import settings
from lmgarch._utils.types import Array

MOST_PARAMETERS = 48  # the size of the engine's fixed arrays, which is `MOST` in _engine/kernels.pxi
ABSENT = -1  # the position that tells the engine that a model lacks a parameter

# The engine's name for each kind of news that drives a covariance.
_CROSS_NEWS = {CrossProduct: "cross", ProductAsymmetry: "product", SeparateAsymmetry: "separate"}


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
def fractional_filter(kernels: ModuleType, lags: int) -> object:
    """Return the engine's fractional difference filter for this truncation lag, which all models share."""
    return kernels.Fractional(lags)


# Which models the engine covers


def is_covered(likelihood: Likelihood, submodel: bool = False) -> bool:
    """Return whether the engine can compute this model. The answer does not depend on whether the engine is built."""
    if type(likelihood) not in (UnivariateLikelihood, SystemLikelihood) or len(likelihood.parameters) > MOST_PARAMETERS:
        return False
    assert isinstance(likelihood, UnivariateLikelihood | SystemLikelihood)
    if type(likelihood.distribution) not in DISTRIBUTIONS.values():
        return False
    if isinstance(likelihood, UnivariateLikelihood):
        return likelihood.premium is None and _covers_mean(likelihood.mean) and _covers_variance(likelihood.volatility)
    if len(likelihood.margins) != 2 or not _covers_covariance(likelihood.structure, submodel):
        return False
    return all(_covers_mean(margin.mean) and _covers_variance(margin.volatility) for margin in likelihood.margins)


def _covers_mean(mean: Mean) -> bool:
    """The engine takes at most one AR term and one MA term, at any lags, and no fractional integration."""
    return mean.d is None and len(mean.ar.lags) <= 1 and len(mean.ma.lags) <= 1


def _covers_memory(memory: Memory) -> bool:
    """The engine takes recursions of order (1, 1) or (1, d, 1) at most, the latter under the exact constraints."""
    if type(memory) not in (ShortMemory, IntegratedMemory, LongMemory, HyperbolicMemory):
        return False
    if isinstance(memory, LongMemory) and memory.rule != "exact":
        return False
    return max(memory.arch.order, memory.beta.order) <= 1


def _covers_variance(volatility: Volatility) -> bool:
    """The engine takes the news of GARCH, GJR and APARCH, and no regressors in the variance."""
    if type(volatility) not in (PowerFamily, GJRVolatility):
        return False
    assert isinstance(volatility, PowerFamily)
    known_news = type(volatility.news) in (SquaredNews, PowerNews)
    return known_news and not volatility.regressors and _covers_memory(volatility.memory)


def _covers_covariance(structure: CovarianceStructure, submodel: bool) -> bool:
    """The engine takes the diagonal model, constant correlation and DCC."""
    if type(structure) is Diagonal:
        equation = structure.equations[0]
        if structure.always_positive_definite and isinstance(equation.memory, LongMemory):
            return False  # The engine has the constraints for positive definiteness only under short memory.
        return type(equation.news) in _CROSS_NEWS and _covers_memory(equation.memory)
    if type(structure) is AsymmetricCorrelation:
        return submodel  # Its submodel has no asymmetry, and so is DCC.
    return type(structure) in (ConstantCorrelation, DynamicCorrelation)


# How a covered model is described to the engine


def _new_kernel(kernels: ModuleType, likelihood: Likelihood) -> Kernel:
    """Build the kernel of a likelihood that the engine covers."""
    assert isinstance(likelihood, UnivariateLikelihood | SystemLikelihood)
    size = len(likelihood.parameters)
    distribution = type(likelihood.distribution).__name__
    shape_positions = likelihood.distribution.positions
    nu = shape_positions[0] if shape_positions else ABSENT

    if isinstance(likelihood, UnivariateLikelihood):
        means = [_engine_mean(kernels, likelihood.mean, maturity=None)]
        equations = [_engine_variance(kernels, likelihood.volatility)]
        return kernels.Likelihood(size, means, equations, distribution, nu)

    structure = likelihood.structure
    means = [_engine_mean(kernels, margin.mean, margin.maturity) for margin in likelihood.margins]
    equations = [_engine_variance(kernels, margin.volatility) for margin in likelihood.margins]
    if isinstance(structure, ConstantCorrelation):
        correlation = (structure.rho[0], ABSENT, ABSENT)
        if isinstance(structure, DynamicCorrelation):
            correlation = (structure.rho[0], structure.alpha, structure.beta)
        return kernels.Likelihood(size, means, equations, distribution, nu, correlation)

    assert isinstance(structure, Diagonal)
    equations.append(_engine_covariance(kernels, structure.equations[0]))
    scales = tuple(structure.scales) if structure.always_positive_definite else None
    return kernels.Likelihood(size, means, equations, distribution, nu, scales=scales)


def _engine_mean(kernels: ModuleType, mean: Mean, maturity: Maturity | None) -> object:
    """Build the engine's version of one series' regression, with its ARMA terms and any maturity effect."""
    first_slope = mean.slopes[0] if mean.slopes else 0
    if maturity is None:
        maturity_power, log_maturity = ABSENT, np.empty(0)
    else:
        maturity_power, log_maturity = maturity.power, np.ascontiguousarray(maturity.log)
    y = np.ascontiguousarray(mean.y)
    ar, ma = _only_term(mean.ar), _only_term(mean.ma)
    return kernels.Mean(y, mean.negated_x, first_slope, ar, ma, maturity_power, log_maturity)


def _only_term(polynomial: Lags) -> tuple[int, int]:
    """Return the lag and the position of the coefficient of a polynomial with at most one term."""
    terms = polynomial.terms()
    return terms[0] if terms else (0, ABSENT)


def _engine_variance(kernels: ModuleType, volatility: Volatility) -> object:
    """Build the engine's version of a variance equation."""
    assert isinstance(volatility, PowerFamily)
    if isinstance(volatility, GJRVolatility):
        kind = "threshold"
        positions = {"gamma": volatility.gamma.positions[0]}
    elif isinstance(volatility.news, PowerNews):
        kind = "power"
        positions = {"gamma": volatility.news.gamma, "delta": volatility.news.delta}
    else:
        kind = "square"
        positions = {}
    return _engine_equation(kernels, volatility, kind, positions)


def _engine_covariance(kernels: ModuleType, equation: CovarianceEquation) -> object:
    """Build the engine's version of the covariance equation of a diagonal model."""
    news = equation.news
    if isinstance(news, ProductAsymmetry):
        positions = dict(zip(("gamma", "other_gamma"), news.gammas, strict=True))
    elif isinstance(news, SeparateAsymmetry):
        positions = {"gamma": news.gamma}
    else:
        positions = {}
    return _engine_equation(kernels, equation, _CROSS_NEWS[type(news)], positions)


def _engine_equation(
    kernels: ModuleType, equation: PowerFamily | CovarianceEquation, news_kind: str, news_positions: dict[str, int]
) -> object:
    """Build the engine's version of a variance or covariance equation, given the description of its news."""
    memory = equation.memory
    positions = {**news_positions, "omega": memory.omega}
    if memory.arch:
        positions["arch"] = memory.arch.positions[0]
    if memory.beta:
        positions["beta"] = memory.beta.positions[0]
    if isinstance(memory, HyperbolicMemory):
        positions["amplitude"] = memory.amplitude
    if isinstance(memory, LongMemory):
        positions["d"] = memory.d
        fractional = fractional_filter(kernels, memory.truncation)
        constrains_persistence = memory.nests_aparch
    else:
        fractional = None
        constrains_persistence = not memory.unit_sum
    presample = nan if equation.presample is None else equation.presample
    return kernels.Equation(news_kind, positions, presample, equation.window, fractional, constrains_persistence)
