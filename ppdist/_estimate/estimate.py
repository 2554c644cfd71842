"""All that a fitted distribution holds, and all that is saved."""

from dataclasses import dataclass
from typing import NamedTuple

from .._arrays import Floats
from .._circle import Circle
from .._density import Density
from .._input.axis import Axis
from .report import Report


class Censoring(NamedTuple):
    """Shares of the observations, and of the mass that lies only somewhere beyond a limit."""

    censored: float
    extrapolated: float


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
    circle: Circle | None = None  # if the data are periodic
    censoring: Censoring | None = None
