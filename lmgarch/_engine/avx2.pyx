# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The kernels, compiled for processors with AVX2 and FMA."""

include "kernels.pxi"
