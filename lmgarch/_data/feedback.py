"""Which regressors are made from the left sides, and so must be fed back in forecasts."""

from dataclasses import dataclass

import numpy as np

from lmgarch._data.sample import Sample
from lmgarch._typing import Array


@dataclass(frozen=True)
class OwnLag:
    """A regressor that is series `source`, `lag` rows earlier. The left sides come first, then the levels."""

    equation: int
    column: int
    source: int
    lag: int


@dataclass(frozen=True)
class Level:
    """A column that changes each row by ``drift + weights @ left sides``, as an error-correction term does."""

    name: str
    drift: float
    weights: Array


@dataclass(frozen=True)
class Feedback:
    """`others` are the (part, column) of regressors that depend on a left side, but not as plain lags."""

    own_lags: list[OwnLag]
    levels: list[Level]
    others: list[tuple[int, int]]


def left_columns(sample: Sample) -> set[str]:
    return {name for design in sample.designs for name in design.left}


def _lag_of(series: Array, x: Array, rows: Array) -> int | None:
    """The shortest lag of `series` that is the regressor x."""
    lags = rows[0] - np.flatnonzero(series[: rows[0]] == x[0])[::-1]
    return next((int(lag) for lag in lags if np.array_equal(series[rows - lag], x)), None)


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


def feedback(sample: Sample, unknown: set[str]) -> Feedback:
    """`unknown` names the other columns whose future was not given; they may turn out to be levels."""
    left, count = left_columns(sample), len(sample.equations)
    result, series = Feedback([], [], []), list[Array]()
    for at, part in enumerate(sample.parts):
        for column, sources in enumerate(part.design.sources()):
            x = part.x[:, column]
            if sources & left:
                series = series or [equation.design.response(sample.frame) for equation in sample.equations]
                lags = [_lag_of(y, x, sample.rows) for y in series] if at < count else []
                found = [OwnLag(at, column, source, lag) for source, lag in enumerate(lags) if lag]
                result.own_lags.extend(found[:1])
                result.others.extend([] if found else [(at, column)])
            elif at < count > 1 and len(sources) == 1 and sources <= unknown:
                (name,) = sources
                values = sample.frame[name].to_numpy()
                lag = _lag_of(values, x, sample.rows) if values.dtype.kind == "f" else None
                names = [level.name for level in result.levels]
                if lag and name not in names and (level := _as_level(sample, name)):
                    result.levels.append(level)
                    names.append(name)
                if lag and name in names:
                    result.own_lags.append(OwnLag(at, column, count + names.index(name), lag))
    return result
