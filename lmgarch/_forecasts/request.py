"""The description of the forecasts that a forecaster is asked to compute."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lmgarch._data.future import Future
from lmgarch._utils.types import Array


@dataclass(frozen=True)
class Request:
    """A request for forecasts from consecutive origins. The answers are arrays of steps by series by origins.

    Attributes
    ----------
    future
        The regressors after the sample, with a row for each step.
    origins
        For each forecast, the number of observations that it knows.
    steps
        The longest horizon.
    cumulative
        Whether step h stands for the sum of the steps 1 to h.
    """

    future: Future
    origins: range
    steps: int
    cumulative: bool = False

    def after_origins(self, in_sample: Array, after_sample: Array | None = None) -> Array:
        """Return the values that follow each origin, as a read-only view of steps by series by origins.

        `in_sample` is dates by series. Where a step lies beyond the sample, the value comes from `after_sample`, which
        is steps by series and is zero by default.
        """
        if after_sample is None:
            after_sample = np.zeros((self.steps, in_sample.shape[1]))
        values = np.vstack([in_sample[self.origins.start :], after_sample])
        dates_reached = len(self.origins) + self.steps - 1
        return sliding_window_view(values[:dates_reached], len(self.origins), axis=0)

    def accumulate(self, values: Array, axis: int = 0) -> Array:
        """Return running sums over the steps on `axis` if the request is cumulative, and otherwise the `values`."""
        return values.cumsum(axis=axis) if self.cumulative else values


def as_rows(values: Array) -> Array:
    """Reshape steps by series by origins into rows by series. The rows run through the steps of each origin in turn."""
    return values.transpose(2, 0, 1).reshape(-1, values.shape[1])
