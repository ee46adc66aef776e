"""The names that a formula uses, and what they stand for outside the data."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from patsy import Term

from lmgarch._messages import whole_number


def lag(x: Any, k: int = 1) -> Any:
    """`x` as it was `k` rows earlier."""
    if isinstance(k, int | np.integer) and k < 0:
        raise ValueError(f"lag(x, {k}) would look ahead. Lags must not be negative.")
    k = whole_number("The k of lag(x, k)", k, 0)
    if isinstance(x, pd.Series | pd.DataFrame):
        return x.shift(k)
    if np.ndim(x) == 0:
        raise TypeError("lag() needs a column. For a lagged category write C(lag(x, k)), not lag(C(x), k).")
    return (pd.Series(x) if np.ndim(x) == 1 else pd.DataFrame(x)).shift(k).to_numpy()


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

    def _add(self, name: str, categorical: bool) -> None:
        if name not in self.values:
            self.values.append(name)
        if not categorical:
            self.numeric.add(name)

    def _visit(self, node: ast.AST, categorical: bool) -> None:
        children = list(ast.iter_child_nodes(node))
        if isinstance(node, ast.arg):
            self.bound.add(node.arg)
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            self.bound.add(node.id)
        elif isinstance(node, ast.Name):
            self._add(node.id, categorical)
        elif isinstance(node, ast.Call) and isinstance(node.func, ast.Name):
            self.called.add(node.func.id)
            children.remove(node.func)
            categorical = categorical or node.func.id == "C"
            if node.func.id == "Q" and node.args and isinstance(node.args[0], ast.Constant):
                self._add(str(node.args[0].value), categorical)
        for child in children:
            self._visit(child, categorical)
