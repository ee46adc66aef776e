"""This module finds the regressors that depend on the left sides, and so must be fed back in a forecast.

In ``r ~ lag(r, 1) + x``, the user supplies the future of x, but the future of ``lag(r, 1)`` is the forecast itself. A
regressor can be *fed back* if it is linear in the past of the left sides:

    regressor[t] = constant + sum of weight * source[t - lag]

The expected value of such a regressor follows from the expected values of the sources. That does not hold for a
nonlinear term such as ``abs(lag(r, 1))``, which is known only as far ahead as its lag.

A *source* is a left side or a *level*. A level is a column whose change is a linear function of the left sides. The
error-correction term ``log(spot) - b * log(futures)`` is one: it changes by the spot return minus b times the futures
return. The sources are numbered with the left sides first and the levels after them.

A formula may hold any Python code, so these relations are found numerically, from the values in the sample.
"""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from math import inf

import numpy as np
from scipy.signal import lfilter

from lmgarch._data.sample import Sample
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array

# A regressor is tested for being linear in this many lags. The small numbers come first, because they are cheap.
_LAG_ORDERS = (8, 70, 400)
# That test is a regression. It uses about this many rows per coefficient, and needs so many more rows than weights.
_ROWS_PER_COEFFICIENT = 3
_MIN_SPARE_ROWS = 10
# Relative to the regressor's standard deviation, a coefficient below the first number is rounding error, and a fit is
# exact if every residual is below the second.
_ZERO_COEFFICIENT = 1e-11
_EXACT_FIT = 1e-8

# The identity of a level must hold on more than this share of the rows. It is fitted in this many rounds.
_LEVEL_SHARE = 0.7
_TRIMMING_ROUNDS = 6
# The largest slope in the identity must exceed the first share of the mean absolute change. The identity holds on a
# row if the residual is below the second share of that slope.
_MIN_LEVEL_SLOPE = 1e-3
_EXACT_LEVEL = 1e-6


@dataclass(frozen=True)
class OwnLag:
    """This is one summand of a regressor that is fed back: ``weight * source[t - lag]``.

    The regressor is the column `column` of the mean equation `equation`. `source` is the number of a left side or of a
    level.
    """

    equation: int
    column: int
    source: int
    lag: int
    weight: float = 1.0


@dataclass(frozen=True)
class Level:
    """A level is a column `name` that obeys the identity ``change = drift + weights @ left sides`` on each row."""

    name: str
    drift: float
    weights: Array


@dataclass(frozen=True)
class Feedback:
    """This class describes how the regressors of a sample depend on its left sides.

    A regressor is identified by a pair (part, column): the position of its equation in `Sample.parts`, and its column
    in the matrix of that equation.

    Attributes
    ----------
    own_lags
        The summands of all the regressors that are fed back.
    constants
        The constant of each regressor that is fed back. The keys are exactly those regressors.
    levels
        The levels that some summands use as their source.
    others
        The regressors that depend on a left side within the horizon, but cannot be fed back. They are nonlinear, or
        they do not belong to a mean equation.
    """

    own_lags: list[OwnLag] = field(default_factory=list)
    constants: dict[tuple[int, int], float] = field(default_factory=dict)
    levels: list[Level] = field(default_factory=list)
    others: list[tuple[int, int]] = field(default_factory=list)

    def add(self, terms: list[OwnLag], constant: float = 0.0) -> None:
        """Record that one regressor equals `constant` plus the sum of the `terms`."""
        self.own_lags.extend(terms)
        self.constants[terms[0].equation, terms[0].column] = constant


def _find_lag(series: Array, x: Array, rows: Array) -> int | None:
    """Return the smallest positive lag for which ``series[rows - lag]`` equals the regressor x, or None."""
    # Only the lags that match on the first row need to be compared in full.
    matching_positions = np.flatnonzero(series[: rows[0]] == x[0])
    for lag in rows[0] - matching_positions[::-1]:
        if np.array_equal(series[rows - lag], x):
            return int(lag)
    return None


def _fit_linear_lags(series: list[Array], x: Array, rows: Array) -> tuple[float, Array] | None:
    """Express the regressor x exactly as a constant plus a weighted sum of lags of the series, or return None.

    This recognises terms such as ``lag(r, 1).rolling(5).mean()``. Each series covers the whole frame, and x covers the
    positions `rows`. The result is the constant and the weights, where ``weights[i, j]`` multiplies lag j + 1 of
    series i.
    """
    n_series = len(series)
    last_missing = max(int(np.flatnonzero(~np.isfinite(y[: rows[-1]])).max(initial=-1)) for y in series)
    start = last_missing + 1
    scales = np.array([np.nanstd(y[start:]) for y in series])
    for max_order in _LAG_ORDERS:
        order = min(max_order, len(rows) // (2 * n_series + 2))
        n_weights = order * n_series
        has_all_lags = np.flatnonzero(rows >= start + order)

        # An exact relation can be found from a few rows, so the regression uses a thinned set of them.
        stride = max(len(has_all_lags) // (_ROWS_PER_COEFFICIENT * n_weights + 1), 1)
        thinned = has_all_lags[::stride]
        if len(thinned) < n_weights + _MIN_SPARE_ROWS:
            break
        lagged_positions = rows[thinned, None] - np.arange(1, order + 1)
        scaled_lags = [y[lagged_positions] / scale for y, scale in zip(series, scales, strict=True)]
        lag_matrix = np.column_stack([np.ones(len(thinned)), *scaled_lags])
        coefficients = np.linalg.lstsq(lag_matrix, x[thinned], rcond=None)[0]
        coefficients[np.abs(coefficients) < _ZERO_COEFFICIENT * x.std()] = 0.0
        constant = coefficients[0]
        weights = coefficients[1:].reshape(n_series, order) / scales[:, None]

        # The relation is then verified on all the rows.
        fitted = constant + sum(
            lfilter(np.append(0.0, lag_weights), [1.0], y[start:])
            for lag_weights, y in zip(weights, series, strict=True)
        )
        residuals = fitted[rows[has_all_lags] - start] - x[has_all_lags]
        if weights.any() and np.abs(residuals).max() < _EXACT_FIT * x.std():
            return constant, weights
    return None


def _fit_level(sample: Sample, name: str) -> Level | None:
    """Return the column `name` as a level if, on most rows, its change is exactly linear in the left sides.

    The identity need not hold on every row, because it breaks whenever a futures contract is rolled. So it is fitted by
    trimmed least squares: each round fits again on the rows that had the smallest residuals.
    """
    column = sample.frame[name].to_numpy(dtype=float)
    changes = np.append(np.nan, np.diff(column))[sample.rows]
    y = np.column_stack([equation.y for equation in sample.equations])
    known = np.isfinite(changes)
    changes = changes[known]
    x = np.column_stack([np.ones(len(y)), y / y.std(axis=0)])[known]

    kept = np.ones(len(changes), dtype=bool)
    for _ in range(_TRIMMING_ROUNDS):
        coefficients = np.linalg.lstsq(x[kept], changes[kept], rcond=None)[0]
        absolute_residuals = np.abs(changes - x @ coefficients)
        kept = absolute_residuals <= np.quantile(absolute_residuals, _LEVEL_SHARE)

    largest_slope = np.abs(coefficients[1:]).max()
    depends_on_left_sides = largest_slope > _MIN_LEVEL_SLOPE * np.abs(changes).mean()
    if depends_on_left_sides and np.mean(absolute_residuals < _EXACT_LEVEL * largest_slope) > _LEVEL_SHARE:
        return Level(name, drift=coefficients[0], weights=coefficients[1:] / y.std(axis=0))
    return None


def _add_plain_lag(feedback: Feedback, sample: Sample, equation: int, column: int, left_sides: list[Array]) -> bool:
    """Add a regressor to `feedback` if it equals one lag of one left side. Return whether it was added."""
    x = sample.equations[equation].x[:, column]
    for source, y in enumerate(left_sides):
        if lag := _find_lag(y, x, sample.rows):
            feedback.add([OwnLag(equation, column, source, lag)])
            return True
    return False


def _add_linear_lags(feedback: Feedback, sample: Sample, equation: int, column: int, left_sides: list[Array]) -> bool:
    """Add a regressor to `feedback` if it is linear in lags of the left sides alone. Return whether it was added."""
    columns_read = sample.designs[equation].sources()[column].keys()
    sources = [source for source in range(len(left_sides)) if columns_read & set(sample.designs[source].left)]
    if not sources or not columns_read <= set(sample.left):
        return False
    x = sample.equations[equation].x[:, column]
    relation = _fit_linear_lags([left_sides[source] for source in sources], x, sample.rows)
    if relation is None:
        return False
    constant, weights = relation
    terms = [
        OwnLag(equation, column, source=sources[i], lag=int(j) + 1, weight=weights[i, j])
        for i, j in zip(*np.nonzero(weights), strict=True)
    ]
    feedback.add(terms, constant)
    return True


def _add_lagged_level(feedback: Feedback, sample: Sample, equation: int, column: int, name: str) -> None:
    """Add a regressor to `feedback` if it is a lag of the column `name`, and that column is a level."""
    values = sample.frame[name].to_numpy()
    if values.dtype.kind != "f":
        return
    lag = _find_lag(values, sample.equations[equation].x[:, column], sample.rows)
    if lag is None:
        return
    level_names = [level.name for level in feedback.levels]
    if name not in level_names:
        level = _fit_level(sample, name)
        if level is None:
            return
        feedback.levels.append(level)
        level_names.append(name)
    source = len(sample.equations) + level_names.index(name)
    feedback.add([OwnLag(equation, column, source, lag)])


def find_feedback(sample: Sample, unknown: Collection[str], steps: float = inf) -> Feedback:
    """Work out how the sample's regressors depend on its left sides, for a forecast of `steps` steps.

    `unknown` names the columns whose future values were not given. In a model of several series, each of them is tested
    for being a level.
    """
    feedback = Feedback()
    left_columns = set(sample.left)
    n_equations = len(sample.equations)
    left_sides: list[Array] = []  # These cover the whole frame. They are evaluated only if a regressor needs them.
    for number, part in enumerate(sample.parts):
        is_mean = number < n_equations
        for column, lags_by_name in enumerate(part.design.sources()):
            left_lags = [lag for name in lags_by_name.keys() & left_columns for lag in lags_by_name[name]]
            if left_lags:
                if not left_sides:
                    left_sides = [equation.design.response(sample.frame) for equation in sample.equations]
                if is_mean and _add_plain_lag(feedback, sample, number, column, left_sides):
                    continue
                if min(left_lags) >= steps:  # The sample already holds every value that this regressor will read.
                    continue
                if is_mean and _add_linear_lags(feedback, sample, number, column, left_sides):
                    continue
                feedback.others.append((number, column))
            elif is_mean and n_equations > 1 and len(lags_by_name) == 1:
                (name,) = lags_by_name
                if name in unknown:
                    _add_lagged_level(feedback, sample, number, column, name)
    return feedback


def level_jumps(sample: Sample, feedback: Feedback) -> Array:
    """Return the jumps of the levels, with shape (nobs, levels).

    A jump is the part of a level's change that its identity does not explain, as on the roll of a futures contract.
    """
    y = np.column_stack([equation.y for equation in sample.equations])
    names = [level.name for level in feedback.levels]
    changes = sample.frame[names].diff().to_numpy(dtype=float)[sample.rows]
    explained = np.transpose([level.drift + y @ level.weights for level in feedback.levels])
    return np.nan_to_num(changes - explained)


def _is_short_lag_of(x: Array, candidates: Iterable[Array], steps: int) -> bool:
    """Return whether x equals one of the candidate series, lagged by at least one row and by fewer than `steps`."""
    longest_lag = min(steps, (len(x) - 1) // 2) - 1  # At least half of the rows must remain to be compared.
    rows = np.arange(longest_lag, len(x))
    return any(_find_lag(series, x[rows], rows) for series in candidates)


def warn_of_looking_ahead(sample: Sample, steps: int, feedback: Feedback, outcomes: Iterable[Array] = ()) -> None:
    """Warn if forecasts from dates within the sample use values that were not yet known on those dates.

    Such forecasts take their regressors from the sample. A regressor that is not fed back looks ahead if its lag is
    positive but less than `steps`. A regressor without a lag, such as the weekday, is assumed to be known in advance.
    The exception is a column that the user has lagged beforehand. That is recognised if the column is a lag of a left
    side, of its absolute value or square, or of one of the other `outcomes`, such as a realised variance.
    """
    left_sides = [equation.y for equation in sample.equations]
    candidates = [*left_sides, *np.abs(left_sides), *np.square(left_sides), *outcomes]
    for number, part in enumerate(sample.parts):
        for column, lags_by_name in enumerate(part.design.sources()):
            lags = {lag for column_lags in lags_by_name.values() for lag in column_lags}
            if lags == {0}:
                looks_ahead = _is_short_lag_of(part.x[:, column], candidates, steps)
            else:
                looks_ahead = any(0 < lag < steps for lag in lags)
            is_fed_back = (number, column) in feedback.constants
            if looks_ahead and not is_fed_back:
                warn(
                    f"With steps={steps}, the term {part.exog_names[column]!r} uses values from after each forecast's "
                    f"origin, so the forecasts look ahead. Lag it by at least {steps}, unless it is known in advance.",
                    DataWarning,
                )
