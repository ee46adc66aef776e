# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The kernels, compiled for any processor."""

include "kernels.pxi"
