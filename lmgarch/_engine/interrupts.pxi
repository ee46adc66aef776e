# Kernels run without Python's lock, so Python cannot answer Ctrl-C until a kernel lets it.

cdef enum:
    WORK_BETWEEN_CHECKS = 20_000_000  # multiplications, which take a few milliseconds


cdef int allow_interrupt(double* work_done, double more_work) except -1 nogil:
    """Add to a count of the work, and now and then let Python raise KeyboardInterrupt."""
    work_done[0] += more_work
    if work_done[0] >= WORK_BETWEEN_CHECKS:
        work_done[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0
