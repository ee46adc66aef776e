"""The coefficients of ``(1 - L)^d``, approximated by a mixture of geometric sequences.

The coefficients decay like a power of the lag, so applying them directly costs one multiplication for each date and
lag. A geometric sequence ``r^j`` is far cheaper to apply: it is the recursion ``s[t] = r s[t - 1] + x[t]``. A weighted
sum of a few dozen geometric sequences, from fast to slow, matches a power law closely over thousands of lags.

This module finds the mixture. ``fractional.pxi`` runs the recursions.
"""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lmgarch._utils.types import Array

# ``fractional.pxi`` repeats these three constants, and checks on import that they agree.
NEAR = 8  # The first lags, up to this one, are summed directly with their exact coefficients.
BANK = 24  # This many recursions run side by side, as one *bank*.
DEGREE = 30  # This many Chebyshev polynomials describe how the mixture depends on d.

_MOST_LAGS_FOR_ONE_BANK = 1500
_MOST_LAGS_FOR_TWO_BANKS = 200_000
# A mixture is fitted up to one of these lags, so that samples of different lengths can share it.
_FITTED_RANGES = (100, 1000, _MOST_LAGS_FOR_ONE_BANK, 20_000, _MOST_LAGS_FOR_TWO_BANKS, 2_000_000)
_FITTED_LAGS_PER_RATE = 12  # The least-squares fit uses up to this many lags for each unknown.


def _bank_count(lags: int) -> int:
    """Return the number of banks. A longer filter spans more time scales, and so needs more recursions."""
    if lags <= _MOST_LAGS_FOR_ONE_BANK:
        return 1
    return 2 if lags <= _MOST_LAGS_FOR_TWO_BANKS else 3


def geometric_mixture(lags: int, negative: bool = False) -> tuple[Array, Array]:
    """Return the rates r of the geometric sequences, and the matrix C that gives the share of each for any d.

    The coefficient of ``(1 - L)^d`` at lag ``NEAR + 1 + j`` is approximately ``sum_k share[k] r[k]^j``, where

        share[k] = d (1 - d) sum_m T_m(2 d - 1) C[m, k]

    and T_m is the Chebyshev polynomial of degree m. For d from 0 to 1, the approximation error at any lag up to `lags`
    is below 1e-9 divided by that lag.

    With `negative`, the mixture is for d from -1 to 0, and the argument of T_m is ``2 d + 1``. The rates are the same.
    The coefficients are then much larger, and the error at any lag is below 1e-9.
    """
    return _fitted_mixture(min((last for last in _FITTED_RANGES if last >= lags), default=lags), negative)


@lru_cache(maxsize=16)
def _fitted_mixture(last_lag: int, negative: bool) -> tuple[Array, Array]:
    """Return the `geometric_mixture` that is fitted to the lags up to `last_lag`."""
    # The time constants run from 2.5 times the last lag down to half a lag, evenly spaced on a log scale.
    rates = np.exp(-np.geomspace(0.4 / last_lag, 2.0, BANK * _bank_count(last_lag)))
    lag = np.unique(np.geomspace(NEAR + 1, last_lag, _FITTED_LAGS_PER_RATE * len(rates)).round())[:, None]

    # These are the exact coefficients divided by d (1 - d), with a row for each lag and a column for each d.
    nodes = chebyshev.chebpts1(DEGREE)
    d = (nodes - 1) / 2 if negative else (nodes + 1) / 2
    exact = -special.poch(lag + 1, -1 - d) / special.gamma(2 - d)

    # First, each lag's coefficient becomes a Chebyshev series in d. Then each term of the series is regressed on the
    # geometric sequences. For a positive d, the coefficients of long lags are tiny. Both sides are then multiplied by
    # the lag, so that those count too.
    weight = 1.0 if negative else lag
    chebyshev_terms = chebyshev.chebfit(nodes, (weight * exact).T, DEGREE - 1)
    sequences = weight * rates ** (lag - NEAR - 1)
    solution = np.linalg.lstsq(sequences, chebyshev_terms.T, rcond=1e-15)[0]
    return rates, np.ascontiguousarray(solution.T)
