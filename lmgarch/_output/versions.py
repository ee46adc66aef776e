"""Prints the installed versions of the package and its dependencies, for a bug report."""

import platform
from importlib import metadata

from lmgarch import _engine
from lmgarch._version import __version__

_REQUIRED = ("numpy", "scipy", "pandas", "patsy", "statsmodels")
_OPTIONAL = ("matplotlib", "joblib", "tqdm", "arch", "polars", "pyarrow")


def _installed_version(name: str) -> str:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return "not installed"


def show_versions() -> None:
    """Print the versions of lmgarch, Python and the dependencies, and whether a compiled engine is in use.

    Examples
    --------
    >>> import lmgarch as lg
    >>> lg.show_versions()  # doctest: +ELLIPSIS
    lmgarch ...
    """
    lines = {
        "lmgarch": __version__,
        "engine": _engine.description(),
        "python": platform.python_version(),
        "system": platform.platform(),
    }
    for name in (*_REQUIRED, *_OPTIONAL):
        lines[name] = _installed_version(name)
    for name, text in lines.items():
        print(f"{name:<12} {text}")
