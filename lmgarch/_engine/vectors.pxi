# Loops over plain vectors of length n, without derivatives. In Python, numpy and scipy.signal.lfilter do this work.
#
# The loops are written so that a compiler can use vector instructions without reordering the arithmetic. That is why
# this file has its own logarithm and exponential: a call to the C library would handle one number at a time.

cdef extern from "lanes.h" nogil:
    enum: LANES
    ctypedef struct Lanes:
        pass
    Lanes zero_lanes()
    Lanes load_lanes(const double* source)
    void store_lanes(double* target, Lanes value)
    Lanes add_scaled(Lanes sum, double factor, const double* x)
    Lanes lanes_sum(Lanes a, Lanes b)
    Lanes lanes_product(const double* a, const double* b)

cdef enum:
    PARTIAL_SUMS = 4  # A long sum is split into this many vectors, so that no addition waits for the one before.

# The natural logarithm of 2, split into two parts. The low bits of the first part are zero, so its product with an
# exponent is exact. They are declared in this way so that the C code holds the numbers themselves.
cdef extern from *:
    const double LOG2_HIGH "6.93147180369123816490e-01"
    const double LOG2_LOW "1.90821492927058770002e-10"


cdef inline uint64_t bits_of(double x) noexcept nogil:
    """Return the 64 bits of a double: its sign, 11 bits of exponent (plus 1023), and 52 bits of mantissa."""
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double from_bits(uint64_t bits) noexcept nogil:
    """Return the double that has these 64 bits."""
    cdef double x
    memcpy(&x, &bits, 8)
    return x


cdef void logarithms(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    """Set out = log(x). The result is NaN where x is not positive and finite.

    Write x = m 2^k, with m between sqrt(1/2) and sqrt(2). Then log(x) = k log(2) + log(m). With s = (m - 1) / (m + 1),
    log(m) = 2 (s + s^3 / 3 + s^5 / 5 + ...), which converges fast because |s| is below 0.18.
    """
    cdef Py_ssize_t t
    cdef uint64_t bits
    cdef double k, m, s, s2, s4, s8, series, result
    for t in range(n):
        # The constant is the bits of 1 minus the bits of sqrt(1/2). It carries into the exponent from sqrt(2) upwards.
        bits = bits_of(x[t]) + 0x00095F619980C433ULL
        # The exponent is put into the mantissa of 2^52. Subtracting 2^52 + 1023 then leaves k as a double.
        k = from_bits((bits >> 52) | 0x4330000000000000ULL) - 4503599627371519.0
        # The mantissa plus the bits of sqrt(1/2) is m.
        m = from_bits((bits & 0x000FFFFFFFFFFFFFULL) + 0x3FE6A09E667F3BCDULL)
        s = (m - 1) / (m + 1)
        s2 = s * s
        s4 = s2 * s2
        s8 = s4 * s4
        series = (2.0 / 3 + s2 * (2.0 / 5)) + s4 * (2.0 / 7 + s2 * (2.0 / 9))
        series += s8 * ((2.0 / 11 + s2 * (2.0 / 13)) + s4 * (2.0 / 15 + s2 * (2.0 / 17)) + s8 * (2.0 / 19))
        result = k * LOG2_HIGH + (2 * s + (s * s2 * series + k * LOG2_LOW))
        result += 0 * x[t]  # This gives NaN for an infinite x.
        out[t] = result if x[t] > 0 else NAN


cdef inline double quick_exp(double y) noexcept nogil:
    """Return exp(y), for y between -700 and 700.

    Write y as k log(2) + r, where k is the nearest whole number to y / log(2). Then exp(y) = 2^k exp(r), and r is small
    enough for a Taylor series up to r^12.
    """
    # The constants are 1 / log(2) and 1.5 * 2^52. Adding the second rounds to the whole number k, and leaves k in the
    # lowest bits.
    cdef double shifted = y * 1.4426950408889634 + 6755399441055744.0
    cdef double k = shifted - 6755399441055744.0
    cdef double r = (y - k * LOG2_HIGH) - k * LOG2_LOW
    cdef double r2 = r * r
    cdef double r4 = r2 * r2
    # The denominators are the factorials from 8! to 12!, and in the next statement from 4! to 7!.
    cdef double series = (
        (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800)) + r4 * (1.0 / 479001600)
    )
    series = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040)) + r4 * series
    series = 1 + ((r + r2 * (0.5 + r * (1.0 / 6))) + r4 * series)
    return series * from_bits((bits_of(shifted) + 1023) << 52)  # The second factor is 2^k.


cdef void exponentials(Py_ssize_t n, double factor, const double* x, double* out) noexcept nogil:
    """Set out = exp(factor x). The argument is clipped to the range from -700 to 700, so nothing overflows."""
    cdef Py_ssize_t t
    cdef double y
    for t in range(n):
        y = factor * x[t]
        y = -700.0 if y < -700 else y
        y = 700.0 if y > 700 else y
        out[t] = quick_exp(y)


cdef inline double sum_of_partial_sums(const Lanes* sums) noexcept nogil:
    cdef double[LANES] lanes
    cdef double result = 0
    cdef int k
    store_lanes(lanes, lanes_sum(lanes_sum(sums[0], sums[1]), lanes_sum(sums[2], sums[3])))
    for k in range(LANES):
        result += lanes[k]
    return result


cdef double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    """Return the dot product of a and b."""
    cdef Lanes[PARTIAL_SUMS] sums
    cdef Py_ssize_t first_single = n - n % (PARTIAL_SUMS * LANES), t = 0, k
    cdef double result = 0
    for k in range(PARTIAL_SUMS):
        sums[k] = zero_lanes()
    while t < first_single:
        for k in range(PARTIAL_SUMS):
            sums[k] = lanes_sum(sums[k], lanes_product(a + t + k * LANES, b + t + k * LANES))
        t += PARTIAL_SUMS * LANES
    for t in range(first_single, n):
        result += a[t] * b[t]
    return result + sum_of_partial_sums(sums)


cdef double total(Py_ssize_t n, const double* a) noexcept nogil:
    """Return the sum of a."""
    cdef Lanes[PARTIAL_SUMS] sums
    cdef Py_ssize_t first_single = n - n % (PARTIAL_SUMS * LANES), t = 0, k
    cdef double result = 0
    for k in range(PARTIAL_SUMS):
        sums[k] = zero_lanes()
    while t < first_single:
        for k in range(PARTIAL_SUMS):
            sums[k] = lanes_sum(sums[k], load_lanes(a + t + k * LANES))
        t += PARTIAL_SUMS * LANES
    for t in range(first_single, n):
        result += a[t]
    return result + sum_of_partial_sums(sums)


cdef inline void add_lagged(Py_ssize_t n, double* out, double factor, const double* x, Py_ssize_t lag) noexcept nogil:
    """Add ``factor L^lag x`` to `out`, where x is zero before the sample. A lag of 0 adds a plain multiple of x."""
    cdef Py_ssize_t t
    if factor != 0:
        for t in range(n - lag):
            out[lag + t] += factor * x[t]


cdef inline void add_constant(Py_ssize_t n, double* out, double value) noexcept nogil:
    """Add `value` to each element of `out`."""
    cdef Py_ssize_t t
    if value != 0:
        for t in range(n):
            out[t] += value


cdef inline void reverse(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    """Set `out` to x with the order of the dates reversed."""
    cdef Py_ssize_t t
    for t in range(n):
        out[t] = x[n - 1 - t]


cdef void recurse_at_lag_one(Py_ssize_t n, double* y, double factor, Py_ssize_t step) noexcept nogil:
    """Run the recursion ``y[t] += factor y[t - 1]`` in place, which divides y by ``1 - factor L``.

    The element of date t is ``y[step * t]``. So with a `step` of -1 and a pointer to the last element, the recursion
    runs backwards in time.
    """
    cdef Py_ssize_t _
    cdef double a, b, c, d, last = 0
    cdef double square = factor * factor, cube = square * factor, fourth = square * square
    # Each date would have to wait for the date before. So four dates are first solved as if y were zero before them
    # (a, b, c, d), and the effect of the `last` value of the previous four is added afterwards.
    for _ in range(n // 4):
        a = y[0]
        b = y[step] + factor * a
        c = y[2 * step] + factor * b
        d = y[3 * step] + factor * c
        y[0] = a + factor * last
        y[step] = b + square * last
        y[2 * step] = c + cube * last
        last = d + fourth * last
        y[3 * step] = last
        y += 4 * step
    for _ in range(n % 4):
        last = y[0] + factor * last
        y[0] = last
        y += step


cdef struct Terms:
    # The terms ``coefficients[j] L^lags[j]`` of a lag polynomial, for j below `count`. The lags rise, from 1 or more.
    int count
    Py_ssize_t[MOST] lags
    double[MOST] coefficients


cdef inline double lagged_sum(const Terms* terms, const double* x, Py_ssize_t t) noexcept nogil:
    """Return ``terms(L) x`` at the date t, where x is zero before the sample."""
    cdef double result = 0
    cdef int j
    for j in range(terms.count - 1, -1, -1):  # The shortest lag comes last, because its value is the last to be known.
        if terms.lags[j] <= t:
            result += terms.coefficients[j] * x[t - terms.lags[j]]
    return result


cdef void recurse(Py_ssize_t n, double* y, const Terms* terms, bint backwards) noexcept nogil:
    """Divide y by ``1 - terms(L)`` in place, with zeros before the sample. `backwards` reverses time."""
    cdef Py_ssize_t step = -1 if backwards else 1, t
    cdef double value, last = 0, at_lag_one = 0
    cdef int first_other = 0, j
    if terms.count == 0:
        return
    if backwards:
        y += n - 1
    if terms.lags[0] == 1:
        at_lag_one = terms.coefficients[0]
        first_other = 1
    if first_other == terms.count:
        recurse_at_lag_one(n, y, at_lag_one, step)
        return
    for t in range(n):
        value = y[step * t]
        for j in range(first_other, terms.count):
            if terms.lags[j] <= t:
                value += terms.coefficients[j] * y[step * (t - terms.lags[j])]
        last = value + at_lag_one * last
        y[step * t] = last


cdef inline double value_at(const double* theta, int position) noexcept nogil:
    """Return the parameter at `position`, or zero if the position is negative because the model lacks the parameter."""
    return theta[position] if position >= 0 else 0.0
