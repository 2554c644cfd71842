"""A pickle names the module that held each class in it, so those that have moved stay findable."""

import sys
from types import ModuleType

from ._display.description import Summary
from ._estimate import Report

FORMER_HOMES = {
    "ppdist._record": Report,
    "ppdist._report": Report,
    "ppdist._distribution.description": Summary,
}


def register_former_paths() -> None:
    for path, moved in FORMER_HOMES.items():
        module = sys.modules[path] = ModuleType(path)
        setattr(module, moved.__name__, moved)
