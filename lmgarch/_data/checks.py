"""Checks that a complete sample can be fitted."""

from collections.abc import Sequence

import numpy as np

from lmgarch._data.formulas.design import MAX_CELLS
from lmgarch._data.sample import Equation, Sample
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

_SHORTEST_CYCLE, _SLOW_CYCLE = 40, 125  # observations


def check_length(nobs: int, needed: int, why: str) -> None:
    if nobs < needed:
        raise ValueError(
            f"Too few observations: {nobs:,} are usable, and {why} would need at least {needed:,}. "
            "Use a longer sample or a smaller model."
        )


def check_sample(sample: Sample, lags: Sequence[int]) -> None:
    longest = max([0, *lags])
    check_length(sample.nobs, 2 * longest + 5, f"lags up to {longest}")
    terms = len(lags) + sum(len(part.exog_names) for part in sample.parts) + len(sample.equations) ** 2
    if terms * sample.nobs > MAX_CELLS:
        raise ValueError(
            f"{sample.nobs:,} observations times {terms:,} terms would exhaust memory: the limit is {MAX_CELLS:,}. "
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


def check_fourier(pairs: int, nobs: int) -> None:
    """Short cycles would take the place of the variance's own dynamics."""
    if pairs * _SHORTEST_CYCLE > nobs:
        raise ValueError(
            f"fourier={pairs} is more than {nobs:,} observations can bear: its shortest cycle lasts {nobs / pairs:.0f} "
            f"of them, and must last {_SHORTEST_CYCLE}. Use at most fourier={nobs // _SHORTEST_CYCLE}."
        )
    if pairs * _SLOW_CYCLE > nobs:
        warn(
            f"With fourier={pairs}, the shortest cycle lasts only {nobs / pairs:.0f} observations, so the intercept "
            f"will absorb ordinary clustering and understate the memory. Use at most fourier={nobs // _SLOW_CYCLE}.",
            DataWarning,
        )
