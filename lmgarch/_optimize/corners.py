"""Searches without derivatives, for likelihoods that are not smooth in the parameters of the mean.

In APARCH, in EGARCH and under the GED, a residual e enters the likelihood as ``|e|^power``. With a power of 1 the
likelihood has a *corner* wherever a residual is zero, and with a power a little above 1 it nearly has one. With a power
below 1 the corner is a *cusp*, where the slope is infinite. A sharp cusp can be a local maximum of its own, so the
maxima then lie where as many residuals are zero as the mean has free parameters.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.linalg import null_space

from lmgarch._filters.autodiff import jacobian
from lmgarch._optimize import settings
from lmgarch._optimize.derivatives import fast_values
from lmgarch._optimize.problem import Point
from lmgarch._utils.types import Array


def coordinate_search(point: Point, kinked: Array) -> Array | None:
    """Return the first clearly higher point that differs in one of the `kinked` coordinates, or None."""
    problem = point.problem
    standard_error = problem.likelihood.nobs**-0.5  # This is only its order of magnitude.
    for size, coordinate, sign in product(settings.COORDINATE_STEPS, kinked, (1, -1)):
        x = point.x.copy()
        x[coordinate] += sign * size * standard_error
        trial = problem.at(x)
        if fast_values(problem.likelihood, trial.theta[None])[0] > point.llf + settings.CORNER_GAIN and trial.feasible:
            return trial.x
    return None


def higher_cusp(point: Point) -> Array | None:
    """Return the coordinates of the highest feasible neighbouring cusp, or None unless it is clearly higher.

    Only models of one series are searched.
    """
    problem, likelihood = point.problem, point.problem.likelihood
    if len(likelihood.means) != 1:
        return None
    cusps = np.array(list(_neighbouring_cusps(point)))
    llfs = fast_values(likelihood, cusps)
    for row in np.argsort(-llfs):
        if not llfs[row] > point.llf + settings.CORNER_GAIN:
            break
        trial = problem.at(problem.coordinates(cusps[row]))
        if trial.feasible:
            return trial.x
    return None


def _neighbouring_cusps(point: Point) -> Iterator[Array]:
    """Yield the parameters of the nearest cusps that share all but one of their zero residuals with this point."""
    problem = point.problem
    positions = problem.free[point.kinked]
    (residuals,) = problem.likelihood.series_errors(point.theta)
    slopes = jacobian(residuals, problem.size)[positions].T  # dates by free parameters of the mean
    zero_dates = np.argsort(np.abs(residuals.value))[: len(positions)]
    for released in range(len(zero_dates)):
        # The other zero residuals stay zero along one line. The neighbours are where one more is zero on that line.
        kept_dates = np.delete(zero_dates, released)
        direction = null_space(slopes[kept_dates])[:, 0] if len(kept_dates) else np.ones(1)
        distances = np.abs(residuals.value / (slopes @ direction))
        distances[kept_dates] = np.inf
        for new_date in np.argsort(distances)[: settings.CUSP_NEIGHBOURS // len(zero_dates)]:
            dates = [*kept_dates, new_date]
            yield _with_zero_residuals(point, positions, dates, slopes[dates])


def _with_zero_residuals(point: Point, positions: Array, dates: list[int], slopes: Array) -> Array:
    """Return the point's parameters, with those at `positions` moved so that the residuals of these dates are zero.

    ARMA residuals are not linear in their parameters, so this takes several Newton steps, all with the same `slopes`.
    """
    likelihood = point.problem.likelihood
    tolerance = settings.CUSP_RESIDUAL_TOLERANCE * likelihood.means[0].scale
    inverse = np.linalg.pinv(slopes)
    theta = point.theta.copy()
    for _ in range(settings.CUSP_MAXITER):
        residuals = likelihood.series_errors(theta)[0].value[dates]
        if not np.abs(residuals).max() > tolerance:
            break
        theta[positions] -= inverse @ residuals
    return theta
