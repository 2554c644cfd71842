"""Compile every `*_kernel.py` module. The rest of the build is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "infer_types": True,
}
# No -march=native and no -ffast-math: wheels must be portable, and NaN must stay NaN.
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]


def kernels(root: str, package: str) -> list[Extension]:
    return [
        Extension(
            ".".join(path.relative_to(root).with_suffix("").parts),
            [path.as_posix()],
            extra_compile_args=FLAGS,
        )
        for path in sorted(Path(root, package).rglob("*_kernel.py"))
    ]


setup(
    ext_modules=cythonize(
        kernels("solvers", "ppdist_solvers") + kernels(".", "ppdist"),
        build_dir="build",
        include_path=[".", "solvers"],
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
