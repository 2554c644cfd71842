"""Import an optional dependency, or say how to install it."""

from importlib import import_module
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    """The module. If it is missing, the error names the `extra` of ppdist that installs it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise ImportError(
            f'this needs {module.partition(".")[0]}; run: pip install "ppdist[{extra}]" '
            f'(from a checkout: pip install ".[{extra}]")'
        ) from error
