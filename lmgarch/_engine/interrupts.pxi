# Lets Ctrl-C stop a long computation.
#
# Kernels release Python's global interpreter lock (`nogil`), so that other threads can run. Python cannot handle a
# signal during that time, so every long loop calls `allow_interrupt`.

cdef enum:
    WORK_BETWEEN_CHECKS = 20_000_000  # This many multiplications take a few milliseconds.


cdef int allow_interrupt(double* work_done, double more_work) except -1 nogil:
    """Add `more_work` multiplications to the caller's counter, and let Python handle signals when the counter is full.

    If a signal handler raises an exception, such as KeyboardInterrupt, the exception passes to the caller.
    """
    work_done[0] += more_work
    if work_done[0] >= WORK_BETWEEN_CHECKS:
        work_done[0] = 0
        with gil:
            PyErr_CheckSignals()
    return 0
