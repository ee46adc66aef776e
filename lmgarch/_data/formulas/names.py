"""This module defines ``lag``, and inspects a formula's code for the names, lags and comparisons that it uses.

Each factor of a formula is a Python expression, so it can be parsed into a syntax tree. From ``I(lag(r, 2) < 0)``, for
example, this module learns that the column ``r`` is read, that it is read two rows earlier, and that it is compared
with a number. Forecasts need these facts to tell which future regressors are known.
"""

import ast
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from patsy import Term

from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data

# These functions reduce a whole column to one number, as in x.mean().
_STATISTICS = {"mean", "std", "var", "median", "quantile", "percentile", "min", "max", "sum"}
# After one of these methods, a statistic has a value for each row or group, as in x.rolling(5).mean().
_WINDOW_METHODS = {"rolling", "ewm", "expanding", "groupby"}
# These functions and attributes use a column's length or labels, but not its values.
_SHAPE_ONLY = {"len", "index", "shape", "size", "ones_like", "zeros_like"}
# Code that calls one of these functions deals with missing values itself.
_NAN_HANDLERS = {"fillna", "ffill", "bfill", "nan_to_num", "isna", "notna", "isnull", "notnull", "isnan", "isfinite"}
# These methods of pandas and functions of numpy compare values, as in x.gt(0) or np.greater(x, 0).
_COMPARISONS = {"gt", "ge", "lt", "le", "eq", "ne", "between", "isin", "greater", "less", "equal", "not_equal"}

# An evaluator runs a piece of code with the formula's variables. It finds the value of k in lag(x, k).
Evaluator = Callable[[str], Data]


def lag(x: Data, k: int = 1) -> Data:
    """Return `x` as it was `k` rows earlier. The first `k` rows are missing."""
    if isinstance(k, int | np.integer) and k < 0:
        raise ValueError(f"lag(x, {k}) would look ahead. Lags must not be negative.")
    k = whole_number("The k of lag(x, k)", k, 0)
    if isinstance(x, pd.Series | pd.DataFrame):
        return x.shift(k)
    if np.ndim(x) == 0:
        raise TypeError("lag() needs a column. For a lagged category write C(lag(x, k)), not lag(C(x), k).")
    as_pandas = pd.Series(x) if np.ndim(x) == 1 else pd.DataFrame(x)
    return as_pandas.shift(k).to_numpy()


def _called_name(node: ast.AST) -> str:
    """Return the name of the function or method that a node calls, or "" if the node is not such a call."""
    if isinstance(node, ast.Call):
        if isinstance(node.func, ast.Name):
            return node.func.id
        if isinstance(node.func, ast.Attribute):
            return node.func.attr
    return ""


def _variable_name(node: ast.AST) -> str | None:
    """Return the variable that a node names, either as ``x`` or in patsy's quoted form ``Q("x")``, or None."""
    if isinstance(node, ast.Name):
        return node.id
    if isinstance(node, ast.Call) and _called_name(node) == "Q" and node.args:
        quoted = node.args[0]
        if isinstance(quoted, ast.Constant):
            return str(quoted.value)
    return None


@dataclass
class FormulaNames:
    """This class lists the names that appear in some terms of a formula, by the way that they are used.

    Attributes
    ----------
    variables
        The names whose values are read, in order of first appearance. They may be columns or other variables.
    numeric
        The variables that appear outside ``C()``, and so are not declared to be categories.
    called
        The names of the functions that are called.
    bound
        The local variables of a lambda or a comprehension.
    """

    variables: list[str] = field(default_factory=list)
    numeric: set[str] = field(default_factory=set)
    called: set[str] = field(default_factory=set)
    bound: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "FormulaNames":
        """Collect the names in every factor of the terms."""
        names = cls()
        for term in terms:
            for factor in term.factors:
                names._visit(ast.parse(factor.code, mode="eval"), categorical=False)
        return names

    def _visit(self, node: ast.AST, categorical: bool) -> None:
        """Record the names in a node and below it. `categorical` is true inside a call of ``C()``."""
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            self.called.add(node.func.id)
            children.remove(node.func)  # The function's name is not a variable.
            categorical = categorical or node.func.id == "C"
        name = _variable_name(node)
        if isinstance(node, ast.arg):
            self.bound.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            self.bound.add(node.id)
        elif name is not None:
            if name not in self.variables:
                self.variables.append(name)
            if not categorical:
                self.numeric.add(name)
        for child in children:
            self._visit(child, categorical)


def _summarises_column(node: ast.AST) -> bool:
    """Return whether a node takes only a column's shape, one element or a statistic, and not a value for each row.

    Examples are ``len(x)``, ``x.iloc[-1]`` and ``x.mean()``.
    """
    if isinstance(node, ast.Subscript):
        return isinstance(node.slice, ast.Constant | ast.UnaryOp)  # The -1 of x.iloc[-1] is a unary operation.
    if isinstance(node, ast.Attribute):
        return node.attr in _SHAPE_ONLY
    if isinstance(node, ast.Call) and _called_name(node).removeprefix("nan") in _STATISTICS:
        has_axis = any(keyword.arg == "axis" for keyword in node.keywords)
        return not has_axis and not any(_called_name(inner) in _WINDOW_METHODS for inner in ast.walk(node))
    return _called_name(node) in _SHAPE_ONLY


def _split_lag_call(call: ast.Call, evaluate: Evaluator) -> tuple[list[ast.AST], int]:
    """Split ``lag(x, k)`` or ``x.shift(k)`` into the node of x, in a list, and the value of k."""
    arguments: list[ast.AST] = []
    if isinstance(call.func, ast.Attribute) and call.func.attr == "shift":
        arguments.append(call.func)  # A method's first argument is the object that it is called on.
    arguments += call.args
    arguments += [keyword.value for keyword in call.keywords if keyword.arg in ("x", "k", "periods")]
    try:
        periods = int(evaluate(ast.unparse(arguments[1]))) if len(arguments) > 1 else 1
    except (NameError, TypeError):
        # k is the local variable of a comprehension, so it cannot be evaluated here. A lag of 1 is assumed.
        periods = 1
    return arguments[:1], periods


def _walk_with_lags(node: ast.AST, delay: int, evaluate: Evaluator) -> Iterator[tuple[ast.AST, int]]:
    """Yield each node that is read row by row, with the total lag that the enclosing calls apply to it.

    `delay` is the lag that has been applied above `node`. In ``lag(x.shift(1), 2)``, the total lag of x is 3.
    """
    if _summarises_column(node):
        return
    yield node, delay
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and _called_name(node) in ("lag", "shift"):
        children, periods = _split_lag_call(node, evaluate)
        delay += periods
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        children.remove(node.func)
    for child in children:
        yield from _walk_with_lags(child, delay, evaluate)


def variable_lags(code: str, evaluate: Evaluator) -> list[tuple[str, int]]:
    """Return a (name, lag) pair for each place where the code reads a variable row by row."""
    pairs = []
    for node, delay in _walk_with_lags(ast.parse(code, mode="eval"), 0, evaluate):
        name = _variable_name(node)
        if name is not None:
            pairs.append((name, delay))
    return pairs


def comparison_operands(code: str, evaluate: Evaluator) -> list[tuple[str, int]]:
    """Return a (code, lag) pair for each operand of each comparison in the code.

    A comparison hides a missing value, since ``NaN < 0`` is False and not NaN. The caller evaluates the operands to
    find such rows. The list is empty if the code deals with missing values itself. It is also empty if the code has a
    lambda or a comprehension, whose parts cannot be evaluated alone.
    """
    tree = ast.parse(code, mode="eval")
    for node in ast.walk(tree):
        if _called_name(node) in _NAN_HANDLERS or isinstance(node, ast.Lambda | ast.comprehension):
            return []
    operands: list[tuple[ast.AST, int]] = []
    for node, delay in _walk_with_lags(tree, 0, evaluate):
        if isinstance(node, ast.Compare):
            operands += [(operand, delay) for operand in (node.left, *node.comparators)]
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and node.func.attr in _COMPARISONS:
            operands += [(operand, delay) for operand in (node.func.value, *node.args)]
    return [(ast.unparse(operand), delay) for operand, delay in operands]


def uses_column_summary(terms: Iterable[Term]) -> bool:
    """Return whether any term uses a summary of a whole column, such as ``x.mean()``, which new rows may change."""
    trees = (ast.parse(factor.code, mode="eval") for term in terms for factor in term.factors)
    return any(_summarises_column(node) for tree in trees for node in ast.walk(tree))
