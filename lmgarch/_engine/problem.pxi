# A likelihood in the optimiser's coordinates: the twin of _estimation/problem.py.

cdef struct Point:
    double[MOST] x
    double[MOST] theta
    double[MOST] gradient
    double[MOST * MOST] outer
    Table table
    double llf
    bint feasible, scored


cdef inline bint violated(const Point* point, Py_ssize_t at) noexcept nogil:
    return not point.table.slack[at] >= -1e-13


cdef class Problem:
    """The rows of `layout` are, by parameter: its value if fixed, its unit, and the base of any power in its unit.

    Those of `links`: whether it is a reciprocal, the position of that power, the parameter that it follows, and the
    sign with which it does so. `box` has the lower and upper bounds of the `free` ones.
    """

    cdef Likelihood likelihood
    cdef const double[:, ::1] layout, box
    cdef const Py_ssize_t[:, ::1] links
    cdef const Py_ssize_t[::1] free
    cdef int k

    def __init__(self, Likelihood likelihood, free, box, layout, links):
        self.likelihood, self.free, self.box, self.layout, self.links, self.k = likelihood, free, box, layout, links, len(free)

    cdef void place(self, Point* point, const double* x, double share, const double* move) noexcept nogil:
        """At ``x + share * move``, kept inside the box."""
        cdef double* theta = point.theta
        cdef Py_ssize_t i, at, broken = 0
        memcpy(theta, &self.layout[0, 0], self.likelihood.size * sizeof(double))
        for i in range(self.k):
            at, point.x[i] = self.free[i], fmin(fmax(x[i] + share * move[i], self.box[0, i]), self.box[1, i])
            theta[at] = 1 / point.x[i] if self.links[0, at] else point.x[i] * self.layout[1, at]
        for at in range(self.likelihood.size):
            if self.links[1, at] >= 0:
                theta[at] *= pow(self.layout[2, at], theta[self.links[1, at]])
            if self.links[2, at] >= 0:
                theta[at] += self.links[3, at] * theta[self.links[2, at]]
        self.likelihood.constrain(theta, &point.table)
        for at in range(point.table.rows):
            broken += violated(point, at)
        point.feasible, point.scored = not broken, False

    cdef void to_coordinates(self, Point* point, double* slopes, double* out) noexcept nogil:
        """From derivatives in the parameters, which are overwritten."""
        cdef const double* theta = point.theta
        cdef Py_ssize_t i, at
        for at in range(self.likelihood.size):
            if self.links[2, at] >= 0:
                slopes[self.links[2, at]] += self.links[3, at] * slopes[at]
            if self.links[1, at] >= 0 and slopes[at] != 0:
                slopes[self.links[1, at]] += slopes[at] * theta[at] * log(self.layout[2, at])
                slopes[at] *= pow(self.layout[2, at], theta[self.links[1, at]])
        for i in range(self.k):
            at = self.free[i]
            out[i] = slopes[at] * (-theta[at] * theta[at] if self.links[0, at] else self.layout[1, at])

    cdef void normal(self, Point* point, Py_ssize_t at, double* out) noexcept nogil:
        cdef double[MOST] slopes
        self.likelihood.slopes(&point.table, at, slopes)
        self.to_coordinates(point, slopes, out)

    cdef void outer_product(self, Work* work, Point* point, const Series* scores) noexcept nogil:
        cdef double[MOST * MOST] full, half
        cdef double[MOST] column
        cdef int size = self.likelihood.size, k = self.k, i, j
        for i in range(size):
            for j in range(i + 1):
                full[i * size + j] = 0
                if scores.slopes[i] != NULL and scores.slopes[j] != NULL:
                    full[i * size + j] = dot(work.n, scores.slopes[i], scores.slopes[j])
                full[j * size + i] = full[i * size + j]
        for i in range(size):
            self.to_coordinates(point, &full[i * size], &half[i * k])
        for j in range(k):
            for i in range(size):
                column[i] = half[i * k + j]
            self.to_coordinates(point, column, &point.outer[j * k])

    cdef bint evaluate(self, Work* work, Point* point, double floor, int wanted) noexcept nogil:
        """Whether the likelihood is above `floor`, and all that is `wanted` is finite."""
        cdef Series loglike, scores
        cdef double[MOST] slopes
        cdef int at
        self.likelihood.observations(work, point.theta, &point.table, wanted, &loglike, &scores)
        point.llf = total(work.n, loglike.value)
        if not floor < point.llf < INFINITY or wanted == VALUE:
            return floor < point.llf < INFINITY
        for at in range(self.likelihood.size):
            slopes[at] = total(work.n, loglike.slopes[at]) if loglike.slopes[at] != NULL else 0.0
        self.to_coordinates(point, slopes, point.gradient)
        if wanted != GRADIENT:
            self.outer_product(work, point, &scores)
            if not isfinite(total(self.k * self.k, point.outer)):
                return False
            point.scored = scores.value == loglike.value
        return isfinite(short_dot(self.k, point.gradient, point.gradient))
