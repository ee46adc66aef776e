"""`Rolling`, the object that holds the forecasts of a rolling study, with its backtests and its plot.

A rolling study fits a model to a window of past data, forecasts the dates that follow, and then moves the window on.
``_rolling.py`` runs the study. The class here only reads the table of forecasts.

That table has a row for each date. For one series its columns are ``actual``, ``mean``, ``variance`` and so on. For
several series these names have a *prefix*, the label of the series and a dot, as in ``spot.actual``.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lmgarch import risk
from lmgarch._data.dates.parsing import row_label
from lmgarch._output import figures
from lmgarch._stats.dynamic_quantile import dates_needed
from lmgarch._utils.messages import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Rolling:
    """The forecasts of a rolling study, as `rolling` returns them.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each date that is forecast: ``actual``, ``mean``, ``variance``, and the losses
        ``qlike = log(variance) + s / variance`` and ``mse = (s - variance)^2``. Here s is the column ``proxy`` if
        one was given, and otherwise the square of that date's one-step forecast error. With several series, each name
        begins with the label of its series, as in ``spot.variance``. With `alpha` there are also ``value_at_risk`` and
        ``expected_shortfall``. With `weights` there is ``position``, the return of the weighted position. In a
        cumulative study all columns are for sums over the steps, and ``error_variance`` is the variance of the forecast
        error of ``mean``.
    fits : DataFrame
        A row for each window, labelled by its last date: its ``nobs``, and the parameters used.
    failures : Series
        What went wrong in each window whose fit failed. Such a window uses the previous estimates, if there are any.
    warnings : Series
        The warnings of each window that gave any, such as that its fit is explosive.
    steps, cumulative, alpha
        The arguments that `rolling` was given.

    Examples
    --------
    >>> import lmgarch as lg
    >>> r = lg.datasets.simulated_market().returns["spot"]
    >>> study = lg.batch.rolling(lg.GARCH(r), window=2500, refit=None)
    >>> list(study.forecasts.columns), list(study.losses.index)
    (['actual', 'mean', 'variance', 'qlike', 'mse'], ['qlike', 'mse'])
    """

    forecasts: pd.DataFrame
    fits: pd.DataFrame
    failures: pd.Series
    steps: int = 1
    cumulative: bool = False
    alpha: float | None = None
    warnings: pd.Series = field(default_factory=lambda: pd.Series(dtype=object))

    def __setstate__(self, state: dict[str, object]) -> None:
        """Unpickle a study. One from an earlier release has no record of warnings."""
        vars(self).update({"warnings": pd.Series(dtype=object), **state})

    @property
    def losses(self) -> pd.Series:
        """The mean of each loss. If there is a proxy, the dates on which it is missing are left out.

        The mean is NaN if any other date has no forecast. Leaving such dates out could make the model look better than
        it is, because the dates that remain may be the calm ones.
        """
        # Without a proxy there are no such columns, and this is true for every date.
        is_scored = self.forecasts.filter(regex="proxy$").notna().all(axis=1)
        return self.forecasts[is_scored].filter(regex="(qlike|mse)$").mean(skipna=False)

    def backtest(self) -> pd.DataFrame:
        """Run the tests of ``lmgarch.risk`` on this study's value at risk and expected shortfall.

        Forecasts of several steps overlap, so only every `steps`-th date is tested. The p-value of the dynamic
        quantile test is the simulated one.

        Returns
        -------
        DataFrame
            The ``statistic`` and ``pvalue`` of each test, and the ``exceedances`` beside the number ``expected``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> study = lg.batch.rolling(lg.GARCH(r), window=2000, refit=250, alpha=0.05)
        >>> list(study.backtest().index)
        ['coverage', 'independence', 'joint', 'dynamic quantile', 'shortfall']
        """
        if self.alpha is None:
            raise ValueError("This study has no value at risk. Call rolling with alpha, as in alpha=0.01.")
        forecasts = self.forecasts.iloc[:: self.steps]
        returns = returns_at_risk(forecasts)
        value_at_risk = forecasts["value_at_risk"]
        is_missing = value_at_risk.isna().to_numpy()
        if is_missing.any():
            raise ValueError(
                f"There is no value at risk for {row_label(forecasts.index, int(is_missing.argmax()))}; "
                "see failures. To test the other dates, pass them from forecasts to the functions of lmgarch.risk."
            )
        table = risk.christoffersen_test(returns, value_at_risk, self.alpha)
        table.loc["dynamic quantile"] = np.nan
        needed = dates_needed()
        if len(forecasts) < needed:
            warn(f"{len(forecasts)} forecasts do not overlap, and the dynamic quantile test needs {needed}. It is NaN.")
        else:
            dynamic_quantile = risk.dynamic_quantile_test(returns, value_at_risk, self.alpha)
            table.loc["dynamic quantile"] = dynamic_quantile[["statistic", "simulated_pvalue"]].to_numpy()
        shortfall = risk.shortfall_test(returns, value_at_risk, forecasts["expected_shortfall"])
        table.loc["shortfall"] = shortfall[table.columns]
        exceedances = int((-returns > value_at_risk).sum())
        return table.assign(exceedances=exceedances, expected=self.alpha * len(forecasts))

    def plot(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot the returns with their value at risk and its exceedances, or without `alpha` the forecast volatility.

        Parameters
        ----------
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            Its width and height in inches.

        Examples
        --------
        >>> import lmgarch as lg
        >>> r = lg.datasets.simulated_market().returns["spot"]
        >>> figure = lg.batch.rolling(lg.GARCH(r), window=2500, refit=250, alpha=0.01).plot()
        """
        forecasts = self.forecasts
        if self.alpha is not None:
            title = f"{100 * self.alpha:g}% value at risk{self._horizon_text()}"
            returns = returns_at_risk(forecasts)
            value_at_risk, shortfall = forecasts["value_at_risk"], forecasts["expected_shortfall"]
            return figures.exceedances(returns, value_at_risk, shortfall, self.alpha, title, fig, figsize)
        forecast_errors, volatilities = {}, {}
        for prefix in column_prefixes(forecasts):
            label = prefix.removesuffix(".") or "Volatility"
            forecast_errors[label] = forecasts[prefix + "actual"] - forecasts[prefix + "mean"]
            volatilities[label] = np.sqrt(forecasts[prefix + "variance"])
        title = f"Forecasts out of sample{self._horizon_text()}"
        return figures.volatility(pd.DataFrame(forecast_errors), pd.DataFrame(volatilities), title, fig, figsize)

    def _horizon_text(self) -> str:
        """Return the end of a plot's title, which says how far ahead the forecasts are. It is empty for one step."""
        if self.steps == 1:
            return ""
        if self.cumulative:
            return f", over {self.steps} periods"
        return f", {self.steps} ahead"

    def __repr__(self) -> str:
        return f"<Rolling: {len(self.forecasts):,} forecasts from {len(self.fits):,} fits; see forecasts and losses>"


def column_prefixes(forecasts: pd.DataFrame) -> list[str]:
    """Return the prefix of each series' columns, such as "spot.". A study of one series has one empty prefix."""
    return [name.removesuffix("actual") for name in forecasts if name.endswith("actual")]


def returns_at_risk(forecasts: pd.DataFrame) -> pd.Series:
    """Return the returns that the value at risk is for: those of the weighted position, or else of the one series."""
    return forecasts["position" if "position" in forecasts else "actual"]
