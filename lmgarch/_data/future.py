"""The regression part of the mean beyond the sample, where lags of the left side must be fed back."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._data.dates import check_order, place
from lmgarch._data.feedback import Feedback, feedback, left_columns
from lmgarch._data.sample import Equation, Sample
from lmgarch._messages import listed, suggestion
from lmgarch._typing import Array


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

    def regression(self, slopes: Sequence[Array]) -> Array:
        """What is known of the mean: steps by equations."""
        return np.column_stack([x @ b for x, b in zip(self.regressors, slopes, strict=True)])

    def feed_back(self, slopes: Sequence[Array], drive: Array) -> Array:
        """The left sides, given all else that adds to them. Axes: steps, equations, any others."""
        terms, count = self.feedback.own_lags, len(slopes)
        if not terms:
            return drive
        order = max(term.lag for term in terms)
        weights = np.reshape([level.weights for level in self.feedback.levels], (-1, count))
        matrices = np.zeros((count, order, count + len(weights)))  # the oldest lag first
        for term in terms:
            matrices[term.equation, -term.lag, term.source] += slopes[term.equation][term.column]
        if count == 1:
            return lfilter([1.0], np.append(1.0, -matrices.ravel()[::-1]), drive, axis=0)
        flat, matrix = drive.reshape(len(drive), count, -1), matrices.reshape(count, -1)
        state = np.zeros((order + len(drive), count + len(weights), flat.shape[2]))
        for step, row in enumerate(flat, start=order):
            state[step, :count] = row + matrix @ state[step - order : step].reshape(matrix.shape[1], -1)
            state[step, count:] = state[step - 1, count:] + weights @ state[step, :count]
        return state[order:, :count].reshape(drive.shape)

    def sample(self, like: Sample, series: Array, burn: int) -> Sample:
        """Simulated left sides with their regressors, less the first `burn` dates, to be fitted as `like` is."""
        sources = [*series.T, *((series @ level.weights).cumsum() for level in self.feedback.levels)]
        regressors = [x.copy() for x in (*self.regressors, *self.extras.values())]
        for term in self.feedback.own_lags:
            regressors[term.equation][term.lag :, term.column] += sources[term.source][: -term.lag]
        nobs, sides = len(series) - burn, [*series.T, *[series[:, 0]] * len(self.extras)]
        parts = [
            replace(eq, y=y[burn:].copy(), x=x[burn:]) for eq, y, x in zip(like.parts, sides, regressors, strict=True)
        ]
        bare = Sample(parts, pd.DataFrame(index=range(nobs)), np.arange(nobs), False, "raise", nobs, checked=True)
        return bare.with_parts(parts, like.extras)


def known_ahead(sample: Sample) -> pd.DataFrame:
    """The sample's own knowledge of the rows that follow it."""
    if sample.ahead is None:
        return pd.DataFrame()
    return sample.ahead[sample.ahead.index > sample.frame.index[-1]]


def _extended(sample: Sample, steps: int, exog: Any) -> tuple[pd.DataFrame, list[str]]:
    """The frame with `steps` more rows, unknown but for `exog`, and the names of the exogenous columns."""
    needed = [name for name in sample.frame.columns if name not in left_columns(sample)]
    given = pd.DataFrame()
    if exog is not None:
        if not needed and not isinstance(exog, pd.DataFrame):
            raise ValueError("This model has no regressors whose future values it needs. Leave exog out.")
        given = sample.named(exog, needed, "exog")
        if len(given) > steps:
            raise ValueError(f"exog has {len(given):,} rows, but there are {steps:,} steps. Pass the future rows only.")
        check_order(given)
        last = sample.frame.index[-1]
        if isinstance(last, pd.Timestamp) and len(given) and given.index.isin(sample.frame.index).any():
            raise ValueError(
                f"exog starts at {place(given.index, 0)}, but the sample runs to {place(sample.frame.index, -1)}. "
                "Pass the rows that come after it."
            )
        given = sample.clean(given, [name for name in needed if name in given])
    later = {**dict(known_ahead(sample).items()), **dict(given.items())}
    columns = {}
    for name, column in sample.frame.items():
        parts = [column, later[name].iloc[:steps]] if name in later and len(later[name]) else [column]
        columns[name] = pd.concat(parts, ignore_index=True).reindex(range(len(column) + steps))
    return pd.DataFrame(columns, index=range(len(sample.frame) + steps)), needed


def known_values(sample: Sample, key: str, exog: Any) -> Array:
    """The single regressor of one of the extras, for as many rows after the sample as it is known."""
    steps = len(known_ahead(sample) if exog is None else exog)
    if not steps:
        return np.empty(0)
    design = sample.extras[key].design
    frame, needed = _extended(sample, steps, exog if exog is None else sample.named(exog, design.right, "exog"))
    values = design.regressors(frame)[-steps:]
    if exog is not None and not np.isfinite(values).all():
        raise _unknown(sample.extras[key], values, needed, exog)
    return values[np.logical_and.accumulate(np.isfinite(values[:, 0])), 0]


def _unknown(equation: Equation, x: Array, needed: Sequence[str], exog: Any) -> ValueError:
    step = int(np.isfinite(x).all(axis=1).argmin())
    columns = np.flatnonzero(~np.isfinite(x[step]))
    names = [name for name in needed if any(name in equation.design.sources()[column] for column in columns)]
    if isinstance(exog, pd.DataFrame) and (absent := [name for name in names if name not in exog]):
        return ValueError(f"exog lacks the column {absent[0]!r}.{suggestion(absent[0], exog.columns)}")
    return ValueError(
        f"Step {step + 1} needs future values of {listed(names or needed)}. Pass exog, a DataFrame with the "
        f"columns {listed(needed)} and a row for each of the {len(x)} steps."
    )


def after(sample: Sample, steps: int, exog: Any) -> Future:
    """The regressors for the `steps` rows that follow the sample."""
    sample.verify()
    frame, needed = _extended(sample, steps, exog)
    end, count = len(sample.frame), len(sample.equations)
    found = feedback(sample, {name for name in needed if frame[name].iloc[end:].isna().all()})
    for at, column in found.others:
        equation = sample.parts[at]
        known = np.isfinite(equation.design.regressors(frame)[-steps:, column])
        if not known.all():
            raise ValueError(
                f"The term {equation.exog_names[column]!r} depends on the left side, and is not a plain lag of it in "
                f"the mean, so it is known for {known.argmin()} steps only. Forecast no further than that, or use "
                "append() to move on one observation at a time."
            )
    left = list(left_columns(sample))
    frame[left] = frame[left].ffill()  # placeholders: whatever they reach is overwritten below
    regressors = [design.regressors(frame)[end:] for design in sample.designs]
    for term in found.own_lags:
        if term.source < count:
            past, later = sample.designs[term.source].response(sample.frame), np.zeros(steps)
        else:
            level = found.levels[term.source - count]
            past = sample.frame[level.name].to_numpy()
            later = past[-1] + level.drift * np.arange(1, steps + 1)
        regressors[term.equation][:, term.column] = np.append(past[-term.lag :], later)[:steps]
    for equation, x in zip(sample.parts, regressors, strict=True):
        if len(x) != steps:
            raise ValueError(
                "The formula uses values from outside the data, which have no future. Put them in the data."
            )
        if not np.isfinite(x).all():
            raise _unknown(equation, x, needed, exog)
    return Future.of(sample, regressors, found)


def afresh(sample: Sample, nobs: int, burn: int, exog: Any) -> Future:
    """The regressors for a simulated sample: those of the real one, or `exog` as if it came next."""
    found = feedback(sample, set(sample.frame.columns))
    if found.others:
        name = sample.parts[found.others[0][0]].exog_names[found.others[0][1]]
        raise ValueError(
            f"The term {name!r} depends on the left side, and is not a plain lag of it in the mean. "
            "It cannot be simulated."
        )
    if exog is None and nobs <= sample.nobs:
        regressors = [equation.x[:nobs] for equation in sample.parts]
    else:
        future = after(sample, nobs, exog)
        regressors, found = [*future.regressors, *future.extras.values()], future.feedback
    regressors = [np.vstack([np.tile(x[0], (burn, 1)), x]) for x in regressors]
    drifts = [0.0] * len(sample.equations) + [level.drift for level in found.levels]
    for term in found.own_lags:
        regressors[term.equation][:, term.column] = drifts[term.source] * np.maximum(
            np.arange(burn + nobs) + 1 - term.lag, 0
        )
    return Future.of(sample, regressors, found)
