"""A profile likelihood as users see it: a table, a plot and intervals."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import special

from lmgarch._estimation.profile import Piece, ProfileLikelihood
from lmgarch._fit.fit import Fit
from lmgarch._fit.ratio import Law, default_law, inflation
from lmgarch._graphics import figures
from lmgarch._graphics.tables import number
from lmgarch._habits import ExplainsKeywords
from lmgarch._likelihoods.base import Likelihood
from lmgarch._messages import probability

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Interval(tuple[float, float]):
    """The pair ``(lower, upper)`` around all values that a likelihood ratio does not reject.

    Attributes
    ----------
    lower, upper : float
    pieces : list of pairs
        The runs of accepted values. With rival maxima there can be several, and the values between them are rejected.
    notes : list of str
        A sentence if it has several pieces, and one if it reaches a bound. They are printed with it.

    Examples
    --------
    >>> import lmgarch as lg
    >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
    >>> interval = res.profile("alpha.L1").conf_int()
    >>> lower, upper = interval
    >>> interval.pieces == [(lower, upper)], interval.notes
    (True, [])
    """

    pieces: list[tuple[float, float]]
    notes: list[str]

    @property
    def lower(self) -> float:
        return self[0]

    @property
    def upper(self) -> float:
        return self[1]

    def __repr__(self) -> str:
        return " ".join([f"({number(self[0])}, {number(self[1])})", *self.notes])


def _interval(name: str, pieces: Sequence[Piece]) -> Interval:
    result = Interval((float(pieces[0].ends[0]), float(pieces[-1].ends[1])))
    result.pieces, result.notes = [(float(low), float(high)) for low, high in (item.ends for item in pieces)], []
    if len(pieces) > 1:
        runs = ", ".join(f"{number(low)} to {number(high)}" for low, high in result.pieces)
        result.notes.append(f"The interval for {name} spans {len(pieces)} separate pieces: {runs}.")
    if sides := [side for side, at in (("lower", 0), ("upper", -1)) if pieces[at].bounded[at]]:
        result.notes.append(f"The interval for {name} reaches its {' and '.join(sides)} bound{'s' * (len(sides) - 1)}.")
    return result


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

    def __init__(self, fit: Fit[Likelihood], curve: ProfileLikelihood, law: Law) -> None:
        self._curve = curve
        self._law = law
        self._intervals: dict[float, list[Piece]] = {}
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
        if (alpha := probability("alpha", alpha)) not in self._intervals:
            self._intervals[alpha] = self._curve.pieces(lambda value: self._law.critical_value(alpha, value))
        return _interval(self.name, self._intervals[alpha])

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


def traced(fit: Fit[Likelihood], position: int) -> ProfileLikelihood:
    """The curve, with the ends of its default 95% interval."""
    error = np.sqrt(fit.covariance.matrix[position, position])
    curve = ProfileLikelihood(fit.spec.likelihood, fit.estimate, position, inflation(fit, position), error)
    curve.refine(partial(default_law(fit, position).critical_value, 0.05))
    return curve


def cautions(fit: Fit[Likelihood], curve: ProfileLikelihood) -> list[str]:
    """What makes a profile, or the fit behind it, doubtful."""
    name, notes = fit.spec.names[curve.position], []
    if (gain := curve.top.llf - fit.llf) > 0.05:
        notes.append(
            f"The profile found a log-likelihood {gain:.2f} higher, at {name} = "
            f"{number(curve.top.theta[curve.position])}, and is measured from there. To get that fit, use "
            f"res.model.fit(res.profile({name!r}).params)."
        )
    if doubtful := [
        at for at, height in curve.heights.items() if not height.converged and 3 < curve.statistic(at) < 10
    ]:
        notes.append(
            f"The profile did not converge at {len(doubtful)} of its values, such as {name} = "
            f"{number(curve.value(doubtful[0]))}, so the interval may be too narrow. See its table."
        )
    return notes
