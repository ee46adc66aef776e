"""Pictures of long memory."""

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
    data = numeric_frame(frame, "frame")
    check_length(len(data), whole_number("lags", lags) + 2, f"autocorrelations at lag {lags:,}")
    band = 1.96 / np.sqrt(data.count().min())
    table = autocorrelations(data, range(1, lags + 1), ()).T
    table.index = pd.RangeIndex(1, lags + 1, name="Lag")
    return table, (-band, band, "95% band if independent")


def plot_acf(frame: Data, lags: int = 100, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
    """The correlograms of all columns together, with the band of an independent series.

    Parameters
    ----------
    frame : DataFrame, Series or array
    lags : int
        The longest lag.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        Its width and height in inches.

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
    """The sample autocorrelations beside those of fractional noise.

    Parameters
    ----------
    x : Series or array
    d : float, optional
        Of the noise. By default the local Whittle estimate.
    lags : int
        The longest lag.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        Its width and height in inches.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> figure = lg.longmemory.plot_implied_acf(x, d=0.3)
    """
    series = varying_series(x)
    d = local_whittle(series).d if d is None else d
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
    """An estimate of d with its 95% interval, against the bandwidth.

    An estimate that falls steadily as the bandwidth grows hints at level shifts, or at added noise.

    Parameters
    ----------
    x : Series or array
    estimator : function
        From the series and a bandwidth to a `MemoryEstimate`.
    bandwidths : sequence of int, optional
        By default from ``T^0.45`` to ``T^0.8``.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        Its width and height in inches.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> noise = np.random.default_rng(1).standard_normal(5000)
    >>> x = lg.longmemory.fractional_difference(noise, -0.3)  # simulated, with d = 0.3
    >>> figure = lg.longmemory.plot_bandwidth(x, lg.longmemory.gph)
    """
    series = varying_series(x)
    usual = np.unique(np.minimum(len(series) ** np.linspace(0.45, 0.8, 40), len(series) // 2).astype(int))
    estimates = [estimator(series, count) for count in (usual if bandwidths is None else bandwidths)]
    table = pd.DataFrame({"Estimate": {item.bandwidth: item.d for item in estimates}}).rename_axis("Bandwidth")
    low, high = np.transpose([item.conf_int() for item in estimates])
    return figures.lines(table, f"{series.name}: {estimates[0].method}", "d", fig, figsize, (low, high, "95% interval"))


def plot_months(frame: Data, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
    """The mean of each column by calendar month, to show a season in a measure of volatility.

    Parameters
    ----------
    frame : DataFrame or Series
        By date.
    fig : Figure, optional
        A matplotlib figure to draw in. By default a new one.
    figsize : pair of float, optional
        Its width and height in inches.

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
