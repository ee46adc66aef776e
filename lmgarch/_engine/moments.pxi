# Moments of the standardised errors: the twins of `half_moments` in _components/distributions.

cdef enum:
    NODE_COUNT = 144

# The double exponential rule for integrals from zero to infinity, as in _components/distributions/base.py.
_grid = np.arange(NODE_COUNT) / 16 - 4
_nodes = np.exp(np.pi / 2 * np.sinh(_grid))
cdef double[NODE_COUNT] NODES = _nodes.tolist()
cdef double[NODE_COUNT] NODE_WEIGHTS = (_nodes * np.pi / 2 * np.cosh(_grid) / 16).tolist()


cdef double absolute_moment(int law, double nu, double order) noexcept nogil:
    """``E |z|^order`` under a symmetric law."""
    if law == GED:
        return exp(order * (lgamma(1 / nu) - lgamma(3 / nu)) / 2 + lgamma((order + 1) / nu) - lgamma(1 / nu))
    cdef double common = lgamma((order + 1) / 2) - log(M_PI) / 2
    if law == NORMAL:
        return exp(common + order / 2 * log(2))
    if nu > 1e4:
        return exp(common + order / 2 * log(2) + order * (order - 2) / (4 * nu) * (1 + (order + 4) / (3 * nu)))
    return exp(common + order / 2 * log(nu - 2) + lgamma((nu - order) / 2) - lgamma(nu / 2)) if order < nu else INFINITY


cdef (double, double) skewed_half_moments(double nu, double skew, double order) noexcept nogil:
    """The integral has three smooth pieces: the half without the mode, zero to the mode, and beyond the mode."""
    cdef double[3 * NODE_COUNT] size, weight, terms, logs
    cdef double level, unused, raw
    level, unused = t_constant(nu)
    cdef double rate = 4 * exp(level) * (nu - 2) / (nu - 1)
    cdef double mean = rate * skew
    cdef double sd = sqrt(1 + (3 - rate * rate) * skew * skew)
    cdef double mode = fabs(mean) / sd
    cdef double side = 1.0 if mean < 0 else -1.0  # of the mode
    cdef int at
    for at in range(NODE_COUNT):
        size[at] = NODES[at]
        size[NODE_COUNT + at] = fmax(mode * NODES[at] / (1 + NODES[at]), 1e-100)
        size[2 * NODE_COUNT + at] = mode + NODES[at]
        weight[at] = weight[2 * NODE_COUNT + at] = NODE_WEIGHTS[at]
        weight[NODE_COUNT + at] = mode * NODE_WEIGHTS[at] / ((1 + NODES[at]) * (1 + NODES[at]))
    for at in range(3 * NODE_COUNT):
        raw = sd * size[at] * (-side if at < NODE_COUNT else side) + mean
        raw /= 1 + skew if raw > 0 else 1 - skew
        terms[at] = 1 + raw * raw / (nu - 2)
    logarithms(3 * NODE_COUNT, terms, logs)
    logarithms(3 * NODE_COUNT, size, terms)
    for at in range(3 * NODE_COUNT):
        logs[at] = fmax(order * terms[at] + level - (nu + 1) / 2 * logs[at], -600)
    exponentials(3 * NODE_COUNT, 1, logs, terms)
    cdef double far = sd * dot(NODE_COUNT, weight, terms)
    cdef double near = sd * dot(2 * NODE_COUNT, &weight[NODE_COUNT], &terms[NODE_COUNT])
    if side > 0:
        return far, near
    return near, far


cdef (double, double) half_moments(int law, double nu, double skew, double order) noexcept nogil:
    """``E |z|^order`` over z < 0 and over z > 0."""
    if law == SKEWED and order < nu:
        return skewed_half_moments(nu, skew, order)
    cdef double half = absolute_moment(law, nu, order) / 2
    return half, half
