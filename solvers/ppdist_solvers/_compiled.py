"""Refuse to run kernels that were never compiled, or whose source has changed since.

setup.py leaves a stamp beside each binary that it builds in a checkout: a JSON file with the
checksums of the kernel and of the `.pxd` files that it reads. Checksums, unlike dates, survive a
change of branch and back. An installed wheel has no stamps, as it is not edited.

setup.py runs this file by itself, so it imports nothing from the package.
"""

import json
import os
import zlib
from collections.abc import Iterable
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def require_compiled_kernels(package_file: str) -> None:
    """Raise ImportError if a kernel is missing or stale in the package with this `__file__`."""
    for source in Path(package_file).parent.rglob("*_kernel.py"):
        binaries = (source.with_name(source.stem + suffix) for suffix in EXTENSION_SUFFIXES)
        binary = next(filter(Path.exists, binaries), None)
        if binary is None:
            raise ImportError(
                f'{source} is not compiled for this Python; run "pip install -e ." in the '
                "checkout, or import ppdist from another directory"
            )
        if _stamp_of(binary).exists() and not is_current(binary):
            raise ImportError(
                f"{source} or a file that it reads has changed since it was compiled; "
                'run "pip install -e ." in the checkout'
            )


def write_stamp(binary: Path, sources: Iterable[Path], recipe: str) -> None:
    """Record the checksums of a binary's sources, and its `recipe`.

    The recipe is a string with all else that the binary depends on, such as the compiler's options.
    """
    checksums = {os.path.relpath(source, binary.parent): _checksum(source) for source in sources}
    _stamp_of(binary).write_text(json.dumps({"recipe": recipe, "sources": checksums}))


def is_current(binary: Path, recipe: str | None = None) -> bool:
    """Whether a binary's stamp matches its sources as they are now, and `recipe` if given."""
    try:
        stamp = json.loads(_stamp_of(binary).read_text())
        checksums = {name: _checksum(binary.parent / name) for name in stamp["sources"]}
    except (OSError, ValueError):
        return False
    return binary.exists() and checksums == stamp["sources"] and recipe in (None, stamp["recipe"])


def _stamp_of(binary: Path) -> Path:
    return binary.with_name(binary.name + ".stamp")


def _checksum(source: Path) -> int:
    return zlib.crc32(source.read_bytes())
