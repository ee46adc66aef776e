# The curvature of a climb, and its quadratic programme: the twins of `Curvature` and `nearest_feasible`.

cdef struct Curvature:
    # Both are k by k, in rows of length k. ``root.T @ matrix @ root`` is the identity.
    int k
    double[MOST * MOST] matrix
    double[MOST * MOST] root


cdef inline double short_dot(int k, const double* a, const double* b) noexcept nogil:
    cdef double result = 0
    cdef int at
    for at in range(k):
        result += a[at] * b[at]
    return result


cdef void factorise(Curvature* self) noexcept nogil:
    """The root is the inverse of Cholesky's upper factor; or if there is none, comes from the diagonal alone."""
    cdef double[MOST * MOST] lower
    cdef int k = self.k, i, j, m
    cdef double rest
    memset(self.root, 0, k * k * sizeof(double))
    for i in range(k):
        for j in range(i + 1):
            rest = self.matrix[i * k + j] - short_dot(j, &lower[i * k], &lower[j * k])
            if j == i and not rest > 0:
                for m in range(k):
                    self.root[m * k + m] = 1 / sqrt(fabs(self.matrix[m * k + m]))
                return
            lower[i * k + j] = sqrt(rest) if j == i else rest / lower[j * k + j]
    for i in range(k):
        self.root[i * k + i] = 1 / lower[i * k + i]
        for j in range(i + 1, k):
            self.root[i * k + j] = -short_dot(j - i, &self.root[i * k + i], &lower[j * k + i]) / lower[j * k + j]


cdef double squared_length(int k, const double* matrix, const double* step) noexcept nogil:
    cdef double result = 0
    cdef int at
    for at in range(k):
        result += step[at] * short_dot(k, matrix + at * k, step)
    return result


cdef void whiten(const Curvature* self, const double* x, double* out) noexcept nogil:
    """x @ root."""
    cdef int at
    memset(out, 0, self.k * sizeof(double))
    for at in range(self.k):
        add_lagged(self.k, out, x[at], &self.root[at * self.k], 0)


cdef void learn(Curvature* self, const double* step, double* change, bint first) noexcept nogil:
    """Powell's damped BFGS update, for a `step` that lowered the gradient by `change`."""
    cdef double[MOST] image
    cdef int k = self.k, i, j
    cdef double expected = squared_length(k, self.matrix, step), seen = short_dot(k, step, change), share
    if not expected > 0:
        return
    if first and 0 < seen < expected:
        share = fmax(seen / expected, 0.2)
        expected *= share
        for i in range(k * k):
            self.matrix[i] *= share
    for i in range(k):
        image[i] = short_dot(k, &self.matrix[i * k], step)
    if seen < 0.2 * expected:
        share, seen = 0.8 * expected / (expected - seen), 0.2 * expected
        for i in range(k):
            change[i] = share * change[i] + (1 - share) * image[i]
    for i in range(k):
        for j in range(k):
            self.matrix[i * k + j] += change[i] * change[j] / seen - image[i] * image[j] / expected
    factorise(self)


cdef void project(int k, int count, const Py_ssize_t* active, const double* normals, double* direction, double* shares) noexcept nogil:
    """Take from `direction` its part in the span of the `active` normals, and give their `shares` in that part."""
    cdef double[(MOST + 1) * MOST] basis
    cdef double[(MOST + 1) * (MOST + 1)] triangle
    cdef double* vector
    cdef double overlap
    cdef int i, j, again
    for i in range(count + 1):
        vector = <double*>memcpy(&basis[i * k], normals + active[i] * k, k * sizeof(double)) if i < count else direction
        memset(&triangle[i * MOST], 0, (i + 1) * sizeof(double))
        for again in range(2):  # neighbouring weights have all but parallel normals
            for j in range(i):
                overlap = short_dot(k, &basis[j * k], vector)
                triangle[i * MOST + j] += overlap
                add_lagged(k, vector, -overlap, &basis[j * k], 0)
        if i < count:
            triangle[i * MOST + i] = sqrt(short_dot(k, vector, vector))
            for j in range(k):
                vector[j] /= triangle[i * MOST + i]
    for i in range(count - 1, -1, -1):
        shares[i] = triangle[count * MOST + i]
        for j in range(i + 1, count):
            shares[i] -= triangle[j * MOST + i] * shares[j]
        shares[i] /= triangle[i * MOST + i]


cdef bint nearest_feasible(int k, Py_ssize_t rows, double* normals, double* slack, double* u, double* multipliers, double* lengths) noexcept nogil:
    """Move u to the nearest point with ``slack + normals @ u >= 0``, if there is one (Goldfarb and Idnani 1983)."""
    cdef Py_ssize_t[MOST + 1] active
    cdef double[MOST] direction, shares
    cdef Py_ssize_t at, entering = -1
    cdef int count = 0, i, leaving, _
    cdef double least, distance, square, step
    for at in range(rows):
        lengths[at] = sqrt(short_dot(k, normals + at * k, normals + at * k)) or 1.0
        slack[at], multipliers[at], square = slack[at] / lengths[at], 0, 1 / lengths[at]
        for i in range(k):
            normals[at * k + i] *= square
    for _ in range(50 + 20 * k):
        least = -1e-11
        for at in range(rows if entering < 0 else 0):
            distance = slack[at] + short_dot(k, normals + at * k, u)
            if distance < least:
                for i in range(count):
                    distance = 0.0 if active[i] == at else distance
                least, entering = (distance, at) if distance < least else (least, entering)
        if entering < 0:
            for at in range(rows):
                multipliers[at] /= lengths[at]
            return True
        memcpy(direction, normals + entering * k, k * sizeof(double))
        project(k, count, active, normals, direction, shares)
        square, leaving = short_dot(k, direction, direction), -1
        step = -(slack[entering] + short_dot(k, normals + entering * k, u)) / square if square > 1e-18 and count < k else INFINITY
        for i in range(count):
            if shares[i] > 1e-12 and multipliers[active[i]] / shares[i] < step:
                step, leaving = multipliers[active[i]] / shares[i], i
        if not isfinite(step):
            return False
        add_lagged(k, u, step, direction, 0)
        for i in range(count):
            multipliers[active[i]] -= step * shares[i]
        multipliers[entering] += step
        if leaving < 0:
            active[count], count, entering = entering, count + 1, -1
        else:
            multipliers[active[leaving]], count = 0, count - 1
            for i in range(leaving, count):
                active[i] = active[i + 1]
    return False
