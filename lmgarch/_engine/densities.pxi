# The log density of each residual, given its conditional variance.
# The Python twins are in _components/distributions.
#
# z is the standardised residual. Every distribution is scaled so that z has mean 0 and variance 1. nu is the degrees of
# freedom of the t distributions, or the shape of the generalised error distribution (GED).

cdef enum DistributionKind:
    NORMAL, STUDENT, SKEWED, GED


cdef struct Distribution:
    DistributionKind kind
    int nu, skew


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


cdef Series* single_density(
    Work* work, const Distribution* distribution, const double* theta, Series* residual, Series* variance
) noexcept nogil:
    """Return the log likelihood of each date for one series: the log density of z minus ``log(variance) / 2``."""
    cdef double* value = row(work)
    cdef double* by_residual = row(work)
    cdef double* by_variance = row(work)
    cdef double* by_nu = row(work) if distribution.nu >= 0 else NULL
    cdef double* by_skew = row(work) if distribution.skew >= 0 else NULL
    cdef Py_ssize_t rows_in_use = work.rows.taken
    cdef double* z = row(work)
    cdef double* inverse_variance = row(work)
    # These are further names for two of the rows above, while those rows hold something else.
    cdef double* z_squared = z
    cdef double* log_variance = z
    cdef double* inverse_sd = by_variance
    cdef Series* result = new_series(work, value)
    cdef const double* e = residual.value
    cdef const double* h = variance.value
    cdef double nu = value_at(theta, distribution.nu)
    cdef Py_ssize_t t, n = work.n
    # In both branches, `by_residual` first receives the derivative in z^2 or z, and the chain rule then converts it.
    if distribution.kind == NORMAL or distribution.kind == STUDENT:  # These need only z^2, which saves a square root.
        for t in range(n):
            inverse_variance[t] = 1 / h[t]
            z_squared[t] = e[t] * e[t] * inverse_variance[t]
        radial_density(work, 1, nu, z_squared, value, by_residual, by_nu)
        for t in range(n):
            by_residual[t] *= 2 * e[t] * inverse_variance[t]
    else:
        for t in range(n):
            inverse_variance[t] = 1 / h[t]
            inverse_sd[t] = sqrt(inverse_variance[t])
        for t in range(n):
            z[t] = e[t] * inverse_sd[t]
        if distribution.kind == GED:
            generalized_error(work, nu, z, value, by_residual, by_nu)
        else:
            skewed_t(work, nu, theta[distribution.skew], z, value, by_residual, by_nu, by_skew)
        for t in range(n):
            by_residual[t] *= inverse_sd[t]
    logarithms(n, h, log_variance)
    add_lagged(n, value, -0.5, log_variance, 0)
    for t in range(n):
        by_variance[t] = -0.5 * (by_residual[t] * e[t] + 1) * inverse_variance[t]
    work.rows.taken = rows_in_use
    chain(work, result, residual, by_residual)
    chain(work, result, variance, by_variance)
    link_parameter(work, result, 1, theta, distribution.nu, by_nu, 0)
    link_parameter(work, result, 1, theta, distribution.skew, by_skew, 0)
    return result


cdef Series* expected_scores(Work* work, Series* residual, Series* variance) noexcept nogil:
    """Return a series without values, whose derivatives have nearly the normal Fisher information as outer product.

    Let de and dh be the derivatives of the residual and of the variance h. One date contributes the information
    ``de de' / h + dh dh' / (2 h^2)``. The rows are ``de / sqrt(h) +- dh / (sqrt(2) h)``, with a sign that alternates
    from date to date, so that the unwanted products of de and dh nearly cancel.
    """
    cdef double* by_residual = row(work)
    cdef double* by_variance = row(work)
    cdef Series* result = new_series(work, NULL)
    cdef Py_ssize_t t
    for t in range(work.n):
        by_variance[t] = 1 / variance.value[t]
        by_residual[t] = sqrt(by_variance[t])
    for t in range(0, work.n, 2):
        by_variance[t] = -by_variance[t]
    chain(work, result, residual, by_residual)
    link_series(work, result, sqrt(0.5), by_variance, variance, 0)
    return result


cdef Series* joint_density(
    Work* work, const double* theta, int nu, Series** residuals, Series** moments
) noexcept nogil:
    """Return the log likelihood of each date for two series, under the bivariate normal or t distribution.

    `residuals` holds the two series e. `moments` holds their two variances and then their covariance, which form the
    matrix H. The log likelihood is the radial density of ``e' H^-1 e``, minus ``log(det H) / 2``. It is NaN where H is
    not positive definite.
    """
    cdef double* value = row(work)
    cdef double* by_nu = row(work) if nu >= 0 else NULL
    cdef double* by_residuals[2]
    cdef double* by_moments[3]
    cdef int i
    for i in range(2):
        by_residuals[i] = row(work)
    for i in range(3):
        by_moments[i] = row(work)
    cdef Py_ssize_t rows_in_use = work.rows.taken
    cdef double* determinant = row(work)
    cdef double* by_distance = row(work)
    cdef double* weighted[2]  # the two elements of H^-1 e
    # These are further names for rows above, while those rows hold something else.
    cdef double* inverse_determinant = determinant
    cdef double* distance = by_moments[0]
    cdef double* log_determinant = by_moments[1]
    cdef Series* result = new_series(work, value)
    cdef const double* covariance = moments[2].value
    cdef Py_ssize_t t, n = work.n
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
    radial_density(work, 2, value_at(theta, nu), distance, value, by_distance, by_nu)
    add_lagged(n, value, -0.5, log_determinant, 0)

    for i in range(2):
        for t in range(n):
            by_residuals[i][t] = 2 * by_distance[t] * weighted[i][t]
        for t in range(n):
            by_moments[i][t] = -0.5 * (
                moments[1 - i].value[t] * inverse_determinant[t] + by_residuals[i][t] * weighted[i][t]
            )
        chain(work, result, residuals[i], by_residuals[i])
        chain(work, result, moments[i], by_moments[i])
    for t in range(n):
        by_moments[2][t] = covariance[t] * inverse_determinant[t] - by_residuals[1][t] * weighted[0][t]
    chain(work, result, moments[2], by_moments[2])
    link_parameter(work, result, 1, theta, nu, by_nu, 0)
    work.rows.taken = rows_in_use
    return result
