"""Calls to statsmodels that depend on its version or on its private functions, kept together in one place."""

import inspect
from collections.abc import Callable
from typing import Any

from statsmodels.tsa.stattools import zivot_andrews


def as_tuple(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """Call a statsmodels test, such as ``kpss``, and return its result as a plain tuple.

    statsmodels 0.15 warns unless `result_object` says which kind of result to return, but 0.14 has no such argument.
    """
    if "result_object" in inspect.signature(function).parameters:
        options["result_object"] = False
    return function(*args, **options)


def zivot_andrews_table(statistic: float) -> tuple[float, dict[str, float]]:
    """Return the p-value and the critical values of the Zivot-Andrews statistic for a shift in level.

    statsmodels has no public function for its table, so this calls a private method.
    """
    return zivot_andrews._za_crit(statistic, "c")
