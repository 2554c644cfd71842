"""Compile every `*_kernel.py` module. The rest of the build is declared in pyproject.toml.

A build in the checkout leaves a stamp beside each binary, which says what it was made from. The
next build skips a kernel whose stamp still holds, and an import refuses one whose stamp does not.
"""

import os
import runpy
from pathlib import Path

import Cython
from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

# The folders that hold each package.
ROOTS = {"ppdist_solvers": "solvers", "ppdist": "."}
# Cython's support code for arrays is most of each kernel, unless they share one copy of it.
SHARED_MODULE = "ppdist_solvers._cython_support"
DIRECTIVES = {
    "language_level": 3,
    "boundscheck": False,
    "wraparound": False,
    "initializedcheck": False,
    "cdivision": True,
    "infer_types": True,
    # Kernels are neither pickled nor inspected, and the code for that is slow to compile.
    "auto_pickle": False,
    "binding": False,
}
# No -march=native and no -ffast-math: wheels must be portable, and NaN must stay NaN.
FLAGS = [] if os.name == "nt" else ["-O3", "-g0", "-fno-math-errno", "-ffp-contract=off"]
# Without naming libm, `exp` and `log` bind to glibc's oldest versions, which wrap the fast ones.
LIBRARIES = [] if os.name == "nt" else ["m"]
# The environment variables by which setuptools chooses the compiler and its options.
COMPILER_VARIABLES = ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS", "LDSHARED")
COMPILER = {name: os.environ[name] for name in COMPILER_VARIABLES if os.environ.get(name)}
# All that a binary depends on besides its sources. If this changes, every kernel is built again.
RECIPE = f"Cython {Cython.__version__} {DIRECTIVES} {FLAGS} {LIBRARIES} {COMPILER}"

# The package cannot be imported before it is built, so this one file is run by itself.
stamps = runpy.run_path("solvers/ppdist_solvers/_compiled.py")


def extensions() -> list[Extension]:
    sources = {
        ".".join(path.relative_to(root).with_suffix("").parts): [path.as_posix()]
        for package, root in ROOTS.items()
        for path in sorted(Path(root, package).rglob("*_kernel.py"))
    }
    return [
        Extension(name, files, extra_compile_args=FLAGS, libraries=LIBRARIES)
        for name, files in {SHARED_MODULE: [], **sources}.items()
    ]


class BuildKernels(build_ext):
    """Translate and compile what has changed. pip's own build folder is new every time."""

    def run(self) -> None:
        if self.editable_mode:
            self._put_checkout_on_path()
        everything = self.extensions
        due = [kernel for kernel in everything if not self._is_current(kernel)]
        print(f"ppdist: compiling {len(due)} of {len(everything)} modules", flush=True)
        if not due:
            return
        inputs = {kernel.name: list(kernel.sources) for kernel in due}
        self.extensions, self.force = self._translated(due), True
        super().run()
        self.extensions = everything
        if self.inplace:
            for name, sources in inputs.items():
                needed = {f for s in sources for f in create_dependency_tree().all_dependencies(s)}
                ours = [file for file in map(Path, needed) if self._is_ours(file)]
                stamps["write_stamp"](Path(self.get_ext_fullpath(name)), ours, RECIPE)

    def build_extension(self, ext: Extension) -> None:
        print(f"ppdist: compiling {ext.name}\n", end="", flush=True)  # one write, among threads
        super().build_extension(ext)

    def _is_current(self, kernel: Extension) -> bool:
        binary = Path(self.get_ext_fullpath(kernel.name))
        return bool(self.inplace) and not self.force and stamps["is_current"](binary, RECIPE)

    @staticmethod
    def _is_ours(file: Path) -> bool:
        packages = (Path(root, package).resolve() for package, root in ROOTS.items())
        return any(map(file.resolve().is_relative_to, packages))

    @staticmethod
    def _translated(kernels: list[Extension]) -> list[Extension]:
        """The same extensions, with C files for their sources."""
        in_c = cythonize(
            kernels,
            force=True,
            build_dir="build",
            include_path=list(ROOTS.values()),
            compiler_directives=DIRECTIVES,
            shared_utility_qualified_name=SHARED_MODULE,
        )
        sources = {kernel.name: kernel.sources for kernel in in_c}
        for kernel in kernels:
            kernel.sources = sources[kernel.name]
        return kernels

    def _put_checkout_on_path(self) -> None:
        """Let a script import ppdist from beside a clone of that name.

        Python takes such a folder for an empty package before it asks setuptools' import hook.
        But it prefers a real package anywhere on its path.
        """
        wheel = Path(self.get_finalized_command("install").install_lib)
        folders = "".join(f"{Path(root).resolve()}\n" for root in ROOTS.values())
        (wheel / "ppdist-checkout.pth").write_text(folders, "utf-8")


setup(
    ext_modules=extensions(),
    cmdclass={"build_ext": BuildKernels},
    options={"build_ext": {"parallel": os.cpu_count()}},
)
