"""The shape of the package."""

import ast
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import lmgarch as lg

LAYERS = [
    "_version _typing _messages _habits",
    "_filters",
    "_components",
    "_estimation",
    "_data",
    "_storage",
    "_stats _graphics",
    "longmemory",
    "_results",
    "_models",
    "_markets",
    "batch",
    "hedging risk datasets",
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names.split()}


def test_imports_point_one_way():
    root = Path(lg.__file__).parent
    for path in root.rglob("*.py"):
        own = path.relative_to(root).parts[0].removesuffix(".py")
        if own in ("tests", "__init__", "__main__") or path.name == "api.py":
            continue
        for node in ast.parse(path.read_text(encoding="utf-8")).body:
            if isinstance(node, ast.ImportFrom) and node.module.startswith("lmgarch."):
                assert RANKS[node.module.split(".")[1]] <= RANKS[own], f"{path} imports {node.module}"


def test_no_extra_is_imported():
    script = "import sys, lmgarch; print(*{'matplotlib', 'numba', 'joblib', 'tqdm', 'arch'} & set(sys.modules))"
    assert not subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.strip()


@pytest.mark.parametrize(
    "request_",
    [
        lambda x: lg.FIGARCH(x[:, 0], truncation=10**8),
        lambda x: lg.GARCH(x.ravel(), ar=400),
        lambda x: lg.ARFIMA(x[:, 0], ar=[31], likelihood="exact"),
        lambda x: lg.ARFIMA(x[:, 0], likelihood="exact").filter([0, 0.1, 1]).forecast(10_000),
        lambda x: lg.MultivariateGARCH(x),
        lambda x: lg.GARCH(x[:, 0]).fit(starts=1).forecast_risk(1000, simulations=10**6),
        lambda x: lg.BivariateGARCH(x[:, :2]).simulate([0, 1, 0, 0] * 2 + [0, 0, 0], 10**7),
    ],
)
def test_requests_that_would_exhaust_memory_are_refused(request_):
    with pytest.raises(ValueError, match=r"must be from|at most|exhaust memory"):
        request_(np.random.default_rng(0).standard_normal((3000, 60)))
