"""The strategies that the option ``models`` of the backtest can name, and how a model is refitted along the way.

A strategy is either a *rule*, which needs no choice of model, or a `ModelStrategy`, which takes its hedge ratios from
the forecasts of a two-series model. Both use only the prices before the day that they hedge.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial

import pandas as pd

from lmgarch._data.appending import appended
from lmgarch._inference.records.fit import fit_of
from lmgarch._inference.records.specification import specification
from lmgarch._models.multivariate import BivariateFIGARCH, BivariateGARCH
from lmgarch._models.multivariate_base import SystemModel
from lmgarch._optimize.refits import FAILURES, Refitter, search_interval
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import collected_warnings
from lmgarch._utils.types import Array, Data
from lmgarch.hedging._market.spot_futures import SpotFutures, market_rows
from lmgarch.hedging._ratios.from_model import FittedHedgeModel
from lmgarch.results._system import SystemResults

# A builder makes a model from a market. It may return results instead, whose parameters are then used as they are.
ModelBuilder = Callable[[SpotFutures], SystemModel | SystemResults]
ModelChoice = str | type[SystemModel] | ModelBuilder
Models = ModelChoice | Sequence[ModelChoice] | Mapping[str, ModelChoice] | None

# These are the default models. Each name may also be followed by " final".
_NAMED_MODELS: dict[str, ModelBuilder] = {
    "garch": partial(SpotFutures.basis_model, family=BivariateGARCH, maturity=False),
    "garch maturity": partial(SpotFutures.basis_model, family=BivariateGARCH),
    "figarch": partial(SpotFutures.basis_model, family=BivariateFIGARCH, maturity=False),
    "figarch maturity": partial(SpotFutures.basis_model, family=BivariateFIGARCH),
    "ec figarch": partial(SpotFutures.error_correction_model, family=BivariateFIGARCH),
}
_RULES = ("combined", "combined final", "ewma", "rolling ols", "horizon ols")
_ALL_NAMES = [*_NAMED_MODELS, *_RULES, *(f"{name} final" for name in _NAMED_MODELS)]


@dataclass
class ModelStrategy:
    """One model on its way through a backtest, which keeps its latest usable estimates.

    Attributes
    ----------
    build : callable
        Makes the model from the rows of the market that it may see.
    market : SpotFutures
        The whole market.
    final : bool
        Whether the ratios minimise the variance of the whole profit, and not that of the daily returns.
    failures : list of tuple
        For each fit that failed: the first row that it was meant to hedge, the problem, and the action taken.
    """

    build: ModelBuilder
    market: SpotFutures
    final: bool = False
    failures: list[tuple[int, str, str]] = field(default_factory=list)
    _refitter: Refitter = field(default_factory=Refitter)
    _last_full_search: int = 0  # The row at which the sample ended when all starting values were last tried.
    _fitted: FittedHedgeModel | None = None

    @cached_property
    def _dates(self) -> pd.Index:
        return self.market.data.index

    def _build_on(self, start: int, stop: int) -> SystemModel | SystemResults:
        """Call the builder on these rows of the market, and check that it used them and no later ones."""
        built = self.build(market_rows(self.market, start, stop))
        model = built.model if isinstance(built, SystemResults) else built
        if not isinstance(model, SystemModel) or not specification(model).sample.recipe:
            raise TypeError(
                "Each function in models must return a model from the market that it is given, or its results, as in "
                "lambda market: market.basis_model(lmgarch.BivariateFIGARCH, dist='t')."
            )
        if specification(model).sample.frame.index[-1] != self._dates[stop - 1]:
            raise ValueError("A function in models must use the market that it is given, or it could see the future.")
        return built

    def _fit(self, built: SystemModel | SystemResults, start: int, stop: int) -> tuple[SystemModel, Array, bool]:
        """Return the model, its parameters, and whether the fit converged."""
        if isinstance(built, SystemResults):
            estimate = fit_of(built).estimate
            # Parameters that were given to ``filter`` were never optimised, so they cannot have failed to converge.
            return built.model, estimate.params, built.converged or not estimate.fitted
        # A refit starts from the last estimates. Now and then it tries all starting values too, because another local
        # maximum may have become the highest.
        full_search = stop - self._last_full_search >= search_interval(stop - start)
        if full_search:
            self._last_full_search = stop
        theta, converged = self._refitter.fit(specification(built).likelihood, full_search)
        return built, theta, converged

    def estimate(self, start: int, stop: int, is_first_window: bool) -> None:
        """Fit the model to the market's rows from `start` up to `stop`, and record a failure instead of raising it."""
        # If the model cannot even be built on the first window, the user's options are wrong. So that exception, and
        # any warnings, reach the user. Later windows would only repeat the warnings.
        built = self._build_on(start, stop) if is_first_window else None
        try:
            if built is None:
                with collected_warnings():
                    built = self._build_on(start, stop)
            model, theta, converged = self._fit(built, start, stop)
        except FAILURES as exception:
            action = "kept the last estimates" if self._fitted else "used the OLS ratio"
            self.failures.append((stop, f"the fit failed: {exception}", action))
            return
        if not converged:
            action = "kept the last estimates" if self._fitted else "used the unconverged estimates"
            self.failures.append((stop, "the fit did not converge", action))
        if converged or not self._fitted:
            self._fitted = FittedHedgeModel.from_market_model(model, theta)

    def ratios(self, value_ratio: Array, rows: Array, spans: Array) -> tuple[Array, Array] | None:
        """Return the results of `FittedHedgeModel.ratios` at the latest estimates, or None if every fit has failed."""
        if self._fitted is None:
            return None
        sample = self._fitted.sample
        last_row = int(rows.max())
        # The sample is extended to the row before the last. Each row's ratio uses only the prices before that row.
        if self._dates[last_row - 1] > sample.frame.index[-1]:
            sample = appended(sample, market_rows(self.market, 0, last_row), None)
        return self._fitted.ratios(sample, value_ratio[: last_row + 1], rows, spans, self.final)


def _choices_by_name(models: Data) -> Mapping[object, ModelChoice]:
    """Return the option ``models`` as a dict. A class or a function is keyed by its name, and a string by itself."""
    if isinstance(models, Mapping):
        return models
    if models is None:
        models = list(_NAMED_MODELS)
    elif isinstance(models, str) or callable(models):
        models = [models]
    choices: dict[object, ModelChoice] = {}
    for choice in models:
        name = getattr(choice, "__name__", choice)
        if choices.setdefault(name, choice) != choice:
            raise ValueError(f"Two strategies would be called {name!r}. Give models as a dict, with a name for each.")
    return choices


def read_strategies(models: Models, market: SpotFutures) -> tuple[dict[str, ModelStrategy], dict[str, str]]:
    """Split the option ``models`` into the model strategies and the rules, each keyed by the user's name for it."""
    model_strategies, rules = {}, {}
    for key, choice in _choices_by_name(models).items():
        name = str(key)
        if isinstance(choice, type):
            model_strategies[name] = ModelStrategy(partial(SpotFutures.error_correction_model, family=choice), market)
        elif callable(choice):
            model_strategies[name] = ModelStrategy(choice, market)
        elif one_of("A model's name", choice, _ALL_NAMES) in _RULES:
            rules[name] = choice
        else:
            build = _NAMED_MODELS[choice.removesuffix(" final")]
            model_strategies[name] = ModelStrategy(build, market, final=choice.endswith(" final"))
    return model_strategies, rules
