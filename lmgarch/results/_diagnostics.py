"""The part of every results class that concerns the residuals."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pandas as pd
from statsmodels.iolib.summary import Summary
from statsmodels.stats.contrast import ContrastResults

from lmgarch._filters.matrices import pairs
from lmgarch._inference.records.specification import L
from lmgarch._output.memory_report import MemoryReport, is_quick_to_profile, memory_report
from lmgarch._output.summary import summarise
from lmgarch._stats import residuals
from lmgarch._utils.arguments import flag, one_of, probability
from lmgarch._utils.types import Array, Labelled, Order
from lmgarch.results._uncertainty import Uncertainty


class Diagnostics(Uncertainty[L], ABC):
    """Residuals, their tests, and the summary."""

    @property
    @abstractmethod
    def resid(self) -> Labelled:
        """The errors of the mean."""

    @property
    @abstractmethod
    def conditional_variance(self) -> Labelled:
        """Each error's variance, given all earlier observations."""

    @property
    @abstractmethod
    def _matrices(self) -> Array:
        """The errors' conditional covariance matrices, with the dates last."""

    @property
    def fittedvalues(self) -> Labelled:
        """The conditional mean."""
        return self.model.endog - self.resid

    @property
    def conditional_volatility(self) -> Labelled:
        """The square root of `conditional_variance`."""
        return np.sqrt(self.conditional_variance)

    @property
    def std_resid(self) -> Labelled:
        """The errors over their conditional volatility."""
        return self.resid / self.conditional_volatility

    def _frame(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index=self._spec.sample.index, columns=self._spec.labels)

    @cached_property
    def _tested(self) -> dict[str, tuple[Array, Array]]:
        """For each equation, the standardised and the raw residuals."""
        h, e = self._matrices, self.resid.reshape(self.nobs, -1).T
        tested = {label: (e[at] / np.sqrt(h[at, at]), e[at]) for at, label in enumerate(self._spec.labels)}
        for label, (row, column) in zip(self._spec.crosses, pairs(len(h)), strict=True):
            surprise = e[row] * e[column] - h[row, column]
            tested[label] = surprise / np.sqrt(h[row, row] * h[column, column] + h[row, column] ** 2), surprise
        return tested

    def _pair(self, caused: str, causing: str) -> list[int]:
        labels = self._spec.labels
        return [labels.index(one_of(*item, labels)) for item in (("caused", caused), ("causing", causing))]

    def _test_zeros(self, positions: Array) -> ContrastResults:
        free = [at for at in positions if at not in self._estimate.fixed]
        if not free:
            raise ValueError("The model has no free parameter to test: those concerned are absent or fixed.")
        return self.wald_test(np.eye(len(self.params))[free])

    def _each(self, test: Callable[[Array, Array], pd.DataFrame], equation: str | None) -> pd.DataFrame:
        """A residual test for one equation, or for all of them stacked."""
        if equation is None and len(self._tested) > 1:
            return pd.concat({label: test(*pair) for label, pair in self._tested.items()}, names=["equation"])
        label = next(iter(self._tested)) if equation is None else one_of("equation", equation, self._tested)
        return test(*self._tested[label])

    @cached_property
    def _profiled(self) -> MemoryReport:
        return memory_report(self._original[1], with_profile=True)

    def _remarks(self) -> list[str]:
        """Notes for the summary that belong to one kind of model."""
        return []

    def test_serial_correlation(
        self,
        method: str = "boxpierce",
        lags: Order = (10, 15, 20),
        squared: bool = False,
        model_df: int = 0,
        *,
        equation: str | None = None,
    ) -> pd.DataFrame:
        """Portmanteau tests on the standardised residuals: ``statistic`` and ``pvalue``, a row per lag.

        Parameters
        ----------
        method : {"boxpierce", "ljungbox"}
        lags : int or sequence of int
            Each test covers all lags up to its own.
        squared : bool
            Test the squares, for volatility that the model has missed. Under very fat tails that rejects too
            often: with t(5) errors, about 8% of true models at 5%.
        model_df : int
            Subtracted from the degrees of freedom.
        equation : str, optional
            With several series, the label of one, or ``"cov"``. By default all are stacked.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> table = res.test_serial_correlation("ljungbox", lags=[5, 10], squared=True)
        >>> table.index.tolist(), list(table.columns)
        ([5, 10], ['statistic', 'pvalue'])
        """
        return self._each(
            lambda z, _: residuals.serial_correlation(z * z if squared else z, method, lags, model_df), equation
        )

    def test_sign_bias(self, *, equation: str | None = None) -> pd.DataFrame:
        """Engle and Ng's tests for asymmetry that the model has missed.

        Rows ``sign``, ``negative_size`` and ``positive_size`` hold t values; ``joint`` is chi-square(3).
        """
        return self._each(residuals.sign_bias, equation)

    def test_normality(self, *, equation: str | None = None) -> pd.DataFrame:
        """Rows ``skewness``, ``kurtosis`` (3 if normal) and ``jarque_bera`` of the standardised residuals."""
        return self._each(lambda z, _: residuals.normality(z), equation)

    def test_heteroskedasticity(self, lags: Order = (5, 10), *, equation: str | None = None) -> pd.DataFrame:
        """Engle's ARCH-LM test on the standardised residuals, a row per lag."""
        return self._each(lambda z, _: residuals.arch_lm(z, lags), equation)

    def diagnostics(self) -> pd.DataFrame:
        """The p-values of the Box-Pierce (Q, and Q2 on squares), sign-bias and normality tests, by equation.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.BivariateGARCH(lg.datasets.simulated_market().returns).fit()
        >>> list(res.diagnostics().columns)
        ['spot', 'futures', 'cov']
        """
        return pd.DataFrame({label: residuals.diagnostic_pvalues(*pair) for label, pair in self._tested.items()})

    def summary(self, alpha: float = 0.05, *, title: str | None = None, profile: bool | None = None) -> Summary:
        """The settings, the estimates, the diagnostics, and any cautions.

        The notes beneath say if the fit is explosive or on a bound, what that means, and what to try.

        Parameters
        ----------
        alpha : float
            The intervals have the level ``1 - alpha``.
        title : str, optional
            In place of the model's own.
        profile : bool, optional
            Whether a long-memory fit also gets, for each d, the interval of ``profile`` and the result of
            ``test_long_memory``. By default it does if it has one d, and is small enough for the compiled engine to
            take about a second. That choice is the same without the engine, where the profile takes longer.

        Returns
        -------
        Summary
            Print it, or use ``as_text``, ``as_html``, ``as_latex`` or ``as_csv``.

        Examples
        --------
        >>> import lmgarch as lg
        >>> res = lg.GARCH(lg.datasets.simulated_market().returns["spot"]).fit()
        >>> "GARCH(1, 1)" in res.summary().as_text()
        True
        """
        alpha, fitted = probability("alpha", alpha), self._original[1]
        wanted = is_quick_to_profile(fitted) if profile is None else flag("profile", profile)
        tables, notes = (self._profiled if wanted else memory_report(fitted, with_profile=False)).shown(alpha)
        return summarise(self, self._fit, tables, self._remarks() + notes, alpha, title)
