"""The wrapper that gives results their pandas labels, as in statsmodels.

statsmodels' wrapper holds the real results in its attribute ``_results``, and passes every lookup on to them. An array
whose name is listed in ``_wrap_attrs`` gets the labels of the rows or of the parameters on the way out.
"""

import copy
from collections.abc import Callable
from typing import TypeVar, cast

from statsmodels.base.model import LikelihoodResultsWrapper

from lmgarch._utils.keyword_hints import ExplainsKeywords, unknown_attribute
from lmgarch._utils.types import Data, Labelled

R = TypeVar("R")


class ResultsWrapper(LikelihoodResultsWrapper, ExplainsKeywords):
    """Results with pandas labels, when the data had them."""

    _wrap_attrs = {  # noqa: RUF012
        **LikelihoodResultsWrapper._wrap_attrs,
        **dict.fromkeys(("std_resid", "conditional_variance", "conditional_volatility", "pit"), "rows"),
        "normalized_cov_params": None,  # These results have no such matrix, so there is nothing to label.
    }

    def cov_params(self, r_matrix: Data = None, column: Data = None, *args: Data, **kwargs: Data) -> Labelled:
        """The covariance of the estimates, or of their linear combinations in the rows of `r_matrix`.

        Entries that involve a fixed parameter, or a parameter on a bound, are NaN.
        """
        covariance = self._results.cov_params(r_matrix, column, *args, **kwargs)
        if r_matrix is not None or column is not None:  # The parameters' names fit only the whole matrix.
            return covariance
        return self.model.data.wrap_output(covariance.copy(), "cov")

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """The ``1 - alpha`` confidence interval of each parameter, from its standard error."""
        return self.model.data.wrap_output(self._results.conf_int(alpha), "columns")

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """The class of the wrapped results, so that ``isinstance`` agrees with the annotation of ``fit``."""
        return type(object.__getattribute__(self, "_results"))

    # statsmodels' wrapper has its own save and load, and its own pickling. The results' versions replace them.

    @property
    def save(self) -> Callable[..., None]:
        return self._results.save

    @property
    def load(self) -> Callable[..., object]:
        return self._results.load

    def __reduce__(self) -> tuple[object, ...]:
        return self._results.__reduce__()

    def __deepcopy__(self, memo: dict[int, object]) -> "ResultsWrapper":
        return type(self)(copy.deepcopy(self._results, memo))

    def __getattr__(self, name: str) -> Labelled:
        """Explain a failed lookup. Python calls this method only after the usual lookup raised an AttributeError."""
        results = object.__getattribute__(self, "_results")
        if hasattr(type(results), name):
            # The member exists, so it is a property that raised. It is read again to show its own message.
            return getattr(results, name)
        raise unknown_attribute(f"A {type(results.model).__name__} result", name)

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} results: {self.nobs} observations, llf {self.llf:.3f}; see summary()>"


def labelled(results: R) -> R:
    """Wrap `results` for the user. The wrapper passes every member on, so it is annotated with the results' class."""
    return cast(R, ResultsWrapper(results))
