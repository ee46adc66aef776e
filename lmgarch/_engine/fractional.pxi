# The fractional filter ``(1 - L)^d - 1``. The Python twin is _filters/fractional.py, which filters by FFT.
#
# Here the first NEAR lags of the filter are summed directly. The coefficients of all further lags are approximated by a
# mixture of geometric sequences, which mixture.py finds and explains. Each sequence is applied by one recursion, so the
# cost for each date hardly depends on the number of lags.

from lmgarch._engine import mixture as _mixture

cdef enum:
    NEAR = 8  # the number of lags that are summed directly
    BANK = 24  # the number of recursions that run side by side, as one *bank*
    MOST_BANKS = 3
    DEGREE = 30  # the number of Chebyshev polynomials in d
    BLOCK = 8  # the number of dates by which a bank advances in one step, which must not exceed NEAR + 1

assert (NEAR, BANK, DEGREE) == (_mixture.NEAR, _mixture.BANK, _mixture.DEGREE)


cdef struct Taps:
    # The coefficients of the filter at one value of d, or the derivatives of those coefficients with respect to d.
    double[NEAR] near_taps  # the coefficients of the lags from 1 to NEAR
    double[MOST_BANKS * BANK] shares  # the share of each geometric sequence in the further lags


cdef struct Filter:
    # The filter at one value of d.
    Py_ssize_t lags  # the truncation lag
    int bank_count  # This is 0 if all lags are summed directly.
    const double* rates  # See `Bank` for these two.
    const double* fades
    Taps[2] taps  # the coefficients, and then their derivatives in d


cdef struct Bank:
    # BANK recursions, whose *states* are ``s_k[t] = sum_{j < span} rates[k]^j x[t - j]``. An *output* is a weighted sum
    # of the states. A bank has one output for the filter, and may have a second for its derivative in d.
    #
    # Each state follows ``s[t] = rate s[t - 1] + x[t] - fade x[t - span]``, with ``fade = rate^span``. So at each date
    # one value of x *enters* the sum, and the value from `span` dates earlier *leaves* it.
    #
    # The recursions advance by BLOCK dates at a time. The outputs of a block and the states at its end are both linear
    # in the block's `inputs`. So each step is a few small products of a matrix and a vector, which suit vector
    # instructions.
    Lanes alignment  # This unused field makes the compiler align the arrays for vector instructions.
    double[BANK + 2 * BLOCK] inputs  # the states before the block, its entering values, and its leaving values
    double[2][BANK + 2 * BLOCK][BLOCK] to_outputs  # the effect of each input on an output at each date of the block
    double[2 * BLOCK][BANK] to_states  # the effect of each entering or leaving value on each state after the block
    double[BANK] decay  # rate^BLOCK
    Py_ssize_t span
    int output_count


cdef void prepare_bank(Bank* bank, const Filter* filter, int number, int output_count) noexcept nogil:
    """Fill the matrices of the bank with this `number`, and set its states to zero."""
    cdef const double* rates = filter.rates + BANK * number
    cdef const double* fades = filter.fades + BANK * number
    cdef const double* shares
    cdef double[BLOCK + 1][BANK] powers
    cdef double entering, leaving
    cdef int output, i, j, k
    bank.span = filter.lags - NEAR
    bank.output_count = output_count
    for k in range(BANK):
        bank.inputs[k] = 0
        powers[0][k] = 1
    for i in range(BLOCK):
        for k in range(BANK):
            powers[i + 1][k] = powers[i][k] * rates[k]
            bank.to_states[BLOCK - 1 - i][k] = powers[i][k]
            bank.to_states[2 * BLOCK - 1 - i][k] = -fades[k] * powers[i][k]
    memcpy(bank.decay, powers[BLOCK], sizeof(bank.decay))

    memset(bank.to_outputs, 0, output_count * sizeof(bank.to_outputs[0]))
    for output in range(output_count):
        shares = &filter.taps[output].shares[BANK * number]
        for i in range(BLOCK):
            entering = leaving = 0
            for k in range(BANK):
                bank.to_outputs[output][k][i] = shares[k] * powers[i + 1][k]
                entering += shares[k] * powers[i][k]
                leaving -= shares[k] * fades[k] * powers[i][k]
            # The value at date j of the block has these effects i dates later.
            for j in range(BLOCK - i):
                bank.to_outputs[output][BANK + j][j + i] = entering
                bank.to_outputs[output][BANK + BLOCK + j][j + i] = leaving


cdef void run_bank(
    Bank* bank, Py_ssize_t start, Py_ssize_t stop, const double* x, double* first_out, double* second_out
) noexcept nogil:
    """Advance a bank over the dates from `start` to `stop`, and add its outputs to `first_out` and any `second_out`.

    Unless this is the last call, the number of dates must be a multiple of BLOCK.
    """
    cdef double[BANK + 2 * BLOCK] inputs
    cdef double[BLOCK] outputs
    cdef double* out
    cdef Lanes[BANK] states
    cdef Lanes[4][BLOCK] sums  # four partial sums of an output, so that no addition waits for the one before
    cdef Py_ssize_t span = bank.span, i, j, k, value_count, output
    memcpy(inputs, bank.inputs, BANK * sizeof(double))
    while start < stop:
        # Gather the entering and leaving values. No value leaves during the first `span` dates.
        value_count = 2 * BLOCK if start + BLOCK > span else BLOCK
        if start + BLOCK <= stop and (value_count == BLOCK or start >= span):
            memcpy(&inputs[BANK], x + start, sizeof(outputs))
            memcpy(&inputs[BANK + BLOCK], x + max(start - span, 0), sizeof(outputs))
        else:  # The sample ends within this block, or values begin to leave within it.
            for i in range(BLOCK):
                inputs[BANK + i] = x[start + i] if start + i < stop else 0.0
                inputs[BANK + BLOCK + i] = x[start + i - span] if span <= start + i < stop else 0.0

        for output in range(bank.output_count):
            # Multiply the inputs by `to_outputs`.
            for k in range(4):
                for i in range(BLOCK // LANES):
                    sums[k][i] = zero_lanes()
            for j in range((BANK + value_count) // 4):
                for k in range(4):
                    for i in range(BLOCK // LANES):
                        sums[k][i] = add_scaled(
                            sums[k][i], inputs[4 * j + k], &bank.to_outputs[output][4 * j + k][LANES * i]
                        )
            for i in range(BLOCK // LANES):
                store_lanes(
                    &outputs[LANES * i], lanes_sum(lanes_sum(sums[0][i], sums[1][i]), lanes_sum(sums[2][i], sums[3][i]))
                )
            # A full block has its own branch, whose length the compiler knows.
            out = second_out if output else first_out
            if start + BLOCK <= stop:
                add_lagged(BLOCK, out + start, 1, outputs, 0)
            else:
                add_lagged(stop - start, out + start, 1, outputs, 0)

        # Advance the states, and store them as the inputs of the next block.
        for k in range(BANK // LANES):
            states[k] = lanes_product(&bank.decay[LANES * k], &inputs[LANES * k])
        for j in range(value_count):
            for k in range(BANK // LANES):
                states[k] = add_scaled(states[k], inputs[BANK + j], &bank.to_states[j][LANES * k])
        for k in range(BANK // LANES):
            store_lanes(&inputs[LANES * k], states[k])
        start += BLOCK
    memcpy(bank.inputs, inputs, BANK * sizeof(double))


cdef void apply_near_lags(const Taps* taps, Py_ssize_t n, const double* x, double* out) noexcept nogil:
    """Set `out` to the sum over the first NEAR lags of x."""
    cdef double[NEAR] near_taps
    cdef double value
    cdef Py_ssize_t t, k
    memcpy(near_taps, taps.near_taps, sizeof(near_taps))
    for t in range(min(<Py_ssize_t>NEAR, n)):
        out[t] = 0
        for k in range(t):
            out[t] += near_taps[k] * x[t - 1 - k]
    for t in range(NEAR, n):
        value = 0
        for k in range(NEAR):
            value += near_taps[k] * x[t - 1 - k]
        out[t] = value


cdef void apply_filter(const Filter* filter, Py_ssize_t n, const double* x, double* out, double* by_d) noexcept nogil:
    """Set `out` to ``((1 - L)^d - 1) x``, where x is zero before the sample.

    Unless `by_d` is NULL, it receives the derivative of `out` in d.
    """
    cdef Bank bank
    cdef int number
    apply_near_lags(&filter.taps[0], n, x, out)
    if by_d != NULL:
        apply_near_lags(&filter.taps[1], n, x, by_d)
    if n <= NEAR + 1:
        return
    # The recursions cover the lags from NEAR + 1 on, so their output is delayed by NEAR + 1 dates.
    for number in range(filter.bank_count):
        prepare_bank(&bank, filter, number, output_count=1 if by_d == NULL else 2)
        run_bank(&bank, 0, n - NEAR - 1, x, out + NEAR + 1, NULL if by_d == NULL else by_d + NEAR + 1)


@cython.final
cdef class Fractional:
    """The filter ``(1 - L)^d - 1``, truncated after `lags`. It stores only what is the same for every d.

    It serves d from 0 to 1, and with `negative` also d from -1 to 0.
    """

    cdef Py_ssize_t lags
    cdef const double[::1] rates, fades  # See `Bank`.
    cdef const double[:, ::1] positive_terms, negative_terms  # the matrices C of `geometric_mixture`
    cdef bint negative

    def __init__(self, Py_ssize_t lags, bint negative):
        rates, self.positive_terms = _mixture.geometric_mixture(lags)
        _, self.negative_terms = _mixture.geometric_mixture(lags, negative)
        self.negative = negative
        self.lags = lags
        self.rates = rates
        self.fades = rates ** (lags - NEAR)

    cdef void at(self, double d, Filter* out) noexcept nogil:
        """Write the filter at this d into `out`."""
        cdef Taps* value = &out.taps[0]
        cdef Taps* slope = &out.taps[1]
        cdef bint is_negative = self.negative and d < 0
        cdef const double* terms = &self.negative_terms[0, 0] if is_negative else &self.positive_terms[0, 0]
        cdef Py_ssize_t count = self.rates.shape[0], j
        cdef double weight = 1, weight_by_d = 0
        cdef double x = 2 * d + 1 if is_negative else 2 * d - 1
        # `term` is the Chebyshev polynomial T_j(x), and `last` is T_(j - 1)(x). At the start, T_0 = 1 and T_(-1) = x.
        cdef double term = 1, last = x, term_by_d = 0, last_by_d = 2
        out.lags = self.lags
        out.bank_count = count // BANK if self.lags > NEAR else 0
        out.rates = &self.rates[0]
        out.fades = &self.fades[0]
        memset(out.taps, 0, sizeof(out.taps))
        for j in range(min(<Py_ssize_t>NEAR, self.lags)):
            weight, weight_by_d = weight * (j - d) / (j + 1), (weight_by_d * (j - d) - weight) / (j + 1)
            value.near_taps[j], slope.near_taps[j] = weight, weight_by_d
        for j in range(DEGREE):
            add_lagged(count, value.shares, d * (1 - d) * term, terms + j * count, 0)
            add_lagged(count, slope.shares, d * (1 - d) * term_by_d + (1 - 2 * d) * term, terms + j * count, 0)
            # Both polynomials and their derivatives move up one degree together, by T_(j + 1) = 2 x T_j - T_(j - 1).
            term, last, term_by_d, last_by_d = (
                2 * x * term - last, term, 4 * term + 2 * x * term_by_d - last_by_d, term_by_d
            )
