"""The parameter d of the factor ``(1 - L)^d``, which gives an equation long memory.

The tests, the confidence intervals and the summary all treat d specially. Each family with a d describes it in a
`FractionalTerm`, so that this code does not need to know which family it is working on.
"""

from dataclasses import dataclass

from lmgarch._components.parameters import Parameter
from lmgarch._filters.linear import Lags
from lmgarch._utils.types import Array

# The order of fractional integration. Both 0 and 1 belong to its domain.
D = Parameter("d", 0.0, 1.0, "[]")
# A d that is this close to 0 or to 1 counts as equal to that bound.
D_TOLERANCE = 1e-9


@dataclass(frozen=True)
class FractionalTerm:
    """The facts that inference needs about the d of one variance or covariance equation.

    Attributes
    ----------
    d
        The position of d in the parameter vector.
    short_run
        The lag polynomials that must be estimated for the equation to contain its short-memory counterpart at d = 0.
        In FIGARCH they are phi and beta.
    trades_off
        Whether a change in those polynomials can imitate a change in d. The likelihood then has several local maxima,
        and the likelihood ratio statistic of d tends to be larger than a chi-square with one degree of freedom.
    is_calibrated
        Whether simulation has confirmed the default critical values of that statistic for this family.
    is_restricted
        Whether the constraints that the user chose exclude some short-memory models.
    phi
        The position of phi, if the equation has FIGARCH's factor ``1 - phi L`` with this single lag. Otherwise None.
    amplitude
        The position of HYGARCH's amplitude, or None in other families.
    """

    d: int
    short_run: tuple[Lags, ...]
    trades_off: bool = True
    is_calibrated: bool = False
    is_restricted: bool = False
    phi: int | None = None
    amplitude: int | None = None

    def is_long(self, theta: Array) -> bool:
        """Return whether the weights of past shocks decay hyperbolically at these parameters.

        That needs 0 < d < 1, and in HYGARCH also a positive amplitude.
        """
        d_has_effect = self.amplitude is None or theta[self.amplitude] > 0
        return D_TOLERANCE < theta[self.d] < 1 - D_TOLERANCE and d_has_effect
