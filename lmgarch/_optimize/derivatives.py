"""The scores of a likelihood, also where it has corners."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from lmgarch._filters.autodiff import gradient, jacobian
from lmgarch._likelihoods.base import Likelihood
from lmgarch._optimize.compiled import kernel_of
from lmgarch._optimize.steps import Curvature
from lmgarch._utils.types import Array


def score_of(likelihood: Likelihood, theta: Array) -> Array:
    with np.errstate(all="ignore"):
        loglike = likelihood.loglike(theta)
        return gradient(loglike, len(theta)) if isfinite(np.add.reduce(loglike.value)) else np.full(len(theta), np.nan)


def scores(likelihood: Likelihood, theta: Array) -> Array:
    """A row per parameter and a column per observation."""
    with np.errstate(all="ignore"):
        return jacobian(likelihood.loglike(theta), len(theta))


def fast_values(likelihood: Likelihood, thetas: Array, each: bool = False) -> Array:
    """For each row of parameters, the log likelihood, or that of `each` observation. A kernel's is good to 1e-8."""
    if kernel := kernel_of(likelihood):
        return kernel.evaluate(thetas, False, each)[:, 0]
    with np.errstate(all="ignore"):
        values = np.array([likelihood.loglike(theta).value for theta in thetas])
    return values if each else values.sum(axis=1)


def fast_gradients(likelihood: Likelihood, thetas: Array) -> Array:
    if kernel := kernel_of(likelihood):
        found = kernel.evaluate(thetas, True, False)
        return np.where(np.isfinite(found[:, :1]), found[:, 1:], np.nan)
    return np.array([score_of(likelihood, theta) for theta in thetas]).reshape(thetas.shape)


def secant_steps(likelihood: Likelihood, theta: Array, kinked: Sequence[int]) -> Array:
    """Rows that move the `kinked` parameters by about a standard error, and change the errors in unrelated ways.

    Moves of one parameter at a time would not do: the noise of the corners would swamp collinear regressors.
    """
    with np.errstate(all="ignore"):
        parents = likelihood.loglike(theta).parents
        count = likelihood.size // likelihood.nobs
        each = zip(parents[:count], parents[count:], strict=False)
        slopes = np.hstack(
            [jacobian(error, len(theta))[list(kinked)] / np.sqrt(variance.value) for error, variance in each]
        )
    gram = slopes @ slopes.T
    bounded = np.isfinite([likelihood.parameters[at].upper for at in kinked])
    moves = np.zeros((len(kinked), len(theta)))
    moves[:, kinked] = Curvature(gram + np.diag(100.0 * bounded + 1e-13 * gram.diagonal())).root.T
    return moves


def secant_scores(likelihood: Likelihood, theta: Array, moves: Array | None = None) -> Array:
    """The scores, with secants along any direction that one observation on a corner dominates.

    `moves` are the `secant_steps`, if they are known.
    """
    kernel, kinked = kernel_of(likelihood), list(likelihood.kinked(theta))
    rows = kernel.evaluate(theta[None], True, True)[0, 1:] if kernel else scores(likelihood, theta)
    if kinked:
        moves = secant_steps(likelihood, theta, kinked) if moves is None else moves
        along = moves @ rows
        for row, move in zip(along, moves, strict=True):
            secant = np.subtract(*fast_values(likelihood, np.array([theta + move, theta - move]), each=True)) / 2
            if row @ row > 1.5 * secant @ secant:
                row[:] = secant
        rows[kinked] = np.linalg.solve(moves[:, kinked], along)
    return rows
