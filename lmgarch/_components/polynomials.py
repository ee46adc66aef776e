"""Lag polynomials that must keep their roots outside the unit circle."""

from collections.abc import Sequence
from math import comb

import numpy as np

from lmgarch._components.parameters import MARGIN, Constraint, Layout, Parameter
from lmgarch._filters.autodiff import Node
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array


def add_polynomial(layout: Layout, name: str, lags: Sequence[int], margin: float = MARGIN) -> Lags:
    """A single term is kept stable by its bounds; longer polynomials by `stability`."""
    if len(lags) == 1:
        edge = (1 - margin) ** lags[0]
        return layout.add_lags(Parameter(name, -1.0, 1.0, search=(-edge, edge)), lags)
    order = max(lags, default=0)
    limit = float(comb(order, order // 2))
    return layout.add_lags(Parameter(name, -limit, limit), lags)


def stability(name: str, theta: Array, terms: Lags, sign: float, margin: float = MARGIN) -> list[Constraint]:
    """How far each inverse root of ``1 + sign * terms`` lies inside the unit circle, the nearest first."""
    if len(terms.lags) < 2:
        return []
    polynomial = terms.polynomial(theta, sign)
    roots = np.roots(polynomial).astype(complex)
    roots = roots[np.argsort(-np.abs(roots), kind="stable")]
    derivative = np.polyval(np.polyder(polynomial), roots)
    simple = np.abs(derivative * roots) > 1e-12  # a repeated root has no derivative
    outward = np.where(simple, roots.conj() / np.where(simple, np.abs(roots) * derivative, 1.0), 0.0)
    partials = [(at, sign * (outward * roots ** (terms.order - lag)).real) for lag, at in terms.terms()]
    return [Constraint(name + ".root{}", Node(1 - margin - np.abs(roots), partials=partials))]
