# Absolute moments of the standardised residual z, on which FIEGARCH and the persistence of GJR, APARCH and FIAPARCH
# depend. The Python twins are the methods `half_moments` in _components/distributions.
#
# The two *half moments* are the parts of ``E |z|^order`` that come from z < 0 and from z > 0.

cdef enum:
    NODE_COUNT = 144

# The step of a central difference, relative to the parameter, as in _filters/autodiff.py.
cdef double MOMENT_STEP = 1e-5

# The nodes and weights of the double exponential rule, which integrates a function numerically from zero to infinity.
# The rule is the same as in _components/distributions/base.py: a grid from -4 to 5 in steps of 1/16.
_grid = np.arange(NODE_COUNT) / 16 - 4
_nodes = np.exp(np.pi / 2 * np.sinh(_grid))
cdef double[NODE_COUNT] NODES = _nodes.tolist()
cdef double[NODE_COUNT] NODE_WEIGHTS = (_nodes * np.pi / 2 * np.cosh(_grid) / 16).tolist()
# The map x / (1 + x) takes the rule to the interval from zero to one.
cdef double[NODE_COUNT] UNIT_NODES = (_nodes / (1 + _nodes)).tolist()
cdef double[NODE_COUNT] UNIT_WEIGHTS = (_nodes * np.pi / 2 * np.cosh(_grid) / 16 / (1 + _nodes) ** 2).tolist()


cdef double absolute_moment(int distribution, double nu, double order) noexcept nogil:
    """Return ``E |z|^order`` under the normal distribution, the symmetric t or the GED."""
    if distribution == GED:
        return exp(order * (lgamma(1 / nu) - lgamma(3 / nu)) / 2 + lgamma((order + 1) / nu) - lgamma(1 / nu))
    cdef double log_common_factor = lgamma((order + 1) / 2) - log(M_PI) / 2
    if distribution == NORMAL:
        return exp(log_common_factor + order / 2 * log(2))
    if nu > 1e4:  # The exact formula would lose digits to cancellation, so this is its expansion in 1 / nu.
        return exp(
            log_common_factor + order / 2 * log(2) + order * (order - 2) / (4 * nu) * (1 + (order + 4) / (3 * nu))
        )
    if order < nu:
        return exp(log_common_factor + order / 2 * log(nu - 2) + lgamma((nu - order) / 2) - lgamma(nu / 2))
    return INFINITY


cdef double t_integral(
    double nu, double order, double factor, const double* size, const double* distance, const double* weights
) noexcept nogil:
    """Return the weighted sum of ``size^order (1 + factor distance^2)^(-(nu + 1) / 2)`` over the nodes."""
    cdef double[NODE_COUNT] terms, logs
    cdef int i
    for i in range(NODE_COUNT):
        terms[i] = 1 + factor * distance[i] * distance[i]
    logarithms(NODE_COUNT, terms, logs)
    logarithms(NODE_COUNT, size, terms)
    for i in range(NODE_COUNT):
        logs[i] = order * terms[i] - (nu + 1) / 2 * logs[i]
        logs[i] = -600.0 if logs[i] < -600 else logs[i]  # This floor prevents subnormal numbers, which are slow.
    exponentials(NODE_COUNT, 1, logs, terms)
    return dot(NODE_COUNT, weights, terms)


cdef (double, double) skewed_half_moments(double nu, double skew, double order) noexcept nogil:
    """Return the two half moments of Hansen's skewed t, by numerical integration. See `skewed_t` for the density.

    The integrand is not smooth at zero or at the mode, so the integral is cut into three pieces: the half line without
    the mode, the interval from zero to the mode, and the rest beyond the mode.
    """
    cdef double log_constant, unused
    log_constant, unused = t_constant(nu)
    cdef double mean_per_skew = 4 * exp(log_constant) * (nu - 2) / (nu - 1)
    cdef double mean = mean_per_skew * skew
    cdef double sd = sqrt(1 + (3 - mean_per_skew * mean_per_skew) * skew * skew)
    cdef double mode_size = fabs(mean) / sd
    cdef double mode_sign = 1.0 if mean < 0 else -1.0
    # The stretched t variable has the sign of the mean in the first two pieces, and the other sign in the third.
    cdef double inner_factor = 1 / ((nu - 2) * (1 - mode_sign * skew) * (1 - mode_sign * skew))
    cdef double outer_factor = 1 / ((nu - 2) * (1 + mode_sign * skew) * (1 + mode_sign * skew))
    cdef double[NODE_COUNT] size, distance  # at each node, |z| and the distance from the mode
    cdef int i

    for i in range(NODE_COUNT):
        distance[i] = mode_size + NODES[i]
    cdef double half_without_mode = t_integral(nu, order, sd * sd * inner_factor, NODES, distance, NODE_WEIGHTS)
    cdef double half_with_mode = t_integral(nu, order, sd * sd * outer_factor, distance, NODES, NODE_WEIGHTS)
    if mode_size > 1e-100:
        for i in range(NODE_COUNT):
            size[i] = mode_size * UNIT_NODES[i]
            distance[i] = mode_size - size[i]
        half_with_mode += mode_size * t_integral(nu, order, sd * sd * inner_factor, size, distance, UNIT_WEIGHTS)
    half_without_mode *= sd * exp(log_constant)
    half_with_mode *= sd * exp(log_constant)
    if mode_sign > 0:
        return half_without_mode, half_with_mode
    return half_with_mode, half_without_mode


cdef (double, double) half_moments(int distribution, double nu, double skew, double order) noexcept nogil:
    """Return the parts of ``E |z|^order`` that come from z < 0 and from z > 0. Both may be infinite."""
    if distribution == SKEWED and order < nu:
        return skewed_half_moments(nu, skew, order)
    cdef double half = absolute_moment(distribution, nu, order) / 2
    return half, half


cdef double expected_power_at(int distribution, const double* shape) noexcept nogil:
    """Return ``E (|z| - gamma z)^delta``. `shape` holds the values of gamma, delta, nu and skew."""
    cdef double gamma = shape[0], delta = shape[1], left, right
    left, right = half_moments(distribution, shape[2], shape[3], delta)
    return pow(fmax(1 + gamma, 0), delta) * left + pow(fmax(1 - gamma, 0), delta) * right


cdef Number expected_power(
    const Distribution* distribution,
    const double* theta,
    int gamma,
    int delta,
    double fixed_gamma,
    double fixed_delta,
    bint with_slopes,
) noexcept nogil:
    """Return ``E (|z| - gamma z)^delta``. If gamma or delta is not a parameter, its fixed value is used.

    The derivatives are central differences, which are slow under the skewed t. Without `with_slopes` they are zero.
    """
    cdef int[4] positions = [gamma, delta, distribution.nu, distribution.skew]
    cdef double[4] shape = [fixed_gamma, fixed_delta, 0, 0]
    cdef double centre, step, above, below
    cdef Number result
    cdef int which
    for which in range(4):
        if positions[which] >= 0:
            shape[which] = theta[positions[which]]
    result = constant(expected_power_at(distribution.kind, shape))
    for which in range(4):
        if with_slopes and positions[which] >= 0:
            centre = shape[which]
            step = MOMENT_STEP * fmax(fabs(centre), 1)
            shape[which] = centre + step
            above = expected_power_at(distribution.kind, shape)
            shape[which] = centre - step
            below = expected_power_at(distribution.kind, shape)
            shape[which] = centre
            result.slopes[positions[which]] = (above - below) / (2 * step)
    return result
