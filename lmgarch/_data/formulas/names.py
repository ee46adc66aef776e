"""What the code of a formula says: the names that it uses, at which lags, and what it compares."""

import ast
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from patsy import Term

from lmgarch._utils.arguments import whole_number
from lmgarch._utils.types import Data

_WINDOWS = {"rolling", "ewm", "expanding", "groupby"}
_TOTALS = {"mean", "std", "var", "median", "quantile", "percentile", "min", "max", "sum"}
_SHAPES = {"len", "index", "shape", "size", "ones_like", "zeros_like"}
_FILLS = {"fillna", "ffill", "bfill", "nan_to_num", "isna", "notna", "isnull", "notnull", "isnan", "isfinite"}
_COMPARISONS = {"gt", "ge", "lt", "le", "eq", "ne", "between", "isin", "greater", "less", "equal", "not_equal"}


def lag(x: Data, k: int = 1) -> Data:
    """`x` as it was `k` rows earlier."""
    if isinstance(k, int | np.integer) and k < 0:
        raise ValueError(f"lag(x, {k}) would look ahead. Lags must not be negative.")
    k = whole_number("The k of lag(x, k)", k, 0)
    if isinstance(x, pd.Series | pd.DataFrame):
        return x.shift(k)
    if np.ndim(x) == 0:
        raise TypeError("lag() needs a column. For a lagged category write C(lag(x, k)), not lag(C(x), k).")
    return (pd.Series(x) if np.ndim(x) == 1 else pd.DataFrame(x)).shift(k).to_numpy()


def _callee(node: ast.AST) -> str:
    """The name of the function or method that a node calls, if any."""
    return getattr(node.func, "id", getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def _column(node: ast.AST) -> str | None:
    if isinstance(node, ast.Call) and _callee(node) == "Q" and node.args and isinstance(node.args[0], ast.Constant):
        return str(node.args[0].value)
    return node.id if isinstance(node, ast.Name) else None


@dataclass
class Names:
    """The names in some terms.

    `values` are read, and of them `numeric` appear outside ``C()``. `called` are functions. `bound` are
    the variables of a lambda or a comprehension.
    """

    values: list[str] = field(default_factory=list)
    numeric: set[str] = field(default_factory=set)
    called: set[str] = field(default_factory=set)
    bound: set[str] = field(default_factory=set)

    @classmethod
    def of(cls, terms: Iterable[Term]) -> "Names":
        names = cls()
        for term in terms:
            for factor in term.factors:
                names._visit(ast.parse(factor.code, mode="eval"), categorical=False)
        return names

    def _visit(self, node: ast.AST, categorical: bool) -> None:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            self.called.add(node.func.id)
            children.remove(node.func)
            categorical = categorical or node.func.id == "C"
        if isinstance(node, ast.arg):
            self.bound.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            self.bound.add(node.id)
        elif (name := _column(node)) is not None:
            self.values += [name] * (name not in self.values)
            self.numeric |= set() if categorical else {name}
        for child in children:
            self._visit(child, categorical)


def _is_one_value(node: ast.AST) -> bool:
    """Whether a node takes no more from a column than its length, one element or a total."""
    if isinstance(node, ast.Subscript):
        return isinstance(node.slice, ast.Constant | ast.UnaryOp)
    if isinstance(node, ast.Attribute):
        return node.attr in _SHAPES
    if isinstance(node, ast.Call) and _callee(node).removeprefix("nan") in _TOTALS:
        by_row = any(word.arg == "axis" for word in node.keywords)
        return not by_row and not any(_callee(part) in _WINDOWS for part in ast.walk(node))
    return _callee(node) in _SHAPES


def _walk(node: ast.AST, delay: int, evaluate: Callable[[str], Data]) -> Iterator[tuple[ast.AST, int]]:
    """The nodes that have a value for each row, and by how many rows that is lagged on its way to the result."""
    if _is_one_value(node):
        return
    yield node, delay
    children = list(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call) and _callee(node) in ("lag", "shift"):
        method = isinstance(node.func, ast.Attribute) and _callee(node) == "shift"
        given: list[ast.AST] = [*([node.func] if method else []), *node.args]
        given += [word.value for word in node.keywords if word.arg in ("x", "k", "periods")]
        try:
            children, delay = given[:1], delay + (int(evaluate(ast.unparse(given[1]))) if given[1:] else 1)
        except (NameError, TypeError):  # the lag is a comprehension's own variable
            children, delay = given[:1], delay + 1
    elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
        children.remove(node.func)
    for child in children:
        yield from _walk(child, delay, evaluate)


def lags_of(code: str, evaluate: Callable[[str], Data]) -> list[tuple[str, int]]:
    """Each name that some code reads row by row, with its lag."""
    nodes = _walk(ast.parse(code, mode="eval"), 0, evaluate)
    return [(name, delay) for node, delay in nodes if (name := _column(node)) is not None]


def compared(code: str, evaluate: Callable[[str], Data]) -> list[tuple[str, int]]:
    """The operands of comparisons, which hide a missing value, with their lags; none if the code minds NaN itself."""
    tree = ast.parse(code, mode="eval")
    if any(_callee(node) in _FILLS or isinstance(node, ast.Lambda | ast.comprehension) for node in ast.walk(tree)):
        return []
    found: list[tuple[ast.AST, int]] = []
    for node, delay in _walk(tree, 0, evaluate):
        if isinstance(node, ast.Compare):
            found += [(side, delay) for side in (node.left, *node.comparators)]
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute) and _callee(node) in _COMPARISONS:
            found += [(side, delay) for side in (node.func.value, *node.args)]
    return [(ast.unparse(side), delay) for side, delay in found]


def takes_totals(terms: Iterable[Term]) -> bool:
    codes = (factor.code for term in terms for factor in term.factors)
    return any(_is_one_value(node) for code in codes for node in ast.walk(ast.parse(code, mode="eval")))
