"""The arguments of ``from_formula``, prepared for the reader in ``_data/readers.py``.

Besides the formula of the mean, some options refer to data: ``variance``, ``maturity`` and ``realized``. The reader
wants each of them as a piece of a patsy formula. If the user gave values instead of a name or an expression, the
values are first added to the data as new columns. So the functions for these options return the data as well.
"""

import re
from collections.abc import Mapping, Sequence
from keyword import iskeyword

import pandas as pd

from lmgarch._data.containers import as_frame, is_pandas
from lmgarch._data.formulas.design import parse
from lmgarch._data.readers import with_extra
from lmgarch._utils.messages import listed
from lmgarch._utils.types import Data, Formulas

# This matches "Intercept" where it is a whole term of a formula's right side. The first group is the "+" before it.
_INTERCEPT_TERM = re.compile(r"(^|\+)\s*Intercept\s*($|(?=[-+]))")


def one_formula(formula: Formulas) -> str:
    """Return the formula of a model of one series, which must be a string."""
    if not isinstance(formula, str):
        raise TypeError(f"The formula must be a string such as 'r ~ 1', not {type(formula).__name__}.")
    return formula


def left_side(formula: object) -> str:
    """Return the name or the expression on the left of a formula's ``~``."""
    return parse(formula).lhs_termlist[0].name()


def labelled_formulas(formula: Formulas, model_name: str, series_count: int | None) -> tuple[list[str], list[str]]:
    """Return the labels and the formulas of a model of several series.

    The labels are the keys of a dict of formulas, or the left sides of a list of formulas. A `series_count` of None
    allows any number of formulas from two upwards.
    """
    if isinstance(formula, str) or not isinstance(formula, Mapping | Sequence):
        raise TypeError("Give one formula for each series: a dict by label, or a list as in ['a ~ 1', 'b ~ 1'].")
    count_is_right = len(formula) >= 2 if series_count is None else len(formula) == series_count
    if not count_is_right:
        raise ValueError(f"{model_name} takes {series_count or 'two or more'} formulas, not {len(formula)}.")
    formulas = list(formula.values() if isinstance(formula, Mapping) else formula)
    left_sides = [left_side(text) for text in formulas]
    if len(set(left_sides)) < len(left_sides):
        raise ValueError(f"The formulas have the same column twice on the left: {listed(left_sides)}.")
    labels = [str(label) for label in formula] if isinstance(formula, Mapping) else left_sides
    return labels, formulas


def _as_factor(text: str, data: Data) -> str:
    """Return a column's name or an expression in a form that patsy reads as a single factor.

    ``Q`` quotes a column's name that is not valid Python. ``I`` makes operators such as ``+`` mean arithmetic.
    """
    if text.isidentifier() and not iskeyword(text):
        return text
    return f"Q({text!r})" if text in data else f"I({text})"


def _add_columns(values: Data, data: Data, option: str) -> tuple[pd.DataFrame, list[str]]:
    """Return the data with the `values` of an option as further columns, and the names of those columns."""
    return with_extra(as_frame(data, "data"), option, values, is_pandas(data))


def column_formula(value: Data, data: Data, option: str) -> tuple[Data, str]:
    """Return the data, and the patsy factor for an option that stands for one column.

    The `value` is the name of a column, an expression, or the column's values.
    """
    if data is None:
        # The reader refuses a call without data, and has the right message for it.
        return data, ""
    if isinstance(value, str):
        data = as_frame(data, "data")
        return data, _as_factor(value, data)
    data, names = _add_columns(value, data, option)
    return data, _as_factor(names[0], data)


def variance_formula(variance: Data, data: Data) -> tuple[Data, str]:
    """Return the data, and the right side of a formula for the regressors in a variance.

    The option `variance` is either such a right side, with or without a leading ``~``, or columns of values.
    """
    if not isinstance(variance, str):
        data, names = _add_columns(variance, data, "variance")
        return data, " + ".join(["1", *(_as_factor(name, data) for name in names)])
    left, _, right = variance.rpartition("~")
    if left.strip():
        raise ValueError("With a formula for the mean, variance is the right side of one, as in '~ monday'.")
    # The regressor that patsy calls "Intercept" is dropped later, because omega takes its place. A column of the data
    # that has the same name must stay, so it is renamed to "I(Intercept)".
    return data, _INTERCEPT_TERM.sub(r"\1 I(Intercept) ", right).strip()
