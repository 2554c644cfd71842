"""Turn a sample into a scipy distribution: ``dist = ppdist.fit(data)``."""

from ppdist_solvers._border import require_compiled_kernels

require_compiled_kernels(__file__)

from . import families, solvers
from ._comparison import compare_solvers
from ._distribution import (
    PiecewiseArray,
    PiecewiseContinuous,
    PiecewiseDiscrete,
    approximate,
    from_dict,
    load,
    mixture,
)
from ._distribution.distance import distance
from ._fitting.estimate import Report
from ._former_paths import register_former_paths
from ._projection import Projection, ak_distance, project
from ._sources import fit, fit_histogram, fit_quantiles
from ._sources.streams.sketch import Sketch

register_former_paths()

__version__ = "0.1.0"

__all__ = [
    "PiecewiseArray",
    "PiecewiseContinuous",
    "PiecewiseDiscrete",
    "Projection",
    "Report",
    "Sketch",
    "ak_distance",
    "approximate",
    "compare_solvers",
    "distance",
    "families",
    "fit",
    "fit_histogram",
    "fit_quantiles",
    "from_dict",
    "load",
    "mixture",
    "project",
    "solvers",
]
