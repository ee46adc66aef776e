"""The outcome of a rolling study."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lmgarch import risk
from lmgarch._data.dates.parsing import place
from lmgarch._output import figures
from lmgarch._stats.dynamic_quantile import dates_needed
from lmgarch._utils.messages import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Rolling:
    """The outcome of `rolling`.

    Attributes
    ----------
    forecasts : DataFrame
        By the date that is forecast: ``actual``, ``mean``, ``variance``, and the losses
        ``qlike = log(variance) + s / variance`` and ``mse = (s - variance)^2``. Here s is the column ``proxy`` if
        one was given, and otherwise the square of that date's one-step error. With several series, each name follows a
        label. With `alpha` there are ``value_at_risk`` and ``expected_shortfall``, and with `weights` the return of
        that ``position``. In a cumulative study all are for sums over the steps, and ``error_variance`` is that of
        ``mean``.
    fits : DataFrame
        By the last date of each window: its ``nobs``, and the parameters used.
    failures : Series
        By the same dates, what went wrong. After a failed fit the last estimates stay, if there are any.
    warnings : Series
        By the same dates, the warnings of each window that gave any, such as that its fit is explosive.
    steps, cumulative, alpha
        As they were asked for.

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

    @property
    def losses(self) -> pd.Series:
        """The mean of each loss, over the dates that any proxy covers.

        It is NaN if one of them has no forecast, since the rest may be the calm ones.
        """
        covered = self.forecasts.filter(regex="proxy$").notna().all(axis=1)
        return self.forecasts[covered].filter(regex="(qlike|mse)$").mean(skipna=False)

    def backtest(self) -> pd.DataFrame:
        """The tests of ``lmgarch.risk`` on this study's value at risk and expected shortfall.

        Forecasts of several steps overlap, so only every `steps`-th date is tested. The dynamic quantile test has its
        simulated p-value.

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
        frame = self.forecasts.iloc[:: self.steps]
        returns, limit = returns_at_risk(frame), frame["value_at_risk"]
        if (absent := limit.isna().to_numpy()).any():
            raise ValueError(
                f"There is no value at risk for {place(frame.index, int(absent.argmax()))}; see failures. To test the "
                "other dates, pass them from forecasts to the functions of lmgarch.risk."
            )
        table = risk.christoffersen_test(returns, limit, self.alpha)
        table.loc["dynamic quantile"] = np.nan
        if len(frame) < (needed := dates_needed()):
            warn(f"{len(frame)} forecasts do not overlap, and the dynamic quantile test needs {needed}. It is NaN.")
        else:
            dynamic = risk.dynamic_quantile_test(returns, limit, self.alpha)
            table.loc["dynamic quantile"] = dynamic[["statistic", "simulated_pvalue"]].to_numpy()
        table.loc["shortfall"] = risk.shortfall_test(returns, limit, frame["expected_shortfall"])[table.columns]
        return table.assign(exceedances=int((-returns > limit).sum()), expected=self.alpha * len(frame))

    def plot(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The returns with their value at risk and its exceedances; without `alpha`, the forecast volatility.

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
        frame = self.forecasts
        span = "" if self.steps == 1 else f", over {self.steps} periods" if self.cumulative else f", {self.steps} ahead"
        if self.alpha is not None:
            title = f"{100 * self.alpha:g}% value at risk{span}"
            limits = frame["value_at_risk"], frame["expected_shortfall"]
            return figures.exceedances(returns_at_risk(frame), *limits, self.alpha, title, fig, figsize)
        names = {prefix: prefix[:-1] or "Volatility" for prefix in prefixes(frame)}
        errors = pd.DataFrame({name: frame[at + "actual"] - frame[at + "mean"] for at, name in names.items()})
        sigma = pd.DataFrame({name: np.sqrt(frame[at + "variance"]) for at, name in names.items()})
        return figures.volatility(errors, sigma, f"Forecasts out of sample{span}", fig, figsize)

    def __repr__(self) -> str:
        return f"<Rolling: {len(self.forecasts):,} forecasts from {len(self.fits):,} fits; see forecasts and losses>"


def prefixes(forecasts: pd.DataFrame) -> list[str]:
    """What the columns of each series begin with."""
    return [name.removesuffix("actual") for name in forecasts if name.endswith("actual")]


def returns_at_risk(forecasts: pd.DataFrame) -> pd.Series:
    return forecasts["position" if "position" in forecasts else "actual"]
