"""The exact Gaussian likelihood of a regression with ARFIMA errors.

The likelihood is a product over the dates, by the prediction error decomposition. Each residual is the error of the
best linear prediction from the earlier dates of the sample. Its variance is above sigma2 at first, when little of the
past is known, and falls towards sigma2.

The derivatives in d and in the ARMA coefficients come from the complex-step method: for a tiny step s,
``f'(x) = Im f(x + i s) / s``. No difference is taken, so no digits are lost.
"""

import numpy as np

from lmgarch._filters.autodiff import Node, product
from lmgarch._filters.innovations import innovations
from lmgarch._filters.linear import Lags
from lmgarch._likelihoods.simulation import BURN
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array

_COMPLEX_STEP = 1e-40


def _polynomial(terms: Lags, theta: Array, sign: float) -> Array:
    """Return the coefficients of ``1 + sign * terms``, for a real or a complex `theta`."""
    real_part = terms.polynomial(theta.real, sign)
    if not np.iscomplexobj(theta):
        return real_part
    return real_part + 1j * terms.polynomial(theta.imag, sign, 0.0)


class ExactARFIMA(UnivariateLikelihood):
    """The likelihood of a stationary ARFIMA process, with no assumption about the values before the sample."""

    bootstrap_burn = BURN  # The sample is a part of a stationary series, and so has a past.

    @property
    def runs_date_by_date(self) -> bool:
        return True

    def whiten(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        """Return the one-step prediction errors of each series in `rows`, and their variance divided by sigma2.

        Both results are NaN if the parameters are not stationary.
        """
        ar = _polynomial(self.mean.ar, theta, -1.0)
        ma = _polynomial(self.mean.ma, theta, 1.0)
        try:
            return innovations(theta[self.mean.d].item(), ar, ma, rows)
        except ValueError:
            return rows * np.nan, np.full(rows.shape[1], np.nan)

    def errors(self, theta: Array) -> Node:
        """Return the prediction errors without derivatives. The method `paths` gives them with derivatives."""
        errors, _ = self.whiten(theta, self.mean.deviation(theta).value[None])
        return Node(errors[0])

    def residuals_and_variances(self, theta: Array) -> tuple[Node, Node]:
        mean = self.mean
        deviation = mean.deviation(theta).value[None]
        # Whitening is linear, so the whitened rows of -X are the derivatives in the regression coefficients.
        whitened, variance_ratio = self.whiten(theta, np.vstack([deviation, mean.negated_x]))
        error_partials = list(zip(mean.slopes, whitened[1:], strict=True))
        ratio_partials = []
        for position in mean.arfima_positions:
            stepped_theta = theta.astype(complex)
            stepped_theta[position] += 1j * _COMPLEX_STEP
            stepped_errors, stepped_ratio = self.whiten(stepped_theta, deviation)
            error_partials.append((position, stepped_errors[0].imag / _COMPLEX_STEP))
            ratio_partials.append((position, stepped_ratio.imag / _COMPLEX_STEP))
        error = Node(whitened[0], partials=error_partials)
        ratio = Node(variance_ratio, partials=ratio_partials)
        return error, product(ratio, self.volatility.variance(theta, error))
