# The constraints of short memories. Each writes one row of a Table: its slack, and its slopes in the given order.

cdef inline void write_row(Table* table, Py_ssize_t at, double slack, double a, double b, double c, double d, double e) noexcept nogil:
    cdef double* cell = table.slack + at
    cdef Py_ssize_t step = table.rows
    cell[0], cell[step], cell[2 * step], cell[3 * step], cell[4 * step], cell[5 * step] = slack, a, b, c, d, e


cdef double expected_news(int law, double gamma, double delta, double nu) noexcept nogil:
    return (pow(fmax(1 + gamma, 0), delta) + pow(fmax(1 - gamma, 0), delta)) / 2 * absolute_moment(law, nu, delta)


cdef void persistence(Equation equation, int law, double nu, const double* theta, Table* table, Py_ssize_t at) noexcept nogil:
    """With slopes in alpha, beta, gamma, delta and nu."""
    cdef double alpha = value_at(theta, equation.arch), rest = 1 - value_at(theta, equation.beta)
    cdef double gamma = value_at(theta, equation.gamma), delta = value_at(theta, equation.delta), news, h = 1e-5
    if equation.news == THRESHOLD:
        write_row(table, at, rest - alpha - gamma / 2, -1, -1, -0.5, 0, 0)
    elif equation.news != POWER:
        write_row(table, at, rest - alpha, -1, -1, 0, 0, 0)
    else:
        news = expected_news(law, gamma, delta, nu)
        write_row(
            table, at, rest - alpha * news, -news, -1,
            alpha * (expected_news(law, gamma - h, delta, nu) - expected_news(law, gamma + h, delta, nu)) / (2 * h),
            alpha * (expected_news(law, gamma, delta - h, nu) - expected_news(law, gamma, delta + h, nu)) / (2 * h),
            alpha * (expected_news(law, gamma, delta, nu - h * nu) - expected_news(law, gamma, delta, nu + h * nu)) / (2 * h * fmax(nu, h)),
        )


cdef void least_eigenvalue(const double* theta, const int* positions, double first, double second, double floor, Table* table, Py_ssize_t at) noexcept nogil:
    """Of the matrix whose diagonal and other entry are three parameters, with these scales for its two rows."""
    cdef double a = value_at(theta, positions[0]) / (first * first), c = value_at(theta, positions[1]) / (second * second)
    cdef double b = value_at(theta, positions[2]) / (first * second), radius = hypot((a - c) / 2, b)
    cdef double cosine = (a - c) / 2 / radius if radius else 1.0, sine = b / radius if radius else 0.0
    write_row(
        table, at, (a + c) / 2 - radius - floor,
        (1 - cosine) / (2 * first * first), (1 + cosine) / (2 * second * second), -sine / (first * second), 0, 0,
    )
