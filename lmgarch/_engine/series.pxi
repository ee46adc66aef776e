# Series and numbers that carry their derivatives, and the memory that holds them.
# The Python twins are `Node` and `jacobian` in _filters/autodiff.py.
#
# The engine has only the forward pass of the chain rule, and builds no graph. Each operation computes the values of its
# result, and at once the derivatives of those values with respect to every parameter.
#
# A *row* is a buffer of n doubles, one for each date. A `Series` is a set of pointers to rows, so assigning one Series
# to another copies no data. All rows belong to a `Work` pool, and stay valid until the next evaluation begins.
# MOST, which kernels.pxi defines, is the largest number of parameters in a model.

cdef enum:
    POOL = 48 * MOST  # The most rows that a pool can hold. No model that the engine covers needs so many.
    WIDTH = 6  # The most parameters that one constraint can depend on.


cdef struct Series:
    double* value  # the row of values
    double* slopes[MOST]  # for each parameter, the row of derivatives, or NULL if the parameter has no effect


cdef struct Number:
    double value
    double[MOST] slopes  # the derivative with respect to each parameter


cdef struct Work:
    # A pool of rows. An evaluation takes rows one after the other and gives none back. The next evaluation sets `taken`
    # to 1 and uses the same rows again, so that memory is allocated only once. Row 0 is a spare: see `row`.
    Py_ssize_t n  # the length of each row, which is the number of dates
    int size  # the number of parameters, or 0 if this evaluation needs no derivatives
    int taken  # the number of rows in use
    int allocated  # the number of rows that have memory
    bint exhausted  # whether a request for a row has failed
    double* rows[POOL]


cdef struct Table:
    # The constraints at one parameter vector. A constraint holds if its *slack* is not negative. The first constraints
    # are the ARCH(infinity) weights of each long-memory equation, and the others are those of constraints.pxi.
    Py_ssize_t rows  # the number of constraints
    # `slack` has 1 + WIDTH blocks of length `rows`. `slack[i]` is the slack of constraint i, and
    # `slack[(1 + j) * rows + i]` is its derivative with respect to the j-th of the parameters that it depends on.
    double* slack
    # For each of up to three long-memory equations, the edge term and its four derivatives. See `Fractional.weights`.
    double[3][5] edges


cdef Work* new_work(Py_ssize_t n) except NULL:
    """Return a new pool for rows of length n. The caller must release it with `free_work`."""
    cdef Work* work = <Work*>malloc(sizeof(Work))
    cdef double* spare_row = <double*>malloc(n * sizeof(double))
    if work == NULL or spare_row == NULL:
        free(work)
        free(spare_row)
        raise MemoryError
    work.n = n
    work.rows[0] = spare_row
    work.allocated = 1
    work.exhausted = False
    return work


cdef void free_work(Work* work) noexcept nogil:
    """Release a pool and all its rows. The pool may be NULL."""
    cdef int index
    if work == NULL:
        return
    for index in range(work.allocated):
        free(work.rows[index])
    free(work)


cdef double* row(Work* work) noexcept nogil:
    """Take the next row from the pool. Its contents are undefined.

    This function cannot raise an exception. If memory runs out, it sets `work.exhausted` and returns the spare row, so
    that the evaluation ends safely with meaningless results. The owner of the pool then raises MemoryError.
    """
    if work.taken == work.allocated:
        if work.taken < POOL:
            work.rows[work.taken] = <double*>malloc(work.n * sizeof(double))
        if work.taken == POOL or work.rows[work.taken] == NULL:
            work.exhausted = True
            return work.rows[0]
        work.allocated += 1
    work.taken += 1
    return work.rows[work.taken - 1]


cdef inline double* zero_row(Work* work) noexcept nogil:
    """Take the next row from the pool, and fill it with zeros."""
    return <double*>memset(row(work), 0, work.n * sizeof(double))


cdef inline double* begin_series(Work* work, Series* out) noexcept nogil:
    """Make `out` a new series without derivatives, and return the row in which the caller must write its values."""
    memset(out.slopes, 0, sizeof(out.slopes))
    out.value = row(work)
    return out.value


cdef inline void begin_zero_series(Work* work, Series* out) noexcept nogil:
    """Make `out` a new series of zeros without derivatives, to which the caller can add terms."""
    memset(begin_series(work, out), 0, work.n * sizeof(double))


cdef inline double* slope_row(Work* work, Series* out, int position) noexcept nogil:
    """Return the row of derivatives of `out` for one parameter. If there is none yet, it starts as zeros."""
    if out.slopes[position] == NULL:
        out.slopes[position] = zero_row(work)
    return out.slopes[position]


cdef inline void add_partial(
    Work* work, Series* out, int position, double factor, const double* x, Py_ssize_t lag
) noexcept nogil:
    """Add ``factor L^lag x`` to the derivative of `out` for one parameter, if that derivative is needed."""
    if work.size and position >= 0:
        add_lagged(work.n, slope_row(work, out, position), factor, x, lag)


cdef void chain(Work* work, Series* out, const Series* parent, const double* slope) noexcept nogil:
    """Apply the chain rule to a series `out` that depends on `parent` date by date, with the derivative `slope`.

    For every parameter, this adds `slope` times the parent's derivative to the derivative of `out`.
    """
    cdef Py_ssize_t t
    cdef int position
    cdef double* target
    cdef const double* source
    for position in range(work.size):
        source = parent.slopes[position]
        target = out.slopes[position]
        if source != NULL and target == NULL:
            target = out.slopes[position] = row(work)
            for t in range(work.n):
                target[t] = slope[t] * source[t]
        elif source != NULL:
            for t in range(work.n):
                target[t] += slope[t] * source[t]


cdef void multiply(Work* work, Series* out, const Series* a, const Series* b) noexcept nogil:
    """Set `out` to the product of a and b, date by date."""
    cdef double* value = begin_series(work, out)
    cdef Py_ssize_t t
    for t in range(work.n):
        value[t] = a.value[t] * b.value[t]
    chain(work, out, a, b.value)
    chain(work, out, b, a.value)


cdef void square_root(Work* work, Series* out, const Series* x, bint inverse) noexcept nogil:
    """Set `out` to ``sqrt(x)``, or to ``1 / sqrt(x)`` if `inverse` is true."""
    cdef double* value = begin_series(work, out)
    cdef double* slope = row(work)
    cdef double power = -0.5 if inverse else 0.5
    cdef Py_ssize_t t
    for t in range(work.n):
        slope[t] = 1 / x.value[t]
        value[t] = sqrt(slope[t] if inverse else x.value[t])
        slope[t] *= power * value[t]
    chain(work, out, x, slope)


cdef inline void constant(Number* out, double value) noexcept nogil:
    """Set `out` to a number whose derivatives are all zero."""
    out.value = value
    memset(out.slopes, 0, sizeof(out.slopes))


cdef inline void parameter(Number* out, const double* theta, int position) noexcept nogil:
    """Set `out` to the parameter ``theta[position]``."""
    constant(out, theta[position])
    out.slopes[position] = 1


cdef void average(Work* work, Number* out, const Series* x, Py_ssize_t count) noexcept nogil:
    """Set `out` to the mean of x over the first `count` dates."""
    cdef int position
    constant(out, total(count, x.value) / count)
    for position in range(work.size):
        if x.slopes[position] != NULL:
            out.slopes[position] = total(count, x.slopes[position]) / count


cdef void add_number(Work* work, Series* out, double factor, const Number* x, Py_ssize_t count) noexcept nogil:
    """Add `factor` times the number x to `out` at the first `count` dates."""
    cdef int position
    add_constant(count, out.value, factor * x.value)
    for position in range(work.size):
        if x.slopes[position] != 0:
            add_constant(count, slope_row(work, out, position), factor * x.slopes[position])


cdef void add_arch_term(
    Work* work, Series* out, const double* theta, int alpha, const Series* x, const Number* presample
) noexcept nogil:
    """Add the term ``alpha x[t - 1]`` to `out`, where x equals `presample` before the sample."""
    cdef int position
    if alpha < 0:
        return
    add_lagged(work.n, out.value, theta[alpha], x.value, 1)
    for position in range(work.size):
        if x.slopes[position] != NULL:
            add_partial(work, out, position, theta[alpha], x.slopes[position], 1)
    add_number(work, out, theta[alpha], presample, 1)
    if work.size:
        add_partial(work, out, alpha, 1, x.value, 1)
        out.slopes[alpha][0] += presample.value


cdef void feed_back(
    Work* work, Series* y, const double* theta, int coefficient, double sign, Py_ssize_t lag
) noexcept nogil:
    """Run the recursion ``y[t] += sign theta[coefficient] y[t - lag]`` in place, where y is zero before the sample."""
    cdef int position
    if coefficient < 0:
        return
    recurse(work.n, y.value, sign * theta[coefficient], lag)
    # The derivatives follow the same recursion. The one for the coefficient has the lagged result as a further input.
    add_partial(work, y, coefficient, sign, y.value, lag)
    for position in range(work.size):
        if y.slopes[position] != NULL:
            recurse(work.n, y.slopes[position], sign * theta[coefficient], lag)


cdef void add_garch_term(Work* work, Series* y, const double* theta, int beta, const Number* presample) noexcept nogil:
    """Run the recursion ``y[t] += beta y[t - 1]`` in place, where y equals `presample` before the sample."""
    if beta >= 0:
        add_number(work, y, theta[beta], presample, 1)
        if work.size:
            slope_row(work, y, beta)[0] += presample.value
        feed_back(work, y, theta, beta, 1, 1)
