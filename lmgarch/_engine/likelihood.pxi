# The log likelihood of one series or two, with its constraints: the twin of _likelihoods/one_series.py and system.py.

cdef enum Wanted:
    VALUE, GRADIENT, SCORES, INFORMATION  # the last two add the outer product of the scores, or of expected ones


cdef class Likelihood:
    """`equations` are the variances, and then any covariance. `correlation` holds the positions of rho, alpha and beta.

    With `scales` of the two series, short memories are kept positive definite on every path.
    """

    cdef Mean mean0, mean1
    cdef Equation variance0, variance1, covariance
    cdef Py_ssize_t n, rows, weights, first_persistence
    cdef int size, law, nu, rho, alpha, beta
    cdef bint always
    cdef double[2] scales
    cdef int[:, ::1] positions  # for each constraint after the weights, the parameters of its slopes

    def __init__(self, int size, means, equations, str law, int nu, correlation=(-1, -1, -1), scales=None):
        self.size, self.law, self.nu, self.always = size, LAWS[law], nu, scales is not None
        self.mean0, self.mean1 = [*means, None][:2]
        self.variance0, self.variance1, self.covariance = [*equations, None, None][:3]
        self.rho, self.alpha, self.beta = correlation
        self.n, self.scales = len(self.mean0.y), list(scales or [1.0, 1.0])
        cdef Equation item
        rows = []
        for item in equations:
            if item.fractional is not None:
                item.offset, self.weights = self.weights, self.weights + item.fractional.lags
            if item.has_persistence:
                row = item.arch, item.beta, item.gamma, item.delta, nu, nu + 1 if self.law == SKEWED else -1
                rows += [row, row] if item.news == THRESHOLD else [row]
        if self.always:
            rows += [(*each, -1, -1, -1) for each in zip(*[(item.omega, item.arch, item.beta) for item in equations])]
        if self.alpha >= 0:
            rows.append((self.alpha, self.beta, -1, -1, -1, -1))
        self.positions, self.rows = np.array(rows, dtype=np.intc).reshape(-1, WIDTH), self.weights + len(rows)

    cdef inline double cost(self) noexcept nogil:
        """About how many multiplications the likelihood and its scores take."""
        return 20.0 * (self.n + self.rows) * self.size

    cdef Py_ssize_t constrain_one(self, Equation item, const double* theta, Table* table, Py_ssize_t at) noexcept nogil:
        if item is None:
            return at
        if item.fractional is not None:
            item.fractional.weights(
                theta[item.d], value_at(theta, item.arch), value_at(theta, item.beta),
                theta[item.amplitude] if item.amplitude >= 0 else 1.0,
                table.slack + item.offset, table.rows, &table.edges[item.offset // item.fractional.lags][0],
            )
        if not item.has_persistence:
            return at
        persistence(item, self.law, self.nu, theta, table, at)
        if item.news == THRESHOLD:
            write_row(table, at + 1, theta[item.arch] + theta[item.gamma], 1, 0, 1)
        return at + 1 + (item.news == THRESHOLD)

    cdef void constrain(self, const double* theta, Table* table) noexcept nogil:
        cdef Py_ssize_t at = self.constrain_one(self.variance0, theta, table, self.weights), which
        at = self.constrain_one(self.variance1, theta, table, at)
        at = self.constrain_one(self.covariance, theta, table, at)
        if self.always:
            least_eigenvalue(theta, &self.positions[at - self.weights, 0], self.scales[0], self.scales[1], 1e-10, table, at)
            for which in range(at + 1, at + 3):
                least_eigenvalue(theta, &self.positions[which - self.weights, 0], 1, 1, 0, table, which)
        if self.alpha >= 0:
            write_row(table, self.rows - 1, 1 - 1e-6 - theta[self.alpha] - theta[self.beta], -1, -1, 0)

    cdef void weight_slopes(self, Equation item, const Table* table, Py_ssize_t at, double* out) noexcept nogil:
        cdef int[4] positions = [item.d, item.arch, item.beta, item.amplitude]
        cdef int which
        for which in range(4):
            if positions[which] >= 0:
                out[positions[which]] += table.slack[(1 + which) * table.rows + at]

    cdef void slopes(self, const Table* table, Py_ssize_t at, double* out) noexcept nogil:
        """Of one constraint, in all parameters."""
        cdef int which
        memset(out, 0, self.size * sizeof(double))
        if at >= self.weights:
            for which in range(WIDTH):
                if self.positions[at - self.weights, which] >= 0:
                    out[self.positions[at - self.weights, which]] += table.slack[(1 + which) * table.rows + at]
        elif self.covariance is not None and at >= self.covariance.offset:
            self.weight_slopes(self.covariance, table, at, out)
        elif self.variance1 is not None and at >= self.variance1.offset:
            self.weight_slopes(self.variance1, table, at, out)
        else:
            self.weight_slopes(self.variance0, table, at, out)

    cdef bint kinked(self, const double* theta) noexcept nogil:
        """Whether the likelihood has a corner, or nearly, wherever an error is zero."""
        if self.law == GED and theta[self.nu] < 1.5 or self.covariance is not None and self.covariance.news != CROSS:
            return True
        return self.variance0.news == POWER and (
            theta[self.variance0.delta] < 1.5 or self.variance1 is not None and theta[self.variance1.delta] < 1.5
        )

    cdef void add_jacobian(self, Work* work, Mean mean, const double* theta, Series* out) noexcept nogil:
        if mean.power >= 0:
            add_lagged(work.n, out.value, -theta[mean.power], &mean.log_maturity[0], 0)
            add_partial(work, out, mean.power, -1, &mean.log_maturity[0], 0)

    cdef void observations(self, Work* work, const double* theta, const Table* table, int wanted, Series* out, Series* scores) noexcept nogil:
        """Each observation's log likelihood, and the rows for the outer product. The `table` must be that of `theta`."""
        cdef Series[2] errors
        cdef Series[3] moments
        work.taken, work.size = 1, self.size if wanted != VALUE else 0
        self.mean0.errors(work, theta, &errors[0])
        self.variance0.moment(work, theta, &errors[0], &errors[0], table, &moments[0])
        if self.mean1 is None:
            single_density(work, self.law, theta, self.nu, &errors[0], &moments[0], out)
        else:
            self.mean1.errors(work, theta, &errors[1])
            self.variance1.moment(work, theta, &errors[1], &errors[1], table, &moments[1])
            if self.covariance is None:
                correlated(work, theta, self.rho, self.alpha, self.beta, errors, moments, &moments[2])
            else:
                self.covariance.moment(work, theta, &errors[0], &errors[1], table, &moments[2])
            joint_density(work, theta, self.nu, errors, moments, out)
            self.add_jacobian(work, self.mean0, theta, out)
            self.add_jacobian(work, self.mean1, theta, out)
        scores[0] = out[0]
        if wanted == INFORMATION and self.law == NORMAL and self.mean1 is None:
            expected_scores(work, &errors[0], &moments[0], scores)

    def evaluate(self, const double[:, ::1] thetas, bint derivatives, bint each):
        """For each row of parameters: the log likelihood and any derivatives, summed or for `each` observation."""
        result = np.zeros((len(thetas), 1 + self.size * derivatives, self.n if each else 1))
        cdef double[:, :, ::1] out = result
        cdef double[::1] cells = np.empty((1 + WIDTH) * self.rows + 1)
        cdef Table table
        cdef Series loglike, scores
        cdef const double* source
        cdef Py_ssize_t point, at
        cdef double work_done = 0
        cdef Work* work = new_work(self.n)
        table.rows, table.slack = self.rows, &cells[0]
        try:
            with nogil:
                for point in range(thetas.shape[0]):
                    allow_interrupt(&work_done, self.cost())
                    self.constrain(&thetas[point, 0], &table)
                    self.observations(work, &thetas[point, 0], &table, GRADIENT if derivatives else VALUE, &loglike, &scores)
                    for at in range(out.shape[1]):
                        source = loglike.slopes[at - 1] if at else loglike.value
                        if source != NULL and each:
                            memcpy(&out[point, at, 0], source, self.n * sizeof(double))
                        elif source != NULL:
                            out[point, at, 0] = total(self.n, source)
            exhausted = work.exhausted
        finally:
            free_work(work)
        if exhausted:
            raise MemoryError
        return result if each else result[..., 0]

    def constraints(self, const double[::1] theta):
        """The slack of each constraint, and a row of its slopes."""
        cells, slopes = np.empty((1 + WIDTH) * self.rows + 1), np.empty((self.rows, self.size))
        cdef double[::1] view = cells
        cdef double[:, ::1] out = slopes
        cdef Table table
        cdef Py_ssize_t at
        table.rows, table.slack = self.rows, &view[0]
        self.constrain(&theta[0], &table)
        for at in range(self.rows):
            self.slopes(&table, at, &out[at, 0])
        return cells[: self.rows], slopes
