"""The results of ARFIMA, which has long memory in the mean and a constant variance.

The conditional and the exact likelihood share this class. Only their forecasts differ, and each has its own forecaster.
"""

import pandas as pd

from lmgarch._forecasts import arfima_dynamics
from lmgarch._forecasts.limits import MAX_LAGS
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.univariate import ConditionalARFIMA
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array
from lmgarch.results._univariate import UnivariateResults

_MAX_ACF_LAGS = 10**6  # This limit keeps a mistyped number from exhausting memory.


class ARFIMAResults(UnivariateResults, likelihoods=[ConditionalARFIMA, ExactARFIMA]):
    """A fitted ARFIMA model. Start with ``summary()``.

    It has `implied_acf` and `impulse_responses`, and the methods of `UnivariateResults`, such as
    ``conf_int``, ``t_test`` and ``forecast``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the information criteria as totals over the sample.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, the residuals, and the residuals divided by their conditional volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        The variance of each residual given the past, and its square root.
    arroots, maroots : array
        The roots of the two lag polynomials.

    Examples
    --------
    >>> from statsmodels.datasets import nile
    >>> import lmgarch as lg
    >>> res = lg.ARFIMA(nile.load_pandas().data["volume"]).fit()
    >>> acf = res.implied_acf(10)
    >>> acf.shape, acf.is_monotonic_decreasing
    ((11,), True)
    """

    @property
    def arroots(self) -> Array:
        """The roots of the AR polynomial. A stationary model has them outside the unit circle."""
        return arfima_dynamics.ar_roots(self._fit)

    @property
    def maroots(self) -> Array:
        """The roots of the MA polynomial. An invertible model has them outside the unit circle."""
        return arfima_dynamics.ma_roots(self._fit)

    def implied_acf(self, lags: int = 100) -> pd.Series:
        """The model's autocorrelations, ARMA terms included, from lag 0."""
        arfima_dynamics.require_stationary(self._fit)
        return arfima_dynamics.implied_acf(self._fit, whole_number("lags", lags, 1, _MAX_ACF_LAGS))

    def impulse_responses(self, steps: int = 20) -> pd.Series:
        """The response of the series to a residual of 1, from step 0, as in statsmodels' ARIMA.

        Other models give the response of the variance here, but the variance of ARFIMA is constant.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> import lmgarch as lg
        >>> res = lg.ARFIMA(nile.load_pandas().data["volume"]).fit()
        >>> bool(abs(res.impulse_responses(10)[1] - res.params["d"]) < 1e-12)
        True
        """
        return arfima_dynamics.impulse_responses(self._fit, whole_number("steps", steps, 1, MAX_LAGS))
