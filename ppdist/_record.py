"""All that a fitted distribution holds, and all that is saved."""

from dataclasses import dataclass
from typing import NamedTuple

from ppdist_solvers._problem import Floats

from ._axis import Axis
from ._circle import Circle
from ._density import Density


@dataclass(frozen=True)
class Report:
    """How a fit went.

    Attributes
    ----------
    sample_size : int
        The number of values, each taken as often as it was counted.
    effective_size : float
        The number of independent, equally weighted values that would be as informative.
    solver : str
        The solver's name, or its class's.
    iterations : int
        The solver's iterations, over all projections.
    distances, lower_bounds : tuple of float
        For each polynomial in the fit, its A_k distance to its own cells at mass one, and the
        solver's bound on the least possible.
    """

    sample_size: int
    effective_size: float
    solver: str
    iterations: int
    distances: tuple[float, ...]
    lower_bounds: tuple[float, ...]

    def __repr__(self) -> str:
        gaps = (far - near for far, near in zip(self.distances, self.lower_bounds, strict=True))
        return (
            f"<Report: sample_size={self.sample_size}, effective_size={self.effective_size:.6g}, "
            f"solver={self.solver!r}, iterations={self.iterations}, "
            f"{len(self.distances)} distances with gaps up to {max(gaps, default=0):.2g}>"
        )


class Censoring(NamedTuple):
    """Shares of the observations, and of the mass that lies only somewhere beyond a limit."""

    censored: float
    extrapolated: float


@dataclass(frozen=True, eq=False)
class Record:
    """`cumulative` is the share of the sample below each of `edges`, the atoms left out."""

    density: Density
    axis: Axis
    resolution: float
    edges: Floats
    cumulative: Floats
    report: Report
    circle: Circle | None = None  # if the data are periodic
    censoring: Censoring | None = None
