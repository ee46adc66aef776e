# The equations of a model: from a series to its residuals, and from the residuals to a variance or covariance.
# The Python twins are in _components/mean, _components/volatility and _components/covariance.
#
# The *news* is the function of the last shock that drives the variance, such as the squared residual in GARCH. The
# *level* is the series that is linear in past news: the variance, the covariance, or in (FI)APARCH sigma^delta.

cdef enum News:
    # The news of a variance, with the residual e:
    SQUARE  # e^2
    POWER  # (|e| - gamma e)^delta, in APARCH and FIAPARCH
    THRESHOLD  # e^2, and min(e, 0)^2 as a second term with the coefficient gamma, in GJR
    # The news of a covariance, with the residuals e1 and e2:
    CROSS  # e1 e2
    CROSS_PRODUCT  # (|e1| - gamma e1) (|e2| - other_gamma e2)
    CROSS_SEPARATE  # e1 e2 - gamma |e1 e2|

NEWS = {
    "square": SQUARE,
    "power": POWER,
    "threshold": THRESHOLD,
    "cross": CROSS,
    "product": CROSS_PRODUCT,
    "separate": CROSS_SEPARATE,
}


cdef class Mean:
    """The mean equation of one series: a regression with at most one AR term, one MA term and a maturity effect.

    With the regressors X and the time to maturity m, the residual e solves
    ``(1 - ar L^p) (y - X b) = (1 + ma L^q) (e m^power)``.

    Parameters
    ----------
    y
        The series.
    negated_x
        Minus the regressors, with a row for each. These rows are the derivatives of ``y - X b``.
    first
        The position of the first regression coefficient. The others follow it.
    ar, ma
        The pair (lag, position) of each term.
    power
        The position of the exponent of the maturity effect.
    log_maturity
        The logarithm of m. It is read only if the model has a maturity effect.
    """

    cdef const double[::1] y, log_maturity
    cdef const double[:, ::1] negated_x
    cdef int first_coefficient, ar, ma, maturity_power
    cdef Py_ssize_t ar_lag, ma_lag

    def __init__(self, y, negated_x, int first, ar, ma, int power, log_maturity):
        self.y = y
        self.negated_x = negated_x
        self.first_coefficient = first
        self.ar_lag, self.ar = ar
        self.ma_lag, self.ma = ma
        self.maturity_power = power
        self.log_maturity = log_maturity

    cdef void residuals(self, Work* work, const double* theta, Series* out) noexcept nogil:
        """Set `out` to the residuals e. The AR and MA terms take all values before the sample to be zero."""
        cdef Py_ssize_t n = work.n
        cdef int regressor, position
        memcpy(begin_series(work, out), &self.y[0], n * sizeof(double))
        for regressor in range(self.negated_x.shape[0]):
            position = self.first_coefficient + regressor
            add_lagged(n, out.value, theta[position], &self.negated_x[regressor, 0], 0)
            if work.size:
                out.slopes[position] = <double*>memcpy(row(work), &self.negated_x[regressor, 0], n * sizeof(double))
        if self.ar >= 0:
            self.remove_ar_term(work, theta, out)
        feed_back(work, out, theta, self.ma, -1, self.ma_lag)
        if self.maturity_power >= 0:
            self.remove_maturity_effect(work, theta, out)

    cdef void remove_ar_term(self, Work* work, const double* theta, Series* series) noexcept nogil:
        """Replace the series by ``(1 - ar L^p) series``."""
        cdef Series original = series[0]
        cdef int position
        memcpy(begin_series(work, series), original.value, work.n * sizeof(double))
        add_lagged(work.n, series.value, -theta[self.ar], original.value, self.ar_lag)
        for position in range(work.size):
            if original.slopes[position] != NULL:
                add_partial(work, series, position, 1, original.slopes[position], 0)
                add_partial(work, series, position, -theta[self.ar], original.slopes[position], self.ar_lag)
        add_partial(work, series, self.ar, -1, original.value, self.ar_lag)

    cdef void remove_maturity_effect(self, Work* work, const double* theta, Series* series) noexcept nogil:
        """Replace the series by ``series / m^power``."""
        cdef Series original = series[0]
        cdef double* factor = row(work)
        cdef Py_ssize_t n = work.n, t
        exponentials(n, -theta[self.maturity_power], &self.log_maturity[0], factor)
        begin_series(work, series)
        chain(work, series, &original, factor)
        for t in range(n):
            series.value[t] = factor[t] * original.value[t]
            factor[t] = series.value[t] * self.log_maturity[t]  # The row now holds minus the derivative in the power.
        add_partial(work, series, self.maturity_power, -1, factor, 0)


cdef void asymmetric(
    Work* work, Series* out, const Series* residual, const double* theta, int gamma, bint absolute
) noexcept nogil:
    """Set `out` to ``|e| - gamma e`` if `absolute` is true, and otherwise to ``e - gamma |e|``."""
    cdef double* value = begin_series(work, out)
    cdef double* slope = row(work)
    cdef double* gamma_term = row(work)  # the series that gamma multiplies
    cdef double e, sign, gamma_value = theta[gamma]
    cdef Py_ssize_t t
    for t in range(work.n):
        e = residual.value[t]
        sign = (1.0 if e > 0 else 0.0) - (1.0 if e < 0 else 0.0)
        slope[t] = sign - gamma_value if absolute else 1 - gamma_value * sign
        value[t] = slope[t] * e
        gamma_term[t] = e if absolute else sign * e
    chain(work, out, residual, slope)
    add_partial(work, out, gamma, -1, gamma_term, 0)


cdef void raise_to_power(
    Work* work, Series* out, const Series* x, double power, int delta, double power_by_delta
) noexcept nogil:
    """Set `out` to ``x^power``, for a power that depends on the parameter delta with the slope `power_by_delta`.

    Where x is zero, the result and its derivatives are zero.
    """
    cdef double* value = begin_series(work, out)
    cdef double* logs = row(work)
    cdef double* base = row(work)  # x, with 1 in place of 0, so that the logarithm exists
    cdef double* by_power = logs  # The two derivatives overwrite rows that are no longer needed.
    cdef double* by_x = base
    cdef Py_ssize_t t
    for t in range(work.n):
        base[t] = 1.0 if x.value[t] == 0 else x.value[t]
    logarithms(work.n, base, logs)
    exponentials(work.n, power, logs, value)
    for t in range(work.n):
        value[t] = 0.0 if x.value[t] == 0 else value[t]
    if work.size:
        for t in range(work.n):
            by_x[t] = power * value[t] / base[t]
            by_power[t] = logs[t] * value[t]
        chain(work, out, x, by_x)
        add_partial(work, out, delta, power_by_delta, by_power, 0)


cdef class Equation:
    """The equation of one variance or covariance, with short memory of order (1, 1) or long memory of order (1, d, 1).

    Parameters
    ----------
    news
        The kind of news, as a key of `NEWS`.
    positions
        The position of each parameter that the equation has, by name. "arch" is alpha under short memory, and phi under
        long memory. "amplitude" belongs to HYGARCH.
    presample
        The variance or covariance before the sample. If it is NaN, sample means over the `window` are used instead.
    window
        The number of dates, from the start of the sample, over which those means are taken.
    fractional
        The fractional filter, or None for short memory.
    has_persistence
        Whether the equation has the constraint that `persistence_constraint` computes.
    """

    cdef int news
    cdef int omega, arch, beta, d, amplitude, gamma, delta, other_gamma
    cdef double presample
    cdef Py_ssize_t window
    cdef Fractional fractional
    cdef bint has_persistence
    cdef Py_ssize_t first_weight  # the constraint in a Table at which its weights begin, which `Likelihood` sets

    def __init__(
        self, str news, dict positions, double presample, Py_ssize_t window, Fractional fractional, bint has_persistence
    ):
        self.news = NEWS[news]
        self.omega = positions.get("omega", -1)
        self.arch = positions.get("arch", -1)
        self.beta = positions.get("beta", -1)
        self.d = positions.get("d", -1)
        self.amplitude = positions.get("amplitude", -1)
        self.gamma = positions.get("gamma", -1)
        self.delta = positions.get("delta", -1)
        self.other_gamma = positions.get("other_gamma", -1)
        self.presample = presample
        self.window = window
        self.fractional = fractional
        self.has_persistence = has_persistence

    cdef void compute_news(
        self, Work* work, const double* theta, const Series* first, const Series* second, Series* out
    ) noexcept nogil:
        """Set `out` to the news of two series of residuals. For a variance, the two series are the same."""
        cdef Series base, first_factor, second_factor, cross
        if self.news == POWER:
            asymmetric(work, &base, first, theta, self.gamma, absolute=True)
            raise_to_power(work, out, &base, theta[self.delta], self.delta, 1)
        elif self.news == CROSS_PRODUCT:
            asymmetric(work, &first_factor, first, theta, self.gamma, absolute=True)
            asymmetric(work, &second_factor, second, theta, self.other_gamma, absolute=True)
            multiply(work, out, &first_factor, &second_factor)
        elif self.news == CROSS_SEPARATE:
            multiply(work, &cross, first, second)
            asymmetric(work, out, &cross, theta, self.gamma, absolute=False)
        else:
            multiply(work, out, first, second)

    cdef void to_level(self, const double* theta, Number* variance) noexcept nogil:
        """Replace a variance sigma^2 by the level sigma^delta."""
        cdef double power = theta[self.delta] / 2
        cdef double level = pow(variance.value, power)
        cdef int position
        for position in range(MOST):
            variance.slopes[position] *= power * level / variance.value
        variance.slopes[self.delta] += level * log(variance.value) / 2
        variance.value = level

    cdef void add_threshold_term(
        self, Work* work, const double* theta, const Series* residual, Series* out
    ) noexcept nogil:
        """Add the term ``gamma min(e[t - 1], 0)^2`` of GJR to `out`."""
        cdef Series negative_part, squares
        cdef Number presample_square
        cdef Py_ssize_t t
        # The negative part can share the derivatives of e: where e is positive, the square multiplies them by zero.
        negative_part = residual[0]
        negative_part.value = row(work)
        for t in range(work.n):
            negative_part.value[t] = residual.value[t] if residual.value[t] < 0 else 0.0
        multiply(work, &squares, &negative_part, &negative_part)
        if isfinite(self.presample):
            constant(&presample_square, self.presample / 2)  # Half of the variance comes from negative residuals.
        else:
            average(work, &presample_square, &squares, self.window)
        add_arch_term(work, out, theta, self.gamma, &squares, &presample_square)

    cdef void short_level(
        self,
        Work* work,
        const double* theta,
        const Series* residual,
        const Series* news,
        const Number* presample_news,
        Series* out,
    ) noexcept nogil:
        """Set `out` to the level under short memory: ``level[t] = omega + alpha news[t - 1] + beta level[t - 1]``."""
        cdef Number omega, presample_level
        cdef Series squares
        begin_zero_series(work, out)
        parameter(&omega, theta, self.omega)
        add_number(work, out, 1, &omega, work.n)
        add_arch_term(work, out, theta, self.arch, news, presample_news)
        if self.news == THRESHOLD:
            self.add_threshold_term(work, theta, residual, out)
        if self.news == POWER and not isfinite(self.presample):
            # The mean of this news is no estimate of sigma^delta, so the level starts from the mean squared residual.
            multiply(work, &squares, residual, residual)
            average(work, &presample_level, &squares, self.window)
            self.to_level(theta, &presample_level)
        else:
            presample_level = presample_news[0]
        add_garch_term(work, out, theta, self.beta, &presample_level)

    cdef void long_level(
        self,
        Work* work,
        const double* theta,
        Series* news,
        const Number* presample_news,
        const Table* table,
        Series* out,
    ) noexcept nogil:
        """Set `out` to the level under long memory, ``omega / (1 - beta) + lambda(L) news``. `news` is overwritten.

        Let x be the news minus its pre-sample value, so that x is zero before the sample. The level is then a constant
        plus ``y = lambda(L) x``. With the fractional filter ``f = ((1 - L)^d - 1) x``, y follows the recursion

            (1 - beta L) y = (phi - beta) L x - amplitude (1 - phi L) f - edge L^(lags + 1) x.

        `Fractional.weights` defines the weights lambda and the edge term, and has already written both into `table`.
        """
        cdef double phi = value_at(theta, self.arch)
        cdef double beta = value_at(theta, self.beta)
        cdef double amplitude = theta[self.amplitude] if self.amplitude >= 0 else 1.0
        cdef Py_ssize_t n = work.n, lags = self.fractional.lags
        cdef const double* edge = &table.edges[self.first_weight // lags][0]
        cdef int[4] weight_positions = [self.d, self.arch, self.beta, self.amplitude]
        cdef double* f = row(work)
        cdef double* x
        cdef double* y
        cdef Taps taps, taps_by_d
        cdef int position, which
        self.fractional.taps(theta[self.d], &taps, &taps_by_d)
        add_number(work, news, -1, presample_news, n)
        begin_zero_series(work, out)

        # The right side is linear in x, so the same steps serve each derivative of x, and x itself. The position -1
        # stands for x itself. It comes last, because the next block needs f to hold the filter of x.
        for position in range(work.size - 1, -2, -1):
            x = news.slopes[position] if position >= 0 else news.value
            if x != NULL:
                y = slope_row(work, out, position) if position >= 0 else out.value
                self.fractional.apply(&taps, n, x, f)
                add_lagged(n, y, phi - beta, x, 1)
                add_lagged(n, y, -amplitude, f, 0)
                add_lagged(n, y, amplitude * phi, f, 1)
                add_lagged(n, y, -edge[0], x, lags + 1)

        # These are the derivatives of the right side with respect to its own coefficients, with x held fixed.
        if work.size:
            add_partial(work, out, self.arch, 1, news.value, 1)
            add_partial(work, out, self.arch, amplitude, f, 1)
            add_partial(work, out, self.beta, -1, news.value, 1)
            add_partial(work, out, self.amplitude, -1, f, 0)
            add_partial(work, out, self.amplitude, phi, f, 1)
            self.fractional.apply(&taps_by_d, n, news.value, f)  # From here on, f holds its derivative in d.
            add_partial(work, out, self.d, -amplitude, f, 0)
            add_partial(work, out, self.d, amplitude * phi, f, 1)
            for which in range(4):
                add_partial(work, out, weight_positions[which], -edge[1 + which], news.value, lags + 1)

        feed_back(work, out, theta, self.beta, 1, 1)
        self.add_long_constant(work, theta, presample_news, table, out)

    cdef void add_long_constant(
        self, Work* work, const double* theta, const Number* presample_news, const Table* table, Series* out
    ) noexcept nogil:
        """Add the constant of `long_level` to `out`: ``omega / (1 - beta) + sum(lambda) presample_news``."""
        cdef double beta = value_at(theta, self.beta)
        cdef Py_ssize_t lags = self.fractional.lags
        cdef int[4] weight_positions = [self.d, self.arch, self.beta, self.amplitude]
        cdef const double* weights = table.slack + self.first_weight  # Each weight is the slack of a constraint.
        cdef double weight_sum = total(lags, weights), weight_sum_slope
        cdef Number result
        cdef int position, which
        constant(&result, theta[self.omega] / (1 - beta) + weight_sum * presample_news.value)
        for position in range(work.size):
            result.slopes[position] = weight_sum * presample_news.slopes[position]
        result.slopes[self.omega] += 1 / (1 - beta)
        if self.beta >= 0:
            result.slopes[self.beta] += theta[self.omega] / (1 - beta) / (1 - beta)
        for which in range(4):
            if work.size and weight_positions[which] >= 0:
                weight_sum_slope = total(lags, weights + (1 + which) * table.rows)
                result.slopes[weight_positions[which]] += presample_news.value * weight_sum_slope
        add_number(work, out, 1, &result, work.n)

    cdef void conditional_moment(
        self,
        Work* work,
        const double* theta,
        const Series* first,
        const Series* second,
        const Table* table,
        Series* out,
    ) noexcept nogil:
        """Set `out` to the conditional covariance of two series of residuals, or the variance if they are the same."""
        cdef Series news, level
        cdef Number presample_news
        cdef double delta
        self.compute_news(work, theta, first, second, &news)
        if isfinite(self.presample):
            constant(&presample_news, self.presample)
            if self.news == POWER:
                self.to_level(theta, &presample_news)
        else:
            average(work, &presample_news, &news, self.window)
        if self.fractional is None:
            self.short_level(work, theta, first, &news, &presample_news, out)
        else:
            self.long_level(work, theta, &news, &presample_news, table, out)
        if self.news == POWER:  # The level is sigma^delta, and the variance is its power 2 / delta.
            level = out[0]
            delta = theta[self.delta]
            raise_to_power(work, out, &level, 2 / delta, self.delta, -2 / delta / delta)


cdef void dynamic_correlation(
    Work* work,
    const double* theta,
    int rho,
    int alpha,
    int beta,
    const Series* residuals,
    const Series* variances,
    Series* out,
) noexcept nogil:
    """Set `out` to the conditional correlation of two series under DCC, which is ``q01 / sqrt(q00 q11)``.

    With the standardised residuals z, each entry of the matrix q follows
    ``q_ij[t] = (1 - alpha - beta) target + alpha z_i[t - 1] z_j[t - 1] + beta q_ij[t - 1]``. The target is 1 on the
    diagonal and rho off it, and is also the pre-sample value of both ``q_ij`` and ``z_i z_j``.
    """
    cdef Series[2] z
    cdef Series[3] q  # q00, q11 and q01
    cdef int[3] rows = [0, 1, 0]
    cdef int[3] columns = [0, 1, 1]
    cdef Series inverse_sd, news, diagonal_product, scale
    cdef Number target, intercept
    cdef double target_weight = 1 - theta[alpha] - theta[beta]
    cdef int series, entry
    for series in range(2):
        square_root(work, &inverse_sd, &variances[series], inverse=True)
        multiply(work, &z[series], &residuals[series], &inverse_sd)
    for entry in range(3):
        if rows[entry] == columns[entry]:
            constant(&target, 1)
        else:
            parameter(&target, theta, rho)
        constant(&intercept, target_weight * target.value)
        intercept.slopes[rho] = target_weight * target.slopes[rho]
        intercept.slopes[alpha] = intercept.slopes[beta] = -target.value
        begin_zero_series(work, &q[entry])
        add_number(work, &q[entry], 1, &intercept, work.n)
        multiply(work, &news, &z[rows[entry]], &z[columns[entry]])
        add_arch_term(work, &q[entry], theta, alpha, &news, &target)
        add_garch_term(work, &q[entry], theta, beta, &target)
    multiply(work, &diagonal_product, &q[0], &q[1])
    square_root(work, &scale, &diagonal_product, inverse=True)
    multiply(work, out, &q[2], &scale)


cdef void covariance_from_correlation(
    Work* work,
    const double* theta,
    int rho,
    int alpha,
    int beta,
    const Series* residuals,
    const Series* variances,
    Series* out,
) noexcept nogil:
    """Set `out` to the covariance of two series: their correlation times both standard deviations.

    The correlation follows DCC if the model has an alpha, and is otherwise the constant rho.
    """
    cdef Series correlation, variance_product, sd_product
    cdef Number constant_correlation
    if alpha >= 0:
        dynamic_correlation(work, theta, rho, alpha, beta, residuals, variances, &correlation)
    else:
        parameter(&constant_correlation, theta, rho)
        begin_zero_series(work, &correlation)
        add_number(work, &correlation, 1, &constant_correlation, work.n)
    multiply(work, &variance_product, &variances[0], &variances[1])
    square_root(work, &sd_product, &variance_product, inverse=False)
    multiply(work, out, &correlation, &sd_product)
