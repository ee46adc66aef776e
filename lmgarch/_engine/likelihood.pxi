# The log likelihood of a model for one series or two, with its derivatives and its constraints.
# The Python twins are _likelihoods/univariate.py and _likelihoods/system.py.
#
# An evaluation has two steps. `constrain` fills a Table with the constraints at theta, and `observations` then computes
# the log likelihood. The order matters, because the table also holds the weights of the long-memory equations.

cdef enum Wanted:
    # What an evaluation must compute. Each of the last three includes the log likelihood and its gradient.
    VALUE  # the log likelihood alone
    GRADIENT
    SCORES  # also the outer product of the scores
    INFORMATION  # also the Fisher information for one series under normality, and otherwise the same as SCORES

# In DCC, alpha + beta stays this far below one. This is MARGIN in _components/parameters.py.
cdef double DCC_MARGIN = 1e-6
# If the covariance matrix must be positive definite on every path, the matrix of scaled intercepts may have no
# eigenvalue below this. _components/covariance/diagonal.py has the same floor.
cdef double LEAST_INTERCEPT_EIGENVALUE = 1e-10
# |e|^p has a corner at zero if p is at most 1. For p below this value, it is treated as if it had one.
cdef double KINKED_BELOW_POWER = 1.5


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
    nu
        The position of the distribution's first parameter.
    correlation
        For two series without a covariance equation, the positions of rho and of DCC's alpha and beta.
    scales
        The scale of each series, for a short-memory diagonal model that must be positive definite on every path.
        The matrices of its omegas, alphas and betas are then constrained to be positive semidefinite.

    The constraints come in this order: the weights of each long-memory equation, the persistence of each equation (in
    GJR followed by ``alpha + gamma >= 0``), the three matrices just named, and DCC's ``alpha + beta < 1``.
    """

    cdef Mean mean0, mean1  # For one series, `mean1` and `variance1` are None.
    cdef Equation variance0, variance1, covariance
    cdef Py_ssize_t n  # the number of dates
    cdef Py_ssize_t rows  # the number of constraints
    cdef Py_ssize_t weight_count  # how many of the constraints are weights
    cdef int size, distribution
    cdef int nu, rho, alpha, beta
    cdef bint always_definite
    cdef double[2] scales
    # For each constraint after the weights, the positions of the WIDTH parameters that its derivatives belong to.
    cdef int[:, ::1] positions

    def __init__(self, int size, means, equations, str distribution, int nu, correlation=(-1, -1, -1), scales=None):
        self.size = size
        self.distribution = DISTRIBUTIONS[distribution]
        self.nu = nu
        self.mean0 = means[0]
        self.variance0 = equations[0]
        if len(means) > 1:
            self.mean1 = means[1]
            self.variance1 = equations[1]
        if len(equations) > 2:
            self.covariance = equations[2]
        self.rho, self.alpha, self.beta = correlation
        self.n = len(self.mean0.y)
        self.always_definite = scales is not None
        self.scales = list(scales or [1.0, 1.0])
        self.arrange_constraints(equations)

    cdef arrange_constraints(self, equations):
        """Give each constraint its place in a Table, and record the parameters that it depends on."""
        cdef Equation equation
        skew = self.nu + 1 if self.distribution == SKEWED else -1
        positions = []
        for equation in equations:
            if equation.fractional is not None:
                equation.first_weight = self.weight_count
                self.weight_count += equation.fractional.lags
            if equation.has_persistence:
                parameters = [equation.arch, equation.beta, equation.gamma, equation.delta, self.nu, skew]
                positions.append(parameters)
                if equation.news == THRESHOLD:
                    positions.append(parameters)
        if self.always_definite:
            omegas = [equation.omega for equation in equations]
            alphas = [equation.arch for equation in equations]
            betas = [equation.beta for equation in equations]
            for entries in (omegas, alphas, betas):
                positions.append([*entries, -1, -1, -1])
        if self.alpha >= 0:
            positions.append([self.alpha, self.beta, -1, -1, -1, -1])
        self.positions = np.array(positions, dtype=np.intc).reshape(-1, WIDTH)
        self.rows = self.weight_count + len(positions)

    cdef inline double cost(self) noexcept nogil:
        """Return roughly how many multiplications one evaluation with derivatives takes, for `allow_interrupt`."""
        return 20.0 * (self.n + self.rows) * self.size

    cdef Py_ssize_t constrain_equation(
        self, Equation equation, const double* theta, Table* table, Py_ssize_t index
    ) noexcept nogil:
        """Write the constraints of one equation, which may be None, and return the index of the next free constraint.

        The weights go to their own place in the table, and the other constraints start at `index`.
        """
        if equation is None:
            return index
        if equation.fractional is not None:
            equation.fractional.weights(
                theta[equation.d],
                value_at(theta, equation.arch),
                value_at(theta, equation.beta),
                theta[equation.amplitude] if equation.amplitude >= 0 else 1.0,
                table.slack + equation.first_weight,
                table.rows,
                &table.edges[equation.first_weight // equation.fractional.lags][0],
            )
        if not equation.has_persistence:
            return index
        persistence_constraint(equation, self.distribution, self.nu, theta, table, index)
        if equation.news != THRESHOLD:
            return index + 1
        # In GJR, the coefficient of a negative shock must not be negative.
        write_constraint(table, index + 1, theta[equation.arch] + theta[equation.gamma], 1, 0, 1)
        return index + 2

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        """Fill the table with all constraints at `theta`."""
        cdef Py_ssize_t index = self.weight_count, later
        cdef const int* entries
        index = self.constrain_equation(self.variance0, theta, table, index)
        index = self.constrain_equation(self.variance1, theta, table, index)
        index = self.constrain_equation(self.covariance, theta, table, index)
        if self.always_definite:
            # The omegas depend on the units of the series, so they are scaled. The alphas and the betas do not.
            entries = &self.positions[index - self.weight_count, 0]
            eigenvalue_constraint(
                theta, entries, self.scales[0], self.scales[1], LEAST_INTERCEPT_EIGENVALUE, table, index
            )
            for later in range(index + 1, index + 3):
                entries = &self.positions[later - self.weight_count, 0]
                eigenvalue_constraint(theta, entries, scale0=1, scale1=1, floor=0, table=table, index=later)
        if self.alpha >= 0:
            write_constraint(table, self.rows - 1, 1 - DCC_MARGIN - theta[self.alpha] - theta[self.beta], -1, -1, 0)

    cdef void weight_slopes(self, Equation equation, const Table* table, Py_ssize_t index, double* out) noexcept nogil:
        """Add the derivatives of constraint `index`, a weight of this equation, to the gradient `out`."""
        cdef int[4] positions = [equation.d, equation.arch, equation.beta, equation.amplitude]
        cdef int which
        for which in range(4):
            if positions[which] >= 0:
                out[positions[which]] += table.slack[(1 + which) * table.rows + index]

    cdef void slopes(self, const Table* table, Py_ssize_t index, double* out) noexcept nogil:
        """Set `out` to the gradient of constraint `index` with respect to all parameters."""
        cdef int which, position
        memset(out, 0, self.size * sizeof(double))
        if index >= self.weight_count:
            for which in range(WIDTH):
                position = self.positions[index - self.weight_count, which]
                if position >= 0:
                    out[position] += table.slack[(1 + which) * table.rows + index]
        elif self.covariance is not None and index >= self.covariance.first_weight:
            self.weight_slopes(self.covariance, table, index, out)
        elif self.variance1 is not None and index >= self.variance1.first_weight:
            self.weight_slopes(self.variance1, table, index, out)
        else:
            self.weight_slopes(self.variance0, table, index, out)

    cdef bint kinked(self, const double* theta) noexcept nogil:
        """Return whether the likelihood has a corner, or nearly so, wherever a residual is zero."""
        if self.distribution == GED and theta[self.nu] < KINKED_BELOW_POWER:
            return True
        if self.covariance is not None and self.covariance.news != CROSS:  # The other kinds contain absolute values.
            return True
        if self.variance0.news != POWER:
            return False
        if theta[self.variance0.delta] < KINKED_BELOW_POWER:
            return True
        return self.variance1 is not None and theta[self.variance1.delta] < KINKED_BELOW_POWER

    cdef void add_maturity_jacobian(self, Work* work, Mean mean, const double* theta, Series* out) noexcept nogil:
        """Add ``-power log(m)`` to the log likelihood: the log Jacobian of dividing a residual by ``m^power``."""
        if mean.maturity_power >= 0:
            add_lagged(work.n, out.value, -theta[mean.maturity_power], &mean.log_maturity[0], 0)
            add_partial(work, out, mean.maturity_power, -1, &mean.log_maturity[0], 0)

    cdef void observations(
        self, Work* work, const double* theta, const Table* table, int wanted, Series* out, Series* scores
    ) noexcept nogil:
        """Set `out` to the log likelihood of each date. `constrain` must already have filled `table` at this `theta`.

        The derivatives of `scores` are the rows from which the caller forms an outer product. `scores` is the same
        series as `out`, except when `wanted` asks for the Fisher information and the model has it.
        """
        cdef Series[2] residuals
        cdef Series[3] moments  # the two variances and the covariance
        work.taken = 1  # This frees all rows of the previous evaluation.
        work.size = self.size if wanted != VALUE else 0
        self.mean0.residuals(work, theta, &residuals[0])
        self.variance0.conditional_moment(work, theta, &residuals[0], &residuals[0], table, &moments[0])
        if self.mean1 is None:
            single_density(work, self.distribution, theta, self.nu, &residuals[0], &moments[0], out)
        else:
            self.mean1.residuals(work, theta, &residuals[1])
            self.variance1.conditional_moment(work, theta, &residuals[1], &residuals[1], table, &moments[1])
            if self.covariance is None:
                covariance_from_correlation(
                    work, theta, self.rho, self.alpha, self.beta, residuals, variances=moments, out=&moments[2]
                )
            else:
                self.covariance.conditional_moment(work, theta, &residuals[0], &residuals[1], table, &moments[2])
            joint_density(work, theta, self.nu, residuals, moments, out)
            self.add_maturity_jacobian(work, self.mean0, theta, out)
            self.add_maturity_jacobian(work, self.mean1, theta, out)
        scores[0] = out[0]
        if wanted == INFORMATION and self.distribution == NORMAL and self.mean1 is None:
            expected_scores(work, &residuals[0], &moments[0], scores)

    cdef new_table_cells(self):
        """Return an array for `Table.slack`. One spare element gives it an address even without constraints."""
        return np.empty((1 + WIDTH) * self.rows + 1)

    def evaluate(self, const double[:, ::1] thetas, bint derivatives, bint each):
        """Return the log likelihood at each row of `thetas`.

        The first axis of the result follows the rows of `thetas`. The second axis holds the log likelihood, and with
        `derivatives` also its derivative for each parameter. With `each`, a third axis holds the terms of each date,
        and otherwise the dates are summed.
        """
        result = np.zeros((len(thetas), 1 + self.size if derivatives else 1, self.n if each else 1))
        cdef double[:, :, ::1] out = result
        cdef double[::1] cells = self.new_table_cells()
        cdef int wanted = GRADIENT if derivatives else VALUE
        cdef Table table
        cdef Series loglike, scores
        cdef const double* source
        cdef Py_ssize_t point, quantity
        cdef double work_done = 0
        cdef Work* work = new_work(self.n)
        table.rows = self.rows
        table.slack = &cells[0]
        try:
            with nogil:
                for point in range(thetas.shape[0]):
                    allow_interrupt(&work_done, self.cost())
                    self.constrain(&thetas[point, 0], &table)
                    self.observations(work, &thetas[point, 0], &table, wanted, &loglike, &scores)
                    for quantity in range(out.shape[1]):
                        source = loglike.value if quantity == 0 else loglike.slopes[quantity - 1]
                        if source == NULL:  # This parameter has no effect, so its derivative stays zero.
                            continue
                        if each:
                            memcpy(&out[point, quantity, 0], source, self.n * sizeof(double))
                        else:
                            out[point, quantity, 0] = total(self.n, source)
            exhausted = work.exhausted
        finally:
            free_work(work)
        if exhausted:
            raise MemoryError
        return result if each else result[..., 0]

    def constraints(self, const double[::1] theta):
        """Return the slack of each constraint at `theta`, and a matrix with the gradient of each slack as a row."""
        cells = self.new_table_cells()
        gradients = np.empty((self.rows, self.size))
        cdef double[::1] cells_view = cells
        cdef double[:, ::1] gradients_view = gradients
        cdef Table table
        cdef Py_ssize_t index
        table.rows = self.rows
        table.slack = &cells_view[0]
        self.constrain(&theta[0], &table)
        for index in range(self.rows):
            self.slopes(&table, index, &gradients_view[index, 0])
        return cells[: self.rows], gradients
