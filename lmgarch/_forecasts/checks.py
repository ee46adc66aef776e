"""Checks that a forecast can be trusted: its variances are positive, do not explode, and are simulated precisely."""

from collections.abc import Sequence

import numpy as np

from lmgarch._utils.messages import warn
from lmgarch._utils.types import Array

_RUNAWAY_RATIO = 10.0  # A forecast above this multiple of the sample's variance is suspect.
_CRISIS_STEPS = 250  # After this many steps, the variance of even a deep crisis should have fallen back.
_LARGEST_RELATIVE_ERROR = 0.05  # The tolerated Monte Carlo standard error, as a share of the simulated figure.

# The remedy that every message about an indefinite covariance forecast ends with.
DEFINITENESS_REMEDY = "Fit with positive_definite='always' or a correlation model."


def require_positive_variances(covariances: Array) -> None:
    """Raise an exception unless all variances are positive and finite. The steps are on axis 2 of `covariances`."""
    variances = covariances.diagonal().reshape(covariances.shape[2], -1)
    valid_steps = ((variances > 0) & (variances < np.inf)).all(axis=1)
    if not valid_steps.all():
        raise ValueError(
            f"The variance is not positive and finite at step {valid_steps.argmin() + 1} of the forecast. Check the "
            "future values of any regressors in the variance; an EGARCH model allows any."
        )


def warn_if_runaway(forecasts: Array, residuals: Array, fitted_variances: Array, labels: Sequence[str]) -> None:
    """Warn if variance `forecasts`, which are steps by series by origins, lie far above the variance of the sample.

    `residuals` and `fitted_variances` are dates by series. A forecast made in a crisis is rightly high at first. So
    before step `_CRISIS_STEPS`, a forecast is suspect only if it also exceeds twice the highest variance so far.
    """
    sample_variance = residuals.var(axis=0)
    highest_so_far = np.maximum(fitted_variances.max(axis=0), forecasts[0].max(axis=1))
    limits = np.tile(_RUNAWAY_RATIO * sample_variance, (len(forecasts), 1))
    limits[: _CRISIS_STEPS - 1] = np.maximum(_RUNAWAY_RATIO * sample_variance, 2 * highest_so_far)
    largest = forecasts.max(axis=2)
    if not (largest > limits).any():
        return
    step, series = np.argwhere(largest > limits)[0]
    subject = f"variance of {labels[series]!r}" if len(labels) > 1 else "variance"
    ratio = largest[step, series] / sample_variance[series]
    warn(
        f"The forecast {subject} runs away: at step {step + 1} it is {ratio:,.0f} times that of the sample. "
        "The fit is explosive or nearly so, or a regressor in the variance is out of its usual range. "
        "See the notes in summary(), and use a shorter horizon or another model."
    )


def warn_if_imprecise(name: str, estimates: Array, standard_errors: Array) -> None:
    """Warn if simulated `estimates` of the quantity `name` have large Monte Carlo `standard_errors`.

    Both arrays have the steps on their first axis.
    """
    with np.errstate(all="ignore"):
        relative_errors = np.nan_to_num(standard_errors / np.abs(estimates))
    by_step = relative_errors.reshape(len(estimates), -1).max(axis=1)
    if by_step.max() > _LARGEST_RELATIVE_ERROR:
        warn(
            f"The simulated {name} has not settled: at step {by_step.argmax() + 1} its Monte Carlo standard error is "
            f"{by_step.max():.0%} of its value, so another seed would give another figure. Raise simulations=. If that "
            "does not help, a few extreme paths decide it: use a shorter horizon, or rely on quantiles."
        )
