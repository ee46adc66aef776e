"""The hypotheses that one series does not affect another: in the mean (Granger causality), or in the variance.

Each hypothesis sets some parameters to zero. The functions here return its restriction matrix, for a Wald test.
`caused` and `causing` are the labels of two series.
"""

import numpy as np

from lmgarch._inference.records.fit import Fit
from lmgarch._inference.wald_tests import zero_restriction
from lmgarch._likelihoods.base import Likelihood
from lmgarch._likelihoods.durations import DurationLikelihood
from lmgarch._likelihoods.multivariate import MultivariateLikelihood
from lmgarch._utils.arguments import one_of
from lmgarch._utils.messages import listed, warn
from lmgarch._utils.types import Array


def _series_positions(fit: Fit[Likelihood], caused: str, causing: str) -> tuple[int, int]:
    """Check the two labels, and return the positions of their series."""
    labels = fit.spec.labels
    return labels.index(one_of("caused", caused, labels)), labels.index(one_of("causing", causing, labels))


def _distinct_series_positions(fit: Fit[Likelihood], caused: str, causing: str) -> tuple[int, int]:
    """Return the positions of the two series, which must differ."""
    target, source = _series_positions(fit, caused, causing)
    if target == source:
        raise ValueError("caused and causing must be two different series.")
    return target, source


def no_mean_causality(fit: Fit[MultivariateLikelihood], caused: str, causing: str) -> Array:
    """Return the restriction that no regressor made from the series `causing` enters the mean of `caused`."""
    target, source = _series_positions(fit, caused, causing)
    equations = fit.spec.sample.equations
    causing_columns = set(equations[source].design.left)
    slopes = fit.spec.likelihood.means[target].slopes
    columns_by_regressor = equations[target].design.sources()
    positions = [
        position
        for position, columns in zip(slopes, columns_by_regressor, strict=True)
        if columns.keys() & causing_columns
    ]
    if not positions:
        raise ValueError(
            f"The mean of {caused!r} has no term in {listed(causing_columns)}. Add lags of it to the formula."
        )
    return zero_restriction(fit, positions)


def no_variance_spillover(fit: Fit[MultivariateLikelihood], caused: str, causing: str) -> Array:
    """Return the restriction that neither the shocks nor the variance of `causing` enter the variance of `caused`."""
    target, source = _distinct_series_positions(fit, caused, causing)
    positions = fit.spec.likelihood.spillover_positions(source, target)
    if not positions:
        raise ValueError(
            "This test is for BivariateGARCH or MultivariateGARCH with covariance='bekk'. In other models, give "
            "one variance the other's lagged square with variance=, and use t_test."
        )
    if fit.active_constraints:
        warn(
            f"This fit lies on a constraint ({listed(fit.active_constraints)}), where the Wald test finds "
            "spillovers far too often. Do not rely on its p-value. Use a longer sample, or give one variance of a "
            "DCC model the other series' lagged square with variance=."
        )
    return zero_restriction(fit, positions)


def no_trade_causality(fit: Fit[DurationLikelihood], caused: str, causing: str) -> Array:
    """Return the restriction that, at every lag, Gamma and Pi carry nothing from `causing` to `caused`."""
    row, column = _distinct_series_positions(fit, caused, causing)
    likelihood = fit.spec.likelihood
    positions = [lags.positions[:, row, column] for lags in (likelihood.gamma, likelihood.pi)]
    return zero_restriction(fit, np.concatenate(positions))
