"""The factor ``(1 - L)^d`` that gives an equation long memory, as the rest of the package sees it."""

from dataclasses import dataclass

from lmgarch._components.parameters import Parameter
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

D = Parameter("d", 0.0, 1.0, "[]")
NO_D = 1e-9  # a d this near a bound is on it


@dataclass(frozen=True)
class FractionalTerm:
    """What inference needs to know about the d of one variance or covariance equation.

    Attributes
    ----------
    d
        The position of d in the parameter vector.
    short_run
        The lag polynomials beside d that must be free for the equation to contain its short-memory counterpart at
        d = 0. In FIGARCH they are phi and beta.
    trades_off
        Whether those polynomials can imitate a change of d. The likelihood then has several local maxima, and the
        likelihood ratio of d is larger than a chi-square with one degree of freedom.
    is_calibrated
        Whether simulation has confirmed the default critical values of that ratio for this family.
    is_restricted
        Whether the chosen constraints exclude some short-memory models.
    phi
        The position of phi, if the equation has FIGARCH's factor ``1 - phi L`` and no further lags of it.
    amplitude
        The position of HYGARCH's amplitude.
    """

    d: int
    short_run: tuple[Lags, ...]
    trades_off: bool = True
    is_calibrated: bool = False
    is_restricted: bool = False
    phi: int | None = None
    amplitude: int | None = None

    def is_long(self, theta: Array) -> bool:
        """Whether the weights of past shocks decay hyperbolically at these parameters."""
        has_amplitude = self.amplitude is None or theta[self.amplitude] > 0
        return NO_D < theta[self.d] < 1 - NO_D and has_amplitude
