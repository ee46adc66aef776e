"""The value at risk and the expected shortfall of a position in the modelled series.

The value at risk is minus the `alpha` quantile of the position's return, and the expected shortfall is minus the mean
return below that quantile. So a loss is positive. One step ahead, both are ``-(mean + volatility * q)``, where q is the
quantile or the tail mean of a standardised residual. Beyond one step they are read from simulated paths.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from lmgarch._data.future import Future, future_after_sample
from lmgarch._forecasts.checks import require_positive_variances, warn_if_imprecise
from lmgarch._forecasts.forecasters.linear import LinearForecaster
from lmgarch._forecasts.limits import checked_path_count, horizon_index, most_paths
from lmgarch._forecasts.shocks import SHOCK_SOURCES
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats.tails import running_tails, sample_tails, shortfall_standard_errors
from lmgarch._utils.arguments import one_of, probability, whole_number
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Array, Data, Seed

Weights: TypeAlias = float | Sequence[float] | Mapping[str, float] | pd.Series | Array | None

RISK_COLUMNS = ("value_at_risk", "expected_shortfall")

_DEFAULT_PATHS = 100_000  # Fewer paths are simulated if memory does not allow so many.
_MAX_STEPS_WITH_DEFAULT_PATHS = 10_000  # At this horizon, memory allows 2,000 paths of one series.
_PATHS_FOR_MEDIAN = 1000  # The median only serves a warning, so a rough one will do.


@dataclass(frozen=True)
class Tail:
    """The loss tail whose risk is to be measured.

    Attributes
    ----------
    alpha
        The probability of the tail.
    method
        "parametric" for the fitted distribution, or "historical" for that of the standardised residuals.
    position
        The amount held of each series.
    """

    alpha: float
    method: str
    position: Array

    @classmethod
    def checked(cls, alpha: float, method: str, weights: Weights, labels: Sequence[str]) -> "Tail":
        """Make a tail from the user's arguments, for series with these `labels`."""
        alpha = probability("alpha", alpha, 0.5)
        if isinstance(weights, Mapping | pd.Series):
            by_label = {one_of("Each label in weights", label, labels): value for label, value in weights.items()}
            weights = [by_label.get(label, 0.0) for label in labels]
        position = np.atleast_1d(np.asarray(1.0 if weights is None else weights, dtype=float))
        if position.shape != (len(labels),) or not np.isfinite(position).all() or not position.any():
            raise ValueError(f"weights must give the position in each of {listed(labels)}, and not all zero.")
        return cls(alpha, one_of("method", method, SHOCK_SOURCES), position)


def _parametric_tail(forecaster: LinearForecaster[Likelihood], tail: Tail) -> Array:
    """Return the quantile and the tail mean of the position's standardised residual, by the fitted distribution."""
    # A short position loses in the upper tail. That matters only for a skewed distribution, which has one series.
    sign = -1.0 if tail.position[0] < 0 else 1.0
    return np.array(forecaster.likelihood.distribution.tail(forecaster.theta, tail.alpha, sign))


def _position_volatility(forecaster: LinearForecaster[Likelihood], position: Array) -> Array:
    """Return the conditional standard deviation of the position's return on each date of the sample."""
    return np.sqrt(np.einsum("i,ijt,j->t", position, forecaster.covariances, position))


def one_step_risk(forecaster: LinearForecaster[Likelihood], tail: Tail) -> Array:
    """Return the value at risk in row 0 and the expected shortfall in row 1, for each date of the sample."""
    volatility = _position_volatility(forecaster, tail.position)
    if tail.method == "parametric":
        standard_tail = _parametric_tail(forecaster, tail)[:, None]
    else:
        standardised = forecaster.residuals @ tail.position / volatility
        standard_tail = running_tails(standardised, tail.alpha, forecaster.fit.estimate.nobs)
    return -(forecaster.fitted_values() @ tail.position + volatility * standard_tail)


def simulate_position(
    forecaster: LinearForecaster[Likelihood], tail: Tail, future: Future, *, steps: int, paths: int, seed: Seed
) -> tuple[Array, Array]:
    """Return the position's returns after the sample as steps by paths, and the covariance matrix of the first step."""
    shocks = forecaster.draw_shocks(tail.method, seed, steps, paths)
    covariances, responses, _ = forecaster.simulate(future, shocks, parametric=tail.method == "parametric")
    require_positive_variances(covariances)
    forecaster.warn_if_runaway(covariances.diagonal()[..., None])
    baseline = forecaster.baseline(future, steps) @ tail.position
    return tail.position @ responses + baseline[:, None], covariances[..., 0]


def _first_step_tail(forecaster: LinearForecaster[Likelihood], tail: Tail, future: Future, covariance: Array) -> Array:
    """Return the quantile and the tail mean of the position's next return, whose `covariance` matrix is known."""
    position = tail.position
    if tail.method == "parametric":
        standard_tail = _parametric_tail(forecaster, tail)
    else:
        standardised = forecaster.residuals @ position / _position_volatility(forecaster, position)
        standard_tail = np.array(sample_tails(standardised, tail.alpha))
    volatility = np.sqrt(position @ covariance @ position)
    mean = forecaster.predicted_values(future.first(1), 1)[0] @ position
    return volatility * standard_tail + mean


def forecast_risk(
    forecaster: LinearForecaster[Likelihood], tail: Tail, *, steps: int, exog: Data, seed: Seed, simulations: int | None
) -> pd.DataFrame:
    """Return the risk of the position's summed returns, from the end of the sample to each horizon."""
    series = len(tail.position)
    if simulations is None:
        whole_steps = whole_number("steps", steps, 1, _MAX_STEPS_WITH_DEFAULT_PATHS)
        simulations = min(_DEFAULT_PATHS, most_paths(whole_steps, series))
    index = horizon_index(steps, series)
    paths = checked_path_count("simulations", simulations, steps, series)
    future = future_after_sample(forecaster.sample, steps, exog)

    returns, first_covariance = simulate_position(forecaster, tail, future, steps=steps, paths=paths, seed=seed)
    sums = returns.cumsum(axis=0)
    quantiles, tail_means = sample_tails(sums, tail.alpha)
    standard_errors = shortfall_standard_errors(sums, quantiles, tail.alpha)
    standard_errors[0] = 0.0  # The first step is replaced by its exact value below.
    # A large expected gain can take the shortfall itself to zero, so its size is measured from the median.
    medians = np.median(sums[:, :_PATHS_FOR_MEDIAN], axis=1)
    warn_if_imprecise("expected shortfall", tail_means - medians, standard_errors)

    tails = np.array([quantiles, tail_means])
    tails[:, 0] = _first_step_tail(forecaster, tail, future, first_covariance)
    return pd.DataFrame(-tails.T, index, list(RISK_COLUMNS))
