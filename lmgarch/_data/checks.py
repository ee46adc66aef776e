"""This module refuses samples that cannot be estimated, with a message that names the cause.

The causes are too few observations, a constant series, collinear regressors, duplicated series and a size that would
exhaust memory. Warnings about data that can be estimated, but look wrong, are in ``cautions.py``.
"""

from collections.abc import Sequence

import numpy as np

from lmgarch._data.formulas.design import MAX_CELLS
from lmgarch._data.sample import Equation, Sample
from lmgarch._utils.messages import DataWarning, listed, warn
from lmgarch._utils.types import Array

# A series is constant if its range is at most this share of its largest absolute value.
CONSTANT_TOLERANCE = 1e-13
# The largest absolute value of a series must lie between these limits, so that its powers stay within floating point.
_MIN_MAGNITUDE = 1e-30
_MAX_MAGNITUDE = 1e30
# An equation needs this many observations for each regressor, and as many again for the variance.
_OBSERVATIONS_PER_TERM = 5
# A sample must be longer than twice the longest lag by this many observations.
_MIN_SPARE_OBSERVATIONS = 5

# A correlation matrix is singular if its smallest eigenvalue is below this limit. The message names the series whose
# weights in the eigenvector exceed the second number.
_MIN_EIGENVALUE = 1e-9
_MIN_EIGENVECTOR_WEIGHT = 1e-3

# A column of unit length is a combination of earlier columns if its distance from their span is below these limits.
# The message names the columns whose coefficients in the combination exceed the third number.
_MIN_REGRESSOR_DISTANCE = 1e-9
_MIN_LEFT_SIDE_DISTANCE = 1e-13
_MIN_COEFFICIENT = 1e-6

# A Fourier cycle of fewer observations than the first number is refused, and one below the second gives a warning.
_MIN_CYCLE = 40
_MIN_ADVISED_CYCLE = 125


def check_length(nobs: int, needed: int, why: str) -> None:
    """Refuse fewer than `needed` observations. `why` says what needs them, as in "lags up to 5"."""
    if nobs < needed:
        raise ValueError(
            f"Too few observations: {nobs:,} are usable, and {why} would need at least {needed:,}. "
            "Use a longer sample or a smaller model."
        )


def check_sample(sample: Sample, lags: Sequence[int]) -> None:
    """Refuse a sample that is too short or too large for the model, or whose mean equations cannot be estimated.

    `lags` lists the lag of each dynamic term of the model, such as the AR, ARCH and GARCH terms.
    """
    longest = max([0, *lags])
    check_length(sample.nobs, 2 * longest + _MIN_SPARE_OBSERVATIONS, f"lags up to {longest}")
    # This is a rough count of the parameters: the lags, the regressors, and one for each pair of series.
    terms = len(lags) + sum(len(part.exog_names) for part in sample.parts) + len(sample.equations) ** 2
    if terms * sample.nobs > MAX_CELLS:
        raise ValueError(
            f"{sample.nobs:,} observations times {terms:,} terms would exhaust memory: the limit is {MAX_CELLS:,}. "
            "Use a shorter sample, or fewer lags, regressors or series."
        )
    for equation in sample.equations:
        _check_equation(equation)


def check_distinct(sample: Sample, correlation: Array) -> None:
    """Refuse series whose residuals are copies or linear combinations of each other, given their `correlation`."""
    eigenvalues, eigenvectors = np.linalg.eigh(correlation)
    if eigenvalues[0] < _MIN_EIGENVALUE:
        # The eigenvector of the smallest eigenvalue holds the weights of the combination that has no variance.
        weighted = zip(sample.equations, eigenvectors[:, 0], strict=True)
        names = [equation.name for equation, weight in weighted if abs(weight) > _MIN_EIGENVECTOR_WEIGHT]
        raise ValueError(
            f"{listed(names)} are perfectly correlated, as if the same column were given twice, so their "
            "covariance matrix is singular. Drop one."
        )


def _check_equation(equation: Equation) -> None:
    """Refuse an equation that has too few rows, a constant or extreme left side, or collinear columns."""
    y, x = equation.y, equation.x
    names = equation.exog_names
    check_length(len(y), _OBSERVATIONS_PER_TERM * (len(names) + 1), f"{len(names)} regressors and a variance")
    size = np.abs(y).max()
    if np.ptp(y) <= CONSTANT_TOLERANCE * size:
        raise ValueError(f"{equation.name!r} is constant (always {y[0]:g}), so it has no variance to model.")
    if not _MIN_MAGNITUDE < size < _MAX_MAGNITUDE:
        raise ValueError(f"The values of {equation.name!r} reach {size:g}, too extreme to square safely. Rescale them.")
    # A mean with at most a constant cannot be collinear, so the commonest case skips the QR decomposition.
    at_most_constant = not equation.design.right and len(names) <= 1 and (x == 1).all()
    if not at_most_constant:
        _check_collinear(np.column_stack([x, y]), names, left_name=equation.name)


def check_variance_regressors(x: Array, names: Sequence[str]) -> None:
    """Refuse regressors of the variance that are collinear with each other, or with the intercept omega."""
    if names:
        _check_collinear(np.column_stack([np.ones(len(x)), x]), ["omega", *names])


def _check_collinear(x: Array, names: Sequence[str], left_name: str = "") -> None:
    """Refuse a matrix in which a column is zero, or is a linear combination of the earlier columns.

    `names` names the regressors. If `x` has one more column, that column is the left side, named `left_name`.
    """
    norms = np.linalg.norm(x, axis=0)
    if not norms.all():
        raise ValueError(
            f"The regressor {names[int(norms.argmin())]!r} is zero throughout the sample, and so collinear. "
            "Drop it; for a category, use remove_unused_categories()."
        )
    # In the QR decomposition, each diagonal element of R is a column's distance from the span of the earlier columns.
    r = np.asarray(np.linalg.qr(x / norms, mode="r"))
    for column, distance in enumerate(np.abs(r.diagonal())):
        is_left_side = column == len(names)
        if distance < (_MIN_LEFT_SIDE_DISTANCE if is_left_side else _MIN_REGRESSOR_DISTANCE):
            coefficients = np.linalg.solve(r[:column, :column], r[:column, column])
            earlier = zip(names, coefficients, strict=False)
            others = listed(name for name, coefficient in earlier if abs(coefficient) > _MIN_COEFFICIENT)
            if is_left_side:
                raise ValueError(f"{left_name!r} is fitted exactly by {others}, so no variance is left to model.")
            raise ValueError(f"The regressors are collinear: {names[column]!r} is a combination of {others}. Drop one.")


def check_fourier(pairs: int, nobs: int) -> None:
    """Refuse, or warn about, too many `pairs` of sines and cosines in the intercept of the variance.

    The shortest cycle lasts ``nobs / pairs`` observations. A short cycle would absorb the clustering of volatility,
    which the ARCH and GARCH terms are meant to describe.
    """
    if pairs * _MIN_CYCLE > nobs:
        raise ValueError(
            f"fourier={pairs} is more than {nobs:,} observations can bear: its shortest cycle lasts {nobs / pairs:.0f} "
            f"of them, and must last {_MIN_CYCLE}. Use at most fourier={nobs // _MIN_CYCLE}."
        )
    if pairs * _MIN_ADVISED_CYCLE > nobs:
        warn(
            f"With fourier={pairs}, the shortest cycle lasts only {nobs / pairs:.0f} observations, so the intercept "
            "will absorb ordinary clustering and understate the memory. "
            f"Use at most fourier={nobs // _MIN_ADVISED_CYCLE}.",
            DataWarning,
        )
