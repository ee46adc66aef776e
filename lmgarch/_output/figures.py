"""Draws the package's figures from numbers that the caller has already computed.

Each function that returns a figure takes `fig`, a matplotlib figure to draw in or None for a new one, and `size`, the
width and height of a new figure in inches or None for a default. matplotlib is an optional dependency: it is imported
only here, and only when needed.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.tsa.stattools import acf

from lmgarch._utils.types import Array

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Size = tuple[float, float] | None

_LIGHT_GREY = "0.72"  # for the data behind an estimate, and for bands
_DARK_GREY = "0.45"  # for the observed past in a forecast
_MAX_MARKED_STEPS = 20  # a longer forecast is drawn without a marker at each step
_MAX_LEGEND_ENTRIES = 15  # with more lines than this, no legend is drawn

# The names of series may hold $, _ or %, which matplotlib must not read as mathematics or LaTeX.
_AS_TEXT = {"parse_math": False, "usetex": False}


def _figure_and_axes(
    fig: "Figure | None", size: tuple[float, float], rows: int, columns: int = 1, **options: Any
) -> tuple["Figure", Any]:
    """Return the figure, which is made if `fig` is None, and a flat array of new axes in it, row by row."""
    if fig is None:
        try:
            from matplotlib import pyplot
        except ImportError as exception:
            raise ImportError(
                "Plots need matplotlib. Install it, or lmgarch's extra 'plot': lmgarch[plot]."
            ) from exception
        fig = pyplot.figure(figsize=size, layout="constrained")
    return fig, fig.subplots(rows, columns, squeeze=False, **options).ravel()


def _label(ax: "Axes", **texts: object) -> None:
    """Set any of ``title``, ``xlabel`` and ``ylabel``, as plain text."""
    for part, text in texts.items():
        getattr(ax, f"set_{part}")(text, **_AS_TEXT)


def _legend(ax: "Axes", artists: Sequence["Artist"], **options: Any) -> None:
    """Add a legend for the `artists`, with their labels as plain text.

    matplotlib leaves out labels that start with an underscore, so the legend is made with placeholders, which are then
    replaced.
    """
    legend = ax.legend(artists, ["name"] * len(artists), frameon=False, **options)
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set(text=artist.get_label(), **_AS_TEXT)


def _x_values(index: pd.Index) -> Any:
    """Return the index as dates or numbers for the x axis. For other labels, return the row numbers."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "Miuf" else np.arange(len(index))


def _format_date_axis(ax: "Axes", index: pd.Index) -> None:
    """Shorten the tick labels of the x axis, if the index holds dates."""
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))


def volatility(errors: pd.DataFrame, sigma: pd.DataFrame, title: str, fig: "Figure | None", size: Size) -> "Figure":
    """Plot the conditional volatility `sigma` over the absolute residuals `errors`, in one panel for each series."""
    fig, axes = _figure_and_axes(fig, size or (9, 1 + 2.6 * sigma.shape[1]), rows=sigma.shape[1], sharex=True)
    times = _x_values(sigma.index)
    for ax, name in zip(axes, sigma.columns, strict=True):
        ax.plot(times, errors[name].abs().to_numpy(), color=_LIGHT_GREY, linewidth=0.5, label="Absolute residual")
        ax.plot(times, sigma[name].to_numpy(), linewidth=1.1, label="Conditional volatility")
        _label(ax, ylabel=name)
        ax.set_ylim(0, None)
        ax.margins(x=0)
    _format_date_axis(axes[-1], sigma.index)
    _label(axes[0], title=title)
    _legend(axes[0], axes[0].lines, loc="best")
    return fig


def _draw_correlogram(ax: "Axes", series: Array, lags: int, title: str) -> None:
    """Draw the autocorrelations at lags 1 to `lags`, with the 95% band of an independent series."""
    half_width = 1.96 / np.sqrt(len(series))
    ax.axhspan(-half_width, half_width, color=_LIGHT_GREY, alpha=0.4, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.vlines(np.arange(1, lags + 1), 0, acf(series, nlags=lags, fft=True)[1:])
    _label(ax, title=title, xlabel="Lag (95% band shaded)")


def diagnostics(
    z: pd.Series,
    quantile: Callable[[Array], Array],
    distribution_name: str,
    lags: int,
    fig: "Figure | None",
    size: Size,
) -> "Figure":
    """Plot the standardised residuals `z`, their Q-Q plot, and the autocorrelations of `z` and of its square.

    `quantile` is the quantile function of the fitted distribution, which is called `distribution_name`.
    """
    fig, axes = _figure_and_axes(fig, size or (9, 6.5), rows=2, columns=2)
    values = z.to_numpy()
    axes[0].plot(_x_values(z.index), values, linewidth=0.5)
    _label(axes[0], title=f"Standardised residuals of {z.name}")
    _format_date_axis(axes[0], z.index)
    expected = quantile((np.arange(len(z)) + 0.5) / len(z))
    axes[1].plot(expected, np.sort(values), ".", markersize=3)
    axes[1].axline((0, 0), slope=1, color="black", linewidth=0.6)
    _label(axes[1], title="Q-Q plot", xlabel=f"{distribution_name} quantiles", ylabel="Sample quantiles")
    _draw_correlogram(axes[2], values, lags, "Autocorrelation")
    _draw_correlogram(axes[3], values**2, lags, "Autocorrelation of squares")
    return fig


def news_impact(curves: Mapping[str, tuple[Array, Array]], title: str, fig: "Figure | None", size: Size) -> "Figure":
    """Plot news impact curves, which show the next conditional variance as a function of the last shock.

    `curves` maps the label of each curve to its shocks and its variances.
    """
    fig, (ax,) = _figure_and_axes(fig, size or (6.5, 4), rows=1)
    for name, (shocks, variances) in curves.items():
        ax.plot(shocks, variances, label=name)
    _legend(ax, ax.lines)
    ax.axvline(0, color=_LIGHT_GREY, linewidth=0.6)
    _label(ax, title=title, xlabel="Last shock", ylabel="Conditional variance")
    return fig


def forecast(
    past: Mapping[str, pd.DataFrame], ahead: Mapping[str, pd.DataFrame], alpha: float, fig: "Figure | None", size: Size
) -> "Figure":
    """Plot the recent past and the forecast of each series in a column: its value above, and its volatility below.

    Both mappings have a frame for each series. Those in `past` have the columns ``value`` and ``variance``. Those in
    `ahead` are summary frames of forecasts, with intervals at the level ``1 - alpha``.
    """
    n_series = len(past)
    fig, axes = _figure_and_axes(fig, size or (4.5 + 3.5 * n_series, 5.5), rows=2, columns=n_series, sharex=True)
    for name, top, bottom in zip(past, axes[:n_series], axes[n_series:], strict=True):
        observed = past[name]
        predicted = ahead[name]
        past_steps = np.arange(1 - len(observed), 1)  # the last observation is at 0
        steps = np.arange(1, len(predicted) + 1)
        marker = "." if len(predicted) <= _MAX_MARKED_STEPS else ""

        top.plot(past_steps, observed["value"].to_numpy(), color=_DARK_GREY, linewidth=0.8, label="Observed")
        top.plot(steps, predicted["mean"].to_numpy(), marker=marker, label="Forecast")
        low, high = predicted["mean_ci_lower"].to_numpy(), predicted["mean_ci_upper"].to_numpy()
        top.fill_between(steps, low, high, alpha=0.2, label=f"{100 * (1 - alpha):g}% interval")
        _label(top, title=f"Forecast of {name}")

        bottom.plot(past_steps, np.sqrt(observed["variance"].to_numpy()), color=_DARK_GREY, linewidth=0.8)
        bottom.plot(steps, np.sqrt(predicted["variance"].to_numpy()), marker=marker)
        _label(bottom, title="Volatility", xlabel="Periods after the end of the sample")
    _legend(axes[0], [*axes[0].lines, *axes[0].collections], ncols=3, loc="best")
    return fig


def exceedances(
    returns: pd.Series,
    limit: pd.Series,
    shortfall: pd.Series,
    alpha: float,
    title: str,
    fig: "Figure | None",
    size: Size,
) -> "Figure":
    """Plot the returns with the value at risk (`limit`) and the expected `shortfall`, and mark the exceedances.

    Both risk measures are given as positive losses, so they are drawn with their signs changed.
    """
    fig, (ax,) = _figure_and_axes(fig, size or (9, 4), rows=1)
    times = _x_values(returns.index)
    hits = (-returns > limit).to_numpy()
    ax.plot(times, returns.to_numpy(), color=_LIGHT_GREY, linewidth=0.5, label="Return")
    ax.plot(times, -limit.to_numpy(), linewidth=1.0, label="Value at risk")
    ax.plot(times, -shortfall.to_numpy(), color="C0", linewidth=0.6, alpha=0.45, label="Expected shortfall")
    count = f"{hits.sum():,} exceedances; {alpha * limit.count():,.1f} expected"
    ax.plot(times[hits], returns.to_numpy()[hits], "o", color="C3", markersize=3.5, label=count)
    ax.margins(x=0)
    _format_date_axis(ax, returns.index)
    _label(ax, title=title)
    _legend(ax, ax.lines, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, fontsize="small")
    return fig


def regimes(series: pd.Series, sigma: Array, title: str, fig: "Figure | None", size: Size) -> "Figure":
    """Plot a series between plus and minus two standard deviations. `sigma` has a value for each date."""
    fig, (ax,) = _figure_and_axes(fig, size or (9, 3.6), rows=1)
    times = _x_values(series.index)
    ax.plot(times, series.to_numpy(), color=_LIGHT_GREY, linewidth=0.5, label=series.name)
    ax.plot(times, 2 * sigma, color="C0", linewidth=1.3, label="Two standard deviations")
    ax.plot(times, -2 * sigma, color="C0", linewidth=1.3)
    ax.margins(x=0)
    _format_date_axis(ax, series.index)
    _label(ax, title=title)
    _legend(ax, ax.lines[:2], fontsize="small")
    return fig


def _draw_lines(ax: "Axes", frame: pd.DataFrame) -> None:
    """Draw each column of `frame` as a line against the index."""
    for name, column in frame.items():
        ax.plot(_x_values(frame.index), column.to_numpy(), linewidth=0.9, label=name)
    ax.margins(x=0)
    _format_date_axis(ax, frame.index)
    # Dates need no axis label. A numeric axis gets one, but only in the bottom panel.
    position = ax.get_subplotspec()
    if frame.index.dtype.kind in "iuf" and position is not None and position.is_last_row():
        _label(ax, xlabel=frame.index.name)
    if 1 < frame.shape[1] <= _MAX_LEGEND_ENTRIES:
        _legend(ax, ax.lines, fontsize="small")


def lines(
    frame: pd.DataFrame,
    title: str,
    ylabel: str,
    fig: "Figure | None",
    size: Size,
    band: tuple[Any, Any, str] | None = None,
) -> "Figure":
    """Plot the columns of `frame` as lines in one panel.

    `band` adds a shaded area. It holds the lower edge, the upper edge and a label. Each edge is a number or an array.
    """
    fig, (ax,) = _figure_and_axes(fig, size or (9, 3.6), rows=1)
    _draw_lines(ax, frame)
    if band is not None:
        low, high, label = band
        ax.fill_between(_x_values(frame.index), low, high, color=_LIGHT_GREY, alpha=0.4, linewidth=0, label=label)
        _legend(ax, [*ax.lines, *ax.collections], fontsize="small")
    _label(ax, title=title, ylabel=ylabel)
    return fig


def panels(frames: Mapping[str, pd.DataFrame], ylabel: str, fig: "Figure | None", size: Size) -> "Figure":
    """Plot each frame as lines in a panel of its own, with its key as the title. The panels share the x axis."""
    fig, axes = _figure_and_axes(fig, size or (9, 0.6 + 2 * len(frames)), rows=len(frames), sharex=True)
    for ax, (title, frame) in zip(axes, frames.items(), strict=True):
        _draw_lines(ax, frame)
        _label(ax, title=title, ylabel=ylabel)
    return fig


def profile(
    name: str,
    values: Array,
    statistics: Array,
    critical: Array,
    pieces: Sequence[tuple[float, float]],
    wald: Array,
    alpha: float,
    fig: "Figure | None",
    size: Size,
) -> "Figure":
    """Plot the profile likelihood of the parameter `name`, as likelihood ratio `statistics` against its `values`.

    `critical` has the critical value at each of the `values`. `pieces` holds the intervals that together make the
    confidence set at the level ``1 - alpha``. `wald` holds the ends of the Wald interval, or NaN if there is none.
    """
    fig, (ax,) = _figure_and_axes(fig, size or (6.5, 4.2), rows=1)
    level = f"{100 * (1 - alpha):g}%"
    y_max = 2.5 * max(critical.max(), 1.0)
    ax.plot(values, statistics, marker=".", markersize=4, label="Likelihood ratio")
    ax.plot(values, critical, color="black", linestyle="--", linewidth=0.8, label="Critical value")
    spans = [ax.axvspan(*ends, color="C0", alpha=0.15, label=f"{level} interval") for ends in pieces]
    if np.isfinite(wald).all():
        # The Wald interval is drawn as a bar just below zero.
        ax.plot(wald, [-0.03 * y_max] * 2, color="C1", marker="|", label=f"Wald's {level} interval")

    # The x axis covers the part of the curve that is in view, and one more point on each side.
    in_view = np.flatnonzero(statistics < y_max)
    low = values[max(in_view[0] - 1, 0)]
    high = values[min(in_view[-1] + 1, len(values) - 1)]
    if low > 1 and high > 100 * low:  # the interval for degrees of freedom can reach huge values
        ax.set_xscale("log")
    ax.set(xlim=(low, high), ylim=(-0.06 * y_max, y_max))
    artists = [*ax.lines[:2], spans[0], *ax.lines[2:]]
    _legend(ax, artists, loc="upper center", bbox_to_anchor=(0.5, -0.14), ncols=4, fontsize="small")
    _label(ax, title=f"Profile likelihood of {name}", xlabel=name, ylabel="Statistic")
    return fig
