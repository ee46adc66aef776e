# The likelihood over a grid of dynamics, with the news held: the twin of `profile_grid` in _estimation/survey.py.

cdef double sum_of_logs(Py_ssize_t n, const double* x) noexcept nogil:
    """Products of eight values of order one need one logarithm each."""
    cdef double[64] products, logs
    cdef Py_ssize_t start, width, t, part
    cdef double result = 0
    for start in range(0, n - n % 8, 512):
        width = min(n - start, 512) // 8
        memcpy(products, x + start, width * sizeof(double))
        for part in range(1, 8):
            for t in range(width):
                products[t] *= x[start + part * width + t]
        logarithms(width, products, logs)
        result += total(width, logs)
    for t in range(n - n % 8, n):
        result += log(x[t])
    return result


cdef (double, double) profile_intercept(Work* work, const double* base, const double* targets, double intercept, double nu, double power) noexcept nogil:
    """Two scoring steps in the intercept of ``level = base + intercept``, and the log likelihood after them."""
    cdef double* level = work.rows[1]
    cdef double* square = work.rows[2]  # of the standardised error
    cdef double* other = work.rows[3]
    cdef double heavy = 1 / (nu - 2), gain = 1 + 3 * heavy
    cdef Py_ssize_t n = work.n, t
    cdef int step
    for step in range(3):
        for t in range(n):
            level[t] = 1 / (base[t] + intercept)
            square[t] = targets[t] * level[t]
        if power != 2:
            logarithms(n, square, other)
            exponentials(n, 2 / power, other, square)
        if step == 2:
            break
        for t in range(n * (heavy > 0)):
            square[t] *= gain / (1 + heavy * square[t])
        add_constant(n, square, -1)
        intercept = fmax(intercept + power / 2 * (1 + 3 / nu) * dot(n, level, square) / dot(n, level, level), intercept / 5)
    if not heavy:
        return intercept, sum_of_logs(n, level) / power - total(n, square) / 2
    for t in range(n):
        square[t] = 1 + heavy * square[t]
    return intercept, sum_of_logs(n, level) / power - (nu + 1) / 2 * sum_of_logs(n, square)


def profile_grid(Fractional fractional, const double[:, ::1] grid, const double[::1] news, const double[::1] targets, double level, double nu, double power):
    """The rows of `grid` hold d, phi, beta, the sum of the weights and their edge. `news` is zero before the sample."""
    result = np.empty((grid.shape[0], 2))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t n = news.shape[0], at, t
    cdef double phi, beta, edge
    cdef Taps taps, unused
    cdef Work* work = new_work(n)
    work.taken = 1
    cdef double* rows[5]
    for at in range(5):
        rows[at] = row(work)
    cdef double* f = rows[3]
    cdef double* base = rows[4]
    cdef bint exhausted = work.exhausted
    with nogil:
        for at in range(0 if exhausted else grid.shape[0]):
            if not at or grid[at, 0] != grid[at - 1, 0]:
                fractional.taps(grid[at, 0], &taps, &unused)
                fractional.apply(&taps, n, &news[0], f)
            phi, beta, base[0] = grid[at, 1], grid[at, 2], 0
            for t in range(1, n):
                base[t] = (phi - beta) * news[t - 1] - f[t] + phi * f[t - 1]
            add_lagged(n, base, -grid[at, 4], &news[0], fractional.lags + 1)
            recurse(n, base, beta, 1)
            add_constant(n, base, grid[at, 3])
            out[at, 0], out[at, 1] = profile_intercept(work, base, &targets[0], fmax(level - total(n, base) / n, 0.02 * level), nu, power)
    free_work(work)
    if exhausted:
        raise MemoryError
    return result
