"""The confidence interval for d, or for any other parameter, from its profile likelihood.

The interval holds the values that a likelihood ratio test does not reject. profile_likelihood.py computes the ratio at
each value, and critical_values.py gives the limit that it is compared with.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lmgarch._inference.critical_values import NullDistribution, ratio_distribution
from lmgarch._inference.likelihood_ratio import inflation
from lmgarch._inference.profile_likelihood import Piece, ProfileLikelihood
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import format_number

_MISSED_MAXIMUM = 0.05  # A log likelihood that is higher by more than this belongs to a maximum that the fit missed.
_NEAR_CRITICAL = (3, 10)  # The usual critical values lie in this range, so a statistic in it can move an interval.


class Interval(tuple[float, float]):
    """The pair ``(lower, upper)`` around all values that a likelihood ratio does not reject.

    Attributes
    ----------
    lower, upper : float
    pieces : list of pairs
        The runs of accepted values. If the likelihood has several local maxima there can be several runs, and the
        values between them are rejected.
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
        return " ".join([f"({format_number(self[0])}, {format_number(self[1])})", *self.notes])


def _interval_from_pieces(name: str, pieces: Sequence[Piece]) -> Interval:
    """The interval around all `pieces` of accepted values, with the notes that a user must see beside it."""
    interval = Interval((float(pieces[0].ends[0]), float(pieces[-1].ends[1])))
    interval.pieces = [(float(piece.ends[0]), float(piece.ends[1])) for piece in pieces]
    interval.notes = []
    if len(pieces) > 1:
        runs = ", ".join(f"{format_number(low)} to {format_number(high)}" for low, high in interval.pieces)
        interval.notes.append(f"The interval for {name} spans {len(pieces)} separate pieces: {runs}.")
    reaches_lower = pieces[0].bounded[0]
    reaches_upper = pieces[-1].bounded[1]
    if reaches_lower and reaches_upper:
        interval.notes.append(f"The interval for {name} reaches its lower and upper bounds.")
    elif reaches_lower or reaches_upper:
        interval.notes.append(f"The interval for {name} reaches its {'lower' if reaches_lower else 'upper'} bound.")
    return interval


@dataclass
class ProfileIntervals:
    """The confidence intervals of the parameter `name`, from its profile likelihood `curve`.

    `distribution` gives the critical values. Finding an interval can take further fits, so each level is computed once.
    """

    name: str
    curve: ProfileLikelihood
    distribution: NullDistribution
    _pieces: dict[float, list[Piece]] = field(default_factory=dict)

    def at_level(self, alpha: float) -> Interval:
        """The ``1 - alpha`` interval."""
        if alpha not in self._pieces:
            self._pieces[alpha] = self.curve.pieces(partial(self.distribution.critical_value, alpha))
        return _interval_from_pieces(self.name, self._pieces[alpha])


def trace_profile(fit: Fit[Likelihood], position: int) -> ProfileLikelihood:
    """Compute the profile likelihood of the parameter at `position`, with the ends of its default 95% interval."""
    standard_error = np.sqrt(fit.covariance.matrix[position, position])
    curve = ProfileLikelihood(fit.spec.likelihood, fit.estimate, position, inflation(fit, position), standard_error)
    curve.refine(partial(ratio_distribution(fit, position).critical_value, 0.05))
    return curve


def profile_cautions(fit: Fit[Likelihood], curve: ProfileLikelihood) -> list[str]:
    """A sentence for each reason to doubt a profile, or the fit behind it."""
    name = fit.spec.names[curve.position]
    notes = []
    gain = curve.top.llf - fit.llf
    if gain > _MISSED_MAXIMUM:
        notes.append(
            f"The profile found a log-likelihood {gain:.2f} higher, at {name} = "
            f"{format_number(curve.top.theta[curve.position])}, and is measured from there. To get that fit, use "
            f"res.model.fit(res.profile({name!r}).params)."
        )
    low, high = _NEAR_CRITICAL
    doubtful = [x for x, point in curve.points.items() if not point.converged and low < curve.statistic(x) < high]
    if doubtful:
        notes.append(
            f"The profile did not converge at {len(doubtful)} of its values, such as {name} = "
            f"{format_number(curve.value(doubtful[0]))}, so the interval may be too narrow. See its table."
        )
    return notes
