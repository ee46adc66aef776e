"""The figures of the results classes. matplotlib is imported only here, and only when needed."""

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

_MUTED = "0.72"
_AS_TEXT = {"parse_math": False, "usetex": False}  # a name may hold $, _ or %


def _canvas(
    fig: "Figure | None", size: tuple[float, float], rows: int, columns: int = 1, **options: Any
) -> tuple["Figure", Any]:
    if fig is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("Plots need matplotlib. Install it, or lmgarch's extra 'plot': lmgarch[plot].") from error
        fig = pyplot.figure(figsize=size, layout="constrained")
    return fig, fig.subplots(rows, columns, squeeze=False, **options).ravel()


def _label(ax: "Axes", **texts: object) -> None:
    """Set the title, xlabel or ylabel."""
    for part, text in texts.items():
        getattr(ax, f"set_{part}")(text, **_AS_TEXT)


def _legend(ax: "Axes", artists: Sequence["Artist"], **options: Any) -> None:
    """The labels are filled in afterwards, since matplotlib leaves out those that start with an underscore."""
    legend = ax.legend(artists, ["name"] * len(artists), frameon=False, **options)
    for text, artist in zip(legend.get_texts(), artists, strict=True):
        text.set(text=artist.get_label(), **_AS_TEXT)


def _times(index: pd.Index) -> Any:
    """Labels that matplotlib can place; row numbers otherwise."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.dtype.kind in "Miuf" else np.arange(len(index))


def _tidy_dates(ax: "Axes", index: pd.Index) -> None:
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        from matplotlib.dates import ConciseDateFormatter

        ax.xaxis.set_major_formatter(ConciseDateFormatter(ax.xaxis.get_major_locator()))


def volatility(errors: pd.DataFrame, sigma: pd.DataFrame, title: str, fig: "Figure | None", size: Size) -> "Figure":
    fig, axes = _canvas(fig, size or (9, 1 + 2.6 * sigma.shape[1]), sigma.shape[1], sharex=True)
    times = _times(sigma.index)
    for ax, name in zip(axes, sigma.columns, strict=True):
        ax.plot(times, errors[name].abs().to_numpy(), color=_MUTED, linewidth=0.5, label="Absolute residual")
        ax.plot(times, sigma[name].to_numpy(), linewidth=1.1, label="Conditional volatility")
        _label(ax, ylabel=name)
        ax.set_ylim(0, None)
        ax.margins(x=0)
    _tidy_dates(axes[-1], sigma.index)
    _label(axes[0], title=title)
    _legend(axes[0], axes[0].lines, loc="best")
    return fig


def correlogram(ax: "Axes", series: Array, lags: int, title: str) -> None:
    band = 1.96 / np.sqrt(len(series))
    ax.axhspan(-band, band, color=_MUTED, alpha=0.4, linewidth=0)
    ax.axhline(0, color="black", linewidth=0.6)
    ax.vlines(np.arange(1, lags + 1), 0, acf(series, nlags=lags, fft=True)[1:])
    _label(ax, title=title, xlabel="Lag (95% band shaded)")


def diagnostics(
    z: pd.Series, quantile: Callable[[Array], Array], law: str, lags: int, fig: "Figure | None", size: Size
) -> "Figure":
    fig, axes = _canvas(fig, size or (9, 6.5), 2, 2)
    values = z.to_numpy()
    axes[0].plot(_times(z.index), values, linewidth=0.5)
    _label(axes[0], title=f"Standardised residuals of {z.name}")
    _tidy_dates(axes[0], z.index)
    expected = quantile((np.arange(len(z)) + 0.5) / len(z))
    axes[1].plot(expected, np.sort(values), ".", markersize=3)
    axes[1].axline((0, 0), slope=1, color="black", linewidth=0.6)
    _label(axes[1], title="Q-Q plot", xlabel=f"{law} quantiles", ylabel="Sample quantiles")
    correlogram(axes[2], values, lags, "Autocorrelation")
    correlogram(axes[3], values**2, lags, "Autocorrelation of squares")
    return fig


def news_impact(curves: Mapping[str, tuple[Array, Array]], title: str, fig: "Figure | None", size: Size) -> "Figure":
    fig, (ax,) = _canvas(fig, size or (6.5, 4), 1)
    for name, (shocks, variances) in curves.items():
        ax.plot(shocks, variances, label=name)
    _legend(ax, ax.lines)
    ax.axvline(0, color=_MUTED, linewidth=0.6)
    _label(ax, title=title, xlabel="Last shock", ylabel="Conditional variance")
    return fig


def forecast(
    past: Mapping[str, pd.DataFrame], ahead: Mapping[str, pd.DataFrame], alpha: float, fig: "Figure | None", size: Size
) -> "Figure":
    """A column for each series. `past` holds value and variance; `ahead` is a forecast's summary frame."""
    fig, axes = _canvas(fig, size or (4.5 + 3.5 * len(past), 5.5), 2, len(past), sharex=True)
    for name, top, bottom in zip(past, axes[: len(past)], axes[len(past) :], strict=True):
        seen, frame = past[name], ahead[name]
        before, steps = np.arange(1 - len(seen), 1), np.arange(1, len(frame) + 1)
        marker = "." if len(frame) <= 20 else ""
        top.plot(before, seen["value"].to_numpy(), color="0.45", linewidth=0.8, label="Observed")
        top.plot(steps, frame["mean"].to_numpy(), marker=marker, label="Forecast")
        low, high = frame["mean_ci_lower"].to_numpy(), frame["mean_ci_upper"].to_numpy()
        top.fill_between(steps, low, high, alpha=0.2, label=f"{100 * (1 - alpha):g}% interval")
        _label(top, title=f"Forecast of {name}")
        bottom.plot(before, np.sqrt(seen["variance"].to_numpy()), color="0.45", linewidth=0.8)
        bottom.plot(steps, np.sqrt(frame["variance"].to_numpy()), marker=marker)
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
    """`limit` is the value at risk. Like the `shortfall` it is a loss, and so is drawn with the other sign."""
    fig, (ax,) = _canvas(fig, size or (9, 4), 1)
    times, hits = _times(returns.index), (-returns > limit).to_numpy()
    ax.plot(times, returns.to_numpy(), color=_MUTED, linewidth=0.5, label="Return")
    ax.plot(times, -limit.to_numpy(), linewidth=1.0, label="Value at risk")
    ax.plot(times, -shortfall.to_numpy(), color="C0", linewidth=0.6, alpha=0.45, label="Expected shortfall")
    count = f"{hits.sum():,} exceedances; {alpha * limit.count():,.1f} expected"
    ax.plot(times[hits], returns.to_numpy()[hits], "o", color="C3", markersize=3.5, label=count)
    ax.margins(x=0)
    _tidy_dates(ax, returns.index)
    _label(ax, title=title)
    _legend(ax, ax.lines, loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, fontsize="small")
    return fig


def regimes(series: pd.Series, sigma: Array, title: str, fig: "Figure | None", size: Size) -> "Figure":
    fig, (ax,) = _canvas(fig, size or (9, 3.6), 1)
    times = _times(series.index)
    ax.plot(times, series.to_numpy(), color=_MUTED, linewidth=0.5, label=series.name)
    ax.plot(times, 2 * sigma, color="C0", linewidth=1.3, label="Two standard deviations")
    ax.plot(times, -2 * sigma, color="C0", linewidth=1.3)
    ax.margins(x=0)
    _tidy_dates(ax, series.index)
    _label(ax, title=title)
    _legend(ax, ax.lines[:2], fontsize="small")
    return fig


def draw_lines(ax: "Axes", frame: pd.DataFrame) -> None:
    for name, column in frame.items():
        ax.plot(_times(frame.index), column.to_numpy(), linewidth=0.9, label=name)
    ax.margins(x=0)
    _tidy_dates(ax, frame.index)
    if frame.index.dtype.kind in "iuf" and (cell := ax.get_subplotspec()) and cell.is_last_row():
        _label(ax, xlabel=frame.index.name)
    if 1 < frame.shape[1] <= 15:
        _legend(ax, ax.lines, fontsize="small")


def lines(
    frame: pd.DataFrame,
    title: str,
    ylabel: str,
    fig: "Figure | None",
    size: Size,
    band: tuple[Any, Any, str] | None = None,
) -> "Figure":
    """`band` is a lower edge, an upper edge and a label."""
    fig, (ax,) = _canvas(fig, size or (9, 3.6), 1)
    draw_lines(ax, frame)
    if band is not None:
        ax.fill_between(_times(frame.index), band[0], band[1], color=_MUTED, alpha=0.4, linewidth=0, label=band[2])
        _legend(ax, [*ax.lines, *ax.collections], fontsize="small")
    _label(ax, title=title, ylabel=ylabel)
    return fig


def panels(frames: Mapping[str, pd.DataFrame], ylabel: str, fig: "Figure | None", size: Size) -> "Figure":
    fig, axes = _canvas(fig, size or (9, 0.6 + 2 * len(frames)), len(frames), sharex=True)
    for ax, (title, frame) in zip(axes, frames.items(), strict=True):
        draw_lines(ax, frame)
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
    """`wald` holds the ends of that interval, which are NaN where there is none."""
    fig, (ax,) = _canvas(fig, size or (6.5, 4.2), 1)
    level, top = f"{100 * (1 - alpha):g}%", 2.5 * max(critical.max(), 1.0)
    ax.plot(values, statistics, marker=".", markersize=4, label="Likelihood ratio")
    ax.plot(values, critical, color="black", linestyle="--", linewidth=0.8, label="Critical value")
    spans = [ax.axvspan(*ends, color="C0", alpha=0.15, label=f"{level} interval") for ends in pieces]
    if np.isfinite(wald).all():
        ax.plot(wald, [-0.03 * top] * 2, color="C1", marker="|", label=f"Wald's {level} interval")
    shown = np.flatnonzero(statistics < top)
    low, high = values[max(shown[0] - 1, 0)], values[min(shown[-1] + 1, len(values) - 1)]
    if low > 1 and high > 100 * low:  # degrees of freedom may be all but infinite
        ax.set_xscale("log")
    ax.set(xlim=(low, high), ylim=(-0.06 * top, top))
    _legend(
        ax,
        [*ax.lines[:2], spans[0], *ax.lines[2:]],
        loc="upper center",
        bbox_to_anchor=(0.5, -0.14),
        ncols=4,
        fontsize="small",
    )
    _label(ax, title=f"Profile likelihood of {name}", xlabel=name, ylabel="Statistic")
    return fig
