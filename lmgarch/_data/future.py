"""The regression part of the mean beyond the sample, where lags of the left side must be fed back."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._data.appending import named, repeats_sample
from lmgarch._data.containers import native
from lmgarch._data.dates.time_index import check_order
from lmgarch._data.feedback import Feedback, feedback, level_jumps
from lmgarch._data.sample import MEASURE, Equation, Sample
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Array, Data


@dataclass(frozen=True)
class Future:
    """The regressors of each equation, less whatever the future left sides add to them, and the extras."""

    regressors: list[Array]
    extras: dict[str, Array]
    feedback: Feedback

    @classmethod
    def of(cls, sample: Sample, regressors: list[Array], found: Feedback) -> "Future":
        count = len(sample.equations)
        return cls(regressors[:count], dict(zip(sample.extras, regressors[count:], strict=True)), found)

    def first(self, steps: int) -> "Future":
        extras = {key: x[:steps] for key, x in self.extras.items()}
        return Future([x[:steps] for x in self.regressors], extras, self.feedback)

    def regression(self, slopes: Sequence[Array]) -> Array:
        """What is known of the mean: steps by equations."""
        return np.column_stack([x @ b for x, b in zip(self.regressors, slopes, strict=True)])

    def feed_back(self, slopes: Sequence[Array], drive: Array, jumps: Array | None = None) -> Array:
        """The left sides, given all else that adds to them, and any `jumps` that add to the levels.

        Axes: steps, equations or levels, any others.
        """
        terms, count = self.feedback.own_lags, len(slopes)
        if not terms:
            return drive
        order = max(term.lag for term in terms)
        weights = np.reshape([level.weights for level in self.feedback.levels], (-1, count))
        matrices = np.zeros((count, order, count + len(weights)))  # the oldest lag first
        for term in terms:
            matrices[term.equation, -term.lag, term.source] += term.weight * slopes[term.equation][term.column]
        if count == 1:
            return lfilter([1.0], np.append(1.0, -matrices.ravel()[::-1]), drive, axis=0)
        flat, matrix = drive.reshape(len(drive), count, -1), matrices.reshape(count, -1)
        state = np.zeros((order + len(drive), count + len(weights), flat.shape[2]))
        state[order:, count:] = 0.0 if jumps is None else jumps
        for step, row in enumerate(flat, start=order):
            state[step, :count] = row + matrix @ state[step - order : step].reshape(matrix.shape[1], -1)
            state[step, count:] += state[step - 1, count:] + weights @ state[step, :count]
        return state[order:, :count].reshape(drive.shape)

    def sample(self, like: Sample, series: Array, burn: int) -> Sample:
        """Simulated left sides with their regressors, less the first `burn` dates, to be fitted as `like` is."""
        left = series[:, : len(like.equations)]
        regressors = _with_own_lags([*self.regressors, *self.extras.values()], self.feedback, left)
        nobs, sides = len(series) - burn, [*left.T, *(series[:, -1 if key == MEASURE else 0] for key in self.extras)]
        parts = [
            replace(eq, y=y[burn:].copy(), x=x[burn:]) for eq, y, x in zip(like.parts, sides, regressors, strict=True)
        ]
        bare = Sample(parts, pd.DataFrame(index=range(nobs)), np.arange(nobs), False, "raise", nobs, checked=True)
        return bare.with_parts(parts, like.extras)


def _with_own_lags(
    regressors: Sequence[Array], found: Feedback, series: Array, jumps: Array | float = 0.0
) -> list[Array]:
    """Copies, with what the left sides `series` add, and any `jumps` of the levels."""
    weights = np.reshape([level.weights for level in found.levels], (-1, series.shape[1]))
    sources = [*series.T, *(series @ weights.T + jumps).cumsum(axis=0).T]
    result = [x.copy() for x in regressors]
    for term in found.own_lags:
        result[term.equation][term.lag :, term.column] += term.weight * sources[term.source][: -term.lag]
    return result


def known_ahead(sample: Sample) -> pd.DataFrame:
    """The sample's own knowledge of the rows that follow it."""
    if sample.ahead is None:
        return pd.DataFrame()
    return sample.ahead[sample.ahead.index > sample.frame.index[-1]]


def _given(sample: Sample, steps: int, exog: Data, names: Sequence[str], scenario: bool = False) -> pd.DataFrame:
    """The user's future rows, checked. Columns without names are taken to be `names`."""
    if exog is None:
        return pd.DataFrame()
    given = named(sample, exog, names, "exog")
    if not names and not isinstance(native(exog), pd.DataFrame):
        raise ValueError("This model has no regressors whose future values it needs. Leave exog out.")
    if len(given) > steps:
        raise ValueError(f"exog has {len(given):,} rows, but there are {steps:,} steps. Pass the future rows only.")
    if not scenario and len(given) > len(sample.frame) and repeats_sample(sample, given.iloc[: len(sample.frame)]):
        raise ValueError("exog begins with the whole sample. Pass only the rows that come after it.")
    clock = check_order(given, np.arange(len(given)))
    if clock and sample.ending and not scenario:
        sample.ending.check(clock, "exog", refuse=isinstance(given.index, pd.DatetimeIndex))
    return given


def _extended(sample: Sample, steps: int, given: pd.DataFrame) -> pd.DataFrame:
    """The frame with `steps` more rows, unknown but for what is `given` or known ahead."""
    given = sample.clean(given, [name for name in sample.frame if name in given and name not in sample.left])
    later = {**dict(known_ahead(sample).items()), **dict(given.items())}
    columns = {}
    for name, column in sample.frame.items():
        parts = [column, later[name].iloc[:steps]] if name in later and len(later[name]) else [column]
        if len(parts) == 1 and column.dtype == float:  # as for a left side; pandas would take ten times as long
            columns[name] = np.append(column.to_numpy(), np.full(steps, np.nan))
        else:
            columns[name] = pd.concat(parts, ignore_index=True).reindex(range(len(column) + steps))
    return pd.DataFrame(columns, index=range(len(sample.frame) + steps))


def known_values(sample: Sample, key: str, exog: Data, needed: int = 0) -> Array:
    """The regressors of one of the extras, for the rows after the sample that are known, or those `needed`."""
    part = sample.extras[key]
    given = _given(sample, sys.maxsize, exog, part.design.right)
    steps = needed or len(known_ahead(sample) if exog is None else given)
    if not steps:
        return part.x[:0]
    values = part.design.future_regressors(_extended(sample, steps, given), len(sample.frame) + np.arange(steps))
    known = np.logical_and.accumulate(np.isfinite(values).all(axis=1))
    if (needed or exog is not None) and not known.all():
        raise _unknown(part, values, [name for name in part.design.right if name not in sample.left], given)
    return values[known]


def _unknown(equation: Equation, x: Array, needed: Sequence[str], given: pd.DataFrame) -> ValueError:
    step = int(np.isfinite(x).all(axis=1).argmin())
    columns = np.flatnonzero(~np.isfinite(x[step]))
    names = [name for name in needed if any(name in equation.design.sources()[column] for column in columns)]
    if given.shape[1] and (absent := [name for name in names if name not in given]):
        return ValueError(f"exog lacks the column {absent[0]!r}.{suggestion(absent[0], given.columns)}")
    return ValueError(
        f"Step {step + 1} needs future values of {listed(names or needed)}. Pass exog, a DataFrame with the "
        f"columns {listed(needed)} and a row for each of the {len(x)} steps."
    )


def _fill_own(regressors: list[Array], found: Feedback, sources: Sequence[Array], end: int) -> None:
    """Write the regressors that are fed back. Each of the `sources` has `end` earlier rows."""
    for (at, column), constant in found.constants.items():
        regressors[at][:, column] = constant
    for term in found.own_lags:
        x = regressors[term.equation]
        x[:, term.column] += term.weight * sources[term.source][end - term.lag :][: len(x)]


def after(sample: Sample, steps: int, exog: Data, scenario: bool = False) -> Future:
    """The regressors for the `steps` rows that follow the sample. Those of a `scenario` may have any dates."""
    sample.verify()
    needed = [name for name in sample.frame.columns if name not in sample.left]
    given, end = _given(sample, steps, exog, needed, scenario), len(sample.frame)
    frame = _extended(sample, steps, given)
    sample.warn_if_moved(frame)
    found = feedback(
        sample, {name for name in needed if frame[name].iloc[end:].isna().all()}, np.inf if scenario else steps
    )
    regressors = [design.future_regressors(frame, end + np.arange(steps)) for design in sample.designs]
    for at, column in found.others:
        known, own = np.isfinite(regressors[at][:, column]), sample.designs[at].sources()[column]
        if not known.all() and not any(frame[name].iloc[end:].isna().any() for name in own if name in needed):
            raise ValueError(
                f"The term {sample.parts[at].exog_names[column]!r} depends on the left side, and only a term of the "
                f"mean that is linear in its lags can be fed back. So it is known for {known.argmin()} steps only. "
                "Forecast no further than that, or use append() to move on one observation at a time."
            )
    if found.own_lags:
        sources = [np.append(item.design.response(sample.frame), np.zeros(steps)) for item in sample.equations]
        for level in found.levels:
            past = sample.frame[level.name].to_numpy()
            sources.append(np.append(past, past[-1] + level.drift * np.arange(1, steps + 1)))
        _fill_own(regressors, found, sources, end)
    for equation, x in zip(sample.parts, regressors, strict=True):
        if not np.isfinite(x).all():
            raise _unknown(equation, x, needed, given)
    return Future.of(sample, regressors, found)


def fed_back(sample: Sample, steps: float = np.inf, means_only: bool = False) -> Feedback:
    """The regressors that depend on the left sides within so many steps, if all of them can be carried forward."""
    found = feedback(sample, set(sample.frame.columns), steps)
    if found.others and not (means_only and found.others[0][0] >= len(sample.equations)):
        name = sample.parts[found.others[0][0]].exog_names[found.others[0][1]]
        remedy = "It cannot be simulated." if np.isinf(steps) else "So steps must be no more than its lag."
        raise ValueError(
            f"The term {name!r} depends on the left side, and only a term of the mean that is linear in its lags "
            f"can be fed back. {remedy}"
        )
    return found


def within(sample: Sample, rows: slice, found: Feedback, foreseen: bool = False) -> Future:
    """The regressors of some of the sample's `rows`, less what the left sides of those rows add to them.

    The levels' jumps are taken out too, unless they are `foreseen`.
    """
    series = np.column_stack([equation.y[rows] for equation in sample.equations])
    jumps = level_jumps(sample, found)[rows] if found.levels and not foreseen else 0.0
    return Future.of(sample, _with_own_lags([part.x[rows] for part in sample.parts], found, -series, -jumps), found)


def again(sample: Sample) -> Future:
    """The sample's own regressors, for other left sides to take the place of its own."""
    return within(sample, slice(None), fed_back(sample), foreseen=True)


def afresh(sample: Sample, nobs: int, burn: int, exog: Data) -> Future:
    """The regressors for a simulated sample: those of the real one, or `exog` as if it came next."""
    found = fed_back(sample)
    if exog is None and nobs <= sample.nobs:
        regressors = [equation.x[:nobs] for equation in sample.parts]
    else:
        future = after(sample, nobs, exog, scenario=True)
        regressors, found = [*future.regressors, *future.extras.values()], future.feedback
    regressors = [np.vstack([np.tile(x[0], (burn, 1)), x]) for x in regressors]
    order = max((term.lag for term in found.own_lags), default=0)
    time = np.maximum(np.arange(order + burn + nobs) + 1.0 - order, 0.0)
    drifts = [0.0] * len(sample.equations) + [level.drift for level in found.levels]
    _fill_own(regressors, found, [drift * time for drift in drifts], order)
    return Future.of(sample, regressors, found)
