"""Lag polynomials whose roots must stay outside the unit circle.

This is the condition for a stationary AR polynomial ``1 - c_1 L - ... - c_p L^p``, and for an invertible MA polynomial
``1 + c_1 L + ... + c_p L^p``. The code works with the inverse roots, which must stay inside the circle.

A component calls `add_polynomial` once to declare the coefficients, and `stability` whenever it lists its constraints.
"""

from collections.abc import Sequence
from math import comb

import numpy as np

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter
from lmgarch._filters.autodiff import Node
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

# An inverse root counts as repeated or as zero if its product with the polynomial's slope there is this small.
_DEGENERATE_ROOT = 1e-12


def add_polynomial(layout: Layout, name: str, lags: Sequence[int], margin: float = MARGIN) -> Lags:
    """Add a coefficient for each of the `lags` to the layout, and return the polynomial.

    With a single coefficient, the bounds keep the inverse roots at least `margin` inside the unit circle. With more
    coefficients, bounds are not enough, and the caller must also impose the constraints of `stability`.
    """
    if len(lags) == 1:
        # All the inverse roots of 1 - c L^k have the modulus |c|^(1/k).
        limit = (1 - margin) ** lags[0]
        return layout.add_lags(Parameter(name, -1.0, 1.0, search=(-limit, limit)), lags)
    # No coefficient of a stable polynomial is larger than the middle coefficient of (1 + L)^order.
    order = max(lags, default=0)
    limit = float(comb(order, order // 2))
    return layout.add_lags(Parameter(name, -limit, limit), lags)


def stability(name: str, theta: Array, terms: Lags, sign: float, margin: float = MARGIN) -> list[Constraint]:
    """Return the constraints that keep each inverse root of ``1 + sign * terms`` inside the unit circle by `margin`.

    `sign` is -1 for an AR polynomial and +1 for an MA polynomial. The root nearest to the circle comes first. The list
    is empty for a polynomial with fewer than two coefficients, which `add_polynomial` keeps stable by its bounds.
    """
    if len(terms.lags) < 2:
        return []
    # NumPy reads the coefficient of lag 0 as that of the highest power, so the roots that it finds are inverse roots.
    polynomial = terms.polynomial(theta, sign)
    roots = np.roots(polynomial).astype(complex)
    roots = roots[np.argsort(-np.abs(roots), kind="stable")]

    # By the implicit function theorem, a root r of p has the derivative -r^k / p'(r) in the coefficient of r^k. A
    # change dr moves the modulus by Re(conj(r) dr) / |r|. Neither formula holds at a repeated root or at zero, so the
    # derivative is set to zero there.
    slope_at_roots = np.polyval(np.polyder(polynomial), roots)
    is_regular = np.abs(slope_at_roots * roots) > _DEGENERATE_ROOT
    divisor = np.where(is_regular, np.abs(roots) * slope_at_roots, 1.0)
    sensitivity = np.where(is_regular, roots.conj() / divisor, 0.0)
    partials = [(position, sign * (sensitivity * roots ** (terms.order - lag)).real) for lag, position in terms.terms()]
    return [Constraint(name + ".root{}", Node(1 - margin - np.abs(roots), partials=partials))]
