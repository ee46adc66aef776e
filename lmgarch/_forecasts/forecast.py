"""The object that ``get_forecast`` returns: the forecast moments, and the quantiles that give their intervals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from lmgarch._utils.arguments import probability
from lmgarch._utils.types import Array, Labelled


@dataclass(frozen=True)
class ScaledQuantiles:
    """The quantile function of ``location + scale z``, or if `in_logs`, of ``exp(location + scale z)``.

    `standard` is the quantile function of z. This is a class, not a closure, so that a `Forecast` can be pickled.
    """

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
        The forecast, and the variance and standard deviation of the forecast error.
    variance : Series or DataFrame
        The expected variance of each step's own shock. In a cumulative forecast these variances are summed.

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
        """`index` labels the rows, and `labels` the series.

        The `moments` are the mean, the variance and the forecast error variance, each as rows by series. `quantile`
        maps a probability to an array of that shape. `others` holds further columns by name: the covariances.
        """
        self._index = index
        self._labels = list(labels)
        self._quantile = quantile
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
        """Return a copy of one moment: a Series for one series, and a DataFrame for several."""
        frame = pd.DataFrame(self._columns[name], index=self._index, columns=self._labels, copy=True)
        return frame if len(self._labels) > 1 else frame.iloc[:, 0].rename(name)

    def _table(self, per_series: dict[str, Array], others: dict[str, Array]) -> pd.DataFrame:
        """Return a table with the columns `per_series` for each series in turn, and then the `others`."""
        prefixes = [f"{label}." for label in self._labels] if len(self._labels) > 1 else [""]
        columns = {}
        for series, prefix in enumerate(prefixes):
            for name, values in per_series.items():
                columns[prefix + name] = values[:, series]
        columns |= others
        return pd.DataFrame(np.array(list(columns.values())).T, self._index, list(columns), copy=False)

    def _interval(self, alpha: float) -> tuple[Array, Array]:
        """Return the lower and the upper end of the ``1 - alpha`` interval."""
        probability("alpha", alpha)
        return self._quantile(alpha / 2), self._quantile(1 - alpha / 2)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """The ends ``lower`` and ``upper`` between which the series, or its sum, lies with probability 1 - `alpha`."""
        lower, upper = self._interval(alpha)
        return self._table({"lower": lower, "upper": upper}, {})

    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """The forecast, its standard error and interval under statsmodels' names, and the variances."""
        lower, upper = self._interval(alpha)
        statsmodels_columns = {
            "mean": self._columns["mean"],
            "mean_se": np.sqrt(self._columns["error_variance"]),
            "mean_ci_lower": lower,
            "mean_ci_upper": upper,
        }
        return self._table({**statsmodels_columns, **self._columns}, self._others)

    def __repr__(self) -> str:
        return repr(self.summary_frame())


def moments_frame(forecast: Forecast) -> pd.DataFrame:
    """Return the table that the results' ``forecast`` gives: the moments and covariances, without intervals."""
    return forecast._table(forecast._columns, forecast._others)
