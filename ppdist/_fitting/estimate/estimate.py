"""All that a fitted distribution holds, and all that is saved."""

from dataclasses import dataclass

from ppdist._arrays import Floats
from ppdist._data.input.axis import Axis
from ppdist._density import Density
from ppdist._fitting.domain import Domain

from .provenance import Provenance
from .report import Report
from .steps import Entry, Steps


@dataclass(frozen=True, eq=False)
class Estimate:
    """A fitted density, with what later questions need to know of its sample.

    `cumulative` is the share of the sample below each of `edges`, the atoms left out. Censored data
    have no such counts, so there it is an estimate, and `steps` has what they show unsmoothed.
    """

    density: Density
    axis: Axis
    resolution: float
    edges: Floats
    cumulative: Floats
    report: Report
    domain: Domain
    provenance: Provenance
    steps: Steps | None = None
    entry: Entry | None = None
