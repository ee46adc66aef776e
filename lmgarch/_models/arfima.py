"""Long memory in the mean."""

from dataclasses import replace

from lmgarch._components.distributions.normal import Normal
from lmgarch._components.mean.arma import D_MEAN, Mean
from lmgarch._components.parameters import MARGIN, Layout, Parameter
from lmgarch._components.volatility.constant import ConstantVariance
from lmgarch._data import cautions, checks
from lmgarch._data.readers import read_arrays
from lmgarch._data.sample import Sample
from lmgarch._filters import innovations
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.univariate import ConditionalARFIMA
from lmgarch._models.arguments import order_text
from lmgarch._models.base import Model
from lmgarch._utils.arguments import flag, lag_list, one_of
from lmgarch._utils.types import Data, Order
from lmgarch.results._arfima import ARFIMAResults

_EXACT_ORDER = 30  # the cost of each observation grows with the cube of the longest lag


class ARFIMA(Model[ARFIMAResults]):
    """A regression with ARFIMA errors (Granger and Joyeux 1980; Hosking 1981).

    ``ar(L) (1 - L)^d (y - X b) = ma(L) e``, where e is normal with variance ``sigma2``.

    Parameters
    ----------
    endog : Series, array or list
        Oldest first.
    exog : DataFrame or array, optional
        The regressors X.
    ar, ma : int or list of int
        The orders, or the lags. The AR part is kept stationary, and the MA part invertible.
    trend : {"c", "n"}
        "c" adds ``const`` unless `exog` has a constant.
    likelihood : {"css", "exact"}
        The conditional sum of squares takes all before the sample to be zero. The exact Gaussian
        likelihood allows lags up to 30.
    enforce_stationarity : bool
        Keep d between -0.5 and 0.5. If False, which needs "css", d may reach 1.5.
    missing : {"raise", "drop"}
        What to do about NaN or infinity in mid-series. NaN at either end is always trimmed.

    Examples
    --------
    The yearly flow of the Nile at Aswan, 1871 to 1970:

    >>> from statsmodels.datasets import nile
    >>> import lmgarch as lg
    >>> res = lg.ARFIMA(nile.load_pandas().data["volume"], likelihood="exact").fit()
    >>> round(float(res.params["d"]), 1)
    0.4
    """

    def __init__(
        self,
        endog: Data,
        exog: Data = None,
        *,
        ar: Order = 0,
        ma: Order = 0,
        trend: str = "c",
        likelihood: str = "css",
        enforce_stationarity: bool = True,
        missing: str = "raise",
    ) -> None:
        exact = one_of("likelihood", likelihood, ("css", "exact")) == "exact"
        stationary = flag("enforce_stationarity", enforce_stationarity)
        if exact and not stationary:
            raise ValueError("The exact likelihood is that of a stationary series. Use likelihood='css'.")
        ar, ma = (lag_list(name, order, _EXACT_ORDER if exact else 400) for name, order in (("ar", ar), ("ma", ma)))
        sample = endog if isinstance(endog, Sample) else read_arrays(endog, exog, trend, missing)
        (equation,) = sample.equations
        if not sample.checked:
            checks.check_sample(sample, [*ar, *ma])

        layout, d = Layout(), replace(D_MEAN, name="d") if stationary else Parameter("d", -0.5, 1.5)
        margin = innovations.MARGIN if exact else MARGIN
        mean = Mean(layout, equation.y, equation.x, equation.exog_names, ar, ma, d, margin)
        parts = (ExactARFIMA if exact else ConditionalARFIMA)(
            layout, mean, ConstantVariance(layout, mean.scale), Normal(layout)
        )
        options = {"ar": ar, "ma": ma, "likelihood": likelihood, "enforce_stationarity": stationary}
        title = f"ARFIMA({order_text(ar)}, d, {order_text(ma)})"
        settings = [("Model:", title), ("Likelihood:", "exact" if exact else "CSS"), ("Distribution:", "Normal")]
        settings += [("Pre-sample:", "stationary" if exact else "zero"), ("Truncation:", "none")]
        super().__init__(Specification(sample, parts, options, title, settings))
        if not sample.checked:
            cautions.warn_about_levels(sample, stationary)
