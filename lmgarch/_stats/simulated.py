"""P-values from statistics that were simulated under the null hypothesis."""

import numpy as np

from lmgarch._utils.types import Array


def simulated_pvalue(draws: Array, statistic: float) -> float:
    """Return the share of the `draws` that are at least as large as the `statistic`, or NaN for a NaN statistic.

    Under the null hypothesis the observed statistic is one more draw. It is counted as such, so the result is never 0.
    """
    if np.isnan(statistic):
        return np.nan
    return (1 + int(np.count_nonzero(draws >= statistic))) / (1 + draws.size)
