# A likelihood as a function of the optimiser's coordinates x, which are the free parameters rescaled to order one.
#
# This is the compiled version of _optimize/problem.py, which explains the coordinates. `theta` is the vector of all
# parameters in the data's units, and k is the number of coordinates.

cdef enum:  # the rows of `Problem.box`, which has a column for each coordinate
    BOX_LOWER = 0
    BOX_UPPER = 1

cdef enum:  # the rows of `Problem.scaling`, which has a column for each parameter
    SCALING_OFFSET = 0  # the value of a fixed parameter, or the constant term of one that follows others
    SCALING_UNIT = 1  # the factor that turns the coordinate into the parameter
    SCALING_BASE = 2  # the base of a further factor, ``base ** theta[exponent]``, as in APARCH's scale^delta

cdef enum:  # the rows of `Problem.transforms`, which has a column for each parameter
    TRANSFORM_RECIPROCAL = 0  # 1 if the coordinate is one over the parameter, and otherwise 0
    TRANSFORM_EXPONENT = 1  # the position of the exponent of the further factor, or -1 if there is no such factor

cdef enum:  # the columns of `Problem.followers`, each of whose rows says that ``follower += sign * leader``
    FOLLOWER = 0
    LEADER = 1
    SIGN = 2


cdef struct Point:
    # `Problem.place` sets the first four fields and clears `scored`. The methods named `compute_` set the others.
    double[MOST] x
    double[MOST] theta
    Table table  # the slack of each constraint, which is negative if it is violated
    bint feasible
    double llf
    Evaluation evaluation  # It is valid only until another point is evaluated.
    double[MOST] gradient  # with respect to the coordinates
    double[MOST * MOST] outer  # the outer product of the scores, or the expected information, k by k
    bint scored  # whether `outer` is the outer product of the actual scores at this point


@cython.final
cdef class Problem:
    """The map from coordinates to parameters, and the likelihood and its constraints in terms of the coordinates.

    `free` holds the position in `theta` of each coordinate. The enums above describe the other arrays.
    """

    cdef Likelihood likelihood
    cdef Settings settings
    cdef const double[:, ::1] scaling, box
    cdef const Py_ssize_t[:, ::1] transforms, followers
    cdef const Py_ssize_t[::1] free
    cdef int k

    def __init__(self, Likelihood likelihood, Settings settings not None, free, box, scaling, transforms, followers):
        self.likelihood = likelihood
        self.settings = settings
        self.free = free
        self.box = box
        self.scaling = scaling
        self.transforms = transforms
        self.followers = followers
        self.k = len(free)

    cdef inline bint violates(self, const Point* point, Py_ssize_t constraint) noexcept nogil:
        """Return whether the point violates this constraint. A slack of NaN counts as a violation."""
        return not point.table.slack[constraint] >= -self.settings.values.CONSTRAINT_TOLERANCE

    cdef void place(self, Point* point, const double* x, double share, const double* move) noexcept nogil:
        """Put the point at ``x + share * move``, clipped to the box, and compute its parameters and constraints."""
        cdef double* theta = point.theta
        cdef Py_ssize_t i, position, exponent, constraint, violations = 0
        cdef double tolerance = self.settings.values.CONSTRAINT_TOLERANCE
        cdef const double* slack = point.table.slack
        memcpy(theta, &self.scaling[SCALING_OFFSET, 0], self.likelihood.size * sizeof(double))
        for i in range(self.k):
            position = self.free[i]
            point.x[i] = fmin(fmax(x[i] + share * move[i], self.box[BOX_LOWER, i]), self.box[BOX_UPPER, i])
            if self.transforms[TRANSFORM_RECIPROCAL, position]:
                theta[position] = 1 / point.x[i]
            else:
                theta[position] = point.x[i] * self.scaling[SCALING_UNIT, position]
        for position in range(self.likelihood.size):
            exponent = self.transforms[TRANSFORM_EXPONENT, position]
            if exponent >= 0:
                theta[position] *= pow(self.scaling[SCALING_BASE, position], theta[exponent])
        for i in range(self.followers.shape[0]):
            theta[self.followers[i, FOLLOWER]] += self.followers[i, SIGN] * theta[self.followers[i, LEADER]]
        self.likelihood.fill(theta, &point.table)
        for constraint in range(point.table.constraint_count):
            violations += not slack[constraint] >= -tolerance
        point.feasible = violations == 0
        point.scored = False

    cdef void to_coordinates(self, Point* point, double* slopes, double* out) noexcept nogil:
        """Turn derivatives with respect to the parameters into derivatives with respect to the coordinates.

        This is the chain rule for the map in `place`. The `slopes` are overwritten.
        """
        cdef const double* theta = point.theta
        cdef Py_ssize_t i, position, exponent
        for i in range(self.followers.shape[0]):
            slopes[self.followers[i, LEADER]] += self.followers[i, SIGN] * slopes[self.followers[i, FOLLOWER]]
        for position in range(self.likelihood.size):
            exponent = self.transforms[TRANSFORM_EXPONENT, position]
            if exponent >= 0 and slopes[position] != 0:
                slopes[exponent] += slopes[position] * theta[position] * log(self.scaling[SCALING_BASE, position])
                slopes[position] *= pow(self.scaling[SCALING_BASE, position], theta[exponent])
        for i in range(self.k):
            position = self.free[i]
            if self.transforms[TRANSFORM_RECIPROCAL, position]:
                out[i] = slopes[position] * (-theta[position] * theta[position])
            else:
                out[i] = slopes[position] * self.scaling[SCALING_UNIT, position]

    cdef void normal(self, Point* point, Py_ssize_t constraint, double* out) noexcept nogil:
        """Write the normal of one constraint, which is the gradient of its slack with respect to the coordinates."""
        cdef double[MOST] slopes
        self.likelihood.slopes(point.theta, &point.table, constraint, slopes)
        self.to_coordinates(point, slopes, out)

    cdef Work* borrow_work(self) except NULL:
        """Return work space that computes the derivatives in all parameters that are not fixed."""
        cdef Work* work = borrow_work(self.likelihood.n, self.likelihood.size)
        cdef Py_ssize_t i
        for i in range(self.k):
            work.needed[self.free[i]] = True
        for i in range(self.followers.shape[0]):
            work.needed[self.followers[i, FOLLOWER]] = True
        return work

    cdef int compute_llf(self, Work* work, Point* point) except -1 nogil:
        """Compute the log likelihood at a point. The tape in `work` then belongs to that point."""
        self.likelihood.observations(work, point.theta, &point.table, &point.evaluation)
        point.llf = total(work.n, point.evaluation.loglike.value)
        return 0

    cdef int compute_gradient(self, Work* work, Point* point) except -1 nogil:
        """Compute the gradient from the point's tape, and return whether it is finite."""
        cdef double[MOST] slopes
        backward_pass(work, point.evaluation.loglike, slopes)
        self.to_coordinates(point, slopes, point.gradient)
        return isfinite(short_dot(self.k, point.gradient, point.gradient))

    cdef int compute_outer_product(self, Work* work, Point* point, bint prefer_information) except -1 nogil:
        """Compute the gradient and the scores' outer product from the point's tape. Return whether they are finite.

        With `prefer_information`, the expected information replaces the outer product if the likelihood has it.
        """
        cdef double* scores[MOST]  # a row for each parameter, or NULL if it is fixed or has no effect
        cdef double[MOST] slopes
        cdef Series* loglike = point.evaluation.loglike
        cdef Series* source = loglike
        cdef int position
        if prefer_information and self.likelihood.has_information:
            source = expected_scores(work, point.evaluation.residual, point.evaluation.variance)
        cdef Py_ssize_t rows_before = work.rows.taken, rows_in_use
        for position in range(self.likelihood.size):
            scores[position] = NULL
            slopes[position] = 0
            if work.needed[position]:
                rows_in_use = work.rows.taken
                forward_pass(work, position)
                if loglike.change != NULL:
                    slopes[position] = total(work.n, loglike.change)
                scores[position] = keep_row(work, source.change, rows_in_use)
        self.to_coordinates(point, slopes, point.gradient)
        self.multiply_scores(work.n, point, scores)
        work.rows.taken = rows_before
        if not isfinite(total(self.k * self.k, point.outer)):
            return False
        point.scored = source == loglike
        return isfinite(short_dot(self.k, point.gradient, point.gradient))

    cdef void multiply_scores(self, Py_ssize_t n, Point* point, double** scores) noexcept nogil:
        """Set `point.outer` to the outer product of the scores with respect to the coordinates."""
        cdef double[MOST * MOST] by_parameters  # size by size
        cdef double[MOST * MOST] half_converted  # size by k
        cdef double[MOST] column
        cdef int size = self.likelihood.size, k = self.k, i, j
        for i in range(size):
            for j in range(i + 1):
                by_parameters[i * size + j] = 0
                if scores[i] != NULL and scores[j] != NULL:
                    by_parameters[i * size + j] = dot(n, scores[i], scores[j])
                by_parameters[j * size + i] = by_parameters[i * size + j]
        # The chain rule is applied to the rows and then to the columns of this small matrix, not to each observation.
        for i in range(size):
            self.to_coordinates(point, &by_parameters[i * size], &half_converted[i * k])
        for j in range(k):
            for i in range(size):
                column[i] = half_converted[i * k + j]
            self.to_coordinates(point, column, &point.outer[j * k])
