# The fractional filter as a mixture of recursions (see mixture.py), and the weights of FIGARCH(1, d, 1).

from lmgarch._engine import mixture as _mixture

cdef enum:
    NEAR = 8
    BANK = 24
    DEGREE = 30

assert (NEAR, BANK, DEGREE) == (_mixture.NEAR, _mixture.BANK, _mixture.DEGREE)


cdef struct Taps:
    # A filter from lag 1: its first weights, and the shares of the recursions that give the rest.
    double[NEAR] near
    double[3 * BANK] shares


cdef class Fractional:
    """``(1 - L)^d - 1``, cut off after `lags`."""

    cdef Py_ssize_t lags, count
    cdef const double[::1] rates, fades, inverses
    cdef const double[:, ::1] series

    def __init__(self, Py_ssize_t lags):
        rates, self.series = _mixture.geometric_mixture(lags)
        self.lags, self.count, self.rates = lags, len(rates) * (lags > NEAR), rates
        self.fades, self.inverses = rates ** (lags - NEAR), 1 / np.arange(1.0, lags + 1)

    cdef void taps(self, double d, Taps* value, Taps* slope) noexcept nogil:
        """The filter, and its derivative in d."""
        cdef double weight = 1, by_d = 0, x = 2 * d - 1, now = 1, last = x, rise = 0, last_rise = 2
        cdef Py_ssize_t j, k
        memset(value, 0, sizeof(Taps))
        memset(slope, 0, sizeof(Taps))
        for j in range(min(<Py_ssize_t>NEAR, self.lags)):
            weight, by_d = weight * (j - d) / (j + 1), (by_d * (j - d) - weight) / (j + 1)
            value.near[j], slope.near[j] = weight, by_d
        for j in range(DEGREE):
            for k in range(self.count):
                value.shares[k] += d * (1 - d) * now * self.series[j, k]
                slope.shares[k] += (d * (1 - d) * rise - x * now) * self.series[j, k]
            now, last, rise, last_rise = 2 * x * now - last, now, 4 * now + 2 * x * rise - last_rise, rise

    cdef void apply(self, const Taps* taps, Py_ssize_t n, const double* x, double* out) noexcept nogil:
        """Each recursion takes in a value after NEAR lags, and gives up what is left of it after the last lag."""
        cdef double[BANK] states, rates, fades, shares
        cdef double[4] sums
        cdef double entering, leaving
        cdef Py_ssize_t t, bank, k, lane
        memset(out, 0, n * sizeof(double))
        for t in range(min(<Py_ssize_t>NEAR, n)):
            for k in range(t):
                out[t] += taps.near[k] * x[t - 1 - k]
        memcpy(shares, taps.near, sizeof(taps.near))
        for t in range(NEAR, n):
            entering = 0
            for k in range(NEAR):
                entering += shares[k] * x[t - 1 - k]
            out[t] = entering
        for bank in range(self.count // BANK):
            for k in range(BANK):
                states[k], rates[k], fades[k], shares[k] = 0, self.rates[BANK * bank + k], self.fades[BANK * bank + k], taps.shares[BANK * bank + k]
            for t in range(NEAR + 1, n):
                entering, leaving = x[t - NEAR - 1], x[t - self.lags - 1] if t > self.lags else 0.0
                for k in range(BANK):
                    states[k] = rates[k] * states[k] + (entering - fades[k] * leaving)
                for lane in range(4):
                    sums[lane] = shares[lane] * states[lane]
                for k in range(1, BANK // 4):
                    for lane in range(4):
                        sums[lane] += shares[4 * k + lane] * states[4 * k + lane]
                out[t] += (sums[0] + sums[2]) + (sums[1] + sums[3])

    cdef void weights(self, double d, double phi, double beta, double amplitude, double* out, Py_ssize_t stride, double* edge) noexcept nogil:
        """Rows of `out`: lambda from lag 1, and its derivatives in d, phi, beta and amplitude.

        `edge` gets the same five for the term that a recursion in beta must drop at the lag after the last.
        """
        cdef double plain = 1, plain_by_d = 0, last = 1, last_by_d = 0, last_plain = 0, now, now_by_d, ratio
        cdef double weight = -1, by_d = 0, by_phi = 0, by_beta = 0, by_amplitude = 0
        cdef Py_ssize_t j
        for j in range(self.lags):
            ratio = (j - d) * self.inverses[j]
            plain, plain_by_d = plain * ratio, plain_by_d * ratio - plain * self.inverses[j]
            now, now_by_d = amplitude * plain, amplitude * plain_by_d
            by_beta = beta * by_beta + weight
            weight = beta * weight + (phi * last - now)
            by_d = beta * by_d + (phi * last_by_d - now_by_d)
            by_phi = beta * by_phi + last
            by_amplitude = beta * by_amplitude + (phi * last_plain - plain)
            if j % 16 == 0 and fabs(weight) + fabs(by_phi) < 1e-150:  # subnormal numbers are very slow
                weight = by_phi = by_beta = 0
            last, last_by_d, last_plain = now, now_by_d, plain
            out[j], out[stride + j], out[2 * stride + j] = weight, by_d, by_phi
            out[3 * stride + j], out[4 * stride + j] = by_beta, by_amplitude
        edge[0], edge[1] = phi * last + beta * weight, phi * last_by_d + beta * by_d
        edge[2], edge[3] = last + beta * by_phi, weight + beta * by_beta
        edge[4] = phi * last_plain + beta * by_amplitude
