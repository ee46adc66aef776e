# The whole compiled engine: the shared imports, and then each file of kernels after the files that it builds on.
#
# baseline.pyx and avx2.pyx both include this file, so that the same source is compiled for two kinds of processor.

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, fmax, fmin, hypot, isfinite, lgamma, log, log1p, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    # The most parameters that a model may have. Vectors and matrices over the parameters have this fixed size, so that
    # they need no allocation. Larger models run in Python: `MOST_PARAMETERS` in _optimize/compiled.py must agree.
    MOST = 48

MOST_PARAMETERS = MOST

# Tools: Ctrl-C, loops over vectors, and series that carry their derivatives.
include "interrupts.pxi"
include "vectors.pxi"
include "series.pxi"

# The log likelihood and its constraints.
include "fractional.pxi"
include "equations.pxi"
include "densities.pxi"
include "moments.pxi"
include "constraints.pxi"
include "likelihood.pxi"

# The optimiser and the grid search.
include "settings.pxi"
include "quadratic.pxi"
include "problem.pxi"
include "sqp.pxi"
include "grid_search.pxi"

# Single recursions that the Python code calls for models which the kernels above do not cover.
include "loops.pxi"
