# The linear algebra of the optimiser: its curvature matrix, and the quadratic programme that gives each step.
#
# This is the compiled version of `Curvature` in _optimize/steps.py and of _optimize/quadratic.py, which explain the
# methods. Throughout, k is the number of coordinates. A matrix with k columns is stored row by row without gaps, so its
# element (i, j) is at ``i * k + j``. A call of `add_lagged` with lag 0 adds a multiple of one vector to another.

cdef struct Curvature:
    int k
    double[MOST * MOST] matrix  # a positive definite approximation to minus the Hessian
    double[MOST * MOST] root  # upper triangular, such that ``root.T @ matrix @ root`` is the identity


cdef inline double short_dot(int k, const double* a, const double* b) noexcept nogil:
    """Return the inner product of two vectors that are too short to gain from the vector instructions of `dot`."""
    cdef double result = 0
    cdef int i
    for i in range(k):
        result += a[i] * b[i]
    return result


cdef void factorise(Curvature* self) noexcept nogil:
    """Set `root` to the inverse of the upper Cholesky factor of `matrix`.

    If rounding has left the matrix without a Cholesky factor, the root is made from the diagonal alone.
    """
    cdef double[MOST * MOST] lower
    cdef int k = self.k, i, j, m
    cdef double remainder
    memset(self.root, 0, k * k * sizeof(double))
    for i in range(k):
        for j in range(i + 1):
            remainder = self.matrix[i * k + j] - short_dot(j, &lower[i * k], &lower[j * k])
            if j == i and not remainder > 0:
                for m in range(k):
                    self.root[m * k + m] = 1 / sqrt(fabs(self.matrix[m * k + m]))
                return
            lower[i * k + j] = sqrt(remainder) if j == i else remainder / lower[j * k + j]
    # Each row of the inverse follows by substitution.
    for i in range(k):
        self.root[i * k + i] = 1 / lower[i * k + i]
        for j in range(i + 1, k):
            self.root[i * k + j] = -short_dot(j - i, &self.root[i * k + i], &lower[j * k + i]) / lower[j * k + j]


cdef double squared_length(int k, const double* matrix, const double* step) noexcept nogil:
    """Return ``step @ matrix @ step``. For a curvature matrix, that is the squared length in standard errors."""
    cdef double result = 0
    cdef int i
    for i in range(k):
        result += step[i] * short_dot(k, matrix + i * k, step)
    return result


cdef void whiten(const Curvature* self, const double* x, double* out) noexcept nogil:
    """Write ``x @ root``, which is the gradient x in the coordinates where the curvature is the identity."""
    cdef int i
    memset(out, 0, self.k * sizeof(double))
    for i in range(self.k):
        add_lagged(self.k, out, x[i], &self.root[i * self.k], 0)


cdef void bfgs_update(
    Curvature* self, const double* step, double* change, bint is_first, const SettingValues* settings
) noexcept nogil:
    """Apply Powell's damped BFGS update for a `step` that lowered the gradient by `change`, which is overwritten."""
    cdef double[MOST] expected_change
    cdef int k = self.k, i, j
    cdef double expected = squared_length(k, self.matrix, step)
    cdef double observed = short_dot(k, step, change)
    cdef double scaling, weight
    if not expected > 0:
        return
    if is_first and 0 < observed < expected:
        scaling = fmax(observed / expected, settings.MIN_CURVATURE_SCALING)
        expected *= scaling
        for i in range(k * k):
            self.matrix[i] *= scaling
    for i in range(k):
        expected_change[i] = short_dot(k, &self.matrix[i * k], step)
    if observed < settings.BFGS_DAMPING * expected:
        weight = (1 - settings.BFGS_DAMPING) * expected / (expected - observed)
        observed = settings.BFGS_DAMPING * expected
        for i in range(k):
            change[i] = weight * change[i] + (1 - weight) * expected_change[i]
    for i in range(k):
        for j in range(k):
            self.matrix[i * k + j] += (
                change[i] * change[j] / observed - expected_change[i] * expected_change[j] / expected
            )
    factorise(self)


cdef void remove_active_span(
    int k, int count, const Py_ssize_t* active, const double* normals, double* direction, double* coefficients
) noexcept nogil:
    """Regress `direction` on the `count` active normals. Write the `coefficients`, and leave the residual in its place.

    The regression is a QR decomposition by Gram-Schmidt, with `direction` as the last column.
    """
    cdef double[(MOST + 1) * MOST] basis  # Q, with one orthonormal vector in each row
    cdef double[(MOST + 1) * (MOST + 1)] triangle  # the transpose of R, in rows of length MOST
    cdef double* vector
    cdef double overlap
    cdef int i, j, _
    for i in range(count + 1):
        if i < count:
            vector = &basis[i * k]
            memcpy(vector, normals + active[i] * k, k * sizeof(double))
        else:
            vector = direction
        memset(&triangle[i * MOST], 0, (i + 1) * sizeof(double))
        # The constraints on the weights of neighbouring lags have nearly parallel normals. One pass would not leave
        # such vectors orthogonal, because of rounding.
        for _ in range(2):
            for j in range(i):
                overlap = short_dot(k, &basis[j * k], vector)
                triangle[i * MOST + j] += overlap
                add_lagged(k, vector, -overlap, &basis[j * k], 0)
        if i < count:
            triangle[i * MOST + i] = sqrt(short_dot(k, vector, vector))
            for j in range(k):
                vector[j] /= triangle[i * MOST + i]
    for i in range(count - 1, -1, -1):
        coefficients[i] = triangle[count * MOST + i]
        for j in range(i + 1, count):
            coefficients[i] -= triangle[j * MOST + i] * coefficients[j]
        coefficients[i] /= triangle[i * MOST + i]


cdef inline bint is_active(Py_ssize_t constraint, int count, const Py_ssize_t* active) noexcept nogil:
    cdef int i
    for i in range(count):
        if active[i] == constraint:
            return True
    return False


cdef bint nearest_feasible(
    int k,
    Py_ssize_t rows,
    double* normals,
    double* slack,
    double* u,
    double* multipliers,
    double* lengths,
    const SettingValues* settings,
) noexcept nogil:
    """Move u to the nearest point with ``slack + normals @ u >= 0``, and return whether one was found.

    This is the dual active-set method of Goldfarb and Idnani (1983). There are `rows` constraints, and their Lagrange
    `multipliers` are written too. `normals` and `slack` are rescaled in place, and `lengths` is scratch space.
    """
    cdef Py_ssize_t[MOST + 1] active  # the constraints that hold with equality
    cdef int count = 0  # the number of active constraints
    cdef Py_ssize_t entering = -1  # the violated constraint that is being made active, or -1
    cdef int leaving  # the place in `active` of the constraint that must be dropped first, or -1
    cdef double[MOST] direction, coefficients
    cdef Py_ssize_t constraint
    cdef int i, _
    cdef double scaling, lowest, distance, square, step

    # With normals of length one, each slack is a distance.
    for constraint in range(rows):
        lengths[constraint] = sqrt(short_dot(k, normals + constraint * k, normals + constraint * k)) or 1.0
        slack[constraint] /= lengths[constraint]
        multipliers[constraint] = 0
        scaling = 1 / lengths[constraint]
        for i in range(k):
            normals[constraint * k + i] *= scaling

    for _ in range(settings.QP_ITERATIONS + settings.QP_ITERATIONS_PER_COORDINATE * k):
        # The most violated constraint enters next. If none is violated, u is the solution.
        if entering < 0:
            lowest = -settings.QP_FEASIBILITY_TOLERANCE
            for constraint in range(rows):
                distance = slack[constraint] + short_dot(k, normals + constraint * k, u)
                if distance < lowest and not is_active(constraint, count, active):
                    lowest = distance
                    entering = constraint
        if entering < 0:
            for constraint in range(rows):
                multipliers[constraint] /= lengths[constraint]
            return True

        # Moving along this direction repairs the entering constraint, and keeps the active ones at equality.
        memcpy(direction, normals + entering * k, k * sizeof(double))
        remove_active_span(k, count, active, normals, direction, coefficients)
        square = short_dot(k, direction, direction)
        step = INFINITY
        if square > settings.QP_DEPENDENCE_TOLERANCE and count < k:
            step = -(slack[entering] + short_dot(k, normals + entering * k, u)) / square

        # The step ends early if the multiplier of an active constraint falls to zero on the way.
        leaving = -1
        for i in range(count):
            if coefficients[i] > settings.QP_COEFFICIENT_TOLERANCE and multipliers[active[i]] / coefficients[i] < step:
                step = multipliers[active[i]] / coefficients[i]
                leaving = i
        if not isfinite(step):
            return False

        add_lagged(k, u, step, direction, 0)
        for i in range(count):
            multipliers[active[i]] -= step * coefficients[i]
        multipliers[entering] += step
        if leaving < 0:
            active[count] = entering
            count += 1
            entering = -1
        else:
            multipliers[active[leaving]] = 0
            count -= 1
            for i in range(leaving, count):
                active[i] = active[i + 1]
    return False
