"""Refuse to run from source files whose kernels were never compiled."""

import os
from importlib.machinery import EXTENSION_SUFFIXES


def require_compiled_kernels(package_file: str) -> None:
    for folder, _, names in os.walk(os.path.dirname(package_file)):
        for stem in (name.removesuffix(".py") for name in names if name.endswith("_kernel.py")):
            if not any(stem + suffix in names for suffix in EXTENSION_SUFFIXES):
                raise ImportError(
                    f"{os.path.join(folder, stem)}.py is not compiled for this Python; run "
                    '"pip install -e ." in the checkout, or import ppdist from another directory'
                )
