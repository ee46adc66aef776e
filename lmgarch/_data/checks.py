"""Checks that a complete sample can be fitted, and is what the user thinks it is."""

from collections.abc import Sequence

import numpy as np

from lmgarch._data.sample import Equation, Sample
from lmgarch._messages import DataWarning, listed, warn
from lmgarch._typing import Array

_ZEROS = 0.1  # the share of exact zeros above which a continuous density fits badly
_LONG_MEMORY_NOBS = 500
_MAX_CELLS = 50_000_000  # the scores are then about 400 MB


def check_length(nobs: int, needed: int, why: str) -> None:
    if nobs < needed:
        raise ValueError(
            f"Too few observations: {nobs:,} are usable, and {why} need at least {needed:,}. "
            "Use a longer sample or a smaller model."
        )


def check_sample(sample: Sample, lags: Sequence[int]) -> None:
    longest = max([0, *lags])
    check_length(sample.nobs, 2 * longest + 5, f"lags up to {longest}")
    terms = len(lags) + sum(len(part.exog_names) for part in sample.parts) + len(sample.equations) ** 2
    if terms * sample.nobs > _MAX_CELLS:
        raise ValueError(
            f"{sample.nobs:,} observations times {terms:,} terms would exhaust memory: the limit is {_MAX_CELLS:,}. "
            "Use a shorter sample, or fewer lags, regressors or series."
        )
    for equation in sample.equations:
        _check_equation(equation)


def check_distinct(sample: Sample, correlation: Array) -> None:
    """Refuse series whose errors, which have this `correlation`, are copies or combinations of each other."""
    values, vectors = np.linalg.eigh(correlation)
    if values[0] < 1e-9:
        names = [
            equation.name for equation, share in zip(sample.equations, vectors[:, 0], strict=True) if abs(share) > 1e-3
        ]
        raise ValueError(
            f"{listed(names)} are perfectly correlated, as if the same column were given twice, so their "
            "covariance matrix is singular. Drop one."
        )


def _check_equation(equation: Equation) -> None:
    """Refuse what cannot be estimated."""
    y, x, names = equation.y, equation.x, equation.exog_names
    check_length(len(y), 5 * (len(names) + 1), f"{len(names)} regressors and a variance")
    size = np.abs(y).max()
    if np.ptp(y) <= 1e-13 * size:
        raise ValueError(f"{equation.name!r} is constant (always {y[0]:g}), so it has no variance to model.")
    if not 1e-30 < size < 1e30:
        raise ValueError(f"The values of {equation.name!r} reach {size:g}, too extreme to square safely. Rescale them.")
    if equation.design.right or len(names) > 1 or not (x == 1).all():
        _check_collinear(np.column_stack([x, y]), names, equation.name)


def check_variance_regressors(x: Array, names: Sequence[str]) -> None:
    if names:
        _check_collinear(np.column_stack([np.ones(len(x)), x]), ["omega", *names])


def _check_collinear(x: Array, names: Sequence[str], left: str = "") -> None:
    """A last column beyond the `names` is the `left` side."""
    lengths = np.linalg.norm(x, axis=0)
    if not lengths.all():
        raise ValueError(
            f"The regressor {names[int(lengths.argmin())]!r} is zero throughout the sample, and so collinear. "
            "Drop it; for a category, use remove_unused_categories()."
        )
    triangle = np.asarray(np.linalg.qr(x / lengths, mode="r"))
    for at, distance in enumerate(np.abs(triangle.diagonal())):
        if distance < (1e-9 if at < len(names) else 1e-13):
            shares = np.linalg.solve(triangle[:at, :at], triangle[:at, at])
            others = listed(name for name, share in zip(names, shares, strict=False) if abs(share) > 1e-6)
            if at == len(names):
                raise ValueError(f"{left!r} is fitted exactly by {others}, so no variance is left to model.")
            raise ValueError(f"The regressors are collinear: {names[at]!r} is a combination of {others}. Drop one.")


def _warn_about_prices(equation: Equation, positive: float, signed: float, remedy: str = "") -> None:
    """The two limits on the first autocorrelation are for a series that is always positive, and for any other."""
    y = equation.y
    centred = y - y.mean()
    persistence = 1 - np.sum(np.diff(y) ** 2) / (2 * centred @ centred)
    if persistence > (positive if y.min() > 0 else signed):
        warn(
            f"{equation.name!r} looks like prices, not returns: its first autocorrelation is {persistence:.3f}. "
            f"For returns, use 100 * np.log(prices).diff().{remedy}",
            DataWarning,
        )


def _warn_about_returns(equation: Equation) -> None:
    _warn_about_prices(equation, 0.9, 0.98)
    zeros = np.mean(equation.y == 0)
    if zeros > _ZEROS:
        warn(
            f"{zeros:.0%} of {equation.name!r} are exact zeros, which distort the variance and above all its "
            "tails. If they are holidays or stale prices, remove them before computing returns.",
            DataWarning,
        )


def warn_about_levels(sample: Sample, stationary: bool) -> None:
    """For a model of the mean, whose series may well be persistent."""
    if stationary:
        _warn_about_prices(sample.equations[0], 0.995, 1.0, " For levels, use enforce_stationarity=False.")
    if sample.nobs < 100:
        warn(f"{sample.nobs} observations are a short sample for long memory: d is poorly determined.", DataWarning)


def warn_about_sample(sample: Sample, long_memory: bool) -> None:
    for equation in sample.equations:
        _warn_about_returns(equation)
    if long_memory and sample.nobs < _LONG_MEMORY_NOBS:
        warn(
            f"{sample.nobs} observations are a short sample for long memory: below {_LONG_MEMORY_NOBS}, d is poorly "
            "determined and the pre-sample value weighs heavily. Use more data, or a short-memory model.",
            DataWarning,
        )
