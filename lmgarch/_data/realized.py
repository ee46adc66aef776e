"""This module aligns a realised variance with the returns that it measures, and checks that the two agree.

A realised variance, here called the *measure*, estimates the variance of one period from data within that period, such
as the sum of a day's squared five-minute returns. Realized GARCH takes it as data, and the evaluation of forecasts
takes it as a proxy for the true variance. The warnings catch the usual mistakes: a volatility in place of a variance,
other units, dates that are shifted, and a moving average. `role` names the user's argument in messages.
"""

import numpy as np
import pandas as pd
from scipy.ndimage import uniform_filter1d

from lmgarch._data.containers import is_pandas
from lmgarch._data.dates.parsing import date_readings, one_reading, row_label
from lmgarch._data.sample import Sample
from lmgarch._data.series import one_series
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array, Data

# The mean of this many squared returns is a fair estimate of their variance.
_BLOCK = 20
# The tests for shifted dates and for a moving average need this many observations.
_MIN_NOBS = 5 * _BLOCK
# This share of a series' mean is added before a logarithm or a division, so that zeros do no harm.
_FLOOR_SHARE = 0.01
# If more than this share of the values are invalid, the measure is probably a logarithm.
_LOGARITHM_SHARE = 0.05
# The mean of a measure may differ from the variance of the returns by this factor. It is lower if it omits the night.
_MAX_RATIO = 4.0

# The test for a volatility needs this many blocks, and this standard deviation of their log variances. Chance alone
# gives blocks of normal returns a standard deviation of 0.32.
_MIN_BLOCKS = 8
_MIN_BLOCK_STD = 0.4
# The measure is taken for a volatility if the slope in that test exceeds the first number, and also exceeds the second
# number by so many standard errors.
_MIN_VOLATILITY_SLOPE = 1.55
_MAX_VARIANCE_SLOPE = 1.2
_SLOPE_STANDARD_ERRORS = 2.5

# The dates are tested for these shifts, in rows.
_SHIFTS = (-2, -1, 1, 2)
# A measure is too smooth for that test if the changes of its logarithm have a smaller standard deviation than this.
# That of real measures is about twice as large.
_MIN_LOG_CHANGE_STD = 0.35
# These are the critical t-values for a measure that is dated late, and early. A large return does raise later measures,
# but never earlier ones, so lateness needs stronger evidence.
_CRITICAL_LATE = 3.0
_CRITICAL_EARLY = 1.65

# A measure is taken for a moving average if the changes of its logarithm have a first autocorrelation above this.
_MAX_CHANGE_AUTOCORRELATION = -0.18


def _calendar_days(index: pd.Index, role: str) -> pd.Index:
    """Return the dates without time zones and times of day, which two sources of daily data seldom share."""
    return one_reading(index, f"The index of {role}").tz_localize(None).normalize()


def _align_by_position(values: Array, sample: Sample, role: str) -> Array:
    """Return the values for the sample's rows, given one for each row in use, of the frame, or of the original data."""
    if not sample.labelled:
        # The index of unlabelled data holds the original row numbers, which have gaps if rows were dropped.
        original_length = sample.frame.index[-1] + 1
        if len(values) == original_length and original_length > len(sample.frame):
            return values[sample.index]
    if len(values) == sample.nobs:
        return values
    if len(values) == len(sample.frame):
        return values[sample.rows]
    raise ValueError(
        f"{role} has {len(values):,} rows, but the series has {sample.nobs:,}. Give both the same "
        "rows, or index both by date."
    )


def align_with_sample(data: Data, sample: Sample, role: str) -> Array:
    """Return the value of the series `data` for each row of the sample, with NaN where it has none.

    Rows are matched by label if both have a pandas index, and either both indexes hold dates or neither does.
    Otherwise they are matched by position.
    """
    series = one_series(data, role)
    index = sample.index
    sample_is_dated = bool(date_readings(index))
    series_is_dated = bool(date_readings(series.index))
    if not (sample.labelled and is_pandas(data)) or sample_is_dated != series_is_dated:
        return _align_by_position(series.to_numpy(), sample, role)
    if series.index.equals(index):
        return series.to_numpy()
    if sample_is_dated:
        sample_days = _calendar_days(index, "the series")
        series_days = _calendar_days(series.index, role)
        if sample_days.is_unique and series_days.is_unique:  # Neither is intraday, so they can be matched by day.
            return series.set_axis(series_days).reindex(sample_days).to_numpy()
    if not series.index.is_unique:
        raise ValueError(
            f"{role} repeats {row_label(series.index, int(series.index.duplicated().argmax()))}. Drop one."
        )
    return series.reindex(index).to_numpy()


def require_variances(values: Array, index: pd.Index, role: str, zero: bool) -> None:
    """Refuse values that cannot be variances. Missing values pass, and zeros pass if `zero` is true."""
    too_small = values < 0 if zero else values <= 0
    invalid = np.isinf(values) | too_small
    if not invalid.any():
        return
    row = int(invalid.argmax())
    need = "finite and not negative" if zero else "finite and positive"
    if invalid.mean() > _LOGARITHM_SHARE:
        remedy = "If it is a logarithm, pass np.exp of it."
    else:
        remedy = "Correct the value, or drop the row."
    raise ValueError(f"{role} is {values[row]:g} at {row_label(index, row)}, but a variance must be {need}. {remedy}")


def _block_means(values: Array) -> Array:
    """Return the mean of each complete block of `_BLOCK` consecutive values."""
    n_blocks = len(values) // _BLOCK
    return values[: n_blocks * _BLOCK].reshape(n_blocks, _BLOCK).mean(axis=1)


def _is_a_volatility(squares: Array, measure: Array) -> bool:
    """Return whether the measure behaves like a standard deviation rather than a variance.

    The log of each block's mean squared return is regressed on the log of its mean measure. The slope is about 1 for a
    variance and about 2 for a standard deviation, whatever the units.
    """
    block_variances = _block_means(squares)
    block_measures = _block_means(measure)
    positive = (block_measures > 0) & (block_variances > 0)
    y = np.log(block_variances[positive])
    x = np.log(block_measures[positive])
    if len(x) < _MIN_BLOCKS or np.ptp(x) < 1e-6 or y.std() < _MIN_BLOCK_STD:
        return False  # There are too few blocks, or too little variation, to estimate the slope.
    (slope, _), covariance = np.polyfit(x, y, 1, cov=True)
    margin = _SLOPE_STANDARD_ERRORS * np.sqrt(covariance[0, 0])
    return bool(slope > _MIN_VOLATILITY_SLOPE and slope - _MAX_VARIANCE_SLOPE > margin)


def _find_date_shift(absolute_returns: Array, measure: Array) -> int:
    """Return by how many rows the measure is dated later than its returns (negative if earlier), or 0 if unclear.

    Relative to the surrounding weeks, a day's measure is high when the same day's return is large. So the covariance of
    the two, each taken relative to its moving average, is largest at the right shift. A model's fitted variance rightly
    follows the return by a day, but it is much smoother than a realised variance, and smooth series are not tested.
    """
    # The last term keeps the logarithm finite even if every value is zero.
    logs = np.log(measure + _FLOOR_SHARE * measure.mean() + 1e-300)
    if len(measure) < _MIN_NOBS or np.diff(logs).std() < _MIN_LOG_CHANGE_STD:
        return 0
    local_size = uniform_filter1d(absolute_returns, _BLOCK + 1) + _FLOOR_SHARE * absolute_returns.mean()
    return_surprises = absolute_returns / local_size - 1
    measure_surprises = logs - uniform_filter1d(logs, _BLOCK + 1)

    interior = slice(max(_SHIFTS), -max(_SHIFTS))  # This leaves out the ends, where np.roll wraps around.
    products = {
        shift: return_surprises[interior] * np.roll(measure_surprises, -shift)[interior] for shift in (0, *_SHIFTS)
    }
    best = max(products, key=lambda shift: products[shift].mean())
    # A paired t-test decides whether the best shift is clearly better than no shift.
    gain = products[best] - products[0]
    critical = _CRITICAL_LATE if best > 0 else _CRITICAL_EARLY
    return best if gain.mean() > critical * gain.std() / np.sqrt(len(gain)) else 0


def warn_if_averaged(values: Array, role: str) -> None:
    """Warn if a proxy for one period's variance looks like a moving average, or like the fitted variance of a model.

    A measure of one period has its own measurement noise, which the next period's change reverses. So its changes have
    a first autocorrelation of about -0.4. The changes of a moving average have a zero or positive autocorrelation.
    """
    values = values[np.isfinite(values)]
    if len(values) < _MIN_NOBS or not np.ptp(values):
        return
    changes = np.diff(np.log(values + _FLOOR_SHARE * values.mean()))
    if changes[1:] @ changes[:-1] > _MAX_CHANGE_AUTOCORRELATION * changes @ changes:
        warn(
            f"{role} moves as smoothly as an average of past squares, such as rolling(30).var(). The models already "
            "know the past, so such a proxy rewards the one that resembles it, and not the one that forecasts best. "
            "Use a measure of each period alone, such as a realised variance or a squared range, or leave proxy out.",
            DataWarning,
        )


def warn_if_unlike(values: Array, returns: Array, role: str) -> None:
    """Warn if the measure `values` is a volatility, has other units than the squared returns, or has shifted dates."""
    present = np.isfinite(values)
    if present.sum() < _BLOCK:
        return
    measure = values[present]
    squares = (returns[present] - returns[present].mean()) ** 2
    ratio = measure.mean() / squares.mean()
    if _is_a_volatility(squares, measure):
        warn(
            f"{role} moves like a volatility, not a variance. If it is one, square it, in the returns' units.",
            DataWarning,
        )
    elif not 1 / _MAX_RATIO < ratio < _MAX_RATIO:
        warn(
            f"{role} is {ratio:.3g} times the variance of the returns, on average. It must be a variance for one "
            "period, in their units: percent and decimals differ by 10,000, and an annual figure by about 252.",
            DataWarning,
        )
    if shift := _find_date_shift(np.sqrt(squares), measure):
        warn(
            f"{role} seems to be dated too {'late' if shift > 0 else 'early'}: it fits the returns far better after "
            f".shift({-shift}). Date each value like the return of the same period.",
            DataWarning,
        )
