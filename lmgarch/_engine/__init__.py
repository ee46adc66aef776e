"""The compiled engine: Cython versions (*kernels*) of the computations that take most of the time of a fit.

The engine is optional. Each kernel has a *twin* in Python that computes the same thing. The twin runs if the engine is
not built or does not cover a model, and ``tests/engine`` compares the two, so change both together.
``_optimize/compiled.py`` decides which models are covered, and describes them to the engine.

The same source is compiled twice: ``baseline.pyx`` for any processor, and ``avx2.pyx`` for processors with the AVX2 and
FMA instructions. This module sets `kernels` to the fastest build that can run, or to None if there is none. The
environment variable ``LMGARCH_ENGINE`` can choose instead: ``avx2``, ``baseline`` or ``python``.

Both builds include ``kernels.pxi``, which includes the other files. So all ``.pxi`` files share one namespace, and each
builds on those above it in this table.

====================  ========================================================================================
``interrupts.pxi``    Lets Ctrl-C stop a long computation.
``vectors.pxi``       Logarithms, exponentials, sums, lags and recursions of plain vectors.
``numbers.pxi``       Numbers with their derivatives, and lag polynomials.
``fractional.pxi``    The filter ``(1 - L)^d``. It uses ``mixture.py``.
``feedback.pxi``      The recursion of EGARCH and FIEGARCH, which must run date by date.
``memory.pxi``        Pools of memory that one evaluation passes on to the next.
``tape.pxi``          The chain rule: series, the links between them, and the two passes.
``series.pxi``        Operations on series, from which the equations are put together.
``densities.pxi``     Log densities of the residuals.
``moments.pxi``       Absolute moments of the distributions.
``constraints.pxi``   The table of constraints, and the roots of lag polynomials.
``mean.pxi``          The mean equation.
``equation.pxi``      What all equations of a variance or a covariance share.
``power_family.pxi``  The news of the GARCH and APARCH families, and their short memories.
``long_memory.pxi``   FIGARCH, FIAPARCH and HYGARCH.
``log_family.pxi``    EGARCH, FIEGARCH and the realised models.
``covariance.pxi``    Correlations of two series, and positive definiteness.
``likelihood.pxi``    The log likelihood of a whole model, with its derivatives and constraints.
``settings.pxi``      The constants of the optimiser and the grid search, which Python passes in.
``quadratic.pxi``     The quadratic programme that gives one step of the optimiser.
``problem.pxi``       The likelihood in the optimiser's coordinates.
``sqp.pxi``           Local optimisation by sequential quadratic programming.
``grid_search.pxi``   The grid search for starting values.
``loops.pxi``         Stand-alone loops over the dates, which the Python code calls.
====================  ========================================================================================

To add or change an equation, begin with ``numbers.pxi``, ``series.pxi`` and the top of ``tape.pxi``.

These conventions hold for the files from ``vectors.pxi`` to ``likelihood.pxi``:

- `theta` is the parameter vector. An ``int`` with the name of a parameter, such as ``int beta``, is the *position* of
  that parameter in `theta`, and is -1 if the model has no such parameter. A ``double`` with that name is its value.
- A *slope* is a derivative, and a name such as ``by_nu`` is the derivative with respect to nu.
- `n` is the number of dates, `t` is a date, and L is the lag operator.
- A function of plain vectors writes its result through a pointer, which is usually named `out`.
"""

import importlib
import os
from pathlib import Path
from types import ModuleType


def _has_avx2() -> bool:
    """Return whether this processor has the AVX2 and FMA instructions, as numpy has detected them."""
    for package in ("numpy._core", "numpy.core"):  # numpy 2 renamed this package.
        try:
            features = importlib.import_module(f"{package}._multiarray_umath").__cpu_features__
        except (ImportError, AttributeError):
            continue
        return bool(features.get("AVX2") and features.get("FMA3"))
    return False


def available() -> dict[str, ModuleType]:
    """Return, by name, the builds that exist and that this processor can run. The fastest comes first."""
    names = ["avx2", "baseline"] if _has_avx2() else ["baseline"]
    builds = {}
    for name in names:
        try:
            builds[name] = importlib.import_module(f"{__name__}.{name}")
        except ImportError:
            continue
    return builds


def _chosen_build() -> ModuleType | None:
    """Return the build that ``LMGARCH_ENGINE`` names, or else the fastest. None stands for the Python twins."""
    wanted = os.environ.get("LMGARCH_ENGINE")
    builds = available()
    if not wanted:
        return next(iter(builds.values()), None)
    if wanted == "python":
        return None
    if wanted not in builds:
        raise ImportError(f"LMGARCH_ENGINE is {wanted!r}, but the engines here are {['python', *builds]}.")
    return builds[wanted]


kernels = _chosen_build()


def description() -> str:
    """Return a text that names the engine in use. If the engine is not compiled, the text says why and what to do."""
    if kernels is not None:
        return f"compiled ({kernels.__name__.rpartition('.')[2]})"
    if os.environ.get("LMGARCH_ENGINE") == "python":
        return "Python (not compiled), as LMGARCH_ENGINE asks"
    if (Path(__file__).parents[2] / "setup.py").exists():
        remedy = "This is a source folder, which hides any installed copy. Build the engine with 'pip install -e .'"
    else:
        remedy = "The install could not compile the engine. Add a C compiler and install again"
    return f"Python (not compiled), which gives the same results more slowly. {remedy} (pip's -v shows any errors)."
