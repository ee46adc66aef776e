"""Estimates and tests of long memory that need no volatility model, with their tables and plots.

A series has long memory if its autocorrelations decay like a power of the lag, ``lag^(2 d - 1)``, and not
geometrically. The parameter d is the order of fractional integration, and d = 0 means short memory. To study
volatility, apply these functions to absolute or squared returns, or to daily ranges.
"""

from lmgarch._stats.test_result import TestResult
from lmgarch.longmemory._breaks import VarianceBreaks, variance_breaks
from lmgarch.longmemory._estimators import MemoryEstimate, averaged_periodogram, exact_local_whittle, gph, local_whittle
from lmgarch.longmemory._noise import fractional_difference, implied_acf
from lmgarch.longmemory._plots import plot_acf, plot_bandwidth, plot_implied_acf, plot_months
from lmgarch.longmemory._tables import autocorrelations, describe
from lmgarch.longmemory._tests import exponential_test, lognormal_test, modified_rs, qu_test

__all__ = [
    "MemoryEstimate",
    "TestResult",
    "VarianceBreaks",
    "autocorrelations",
    "averaged_periodogram",
    "describe",
    "exact_local_whittle",
    "exponential_test",
    "fractional_difference",
    "gph",
    "implied_acf",
    "local_whittle",
    "lognormal_test",
    "modified_rs",
    "plot_acf",
    "plot_bandwidth",
    "plot_implied_acf",
    "plot_months",
    "qu_test",
    "variance_breaks",
]
