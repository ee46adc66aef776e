"""From the expected value of ``sigma^delta`` to the expected variance.

The recursion of APARCH and FIAPARCH is linear in the level ``X = sigma^delta``, so it gives ``m = E X`` exactly. The
variance is ``X^q`` with ``q = 2 / delta``, and its expectation is ``m^q F``, where the factor F reflects how uncertain
X is.

The news of date s is ``k X[s]``, where ``k = (|z| - gamma z)^delta``. Its surprise ``k - E k`` changes the expected
level of a later date h by the share ``w (k - E k)``, where ``w = psi[h - s] m[s] / m[h]`` and psi is the impulse
response. That multiplies the expected variance by ``1 + g(w)``, with ``g(w) = E (1 + w (k - E k))^q - 1``. Since g is
close to a parabola, the effects of all dates add up to a linear recursion:

    m[h]^2 F[h] = m[h]^2 + sum over s < h of g(psi[h - s]) m[s]^2 F[s]

This is exact where delta is 1 or 2. It needs no moment of z beyond the second, so it also serves under fat tails.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array

MOST_LAGS = 5000  # of the recursion for F, whose cost is the steps times the lags
_TRUSTED = (0.8, 2.0)  # the values of F at which forecasts agree with simulation
_LEAST = 0.01  # far outside that range the recursion can take F below zero
_GRID = np.geomspace(1e-4, 1.0, 33)  # the values of w at which g is computed, as shares of the largest


@dataclass(frozen=True)
class NewsDistribution:
    """The `values` of k at the nodes of a quadrature rule, and their `probabilities`. `mean` is ``E k``."""

    values: Array
    probabilities: Array
    mean: float


def uncertainty_weights(news: NewsDistribution, responses: Array, largest: float, q: float) -> Array:
    """``g(psi)`` for each of the impulse `responses`, which begin at lag 1.

    `largest` is the largest ARCH weight. An explosive model has larger responses than that, but its level grows with
    them, so as a share of the level they are no larger.
    """
    largest = min(largest, 1 / news.mean)  # a surprise cannot take away more than the whole level
    if not largest > 0:
        return np.zeros(len(responses))
    shares = largest * _GRID
    changes = shares[:, None] * (news.values - news.mean)
    # The linear term has the mean zero. Taking it out keeps the error of the quadrature away from a small result.
    gains = ((1 + changes).clip(min=0.0) ** q - 1 - q * changes) @ news.probabilities
    curvatures = np.interp(np.log(np.maximum(responses, shares[0])), np.log(shares), gains / shares**2)
    return curvatures * responses**2


def uncertainty_factors(levels: Array, weights: Array) -> Array:
    """F for the expected `levels`, which are steps by origins. `weights` are those of `uncertainty_weights`."""
    with np.errstate(all="ignore"):
        squares = (levels / levels[:1]) ** 2
        factors = lfilter([1.0], np.append(1.0, -weights), squares, axis=0) / squares
    doubtful = ((factors < _TRUSTED[0]) | (factors > _TRUSTED[1])).any(axis=1)
    if doubtful.any():
        warn(
            f"From step {doubtful.argmax() + 1} on, the expected variance depends on rare and very large shocks, and "
            "its analytic forecast may be far off. Use method='simulation' and read its intervals, or hold delta at 2 "
            "with fit_constrained."
        )
    return np.maximum(factors, _LEAST)
