"""P-values from simulated statistics."""

import numpy as np

from lmgarch._utils.types import Array


def simulated_pvalue(draws: Array, statistic: float) -> float:
    """Of the upper tail. Under the null hypothesis the statistic is one more draw, so the p-value is never zero."""
    return np.nan if np.isnan(statistic) else (1 + int(np.count_nonzero(draws >= statistic))) / (1 + draws.size)
