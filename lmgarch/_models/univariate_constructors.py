"""The constructors that the volatility models of one series share, and the text that describes their arguments.

Each class here only lists a set of options, and passes them all to `VolatilityModel`. The signatures are written out
so that editors and ``help`` show them, and so that a family refuses an option that it does not have.

The constants that end in ``_DOC`` are pieces of a numpydoc "Parameters" section. The public classes insert them into
their own docstrings, so their leading and trailing white space matters.
"""

from lmgarch._models.arguments import constructor_arguments
from lmgarch._models.univariate_base import VolatilityModel
from lmgarch._utils.types import Data, Order
from lmgarch.results._univariate import UnivariateResults

DATA_DOC = """
    Parameters
    ----------
    endog : Series, array or list
        Returns, oldest first, in any unit.
    exog : DataFrame or array, optional
        Regressors in the mean."""

_ORDERS_DOC = """
    arch, garch : int or list of int
        `arch` is the order of alpha or phi, and `garch` is the order of beta. 0 drops the term. A list names the lags
        themselves."""

COMMON_DOC = """
    ar, ma : int or list of int
        The orders, or the lags, of ARMA errors in the mean, estimated jointly with the variance.
    fractional_mean : bool
        Use ARFIMA instead of ARMA errors in the mean, with ``d_mean`` between -0.5 and 0.5.
    in_mean : {"volatility", "variance", "log"}, optional
        Add sigma, its square or the log of its square to the regression. True is "volatility".
    variance : str, DataFrame or array, optional
        Regressors in the variance equation, beside omega. In ``from_formula``, the right side of a formula, such as
        ``"~ monday + lag(vix, 1)"``. Their coefficients may have either sign, as long as each variance in the sample is
        positive.
    fourier : int
        The adaptive intercept of Baillie and Morana (2009): this many pairs ``sin(2 pi j t / T)`` and
        ``cos(2 pi j t / T)`` become regressors beside omega. Beyond the sample they keep their last values.
    trend : {"c", "n"}
        "c" adds ``const`` unless `exog` has a constant.
    dist : {"normal", "t", "skewt", "ged"}
        The distribution of the standardised residuals. Each has variance 1. The skewed t is Hansen's (1994).
    presample : float, optional
        A variance for the time before the sample. By default, the sample's own moments are used.
    missing : {"raise", "drop"}
        What to do about NaN or infinity in mid-series. NaN at either end is always trimmed.
    """

TRUNCATION_DOC = """truncation : int or None
        The number of lags of the fractional filter. None means as many lags as there are observations.
    """

SHORT_MEMORY_DOC = DATA_DOC + _ORDERS_DOC + COMMON_DOC
TRUNCATED_DOC = SHORT_MEMORY_DOC + TRUNCATION_DOC

LONG_MEMORY_DOC = (
    TRUNCATED_DOC
    + """constraints : {"exact", "bollerslev-mikkelsen", "baillie"}
        How the variance is kept positive. "exact" asks only that no ARCH weight is negative. The other two
        are narrower sufficient conditions, for orders up to (1, d, 1).
    """
)


class ShortMemoryModel(VolatilityModel[UnivariateResults]):
    """The constructor of GARCH and the other short-memory families that have the orders `arch` and `garch`."""

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        arch: Order = 1,
        garch: Order = 1,
        ar: Order = 0,
        ma: Order = 0,
        fractional_mean: bool = False,
        in_mean: str | bool | None = None,
        variance: Data = None,
        fourier: int = 0,
        trend: str = "c",
        dist: str = "normal",
        presample: float | None = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))


class TruncatedModel(VolatilityModel[UnivariateResults]):
    """The constructor of HYGARCH. It has the options of `ShortMemoryModel`, and `truncation`."""

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        arch: Order = 1,
        garch: Order = 1,
        ar: Order = 0,
        ma: Order = 0,
        fractional_mean: bool = False,
        in_mean: str | bool | None = None,
        variance: Data = None,
        fourier: int = 0,
        trend: str = "c",
        dist: str = "normal",
        truncation: int | None = 1000,
        presample: float | None = None,
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))


class LongMemoryModel(VolatilityModel[UnivariateResults]):
    """The constructor of FIGARCH and FIAPARCH. It has the options of `TruncatedModel`, and `constraints`."""

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        arch: Order = 1,
        garch: Order = 1,
        ar: Order = 0,
        ma: Order = 0,
        fractional_mean: bool = False,
        in_mean: str | bool | None = None,
        variance: Data = None,
        fourier: int = 0,
        trend: str = "c",
        dist: str = "normal",
        truncation: int | None = 1000,
        presample: float | None = None,
        constraints: str = "exact",
        missing: str = "raise",
    ) -> None:
        super().__init__(**constructor_arguments(locals()))
