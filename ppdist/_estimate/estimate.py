"""All that a fitted distribution holds, and all that is saved."""

from dataclasses import dataclass

from .._arrays import Floats
from .._density import Density
from .._domain import Domain
from .._input.axis import Axis
from .provenance import Provenance
from .report import Report


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted density, with what later questions need to know of its sample.

    `cumulative` is the share of the sample below each of `edges`, the atoms left out.
    """

    density: Density
    axis: Axis
    resolution: float
    edges: Floats
    cumulative: Floats
    report: Report
    domain: Domain
    provenance: Provenance
