# The whole compiled engine: the shared imports, and then each file of kernels after the files that it builds on.
#
# baseline.pyx and avx2.pyx both include this file, so that the same source is compiled for two kinds of processor.

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport (
    INFINITY, M_PI, NAN, cos, exp, fabs, fmax, fmin, hypot, isfinite, lgamma, log, log1p, pow, sin, sqrt
)
from libc.stdint cimport uint64_t
from libc.stdlib cimport calloc, free, malloc, realloc
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    # The most parameters that a model may have. Vectors and matrices over the parameters have this fixed size, so that
    # they need no allocation. Larger models run in Python: `MOST_PARAMETERS` in _optimize/compiled.py must agree.
    MOST = 48

MOST_PARAMETERS = MOST

# Tools: Ctrl-C, loops over vectors, filters, and the chain rule.
include "interrupts.pxi"
include "vectors.pxi"
include "numbers.pxi"
include "fractional.pxi"
include "feedback.pxi"
include "memory.pxi"
include "tape.pxi"
include "series.pxi"

# The log likelihood and its constraints.
include "densities.pxi"
include "moments.pxi"
include "constraints.pxi"
include "mean.pxi"
include "equation.pxi"
include "power_family.pxi"
include "long_memory.pxi"
include "log_family.pxi"
include "covariance.pxi"
include "likelihood.pxi"

# The optimiser and the grid search.
include "settings.pxi"
include "quadratic.pxi"
include "problem.pxi"
include "sqp.pxi"
include "grid_search.pxi"

# Single recursions that the Python code calls.
include "loops.pxi"
