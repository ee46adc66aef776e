"""The correction that turns a forecast of ``sigma^delta`` into a forecast of the variance.

The recursion of APARCH and FIAPARCH is linear in the level ``X = sigma^delta``, so it gives the expected level
``m = E X`` exactly. The variance is ``X^q`` with ``q = 2 / delta``. By Jensen's inequality its expectation is not
``m^q``. It is ``m^q F``, where the factor F reflects how uncertain X is. This file computes F.

The *news* of date s, which is the function of that date's shock that drives the level, is ``k X[s]``, where
``k = (|z| - gamma z)^delta``. Let psi be the impulse response of the level to news. Then:

1. The surprise ``k - E k`` at date s changes the expected level of a later date h by the share ``w (k - E k)``, where
   ``w = psi[h - s] m[s] / m[h]``.
2. That multiplies the expected variance of date h by ``1 + g(w)``, where ``g(w) = E (1 + w (k - E k))^q - 1``.
3. The function g is close to a parabola, so ``g(w)`` is about ``g(psi[h - s]) m[s]^2 / m[h]^2``. The effects of all
   dates then add up to a linear recursion::

       m[h]^2 F[h] = m[h]^2 + sum over s < h of g(psi[h - s]) m[s]^2 F[s]

The result is exact where delta is 1 or 2. It needs no moment of z beyond the second, so it also serves under fat tails.
"""

from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array

# The recursion for F is cut off after this many lags, because its cost is the number of steps times the number of lags.
MOST_LAGS = 5000
# While F is in this range, the forecasts agree with simulation. Outside it, the user gets a warning.
_LOWEST_TRUSTED_FACTOR = 0.8
_HIGHEST_TRUSTED_FACTOR = 2.0
# Far outside that range the recursion can take F below zero, so F is never allowed below this value.
_SMALLEST_FACTOR = 0.01
# The function g is computed at these fractions of the largest w, and interpolated between them.
_SHARE_GRID = np.geomspace(1e-4, 1.0, 33)


@dataclass(frozen=True)
class NewsDistribution:
    """A discrete approximation to the distribution of ``k = (|z| - gamma z)^delta``.

    Attributes
    ----------
    values, probabilities
        The values of k at the nodes of a quadrature rule, and the probability of each value.
    mean
        The expectation ``E k``.
    """

    values: Array
    probabilities: Array
    mean: float


def uncertainty_weights(news: NewsDistribution, responses: Array, largest_weight: float, q: float) -> Array:
    """Return ``g(psi)`` for each of the impulse `responses` psi, which begin at lag 1.

    `largest_weight` is the largest coefficient on past news, and it ends the grid of shares w on which g is computed.
    An explosive model has larger responses than that. But its level grows with them, so as shares they are no larger.
    """
    # A surprise cannot take away more than the whole level, so w is at most 1 / E k.
    largest_share = min(largest_weight, 1 / news.mean)
    if not largest_share > 0:
        return np.zeros(len(responses))
    shares = largest_share * _SHARE_GRID
    # The relative changes of the level have a row for each share and a column for each value of k.
    changes = shares[:, None] * (news.values - news.mean)
    # The linear term q * changes has the mean zero. Subtracting it keeps the quadrature's inaccuracy out of a small g.
    g = ((1 + changes).clip(min=0.0) ** q - 1 - q * changes) @ news.probabilities
    # The ratio g(w) / w^2 is nearly constant, so that ratio is interpolated, and not g itself.
    curvatures = np.interp(np.log(np.maximum(responses, shares[0])), np.log(shares), g / shares**2)
    return curvatures * responses**2


def uncertainty_factors(levels: Array, weights: Array) -> Array:
    """Return the factor F for each expected level, and warn if any factor is outside the trusted range.

    `levels` and the result have a row for each step and a column for each forecast origin. `weights` is the result of
    `uncertainty_weights`.
    """
    with np.errstate(all="ignore"):
        squares = (levels / levels[:1]) ** 2
        factors = lfilter([1.0], np.append(1.0, -weights), squares, axis=0) / squares
    is_doubtful_step = ((factors < _LOWEST_TRUSTED_FACTOR) | (factors > _HIGHEST_TRUSTED_FACTOR)).any(axis=1)
    if is_doubtful_step.any():
        first_step = is_doubtful_step.argmax() + 1
        warn(
            f"From step {first_step} on, the expected variance depends on rare and very large shocks, and "
            "its analytic forecast may be far off. Use method='simulation' and read its intervals, or hold delta at 2 "
            "with fit_constrained."
        )
    return np.maximum(factors, _SMALLEST_FACTOR)
