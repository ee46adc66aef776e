# The mean equation: from a series to its residuals. The Python twins are in _components/mean.


@cython.final
cdef class Mean:
    """The mean equation of one series: a regression with ARFIMA errors, a risk premium and a maturity effect.

    With the regressors X, the variance h and the time to maturity m, the residual e solves
    ``(1 - ar(L)) (1 - L)^d (y - X b - premium f(h)) = (1 + ma(L)) (e m^power)``.

    Parameters
    ----------
    y
        The series.
    negated_x
        Minus the regressors, with a row for each. These rows are the derivatives of ``y - X b``.
    first
        The position of the first regression coefficient. The others follow it.
    ar, ma
        The pairs (lag, position) of the terms of each polynomial.
    fractional
        The position of d and the fractional filter, or None.
    premium
        The position of the premium, the power of h in ``f(h)`` and a first guess of the residuals, or None. The power 0
        stands for the logarithm.
    maturity
        The position of the power of m and the logarithm of m, or None.
    """

    cdef const double[::1] y, log_maturity, guessed_residuals
    cdef const double[:, ::1] negated_x
    cdef int first_coefficient, d, premium, maturity_power
    cdef Polynomial ar, ma
    cdef Fractional fractional
    cdef double premium_power

    def __init__(self, y, negated_x, int first, ar, ma, fractional=None, premium=None, maturity=None):
        self.y = y
        self.negated_x = negated_x
        self.first_coefficient = first
        read_polynomial(&self.ar, ar)
        read_polynomial(&self.ma, ma)
        self.d, self.fractional = fractional or (-1, None)
        self.premium, self.premium_power, self.guessed_residuals = premium or (-1, 0.0, y)
        self.maturity_power, self.log_maturity = maturity or (-1, y)

    cdef Series* residuals(self, Work* work, const double* theta, Series* variance) noexcept nogil:
        """Return the residuals e. The `variance` is NULL unless the model has a premium."""
        cdef Series* series = new_series(work, copied_row(work, &self.y[0]))
        cdef Series* earlier
        cdef int regressor
        for regressor in range(self.negated_x.shape[0]):
            add_row(work, series, parameter(theta, self.first_coefficient + regressor), &self.negated_x[regressor, 0])
        if variance != NULL:
            add_term(work, series, scaled(-1, parameter(theta, self.premium)), self.risk(work, variance), 0)
        if self.d >= 0:
            earlier = series
            series = multiple(work, 1, earlier)
            add_term(work, series, constant(1), fractional_filter(work, self.fractional, theta, self.d, earlier), 0)
        if self.ar.count:
            earlier = series
            series = multiple(work, 1, earlier)
            add_terms(work, series, -1, theta, &self.ar, earlier)
        add_own_lags(work, series, -1, theta, &self.ma)
        if self.maturity_power >= 0:
            return self.without_maturity_effect(work, theta, series)
        return series

    cdef Series* risk(self, Work* work, Series* variance) noexcept nogil:
        """Return ``f(h)``."""
        if self.premium_power == 0:
            return logarithm(work, variance)
        if self.premium_power == 0.5:
            return square_root(work, variance, inverse=False)
        return variance

    cdef Series* without_maturity_effect(self, Work* work, const double* theta, Series* series) noexcept nogil:
        """Return ``series / m^power``."""
        cdef Series* factor = new_series(work, row(work))
        cdef double* slope = row(work)
        cdef Py_ssize_t t
        exponentials(work.n, -theta[self.maturity_power], &self.log_maturity[0], factor.value)
        for t in range(work.n):
            slope[t] = factor.value[t] * self.log_maturity[t]
        link_parameter(work, factor, -1, theta, self.maturity_power, slope, 0)
        return multiply(work, factor, series)

    cdef void add_jacobian(self, Work* work, const double* theta, Series* loglike) noexcept nogil:
        """Add ``-power log(m)`` to the log likelihood: the log Jacobian of dividing a residual by ``m^power``."""
        if self.maturity_power >= 0:
            add_row(work, loglike, scaled(-1, parameter(theta, self.maturity_power)), &self.log_maturity[0])

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        """Write the constraints that the AR polynomial is stationary and the MA polynomial is invertible."""
        constrain_roots(table, theta, &self.ar, -1)
        constrain_roots(table, theta, &self.ma, 1)
