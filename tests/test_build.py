"""An import refuses kernels that are missing or stale, and names the command that mends it."""

import subprocess
import sys
from importlib.machinery import EXTENSION_SUFFIXES

import pytest

from ppdist_solvers._compiled import is_current, require_compiled_kernels, write_stamp


@pytest.fixture
def binary(tmp_path):
    """A built kernel that reads one declaration file."""
    sources = [tmp_path / "sum_kernel.py", tmp_path / "types.pxd"]
    binary = tmp_path / f"sum_kernel{EXTENSION_SUFFIXES[0]}"
    for path in (*sources, binary):
        path.write_text("first")
    write_stamp(binary, sources, "-O3")
    return binary


@pytest.mark.parametrize("edited", ["sum_kernel.py", "types.pxd"])
def test_an_edit_makes_a_kernel_stale_until_it_is_undone(binary, edited):
    binary.with_name(edited).write_text("second")
    with pytest.raises(ImportError, match=r"sum_kernel\.py.* has changed.*pip install -e \."):
        require_compiled_kernels(binary.with_name("__init__.py"))
    binary.with_name(edited).write_text("first")
    require_compiled_kernels(binary.with_name("__init__.py"))


def test_a_kernel_is_built_again_for_other_options_only(binary):
    assert is_current(binary, "-O3")
    assert not is_current(binary, "-O2")


def test_a_kernel_that_was_never_compiled_is_refused(binary):
    binary.unlink()
    assert not is_current(binary)
    with pytest.raises(ImportError, match=r"sum_kernel\.py is not compiled.*pip install -e \."):
        require_compiled_kernels(binary.with_name("__init__.py"))


def test_a_script_beside_a_clone_imports_the_package(tmp_path):
    (tmp_path / "ppdist" / "ppdist").mkdir(parents=True)
    (tmp_path / "script.py").write_text("import ppdist; print(ppdist.fit([1, 2, 2]).cdf(10**6))")
    result = subprocess.run(
        [sys.executable, tmp_path / "script.py"], capture_output=True, text=True
    )
    assert result.stdout == "1.0\n", result.stderr
