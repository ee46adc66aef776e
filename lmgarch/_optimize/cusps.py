"""Where errors enter in a small power, maxima lie where as many of them are zero as the mean has parameters."""

import numpy as np
from scipy.linalg import null_space

from lmgarch._filters.autodiff import jacobian
from lmgarch._optimize.derivatives import fast_values
from lmgarch._optimize.problem import Point
from lmgarch._utils.types import Array

SHARP = 0.5  # the power below which each zero error makes a maximum of its own
_NEIGHBOURS = 120  # over all directions


def higher_cusp(point: Point) -> Array | None:
    """The highest such point that differs from this one in one zero error, if it is clearly higher."""
    problem, likelihood = point.problem, point.problem.likelihood
    if len(likelihood.means) != 1:
        return None
    positions = problem.free[point.kinked]
    (errors,) = likelihood.series_errors(point.theta)
    slopes = jacobian(errors, problem.size)[positions].T
    zeros, trials = np.argsort(np.abs(errors.value))[: len(positions)], []
    for released in range(len(zeros)):
        kept = np.delete(zeros, released)
        direction = null_space(slopes[kept])[:, 0] if len(kept) else np.ones(1)
        distances = np.abs(errors.value / (slopes @ direction))
        distances[kept] = np.inf
        for row in np.argsort(distances)[: _NEIGHBOURS // len(zeros)]:
            rows, theta = [*kept, row], point.theta.copy()
            inverse = np.linalg.pinv(slopes[rows])
            for _ in range(8):  # the chord method: ARMA errors are not linear in their parameters
                if (
                    not np.abs(left := likelihood.series_errors(theta)[0].value[rows]).max()
                    > 1e-15 * likelihood.means[0].scale
                ):
                    break
                theta[positions] -= inverse @ left
            trials.append(theta)
    heights = fast_values(likelihood, np.array(trials))
    for at in np.argsort(-heights):
        if not heights[at] > point.llf + 1e-3:
            break
        if (trial := problem.at(problem.coordinates(trials[at]))).feasible:
            return trial.x
    return None
