"""The joint log density of several series' residuals e, given their conditional covariance matrix H.

The normal and Student's t are elliptical distributions: the log density is ``g(e' H^-1 e) - log det(H) / 2``, where g
is the distribution's method `radial`.
"""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import invert, pairs, symmetric
from lmgarch._utils.types import Array


def joint_loglike(
    theta: Array,
    distribution: Distribution,
    errors: Sequence[Node],
    variances: Sequence[Node],
    covariances: Sequence[Node],
) -> Node:
    """Return the log likelihood of each date. It is not finite where H is not positive definite.

    `errors` and `variances` have a node for each series, and `covariances` has one for each of the `pairs` of series.
    """
    count = len(errors)
    matrices = symmetric([node.value for node in variances], [node.value for node in covariances])
    inverse, log_determinant = invert(matrices)
    e = np.array([node.value for node in errors])
    weighted = np.einsum("ijt,jt->it", inverse, e)  # H^-1 e at each date
    distance = np.einsum("it,it->t", weighted, e)
    value, by_distance, partials = distribution.radial(theta, distance, count)
    value -= 0.5 * log_determinant

    # The derivative in H is -(H^-1 + by_error weighted') / 2. A covariance appears twice in H, which doubles its share.
    by_error = 2 * by_distance * weighted
    by_variance = [-0.5 * (inverse[row, row] + by_error[row] * weighted[row]) for row in range(count)]
    by_covariance = [-(inverse[row, column] + by_error[row] * weighted[column]) for row, column in pairs(count)]
    return Node(value, [*errors, *variances, *covariances], [*by_error, *by_variance, *by_covariance], partials)
