"""Minimum-variance hedge ratios from the covariance forecasts of two series.

The ratio is ``cov(spot, futures) / var(futures)``. The first series is spot. The second is futures, or the basis, which
is futures less spot.

A hedge is described by its first row in the sample and by its *span*, the number of periods that it lasts. The row
``nobs`` is the period after the sample. The ratio uses the forecasts whose *origin* is the first row, which means that
they know only the rows before it. They are added up over the span.

In a model with a *maturity effect*, a residual is multiplied by a power of the time to expiry, so that the basis varies
less as the contract nears its end. That factor is called a *scale* here. Without the effect, every scale is one.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import row_label
from lmgarch._data.future import Future, checked_feedback, known_values
from lmgarch._data.sample import Sample
from lmgarch._forecasts.checks import DEFINITENESS_REMEDY
from lmgarch._forecasts.forecasters.system import with_scales
from lmgarch._forecasts.responses import mean_response, unit_impulses
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.multivariate import Later, MultivariateLikelihood
from lmgarch._likelihoods.regressors import maturities, system_regressors
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array, Data


def _extrapolate_times_to_expiry(times: Array, steps: int) -> Array:
    """Return the next `steps` times to expiry, on the assumption that the last whole contract's countdown repeats."""
    rolls = np.flatnonzero(np.diff(times) > 0) + 1  # The time to expiry rises only when a new contract begins.
    if len(rolls) < 2:
        raise ValueError(
            "The times to expiry after the sample are needed, and it holds no whole contract to take them from. "
            "Pass them in exog, with a row for each later period."
        )
    countdown = times[rolls[-2] : rolls[-1]]
    rest_of_current_contract = countdown[countdown < times[-1]]
    return np.concatenate([rest_of_current_contract, np.resize(countdown, steps)])[:steps]


def _maturity_scales(fit: Fit[MultivariateLikelihood], exog: Data, length: int) -> Array:
    """Return the scales as series by dates, for `length` dates from the start of the sample.

    After the sample, the times to expiry come from `exog` or the market's calendar, and beyond that are extrapolated.
    """
    sample = fit.spec.sample
    all_times = {}
    for series, sample_times in maturities(sample.extra_regressors).items():
        key = f"maturity:{series}"
        times = np.append(sample_times, known_values(sample, key, exog)[:, 0])[:length]
        if len(times) < length:
            times = np.append(times, _extrapolate_times_to_expiry(times, length - len(times)))
        all_times[key] = times[:, None]
    return fit.spec.likelihood.scales(fit.estimate.params, maturities(all_times), length)


def _next_variance_regressors(sample: Sample, exog: Data, steps: int) -> list[Array]:
    """Return the regressors of each variance in the period after the sample, repeated for all `steps`."""
    next_values = {key: known_values(sample, key, exog, 1) for key in sample.extras if key.startswith("variance:")}
    return [x.repeat(steps, axis=0) for x in system_regressors(sample, next_values, 1)]


def _scaled_forecasts(
    fit: Fit[MultivariateLikelihood], origins: range, steps: int, scales: Array, regressors: Later
) -> Iterator[Array]:
    """Yield for each step the covariance forecasts with their scales, as 2 by 2 by origins."""
    # Every origin is forecast as far as the longest hedge. The padding serves steps that no hedge uses.
    scales = np.pad(scales, [(0, 0), (0, steps)], constant_values=np.nan)
    forecasts = fit.spec.likelihood.forecasts(fit.estimate.params, origins, steps, regressors, frozen=True)
    for step, covariances in enumerate(forecasts):
        yield with_scales(covariances, scales[:, origins.start + step : origins.stop + step])


def _sums_of_covariances(forecasts: Iterator[Array], origin_positions: Array, spans: Array) -> Array:
    """Add up the `forecasts` over the span of each hedge, and return the sums as 2 by 2 by hedges.

    `origin_positions` gives the position of each hedge's origin on the last axis of the forecasts.
    """
    by_span = np.argsort(spans, kind="stable")
    ending_at_step = np.split(by_span, spans[by_span].searchsorted(np.arange(2, spans.max() + 1)))
    running_sums = np.zeros((2, 2, origin_positions.max() + 1))
    sums = np.zeros((2, 2, len(spans)))
    for step, covariances in enumerate(forecasts):
        running_sums += covariances
        ending = ending_at_step[step]
        sums[..., ending] = running_sums[..., origin_positions[ending]]
    return sums


def _cumulative_responses(fit: Fit[MultivariateLikelihood], steps: int) -> Array:
    """Return the cumulative impulse responses of the means.

    The element ``[k, i, j]`` is the effect of a unit residual in series j on the sum of series i over the period of
    that residual and the k periods after it.
    """
    future = Future([], {}, checked_feedback(fit.spec.sample, steps, means_only=True))
    responses = mean_response(future, fit.spec.likelihood.means, fit.estimate.params, unit_impulses(steps, 2))
    return responses.cumsum(axis=0)


def _covariances_of_sums(forecasts: Iterator[Array], origin_positions: Array, spans: Array, responses: Array) -> Array:
    """Return the covariance matrix of the two series' sums over the span of each hedge, as 2 by 2 by hedges.

    A step with the covariance forecast H adds ``R H R'``, where R is the cumulative response to that step's residuals
    at the end of the hedge.
    """
    totals = np.zeros((2, 2, len(spans)))
    for step, covariances in enumerate(forecasts):
        running = np.flatnonzero(spans > step)
        response = responses[spans[running] - 1 - step]
        totals[..., running] += (response @ covariances.T[origin_positions[running]] @ response.swapaxes(1, 2)).T
    return totals


def _ratios(covariances: Array, second_is_basis: bool) -> Array:
    """Return the hedge ratio for each covariance matrix, or NaN where the matrix is not positive definite."""
    (spot_variance, covariance), (_, second_variance) = covariances
    definite = (spot_variance > 0) & (spot_variance * second_variance > covariance * covariance)
    if not second_is_basis:
        return np.where(definite, covariance / second_variance, np.nan)
    # Futures are spot plus basis.
    futures_variance = spot_variance + 2 * covariance + second_variance
    return np.where(definite, (spot_variance + covariance) / futures_variance, np.nan)


def hedge_ratios(
    fit: Fit[MultivariateLikelihood],
    rows: Array,
    spans: Array,
    second: str | None,
    exog: Data = None,
    final: bool = False,
) -> Array:
    """Return the ratio of each hedge that starts at one of the `rows` and lasts for the matching one of the `spans`.

    `second` says whether the second series is "futures" or "basis". By default its label decides. The ratio minimises
    the sum of the periods' variances, or if `final`, the variance of the hedge's total return. The two differ when the
    means have dynamics. A ratio is NaN if its covariance matrix is not positive definite.
    """
    labels, sample = fit.spec.labels, fit.spec.sample
    if len(labels) != 2:
        raise ValueError(f"A hedge ratio is for two series, spot first. This model has {len(labels)}.")
    second = labels[1] if second is None else one_of("second", second, ("futures", "basis"))

    steps = int(spans.max())
    origins = range(int(rows.min()), int(rows.max()) + 1)
    scales = _maturity_scales(fit, exog, length=max(int((rows + spans).max()), sample.nobs))
    # Variance regressors keep the value of a hedge's first period, so only a hedge after the sample needs new values.
    regressors = _next_variance_regressors(sample, exog, steps) if rows.max() == sample.nobs else None
    forecasts = _scaled_forecasts(fit, origins, steps, scales, regressors)
    if final:
        covariances = _covariances_of_sums(forecasts, rows - origins.start, spans, _cumulative_responses(fit, steps))
    else:
        covariances = _sums_of_covariances(forecasts, rows - origins.start, spans)
    return _ratios(covariances, second_is_basis=second == "basis")


def sample_hedge_ratios(fit: Fit[MultivariateLikelihood], horizon: int, second: str | None, exog: Data) -> pd.DataFrame:
    """Return the ratio of a hedge of `horizon` periods from each date of the sample, and warn if any ratio is NaN."""
    sample = fit.spec.sample
    with np.errstate(all="ignore"):
        ratios = hedge_ratios(fit, np.arange(sample.nobs), np.full(sample.nobs, horizon), second, exog)
    failed = np.isnan(ratios)
    if failed.any():
        warn(
            f"The forecast covariance is not positive definite on {failed.sum():,} dates, first at "
            f"{row_label(sample.index, int(failed.argmax()))}, so their ratios are NaN. {DEFINITENESS_REMEDY}"
        )
    return pd.DataFrame({"hedge_ratio": ratios}, sample.index)


def next_hedge_ratio(fit: Fit[MultivariateLikelihood], horizon: int, second: str | None, exog: Data) -> float:
    """Return the ratio of a hedge of `horizon` periods that starts after the sample."""
    (ratio,) = hedge_ratios(fit, np.array([fit.spec.sample.nobs]), np.array([horizon]), second, exog)
    if np.isnan(ratio):
        raise ValueError(
            f"The forecast covariance is not positive definite, so it gives no hedge ratio. {DEFINITENESS_REMEDY}"
        )
    return float(ratio)
