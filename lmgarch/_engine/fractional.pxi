# The fractional filter ``(1 - L)^d - 1``, and the ARCH(infinity) weights of FIGARCH(1, d, 1).
# The Python twins are _filters/fractional.py, which filters by FFT, and `arch_weights` in
# _components/volatility/figarch.py.
#
# Here the first NEAR lags of the filter are summed directly. The coefficients of all further lags are approximated by a
# mixture of geometric sequences, which mixture.py finds and explains. Each sequence is applied by one recursion, so the
# cost for each date hardly depends on the number of lags.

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
    NEAR = 8  # the number of lags that are summed directly
    BANK = 24  # the number of recursions that run side by side, as one *bank*
    DEGREE = 30  # the number of Chebyshev polynomials in d
    BLOCK = 8  # the number of dates by which a bank advances in one step

assert (NEAR, BANK, DEGREE) == (_mixture.NEAR, _mixture.BANK, _mixture.DEGREE)


cdef struct Taps:
    # The coefficients of the filter at one value of d, or the derivatives of those coefficients with respect to d.
    double[NEAR] near  # the coefficients of the lags from 1 to NEAR
    double[3 * BANK] shares  # the share of each geometric sequence in the further lags, for up to three banks


cdef void run_bank(
    const double* rates,
    const double* fades,
    const double* shares,
    Py_ssize_t n,
    Py_ssize_t span,
    const double* x,
    double* out,
) noexcept nogil:
    """Add ``sum_k shares[k] s_k[t]`` to `out`, where the *state* ``s_k[t]`` is ``sum_{j < span} rates[k]^j x[t - j]``.

    Each of the BANK states follows ``s[t] = rate s[t - 1] + x[t] - fade x[t - span]``, with ``fade = rate^span``. So at
    each date one value of x *enters* the sum, and the value from `span` dates earlier *leaves* it.

    The recursions advance by BLOCK dates at a time. The outputs of a block and the states at its end are both linear in
    the block's `inputs`. So each step is two small products of a matrix and a vector, which suit vector instructions.
    """
    # `inputs` holds the BANK states before the block, then its BLOCK entering values, then its BLOCK leaving values.
    cdef double[BANK + 2 * BLOCK] inputs
    cdef double[BANK + 2 * BLOCK][BLOCK] to_outputs  # the effect of each input on each output of the block
    cdef double[2 * BLOCK][BANK] to_states  # the effect of each entering or leaving value on each state after the block
    cdef double[BANK] decay  # powers of the rates, which end as rate^BLOCK
    cdef double[BLOCK] outputs
    cdef double[4] zeros = [0, 0, 0, 0]
    cdef Lanes[BANK] states
    cdef Lanes[4][BLOCK] sums  # four partial sums of the outputs, so that no addition waits for the one before
    cdef Py_ssize_t block, start, i, j, k, value_count

    # Fill the two matrices. In `to_outputs`, this loop covers the states and the first entering and leaving value.
    memset(to_outputs, 0, sizeof(to_outputs))
    for k in range(BANK):
        decay[k] = 1
        inputs[k] = 0
        for i in range(BLOCK):
            to_states[BLOCK - 1 - i][k], to_states[2 * BLOCK - 1 - i][k] = decay[k], -fades[k] * decay[k]
            to_outputs[BANK][i] += shares[k] * decay[k]
            to_outputs[BANK + BLOCK][i] -= shares[k] * fades[k] * decay[k]
            decay[k] *= rates[k]
            to_outputs[k][i] = shares[k] * decay[k]
    # The value at date j of the block has the same effects as the first value, j dates later.
    for j in range(1, BLOCK):
        for i in range(j, BLOCK):
            to_outputs[BANK + j][i] = to_outputs[BANK][i - j]
            to_outputs[BANK + BLOCK + j][i] = to_outputs[BANK + BLOCK][i - j]

    for block in range((n + BLOCK - 1) // BLOCK):
        # Gather the entering and leaving values. No value leaves during the first `span` dates.
        start = block * BLOCK
        value_count = 2 * BLOCK if start + BLOCK > span else BLOCK
        if start + BLOCK <= n and (value_count == BLOCK or start >= span):
            memcpy(&inputs[BANK], x + start, sizeof(outputs))
            memcpy(&inputs[BANK + BLOCK], x + max(start - span, 0), sizeof(outputs))
        else:  # The sample ends within this block, or values begin to leave within it.
            for i in range(BLOCK):
                inputs[BANK + i] = x[start + i] if start + i < n else 0.0
                inputs[BANK + BLOCK + i] = x[start + i - span] if span <= start + i < n else 0.0

        # Multiply the inputs by `to_outputs`.
        for k in range(4):
            for i in range(BLOCK // LANES):
                sums[k][i] = load_lanes(&zeros[0])
        for j in range((BANK + value_count) // 4):
            for k in range(4):
                for i in range(BLOCK // LANES):
                    sums[k][i] = add_scaled(sums[k][i], inputs[4 * j + k], &to_outputs[4 * j + k][LANES * i])

        # Advance the states, and store them as the inputs of the next block.
        for k in range(BANK // LANES):
            states[k] = lanes_product(&decay[LANES * k], &inputs[LANES * k])
        for j in range(value_count):
            for k in range(BANK // LANES):
                states[k] = add_scaled(states[k], inputs[BANK + j], &to_states[j][LANES * k])
        for k in range(BANK // LANES):
            store_lanes(&inputs[LANES * k], states[k])

        # Add the outputs to the result. A full block has its own branch, whose length the compiler knows.
        for i in range(BLOCK // LANES):
            store_lanes(
                &outputs[LANES * i], lanes_sum(lanes_sum(sums[0][i], sums[1][i]), lanes_sum(sums[2][i], sums[3][i]))
            )
        if start + BLOCK <= n:
            add_lagged(BLOCK, out + start, 1, outputs, 0)
        else:
            add_lagged(n - start, out + start, 1, outputs, 0)


cdef class Fractional:
    """The filter ``(1 - L)^d - 1``, truncated after `lags`. It stores only what is the same for every d."""

    cdef Py_ssize_t lags
    cdef Py_ssize_t recursion_count  # This is 0 if all lags are summed directly.
    cdef const double[::1] rates, fades  # See `run_bank`.
    cdef const double[::1] inverse_lags  # 1, 1/2, 1/3, ..., which save a division at each lag of `weights`
    cdef const double[:, ::1] chebyshev_terms  # the matrix C of `geometric_mixture`

    def __init__(self, Py_ssize_t lags):
        rates, self.chebyshev_terms = _mixture.geometric_mixture(lags)
        self.lags = lags
        self.recursion_count = len(rates) if lags > NEAR else 0
        self.rates = rates
        self.fades = rates ** (lags - NEAR)
        self.inverse_lags = 1 / np.arange(1.0, lags + 1)

    cdef void taps(self, double d, Taps* value, Taps* slope) noexcept nogil:
        """Write the coefficients of the filter at this d into `value`, and their derivatives in d into `slope`."""
        cdef double weight = 1, weight_by_d = 0
        # `term` is the Chebyshev polynomial T_j(x), and `last` is T_(j - 1)(x). At the start, T_0 = 1 and T_(-1) = x.
        cdef double x = 2 * d - 1, term = 1, last = x, term_by_d = 0, last_by_d = 2
        cdef Py_ssize_t j, k
        memset(value, 0, sizeof(Taps))
        memset(slope, 0, sizeof(Taps))
        for j in range(min(<Py_ssize_t>NEAR, self.lags)):
            weight, weight_by_d = weight * (j - d) / (j + 1), (weight_by_d * (j - d) - weight) / (j + 1)
            value.near[j], slope.near[j] = weight, weight_by_d
        for j in range(DEGREE):
            for k in range(self.recursion_count):
                value.shares[k] += d * (1 - d) * term * self.chebyshev_terms[j, k]
                slope.shares[k] += (d * (1 - d) * term_by_d - x * term) * self.chebyshev_terms[j, k]
            # Both polynomials and their derivatives move up one degree together, by T_(j + 1) = 2 x T_j - T_(j - 1).
            term, last, term_by_d, last_by_d = (
                2 * x * term - last, term, 4 * term + 2 * x * term_by_d - last_by_d, term_by_d
            )

    cdef void apply(self, const Taps* taps, Py_ssize_t n, const double* x, double* out) noexcept nogil:
        """Set `out` to the filter with these `taps` applied to x, where x is zero before the sample."""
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
        if n <= NEAR + 1:
            return
        # The recursions cover the lags from NEAR + 1 to `lags`, so their output is delayed by NEAR + 1 dates.
        for bank in range(self.recursion_count // BANK):
            run_bank(
                rates=&self.rates[BANK * bank],
                fades=&self.fades[BANK * bank],
                shares=&taps.shares[BANK * bank],
                n=n - NEAR - 1,
                span=self.lags - NEAR,
                x=x,
                out=out + NEAR + 1,
            )

    cdef void weights(
        self, double d, double phi, double beta, double amplitude, double* out, Py_ssize_t stride, double* edge
    ) noexcept nogil:
        """Compute the exact ARCH(infinity) weights lambda of FIGARCH(1, d, 1) or HYGARCH, from lag 1 to `lags`.

        They are the coefficients of ``1 - (1 - phi L) c(L) / (1 - beta L)``, where ``c(L)`` is
        ``1 + amplitude ((1 - L)^d - 1)``. FIGARCH has an amplitude of 1. `out` receives five blocks that start `stride`
        elements apart: the weights, and their derivatives with respect to d, phi, beta and the amplitude.

        `edge` receives the same five numbers for the *edge term*, ``phi c[lags] + beta lambda[lags]``. That is the
        weight which the recursion would still give to lag ``lags + 1`` if c were truncated. `Equation.long_level`
        subtracts it, so that the weights end exactly at the truncation lag.
        """
        # `pi` is a coefficient of (1 - L)^d, and `c` is one of c(L). A name with `last_` belongs to the lag before.
        cdef double pi = 1, pi_by_d = 0, last_pi = 0, ratio
        cdef double c, c_by_d, last_c = 1, last_c_by_d = 0
        # Starting the weight at -1 gives the first weight its term -beta.
        cdef double weight = -1, by_d = 0, by_phi = 0, by_beta = 0, by_amplitude = 0
        cdef Py_ssize_t j
        for j in range(self.lags):
            ratio = (j - d) * self.inverse_lags[j]
            pi, pi_by_d = pi * ratio, pi_by_d * ratio - pi * self.inverse_lags[j]
            c, c_by_d = amplitude * pi, amplitude * pi_by_d
            by_beta = beta * by_beta + weight
            weight = beta * weight + (phi * last_c - c)
            by_d = beta * by_d + (phi * last_c_by_d - c_by_d)
            by_phi = beta * by_phi + last_c
            by_amplitude = beta * by_amplitude + (phi * last_pi - pi)
            # At d = 0 the weights decay geometrically. They are set to zero before they become subnormal numbers, on
            # which arithmetic is very slow.
            if j % 16 == 0 and fabs(weight) + fabs(by_phi) < 1e-150:
                weight = by_phi = by_beta = 0
            last_c, last_c_by_d, last_pi = c, c_by_d, pi
            out[j] = weight
            out[stride + j] = by_d
            out[2 * stride + j] = by_phi
            out[3 * stride + j] = by_beta
            out[4 * stride + j] = by_amplitude
        edge[0] = phi * last_c + beta * weight
        edge[1] = phi * last_c_by_d + beta * by_d
        edge[2] = last_c + beta * by_phi
        edge[3] = weight + beta * by_beta
        edge[4] = phi * last_pi + beta * by_amplitude
