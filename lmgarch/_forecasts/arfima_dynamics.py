"""The autocorrelations and the impulse responses of a fitted ARFIMA model.

The model is ``ar(L) (1 - L)^d (y - X b) = ma(L) e``. So ``y - X b`` is fractional noise, ``(1 - L)^-d e``, passed
through the ARMA filter ``psi(L) = ma(L) / ar(L)``.
"""

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve, lfilter

from lmgarch._data.future import Future, checked_feedback
from lmgarch._filters.fractional import noise_acf
from lmgarch._forecasts.responses import mean_response, unit_impulses
from lmgarch._inference.records.fit import Fit
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array

# The ARMA filter is cut off where its weights have decayed by the factor exp(-30), or at the latest after 3e6 lags.
_LOG_DECAY = -30
_LONGEST_FILTER = 3e6
_SMALLEST_DECAY_RATE = 0.01  # This rate applies if the AR polynomial has no roots, or only very large ones.


def _ar_polynomial(fit: Fit[UnivariateLikelihood]) -> Array:
    return fit.spec.likelihood.mean.ar.polynomial(fit.estimate.params, -1.0)


def _ma_polynomial(fit: Fit[UnivariateLikelihood]) -> Array:
    return fit.spec.likelihood.mean.ma.polynomial(fit.estimate.params, 1.0)


def ar_roots(fit: Fit[UnivariateLikelihood]) -> Array:
    """Return the roots of ``1 - ar.L1 L - ar.L2 L^2 - ...``."""
    return np.roots(_ar_polynomial(fit)[::-1])


def ma_roots(fit: Fit[UnivariateLikelihood]) -> Array:
    """Return the roots of ``1 + ma.L1 L + ma.L2 L^2 + ...``."""
    return np.roots(_ma_polynomial(fit)[::-1])


def require_stationary(fit: Fit[UnivariateLikelihood]) -> None:
    """Raise an exception if d is too large for the series to have autocorrelations."""
    d = fit.estimate.params[fit.spec.likelihood.mean.d]
    if d >= 0.5:
        raise ValueError(f"With d = {d:.3f} the series is not stationary, so it has no autocorrelations.")


def implied_acf(fit: Fit[UnivariateLikelihood], lags: int) -> pd.Series:
    """Return the autocorrelations of a stationary model at the lags 0 to `lags`.

    The autocovariances are those of fractional noise, convolved with those of the ARMA filter.
    """
    mean = fit.spec.likelihood.mean
    decay_rate = np.max(1 / np.abs(ar_roots(fit)), initial=_SMALLEST_DECAY_RATE)
    filter_lags = int(min(_LOG_DECAY / np.log(decay_rate), _LONGEST_FILTER)) + mean.ar.order + mean.ma.order
    psi = lfilter(_ma_polynomial(fit), _ar_polynomial(fit), np.eye(1, filter_lags + 1)[0])
    filter_covariances = fftconvolve(psi, psi[::-1])

    d = fit.estimate.params[mean.d].item()
    two_sided_lags = np.abs(np.arange(-filter_lags, lags + filter_lags + 1))
    noise_correlations = noise_acf(d, lags + filter_lags)[two_sided_lags]
    covariances = fftconvolve(noise_correlations, filter_covariances, "valid")
    return pd.Series(covariances / covariances[0], name="acf").rename_axis("lag")


def impulse_responses(fit: Fit[UnivariateLikelihood], steps: int) -> pd.Series:
    """Return the response of the series to a residual of 1, at the horizons 0 to `steps`."""
    count = steps + 1
    # A response does not depend on the values of the regressors, only on which of them are lags of the series.
    future = Future([], {}, checked_feedback(fit.spec.sample, count))
    responses = mean_response(future, fit.spec.likelihood.means, fit.estimate.params, unit_impulses(count, 1))
    return pd.Series(responses[:, 0, 0], name=fit.spec.labels[0]).rename_axis("horizon")
