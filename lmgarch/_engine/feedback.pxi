# The recursion of EGARCH and FIEGARCH, in which the news depends on the log variance itself.
# The Python twins are in _components/volatility/egarch.py, which gives the equations, and in _filters/implicit.py.
#
# The recursion and its derivatives must run date by date, so they need the fractional filter in a form that takes one
# value at a time. That form is a `Stream`.

cdef enum:
    # A logarithm that is this far from its reference value has exploded. The variances from then on are NaN.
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
    Bank[MOST_BANKS] banks
    const Feedback* feedback
    Py_ssize_t n
    double* inputs  # the values that have entered so far
    double* after_psi  # those values multiplied by 1 + psi(L)
    double* far_sums  # the sums over the lags beyond NEAR, which are known up to BLOCK dates ahead
    double* far_by_d  # the derivatives of those sums in the filter's power, or NULL if they are not needed


cdef void open_stream(
    Stream* stream, const Feedback* feedback, Py_ssize_t n, double** rows, double* far_by_d
) noexcept nogil:
    """Prepare a stream for its first date. `rows` holds STREAM_ROWS vectors of length n, and `far_by_d` holds zeros."""
    cdef int number
    stream.feedback = feedback
    stream.n = n
    stream.inputs = rows[0]
    stream.after_psi = rows[1]
    stream.far_sums = rows[2]
    stream.far_by_d = far_by_d
    if feedback.is_fractional:
        memset(stream.far_sums, 0, n * sizeof(double))
        for number in range(feedback.filter.bank_count):
            prepare_bank(&stream.banks[number], &feedback.filter, number, output_count=1 if far_by_d == NULL else 2)


cdef void advance_banks(Stream* stream, Py_ssize_t t) noexcept nogil:
    """Compute the far sums of the BLOCK dates from t on. They reach only values that are already known."""
    cdef Py_ssize_t start = t - NEAR - 1, stop = start + min(<Py_ssize_t>BLOCK, stream.n - t)
    cdef double* by_d = NULL if stream.far_by_d == NULL else stream.far_by_d + NEAR + 1
    cdef int number
    for number in range(stream.feedback.filter.bank_count):
        run_bank(&stream.banks[number], start, stop, stream.after_psi, stream.far_sums + NEAR + 1, by_d)


cdef inline double stream_past(Stream* stream, Py_ssize_t t) noexcept nogil:
    """Return the part of the filter's output at date t that comes from earlier dates.

    The caller must then pass the value of this date to `enter_stream`. The whole output is the sum of the two.
    """
    cdef const Feedback* feedback = stream.feedback
    cdef const double* near_taps = &feedback.filter.taps[0].near_taps[0]
    cdef Py_ssize_t k
    cdef double past
    if not feedback.is_fractional:
        return 0
    if t > NEAR and (t - NEAR - 1) % BLOCK == 0:
        advance_banks(stream, t)
    stream.after_psi[t] = lagged_sum(&feedback.psi, stream.inputs, t)
    past = stream.far_sums[t] + stream.after_psi[t]
    if t >= NEAR:  # This branch has a loop whose length the compiler knows.
        for k in range(NEAR):
            past += near_taps[NEAR - 1 - k] * stream.after_psi[t - NEAR + k]
    else:
        for k in range(t):
            past += near_taps[k] * stream.after_psi[t - 1 - k]
    return past


cdef inline void enter_stream(Stream* stream, Py_ssize_t t, double value) noexcept nogil:
    if stream.feedback.is_fractional:
        stream.inputs[t] = value
        stream.after_psi[t] += value


cdef inline double first_coefficient(const Terms* terms) noexcept nogil:
    """Return the coefficient at lag 1."""
    return terms.coefficients[0] if terms.count and terms.lags[0] == 1 else 0.0


cdef inline int first_longer_lag(const Terms* terms) noexcept nogil:
    """Return the index of the first term whose lag is above 1."""
    return 1 if terms.count and terms.lags[0] == 1 else 0


cdef inline double longer_lags(const Terms* terms, const double* x, Py_ssize_t t) noexcept nogil:
    """Return the `lagged_sum` without its term at lag 1."""
    cdef double result = 0
    cdef int j
    for j in range(first_longer_lag(terms), terms.count):
        if terms.lags[j] <= t:
            result += terms.coefficients[j] * x[t - terms.lags[j]]
    return result


# In the three loops below, each date must wait for the date before, and that wait sets their speed. So they keep the
# last date's values in local variables, and add the terms at lag 1 only after everything else is known.


cdef void run_log_recursion(
    Stream* stream,
    const double* residuals,
    double centre,
    double presample_level,
    double* level,
    double* z,
    double* size,
    double* inverse_sd,
) noexcept nogil:
    """Compute the log variance `level`, z, its `size` ``|z| - centre`` and ``1 / sigma``, date by date.

    On entry, `level` holds the intercept of each date, with the effect of the pre-sample level.
    """
    cdef const Feedback* feedback = stream.feedback
    cdef double alpha = first_coefficient(&feedback.alpha), gamma = first_coefficient(&feedback.gamma)
    cdef double beta = first_coefficient(&feedback.beta)
    cdef double last_level = 0, last_inverse_sd = 0, known_news, known_level
    cdef double per_inverse_sd = 0  # the news at lag 1, apart from the centre, for each unit of the last 1 / sigma
    cdef Py_ssize_t t
    for t in range(stream.n):
        known_news = longer_lags(&feedback.alpha, size, t) + longer_lags(&feedback.gamma, z, t)
        if t:
            known_news -= alpha * centre
        known_level = level[t] + longer_lags(&feedback.beta, level, t) + stream_past(stream, t) + known_news
        enter_stream(stream, t, known_news + per_inverse_sd * last_inverse_sd)
        last_level = (known_level + beta * last_level) + per_inverse_sd * last_inverse_sd
        last_inverse_sd = quick_exp(-0.5 * last_level)
        level[t] = last_level
        inverse_sd[t] = last_inverse_sd
        z[t] = residuals[t] * last_inverse_sd
        size[t] = fabs(z[t]) - centre
        per_inverse_sd = alpha * fabs(residuals[t]) + gamma * residuals[t]
    for t in range(stream.n):
        if not fabs(level[t] - presample_level) < EXPLODED_LOG_DISTANCE:
            add_constant(stream.n - t, inverse_sd + t, NAN)
            break


cdef inline double news_slope(const Feedback* feedback, int j, Py_ssize_t t) noexcept nogil:
    """Return the derivative of g in the level of date t, at the lag of term j. That of z in the level is ``-z / 2``."""
    cdef double z = feedback.z[t]
    return -0.5 * (feedback.alpha.coefficients[j] * fabs(z) + feedback.gamma.coefficients[j] * z)


cdef void add_feedback(Stream* stream, const double* news_change, double* change) noexcept nogil:
    """Compute the `change` in the level, given the changes in g and in the intercept with z held fixed.

    On entry, `change` holds the change in the intercept. `news_change` may be NULL for zeros.
    """
    cdef const Feedback* feedback = stream.feedback
    cdef int first_longer = first_longer_lag(&feedback.alpha), j
    cdef double beta = first_coefficient(&feedback.beta), last = 0, slope = 0, known_news, known_change
    cdef Py_ssize_t t, earlier
    for t in range(stream.n):
        known_news = 0 if news_change == NULL else news_change[t]
        for j in range(first_longer, feedback.alpha.count):
            earlier = t - feedback.alpha.lags[j]
            if earlier >= 0:
                known_news += news_slope(feedback, j, earlier) * change[earlier]
        known_change = change[t] + longer_lags(&feedback.beta, change, t) + known_news + stream_past(stream, t)
        enter_stream(stream, t, known_news + slope * last)
        last = known_change + (beta + slope) * last
        change[t] = last
        if first_longer:
            slope = news_slope(feedback, 0, t)


cdef void add_transposed_feedback(Stream* stream, double* adjoint, double* news_adjoint) noexcept nogil:
    """Apply the transpose of `add_feedback` to an `adjoint` whose dates are in reverse order.

    `adjoint` is overwritten with the adjoint a of the intercept, and `news_adjoint` receives the adjoint b of g, both
    in reverse order. By date, ``a[t] = input[t] + sum_j beta_j a[t + j] + sum_j news_slope(j, t) b[t + j]``, where b is
    the result of applying the stream's filter to the series a, backwards in time.
    """
    cdef const Feedback* feedback = stream.feedback
    cdef int first_longer = first_longer_lag(&feedback.alpha), j
    cdef double beta = first_coefficient(&feedback.beta), last = 0, last_past = 0, slope = 0, known
    cdef Py_ssize_t t, date
    for t in range(stream.n):
        date = stream.n - 1 - t
        if first_longer:
            slope = news_slope(feedback, 0, date)
        known = adjoint[t] + longer_lags(&feedback.beta, adjoint, t)
        for j in range(first_longer, feedback.alpha.count):
            if feedback.alpha.lags[j] <= t:
                known += news_slope(feedback, j, date) * news_adjoint[t - feedback.alpha.lags[j]]
        last = (known + slope * last_past) + (beta + slope) * last
        last_past = stream_past(stream, t)
        enter_stream(stream, t, last)
        adjoint[t] = last
        news_adjoint[t] = last + last_past
