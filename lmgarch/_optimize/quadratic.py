"""The small quadratic programme behind each step of the optimiser."""

import numpy as np

from lmgarch._utils.types import Array


def nearest_feasible(target: Array, normals: Array, slack: Array) -> tuple[Array, Array] | None:
    """The u nearest to `target` with ``slack + normals @ u >= 0``, and the multipliers; None if there is none.

    This is the dual active-set method of Goldfarb and Idnani (1983). It takes in only constraints that
    are violated on the way, so a thousand nearly parallel ones cost little.
    """
    lengths = np.sqrt(np.einsum("ij,ij->i", normals, normals))
    lengths[lengths == 0] = 1.0
    normals, slack = normals / lengths[:, None], slack / lengths
    u, multipliers = target.copy(), np.zeros(len(slack))
    active: list[int] = []
    entering = None
    for _ in range(50 + 20 * len(u)):
        if entering is None:
            distance = slack + normals @ u
            distance[active] = 0.0
            if not len(distance) or distance.min() > -1e-11:
                return u, multipliers / lengths
            entering = int(distance.argmin())
        direction, shares = normals[entering], np.empty(0)
        if active:
            basis = normals[active].T
            shares = np.linalg.lstsq(basis, direction, rcond=None)[0]
            direction = direction - basis @ shares
        square = direction @ direction
        full = -(slack[entering] + normals[entering] @ u) / square if square > 1e-18 else np.inf
        limits = [
            multipliers[row] / share if share > 1e-12 else np.inf for row, share in zip(active, shares, strict=True)
        ]
        step = min([full, *limits])
        if step == np.inf:
            return None
        u += step * direction
        multipliers[active] -= step * shares
        multipliers[entering] += step
        if step == full:
            active.append(entering)
            entering = None
        else:
            multipliers[active.pop(limits.index(step))] = 0.0
    return None
