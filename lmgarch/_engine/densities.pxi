# Log densities of errors given their variances: the twins of _components/distributions.

cdef enum Law:
    NORMAL, STUDENT, SKEWED, GED

LAWS = {"Normal": NORMAL, "StudentT": STUDENT, "SkewedT": SKEWED, "GeneralizedError": GED}


cdef double digamma(double x) noexcept nogil:
    cdef double result = 0, q
    while x < 12:
        result -= 1 / x
        x += 1
    q = 1 / (x * x)
    return result + log(x) - 0.5 / x - q * (1.0 / 12 - q * (1.0 / 120 - q * (1.0 / 252 - q * (1.0 / 240 - q / 132))))


cdef (double, double) t_constant(double nu) noexcept nogil:
    """The log of the unit-variance t density at zero, and its derivative."""
    cdef double x = nu / 2, ratio, slope
    if nu < 200:
        ratio, slope = lgamma(x + 0.5) - lgamma(x) - log(x) / 2, digamma(x + 0.5) - digamma(x) - 0.5 / x
    else:  # the differences above cancel; their expansions do not
        ratio = -1 / (8 * x) + 1 / (192 * pow(x, 3)) - 1 / (640 * pow(x, 5))
        slope = 1 / (8 * x * x) - 1 / (64 * pow(x, 4)) + 1 / (128 * pow(x, 6))
    return ratio - (log(2 * M_PI) + log1p(-1 / x)) / 2, slope / 2 - 1 / (nu * (nu - 2))


cdef void radial(Work* work, int count, double nu, const double* distance, double* value, double* slope, double* by_nu) noexcept nogil:
    """Of `count` uncorrelated errors in their sum of squares: normal if `nu` is 0, and otherwise t."""
    cdef double level = -0.5 * count * log(2 * M_PI), rise, scale = 1 / (nu - 2), power = (nu + count) / 2, share
    cdef Py_ssize_t t
    if nu == 0:
        for t in range(work.n):
            value[t], slope[t] = level - 0.5 * distance[t], -0.5
        return
    level, rise = t_constant(nu) if count == 1 else (level + log1p(2 * scale), 1 / nu - scale)
    for t in range(work.n):
        slope[t] = 1 + scale * distance[t]
    logarithms(work.n, slope, value)
    for t in range(work.n):
        share = 1 / slope[t]
        value[t] += (scale * distance[t] - (slope[t] - 1)) * share  # what rounding took from the sum
        slope[t] = -power * scale * share
        by_nu[t] = rise - 0.5 * value[t] - slope[t] * distance[t] * scale
        value[t] = level - power * value[t]


cdef void skewed_t(Work* work, double nu, double skew, const double* z, double* value, double* slope, double* by_nu, double* by_skew) noexcept nogil:
    cdef double level, rise, raw, side, shrink, by_sd
    level, rise = t_constant(nu)
    cdef double rate = 4 * exp(level) * (nu - 2) / (nu - 1), mean = rate * skew, sd = sqrt(1 + (3 - rate * rate) * skew * skew)
    cdef double mean_by_nu = mean * (rise + 1 / ((nu - 1) * (nu - 2))), log_sd = log(sd), left = 1 / (1 - skew), right = 1 / (1 + skew)
    cdef Py_ssize_t t
    for t in range(work.n):
        raw = sd * z[t] + mean
        raw *= right if raw > 0 else left
        by_skew[t] = raw * raw
    radial(work, 1, nu, by_skew, value, slope, by_nu)
    for t in range(work.n):
        raw = sd * z[t] + mean
        side, shrink = 1.0 if raw > 0 else -1.0, right if raw > 0 else left
        slope[t] *= 2 * raw * shrink * shrink
        by_sd = slope[t] * z[t] + 1 / sd
        by_nu[t] += (slope[t] - by_sd * (mean / sd)) * mean_by_nu
        by_skew[t] = slope[t] * (rate - raw * shrink * side) + by_sd * ((3 - rate * rate) * skew / sd)
        value[t], slope[t] = value[t] + log_sd, slope[t] * sd


cdef void generalized_error(Work* work, double nu, const double* z, double* value, double* slope, double* by_nu) noexcept nogil:
    cdef double log_scale = (lgamma(1 / nu) - lgamma(3 / nu)) / 2, shrink = exp(-log_scale), kernel
    cdef double scale_slope = (3 * digamma(3 / nu) - digamma(1 / nu)) / (2 * nu * nu)
    cdef double level = log(nu / 2) - log_scale - lgamma(1 / nu), rise = 1 / nu - scale_slope + digamma(1 / nu) / (nu * nu)
    cdef Py_ssize_t t
    for t in range(work.n):
        slope[t] = 1.0 if z[t] == 0 else fabs(z[t]) * shrink
    logarithms(work.n, slope, by_nu)
    exponentials(work.n, nu, by_nu, value)
    for t in range(work.n):
        kernel = 0.0 if z[t] == 0 else value[t]
        value[t], slope[t] = level - kernel, -nu * kernel / (1.0 if z[t] == 0 else z[t])
        by_nu[t] = rise - kernel * (by_nu[t] - nu * scale_slope)


cdef void single_density(Work* work, int law, const double* theta, int nu, const Series* error, const Series* variance, Series* out) noexcept nogil:
    """The position after `nu` is that of any skew."""
    cdef double* value = begin(work, out)
    cdef double* z = row(work)
    cdef double* precision = row(work)
    cdef double* by_error = row(work)
    cdef double* by_variance = row(work)
    cdef const double* e = error.value
    cdef Py_ssize_t t, n = work.n
    if law != NORMAL:
        out.slopes[nu] = row(work)
    for t in range(n):
        precision[t] = 1 / variance.value[t]
    if law == NORMAL or law == STUDENT:
        for t in range(n):
            z[t] = e[t] * e[t] * precision[t]
        radial(work, 1, value_at(theta, nu), z, value, by_error, out.slopes[nu] if nu >= 0 else NULL)
        for t in range(n):
            by_error[t] *= 2 * e[t] * precision[t]
    else:
        for t in range(n):
            by_variance[t] = sqrt(precision[t])
            z[t] = e[t] * by_variance[t]
        if law == GED:
            generalized_error(work, theta[nu], z, value, by_error, out.slopes[nu])
        else:
            out.slopes[nu + 1] = row(work)
            skewed_t(work, theta[nu], theta[nu + 1], z, value, by_error, out.slopes[nu], out.slopes[nu + 1])
        for t in range(n):
            by_error[t] *= by_variance[t]
    logarithms(n, variance.value, z)
    for t in range(n):
        value[t] -= 0.5 * z[t]
        by_variance[t] = -0.5 * (by_error[t] * e[t] + 1) * precision[t]
    chain(work, out, error, by_error)
    chain(work, out, variance, by_variance)


cdef void expected_scores(Work* work, const Series* error, const Series* variance, Series* out) noexcept nogil:
    """Rows whose outer product is Fisher's information under normal errors. Signs take turns, so cross terms cancel."""
    cdef double* by_error = begin(work, out)
    cdef double* by_variance = row(work)
    cdef Py_ssize_t t
    for t in range(work.n):
        by_error[t] = 1 / sqrt(variance.value[t])
        by_variance[t] = (1.0 if t & 1 else -1.0) * sqrt(0.5) * by_error[t] * by_error[t]
    chain(work, out, error, by_error)
    chain(work, out, variance, by_variance)


cdef void joint_density(Work* work, const double* theta, int nu, const Series* errors, const Series* moments, Series* out) noexcept nogil:
    """Of two errors. The `moments` are their variances and their covariance."""
    cdef double* value = begin(work, out)
    cdef double* determinant = row(work)
    cdef double* distance = row(work)
    cdef double* slope = row(work)
    cdef double* by_moment = row(work)
    cdef double* weighted[2]
    cdef const double* covariance = moments[2].value
    cdef Py_ssize_t t, n = work.n
    cdef int at
    for t in range(n):
        determinant[t] = moments[0].value[t] * moments[1].value[t] - covariance[t] * covariance[t]
        determinant[t] = determinant[t] if moments[0].value[t] > 0 else NAN
    logarithms(n, determinant, by_moment)
    for t in range(n):
        determinant[t] = 1 / determinant[t]
    for at in range(2):
        weighted[at] = row(work)
        for t in range(n):
            weighted[at][t] = (moments[1 - at].value[t] * errors[at].value[t] - covariance[t] * errors[1 - at].value[t]) * determinant[t]
    for t in range(n):
        distance[t] = weighted[0][t] * errors[0].value[t] + weighted[1][t] * errors[1].value[t]
    if nu >= 0:
        out.slopes[nu] = row(work)
    radial(work, 2, value_at(theta, nu), distance, value, slope, out.slopes[nu] if nu >= 0 else NULL)
    add_lagged(n, value, -0.5, by_moment, 0)
    if not work.size:
        return
    for at in range(2):
        for t in range(n):
            distance[t] = 2 * slope[t] * weighted[at][t]
        for t in range(n):
            by_moment[t] = -0.5 * (moments[1 - at].value[t] * determinant[t] + distance[t] * weighted[at][t])
        chain(work, out, &errors[at], distance)
        chain(work, out, &moments[at], by_moment)
    for t in range(n):
        by_moment[t] = covariance[t] * determinant[t] - distance[t] * weighted[0][t]
    chain(work, out, &moments[2], by_moment)
