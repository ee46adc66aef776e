# From a series to its errors, their news, and a variance or covariance: the twins of _components.

cdef enum News:
    SQUARE, POWER, THRESHOLD, CROSS, CROSS_PRODUCT, CROSS_SEPARATE

NEWS = {"square": SQUARE, "power": POWER, "threshold": THRESHOLD, "cross": CROSS, "product": CROSS_PRODUCT, "separate": CROSS_SEPARATE}


cdef class Mean:
    """A regression with at most one AR and one MA term, and a maturity effect. Arguments that are ints are positions."""

    cdef const double[::1] y, log_maturity
    cdef const double[:, ::1] negated_x
    cdef int first, ar, ma, power
    cdef Py_ssize_t ar_lag, ma_lag

    def __init__(self, y, negated_x, int first, ar, ma, int power, log_maturity):
        self.y, self.negated_x, self.first, self.power, self.log_maturity = y, negated_x, first, power, log_maturity
        (self.ar_lag, self.ar), (self.ma_lag, self.ma) = ar, ma

    cdef void errors(self, Work* work, const double* theta, Series* out) noexcept nogil:
        cdef Series plain
        cdef Py_ssize_t n = work.n, t
        cdef int at
        cdef double* factor
        memcpy(begin(work, out), &self.y[0], n * sizeof(double))
        for at in range(self.negated_x.shape[0]):
            add_lagged(n, out.value, theta[self.first + at], &self.negated_x[at, 0], 0)
            if work.size:
                out.slopes[self.first + at] = <double*>memcpy(row(work), &self.negated_x[at, 0], n * sizeof(double))
        if self.ar >= 0:
            plain = out[0]
            memcpy(begin(work, out), plain.value, n * sizeof(double))
            add_lagged(n, out.value, -theta[self.ar], plain.value, self.ar_lag)
            for at in range(work.size):
                if plain.slopes[at] != NULL:
                    add_partial(work, out, at, 1, plain.slopes[at], 0)
                    add_partial(work, out, at, -theta[self.ar], plain.slopes[at], self.ar_lag)
            add_partial(work, out, self.ar, -1, plain.value, self.ar_lag)
        feed_back(work, out, theta, self.ma, -1, self.ma_lag)
        if self.power >= 0:
            plain, factor = out[0], row(work)
            exponentials(n, -theta[self.power], &self.log_maturity[0], factor)
            begin(work, out)
            chain(work, out, &plain, factor)
            for t in range(n):
                out.value[t] = factor[t] * plain.value[t]
                factor[t] = out.value[t] * self.log_maturity[t]
            add_partial(work, out, self.power, -1, factor, 0)


cdef void leaning(Work* work, Series* out, const Series* error, const double* theta, int gamma, bint absolute) noexcept nogil:
    """``|e| - gamma e``, or if not `absolute`, ``e - gamma |e|``."""
    cdef double* value = begin(work, out)
    cdef double* slope = row(work)
    cdef double* lean = row(work)
    cdef double e, sign, weight = theta[gamma]
    cdef Py_ssize_t t
    for t in range(work.n):
        e = error.value[t]
        sign = (1.0 if e > 0 else 0.0) - (1.0 if e < 0 else 0.0)
        slope[t] = sign - weight if absolute else 1 - weight * sign
        value[t], lean[t] = slope[t] * e, e if absolute else sign * e
    chain(work, out, error, slope)
    add_partial(work, out, gamma, -1, lean, 0)


cdef void raised(Work* work, Series* out, const Series* x, double power, int position, double by_position) noexcept nogil:
    """``x ** power``, which is zero where x is. The power depends on one parameter."""
    cdef double* value = begin(work, out)
    cdef double* logs = row(work)
    cdef double* slope = row(work)
    cdef Py_ssize_t t
    for t in range(work.n):
        slope[t] = 1.0 if x.value[t] == 0 else x.value[t]
    logarithms(work.n, slope, logs)
    exponentials(work.n, power, logs, value)
    for t in range(work.n):
        value[t] = 0.0 if x.value[t] == 0 else value[t]
    if work.size:
        for t in range(work.n):
            slope[t] = power * value[t] / slope[t]
            logs[t] *= value[t]
        chain(work, out, x, slope)
        add_partial(work, out, position, by_position, logs, 0)


cdef void short_recursion(Work* work, Series* y, const double* theta, int beta, const Number* before) noexcept nogil:
    """y += beta L y, where y is `before` ahead of the sample."""
    if beta >= 0:
        add_number(work, y, theta[beta], before, 1)
        if work.size:
            slope_row(work, y, beta)[0] += before.value
        feed_back(work, y, theta, beta, 1, 1)


cdef class Equation:
    """A variance or a covariance of order (1, 1) or (1, d, 1). `presample` is NaN for the moments of the `window`."""

    cdef int news, omega, arch, beta, d, amplitude, gamma, delta, other_gamma
    cdef double presample
    cdef Py_ssize_t window, offset  # of its weights in a table of constraints
    cdef Fractional fractional
    cdef bint has_persistence  # whether it has a constraint on that

    def __init__(self, str news, dict positions, double presample, Py_ssize_t window, Fractional fractional, bint has_persistence):
        self.has_persistence = has_persistence
        self.news, self.presample, self.window, self.fractional = NEWS[news], presample, window, fractional
        self.omega, self.arch, self.beta, self.d, self.amplitude, self.gamma, self.delta, self.other_gamma = (
            positions.get(name, -1) for name in ("omega", "arch", "beta", "d", "amplitude", "gamma", "delta", "other_gamma")
        )

    cdef void shocks(self, Work* work, const double* theta, const Series* first, const Series* second, Series* out) noexcept nogil:
        """The news, from two errors that in a variance are the same."""
        cdef Series a, b
        if self.news == POWER:
            leaning(work, &a, first, theta, self.gamma, True)
            raised(work, out, &a, theta[self.delta], self.delta, 1)
        elif self.news == CROSS_PRODUCT:
            leaning(work, &a, first, theta, self.gamma, True)
            leaning(work, &b, second, theta, self.other_gamma, True)
            multiply(work, out, &a, &b)
        elif self.news == CROSS_SEPARATE:
            multiply(work, &a, first, second)
            leaning(work, out, &a, theta, self.gamma, False)
        else:
            multiply(work, out, first, second)

    cdef void to_level(self, const double* theta, Number* variance) noexcept nogil:
        cdef double power = theta[self.delta] / 2, level = pow(variance.value, power)
        cdef int at
        for at in range(MOST):
            variance.slopes[at] *= power * level / variance.value
        variance.slopes[self.delta] += level * log(variance.value) / 2
        variance.value = level

    cdef void short_level(self, Work* work, const double* theta, const Series* error, const Series* news, const Number* before, Series* out) noexcept nogil:
        cdef Number other
        cdef Series falls, squares
        cdef Py_ssize_t t
        memset(begin(work, out), 0, work.n * sizeof(double))
        parameter(&other, theta, self.omega)
        add_number(work, out, 1, &other, work.n)
        add_term(work, out, theta, self.arch, news, before)
        if self.news == THRESHOLD:
            falls = error[0]
            falls.value = row(work)
            for t in range(work.n):
                falls.value[t] = error.value[t] if error.value[t] < 0 else 0.0
            multiply(work, &squares, &falls, &falls)
            constant(&other, self.presample / 2)
            if not isfinite(self.presample):
                average(work, &other, &squares, self.window)
            add_term(work, out, theta, self.gamma, &squares, &other)
        other = before[0]
        if self.news == POWER and not isfinite(self.presample):
            multiply(work, &squares, error, error)
            average(work, &other, &squares, self.window)
            self.to_level(theta, &other)
        short_recursion(work, out, theta, self.beta, &other)

    cdef void long_level(self, Work* work, const double* theta, Series* news, const Number* before, const Table* table, Series* out) noexcept nogil:
        """With x the news less `before`, and f its fractional filter: ``(1 - beta L) y = (phi - beta) L x - (1 - phi L) f``."""
        cdef double phi = value_at(theta, self.arch), beta = value_at(theta, self.beta), weights
        cdef double amplitude = theta[self.amplitude] if self.amplitude >= 0 else 1.0
        cdef const double* edge = &table.edges[self.offset // self.fractional.lags][0]
        cdef Py_ssize_t n = work.n, lags = self.fractional.lags
        cdef int[4] positions = [self.d, self.arch, self.beta, self.amplitude]
        cdef double* f = row(work)
        cdef double* x
        cdef double* y
        cdef Taps taps, taps_by_d
        cdef Number rest
        cdef int at
        self.fractional.taps(theta[self.d], &taps, &taps_by_d)
        add_number(work, news, -1, before, n)
        memset(begin(work, out), 0, n * sizeof(double))
        for at in range(work.size - 1, -2, -1):  # each derivative of x, and last x itself
            x = news.slopes[at] if at >= 0 else news.value
            if x != NULL:
                y = slope_row(work, out, at) if at >= 0 else out.value
                self.fractional.apply(&taps, n, x, f)
                add_lagged(n, y, phi - beta, x, 1)
                add_lagged(n, y, -amplitude, f, 0)
                add_lagged(n, y, amplitude * phi, f, 1)
                add_lagged(n, y, -edge[0], x, lags + 1)
        if work.size:
            add_partial(work, out, self.arch, 1, news.value, 1)
            add_partial(work, out, self.arch, amplitude, f, 1)
            add_partial(work, out, self.beta, -1, news.value, 1)
            add_partial(work, out, self.amplitude, -1, f, 0)
            add_partial(work, out, self.amplitude, phi, f, 1)
            self.fractional.apply(&taps_by_d, n, news.value, f)
            add_partial(work, out, self.d, -amplitude, f, 0)
            add_partial(work, out, self.d, amplitude * phi, f, 1)
            for at in range(4):
                add_partial(work, out, positions[at], -edge[1 + at], news.value, lags + 1)
        feed_back(work, out, theta, self.beta, 1, 1)

        weights = total(lags, table.slack + self.offset)
        constant(&rest, theta[self.omega] / (1 - beta) + weights * before.value)
        for at in range(work.size):
            rest.slopes[at] = weights * before.slopes[at]
        rest.slopes[self.omega] += 1 / (1 - beta)
        if self.beta >= 0:
            rest.slopes[self.beta] += theta[self.omega] / (1 - beta) / (1 - beta)
        for at in range(4 * (work.size > 0)):
            if positions[at] >= 0:
                rest.slopes[positions[at]] += before.value * total(lags, table.slack + (1 + at) * table.rows + self.offset)
        add_number(work, out, 1, &rest, n)

    cdef void moment(self, Work* work, const double* theta, const Series* first, const Series* second, const Table* table, Series* out) noexcept nogil:
        """The conditional variance or covariance of two errors."""
        cdef Series news, level
        cdef Number before
        cdef Py_ssize_t t
        self.shocks(work, theta, first, second, &news)
        constant(&before, self.presample)
        if not isfinite(self.presample):
            average(work, &before, &news, self.window)
        elif self.news == POWER:
            self.to_level(theta, &before)
        if self.fractional is None:
            self.short_level(work, theta, first, &news, &before, out)
        else:
            self.long_level(work, theta, &news, &before, table, out)
        if self.news == POWER:
            level = out[0]
            raised(work, out, &level, 2 / theta[self.delta], self.delta, -2 / theta[self.delta] / theta[self.delta])


cdef void correlated(Work* work, const double* theta, int rho, int alpha, int beta, const Series* errors, const Series* variances, Series* out) noexcept nogil:
    """The covariance under a constant correlation, or if there is an `alpha`, under DCC."""
    cdef Series[2] z
    cdef Series[3] q  # its diagonal, and then the rest
    cdef Series a, b, c
    cdef Number target, intercept
    cdef double rest = 1 - value_at(theta, alpha) - value_at(theta, beta)
    cdef int at
    for at in range(2 * (alpha >= 0)):
        square_root(work, &a, &variances[at], True)
        multiply(work, &z[at], &errors[at], &a)
    for at in range(0 if alpha >= 0 else 2, 3):
        constant(&target, theta[rho] if at == 2 else 1.0)
        constant(&intercept, rest * target.value)
        target.slopes[rho], intercept.slopes[rho] = at == 2, rest * (at == 2)
        if alpha >= 0:
            intercept.slopes[alpha] = intercept.slopes[beta] = -target.value
        memset(begin(work, &q[at]), 0, work.n * sizeof(double))
        add_number(work, &q[at], 1, &intercept, work.n)
        if alpha >= 0:
            multiply(work, &a, &z[at % 2], &z[at > 0])
            add_term(work, &q[at], theta, alpha, &a, &target)
            short_recursion(work, &q[at], theta, beta, &target)
    c = q[2]
    if alpha >= 0:
        multiply(work, &a, &q[0], &q[1])
        square_root(work, &b, &a, True)
        multiply(work, &c, &q[2], &b)
    multiply(work, &a, &variances[0], &variances[1])
    square_root(work, &b, &a, False)
    multiply(work, out, &c, &b)
