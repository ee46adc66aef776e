# The log likelihood at each point of a grid of FIGARCH dynamics (d, phi, beta), with only the intercept fitted.
#
# This is the compiled version of `profile_grid` in _optimize/grid_search.py, which explains the method and the scaling
# of the arguments. The *news* is the function of the last shock that drives the variance, such as the squared residual.
# The *level* is the conditional standard deviation raised to `power`, so it is the variance if the power is 2.

cdef enum:  # the columns of the grid
    GRID_D = 0
    GRID_PHI = 1
    GRID_BETA = 2
    GRID_WEIGHT_SUM = 3  # the sum of the ARCH weights up to the truncation lag
    GRID_DROPPED_WEIGHT = 4  # the weight that the recursion would give to the first lag beyond the truncation

cdef enum:
    FACTORS_PER_LOG = 8  # a product of this many values of order one is far from overflow and underflow
    LOGS_PER_BLOCK = 64


cdef double sum_of_logs(Py_ssize_t n, const double* x) noexcept nogil:
    """Return the sum of log x for values of order one. Logarithms are slow, so they are taken of products of values."""
    cdef double[LOGS_PER_BLOCK] products, logs
    cdef Py_ssize_t block = FACTORS_PER_LOG * LOGS_PER_BLOCK, grouped = n - n % FACTORS_PER_LOG
    cdef Py_ssize_t start = 0, width, t, factor
    cdef double result = 0
    while start < grouped:
        width = min(n - start, block) // FACTORS_PER_LOG
        memcpy(products, x + start, width * sizeof(double))
        for factor in range(1, FACTORS_PER_LOG):
            for t in range(width):
                products[t] *= x[start + factor * width + t]
        logarithms(width, products, logs)
        result += total(width, logs)
        start += block
    for t in range(grouped, n):
        result += log(x[t])
    return result


cdef (double, double) profile_intercept(
    Work* work,
    const double* arch_part,
    const double* targets,
    double intercept,
    double nu,
    double power,
    const SettingValues* settings,
) noexcept nogil:
    """Improve the intercept of ``level = arch_part + intercept`` by Fisher scoring.

    Return the intercept and the log likelihood there, up to a constant. It takes three rows of `work`.
    """
    cdef double* inverse = row(work)  # one over the level
    cdef double* square = row(work)  # the squared standardised residual, and then terms that are made from it
    cdef double* logs = row(work)
    cdef double tail_weight = 1 / (nu - 2)  # zero for the normal distribution
    cdef double score_factor = 1 + 3 * tail_weight
    cdef Py_ssize_t n = work.n, t
    cdef int step
    for step in range(settings.GRID_SCORING_STEPS + 1):
        for t in range(n):
            inverse[t] = 1 / (arch_part[t] + intercept)
            square[t] = targets[t] * inverse[t]
        if power != 2:
            logarithms(n, square, logs)
            exponentials(n, 2 / power, logs, square)
        if step == settings.GRID_SCORING_STEPS:
            break
        if tail_weight > 0:
            for t in range(n):
                square[t] *= score_factor / (1 + tail_weight * square[t])
        add_constant(n, square, -1)
        intercept = fmax(
            intercept + power / 2 * (1 + 3 / nu) * dot(n, inverse, square) / dot(n, inverse, inverse),
            intercept / settings.GRID_MAX_INTERCEPT_SHRINKAGE,
        )
    if not tail_weight:
        return intercept, sum_of_logs(n, inverse) / power - total(n, square) / 2
    for t in range(n):
        square[t] = 1 + tail_weight * square[t]
    return intercept, sum_of_logs(n, inverse) / power - (nu + 1) / 2 * sum_of_logs(n, square)


def profile_grid(
    Fractional fractional,
    Settings settings not None,
    const double[:, ::1] grid,
    const double[::1] news,
    const double[::1] targets,
    double typical_level,
    double nu,
    double power,
):
    """Return a row for each point of the grid, with its fitted intercept and its log likelihood up to a constant.

    The grid should be sorted by d, because the fractional filter is applied again whenever d changes.
    """
    result = np.empty((grid.shape[0], 2))
    cdef double[:, ::1] out = result
    cdef Py_ssize_t n = news.shape[0], point, t, rows_in_use
    cdef double phi, beta, intercept
    cdef Filter filter
    cdef Work* work = borrow_work(n, 0)
    cdef double* filtered = row(work)  # ((1 - L)^d - 1) news
    cdef double* arch_part = row(work)  # the level without its intercept
    rows_in_use = work.rows.taken
    try:
        with nogil:
            for point in range(grid.shape[0]):
                if point == 0 or grid[point, GRID_D] != grid[point - 1, GRID_D]:
                    fractional.at(grid[point, GRID_D], &filter)
                    apply_filter(&filter, n, &news[0], filtered, NULL)
                phi = grid[point, GRID_PHI]
                beta = grid[point, GRID_BETA]

                # The recursion is (1 - beta L) arch_part = (1 - beta L - (1 - phi L) (1 - L)^d) news, with zero news
                # before the sample. Subtracting the dropped weight cuts off the weights exactly at the truncation lag.
                arch_part[0] = 0
                for t in range(1, n):
                    arch_part[t] = (phi - beta) * news[t - 1] - filtered[t] + phi * filtered[t - 1]
                add_lagged(n, arch_part, -grid[point, GRID_DROPPED_WEIGHT], &news[0], fractional.lags + 1)
                recurse_at_lag_one(n, arch_part, beta, 1)
                # The caller has subtracted 1 from the news, and the sum of the weights makes up for that.
                add_constant(n, arch_part, grid[point, GRID_WEIGHT_SUM])

                intercept = fmax(
                    typical_level - total(n, arch_part) / n, settings.values.GRID_MIN_INTERCEPT_SHARE * typical_level
                )
                out[point, 0], out[point, 1] = profile_intercept(
                    work, arch_part, &targets[0], intercept, nu, power, &settings.values
                )
                work.rows.taken = rows_in_use
            check_work(work)
    finally:
        return_work(work)
    return result
