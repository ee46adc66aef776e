"""Breaks in the variance, which can pass for long memory."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.cautions import warn_about_prices
from lmgarch._data.dates.parsing import place
from lmgarch._data.series import one_series, varying_series
from lmgarch._output import figures
from lmgarch._stats.variance_breaks import METHODS, SHORTEST, BreakSearch
from lmgarch._utils.arguments import one_of, probability, whole_number
from lmgarch._utils.types import Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class VarianceBreaks:
    """The outcome of `variance_breaks`.

    Attributes
    ----------
    statistic, pvalue : float
        Of the test of a constant variance, on the whole sample.
    dates : Index
        The first row of each new regime: its label, or for an array, its position from 0.
    regimes : DataFrame
        The ``start``, ``end``, ``nobs`` and ``variance`` of each.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> x = np.random.default_rng(0).standard_normal(1000) * np.repeat([1, 3], 500)  # simulated
    >>> breaks = lg.longmemory.variance_breaks(x)
    >>> breaks.regimes["variance"].round().tolist()
    [1.0, 8.0]
    """

    def __init__(self, deviations: pd.Series, rows: list[int], statistic: float) -> None:
        """`deviations` has the caller's rows, any NaN at the ends included, and `rows` count among those."""
        self._deviations, self._rows = deviations, np.array(rows, dtype=int)
        self.statistic, self.pvalue = float(statistic), float(special.kolmogorov(statistic))
        self.dates = deviations.index[self._rows]
        pieces = [deviations.iloc[first:stop].dropna() for first, stop in zip([0, *rows], [*rows, None], strict=True)]
        self.regimes = pd.DataFrame(
            [(piece.index[0], piece.index[-1], len(piece), (piece**2).mean()) for piece in pieces],
            columns=["start", "end", "nobs", "variance"],
        )

    def dummies(self, ahead: int | pd.Index | None = None) -> pd.DataFrame:
        """The columns ``break1``, ``break2``, ..., each 1 from its break on, for a model's ``variance=``.

        Parameters
        ----------
        ahead : int or Index, optional
            Give rows after the sample instead, in the last regime, for ``exog=`` in ``forecast`` or ``append``: so
            many, or those with these dates.

        Examples
        --------
        >>> import numpy as np
        >>> import lmgarch as lg
        >>> x = np.random.default_rng(0).standard_normal(1000) * np.repeat([1, 3], 500)  # simulated
        >>> breaks = lg.longmemory.variance_breaks(x)
        >>> res = lg.GARCH(x, variance=breaks.dummies()).fit()
        >>> res.forecast(5, exog=breaks.dummies(ahead=5)).shape
        (5, 3)
        """
        names, index = [f"break{at + 1}" for at in range(len(self._rows))], self._deviations.index
        if ahead is not None:
            rows = ahead if isinstance(ahead, pd.Index) else range(whole_number("ahead", ahead, 1, 100_000))
            return pd.DataFrame(1.0, rows, names)
        return pd.DataFrame(1.0 * (np.arange(len(index))[:, None] >= self._rows), index, names)

    def plot(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The series less its mean, between two standard deviations of each regime.

        Parameters
        ----------
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            Its width and height in inches.
        """
        sigma = np.sqrt(self.regimes["variance"].to_numpy()).repeat(self.regimes["nobs"])
        title = f"{len(self.dates)} break{'s' * (len(self.dates) != 1)} in the variance"
        return figures.regimes(self._deviations.dropna(), sigma, title, fig, figsize)

    def __repr__(self) -> str:
        dates = ", ".join(place(self.dates, at) for at in range(len(self.dates)))
        found = f"new regimes from {dates}" if dates else "no breaks"
        return f"<Test of a constant variance: statistic {self.statistic:.4f}, p-value {self.pvalue:.4f}; {found}>"


def variance_breaks(x: Data, method: str = "kappa2", *, alpha: float = 0.05, lags: int | None = None) -> VarianceBreaks:
    """Test for a constant variance, and date its breaks, by iterated cumulative sums of squares.

    With ``C[k]`` the sum of the first k squared deviations from the mean, the statistic is
    ``max |C[k] - (k / T) C[T]| / sqrt(T w)``. The sample is split at the maximum while that is significant, and then
    each break is tested again between its neighbours (Inclan and Tiao 1994).

    Parameters
    ----------
    x : Series or array
        Returns, or the residuals of their mean.
    method : {"kappa2", "inclan-tiao"}
        For "kappa2" (Sanso, Arago and Carrion 2004), w is the long-run variance of the squares, with Bartlett weights.
        "inclan-tiao" takes the errors to be independent and normal, and on returns finds far too many breaks.
    alpha : float
        The level of each test.
    lags : int, optional
        Of kappa2's window, up to a quarter of the rows tested. By default from ``T^(1/3)`` to ``1.25 sqrt(T)``, as the
        squares cluster more. That is more than in the paper: it keeps the size under moderately persistent GARCH, but
        misses short regimes, and those that come and go.

    Returns
    -------
    VarianceBreaks
        With ``statistic``, ``pvalue``, ``dates``, ``dummies()`` and ``plot()``.

    Examples
    --------
    >>> import numpy as np
    >>> import lmgarch as lg
    >>> x = np.random.default_rng(0).standard_normal(1000) * np.repeat([1, 3], 500)  # simulated
    >>> breaks = lg.longmemory.variance_breaks(x)
    >>> breaks.pvalue < 0.01, [round(row, -1) for row in breaks.dates]
    (True, [500])
    """
    series, whole = varying_series(x, needed=SHORTEST), one_series(x, "x")
    warn_about_prices(str(series.name), series.to_numpy())
    squares = ((series - series.mean()) ** 2).to_numpy()
    if lags is not None:
        if method == "inclan-tiao":
            raise ValueError("Only method='kappa2' has lags. Leave one of them out.")
        lags = whole_number("lags", lags, 0, len(series) // 4)
    search = BreakSearch(squares, one_of("method", method, METHODS), probability("alpha", alpha, 0.5), lags)
    first = int(whole.notna().to_numpy().argmax())
    return VarianceBreaks(
        whole - series.mean(), [first + row for row in search.breaks()], search.test(0, len(series))[0]
    )
