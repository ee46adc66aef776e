"""The public ARFIMA class: long memory in the mean, with a constant variance and normal innovations.

It uses the same `Mean` component as the volatility models. For ARFIMA errors together with a changing variance, those
models have the option ``fractional_mean``.
"""

from collections.abc import Sequence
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
from lmgarch._likelihoods.univariate import ConditionalARFIMA, UnivariateLikelihood
from lmgarch._models.arguments import order_text, title_with_orders
from lmgarch._models.base import Model
from lmgarch._utils.arguments import flag, lag_list, one_of
from lmgarch._utils.types import Data, Order
from lmgarch.results._arfima import ARFIMAResults

_MAX_LAG_CSS = 400  # The volatility models have the same limit.
_MAX_LAG_EXACT = 30  # In the exact likelihood, the cost of each observation grows with the cube of the longest lag.

_STATIONARY_D = replace(D_MEAN, name="d")  # There is no d in the variance to tell it from, so it is not "d_mean".
_UNRESTRICTED_D = Parameter("d", -0.5, 1.5)


def _assemble_likelihood(
    sample: Sample, ar: Sequence[int], ma: Sequence[int], *, exact: bool, stationary: bool
) -> UnivariateLikelihood:
    """Make the exact likelihood or the conditional one, from an ARFIMA mean and a constant variance."""
    (equation,) = sample.equations
    layout = Layout()
    d = _STATIONARY_D if stationary else _UNRESTRICTED_D
    # The margin is how near the unit circle a root may come. The exact likelihood needs a wider one.
    margin = innovations.MARGIN if exact else MARGIN
    mean = Mean(layout, equation.y, equation.x, equation.exog_names, ar, ma, d, margin)
    likelihood_class = ExactARFIMA if exact else ConditionalARFIMA
    return likelihood_class(layout, mean, ConstantVariance(layout, mean.scale), Normal(layout))


class ARFIMA(Model[ARFIMAResults]):
    """A regression with ARFIMA errors (Granger and Joyeux 1980; Hosking 1981).

    ``ar(L) (1 - L)^d (y - X b) = ma(L) e``, where e is normal with variance ``sigma2``.

    Parameters
    ----------
    endog : Series, array or list
        The series y, oldest first.
    exog : DataFrame or array, optional
        The regressors X.
    ar, ma : int or list of int
        The orders, or the lags. The AR part is kept stationary, and the MA part invertible.
    trend : {"c", "n"}
        "c" adds ``const`` unless `exog` has a constant.
    likelihood : {"css", "exact"}
        "css", the conditional sum of squares, sets ``y - X b`` and e to zero before the sample. "exact" is the exact
        Gaussian likelihood, which allows lags up to 30.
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
        max_lag = _MAX_LAG_EXACT if exact else _MAX_LAG_CSS
        ar = lag_list("ar", ar, max_lag)
        ma = lag_list("ma", ma, max_lag)
        options = {"ar": ar, "ma": ma, "likelihood": likelihood, "enforce_stationarity": stationary}

        sample = endog if isinstance(endog, Sample) else read_arrays(endog, exog, trend, missing)
        if not sample.checked:
            checks.check_sample(sample, [*ar, *ma])

        arfima_likelihood = _assemble_likelihood(sample, ar, ma, exact=exact, stationary=stationary)
        title = title_with_orders("ARFIMA", order_text(ar), order_text(ma), fractional=True)
        summary_lines = [
            ("Model:", title),
            ("Likelihood:", "exact" if exact else "CSS"),
            ("Distribution:", "Normal"),
            ("Pre-sample:", "stationary" if exact else "zero"),
            ("Truncation:", "none"),
        ]
        super().__init__(Specification(sample, arfima_likelihood, options, title, summary_lines))
        if not sample.checked:
            cautions.warn_about_levels(sample, stationary)
