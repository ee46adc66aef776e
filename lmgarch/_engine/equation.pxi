# What all equations of a variance or a covariance have in common.
# The Python twins are base.py and regressors.py in _components/volatility.
#
# The *news* is the function of the last shock that drives the variance, such as the squared residual in GARCH. The
# *level* is the series that is linear in past news: the variance, the covariance, sigma^delta or the log variance.


cdef class Equation:
    """The base class of the equations of one variance or covariance.

    Parameters
    ----------
    description
        A dict with these entries. A subclass reads further ones.

        - "omega": the position of the intercept.
        - "arch", "beta": the pairs (lag, position) of the two lag polynomials.
        - "presample": the variance or covariance before the sample. If it is NaN, sample means are used instead.
        - "window": the number of dates, from the start of the sample, over which those means are taken.
        - "regressors", if there are any: the position of the first coefficient, the regressors' means over the window,
          and their deviations from those means with a row for each regressor.
        - "fractional", under long memory: the position of d and the fractional filter.
    """

    cdef int omega, d, first_regressor, regressor_count
    cdef Polynomial arch, beta
    cdef double presample
    cdef Py_ssize_t window
    cdef const double[::1] regressor_means
    cdef const double[:, ::1] regressor_deviations
    cdef Fractional fractional
    cdef Distribution distribution  # `Likelihood` sets it.
    # An equation may keep `storage_size` numbers with each Table. `Likelihood` sets where they begin in its `slack`.
    cdef Py_ssize_t storage_size, storage_start

    def __init__(self, dict description):
        self.omega = description["omega"]
        read_polynomial(&self.arch, description["arch"])
        read_polynomial(&self.beta, description["beta"])
        self.presample = description["presample"]
        self.window = description["window"]
        self.d, self.fractional = description.get("fractional", (-1, None))
        if "regressors" in description:
            self.first_regressor, self.regressor_means, self.regressor_deviations = description["regressors"]
            self.regressor_count = len(self.regressor_means)

    cdef Series* conditional_moment(
        self, Work* work, const double* theta, const Table* table, Series* first, Series* second
    ) noexcept nogil:
        """Return the conditional covariance of two series of residuals, or the variance if they are the same.

        `constrain` must already have filled the table at this `theta`.
        """
        return NULL

    cdef void add_own_density(
        self, Work* work, const double* theta, Series* residual, Series* variance, Series* loglike
    ) noexcept nogil:
        """Add the log density of any further data that the equation explains."""

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        """Pass the equation's constraints to the table."""

    cdef double lowest_power(self, const double* theta) noexcept nogil:
        """Return the lowest power p for which ``|e|^p`` enters the equation. At 1 or below, it makes a corner."""
        return 2

    cdef Number mean_intercept(self, const double* theta) noexcept nogil:
        """Return omega plus the regressors' term, with each regressor at its mean."""
        cdef Number result = parameter(theta, self.omega)
        cdef int j
        for j in range(self.regressor_count):
            result.value += theta[self.first_regressor + j] * self.regressor_means[j]
            result.slopes[self.first_regressor + j] = self.regressor_means[j]
        return result

    cdef void add_intercept(self, Work* work, const double* theta, Number mean_intercept, Series* out) noexcept nogil:
        """Add the number `mean_intercept` to `out`, and the effect of each regressor's deviation from its mean."""
        cdef int j
        add_number(work, out, mean_intercept, work.n)
        for j in range(self.regressor_count):
            add_row(work, out, parameter(theta, self.first_regressor + j), &self.regressor_deviations[j, 0])

    cdef void add_garch_terms(self, Work* work, const double* theta, Number presample, Series* level) noexcept nogil:
        """Run the recursion ``level += beta(L) level`` in place, where the level is `presample` before the sample."""
        add_presample_terms(work, level, theta, &self.beta, presample)
        add_own_lags(work, level, 1, theta, &self.beta)

    cdef Number presample_variance(self, Work* work, Series* residual) noexcept nogil:
        """Return the variance before the sample, which is the mean squared residual unless the user has fixed it."""
        if isfinite(self.presample):
            return constant(self.presample)
        return average(work, multiply(work, residual, residual), self.window)

    cdef Series* figarch_terms(self, Work* work, const double* theta, Number amplitude, Series* x) noexcept nogil:
        """Return ``(1 - beta(L) - (1 - arch(L)) c(L)) x``, where ``c(L)`` is ``1 + amplitude ((1 - L)^d - 1)``.

        With ``f = amplitude ((1 - L)^d - 1) x``, that is ``-f + arch(L) (x + f) - beta(L) x``.
        """
        cdef Series* filtered = fractional_filter(work, self.fractional, theta, self.d, x)
        cdef Series* result = multiple(work, -amplitude.value, filtered)
        cdef Series* differenced
        link_coefficient(work, result, -1, amplitude, filtered.value, 0, 0)
        if self.arch.count:
            differenced = multiple(work, 1, x)
            add_term(work, differenced, amplitude, filtered, 0)
            add_terms(work, result, 1, theta, &self.arch, differenced)
        add_terms(work, result, -1, theta, &self.beta, x)
        return result
