"""A linear filter advanced one date at a time, for inputs that depend on its own output."""

from collections.abc import Iterable

import numpy as np

from lmgarch._utils.types import Array


class Stepper:
    """``y = base + sum_k numerators[k](L) / denominator(L) x_k`` on many paths, with x zero before the first step.

    No numerator has a term at lag 0. Call `output`, and then `record` that date's inputs.
    """

    def __init__(self, base: Iterable[Array], numerators: Iterable[Array], denominator: Array, paths: int) -> None:
        self._base = iter(base)
        self._inputs = [_Past(numerator[1:], paths) for numerator in numerators]
        self._outputs = _Past(-denominator[1:], paths)

    def output(self) -> Array:
        response = sum([past.weighted() for past in self._inputs], self._outputs.weighted())
        self._outputs.add(response)
        return next(self._base) + response

    def record(self, *values: Array) -> None:
        for past, value in zip(self._inputs, values, strict=True):
            past.add(value)


class _Past:
    """As many recent values as there are weights for, in a buffer that grows only as it fills."""

    def __init__(self, weights: Array, paths: int) -> None:
        self._weights, self._rows, self._filled = weights[::-1].copy(), np.empty((4, paths)), 0

    def weighted(self) -> Array | float:
        length = min(self._filled, len(self._weights))
        return self._weights[-length:].dot(self._rows[self._filled - length : self._filled]) if length else 0.0

    def add(self, row: Array | float) -> None:
        if not len(self._weights):
            return
        if self._filled == len(self._rows):
            kept = self._rows[-len(self._weights) :]
            self._rows, self._filled = np.concatenate([kept, np.empty_like(kept)]), len(kept)
        self._rows[self._filled] = row
        self._filled += 1
