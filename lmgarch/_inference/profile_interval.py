"""The profile likelihood of a fit, and the confidence interval that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from lmgarch._inference.likelihood_ratio import NullDistribution, inflation, ratio_distribution
from lmgarch._inference.profile_likelihood import Piece, ProfileLikelihood
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.base import Likelihood
from lmgarch._utils.messages import number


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


def _interval_from_pieces(name: str, pieces: Sequence[Piece]) -> Interval:
    result = Interval((float(pieces[0].ends[0]), float(pieces[-1].ends[1])))
    result.pieces, result.notes = [(float(low), float(high)) for low, high in (item.ends for item in pieces)], []
    if len(pieces) > 1:
        runs = ", ".join(f"{number(low)} to {number(high)}" for low, high in result.pieces)
        result.notes.append(f"The interval for {name} spans {len(pieces)} separate pieces: {runs}.")
    if sides := [side for side, at in (("lower", 0), ("upper", -1)) if pieces[at].bounded[at]]:
        result.notes.append(f"The interval for {name} reaches its {' and '.join(sides)} bound{'s' * (len(sides) - 1)}.")
    return result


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
    """The curve, with the ends of its default 95% interval."""
    error = np.sqrt(fit.covariance.matrix[position, position])
    curve = ProfileLikelihood(fit.spec.likelihood, fit.estimate, position, inflation(fit, position), error)
    curve.refine(partial(ratio_distribution(fit, position).critical_value, 0.05))
    return curve


def profile_cautions(fit: Fit[Likelihood], curve: ProfileLikelihood) -> list[str]:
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
