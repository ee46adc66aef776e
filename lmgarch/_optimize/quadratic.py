"""The small quadratic programme behind each step of the optimiser.

After a change of variables (see steps.py), the best step is the point of a polyhedron that is nearest to a given
point. ``_engine/quadratic.pxi`` has the compiled version.
"""

import numpy as np

from lmgarch._optimize import settings
from lmgarch._utils.types import Array


def nearest_feasible(target: Array, normals: Array, slack: Array) -> tuple[Array, Array] | None:
    """Return the u nearest to `target` with ``slack + normals @ u >= 0``, and the constraints' Lagrange multipliers.

    The result is None if no such u is found.

    This is the dual active-set method of Goldfarb and Idnani (1983). It begins at `target`, and makes one violated
    constraint after another *active*, which means that it holds with equality. Constraints that are never violated on
    the way are never used, so a thousand nearly parallel ones cost little.
    """
    # With normals of length one, each slack is a distance.
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    lengths[lengths == 0] = 1.0
    normals = normals / lengths[:, None]
    slack = slack / lengths

    u = target.copy()
    multipliers = np.zeros(len(slack))
    active: list[int] = []
    entering = None  # the violated constraint that is being made active
    for _ in range(settings.QP_ITERATIONS + settings.QP_ITERATIONS_PER_COORDINATE * len(u)):
        # The most violated constraint enters next. If none is violated, u is the solution.
        if entering is None:
            distances = slack + normals @ u
            distances[active] = 0.0
            if not len(distances) or distances.min() > -settings.QP_FEASIBILITY_TOLERANCE:
                return u, multipliers / lengths
            entering = int(distances.argmin())

        # Moving along this direction repairs the entering constraint, and keeps the active ones at equality.
        direction = normals[entering]
        coefficients = np.empty(0)
        if active:
            basis = normals[active].T
            coefficients = np.linalg.lstsq(basis, direction, rcond=None)[0]
            direction = direction - basis @ coefficients
        square = direction @ direction
        full_step = np.inf
        if square > settings.QP_DEPENDENCE_TOLERANCE:
            full_step = -(slack[entering] + normals[entering] @ u) / square

        # The step ends early if the multiplier of an active constraint falls to zero. That constraint is then dropped.
        limits = [
            multipliers[row] / coefficient if coefficient > settings.QP_COEFFICIENT_TOLERANCE else np.inf
            for row, coefficient in zip(active, coefficients, strict=True)
        ]
        step = min([full_step, *limits])
        if step == np.inf:
            return None

        u += step * direction
        multipliers[active] -= step * coefficients
        multipliers[entering] += step
        if step == full_step:
            active.append(entering)
            entering = None
        else:
            leaving = active.pop(limits.index(step))
            multipliers[leaving] = 0.0
    return None
