"""Where the shocks of a simulation come from, and the checks of shocks that the user gives.

The model expects shocks that are uncorrelated and have a variance of 1. It adds the volatility and the correlation.
"""

import numpy as np

from lmgarch._data.containers import to_pandas_if_foreign
from lmgarch._forecasts.limits import checked_path_count
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data

# "parametric" shocks are drawn from the fitted distribution, and "historical" ones from the standardised residuals.
SHOCK_SOURCES = ("parametric", "historical")
DEFAULT_REPETITIONS = 1000  # The number of paths that the results' `simulate` makes by default.

_FEWEST_DISTINCT = 100  # Shocks with fewer distinct values are a scenario, and not draws from a distribution.
_INSPECTED = 10_000  # Distinct values are counted among this many shocks, to keep the check quick.
_TOLERANCE = 0.1  # A variance may miss 1, and a correlation 0, by this much beyond the sampling error.


def checked_shocks(shocks: Data, steps: int, series: int, repetitions: int) -> Array:
    """Check the user's `shocks`, and return them as a new array of steps by series by paths."""
    values = np.array(to_pandas_if_foreign(shocks), dtype=float)
    path_shape = (steps, series) if series > 1 else (steps,)
    if values.shape[: len(path_shape)] != path_shape or values.ndim > len(path_shape) + 1 or not values.size:
        axes = "steps by series" if series > 1 else "steps"
        raise ValueError(
            f"shocks has the shape {values.shape}. It must be {path_shape}, which is {axes}, with a last axis for the "
            "repetitions if there are several."
        )
    values = values.reshape(steps, series, -1)
    paths = values.shape[2]
    if repetitions not in (DEFAULT_REPETITIONS, paths):
        raise ValueError(f"repetitions is {repetitions}, but shocks holds {paths:,} paths. Leave it out.")
    finite_steps = np.isfinite(values).all(axis=(1, 2))
    if not finite_steps.all():
        raise ValueError(f"shocks is missing or infinite at step {finite_steps.argmin() + 1}. Correct the value.")
    checked_path_count("repetitions", paths, steps, series, least=1)
    _warn_unless_standardised(values)
    return values


def _warn_unless_standardised(shocks: Array) -> None:
    """Warn if random `shocks` are clearly correlated, or clearly have a variance other than 1.

    If all paths have the same shock at some step, the user has chosen that shock as a scenario, such as a crash on the
    first day. It is not a random draw and may be of any size, so that step is not checked.
    """
    if shocks.shape[2] > 1:
        random_steps = np.ptp(shocks, axis=2).all(axis=1)
        shocks = shocks[random_steps]
    draws = shocks.transpose(1, 0, 2).reshape(shocks.shape[1], -1)  # There is one row for each series.
    if len(np.unique(draws[0, :_INSPECTED])) < _FEWEST_DISTINCT:
        return
    root_count = np.sqrt(draws.shape[1])
    for squares in draws**2:
        # Three standard errors of the mean square are allowed. The spread behind them is at least 1, and is capped so
        # that a few huge shocks cannot excuse any variance.
        spread = min(max(squares.std(), 1.0), 10 * squares.mean())
        if abs(squares.mean() - 1) > _TOLERANCE + 3 * spread / root_count:
            warn(
                f"The given shocks have a variance of {squares.mean():.3g} around zero, and the model needs 1. The "
                "error compounds at every step. Standardise them: subtract their mean, and divide by their standard "
                "deviation.",
                DataWarning,
            )
            return
    # The correlation of independent series has a standard error of 1 / root_count. Six of them are allowed.
    correlation = np.abs(np.triu(draws @ draws.T, 1)).max() / draws.shape[1]
    if correlation > _TOLERANCE + 6 / root_count:
        warn(
            f"The given shocks of two series have a correlation of size {correlation:.2f}. Give uncorrelated ones: the "
            "model adds its own correlation.",
            DataWarning,
        )
