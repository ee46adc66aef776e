"""Plots for judging whether a series has long memory.

These functions compute what is to be shown. The drawing itself is in `lmgarch._output.figures`.
"""

import calendar
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lmgarch._data.checks import check_length
from lmgarch._data.dates.parsing import as_dates
from lmgarch._data.series import numeric_frame, varying_series
from lmgarch._output import figures
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data
from lmgarch.longmemory._estimators import MemoryEstimate, local_whittle
from lmgarch.longmemory._noise import implied_acf
from lmgarch.longmemory._tables import autocorrelations

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _sample_acf(frame: Data, lags: int) -> tuple[pd.DataFrame, tuple[float, float, str]]:
    """Return the autocorrelations as lags by series, and the 95% band of an independent series with its label."""
    data = numeric_frame(frame, "frame")
    check_length(len(data), whole_number("lags", lags) + 2, f"autocorrelations at lag {lags:,}")
    half_width = 1.96 / np.sqrt(data.count().min())
    table = autocorrelations(data, range(1, lags + 1), bands=()).T
    table.index = pd.RangeIndex(1, lags + 1, name="Lag")
    return table, (-half_width, half_width, "95% band if independent")


def plot_acf(frame: Data, lags: int = 100, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
    """Plot the sample autocorrelations of all columns together, with the 95% band of an independent series.

    Parameters
    ----------
    frame : DataFrame, Series or array
    lags : int
        The longest lag.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        The width and height of a new figure, in inches.

    Examples
    --------
    >>> import lmgarch as lg
    >>> market = lg.datasets.simulated_market()
    >>> figure = lg.longmemory.plot_acf(lg.risk_measures(market.data["spot"]), lags=50)
    """
    table, band = _sample_acf(frame, lags)
    return figures.lines(table, "Sample autocorrelations", "Autocorrelation", fig, figsize, band)


def plot_implied_acf(
    x: Data, d: float | None = None, lags: int = 100, *, fig: "Figure | None" = None, figsize: figures.Size = None
) -> "Figure":
    """Plot the sample autocorrelations beside those of fractional noise.

    Parameters
    ----------
    x : Series or array
    d : float, optional
        The order of integration of the noise. By default it is the local Whittle estimate for `x`.
    lags : int
        The longest lag.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        The width and height of a new figure, in inches.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> figure = lg.longmemory.plot_implied_acf(x, d=0.3)
    """
    series = varying_series(x)
    if d is None:
        d = local_whittle(series).d
    table, band = _sample_acf(series.rename("Sample"), lags)
    table[f"Implied by d = {d:.3f}"] = implied_acf(d, lags)[1:]
    return figures.lines(table, f"Autocorrelations of {series.name}", "Autocorrelation", fig, figsize, band)


def plot_bandwidth(
    x: Data,
    estimator: Callable[[Any, int], MemoryEstimate] = local_whittle,
    bandwidths: Sequence[int] | None = None,
    *,
    fig: "Figure | None" = None,
    figsize: figures.Size = None,
) -> "Figure":
    """Plot an estimate of d and its 95% confidence interval against the bandwidth.

    An estimate that falls steadily as the bandwidth grows hints at level shifts, or at added noise.

    Parameters
    ----------
    x : Series or array
    estimator : function
        It takes the series and a bandwidth, and returns a `MemoryEstimate`.
    bandwidths : sequence of int, optional
        The numbers of Fourier frequencies to try. By default they run from ``T^0.45`` to ``T^0.8``.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        The width and height of a new figure, in inches.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> figure = lg.longmemory.plot_bandwidth(x, lg.longmemory.gph)
    """
    series = varying_series(x)
    nobs = len(series)
    default_bandwidths = np.unique(np.minimum(nobs ** np.linspace(0.45, 0.8, 40), nobs // 2).astype(int))
    chosen = default_bandwidths if bandwidths is None else bandwidths
    estimates = [estimator(series, bandwidth) for bandwidth in chosen]
    d_by_bandwidth = {estimate.bandwidth: estimate.d for estimate in estimates}
    table = pd.DataFrame({"Estimate": d_by_bandwidth}).rename_axis("Bandwidth")
    low, high = np.transpose([estimate.conf_int() for estimate in estimates])
    title = f"{series.name}: {estimates[0].method}"
    return figures.lines(table, title, "d", fig, figsize, band=(low, high, "95% interval"))


def plot_months(frame: Data, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
    """Plot the mean of each column by calendar month, to show any seasonal pattern in a measure of volatility.

    Parameters
    ----------
    frame : DataFrame or Series
        The measures of volatility, indexed by date.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        The width and height of a new figure, in inches.

    Examples
    --------
    >>> import lmgarch as lg
    >>> returns = lg.datasets.simulated_market().returns
    >>> figure = lg.longmemory.plot_months(returns.abs())
    """
    data = numeric_frame(frame, "frame")
    months = as_dates(data.index, "To tell the months, the index").month
    means = data.groupby(months).mean().reindex(range(1, 13)).rename_axis(None)
    figure = figures.lines(means, "Volatility by calendar month", "Mean", fig, figsize)
    figure.axes[-1].set_xticks(means.index, calendar.month_abbr[1:])
    figure.axes[-1].set_ylim(min(0, means.min().min()), 1.1 * means.max().max())
    return figure
