"""The density of several errors at once."""

from collections.abc import Sequence

import numpy as np

from lmgarch._components.distributions.base import Distribution
from lmgarch._filters.autodiff import Node
from lmgarch._filters.matrices import invert, pairs, symmetric
from lmgarch._utils.types import Array


def joint_loglike(
    theta: Array, distribution: Distribution, errors: Sequence[Node], variances: Sequence[Node], others: Sequence[Node]
) -> Node:
    """`others` are the covariances, in the order of `pairs`."""
    inverse, log_determinant = invert(symmetric([node.value for node in variances], [node.value for node in others]))
    e = np.array([node.value for node in errors])
    weighted = np.einsum("ijt,jt->it", inverse, e)
    value, slope, partials = distribution.radial(theta, np.einsum("it,it->t", weighted, e), len(e))
    value -= 0.5 * log_determinant
    by_error = 2 * slope * weighted
    slopes = [*by_error, *(-0.5 * (inverse[at, at] + by_error[at] * weighted[at]) for at in range(len(e)))]
    slopes += [-(inverse[row, column] + by_error[row] * weighted[column]) for row, column in pairs(len(e))]
    return Node(value, [*errors, *variances, *others], slopes, partials)
