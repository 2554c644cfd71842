"""Let old pickles find the classes and functions that have since moved to another module.

A pickle names the module that held each class or function in it. For each such module that is gone,
a stand-in goes into `sys.modules`, and looks the name up in its present home when it is asked.
"""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any

# For each former module: the names that pickles may hold, and the module that has them now.
FORMER_MODULES = {
    "ppdist._record": (["Report"], "ppdist"),
    "ppdist._report": (["Report"], "ppdist"),
    "ppdist._fit": (["fit", "fit_histogram"], "ppdist"),
    "ppdist._fit.values": (["fit"], "ppdist"),
    "ppdist._fit.histogram": (["fit_histogram"], "ppdist"),
    "ppdist._fit.quantiles": (["fit_quantiles"], "ppdist"),
    "ppdist._distance.kinds": (["distance"], "ppdist"),
    "ppdist._streams.sketch": (["Sketch"], "ppdist"),
    "ppdist._distribution.description": (["Summary"], "ppdist._distribution.display.description"),
    "ppdist._display.description": (["Summary"], "ppdist._distribution.display.description"),
    "ppdist._priors.prior": (["Prior"], "ppdist._distribution.priors.prior"),
    "ppdist._priors.placement": (["Placement"], "ppdist._distribution.priors.placement"),
}


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> Any:
        names, present_module = FORMER_MODULES[self.__name__]
        if name not in names:
            raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")
        return getattr(import_module(present_module), name)


def register_former_paths() -> None:
    for path in FORMER_MODULES:
        sys.modules[path] = _StandIn(path)
