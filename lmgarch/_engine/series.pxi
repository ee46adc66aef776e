# Operations on series. Each computes the values of its result, and writes the links for its derivatives on the tape.
# The Python twins are in _filters/autodiff.py and _filters/linear.py.
#
# Unless a function says otherwise, a series is zero before the sample.


cdef inline Series* zero_series(Work* work) noexcept nogil:
    """Return a series of zeros, to which the caller can add terms."""
    return new_series(work, zero_row(work))


cdef Series* multiple(Work* work, double factor, Series* x) noexcept nogil:
    """Return `factor` times x as a new series, to which the caller can add terms."""
    cdef Series* result = new_series(work, row(work))
    cdef double* value = result.value
    cdef const double* source = x.value
    cdef Py_ssize_t t
    for t in range(work.n):
        value[t] = factor * source[t]
    link_series(work, result, factor, NULL, x, 0)
    return result


cdef Series* multiply(Work* work, Series* a, Series* b) noexcept nogil:
    """Return the product of a and b, date by date."""
    cdef Series* result = new_series(work, row(work))
    cdef Py_ssize_t t
    for t in range(work.n):
        result.value[t] = a.value[t] * b.value[t]
    if a == b:
        link_series(work, result, 2, a.value, a, 0)
    else:
        chain(work, result, a, b.value)
        chain(work, result, b, a.value)
    return result


cdef Series* square_root(Work* work, Series* x, bint inverse) noexcept nogil:
    """Return ``sqrt(x)``, or ``1 / sqrt(x)`` if `inverse` is true."""
    cdef double* value = row(work)
    cdef double* slope = row(work)
    cdef Series* result = new_series(work, value)
    cdef Py_ssize_t t
    for t in range(work.n):
        slope[t] = 1 / x.value[t]
        value[t] = sqrt(slope[t] if inverse else x.value[t])
        slope[t] *= value[t]
    link_series(work, result, -0.5 if inverse else 0.5, slope, x, 0)
    return result


cdef Series* raise_to_power(Work* work, Series* x, Number power) noexcept nogil:
    """Return ``x^power``. Where x is zero, the result and its derivatives are zero."""
    cdef double* value = row(work)
    cdef double* logs = row(work)
    cdef double* base = row(work)  # x, with 1 in place of 0, so that the logarithm exists
    cdef double* by_power = logs  # The two derivatives overwrite rows that are no longer needed.
    cdef double* by_x = base
    cdef Series* result = new_series(work, value)
    cdef Py_ssize_t t
    for t in range(work.n):
        base[t] = 1.0 if x.value[t] == 0 else x.value[t]
    logarithms(work.n, base, logs)
    exponentials(work.n, power.value, logs, value)
    for t in range(work.n):
        value[t] = 0.0 if x.value[t] == 0 else value[t]
    for t in range(work.n):
        by_x[t] = value[t] / base[t]
        by_power[t] = logs[t] * value[t]
    link_series(work, result, power.value, by_x, x, 0)
    link_coefficient(work, result, 1, power, by_power, 0, 0)
    return result


cdef Series* exponential(Work* work, Series* x) noexcept nogil:
    """Return ``exp(x)``."""
    cdef Series* result = new_series(work, row(work))
    exponentials(work.n, 1, x.value, result.value)
    chain(work, result, x, result.value)
    return result


cdef Series* logarithm(Work* work, Series* x) noexcept nogil:
    """Return ``log(x)``."""
    cdef Series* result = new_series(work, row(work))
    cdef double* slope = row(work)
    cdef Py_ssize_t t
    logarithms(work.n, x.value, result.value)
    for t in range(work.n):
        slope[t] = 1 / x.value[t]
    chain(work, result, x, slope)
    return result


cdef Series* fractional_filter(Work* work, Fractional fractional, const double* theta, int d, Series* x) noexcept nogil:
    """Return ``((1 - L)^d - 1) x``. The caller must not add terms to the result."""
    cdef Series* result = new_series(work, row(work))
    cdef Filter filter
    fractional.at(theta[d], &filter)
    apply_filter(&filter, work.n, x.value, result.value, NULL)
    link_filter(work, result, &filter, d, x)
    return result


cdef Number average(Work* work, Series* x, Py_ssize_t count) noexcept nogil:
    """Return the mean of x over the first `count` dates."""
    cdef Number result = constant(total(count, x.value) / count)
    if x.varies:
        result.mean = new_series(work, NULL)
        result.by_mean = 1
        new_link(work, AVERAGE, result.mean, x).count = count
    return result


cdef void add_number(Work* work, Series* out, Number x, Py_ssize_t count) noexcept nogil:
    """Add the number x to `out` at the first `count` dates."""
    count = min(count, work.n)
    add_constant(count, out.value, x.value)
    link_coefficient(work, out, 1, x, NULL, 0, count)


cdef void add_row(Work* work, Series* out, Number coefficient, const double* x) noexcept nogil:
    """Add `coefficient` times the fixed row x to `out`."""
    add_lagged(work.n, out.value, coefficient.value, x, 0)
    link_coefficient(work, out, 1, coefficient, x, 0, 0)


cdef void link_term(Work* work, Series* out, Number coefficient, Series* x, Py_ssize_t lag) noexcept nogil:
    """Record that `out` has the term ``coefficient L^lag x``, without adding its values."""
    link_series(work, out, coefficient.value, NULL, x, lag)
    link_coefficient(work, out, 1, coefficient, x.value, lag, 0)


cdef void add_term(Work* work, Series* out, Number coefficient, Series* x, Py_ssize_t lag) noexcept nogil:
    """Add ``coefficient L^lag x`` to `out`."""
    add_lagged(work.n, out.value, coefficient.value, x.value, lag)
    link_term(work, out, coefficient, x, lag)


cdef void add_terms(
    Work* work, Series* out, double sign, const double* theta, const Polynomial* polynomial, Series* x
) noexcept nogil:
    """Add ``sign polynomial(L) x`` to `out`."""
    cdef int j
    for j in range(polynomial.count):
        add_term(work, out, scaled(sign, parameter(theta, polynomial.positions[j])), x, polynomial.lags[j])


cdef void link_terms(
    Work* work, Series* out, const double* theta, const Polynomial* polynomial, Series* x
) noexcept nogil:
    """Record that `out` has the terms ``polynomial(L) x``, without adding their values."""
    cdef int j
    for j in range(polynomial.count):
        link_term(work, out, parameter(theta, polynomial.positions[j]), x, polynomial.lags[j])


cdef void add_presample_terms(
    Work* work, Series* out, const double* theta, const Polynomial* polynomial, Number presample
) noexcept nogil:
    """Add ``polynomial(L) x`` to `out`, where x equals `presample` before the sample and is zero in it."""
    cdef int j
    for j in range(polynomial.count):
        add_number(work, out, times(parameter(theta, polynomial.positions[j]), presample), polynomial.lags[j])


cdef void link_own_lags(
    Work* work, Series* y, double sign, const double* theta, const Polynomial* polynomial
) noexcept nogil:
    """Record that a change in a coefficient of the recursion ``y += sign polynomial(L) y`` is a further input to it."""
    cdef int j
    for j in range(polynomial.count):
        link_parameter(work, y, sign, theta, polynomial.positions[j], y.value, polynomial.lags[j])


cdef void run_recursion(Work* work, Series* y, const Terms* terms) noexcept nogil:
    """Run the recursion ``y += terms(L) y`` in place, with the terms held fixed."""
    recurse(work.n, y.value, terms, backwards=False)
    if y.varies and terms.count:
        new_link(work, RECURSION, y, NULL).details.terms = terms[0]


cdef void add_own_lags(
    Work* work, Series* y, double sign, const double* theta, const Polynomial* polynomial
) noexcept nogil:
    """Run the recursion ``y += sign polynomial(L) y`` in place. The caller must not change y afterwards."""
    cdef Terms terms = terms_at(theta, polynomial, sign)
    link_own_lags(work, y, sign, theta, polynomial)
    run_recursion(work, y, &terms)
