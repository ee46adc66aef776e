# The recursion of EGARCH and FIEGARCH, in which the news depends on the log variance itself.
# The Python twins are in _components/volatility/egarch.py, which gives the equations, and in _filters/implicit.py.
#
# The recursion and its derivatives must run date by date, so they need the fractional filter in a form that takes one
# value at a time. That form is a `Stream`.

cdef enum:
    # A logarithm that is this far from its reference value has exploded. It becomes NaN before `exp` can overflow.
    EXPLODED_LOG_DISTANCE = 200
    STREAM_ROWS = 3  # the number of vectors of length n that a stream needs as working space


cdef struct Feedback:
    # The coefficients of ``(1 - beta(L)) level = intercept + (1 - L)^-d (1 + psi(L)) g``, where g is
    # ``alpha(L) (|z| - centre) + gamma(L) z``. Alpha and gamma have the same lags.
    Terms alpha, gamma, beta, psi
    bint is_fractional
    Filter filter  # ``(1 - L)^-d - 1``, if `is_fractional`
    const double* z  # the standardised residuals


cdef struct Stream:
    # The filter ``(1 - L)^-d (1 + psi(L))`` in the middle of the sample.
    const Feedback* feedback
    Py_ssize_t n
    double* inputs  # the values that have entered so far
    double* after_psi  # those values multiplied by 1 + psi(L)
    double* far  # the sums over the lags beyond NEAR, which are known up to BLOCK dates ahead
    Bank[MOST_BANKS] banks


cdef void open_stream(Stream* stream, const Feedback* feedback, Py_ssize_t n, double** rows) noexcept nogil:
    """Prepare a stream for its first date. `rows` holds STREAM_ROWS vectors of length n."""
    cdef int number
    stream.feedback = feedback
    stream.n = n
    stream.inputs = rows[0]
    stream.after_psi = rows[1]
    stream.far = rows[2]
    if feedback.is_fractional:
        memset(stream.far, 0, n * sizeof(double))
        for number in range(feedback.filter.bank_count):
            prepare_bank(&stream.banks[number], &feedback.filter, number, output_count=1)


cdef inline double advance_stream(Stream* stream, Py_ssize_t t, double value) noexcept nogil:
    """Enter the `value` of date t, and return the filter's output at that date."""
    cdef const Feedback* feedback = stream.feedback
    cdef const double* near = &feedback.filter.taps[0].near[0]
    cdef Py_ssize_t start = t - NEAR - 1, k
    cdef double past
    cdef int number
    if not feedback.is_fractional:
        return value
    stream.inputs[t] = value
    if feedback.psi.count:
        value += lagged_sum(&feedback.psi, stream.inputs, t)
    stream.after_psi[t] = value
    if start >= 0 and start % BLOCK == 0:
        # The far lags of the next BLOCK dates reach only values that are already known.
        for number in range(feedback.filter.bank_count):
            run_bank(
                &stream.banks[number], start, start + min(<Py_ssize_t>BLOCK, stream.n - t), stream.after_psi,
                stream.far + NEAR + 1, NULL,
            )
    past = stream.far[t]
    if t >= NEAR:  # This branch has a loop whose length the compiler knows.
        for k in range(NEAR):
            past += near[NEAR - 1 - k] * stream.after_psi[t - NEAR + k]
    else:
        for k in range(t):
            past += near[k] * stream.after_psi[t - 1 - k]
    return past + value


cdef void run_log_recursion(
    Stream* stream,
    const double* residuals,
    double centre,
    double presample_level,
    double* level,
    double* z,
    double* inverse_sd,
) noexcept nogil:
    """Compute the log variance `level`, the standardised residuals z and ``1 / sigma``, date by date.

    On entry, `level` holds the intercept of each date, with the effect of the pre-sample level.
    """
    cdef const Feedback* feedback = stream.feedback
    cdef double news, value, shock
    cdef Py_ssize_t t
    cdef int j
    for t in range(stream.n):
        news = 0
        for j in range(feedback.alpha.count - 1, -1, -1):
            if feedback.alpha.lags[j] <= t:
                shock = z[t - feedback.alpha.lags[j]]
                news += feedback.gamma.coefficients[j] * shock - feedback.alpha.coefficients[j] * centre
                news += feedback.alpha.coefficients[j] * fabs(shock)
        value = (level[t] + lagged_sum(&feedback.beta, level, t)) + advance_stream(stream, t, news)
        if not fabs(value - presample_level) < EXPLODED_LOG_DISTANCE:
            value = NAN
        level[t] = value
        inverse_sd[t] = exp(-0.5 * value)
        z[t] = residuals[t] * inverse_sd[t]


cdef inline double news_slope(const Feedback* feedback, int j, Py_ssize_t t) noexcept nogil:
    """Return the derivative of g in the level of date t, at the lag of term j. That of z in the level is ``-z / 2``."""
    cdef double z = feedback.z[t]
    return -0.5 * (feedback.alpha.coefficients[j] * fabs(z) + feedback.gamma.coefficients[j] * z)


cdef void add_feedback(Stream* stream, double* change) noexcept nogil:
    """Turn a change in the right side of the recursion, with z held fixed, into the change in the level."""
    cdef const Feedback* feedback = stream.feedback
    cdef Py_ssize_t t, earlier
    cdef double news
    cdef int j
    for t in range(stream.n):
        news = 0
        for j in range(feedback.alpha.count - 1, -1, -1):
            earlier = t - feedback.alpha.lags[j]
            if earlier >= 0:
                news += news_slope(feedback, j, earlier) * change[earlier]
        change[t] = (change[t] + lagged_sum(&feedback.beta, change, t)) + advance_stream(stream, t, news)


cdef void add_transposed_feedback(Stream* stream, double* weight, double* filtered) noexcept nogil:
    """Apply the transpose of `add_feedback` to a vector whose dates are in reverse order. `filtered` is working space.

    The transpose takes the same steps in the opposite order: it filters first, and then multiplies by the slopes.
    """
    cdef const Feedback* feedback = stream.feedback
    cdef Py_ssize_t t
    cdef double value
    cdef int j
    for t in range(stream.n):
        value = weight[t] + lagged_sum(&feedback.beta, weight, t)
        for j in range(feedback.alpha.count - 1, -1, -1):
            if feedback.alpha.lags[j] <= t:
                value += news_slope(feedback, j, stream.n - 1 - t) * filtered[t - feedback.alpha.lags[j]]
        weight[t] = value
        filtered[t] = advance_stream(stream, t, value)
