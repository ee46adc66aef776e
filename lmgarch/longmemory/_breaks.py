"""The public test for breaks in the variance, and its result.

Breaks in the variance make squared returns look as if they had long memory, so they are worth testing for before a
long-memory model is fitted. The statistic and the search are in `lmgarch._stats.variance_breaks`.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._data.cautions import warn_about_prices
from lmgarch._data.dates.parsing import row_label
from lmgarch._data.series import one_series, varying_series
from lmgarch._output import figures
from lmgarch._stats.variance_breaks import METHODS, MIN_NOBS, BreakSearch
from lmgarch._utils.arguments import one_of, probability, whole_number
from lmgarch._utils.types import Data

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_AHEAD = 100_000  # the most rows of future dummies that can be asked for


class VarianceBreaks:
    """The outcome of `variance_breaks`.

    Attributes
    ----------
    statistic, pvalue : float
        The test of a constant variance on the whole sample. A large statistic rejects.
    dates : Index
        The first row of each new regime: its label, or for an array, its position from 0.
    regimes : DataFrame
        The ``start``, ``end``, ``nobs`` and ``variance`` of each regime.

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
        """Describe the regimes that the breaks at these `rows` divide the sample into.

        `deviations` is the series minus its mean. It keeps all of the user's rows, including any NaN at the ends, and
        `rows` are positions in it.
        """
        self._deviations = deviations
        self._rows = np.array(rows, dtype=int)
        self.statistic = float(statistic)
        self.pvalue = float(special.kolmogorov(statistic))
        self.dates = deviations.index[self._rows]
        regimes = [deviations.iloc[first:stop].dropna() for first, stop in zip([0, *rows], [*rows, None], strict=True)]
        self.regimes = pd.DataFrame(
            [(regime.index[0], regime.index[-1], len(regime), (regime**2).mean()) for regime in regimes],
            columns=["start", "end", "nobs", "variance"],
        )

    def dummies(self, ahead: int | pd.Index | None = None) -> pd.DataFrame:
        """Return a step dummy for each break, to pass to a model as ``variance=``.

        The columns are ``break1``, ``break2``, and so on. Each is 0 before its break and 1 from the break on.

        Parameters
        ----------
        ahead : int or Index, optional
            Return rows for dates after the sample instead, to pass as ``exog=`` to ``forecast`` or ``append``. Give the
            number of rows, or their dates. All of them lie in the last regime.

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
        names = [f"break{number}" for number in range(1, len(self._rows) + 1)]
        if ahead is not None:
            future = ahead if isinstance(ahead, pd.Index) else range(whole_number("ahead", ahead, 1, _MAX_AHEAD))
            return pd.DataFrame(1.0, index=future, columns=names)
        index = self._deviations.index
        after_break = np.arange(len(index))[:, None] >= self._rows
        return pd.DataFrame(after_break.astype(float), index=index, columns=names)

    def plot(self, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """Plot the deviations from the mean, with a band of two standard deviations in each regime.

        Parameters
        ----------
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            The width and height of a new figure, in inches.
        """
        sigma = np.sqrt(self.regimes["variance"].to_numpy()).repeat(self.regimes["nobs"])
        noun = "break" if len(self.dates) == 1 else "breaks"
        title = f"{len(self.dates)} {noun} in the variance"
        return figures.regimes(self._deviations.dropna(), sigma, title, fig, figsize)

    def __repr__(self) -> str:
        dates = ", ".join(row_label(self.dates, row) for row in range(len(self.dates)))
        outcome = f"new regimes from {dates}" if dates else "no breaks"
        return f"<Test of a constant variance: statistic {self.statistic:.4f}, p-value {self.pvalue:.4f}; {outcome}>"


def variance_breaks(x: Data, method: str = "kappa2", *, alpha: float = 0.05, lags: int | None = None) -> VarianceBreaks:
    """Test for a constant variance, and date its breaks, by iterated cumulative sums of squares.

    With ``C[k]`` the sum of the first k squared deviations from the mean, the statistic is
    ``max |C[k] - (k / T) C[T]| / sqrt(T w)``, and a large value rejects a constant variance. The sample is split at the
    maximum for as long as the test rejects. Then each break is tested again between its two neighbours (Inclan and
    Tiao 1994).

    Parameters
    ----------
    x : Series or array
        Returns, or the residuals from a model of their mean.
    method : {"kappa2", "inclan-tiao"}
        For "kappa2" (Sanso, Arago and Carrion 2004), w is the long-run variance of the squares, with Bartlett weights.
        "inclan-tiao" assumes independent normal data, and on returns it finds far too many breaks.
    alpha : float
        The significance level of each test.
    lags : int, optional
        The number of lags in kappa2's long-run variance, at most a quarter of the rows tested. The default rises from
        ``T^(1/3)`` to ``1.25 sqrt(T)`` with the strength of the volatility clustering. That is more lags than in the
        paper. They keep the test's size right under moderately persistent GARCH, but they make it miss short regimes,
        and regimes that come and go.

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
    series = varying_series(x, needed=MIN_NOBS)
    untrimmed = one_series(x, "x")  # with any NaN at the ends, so that the dummies line up with the user's rows
    warn_about_prices(str(series.name), series.to_numpy())
    squares = ((series - series.mean()) ** 2).to_numpy()
    if lags is not None:
        if method == "inclan-tiao":
            raise ValueError("method='inclan-tiao' uses no lags. Leave out lags, or pass method='kappa2'.")
        lags = whole_number("lags", lags, 0, len(series) // 4)
    search = BreakSearch(squares, one_of("method", method, METHODS), probability("alpha", alpha, 0.5), lags)
    leading_nans = int(untrimmed.notna().to_numpy().argmax())
    rows = [leading_nans + row for row in search.breaks()]
    statistic, _ = search.test(0, len(series))
    return VarianceBreaks(untrimmed - series.mean(), rows, statistic)
