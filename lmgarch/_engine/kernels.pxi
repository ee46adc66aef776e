# All kernels, in the order in which they build on each other.

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, M_PI, NAN, exp, fabs, fmax, fmin, hypot, isfinite, lgamma, log, log1p, pow, sqrt
from libc.stdint cimport uint64_t
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy, memset

import numpy as np

cdef enum:
    MOST = 48  # parameters in one model

MOST_PARAMETERS = MOST

include "interrupts.pxi"
include "vectors.pxi"
include "series.pxi"
include "fractional.pxi"
include "equations.pxi"
include "densities.pxi"
include "moments.pxi"
include "constraints.pxi"
include "likelihood.pxi"
include "quadratic.pxi"
include "problem.pxi"
include "sqp.pxi"
include "survey.pxi"
include "loops.pxi"
