# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The kernels, compiled for any processor. The source is the same as that of ``avx2.pyx``."""

include "kernels.pxi"
