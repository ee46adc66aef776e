"""This module warns about data that can be fitted, but that are probably not what the user thinks they are.

It looks for prices in place of returns, many exact zeros, a change of units within the series, isolated outliers such
as stock splits, and a sample that is too short for long memory. The thresholds are rules of thumb.

Several functions take a row number `first`. It is 0 for a new sample. After rows have been appended, it is the first
appended row, so that the earlier rows are not warned about again.
"""

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import row_label
from lmgarch._data.sample import Equation, Sample
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array

# A continuous density fits badly if more than this share of the returns are exactly zero.
_MAX_ZERO_SHARE = 0.1
# The test for prices needs this many rows, and the test for zeros needs this many appended rows.
_MIN_ROWS_FOR_PRICES = 20
_MIN_APPENDED_FOR_ZEROS = 50
# With fewer observations than these, d is poorly determined in a model of the variance, or of the mean.
_MIN_NOBS_VARIANCE_MEMORY = 500
_MIN_NOBS_MEAN_MEMORY = 100
# A model of the mean may well have a persistent series, so only this first autocorrelation suggests prices there.
_MAX_LEVEL_AUTOCORRELATION = 0.995

# An isolated outlier is this many times the size of a typical return, and of the returns in so many rows on each side.
_OUTLIER_RATIO = 20.0
_NEIGHBOURS = 10
# The outlier and the next two largest returns around it are left out of the size of its neighbours.
_LARGEST_EXCLUDED = 3
# An outlier must also exceed this log return, just short of that of a four-for-three split: log(4/3) = 0.288.
_SPLIT_LOG_RETURN = 0.27
# Returns are taken to be in percent if their typical size exceeds this.
_MAX_DECIMAL_SIZE = 0.05
# At most this many large returns are examined.
_MAX_CANDIDATES = 100
# A regressor with fewer nonzero values than this is a dummy for particular events.
_MAX_DUMMY_ROWS = 10

# The units have changed if the size of the returns differs by this factor between so many rows before and after.
_UNIT_CHANGE_RATIO = 30.0
_UNIT_CHANGE_WINDOW = 50
# Each side needs this many nonzero returns. After a change among appended rows, the second number is enough.
_MIN_SIDE = 10
_MIN_APPENDED_SIDE = 2
# An average of a few rows is noisy, so the log of the factor is raised by this number over the shorter side's length.
_SHORT_SIDE_MARGIN = 3
# A return below this share of the mean size counts as zero. A difference of equal changes is not exactly zero.
_ROUNDING = 1e-9


def warn_about_prices(name: str, y: Array, positive: float = 0.9, signed: float = 0.98, remedy: str = "") -> None:
    """Warn if a series is so persistent that it looks like prices.

    The limit on the first autocorrelation is `positive` for a series that is always positive, and `signed` for any
    other series. `remedy` is added to the end of the message.
    """
    centred = y - y.mean()
    changes = np.diff(y)
    # The first autocorrelation is estimated as 1 - DW / 2, where DW is the Durbin-Watson statistic.
    autocorrelation = 1 - changes @ changes / (2 * centred @ centred) if changes.any() else 0.0
    limit = positive if y.min() > 0 else signed
    if autocorrelation > limit:
        warn(
            f"{name!r} looks like prices, not returns: its first autocorrelation is {autocorrelation:.3f}. "
            f"For returns, use lmgarch.returns(prices).{remedy}",
            DataWarning,
        )


def _warn_about_zeros(name: str, y: Array) -> None:
    """Warn if a large share of the returns are exactly zero."""
    zero_share = np.count_nonzero(y == 0) / len(y)
    if zero_share > _MAX_ZERO_SHARE:
        warn(
            f"{zero_share:.0%} of {name!r} are exact zeros, which distort the variance and above all its "
            "tails. If they are holidays or stale prices, remove them before computing returns.",
            DataWarning,
        )


def _has_own_dummy(x: Array, row: int) -> bool:
    """Return whether some regressor is nonzero in this row and in only a few others."""
    is_event_dummy = (x != 0).sum(axis=0) < _MAX_DUMMY_ROWS
    return bool((is_event_dummy & (x[row] != 0)).any())


def _find_isolated_outliers(equation: Equation, first: int) -> list[int]:
    """Return the rows, from `first` on, whose return is as large as a split's, amid calm returns, and has no dummy.

    A real crash comes with other large returns, so it is not isolated.
    """
    size = np.abs(equation.y)
    if size.max() < _OUTLIER_RATIO / 2 * size.mean():  # Most series stop here, before the slower quantile.
        return []
    typical = size[size <= np.quantile(size, 0.99)].mean()
    split_size = _SPLIT_LOG_RETURN * (100 if typical > _MAX_DECIMAL_SIZE else 1)
    is_large = size[first:] > max(_OUTLIER_RATIO * typical, split_size)
    outliers = []
    for row in first + np.flatnonzero(is_large)[:_MAX_CANDIDATES]:
        window = size[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1]
        neighbours = np.sort(window)[:-_LARGEST_EXCLUDED]
        if size[row] > _OUTLIER_RATIO * neighbours.mean() and not _has_own_dummy(equation.x, row):
            outliers.append(int(row))
    return outliers


def _find_unit_change(y: Array, first: int) -> tuple[int, float] | None:
    """Find the row, from `first` on, at which the units of the returns seem to change, or return None.

    Each candidate row is tested by comparing the mean of log|y| over the rows before it and over the rows from it on.
    The result is the row, and the ratio of the later size to the earlier size.
    """
    sizes = np.abs(y)
    nonzero_rows = np.flatnonzero(sizes > _ROUNDING * sizes.mean())
    cumulative = np.append(0.0, np.log(sizes[nonzero_rows]).cumsum())

    # From here on, positions count the nonzero returns only.
    earliest = max(_MIN_SIDE, int(nonzero_rows.searchsorted(first)))
    min_after = _MIN_APPENDED_SIDE if first else _MIN_SIDE
    candidates = np.arange(earliest, len(nonzero_rows) - min_after)
    if not len(candidates):
        return None
    window_start = np.maximum(candidates - _UNIT_CHANGE_WINDOW, 0)
    window_stop = np.minimum(candidates + _UNIT_CHANGE_WINDOW, len(nonzero_rows))
    n_before = candidates - window_start
    n_after = window_stop - candidates
    at_candidates = cumulative[earliest : earliest + len(candidates)]
    mean_before = (at_candidates - cumulative[window_start]) / n_before
    mean_after = (cumulative[window_stop] - at_candidates) / n_after
    log_ratios = mean_after - mean_before

    excess = np.abs(log_ratios) - np.log(_UNIT_CHANGE_RATIO) - _SHORT_SIDE_MARGIN / np.minimum(n_after, n_before)
    if excess.max() < 0:
        return None
    # Among the candidates that pass, the best has the largest difference of means relative to its standard error.
    scores = np.abs(log_ratios) * np.sqrt(n_after * n_before / (n_before + n_after))
    best = np.where(excess >= 0, scores, 0.0).argmax()
    return int(nonzero_rows[candidates[best]]), float(np.exp(log_ratios[best]))


def _warn_about_jumps(equation: Equation, index: pd.Index, first: int) -> None:
    """Warn about a change of units or, if there is none, about isolated outliers."""
    if equation.y.min() >= 0:  # A series that is never negative holds no returns. It may be a realised variance.
        return
    if unit_change := _find_unit_change(equation.y, first):
        row, ratio = unit_change
        warn(
            f"From {row_label(index, row)} on, {equation.name!r} is about {max(ratio, 1 / ratio):,.0f} times "
            f"{'larger' if ratio > 1 else 'smaller'} than before, as if its units had changed, or prices were mixed "
            "with returns. Put all rows in the same units.",
            DataWarning,
        )
    elif outliers := _find_isolated_outliers(equation, first):
        row = outliers[0]
        other_places = ", ".join(row_label(index, other) for other in outliers[1:4])
        others = f" So does that at {other_places}." if len(outliers) > 1 else ""
        warn(
            f"{equation.name!r} is {equation.y[row]:.4g} at {row_label(index, row)}, over {_OUTLIER_RATIO:g} times "
            f"the returns around it, which looks like a split, a price or a slip of units.{others} It would distort "
            "every estimate. Adjust the prices; if the move is real, give it a dummy in the mean.",
            DataWarning,
        )


def warn_about_returns(sample: Sample, first: int = 0) -> None:
    """Warn if the rows from `first` on look like prices, have many zeros, change their units or have outliers.

    Appended rows are tested for prices only if the earlier rows had negative values, and for zeros only if the earlier
    rows had few. Otherwise the new rows merely resemble a sample that the user has already accepted.
    """
    is_new_sample = not first
    for equation in sample.equations:
        earlier, y = equation.y[:first], equation.y[first:]
        if len(y) >= _MIN_ROWS_FOR_PRICES and (is_new_sample or earlier.min() < 0):
            warn_about_prices(equation.name, y)
        if is_new_sample or (len(y) >= _MIN_APPENDED_FOR_ZEROS and np.mean(earlier == 0) < _MAX_ZERO_SHARE / 2):
            _warn_about_zeros(equation.name, y)
        _warn_about_jumps(equation, sample.index, first)


def warn_about_levels(sample: Sample, stationary: bool) -> None:
    """Give the warnings for an ARFIMA model of the mean. Prices are suspect only if it must be `stationary`."""
    if stationary:
        (equation,) = sample.equations
        remedy = " For levels, use enforce_stationarity=False."
        # The estimated autocorrelation cannot exceed 1, so only a positive series can give this warning.
        warn_about_prices(equation.name, equation.y, positive=_MAX_LEVEL_AUTOCORRELATION, signed=1.0, remedy=remedy)
    if sample.nobs < _MIN_NOBS_MEAN_MEMORY:
        warn(f"{sample.nobs} observations are a short sample for long memory: d is poorly determined.", DataWarning)


def warn_about_sample(sample: Sample, long_memory: bool) -> None:
    """Give the warnings for a new model of the variance. `long_memory` says whether it has a memory parameter d."""
    warn_about_returns(sample)
    if long_memory and sample.nobs < _MIN_NOBS_VARIANCE_MEMORY:
        warn(
            f"{sample.nobs} observations are a short sample for long memory: below {_MIN_NOBS_VARIANCE_MEMORY}, d is "
            "poorly determined and the pre-sample value weighs heavily. Use more data, or a short-memory model.",
            DataWarning,
        )
