"""What a fit shows to be wrong with its realised measure."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._data.dates.parsing import place
from lmgarch._data.sample import MEASURE
from lmgarch._utils.types import Array

if TYPE_CHECKING:
    from lmgarch._likelihoods.realized import RealizedLikelihood

_SLIP, _SIGMAS = 50.0, 9.0  # a measure strays if it is this factor, and so many deviations, from what is expected


def strays(parts: "RealizedLikelihood", theta: Array, index: pd.Index, first: int = 0) -> list[str]:
    """A sentence if, from this row on, a measure is far from what the model expects."""
    sigma = np.sqrt(theta[parts.volatility.measurement.sigma2])
    z, errors = (values[first:] for values in parts.residuals(theta))
    plain = errors + parts.volatility.measurement.leverage(theta, z)  # after a huge return the quadratic overshoots
    if not (far := np.minimum(np.abs(errors), np.abs(plain)) > max(np.log(_SLIP), _SIGMAS * sigma)).any():
        return []
    row = int(far.argmax())
    return [
        f"At {place(index, first + row)}, {MEASURE} is {np.exp(errors[row]):.3g} times what the model "
        "expects, as if its units had changed or it stood in for a zero. If it is an error, mend it, or drop the row."
    ]


def measure_remarks(parts: "RealizedLikelihood", theta: Array, index: pd.Index) -> list[str]:
    """What a fit shows to be wrong with its measure. A true one beats RiskMetrics' moving average of squared errors."""
    error, variance = parts.paths(theta)
    squares = error.value**2
    average = lfilter([0, 0.06], [1, -0.94], squares, zi=[squares.mean()])[0] + 1e-6 * squares.mean()
    gaps = np.log(variance.value / average) + squares / variance.value - squares / average
    unlike = (
        f"The variances from {MEASURE} fit the returns worse than a moving average of their squares does. Check that "
        "it is in the same order and on the same dates as the returns, and in one unit throughout."
    )
    return strays(parts, theta, index) or [unlike] * bool(gaps.sum() > 2 * gaps.std() * np.sqrt(len(gaps)))
