"""The constructors of the one-series volatility models, and the text that describes their arguments."""

from lmgarch._models.arguments import keywords
from lmgarch._models.univariate_base import VolatilityModel
from lmgarch._utils.types import Data, Order
from lmgarch.results._univariate import UnivariateResults

DATA = """
    Parameters
    ----------
    endog : Series, array or list
        Returns, oldest first, in any unit.
    exog : DataFrame or array, optional
        Regressors in the mean."""

_ORDERS = """
    arch, garch : int or list of int
        The orders, or the lags, of alpha or phi, and of beta. 0 drops the term."""

COMMON = """
    ar, ma : int or list of int
        The orders, or the lags, of ARMA errors in the mean, estimated jointly with the variance.
    fractional_mean : bool
        Make those errors ARFIMA, with ``d_mean`` between -0.5 and 0.5.
    in_mean : {"volatility", "variance", "log"}, optional
        Add sigma, its square or the log of its square to the regression. True is "volatility".
    variance : str, DataFrame or array, optional
        Regressors beside omega; in ``from_formula``, a right side such as ``"~ monday + lag(vix, 1)"``.
        Their coefficients may have either sign, as long as each variance in the sample is positive.
    fourier : int
        The adaptive intercept of Baillie and Morana (2009): omega gains so many pairs ``sin(2 pi j t / T)`` and
        ``cos(2 pi j t / T)``, as regressors. Beyond the sample they keep their last values.
    trend : {"c", "n"}
        "c" adds ``const`` unless `exog` has a constant.
    dist : {"normal", "t", "skewt", "ged"}
        Each has variance 1. The skewed t is Hansen's (1994).
    presample : float, optional
        A variance for the time before the sample. By default, the sample's own moments.
    missing : {"raise", "drop"}
        What to do about NaN or infinity in mid-series. NaN at either end is always trimmed.
    """

TRUNCATION = """truncation : int or None
        The number of lags of the fractional filter. None: as many as there are observations.
    """

SHORT = DATA + _ORDERS + COMMON
TRUNCATED = SHORT + TRUNCATION

LONG = (
    TRUNCATED
    + """constraints : {"exact", "bollerslev-mikkelsen", "baillie"}
        How the variance is kept positive. "exact" asks only that no weight is negative. The other two
        are narrower sufficient conditions, for orders up to (1, d, 1).
    """
)


class ShortMemoryModel(VolatilityModel[UnivariateResults]):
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
        super().__init__(**keywords(locals()))


class TruncatedModel(VolatilityModel[UnivariateResults]):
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
        super().__init__(**keywords(locals()))


class LongMemoryModel(VolatilityModel[UnivariateResults]):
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
        super().__init__(**keywords(locals()))
