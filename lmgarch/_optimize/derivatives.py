"""The values and the scores of a likelihood at given parameters, for the optimiser and for standard errors.

All derivatives here are with respect to the parameters in the data's units. The functions named ``fast_`` use the
compiled engine where it covers the model.

Some likelihoods have a corner wherever a residual is zero (see corners.py), and the parameters of the mean are then
called *kinked*. The exact score of an observation on a corner can be huge, and says little about the shape of the
likelihood. The functions named ``secant_`` replace such scores by differences over about one standard error.
"""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from lmgarch._filters.autodiff import gradient, jacobian
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.compiled import kernel_of
from lmgarch._optimize.steps import Curvature
from lmgarch._utils.types import Array

# The longest secant step in a parameter with an upper bound, such as an ARMA coefficient, is one over the root of this.
_BOUNDED_RIDGE = 100.0
# This share of the diagonal keeps the information matrix positive definite when regressors are collinear.
_RELATIVE_RIDGE = 1e-13
# Secants replace the exact scores along a step if the scores' sum of squares is this many times that of the secants.
_CORNER_INFLATION = 1.5


def score_of(likelihood: Likelihood, theta: Array) -> Array:
    """Return the gradient of the log likelihood, which is all NaN where the likelihood is not finite."""
    with np.errstate(all="ignore"):
        loglike = likelihood.loglike(theta)
        if not isfinite(np.add.reduce(loglike.value)):
            return np.full(len(theta), np.nan)
        return gradient(loglike, len(theta))


def scores(likelihood: Likelihood, theta: Array) -> Array:
    """Return the scores, with a row for each parameter and a column for each observation."""
    with np.errstate(all="ignore"):
        return jacobian(likelihood.loglike(theta), len(theta))


def fast_values(likelihood: Likelihood, thetas: Array, each: bool = False) -> Array:
    """Return the log likelihood at each row of parameters, either summed or for `each` observation.

    The engine's values are accurate to about 1e-8.
    """
    kernel = kernel_of(likelihood)
    if kernel is not None:
        return kernel.evaluate(thetas, False, each)[:, 0]
    with np.errstate(all="ignore"):
        values = np.array([likelihood.loglike(theta).value for theta in thetas])
    return values if each else values.sum(axis=1)


def fast_gradients(likelihood: Likelihood, thetas: Array) -> Array:
    """Return the gradient at each row of parameters, which is all NaN where the likelihood is not finite."""
    kernel = kernel_of(likelihood)
    if kernel is not None:
        result = kernel.evaluate(thetas, True, False)
        llfs, gradients = result[:, :1], result[:, 1:]
        return np.where(np.isfinite(llfs), gradients, np.nan)
    return np.array([score_of(likelihood, theta) for theta in thetas]).reshape(thetas.shape)


def secant_steps(likelihood: Likelihood, theta: Array, kinked: Sequence[int]) -> Array:
    """Return a row for each `kinked` parameter, which moves the kinked parameters by about one standard error.

    The rows change the standardised residuals in orthogonal ways. Moving one parameter at a time would not do: with
    collinear regressors, the noise from the corners would swamp the small differences between their effects.
    """
    series_count = likelihood.size // likelihood.nobs
    with np.errstate(all="ignore"):
        # The parents of the log likelihood are the residuals of each series, and then their variances.
        parents = likelihood.loglike(theta).parents
        standardised_slopes = [
            jacobian(residuals, len(theta))[list(kinked)] / np.sqrt(variance.value)
            for residuals, variance in zip(parents[:series_count], parents[series_count:], strict=False)
        ]
    slopes = np.hstack(standardised_slopes)
    information = slopes @ slopes.T
    is_bounded = np.isfinite([likelihood.parameters[position].upper for position in kinked])
    has_narrow_ridges = np.where(is_bounded, _BOUNDED_RIDGE, 0.0) + _RELATIVE_RIDGE * information.diagonal()
    moves = np.zeros((len(kinked), len(theta)))
    moves[:, kinked] = Curvature(information + np.diag(has_narrow_ridges)).root.T
    return moves


def secant_scores(likelihood: Likelihood, theta: Array, moves: Array | None = None) -> Array:
    """Return the `scores`, with secants in their place along any direction in which corners inflate them.

    `moves` are the `secant_steps`, if they have been computed already.
    """
    kernel = kernel_of(likelihood)
    rows = scores(likelihood, theta) if kernel is None else kernel.evaluate(theta[None], True, True)[0, 1:]
    kinked = list(likelihood.kinked(theta))
    if not kinked:
        return rows
    if moves is None:
        moves = secant_steps(likelihood, theta, kinked)
    along_moves = moves @ rows
    for exact, move in zip(along_moves, moves, strict=True):
        ahead, behind = fast_values(likelihood, np.array([theta + move, theta - move]), each=True)
        secant = (ahead - behind) / 2
        if exact @ exact > _CORNER_INFLATION * secant @ secant:
            exact[:] = secant
    rows[kinked] = np.linalg.solve(moves[:, kinked], along_moves)
    return rows
