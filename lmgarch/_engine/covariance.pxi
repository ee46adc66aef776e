# The covariance of two series: constant and dynamic correlations, and the constraints that keep a diagonal model
# positive definite. The Python twins are ccc.py, dcc.py and diagonal.py in _components/covariance.

# These two constants are as in _components/covariance/diagonal.py.
cdef double LEAST_INTERCEPT_EIGENVALUE = 1e-10
cdef double TINY_SQUARE = 1e-20


cdef struct Correlation:
    # The position of the constant or long-run correlation, and the two terms of DCC. A constant one has no terms.
    int rho
    Polynomial alpha, beta


cdef Series* dynamic_correlation(
    Work* work, const double* theta, const Correlation* model, Series** residuals, Series** variances
) noexcept nogil:
    """Return the conditional correlation of two series under DCC, which is ``q01 / sqrt(q00 q11)``.

    With the standardised residuals z, each entry of the matrix q follows
    ``q_ij[t] = (1 - alpha - beta) target + alpha z_i[t - 1] z_j[t - 1] + beta q_ij[t - 1]``. The target is 1 on the
    diagonal and rho off it, and is also the pre-sample value of both ``q_ij`` and ``z_i z_j``.
    """
    cdef Series* z[2]
    cdef Series* q[3]  # q00, q11 and q01
    cdef int[3] rows = [0, 1, 0]
    cdef int[3] columns = [0, 1, 1]
    cdef Number persistence = plus(coefficient_sum(theta, &model.alpha), coefficient_sum(theta, &model.beta))
    cdef Number target
    cdef int series, entry
    for series in range(2):
        z[series] = multiply(work, residuals[series], square_root(work, variances[series], inverse=True))
    for entry in range(3):
        target = constant(1) if rows[entry] == columns[entry] else parameter(theta, model.rho)
        q[entry] = zero_series(work)
        add_number(work, q[entry], times(one_minus(persistence), target), work.n)
        add_number(work, q[entry], times(persistence, target), 1)  # This is the effect of the pre-sample values.
        add_terms(work, q[entry], 1, theta, &model.alpha, multiply(work, z[rows[entry]], z[columns[entry]]))
        add_own_lags(work, q[entry], 1, theta, &model.beta)
    return multiply(work, q[2], square_root(work, multiply(work, q[0], q[1]), inverse=True))


cdef Series* covariance_from_correlation(
    Work* work, const double* theta, const Correlation* model, Series** residuals, Series** variances
) noexcept nogil:
    """Return the covariance of two series: their correlation times both standard deviations."""
    cdef Series* sd_product = square_root(work, multiply(work, variances[0], variances[1]), inverse=False)
    cdef Series* covariance
    if model.alpha.count:
        return multiply(work, dynamic_correlation(work, theta, model, residuals, variances), sd_product)
    covariance = zero_series(work)
    add_term(work, covariance, parameter(theta, model.rho), sd_product, 0)
    return covariance


cdef void constrain_correlation(Table* table, const double* theta, const Correlation* model) noexcept nogil:
    """Write DCC's constraint ``alpha + beta < 1``."""
    cdef Number persistence
    if model.alpha.count:
        persistence = plus(coefficient_sum(theta, &model.alpha), coefficient_sum(theta, &model.beta))
        write_slack(table, minus(constant(1 - MARGIN), persistence))


cdef Number least_eigenvalue(Number a, Number c, Number b) noexcept nogil:
    """Return the smallest eigenvalue of the matrix ``[[a, b], [b, c]]``."""
    cdef Number half_gap = scaled(0.5, minus(a, c))
    cdef double radius = hypot(half_gap.value, b.value)  # The eigenvalues are (a + c) / 2 plus and minus this.
    cdef double cosine = half_gap.value / radius if radius else 1.0
    cdef double sine = b.value / radius if radius else 0.0
    return minus(scaled(0.5, plus(a, c)), combined(radius, half_gap, cosine, b, sine))


cdef void constrain_intercepts(Table* table, const double* scales, Number a, Number c, Number b) noexcept nogil:
    """Write the constraint that the matrix of intercepts, divided by the `scales` of the series, is definite."""
    a = scaled(1 / (scales[0] * scales[0]), a)
    c = scaled(1 / (scales[1] * scales[1]), c)
    b = scaled(1 / (scales[0] * scales[1]), b)
    write_slack(table, minus(least_eigenvalue(a, c, b), constant(LEAST_INTERCEPT_EIGENVALUE)))


cdef void constrain_coefficients(
    Table* table, const double* theta, Py_ssize_t order, const Polynomial* a, const Polynomial* c, const Polynomial* b
) noexcept nogil:
    """Write the constraints that three polynomials form a positive semidefinite matrix at each lag up to `order`."""
    cdef Py_ssize_t lag
    cdef Number slack
    for lag in range(1, order + 1):
        slack = least_eigenvalue(
            coefficient_at(theta, a, lag), coefficient_at(theta, c, lag), coefficient_at(theta, b, lag)
        )
        write_slack(table, slack)


cdef void constrain_short_diagonal(
    Table* table, const double* theta, const double* scales, Equation first, Equation second, Equation covariance
) noexcept nogil:
    """Write the constraints that the omegas, and the alphas and betas of each lag, form positive definite matrices."""
    cdef Py_ssize_t order = max(
        1, first.arch.order, first.beta.order, second.arch.order, second.beta.order, covariance.arch.order,
        covariance.beta.order,
    )
    constrain_intercepts(
        table, scales, parameter(theta, first.omega), parameter(theta, second.omega), parameter(theta, covariance.omega)
    )
    constrain_coefficients(table, theta, order, &first.arch, &second.arch, &covariance.arch)
    constrain_coefficients(table, theta, order, &first.beta, &second.beta, &covariance.beta)


cdef void constrain_long_diagonal(
    Table* table, const double* theta, const double* scales, LongMemory first, LongMemory second, LongMemory covariance
) noexcept nogil:
    """Write the constraints that the intercepts, and the weights of each lag, form positive definite matrices.

    The weights of distant lags are tiny, so each slack is divided by the length of the two variances' weights.
    """
    cdef Py_ssize_t start, lag
    cdef Number a, c, length
    cdef double x, y, z, norm
    if not skips(table, 1):
        constrain_intercepts(
            table, scales, first.intercept(theta), second.intercept(theta), covariance.intercept(theta)
        )
    start = table.cursor
    if is_filling(table):
        for lag in range(1, first.lags + 1):
            x = first.vector(table, WEIGHTS)[lag]
            y = second.vector(table, WEIGHTS)[lag]
            z = covariance.vector(table, WEIGHTS)[lag]
            norm = sqrt(TINY_SQUARE + x * x + y * y)
            table.slack[start + lag - 1] = ((x + y) / 2 - sqrt((x - y) * (x - y) / 4 + z * z)) / norm
    elif wants_one_of(table, first.lags):
        lag = table.wanted - start + 1
        a = first.weight_sum(table, lag, lag)
        c = second.weight_sum(table, lag, lag)
        norm = sqrt(TINY_SQUARE + a.value * a.value + c.value * c.value)
        length = combined(norm, a, a.value / norm, c, c.value / norm)
        table.cursor = table.wanted
        write_slack(table, divided(least_eigenvalue(a, c, covariance.weight_sum(table, lag, lag)), length))
    table.cursor = start + first.lags
