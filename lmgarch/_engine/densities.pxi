# The log density of each residual, given its conditional variance.
# The Python twins are in _components/distributions.
#
# z is the standardised residual. Every distribution is scaled so that z has mean 0 and variance 1. nu is the degrees of
# freedom of the t distributions, or the shape of the generalised error distribution (GED).

cdef enum Distribution:
    NORMAL, STUDENT, SKEWED, GED

# The keys are the names of the Python classes.
DISTRIBUTIONS = {"Normal": NORMAL, "StudentT": STUDENT, "SkewedT": SKEWED, "GeneralizedError": GED}


cdef double digamma(double x) noexcept nogil:
    """Return the derivative of ``lgamma`` at a positive x."""
    cdef double result = 0, q
    # The identity digamma(x) = digamma(x + 1) - 1 / x moves x up to where the asymptotic series below is accurate.
    while x < 12:
        result -= 1 / x
        x += 1
    q = 1 / (x * x)
    return result + log(x) - 0.5 / x - q * (1.0 / 12 - q * (1.0 / 120 - q * (1.0 / 252 - q * (1.0 / 240 - q / 132))))


cdef (double, double) t_constant(double nu) noexcept nogil:
    """Return the log density at zero of the t distribution with variance 1, and its derivative in nu."""
    cdef double x = nu / 2
    cdef double log_ratio, log_ratio_by_x  # The ratio is Gamma(x + 1/2) / (Gamma(x) sqrt(x)).
    if nu < 200:
        log_ratio = lgamma(x + 0.5) - lgamma(x) - log(x) / 2
        log_ratio_by_x = digamma(x + 0.5) - digamma(x) - 0.5 / x
    else:  # For a large nu, the differences above lose their digits to cancellation. Their expansions in 1 / x do not.
        log_ratio = -1 / (8 * x) + 1 / (192 * pow(x, 3)) - 1 / (640 * pow(x, 5))
        log_ratio_by_x = 1 / (8 * x * x) - 1 / (64 * pow(x, 4)) + 1 / (128 * pow(x, 6))
    return log_ratio - (log(2 * M_PI) + log1p(-1 / x)) / 2, log_ratio_by_x / 2 - 1 / (nu * (nu - 2))


cdef void radial_density(
    Work* work, int count, double nu, const double* distance, double* value, double* by_distance, double* by_nu
) noexcept nogil:
    """Compute the normal or t log density of `count` uncorrelated standardised residuals, where `count` is 1 or 2.

    The density depends only on `distance`, the sum of their squares. The rows `value`, `by_distance` and `by_nu`
    receive the log density and its derivatives. A `nu` of 0 asks for the normal density, and `by_nu` may then be NULL.
    The t log density is ``log_constant - (nu + count) / 2 log(1 + distance / (nu - 2))``.
    """
    cdef double log_constant = -0.5 * count * log(2 * M_PI), log_constant_by_nu
    cdef double scale = 1 / (nu - 2), power = (nu + count) / 2, inverse_base
    cdef double* base = by_distance  # This row holds 1 + distance / (nu - 2) until the derivative overwrites it.
    cdef Py_ssize_t t
    if nu == 0:
        for t in range(work.n):
            value[t], by_distance[t] = log_constant - 0.5 * distance[t], -0.5
        return
    if count == 1:
        log_constant, log_constant_by_nu = t_constant(nu)
    else:
        log_constant = log_constant + log1p(2 * scale)
        log_constant_by_nu = 1 / nu - scale
    for t in range(work.n):
        base[t] = 1 + scale * distance[t]
    logarithms(work.n, base, value)
    for t in range(work.n):
        inverse_base = 1 / base[t]
        # As in log1p, this restores the digits that were lost when 1 was added. They matter if nu is large.
        value[t] += (scale * distance[t] - (base[t] - 1)) * inverse_base
        by_distance[t] = -power * scale * inverse_base
        by_nu[t] = log_constant_by_nu - 0.5 * value[t] - by_distance[t] * distance[t] * scale
        value[t] = log_constant - power * value[t]


cdef void skewed_t(
    Work* work, double nu, double skew, const double* z, double* value, double* by_z, double* by_nu, double* by_skew
) noexcept nogil:
    """Compute the log density of Hansen's skewed t at z, and its derivatives with respect to z, nu and skew.

    Stretch the left half of a t distribution by ``1 - skew``, and the right half by ``1 + skew``. The stretched
    variable has some `mean` and standard deviation `sd`, and z is that variable standardised.
    """
    cdef double log_constant, log_constant_by_nu, stretched, side, shrink, by_sd
    log_constant, log_constant_by_nu = t_constant(nu)
    cdef double mean_per_skew = 4 * exp(log_constant) * (nu - 2) / (nu - 1)
    cdef double mean = mean_per_skew * skew
    cdef double sd = sqrt(1 + (3 - mean_per_skew * mean_per_skew) * skew * skew)
    cdef double mean_by_nu = mean * (log_constant_by_nu + 1 / ((nu - 1) * (nu - 2)))
    cdef double log_sd = log(sd)
    cdef double shrink_left = 1 / (1 - skew), shrink_right = 1 / (1 + skew)
    cdef double* squares = by_skew  # This row holds the squares of the symmetric t variable until the second loop.
    cdef Py_ssize_t t
    for t in range(work.n):
        stretched = sd * z[t] + mean
        stretched *= shrink_right if stretched > 0 else shrink_left
        squares[t] = stretched * stretched
    radial_density(work, 1, nu, squares, value, by_z, by_nu)
    for t in range(work.n):
        stretched = sd * z[t] + mean
        side, shrink = 1.0 if stretched > 0 else -1.0, shrink_right if stretched > 0 else shrink_left
        # Until the last line, `by_z` is the derivative with respect to the stretched variable.
        by_z[t] *= 2 * stretched * shrink * shrink
        by_sd = by_z[t] * z[t] + 1 / sd
        by_nu[t] += (by_z[t] - by_sd * (mean / sd)) * mean_by_nu
        by_skew[t] = (
            by_z[t] * (mean_per_skew - stretched * shrink * side)
            + by_sd * ((3 - mean_per_skew * mean_per_skew) * skew / sd)
        )
        value[t], by_z[t] = value[t] + log_sd, by_z[t] * sd


cdef void generalized_error(
    Work* work, double nu, const double* z, double* value, double* by_z, double* by_nu
) noexcept nogil:
    """Compute the log density of the GED, ``log_constant - |z / scale|^nu``, and its derivatives in z and nu."""
    cdef double log_scale = (lgamma(1 / nu) - lgamma(3 / nu)) / 2
    cdef double inverse_scale = exp(-log_scale)
    cdef double log_scale_by_nu = (3 * digamma(3 / nu) - digamma(1 / nu)) / (2 * nu * nu)
    cdef double log_constant = log(nu / 2) - log_scale - lgamma(1 / nu)
    cdef double log_constant_by_nu = 1 / nu - log_scale_by_nu + digamma(1 / nu) / (nu * nu)
    cdef double power_term
    cdef double* size = by_z  # These two rows hold |z / scale| and its logarithm until the derivatives overwrite them.
    cdef double* log_size = by_nu
    cdef Py_ssize_t t
    for t in range(work.n):
        size[t] = 1.0 if z[t] == 0 else fabs(z[t]) * inverse_scale  # The 1 only avoids the logarithm of zero.
    logarithms(work.n, size, log_size)
    exponentials(work.n, nu, log_size, value)
    for t in range(work.n):
        power_term = 0.0 if z[t] == 0 else value[t]
        value[t], by_z[t] = log_constant - power_term, -nu * power_term / (1.0 if z[t] == 0 else z[t])
        by_nu[t] = log_constant_by_nu - power_term * (log_size[t] - nu * log_scale_by_nu)


cdef void single_density(
    Work* work,
    int distribution,
    const double* theta,
    int nu,
    const Series* residual,
    const Series* variance,
    Series* out,
) noexcept nogil:
    """Set `out` to the log likelihood of each date for one series: the log density of z minus ``log(variance) / 2``.

    The skewness parameter of the skewed t is at the position ``nu + 1``.
    """
    cdef double* value = begin_series(work, out)
    cdef double* z = row(work)
    cdef double* inverse_variance = row(work)
    cdef double* by_residual = row(work)
    cdef double* by_variance = row(work)
    # These are further names for two of the rows above, while those rows hold something else.
    cdef double* z_squared = z
    cdef double* log_variance = z
    cdef double* inverse_sd = by_variance
    cdef const double* e = residual.value
    cdef Py_ssize_t t, n = work.n
    if distribution != NORMAL:
        out.slopes[nu] = row(work)
    for t in range(n):
        inverse_variance[t] = 1 / variance.value[t]
    # In both branches, `by_residual` first receives the derivative in z^2 or z, and the chain rule then converts it.
    if distribution == NORMAL or distribution == STUDENT:  # These densities need only z^2, which saves a square root.
        for t in range(n):
            z_squared[t] = e[t] * e[t] * inverse_variance[t]
        radial_density(work, 1, value_at(theta, nu), z_squared, value, by_residual, out.slopes[nu] if nu >= 0 else NULL)
        for t in range(n):
            by_residual[t] *= 2 * e[t] * inverse_variance[t]
    else:
        for t in range(n):
            inverse_sd[t] = sqrt(inverse_variance[t])
            z[t] = e[t] * inverse_sd[t]
        if distribution == GED:
            generalized_error(work, theta[nu], z, value, by_residual, out.slopes[nu])
        else:
            out.slopes[nu + 1] = row(work)
            skewed_t(work, theta[nu], theta[nu + 1], z, value, by_residual, out.slopes[nu], out.slopes[nu + 1])
        for t in range(n):
            by_residual[t] *= inverse_sd[t]
    logarithms(n, variance.value, log_variance)
    for t in range(n):
        value[t] -= 0.5 * log_variance[t]
        by_variance[t] = -0.5 * (by_residual[t] * e[t] + 1) * inverse_variance[t]
    chain(work, out, residual, by_residual)
    chain(work, out, variance, by_variance)


cdef void expected_scores(Work* work, const Series* residual, const Series* variance, Series* out) noexcept nogil:
    """Set the derivatives of `out` to rows whose outer product approximates the Fisher information under normality.

    Let de and dh be the derivatives of the residual and of the variance h. One date contributes the information
    ``de de' / h + dh dh' / (2 h^2)``. The rows are ``de / sqrt(h) +- dh / (sqrt(2) h)``, with a sign that alternates
    from date to date, so that the unwanted products of de and dh nearly cancel. The values of `out` have no meaning.
    """
    cdef double* by_residual = begin_series(work, out)
    cdef double* by_variance = row(work)
    cdef Py_ssize_t t
    for t in range(work.n):
        by_residual[t] = 1 / sqrt(variance.value[t])
        by_variance[t] = (1.0 if t & 1 else -1.0) * sqrt(0.5) * by_residual[t] * by_residual[t]
    chain(work, out, residual, by_residual)
    chain(work, out, variance, by_variance)


cdef void joint_density(
    Work* work, const double* theta, int nu, const Series* residuals, const Series* moments, Series* out
) noexcept nogil:
    """Set `out` to the log likelihood of each date for two series, under the bivariate normal or t distribution.

    `residuals` holds the two series e. `moments` holds their two variances and then their covariance, which form the
    matrix H. The log likelihood is the radial density of ``e' H^-1 e``, minus ``log(det H) / 2``. It is NaN where H is
    not positive definite.
    """
    cdef double* value = begin_series(work, out)
    cdef double* determinant = row(work)
    cdef double* distance = row(work)
    cdef double* by_distance = row(work)
    cdef double* log_determinant = row(work)
    # Each of these three overwrites a row above that is no longer needed.
    cdef double* inverse_determinant = determinant
    cdef double* by_residual = distance
    cdef double* by_moment = log_determinant
    cdef double* weighted[2]  # the two elements of H^-1 e
    cdef const double* covariance = moments[2].value
    cdef Py_ssize_t t, n = work.n
    cdef int i
    for t in range(n):
        determinant[t] = moments[0].value[t] * moments[1].value[t] - covariance[t] * covariance[t]
        # Two negative variances could also give a positive determinant.
        determinant[t] = determinant[t] if moments[0].value[t] > 0 else NAN
    logarithms(n, determinant, log_determinant)
    for t in range(n):
        inverse_determinant[t] = 1 / determinant[t]
    for i in range(2):
        weighted[i] = row(work)
        for t in range(n):
            weighted[i][t] = (
                moments[1 - i].value[t] * residuals[i].value[t] - covariance[t] * residuals[1 - i].value[t]
            ) * inverse_determinant[t]
    for t in range(n):
        distance[t] = weighted[0][t] * residuals[0].value[t] + weighted[1][t] * residuals[1].value[t]
    if nu >= 0:
        out.slopes[nu] = row(work)
    radial_density(work, 2, value_at(theta, nu), distance, value, by_distance, out.slopes[nu] if nu >= 0 else NULL)
    add_lagged(n, value, -0.5, log_determinant, 0)
    if not work.size:
        return

    for i in range(2):
        for t in range(n):
            by_residual[t] = 2 * by_distance[t] * weighted[i][t]
        for t in range(n):
            by_moment[t] = -0.5 * (moments[1 - i].value[t] * inverse_determinant[t] + by_residual[t] * weighted[i][t])
        chain(work, out, &residuals[i], by_residual)
        chain(work, out, &moments[i], by_moment)
    # The covariance comes last. Its derivative uses `by_residual` as the loop left it, for the second series.
    for t in range(n):
        by_moment[t] = covariance[t] * inverse_determinant[t] - by_residual[t] * weighted[0][t]
    chain(work, out, &moments[2], by_moment)
