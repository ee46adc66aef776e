"""The compiled kernels. Each has a twin in Python, which runs where they are not built, and which tests them.

The same source is built twice, for any processor and for one with AVX2, and the choice is made here. The
environment variable ``LMGARCH_ENGINE`` may ask for ``baseline`` or ``python`` instead.
"""

import importlib
import os
from pathlib import Path
from types import ModuleType


def _has_avx2() -> bool:
    for package in ("numpy._core", "numpy.core"):
        try:
            features = importlib.import_module(f"{package}._multiarray_umath").__cpu_features__
        except (ImportError, AttributeError):
            continue
        return bool(features.get("AVX2") and features.get("FMA3"))
    return False


def available() -> dict[str, ModuleType]:
    """The builds that exist and that this processor can run, the fastest first."""
    found = {}
    for name in ["avx2"] * _has_avx2() + ["baseline"]:
        try:
            found[name] = importlib.import_module(f"{__name__}.{name}")
        except ImportError:
            continue
    return found


def _chosen() -> ModuleType | None:
    wanted, builds = os.environ.get("LMGARCH_ENGINE"), available()
    if wanted and wanted not in ("python", *builds):
        raise ImportError(f"LMGARCH_ENGINE is {wanted!r}, but the engines here are {['python', *builds]}.")
    return builds.get(wanted or next(iter(builds), "python"))


kernels = _chosen()


def description() -> str:
    """Which engine runs, and if it is not the compiled one, why."""
    if kernels is not None:
        return f"compiled ({kernels.__name__.rpartition('.')[2]})"
    if os.environ.get("LMGARCH_ENGINE") == "python":
        return "Python (not compiled), as LMGARCH_ENGINE asks"
    if (Path(__file__).parents[2] / "setup.py").exists():
        remedy = "This is a source folder, which hides any installed copy. Build the engine with 'pip install -e .'"
    else:
        remedy = "The install could not compile the engine. Add a C compiler and install again"
    return f"Python (not compiled), which gives the same results more slowly. {remedy} (pip's -v shows any errors)."
