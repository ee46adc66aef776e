"""The part of every results class that looks ahead: forecasts, predictions and paths."""

from abc import abstractmethod
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from lmgarch._data.appending import repeats_sample
from lmgarch._data.containers import as_frame, native
from lmgarch._data.dates.parsing import first_row_from
from lmgarch._data.feedback import warn_of_looking_ahead
from lmgarch._data.future import Future, after
from lmgarch._forecasts.checks import warn_unless_standardised
from lmgarch._inference.records.specification import L
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._output import figures
from lmgarch._utils.arguments import flag, one_of, whole_number
from lmgarch._utils.types import Array, Data, Date, Labelled, Seed
from lmgarch.results._diagnostics import Diagnostics
from lmgarch.results._forecast import METHODS, Forecast, Request, horizons, moments_frame, path_count

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SHOCKS = ("parametric", "historical")
_REPETITIONS = 1000


def _each_with_each(origins: pd.Index, steps: pd.Index) -> pd.MultiIndex:
    """Labels in rising order can be the levels as they are, which spares pandas a search."""
    levels, names = [origins, steps], ["origin", "horizon"]
    if not all(level.is_monotonic_increasing and level.is_unique for level in levels):
        return pd.MultiIndex.from_product(levels, names=names)
    codes = np.indices((len(origins), len(steps)), dtype=np.int32).reshape(2, -1)
    return pd.MultiIndex(levels, list(codes), names=names, verify_integrity=False)


def given_shocks(shocks: Data, steps: int, series: int, repetitions: int) -> Array:
    """As a new array, steps by series by paths."""
    values, axes = np.array(native(shocks), dtype=float), (steps, series)[: 1 + (series > 1)]
    if values.shape[: len(axes)] != axes or values.ndim > len(axes) + 1 or not values.size:
        names = "steps by series" if series > 1 else "steps"
        raise ValueError(
            f"shocks has the shape {values.shape}. It must be {axes}, which is {names}, with a last axis for the "
            "repetitions if there are several."
        )
    values = values.reshape(steps, series, -1)
    if repetitions not in (_REPETITIONS, values.shape[2]):
        raise ValueError(f"repetitions is {repetitions}, but shocks holds {values.shape[2]:,} paths. Leave it out.")
    if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
        raise ValueError(f"shocks is missing or infinite at step {finite.argmin() + 1}. Mend the value.")
    path_count("repetitions", values.shape[2], steps, series, 1)
    warn_unless_standardised(values)
    return values


class Forecasting(Diagnostics[L]):
    """Shocks and paths are steps by series by paths."""

    @abstractmethod
    def _analytic(self, request: Request, index: pd.Index) -> Forecast: ...

    @abstractmethod
    def _simulated(self, request: Request, index: pd.Index, shocks: Array) -> Forecast: ...

    @abstractmethod
    def _predicted(self, future: Future, steps: int) -> Array:
        """The counterpart of `fittedvalues` after the sample: steps by series."""

    @abstractmethod
    def _shocks(self, rng: np.random.Generator, steps: int, paths: int) -> Array:
        """Uncorrelated draws from the fitted distribution."""

    @abstractmethod
    def _paths(self, future: Future, shocks: Array, kind: str) -> tuple[Array, Array]:
        """The series that follow the sample, and the variances of their errors. It may write over the shocks.

        Their `kind` is one of `SHOCKS`, or "given".
        """

    @property
    def _endog_variance(self) -> Array:
        """The counterpart in the sample of a forecast's ``variance``."""
        return self.conditional_variance

    def _from_the_end(self, future: Future, steps: int) -> Request:
        return Request(future, range(self.nobs, self.nobs + 1), steps)

    def _drawn(self, kind: str, seed: Seed, steps: int, paths: int) -> Array:
        """Shocks of one of the kinds in `SHOCKS`."""
        rng = np.random.default_rng(seed)
        if kind == "parametric":
            return self._shocks(rng, steps, paths)
        past = self._parts.shocks(self._estimate.params)
        return past[rng.integers(self.nobs, size=(steps, paths))].transpose(0, 2, 1).copy()

    def _given(self, shocks: Data, seed: Seed, steps: int, repetitions: int) -> Array:
        return given_shocks(shocks, steps, len(self._spec.labels), repetitions)

    def _origins_since(self, start: Date | int, steps: int) -> range:
        first = first_row_from(self._spec.sample.index, start) + 1
        if (count := self.nobs + 1 - first) > (most := MAX_DRAWS // (steps * len(self._spec.labels) ** 2)):
            raise ValueError(
                f"With {steps:,} steps there can be at most {most:,} origins, not {count:,}. Start later, or forecast "
                "fewer steps."
            )
        return range(first, self.nobs + 1)

    def get_forecast(
        self,
        steps: int = 1,
        exog: Data = None,
        index: Data = None,
        method: str = "analytic",
        seed: Seed = None,
        *,
        simulations: int = 10_000,
        cumulative: bool = False,
        start: Date | int | None = None,
    ) -> Forecast:
        """Like `forecast`, but as an object with ``conf_int(alpha)`` and ``summary_frame(alpha)``.

        Analytic intervals scale the fitted distribution by the forecast's standard error, which is exact
        for one step. Simulated intervals are quantiles of the paths.

        Parameters
        ----------
        steps, exog, index, method, seed, simulations, cumulative, start
            As in `forecast`.

        Returns
        -------
        Forecast

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> res.get_forecast(5).conf_int(alpha=0.1).shape
        (5, 2)
        """
        sample, series = self._spec.sample, len(self._spec.labels)
        labels, analytic = horizons(steps, series, index), one_of("method", method, METHODS) == "analytic"
        if not analytic:
            path_count("simulations", simulations, steps, series)
            if start is not None:
                raise ValueError("Forecasts from many origins are analytic. Leave out either start or method.")
        origins = range(self.nobs, self.nobs + 1) if start is None else self._origins_since(start, steps)
        request = Request(after(sample, steps, exog), origins, steps, flag("cumulative", cumulative))
        if not analytic:
            return self._simulated(request, labels, self._drawn("parametric", seed, steps, simulations))
        if start is not None:
            dates = sample.index[origins.start - 1 :].to_flat_index()
            labels = _each_with_each(dates, labels)
        if len(origins) > 1:
            warn_of_looking_ahead(sample, steps, request.future.feedback)
        return self._analytic(request, labels)

    def forecast(
        self,
        steps: int = 1,
        exog: Data = None,
        index: Data = None,
        method: str = "analytic",
        seed: Seed = None,
        *,
        simulations: int = 10_000,
        cumulative: bool = False,
        start: Date | int | None = None,
    ) -> pd.DataFrame:
        """Forecast from the end of the sample, or from every date since `start`.

        Parameters
        ----------
        steps : int
            How many periods ahead.
        exog : DataFrame, optional
            Values of the regressors' columns after the sample, matched by name, a row per step. Lags of the left
            side need none.
        index : sequence, optional
            Labels for the steps, in place of 1, 2, ...
        method : {"analytic", "simulation"}
            With a delta other than 1 or 2, the analytic variance is a close approximation after the first step. It
            warns where it cannot be trusted. Simulation warns if its Monte Carlo error exceeds 5%.
        seed : int or Generator, optional
        simulations : int
            The number of simulated paths.
        cumulative : bool
            Row h is then for the sum of the next h values. Its ``error_variance`` allows for the mean's dynamics;
            ``variance`` and any covariances only add up those of the shocks.
        start : date or int, optional
            The first origin. An origin is the last date that a forecast knows, so horizon 1 is the date after it. The
            parameters are the same for all: only origins from the end of the fitted sample on are out of sample.

        Returns
        -------
        DataFrame
            ``mean``; ``variance``, of that step's shock; ``error_variance``, of the mean's forecast. The index is
            ``horizon``, or with `start`, ``origin`` and ``horizon``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> forecast = res.forecast(250)
        >>> list(forecast.columns)
        ['mean', 'variance', 'error_variance']
        >>> round(float(forecast.loc[250, "variance"]), 1)
        0.7

        The variance of the next ten days' return, as it stood on each day of 2012:

        >>> sums = res.forecast(10, cumulative=True, start="2012")
        >>> sums["error_variance"].xs(10, level="horizon").shape
        (131,)
        """
        return moments_frame(
            self.get_forecast(
                steps, exog, index, method, seed, simulations=simulations, cumulative=cumulative, start=start
            )
        )

    def simulate(
        self,
        steps: int,
        repetitions: int = _REPETITIONS,
        seed: Seed = None,
        *,
        shocks: str | Data = "parametric",
        exog: Data = None,
        which: str = "series",
    ) -> pd.DataFrame:
        """Paths that go on from the end of the sample. For a fresh sample, use the model's ``simulate``.

        Parameters
        ----------
        steps, repetitions : int
            The length of each path, and their number.
        seed : int or Generator, optional
        shocks : {"parametric", "historical"} or array
            Draw them from the fitted distribution, resample the standardised residuals, or take those given. They
            are in standard deviations, with a variance of 1: steps by repetitions.
            For several series they are steps by series by
            repetitions, and uncorrelated; the covariance's Cholesky factor joins them. One path needs no last axis.
        exog : DataFrame, optional
            As in `forecast`.
        which : {"series", "variance"}
            The values themselves, or the conditional variance of each.

        Returns
        -------
        DataFrame
            Steps by repetitions. With several series, the columns have their labels above the repetitions.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> res.simulate(10, repetitions=500, seed=0).shape
        (10, 500)

        What a fall of five standard deviations, and then none, would do to the variance:

        >>> variance = res.simulate(3, shocks=[-5, 0, 0], which="variance")[0]
        >>> int(variance.idxmax())
        2
        """
        labels, at = self._spec.labels, ("series", "variance").index(one_of("which", which, ("series", "variance")))
        index = horizons(steps, len(labels))
        if shocks is None or isinstance(shocks, str):
            paths = path_count("repetitions", repetitions, steps, len(labels), 1)
            kind = one_of("shocks", shocks or SHOCKS[0], SHOCKS)
            shocks = self._drawn(kind, seed, steps, paths)
        else:
            kind = "given"
            shocks = self._given(shocks, seed, steps, repetitions)
        with np.errstate(all="ignore"):
            values = self._paths(after(self._spec.sample, steps, exog), shocks, kind)[at]
        if not (finite := np.isfinite(values).all(axis=(1, 2))).all():
            raise ValueError(
                f"The variance is not positive and finite at step {finite.argmin() + 1} of a path. Check the size of "
                "any given shocks, and the future values of any regressors in the variance."
            )
        columns = pd.RangeIndex(values.shape[2], name="repetition")
        if len(labels) > 1:
            columns = pd.MultiIndex.from_product([labels, columns], names=["series", "repetition"])
        return pd.DataFrame(values.reshape(steps, -1), index, columns)

    def predict(self, exog: Data = None) -> Labelled:
        """The mean: `fittedvalues` for rows of the sample, and forecasts for rows that follow it.

        Forecasts do not look at the left side in `exog`. For one-step predictions on new data, use
        ``append(new).fittedvalues``.

        Parameters
        ----------
        exog : DataFrame, optional
            Rows of the regressors. By default the whole sample.

        Examples
        --------
        >>> import lmgarch as lg
        >>> returns = lg.datasets.simulated_market().returns
        >>> res = lg.GARCH.from_formula("spot ~ futures", returns.iloc[:-5]).fit()
        >>> res.predict(returns.iloc[-5:]).shape
        (5,)
        """
        sample, fitted = self._spec.sample, self._frame(self.fittedvalues)
        if np.isscalar(exog):
            raise TypeError(f"predict takes rows of regressors. For a number of steps, use forecast({exog!r}).")
        if exog is not None:
            rows = as_frame(exog, "exog")
            if isinstance(native(exog), pd.DataFrame | pd.Series) and repeats_sample(sample, rows):
                fitted = fitted.reindex(rows.index)
            else:
                mean = self._predicted(after(sample, whole_number("The number of rows", len(rows)), exog), len(rows))
                fitted = pd.DataFrame(mean, index=rows.index, columns=fitted.columns)
        return self._spec.output(fitted)

    def plot_forecast(
        self,
        steps: int = 20,
        exog: Data = None,
        *,
        method: str = "analytic",
        seed: Seed = None,
        alpha: float = 0.05,
        history: int = 100,
        fig: "Figure | None" = None,
        figsize: figures.Size = None,
    ) -> "Figure":
        """The last `history` observations and the forecast: the mean with its interval, and the volatility.

        Parameters
        ----------
        steps, exog, method, seed
            As in `forecast`.
        alpha : float
            The interval has the level ``1 - alpha``.
        history : int
            How many observations to show.
        fig, figsize
            As in `plot_volatility`.
        """
        frame, labels = (
            self.get_forecast(steps, exog, method=method, seed=seed).summary_frame(alpha),
            self._spec.labels,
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
