"""Results of ARFIMA."""

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.signal import fftconvolve, lfilter

from lmgarch._data.future import Future, fed_back
from lmgarch._filters.fractional import noise_acf
from lmgarch._forecasts.responses import response, unit_shocks
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.simulation import MAX_DRAWS
from lmgarch._likelihoods.univariate import ConditionalARFIMA
from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Array
from lmgarch.results._dynamics import MAX_LAGS
from lmgarch.results._forecast import Request
from lmgarch.results._univariate import UnivariateResults


class ARFIMAResults(UnivariateResults, of=ConditionalARFIMA):
    """A fitted ARFIMA model. Start with ``summary()``.

    It has `implied_acf` and `impulse_responses`, and the methods of `UnivariateResults`, such as
    ``conf_int``, ``t_test`` and ``forecast``.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series or array
        The estimates, their standard errors, and the test of each against zero.
    llf, aic, bic, hqic : float
        The log likelihood, and the criteria as totals.
    nobs, df_model, df_resid : int
        The numbers of observations and of free parameters, and their difference.
    converged, optima, active_constraints, fixed_params
        Whether this is a maximum, all maxima found, the constraints that bind, and the parameters held.
    model, cov_type, mle_retvals, mle_settings
        The model, the kind of standard errors, and the optimiser's outcome and settings.
    fittedvalues, resid, std_resid : Series, DataFrame or array
        The conditional mean, its errors, and those over their volatility.
    conditional_variance, conditional_volatility : Series, DataFrame or array
        Each error's variance given the past, and its square root.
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
        return np.roots(self._parts.mean.ar.polynomial(self._estimate.params, -1.0)[::-1])

    @property
    def maroots(self) -> Array:
        """The roots of the MA polynomial. An invertible model has them outside the unit circle."""
        return np.roots(self._parts.mean.ma.polynomial(self._estimate.params, 1.0)[::-1])

    def implied_acf(self, lags: int = 100) -> pd.Series:
        """The model's autocorrelations, ARMA terms included, from lag 0."""
        theta, mean = self._estimate.params, self._parts.mean
        if theta[mean.d] >= 0.5:
            raise ValueError(
                f"With d = {theta[mean.d]:.3f} the series is not stationary, so it has no autocorrelations."
            )
        lags, largest = whole_number("lags", lags, 1, 10**6), np.max(1 / np.abs(self.arroots), initial=0.01)
        past = int(min(-30 / np.log(largest), 3e6)) + mean.ar.order + mean.ma.order
        psi = lfilter(mean.ma.polynomial(theta, 1.0), mean.ar.polynomial(theta, -1.0), np.eye(1, past + 1)[0])
        noise = noise_acf(theta[mean.d].item(), lags + past)[np.abs(np.arange(-past, lags + past + 1))]
        covariances = fftconvolve(noise, fftconvolve(psi, psi[::-1]), "valid")
        return pd.Series(covariances / covariances[0], name="acf").rename_axis("lag")

    def impulse_responses(self, steps: int = 20) -> pd.Series:
        """The variance is constant, so these are of the series to an error of 1, from step 0, as in statsmodels' ARIMA.

        Examples
        --------
        >>> from statsmodels.datasets import nile
        >>> import lmgarch as lg
        >>> res = lg.ARFIMA(nile.load_pandas().data["volume"]).fit()
        >>> bool(abs(res.impulse_responses(10)[1] - res.params["d"]) < 1e-12)
        True
        """
        count, theta = whole_number("steps", steps, 1, MAX_LAGS) + 1, self._estimate.params
        lags = Future([], {}, fed_back(self._spec.sample, count))
        values = response(lags, self._means, theta, unit_shocks(count, 1))[:, 0, 0]
        return pd.Series(values, name=self._spec.labels[0]).rename_axis("horizon")


class ExactARFIMAResults(ARFIMAResults, of=ExactARFIMA):
    __doc__ = ARFIMAResults.__doc__  # only the forecasts differ: they are the best from the finite past

    _last = 0, (np.empty(0), np.empty(0), np.empty(0))

    def _whitened(self, first: int, stop: int) -> tuple[Array, Array, Array]:
        """For the dates in this range: the deviations expected before it, the matrix that takes their errors to their
        deviations, and the errors' variances."""
        parts, theta, count = self._parts, self._estimate.params, stop - first
        assert isinstance(parts, ExactARFIMA)
        _require_room(count * stop)
        rows = np.vstack([np.pad(parts.mean.deviation(theta).value[:first], (0, count)), np.eye(count, stop, first)])
        errors, ratio = parts.whiten(theta, rows)
        inverse = solve_triangular(errors[1:, first:].T, np.eye(count), lower=True)
        return -inverse @ errors[0, first:], inverse, ratio[first:] * theta[-1]

    def _ahead(self, steps: int) -> tuple[Array, Array, Array]:
        if self._last[0] != steps:
            self._last = steps, self._whitened(self.nobs, self.nobs + steps)
        return self._last[1]

    def _loadings(self, request: Request) -> Array:
        """Of each step's deviation on each step's error: steps by steps by origins."""
        origins, steps = request.origins, request.steps
        if origins.start == self.nobs or steps == 1:
            return self._ahead(steps)[1][..., None]
        _require_room(steps * steps * len(origins))
        dates = np.arange(steps)[:, None] + np.arange(len(origins))
        return self._whitened(origins.start, origins.stop + steps - 1)[1][dates[:, None], dates]

    def _carried(self, steps: int) -> Array:
        return self._ahead(steps)[0][:, None]

    def _response(self, future: Future, errors: Array) -> Array:
        return self._feed_back(future, np.tensordot(self._ahead(len(errors))[1], errors, 1))

    def _response_since(self, request: Request, errors: Array) -> Array:
        return self._feed_back(request.future, (self._loadings(request) * errors[:, 0]).sum(axis=1, keepdims=True))

    def _expected_matrices(self, request: Request) -> Array:
        return request.since(self._variance[:, None], self._ahead(request.steps)[2][:, None]).swapaxes(0, 1)[None]

    def _error_variance(self, request: Request, matrices: Array) -> Array:
        responses = request.summed(self._feed_back(request.future, self._loadings(request)[:, None]))
        return (responses**2 * matrices[0, 0]).sum(axis=2)

    def _run(self, future: Future, shocks: Array, parametric: bool) -> tuple[Array, Array, Array]:
        variances = self._ahead(len(shocks))[2][:, None, None]
        return variances.T, self._response(future, shocks * np.sqrt(variances)), variances * np.ones_like(shocks)


def _require_room(cells: int) -> None:
    if cells > MAX_DRAWS:
        raise ValueError(
            f"These exact forecasts need {cells:,} numbers at once, and at most {MAX_DRAWS:,} are allowed. Forecast "
            "fewer steps or from fewer origins, or filter these parameters through likelihood='css'."
        )
