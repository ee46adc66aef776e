"""Which regressors are made from the left sides, and so must be fed back in forecasts."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from math import inf

import numpy as np
from scipy.signal import lfilter

from lmgarch._data.sample import Sample
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array

_ORDERS = (8, 70, 400)  # the numbers of lags among which a linear regressor is sought


@dataclass(frozen=True)
class OwnLag:
    """In a regressor, `weight` times series `source`, `lag` rows earlier. The left sides come first, then levels."""

    equation: int
    column: int
    source: int
    lag: int
    weight: float = 1.0


@dataclass(frozen=True)
class Level:
    """A column that changes each row by ``drift + weights @ left sides``, as an error-correction term does."""

    name: str
    drift: float
    weights: Array


@dataclass(frozen=True)
class Feedback:
    """Regressors are named by (part, column).

    Those in `constants` are that constant plus their `own_lags`. The `others` depend on a left side in another way.
    """

    own_lags: list[OwnLag] = field(default_factory=list)
    constants: dict[tuple[int, int], float] = field(default_factory=dict)
    levels: list[Level] = field(default_factory=list)
    others: list[tuple[int, int]] = field(default_factory=list)

    def add(self, terms: list[OwnLag], constant: float = 0.0) -> None:
        self.own_lags.extend(terms)
        self.constants[terms[0].equation, terms[0].column] = constant


def _lag_of(series: Array, x: Array, rows: Array) -> int | None:
    """The shortest lag of `series` that is the regressor x."""
    lags = rows[0] - np.flatnonzero(series[: rows[0]] == x[0])[::-1]
    return next((int(lag) for lag in lags if np.array_equal(series[rows - lag], x)), None)


def _is_shifted(x: Array, series: Iterable[Array], steps: int) -> bool:
    """Whether x is one of the `series`, fewer than `steps` rows before."""
    rows = np.arange(min(steps, (len(x) - 1) // 2) - 1, len(x))
    return any(_lag_of(y, x[rows], rows) for y in series)


def _linear_form(series: dict[int, Array], x: Array, rows: Array) -> tuple[float, Array] | None:
    """The constant and the weights, series by lags from 1, if they give the regressor x exactly."""
    first = max(int(np.flatnonzero(~np.isfinite(y[: rows[-1]])).max(initial=-1)) for y in series.values()) + 1
    sizes = np.array([np.nanstd(y[first:]) for y in series.values()])
    for order in _ORDERS:
        order = min(order, len(rows) // (2 * len(series) + 2))
        usable = np.flatnonzero(rows >= first + order)
        some = usable[:: max(len(usable) // (3 * order * len(series) + 1), 1)]
        if len(some) < order * len(series) + 10:
            break
        past = [
            y[rows[some, None] - np.arange(1, order + 1)] / size for y, size in zip(series.values(), sizes, strict=True)
        ]
        solution = np.linalg.lstsq(np.column_stack([np.ones(len(some)), *past]), x[some], rcond=None)[0]
        solution[np.abs(solution) < 1e-11 * x.std()] = 0.0
        weights = solution[1:].reshape(len(series), order) / sizes[:, None]
        each = zip(weights, series.values(), strict=True)
        fitted = solution[0] + sum(lfilter(np.append(0.0, row), [1.0], y[first:]) for row, y in each)
        if weights.any() and np.abs(fitted[rows[usable] - first] - x[usable]).max() < 1e-8 * x.std():
            return solution[0], weights
    return None


def _as_level(sample: Sample, name: str) -> Level | None:
    """The column's identity, if it holds exactly on most rows. Rolls of a futures contract break it."""
    column = sample.frame[name].to_numpy(dtype=float)
    change = np.append(np.nan, np.diff(column))[sample.rows]
    y = np.column_stack([equation.y for equation in sample.equations])
    known = np.isfinite(change)
    change, x = change[known], np.column_stack([np.ones(len(y)), y / y.std(axis=0)])[known]
    kept = np.ones(len(change), dtype=bool)
    for _ in range(6):
        slopes = np.linalg.lstsq(x[kept], change[kept], rcond=None)[0]
        misses = np.abs(change - x @ slopes)
        kept = misses <= np.quantile(misses, 0.7)
    size = np.abs(slopes[1:]).max()
    if size > 1e-3 * np.abs(change).mean() and np.mean(misses < 1e-6 * size) > 0.7:
        return Level(name, slopes[0], slopes[1:] / y.std(axis=0))
    return None


def _add_own(result: Feedback, sample: Sample, at: int, column: int, series: list[Array], needed: bool) -> bool:
    """Add a regressor of a mean if it is a lag of a left side or, where `needed`, linear in their lags."""
    x, names = sample.parts[at].x[:, column], sample.designs[at].sources()[column].keys()
    for source, y in enumerate(series):
        if lag := _lag_of(y, x, sample.rows):
            result.add([OwnLag(at, column, source, lag)])
            return True
    used = {source: y for source, y in enumerate(series) if names & set(sample.designs[source].left)}
    if not (needed and used and names <= set(sample.left) and (form := _linear_form(used, x, sample.rows))):
        return False
    terms = zip(*np.nonzero(form[1]), strict=True)
    result.add([OwnLag(at, column, list(used)[row], int(lag) + 1, form[1][row, lag]) for row, lag in terms], form[0])
    return True


def feedback(sample: Sample, unknown: Collection[str], steps: float = inf) -> Feedback:
    """For so many `steps`. `unknown` names other columns whose future was not given; they may turn out to be levels."""
    left, count = set(sample.left), len(sample.equations)
    result, series = Feedback(), list[Array]()
    for at, part in enumerate(sample.parts):
        for column, sources in enumerate(part.design.sources()):
            if own := [delay for name in sources.keys() & left for delay in sources[name]]:
                series = series or [equation.design.response(sample.frame) for equation in sample.equations]
                needed = min(own) < steps
                if not (at < count and _add_own(result, sample, at, column, series, needed)) and needed:
                    result.others.append((at, column))
            elif at < count > 1 and len(sources) == 1 and (name := next(iter(sources))) in unknown:
                values = sample.frame[name].to_numpy()
                lag = _lag_of(values, part.x[:, column], sample.rows) if values.dtype.kind == "f" else None
                names = [level.name for level in result.levels]
                if lag and name not in names and (level := _as_level(sample, name)):
                    result.levels.append(level)
                    names.append(name)
                if lag and name in names:
                    result.add([OwnLag(at, column, count + names.index(name), lag)])
    return result


def level_jumps(sample: Sample, found: Feedback) -> Array:
    """What each level moved by beyond its identity, as on the roll of a futures contract: dates by levels."""
    series = np.column_stack([equation.y for equation in sample.equations])
    changes = sample.frame[[level.name for level in found.levels]].diff().to_numpy(dtype=float)[sample.rows]
    return np.nan_to_num(changes - np.transpose([level.drift + series @ level.weights for level in found.levels]))


def warn_of_looking_ahead(sample: Sample, steps: int, found: Feedback, outcomes: Iterable[Array] = ()) -> None:
    """For forecasts from dates of the sample. Regressors without a lag, such as the weekday, count as known ahead.

    That does not hold for one that the user has shifted from a left side, its size or square, or other `outcomes`.
    """
    left = [equation.y for equation in sample.equations]
    series = [*left, *np.abs(left), *np.square(left), *outcomes]
    for at, part in enumerate(sample.parts):
        for column, sources in enumerate(part.design.sources()):
            lags, x = {lag for some in sources.values() for lag in some}, part.x[:, column]
            early = any(0 < lag < steps for lag in lags) or (lags == {0} and _is_shifted(x, series, steps))
            if early and (at, column) not in found.constants:
                warn(
                    f"With steps={steps}, the term {part.exog_names[column]!r} uses values from after each forecast's "
                    f"origin, so the forecasts look ahead. Lag it by at least {steps}, unless it is known in advance.",
                    DataWarning,
                )
