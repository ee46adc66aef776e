# The equation of FIGARCH, FIAPARCH and HYGARCH, with its ARCH(infinity) weights and its constraints.
# The Python twins are figarch.py and hygarch.py in _components/volatility.
#
# The weights are the coefficients of ``lambda(L) = 1 - (1 - phi(L)) c(L) / (1 - beta(L))`` up to the truncation lag,
# where ``c(L) = 1 + amplitude ((1 - L)^d - 1)``. FIGARCH has an amplitude of 1.

cdef enum Rule:
    EXACT, BOLLERSLEV_MIKKELSEN, BAILLIE

RULES = {"exact": EXACT, "bollerslev-mikkelsen": BOLLERSLEV_MIKKELSEN, "baillie": BAILLIE}

cdef enum:
    # The vectors that a long memory keeps with each Table. Each runs from lag 0 to the truncation lag.
    DIFFERENCE  # (1 - L)^d - 1
    DIFFERENCE_BY_D
    RATIO  # c(L) / (1 - beta(L)). The derivative of the weights in phi_j is this, j lags later.
    WEIGHTS  # lambda(L) - 1, which differs from lambda(L) only at lag 0
    FILTERED_WEIGHTS  # WEIGHTS / (1 - beta(L)). The derivative of the weights in beta_j is this, j lags later.
    WEIGHTS_BY_D
    WEIGHTS_BY_AMPLITUDE
    VECTOR_COUNT

# At d = 0 the weights decay geometrically, and would become subnormal numbers, on which arithmetic is very slow. This
# tiny term in each coefficient prevents that.
cdef double SUBNORMAL_GUARD = 1e-200


@cython.final
cdef class LongMemory(PowerEquation):
    """The filter ``level = omega / (1 - beta(1)) + lambda(L) news``. `arch` holds phi.

    Its `description` has these further entries:

    - "rule": how the level is kept positive, as a key of `RULES`.
    - "nests_aparch": whether phi may exceed one at d = 0.
    - "amplitude", in HYGARCH: the position of that parameter.
    """

    cdef int rule, amplitude
    cdef bint nests_aparch
    cdef Py_ssize_t lags  # the truncation lag
    cdef const double[::1] inverse_lags  # 1, 1/2, 1/3, ..., which save a division at each lag

    def __init__(self, dict description):
        PowerEquation.__init__(self, description)
        self.rule = RULES[description["rule"]]
        self.nests_aparch = description["nests_aparch"]
        self.amplitude = description.get("amplitude", -1)
        self.lags = self.fractional.lags
        self.inverse_lags = 1 / np.arange(1.0, self.lags + 1)
        self.storage_size = VECTOR_COUNT * (self.lags + 1)

    # The weights

    cdef inline double* vector(self, const Table* table, int which) noexcept nogil:
        return table.slack + self.storage_start + which * (self.lags + 1)

    cdef inline Number amplitude_at(self, const double* theta) noexcept nogil:
        return parameter(theta, self.amplitude) if self.amplitude >= 0 else constant(1)

    cdef void times_phi(self, const double* theta, double factor, const double* x, double* out) noexcept nogil:
        """Set `out` to ``factor (1 - phi(L)) x``, for a vector x over the lags."""
        cdef Py_ssize_t lag
        cdef int j
        for lag in range(self.lags + 1):
            out[lag] = factor * x[lag]
        for j in range(self.arch.count):
            add_lagged(self.lags + 1, out, -factor * theta[self.arch.positions[j]], x, self.arch.lags[j])

    cdef void compute_weights(self, const double* theta, Table* table) noexcept nogil:
        """Fill the vectors that the equation keeps with the table."""
        cdef Py_ssize_t length = self.lags + 1, lag
        cdef Terms beta = terms_at(theta, &self.beta, 1)
        cdef double d = theta[self.d], amplitude = self.amplitude_at(theta).value
        cdef double coefficient = 1, by_d = 0, growth
        cdef const double* inverse_lags = &self.inverse_lags[0]
        cdef double* difference = self.vector(table, DIFFERENCE)
        cdef double* difference_by_d = self.vector(table, DIFFERENCE_BY_D)
        cdef double* ratio = self.vector(table, RATIO)
        cdef double* weights = self.vector(table, WEIGHTS)
        cdef double* filtered_weights = self.vector(table, FILTERED_WEIGHTS)
        difference[0] = difference_by_d[0] = 0
        ratio[0] = 1
        for lag in range(1, length):
            growth = (lag - 1 - d) * inverse_lags[lag - 1]
            by_d = by_d * growth - coefficient * inverse_lags[lag - 1]
            coefficient *= growth
            difference[lag] = coefficient - SUBNORMAL_GUARD
            difference_by_d[lag] = by_d
            ratio[lag] = amplitude * coefficient - SUBNORMAL_GUARD
        recurse(length, ratio, &beta, backwards=False)
        self.times_phi(theta, -1, ratio, weights)

        memcpy(filtered_weights, weights, length * sizeof(double))
        recurse(length, filtered_weights, &beta, backwards=False)
        self.times_phi(theta, -amplitude, difference_by_d, self.vector(table, WEIGHTS_BY_D))
        recurse(length, self.vector(table, WEIGHTS_BY_D), &beta, backwards=False)
        if self.amplitude >= 0:
            self.times_phi(theta, -1, difference, self.vector(table, WEIGHTS_BY_AMPLITUDE))
            recurse(length, self.vector(table, WEIGHTS_BY_AMPLITUDE), &beta, backwards=False)

    cdef inline double lag_sum(self, const Table* table, int which, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Return the sum of a vector from the lag `first` to the lag `last`. It is zero at negative lags."""
        first = max(first, 0)
        if last > first:
            return total(last + 1 - first, self.vector(table, which) + first)
        return self.vector(table, which)[first] if last == first else 0.0

    cdef inline void write_slopes(
        self, const Table* table, Py_ssize_t first, Py_ssize_t last, double* slopes
    ) noexcept nogil:
        """Write the derivatives of `weight_sum` into a vector of zeros."""
        cdef Py_ssize_t lag
        cdef int j
        slopes[self.d] = self.lag_sum(table, WEIGHTS_BY_D, first, last)
        for j in range(self.arch.count):
            lag = self.arch.lags[j]
            slopes[self.arch.positions[j]] = self.lag_sum(table, RATIO, first - lag, last - lag)
        for j in range(self.beta.count):
            lag = self.beta.lags[j]
            slopes[self.beta.positions[j]] = self.lag_sum(table, FILTERED_WEIGHTS, first - lag, last - lag)
        if self.amplitude >= 0:
            slopes[self.amplitude] = self.lag_sum(table, WEIGHTS_BY_AMPLITUDE, first, last)

    cdef Number weight_sum(self, const Table* table, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
        """Return the sum of the weights from the lag `first` to the lag `last`."""
        cdef Number result = constant(self.lag_sum(table, WEIGHTS, first, last))
        self.write_slopes(table, first, last, result.slopes)
        return result

    cdef Number excess_weight(self, const double* theta, const Table* table, Py_ssize_t lag) noexcept nogil:
        """Return the coefficient that `level` must subtract at this `lag`, so that no weight follows the truncation.

        That is the coefficient of ``phi(L) c(L) + beta(L) lambda(L)`` at this lag, with c and lambda truncated.
        """
        cdef Number result = constant(0), earlier
        cdef Py_ssize_t source
        cdef int j
        for j in range(self.arch.count):
            source = lag - self.arch.lags[j]
            if source <= self.lags:
                earlier = constant(self.vector(table, DIFFERENCE)[source])
                earlier.slopes[self.d] = self.vector(table, DIFFERENCE_BY_D)[source]
                earlier = times(self.amplitude_at(theta), earlier)
                result = plus(result, times(parameter(theta, self.arch.positions[j]), earlier))
        for j in range(self.beta.count):
            source = lag - self.beta.lags[j]
            if source <= self.lags:
                earlier = self.weight_sum(table, source, source)
                result = plus(result, times(parameter(theta, self.beta.positions[j]), earlier))
        return result

    # The level

    cdef Number intercept(self, const double* theta) noexcept nogil:
        """Return ``omega / (1 - beta(1))``, without any regressors."""
        return divided(parameter(theta, self.omega), one_minus(coefficient_sum(theta, &self.beta)))

    cdef Series* level(
        self, Work* work, const double* theta, const Table* table, Series* residual, Series* news, Number presample_news
    ) noexcept nogil:
        """Return the level by a recursion, which is far quicker than the sum over all the weights.

        Let x be the news minus its pre-sample value, so that x is zero before the sample. The level is then a constant
        plus ``lambda(L) x``. Multiplying by ``1 - beta(L)`` gives the `figarch_terms` of x, less the `excess_weight`
        at a few lags, which makes the weights end exactly at the truncation lag.
        """
        cdef Number one_minus_beta = one_minus(coefficient_sum(theta, &self.beta))
        cdef Number from_presample = times(self.weight_sum(table, 1, self.lags), presample_news)
        cdef Number intercept = plus(self.mean_intercept(theta), times(one_minus_beta, from_presample))
        cdef Series* level
        cdef Py_ssize_t lag
        add_number(work, news, scaled(-1, presample_news), work.n)
        level = self.figarch_terms(work, theta, self.amplitude_at(theta), news)
        for lag in range(self.lags + 1, min(self.lags + 1 + max(self.arch.order, self.beta.order), work.n)):
            add_term(work, level, scaled(-1, self.excess_weight(theta, table, lag)), news, lag)
        self.add_intercept(work, theta, intercept, level)
        self.add_garch_terms(work, theta, divided(intercept, one_minus_beta), level)
        return level

    # The constraints

    cdef void constrain_memory(self, const double* theta, Table* table) noexcept nogil:
        cdef Py_ssize_t first = table.cursor, lag
        if is_filling(table):
            self.compute_weights(theta, table)
        if self.rule != EXACT:
            self.write_sufficient_conditions(theta, table)
            return
        # No weight is negative.
        if is_filling(table):
            memcpy(table.slack + first, self.vector(table, WEIGHTS) + 1, self.lags * sizeof(double))
        elif wants_one_of(table, self.lags):
            # The optimiser may ask for hundreds of these gradients in a row, so they are written directly.
            lag = table.wanted - first + 1
            self.write_slopes(table, lag, lag, table.gradient)
        table.cursor = first + self.lags
        self.constrain_beta_sum(theta, table)
        if self.nests_aparch and not skips(table, 1):
            write_slack(table, self.phi_slack(theta, table))

    cdef Number phi_slack(self, const double* theta, const Table* table) noexcept nogil:
        """Return the slack of FIAPARCH's upper limit on phi, which is normally ``1 - phi``.

        At d = 0 the model is APARCH with ``alpha = phi - beta``. If ``E (|z| - gamma z)^delta`` is below one, it can
        be stationary with phi above one, so the slack is then that of APARCH's persistence.
        """
        cdef Number phi = coefficient_sum(theta, &self.arch), beta = coefficient_sum(theta, &self.beta), rate
        if theta[self.d] == 0:
            rate = self.news_rate(theta, table)
            if rate.value < 1:
                return one_minus(plus(beta, times(minus(phi, beta), rate)))
        return one_minus(phi)

    cdef void write_sufficient_conditions(self, const double* theta, Table* table) noexcept nogil:
        """Write Baillie's conditions or those of Bollerslev and Mikkelsen, for orders up to (1, d, 1)."""
        cdef Number d = parameter(theta, self.d)
        cdef Number phi = coefficient_sum(theta, &self.arch), beta = coefficient_sum(theta, &self.beta)
        cdef Number first_weight = minus(plus(d, phi), beta)
        cdef Number baillie_slack = minus(scaled(0.5, one_minus(d)), phi)
        write_slack(table, first_weight)
        if self.rule == BAILLIE:
            write_slack(table, baillie_slack)
        else:
            write_slack(table, minus(scaled(1.0 / 3, minus(constant(2), d)), phi))
            write_slack(table, plus(times(beta, first_weight), times(d, baillie_slack)))  # the second weight
