# The table of constraints, and the constraints that several kinds of equation share.
# The Python twins are `Point` in _optimize/problem.py and _components/polynomials.py.
#
# A constraint holds if its *slack* is not negative. Each part of a model has a method `constrain`, which passes its
# slacks to the table in a fixed order. The optimiser needs all slacks at every point, but the gradients of only a few.
# So the table stores no gradients. To get one, the optimiser calls `constrain` again, and names the one that it wants.

cdef enum:
    MOST_ROOTS = 64  # the highest order of a polynomial whose roots are needed. _optimize/compiled.py must agree.
    MOST_ROOT_ROUNDS = 100
    NO_CONSTRAINT = -1

cdef double MARGIN = 1e-6  # The optimiser stays this far from an open bound, as in _components/parameters.py.
cdef double DEGENERATE_ROOT = 1e-12  # as in _components/polynomials.py
cdef double ROOT_PRECISION = 1e-10  # A round that moves no root by this share has given all digits.


cdef struct Table:
    Py_ssize_t constraint_count
    double* slack  # the slack of each, followed by the ARCH(infinity) weights of any long-memory equations
    Py_ssize_t cursor  # the number of the constraint that comes next
    Py_ssize_t wanted  # the constraint whose gradient is to be computed, or NO_CONSTRAINT to compute all slacks
    double[MOST] gradient  # that gradient, which starts as zeros


cdef inline bint is_filling(const Table* table) noexcept nogil:
    """Return whether the slacks are to be stored. They are not while the constraints are only being counted."""
    return table.wanted == NO_CONSTRAINT and table.slack != NULL


cdef inline bint wants_one_of(const Table* table, Py_ssize_t count) noexcept nogil:
    """Return whether the gradient is wanted of one of the next `count` constraints."""
    return table.cursor <= table.wanted < table.cursor + count


cdef inline bint skips(Table* table, Py_ssize_t count) noexcept nogil:
    """If nothing is needed of the next `count` constraints, pass over them and return True."""
    if is_filling(table) or wants_one_of(table, count):
        return False
    table.cursor += count
    return True


cdef void write_slack(Table* table, Number slack) noexcept nogil:
    """Pass the next constraint to the table."""
    if is_filling(table):
        table.slack[table.cursor] = slack.value
    elif table.cursor == table.wanted:
        memcpy(table.gradient, slack.slopes, sizeof(table.gradient))
    table.cursor += 1


cdef inline double modulus(double complex z) noexcept nogil:
    return sqrt(z.real * z.real + z.imag * z.imag)


cdef (double complex, double complex) polynomial_at(int order, const double* c, double complex z) noexcept nogil:
    """Return the value and the derivative of ``z^order + c[1] z^(order - 1) + ... + c[order]``, by Horner's rule."""
    cdef double complex value = 1, slope = 0
    cdef int j
    for j in range(1, order + 1):
        slope = slope * z + value
        value = value * z + c[j]
    return value, slope


cdef void find_roots(int order, const double* c, double complex* roots) noexcept nogil:
    """Find all roots of the polynomial of `polynomial_at`, and sort them with the largest modulus first.

    This is Aberth's method: Newton's method for all roots at once, in which each is repelled by the others.
    """
    cdef int nonzero = order, i, j, _
    cdef double complex value, slope, repulsion, step
    cdef double radius, angle
    cdef bint settled
    while nonzero and c[nonzero] == 0:
        nonzero -= 1
        roots[nonzero] = 0
    for i in range(nonzero):
        # The first guesses lie on a circle whose radius is the geometric mean of the moduli. None of them is real.
        radius = pow(fabs(c[nonzero]), 1.0 / nonzero)
        angle = (2 * M_PI * i + 1) / nonzero
        roots[i] = radius * (cos(angle) + 1j * sin(angle))
    for _ in range(MOST_ROOT_ROUNDS):
        settled = True
        for i in range(nonzero):
            value, slope = polynomial_at(nonzero, c, roots[i])
            repulsion = 0
            for j in range(nonzero):
                if roots[j] != roots[i]:
                    repulsion += 1 / (roots[i] - roots[j])
            if value != 0:
                step = value / (slope - value * repulsion)
                roots[i] -= step
                if modulus(step) > ROOT_PRECISION * modulus(roots[i]):
                    settled = False
        if settled:
            break
    for i in range(1, nonzero):
        for j in range(i, 0, -1):
            if modulus(roots[j]) > modulus(roots[j - 1]):
                roots[j], roots[j - 1] = roots[j - 1], roots[j]


cdef void constrain_roots(Table* table, const double* theta, const Polynomial* polynomial, double sign) noexcept nogil:
    """Write the constraints that each inverse root of ``1 + sign polynomial`` lies inside the unit circle.

    A polynomial with a single term has no such constraints, because the bounds of its coefficient are enough.
    """
    cdef int order = <int>polynomial.order, i, j, _
    cdef double[MOST_ROOTS + 1] c
    cdef double complex[MOST_ROOTS] roots
    cdef double complex value, slope, change
    cdef Number slack
    if polynomial.count < 2 or skips(table, order):
        return
    memset(c, 0, sizeof(c))
    for j in range(polynomial.count):
        c[polynomial.lags[j]] = sign * theta[polynomial.positions[j]]
    find_roots(order, c, roots)
    for i in range(order):
        slack = constant(1 - MARGIN - modulus(roots[i]))
        if wants_one_of(table, 1):
            # `stability` in _components/polynomials.py explains these derivatives.
            value, slope = polynomial_at(order, c, roots[i])
            if modulus(slope * roots[i]) > DEGENERATE_ROOT:
                for j in range(polynomial.count):
                    change = roots[i].conjugate() / (modulus(roots[i]) * slope)
                    for _ in range(order - polynomial.lags[j]):
                        change *= roots[i]
                    slack.slopes[polynomial.positions[j]] = sign * change.real
        write_slack(table, slack)
