# The log likelihood of a model for one series or two, with its derivatives and its constraints.
# The Python twins are _likelihoods/univariate.py and _likelihoods/system.py.
#
# An evaluation has two steps. `fill` writes the constraints at theta into a Table, and `observations` then computes
# the log likelihood. The order matters, because the table also holds the weights of the long-memory equations.

# |e|^p has a corner at zero if p is at most 1. For p below this value, it is treated as if it had one. This is
# KINK_POWER in _likelihoods/base.py.
cdef double KINKED_BELOW_POWER = 1.5


cdef struct Evaluation:
    # The series of one evaluation that its caller may need. The last two are set only in a model of one series.
    Series* loglike
    Series* residual
    Series* variance


@cython.final
cdef class Likelihood:
    """The compiled form of a whole model, which _optimize/compiled.py builds.

    Parameters
    ----------
    size
        The number of parameters.
    means
        The `Mean` of each series.
    equations
        The `Equation` of each variance, followed by that of the covariance in a diagonal model. Either all of them have
        long memory with the same truncation, or none has.
    distribution
        The name of the distribution, as a key of `DISTRIBUTIONS`.
    shapes
        The positions of the distribution's parameters.
    correlation
        For two series without a covariance equation, the position of rho, followed in DCC by those of alpha and beta.
    scales
        The scale of each series, for a diagonal model that must be positive definite on every path.
    """

    cdef Mean mean0, mean1  # For one series, `mean1` and `variance1` are None.
    cdef Equation variance0, variance1, covariance
    cdef Py_ssize_t n  # the number of dates
    cdef Py_ssize_t constraint_count
    cdef Py_ssize_t table_size  # the number of elements that `Table.slack` needs
    cdef int size
    cdef Distribution distribution
    cdef Correlation correlation
    cdef bint always_definite
    cdef bint has_information  # whether `expected_scores` applies
    cdef double[2] scales

    def __init__(self, int size, means, equations, str distribution, shapes, correlation=(), scales=None):
        cdef Equation equation
        if size > MOST:
            raise ValueError("The model has too many parameters for the engine.")
        self.size = size
        self.distribution.kind = DISTRIBUTIONS[distribution]
        self.distribution.nu, self.distribution.skew = (*shapes, -1, -1)[:2]
        self.mean0, self.mean1 = (*means, None)[:2]
        self.variance0, self.variance1, self.covariance = (*equations, None, None)[:3]
        if correlation:
            self.correlation.rho = correlation[0]
            read_polynomial(&self.correlation.alpha, [(1, position) for position in correlation[1:2]])
            read_polynomial(&self.correlation.beta, [(1, position) for position in correlation[2:]])
        self.n = len(self.mean0.y)
        self.always_definite = scales is not None
        self.scales = list(scales or [1.0, 1.0])
        self.has_information = (
            self.distribution.kind == NORMAL and self.mean1 is None and not isinstance(self.variance0, Realized)
        )
        for equation in equations:
            equation.distribution = self.distribution
        self.constraint_count = self.count_constraints()
        self.table_size = self.constraint_count + 1  # With the spare element, the array is never empty.
        for equation in equations:
            equation.storage_start = self.table_size
            self.table_size += equation.storage_size

    # The constraints

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        """Pass all constraints to the table. If only one gradient is wanted, skip the parts that come after it."""
        table.cursor = 0
        self.variance0.constrain(theta, table)
        if self.variance1 is not None:
            self.variance1.constrain(theta, table)
        if self.covariance is not None:
            self.covariance.constrain(theta, table)
        if table.wanted != NO_CONSTRAINT and table.cursor > table.wanted:
            return
        self.mean0.constrain(theta, table)
        if self.mean1 is not None:
            self.mean1.constrain(theta, table)
        constrain_correlation(table, theta, &self.correlation)
        if self.always_definite and self.covariance.d >= 0:
            constrain_long_diagonal(
                table, theta, self.scales, <LongMemory>self.variance0, <LongMemory>self.variance1,
                <LongMemory>self.covariance,
            )
        elif self.always_definite:
            constrain_short_diagonal(table, theta, self.scales, self.variance0, self.variance1, self.covariance)

    cdef Py_ssize_t count_constraints(self) noexcept nogil:
        """Return the number of constraints, by passing them to a table that stores nothing."""
        cdef double[MOST] theta
        cdef Table table
        memset(theta, 0, sizeof(theta))
        table.slack = NULL
        table.wanted = NO_CONSTRAINT
        self.constrain(theta, &table)
        return table.cursor

    cdef inline void fill(self, const double* theta, Table* table) noexcept nogil:
        """Store the slack of each constraint at `theta`. `table.slack` must have room for `table_size` elements."""
        table.constraint_count = self.constraint_count
        table.wanted = NO_CONSTRAINT
        self.constrain(theta, table)

    cdef void slopes(self, const double* theta, Table* table, Py_ssize_t index, double* out) noexcept nogil:
        """Set `out` to the gradient of one constraint with respect to the parameters, from a table that is filled."""
        if table.wanted != index:  # The optimiser often asks for the same one several times.
            table.wanted = index
            memset(table.gradient, 0, self.size * sizeof(double))
            self.constrain(theta, table)
        memcpy(out, table.gradient, self.size * sizeof(double))

    # The likelihood

    cdef bint kinked(self, const double* theta) noexcept nogil:
        """Return whether the likelihood has a corner, or nearly so, wherever a residual is zero."""
        cdef double power = self.variance0.lowest_power(theta)
        if self.distribution.kind == GED:
            power = fmin(power, theta[self.distribution.nu])
        if self.variance1 is not None:
            power = fmin(power, self.variance1.lowest_power(theta))
        if self.covariance is not None:
            power = fmin(power, self.covariance.lowest_power(theta))
        return power < KINKED_BELOW_POWER

    cdef int solve_premium(self, Work* work, const double* theta, const Table* table, Evaluation* out) except -1 nogil:
        """Compute the residuals and variances of a model with volatility in the mean, which depend on each other.

        Each round takes the premium from the variances of the round before, and gains a digit or two. Only the last
        round stays on the tape.
        """
        cdef Loop loop = new_loop(work)
        cdef Py_ssize_t rows_in_use = work.rows.taken
        cdef Series* guess = new_series(work, copied_row(work, &self.mean0.guessed_residuals[0]))
        loop_continues(work, &loop, self.variance0.conditional_moment(work, theta, table, guess, guess).value)
        while True:
            clear_tape(work)
            work.rows.taken = rows_in_use
            work.loop_input = new_series(work, loop.carried)
            work.loop_input.varies = True
            out.residual = self.mean0.residuals(work, theta, work.loop_input)
            out.variance = self.variance0.conditional_moment(work, theta, table, out.residual, out.residual)
            check_work(work)
            if not loop_continues(work, &loop, out.variance.value):
                work.loop_output = out.variance
                return 0

    cdef Series* two_series(self, Work* work, const double* theta, const Table* table) noexcept nogil:
        """Return the log likelihood of each date for two series."""
        cdef Series* residuals[2]
        cdef Series* moments[3]  # the two variances and the covariance
        cdef Series* loglike
        residuals[0] = self.mean0.residuals(work, theta, NULL)
        moments[0] = self.variance0.conditional_moment(work, theta, table, residuals[0], residuals[0])
        residuals[1] = self.mean1.residuals(work, theta, NULL)
        moments[1] = self.variance1.conditional_moment(work, theta, table, residuals[1], residuals[1])
        if self.covariance is None:
            moments[2] = covariance_from_correlation(work, theta, &self.correlation, residuals, moments)
        else:
            moments[2] = self.covariance.conditional_moment(work, theta, table, residuals[0], residuals[1])
        loglike = joint_density(work, theta, self.distribution.nu, residuals, moments)
        self.mean0.add_jacobian(work, theta, loglike)
        self.mean1.add_jacobian(work, theta, loglike)
        return loglike

    cdef int observations(self, Work* work, const double* theta, const Table* table, Evaluation* out) except -1 nogil:
        """Compute the log likelihood of each date, and write the tape. The table must be filled at this `theta`."""
        clear_tape(work)
        if self.mean1 is not None:
            out.loglike = self.two_series(work, theta, table)
            return check_work(work)
        if self.mean0.premium >= 0:
            self.solve_premium(work, theta, table, out)
        else:
            out.residual = self.mean0.residuals(work, theta, NULL)
            out.variance = self.variance0.conditional_moment(work, theta, table, out.residual, out.residual)
        out.loglike = single_density(work, &self.distribution, theta, out.residual, out.variance)
        self.variance0.add_own_density(work, theta, out.residual, out.variance, out.loglike)
        return check_work(work)

    # For Python

    def evaluate(self, const double[:, ::1] thetas, bint derivatives, bint each):
        """Return the log likelihood at each row of `thetas`.

        The first axis of the result follows the rows of `thetas`. The second axis holds the log likelihood, and with
        `derivatives` also its derivative for each parameter. With `each`, a third axis holds the terms of each date,
        and otherwise the dates are summed.
        """
        result = np.zeros((len(thetas), 1 + self.size if derivatives else 1, self.n if each else 1))
        cdef double[:, :, ::1] out = result
        cdef double[::1] cells = np.empty(self.table_size)
        cdef Table table
        cdef Evaluation evaluation
        cdef Py_ssize_t point
        cdef int position
        cdef Work* work = borrow_work(self.n, self.size)
        table.slack = &cells[0]
        for position in range(self.size):
            work.needed[position] = derivatives
        try:
            with nogil:
                for point in range(thetas.shape[0]):
                    self.fill(&thetas[point, 0], &table)
                    self.observations(work, &thetas[point, 0], &table, &evaluation)
                    if each:
                        memcpy(&out[point, 0, 0], evaluation.loglike.value, self.n * sizeof(double))
                    else:
                        out[point, 0, 0] = total(self.n, evaluation.loglike.value)
                    if derivatives and each:
                        for position in range(self.size):
                            copy_derivative(work, evaluation.loglike, position, &out[point, 1 + position, 0])
                    elif derivatives:
                        backward_pass(work, evaluation.loglike, &out[point, 1, 0])
        finally:
            return_work(work)
        return result if each else result[..., 0]

    def constraints(self, const double[::1] theta):
        """Return the slack of each constraint at `theta`, and a matrix with the gradient of each slack as a row."""
        cells = np.empty(self.table_size)
        gradients = np.empty((self.constraint_count, self.size))
        cdef double[::1] cells_view = cells
        cdef double[:, ::1] gradients_view = gradients
        cdef Table table
        cdef Py_ssize_t index
        table.slack = &cells_view[0]
        self.fill(&theta[0], &table)
        for index in range(self.constraint_count):
            self.slopes(&theta[0], &table, index, &gradients_view[index, 0])
        return cells[: self.constraint_count], gradients
