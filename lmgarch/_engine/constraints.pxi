# The constraints other than the weights of a long memory. Each writes one row of a Table: its slack, and its slopes.

cdef inline void write_row(Table* table, Py_ssize_t at, double slack, double a, double b, double c) noexcept nogil:
    """The first three slopes are a, b and c, and the others zero."""
    cdef double[1 + WIDTH] cells = [slack, a, b, c, 0, 0, 0]
    cdef int which
    for which in range(1 + WIDTH):
        table.slack[at + which * table.rows] = cells[which]


cdef double expected_news(int news, int law, const double* shape) noexcept nogil:
    """Per unit of the level; for GJR, that of negative errors. `shape` holds gamma, delta, nu and skew."""
    cdef double left, right
    left, right = half_moments(law, shape[2], shape[3], shape[1] if news == POWER else 2.0)
    if news == THRESHOLD:
        return left
    return pow(fmax(1 + shape[0], 0), shape[1]) * left + pow(fmax(1 - shape[0], 0), shape[1]) * right


cdef void persistence(Equation equation, int law, int nu, const double* theta, Table* table, Py_ssize_t at) noexcept nogil:
    """One less the persistence, with slopes in alpha or phi, beta, gamma, delta, nu and skew."""
    cdef double first = value_at(theta, equation.arch)
    cdef double beta = value_at(theta, equation.beta)
    cdef double gamma = value_at(theta, equation.gamma)
    cdef double[4] shape = [gamma, value_at(theta, equation.delta), value_at(theta, nu), theta[nu + 1] if law == SKEWED else 0.0]
    cdef double news, weight, centre, step, above
    cdef bint long_memory = equation.fractional is not None
    cdef int which
    if long_memory and theta[equation.d] != 0:
        write_row(table, at, 1 - first, -1, 0, 0)
        return
    if equation.news != POWER and equation.news != THRESHOLD:
        write_row(table, at, 1 - first - beta, -1, -1, 0)
        return
    news = expected_news(equation.news, law, shape)
    if long_memory and not news < 1:
        write_row(table, at, 1 - first, -1, 0, 0)
        return
    if long_memory:
        weight = first - beta
        write_row(table, at, 1 - beta - weight * news, -news, news - 1, 0)
    elif equation.news == THRESHOLD:
        weight = gamma
        write_row(table, at, 1 - first - beta - weight * news, -1, -1, -news)
    else:
        weight = first
        write_row(table, at, 1 - beta - weight * news, -news, -1, 0)
    for which in range(0 if equation.news == POWER else 2, 4 if law == SKEWED else 3):  # by central differences
        centre = shape[which]
        step = 1e-5 * fmax(fabs(centre), 1)
        shape[which] = centre + step
        above = expected_news(equation.news, law, shape)
        shape[which] = centre - step
        table.slack[at + (3 + which) * table.rows] = weight * (expected_news(equation.news, law, shape) - above) / (2 * step)
        shape[which] = centre


cdef void least_eigenvalue(const double* theta, const int* positions, double first, double second, double floor, Table* table, Py_ssize_t at) noexcept nogil:
    """Of the matrix whose diagonal and other entry are three parameters, with these scales for its two rows."""
    cdef double a = value_at(theta, positions[0]) / (first * first), c = value_at(theta, positions[1]) / (second * second)
    cdef double b = value_at(theta, positions[2]) / (first * second), radius = hypot((a - c) / 2, b)
    cdef double cosine = (a - c) / 2 / radius if radius else 1.0, sine = b / radius if radius else 0.0
    write_row(
        table, at, (a + c) / 2 - radius - floor,
        (1 - cosine) / (2 * first * first), (1 + cosine) / (2 * second * second), -sine / (first * second),
    )
