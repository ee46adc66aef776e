"""A level beyond what is known: expected, from many dates at once, or along simulated paths."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.polynomial.polynomial import polysub
from scipy.signal import lfilter

from lmgarch._filters.stepper import Stepper
from lmgarch._utils.types import Array


def unit_response(numerator: Array, denominator: Array, count: int) -> Array:
    """The first `count` coefficients of a ratio of lag polynomials."""
    return lfilter(numerator[:count], denominator[:count], np.eye(1, count)[0])


@dataclass(frozen=True)
class Projection:
    """A level with ``denominator(L) level = known terms + sum_k numerators[k](L) news[k]``.

    `baseline` is the level in the sample and at later dates, if no more news came. Later news adds to it linearly.
    """

    baseline: Array
    denominator: Array
    numerators: Sequence[Array]
    news: Sequence[Array]

    @property
    def _steps(self) -> int:
        return len(self.baseline) - len(self.news[0])

    def _feedback(self, rates: Sequence[float]) -> Array:
        each = zip(rates, self.numerators, strict=True)
        return reduce(polysub, [rate * numerator[: self._steps] for rate, numerator in each], self.denominator)

    def impulses(self, rates: Sequence[float]) -> list[Array]:
        """The response to each kind of news, when later news is its rate times the level."""
        return [unit_response(numerator, self._feedback(rates), self._steps) for numerator in self.numerators]

    def expected(self, origins: range, rates: Sequence[float]) -> Iterator[Array]:
        """For each step, the level expected from each of the `origins`. Step 1 from origin t is date t itself.

        A forecast is the level that came about, less the responses to all surprises since the origin. So each
        further step costs one vector operation, however many origins there are.
        """
        first, nobs, level = origins.start, len(self.news[0]), self.baseline.copy()
        if self._steps == 1:
            yield level[first : origins.stop]
            return
        level[nobs:] = lfilter(self.denominator, self._feedback(rates), level[nobs:])
        each = zip(self.news, rates, strict=True)
        surprises = np.array([news - rate * level[:nobs] for news, rate in each])[:, first : origins.stop + self._steps]
        for step, responses in enumerate(np.transpose(self.impulses(rates))):
            level[first + step : first + step + surprises.shape[1]] -= responses @ surprises
            yield level[first + step : origins.stop + step].copy()

    def freezing(self, origins: range, rates: Sequence[float], drive: Array, damping: Array) -> Iterator[Array]:
        """For each step, what `expected` gains if a `drive` stays at its first step's value.

        The drive is given for all dates of the baseline, and enters the level divided by the polynomial `damping`.
        """
        responses = unit_response(self.denominator, np.convolve(damping, self._feedback(rates)), self._steps)
        drive = drive[origins.start : origins.stop + self._steps - 1]
        actual = np.zeros(len(drive))
        for step, (response, lasting) in enumerate(zip(responses, responses.cumsum(), strict=True)):
            actual[step:] += response * drive[: len(drive) - step]
            yield lasting * drive[: len(origins)] - actual[step : step + len(origins)]

    def stepper(self, paths: int) -> Stepper:
        """The level after the sample, on paths whose news is yet to be given."""
        return Stepper(self.baseline[-self._steps :], self.numerators, self.denominator, paths)
