# The fractional filter as a mixture of recursions (see mixture.py), and the weights of FIGARCH(1, d, 1).

from lmgarch._engine import mixture as _mixture

cdef extern from "lanes.h" nogil:
    enum: LANES
    ctypedef struct Lanes:
        pass
    Lanes load_lanes(const double* source)
    void store_lanes(double* target, Lanes value)
    Lanes add_scaled(Lanes sum, double factor, const double* x)
    Lanes lanes_sum(Lanes a, Lanes b)
    Lanes lanes_product(const double* a, const double* b)

cdef enum:
    NEAR = 8
    BANK = 24
    DEGREE = 30
    BLOCK = 8

assert (NEAR, BANK, DEGREE) == (_mixture.NEAR, _mixture.BANK, _mixture.DEGREE)


cdef struct Taps:
    # A filter from lag 1: its first weights, and the shares of the recursions that give the rest.
    double[NEAR] near
    double[3 * BANK] shares


cdef void run_bank(const double* rates, const double* fades, const double* shares, Py_ssize_t n, Py_ssize_t span, const double* x, double* out) noexcept nogil:
    """out += shares @ s, where ``s = rates L s + x - fades L^span x``. The states move BLOCK dates at a time.

    Each step is then a product of small matrices, which keeps the vector units busy.
    """
    cdef double[2 * BLOCK][BANK] uptake  # of a block's entering and leaving values by the states
    cdef double[BANK + 2 * BLOCK][BLOCK] release  # into the block's outputs, of the states and of those values
    cdef double[BANK + 2 * BLOCK] inputs  # the states and those values
    cdef double[BANK] decay
    cdef double[BLOCK] outputs
    cdef double[4] zeros = [0, 0, 0, 0]
    cdef Lanes[BANK] states
    cdef Lanes[4][BLOCK] sums
    cdef Py_ssize_t block, start, i, j, k, count
    memset(release, 0, sizeof(release))
    for k in range(BANK):
        decay[k], inputs[k] = 1, 0
        for i in range(BLOCK):
            uptake[BLOCK - 1 - i][k], uptake[2 * BLOCK - 1 - i][k] = decay[k], -fades[k] * decay[k]
            release[BANK][i] += shares[k] * decay[k]
            release[BANK + BLOCK][i] -= shares[k] * fades[k] * decay[k]
            decay[k] *= rates[k]
            release[k][i] = shares[k] * decay[k]
    for j in range(1, BLOCK):
        for i in range(j, BLOCK):
            release[BANK + j][i], release[BANK + BLOCK + j][i] = release[BANK][i - j], release[BANK + BLOCK][i - j]
    for block in range((n + BLOCK - 1) // BLOCK):
        start = block * BLOCK
        count = 2 * BLOCK if start + BLOCK > span else BLOCK
        if start + BLOCK <= n and (count == BLOCK or start >= span):
            memcpy(&inputs[BANK], x + start, sizeof(outputs))
            memcpy(&inputs[BANK + BLOCK], x + max(start - span, 0), sizeof(outputs))
        else:
            for i in range(BLOCK):
                inputs[BANK + i] = x[start + i] if start + i < n else 0.0
                inputs[BANK + BLOCK + i] = x[start + i - span] if span <= start + i < n else 0.0
        for k in range(4):
            for i in range(BLOCK // LANES):
                sums[k][i] = load_lanes(&zeros[0])
        for j in range((BANK + count) // 4):
            for k in range(4):
                for i in range(BLOCK // LANES):
                    sums[k][i] = add_scaled(sums[k][i], inputs[4 * j + k], &release[4 * j + k][LANES * i])
        for k in range(BANK // LANES):
            states[k] = lanes_product(&decay[LANES * k], &inputs[LANES * k])
        for j in range(count):
            for k in range(BANK // LANES):
                states[k] = add_scaled(states[k], inputs[BANK + j], &uptake[j][LANES * k])
        for k in range(BANK // LANES):
            store_lanes(&inputs[LANES * k], states[k])
        for i in range(BLOCK // LANES):
            store_lanes(&outputs[LANES * i], lanes_sum(lanes_sum(sums[0][i], sums[1][i]), lanes_sum(sums[2][i], sums[3][i])))
        if start + BLOCK <= n:
            add_lagged(BLOCK, out + start, 1, outputs, 0)
        else:
            add_lagged(n - start, out + start, 1, outputs, 0)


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
        cdef double[NEAR] near
        cdef double value
        cdef Py_ssize_t t, k, bank
        memcpy(near, taps.near, sizeof(near))
        for t in range(min(<Py_ssize_t>NEAR, n)):
            out[t] = 0
            for k in range(t):
                out[t] += near[k] * x[t - 1 - k]
        for t in range(NEAR, n):
            value = 0
            for k in range(NEAR):
                value += near[k] * x[t - 1 - k]
            out[t] = value
        for bank in range(self.count // BANK if n > NEAR + 1 else 0):
            run_bank(
                &self.rates[BANK * bank], &self.fades[BANK * bank], &taps.shares[BANK * bank],
                n - NEAR - 1, self.lags - NEAR, x, out + NEAR + 1,
            )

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
