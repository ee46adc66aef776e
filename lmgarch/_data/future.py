"""This module defines `Future`, which holds the regressors of rows that are to be forecast or simulated.

A regressor such as ``lag(r, 1)`` depends on left sides that are not known yet. So each regressor is split in two:

    regressor[t] = known part[t] + contribution of the future left sides

A `Future` stores the known part. For ``lag(r, 1)``, that is the last observed return at the first step, and zero at
later steps. `Future.feed_back` adds the contribution step by step. ``feedback.py`` finds out which regressors have one,
and defines the terms *source*, *level* and *jump*.

Four functions make a `Future`:

- `future_after_sample` is for the rows that follow the sample, as in a forecast.
- `future_within_sample` is for some of the sample's own rows, as in a rolling forecast.
- `future_for_resampling` is for all the sample's rows with new left sides, as in a bootstrap.
- `future_for_simulation` is for a new simulated sample with a burn-in period.
"""

import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from lmgarch._data.appending import repeats_sample, with_sample_names
from lmgarch._data.containers import to_pandas_if_foreign
from lmgarch._data.dates.time_index import check_order
from lmgarch._data.feedback import Feedback, find_feedback, level_jumps
from lmgarch._data.sample import REALIZED_KEY, Equation, Sample
from lmgarch._utils.messages import listed, suggestion
from lmgarch._utils.types import Array, Data


@dataclass(frozen=True)
class Future:
    """A future holds what is known in advance about the regressors of the rows to be forecast or simulated.

    Attributes
    ----------
    regressors
        For each mean equation, the known part of its regressors, with shape (steps, regressors).
    extras
        The regressors of each extra of the sample, such as those of the variance, under the same keys.
    feedback
        The description of what the future left sides add to the regressors.
    """

    regressors: list[Array]
    extras: dict[str, Array]
    feedback: Feedback

    @classmethod
    def of(cls, sample: Sample, regressors: list[Array], feedback: Feedback) -> "Future":
        """Make a future from one matrix of regressors for each part of the sample: the equations, then the extras."""
        n_equations = len(sample.equations)
        extras = dict(zip(sample.extras, regressors[n_equations:], strict=True))
        return cls(regressors[:n_equations], extras, feedback)

    def first(self, steps: int) -> "Future":
        """Return the future of the first `steps` rows only."""
        extras = {key: x[:steps] for key, x in self.extras.items()}
        return Future([x[:steps] for x in self.regressors], extras, self.feedback)

    def regression(self, slopes: Sequence[Array]) -> Array:
        """Return the known part of the regressors times each equation's `slopes`, with shape (steps, equations)."""
        return np.column_stack([x @ coefficients for x, coefficients in zip(self.regressors, slopes, strict=True)])

    def feed_back(self, slopes: Sequence[Array], drive: Array, jumps: Array | None = None) -> Array:
        """Return the left sides y, with the effect of their own lags added step by step.

        The recursion starts from zeros, since the effect of the observed past is already in the known part:

            y[t] = drive[t] + sum over lags k of A[k] @ (y[t - k], levels[t - k])
            levels[t] = levels[t - 1] + weights @ y[t] + jumps[t]

        Parameters
        ----------
        slopes
            The regression coefficients of each equation, from which the matrices A are built.
        drive
            Everything else that adds to the left sides, such as `regression` and the residuals. Its shape is
            (steps, equations, ...), where further axes may hold simulated paths. The result has the same shape.
        jumps
            The jumps of the levels, with shape (steps, levels, paths), or None if there are none.
        """
        if not self.feedback.own_lags:
            return drive
        n_equations = len(slopes)
        lag_matrices = self._lag_matrices(slopes)
        if n_equations == 1:  # One series has no levels, so the recursion is an autoregressive filter.
            ar_polynomial = np.append(1.0, -lag_matrices.ravel()[::-1])
            return lfilter([1.0], ar_polynomial, drive, axis=0)

        _, order, n_sources = lag_matrices.shape
        coefficients = lag_matrices.reshape(n_equations, -1)
        level_weights = _level_weights(self.feedback, n_equations)
        flat_drive = drive.reshape(len(drive), n_equations, -1)
        # The state has the axes (time, sources, paths). Its first `order` rows are the zeros before the first step.
        state = np.zeros((order + len(drive), n_sources, flat_drive.shape[2]))
        left_sides, levels = state[:, :n_equations], state[:, n_equations:]  # These are views of the state.
        if jumps is not None:
            levels[order:] = jumps
        for t, step_drive in enumerate(flat_drive, start=order):
            past = state[t - order : t].reshape(order * n_sources, -1)
            left_sides[t] = step_drive + coefficients @ past
            levels[t] += levels[t - 1] + level_weights @ left_sides[t]
        return left_sides[order:].reshape(drive.shape)

    def _lag_matrices(self, slopes: Sequence[Array]) -> Array:
        """Return the coefficients on the lagged sources, with shape (equations, lags, sources), longest lag first."""
        own_lags = self.feedback.own_lags
        order = max(term.lag for term in own_lags)
        matrices = np.zeros((len(slopes), order, len(slopes) + len(self.feedback.levels)))
        for term in own_lags:
            matrices[term.equation, -term.lag, term.source] += term.weight * slopes[term.equation][term.column]
        return matrices

    def sample(self, like: Sample, series: Array, burn: int) -> Sample:
        """Return a sample of simulated series, which can be fitted by the model whose sample is `like`.

        `series` has a row for each step, and a column for each left side, followed by one for any realised measure. The
        first `burn` rows are discarded. The new sample has complete regressors, but its frame has no columns.
        """
        left_sides = series[:, : len(like.equations)]
        regressors = _with_contribution([*self.regressors, *self.extras.values()], self.feedback, left_sides)
        extra_sides = [series[:, -1] if key == REALIZED_KEY else series[:, 0] for key in self.extras]
        parts = [
            replace(part, y=y[burn:].copy(), x=x[burn:])
            for part, y, x in zip(like.parts, [*left_sides.T, *extra_sides], regressors, strict=True)
        ]
        nobs = len(series) - burn
        simulated = Sample(
            equations=parts,
            frame=pd.DataFrame(index=range(nobs)),
            rows=np.arange(nobs),
            labelled=False,
            missing="raise",
            window=nobs,
            checked=True,
        )
        return simulated.with_parts(parts, like.extras)


def _level_weights(feedback: Feedback, n_equations: int) -> Array:
    """Return the weights of the left sides in the changes of the levels, with shape (levels, equations)."""
    return np.reshape([level.weights for level in feedback.levels], (-1, n_equations))


def _with_contribution(
    regressors: Sequence[Array], feedback: Feedback, left_sides: Array, jumps: Array | float = 0.0
) -> list[Array]:
    """Return copies of the regressors, plus what the left sides and the jumps of the same rows contribute to them.

    `left_sides` has the shape (rows, equations). With negated left sides and jumps, the contribution is removed.
    """
    level_changes = left_sides @ _level_weights(feedback, left_sides.shape[1]).T + jumps
    sources = [*left_sides.T, *level_changes.cumsum(axis=0).T]
    result = [x.copy() for x in regressors]
    for term in feedback.own_lags:
        result[term.equation][term.lag :, term.column] += term.weight * sources[term.source][: -term.lag]
    return result


def _write_known_part(regressors: list[Array], feedback: Feedback, sources: Sequence[Array], n_past: int) -> None:
    """Overwrite each regressor that is fed back with its known part, in place.

    Each array in `sources` has `n_past` past values, followed by the known part of the source at each step.
    """
    for (equation, column), constant in feedback.constants.items():
        regressors[equation][:, column] = constant
    for term in feedback.own_lags:
        x = regressors[term.equation]
        start = n_past - term.lag
        x[:, term.column] += term.weight * sources[term.source][start:][: len(x)]


def _known_ahead(sample: Sample) -> pd.DataFrame:
    """Return the values that the sample itself knows for dates after its end, such as the days to expiry."""
    if sample.ahead is None:
        return pd.DataFrame()
    return sample.ahead[sample.ahead.index > sample.frame.index[-1]]


def _read_exog(sample: Sample, steps: int, exog: Data, names: Sequence[str], scenario: bool = False) -> pd.DataFrame:
    """Return the user's future values of the columns `names` as a frame, after checking their number and dates.

    The rows of a `scenario` are hypothetical, so they need not come after the sample.
    """
    if exog is None:
        return pd.DataFrame()
    given = with_sample_names(sample, exog, names, "exog")
    if not names and not isinstance(to_pandas_if_foreign(exog), pd.DataFrame):
        raise ValueError("This model has no regressors whose future values it needs. Leave exog out.")
    if len(given) > steps:
        raise ValueError(f"exog has {len(given):,} rows, but there are {steps:,} steps. Pass the future rows only.")
    n_past = len(sample.frame)
    if not scenario and len(given) > n_past and repeats_sample(sample, given.iloc[:n_past]):
        raise ValueError("exog begins with the whole sample. Pass only the rows that come after it.")
    time_index = check_order(given, np.arange(len(given)))
    if time_index and sample.ending and not scenario:
        # Dates that are too early are refused if they are in a DatetimeIndex. Other dates only give a warning.
        sample.ending.check(time_index, "exog", refuse_overlap=isinstance(given.index, pd.DatetimeIndex))
    return given


def _extended_frame(sample: Sample, steps: int, given: pd.DataFrame) -> pd.DataFrame:
    """Return the sample's frame with `steps` more rows, which are missing except where `given` or known ahead.

    A column that the user gives takes the place of the one that is known ahead. Given left sides are ignored.
    """
    given = sample.clean(given, [name for name in sample.frame if name in given and name not in sample.left])
    future_columns = {**dict(_known_ahead(sample).items()), **dict(given.items())}
    columns = {}
    for name, column in sample.frame.items():
        has_future = name in future_columns and len(future_columns[name]) > 0
        if not has_future and column.dtype == float:
            # This is the usual case of a left side. pandas would take ten times as long.
            columns[name] = np.append(column.to_numpy(), np.full(steps, np.nan))
        else:
            pieces = [column, future_columns[name].iloc[:steps]] if has_future else [column]
            columns[name] = pd.concat(pieces, ignore_index=True).reindex(range(len(column) + steps))
    return pd.DataFrame(columns, index=range(len(sample.frame) + steps))


def _unknown_future_exception(part: Equation, x: Array, exog_columns: Sequence[str], given: pd.DataFrame) -> ValueError:
    """Return the exception for a missing value in the future regressors `x`. It names the columns to be given."""
    step = int(np.isfinite(x).all(axis=1).argmin())
    sources = part.design.sources()
    unknown_regressors = np.flatnonzero(~np.isfinite(x[step]))
    names = [name for name in exog_columns if any(name in sources[column] for column in unknown_regressors)]
    absent = [name for name in names if name not in given]
    if given.shape[1] and absent:
        return ValueError(f"exog lacks the column {absent[0]!r}.{suggestion(absent[0], given.columns)}")
    return ValueError(
        f"Step {step + 1} needs future values of {listed(names or exog_columns)}. Pass exog, a DataFrame with the "
        f"columns {listed(exog_columns)} and a row for each of the {len(x)} steps."
    )


def known_values(sample: Sample, key: str, exog: Data, needed: int = 0) -> Array:
    """Return the regressors of the extra `key` for rows after the sample, with shape (rows, regressors).

    If `needed` is positive, exactly that many rows are returned. Otherwise there is one for each row of `exog`. In both
    cases an unknown value raises ValueError. With neither, the result has as many rows as the sample knows ahead.
    """
    part = sample.extras[key]
    given = _read_exog(sample, sys.maxsize, exog, part.design.right)  # Any number of rows may be given.
    if needed:
        steps = needed
    elif exog is None:
        steps = len(_known_ahead(sample))
    else:
        steps = len(given)
    if not steps:
        return part.x[:0]
    future_rows = len(sample.frame) + np.arange(steps)
    x = part.design.future_regressors(_extended_frame(sample, steps, given), future_rows)
    known_so_far = np.logical_and.accumulate(np.isfinite(x).all(axis=1))
    if (needed or exog is not None) and not known_so_far.all():
        exog_columns = [name for name in part.design.right if name not in sample.left]
        raise _unknown_future_exception(part, x, exog_columns, given)
    return x[known_so_far]


def _refuse_terms_not_fed_back(
    sample: Sample, regressors: list[Array], feedback: Feedback, frame: pd.DataFrame, exog_columns: Sequence[str]
) -> None:
    """Refuse a forecast that goes beyond the lag of a term which depends on a left side but cannot be fed back.

    A term that also lacks future values of one of the `exog_columns` is passed over, since it gets another message.
    """
    n_past = len(sample.frame)
    for part, column in feedback.others:
        known = np.isfinite(regressors[part][:, column])
        if known.all():
            continue
        columns_read = sample.designs[part].sources()[column]
        if not any(frame[name].iloc[n_past:].isna().any() for name in columns_read if name in exog_columns):
            raise ValueError(
                f"The term {sample.parts[part].exog_names[column]!r} depends on the left side, and only a term of the "
                f"mean that is linear in its lags can be fed back. So it is known for {known.argmin()} steps only. "
                "Forecast no further than that, or use append() to move on one observation at a time."
            )


def _sources_after(sample: Sample, feedback: Feedback, steps: int) -> list[Array]:
    """Return each source over the sample's frame, followed by the known part of its next `steps` values.

    That part is zero for a left side. For a level, it is the last value plus the drift at each step.
    """
    sources = [np.append(equation.design.response(sample.frame), np.zeros(steps)) for equation in sample.equations]
    for level in feedback.levels:
        past = sample.frame[level.name].to_numpy()
        sources.append(np.append(past, past[-1] + level.drift * np.arange(1, steps + 1)))
    return sources


def future_after_sample(sample: Sample, steps: int, exog: Data, scenario: bool = False) -> Future:
    """Return the future of the `steps` rows that follow the sample, given the user's future values `exog`.

    A `scenario` is for a simulated sample. Its `exog` may have any dates, and every regressor that depends on a left
    side is tested for feedback, even if its lag is longer than `steps`.
    """
    sample.verify()
    n_past = len(sample.frame)
    exog_columns = [name for name in sample.frame.columns if name not in sample.left]
    given = _read_exog(sample, steps, exog, exog_columns, scenario)
    frame = _extended_frame(sample, steps, given)
    sample.warn_if_regressors_change(frame)

    not_given = {name for name in exog_columns if frame[name].iloc[n_past:].isna().all()}
    feedback = find_feedback(sample, not_given, np.inf if scenario else steps)
    regressors = [design.future_regressors(frame, n_past + np.arange(steps)) for design in sample.designs]
    _refuse_terms_not_fed_back(sample, regressors, feedback, frame, exog_columns)
    if feedback.own_lags:
        _write_known_part(regressors, feedback, _sources_after(sample, feedback, steps), n_past)
    for part, x in zip(sample.parts, regressors, strict=True):
        if not np.isfinite(x).all():
            raise _unknown_future_exception(part, x, exog_columns, given)
    return Future.of(sample, regressors, feedback)


def checked_feedback(sample: Sample, steps: float = np.inf, means_only: bool = False) -> Feedback:
    """Return the sample's feedback over `steps` steps, and refuse a term that depends on a left side in any other way.

    The default of infinitely many steps is for simulations. With `means_only`, the terms of the extras are not refused.
    """
    feedback = find_feedback(sample, set(sample.frame.columns), steps)
    for part, column in feedback.others:
        if means_only and part >= len(sample.equations):
            continue
        name = sample.parts[part].exog_names[column]
        remedy = "It cannot be simulated." if np.isinf(steps) else "So steps must be no more than its lag."
        raise ValueError(
            f"The term {name!r} depends on the left side, and only a term of the mean that is linear in its lags "
            f"can be fed back. {remedy}"
        )
    return feedback


def future_within_sample(sample: Sample, rows: slice, feedback: Feedback, foreseen: bool = False) -> Future:
    """Return the future of some of the sample's own `rows`, as it was known just before the first of them.

    The contribution of the left sides of those rows is removed from the regressors. So is the contribution of the jumps
    of the levels, unless the jumps count as `foreseen`.
    """
    left_sides = np.column_stack([equation.y[rows] for equation in sample.equations])
    jumps = level_jumps(sample, feedback)[rows] if feedback.levels and not foreseen else 0.0
    known_parts = _with_contribution([part.x[rows] for part in sample.parts], feedback, -left_sides, -jumps)
    return Future.of(sample, known_parts, feedback)


def future_for_resampling(sample: Sample) -> Future:
    """Return the future of all the sample's rows, so that resampled left sides can take the place of the real ones."""
    return future_within_sample(sample, slice(None), checked_feedback(sample), foreseen=True)


def future_for_simulation(sample: Sample, nobs: int, burn: int, exog: Data) -> Future:
    """Return the future of a simulated sample of `nobs` rows, preceded by `burn` rows that are to be discarded.

    Without `exog`, the real sample's regressors are used if it is long enough. Otherwise they are computed as if the
    simulated rows followed the sample. The burn-in rows repeat the first row.
    """
    feedback = checked_feedback(sample)
    if exog is None and nobs <= sample.nobs:
        regressors = [part.x[:nobs] for part in sample.parts]
    else:
        future = future_after_sample(sample, nobs, exog, scenario=True)
        regressors = [*future.regressors, *future.extras.values()]
        feedback = future.feedback
    regressors = [np.vstack([np.tile(x[0], (burn, 1)), x]) for x in regressors]

    # The simulation does not continue the real series: every source is zero before the first row. From then on, the
    # known part of a left side stays zero, and that of a level grows by its drift.
    order = max((term.lag for term in feedback.own_lags), default=0)
    elapsed = np.append(np.zeros(order), np.arange(1.0, burn + nobs + 1))
    drifts = [0.0 for _ in sample.equations] + [level.drift for level in feedback.levels]
    _write_known_part(regressors, feedback, [drift * elapsed for drift in drifts], n_past=order)
    return Future.of(sample, regressors, feedback)
