"""The weights of ``(1 - L)^d`` as a mixture of geometric ones, so that a few short recursions apply them all."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lmgarch._utils.types import Array

NEAR, BANK, DEGREE = 8, 24, 30  # lags that are summed directly, recursions side by side, and terms in d


@lru_cache(maxsize=16)
def geometric_mixture(lags: int) -> tuple[Array, Array]:
    """Rates r and coefficients C. The weight at lag ``NEAR + 1 + j`` is ``d (1 - d) sum T_m(2 d - 1) C[m, k] r[k]^j``.

    T are Chebyshev's polynomials. For d from 0 to 1, each weight's error is below 1e-9 over its lag.
    """
    last = max(lags, 100)
    rates = np.exp(-np.geomspace(0.4 / last, 2.0, BANK * (1 + (last > 1500) + (last > 200_000))))
    lag = np.unique(np.geomspace(NEAR + 1, last, 12 * len(rates)).round())[:, None]
    nodes = chebyshev.chebpts1(DEGREE)
    d = (nodes + 1) / 2
    weights = -special.poch(lag + 1, -1 - d) / special.gamma(2 - d)
    series = chebyshev.chebfit(nodes, (lag * weights).T, DEGREE - 1)
    return rates, np.ascontiguousarray(np.linalg.lstsq(lag * rates ** (lag - NEAR - 1), series.T, rcond=1e-15)[0].T)
