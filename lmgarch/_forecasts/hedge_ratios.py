"""Minimum-variance hedge ratios from the forecasts of two series."""

import numpy as np

from lmgarch._data.future import Future, fed_back, known_values
from lmgarch._data.sample import Sample
from lmgarch._forecasts.responses import response, unit_shocks
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.multivariate import Later, MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities, system_regressors
from lmgarch._utils.arguments import one_of
from lmgarch._utils.types import Array, Data


def _repeat_cycle(m: Array, steps: int) -> Array:
    """The next times to expiry, if the last whole contract's countdown were to repeat."""
    rolls = np.flatnonzero(np.diff(m) > 0) + 1
    if len(rolls) < 2:
        raise ValueError(
            "The times to expiry after the sample are needed, and it holds no whole contract to take them from. "
            "Pass them in exog, with a row for each later period."
        )
    cycle = m[rolls[-2] : rolls[-1]]
    return np.concatenate([cycle[cycle < m[-1]], np.resize(cycle, steps)])[:steps]


def _lasting_effects(fit: Fit[MultivariateLikelihood], steps: int) -> Array:
    """What a shock adds to each series' sum, by the periods since: steps by the series that responds by the shock."""
    future = Future([], {}, fed_back(fit.spec.sample, steps, means_only=True))
    means = [margin.mean for margin in fit.spec.likelihood.margins]
    return response(future, means, fit.estimate.params, unit_shocks(steps, 2)).cumsum(axis=0)


def _summed(
    fit: Fit[MultivariateLikelihood], scales: Array, later: Later, rows: Array, spans: Array, final: bool
) -> Array:
    """Over hedges that run from each of `rows` for `spans` periods: the sum of the covariance forecasts, or if
    `final`, the covariance of the series' sums.

    `scales` are the maturity scales, series by dates, as far as the last hedge reaches.
    """
    first, stop, steps = int(rows.min()), int(rows.max()) + 1, int(spans.max())
    scales = np.pad(scales, [(0, 0), (0, steps)], constant_values=np.nan)
    order = np.argsort(spans, kind="stable")
    ending = np.split(order, spans[order].searchsorted(np.arange(2, steps + 1)))
    running, sums = np.zeros((2, 2, stop - first)), np.zeros((2, 2, len(rows)))
    effects = _lasting_effects(fit, steps) if final else None
    each = fit.spec.likelihood.forecasts(fit.estimate.params, range(first, stop), steps, later, frozen=True)
    for step, matrices in enumerate(each):
        scale = scales[:, first + step : stop + step]
        scaled = matrices * scale * scale[:, None]
        if effects is None:
            running += scaled
            sums[..., ending[step]] = running[..., rows[ending[step]] - first]
        else:
            live = np.flatnonzero(spans > step)
            effect = effects[spans[live] - 1 - step]
            sums[..., live] += (effect @ scaled.T[rows[live] - first] @ effect.swapaxes(1, 2)).T
    return sums


def _next_regressors(sample: Sample, exog: Data, steps: int) -> list[Array]:
    """Those of the variances in the period after the sample, for each step."""
    known = {key: known_values(sample, key, exog, 1) for key in sample.extras if key.startswith("variance:")}
    return [x.repeat(steps, axis=0) for x in system_regressors(sample, known, 1)]


def _ratios(sums: Array, basis: bool) -> Array:
    """NaN if the covariance is not positive definite."""
    (spot, cross), (_, second) = sums
    definite = (spot > 0) & (spot * second > cross * cross)
    if basis:  # futures are spot plus basis
        cross, second = spot + cross, spot + 2 * cross + second
    return np.where(definite, cross / second, np.nan)


def hedge_ratios(
    fit: Fit[MultivariateLikelihood],
    rows: Array,
    spans: Array,
    second: str | None,
    exog: Data = None,
    final: bool = False,
) -> Array:
    """For hedges that run from each of `rows` for `spans` periods. `second` says what the second series is."""
    labels, sample, theta = fit.spec.labels, fit.spec.sample, fit.estimate.params
    if len(labels) != 2:
        raise ValueError(f"A hedge ratio is for two series, spot first. This model has {len(labels)}.")
    basis = labels[1] == "basis" if second is None else one_of("second", second, ("futures", "basis")) == "basis"
    length, days = max(int((rows + spans).max()), sample.nobs), {}
    for at, m in maturities(sample.extra_regressors).items():
        m = np.append(m, known_values(sample, f"maturity:{at}", exog)[:, 0])[:length]
        days[f"maturity:{at}"] = np.append(m, _repeat_cycle(m, length - len(m)) if len(m) < length else [])[:, None]
    scales = fit.spec.likelihood.scales(theta, maturities(days), length)
    later = _next_regressors(sample, exog, int(spans.max())) if rows.max() == sample.nobs else None
    return _ratios(_summed(fit, scales, later, rows, spans, final), basis)
