"""The ratios that each strategy would have chosen, knowing only the past."""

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
from lmgarch.hedging._ratios.from_model import Fitted
from lmgarch.results._system import SystemResults

Builder = Callable[[SpotFutures], SystemModel | SystemResults]
Choice = str | type[SystemModel] | Builder
Models = Choice | Sequence[Choice] | Mapping[str, Choice] | None

_MODELS: dict[str, Builder] = {
    "garch": partial(SpotFutures.basis_model, family=BivariateGARCH, maturity=False),
    "garch maturity": partial(SpotFutures.basis_model, family=BivariateGARCH),
    "figarch": partial(SpotFutures.basis_model, family=BivariateFIGARCH, maturity=False),
    "figarch maturity": partial(SpotFutures.basis_model, family=BivariateFIGARCH),
    "ec figarch": partial(SpotFutures.error_correction_model, family=BivariateFIGARCH),
}
RULES = ("combined", "combined final", "ewma", "rolling ols", "horizon ols")  # which need no choice of model


@dataclass
class ModelStrategy:
    """One model through a backtest. `failures` lists rows of the market, what went wrong, and what was done.

    If `final`, its ratios are for the whole profit.
    """

    build: Builder
    market: SpotFutures
    final: bool = False
    failures: list[tuple[int, str, str]] = field(default_factory=list)
    _refitter: Refitter = field(default_factory=Refitter)
    _searched: int = 0
    _fitted: Fitted | None = None

    @cached_property
    def _index(self) -> pd.Index:
        return self.market.data.index

    def _built(self, start: int, stop: int) -> SystemModel | SystemResults:
        built = self.build(market_rows(self.market, start, stop))
        model = built.model if isinstance(built, SystemResults) else built
        if not isinstance(model, SystemModel) or not specification(model).sample.recipe:
            raise TypeError(
                "Each function in models must return a model from the market that it is given, or its results, as in "
                "lambda market: market.basis_model(lmgarch.BivariateFIGARCH, dist='t')."
            )
        if specification(model).sample.frame.index[-1] != self._index[stop - 1]:
            raise ValueError("A function in models must use the market that it is given, or it could see the future.")
        return built

    def _fit(self, built: SystemModel | SystemResults, start: int, stop: int) -> tuple[SystemModel, Array, bool]:
        if isinstance(built, SystemResults):
            estimate = fit_of(built).estimate
            return built.model, estimate.params, built.converged or not estimate.fitted
        afresh = stop - self._searched >= search_interval(stop - start)
        self._searched = stop if afresh else self._searched
        return built, *self._refitter.fit(specification(built).likelihood, afresh)

    def estimate(self, start: int, stop: int, first: bool) -> None:
        """Fit to these rows. A model that cannot even be made on the `first` window is the caller's error."""
        built = self._built(start, stop) if first else None
        try:
            with collected_warnings():  # the first window has given them
                built = built or self._built(start, stop)
            model, theta, converged = self._fit(built, start, stop)
        except FAILURES as error:
            kept = "kept the last estimates" if self._fitted else "used the OLS ratio"
            self.failures.append((stop, f"the fit failed: {error}", kept))
            return
        if not converged:
            kept = "kept the last estimates" if self._fitted else "used the unconverged estimates"
            self.failures.append((stop, "the fit did not converge", kept))
        if converged or not self._fitted:
            self._fitted = Fitted.of(model, theta)

    def ratios(self, values: Array, rows: Array, spans: Array) -> tuple[Array, Array] | None:
        """As `Fitted.ratios`, or None if there are no estimates."""
        if self._fitted is None:
            return None
        sample, last = self._fitted.sample, int(rows.max())
        # The last row's own prices are withheld. Those of earlier rows enter later ratios only.
        if self._index[last - 1] > sample.frame.index[-1]:
            sample = appended(sample, market_rows(self.market, 0, last), None)
        return self._fitted.ratios(sample, values[: last + 1], rows, spans, self.final)


def chosen(models: Data, market: SpotFutures) -> tuple[dict[str, ModelStrategy], dict[str, str]]:
    """By the caller's names: the strategies that fit a model, and those among the `RULES`."""
    if not isinstance(models, Mapping):
        names = _MODELS if models is None else [models] if isinstance(models, str) or callable(models) else models
        models = {getattr(item, "__name__", item): item for item in names}
    fitted, rules = {}, {}
    for name, item in ((str(name), item) for name, item in models.items()):
        if isinstance(item, type):
            item = partial(SpotFutures.error_correction_model, family=item)
        if callable(item):
            fitted[name] = ModelStrategy(item, market)
        elif one_of("A model's name", item, [*_MODELS, *RULES, *(f"{key} final" for key in _MODELS)]) in RULES:
            rules[name] = item
        else:
            fitted[name] = ModelStrategy(_MODELS[item.removesuffix(" final")], market, item.endswith(" final"))
    return fitted, rules
