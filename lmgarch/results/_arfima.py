"""Results of ARFIMA."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import solve_triangular
from scipy.signal import fftconvolve, lfilter

from lmgarch._data.future import Future
from lmgarch._filters.fractional import noise_acf
from lmgarch._fit.fit import Fit
from lmgarch._fit.simulation import MAX_DRAWS
from lmgarch._likelihoods.exact_arfima import ExactARFIMA
from lmgarch._likelihoods.one_series import ConditionalARFIMA, OneSeries
from lmgarch._messages import whole_number
from lmgarch._typing import Array
from lmgarch.results._univariate import UnivariateResults


def stationarity_remarks(fit: Fit[OneSeries]) -> list[str]:
    if not (fit.spec.options["enforce_stationarity"] and fit.estimate.params[fit.spec.likelihood.mean.d] > 0.49):
        return []
    return ["With d this near 0.5, the series may not be stationary. Difference it, or use enforce_stationarity=False."]


class ARFIMAResults(UnivariateResults, of=ConditionalARFIMA):
    """A fitted ARFIMA model. Start with ``summary()``.

    It has `implied_acf`, and the methods of `UnivariateResults`, such as ``conf_int``, ``t_test`` and ``forecast``.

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

    def _remarks(self) -> list[str]:
        return stationarity_remarks(self._fit)


class ExactARFIMAResults(ARFIMAResults, of=ExactARFIMA):
    __doc__ = ARFIMAResults.__doc__  # only the forecasts differ: they are the best from the finite past

    _last = 0, (np.empty(0), np.empty(0), np.empty(0))

    def _ahead(self, steps: int) -> tuple[Array, Array, Array]:
        """The expected deviations, the matrix that takes future errors to deviations, and the errors' variances."""
        if self._last[0] != steps:
            parts, theta, nobs = self._parts, self._estimate.params, self.nobs
            assert isinstance(parts, ExactARFIMA)
            if steps * (nobs + steps) > MAX_DRAWS:
                raise ValueError(
                    f"Exact forecasts need steps times (observations + steps) to be at most {MAX_DRAWS:,}. "
                    "Forecast fewer steps, or filter these parameters through likelihood='css'."
                )
            rows = np.vstack(
                [np.append(parts.mean.deviation(theta).value, np.zeros(steps)), np.eye(steps, nobs + steps, nobs)]
            )
            errors, ratio = parts.whiten(theta, rows)
            inverse = solve_triangular(errors[1:, nobs:].T, np.eye(steps), lower=True)
            self._last = steps, (-inverse @ errors[0, nobs:], inverse, ratio[nobs:] * theta[-1])
        return self._last[1]

    def _carried(self, steps: int) -> Array:
        return self._ahead(steps)[0][:, None]

    def _response(self, future: Future, errors: Array) -> Array:
        return self._feed_back(future, np.tensordot(self._ahead(len(errors))[1], errors, 1))

    def _expected_matrices(self, future: Future, steps: int) -> Array:
        return self._ahead(steps)[2][None, None]

    def _error_variance(self, future: Future, matrices: Array) -> Array:
        return self._response(future, np.eye(matrices.shape[2])[:, None]) ** 2 @ matrices[0, 0]

    def _run(self, future: Future, shocks: Array) -> tuple[Array, Array]:
        matrices = self._expected_matrices(future, len(shocks))
        return matrices, self._response(future, shocks * np.sqrt(matrices.T))

    def _variances_from(self, origins: range, steps: int) -> Iterator[Array]:
        if steps > 1:
            raise ValueError("Under the exact likelihood, rolling forecasts need steps=1. Use likelihood='css'.")
        yield self._matrices[0, :, origins.start : origins.stop]
