"""The part of every results class that looks ahead, and draws."""

from abc import abstractmethod
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from lmgarch._data.appending import repeats_sample
from lmgarch._data.containers import as_frame, native
from lmgarch._data.future import Future, after
from lmgarch._graphics import figures
from lmgarch._habits import explains_keywords
from lmgarch._messages import one_of, whole_number
from lmgarch._results.base import Results
from lmgarch._results.forecast import Forecast, check_request
from lmgarch._typing import Array, Seed

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class SeriesResults(Results):
    """Forecasts and plots."""

    @abstractmethod
    def _analytic(self, future: Future, index: pd.Index) -> Forecast: ...

    @abstractmethod
    def _simulated(self, future: Future, index: pd.Index, rng: np.random.Generator, paths: int) -> Forecast: ...

    @abstractmethod
    def _predicted(self, future: Future, steps: int) -> Array:
        """The counterpart of `fittedvalues` after the sample: steps by series."""

    @abstractmethod
    def _quantile(self, probability: Array) -> Array:
        """Of one standardised error."""

    @abstractmethod
    def _news_impact(self, at: int, shocks: Array) -> Array: ...

    @property
    def _endog_variance(self) -> Array:
        """The counterpart in the sample of a forecast's ``variance``."""
        return self.conditional_variance

    @explains_keywords
    def get_forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        index: Any = None,
        method: str = "analytic",
        seed: Seed = None,
        *,
        simulations: int = 10_000,
    ) -> Forecast:
        """Like `forecast`, but as an object with ``conf_int(alpha)`` and ``summary_frame(alpha)``.

        Analytic intervals scale the fitted distribution by the forecast's standard error, which is exact
        for one step. Simulated intervals are quantiles of the paths.
        """
        labels = check_request(steps, index, method, simulations, len(self.model._labels))
        future = after(self.model._sample, steps, exog)
        if method == "analytic":
            return self._analytic(future, labels)
        return self._simulated(future, labels, np.random.default_rng(seed), simulations)

    @explains_keywords
    def forecast(
        self,
        steps: int = 1,
        exog: Any = None,
        index: Any = None,
        method: str = "analytic",
        seed: Seed = None,
        *,
        simulations: int = 10_000,
    ) -> pd.DataFrame:
        """Forecast from the end of the sample.

        Parameters
        ----------
        steps : int
        exog : DataFrame, optional
            Future values of the regressors' columns, matched by name, a row per step. Lags of the left
            side need none.
        index : sequence, optional
            Labels for the steps, in place of 1, 2, ...
        method : {"analytic", "simulation"}
            With ``delta != 2`` the analytic variance is the forecast of ``sigma^delta`` to the power
            ``2 / delta``. After one step that is not exactly the expected variance, which simulation gives.
        seed : int or Generator, optional
        simulations : int
            The number of simulated paths.

        Returns
        -------
        DataFrame
            ``mean``; ``variance``, of that step's shock; ``error_variance``, of the mean's forecast.
        """
        return self.get_forecast(steps, exog, index, method, seed, simulations=simulations)._frame()

    @explains_keywords
    def predict(self, exog: Any = None) -> Any:
        """The mean: `fittedvalues` for rows of the sample, and forecasts for rows that follow it.

        Forecasts do not look at the left side in `exog`. For one-step predictions on new data, use
        ``append(new).fittedvalues``.
        """
        sample, fitted = self.model._sample, self._frame(self.fittedvalues)
        if np.isscalar(exog):
            raise TypeError(f"predict takes rows of regressors. For a number of steps, use forecast({exog!r}).")
        if exog is not None:
            rows = as_frame(exog, "exog")
            if isinstance(native(exog), pd.DataFrame | pd.Series) and repeats_sample(sample, rows):
                fitted = fitted.reindex(rows.index)
            else:
                mean = self._predicted(after(sample, whole_number("The number of rows", len(rows)), exog), len(rows))
                fitted = pd.DataFrame(mean, index=rows.index, columns=fitted.columns)
        return self.model._output(fitted)

    def plot_volatility(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The conditional volatility, over the absolute residuals."""
        sigma = self._frame(self.conditional_volatility)
        return figures.volatility(self._frame(self.resid), sigma, self.model._title, fig, figsize)

    def plot_diagnostics(
        self, lags: int = 40, *, equation: str | None = None, fig: "Figure | None" = None, figsize: figures.Size = None
    ) -> "Figure":
        """The standardised residuals, their Q-Q plot against the fitted distribution, and two correlograms."""
        labels = self.model._labels
        z = self._frame(self.std_resid)[labels[0] if equation is None else one_of("equation", equation, labels)]
        lags = min(whole_number("lags", lags), self.nobs - 1)
        return figures.diagnostics(z, self._quantile, dict(self.model._settings())["Distribution:"], lags, fig, figsize)

    def plot_news_impact(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The variance that follows one shock, with all earlier news at its sample mean."""
        curves = {}
        for at, (label, error) in enumerate(self._frame(self.resid).items()):
            shocks = np.linspace(-4, 4, 201) * error.std()
            curves[label] = shocks, self._news_impact(at, shocks)
        return figures.news_impact(curves, f"News impact of {self.model._title}", fig, figsize)

    def plot_forecast(
        self,
        steps: int = 20,
        exog: Any = None,
        *,
        method: str = "analytic",
        seed: Seed = None,
        alpha: float = 0.05,
        history: int = 100,
        fig: "Figure | None" = None,
        figsize: figures.Size = None,
    ) -> "Figure":
        """The last `history` observations and the forecast: the mean with its interval, and the volatility."""
        frame, labels = (
            self.get_forecast(steps, exog, method=method, seed=seed).summary_frame(alpha),
            self.model._labels,
        )
        values, variances = self._frame(self.model.endog), self._frame(self._endog_variance)
        recent = slice(-whole_number("history", history), None)
        past = {
            label: pd.DataFrame({"value": values[label], "variance": variances[label]}).iloc[recent] for label in labels
        }
        ahead = {
            label: frame.rename(columns=lambda name, start=f"{label}.": name.removeprefix(start)) for label in labels
        }
        return figures.forecast(past, ahead, alpha, fig, figsize)
