"""Checks that a forecast can be used, and that shocks which the user gives are standardised."""

from collections.abc import Sequence

import numpy as np

from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array

_RUNAWAY = 10.0  # times the variance of the sample
_FAR = 250  # steps, after which the variance of even a deep crisis should have fallen back
_LARGEST_ERROR = 0.05  # the Monte Carlo standard error of a simulated figure, as a share of that figure
_MANY_SHOCKS = 100  # fewer different values are a scenario, and not draws from a distribution


def require_variances(matrices: Array) -> None:
    variance = matrices.diagonal().reshape(matrices.shape[2], -1)
    if not (fine := ((variance > 0) & (variance < np.inf)).all(axis=1)).all():
        raise ValueError(
            f"The variance is not positive and finite at step {fine.argmin() + 1} of the forecast. Check the future "
            "values of any regressors in the variance; an EGARCH model allows any."
        )


def warn_if_runaway(forecasts: Array, errors: Array, fitted: Array, labels: Sequence[str]) -> None:
    """Warn of variance `forecasts`, steps by series by origins, that the sample gives no ground for.

    The sample's `errors` and its `fitted` variances are dates by series. A forecast made in a crisis is rightly high
    at first, so before step `_FAR` it must also be twice the highest variance so far.
    """
    usual = errors.var(axis=0)
    highest = np.maximum(fitted.max(axis=0), forecasts[0].max(axis=1))
    limits = np.tile(_RUNAWAY * usual, (len(forecasts), 1))
    limits[: _FAR - 1] = np.maximum(_RUNAWAY * usual, 2 * highest)
    largest = forecasts.max(axis=2)
    if not (largest > limits).any():
        return
    step, series = np.argwhere(largest > limits)[0]
    subject = f"variance of {labels[series]!r}" if len(labels) > 1 else "variance"
    ratio = largest[step, series] / usual[series]
    warn(
        f"The forecast {subject} runs away: at step {step + 1} it is {ratio:,.0f} times that of the sample. "
        "The fit is explosive or nearly so, or a regressor in the variance is out of its usual range. "
        "See the notes in summary(), and use a shorter horizon or another model."
    )


def warn_if_unsettled(what: str, figures: Array, errors: Array) -> None:
    """Warn if simulated `figures` have large Monte Carlo standard `errors`. Both have the steps first."""
    with np.errstate(all="ignore"):
        shares = np.nan_to_num(errors / np.abs(figures)).reshape(len(figures), -1).max(axis=1)
    if shares.max() > _LARGEST_ERROR:
        warn(
            f"The simulated {what} has not settled: at step {shares.argmax() + 1} its Monte Carlo standard error is "
            f"{shares.max():.0%} of its value, so another seed would give another figure. Raise simulations=. If that "
            "does not help, a few extreme paths decide it: use a shorter horizon, or rely on quantiles."
        )


def warn_unless_standardised(shocks: Array) -> None:
    """Warn if random `shocks`, steps by series by paths, are clearly not uncorrelated with a variance of one.

    Steps at which all paths have the same shock are a scenario, and may be of any size.
    """
    if shocks.shape[2] > 1:
        shocks = shocks[np.ptp(shocks, axis=2).all(axis=1)]
    draws = shocks.transpose(1, 0, 2).reshape(shocks.shape[1], -1)
    if len(np.unique(draws[0, :10_000])) < _MANY_SHOCKS:
        return
    root = np.sqrt(draws.shape[1])
    for squares in draws**2:
        if abs(squares.mean() - 1) > 0.1 + 3 * min(max(squares.std(), 1.0), 10 * squares.mean()) / root:
            warn(
                f"The given shocks have a variance of {squares.mean():.3g} around zero, and the model needs 1. The "
                "error compounds at every step. Standardise them: subtract their mean, and divide by their standard "
                "deviation.",
                DataWarning,
            )
            return
    correlation = np.abs(np.triu(draws @ draws.T, 1)).max() / draws.shape[1]
    if correlation > 0.1 + 6 / root:
        warn(
            f"The given shocks of two series have a correlation of size {correlation:.2f}. Give uncorrelated ones: the "
            "model adds its own correlation.",
            DataWarning,
        )
