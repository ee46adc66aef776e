# Recursions that feed back on themselves. Each is the twin of the Python function of its name, and takes its arguments.

def log_variances(double[::1] level, double[::1] z, const double[::1] alpha, const double[::1] gamma, const double[::1] beta, double centre, double before, const double[::1] tail, double[::1] news):
    cdef Py_ssize_t length = tail.shape[0], t, j
    cdef double value, work_done = 0
    with nogil:
        for t in range(level.shape[0]):
            allow_interrupt(&work_done, min(t, length) + alpha.shape[0] + beta.shape[0])
            value = 0
            for j in range(min(t, alpha.shape[0])):
                value += alpha[j] * (fabs(z[t - 1 - j]) - centre) + gamma[j] * z[t - 1 - j]
            if length:
                news[t + length], j = value, max(length - t, 0)
                value += dot(length - j, &tail[0] + j, &news[t + j])
            value += level[t]
            for j in range(beta.shape[0]):
                value += beta[j] * (level[t - 1 - j] if j < t else before)
            level[t] = value if fabs(value - before) < 200 else NAN
            z[t] *= exp(-0.5 * level[t])
    return np.asarray(level)


def innovation_recursion(double[::1] mu, double[::1] news, const double[::1] gamma, const double[::1] pi, Py_ssize_t count):
    cdef Py_ssize_t length = gamma.shape[0] // count, date, first, series, at
    cdef double value
    with nogil:
        for date in range((mu.shape[0] - length) // count):
            first = length + date * count
            for series in range(count):
                value = mu[first + series]
                for at in range(length):
                    value += gamma[series * length + at] * news[first - length + at] + pi[series * length + at] * mu[first - length + at]
                mu[first + series] = value if fabs(value - news[first + series]) < 200 else NAN
                news[first + series] = exp(0.5 * (news[first + series] - mu[first + series]))
    return np.asarray(mu)


def mark_moves(kept, const double[::1] price, double threshold):
    cdef unsigned char[::1] marks = kept.view(np.uint8)
    cdef double last = 0
    cdef Py_ssize_t at
    with nogil:
        for at in range(price.shape[0]):
            if marks[at] or fabs(price[at] - last) >= threshold - 1e-12 * last:
                marks[at], last = True, price[at]
    return kept


# The twin of `LongRange._solve` in _filters/implicit.py, by direct sums. Each row of `tails` has its longest lag first.
def long_range(double[:, ::1] rows, const double[:, ::1] tails, const double[:, ::1] after, const double[:, ::1] before):
    cdef Py_ssize_t length = tails.shape[1], kinds = tails.shape[0], row, t, kind, reach
    cdef double[:, ::1] past = np.empty((kinds, rows.shape[1]))
    cdef double work_done = 0
    with nogil:
        for row in range(rows.shape[0]):
            for t in range(rows.shape[1]):
                reach = min(t, length)
                allow_interrupt(&work_done, reach * kinds)
                for kind in range(kinds):
                    rows[row, t] += after[kind, t] * dot(reach, &tails[kind, 0] + length - reach, &past[kind, 0] + t - reach)
                for kind in range(kinds):
                    past[kind, t] = before[kind, t] * rows[row, t]
    return np.asarray(rows)
