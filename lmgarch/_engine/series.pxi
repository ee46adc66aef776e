# Series and numbers that carry their derivatives forwards: the twin of `Node` and `jacobian` in _filters/graph.py.

cdef enum:
    POOL = 48 * MOST  # rows: more than the largest model takes


cdef struct Series:
    double* value
    double* slopes[MOST]  # by parameter; NULL where it has no effect


cdef struct Number:
    double value
    double[MOST] slopes


cdef struct Work:
    # The rows of one evaluation, which the next one uses again. `size` is 0 if no derivatives are wanted.
    Py_ssize_t n
    int size, taken, allocated
    bint exhausted
    double* rows[POOL]


cdef Work* new_work(Py_ssize_t n) except NULL:
    cdef Work* work = <Work*>malloc(sizeof(Work))
    cdef double* first = <double*>malloc(n * sizeof(double))
    if work == NULL or first == NULL:
        free(work)
        free(first)
        raise MemoryError
    work.n, work.rows[0], work.allocated, work.exhausted = n, first, 1, False
    return work


cdef void free_work(Work* work) noexcept nogil:
    cdef int at
    for at in range(work.allocated if work != NULL else 0):
        free(work.rows[at])
    free(work)


cdef double* row(Work* work) noexcept nogil:
    """Not cleared. When memory runs out it is the first row again, and the caller raises afterwards."""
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
    return <double*>memset(row(work), 0, work.n * sizeof(double))


cdef inline double* begin(Work* work, Series* out) noexcept nogil:
    """A series without derivatives yet, and the row to write its values in."""
    memset(out.slopes, 0, sizeof(out.slopes))
    out.value = row(work)
    return out.value


cdef inline double* slope_row(Work* work, Series* out, int position) noexcept nogil:
    """The derivative in one parameter, to add to."""
    if out.slopes[position] == NULL:
        out.slopes[position] = zero_row(work)
    return out.slopes[position]


cdef inline void add_partial(Work* work, Series* out, int position, double factor, const double* x, Py_ssize_t lag) noexcept nogil:
    if work.size and position >= 0:
        add_lagged(work.n, slope_row(work, out, position), factor, x, lag)


cdef void chain(Work* work, Series* out, const Series* parent, const double* slope) noexcept nogil:
    """The chain rule, for a series that is an elementwise function of a parent."""
    cdef Py_ssize_t t
    cdef int at
    cdef double* target
    cdef const double* source
    for at in range(work.size):
        source, target = parent.slopes[at], out.slopes[at]
        if source != NULL and target == NULL:
            target = out.slopes[at] = row(work)
            for t in range(work.n):
                target[t] = slope[t] * source[t]
        elif source != NULL:
            for t in range(work.n):
                target[t] += slope[t] * source[t]


cdef void multiply(Work* work, Series* out, const Series* a, const Series* b) noexcept nogil:
    cdef double* value = begin(work, out)
    cdef Py_ssize_t t
    for t in range(work.n):
        value[t] = a.value[t] * b.value[t]
    chain(work, out, a, b.value)
    chain(work, out, b, a.value)


cdef void square_root(Work* work, Series* out, const Series* x, bint inverse) noexcept nogil:
    cdef double* value = begin(work, out)
    cdef double* slope = row(work)
    cdef double power = -0.5 if inverse else 0.5
    cdef Py_ssize_t t
    for t in range(work.n):
        slope[t] = 1 / x.value[t]
        value[t] = sqrt(slope[t] if inverse else x.value[t])
        slope[t] *= power * value[t]
    chain(work, out, x, slope)


cdef inline void constant(Number* out, double value) noexcept nogil:
    out.value = value
    memset(out.slopes, 0, sizeof(out.slopes))


cdef inline void parameter(Number* out, const double* theta, int position) noexcept nogil:
    constant(out, theta[position])
    out.slopes[position] = 1


cdef void average(Work* work, Number* out, const Series* x, Py_ssize_t count) noexcept nogil:
    cdef int at
    constant(out, total(count, x.value) / count)
    for at in range(work.size):
        if x.slopes[at] != NULL:
            out.slopes[at] = total(count, x.slopes[at]) / count


cdef void add_number(Work* work, Series* out, double factor, const Number* x, Py_ssize_t count) noexcept nogil:
    """To the first `count` elements."""
    cdef int at
    add_constant(count, out.value, factor * x.value)
    for at in range(work.size):
        if x.slopes[at] != 0:
            add_constant(count, slope_row(work, out, at), factor * x.slopes[at])


cdef void add_term(Work* work, Series* out, const double* theta, int position, const Series* x, const Number* before) noexcept nogil:
    """out += theta[position] L x, where x is `before` ahead of the sample."""
    cdef int at
    if position < 0:
        return
    add_lagged(work.n, out.value, theta[position], x.value, 1)
    for at in range(work.size):
        if x.slopes[at] != NULL:
            add_partial(work, out, at, theta[position], x.slopes[at], 1)
    add_number(work, out, theta[position], before, 1)
    if work.size:
        add_partial(work, out, position, 1, x.value, 1)
        out.slopes[position][0] += before.value


cdef void feed_back(Work* work, Series* y, const double* theta, int position, double sign, Py_ssize_t lag) noexcept nogil:
    """y += sign theta[position] L^lag y, where y is zero ahead of the sample."""
    cdef int at
    if position < 0:
        return
    recurse(work.n, y.value, sign * theta[position], lag)
    add_partial(work, y, position, sign, y.value, lag)
    for at in range(work.size):
        if y.slopes[at] != NULL:
            recurse(work.n, y.slopes[at], sign * theta[position], lag)


cdef enum:
    WIDTH = 6  # parameters in one constraint


cdef struct Table:
    # The constraints at one point: `rows` slacks, and after them WIDTH more such blocks of their slopes.
    # The weights of long memories come first, and each leaves the `edges` of its filter.
    Py_ssize_t rows
    double* slack
    double[3][5] edges
