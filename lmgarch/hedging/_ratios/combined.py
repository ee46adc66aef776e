"""The recommended hedge: several estimates of the ratio, bounded, and weighted by how well each has hedged."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._data.appending import appended
from lmgarch._models.multivariate import BivariateFIGARCH
from lmgarch._optimize.refits import FAILURES
from lmgarch._utils.messages import collected_warnings
from lmgarch._utils.parallel import with_progress
from lmgarch._utils.types import Array, Options
from lmgarch.hedging._ratios.from_model import Fitted
from lmgarch.hedging._ratios.model_free import LONGEST, WINDOW, YEAR, History, sums, trailing

# Both are in each market's own log returns, so that neither depends on units. The basis is their difference.
_MODELS: dict[str, tuple[list[str], Options]] = {
    "figarch": (["spot ~ lag(spot, 1) + lag(futures, 1)", "futures ~ 1"], {}),
    "basis figarch": (["spot ~ 1", "basis ~ 1"], {"ma": {"basis": 1}}),
}
_FIRST_FIT, _LONGEST_FIT = 2 * YEAR, 2 * WINDOW  # the fewest and the most rows for a model
_CALM = 0.94  # the decay of the variance that past errors are scaled by


@dataclass(frozen=True)
class Blend:
    """Rows by estimates. One that is not at hand has no ratio, and no weight."""

    names: list[str]
    estimates: Array
    weights: Array

    @property
    def ratios(self) -> Array:
        return (self.weights * np.nan_to_num(self.estimates)).sum(axis=1)


def least_variance_weights(moments: Array, allowed: Array) -> Array:
    """For each matrix, the weights of least ``w' M w`` that are not negative, sum to one, and are zero unless allowed.

    Each set of nonzero weights has a closed form, and there are few sets.
    """
    count = moments.shape[-1]
    best, weights = np.zeros(len(moments)), np.full(allowed.shape, np.nan)
    for used in (list(item) for size in range(1, count + 1) for item in combinations(range(count), size)):
        found = np.zeros(allowed.shape)
        found[:, used] = np.linalg.solve(moments[:, used][..., used], np.ones((len(moments), len(used), 1)))[..., 0]
        precision = found.sum(axis=1)
        better = (precision > best) & (found >= 0).all(axis=1) & allowed[:, used].all(axis=1)
        best[better], weights[better] = precision[better], found[better] / precision[better, None]
    return weights


def _blend(history: History, estimates: dict[str, Array], rows: Array, span: int) -> Blend:
    """Each estimate is judged by its hedged returns, summed over `span` rows, in the window before each row."""
    centre, reach = (item[:, None] for item in history.safe(span))
    ratios = np.clip(np.column_stack(list(estimates.values())), centre - reach, centre + reach)
    held = np.hstack([centre, np.where(np.isnan(ratios), centre, ratios)])
    errors = trailing(np.nan_to_num(history.spot[:, None] - held * history.futures[:, None]), span)
    # Without this scale, the few wildest days would choose the weights.
    scale = np.sqrt(lfilter([1 - _CALM], [1, -_CALM], errors[:, :1] ** 2, axis=0))
    errors = np.divide(errors[:, 1:], scale, out=np.zeros_like(ratios), where=scale > 0)
    moments = sums(errors[:, :, None] * errors[:, None], np.maximum(rows - WINDOW, 0), rows)
    # Weights are drawn towards equal ones, by a penalty as large as the estimates' mean squared disagreement.
    size = np.einsum("tkk->t", moments) / len(estimates)
    penalty = size - moments.mean(axis=(1, 2)) + 1e-9 * (size + 1)
    moments += penalty[:, None, None] * np.eye(len(estimates))
    return Blend(list(estimates), ratios[rows], least_variance_weights(moments, np.isfinite(ratios[rows])))


class Combined:
    """The rule on one market. `failures` lists each fit that is left out: its row, name and problem.

    The models are fitted at fixed rows, and never from earlier estimates. So a row's ratio is the same whether it is
    asked for alone or in a backtest.
    """

    def __init__(self, history: History, progress: bool | None) -> None:
        self._history, self._progress = history, progress
        self._fitted = {name: np.full(len(history.rows), np.nan) for name in _MODELS}
        self._done: set[int] = set()
        self.failures: list[tuple[int, str, str]] = []

    @cached_property
    def _returns(self) -> pd.DataFrame:
        spot, futures = 100 * np.log1p(np.array([self._history.spot, self._history.own_returns]) / 100)
        return pd.DataFrame({"spot": spot, "futures": futures, "basis": futures - spot})

    def _fit(self, name: str, stop: int) -> None:
        """Fill in the ratios of the year from the row `stop`."""
        (formulas, options), last = _MODELS[name], min(stop + YEAR, len(self._returns)) - 1
        with collected_warnings():
            model = BivariateFIGARCH.from_formula(
                formulas, self._returns[max(stop - _LONGEST_FIT, 1) : stop], **options
            )
            results = model.fit()
            if not results.converged:
                raise ValueError("it did not converge")
            fitted = Fitted(model, np.asarray(results.params), own_returns=True)
            sample = appended(fitted.sample, self._returns[stop:last], None) if last > stop else fitted.sample
        rows = np.arange(stop, last + 1)
        self._fitted[name][rows] = fitted.ratios(sample, self._history.value[: last + 1], rows, np.ones_like(rows))[0]

    def _fit_for(self, rows: Array) -> None:
        years = {year for at in np.unique(rows // YEAR).tolist() for year in range(at - WINDOW // YEAR, at + 1)}
        jobs = list(product(sorted(YEAR * at for at in years - self._done if YEAR * at >= _FIRST_FIT), _MODELS))
        self._done |= years
        for stop, name in with_progress(jobs, len(jobs), "Fits", self._progress) if jobs else ():
            try:
                self._fit(name, stop)
            except FAILURES as error:
                self.failures.append((stop, name, str(error)))

    def blend(self, rows: Array, span: int) -> Blend:
        """For the variance of the profit over `span` rows.

        Over more than one, the day's noise in the basis reverts. So the estimates that follow that noise do not
        enter: the conditional ones, and today's ratio of values, whose mean takes its place.
        """
        history, span = self._history, min(span, LONGEST)
        if span > 1:
            mean = history.value.cumsum() / (history.rows + 1)
            return _blend(history, {"mean value": mean, "horizon ols": history.expanding(span)}, rows, span)
        self._fit_for(rows)
        simple = {"value": history.value, "ols": history.expanding(), "ewma": history.ewma()}
        return _blend(history, simple | self._fitted, rows, 1)

    def ratios(self, rows: Array, spans: Array) -> Array:
        result, spans = np.empty(len(rows)), np.minimum(spans, LONGEST)
        for span in np.unique(spans).tolist():
            each, places = np.unique(rows[spans == span], return_inverse=True)
            result[spans == span] = self.blend(each, span).ratios[places]
        return result
