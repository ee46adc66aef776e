"""The diagnostic tests of a fit's residuals, equation by equation. The statistics are in ``_stats/residuals.py``.

Each series is one equation. With several series, each covariance is an equation too. Its residual is ``e1 e2 - h12``,
the product of the two series' residuals less their conditional covariance. That is standardised by
``sqrt(h11 h22 + h12^2)``, its standard deviation under the normal distribution.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from lmgarch._filters.matrices import pairs
from lmgarch._inference.records.specification import Specification
from lmgarch._likelihoods.base import Likelihood
from lmgarch._stats import residuals as statistics
from lmgarch._utils.arguments import one_of
from lmgarch._utils.types import Array, Order


class ResidualTests:
    """The residuals of each equation, and their tests.

    Every test takes the label of one `equation`, or None for all of them.
    """

    def __init__(self, spec: Specification[Likelihood], residuals: Array, covariances: Array) -> None:
        """`residuals` is dates by series, and `covariances` is series by series by dates."""
        e, h = residuals.T, covariances
        # For each label, these are the standardised residuals and the raw residuals.
        self._equations: dict[str, tuple[Array, Array]] = {}
        for i, label in enumerate(spec.labels):
            self._equations[label] = e[i] / np.sqrt(h[i, i]), e[i]
        for label, (i, j) in zip(spec.cov_labels, pairs(len(h)), strict=True):
            raw = e[i] * e[j] - h[i, j]
            self._equations[label] = raw / np.sqrt(h[i, i] * h[j, j] + h[i, j] ** 2), raw

    def _apply(self, test: Callable[[Array, Array], pd.DataFrame], equation: str | None) -> pd.DataFrame:
        """Call ``test(standardised, raw)`` for one equation, or for all of them and stack the tables."""
        if equation is not None:
            return test(*self._equations[one_of("equation", equation, self._equations)])
        tables = {label: test(standardised, raw) for label, (standardised, raw) in self._equations.items()}
        if len(tables) > 1:
            return pd.concat(tables, names=["equation"])
        (only_table,) = tables.values()
        return only_table

    def serial_correlation(
        self, equation: str | None, *, method: str, lags: Order, squared: bool, model_df: int
    ) -> pd.DataFrame:
        """Return Box-Pierce or Ljung-Box tests of the standardised residuals, or of their squares."""

        def test(z: Array, raw: Array) -> pd.DataFrame:
            return statistics.serial_correlation(z * z if squared else z, method, lags, model_df)

        return self._apply(test, equation)

    def sign_bias(self, equation: str | None) -> pd.DataFrame:
        """Return Engle and Ng's tests of whether the last residual's sign or size predicts the next squared shock."""
        return self._apply(statistics.sign_bias, equation)

    def normality(self, equation: str | None) -> pd.DataFrame:
        """Return the tests of skewness and kurtosis, and the Jarque-Bera test."""
        return self._apply(lambda z, raw: statistics.normality(z), equation)

    def arch_lm(self, equation: str | None, lags: Order) -> pd.DataFrame:
        """Return Engle's ARCH-LM test for each of the `lags`."""
        return self._apply(lambda z, raw: statistics.arch_lm(z, lags), equation)

    def pvalues(self) -> pd.DataFrame:
        """Return the p-values of the tests that a summary shows, with a column for each equation."""
        columns = {label: statistics.diagnostic_pvalues(z, raw) for label, (z, raw) in self._equations.items()}
        return pd.DataFrame(columns)
