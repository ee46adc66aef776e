"""Forecasts and simulation of a series that is linear in past news.

The terms that this module uses:

- The *level* is the series that a volatility recursion computes: the variance, a power of the standard deviation, the
  log variance, or a covariance.
- The *news* is the function of the last shock that drives the level, such as the squared residual in GARCH. A model
  may have several kinds: GJR has the squared residual, and the square of its negative part.
- The *rate* of a kind of news is its expected value divided by the level. It is 1 for the squared residual in GARCH,
  and 0 for the news of EGARCH, whose mean is zero.
- The *surprise* is the news minus its expected value.
- The *origin* of a forecast is the index of the first date that is forecast. A forecast from origin t uses the data up
  to date ``t - 1``.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polysub
from scipy.signal import lfilter

from lmgarch._filters.stepper import Stepper
from lmgarch._utils.types import Array


def unit_response(numerator: Array, denominator: Array, count: int) -> Array:
    """Return the first `count` coefficients of ``numerator(L) / denominator(L)``, from lag 0."""
    impulse = np.eye(1, count)[0]
    return lfilter(numerator[:count], denominator[:count], impulse)


@dataclass(frozen=True)
class Projection:
    """A level that follows ``denominator(L) level = known terms + sum_k numerators[k](L) news[k]``.

    Attributes
    ----------
    baseline
        The level in the sample, followed by the level at each forecast date if all news after the sample were zero.
        Later news adds to the baseline linearly.
    denominator
        The lag polynomial of the level, such as ``1 - beta(L)``.
    numerators
        For each kind of news, its lag polynomial, such as ``alpha(L)``. The coefficient at lag 0 is zero.
    news
        For each kind of news, its values in the sample.
    """

    baseline: Array
    denominator: Array
    numerators: Sequence[Array]
    news: Sequence[Array]

    @property
    def _steps(self) -> int:
        """The forecast horizon, which is the number of dates of the baseline after the sample."""
        return len(self.baseline) - len(self.news[0])

    def _expected_denominator(self, rates: Sequence[float]) -> Array:
        """Return the lag polynomial of the level when all news is replaced by its rate times the level.

        For GARCH this is ``1 - beta(L) - alpha(L)``.
        """
        polynomial = self.denominator
        for rate, numerator in zip(rates, self.numerators, strict=True):
            polynomial = polysub(polynomial, rate * numerator[: self._steps])
        return polynomial

    def impulses(self, rates: Sequence[float]) -> list[Array]:
        """Return, for each kind of news, the response of the expected level to a surprise of one, from lag 0."""
        denominator = self._expected_denominator(rates)
        return [unit_response(numerator, denominator, self._steps) for numerator in self.numerators]

    def expected(self, origins: range, rates: Sequence[float]) -> Iterator[Array]:
        """Yield, for each step ahead, the expected level from each of the `origins`.

        The first step from origin t is date t itself.

        A forecast equals the level that came about, minus the responses to all surprises since the origin. So each
        further step costs one vector operation, however many origins there are.
        """
        first = origins.start
        nobs = len(self.news[0])
        level = self.baseline.copy()
        if self._steps == 1:  # The level at the origin is already known.
            yield level[first : origins.stop]
            return
        # After the sample, the news is set to its expected value instead of zero. These dates then have no surprises.
        level[nobs:] = lfilter(self.denominator, self._expected_denominator(rates), level[nobs:])
        surprises = np.array([news - rate * level[:nobs] for news, rate in zip(self.news, rates, strict=True)])
        surprises = surprises[:, first : origins.stop + self._steps]
        for lag, responses in enumerate(np.transpose(self.impulses(rates))):
            # Earlier rounds removed the surprises at shorter lags from `level`, and this round removes one more lag.
            level[first + lag : first + lag + surprises.shape[1]] -= responses @ surprises
            yield level[first + lag : origins.stop + lag].copy()

    def frozen_regressor_corrections(
        self, origins: range, rates: Sequence[float], drive: Array, damping: Array
    ) -> Iterator[Array]:
        """Yield, for each step ahead, what to add to `expected` if the regressors keep their values at the origin.

        `expected` uses the actual later values of the regressors, which a forecaster at the origin may not know.
        `drive` is the regressors' term at every date of the baseline. It adds ``drive / damping(L)`` to the level.
        """
        denominator = np.convolve(damping, self._expected_denominator(rates))
        responses = unit_response(self.denominator, denominator, self._steps)
        drive = drive[origins.start : origins.stop + self._steps - 1]
        actual_effect = np.zeros(len(drive))
        for lag, (response, cumulative_response) in enumerate(zip(responses, responses.cumsum(), strict=True)):
            actual_effect[lag:] += response * drive[: len(drive) - lag]
            frozen_effect = cumulative_response * drive[: len(origins)]
            yield frozen_effect - actual_effect[lag : lag + len(origins)]

    def stepper(self, paths: int) -> Stepper:
        """Return a `Stepper` that simulates the level after the sample, as the caller supplies each path's news."""
        return Stepper(self.baseline[-self._steps :], self.numerators, self.denominator, paths)
