# The constraints on persistence and on positive definiteness. The Python twins are the methods `constraints` in
# _components/volatility and _components/covariance, and `least_eigenvalue` in _filters/matrices.py.
#
# A constraint holds if its *slack* is not negative. The slack and its derivatives go into a `Table`, whose layout
# series.pxi describes. The other constraints, that the weights of a long-memory equation are not negative, come from
# `Fractional.weights`.

# The step of a central difference, relative to the parameter, as in `differenced` in _filters/autodiff.py.
cdef double EXPECTED_NEWS_STEP = 1e-5


cdef inline void write_constraint(
    Table* table, Py_ssize_t index, double slack, double by_first, double by_second, double by_third
) noexcept nogil:
    """Store the slack of constraint `index` and its first three derivatives. The other derivatives are set to zero."""
    cdef double[1 + WIDTH] cells = [slack, by_first, by_second, by_third, 0, 0, 0]
    cdef int block
    for block in range(1 + WIDTH):
        table.slack[index + block * table.rows] = cells[block]


cdef double expected_news(int news, int distribution, const double* shape) noexcept nogil:
    """Return the expected news divided by the level. `shape` holds the values of gamma, delta, nu and skew.

    For APARCH this is ``E (|z| - gamma z)^delta``. For GJR it is ``E min(z, 0)^2``, which belongs to the term in gamma.
    """
    cdef double gamma = shape[0], delta = shape[1], nu = shape[2], skew = shape[3]
    cdef double left, right
    left, right = half_moments(distribution, nu, skew, delta if news == POWER else 2.0)
    if news == THRESHOLD:
        return left
    return pow(fmax(1 + gamma, 0), delta) * left + pow(fmax(1 - gamma, 0), delta) * right


cdef void persistence_constraint(
    Equation equation, int distribution, int nu, const double* theta, Table* table, Py_ssize_t index
) noexcept nogil:
    """Write the constraint that the persistence of an equation is at most one. With k = `expected_news`, the slack is:

    - GARCH: ``1 - alpha - beta``.
    - GJR: ``1 - alpha - beta - gamma k``.
    - APARCH: ``1 - beta - alpha k``.
    - FIAPARCH: ``1 - phi``. At d = 0, however, the model is an APARCH with ``alpha = phi - beta``. If k < 1, that model
      can be stationary with phi above one, so its slack ``1 - beta - (phi - beta) k`` applies instead.

    The derivatives are with respect to alpha (or phi), beta, gamma, delta, nu and skew, in that order.
    """
    cdef double arch = value_at(theta, equation.arch)
    cdef double beta = value_at(theta, equation.beta)
    cdef double gamma = value_at(theta, equation.gamma)
    cdef double skew = theta[nu + 1] if distribution == SKEWED else 0.0
    cdef double[4] shape = [gamma, value_at(theta, equation.delta), value_at(theta, nu), skew]
    cdef double k, coefficient_of_k, centre, step, above, below
    cdef bint long_memory = equation.fractional is not None
    cdef int which
    if long_memory and theta[equation.d] != 0:
        write_constraint(table, index, 1 - arch, -1, 0, 0)
        return
    if equation.news != POWER and equation.news != THRESHOLD:
        write_constraint(table, index, 1 - arch - beta, -1, -1, 0)
        return
    k = expected_news(equation.news, distribution, shape)
    if long_memory and not k < 1:
        write_constraint(table, index, 1 - arch, -1, 0, 0)
        return
    if long_memory:
        coefficient_of_k = arch - beta
        write_constraint(table, index, 1 - beta - coefficient_of_k * k, -k, k - 1, 0)
    elif equation.news == THRESHOLD:
        coefficient_of_k = gamma
        write_constraint(table, index, 1 - arch - beta - coefficient_of_k * k, -1, -1, -k)
    else:
        coefficient_of_k = arch
        write_constraint(table, index, 1 - beta - coefficient_of_k * k, -k, -1, 0)

    # The derivatives through k are central differences. In GJR, k does not depend on gamma or delta.
    cdef int first_shape = 0 if equation.news == POWER else 2
    cdef int shape_count = 4 if distribution == SKEWED else 3
    for which in range(first_shape, shape_count):
        centre = shape[which]
        step = EXPECTED_NEWS_STEP * fmax(fabs(centre), 1)
        shape[which] = centre + step
        above = expected_news(equation.news, distribution, shape)
        shape[which] = centre - step
        below = expected_news(equation.news, distribution, shape)
        shape[which] = centre
        # The first three blocks of the table hold the slack and its derivatives in alpha and beta.
        table.slack[index + (3 + which) * table.rows] = coefficient_of_k * (below - above) / (2 * step)


cdef void eigenvalue_constraint(
    const double* theta,
    const int* positions,
    double scale0,
    double scale1,
    double floor,
    Table* table,
    Py_ssize_t index,
) noexcept nogil:
    """Write the constraint that the smallest eigenvalue of the matrix ``[[a, b], [b, c]]`` is at least `floor`.

    `positions` holds the positions of the parameters a, c and b, in that order, which is also the order of the
    derivatives. Each entry is first divided by the scales of its row and of its column.
    """
    cdef double a = value_at(theta, positions[0]) / (scale0 * scale0)
    cdef double c = value_at(theta, positions[1]) / (scale1 * scale1)
    cdef double b = value_at(theta, positions[2]) / (scale0 * scale1)
    cdef double radius = hypot((a - c) / 2, b)  # The eigenvalues are (a + c) / 2 plus and minus this.
    cdef double cosine = (a - c) / 2 / radius if radius else 1.0
    cdef double sine = b / radius if radius else 0.0
    write_constraint(
        table,
        index,
        slack=(a + c) / 2 - radius - floor,
        by_first=(1 - cosine) / (2 * scale0 * scale0),
        by_second=(1 + cosine) / (2 * scale1 * scale1),
        by_third=-sine / (scale0 * scale1),
    )
