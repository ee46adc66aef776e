# Absolute moments of the standardised residual z, which the persistence of GJR, APARCH and FIAPARCH depends on.
# The Python twins are the methods `half_moments` in _components/distributions.
#
# The two *half moments* are the parts of ``E |z|^order`` that come from z < 0 and from z > 0.

cdef enum:
    NODE_COUNT = 144

# The nodes and weights of the double exponential rule, which integrates a function numerically from zero to infinity.
# The rule is the same as in _components/distributions/base.py: a grid from -4 to 5 in steps of 1/16.
_grid = np.arange(NODE_COUNT) / 16 - 4
_nodes = np.exp(np.pi / 2 * np.sinh(_grid))
cdef double[NODE_COUNT] NODES = _nodes.tolist()
cdef double[NODE_COUNT] NODE_WEIGHTS = (_nodes * np.pi / 2 * np.cosh(_grid) / 16).tolist()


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


cdef (double, double) skewed_half_moments(double nu, double skew, double order) noexcept nogil:
    """Return the two half moments of Hansen's skewed t, by numerical integration. See `skewed_t` for the density.

    The integrand is not smooth at zero or at the mode, so the integral is cut into three pieces: the half line without
    the mode, the interval from zero to the mode, and the rest beyond the mode. Each array has NODE_COUNT elements for
    each piece, in that order.
    """
    cdef double[3 * NODE_COUNT] size  # |z| at each node
    cdef double[3 * NODE_COUNT] weight  # the weight of each node in the integral
    cdef double[3 * NODE_COUNT] terms, logs  # working space
    cdef double log_constant, unused, stretched
    log_constant, unused = t_constant(nu)
    cdef double mean_per_skew = 4 * exp(log_constant) * (nu - 2) / (nu - 1)
    cdef double mean = mean_per_skew * skew
    cdef double sd = sqrt(1 + (3 - mean_per_skew * mean_per_skew) * skew * skew)
    cdef double mode_size = fabs(mean) / sd
    cdef double mode_sign = 1.0 if mean < 0 else -1.0
    cdef int i
    for i in range(NODE_COUNT):
        size[i] = NODES[i]
        # The map x / (1 + x) takes the nodes to a finite interval. The floor keeps the logarithm finite if skew is 0.
        size[NODE_COUNT + i] = fmax(mode_size * NODES[i] / (1 + NODES[i]), 1e-100)
        size[2 * NODE_COUNT + i] = mode_size + NODES[i]
        weight[i] = weight[2 * NODE_COUNT + i] = NODE_WEIGHTS[i]
        weight[NODE_COUNT + i] = mode_size * NODE_WEIGHTS[i] / ((1 + NODES[i]) * (1 + NODES[i]))

    # The density is sd exp(log_constant) base^(-(nu + 1) / 2). First `terms` holds the base, and `logs` its logarithm.
    for i in range(3 * NODE_COUNT):
        stretched = sd * size[i] * (-mode_sign if i < NODE_COUNT else mode_sign) + mean
        stretched /= 1 + skew if stretched > 0 else 1 - skew
        terms[i] = 1 + stretched * stretched / (nu - 2)
    logarithms(3 * NODE_COUNT, terms, logs)
    # Next `terms` holds log |z|, and `logs` the logarithm of the integrand, with a floor against underflow.
    logarithms(3 * NODE_COUNT, size, terms)
    for i in range(3 * NODE_COUNT):
        logs[i] = fmax(order * terms[i] + log_constant - (nu + 1) / 2 * logs[i], -600)
    # Last, `terms` holds the integrand, without the factor sd.
    exponentials(3 * NODE_COUNT, 1, logs, terms)

    cdef double half_without_mode = sd * dot(NODE_COUNT, weight, terms)
    cdef double half_with_mode = sd * dot(2 * NODE_COUNT, &weight[NODE_COUNT], &terms[NODE_COUNT])
    if mode_sign > 0:
        return half_without_mode, half_with_mode
    return half_with_mode, half_without_mode


cdef (double, double) half_moments(int distribution, double nu, double skew, double order) noexcept nogil:
    """Return the parts of ``E |z|^order`` that come from z < 0 and from z > 0. Both may be infinite."""
    if distribution == SKEWED and order < nu:
        return skewed_half_moments(nu, skew, order)
    cdef double half = absolute_moment(distribution, nu, order) / 2
    return half, half
