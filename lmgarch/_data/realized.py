"""A realised variance beside the returns that it measures."""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from lmgarch._data.containers import is_pandas
from lmgarch._data.dates.parsing import one_reading, place, readings
from lmgarch._data.sample import Sample
from lmgarch._data.series import one_series
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data

_BLOCK = 20  # observations whose squared returns make a fair measure of their variance
_LIKE = 4.0  # the factor by which a measure may differ from the returns' variance; one without the night is lower
_SMOOTH = 0.35  # the standard deviation of the change in a log; that of real measures is about twice as large
_REVERSAL = -0.18  # the first autocorrelation of a log's changes, above which it is too smooth for one period
_SHIFTS = (-2, -1, 1, 2)


def _days(index: pd.Index, role: str) -> pd.Index:
    """Without time zones and times of day, which two sources of daily data seldom share."""
    return one_reading(index, f"The index of {role}").tz_localize(None).normalize()


def on_rows(data: Data, sample: Sample, role: str) -> Array:
    """A value for each row of the sample, or NaN: by label if both have labels, and otherwise by position."""
    series, index = one_series(data, role), sample.index
    dated = [bool(readings(labels)) for labels in (index, series.index)]
    if not (sample.labelled and is_pandas(data)) or dated[0] != dated[1]:
        if not sample.labelled and len(series) == sample.frame.index[-1] + 1 > len(sample.frame):  # rows were dropped
            return series.to_numpy()[index]
        if len(series) not in (sample.nobs, len(sample.frame)):
            raise ValueError(
                f"{role} has {len(series):,} rows, but the series has {sample.nobs:,}. Give both the same "
                "rows, or index both by date."
            )
        return series.to_numpy()[slice(None) if len(series) == sample.nobs else sample.rows]
    if series.index.equals(index):
        return series.to_numpy()
    if all(dated):
        days = _days(index, "the series"), _days(series.index, role)
        if all(labels.is_unique for labels in days):
            return series.set_axis(days[1]).reindex(days[0]).to_numpy()
    if not series.index.is_unique:
        raise ValueError(f"{role} repeats {place(series.index, int(series.index.duplicated().argmax()))}. Drop one.")
    return series.reindex(index).to_numpy()


def require_variances(values: Array, index: pd.Index, role: str, zero: bool) -> None:
    """Of the values that are not missing. `zero` says whether that is allowed."""
    if (bad := np.isinf(values) | (values < 0 if zero else values <= 0)).any():
        row = int(bad.argmax())
        remedy = "If it is a logarithm, pass np.exp of it." if bad.mean() > 0.05 else "Mend the value, or drop the row."
        need = "finite and not negative" if zero else "finite and positive"
        raise ValueError(f"{role} is {values[row]:g} at {place(index, row)}, but a variance must be {need}. {remedy}")


def _is_a_volatility(squares: Array, values: Array) -> bool:
    """Whether the squared returns of blocks of dates rise about as the measure's square does."""
    count = len(values) // _BLOCK
    y, x = (item[: count * _BLOCK].reshape(count, _BLOCK).mean(axis=1) for item in (squares, values))
    y, x = (np.log(item[(x > 0) & (y > 0)]) for item in (y, x))
    if len(x) < 8 or np.ptp(x) < 1e-6 or y.std() < 0.4:  # chance alone gives blocks of normal returns 0.32
        return False
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    return bool(slope > 1.55 and slope - 1.2 > 2.5 * np.sqrt(covariance[0, 0]))


def _shift(sizes: Array, values: Array) -> int:
    """By how many rows the measure comes after its returns, if that is plain, and otherwise 0.

    Against the weeks around it, a day's measure is high when that day's return is large. A fitted variance follows the
    return by a day, and rightly so, but it is much smoother than a realised one.
    """
    logs, reach = np.log(values + 0.01 * values.mean() + 1e-300), max(_SHIFTS)
    if len(values) < 5 * _BLOCK or np.diff(logs).std() < _SMOOTH:
        return 0
    usual = uniform_filter1d(sizes, _BLOCK + 1) + 0.01 * sizes.mean()
    surprises, logs = (sizes / usual - 1)[reach:-reach], logs - uniform_filter1d(logs, _BLOCK + 1)
    products = {shift: surprises * np.roll(logs, -shift)[reach:-reach] for shift in (0, *_SHIFTS)}
    best = max(products, key=lambda shift: products[shift].mean())
    gain = products[best] - products[0]
    critical = 3.0 if best > 0 else 1.65  # a large return raises later measures, but never earlier ones
    return best if gain.mean() > critical * gain.std() / np.sqrt(len(gain)) else 0


def warn_if_averaged(values: Array, role: str) -> None:
    """If a proxy for one period's variance is a moving average, or the fitted variance of a model.

    A measure of one period has an error of its own, which the next period's change takes back. So its changes have a
    first autocorrelation of about -0.4. Those of a moving average have none, or a positive one.
    """
    values = values[np.isfinite(values)]
    if len(values) < 5 * _BLOCK or not np.ptp(values):
        return
    changes = np.diff(np.log(values + 0.01 * values.mean()))
    if changes[1:] @ changes[:-1] > _REVERSAL * changes @ changes:
        warn(
            f"{role} moves as smoothly as an average of past squares, such as rolling(30).var(). The models already "
            "know the past, so such a proxy rewards the one that resembles it, and not the one that forecasts best. "
            "Use a measure of each period alone, such as a realised variance or a squared range, or leave proxy out.",
            DataWarning,
        )


def warn_if_unlike(values: Array, returns: Array, role: str) -> None:
    """If the measure is in other units than the squared returns, is not a variance, or is dated otherwise."""
    known = np.isfinite(values)
    if known.sum() < _BLOCK:
        return
    values, squares = values[known], (returns[known] - returns[known].mean()) ** 2
    ratio = values.mean() / squares.mean()
    if _is_a_volatility(squares, values):
        warn(
            f"{role} moves like a volatility, not a variance. If it is one, square it, in the returns' units.",
            DataWarning,
        )
    elif not 1 / _LIKE < ratio < _LIKE:
        warn(
            f"{role} is {ratio:.3g} times the variance of the returns, on average. It must be a variance for one "
            "period, in their units: percent and decimals differ by 10,000, and an annual figure by about 252.",
            DataWarning,
        )
    if shift := _shift(np.sqrt(squares), values):
        warn(
            f"{role} seems to be dated too {'late' if shift > 0 else 'early'}: it fits the returns far better after "
            f".shift({-shift}). Date each value like the return of the same period.",
            DataWarning,
        )
