# The equations in which a power of sigma, or a covariance, is linear in past news. This file has the news and the short
# memories, and long_memory.pxi has the rest.
# The Python twins are in _components/volatility, from power_family.py on, and in _components/covariance/cross_news.py.

cdef enum News:
    # The news of a variance, with the residual e:
    SQUARE  # e^2
    POWER  # (|e| - gamma e)^delta, in APARCH and FIAPARCH
    # The news of a covariance, with the residuals e1 and e2:
    CROSS  # e1 e2
    CROSS_PRODUCT  # (|e1| - gamma e1) (|e2| - other_gamma e2)
    CROSS_SEPARATE  # e1 e2 - gamma |e1 e2|

NEWS = {"square": SQUARE, "power": POWER, "cross": CROSS, "product": CROSS_PRODUCT, "separate": CROSS_SEPARATE}

cdef double SMALLEST_OMEGA = 1e-10  # as in _components/volatility/memory.py
cdef double SUM_TOLERANCE = 1e-9  # as in _components/volatility/igarch.py


cdef Series* asymmetric(Work* work, Series* residual, const double* theta, int gamma, bint absolute) noexcept nogil:
    """Return ``|e| - gamma e`` if `absolute` is true, and otherwise ``e - gamma |e|``."""
    cdef double* value = row(work)
    cdef double* slope = row(work)
    cdef double* gamma_term = residual.value if absolute else row(work)  # the series that gamma multiplies
    cdef Series* result = new_series(work, value)
    cdef double e, sign, gamma_value = theta[gamma]
    cdef Py_ssize_t t
    for t in range(work.n):
        e = residual.value[t]
        sign = (1.0 if e > 0 else 0.0) - (1.0 if e < 0 else 0.0)
        slope[t] = sign - gamma_value if absolute else 1 - gamma_value * sign
        value[t] = slope[t] * e
    if not absolute:
        for t in range(work.n):
            gamma_term[t] = fabs(residual.value[t])
    chain(work, result, residual, slope)
    link_parameter(work, result, -1, theta, gamma, gamma_term, 0)
    return result


cdef class PowerEquation(Equation):
    """The base class of the equations that turn residuals into news, the news into a level, and that into a moment.

    Its `description` has these further entries:

    - "news": the kind of news, as a key of `NEWS`.
    - "gamma", "delta", "other_gamma": the positions of those parameters of the news that it has.
    - "scale", if there are regressors: the size of a typical residual.
    """

    cdef int news, gamma, delta, other_gamma
    cdef double scale

    def __init__(self, dict description):
        Equation.__init__(self, description)
        self.news = NEWS[description["news"]]
        self.gamma = description.get("gamma", -1)
        self.delta = description.get("delta", -1)
        self.other_gamma = description.get("other_gamma", -1)
        self.scale = description.get("scale", 1.0)

    cdef Series* level(
        self, Work* work, const double* theta, const Table* table, Series* residual, Series* news, Number presample_news
    ) noexcept nogil:
        """Return the level. The `news` may be overwritten."""
        return NULL

    cdef void constrain_memory(self, const double* theta, Table* table) noexcept nogil:
        """Pass the constraints on the coefficients of the past to the table."""

    cdef Series* compute_news(self, Work* work, const double* theta, Series* first, Series* second) noexcept nogil:
        """Return the news of two series of residuals. For a variance, the two series are the same."""
        if self.news == POWER:
            first = asymmetric(work, first, theta, self.gamma, absolute=True)
            return raise_to_power(work, first, parameter(theta, self.delta))
        if self.news == CROSS_PRODUCT:
            first = asymmetric(work, first, theta, self.gamma, absolute=True)
            second = asymmetric(work, second, theta, self.other_gamma, absolute=True)
        if self.news == CROSS_SEPARATE:
            return asymmetric(work, multiply(work, first, second), theta, self.gamma, absolute=False)
        return multiply(work, first, second)

    cdef Number to_level(self, const double* theta, Number variance) noexcept nogil:
        """Convert a variance sigma^2 to the level."""
        if self.news != POWER:
            return variance
        cdef double power = theta[self.delta] / 2
        cdef double level = pow(variance.value, power)
        cdef double by_delta = level * log(variance.value) / 2
        return combined(level, variance, power * level / variance.value, parameter(theta, self.delta), by_delta)

    cdef Series* conditional_moment(
        self, Work* work, const double* theta, const Table* table, Series* first, Series* second
    ) noexcept nogil:
        cdef Series* news = self.compute_news(work, theta, first, second)
        cdef Series* level
        cdef Number presample_news
        if isfinite(self.presample):
            presample_news = self.to_level(theta, constant(self.presample))
        else:
            presample_news = average(work, news, self.window)
        level = self.level(work, theta, table, first, news, presample_news)
        if self.news == POWER:  # The level is sigma^delta.
            return raise_to_power(work, level, divided(constant(2), parameter(theta, self.delta)))
        return level

    cdef double lowest_power(self, const double* theta) noexcept nogil:
        if self.news == POWER:
            return theta[self.delta]
        return 2 if self.news == SQUARE or self.news == CROSS else 1

    cdef Number news_rate(self, const double* theta, const Table* table) noexcept nogil:
        """Return the expected news divided by the level, for use in the next constraint."""
        if self.news != POWER:
            return constant(1)
        return expected_power(&self.distribution, theta, self.gamma, self.delta, 0, 0, wants_one_of(table, 1))

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        cdef Number relative_intercept
        self.constrain_memory(theta, table)
        if self.regressor_count and not skips(table, 1):
            # Omega has no bounds in a model with regressors. The intercept must be positive at their means instead.
            relative_intercept = divided(
                self.mean_intercept(theta), self.to_level(theta, constant(self.scale * self.scale))
            )
            write_slack(table, minus(relative_intercept, constant(SMALLEST_OMEGA)))

    cdef void constrain_beta_sum(self, const double* theta, Table* table) noexcept nogil:
        """Write the constraint ``beta(1) < 1``, unless the bounds of a single beta already impose it."""
        if self.beta.count > 1 and not skips(table, 1):
            write_slack(table, minus(constant(1 - MARGIN), coefficient_sum(theta, &self.beta)))


cdef class ShortMemory(PowerEquation):
    """The recursion ``level = omega + alpha(L) news + beta(L) level`` of GARCH and APARCH. `arch` holds alpha."""

    cdef Series* right_side(
        self, Work* work, const double* theta, Series* residual, Series* news, Number presample_news
    ) noexcept nogil:
        """Return all terms of the recursion other than those in beta."""
        cdef Series* result = zero_series(work)
        self.add_intercept(work, theta, self.mean_intercept(theta), result)
        add_terms(work, result, 1, theta, &self.arch, news)
        add_presample_terms(work, result, theta, &self.arch, presample_news)
        return result

    cdef Series* level(
        self, Work* work, const double* theta, const Table* table, Series* residual, Series* news, Number presample_news
    ) noexcept nogil:
        cdef Series* level = self.right_side(work, theta, residual, news, presample_news)
        cdef Number presample_level = presample_news
        if self.news == POWER:  # The mean of this news is no estimate of sigma^delta.
            presample_level = self.to_level(theta, self.presample_variance(work, residual))
        self.add_garch_terms(work, theta, presample_level, level)
        return level

    cdef void constrain_memory(self, const double* theta, Table* table) noexcept nogil:
        """The persistence, ``alpha(1) news_rate + beta(1)``, is at most one."""
        cdef Number from_news
        if not skips(table, 1):
            from_news = times(coefficient_sum(theta, &self.arch), self.news_rate(theta, table))
            write_slack(table, one_minus(plus(from_news, coefficient_sum(theta, &self.beta))))
        self.constrain_beta_sum(theta, table)


cdef class IntegratedMemory(ShortMemory):
    """The recursion of IGARCH, whose coefficients add up to one."""

    cdef void constrain_memory(self, const double* theta, Table* table) noexcept nogil:
        """No coefficient is negative, and their sum is one. The optimiser keeps that sum by itself."""
        cdef double persistence = coefficient_sum(theta, &self.arch).value + coefficient_sum(theta, &self.beta).value
        cdef int j
        for j in range(self.arch.count):
            write_slack(table, parameter(theta, self.arch.positions[j]))
        for j in range(self.beta.count):
            write_slack(table, parameter(theta, self.beta.positions[j]))
        write_slack(table, constant(SUM_TOLERANCE - fabs(1 - persistence)))


cdef class Threshold(ShortMemory):
    """The recursion of GJR, which adds ``gamma(L) min(e, 0)^2`` to that of GARCH.

    The entry "threshold" of its `description` holds the pairs (lag, position) of gamma, whose lags are those of alpha.
    """

    cdef Polynomial threshold

    def __init__(self, dict description):
        PowerEquation.__init__(self, description)
        read_polynomial(&self.threshold, description["threshold"])

    cdef Series* right_side(
        self, Work* work, const double* theta, Series* residual, Series* news, Number presample_news
    ) noexcept nogil:
        cdef Series* result = ShortMemory.right_side(self, work, theta, residual, news, presample_news)
        cdef double* negative_part = row(work)
        cdef Series* squares = new_series(work, row(work))
        cdef Number presample_square
        cdef Py_ssize_t t
        for t in range(work.n):
            negative_part[t] = residual.value[t] if residual.value[t] < 0 else 0.0
            squares.value[t] = negative_part[t] * negative_part[t]
        link_series(work, squares, 2, negative_part, residual, 0)
        if isfinite(self.presample):
            presample_square = constant(self.presample / 2)  # Half of the variance comes from negative residuals.
        else:
            presample_square = average(work, squares, self.window)
        add_terms(work, result, 1, theta, &self.threshold, squares)
        add_presample_terms(work, result, theta, &self.threshold, presample_square)
        return result

    cdef void constrain_memory(self, const double* theta, Table* table) noexcept nogil:
        """The persistence is at most one, and the coefficient of a negative shock is not negative at any lag."""
        cdef Number kappa, garch_part, alpha
        cdef int j
        if not skips(table, 1):
            # At gamma = 1, the news (|z| - gamma z)^2 is four times min(z, 0)^2.
            kappa = scaled(0.25, expected_power(&self.distribution, theta, -1, -1, 1, 2, wants_one_of(table, 1)))
            garch_part = plus(coefficient_sum(theta, &self.arch), coefficient_sum(theta, &self.beta))
            write_slack(table, one_minus(plus(garch_part, times(kappa, coefficient_sum(theta, &self.threshold)))))
        for j in range(self.arch.count):
            alpha = parameter(theta, self.arch.positions[j])
            write_slack(table, plus(alpha, parameter(theta, self.threshold.positions[j])))


cdef class TwoComponents(PowerEquation):
    """The recursion of component GARCH, in the GARCH(2, 2) form that _components/volatility/component.py derives.

    The entries "rho" and "phi" of its `description` are the positions of those parameters.
    """

    cdef int rho, phi

    def __init__(self, dict description):
        PowerEquation.__init__(self, description)
        self.rho = description["rho"]
        self.phi = description["phi"]

    cdef Series* level(
        self, Work* work, const double* theta, const Table* table, Series* residual, Series* news, Number presample_news
    ) noexcept nogil:
        cdef Number alpha = coefficient_sum(theta, &self.arch), beta = coefficient_sum(theta, &self.beta)
        cdef Number rho = parameter(theta, self.rho), phi = parameter(theta, self.phi)
        cdef Number transitory = plus(alpha, beta)
        cdef Number first_lag = minus(plus(rho, beta), phi)
        cdef Number second_lag = minus(times(phi, transitory), times(rho, beta))
        cdef Series* intercept = zero_series(work)
        cdef Series* deviation  # the level minus its pre-sample value
        cdef Series* level
        cdef Terms terms
        self.add_intercept(
            work, theta, minus(self.mean_intercept(theta), times(one_minus(rho), presample_news)), intercept
        )
        add_number(work, news, scaled(-1, presample_news), work.n)
        deviation = multiple(work, 1, intercept)
        add_term(work, deviation, scaled(-1, transitory), intercept, 1)
        add_term(work, deviation, plus(alpha, phi), news, 1)
        add_term(work, deviation, scaled(-1, plus(times(phi, transitory), times(alpha, rho))), news, 2)

        link_coefficient(work, deviation, 1, first_lag, deviation.value, 1, 0)
        link_coefficient(work, deviation, 1, second_lag, deviation.value, 2, 0)
        terms.count = 2
        terms.lags[0], terms.coefficients[0] = 1, first_lag.value
        terms.lags[1], terms.coefficients[1] = 2, second_lag.value
        run_recursion(work, deviation, &terms)
        level = multiple(work, 1, deviation)
        add_number(work, level, presample_news, work.n)
        return level

    cdef void constrain_memory(self, const double* theta, Table* table) noexcept nogil:
        """Engle and Lee's conditions are ``alpha + beta <= rho`` and ``phi <= beta``."""
        cdef Number beta = coefficient_sum(theta, &self.beta)
        write_slack(table, minus(parameter(theta, self.rho), plus(coefficient_sum(theta, &self.arch), beta)))
        write_slack(table, minus(beta, parameter(theta, self.phi)))
