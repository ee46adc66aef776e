"""A likelihood described to the compiled engine, if that covers its components."""

from functools import lru_cache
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
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.system import SystemLikelihood
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array

MOST_PARAMETERS = 48  # the size of the engine's fixed arrays
_CROSS_NEWS = {CrossProduct: "cross", ProductAsymmetry: "product", SeparateAsymmetry: "separate"}


class Kernel(Protocol):
    """See ``_engine/likelihood.pxi``."""

    def evaluate(self, thetas: Array, derivatives: bool, each: bool) -> Array: ...
    def constraints(self, theta: Array) -> tuple[Array, Array]: ...


def _covers_mean(mean: Mean) -> bool:
    return mean.d is None and len(mean.ar.lags) <= 1 and len(mean.ma.lags) <= 1


def _covers_memory(memory: Memory) -> bool:
    if type(memory) not in (ShortMemory, IntegratedMemory, LongMemory, HyperbolicMemory):
        return False
    if isinstance(memory, LongMemory) and memory.rule != "exact":
        return False
    return max(memory.arch.order, memory.beta.order) <= 1


def _covers_variance(volatility: Volatility) -> bool:
    if type(volatility) not in (PowerFamily, GJRVolatility):
        return False
    assert isinstance(volatility, PowerFamily)
    known_news = type(volatility.news) in (SquaredNews, PowerNews)
    return known_news and not volatility.regressors and _covers_memory(volatility.memory)


def _covers_covariance(structure: CovarianceStructure, submodel: bool) -> bool:
    if type(structure) is Diagonal:
        equation = structure.equations[0]
        if structure.always and isinstance(equation.memory, LongMemory):
            return False
        return type(equation.news) in _CROSS_NEWS and _covers_memory(equation.memory)
    if type(structure) is AsymmetricCorrelation:
        return submodel  # without its asymmetry it is DCC
    return type(structure) in (ConstantCorrelation, DynamicCorrelation)


def is_covered(likelihood: Likelihood, submodel: bool = False) -> bool:
    """Whether the engine can compute this model. The answer is the same where the engine is not built."""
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


@lru_cache(maxsize=16)
def fractional_filter(kernels: ModuleType, lags: int) -> object:
    return kernels.Fractional(lags)


def _mean(kernels: ModuleType, mean: Mean, maturity: Maturity | None) -> object:
    ar, ma = ((terms.terms() or [(0, -1)])[0] for terms in (mean.ar, mean.ma))
    effect = (-1, np.empty(0)) if maturity is None else (maturity.power, np.ascontiguousarray(maturity.log))
    return kernels.Mean(np.ascontiguousarray(mean.y), mean.negated_x, [*mean.slopes, 0][0], ar, ma, *effect)


def _equation(
    kernels: ModuleType, memory: Memory, news: str, positions: dict[str, int], presample: float | None, window: int
) -> object:
    positions = {**positions, "omega": memory.omega}
    positions |= {name: terms.positions[0] for name, terms in (("arch", memory.arch), ("beta", memory.beta)) if terms}
    fractional = None
    if isinstance(memory, LongMemory):
        positions["d"], fractional = memory.d, fractional_filter(kernels, memory.truncation)
    if isinstance(memory, HyperbolicMemory):
        positions["amplitude"] = memory.amplitude
    has_persistence = memory.nests_aparch if isinstance(memory, LongMemory) else not memory.unit_sum
    return kernels.Equation(
        news, positions, nan if presample is None else presample, window, fractional, has_persistence
    )


def _variance(kernels: ModuleType, volatility: Volatility) -> object:
    assert isinstance(volatility, PowerFamily)
    news, kind, positions = volatility.news, "square", {}
    if isinstance(volatility, GJRVolatility):
        kind, positions = "threshold", {"gamma": volatility.gamma.positions[0]}
    elif isinstance(news, PowerNews):
        kind, positions = "power", {"gamma": news.gamma, "delta": news.delta}
    return _equation(kernels, volatility.memory, kind, positions, volatility.presample, volatility.window)


def _covariance(kernels: ModuleType, equation: CovarianceEquation) -> object:
    news, positions = equation.news, {}
    if isinstance(news, ProductAsymmetry):
        positions = dict(zip(("gamma", "other_gamma"), news.gammas, strict=True))
    elif isinstance(news, SeparateAsymmetry):
        positions = {"gamma": news.gamma}
    return _equation(kernels, equation.memory, _CROSS_NEWS[type(news)], positions, equation.presample, equation.window)


def _described(kernels: ModuleType, likelihood: Likelihood) -> Kernel:
    size = len(likelihood.parameters)
    assert isinstance(likelihood, UnivariateLikelihood | SystemLikelihood)
    law = type(likelihood.distribution).__name__, [*likelihood.distribution.positions, -1][0]
    if isinstance(likelihood, UnivariateLikelihood):
        equations, means = [_variance(kernels, likelihood.volatility)], [_mean(kernels, likelihood.mean, None)]
        return kernels.Likelihood(size, means, equations, *law)
    margins, structure = likelihood.margins, likelihood.structure
    means = [_mean(kernels, margin.mean, margin.maturity) for margin in margins]
    equations = [_variance(kernels, margin.volatility) for margin in margins]
    if isinstance(structure, ConstantCorrelation):
        dynamics = (structure.alpha, structure.beta) if isinstance(structure, DynamicCorrelation) else (-1, -1)
        return kernels.Likelihood(size, means, equations, *law, (structure.rho[0], *dynamics))
    assert isinstance(structure, Diagonal)
    equations.append(_covariance(kernels, structure.equations[0]))
    return kernels.Likelihood(
        size, means, equations, *law, scales=tuple(structure.scales) if structure.always else None
    )


_KNOWN: WeakKeyDictionary[Likelihood, dict[tuple[ModuleType, bool], Kernel | None]] = WeakKeyDictionary()


def kernel_of(likelihood: Likelihood, submodel: bool = False) -> Kernel | None:
    """With `submodel`, one that is right only at those values of the likelihood.

    Kernels stay outside the likelihood, so that a model can be copied and sent to a worker.
    """
    if (kernels := _engine.kernels) is None:
        return None
    if (kernels, submodel) not in (known := _KNOWN.setdefault(likelihood, {})):
        known[kernels, submodel] = _described(kernels, likelihood) if is_covered(likelihood, submodel) else None
    return known[kernels, submodel]
