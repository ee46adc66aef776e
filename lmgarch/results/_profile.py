"""A profile likelihood as users see it: a table, a plot and confidence intervals.

The profile of a parameter gives, at each of its values, the highest log likelihood over all other parameters. It is
computed in ``lmgarch._inference``.
"""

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
from lmgarch._utils.messages import format_number

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Profile(ExplainsKeywords):
    """The profile likelihood of one parameter, from the results' ``profile``.

    Attributes
    ----------
    name : str
        The name of the parameter.
    params : Series
        The parameters at the highest maximum. They are the fit's own, unless the profile found a higher maximum and
        warned.
    inflation : float
        What the likelihood ratio is divided by, to allow for fat tails. It is near 1 if the shocks have the assumed
        distribution.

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

    def __init__(self, fit: Fit[Likelihood], curve: ProfileLikelihood, distribution: NullDistribution) -> None:
        """`distribution` gives the critical values of the likelihood ratio along the `curve`."""
        position = curve.position
        self.name = fit.spec.names[position]
        self.inflation = curve.inflation
        self.params = pd.Series(curve.top.theta, fit.spec.names, copy=True)
        self._curve = curve
        self._distribution = distribution
        self._intervals = ProfileIntervals(self.name, curve, distribution)
        self._estimate = fit.estimate.params[position]
        self._standard_error = np.sqrt(fit.covariance.matrix[position, position])

    @property
    def table(self) -> pd.DataFrame:
        """A row for each value: ``llf``, the ``statistic``, whether the fit there ``converged``, and other parameters.

        The statistic is twice the fall in ``llf`` from the highest maximum, divided by `inflation`.
        """
        curve = self._curve
        params, outcomes = [], []
        # The curve stores its points under the optimiser's coordinate, which `curve.value` turns into the parameter.
        for coordinate in sorted(curve.points, key=curve.value):
            point = curve.points[coordinate]
            if point.llf > -np.inf:  # Values that the constraints rule out are not shown.
                params.append(point.theta)
                outcomes.append((point.llf, curve.statistic(coordinate), point.converged))
        params_table = pd.DataFrame(params, columns=list(self.params.index))
        profiled_column = params_table.pop(self.name)
        outcome_table = pd.DataFrame(outcomes, columns=["llf", "statistic", "converged"])
        return pd.concat([profiled_column, outcome_table, params_table], axis=1)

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
        """Plot the statistic and its critical value, with the interval shaded and the Wald interval beneath.

        Parameters
        ----------
        alpha : float
            The intervals have the level ``1 - alpha``.
        fig : Figure, optional
            A matplotlib figure to draw in. By default a new one.
        figsize : pair of float, optional
            The figure's width and height in inches.
        """
        pieces = self.conf_int(alpha).pieces
        # Column 0 of the table holds the values of the parameter, and column 2 the statistic.
        values, statistics = self.table.iloc[:, [0, 2]].to_numpy().T
        critical_values = np.array([self._distribution.critical_value(alpha, value) for value in values])
        half_width = -special.ndtri(alpha / 2) * self._standard_error
        wald_interval = self._estimate + np.array([-half_width, half_width])
        return figures.profile(
            self.name, values, statistics, critical_values, pieces, wald_interval, alpha, fig, figsize
        )

    def __repr__(self) -> str:
        interval = self.conf_int()
        estimate, lower, upper = map(format_number, (self.params[self.name], *interval))
        text = f"estimate {estimate}, 95% interval {lower} to {upper}"
        return " ".join([f"<Profile of {self.name}: {text}.", *interval.notes]) + ">"
