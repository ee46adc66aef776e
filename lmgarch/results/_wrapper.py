"""The wrapper that gives results their pandas labels, as in statsmodels."""

import copy
from collections.abc import Callable
from typing import TypeVar, cast

from statsmodels.base.model import LikelihoodResultsWrapper

from lmgarch._utils.keyword_hints import ExplainsKeywords, unknown_member
from lmgarch._utils.types import Data, Labelled
from lmgarch.results._inference import Inference

R = TypeVar("R")


class ResultsWrapper(LikelihoodResultsWrapper, ExplainsKeywords):
    """Results with pandas labels, when the data had them."""

    _wrap_attrs = {  # noqa: RUF012
        **LikelihoodResultsWrapper._wrap_attrs,
        **dict.fromkeys(("std_resid", "conditional_variance", "conditional_volatility", "pit"), "rows"),
        "normalized_cov_params": None,
    }

    def cov_params(self, r_matrix: Data = None, column: Data = None, *args: Data, **kwargs: Data) -> Labelled:
        result = self._results.cov_params(r_matrix, column, *args, **kwargs)
        return self.model.data.wrap_output(result.copy(), "cov") if r_matrix is None and column is None else result

    cov_params.__doc__ = Inference.cov_params.__doc__

    def conf_int(self, alpha: float = 0.05) -> Labelled:
        """The ``1 - alpha`` confidence interval of each parameter, from its standard error."""
        return self.model.data.wrap_output(self._results.conf_int(alpha), "columns")

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """So that ``isinstance`` agrees with the annotation of ``fit``."""
        return type(object.__getattribute__(self, "_results"))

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
        results = object.__getattribute__(self, "_results")
        if hasattr(type(results), name):  # a property that raised, and knows why
            return getattr(results, name)
        raise unknown_member(f"A {type(results.model).__name__} result", name)

    def __repr__(self) -> str:
        return f"<{type(self.model).__name__} results: {self.nobs} observations, llf {self.llf:.3f}; see summary()>"


def labelled(results: R) -> R:
    """The results as users get them. The wrapper passes every member on, so it stands in for their class."""
    return cast(R, ResultsWrapper(results))
