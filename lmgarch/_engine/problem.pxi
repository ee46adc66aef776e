# A likelihood as a function of the optimiser's coordinates x, which are the free parameters rescaled to order one.
#
# This is the compiled version of _optimize/problem.py, which explains the coordinates. `theta` is the vector of all
# parameters in the data's units, and k is the number of coordinates.

cdef enum:  # the rows of `Problem.box`, which has a column for each coordinate
    BOX_LOWER = 0
    BOX_UPPER = 1

cdef enum:  # the rows of `Problem.scaling`, which has a column for each parameter
    SCALING_OFFSET = 0  # the value of a fixed parameter, or the constant term of one that follows a leader
    SCALING_UNIT = 1  # the factor that turns the coordinate into the parameter
    SCALING_BASE = 2  # the base of a further factor, ``base ** theta[exponent]``

cdef enum:  # the rows of `Problem.links`, which has a column for each parameter
    LINK_RECIPROCAL = 0  # 1 if the coordinate is one over the parameter, and otherwise 0
    LINK_EXPONENT = 1  # the position of the exponent of the further factor, or -1 if there is no such factor
    LINK_LEADER = 2  # the position of the parameter that this one follows, or -1
    LINK_SIGN = 3  # the sign in ``follower = offset + sign * leader``


cdef struct Point:
    # `Problem.place` sets the first four fields and clears `scored`. `Problem.evaluate` sets the others.
    double[MOST] x
    double[MOST] theta
    Table table  # the slack of each constraint, which is negative if it is violated, and the slack's derivatives
    bint feasible
    double llf
    double[MOST] gradient  # with respect to the coordinates
    double[MOST * MOST] outer  # the outer product of the scores, or the expected information, k by k
    bint scored  # whether `outer` is the outer product of the actual scores at this point


cdef class Problem:
    """The map from coordinates to parameters, and the likelihood and its constraints in terms of the coordinates.

    `free` holds the position in `theta` of each coordinate. The enums above describe the other arrays.
    """

    cdef Likelihood likelihood
    cdef Settings settings
    cdef const double[:, ::1] scaling, box
    cdef const Py_ssize_t[:, ::1] links
    cdef const Py_ssize_t[::1] free
    cdef int k

    def __init__(self, Likelihood likelihood, Settings settings not None, free, box, scaling, links):
        self.likelihood = likelihood
        self.settings = settings
        self.free = free
        self.box = box
        self.scaling = scaling
        self.links = links
        self.k = len(free)

    cdef inline bint violates(self, const Point* point, Py_ssize_t constraint) noexcept nogil:
        """Return whether the point violates this constraint. A slack of NaN counts as a violation."""
        return not point.table.slack[constraint] >= -self.settings.values.CONSTRAINT_TOLERANCE

    cdef void place(self, Point* point, const double* x, double share, const double* move) noexcept nogil:
        """Put the point at ``x + share * move``, clipped to the box, and compute its parameters and constraints."""
        cdef double* theta = point.theta
        cdef Py_ssize_t i, position, exponent, leader, constraint, violations = 0
        memcpy(theta, &self.scaling[SCALING_OFFSET, 0], self.likelihood.size * sizeof(double))
        for i in range(self.k):
            position = self.free[i]
            point.x[i] = fmin(fmax(x[i] + share * move[i], self.box[BOX_LOWER, i]), self.box[BOX_UPPER, i])
            if self.links[LINK_RECIPROCAL, position]:
                theta[position] = 1 / point.x[i]
            else:
                theta[position] = point.x[i] * self.scaling[SCALING_UNIT, position]
        for position in range(self.likelihood.size):
            exponent = self.links[LINK_EXPONENT, position]
            if exponent >= 0:
                theta[position] *= pow(self.scaling[SCALING_BASE, position], theta[exponent])
            leader = self.links[LINK_LEADER, position]
            if leader >= 0:
                theta[position] += self.links[LINK_SIGN, position] * theta[leader]
        self.likelihood.constrain(theta, &point.table)
        for constraint in range(point.table.rows):
            violations += self.violates(point, constraint)
        point.feasible = violations == 0
        point.scored = False

    cdef void to_coordinates(self, Point* point, double* slopes, double* out) noexcept nogil:
        """Turn derivatives with respect to the parameters into derivatives with respect to the coordinates.

        This is the chain rule for the map in `place`. The `slopes` are overwritten.
        """
        cdef const double* theta = point.theta
        cdef Py_ssize_t i, position, exponent, leader
        for position in range(self.likelihood.size):
            leader = self.links[LINK_LEADER, position]
            if leader >= 0:
                slopes[leader] += self.links[LINK_SIGN, position] * slopes[position]
            exponent = self.links[LINK_EXPONENT, position]
            if exponent >= 0 and slopes[position] != 0:
                slopes[exponent] += slopes[position] * theta[position] * log(self.scaling[SCALING_BASE, position])
                slopes[position] *= pow(self.scaling[SCALING_BASE, position], theta[exponent])
        for i in range(self.k):
            position = self.free[i]
            if self.links[LINK_RECIPROCAL, position]:
                out[i] = slopes[position] * (-theta[position] * theta[position])
            else:
                out[i] = slopes[position] * self.scaling[SCALING_UNIT, position]

    cdef void normal(self, Point* point, Py_ssize_t constraint, double* out) noexcept nogil:
        """Write the normal of one constraint, which is the gradient of its slack with respect to the coordinates."""
        cdef double[MOST] slopes
        self.likelihood.slopes(&point.table, constraint, slopes)
        self.to_coordinates(point, slopes, out)

    cdef void outer_product(self, Work* work, Point* point, const Series* scores) noexcept nogil:
        """Set `point.outer` to the outer product of the scores with respect to the coordinates."""
        cdef double[MOST * MOST] by_parameters  # size by size
        cdef double[MOST * MOST] half_converted  # size by k
        cdef double[MOST] column
        cdef int size = self.likelihood.size, k = self.k, i, j
        for i in range(size):
            for j in range(i + 1):
                by_parameters[i * size + j] = 0
                if scores.slopes[i] != NULL and scores.slopes[j] != NULL:
                    by_parameters[i * size + j] = dot(work.n, scores.slopes[i], scores.slopes[j])
                by_parameters[j * size + i] = by_parameters[i * size + j]
        # The chain rule is applied to the rows and then to the columns of this small matrix, not to each observation.
        for i in range(size):
            self.to_coordinates(point, &by_parameters[i * size], &half_converted[i * k])
        for j in range(k):
            for i in range(size):
                column[i] = half_converted[i * k + j]
            self.to_coordinates(point, column, &point.outer[j * k])

    cdef bint evaluate(self, Work* work, Point* point, double floor, int wanted) noexcept nogil:
        """Compute the log likelihood and, if it is above `floor`, the derivatives that are `wanted`.

        Return whether the log likelihood is above `floor` and everything that was computed is finite.
        """
        cdef Series loglike, scores
        cdef double[MOST] slopes
        cdef int position
        self.likelihood.observations(work, point.theta, &point.table, wanted, &loglike, &scores)
        point.llf = total(work.n, loglike.value)
        if not floor < point.llf < INFINITY:
            return False
        if wanted == VALUE:
            return True
        for position in range(self.likelihood.size):
            slopes[position] = total(work.n, loglike.slopes[position]) if loglike.slopes[position] != NULL else 0.0
        self.to_coordinates(point, slopes, point.gradient)
        if wanted != GRADIENT:
            self.outer_product(work, point, &scores)
            if not isfinite(total(self.k * self.k, point.outer)):
                return False
            # The two series share their storage unless the expected information has replaced the actual scores.
            point.scored = scores.value == loglike.value
        return isfinite(short_dot(self.k, point.gradient, point.gradient))
