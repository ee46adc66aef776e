# Stand-alone loops over the dates, in which each step needs the result of the step before.
#
# These loops serve the Python code, as in forecasts. `Loop` in _filters/loops.py finds each of the first three by the
# name of its Python twin, and passes the same arguments in the same order. Each loop overwrites its first argument and
# returns it. Some overwrite further arguments, as their docstrings say.


def log_variances(
    double[::1] log_variance,
    double[::1] z,
    const double[::1] alpha,
    const double[::1] gamma,
    const double[::1] beta,
    double centre,
    double presample,
    const double[::1] past_weights,
    double[::1] news,
):
    """Run the recursion of EGARCH or FIEGARCH. The twin is `_log_variances` in _components/volatility/egarch.py.

    The news, the function of past shocks that drives the variance, is ``alpha(L) (|z| - centre) + gamma(L) z``. The log
    variance is the sum of its intercept, the news, a weighted sum of earlier news, and ``beta(L) log_variance``.
    `alpha`, `gamma` and `beta` start at lag 1. Before the sample there is no news, and the log variance is `presample`.

    On entry, `log_variance` holds the intercepts and `z` holds the residuals, which are standardised in place.
    `past_weights` holds FIEGARCH's weights of earlier news, the longest lag first, and is empty for EGARCH. `news` is
    working space, with ``len(past_weights)`` elements for the time before the sample and then one for each date.
    """
    cdef Py_ssize_t lags = past_weights.shape[0], t, j, first
    cdef double value, work_done = 0
    with nogil:
        for t in range(log_variance.shape[0]):
            allow_interrupt(&work_done, min(t, lags) + alpha.shape[0] + beta.shape[0])
            value = 0
            for j in range(min(t, alpha.shape[0])):
                value += alpha[j] * (fabs(z[t - 1 - j]) - centre) + gamma[j] * z[t - 1 - j]
            if lags:
                news[t + lags] = value
                first = max(lags - t, 0)  # This skips the lags that reach before the sample.
                value += dot(lags - first, &past_weights[0] + first, &news[t + first])
            value += log_variance[t]
            for j in range(beta.shape[0]):
                value += beta[j] * (log_variance[t - 1 - j] if j < t else presample)
            log_variance[t] = value if fabs(value - presample) < EXPLODED_LOG_DISTANCE else NAN
            z[t] *= exp(-0.5 * log_variance[t])
    return np.asarray(log_variance)


def innovation_recursion(
    double[::1] mu, double[::1] news, const double[::1] gamma, const double[::1] pi, Py_ssize_t count
):
    """Run ``mu = intercept + gamma(L) news + pi(L) mu`` for `count` series, with ``news = exp((z - mu) / 2)``.

    The twin is `_innovation_recursion` in _components/mean/vector_lags.py.

    `mu` and `news` interleave the series: all series at one date, then all at the next. Both begin with their values at
    the dates before the sample, one date for each lag. After those dates, `mu` holds the intercepts on entry and `news`
    holds the data z, and both are overwritten. `gamma` and `pi` hold the coefficients of one equation after the other,
    in the order of the past values that they multiply, the oldest first.
    """
    cdef Py_ssize_t past_count = gamma.shape[0] // count  # the number of lags times the number of series
    cdef Py_ssize_t date, first, series, j
    cdef double value
    with nogil:
        for date in range((mu.shape[0] - past_count) // count):
            first = past_count + date * count  # the element of the first series at this date
            for series in range(count):
                value = mu[first + series]
                for j in range(past_count):
                    value += (
                        gamma[series * past_count + j] * news[first - past_count + j]
                        + pi[series * past_count + j] * mu[first - past_count + j]
                    )
                mu[first + series] = value if fabs(value - news[first + series]) < EXPLODED_LOG_DISTANCE else NAN
                news[first + series] = exp(0.5 * (news[first + series] - mu[first + series]))
    return np.asarray(mu)


def mark_moves(kept, const double[::1] price, double threshold):
    """Mark each price that differs by at least `threshold` from the last marked price.

    The twin is `_mark_moves` in _prices/price_events.py. On entry, the boolean array `kept` marks the first price of
    each trading session.
    """
    cdef unsigned char[::1] marks = kept.view(np.uint8)
    cdef double last_price = 0
    cdef Py_ssize_t t
    with nogil:
        for t in range(price.shape[0]):
            # The small allowance lets a move of exactly the threshold count, in spite of rounding.
            if marks[t] or fabs(price[t] - last_price) >= threshold - 1e-12 * last_price:
                marks[t] = True
                last_price = price[t]
    return kept


def long_range(
    double[:, ::1] rows,
    const double[:, ::1] reversed_responses,
    const double[:, ::1] output_factors,
    const double[:, ::1] input_factors,
):
    """Overwrite each row f with the x that solves ``x = f + sum_k output_factors[k] r_k(L) (input_factors[k] x)``.

    The twin is `LongRange._solve` in _filters/implicit.py, which uses the FFT where this function uses direct sums.
    Row k of `reversed_responses` holds the lag polynomial r_k, from its longest lag down to lag 1. The factors have an
    element for each term k and each date.
    """
    cdef Py_ssize_t term_count = reversed_responses.shape[0], lags = reversed_responses.shape[1]
    cdef Py_ssize_t i, t, k, lags_in_sample
    cdef double[:, ::1] inputs = np.empty((term_count, rows.shape[1]))  # input_factors * x at the dates solved so far
    cdef double work_done = 0
    with nogil:
        for i in range(rows.shape[0]):
            for t in range(rows.shape[1]):
                lags_in_sample = min(t, lags)
                allow_interrupt(&work_done, lags_in_sample * term_count)
                for k in range(term_count):
                    rows[i, t] += output_factors[k, t] * dot(
                        lags_in_sample,
                        &reversed_responses[k, 0] + lags - lags_in_sample,
                        &inputs[k, 0] + t - lags_in_sample,
                    )
                for k in range(term_count):
                    inputs[k, t] = input_factors[k, t] * rows[i, t]
    return np.asarray(rows)
