"""The exact Gaussian likelihood of a regression with ARFIMA errors."""

import numpy as np

from lmgarch._filters.autodiff import Node, product
from lmgarch._filters.innovations import innovations
from lmgarch._likelihoods.simulation import BURN
from lmgarch._likelihoods.univariate import UnivariateLikelihood
from lmgarch._utils.types import Array

_TINY = 1e-40


class ExactARFIMA(UnivariateLikelihood):
    """The errors are those of the best prediction from the finite past, so their variance falls to sigma2."""

    bootstrap_burn = BURN  # The sample is a part of a stationary series, and so has a past.

    @property
    def runs_date_by_date(self) -> bool:
        return True

    def whiten(self, theta: Array, rows: Array) -> tuple[Array, Array]:
        """The prediction errors of each row, and their variance over sigma2."""
        mean, polynomials = self.mean, []
        for terms, sign in ((mean.ar, -1.0), (mean.ma, 1.0)):
            real = terms.polynomial(theta.real, sign)
            polynomials.append(real + 1j * terms.polynomial(theta.imag, sign, 0.0) if np.iscomplexobj(theta) else real)
        try:
            return innovations(theta[mean.d].item(), polynomials[0], polynomials[1], rows)
        except ValueError:  # not stationary
            return rows * np.nan, np.full(rows.shape[1], np.nan)

    def errors(self, theta: Array) -> Node:
        return Node(self.whiten(theta, self.mean.deviation(theta).value[None])[0][0])

    def paths(self, theta: Array) -> tuple[Node, Node]:
        mean = self.mean
        deviation = mean.deviation(theta).value[None]
        errors, ratio = self.whiten(theta, np.vstack([deviation, mean.negated_x]))
        by_error, by_ratio = list(zip(mean.slopes, errors[1:], strict=True)), []
        for at in mean.positions[len(mean.slopes) :]:
            moved = self.whiten(theta + 1j * _TINY * (np.arange(len(theta)) == at), deviation)
            by_error.append((at, moved[0][0].imag / _TINY))
            by_ratio.append((at, moved[1].imag / _TINY))
        error = Node(errors[0], partials=by_error)
        return error, product(Node(ratio, partials=by_ratio), self.volatility.variance(theta, error))
