# Loops over plain vectors, written so that a compiler can use vector instructions without reordering arithmetic.

cdef double LOG2_HIGH = 6.93147180369123816490e-01
cdef double LOG2_LOW = 1.90821492927058770002e-10


cdef inline uint64_t bits_of(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double from_bits(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, 8)
    return x


cdef void logarithms(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    """NaN unless x is positive and finite. With x = m 2^k and s = (m - 1) / (m + 1), log m is 2 artanh s."""
    cdef Py_ssize_t t
    cdef uint64_t bits
    cdef double k, m, s, q, q2, q4, rest, high = LOG2_HIGH, low = LOG2_LOW
    for t in range(n):
        bits = bits_of(x[t]) + 0x00095F619980C433ULL  # so that m lies between the roots of 1/2 and 2
        k = from_bits((bits >> 52) | 0x4330000000000000ULL) - 4503599627371519.0
        m = from_bits((bits & 0x000FFFFFFFFFFFFFULL) + 0x3FE6A09E667F3BCDULL)
        s = (m - 1) / (m + 1)
        q = s * s
        q2 = q * q
        q4 = q2 * q2
        rest = (2.0 / 3 + q * (2.0 / 5)) + q2 * (2.0 / 7 + q * (2.0 / 9))
        rest += q4 * ((2.0 / 11 + q * (2.0 / 13)) + q2 * (2.0 / 15 + q * (2.0 / 17)) + q4 * (2.0 / 19))
        rest = k * high + (2 * s + (s * q * rest + k * low)) + 0 * x[t]
        out[t] = rest if x[t] > 0 else NAN


cdef void exponentials(Py_ssize_t n, double factor, const double* x, double* out) noexcept nogil:
    """exp(factor x), which is 2^k times a Taylor series in the rest. The exponent is kept within 700."""
    cdef Py_ssize_t t
    cdef double y, shifted, k, r, r2, r4, series, high = LOG2_HIGH, low = LOG2_LOW
    for t in range(n):
        y = factor * x[t]
        y = -700.0 if y < -700 else y
        y = 700.0 if y > 700 else y
        shifted = y * 1.4426950408889634 + 6755399441055744.0  # its lowest bits are now k
        k = shifted - 6755399441055744.0
        r = (y - k * high) - k * low
        r2 = r * r
        r4 = r2 * r2
        series = (1.0 / 40320 + r * (1.0 / 362880)) + r2 * (1.0 / 3628800 + r * (1.0 / 39916800)) + r4 * (1.0 / 479001600)
        series = (1.0 / 24 + r * (1.0 / 120)) + r2 * (1.0 / 720 + r * (1.0 / 5040)) + r4 * series
        series = 1 + (r + (r2 * (0.5 + r * (1.0 / 6)) + r4 * series))
        out[t] = series * from_bits((bits_of(shifted) + 1023) << 52)


cdef double dot(Py_ssize_t n, const double* a, const double* b) noexcept nogil:
    cdef double[16] lanes
    cdef Py_ssize_t block, t
    cdef double result = 0
    memset(lanes, 0, sizeof(lanes))
    for block in range(n // 16):
        for t in range(16):
            lanes[t] += a[16 * block + t] * b[16 * block + t]
    for t in range(n - n % 16, n):
        result += a[t] * b[t]
    for t in range(16 * (n >= 16)):
        result += lanes[t]
    return result


cdef double total(Py_ssize_t n, const double* a) noexcept nogil:
    cdef double[16] lanes
    cdef Py_ssize_t block, t
    cdef double result = 0
    memset(lanes, 0, sizeof(lanes))
    for block in range(n // 16):
        for t in range(16):
            lanes[t] += a[16 * block + t]
    for t in range(n - n % 16, n):
        result += a[t]
    for t in range(16):
        result += lanes[t]
    return result


cdef inline void add_lagged(Py_ssize_t n, double* out, double factor, const double* x, Py_ssize_t lag) noexcept nogil:
    """out += factor L^lag x, where x is zero before it starts."""
    cdef Py_ssize_t t
    if factor != 0:
        for t in range(n - lag):
            out[lag + t] += factor * x[t]


cdef inline void add_constant(Py_ssize_t n, double* out, double value) noexcept nogil:
    cdef Py_ssize_t t
    if value != 0:
        for t in range(n):
            out[t] += value


cdef void recurse(Py_ssize_t n, double* y, double factor, Py_ssize_t lag) noexcept nogil:
    """y += factor L^lag y, in place. At lag 1 it takes four steps at once, since each waits for the last."""
    cdef Py_ssize_t t, first = lag
    cdef double a, b, c, d, last = 0, square = factor * factor
    if factor == 0:
        return
    if lag == 1 and n >= 4:
        first = n - n % 4
        for t in range(0, first, 4):
            a = y[t]
            b = y[t + 1] + factor * a
            c = y[t + 2] + factor * b
            d = y[t + 3] + factor * c
            y[t], y[t + 1], y[t + 2] = a + factor * last, b + square * last, c + square * factor * last
            last = d + square * square * last
            y[t + 3] = last
    for t in range(first, n):
        y[t] += factor * y[t - lag]


cdef inline double value_at(const double* theta, int position) noexcept nogil:
    """A parameter that a model lacks has a negative position, and is zero."""
    return theta[position] if position >= 0 else 0.0
