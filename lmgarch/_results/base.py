"""What every results object offers."""

import copy
from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from statsmodels.base.model import LikelihoodResultsWrapper
from statsmodels.iolib.summary import Summary

from lmgarch._data.appending import appended
from lmgarch._data.sample import Source
from lmgarch._filters.matrices import pairs
from lmgarch._habits import explains_keywords, unknown_member
from lmgarch._messages import one_of, probability
from lmgarch._results import storage
from lmgarch._results.estimate import Estimate
from lmgarch._results.inference import Inference
from lmgarch._results.summary import summarise
from lmgarch._stats import residuals
from lmgarch._storage.samples import State
from lmgarch._typing import Array, Order

if TYPE_CHECKING:
    from lmgarch._models.base import Model

_KEEP_DATA = "The variance depends on the whole sample, so lmgarch results cannot do without their data."


def copy_attributes(source: Any, memo: dict[int, Any]) -> Any:
    """A deep copy that keeps live objects, such as a formula's functions, which saving would not."""
    clone = memo[id(source)] = object.__new__(type(source))
    vars(clone).update(copy.deepcopy(vars(source), memo))
    return clone


class Results(Inference, ABC):
    """Residuals, diagnostics, summaries and saving. A wrapper labels the arrays, if the data had labels."""

    @classmethod
    def _from_state(cls, model: "Model", state: State) -> "ResultsWrapper":
        return model._wrap(Estimate.unpack(state, model.param_names))

    @property
    @abstractmethod
    def resid(self) -> Array:
        """The errors of the mean."""

    @property
    @abstractmethod
    def conditional_variance(self) -> Array:
        """Each error's variance, given all earlier observations."""

    @property
    @abstractmethod
    def _matrices(self) -> Array:
        """The errors' conditional covariance matrices, with the dates last."""

    @property
    def fittedvalues(self) -> Array:
        """The conditional mean."""
        return self.model.endog - self.resid

    @property
    def conditional_volatility(self) -> Array:
        """The square root of `conditional_variance`."""
        return np.sqrt(self.conditional_variance)

    @property
    def std_resid(self) -> Array:
        """The errors over their conditional volatility."""
        return self.resid / self.conditional_volatility

    def _frame(self, values: Array) -> pd.DataFrame:
        return pd.DataFrame(values, index=self.model._sample.index, columns=self.model._labels)

    @cached_property
    def _tested(self) -> dict[str, tuple[Array, Array]]:
        """For each equation, the standardised and the raw residuals."""
        h, e = self._matrices, self.resid.reshape(self.nobs, -1).T
        tested = {label: (e[at] / np.sqrt(h[at, at]), e[at]) for at, label in enumerate(self.model._labels)}
        for label, (row, column) in zip(self.model._crosses, pairs(len(h)), strict=True):
            surprise = e[row] * e[column] - h[row, column]
            tested[label] = surprise / np.sqrt(h[row, row] * h[column, column] + h[row, column] ** 2), surprise
        return tested

    def _pair(self, caused: str, causing: str) -> list[int]:
        labels = self.model._labels
        return [labels.index(one_of(*item, labels)) for item in (("caused", caused), ("causing", causing))]

    def _test_zeros(self, positions: Array) -> Any:
        free = [at for at in positions if at not in self._estimate.fixed]
        if not free:
            raise ValueError("The model has no free parameter to test: those concerned are absent or fixed.")
        return self.wald_test(np.eye(len(self.params))[free])

    def _each(self, test: Any, equation: str | None) -> pd.DataFrame:
        """A residual test for one equation, or for all of them stacked."""
        if equation is None and len(self._tested) > 1:
            return pd.concat({label: test(*pair) for label, pair in self._tested.items()}, names=["equation"])
        label = next(iter(self._tested)) if equation is None else one_of("equation", equation, self._tested)
        return test(*self._tested[label])

    def _remarks(self) -> list[str]:
        """Notes for the summary that belong to one kind of model."""
        return []

    @explains_keywords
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
            Test the squares, for volatility that the model has missed.
        model_df : int
            Subtracted from the degrees of freedom.
        equation : str, optional
            With several series, the label of one, or ``"cov"``. By default all are stacked.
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

    @explains_keywords
    def test_heteroskedasticity(self, lags: Order = (5, 10), *, equation: str | None = None) -> pd.DataFrame:
        """Engle's ARCH-LM test on the standardised residuals, a row per lag."""
        return self._each(lambda z, _: residuals.arch_lm(z, lags), equation)

    def diagnostics(self) -> pd.DataFrame:
        """The p-values of the Box-Pierce (Q, and Q2 on squares), sign-bias and normality tests, by equation."""
        return pd.DataFrame({label: residuals.diagnostic_pvalues(*pair) for label, pair in self._tested.items()})

    @explains_keywords
    def summary(self, alpha: float = 0.05, *, title: str | None = None) -> Summary:
        """The settings, the estimates with ``1 - alpha`` intervals, the diagnostics, and any cautions."""
        return summarise(self, probability("alpha", alpha), title)

    @explains_keywords
    def append(self, new_data: Any, exog: Any = None) -> "ResultsWrapper":
        """Results on the longer sample, with the same parameters and pre-sample values.

        Parameters
        ----------
        new_data : DataFrame, Series, array or SpotFutures
            The rows that follow the sample. For a formula, they hold every column that it uses. For a model
            that a market made, a market that includes the sample's last day.
        exog : DataFrame or array, optional
            The regressors for those rows, if `new_data` does not hold them.
        """
        model = self.model._on(appended(self.model._sample, new_data, exog))
        if not isinstance(new_data, Source):
            model._warn_about_new_rows(self.nobs)
        model._require_defined(self._estimate.params)
        return model._wrap(self._settled())

    def save(self, fname: storage.File, remove_data: bool = False) -> None:
        """Write the results, with their data and formula, to a path or binary file for ``lmgarch.load``."""
        if remove_data:
            raise ValueError(_KEEP_DATA)
        storage.write(self, fname)

    @classmethod
    def load(cls, fname: storage.File) -> Any:
        """The same as ``lmgarch.load``."""
        return storage.load(fname)

    def remove_data(self) -> None:
        """Not available: the variance depends on the whole sample."""
        raise ValueError(_KEEP_DATA)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {**storage.model_state(self.model), "estimate": self._settled().pack(self.model.param_names)}
        return storage.restore, (state,)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Results":
        return copy_attributes(self, memo)


class ResultsWrapper(LikelihoodResultsWrapper):
    """Results with pandas labels, when the data had them."""

    _wrap_attrs = {  # noqa: RUF012
        **LikelihoodResultsWrapper._wrap_attrs,
        **dict.fromkeys(("std_resid", "conditional_variance", "conditional_volatility"), "rows"),
        "normalized_cov_params": None,
    }

    def cov_params(self, r_matrix: Any = None, column: Any = None, *args: Any, **kwargs: Any) -> Any:
        result = self._results.cov_params(r_matrix, column, *args, **kwargs)
        return self.model.data.wrap_output(result.copy(), "cov") if r_matrix is None and column is None else result

    cov_params.__doc__ = Results.cov_params.__doc__

    def conf_int(self, alpha: float = 0.05) -> Any:
        """The ``1 - alpha`` confidence interval of each parameter."""
        return self.model.data.wrap_output(self._results.conf_int(alpha), "columns")

    def save(self, fname: storage.File, remove_data: bool = False) -> None:
        self._results.save(fname, remove_data)

    save.__doc__ = Results.save.__doc__

    def __reduce__(self) -> tuple[Any, ...]:
        return self._results.__reduce__()

    def __deepcopy__(self, memo: dict[int, Any]) -> "ResultsWrapper":
        return type(self)(copy.deepcopy(self._results, memo))

    def __getattr__(self, name: str) -> Any:
        results = object.__getattribute__(self, "_results")
        if hasattr(type(results), name):  # a property that raised, and knows why
            return getattr(results, name)
        raise unknown_member(f"A {type(results.model).__name__} result", name)

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} results: {self.nobs} observations, llf {self.llf:.3f}; see summary()>"
