# Single numbers that carry their derivatives, and lag polynomials whose coefficients are parameters.
# The Python twins are `scalar` in _filters/autodiff.py and `Lags` in _filters/linear.py.

cdef struct Series  # tape.pxi defines it.


cdef struct Number:
    double value
    double[MOST] slopes  # the derivative with respect to each parameter
    # A number may also depend on the sample mean of one series, as a pre-sample value does. `mean` then stands for that
    # mean on the tape, and `by_mean` is the derivative with respect to it. Otherwise `mean` is NULL.
    Series* mean
    double by_mean


cdef inline Number constant(double value) noexcept nogil:
    """Return a number whose derivatives are all zero."""
    cdef Number result
    memset(&result, 0, sizeof(Number))
    result.value = value
    return result


cdef Number parameter(const double* theta, int position) noexcept nogil:
    """Return the parameter ``theta[position]``, or zero if the model lacks it."""
    cdef Number result = constant(value_at(theta, position))
    if position >= 0:
        result.slopes[position] = 1
    return result


cdef Number combined(double value, Number a, double by_a, Number b, double by_b) noexcept nogil:
    """Return a function of a and b, given its value and its two derivatives. They must not have different means."""
    cdef int position
    a.value = value
    for position in range(MOST):
        a.slopes[position] = by_a * a.slopes[position] + by_b * b.slopes[position]
    a.by_mean = by_a * a.by_mean + by_b * b.by_mean
    if a.mean == NULL:
        a.mean = b.mean
    return a


cdef Number function_of(Number x, double value, double slope) noexcept nogil:
    """Return a function of x, given its value and its derivative."""
    return combined(value, x, slope, x, 0)


cdef inline Number plus(Number a, Number b) noexcept nogil:
    return combined(a.value + b.value, a, 1, b, 1)


cdef inline Number minus(Number a, Number b) noexcept nogil:
    return combined(a.value - b.value, a, 1, b, -1)


cdef inline Number times(Number a, Number b) noexcept nogil:
    return combined(a.value * b.value, a, b.value, b, a.value)


cdef inline Number divided(Number a, Number b) noexcept nogil:
    return combined(a.value / b.value, a, 1 / b.value, b, -a.value / (b.value * b.value))


cdef inline Number scaled(double factor, Number x) noexcept nogil:
    return function_of(x, factor * x.value, factor)


cdef inline Number one_minus(Number x) noexcept nogil:
    return function_of(x, 1 - x.value, -1)


cdef struct Polynomial:
    # The terms ``theta[positions[j]] L^lags[j]`` for j below `count`. The lags rise, from 1 or more.
    int count
    Py_ssize_t order  # the longest lag, or 0 without terms
    Py_ssize_t[MOST] lags
    int[MOST] positions


cdef int read_polynomial(Polynomial* out, terms) except -1:
    """Fill a polynomial from a sequence of the pairs (lag, position)."""
    if len(terms) > MOST:
        raise ValueError("The polynomial has too many terms for the engine.")
    out.count = 0
    out.order = 0
    for lag, position in terms:
        out.lags[out.count] = out.order = lag
        out.positions[out.count] = position
        out.count += 1
    return 0


cdef Terms terms_at(const double* theta, const Polynomial* polynomial, double sign) noexcept nogil:
    """Return `sign` times the terms of a polynomial, with the values that its coefficients have at `theta`."""
    cdef Terms terms
    cdef int j
    terms.count = polynomial.count
    for j in range(polynomial.count):
        terms.lags[j] = polynomial.lags[j]
        terms.coefficients[j] = sign * theta[polynomial.positions[j]]
    return terms


cdef Number coefficient_sum(const double* theta, const Polynomial* polynomial) noexcept nogil:
    """Return the value of a polynomial at L = 1."""
    cdef Number result = constant(0)
    cdef int j
    for j in range(polynomial.count):
        result.value += theta[polynomial.positions[j]]
        result.slopes[polynomial.positions[j]] = 1
    return result


cdef Number coefficient_at(const double* theta, const Polynomial* polynomial, Py_ssize_t lag) noexcept nogil:
    """Return the coefficient of one lag, which is zero if the polynomial has no such term."""
    cdef int j
    for j in range(polynomial.count):
        if polynomial.lags[j] == lag:
            return parameter(theta, polynomial.positions[j])
    return constant(0)
