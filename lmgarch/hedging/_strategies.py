"""The ratios that each strategy would have chosen, knowing only the past."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import cast

import numpy as np
import pandas as pd

from lmgarch._data.appending import appended
from lmgarch._estimation.estimate import Estimate
from lmgarch._estimation.refits import FAILURES, Refitter, search_interval
from lmgarch._fit.fit import Fit
from lmgarch._fit.specification import Specification, on_sample, specification
from lmgarch._likelihoods.system import System
from lmgarch._markets.spot_futures import SpotFutures, market_rows
from lmgarch._messages import collected_warnings, one_of
from lmgarch._models.multivariate import BivariateFIGARCH, BivariateGARCH
from lmgarch._models.system import SystemModel
from lmgarch._typing import Array, Data
from lmgarch.results._hedge_ratios import hedge_ratios

Builder = Callable[[SpotFutures], SystemModel]
Choice = str | type[SystemModel] | Builder
Models = Choice | Sequence[Choice] | Mapping[str, Choice] | None

_MODELS: dict[str, Builder] = {
    "garch": partial(SpotFutures.basis_model, family=BivariateGARCH, maturity=False),
    "garch maturity": partial(SpotFutures.basis_model, family=BivariateGARCH),
    "figarch": partial(SpotFutures.basis_model, family=BivariateFIGARCH, maturity=False),
    "figarch maturity": partial(SpotFutures.basis_model, family=BivariateFIGARCH),
    "ec figarch": partial(SpotFutures.error_correction_model, family=BivariateFIGARCH),
}


def builders(models: Data) -> dict[str, Builder]:
    if not isinstance(models, Mapping):
        names = _MODELS if models is None else [models] if isinstance(models, str | type) else models
        models = {getattr(item, "__name__", item): item for item in names}
    result: dict[str, Builder] = {}
    for name, item in models.items():
        if isinstance(item, type):
            item = partial(SpotFutures.error_correction_model, family=item)
        result[str(name)] = item if callable(item) else _MODELS[one_of("A model's name", item, _MODELS)]
    return result


def least_squares_ratios(changes: Array, starts: Array, stops: Array) -> Array:
    """From the columns spot and futures, on each run of rows."""
    spot, futures = changes.T
    terms = np.array([spot, futures, spot * futures, futures * futures])
    sums = np.pad(terms.cumsum(axis=1), [(0, 0), (1, 0)])
    spot, futures, cross, square = (sums[:, stops] - sums[:, starts]) / (stops - starts)
    if not (square > futures * futures).all():
        raise ValueError("The futures price is constant over an estimation window, so it can hedge nothing.")
    return (cross - spot * futures) / (square - futures * futures)


@dataclass
class ModelStrategy:
    """One model through a backtest. `failures` lists rows of the market, what went wrong, and what was done."""

    build: Builder
    market: SpotFutures
    failures: list[tuple[int, str, str]] = field(default_factory=list)
    _refitter: Refitter = field(default_factory=Refitter)
    _searched: int = 0
    _fitted: tuple[SystemModel, Array] | None = None

    @cached_property
    def _data(self) -> pd.DataFrame:
        return self.market.data

    def _model(self, start: int, stop: int) -> SystemModel:
        model = self.build(market_rows(self.market, start, stop))
        if not isinstance(model, SystemModel) or not specification(model).sample.recipe:
            raise TypeError(
                "Each function in models must return an unfitted model from the market that it is given, as in "
                "lambda market: market.basis_model(lmgarch.BivariateFIAPARCH, asymmetry='separate')."
            )
        if specification(model).sample.frame.index[-1] != self._data.index[stop - 1]:
            raise ValueError("A function in models must use the market that it is given, or it could see the future.")
        return model

    def estimate(self, start: int, stop: int, first: bool) -> None:
        """Fit to these rows. A model that cannot even be made on the `first` window is the caller's error."""
        model = self._model(start, stop) if first else None
        try:
            with collected_warnings():  # the first window has given them
                model = model or self._model(start, stop)
            afresh = stop - self._searched >= search_interval(stop - start)
            self._searched = stop if afresh else self._searched
            theta, converged = self._refitter.fit(specification(model).likelihood, afresh)
        except FAILURES as error:
            kept = "kept the last estimates" if self._fitted else "used the OLS ratio"
            self.failures.append((stop, f"the fit failed: {error}", kept))
            return
        if not converged:
            kept = "kept the last estimates" if self._fitted else "used the unconverged estimates"
            self.failures.append((stop, "the fit did not converge", kept))
        if converged or not self._fitted:
            self._fitted = model, theta

    def ratios(self, rows: Array, spans: Array) -> Array | None:
        """In futures units per unit of spot, for hedges with `spans` days left on `rows` of the market."""
        if self._fitted is None:
            return None
        (model, theta), data, last = self._fitted, self._data, int(rows.max())
        # The last row's own prices are withheld. Those of earlier rows enter later ratios only.
        known, sample = market_rows(self.market, 0, last), specification(model).sample
        if data.index[last - 1] > sample.frame.index[-1]:
            model = on_sample(model, appended(sample, known, None))
        fit = Fit(cast(Specification[System], specification(model)), Estimate(theta, sample.nobs, "robust"))
        with np.errstate(all="ignore"):
            ratios = hedge_ratios(fit, rows + model.nobs - last, spans, None)
        if sample.recipe["model"] == "basis":
            return ratios
        return ratios * (data["spot_prev"] / data["futures_prev"]).to_numpy()[rows]
