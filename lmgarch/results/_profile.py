"""A profile likelihood as users see it: a table, a plot and intervals."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._inference.critical_values import NullDistribution
from lmgarch._inference.profile_interval import Interval, ProfileIntervals
from lmgarch._inference.profile_likelihood import ProfileLikelihood
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._output import figures
from lmgarch._utils.arguments import probability
from lmgarch._utils.keyword_hints import ExplainsKeywords
from lmgarch._utils.messages import number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Profile(ExplainsKeywords):
    """The profile likelihood of one parameter, from the results' ``profile``.

    Attributes
    ----------
    name : str
    params : Series
        The highest maximum. It is the fit's own, unless the profile found a higher one and warned.
    inflation : float
        What the likelihood ratio is divided by, to allow for fat tails. It is near 1 if the errors are as assumed.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.FIGARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> profile = res.profile("d")
    >>> lower, upper = profile.conf_int()
    >>> bool(lower <= res.params["d"] < upper)
    True
    >>> list(profile.table.columns[:4])
    ['d', 'llf', 'statistic', 'converged']
    >>> figure = profile.plot()
    """

    def __init__(self, fit: Fit[Likelihood], curve: ProfileLikelihood, law: NullDistribution) -> None:
        self._curve = curve
        self._law = law
        self._intervals = ProfileIntervals(fit.spec.names[curve.position], curve, law)
        self._estimate = fit.estimate.params[curve.position]
        self._standard_error = np.sqrt(fit.covariance.matrix[curve.position, curve.position])
        self.name, self.inflation = fit.spec.names[curve.position], curve.inflation
        self.params = pd.Series(curve.top.theta, fit.spec.names, copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """A row for each value: ``llf``, the ``statistic``, whether its climb ``converged``, and the other parameters.

        The statistic is twice the fall in ``llf`` from the top, over `inflation`.
        """
        curve, names = self._curve, list(self.params.index)
        heights = {at: curve.heights[at] for at in sorted(curve.heights, key=curve.value)}
        heights = {at: height for at, height in heights.items() if height.llf > -np.inf}
        others = pd.DataFrame([height.theta for height in heights.values()], columns=names)
        rows = [(height.llf, curve.statistic(at), height.converged) for at, height in heights.items()]
        own = pd.DataFrame(rows, columns=["llf", "statistic", "converged"])
        return pd.concat([others.pop(self.name), own, others], axis=1)

    def conf_int(self, alpha: float = 0.05) -> Interval:
        """The ``1 - alpha`` interval: a pair, which says when printed if it has several pieces or reaches a bound.

        Parameters
        ----------
        alpha : float

        Returns
        -------
        Interval
        """
        return self._intervals.at_level(probability("alpha", alpha))

    def plot(self, alpha: float = 0.05, *, fig: "Figure | None" = None, figsize: figures.Size = None) -> "Figure":
        """The statistic against its critical value, with the interval shaded and Wald's beneath.

        Parameters
        ----------
        alpha : float
            The intervals have the level ``1 - alpha``.
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            Its width and height in inches.
        """
        pieces = self.conf_int(alpha).pieces
        values, statistics = self.table.iloc[:, [0, 2]].to_numpy().T
        critical = np.array([self._law.critical_value(alpha, value) for value in values])
        reach = -special.ndtri(alpha / 2) * self._standard_error
        wald = self._estimate + np.array([-reach, reach])
        return figures.profile(self.name, values, statistics, critical, pieces, wald, alpha, fig, figsize)

    def __repr__(self) -> str:
        interval = self.conf_int()
        text = f"estimate {number(self.params[self.name])}, 95% interval {number(interval[0])} to {number(interval[1])}"
        return " ".join([f"<Profile of {self.name}: {text}.", *interval.notes]) + ">"
