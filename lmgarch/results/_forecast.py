"""What a forecast is asked for, and the answer with its intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from lmgarch._data.future import Future
from lmgarch._forecasts.limits import MAX_STEPS
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._utils.arguments import probability, whole_number
from lmgarch._utils.types import Array, Data, Labelled

METHODS = ("analytic", "simulation")


def most_paths(steps: int, series: int) -> int:
    return MAX_DRAWS // (series * max(steps, series))


def horizons(steps: int, series: int, index: Data = None) -> pd.Index:
    """The labels of a forecast's steps, unless there are so many as to exhaust memory."""
    steps = whole_number("steps", steps, 1, min(MAX_STEPS, MAX_DRAWS // series**2))
    if index is None:
        return pd.RangeIndex(1, steps + 1, name="horizon")
    if len(index) != steps:
        raise ValueError(f"index has {len(index):,} labels, but there are {steps:,} steps.")
    return pd.Index(index)


def path_count(option: str, paths: int, steps: int, series: int, least: int = 2) -> int:
    return whole_number(f"For {steps:,} steps, {option}", paths, least, most_paths(steps, series))


@dataclass(frozen=True)
class Request:
    """Forecasts from each of the `origins`, which count the observations known. Answers are steps by series by origins.

    `future` has a row for each step after the sample. If `cumulative`, a step stands for the sum up to it.
    """

    future: Future
    origins: range
    steps: int
    cumulative: bool = False

    def since(self, values: Array, later: Array | None = None) -> Array:
        """From dates by series, the values at each step from each origin. Past the sample they are `later`, or zero."""
        later = np.zeros((self.steps, values.shape[1])) if later is None else later
        reached = np.vstack([values[self.origins.start :], later])[: len(self.origins) + self.steps - 1]
        return sliding_window_view(reached, len(self.origins), axis=0)

    def summed(self, values: Array, axis: int = 0) -> Array:
        return values.cumsum(axis=axis) if self.cumulative else values


def by_origin(values: Array) -> Array:
    """From steps by series by origins to a row for each origin and step."""
    return values.transpose(2, 0, 1).reshape(-1, values.shape[1])


@dataclass(frozen=True)
class ScaledQuantiles:
    """The quantile function of ``location + scale z``, or if `in_logs`, of its exponential. `standard` is that of z."""

    location: Array
    scale: Array
    standard: Callable[[Array], Array]
    in_logs: bool = False

    def __call__(self, level: float) -> Array:
        values = self.location + self.scale * self.standard(np.array(level))
        return np.exp(values) if self.in_logs else values


class Forecast:
    """Forecasts, by horizon or by origin and horizon. They take the parameters as known.

    Attributes
    ----------
    predicted_mean, var_pred_mean, se_mean : Series, or DataFrame for several series
        The forecast, and the variance and standard deviation of its error.
    variance : Series or DataFrame
        The expected variance of each step's own shock, or in a cumulative forecast, the sum of those.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> forecast = res.get_forecast(5)
    >>> forecast.se_mean.shape
    (5,)
    >>> list(forecast.summary_frame().columns)
    ['mean', 'mean_se', 'mean_ci_lower', 'mean_ci_upper', 'variance', 'error_variance']
    """

    def __init__(
        self,
        index: pd.Index,
        labels: Sequence[str],
        moments: tuple[Array, Array, Array],
        quantile: Callable[[float], Array],
        others: dict[str, Array] | None = None,
    ) -> None:
        """`moments` are the mean, variance and error variance. Like `quantile`, each is rows by series."""
        self._index, self._labels, self._quantile = index, list(labels), quantile
        self._columns = dict(zip(("mean", "variance", "error_variance"), moments, strict=True))
        self._others = others or {}

    @cached_property
    def predicted_mean(self) -> Labelled:
        return self._labelled("mean")

    @cached_property
    def variance(self) -> Labelled:
        return self._labelled("variance")

    @cached_property
    def var_pred_mean(self) -> Labelled:
        return self._labelled("error_variance")

    @cached_property
    def se_mean(self) -> Labelled:
        return np.sqrt(self.var_pred_mean)

    def _labelled(self, name: str) -> Labelled:
        frame = pd.DataFrame(self._columns[name], index=self._index, columns=self._labels, copy=True)
        return frame if len(self._labels) > 1 else frame.iloc[:, 0].rename(name)

    def _table(self, columns: dict[str, Array], others: dict[str, Array]) -> pd.DataFrame:
        prefixes = [f"{label}." for label in self._labels] if len(self._labels) > 1 else [""]
        named = {prefix + name: values[:, at] for at, prefix in enumerate(prefixes) for name, values in columns.items()}
        named |= others
        return pd.DataFrame(np.array(list(named.values())).T, self._index, list(named), copy=False)

    def _ends(self, alpha: float) -> tuple[Array, Array]:
        probability("alpha", alpha)
        return self._quantile(alpha / 2), self._quantile(1 - alpha / 2)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """``lower`` and ``upper``: where the series, or its sum, will lie with probability ``1 - alpha``."""
        return self._table(dict(zip(("lower", "upper"), self._ends(alpha), strict=True)), {})

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The forecast, its standard error and interval under statsmodels' names, and the variances."""
        lower, upper = self._ends(alpha)
        mean, error = self._columns["mean"], np.sqrt(self._columns["error_variance"])
        head = {"mean": mean, "mean_se": error, "mean_ci_lower": lower, "mean_ci_upper": upper}
        return self._table({**head, **self._columns}, self._others)

    def __repr__(self) -> str:
        return repr(self.summary_frame())


def moments_frame(forecast: Forecast) -> pd.DataFrame:
    return forecast._table(forecast._columns, forecast._others)
