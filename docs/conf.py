"""The manual. Its pages are plain Markdown, and each block of Python in them is run and shown with its output."""

import re
from typing import Any

from lmgarch import __version__

project, author, release = "lmgarch", "The lmgarch developers", __version__
copyright = author
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
html_theme, html_title = "furo", "lmgarch"
myst_enable_extensions, myst_heading_anchors = ["dollarmath"], 2
nb_execution_mode, nb_execution_timeout, nb_execution_raise_on_error = "force", 300, True
nb_output_stderr = "error"  # an example must not warn
add_module_names, autodoc_typehints, default_role = False, "none", "literal"
napoleon_use_rtype = False
napoleon_custom_sections = [("Attributes", "params_style")]  # the default style garbles several names on one line


_HEAD = "---\nfile_format: mystnb\nkernelspec: {name: python3}\n---\n"


def _as_notebook(app: Any, name: str, source: list[str]) -> None:
    text, count = re.subn(r"^```python$", "```{code-cell} ipython3", source[0], flags=re.MULTILINE)
    source[0] = _HEAD + text if count else text


def _short_defaults(app: Any, *details: Any) -> tuple[str | None, str | None]:
    """A class that is a default value goes by its name, and not by its private module."""
    signature, returned = details[-2:]
    return signature and re.sub(r"<class '[\w.]+\.(\w+)'>", r"\1", signature), returned


def setup(app: Any) -> None:
    app.connect("autodoc-process-signature", _short_defaults)
    app.connect("source-read", _as_notebook)
