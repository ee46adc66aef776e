"""Calls to statsmodels that depend on its version."""

import inspect
from collections.abc import Callable
from typing import Any

from statsmodels.tsa.stattools import zivot_andrews


def as_tuple(function: Callable[..., Any], *args: Any, **options: Any) -> Any:
    """statsmodels 0.15 warns unless told which kind of result to return; 0.14 has no such argument."""
    if "result_object" in inspect.signature(function).parameters:
        options["result_object"] = False
    return function(*args, **options)


def zivot_andrews_table(statistic: float) -> tuple[float, dict[str, float]]:
    """The p-value and the critical values for a shift in level. statsmodels has no public way to its table."""
    return zivot_andrews._za_crit(statistic, "c")
