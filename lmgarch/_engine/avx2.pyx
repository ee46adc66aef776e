# cython: language_level=3, boundscheck=False, wraparound=False, cdivision=True, initializedcheck=False, auto_pickle=False
"""The kernels, compiled for processors with the AVX2 and FMA instructions. ``setup.py`` sets the compiler's flags."""

include "kernels.pxi"
