# The equations of the log variance: EGARCH, FIEGARCH, Realized GARCH and Realized FIGARCH.
# The Python twins are log_family.py, egarch.py and realized.py in _components/volatility, which give the equations.


cdef Number difference_sum(const double* theta, int d, double sign, Py_ssize_t lags) noexcept nogil:
    """Return the sum of the coefficients of ``(1 - L)^(sign d)`` from lag 0 to `lags`.

    That sum is the coefficient of ``(1 - L)^(sign d - 1)`` at the last of those lags.
    """
    cdef double power = sign * theta[d]
    # That is ``(1 - power) Gamma(lags + 1 - power) / (Gamma(2 - power) Gamma(lags + 1))``.
    cdef double ratio = exp(lgamma(lags + 1 - power) - lgamma(2 - power) - lgamma(lags + 1))
    cdef double slope = ratio * ((1 - power) * (digamma(2 - power) - digamma(lags + 1 - power)) - 1)
    return function_of(parameter(theta, d), (1 - power) * ratio, sign * slope)


cdef class LogEquation(Equation):
    """The base class of the equations whose level is the log variance."""

    cdef Number presample_level(self, Work* work, Series* residual) noexcept nogil:
        cdef Number variance = self.presample_variance(work, residual)
        return function_of(variance, log(variance.value), 1 / variance.value)


@cython.final
cdef class Exponential(LogEquation):
    """The equation of EGARCH, or with a fractional filter, of FIEGARCH. `arch` holds alpha.

    The entries "gamma" and "psi" of its `description` hold the pairs (lag, position) of those polynomials.
    """

    cdef Polynomial gamma, psi

    def __init__(self, dict description):
        Equation.__init__(self, description)
        read_polynomial(&self.gamma, description["gamma"])
        read_polynomial(&self.psi, description["psi"])

    cdef double lowest_power(self, const double* theta) noexcept nogil:
        return 1

    cdef Number centre(self, const double* theta) noexcept nogil:
        """Return the number that is subtracted from ``|z|``: its mean in FIEGARCH, and the normal's mean in EGARCH."""
        if self.d < 0:
            return constant(sqrt(2 / M_PI))
        return expected_power(&self.distribution, theta, -1, -1, 0, 1, with_slopes=True)

    cdef Series* conditional_moment(
        self, Work* work, const double* theta, const Table* table, Series* residual, Series* second
    ) noexcept nogil:
        cdef Number centre = self.centre(theta)
        cdef Number presample_level = self.presample_level(work, residual)
        cdef Series* level = zero_series(work)
        cdef Series* z = new_series(work, row(work))
        cdef Series* size = new_series(work, row(work))
        cdef Series* news = new_series(work, NULL)  # This is g. It needs no values, and only collects changes.
        cdef Series* variance = new_series(work, row(work))
        cdef double* sign = row(work)
        cdef double* inverse_sd = row(work)
        cdef Feedback feedback
        cdef Stream stream
        cdef Py_ssize_t t
        feedback.alpha = terms_at(theta, &self.arch, 1)
        feedback.gamma = terms_at(theta, &self.gamma, 1)
        feedback.beta = terms_at(theta, &self.beta, 1)
        feedback.psi = terms_at(theta, &self.psi, 1)
        feedback.z = z.value
        feedback.is_fractional = self.d >= 0
        if feedback.is_fractional:
            self.fractional.at(-theta[self.d], &feedback.filter)

        self.add_intercept(work, theta, self.mean_intercept(theta), level)
        add_presample_terms(work, level, theta, &self.beta, presample_level)
        open_stream_on(work, &stream, &feedback, zero_row(work) if self.d >= 0 and work.needed[self.d] else NULL)
        run_log_recursion(
            &stream, residual.value, centre.value, presample_level.value, level.value, z.value, size.value, inverse_sd
        )
        for t in range(work.n):
            variance.value[t] = 1 / (inverse_sd[t] * inverse_sd[t])
        for t in range(work.n):
            sign[t] = (1.0 if z.value[t] > 0 else 0.0) - (1.0 if z.value[t] < 0 else 0.0)

        # The links first describe the news and the intercept with sigma held fixed inside z = e / sigma. The link of
        # the recursion then adds the feedback, by which a change in the level changes z and so changes later levels.
        chain(work, z, residual, inverse_sd)
        chain(work, size, z, sign)
        link_coefficient(work, size, -1, centre, NULL, 0, work.n)
        link_terms(work, news, theta, &self.arch, size)
        link_terms(work, news, theta, &self.gamma, z)
        link_own_lags(work, level, 1, theta, &self.beta)
        self.link_filter_parameters(work, theta, &stream, level)
        if level.varies or news.varies:
            new_link(work, FEEDBACK, level, news).details.feedback = feedback
        chain(work, variance, level, variance.value)
        return variance

    cdef void link_filter_parameters(
        self, Work* work, const double* theta, const Stream* stream, Series* level
    ) noexcept nogil:
        """Record how d and psi change the filtered news, whose values the `stream` has already computed."""
        cdef const Filter* filter = &stream.feedback.filter
        cdef double* slope
        cdef int j
        if stream.far_by_d != NULL:
            slope = row(work)
            apply_near_lags(&filter.taps[1], work.n, stream.after_psi, slope)
            add_lagged(work.n, slope, 1, stream.far_by_d, 0)
            link_parameter(work, level, -1, theta, self.d, slope, 0)  # The filter's power is minus d.
        if self.psi.count:
            slope = row(work)
            apply_filter(filter, work.n, stream.inputs, slope, NULL)
            add_lagged(work.n, slope, 1, stream.inputs, 0)
            for j in range(self.psi.count):
                link_parameter(work, level, 1, theta, self.psi.positions[j], slope, self.psi.lags[j])

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        """Beta is stationary, and psi and the whole recursion are invertible."""
        cdef Number size_effect
        constrain_roots(table, theta, &self.beta, -1)
        constrain_roots(table, theta, &self.psi, 1)
        if skips(table, 1):
            return
        # `_invertibility_slack` in egarch.py explains this slack. The constant is E|z| / 2 for a normal z.
        size_effect = scaled(sqrt(0.5 / M_PI), coefficient_sum(theta, &self.arch))
        if self.d >= 0:
            size_effect = times(size_effect, difference_sum(theta, self.d, -1, self.fractional.lags))
            size_effect = times(size_effect, plus(constant(1), coefficient_sum(theta, &self.psi)))
        write_slack(table, plus(one_minus(coefficient_sum(theta, &self.beta)), size_effect))


@cython.final
cdef class Realized(LogEquation):
    """The equation of Realized GARCH, or with a fractional filter, of Realized FIGARCH. `arch` holds gamma.

    Its `description` has these further entries:

    - "log_measure": the logarithm of the realised measure x.
    - "measurement": the positions of xi, phi, tau1, tau2 and sigma2.
    """

    cdef const double[::1] log_measure
    cdef int xi, phi, tau1, tau2, sigma2

    def __init__(self, dict description):
        Equation.__init__(self, description)
        self.log_measure = description["log_measure"]
        self.xi, self.phi, self.tau1, self.tau2, self.sigma2 = description["measurement"]

    cdef Number measure_weight_sum(self, const double* theta) noexcept nogil:
        """Return the sum of the weights on past values of ``log x``."""
        cdef Number gamma = coefficient_sum(theta, &self.arch)
        if self.d < 0:
            return gamma
        cdef Number fractional_part = times(one_minus(gamma), difference_sum(theta, self.d, 1, self.fractional.lags))
        return minus(one_minus(coefficient_sum(theta, &self.beta)), fractional_part)

    cdef Series* conditional_moment(
        self, Work* work, const double* theta, const Table* table, Series* residual, Series* second
    ) noexcept nogil:
        # The news is log x minus its mean, so that it is zero before the sample.
        cdef Series* news = new_series(work, copied_row(work, &self.log_measure[0]))
        cdef Number mean = average(work, news, self.window)
        cdef Series* level
        add_constant(work.n, news.value, -mean.value)
        if self.d >= 0:
            level = self.figarch_terms(work, theta, constant(1), news)
        else:
            level = zero_series(work)
            add_terms(work, level, 1, theta, &self.arch, news)
        self.add_intercept(
            work, theta, plus(self.mean_intercept(theta), times(self.measure_weight_sum(theta), mean)), level
        )
        self.add_garch_terms(work, theta, self.presample_level(work, residual), level)
        return exponential(work, level)

    cdef void add_own_density(
        self, Work* work, const double* theta, Series* residual, Series* variance, Series* loglike
    ) noexcept nogil:
        """Add the normal log density of u, in ``log x = xi + phi log h + tau1 z + tau2 (z^2 - 1) + u``."""
        cdef Series* z = multiply(work, residual, square_root(work, variance, inverse=True))
        cdef Series* minus_u = zero_series(work)
        cdef Number sigma2 = parameter(theta, self.sigma2), tau2 = parameter(theta, self.tau2)
        cdef Number log_constant = function_of(sigma2, -0.5 * log(2 * M_PI * sigma2.value), -0.5 / sigma2.value)
        add_row(work, minus_u, constant(-1), &self.log_measure[0])
        add_number(work, minus_u, minus(parameter(theta, self.xi), tau2), work.n)
        add_term(work, minus_u, parameter(theta, self.phi), logarithm(work, variance), 0)
        add_term(work, minus_u, parameter(theta, self.tau1), z, 0)
        add_term(work, minus_u, tau2, multiply(work, z, z), 0)
        add_term(work, loglike, divided(constant(-0.5), sigma2), multiply(work, minus_u, minus_u), 0)
        add_number(work, loglike, log_constant, work.n)

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        """The persistence is below one, and beta is stationary."""
        cdef Number through_measure = times(parameter(theta, self.phi), self.measure_weight_sum(theta))
        write_slack(table, minus(constant(1 - MARGIN), plus(coefficient_sum(theta, &self.beta), through_measure)))
        constrain_roots(table, theta, &self.beta, -1)
