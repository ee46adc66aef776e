"""Warnings about data that can be fitted, but are probably not what the user thinks they are."""

import numpy as np
import pandas as pd

from lmgarch._data.dates.parsing import place
from lmgarch._data.sample import Equation, Sample
from lmgarch._utils.messages import DataWarning, warn
from lmgarch._utils.types import Array

_ZEROS = 0.1  # the share of exact zeros above which a continuous density fits badly
_LONG_MEMORY_NOBS = 500
_SPIKE, _NEIGHBOURS = 20.0, 10  # a return this many times the size of so many on each side stands alone
_SPLIT = 0.27  # a log return just short of that of a split of four for three
_SLIP, _STRETCH = 30.0, 50  # returns that change their size this many times, for so many rows, have changed units


def warn_about_prices(name: str, y: Array, positive: float = 0.9, signed: float = 0.98, remedy: str = "") -> None:
    """The two limits on the first autocorrelation are for a series that is always positive, and for any other."""
    centred, changes = y - y.mean(), np.diff(y)
    persistence = 1 - changes @ changes / (2 * centred @ centred) if changes.any() else 0.0
    if persistence > (positive if y.min() > 0 else signed):
        warn(
            f"{name!r} looks like prices, not returns: its first autocorrelation is {persistence:.3f}. "
            f"For returns, use lmgarch.returns(prices).{remedy}",
            DataWarning,
        )


def _warn_about_zeros(name: str, y: Array) -> None:
    if (zeros := np.count_nonzero(y == 0) / len(y)) > _ZEROS:
        warn(
            f"{zeros:.0%} of {name!r} are exact zeros, which distort the variance and above all its "
            "tails. If they are holidays or stale prices, remove them before computing returns.",
            DataWarning,
        )


def _spikes(equation: Equation, first: int) -> list[int]:
    """The rows, from `first` on, whose return is as large as a split's, out of a calm, and has no dummy.

    A real crash comes with other large returns. Units are taken to be percent if a usual return is above 0.05.
    """
    size = np.abs(equation.y)
    if size.max() < _SPIKE / 2 * size.mean():
        return []
    usual, found = size[size <= np.quantile(size, 0.99)].mean(), []
    large = size[first:] > max(_SPIKE * usual, _SPLIT * (100 if usual > 0.05 else 1))
    for row in first + np.flatnonzero(large)[:100]:
        around = np.sort(size[max(row - _NEIGHBOURS, 0) : row + _NEIGHBOURS + 1])[:-3]
        own_dummy = ((equation.x != 0).sum(axis=0) < _NEIGHBOURS) & (equation.x[row] != 0)
        if size[row] > _SPIKE * around.mean() and not own_dummy.any():
            found.append(int(row))
    return found


def _slip(y: Array, first: int) -> tuple[int, float] | None:
    """The row, from `first` on, where the size of the returns changes most, and the ratio, if that is a slip's."""
    rows = np.flatnonzero(np.abs(y) > 1e-9 * np.abs(y).mean())  # a difference of equal changes is not exactly zero
    sums = np.append(0.0, np.log(np.abs(y[rows])).cumsum())
    at = np.arange(max(_NEIGHBOURS, int(rows.searchsorted(first))), len(rows) - (2 if first else _NEIGHBOURS))
    if not len(at):
        return None
    low, high = np.maximum(at - _STRETCH, 0), np.minimum(at + _STRETCH, len(rows))
    shifts = (sums[high] - sums[at]) / (high - at) - (sums[at] - sums[low]) / (at - low)
    excess = np.abs(shifts) - np.log(_SLIP) - 3 / np.minimum(high - at, at - low)
    if excess.max() < 0:
        return None
    best = (np.abs(shifts) * (excess >= 0) * np.sqrt((high - at) * (at - low) / (high - low))).argmax()
    return int(rows[at[best]]), float(np.exp(shifts[best]))


def _warn_about_jumps(equation: Equation, index: pd.Index, first: int) -> None:
    if equation.y.min() >= 0:  # no returns, but a measure such as realised variance
        return
    if slip := _slip(equation.y, first):
        row, ratio = slip
        warn(
            f"From {place(index, row)} on, {equation.name!r} is about {max(ratio, 1 / ratio):,.0f} times "
            f"{'larger' if ratio > 1 else 'smaller'} than before, as if its units had changed, or prices were mixed "
            "with returns. Put all rows in the same units.",
            DataWarning,
        )
    elif spikes := _spikes(equation, first):
        others = f" So does that at {', '.join(place(index, row) for row in spikes[1:4])}." * (len(spikes) > 1)
        warn(
            f"{equation.name!r} is {equation.y[spikes[0]]:.4g} at {place(index, spikes[0])}, over {_SPIKE:g} times "
            f"the returns around it, which looks like a split, a price or a slip of units.{others} It would distort "
            "every estimate. Adjust the prices; if the move is real, give it a dummy in the mean.",
            DataWarning,
        )


def warn_about_returns(sample: Sample, first: int = 0) -> None:
    """About the rows from `first` on."""
    for equation in sample.equations:
        if len(y := equation.y[first:]) >= 20 and (not first or equation.y[:first].min() < 0):
            warn_about_prices(equation.name, y)
        if not first or (len(y) >= 50 and np.mean(equation.y[:first] == 0) < _ZEROS / 2):
            _warn_about_zeros(equation.name, y)
        _warn_about_jumps(equation, sample.index, first)


def warn_about_levels(sample: Sample, stationary: bool) -> None:
    """For a model of the mean, whose series may well be persistent."""
    if stationary:
        (equation,) = sample.equations
        warn_about_prices(equation.name, equation.y, 0.995, 1.0, " For levels, use enforce_stationarity=False.")
    if sample.nobs < 100:
        warn(f"{sample.nobs} observations are a short sample for long memory: d is poorly determined.", DataWarning)


def warn_about_sample(sample: Sample, long_memory: bool) -> None:
    warn_about_returns(sample)
    if long_memory and sample.nobs < _LONG_MEMORY_NOBS:
        warn(
            f"{sample.nobs} observations are a short sample for long memory: below {_LONG_MEMORY_NOBS}, d is poorly "
            "determined and the pre-sample value weighs heavily. Use more data, or a short-memory model.",
            DataWarning,
        )
