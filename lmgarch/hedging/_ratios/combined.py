"""The recommended hedge: a weighted mean of several estimates of the hedge ratio.

The estimates are simple ones from `PriceHistory` and, for the variance of daily returns, those of two FIGARCH models.
They are combined in two steps, which "How it is made" in docs/hedging.md explains for users.

1. Each estimate is clipped to a range around the recent least-squares ratio.
2. The weights are those that would have given the smallest squared hedged returns in the recent past. They are not
   negative, they sum to one, and a penalty draws them towards equality.
"""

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
from lmgarch.hedging._ratios.from_model import FittedHedgeModel
from lmgarch.hedging._ratios.model_free import MAX_SPAN, RECENT_ROWS, YEAR, PriceHistory, trailing_sums, window_sums

# The formulas and options of the two FIGARCH models. Both use each price's own log returns, so that neither depends on
# the units of the prices. Here "basis" is the futures return less the spot return.
_MODELS: dict[str, tuple[list[str], Options]] = {
    "figarch": (["spot ~ lag(spot, 1) + lag(futures, 1)", "futures ~ 1"], {}),
    "basis figarch": (["spot ~ 1", "basis ~ 1"], {"ma": {"basis": 1}}),
}
_MIN_FIT_ROWS = 2 * YEAR  # The models are first fitted at this row.
_MAX_FIT_ROWS = 2 * RECENT_ROWS  # They are fitted to at most this many of the latest rows.
_VOLATILITY_DECAY = 0.94  # The decay of the moving variance by which past hedged returns are scaled.
_RIDGE = 1e-9  # This small extra penalty keeps the matrix of moments invertible when the estimates agree exactly.


@dataclass(frozen=True)
class WeightedEstimates:
    """The clipped estimates of the hedge ratio, and their weights.

    Both arrays have a row for each date and a column for each of `names`. An estimate that is not available on a date
    is NaN, and its weight is zero.
    """

    names: list[str]
    estimates: Array
    weights: Array

    @property
    def ratios(self) -> Array:
        """The weighted mean of the estimates on each date."""
        return (self.weights * np.nan_to_num(self.estimates)).sum(axis=1)


def least_variance_weights(moments: Array, allowed: Array) -> Array:
    """For each matrix M in `moments`, return the weights w that minimise ``w' M w``.

    The weights are not negative, sum to one, and are zero where `allowed` is false. If it is known which weights are
    not zero, they are ``inv(M) 1 / p`` on that subset, where the precision ``p = 1' inv(M) 1`` is one over the minimum.
    There are few subsets, so all are tried, and the feasible one with the highest precision is kept.
    """
    count = moments.shape[-1]
    best_precision = np.zeros(len(moments))
    weights = np.full(allowed.shape, np.nan)
    subsets = [list(subset) for size in range(1, count + 1) for subset in combinations(range(count), size)]
    for subset in subsets:
        ones = np.ones((len(moments), len(subset), 1))
        unscaled = np.zeros(allowed.shape)
        unscaled[:, subset] = np.linalg.solve(moments[:, subset][..., subset], ones)[..., 0]
        precision = unscaled.sum(axis=1)
        better = (precision > best_precision) & (unscaled >= 0).all(axis=1) & allowed[:, subset].all(axis=1)
        best_precision[better] = precision[better]
        weights[better] = unscaled[better] / precision[better, None]
    return weights


def _scaled_hedged_returns(history: PriceHistory, ratios: Array, centre: Array, span: int) -> Array:
    """Return the hedged returns that each column of `ratios` gave over `span` rows, divided by their recent volatility.

    `centre` is a column that holds the recent least-squares ratio. It stands in for a missing estimate, and its own
    hedged returns give the volatility. Without that scale, the few wildest days would choose the weights.
    """
    held = np.hstack([centre, np.where(np.isnan(ratios), centre, ratios)])
    one_period = np.nan_to_num(history.spot_changes[:, None] - held * history.futures_changes[:, None])
    hedged = trailing_sums(one_period, span)
    volatility = np.sqrt(lfilter([1 - _VOLATILITY_DECAY], [1, -_VOLATILITY_DECAY], hedged[:, :1] ** 2, axis=0))
    return np.divide(hedged[:, 1:], volatility, out=np.zeros_like(ratios), where=volatility > 0)


def _clip_and_weight(history: PriceHistory, estimates: dict[str, Array], rows: Array, span: int) -> WeightedEstimates:
    """Combine the `estimates` on each of `rows`, by their hedged returns over `span` rows in the recent past.

    Each estimate has an entry for every row of `history`.
    """
    centre, half_width = (array[:, None] for array in history.safe_range(span))
    ratios = np.clip(np.column_stack(list(estimates.values())), centre - half_width, centre + half_width)
    hedged = _scaled_hedged_returns(history, ratios, centre, span)
    moments = window_sums(hedged[:, :, None] * hedged[:, None], np.maximum(rows - RECENT_ROWS, 0), rows)

    # A penalty on the diagonal draws the weights towards equality. It is as large as the estimates' mean squared
    # disagreement, which is the mean of the diagonal less the mean of the whole matrix.
    mean_diagonal = np.einsum("tkk->t", moments) / len(estimates)
    penalty = mean_diagonal - moments.mean(axis=(1, 2)) + _RIDGE * (mean_diagonal + 1)
    moments += penalty[:, None, None] * np.eye(len(estimates))
    weights = least_variance_weights(moments, allowed=np.isfinite(ratios[rows]))
    return WeightedEstimates(list(estimates), ratios[rows], weights)


class CombinedEstimator:
    """Computes the recommended hedge ratio on any rows of one market.

    The FIGARCH models are fitted at the multiples of `YEAR`, and a fit never starts from earlier estimates. So a row's
    ratio is the same whether it is asked for alone or in a backtest.

    `failures` lists the row, the model's name and the problem of each fit that failed. That model gives no estimate
    for the following year.
    """

    def __init__(self, history: PriceHistory, progress: bool | None) -> None:
        self._history = history
        self._progress = progress
        self._model_ratios = {name: np.full(len(history.rows), np.nan) for name in _MODELS}
        self._years_done: set[int] = set()
        self.failures: list[tuple[int, str, str]] = []

    @cached_property
    def _log_returns(self) -> pd.DataFrame:
        """The data of the FIGARCH models: 100 times the log returns of spot and futures, and their difference."""
        simple_returns = np.array([self._history.spot_changes, self._history.futures_returns])
        spot, futures = 100 * np.log1p(simple_returns / 100)
        return pd.DataFrame({"spot": spot, "futures": futures, "basis": futures - spot})

    def _fit_year(self, name: str, first_row: int) -> None:
        """Fit one model to the rows before `first_row`, and store its ratios for the year that starts there."""
        formulas, options = _MODELS[name]
        returns = self._log_returns
        last_row = min(first_row + YEAR, len(returns)) - 1
        sample_start = max(first_row - _MAX_FIT_ROWS, 1)  # Row 0 has no return.
        with collected_warnings():
            model = BivariateFIGARCH.from_formula(formulas, returns[sample_start:first_row], **options)
            results = model.fit()
            if not results.converged:
                raise ValueError("it did not converge")
            fitted = FittedHedgeModel(model, np.asarray(results.params), in_own_returns=True)
            sample = fitted.sample
            if last_row > first_row:
                sample = appended(sample, returns[first_row:last_row], None)
        rows = np.arange(first_row, last_row + 1)
        ratios, _ = fitted.ratios(sample, self._history.value_ratio[: last_row + 1], rows, spans=np.ones_like(rows))
        self._model_ratios[name][rows] = ratios

    def _fit_models_for(self, rows: Array) -> None:
        """Run the fits that these rows need, unless they have been run before."""
        # The weights depend on how each model hedged in the recent past, so those years need fits too.
        years: set[int] = set()
        for year in np.unique(rows // YEAR).tolist():
            years.update(range(year - RECENT_ROWS // YEAR, year + 1))
        first_rows = sorted(YEAR * year for year in years - self._years_done if YEAR * year >= _MIN_FIT_ROWS)
        self._years_done |= years
        if not first_rows:
            return
        jobs = list(product(first_rows, _MODELS))
        for first_row, name in with_progress(jobs, len(jobs), "Fits", self._progress):
            try:
                self._fit_year(name, first_row)
            except FAILURES as exception:
                self.failures.append((first_row, name, str(exception)))

    def weighted_estimates(self, rows: Array, span: int) -> WeightedEstimates:
        """Return the estimates and weights on `rows` that minimise the variance of the profit over `span` rows.

        Over more than one row, the daily noise in the basis reverts. So the estimates that follow that noise are left
        out. These are the EWMA and FIGARCH ratios, and today's S/F, which the mean of all past S/F replaces.
        """
        history = self._history
        span = min(span, MAX_SPAN)
        if span > 1:
            mean_value_ratio = history.value_ratio.cumsum() / (history.rows + 1)
            estimates = {"mean value": mean_value_ratio, "horizon ols": history.expanding_ols(span)}
            return _clip_and_weight(history, estimates, rows, span)
        self._fit_models_for(rows)
        estimates = {"value": history.value_ratio, "ols": history.expanding_ols(), "ewma": history.ewma()}
        return _clip_and_weight(history, estimates | self._model_ratios, rows, span=1)

    def ratios(self, rows: Array, spans: Array) -> Array:
        """Return the recommended ratio for each pair of a row and a span. Pairs may repeat."""
        ratios = np.empty(len(rows))
        spans = np.minimum(spans, MAX_SPAN)
        for span in np.unique(spans).tolist():
            has_span = spans == span
            distinct_rows, positions = np.unique(rows[has_span], return_inverse=True)
            ratios[has_span] = self.weighted_estimates(distinct_rows, span).ratios[positions]
        return ratios
