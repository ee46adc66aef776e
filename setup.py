"""The compiled kernels. The metadata are in setup.cfg. Without a compiler, the package installs without them."""

import platform
import sys
from glob import glob

from setuptools import Extension, setup

WINDOWS = sys.platform == "win32"
# Vector instructions for loops, and none of the options that reorder arithmetic or assume finite numbers.
COMMON = [] if WINDOWS else ["-O3", "-g0", "-fno-math-errno", "-fno-trapping-math"]
BUILDS = {"baseline": COMMON}
if platform.machine().lower() in ("x86_64", "amd64"):
    BUILDS["avx2"] = ["/arch:AVX2"] if WINDOWS else [*COMMON, "-mavx2", "-mfma"]

setup(
    ext_modules=[
        Extension(
            f"lmgarch._engine.{name}",
            [f"lmgarch/_engine/{name}.pyx"],
            depends=[*sorted(glob("lmgarch/_engine/*.pxi")), "lmgarch/_engine/lanes.h"],
            include_dirs=["lmgarch/_engine"],
            extra_compile_args=flags,
            optional=True,
        )
        for name, flags in BUILDS.items()
    ]
)
