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
    # The sample is taken in pieces of this many dates, so that the intermediate results stay in the level 1 cache.
    PIECE = 512
    PRODUCTS_PER_PIECE = 64  # PIECE divided by FACTORS_PER_LOG


cdef struct GridData:
    # What is the same for all points of the grid.
    Py_ssize_t n
    const double* targets  # |e|^power
    double nu, power
    double tail_weight  # 1 / (nu - 2), which is zero for the normal distribution


cdef double sum_of_logs(Py_ssize_t n, const double* x) noexcept nogil:
    """Return the sum of log x, for up to PIECE values of order one. Logarithms are slow, so products are used."""
    cdef double[PRODUCTS_PER_PIECE + 1] products, logs
    cdef Py_ssize_t width = n // FACTORS_PER_LOG, t, factor
    cdef double product
    for t in range(width):
        product = x[t]
        for factor in range(1, FACTORS_PER_LOG):
            product *= x[factor * width + t]
        products[t] = product
    products[width] = 1
    for t in range(FACTORS_PER_LOG * width, n):
        products[width] *= x[t]
    logarithms(width + 1, products, logs)
    return total(width + 1, logs)


cdef void standardise(
    const GridData* data, Py_ssize_t n, const double* arch_part, const double* targets, double intercept,
    double* inverse, double* square,
) noexcept nogil:
    """Set `inverse` to one over the level, and `square` to the squared standardised residual, for one piece."""
    cdef double[PIECE] logs
    cdef Py_ssize_t t
    for t in range(n):
        inverse[t] = 1 / (arch_part[t] + intercept)
        square[t] = targets[t] * inverse[t]
    if data.power != 2:
        logarithms(n, square, logs)
        exponentials(n, 2 / data.power, logs, square)


cdef double scoring_step(const GridData* data, const double* arch_part, double intercept) noexcept nogil:
    """Return the change in the intercept of ``level = arch_part + intercept`` from one step of Fisher scoring."""
    cdef double[PIECE] inverse, square
    cdef double weight = data.tail_weight, factor = 1 + 3 * data.tail_weight, slope = 0, information = 0
    cdef double level, widened, inverse_product
    cdef const double* targets
    cdef Py_ssize_t first = 0, count, t
    while first < data.n:
        count = min(data.n - first, <Py_ssize_t>PIECE)
        targets = data.targets + first
        if data.power == 2:  # One division then gives both results.
            for t in range(count):
                level = arch_part[first + t] + intercept
                widened = level + weight * targets[t]
                inverse_product = 1 / (level * widened)
                inverse[t] = widened * inverse_product
                square[t] = factor * targets[t] * level * inverse_product - 1
        else:
            standardise(data, count, arch_part + first, targets, intercept, inverse, square)
            for t in range(count):
                square[t] = factor * square[t] / (1 + weight * square[t]) - 1
        slope += dot(count, inverse, square)
        information += dot(count, inverse, inverse)
        first += PIECE
    return data.power / 2 * (1 + 3 / data.nu) * slope / information


cdef double grid_llf(const GridData* data, const double* arch_part, double intercept) noexcept nogil:
    """Return the log likelihood of ``level = arch_part + intercept``, up to a constant."""
    cdef double[PIECE] inverse, square
    cdef double result = 0, weight = data.tail_weight
    cdef Py_ssize_t first = 0, count, t
    while first < data.n:
        count = min(data.n - first, <Py_ssize_t>PIECE)
        standardise(data, count, arch_part + first, data.targets + first, intercept, inverse, square)
        result += sum_of_logs(count, inverse) / data.power
        if weight:
            for t in range(count):
                square[t] = 1 + weight * square[t]
            result -= (data.nu + 1) / 2 * sum_of_logs(count, square)
        else:
            result -= total(count, square) / 2
        first += PIECE
    return result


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
    cdef Py_ssize_t n = news.shape[0], point, t
    cdef double phi, beta, weight_sum, intercept
    cdef int _
    cdef GridData data = GridData(n, &targets[0], nu, power, 1 / (nu - 2))
    cdef const SettingValues* limits = &settings.values
    cdef Filter filter
    cdef Work* work = borrow_work(n, 0)
    cdef double* filtered = row(work)  # ((1 - L)^d - 1) news
    cdef double* arch_part = row(work)  # the level without its constant terms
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

                # The caller has subtracted 1 from the news. The sum of the weights makes up for that.
                weight_sum = grid[point, GRID_WEIGHT_SUM]
                intercept = fmax(
                    typical_level - weight_sum - total(n, arch_part) / n,
                    limits.GRID_MIN_INTERCEPT_SHARE * typical_level,
                )
                for _ in range(limits.GRID_SCORING_STEPS):
                    intercept = fmax(
                        intercept + scoring_step(&data, arch_part, weight_sum + intercept),
                        intercept / limits.GRID_MAX_INTERCEPT_SHRINKAGE,
                    )
                out[point, 0] = intercept
                out[point, 1] = grid_llf(&data, arch_part, weight_sum + intercept)
            check_work(work)
    finally:
        return_work(work)
    return result
